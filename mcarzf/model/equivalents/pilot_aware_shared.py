"""The `pilot_aware` equivalent under shared correlation, where it needs one number a pilot."""

import numpy as np

from mcarzf.model.arrays import Array, ratio
from mcarzf.model.channels.estimation import SharedSite

_MAX_STEPS = 100


class SharedPilotAware:
    """Solves b = φT, T = 1/(z + γφ), γ = c/(1 + cb), where c_t = Σ weight·β² over pilot t.

    The map is concave and increasing, so Newton's method falls monotonically from the upper bound γ = 0.
    """

    def __init__(self, site: SharedSite, weight: Array, z: Array, tolerance: float) -> None:
        self._site, self._load = site, weight * site.gain**2
        c, phi = site.pilots.total(self._load), site.phi
        b = phi @ (1 / z)
        self.converged = False
        for _ in range(_MAX_STEPS):
            self._damping = 1 / (1 + c * b)
            self._gamma = c * self._damping
            self._spread = phi / (z + self._gamma @ phi) ** 2
            # I − ∂b/∂b, for relative changes of b
            self._system = np.eye(len(b)) - (self._spread @ phi.T) * (self._gamma**2 * b) / b[:, None]
            self._b = b
            target = self._spread @ (z + (self._gamma * self._damping) @ phi)
            change = np.linalg.solve(self._system, target / b)
            if abs(change - 1).max() <= tolerance:
                self.converged = True
                break
            if change.min() <= 0:  # rounding, close to the limit of SNR
                break
            b = b * change
        self.state = None

    def uplink_sinr(self) -> Array:
        """p̌s/(1 − p̌s) of the own users. It is their SINR only if the precoder is (12)."""
        site = self._site
        b = self._b[site.pilots.of[site.own]]
        return self._load[site.own] * b / (1 + site.pilots.others(self._load)[site.own] * b)

    def link_moments(self) -> tuple[Array, Array]:
        site, b, pilot = self._site, self._b, self._site.pilots.of
        own_pilot, diagonal = pilot[site.own], (np.arange(len(site.own)), site.own)
        source = self._spread[own_pilot]
        on_pilot = np.maximum(np.linalg.solve(self._system, site.phi @ source.T / b[:, None]).T * b, 0)
        beams = source + (on_pilot * self._gamma**2) @ self._spread
        coherent = (pilot == own_pilot[:, None]) * (site.gain * b[pilot]) ** 2
        gain = coherent[diagonal]
        coherent[diagonal] = 0
        coupling = coherent + site.gain**2 * (on_pilot * self._damping**2)[:, pilot] + site.error_power(beams)
        scale = ratio(site.audible, beams.sum(axis=1))
        return gain * scale, coupling * scale[:, None]
