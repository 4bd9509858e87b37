"""The `pilot_aware` equivalent under shared correlation, where it needs one number per pilot."""

import numpy as np

from mcarzf.model.arrays import Array, ratio
from mcarzf.model.statistics.shared import SharedStatistics

_MAX_STEPS, _PLAIN_STEPS = 100, 8


class SharedPilotAware:
    """Solves b = φT, T = 1/(z + γφ), γ = c/(1 + cb), where c_t = Σ weight·a² over pilot t.

    The map is concave and increasing, so Newton's method falls monotonically from an upper bound. It gets one
    from γ = 0 and a few plain steps of the map, which need no solve.
    """

    def __init__(self, stats: SharedStatistics, weight: Array, z: Array, tolerance: float) -> None:
        self._stats, self._load = stats, weight * stats.amplitude**2
        c, phi = stats.pilots.total(self._load), stats.phi
        b = stats.multiplicity * phi @ (1 / z)
        for _ in range(_PLAIN_STEPS if c.any() else 0):  # under MR, γ = 0 is the solution
            b = stats.multiplicity * phi @ (1 / (z + (c / (1 + c * b)) @ phi))
        self.converged = False
        for _ in range(_MAX_STEPS):
            self._damping = 1 / (1 + c * b)
            self._gamma = c * self._damping
            self._spread = stats.multiplicity * phi / (z + self._gamma @ phi) ** 2
            self._b = b
            target = self._spread @ (z + (self._gamma * self._damping) @ phi)
            change = self._solve(target / b)
            if abs(change - 1).max() <= tolerance:
                self.converged = True
                break
            if change.min() <= 0:  # rounding, close to the limit of SNR
                break
            b = b * change
        self.state = None

    def uplink_sinr(self) -> Array:
        """p̌s/(1 − p̌s) of the served users. It is their SINR only if the precoder is MCA-RZF."""
        stats = self._stats
        b = self._b[stats.pilots.of[stats.served]]
        return self._load[stats.served] * b / (1 + stats.pilots.others(self._load)[stats.served] * b)

    def team_gram(self) -> Array:
        """P^½·E[ĤᴴV]·P^½ as [user, user]. It holds only within a pilot."""
        root = np.sqrt(self._load * (self._b * self._damping)[self._stats.pilots.of])
        return np.outer(root, root)

    def moments(self, mixing: Array | None) -> tuple[Array, Array, Array, Array]:
        """Gain, coupling, norm and mean, as in `BeamMoments`, of the served users' vectors or their `mixing`.

        The vectors of one pilot are parallel, so a mixture of them differs from each only by its `length`.
        """
        stats, b, pilot = self._stats, self._b, self._stats.pilots.of
        served_pilot, diagonal = pilot[stats.served], (np.arange(len(stats.served)), stats.served)
        source = self._spread[served_pilot]
        on_pilot = np.maximum(self._solve(stats.phi @ source.T / b[:, None]).T * b, 0)
        beams = source + (on_pilot * self._gamma**2) @ self._spread
        same_pilot = pilot == served_pilot[:, None]
        mean = same_pilot * (stats.amplitude * b[pilot])
        coherent = mean**2
        gain = coherent[diagonal]
        coherent[diagonal] = 0
        coupling = coherent + stats.amplitude**2 * (on_pilot * self._damping**2)[:, pilot] + stats.error_power(beams)
        length = stats.amplitude[stats.served] if mixing is None else (mixing * same_pilot).real @ stats.amplitude
        energy = beams.sum(axis=1)
        scale, norm = ratio(1.0 * (length != 0), energy), (length * self._damping[served_pilot]) ** 2 * energy
        return gain * scale, coupling * scale[:, None], norm, mean * (np.sign(length) * np.sqrt(scale))[:, None]

    def _solve(self, values: Array) -> Array:
        """(I − ∂b/∂b)⁻¹·values, for relative changes of b. With one dimension, the derivative has rank 1."""
        b, phi = self._b, self._stats.phi
        if not self._gamma.any():  # under MR, the derivative is 0
            return values
        if self._stats.dimension > 1:
            system = np.eye(len(b)) - (self._spread @ phi.T) * (self._gamma**2 * b) / b[:, None]
            return np.linalg.solve(system, values)
        column, row = self._spread[:, 0] / b, phi[:, 0] * self._gamma**2 * b
        return values + np.multiply.outer(column, row @ values) / (1 - row @ column)
