"""The Monte Carlo loop: one pass over the draws serves any number of precoders, in memory that does not grow with it.

What one request is given never depends on the others.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from mcarzf.model.channels.estimation import SharedSite, Site, Sites
from mcarzf.model.kernels.stacks import DOUBLE, SINGLE
from mcarzf.model.limits import GROUP_BYTES
from mcarzf.model.precoders import Beams
from mcarzf.model.sampling import white
from mcarzf.model.sampling.batches import Batches
from mcarzf.model.sampling.dense import DenseSampler
from mcarzf.model.sampling.receivers import DenseReceiver, Receiver, SharedReceiver
from mcarzf.model.sampling.sampler import Observer, Sampler, SiteMoments
from mcarzf.model.sampling.shared import BuiltInSharedSampler, OwnSharedSampler
from mcarzf.model.sampling.white import Draws


class Request:
    """Wants the moments of `beams`, which are to be used at a mean power of `snr`."""

    beams: Beams
    snr: float

    def observer(self, site: Site) -> Observer | None:
        """What is to be called after every block at this site. If it is asked for again, the site starts anew."""
        return None

    def add(self, moments: SiteMoments) -> None:
        """Called for each base station in turn, after its observer's last block."""


class _Job(NamedTuple):
    """One site's sampler for the requests that have the same beams."""

    sampler: Sampler
    requests: list[Request]
    observers: list[Observer]


class MonteCarlo:
    def __init__(self, sites: Sites, draws: int, seed: int, stream: Draws) -> None:
        self.sites, self._seed, self._stream, self.batches = sites, seed, stream, Batches(draws)

    def serve(self, requests: Sequence[Request]) -> None:
        for jobs in self._groups(_with_the_same_beams(requests)):
            self._sample(jobs)
            for job in jobs:
                self._deliver(job)

    def _deliver(self, job: _Job) -> None:
        sampler = job.sampler
        moments = sampler.moments(self.batches)
        if sampler.real == SINGLE and not sampler.rounding.was_small(self.batches.draws, moments.gain):
            again = self._job(self._receiver(sampler.receiver.site), job.requests, DOUBLE)
            self._sample([again])
            moments = again.sampler.moments(self.batches)
        for request in job.requests:
            request.add(moments)

    def _groups(self, alike: list[list[Request]]) -> Iterator[list[_Job]]:
        """The jobs that take each block of white noise in turn. A site with per-link covariances is large enough alone.

        All have the same noise: a moment is an expectation at one base station, so these need not be independent.
        """
        jobs: list[_Job] = []
        for bs in self.sites.active:
            receiver = self._receiver(self.sites[bs])
            jobs += [self._job(receiver, requests) for requests in alike]
            full = isinstance(receiver, DenseReceiver) or sum(job.sampler.nbytes for job in jobs) > GROUP_BYTES
            del receiver
            if full or bs == self.sites.active[-1]:
                yield jobs
                jobs.clear()

    def _receiver(self, site: Site) -> Receiver:
        errors = Draws.ERRORS.rng(self._seed, site.bs)
        return SharedReceiver(site, errors) if isinstance(site, SharedSite) else DenseReceiver(site, errors)

    def _job(self, receiver: Receiver, requests: list[Request], real: np.dtype | None = None) -> _Job:
        sampler, site = _sampler(receiver, requests[0]), receiver.site
        sampler.real = real or (SINGLE if sampler.rounding.is_small(self.batches.draws, site.dimension) else DOUBLE)
        return _Job(sampler, requests, [observer for request in requests if (observer := request.observer(site))])

    def _sample(self, jobs: list[_Job]) -> None:
        first = jobs[0].sampler.receiver
        shape = (self.batches.draws, first.step, first.site.pilots.count, first.site.dimension)
        for block in white.blocks(self._stream, self._seed, *shape):
            for receiver, at_site in groupby(jobs, lambda job: job.sampler.receiver):
                with receiver.receiving(block):
                    for job in at_site:
                        job.sampler.sample(job.observers)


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
        return DenseSampler(receiver, request.beams, request.snr)
    assert isinstance(receiver, SharedReceiver)
    return (OwnSharedSampler if request.beams.precoder.function else BuiltInSharedSampler)(receiver, request.beams)
