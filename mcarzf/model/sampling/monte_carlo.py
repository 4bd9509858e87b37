"""The Monte Carlo loop: link moments and rates, in memory that does not grow with the draws."""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from mcarzf.model.arrays import Array, abs2, ratio
from mcarzf.model.channels.estimation import SharedSite, Sites
from mcarzf.model.limits import GROUP_BYTES
from mcarzf.model.moments import LinkMoments, from_sites, spectral_efficiency
from mcarzf.model.precoders import Beams
from mcarzf.model.sampling.batches import QUARTERS, WHOLE, Batches, Spread, Tally
from mcarzf.model.sampling.dense import DenseSampler
from mcarzf.model.sampling.sampler import Sampler, White
from mcarzf.model.sampling.shared import SharedSampler


class Draws(IntEnum):
    """The independent streams of one seed. Powers are designed on other draws than those that score them."""

    DESIGN = 0
    SCORING = 1
    ERRORS = 2
    POWER_RULE = 3

    def rng(self, seed: int, bs: int = 0) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(int(self), bs))))


class _SiteMoments(NamedTuple):
    """Of one base station's normalised beams, by replicate. `norm` is E‖v‖² before they are normalised."""

    own: Array
    gain: Array
    coupling: Array
    norm: Array


class Downlink:
    """Mean received powers [replicate, user] under the transmit powers `power`: the terms of (5).

    `own_cell` comes from the user's own base station, and `own_beam` is the part of that which is the variance of
    the wanted beam. `beam_power` [user] scales a sampler's beams to their transmit power.
    """

    def __init__(self, power: Array, replicates: int) -> None:
        self._power, self.beam_power = power, np.zeros_like(power)
        self.signal, self.own_beam, self.own_cell, self.other_cells = np.zeros((4, replicates, len(power)))

    def add(self, site: _SiteMoments) -> None:
        own, power = site.own, self._power[site.own]
        self.signal[:, own], self.beam_power[own] = power * site.gain, ratio(power, site.norm[WHOLE])
        self.own_beam[:, own] = power * site.coupling[:, np.arange(len(own)), own]
        received = power @ site.coupling
        self.own_cell[:, own], received[:, own] = received[:, own], 0
        self.other_cells += received

    def sinr(self) -> Array:
        return self.signal / self._disturbance()

    def own_beam_share(self) -> Array:
        """[user]: of all interference and noise."""
        return (self.own_beam / self._disturbance())[WHOLE]

    def _disturbance(self) -> Array:
        return self.own_cell + self.other_cells + 1


