"""Beams under per-link covariances.

Only the received pilots are drawn. The estimation error is independent of the beams, so it enters through
E|vᴴg|² = E|vᴴĝ|² + tr(Δ·E[vvᴴ]). Estimates are held as the rows ĝᴴ, and beams as the rows vᴴ.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mcarzf.model.arrays import Array, abs2, adjoint, ratio, to_complex
from mcarzf.model.channels.estimation import DenseSite
from mcarzf.model.precoders import Precoder, bind_custom
from mcarzf.model.sampling.linear import Scratch, divide_positive, hermitian_from_sum
from mcarzf.model.sampling.sums import Block, White

_BLOCK_BYTES = 2**24  # long blocks spread the cost of reading the covariances
_SLICE_BYTES = 2**20  # short slices of a block stay in the cache


class DenseSampler:
    def __init__(self, site: DenseSite, precoder: Precoder, unit_norm: bool, scratch: Scratch) -> None:
        self.bs, self.dimension, self._scratch = site.bs, site.dimension, scratch
        self._draw_bytes = 16 * site.dimension * len(site.gain)
        self.block_size = min(256, max(8, _BLOCK_BYTES // self._draw_bytes))
        self._site, self._kind, self._unit_norm = site, precoder.kind, unit_norm
        self._served = 1.0 * (site.gain[site.own] > 0)
        # The estimates are drawn times √weight, which saves weighting them in every draw.
        self._weight = np.ones(len(site.gain))
        if callable(precoder.kind):
            self._custom = bind_custom(precoder.kind, site, float(precoder.uplink_power[0]))
        else:
            weight, self._z = precoder.terms(site)
            self._weight = np.where(weight > 0, weight, 1)
        self._real = np.isrealobj(site.factor)
        factor = site.factor if self._real else np.concatenate([site.factor.real, site.factor.imag], axis=1)
        self._factor = factor * np.sqrt(self._weight / 2)[:, None, None]

    def block(self, white: White) -> Block:
        site, users = self._site, np.arange(self._site.users)
        draws, own_links = len(white.parts), users + site.own.start
        signal = np.empty((draws, site.users), complex)
        all_beams = self._scratch("beams", (draws, site.dimension, site.users), complex)
        on_estimates = np.zeros(len(site.gain) * site.users * 2)
        for part, estimates, beams in self._slices(white):
            np.conjugate(beams.swapaxes(1, 2), out=all_beams[part])
            halves = (estimates.reshape(len(beams), -1, site.dimension) @ all_beams[part].view(float)).view(complex)
            products = halves[:, len(site.gain) :] * 1j
            products += halves[:, : len(site.gain)]
            signal[part] = products[:, own_links, users]
            flat = products.view(float).reshape(len(beams), -1)
            on_estimates += np.einsum("dx,dx->x", flat, flat)
        leakage = on_estimates.reshape(-1, site.users, 2).sum(axis=2).T / self._weight
        leakage[users, own_links] = 0
        columns = all_beams.transpose(2, 0, 1)
        columns = np.concatenate([columns.real, columns.imag], axis=1) if self._real else columns.copy()
        covariance = columns.swapaxes(1, 2) @ np.conjugate(columns)
        return Block(signal, np.einsum("knn->k", covariance).real, leakage + site.error_power(covariance))

    def link_moments(self, mean_square: Array, variance: Array, leakage: Array) -> tuple[Array, Array]:
        own, users = self._site.own, np.arange(self._site.users)
        coupling = leakage.copy()
        coupling[..., users, users + own.start] += variance / self._weight[own]
        return mean_square / self._weight[own], coupling

    def own_channel_gains(self, white: White, white_error: Array) -> Array:
        own = self._site.own
        errors = (white_error.swapaxes(0, 1) @ self._own_error_factor).swapaxes(0, 1)
        unweighted = 1 / np.sqrt(self._weight[own, None])
        return np.concatenate(
            [
                abs2(beams @ adjoint(to_complex(estimates[:, :, own], axis=1) * unweighted + errors[part]))
                for part, estimates, beams in self._slices(white)
            ]
        )

    @cached_property
    def _own_error_factor(self) -> Array:
        values, vectors = np.linalg.eigh(self._site.error[self._site.own])
        return np.sqrt(np.maximum(values, 0) / 2)[:, :, None] * adjoint(vectors)

    @cached_property
    def _z_inverse(self) -> Array:
        return np.linalg.inv(self._z)

    def _slices(self, white: White) -> Iterator[tuple[slice, Array, Array]]:
        """Runs of draws, with their estimates [draw, part, link, N] and beams [draw, user, N]."""
        estimates = self._estimates(white.parts)
        step = max(1, _SLICE_BYTES // self._draw_bytes)
        for start in range(0, len(estimates), step):
            part = slice(start, start + step)
            beams = self._directions(estimates[part])
            scale = ratio(self._served, np.sqrt(np.vecdot(beams, beams).real)) if self._unit_norm else self._served
            yield part, estimates[part], beams * scale[..., None]

    def _estimates(self, white: Array) -> Array:
        site, draws = self._site, len(white)
        by_pilot = white.swapaxes(0, 1)
        if not self._real:  # w·(F + iH) = [w, iw]·[F; H]
            by_pilot = np.concatenate([by_pilot, by_pilot[:, :, ::-1] * [[-1], [1]]], axis=3)
        by_pilot = by_pilot.reshape(site.pilots, 2 * draws, -1)
        estimates = self._scratch("estimates", (2 * draws, len(site.gain), site.dimension))
        for start in range(0, len(site.gain), site.users):
            links, pilots = (slice(start, start + site.users), slice(site.pilot[start], site.pilot[start] + site.users))
            np.matmul(by_pilot[pilots], self._factor[links], out=estimates[:, links].swapaxes(0, 1))
        return estimates.reshape(draws, 2, len(site.gain), -1)

    def _directions(self, estimates: Array) -> Array:
        if callable(self._kind):
            return self._custom(to_complex(estimates, axis=1).conj()).conj()
        own = to_complex(estimates[:, :, self._site.own], axis=1)
        if self._kind == "mr":
            return own
        if self._kind == "zf":
            return self._zero_forcing(own)
        if self._kind == "mca_rzf":
            divide_positive(own, self._covariance(estimates))
            return own
        whitened = own @ self._z_inverse if self._kind == "s_mmse" else own
        return np.linalg.solve(whitened @ adjoint(own) + np.eye(self._site.users), whitened)

    def _covariance(self, estimates: Array) -> Array:
        """Twice the matrix in (12). For E = A + iB, the parts of EᴴE add up to Aᵀ(A + B) + Bᵀ(B − A)."""
        a, b = estimates[:, 0], estimates[:, 1]
        both = a.swapaxes(1, 2) @ (a + b)
        both += b.swapaxes(1, 2) @ (b - a)
        both += self._z_parts
        return hermitian_from_sum(both, self._scratch("matrices", both.shape, complex))

    @cached_property
    def _z_parts(self) -> Array:
        return self._z.real + self._z.imag

    def _zero_forcing(self, own: Array) -> Array:
        norm = np.sqrt(abs2(own).sum(axis=2, keepdims=True))
        unit = ratio(own, norm)
        gram = unit @ adjoint(unit) + np.diag(1 - self._served)
        if np.linalg.eigvalsh(gram[0])[0] < 1e-14:
            raise ValueError(
                f"zf needs linearly independent channel estimates, but those at base station {self.bs} "
                "are dependent to working precision: use rzf"
            )
        return ratio(np.linalg.solve(gram, unit), norm)
