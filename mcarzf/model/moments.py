"""Link moments: all that SINRs, duality and power control need to know of channels and precoders."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mcarzf.model.arrays import Array


@dataclass(frozen=True)
class LinkMoments:
    """The means that decide the SINRs, for normalised beams v and channels g. Beam k is user k's.

    Attributes:
        gain: [beam], |E vₖᴴgₖ|².
        coupling: [beam, user], E|vᵢᴴgₖ|², less `gain` on the diagonal. It is the matrix A of (9).
    """

    gain: Array
    coupling: Array

    def downlink_sinr(self, power: ArrayLike) -> Array:
        """(5) for each user, given linear powers over the noise: one for all, [user] or [cell, user]."""
        power = self._per_user(power)
        return power * self.gain / (power @ self.coupling + 1)

    def uplink_sinr(self, uplink_power: ArrayLike, noise: Array | float = 1.0) -> Array:
        """(10), with the beams as combiners and this noise power at each one's base station."""
        uplink_power = self._per_user(uplink_power)
        return uplink_power * self.gain / (self.coupling @ uplink_power + noise)

    def _per_user(self, power: ArrayLike) -> Array:
        values = np.asarray(power, float).ravel()
        if len(values) not in (1, len(self.gain)):
            raise ValueError(f"expected a power for each of the {len(self.gain)} users, not {len(values)}")
        return np.broadcast_to(values, self.gain.shape)


def from_sites(users: int, rows: Iterable[tuple[Array, Array, Array]]) -> LinkMoments:
    """Join each base station's own users, their gains [own] and their coupling [own, user]."""
    moments = LinkMoments(np.zeros(users), np.zeros((users, users)))
    for own, gain, coupling in rows:
        moments.gain[own], moments.coupling[own] = gain, coupling
    return moments


def reverse(moments: LinkMoments) -> LinkMoments:
    """The moments whose downlink is this uplink."""
    return LinkMoments(moments.gain, moments.coupling.T)


def dual_downlink_power(moments: LinkMoments, uplink_power: Array, noise: Array | float = 1.0) -> Array:
    """(7) and (8): the downlink powers that give each user its uplink SINR, with Σ noise·p = Σ p̌."""
    # (7) is solved for p/p̌, so that powers many decades apart keep their relative accuracy.
    flow = moments.coupling * uplink_power
    total = flow.sum(axis=1) + noise
    power = uplink_power * np.linalg.solve(np.diag(total * uplink_power) - flow.T * uplink_power, uplink_power)
    # Where noise is negligible the system is almost singular, and rounding goes into the common scale.
    return power * (uplink_power.sum() / (noise * power).sum())


def dual_uplink_power(moments: LinkMoments, power: Array) -> Array:
    """The converse of `dual_downlink_power`."""
    return dual_downlink_power(reverse(moments), power)


def spectral_efficiency(sinr: Array) -> Array:
    """log₂(1 + SINR), as in (4)."""
    return np.log1p(sinr) / np.log(2)