class MonteCarlo:
    def __init__(self, sites: Sites, beams: Beams, draws: int, seed: int, stream: Draws) -> None:
        self._sites, self._beams, self._seed, self._stream = sites, beams, seed, stream
        self._batches, self._users = Batches(draws), len(beams.uplink_power)

    def link_moments(self) -> list[LinkMoments]:
        """From all draws, and from their first quarter."""
        chosen = [WHOLE, QUARTERS.start]
        sites = [(own, gain[chosen], coupling[chosen]) for own, gain, coupling, _ in self._site_moments()]
        return [from_sites(self._users, ((own, gain[n], rows[n]) for own, gain, rows in sites)) for n in range(2)]

    def downlinks(self, *powers: Array) -> list[Downlink]:
        """For each of these powers [user]."""
        downlinks = [Downlink(power, self._batches.replicates) for power in powers]
        for site in self._site_moments():
            for downlink in downlinks:
                downlink.add(site)
        return downlinks

    def estimation_bound(self, downlink: Downlink, data_symbols: int) -> Array:
        """The rate [replicate, user] of users who estimate their precoded channels from the data.

        The mean interference from other cells must be known, so the draws are made a second time.
        """
        rate = np.zeros_like(downlink.signal)
        for samplers in self._groups():
            bounds = [_EstimationBound(self._batches, downlink, sampler.site.own) for sampler in samplers]
            errors = Draws.ERRORS.rng(self._seed, samplers[0].site.bs)
            shape = (max(len(sampler.site.own) for sampler in samplers), 2 * samplers[0].site.dimension)
            for batch, white in self._white(samplers):
                white_error = errors.standard_normal((len(white.parts), *shape)).view(complex)
                for sampler, bound in zip(samplers, bounds, strict=True):
                    bound.add(batch, sampler.own_products(white, white_error[:, : len(sampler.site.own)]))
            for sampler, bound in zip(samplers, bounds, strict=True):
                rate[:, sampler.site.own] = bound.rate(data_symbols)
        return rate

    def _site_moments(self) -> Iterator[_SiteMoments]:
        for samplers in self._groups():
            sums = [(Spread(self._batches), Tally(self._batches)) for _ in samplers]
            for batch, white in self._white(samplers):
                for sampler, (signal, others) in zip(samplers, sums, strict=True):
                    block = sampler.block(white)
                    signal.add(batch, block.signal)
                    others.add(batch, block.norm, block.leakage)
            for sampler, (signal, others) in zip(samplers, sums, strict=True):
                (mean, variance), (norm, leakage) = signal.mean_and_variance(), others.means()
                scale = ratio(1, norm)
                gain, coupling = sampler.link_moments(abs2(mean) * scale, variance * scale, leakage * scale[..., None])
                yield _SiteMoments(sampler.site.own, gain, coupling, norm[:, sampler.beam_of])

    def _groups(self) -> Iterator[list[Sampler]]:
        """The samplers that work on the same white draws.

        Each moment is an expectation at one base station, so base stations need not be independent of each
        other. As many work together as fit in a fixed amount of memory.
        """
        room = GROUP_BYTES
        together: list[Sampler] = []
        for bs in self._sites.active:
            site = self._sites[bs]
            if isinstance(site, SharedSite):
                together.append(SharedSampler(site, self._beams))
            else:
                together.append(DenseSampler(site, self._beams, self._sites.network.gain.shape[1:]))
            room -= site.nbytes
            if room < site.nbytes or bs == self._sites.active[-1]:
                del site
                yield together
                together.clear()
                room = GROUP_BYTES

    def _white(self, samplers: list[Sampler]) -> Iterator[tuple[int, White]]:
        """Blocks of white noise that fit the cache, each with the number of its batch."""
        site, step = samplers[0].site, samplers[0].block_size
        rng = self._stream.rng(self._seed, site.bs)
        for batch, size in enumerate(self._batches.sizes):
            for start in range(0, size, step):
                yield batch, White(rng.standard_normal((min(step, size - start), site.pilots.count, 2, site.dimension)))


class _EstimationBound:
    """For the users of one base station:

    E log₂(1 + p|gᴴv|² / (own-cell interference + mean other-cell interference + 1))
        − (1/τ_d)·Σ_own cell log₂(1 + τ_d·p·Var[gᴴv])
    """

    def __init__(self, batches: Batches, downlink: Downlink, own: Array) -> None:
        self._amplitude, self._other_cells = np.sqrt(downlink.beam_power[own, None]), downlink.other_cells[:, own]
        self._products, self._sums = Spread(batches), Tally(batches)

    def add(self, batch: int, products: Array) -> None:
        products = products * self._amplitude
        self._products.add(batch, products)
        received = abs2(products)
        wanted = np.einsum("dkk->dk", received).copy()
        np.einsum("dkk->dk", received)[:] = 0
        unwanted = received.sum(axis=1) + self._other_cells[WHOLE] + 1
        slope = -wanted / (unwanted * (unwanted + wanted) * np.log(2))  # against the other cells' interference
        self._sums.add(batch, spectral_efficiency(wanted / unwanted).sum(axis=0), slope.sum(axis=0))

    def rate(self, data_symbols: int) -> Array:
        known, slope = self._sums.means()
        shift = slope[WHOLE] * (self._other_cells - self._other_cells[WHOLE])
        variance = self._products.mean_and_variance()[1]
        return np.maximum(known + shift - spectral_efficiency(data_symbols * variance).sum(axis=1) / data_symbols, 0)
