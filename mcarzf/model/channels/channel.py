"""The channel statistics of one drop, in the form that the computations use."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcarzf.model.arrays import Array


@dataclass(frozen=True)
class Channel:
    """R[bs, cell, user] = gain · correlation, where every correlation matrix has the trace N.

    `correlation(bs)` gives [cell, user, N, N], or [N, N] if all links share it; it is a function so that only
    one base station's matrices need exist at a time. `spectrum` holds the non-zero eigenvalues of a shared
    correlation, and selects the fast path. Cells with the same `pilot_groups` entry share their K pilots.
    """

    gain: Array
    antennas: int
    correlation: Callable[[int], Array]
    spectrum: Array | None
    pilot_groups: Array

    @property
    def cells(self) -> int:
        return int(self.gain.shape[1])

    @property
    def users(self) -> int:
        return int(self.gain.shape[2])

    @property
    def pilots(self) -> int:
        return (int(self.pilot_groups.max()) + 1) * self.users

    @property
    def own_gain(self) -> Array:
        """From each user to its own base station: [cell, user]."""
        return np.einsum("llk->lk", self.gain)


def nonzero_spectrum(correlation: Array) -> Array:
    """The eigenvalues above the rounding noise, whose size the most negative one betrays."""
    values = np.linalg.eigvalsh(correlation)
    floor = max(4 * len(values) * np.finfo(float).eps * values[-1], -2 * values[0])
    return values[values > floor]
