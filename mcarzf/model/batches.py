"""Batches of draws, and the errors that they give. A batch is every 16th draw.

Every estimate is formed from all draws, from each quarter of them, and with each batch left out. These "replicates"
are a leading axis. The quarters show the bias of a minimum, and the others give the jackknife's standard error.
"""

from functools import lru_cache

import numpy as np

from mcarzf.model.arrays import Array, abs2
from mcarzf.model.limits import LANES

WHOLE, QUARTERS, _JACKKNIFE = 0, slice(1, 5), slice(5, None)


def batch_sums(values: Array) -> Array:
    """From [draw, ...] to the sums [..., batch], for a block that starts at a multiple of 16 draws."""
    whole = len(values) - len(values) % LANES
    sums = values[:whole].reshape(-1, LANES, *values.shape[1:]).sum(axis=0)
    sums[: len(values) - whole] += values[whole:]
    return np.ascontiguousarray(sums.transpose(*range(1, sums.ndim), 0))


def batch_inner_products(first: Array, second: Array) -> Array:
    """The `batch_sums` of aᴴb for every pair from two sets of vectors [draw, vector, N]: [first, second, batch]."""

    def by_batch(vectors: Array) -> Array:
        padded = np.pad(vectors, [(0, -len(vectors) % LANES), (0, 0), (0, 0)]).reshape(-1, LANES, *vectors.shape[1:])
        return padded.transpose(1, 2, 0, 3).reshape(LANES, vectors.shape[1], -1)

    return (by_batch(first).conj() @ by_batch(second).swapaxes(1, 2)).transpose(1, 2, 0)


class Batches:
    """Unless it is `replicated`, it gives only the estimate from all draws."""

    def __init__(self, draws: int, replicated: bool = True) -> None:
        self.draws, self._weights = draws, _batch_weights(draws, replicated)
        self.replicates = len(self._weights)

    def means(self, sums: Array) -> Array:
        """Turn the sums [..., batch] into the means [replicate, ...]."""
        return (self._weights @ sums.reshape(-1, LANES).T).reshape(-1, *sums.shape[:-1])


@lru_cache(maxsize=64)
def _batch_weights(draws: int, replicated: bool) -> Array:
    """The weight of each batch's sum in each replicate's mean, as [replicate, batch]."""
    count, sizes = min(draws, LANES), draws // LANES + (np.arange(LANES) < draws % LANES)
    quarters = np.arange(LANES) % min(4, count) == np.arange(4)[:, None] % count
    kept = np.vstack([np.ones(LANES), quarters, 1 - np.eye(count, LANES)] if replicated else [np.ones(LANES)])
    return kept / (kept @ sizes)[:, None]


class Spread:
    """The mean and variance of values [draw, ...]. They are centred on the first, to avoid cancellation."""

    def __init__(self) -> None:
        self._centre: Array | None = None
        self._deviation: Array | float = 0.0
        self._square: Array | float = 0.0

    def add(self, values: Array) -> None:
        if self._centre is None:
            self._centre = values[0].copy()
        deviation = values - self._centre
        self._deviation = self._deviation + batch_sums(deviation)
        self._square = self._square + batch_sums(abs2(deviation))

    def mean_and_variance(self, batches: Batches) -> tuple[Array, Array]:
        """The mean and the variance, each as [replicate, ...]."""
        assert self._centre is not None
        deviation, square = batches.means(np.asarray(self._deviation)), batches.means(np.asarray(self._square))
        return self._centre + deviation, np.maximum(square - abs2(deviation), 0)


def standard_error(replicates: Array) -> Array:
    """The jackknife's standard error of the estimate from all draws."""
    left_out = replicates[_JACKKNIFE]
    return np.sqrt((len(left_out) - 1) * left_out.var(axis=0))
