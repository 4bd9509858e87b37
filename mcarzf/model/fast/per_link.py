"""The per-link engine's samplers, for beams that one base station forms.

Only the received pilots are drawn. The estimation error is independent of the beams, so it enters through
E|vᴴh|² = E|vᴴĥ|² + tr(Δ·E[vvᴴ]).
"""

import math

import numpy as np

from mcarzf.model.arrays import Array, ratio
from mcarzf.model.batches import Batches
from mcarzf.model.beamformers.precoders import Beams
from mcarzf.model.engine import UplinkTerms
from mcarzf.model.fast.directions import beamformer
from mcarzf.model.fast.estimates import PerLinkSource
from mcarzf.model.fast.kernels import stacks
from mcarzf.model.fast.precision import UNBOUNDED, Rounding
from mcarzf.model.fast.sampler import BeamStacks, CoherentSums, Combining, Sampler, terms_by_user
from mcarzf.model.limits import LANES, PENDING_BYTES
from mcarzf.model.moments import BeamMoments


class PerLinkSampler(Sampler):
    """`snr` is the mean power with which the beams will be used."""

    source: PerLinkSource

    def __init__(self, source: PerLinkSource, beams: Beams, snr: float) -> None:
        stats = self._stats = source.stats
        super().__init__(source, stats, beams, np.arange(len(stats.served)), stats.has_gain, len(stats.gain))
        self._directions, self._size, solving = beamformer(source, beams)
        self._scale: Array | None = None
        whole_beams = not stats.trained.cooperative
        self._coherent_sums = CoherentSums(stats.trained.coherent_pairs(stats.served)) if whole_beams else None
        group_bytes = 16 * LANES * len(stats.served) * stats.dimension
        groups = max(source.step // LANES, PENDING_BYTES // group_bytes)
        self._pending, self._waiting = stacks.empty(groups, len(stats.served), stats.dimension, stacks.DOUBLE), 0
        self._on_errors = np.zeros_like(self._products)
        self.nbytes += self._on_errors.nbytes + self._pending.nbytes
        # A rounded product fills a null with the amplitude u·‖ĥ‖·√p, beside noise of amplitude 1.
        filling = math.sqrt(source.lmmse.energy.max() * max(snr, beams.uplink_power.max()))
        self.rounding = Rounding(solving.per_draw + filling + math.sqrt(stats.dimension), solving.constants)

    def _form(self) -> BeamStacks:
        directions = self._directions(self.real)
        if self._scale is None:  # to a length of about 1, which single precision has the range for
            self._scale = ratio(1, abs(directions[0]).max(axis=(1, 2, 3)).astype(float))[:, None]
            self._scale[self._scale == 0] = 1
        beams = stacks.in_precision(stacks.scaled_rows(directions, self.beam_of, self._scale), self.real)
        products = stacks.times_adjoint(beams, self.source.rows(self.source.lmmse, True, self.real))
        signal = self._take_signal(products, self._stats.served)
        return BeamStacks(beams, products, stacks.row_products(beams, beams), signal)

    def _coherent(self, gain: Array, scale: Array, draws: int) -> Array | None:
        sums = self._coherent_sums
        return None if sums is None else sums.squared_means(draws) * scale[:, None] * self.source.lmmse.energy

    def _add_beams(self, block: BeamStacks, weight: Array) -> None:
        """The traces cost as much for one draw as for many, so the beams wait, in double precision."""
        beams = block.beams
        if self._coherent_sums is not None:
            self._coherent_sums.add(block.products, weight)
        if self._waiting + len(beams) > len(self._pending):
            self._add_pending()
        stacks.weigh(beams, np.sqrt(weight), self._pending[self._waiting : self._waiting + len(beams)])
        self._waiting += len(beams)

    def _add_pending(self) -> None:
        """tr(Δ·Σvvᴴ) for each beam, user and lane."""
        step = max(1, PENDING_BYTES // (8 * LANES * self._stats.dimension**2))
        for beams in (slice(first, first + step) for first in range(0, len(self.beam_of), step)):
            sums = stacks.outer_sums(self._pending[: self._waiting, beams])
            self._on_errors[beams] += self._stats.error_power_from(np.moveaxis(sums, 0, 2)).swapaxes(0, 1)
        self._waiting = 0

    def _combining(self, power: Array) -> Combining:
        load, errors = power * self.source.lmmse.energy, np.tensordot(power, self._stats.error, 1)

        def terms(block: BeamStacks) -> UplinkTerms:
            on_errors = stacks.row_products(stacks.times_fixed(block.beams, errors), block.beams)
            return terms_by_user(block, self._stats.served, load, on_errors)

        return terms

    def _on_served_channels(self, beams: Array) -> Array:
        return stacks.times_adjoint(stacks.in_precision(beams, stacks.DOUBLE), self.source.served_channels())

    def _link_moments(self, batches: Batches, square: Array, variance: Array) -> tuple[Array, Array]:
        self._add_pending()
        served, energy, products = self._stats.served, self.source.lmmse.energy, batches.means(self._products)
        products[:, self.beam_of, served] = variance
        return square * energy[served], products * energy + np.maximum(batches.means(self._on_errors), 0)


class LocalSampler(PerLinkSampler):
    """Vectors that will be joined with other base stations', which takes their true size and their mean products."""

    def __init__(self, source: PerLinkSource, beams: Beams, snr: float) -> None:
        super().__init__(source, beams, snr)
        self.rounding, self._sums = UNBOUNDED, np.zeros((1, *self._products.shape[:2], 2, LANES))

    def _form(self) -> BeamStacks:
        block = super()._form()
        self._sums += block.products[:-1].sum(axis=0) + block.products[-1] * self.source.normals.present[-1]
        return block

    def moments(self, batches: Batches) -> BeamMoments:
        assert self._scale is not None
        moments, stats = super().moments(batches), self._stats
        mean = batches.means(stacks.entries(self._sums, slice(None), slice(None))[0])
        mean[:, self.beam_of, stats.served] = self._signal.mean_and_variance(batches)[0]
        mean *= np.sqrt(ratio(self.source.lmmse.energy, moments.norm[..., None]))
        return moments._replace(norm=moments.norm * (self._size / self._scale[:, 0]) ** 2, mean=mean)
