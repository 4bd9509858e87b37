"""Batches of draws, and the errors that they give.

Every estimate is formed from all draws, from each quarter of them, and with each batch left out. These "replicates"
are a leading axis. The quarters show the bias of a minimum, and the others give the jackknife's standard error.
"""

import numpy as np

from mcarzf.model.arrays import Array, abs2

WHOLE, QUARTERS, _JACKKNIFE = 0, slice(1, 5), slice(5, None)

_MOST_BATCHES_A_QUARTER = 4
_LEAST_BATCH = 25  # draws; shorter batches would spend their time in Python


class Batches:
    def __init__(self, draws: int) -> None:
        count = min(4 * int(np.clip(draws // (4 * _LEAST_BATCH), 1, _MOST_BATCHES_A_QUARTER)), draws)
        self.sizes = np.diff(np.arange(count + 1) * draws // count)
        quarters = np.eye(4).repeat(count // 4, axis=1) if count >= 4 else np.eye(count)[np.arange(4) % count]
        kept = np.vstack([np.ones(count), quarters, 1 - np.eye(count)])
        self.replicates = len(kept)
        self._weights = kept / (kept @ self.sizes)[:, None]

    def means(self, sums: Array) -> Array:
        """From sums [batch, ...] to the mean of each replicate."""
        return np.tensordot(self._weights, sums, 1)


class Tally:
    """Sums of several arrays over each batch."""

    def __init__(self, batches: Batches) -> None:
        self._batches = batches
        self._sums: list[Array] = []

    def add(self, batch: int, *terms: Array) -> None:
        if not self._sums:
            self._sums = [np.zeros((len(self._batches.sizes), *term.shape), term.dtype) for term in terms]
        for total, term in zip(self._sums, terms, strict=True):
            total[batch] += term

    def means(self) -> list[Array]:
        """Each [replicate, ...]."""
        return [self._batches.means(total) for total in self._sums]


class Spread:
    """The mean and variance of values [draw, ...]. They are centred on the first, so that it does not cancel."""

    def __init__(self, batches: Batches) -> None:
        self._tally = Tally(batches)
        self._centre: Array | None = None

    def add(self, batch: int, values: Array) -> None:
        if self._centre is None:
            self._centre = values[0].copy()
        deviation = values - self._centre
        self._tally.add(batch, deviation.sum(axis=0), abs2(deviation).sum(axis=0))

    def mean_and_variance(self) -> tuple[Array, Array]:
        """Each [replicate, ...]."""
        deviation, square = self._tally.means()
        return self._centre + deviation, np.maximum(square - abs2(deviation), 0)


def standard_error(replicates: Array) -> Array:
    """The jackknife's standard error of the estimate from all draws."""
    return np.sqrt((len(replicates[_JACKKNIFE]) - 1) * replicates[_JACKKNIFE].var(axis=0))
