"""Beams under per-link covariances.

Only the received pilots are drawn. The estimation error is independent of the beams, so it enters through
E|vᴴg|² = E|vᴴĝ|² + tr(Δ·E[vvᴴ]).
"""

import math

import numpy as np

from mcarzf.model.arrays import Array, ratio
from mcarzf.model.kernels import stacks
from mcarzf.model.limits import LANES, PENDING_BYTES
from mcarzf.model.moments import SiteMoments
from mcarzf.model.precoders import Beams
from mcarzf.model.sampling.batches import Batches
from mcarzf.model.sampling.directions import former
from mcarzf.model.sampling.precision import UNBOUNDED, Rounding
from mcarzf.model.sampling.receivers import DenseReceiver
from mcarzf.model.sampling.sampler import Formed, Receive, Sampler


class DenseSampler(Sampler):
    """`snr` is the mean power with which the beams will be used."""

    receiver: DenseReceiver

    def __init__(self, receiver: DenseReceiver, beams: Beams, snr: float) -> None:
        site = self._site = receiver.site
        super().__init__(receiver, site, beams, np.arange(len(site.own)), len(site.gain))
        self._directions, self._size, solving = former(receiver, beams)
        self._scale: Array | None = None
        group_bytes = 16 * LANES * len(site.own) * site.dimension
        groups = max(receiver.step // LANES, PENDING_BYTES // group_bytes)
        self._pending, self._waiting = stacks.empty(groups, len(site.own), site.dimension, stacks.DOUBLE), 0
        self._on_errors = np.zeros_like(self._products)
        self.nbytes += self._on_errors.nbytes + self._pending.nbytes
        # A rounded product fills a null with the amplitude u·‖ĝ‖·√p, beside noise of amplitude 1.
        filling = math.sqrt(receiver.known.energy.max() * max(snr, beams.uplink_power.max()))
        self.rounding = Rounding(solving.per_draw + filling + math.sqrt(site.dimension), solving.constants)

    def _form(self) -> Formed:
        directions = self._directions(self.real)
        if self._scale is None:  # to a length of about 1, which single precision has the range for
            self._scale = ratio(1, abs(directions[0]).max(axis=(1, 2, 3)).astype(float))[:, None]
            self._scale[self._scale == 0] = 1
        beams = stacks.in_precision(stacks.scaled_rows(directions, self.beam_of, self._scale), self.real)
        products = stacks.times_adjoint(beams, self.receiver.rows(self.receiver.known, True, self.real))
        signal = self._take_signal(products, self._site.own)
        return Formed(beams, products, stacks.row_products(beams, beams), signal)

    def _add_beams(self, beams: Array, weight: Array) -> None:
        """The traces cost as much for one draw as for many, so the beams wait, in double precision."""
        if self._waiting + len(beams) > len(self._pending):
            self._add_pending()
        stacks.weigh(beams, np.sqrt(weight), self._pending[self._waiting : self._waiting + len(beams)])
        self._waiting += len(beams)

    def _add_pending(self) -> None:
        """tr(Δ·Σvvᴴ) for each beam, user and lane."""
        step = max(1, PENDING_BYTES // (8 * LANES * self._site.dimension**2))
        for beams in (slice(first, first + step) for first in range(0, len(self.beam_of), step)):
            sums = stacks.outer_sums(self._pending[: self._waiting, beams])
            self._on_errors[beams] += self._site.error_power_from(np.moveaxis(sums, 0, 2)).swapaxes(0, 1)
        self._waiting = 0

    def uplink(self, power: Array) -> Receive:
        load, errors = power * self.receiver.known.energy, np.tensordot(power, self._site.error, 1)
        return lambda formed: formed.uplink_powers(self._site.own, load, stacks.times_fixed(formed.beams, errors))

    def _on_own_channels(self, beams: Array) -> Array:
        return stacks.times_adjoint(stacks.in_precision(beams, stacks.DOUBLE), self.receiver.own_channels())

    def _link_moments(self, batches: Batches, square: Array, variance: Array) -> tuple[Array, Array]:
        self._add_pending()
        own, energy, products = self._site.own, self.receiver.known.energy, batches.means(self._products)
        products[:, self.beam_of, own] = variance
        return square * energy[own], products * energy + np.maximum(batches.means(self._on_errors), 0)


class LocalSampler(DenseSampler):
    """Vectors that will be joined with other base stations', which takes their true size and their mean products."""

    def __init__(self, receiver: DenseReceiver, beams: Beams, snr: float) -> None:
        super().__init__(receiver, beams, snr)
        self.rounding, self._sums = UNBOUNDED, np.zeros((1, *self._products.shape[:2], 2, LANES))

    def _form(self) -> Formed:
        formed = super()._form()
        self._sums += formed.products[:-1].sum(axis=0) + formed.products[-1] * self.receiver.white.present[-1]
        return formed

    def moments(self, batches: Batches) -> SiteMoments:
        assert self._scale is not None
        moments, site = super().moments(batches), self._site
        mean = batches.means(stacks.entries(self._sums, slice(None), slice(None))[0])
        mean *= site.coherent.of[site.own, None] == site.coherent.of
        mean[:, self.beam_of, site.own] = self._signal.mean_and_variance(batches)[0]
        mean *= np.sqrt(ratio(self.receiver.known.energy, moments.norm[..., None]))
        return moments._replace(norm=moments.norm * (self._size / self._scale[:, 0]) ** 2, mean=mean)
