"""The Monte Carlo loop: one pass over the draws serves any number of precoders, in memory that does not grow with it.

What one request is given never depends on the others.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.channels.estimation import SharedSite
from mcarzf.model.channels.sites import Sites
from mcarzf.model.kernels.stacks import DOUBLE, SINGLE
from mcarzf.model.limits import GROUP_BYTES
from mcarzf.model.moments import SiteMoments
from mcarzf.model.precoders import Beams
from mcarzf.model.sampling.batches import Batches
from mcarzf.model.sampling.central import CentralSampler, NetworkReceiver, clusters
from mcarzf.model.sampling.dense import DenseSampler, LocalSampler
from mcarzf.model.sampling.directions import team_gram
from mcarzf.model.sampling.receivers import DenseReceiver, Receiver, SharedReceiver
from mcarzf.model.sampling.sampler import Observer, Sampler, Served
from mcarzf.model.sampling.shared import BuiltInSharedSampler, OwnSharedSampler
from mcarzf.model.sampling.white import Draws


class Request:
    """Wants the moments of `beams`, which are to be used at a mean power of `snr`."""

    beams: Beams
    snr: float

    def observer(self, site: Served) -> Observer | None:
        """What is to be called after every block at this site. If it is asked for again, the site starts anew."""
        return None

    def add(self, moments: SiteMoments) -> None:
        """Called for each site or cluster in turn, after its observer's last block."""


class _Job(NamedTuple):
    """One site's sampler for the requests that have the same beams."""

    sampler: Sampler
    requests: list[Request]
    observers: list[Observer]


class MonteCarlo:
    def __init__(self, sites: Sites, draws: int, seed: int, stream: Draws) -> None:
        self.sites, self._seed, self._stream, self.batches = sites, seed, stream, Batches(draws)

    def serve(self, requests: Sequence[Request]) -> None:
        local, central = (
            _with_the_same_beams([request for request in requests if request.beams.settings.central == is_central])
            for is_central in (False, True)
        )
        for jobs in chain(self._site_jobs(local), self._cluster_jobs(central)):
            self._sample(jobs)
            for job in jobs:
                self._deliver(job)

    def team_grams(self, beams: Beams) -> Iterator[tuple[int, Array]]:
        """Each base station's Π, for `team_mixing`."""
        for bs in self.sites.active:
            receiver, total = self._dense_receiver(bs), np.zeros(1)
            for block in receiver.blocks(self._stream, self._seed, self.batches.draws):
                with receiver.receiving(block):
                    total = total + team_gram(receiver, beams)
            yield bs, total / self.batches.draws

    def _site_jobs(self, alike: list[list[Request]]) -> Iterator[list[_Job]]:
        """Those that take each block of white noise in turn. A site with per-link covariances is enough alone."""
        jobs: list[_Job] = []
        for bs in self.sites.active if alike else ():
            receiver = self._receiver(bs)
            jobs += [self._job(_sampler(receiver, requests[0]), requests) for requests in alike]
            full = isinstance(receiver, DenseReceiver) or sum(job.sampler.nbytes for job in jobs) > GROUP_BYTES
            del receiver
            if full or bs == self.sites.active[-1]:
                yield jobs
                jobs.clear()

    def _cluster_jobs(self, alike: list[list[Request]]) -> Iterator[list[_Job]]:
        """All clusters of one precoder at a time."""
        if alike:
            receiver = NetworkReceiver(self.sites, [self._dense_receiver(bs) for bs in self.sites.active])
        for requests in alike:
            samplers = (CentralSampler(receiver, cluster, requests[0].beams) for cluster in clusters(self.sites))
            yield [self._job(sampler, requests) for sampler in samplers]

    def _receiver(self, bs: int) -> Receiver:
        site, errors = self.sites[bs], partial(Draws.ERRORS.rng, self._seed, bs)
        return SharedReceiver(site, errors) if isinstance(site, SharedSite) else DenseReceiver(site, errors)

    def _dense_receiver(self, bs: int) -> DenseReceiver:
        receiver = self._receiver(bs)
        assert isinstance(receiver, DenseReceiver)
        return receiver

    def _job(self, sampler: Sampler, requests: list[Request], real: np.dtype | None = None) -> _Job:
        single = sampler.rounding.is_small(self.batches.draws, self.sites.network.antennas)
        sampler.real = real or (SINGLE if single else DOUBLE)
        observers = [observer for request in requests if (observer := request.observer(sampler.site))]
        return _Job(sampler, requests, observers)

    def _sample(self, jobs: list[_Job]) -> None:
        for block in jobs[0].sampler.receiver.blocks(self._stream, self._seed, self.batches.draws):
            for receiver, at_site in groupby(jobs, lambda job: job.sampler.receiver):
                with receiver.receiving(block):
                    for job in at_site:
                        job.sampler.sample(job.observers)

    def _deliver(self, job: _Job) -> None:
        sampler = job.sampler
        moments = sampler.moments(self.batches)
        if sampler.real == SINGLE and not sampler.rounding.was_small(self.batches.draws, moments.gain):
            sampler = _sampler(self._receiver(int(sampler.site.stations[0])), job.requests[0])
            self._sample([self._job(sampler, job.requests, DOUBLE)])
            moments = sampler.moments(self.batches)
        for request in job.requests:
            request.add(moments)


def _with_the_same_beams(requests: Sequence[Request]) -> list[list[Request]]:
    alike: list[list[Request]] = []
    for request in requests:
        same = (others for others in alike if others[0].snr == request.snr and others[0].beams.same_as(request.beams))
        if others := next(same, None):
            others.append(request)
        else:
            alike.append([request])
    return alike


def _sampler(receiver: Receiver, request: Request) -> Sampler:
    if isinstance(receiver, DenseReceiver):
        return (LocalSampler if receiver.site.cooperative else DenseSampler)(receiver, request.beams, request.snr)
    assert isinstance(receiver, SharedReceiver)
    return (OwnSharedSampler if request.beams.precoder.function else BuiltInSharedSampler)(receiver, request.beams)
