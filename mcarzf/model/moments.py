"""Link moments: all that SINRs, duality and power control need to know of channels and precoders."""

from dataclasses import dataclass

import numpy as np

from mcarzf.model.arrays import Array


@dataclass(frozen=True)
class LinkMoments:
    """`gain[i]` = |E vᵢᴴgᵢ|², and `coupling` is the matrix A of (9): [beam, user], both flattened [cell, user]."""

    gain: Array
    coupling: Array

    @classmethod
    def from_sites(cls, rows: list[tuple[Array, Array]]) -> "LinkMoments":
        """Stack each base station's gain [user] and coupling [user, link]."""
        return cls(np.concatenate([gain for gain, _ in rows]), np.concatenate([block for _, block in rows]))

    def downlink_sinr(self, power: Array) -> Array:
        """(5)."""
        return power * self.gain / (power @ self.coupling + 1)

    def uplink_sinr(self, uplink_power: Array, noise: Array | float = 1.0) -> Array:
        """(10), with the noise power at each beam's base station."""
        return uplink_power * self.gain / (self.coupling @ uplink_power + noise)

    def dual_downlink_power(self, uplink_power: Array, noise: Array | float = 1.0) -> Array:
        """(7) and (8): the downlink powers that give each user its uplink SINR, with Σ noise·p = Σ p̌."""
        # (7) is solved for p/p̌, so that powers many decades apart keep their relative accuracy.
        flow = self.coupling * uplink_power
        total = flow.sum(axis=1) + noise
        power = uplink_power * np.linalg.solve(np.diag(total * uplink_power) - flow.T * uplink_power, uplink_power)
        # Where noise is negligible the system is almost singular, and rounding goes into the common scale.
        return power * (uplink_power.sum() / (noise * power).sum())

    def dual_uplink_power(self, power: Array) -> Array:
        """The converse of `dual_downlink_power`."""
        return self.reversed().dual_downlink_power(power)

    def reversed(self) -> "LinkMoments":
        """The moments whose downlink is this uplink."""
        return LinkMoments(self.gain, self.coupling.T)
