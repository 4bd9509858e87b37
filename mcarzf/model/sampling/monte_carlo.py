"""The Monte Carlo loop: link moments, rates and their standard errors, in memory that does not grow with draws.

Draws fall into independent batches. Every estimate is formed from all draws and again with each batch left
out; these "replicates" are a leading axis, and their scatter is the jackknife's standard error.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mcarzf.model.arrays import Array, abs2, ratio
from mcarzf.model.channels.estimation import SharedSite, Sites
from mcarzf.model.cost import GROUP_BYTES
from mcarzf.model.moments import LinkMoments
from mcarzf.model.precoders import Precoder
from mcarzf.model.sampling.dense import DenseSampler
from mcarzf.model.sampling.linear import Scratch
from mcarzf.model.sampling.shared import SharedSampler
from mcarzf.model.sampling.sums import Block, Sampler, White

_BATCHES = (4, 16)
_LEAST_BATCH = 25  # draws; shorter batches would spend their time in Python

DESIGN_DRAWS, SCORING_DRAWS, _ERROR_DRAWS = range(3)


@dataclass(frozen=True)
class MonteCarlo:
    """`stream` keeps the draws that design powers apart from those that score them."""

    sites: Sites
    precoder: Precoder
    unit_norm: bool
    draws: int
    seed: int
    stream: int

    def link_moments(self) -> LinkMoments:
        return LinkMoments.from_sites([(gain[0], block[0].copy()) for _, gain, block, _ in self._site_moments()])

    def downlink(self, power: Array) -> "Downlink":
        """The terms of (5) for these powers [link]."""
        cells, users = self.sites.channel.cells, self.sites.channel.users
        replicates = len(self._batch_sizes()) + 1
        signal, other_cells, norms = np.zeros((3, replicates, cells, users))
        own_cell = np.empty((replicates, cells, users, users))
        power = power.reshape(cells, users)
        for bs, gain, coupling, norm in self._site_moments():
            signal[:, bs], norms[:, bs] = power[bs] * gain, norm
            received = (power[bs, :, None] * coupling).reshape(replicates, users, cells, users)
            own_cell[:, bs] = received[:, :, bs]
            received[:, :, bs] = 0
            other_cells += received.sum(axis=1)
        return Downlink(signal, own_cell, other_cells, ratio(power, norms[0]))

    def estimation_bound(self, downlink: "Downlink", data_symbols: int) -> Array:
        """The rate [replicate, cell, user] of users who estimate their precoded channels from the data.

        E log₂(1 + p|gᴴv|² / (own-cell interference + mean other-cell interference + 1)), less
        (1/τ_d)·Σ_own cell log₂(1 + τ_d·p·Var[gᴴv]). The mean interference must be known, so the draws are
        made a second time.
        """
        sizes, users = self._batch_sizes(), self.sites.channel.users
        sums = np.zeros((len(sizes), *downlink.beam_power.shape))
        slope = np.zeros(downlink.beam_power.shape)  # of the first term, against the other cells' interference
        for samplers in self._groups():
            errors = self._generator(_ERROR_DRAWS, samplers[0].bs)
            for batch, white in self._white(samplers):
                white_error = errors.standard_normal((len(white.parts), users, 2 * samplers[0].dimension)).view(complex)
                for sampler in samplers:
                    received = sampler.own_channel_gains(white, white_error) * downlink.beam_power[sampler.bs, :, None]
                    wanted = np.einsum("dkk->dk", received).copy()
                    np.einsum("dkk->dk", received)[:] = 0
                    unwanted = received.sum(axis=1) + downlink.other_cells[0, sampler.bs] + 1
                    sums[batch, sampler.bs] += spectral_efficiency(wanted / unwanted).sum(axis=0)
                    slope[sampler.bs] -= (wanted / (unwanted * (unwanted + wanted))).sum(axis=0)
        shift = slope / (self.draws * np.log(2)) * (downlink.other_cells - downlink.other_cells[0])
        penalty = spectral_efficiency(data_symbols * downlink.own_cell).sum(axis=2) / data_symbols
        return np.maximum(_replicate_means(sums, sizes) + shift - penalty, 0)

    def _site_moments(self) -> Iterator[tuple[int, Array, Array, Array]]:
        """For each base station: gain and coupling of the normalised beams, and E‖v‖² before normalising."""
        sizes = self._batch_sizes()
        for samplers in self._groups():
            tallies = [_Tally(sizes) for _ in samplers]
            for batch, white in self._white(samplers):
                for sampler, tally in zip(samplers, tallies, strict=True):
                    tally.add(batch, sampler.block(white))
            for sampler, tally in zip(samplers, tallies, strict=True):
                mean_square, variance, norm, leakage = tally.means()
                scale = ratio(1, norm)
                gain, coupling = sampler.link_moments(mean_square * scale, variance * scale, leakage * scale[..., None])
                yield sampler.bs, gain, coupling, norm

    def _groups(self) -> Iterator[list[Sampler]]:
        """The samplers that work on the same white draws.

        Each moment is an expectation at one base station, so base stations need not be independent of each
        other. As many work together as fit in a fixed amount of memory.
        """
        scratch, room = Scratch(), GROUP_BYTES
        together: list[Sampler] = []
        for bs in range(self.sites.channel.cells):
            site = self.sites[bs]
            if isinstance(site, SharedSite):
                together.append(SharedSampler(site, self.precoder, self.unit_norm, scratch))
            else:
                together.append(DenseSampler(site, self.precoder, self.unit_norm, scratch))
            room -= site.nbytes
            if room < site.nbytes or bs == self.sites.channel.cells - 1:
                del site
                yield together
                together.clear()
                room = GROUP_BYTES

    def _white(self, samplers: list[Sampler]) -> Iterator[tuple[int, White]]:
        """Blocks of white noise that fit the cache, each with the number of its batch."""
        first = samplers[0]
        rng = self._generator(self.stream, first.bs)
        step = first.block_size
        for batch, size in enumerate(self._batch_sizes()):
            for start in range(0, size, step):
                shape = (min(step, size - start), self.sites.channel.pilots, 2, first.dimension)
                yield batch, White(rng.standard_normal(shape))

    def _generator(self, stream: int, bs: int) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64(np.random.SeedSequence(self.seed, spawn_key=(stream, bs))))

    def _batch_sizes(self) -> Array:
        batches = min(max(_BATCHES[0], self.draws // _LEAST_BATCH), _BATCHES[1], self.draws)
        return np.diff(np.arange(batches + 1) * self.draws // batches)


@dataclass(frozen=True)
class Downlink:
    """Mean received powers [replicate, cell, user].

    `own_cell` [replicate, cell, beam, user] is the interference of each own beam, the variance of the wanted
    one included. `beam_power` [cell, user] scales the sampler's beams to their transmit power.
    """

    signal: Array
    own_cell: Array
    other_cells: Array
    beam_power: Array

    def sinr(self) -> Array:
        return self.signal / (self.own_cell.sum(axis=2) + self.other_cells + 1)


class _Tally:
    """Sums over each batch. The signal is centred on its first value, so that its variance does not cancel."""

    def __init__(self, sizes: Array) -> None:
        self._sizes = sizes
        self._sums: list[Array] = []

    def add(self, batch: int, block: Block) -> None:
        if not self._sums:
            self._centre = block.signal[0].copy()
        deviation = block.signal - self._centre
        terms = (deviation.sum(axis=0), abs2(deviation).sum(axis=0), block.norm, block.leakage)
        if not self._sums:
            self._sums = [np.zeros((len(self._sizes), *term.shape), term.dtype) for term in terms]
        for total, term in zip(self._sums, terms, strict=True):
            total[batch] += term

    def means(self) -> tuple[Array, Array, Array, Array]:
        """|E signal|², Var signal, E‖v‖² and the mean leakage, for each replicate."""
        deviation, square, norm, leakage = (_replicate_means(total, self._sizes) for total in self._sums)
        return abs2(self._centre + deviation), np.maximum(square - abs2(deviation), 0), norm, leakage


def _replicate_means(sums: Array, sizes: Array) -> Array:
    """From sums [batch, ...] to the mean of all draws, followed by the mean without each batch."""
    keep = 1 - np.eye(len(sizes) + 1, len(sizes), k=-1)
    return np.tensordot(keep / (keep @ sizes)[:, None], sums, 1)


def spectral_efficiency(sinr: Array) -> Array:
    """log₂(1 + SINR), as in (4)."""
    return np.log1p(sinr) / np.log(2)


def standard_error(replicates: Array) -> Array:
    """The jackknife's standard error of `replicates[0]`."""
    return np.sqrt((len(replicates) - 2) * replicates[1:].var(axis=0))
