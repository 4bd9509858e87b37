"""A deterministic equivalent of the whole network, solved one base station at a time."""

from collections.abc import Iterator

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.channels.estimation import SharedSite, Site
from mcarzf.model.channels.sites import Sites
from mcarzf.model.equivalents.letter import Letter
from mcarzf.model.equivalents.operators import Operators
from mcarzf.model.equivalents.pilot_aware_dense import DensePilotAware
from mcarzf.model.equivalents.pilot_aware_shared import SharedPilotAware
from mcarzf.model.moments import SiteMoments
from mcarzf.model.precoders import Beams

EQUIVALENTS = ("pilot_aware", "letter")

_ROUGH, _EXACT = 1e-5, 1e-7
_Solution = Letter | SharedPilotAware | DensePilotAware


class Equivalent:
    """Each solution starts from the last. `converged` says whether the latest reached its tolerance."""

    def __init__(self, sites: Sites, name: str, operators: Operators) -> None:
        self._sites, self._name = sites, name
        self._operators = operators
        self._states: dict[int, Array | None] = dict.fromkeys(sites.active)
        self.converged = True

    def uplink_sinr(self, beams: Beams) -> Array:
        """The uplink SINR [user] of MCA-RZF, cheaper than its link moments, and rougher: for iteration (14)."""
        sinr = np.zeros_like(beams.uplink_power)
        for site, solution in self._solve(beams, _ROUGH):
            sinr[site.own] = solution.uplink_sinr()
        return sinr

    def site_moments(self, beams: Beams) -> list[SiteMoments]:
        found = []
        for site, solution in self._solve(beams, _EXACT):
            ones, mean = np.ones(len(site.own)), None
            if isinstance(solution, DensePilotAware):
                gain, coupling, norm, mean = solution.moments(None if beams.mixing is None else beams.mixing[site.bs])
            else:
                (gain, coupling), norm = solution.link_moments(), ones
            # There is one replicate, and one base station that radiates all of each beam.
            share, means = ones[None, None], mean[None] if mean is not None and site.cooperative else None
            found.append(SiteMoments(site.own, gain[None], coupling[None], norm[None], site.stations, share, means))
        return found

    def team_grams(self, beams: Beams) -> Iterator[tuple[int, Array]]:
        """Each base station's Π, for `team_mixing`."""
        for site, solution in self._solve(beams, _EXACT):
            assert isinstance(solution, DensePilotAware)
            yield site.bs, solution.team_gram()

    def _solve(self, beams: Beams, tolerance: float) -> Iterator[tuple[Site, _Solution]]:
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
            yield site, solution
            self._states[bs] = solution.state
            self.converged &= solution.converged
