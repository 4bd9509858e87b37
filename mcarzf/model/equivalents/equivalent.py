"""A deterministic equivalent of the whole network, solved one base station at a time."""

from collections.abc import Iterator

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.channels.estimation import SharedSite, Sites
from mcarzf.model.equivalents.letter import Letter
from mcarzf.model.equivalents.operators import Operators
from mcarzf.model.equivalents.pilot_aware_dense import DensePilotAware
from mcarzf.model.equivalents.pilot_aware_shared import SharedPilotAware
from mcarzf.model.moments import LinkMoments, from_sites
from mcarzf.model.precoders import Beams

EQUIVALENTS = ("pilot_aware", "letter")

_Solution = Letter | SharedPilotAware | DensePilotAware


class Equivalent:
    """Each solution starts from the last. `converged` says whether the latest reached its tolerance."""

    def __init__(self, sites: Sites, name: str, operators: Operators | None = None) -> None:
        self._sites, self._name = sites, name
        self._operators = operators or Operators(len(sites.active))
        self._states: dict[int, Array | None] = dict.fromkeys(sites.active)
        self.converged = True

    def uplink_sinr(self, beams: Beams) -> Array:
        """The uplink SINR [user] of MCA-RZF, cheaper than its link moments, and rougher: for iteration (14)."""
        sinr = np.zeros_like(beams.uplink_power)
        for own, solution in self._solve(beams, 1e-5):
            sinr[own] = solution.uplink_sinr()
        return sinr

    def link_moments(self, beams: Beams) -> LinkMoments:
        rows = ((own, *solution.link_moments()) for own, solution in self._solve(beams, 1e-7))
        return from_sites(len(beams.uplink_power), rows)

    def _solve(self, beams: Beams, tolerance: float) -> Iterator[tuple[Array, _Solution]]:
        self.converged = True
        for bs, start in self._states.items():
            site = self._sites[bs]
            weight, z = beams.terms(site)
            solution: _Solution
            if self._name == "letter":
                solution = Letter(site, weight, z, start, tolerance)
            elif isinstance(site, SharedSite):
                solution = SharedPilotAware(site, weight, z, tolerance / 100)
            else:
                solution = DensePilotAware(site, self._operators(site), weight, z, start, tolerance)
            yield site.own, solution
            self._states[bs] = solution.state
            self.converged &= solution.converged
