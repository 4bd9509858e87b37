"""Beams under shared correlation: one K×K inverse a draw, whatever the number of cells.

The rows of X are √c·x_t/√z for the pilots t that the precoder uses, with c_t = Σ weight·β² and z the diagonal
of Z. With G = XXᴴ and W = (G + I)⁻¹, the rows of WX/√z are the beams, and WG = I − W holds their products
with X. The estimation errors and the unused pilots are independent of the beams, so they are never drawn.
"""

import numpy as np

from mcarzf.model.arrays import Array, abs2, adjoint, ratio
from mcarzf.model.channels.estimation import SharedSite
from mcarzf.model.precoders import Precoder
from mcarzf.model.sampling.sums import Block


class SharedSampler:
    def __init__(self, site: SharedSite, precoder: Precoder, unit_norm: bool) -> None:
        self.bs, self.dimension = site.bs, site.dimension
        self.draw_bytes = 16 * site.pilots * (site.dimension + site.pilots)
        self._site, self._kind, self._unit_norm = site, precoder.kind, unit_norm
        weight, self._z = precoder.terms(site)
        self._own_pilot = site.pilot[site.own]
        self._served = site.gain[site.own] > 0
        self._c = site.by_pilot(weight * site.gain**2)
        if self._kind in ("mr", "zf"):
            self._c[self._own_pilot] = self._served / site.phi[self._own_pilot].sum(axis=1)
        # The own pilots come first. One without a user behind it is a row of zeros.
        self._drawn = np.concatenate([self._own_pilot, np.setdiff1d(np.flatnonzero(self._c), self._own_pilot)])
        self._in_order = np.array_equal(self._drawn, np.arange(site.pilots))
        self._variance = self._c[self._drawn, None] * site.phi[self._drawn] / self._z
        self._scale = np.repeat(np.sqrt(self._variance / 2), 2, axis=1)
        self._diagonal = np.arange(len(self._drawn))
        self._ridge = 1.0 * ~self._served if self._kind == "zf" else 1.0
        self._norm_weight = np.repeat(1 / self._z, 2)
        self._projection = np.repeat((np.vstack([site.phi, site.chi]) / self._z).T, 2, axis=0)

    def block(self, white: Array) -> Block:
        beams, signal, products = self._beams(white)
        energy = np.square(beams.view(float), out=beams.view(float))
        norm = energy @ self._norm_weight
        weight = ratio(self._served, norm) if self._unit_norm else np.broadcast_to(1.0 * self._served, norm.shape)
        over_draws = np.ascontiguousarray(weight.T)[:, None, :]
        crosstalk = (over_draws @ abs2(products).swapaxes(0, 1))[:, 0]
        np.fill_diagonal(crosstalk, 0)
        spread = (over_draws @ energy.swapaxes(0, 1))[:, 0] @ self._projection
        return Block(signal * np.sqrt(weight), (norm * weight).sum(axis=0), np.hstack([crosstalk, spread]))

    def link_moments(self, mean_square: Array, variance: Array, leakage: Array) -> tuple[Array, Array]:
        site, users = self._site, np.arange(self._site.users)
        crosstalk, on_phi, on_chi = np.split(leakage, [len(self._drawn), len(self._drawn) + site.pilots], axis=-1)
        crosstalk = crosstalk.copy()
        crosstalk[..., users, users] = mean_square + variance
        on_pilot = on_phi.copy()
        used = self._c[self._drawn] > 0
        on_pilot[..., self._drawn[used]] = crosstalk[..., used] / self._c[self._drawn[used]]
        coupling = site.gain**2 * on_pilot[..., site.pilot]
        to_own = ratio(site.gain[site.own] ** 2, self._c[self._own_pilot])
        coupling[..., users, users + site.own.start] = to_own * variance
        return to_own * mean_square, coupling + site.error_power_from(on_phi, on_chi)

    def own_channel_gains(self, white: Array, white_error: Array) -> Array:
        site = self._site
        beams = self._beams(white)[0] / np.sqrt(self._z) * self._served[:, None]
        estimates = white[:, self._own_pilot] * (site.gain[site.own, None] * np.sqrt(site.phi[self._own_pilot] / 2))
        gains = abs2(beams @ adjoint(estimates + white_error * np.sqrt(site.own_error() / 2)))
        return ratio(gains, abs2(beams).sum(axis=2, keepdims=True)) if self._unit_norm else gains

    def _beams(self, white: Array) -> tuple[Array, Array, Array]:
        """WX [draw, user, N], the diagonal of WG, and WG up to sign and diagonal."""
        users, diagonal = self._site.users, self._diagonal
        x = ((white if self._in_order else white[:, self._drawn]).view(float) * self._scale).view(complex)
        gram = x @ adjoint(x)
        power = gram[:, diagonal, diagonal].real
        if self._kind == "mr":
            return x, power, gram
        gram[:, diagonal, diagonal] += self._ridge
        inverse = np.linalg.inv(gram)[:, :users]
        if self._kind == "zf":
            return inverse @ x, np.ones_like(power), np.zeros(inverse.shape)
        signal = 1 - inverse[:, diagonal[:users], diagonal[:users]].real
        if signal.min() < 1e-6:  # 1 − W has lost its digits
            gram[:, diagonal, diagonal] = power
            direct = np.einsum("dqt,dtq->dq", inverse, gram[:, :, :users]).real
            signal = np.where(signal < 1e-6, direct, signal)
        return inverse @ x, signal, inverse
