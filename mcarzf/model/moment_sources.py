"""Two sources of link moments for a design: a deterministic equivalent, and channel draws."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.batches import WHOLE, Batches
from mcarzf.model.beamformers.precoders import Beams
from mcarzf.model.beamformers.team import GroupGrams, by_group, team_changes, team_mixing, within_groups
from mcarzf.model.beamformers.weights import LinkTerms, Lsfd, Weights, combined
from mcarzf.model.draws import Draws, DrawStream
from mcarzf.model.engine import Engine, Request
from mcarzf.model.equivalents.equivalent import Equivalent
from mcarzf.model.limits import KEPT_BYTES, LANES, TEAM_BYTES
from mcarzf.model.moments import BeamMoments, LinkMoments, MomentChange, joined
from mcarzf.model.network import neighbours
from mcarzf.model.pilots import Pilots, one_group
from mcarzf.model.trained import TrainedNetwork

Kept = TypeVar("Kept")
Measurement = TypeVar("Measurement", bound="_Moments")

_ALWAYS_KEPT = 2  # whatever their size: the passes over the design draws and the scoring draws for the latest beams
_LSFD = ("optimal", "partial", "joint", "nonnegative")


class MomentSource:
    def __init__(self, trained: TrainedNetwork, coherent: Pilots) -> None:
        self._trained, self._coherent = trained, coherent

    def moments(self, beams: Beams) -> LinkMoments:
        """The link moments from which beams and weights are designed."""
        return joined(self._trained.gain.shape, self._parts(beams))

    def scored_moments(self, beams: Beams) -> LinkMoments:
        """The link moments that give the rates, and on which the powers are therefore balanced."""
        return joined(self._trained.gain.shape, self.scored_parts(beams))

    def scored_parts(self, beams: Beams) -> list[BeamMoments]:
        """The same as `scored_moments`, but by groups of users and with all replicates."""
        return self._parts(beams)

    def estimation_error(self) -> Array:
        """Each user's NMSE. Some moments must have been asked for."""
        raise NotImplementedError

    def with_weights(self, beams: Beams) -> Beams:
        """The beams with their weights, without which they are incomplete under local cooperation."""
        rule, serving = beams.settings.weight_rule, self._trained.network.serving
        if rule is None or beams.weights is not None:
            return beams
        if rule in _LSFD:
            return replace(beams, weights=self._best_weights(beams, self._whole(beams)))
        return replace(beams, weights=Weights(1.0 * serving), mixing=self._mixing(beams) if rule == "team" else None)

    def moments_by_weights(self, vectors: Beams) -> Callable[[Beams], LinkMoments]:
        """The `moments` of these vectors, with weights for the uplink of any other beams. They are measured once."""
        parts = self._whole(vectors)

        def moments(beams: Beams) -> LinkMoments:
            whole = combined(parts, self._best_weights(beams, parts))
            return joined(self._trained.gain.shape, [vectors.settings.link_hardware.at_users(whole)])

        return moments

    def _parts(self, beams: Beams) -> list[BeamMoments]:
        beams = self.with_weights(beams)
        return self._whole(beams) if beams.weights is None else [self._combined(beams, beams.weights)]

    def _combined(self, beams: Beams, weights: Weights, replicates: int = 1) -> BeamMoments:
        return beams.settings.link_hardware.at_users(combined(self._whole(beams), weights, replicates))

    def _best_weights(self, beams: Beams, parts: list[BeamMoments]) -> Weights:
        lsfd = self._lsfd(beams)
        return Weights(lsfd.weights(list(map(lsfd.terms, parts)))[WHOLE])

    def _lsfd(self, beams: Beams) -> Lsfd:
        rule = beams.settings.weight_rule
        counted = neighbours(self._trained.network.serving) | (rule != "partial")
        uplink_power, noise = beams.weights_for or (beams.uplink_power, beams.noise)
        # A user's precoder may have a mean product with any user.
        groups = self._coherent if beams.precoder.function is None else one_group(len(counted))
        return Lsfd(uplink_power, noise, counted, groups, rule == "nonnegative")

    def _mixing(self, beams: Beams) -> dict[int, Array]:
        serving = self._trained.network.serving
        return team_mixing(
            by_group(self._team_grams(beams), self._coherent.users, serving), serving, beams.uplink_power
        )

    def _whole(self, beams: Beams) -> list[BeamMoments]:
        """The moments of the beams without their weights, with a single replicate."""
        raise NotImplementedError

    def _team_grams(self, beams: Beams) -> Iterable[tuple[int, Array]]:
        """Each base station's Π [pair], `within_groups`."""
        raise NotImplementedError


