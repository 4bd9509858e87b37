"""The `pilot_aware` equivalent under per-link covariances.

For user index w let Φ_w[m,n] = E[ĝ_mw·ĝ_nwᴴ], which is zero between cells on different pilots, and

    forms(X)_w[m,n] = tr(Φ_w[m,n]ᴴ·X)        mix(C) = Σ_w Σ_mn C_w[m,n]·Φ_w[m,n]

The fixed point is B = forms(T), a = (I + PB)⁻¹, C = aP, T = (Z + mix(C))⁻¹, with P the precoder's weights.
"""

import numpy as np

from mcarzf.model.arrays import Array, abs2, adjoint, ratio
from mcarzf.model.channels.estimation import DenseSite
from mcarzf.model.cost import TABLE_BYTES
from mcarzf.model.equivalents.fixed_point import fixed_point


class DensePilotAware:
    """`start` is the `state` of an earlier solution at the same site."""

    def __init__(self, site: DenseSite, weight: Array, z: Array, start: Array | None, tolerance: float) -> None:
        self._site, self._z, self._tolerance = site, z, tolerance
        self._factored = _Factored(site)
        self._weight = weight.reshape(site.cells, site.users).T
        if start is None:
            start = _pack(self._factored.forms(np.linalg.inv(z)))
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
        tabulate = site.cells * site.factor.nbytes <= TABLE_BYTES
        operators = _Tabulated(site) if tabulate else self._factored
        column = a[:, :, site.bs]
        source = np.zeros((site.users, *a.shape), a.dtype)
        source[users, users] = column[:, :, None] * column[:, None, :].conj()

        def beam_covariances(forms: Array) -> Array:
            return t @ operators.mix_all(source + c @ forms @ c) @ t

        first = operators.forms_all(beam_covariances(np.zeros_like(source)))
        root = np.sqrt(abs(np.einsum("qwmm->qwm", first)))
        size = root[..., :, None] * root[..., None, :]

        def unscale(x: Array) -> Array:
            return x.view(a.dtype).reshape(size.shape) * size

        def step(x: Array) -> Array:
            return ratio(operators.forms_all(beam_covariances(unscale(x))), size).ravel().view(float)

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
        return _pack(self._factored.forms(self._resolvent()))

    def _set(self, x: Array) -> None:
        self._b = _unpack(x, self._weight.shape, self._site.factor.dtype)
        self._a = np.linalg.inv(np.eye(self._site.cells) + self._weight[:, :, None] * self._b)
        self._c = self._a * self._weight[:, None, :]

    def _resolvent(self) -> Array:
        return np.linalg.inv(self._z + self._factored.mix(self._c))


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


class _Factored:
    """`forms` and `mix` through the site's factors, without ever forming Φ."""

    def __init__(self, site: DenseSite) -> None:
        self._site = site
        self._rows = site.factor.reshape(-1, site.dimension)
        self._conjugate = self._rows.conj()
        self._work = np.empty_like(self._rows)

    def forms(self, x: Array) -> Array:
        np.matmul(self._rows, x, out=self._work)
        return (self._by_user(self._work) @ self._by_user(self._conjugate).swapaxes(1, 2)) * self._site.same_pilots

    def mix(self, c: Array) -> Array:
        np.matmul(c, self._by_user(self._rows), out=self._by_user(self._work))
        return self._conjugate.T @ self._work

    def forms_all(self, stack: Array) -> Array:
        return np.array([self.forms(x) for x in stack])

    def mix_all(self, stack: Array) -> Array:
        return np.array([self.mix(c) for c in stack])

    def _by_user(self, rows: Array) -> Array:
        return rows.reshape(self._site.cells, self._site.users, -1).swapaxes(0, 1)


class _Tabulated:
    """`forms` and `mix` for K matrices at once, as single products with a table of all Φ."""

    def __init__(self, site: DenseSite) -> None:
        self._shape, self._n = (site.users, site.cells, site.cells), site.dimension
        factor = site.factor.reshape(site.cells, site.users, self._n, self._n).swapaxes(0, 1)
        table = adjoint(factor)[:, :, None] @ factor[:, None]
        table[:, ~site.same_pilots] = 0
        self._table = table.reshape(-1, self._n**2)

    def forms_all(self, stack: Array) -> Array:
        return (stack.reshape(len(stack), -1).conj() @ self._table.T).conj().reshape(-1, *self._shape)

    def mix_all(self, stack: Array) -> Array:
        return (stack.reshape(len(stack), -1) @ self._table).reshape(-1, self._n, self._n)
