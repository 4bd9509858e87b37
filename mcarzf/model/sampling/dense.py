"""Beams under per-link covariances.

Only the received pilots are drawn. The estimation error is independent of the beams, so it enters through
E|vᴴg|² = E|vᴴĝ|² + tr(Δ·E[vvᴴ]). Estimates are held as the rows ĝᴴ, with the users of one pilot next to each
other, and beams as the rows vᴴ.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mcarzf.model.arrays import Array, adjoint, ratio
from mcarzf.model.channels.estimation import DenseSite
from mcarzf.model.precoders import Beams
from mcarzf.model.sampling import kernels
from mcarzf.model.sampling.directions import former
from mcarzf.model.sampling.sampler import Block, White

_BLOCK_BYTES = 2**24  # long blocks spread the cost of reading the covariances
_SLICE_BYTES = 2**20  # short slices of a block stay in the cache


class DenseSampler:
    def __init__(self, site: DenseSite, beams: Beams, user_shape: tuple[int, ...]) -> None:
        self.site, self._unit_norm = site, beams.settings.unit_norm
        self._draw_bytes = 16 * site.dimension * len(site.gain)
        self.block_size = min(256, max(8, _BLOCK_BYTES // self._draw_bytes))
        self.beam_of = np.arange(len(site.own))
        self._row_of = np.argsort(site.pilots.order)
        self._directions, self._scale = former(site, beams, self._row_of, user_shape)
        self._estimate = kernels.Colouring(site.factor, np.sqrt(self._scale / 2), site.pilots.users)

    def block(self, white: White) -> Block:
        site, own_rows = self.site, self._row_of[self.site.own]
        signal = np.empty((len(white.parts), len(site.own)), complex)
        all_beams = np.empty((*signal.shape, site.dimension), complex)
        on_estimates = np.zeros((len(site.gain), len(site.own)))
        for draws, estimates, beams in self._slices(white):
            products = kernels.inner_products(estimates, beams)
            signal[draws], all_beams[draws] = products[:, own_rows, self.beam_of], beams
            on_estimates += kernels.sum_of_squares(products)
        on_estimates[own_rows, self.beam_of] = 0  # that is the signal
        covariance = kernels.covariance_sums(all_beams, real_part=np.isrealobj(site.error))
        leakage = on_estimates[self._row_of].T / self._scale + site.error_power(covariance)
        return Block(signal, np.einsum("knn->k", covariance).real, leakage)

    def link_moments(self, mean_square: Array, variance: Array, leakage: Array) -> tuple[Array, Array]:
        own = self.site.own
        leakage[..., self.beam_of, own] += variance / self._scale[own]
        return mean_square / self._scale[own], leakage

    def own_products(self, white: White, white_error: Array) -> Array:
        own = self.site.own
        errors = (white_error.swapaxes(0, 1) @ self._own_error_factor).swapaxes(0, 1)
        products = []
        for draws, estimates, beams in self._slices(white):
            unscaled = kernels.to_complex(estimates[:, self._row_of[own]]) / np.sqrt(self._scale[own, None])
            products.append(beams @ adjoint(unscaled + errors[draws]))
        return np.concatenate(products)

    @cached_property
    def _own_error_factor(self) -> Array:
        values, vectors = np.linalg.eigh(self.site.error[self.site.own])
        return np.sqrt(np.maximum(values, 0) / 2)[:, :, None] * adjoint(vectors)

    def _slices(self, white: White) -> Iterator[tuple[slice, Array, Array]]:
        """Runs of draws, with their planar estimates and their beams [draw, own, N]."""
        estimates, audible = self._estimate(white.parts), self.site.audible
        step = max(1, _SLICE_BYTES // self._draw_bytes)
        for start in range(0, len(estimates), step):
            draws = slice(start, start + step)
            beams = self._directions(estimates[draws])
            scale = ratio(audible, np.sqrt(np.vecdot(beams, beams).real)) if self._unit_norm else audible
            yield draws, estimates[draws], beams * scale[..., None]
