"""Beams under shared correlation: one K×K inverse a draw, whatever the number of cells.

The rows of X are √c·x_t/√z for the pilots t that the precoder uses, with c_t = Σ weight·β² and z the diagonal
of Z. With G = XXᴴ and W = (G + I)⁻¹, the rows of WX/√z are the beams, and WG = I − W holds their products
with X. The estimation errors and the unused pilots are independent of the beams, so they are never drawn.

A unit-norm beam does not depend on the length r of its own pilot's white noise, so its signal is r times an
independent factor. Only that factor is sampled; the moments of r are those of a chi variable.
"""

import math

import numpy as np

from mcarzf.model.arrays import Array, abs2, adjoint, ratio, to_complex
from mcarzf.model.channels.estimation import SharedSite
from mcarzf.model.precoders import Precoder
from mcarzf.model.sampling.linear import Scratch, hermitian_from_sum, invert_cholesky
from mcarzf.model.sampling.sums import Block, White

_BLOCK_BYTES = 2**20


class SharedSampler:
    def __init__(self, site: SharedSite, precoder: Precoder, unit_norm: bool, scratch: Scratch) -> None:
        self.bs, self.dimension, self._scratch = site.bs, site.dimension, scratch
        self.block_size = max(1, _BLOCK_BYTES // (16 * site.pilots * (site.dimension + site.pilots)))
        self._site, self._kind, self._unit_norm = site, precoder.kind, unit_norm
        weight, self._z = precoder.terms(site)
        self._own_pilot = site.pilot[site.own]
        self._served = 1.0 * (site.gain[site.own] > 0)
        self._c = site.by_pilot(weight * site.gain**2)
        if self._kind in ("mr", "zf"):
            self._c[self._own_pilot] = self._served / site.phi[self._own_pilot].sum(axis=1)
        # The own pilots come first. One without a user behind it is a row of zeros.
        self._drawn = np.concatenate([self._own_pilot, np.setdiff1d(np.flatnonzero(self._c), self._own_pilot)])
        self._in_order = np.array_equal(self._drawn, np.arange(site.pilots))
        deviation = np.sqrt(self._c[self._drawn, None] * site.phi[self._drawn] / (2 * self._z))
        self._scale = np.stack([deviation, deviation], axis=1)
        self._half_scale = self._scale / 2
        self._ridge = 1 - self._served if self._kind == "zf" else 1.0
        self._norm_weight = np.tile(1 / self._z, 2)
        self._projection = np.tile((np.vstack([site.phi, site.chi]) / self._z).T, (2, 1))

    def block(self, white: White) -> Block:
        beams, signal, products = self._beams(white)
        energy = np.square(beams, out=beams).reshape(*signal.shape, -1)
        norm = energy @ self._norm_weight
        if self._unit_norm:
            weight = ratio(self._served, norm)
            signal = signal * np.sqrt(weight) / white.radius[:, self._own_pilot]
        else:
            weight = np.broadcast_to(self._served, norm.shape)
            signal = signal * weight
        over_draws = np.ascontiguousarray(weight.T)[:, None, :]
        squares = np.square(products.view(float), out=self._scratch("factor", products.shape, complex).view(float))
        crosstalk = (over_draws @ squares.swapaxes(0, 1))[:, 0]
        spread = (over_draws @ energy.swapaxes(0, 1))[:, 0] @ self._projection
        return Block(signal, (norm * weight).sum(axis=0), np.concatenate([crosstalk, spread], axis=1))

    def link_moments(self, mean_square: Array, variance: Array, leakage: Array) -> tuple[Array, Array]:
        site, users = self._site, np.arange(self._site.users)
        if self._unit_norm:
            n = self.dimension
            chi_mean_square = 2 * math.exp(2 * (math.lgamma(n + 0.5) - math.lgamma(n)))
            variance = 2 * n * variance + (2 * n - chi_mean_square) * mean_square
            mean_square = chi_mean_square * mean_square
        parts, on_phi, on_chi = np.split(leakage, [-2 * site.pilots, -site.pilots], axis=-1)
        crosstalk = parts[..., ::2] + parts[..., 1::2]
        crosstalk[..., users, users] = mean_square + variance
        on_pilot = on_phi.copy()
        used = self._c[self._drawn] > 0
        on_pilot[..., self._drawn[used]] = crosstalk[..., used] / self._c[self._drawn[used]]
        coupling = site.gain**2 * on_pilot[..., site.pilot]
        to_own = ratio(site.gain[site.own] ** 2, self._c[self._own_pilot])
        coupling[..., users, users + site.own.start] = to_own * variance
        return to_own * mean_square, coupling + site.error_power_from(on_phi, on_chi)

    def own_channel_gains(self, white: White, white_error: Array) -> Array:
        site = self._site
        beams = to_complex(self._beams(white)[0], axis=2) / np.sqrt(self._z) * self._served[:, None]
        deviation = site.gain[site.own, None] * np.sqrt(site.phi[self._own_pilot] / 2)
        estimates = to_complex(white.parts[:, self._own_pilot], axis=2) * deviation
        gains = abs2(beams @ adjoint(estimates + white_error * np.sqrt(site.own_error() / 2)))
        return ratio(gains, abs2(beams).sum(axis=2, keepdims=True)) if self._unit_norm else gains

    def _beams(self, white: White) -> tuple[Array, Array, Array]:
        """WX [draw, user, part, N], the diagonal of WG, and WG up to sign, conjugation and diagonal."""
        scratch, users = self._scratch, self._site.users
        draws, pilots = len(white.parts), len(self._drawn)
        square, drawn = (draws, pilots, pilots), slice(None) if self._in_order else self._drawn
        x = np.multiply(white.parts[:, drawn], self._scale, out=scratch("x", (draws, *self._scale.shape)))
        turned = np.multiply(white.turned[:, drawn], self._half_scale, out=scratch("beams", x.shape))
        rows = x.reshape(draws, pilots, -1)
        both = np.matmul(turned.reshape(rows.shape), rows.swapaxes(1, 2), out=scratch("both", square))
        gram = hermitian_from_sum(both, scratch("gram", square, complex))  # the conjugate of G
        diagonal = gram.real.reshape(draws, -1)[:, :: pilots + 1]
        if self._kind == "mr":
            return x, diagonal, gram
        diagonal += self._ridge
        factor = invert_cholesky(gram)
        left = np.conjugate(factor[:, :, :users], out=scratch("factor", (draws, pilots, users), complex))
        # Read as real numbers, the rows of conj(W) and i·conj(W) give the real and imaginary parts of WX.
        mixer = scratch("mixer", (draws, users, 2, pilots), complex)
        inverse = np.matmul(left.swapaxes(1, 2), factor, out=mixer[:, :, 0])
        np.multiply(inverse, 1j, out=mixer[:, :, 1])
        beams = scratch("beams", (draws, users, 2, self.dimension))
        np.matmul(
            mixer.view(float).reshape(draws, 2 * users, -1),
            x.reshape(draws, 2 * pilots, -1),
            out=beams.reshape(draws, 2 * users, -1),
        )
        if self._kind == "zf":
            return beams, np.ones((draws, users)), np.zeros_like(inverse)
        signal = 1 - inverse.diagonal(axis1=1, axis2=2).real
        if signal.min() < 1e-6:  # 1 − W has lost its digits
            signal = np.where(signal < 1e-6, np.vecdot(beams.reshape(draws, users, -1), rows[:, :users]), signal)
        return beams, signal, inverse