class Asymptotic(MomentSource):
    def __init__(self, equivalent: Equivalent) -> None:
        super().__init__(equivalent.trained, equivalent.trained.coherent)
        self._equivalent = equivalent
        self._kept: tuple[Beams, list[BeamMoments]] | None = None

    @property
    def converged(self) -> bool:
        return self._equivalent.converged

    @property
    def approximates(self) -> bool:
        return self._equivalent.approximates

    def estimation_error(self) -> Array:
        return self._equivalent.statistics.estimation_error()

    def uplink_sinr(self, beams: Beams) -> Array:
        """The uplink SINRs of MCA-RZF in a cellular network, which are cheaper to compute than its moments."""
        return self._equivalent.uplink_sinr(beams)

    def _whole(self, beams: Beams) -> list[BeamMoments]:
        """An exact form needs no iteration, so the moments that gave the weights serve again."""
        if not beams.precoder.closed_form:
            return self._equivalent.beam_moments(beams)
        if self._kept is None or not self._kept[0].same_as(beams):
            self._kept = beams, self._equivalent.beam_moments(beams)
        return self._kept[1]

    def _team_grams(self, beams: Beams) -> Iterable[tuple[int, Array]]:
        return ((bs, within_groups(gram, self._coherent)) for bs, gram in self._equivalent.team_grams(beams))


class Memo:
    """What the latest passes over the draws gave, for the schemes that have the same beams."""

    def __init__(self) -> None:
        self._entries: deque[tuple[object, Beams, Any, int]] = deque()

    def find(self, key: object, beams: Beams) -> Any:
        for kept_key, kept, value, _ in self._entries:
            if kept_key == key and kept.same_as(beams) and _same_weights(kept.weights, beams.weights):
                return value
        return None

    def recall(self, key: object, beams: Beams, compute: Callable[[], Kept], size: Callable[[Kept], int]) -> Kept:
        if (value := self.find(key, beams)) is None:
            value = compute()
            self._entries.append((key, beams, value, size(value)))
            while len(self._entries) > _ALWAYS_KEPT and sum(entry[-1] for entry in self._entries) > KEPT_BYTES:
                self._entries.popleft()
        return value


