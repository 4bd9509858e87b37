"""The `pilot_aware` equivalent under per-link covariances.

The fixed point is B = forms(T), a = (I + PB)⁻¹, C = aP, T = (Z + mix(C))⁻¹, with P the precoder's weights.
`operators` defines forms and mix.
"""

import numpy as np

from mcarzf.model.arrays import Array, abs2, adjoint, ratio
from mcarzf.model.channels.estimation import DenseSite
from mcarzf.model.equivalents.fixed_point import fixed_point
from mcarzf.model.equivalents.operators import Factored, Tabulated


class DensePilotAware:
    """`start` is the `state` of an earlier solution at the same site."""

    def __init__(
        self,
        site: DenseSite,
        maps: Tabulated | Factored,
        weight: Array,
        z: Array,
        start: Array | None,
        tolerance: float,
    ) -> None:
        self._site, self._z, self._tolerance = site, z, tolerance
        self._maps = maps
        self._weight = weight.reshape(site.cells, site.users).T
        if start is None:
            start = _pack(self._maps.forms(np.linalg.inv(z)))
        self.state, self.converged = fixed_point(self._step, start, tolerance)
        self._set(self.state)

    def uplink_sinr(self) -> Array:
        """p̌s/(1 − p̌s) of the own users, with s = (Ba)[l,l]. It is their SINR only if the precoder is (12)."""
        bs = self._site.bs
        return (self._weight[:, bs] * (self._b @ self._a)[:, bs, bs] / self._a[:, bs, bs]).real

    def link_moments(self) -> tuple[Array, Array]:
        """From U_q ≈ E[ũũᴴ], which solves U_q = T·mix(Y_q + C·forms(U_q)·C)·T."""
        site, a, c, t = self._site, self._a, self._c, self._resolvent()
        users = np.arange(site.users)
        column = a[:, :, site.bs]
        source = np.zeros((site.users, *a.shape), a.dtype)
        source[users, users] = column[:, :, None] * column[:, None, :].conj()

        def beam_covariances(forms: Array) -> Array:
            return t @ self._maps.mix(source + c @ forms @ c) @ t

        first = self._maps.forms(beam_covariances(np.zeros_like(source)))
        root = np.sqrt(abs(np.einsum("qwmm->qwm", first)))
        size = root[..., :, None] * root[..., None, :]

        def unscale(x: Array) -> Array:
            return x.view(a.dtype).reshape(size.shape) * size

        def step(x: Array) -> Array:
            return ratio(self._maps.forms(beam_covariances(unscale(x))), size).ravel().view(float)

        solution, converged = fixed_point(step, ratio(first, size).ravel().view(float), self._tolerance)
        self.converged &= converged
        forms = unscale(solution)
        beams = beam_covariances(forms)
        on_estimates = np.maximum(np.einsum("qwmm->qmw", adjoint(a) @ forms @ a).real, 0)
        coherent = abs2((self._b @ a)[:, site.bs])
        gain = coherent[:, site.bs].copy()
        coherent[:, site.bs] = 0
        on_estimates[users, :, users] += coherent
        scale = ratio(site.gain[site.own] > 0, np.einsum("qnn->q", beams).real)
        return gain * scale, (on_estimates.reshape(site.users, -1) + site.error_power(beams)) * scale[:, None]

    def _step(self, x: Array) -> Array:
        self._set(x)
        return _pack(self._maps.forms(self._resolvent()))

    def _set(self, x: Array) -> None:
        self._b = _unpack(x, self._weight.shape, self._site.factor.dtype)
        self._a = np.linalg.inv(np.eye(self._site.cells) + self._weight[:, :, None] * self._b)
        self._c = self._a * self._weight[:, None, :]

    def _resolvent(self) -> Array:
        return np.linalg.inv(self._z + self._maps.mix(self._c))


def _pack(b: Array) -> Array:
    """B as the logarithm of its diagonal and its correlation coefficients, which suits extrapolation."""
    root = np.sqrt(np.maximum(np.einsum("wmm->wm", b).real, 1e-280))
    return np.concatenate([2 * np.log(root).ravel(), (b / root[:, :, None] / root[:, None, :]).ravel().view(float)])


def _unpack(x: Array, shape: tuple[int, ...], dtype: np.dtype) -> Array:
    """The converse of `_pack`, kept positive semi-definite."""
    users, cells = shape
    root = np.exp(x[: users * cells] / 2).reshape(shape)
    coefficients = x[users * cells :].view(dtype).reshape(users, cells, cells)
    deficit = np.maximum(-np.linalg.eigvalsh(coefficients)[:, :1, None], 0)
    return (coefficients + deficit * np.eye(cells)) * root[:, :, None] * root[:, None, :]
