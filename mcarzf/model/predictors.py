"""Two ways to the link moments of given beams: a deterministic equivalent, and a fixed set of draws."""

from collections import deque
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from typing import Any, TypeVar

from mcarzf.model.arrays import Array
from mcarzf.model.channels.network import neighbours
from mcarzf.model.channels.sites import Sites
from mcarzf.model.cooperation.team import team_mixing
from mcarzf.model.cooperation.weights import Combination, Weights, best_weights
from mcarzf.model.equivalents.equivalent import Equivalent
from mcarzf.model.limits import KEPT_BYTES
from mcarzf.model.moments import LinkMoments, SiteMoments, from_sites
from mcarzf.model.precoders import Beams
from mcarzf.model.sampling.batches import QUARTERS, WHOLE
from mcarzf.model.sampling.monte_carlo import MonteCarlo, Request

Kept = TypeVar("Kept")


class Predictor:
    def __init__(self, sites: Sites) -> None:
        self._sites = sites

    def moments(self, beams: Beams) -> list[LinkMoments]:
        """From all that it knows; and if that is draws, from a quarter of them."""
        beams = self.with_weights(beams)
        sites = self._site_moments(beams)
        if beams.weights is not None:
            combination = Combination(beams.weights, len(sites[0].gain))
            for site in sites:
                combination.add(site)
            sites = [combination.moments()]
        replicates = len(sites[0].gain) if sites else 1
        return [from_sites(self._sites.gain.shape, sites, replicate) for replicate in range(replicates)]

    def uplink_sinr(self, beams: Beams) -> Array:
        return self.moments(beams)[0].uplink_sinr(beams.uplink_power)

    def with_weights(self, beams: Beams) -> Beams:
        """Under local cooperation, beams are whole only with their weights."""
        rule, serving = beams.settings.weight_rule, self._sites.network.serving
        if rule is None or beams.weights is not None:
            return beams
        if rule in ("optimal", "partial"):
            counted = neighbours(serving) | (rule == "optimal")
            weights = best_weights(self._site_moments(beams), beams.uplink_power, beams.noise, counted)
            return replace(beams, weights=weights)
        return replace(beams, weights=Weights(1.0 * serving), mixing=self._mixing(beams) if rule == "team" else None)

    def _mixing(self, beams: Beams) -> dict[int, Array]:
        sites = self._sites
        return team_mixing(self._team_grams(beams), sites.coherent, sites.network.serving, beams.uplink_power)

    def _site_moments(self, beams: Beams) -> list[SiteMoments]:
        raise NotImplementedError

    def _team_grams(self, beams: Beams) -> Iterable[tuple[int, Array]]:
        raise NotImplementedError


class Asymptotic(Predictor):
    def __init__(self, sites: Sites, equivalent: Equivalent) -> None:
        super().__init__(sites)
        self._equivalent = equivalent

    @property
    def converged(self) -> bool:
        return self._equivalent.converged

    def uplink_sinr(self, beams: Beams) -> Array:
        return super().uplink_sinr(beams) if self._sites.cooperative else self._equivalent.uplink_sinr(beams)

    def _site_moments(self, beams: Beams) -> list[SiteMoments]:
        return self._equivalent.site_moments(beams)

    def _team_grams(self, beams: Beams) -> Iterable[tuple[int, Array]]:
        return self._equivalent.team_grams(beams)


class Memo:
    """What the latest passes over the draws gave, for the schemes that have the same beams."""

    def __init__(self) -> None:
        self._entries: deque[tuple[Hashable, Beams, Any, int]] = deque()

    def recall(self, key: Hashable, beams: Beams, find: Callable[[], Kept], size: Callable[[Kept], int]) -> Kept:
        for known_key, known_beams, value, _ in self._entries:
            if known_key == key and known_beams.same_as(beams):
                return value
        value = find()
        self._entries.append((key, beams, value, size(value)))
        while len(self._entries) > 1 and sum(entry[-1] for entry in self._entries) > KEPT_BYTES:
            self._entries.popleft()
        return value


class Sampled(Predictor):
    """For beams that are to be used at a mean power of `snr`."""

    def __init__(self, monte_carlo: MonteCarlo, snr: float, memo: Memo) -> None:
        super().__init__(monte_carlo.sites)
        self._monte_carlo, self._snr, self._memo = monte_carlo, snr, memo

    def _site_moments(self, beams: Beams) -> list[SiteMoments]:
        def sample() -> list[SiteMoments]:
            request = _WholeAndQuarter(beams, self._snr)
            self._monte_carlo.serve([request])
            return request.sites

        return self._memo.recall(self._snr, beams, sample, lambda sites: sum(3 * s.coupling.nbytes for s in sites))

    def _mixing(self, beams: Beams) -> dict[int, Array]:
        find = super()._mixing
        return self._memo.recall("team", beams, lambda: find(beams), lambda c: sum(x.nbytes for x in c.values()))

    def _team_grams(self, beams: Beams) -> Iterable[tuple[int, Array]]:
        return self._monte_carlo.team_grams(beams)


class _WholeAndQuarter(Request):
    def __init__(self, beams: Beams, snr: float) -> None:
        self.beams, self.snr = beams, snr
        self.sites: list[SiteMoments] = []

    def add(self, moments: SiteMoments) -> None:
        self.sites.append(moments.only([WHOLE, QUARTERS.start]))
