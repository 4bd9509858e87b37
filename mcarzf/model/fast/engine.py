"""The two fast engines. `mcarzf.model.engine_choice` says what each supports."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.batches import Batches
from mcarzf.model.beamformers.precoders import Beams
from mcarzf.model.beamformers.team import within_groups
from mcarzf.model.beamformers.weights import Combination
from mcarzf.model.draws import Draws
from mcarzf.model.engine import Observer, Request
from mcarzf.model.fast.central import CentralSampler, StackedSource
from mcarzf.model.fast.directions import team_gram
from mcarzf.model.fast.estimates import PerLinkSource, SharedSource
from mcarzf.model.fast.kernels.stacks import DOUBLE, SINGLE
from mcarzf.model.fast.local import gains_from_side_by_side, local_moments, local_team_grams
from mcarzf.model.fast.per_link import LocalSampler, PerLinkSampler
from mcarzf.model.fast.sampler import Sampler
from mcarzf.model.fast.shared import BuiltInSharedSampler, UserSharedSampler
from mcarzf.model.fast.stations import Stations
from mcarzf.model.limits import GROUP_BYTES
from mcarzf.model.moments import BeamMoments
from mcarzf.model.statistics.network import NetworkStatistics
from mcarzf.model.statistics.per_link import PerLinkStatistics
from mcarzf.model.statistics.shared import SharedStatistics

Alike = list[Request]  # requests for the same beams, which one sampler serves


class _Job(NamedTuple):
    sampler: Sampler
    requests: Alike
    observers: list[Observer]


class _FastEngine:
    def __init__(self, statistics: NetworkStatistics) -> None:
        self.trained, self.coherent, self._statistics = statistics.trained, statistics.trained.coherent, statistics

    def run(self, requests: Sequence[Request], draws: Draws) -> None:
        # Single precision, which only cellular networks use, is checked against the standard errors.
        batches = Batches(draws.size, any(request.replicated for request in requests) or not self.trained.cooperative)
        weights = {request: request.beams.weights for request in requests}
        combinations = {request: Combination(each, batches.replicates) for request, each in weights.items() if each}
        for alike, moments in self._moments(_with_the_same_beams(requests, self.trained.cooperative), draws, batches):
            for request in alike:
                combinations.get(request, request).add(moments)
        for request, combination in combinations.items():
            request.add(combination.moments())

    def team_grams(self, beams: Beams, draws: Draws) -> Iterator[tuple[int, Array]]:
        raise NotImplementedError

    def estimation_error(self) -> Array:
        return self._statistics.estimation_error()

    def _moments(self, all_alike: list[Alike], draws: Draws, batches: Batches) -> Iterator[tuple[Alike, BeamMoments]]:
        for jobs in self._jobs(all_alike, draws):
            _sample(jobs, draws)
            for job in jobs:
                moments = job.sampler.moments(batches)
                if job.sampler.real == SINGLE and not job.sampler.rounding.was_small(draws.size, moments.gain):
                    moments = self._again_in_double(job, draws).moments(batches)
                yield job.requests, moments

    def _jobs(self, all_alike: list[Alike], draws: Draws) -> Iterator[list[_Job]]:
        """Lists of jobs that take each block of normal draws in turn."""
        raise NotImplementedError

    def _samplers(self, bs: int, all_alike: list[Alike], draws: Draws) -> list[Sampler]:
        """The samplers of one base station, which all work on the same estimates."""
        raise NotImplementedError

    def _bs_jobs(self, bs: int, all_alike: list[Alike], draws: Draws) -> list[_Job]:
        samplers = self._samplers(bs, all_alike, draws)
        return [self._job(sampler, requests, draws) for sampler, requests in zip(samplers, all_alike, strict=True)]

    def _job(self, sampler: Sampler, requests: Alike, draws: Draws, real: np.dtype | None = None) -> _Job:
        single = sampler.rounding.is_small(draws.size, self.trained.size.antennas)
        sampler.real = real or (SINGLE if single else DOUBLE)
        observers = [observer for request in requests if (observer := request.observer(sampler.stats.served))]
        return _Job(sampler, requests, observers)

    def _again_in_double(self, job: _Job, draws: Draws) -> Sampler:
        (sampler,) = self._samplers(int(job.sampler.stats.stations[0]), [job.requests], draws)
        _sample([self._job(sampler, job.requests, draws, DOUBLE)], draws)
        return sampler


class SharedEngine(_FastEngine):
    """For cellular networks whose links share one correlation. A draw costs one inverse of the pilots' order."""

    def _jobs(self, all_alike: list[Alike], draws: Draws) -> Iterator[list[_Job]]:
        jobs: list[_Job] = []
        for bs in self.trained.active:
            jobs += self._bs_jobs(bs, all_alike, draws)
            if sum(job.sampler.nbytes for job in jobs) > GROUP_BYTES or bs == self.trained.active[-1]:
                yield jobs
                jobs.clear()

    def _samplers(self, bs: int, all_alike: list[Alike], draws: Draws) -> list[Sampler]:
        stats = self._statistics[bs]
        assert isinstance(stats, SharedStatistics)
        source, all_beams = SharedSource(stats, draws), [requests[0].beams for requests in all_alike]
        return [(UserSharedSampler if b.precoder.function else BuiltInSharedSampler)(source, b) for b in all_beams]


