"""Beams under shared correlation: one inverse a draw, of the order of the pilots, whatever the number of users.

The rows of X are √c·x_t/√z for the pilots t that the precoder uses, with c_t = Σ weight·β² and z the diagonal
of Z. With G = XXᴴ and W = (G + I)⁻¹, the rows of WX/√z are the beams, and WG = I − W holds their products
with X. Own users on one pilot have the same beam. The estimation errors and the unused pilots are independent
of the beams, so they are never drawn.

A unit-norm beam does not depend on the length r of its own pilot's white noise, so its signal is r times an
independent factor. Only that factor is sampled; the moments of r are those of a chi variable.
"""

import math
from typing import NamedTuple

import numpy as np

from mcarzf.model.arrays import Array, abs2, adjoint, ratio
from mcarzf.model.channels.estimation import SharedSite
from mcarzf.model.precoders import Beams
from mcarzf.model.sampling import kernels
from mcarzf.model.sampling.sampler import Block, White

_BLOCK_BYTES = 2**20
_WEIGHTLESS = 1e-12  # E‖row‖² of an own pilot without weight: too little to bend the other beams
_CANCELLED = 1e-6  # below this, 1 − W has lost too many digits


class _Solution(NamedTuple):
    """WX; the diagonal of WG; and WG off its diagonal, up to sign."""

    directions: Array
    signal: Array
    crosstalk: Array


class SharedSampler:
    def __init__(self, site: SharedSite, beams: Beams) -> None:
        self.site, self._unit_norm = site, beams.settings.unit_norm
        self.block_size = max(1, _BLOCK_BYTES // (16 * site.pilots.count * (site.dimension + site.pilots.count)))
        self._own_pilots, self.beam_of = np.unique(site.pilots.of[site.own], return_inverse=True)
        self._heard = np.bincount(self.beam_of, site.audible) > 0
        weight, self._z = beams.terms(site)
        c = site.pilots.total(weight * site.gain**2)
        self._solve = self._nulling if beams.precoder.nulls else self._regularised if c.any() else self._matched
        # The own pilots come first. One on which no own user is heard may be a row of zeros.
        self._drawn = np.concatenate([self._own_pilots, np.setdiff1d(np.flatnonzero(c), self._own_pilots)])
        unit_rows = self._heard / (site.phi[self._own_pilots] / self._z).sum(axis=1)
        if self._solve == self._regularised:
            c[self._own_pilots] = np.where(c[self._own_pilots] > 0, c[self._own_pilots], _WEIGHTLESS * unit_rows)
        else:  # the scale of the rows does not matter
            c[self._own_pilots] = unit_rows
        self._c = c[self._drawn]
        self._deviation = np.sqrt(self._c[:, None] * site.phi[self._drawn] / (2 * self._z)).repeat(2, axis=1)
        self._in_order = np.array_equal(self._drawn, np.arange(site.pilots.count))
        # From the squared real and imaginary parts of a row of WX to ‖v‖², and to φᵀ|v|² and χᵀ|v|² of every pilot.
        self._to_norm = (1 / self._z).repeat(2)
        self._to_spread = (np.vstack([site.phi, site.chi]) / self._z).T.repeat(2, axis=0)

    def block(self, white: White) -> Block:
        directions, signal, crosstalk = self._solve(self._rows(white))
        squares = np.square(directions.view(float), out=directions.view(float))
        norm = squares @ self._to_norm
        if self._unit_norm:
            weight = ratio(1.0, norm)
            signal = signal * np.sqrt(weight) / white.radius[:, self._own_pilots]
        else:
            weight = np.ones_like(norm)
        spread = kernels.weighted_sum(squares, weight) @ self._to_spread
        return Block(
            signal, (norm * weight).sum(axis=0), np.hstack([kernels.sum_of_squares(crosstalk, weight), spread])
        )

    def link_moments(self, mean_square: Array, variance: Array, leakage: Array) -> tuple[Array, Array]:
        site, beams = self.site, np.arange(len(self._own_pilots))
        if self._unit_norm:
            mean_square, variance = _times_radius(mean_square, variance, site.dimension)
        crosstalk, on_phi, on_chi = np.split(leakage, [len(self._drawn), -site.pilots.count], axis=-1)
        crosstalk[..., beams, beams] = mean_square + variance
        on_pilot = on_phi.copy()  # E|vᴴx_t|², which is φ_tᵀE|v|² for a pilot that is independent of the beams
        used = self._c > 0
        on_pilot[..., self._drawn[used]] = crosstalk[..., used] / self._c[used]
        on_pilot, on_phi, on_chi = (values[..., self.beam_of, :] for values in (on_pilot, on_phi, on_chi))
        coupling = site.gain**2 * on_pilot[..., site.pilots.of]
        to_own = ratio(site.gain[site.own] ** 2, self._c[self.beam_of])
        coupling[..., np.arange(len(site.own)), site.own] = to_own * variance[..., self.beam_of]
        coupling += site.error_power_from(on_phi, on_chi)
        return to_own * mean_square[..., self.beam_of], coupling * site.audible[:, None]

    def own_products(self, white: White, white_error: Array) -> Array:
        site, pilot = self.site, self._own_pilots[self.beam_of]
        beams = self._solve(self._rows(white)).directions / np.sqrt(self._z)
        if self._unit_norm:
            beams = ratio(beams, np.sqrt(abs2(beams).sum(axis=2, keepdims=True)))
        estimates = white.values[:, pilot] * (site.gain[site.own, None] * np.sqrt(site.phi[pilot] / 2))
        channels = estimates + white_error * np.sqrt(site.own_error() / 2)
        return (beams @ adjoint(channels))[:, self.beam_of] * site.audible[:, None]

    def _rows(self, white: White) -> Array:
        """X."""
        noise = white.values if self._in_order else white.values.take(self._drawn, axis=1)
        return (noise.view(float) * self._deviation).view(complex)

    def _matched(self, x: Array) -> _Solution:
        """Without weights, W = I."""
        gram = kernels.gram(x)
        return _Solution(x, kernels.diagonal(gram), gram)

    def _nulling(self, x: Array) -> _Solution:
        """With infinite weights, W = G⁻¹ and WG = I."""
        gram = kernels.gram(x)
        kernels.diagonal(gram)[:, : len(self._heard)] += ~self._heard
        w = kernels.invert(gram, len(self._heard))
        return _Solution(w @ x, np.ones(w.shape[:2]), np.zeros_like(w))

    def _regularised(self, x: Array) -> _Solution:
        gram = kernels.gram(x)
        kernels.diagonal(gram)[:] += 1
        w = kernels.invert(gram, len(self._heard))
        directions, signal = w @ x, 1 - kernels.diagonal(w)
        if signal.min() < _CANCELLED:
            direct = np.vecdot(x[:, : len(self._heard)], directions).real
            signal = np.where(signal < _CANCELLED, direct, signal)
        return _Solution(directions, signal, w)


def _times_radius(mean_square: Array, variance: Array, n: int) -> tuple[Array, Array]:
    """|E rs|² and Var rs from those of s, for an independent chi variable r of 2n degrees of freedom."""
    chi_mean_square = 2 * math.exp(2 * (math.lgamma(n + 0.5) - math.lgamma(n)))
    return chi_mean_square * mean_square, 2 * n * variance + (2 * n - chi_mean_square) * mean_square