class Sampled(MomentSource):
    """Designs on `draws`, and scores on as many others. The beams are to be used at a mean power of `snr`."""

    def __init__(self, engine: Engine, draws: Draws, snr: float, memo: Memo) -> None:
        super().__init__(engine.trained, engine.coherent)
        self._engine, self._draws, self._snr, self._memo = engine, draws, snr, memo
        self.scoring_draws = draws._replace(stream=DrawStream.SCORING)
        self._latest_team_sums: tuple[Beams, list[tuple[int, Array]]] | None = None

    def estimation_error(self) -> Array:
        return self._engine.estimation_error()

    def scored_parts(self, beams: Beams) -> list[BeamMoments]:
        return self._measured(_Moments(self.with_weights(beams), self._snr), self.scoring_draws).parts

    def was_scored(self, beams: Beams) -> bool:
        """Whether `scored_parts` needs no pass."""
        return self._memo.find(self._key(self.scoring_draws), beams) is not None

    def weight_noise(self, beams: Beams) -> MomentChange | None:
        """How the moments change with the weights of each replicate of the design draws, if weights were fitted."""
        rule, serving = beams.settings.weight_rule, self._trained.network.serving
        if beams.weights is None or beams.weights.normalised or rule == "equal":
            return None
        if rule == "team":
            replicates, grams = Batches(self._draws.size).replicates, self._replicated_team_grams(beams)
            return team_changes(grams, replicates, serving, beams.uplink_power, self._whole(beams))
        values = self._lsfd(beams).weights(self._on_design_draws(beams).link_terms)
        moments = self._combined(beams, Weights(values), len(values))
        return MomentChange.between(moments.gain, moments.coupling, moments.share)

    def _whole(self, beams: Beams) -> list[BeamMoments]:
        return self._on_design_draws(beams).parts

    def _on_design_draws(self, beams: Beams) -> "_DesignMoments":
        rule, fitted_to = beams.settings.weight_rule, None
        if rule in _LSFD:
            fitted_to = rule == "partial", *(each.tobytes() for each in beams.weights_for or ())
        request = _DesignMoments(replace(beams, weights=None), self._snr, self._lsfd(beams) if fitted_to else None)
        return self._measured(request, self._draws, fitted_to)

    def _measured(self, request: Measurement, draws: Draws, variant: object = None) -> Measurement:
        """The request with its moments, or an equal one that has them already."""

        def measure() -> Measurement:
            self._engine.run([request], draws)
            return request

        return self._memo.recall(self._key(draws, variant), request.beams, measure, lambda done: done.nbytes)

    def _key(self, draws: Draws, variant: object = None) -> object:
        return self._engine, draws, self._snr, variant

    def _mixing(self, beams: Beams) -> dict[int, Array]:
        find, key = super()._mixing, (self._engine, "team")
        return self._memo.recall(key, beams, lambda: find(beams), lambda c: sum(x.nbytes for x in c.values()))

    def _team_grams(self, beams: Beams) -> Iterable[tuple[int, Array]]:
        whole = Batches(self._draws.size, replicated=False)
        return ((bs, whole.means(sums)[WHOLE]) for bs, sums in self._team_sums(beams))

    def _replicated_team_grams(self, beams: Beams) -> Iterator[GroupGrams]:
        """Where those of all groups do not fit in memory, there is a pass for every few groups."""
        batches, groups = Batches(self._draws.size), self._coherent
        ends = np.cumsum([0, *(len(users) ** 2 for users in groups.users)])  # among the pairs
        step = max(1, TEAM_BYTES // (16 * batches.replicates * len(self._trained.active) * groups.slots**2))
        for first in range(0, groups.count, step):
            pairs = slice(ends[first], ends[min(first + step, groups.count)])
            grams = ((bs, batches.means(sums[pairs])) for bs, sums in self._team_sums(beams))
            yield from by_group(grams, groups.users[first : first + step], self._trained.network.serving)

    def _team_sums(self, beams: Beams) -> Iterable[tuple[int, Array]]:
        """The engine's `team_grams`. If they are small, those of the latest beams are kept for `weight_noise`."""
        beams, groups = replace(beams, weights=None, mixing=None), self._coherent
        if 16 * LANES * len(self._trained.active) * len(groups.pairs[0]) > KEPT_BYTES:
            return self._engine.team_grams(beams, self._draws)
        if self._latest_team_sums is None or not self._latest_team_sums[0].same_as(beams):
            self._latest_team_sums = beams, list(self._engine.team_grams(beams, self._draws))
        return self._latest_team_sums[1]


class _Moments(Request):
    def __init__(self, beams: Beams, snr: float) -> None:
        self.beams, self.snr, self.nbytes = beams, snr, 0
        self.parts: list[BeamMoments] = []

    def add(self, moments: BeamMoments) -> None:
        self.parts.append(moments)
        self.nbytes += moments.nbytes


class _DesignMoments(_Moments):
    """Only the moments from all draws. Of the other replicates, it keeps just the terms that `lsfd` needs."""

    def __init__(self, beams: Beams, snr: float, lsfd: Lsfd | None) -> None:
        super().__init__(beams, snr)
        self._lsfd, self.replicated = lsfd, lsfd is not None
        self.link_terms: list[LinkTerms] = []

    def add(self, moments: BeamMoments) -> None:
        super().add(moments.only([WHOLE]) if len(moments.gain) > 1 else moments)
        if self._lsfd is not None:
            self.link_terms.append(self._lsfd.terms(moments))
            self.nbytes += self.link_terms[-1].mean.nbytes


def _same_weights(first: Weights | None, second: Weights | None) -> bool:
    if first is None or second is None:
        return first is second
    return first.normalised == second.normalised and np.array_equal(first.values, second.values)
