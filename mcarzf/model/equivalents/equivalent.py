"""A deterministic equivalent of the whole network, solved one base station at a time."""

from collections.abc import Iterator

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.channels.estimation import SharedSite, Sites
from mcarzf.model.equivalents.letter import Letter
from mcarzf.model.equivalents.operators import Operators
from mcarzf.model.equivalents.pilot_aware_dense import DensePilotAware
from mcarzf.model.equivalents.pilot_aware_shared import SharedPilotAware
from mcarzf.model.moments import LinkMoments
from mcarzf.model.precoders import Precoder

_Solution = Letter | SharedPilotAware | DensePilotAware


class Equivalent:
    """Each solution starts from the last. `converged` says whether the latest reached its tolerance."""

    def __init__(self, sites: Sites, name: str) -> None:
        self._sites, self._name = sites, name
        self._operators = Operators()
        self._states: list[Array | None] = [None] * sites.channel.cells
        self.converged = True

    def uplink_sinr(self, precoder: Precoder) -> Array:
        """The uplink SINR [link] of MCA-RZF, cheaper than its link moments, and rougher: for iteration (14)."""
        return np.concatenate([solution.uplink_sinr() for solution in self._solve(precoder, 1e-5)])

    def link_moments(self, precoder: Precoder) -> LinkMoments:
        return LinkMoments.from_sites([solution.link_moments() for solution in self._solve(precoder, 1e-7)])

    def _solve(self, precoder: Precoder, tolerance: float) -> Iterator[_Solution]:
        self.converged = True
        for bs, start in enumerate(self._states):
            site = self._sites[bs]
            weight, z = precoder.terms(site)
            solution: _Solution
            if self._name == "letter":
                solution = Letter(site, weight, z, start, tolerance)
            elif isinstance(site, SharedSite):
                solution = SharedPilotAware(site, weight, z)
            else:
                solution = DensePilotAware(site, self._operators(site), weight, z, start, tolerance)
            yield solution
            self._states[bs] = solution.state
            self.converged &= solution.converged