class PerLinkEngine(_FastEngine):
    """For any Gaussian links, cellular or cell-free."""

    def team_grams(self, beams: Beams, draws: Draws) -> Iterator[tuple[int, Array]]:
        if self._side_by_side(beams, draws):
            yield from local_team_grams(self._stations, beams, draws)
            return
        for bs in self.trained.active:
            source, total = self._source(bs, draws), np.zeros(1)
            for block in source.blocks(draws):
                with source.on_block(block):
                    total = total + team_gram(source, beams)
            yield bs, within_groups(total, self.coherent)

    @cached_property
    def _stations(self) -> Stations:
        return Stations(self._statistics)

    @cached_property
    def _stacked_source(self) -> StackedSource:
        return StackedSource(self._stations)

    def _side_by_side(self, beams: Beams, draws: Draws) -> bool:
        """Whether these are local vectors that are formed for many base stations at once."""
        local = self.trained.cooperative and not beams.settings.central
        return local and beams.precoder.has_equivalent and gains_from_side_by_side(self.trained, draws)

    def _moments(self, all_alike: list[Alike], draws: Draws, batches: Batches) -> Iterator[tuple[Alike, BeamMoments]]:
        if together := [alike for alike in all_alike if self._side_by_side(alike[0].beams, draws)]:
            for number, moments in local_moments(self._stations, [each[0].beams for each in together], draws, batches):
                yield together[number], moments
        yield from self._one_by_one([alike for alike in all_alike if alike not in together], draws, batches)

    def _one_by_one(
        self, all_alike: list[Alike], draws: Draws, batches: Batches
    ) -> Iterator[tuple[Alike, BeamMoments]]:
        """Mean products that are known to be zero are set to zero, which keeps their noise out of the weights."""
        of_users = []
        for alike, moments in super()._moments(all_alike, draws, batches):
            if moments.mean is not None and alike[0].beams.precoder.function is not None:
                of_users.append((alike, moments))
            else:
                yield alike, self._within_groups(moments)
        for alike, moments in of_users:
            source = self._source(int(moments.stations[0]), draws)
            by_pilot = self.coherent.count > 1 and source.follows_pilot_phases(alike[0].beams)
            yield alike, self._within_groups(moments) if by_pilot else moments

    def _within_groups(self, moments: BeamMoments) -> BeamMoments:
        if moments.mean is None:
            return moments
        return moments._replace(mean=moments.mean * (self.coherent.of[moments.served, None] == self.coherent.of))

    def _jobs(self, all_alike: list[Alike], draws: Draws) -> Iterator[list[_Job]]:
        local = [requests for requests in all_alike if not requests[0].beams.settings.central]
        central = [requests for requests in all_alike if requests[0].beams.settings.central]
        return chain(self._local_jobs(local, draws), self._central_jobs(central, draws))

    def _local_jobs(self, all_alike: list[Alike], draws: Draws) -> Iterator[list[_Job]]:
        for bs in self.trained.active if all_alike else ():
            jobs = self._bs_jobs(bs, all_alike, draws)
            yield jobs
            jobs.clear()

    def _central_jobs(self, all_alike: list[Alike], draws: Draws) -> Iterator[list[_Job]]:
        """One precoder at a time."""
        for requests in all_alike:
            yield [self._job(CentralSampler(self._stacked_source, requests[0].beams), requests, draws)]

    def _samplers(self, bs: int, all_alike: list[Alike], draws: Draws) -> list[Sampler]:
        source, kind = self._source(bs, draws), LocalSampler if self.trained.cooperative else PerLinkSampler
        return [kind(source, requests[0].beams, requests[0].snr) for requests in all_alike]

    def _source(self, bs: int, draws: Draws) -> PerLinkSource:
        stats = self._statistics[bs]
        assert isinstance(stats, PerLinkStatistics)
        return PerLinkSource(stats, draws)


def _sample(jobs: list[_Job], draws: Draws) -> None:
    for block in jobs[0].sampler.source.blocks(draws):
        for source, on_these_estimates in groupby(jobs, lambda job: job.sampler.source):
            with source.on_block(block):
                for job in on_these_estimates:
                    job.sampler.sample(job.observers)


def _with_the_same_beams(requests: Sequence[Request], always_double: bool) -> list[Alike]:
    """Group the requests by their beams. Their SNRs may differ, since an SNR decides only the precision."""
    all_alike: list[Alike] = []
    for request in requests:
        of_this_snr = (each for each in all_alike if always_double or each[0].snr == request.snr)
        same = (each for each in of_this_snr if each[0].beams.same_as(request.beams))
        if alike := next(same, None):
            alike.append(request)
        else:
            all_alike.append([request])
    return all_alike
