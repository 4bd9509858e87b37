"""Beams under per-link covariances.

Only the received pilots are drawn. The estimation error is independent of the beams, so it enters through
E|vᴴg|² = E|vᴴĝ|² + tr(Δ·E[vvᴴ]). Estimates are held as the rows ĝᴴ, and beams as the rows vᴴ.
"""

from functools import cached_property

import numpy as np

from mcarzf.model.arrays import Array, abs2, adjoint, ratio
from mcarzf.model.channels.estimation import DenseSite
from mcarzf.model.precoders import Precoder, bind_custom
from mcarzf.model.sampling.sums import Block, zero_forcing_refusal


class DenseSampler:
    def __init__(self, site: DenseSite, precoder: Precoder, unit_norm: bool) -> None:
        self.bs, self.dimension = site.bs, site.dimension
        self.draw_bytes = 4 * site.dimension * (len(site.gain) + site.dimension)
        self._site, self._kind, self._unit_norm = site, precoder.kind, unit_norm
        self._served = site.gain[site.own] > 0
        # The estimates are drawn times √weight, which saves weighting them in every draw.
        self._weight = np.ones(len(site.gain))
        if callable(precoder.kind):
            self._custom = bind_custom(precoder.kind, site, float(precoder.uplink_power[0]))
        else:
            weight, self._z = precoder.terms(site)
            self._weight = np.where(weight > 0, weight, 1)
        self._factor = site.factor * np.sqrt(self._weight / 2)[:, None, None]

    def block(self, white: Array) -> Block:
        site, users = self._site, np.arange(self._site.users)
        estimates = self._estimates(white)
        beams = self._beams(estimates)
        products = estimates @ adjoint(beams)
        signal = products[:, users + site.own.start, users]
        on_estimates = abs2(products).sum(axis=0).T
        on_estimates[users, users + site.own.start] = 0
        by_user = beams.swapaxes(0, 1)
        if np.isrealobj(site.error):
            by_user = np.concatenate([by_user.real, by_user.imag], axis=1)
        covariance = adjoint(by_user) @ by_user
        leakage = on_estimates / self._weight + site.error_power(covariance)
        return Block(signal, np.einsum("knn->k", covariance).real, leakage)

    def link_moments(self, mean_square: Array, variance: Array, leakage: Array) -> tuple[Array, Array]:
        own, users = self._site.own, np.arange(self._site.users)
        coupling = leakage.copy()
        coupling[..., users, users + own.start] += variance / self._weight[own]
        return mean_square / self._weight[own], coupling

    def own_channel_gains(self, white: Array, white_error: Array) -> Array:
        own = self._site.own
        estimates = self._estimates(white)
        errors = (white_error.swapaxes(0, 1) @ self._own_error_factor).swapaxes(0, 1)
        channels = estimates[:, own] / np.sqrt(self._weight[own, None]) + errors
        return abs2(self._beams(estimates) @ adjoint(channels))

    @cached_property
    def _own_error_factor(self) -> Array:
        values, vectors = np.linalg.eigh(self._site.error[self._site.own])
        return np.sqrt(np.maximum(values, 0) / 2)[:, :, None] * adjoint(vectors)

    @cached_property
    def _z_inverse(self) -> Array:
        return np.linalg.inv(self._z)

    def _estimates(self, white: Array) -> Array:
        """[draw, link, N]."""
        site, draws = self._site, len(white)
        estimates = np.empty((len(site.gain), draws, site.dimension), complex)
        by_pilot = white.swapaxes(0, 1)
        real = np.isrealobj(self._factor)
        if real:
            by_pilot = np.concatenate([by_pilot.real, by_pilot.imag], axis=1)
        for start in range(0, len(site.gain), site.users):
            links = slice(start, start + site.users)
            pilots = by_pilot[site.pilot[start] : site.pilot[start] + site.users]
            if real:
                parts = pilots @ self._factor[links]
                estimates[links].real, estimates[links].imag = parts[:, :draws], parts[:, draws:]
            else:
                np.matmul(pilots, self._factor[links], out=estimates[links])
        return estimates.swapaxes(0, 1)

    def _beams(self, estimates: Array) -> Array:
        """[draw, user, N], of unit norm if so asked."""
        own = estimates[:, self._site.own]
        if callable(self._kind):
            beams = self._custom(estimates.conj()).conj()
        elif self._kind == "mr":
            beams = own
        elif self._kind == "mca_rzf":
            beams = adjoint(np.linalg.solve(adjoint(estimates) @ estimates + self._z, adjoint(own)))
        elif self._kind == "zf":
            beams = self._zero_forcing(own)
        else:
            whitened = own @ self._z_inverse if self._kind == "s_mmse" else own
            beams = np.linalg.solve(whitened @ adjoint(own) + np.eye(self._site.users), whitened)
        scale = ratio(self._served, np.sqrt(abs2(beams).sum(axis=2))) if self._unit_norm else 1.0 * self._served
        return np.ascontiguousarray(beams * scale[..., None])

    def _zero_forcing(self, own: Array) -> Array:
        norm = np.sqrt(abs2(own).sum(axis=2, keepdims=True))
        unit = ratio(own, norm)
        try:
            inverse = np.linalg.inv(unit @ adjoint(unit) + np.diag(1.0 * ~self._served))
        except np.linalg.LinAlgError:
            raise zero_forcing_refusal(self.bs) from None
        if np.median(abs(inverse).max(axis=(1, 2))) > 1e12:
            raise zero_forcing_refusal(self.bs)
        return ratio(inverse @ unit, norm)
