"""The `pilot_aware` equivalent under per-link covariances.

The fixed point is B = forms(T), a = (I + PB)⁻¹, C = aP, T = (Z + mix(C))⁻¹, with P the precoder's weights.
`operators` defines forms and mix. B, a and C have a block [slot, slot] for each pilot.
"""

import numpy as np

from mcarzf.model.arrays import Array, abs2, adjoint, ratio
from mcarzf.model.channels.estimation import DenseSite
from mcarzf.model.equivalents.fixed_point import fixed_point
from mcarzf.model.equivalents.operators import Factored, Tabulated

_LEAST_FORM = 1e-280  # stands for the 0 of an empty slot, which has no logarithm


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
        self._weight = site.pilots.table(weight)
        self._own = site.pilots.of[site.own], site.pilots.slot[site.own]
        if start is None:
            start = _pack(self._maps.forms(np.linalg.inv(z)))
        self.state, self.converged = fixed_point(self._step, start, tolerance)
        self._set(self.state)

    def uplink_sinr(self) -> Array:
        """p̌s/(1 − p̌s) of the own users, with s = (Ba)[q,q]. It is their SINR only if the precoder is (12)."""
        pilot, slot = self._own
        return (self._weight[pilot, slot] * (self._b @ self._a)[pilot, slot, slot] / self._a[pilot, slot, slot]).real

    def team_gram(self) -> Array:
        """P^½·Ba·P^½ as [user, user]. It holds only within a pilot."""
        pilots, root = self._site.pilots, np.sqrt(self._weight)
        gram = root[:, :, None] * (self._b @ self._a) * root[:, None, :]
        return gram[pilots.of[:, None], pilots.slot[:, None], pilots.slot]

    def moments(self, mixing: Array | None) -> tuple[Array, Array, Array, Array]:
        """Gain, coupling, norm and mean, as in `SiteMoments`, of the own users' ũ or of those that `mixing` makes.

        They follow from U_q ≈ E[ũũᴴ]. Beam q takes the estimates of its pilot with the coefficients e_q, which are
        a unit vector or its `mixing`. Its source is Y_q = (ae_q)(ae_q)ᴴ, and its mean products are (ae_q)ᴴB.
        """
        site, a = self._site, self._a
        own, (pilot, slot) = np.arange(len(site.own)), self._own
        e = np.eye(site.pilots.slots)[slot] if mixing is None else site.pilots.table(mixing.T)[pilot, :, own]
        ae = np.einsum("qmn,qn->qm", a[pilot], e.real if np.isrealobj(a) else e)
        source = np.zeros((len(own), *a.shape), a.dtype)
        source[own, pilot] = ae[:, :, None] * ae[:, None, :].conj()
        beams, forms = self._beam_covariances(source)

        on_estimates = np.maximum(np.einsum("qwmm->qwm", adjoint(a) @ forms @ a).real, 0)
        on_own_pilot = np.einsum("qm,qmn->qn", ae.conj(), self._b[pilot])
        coherent = abs2(on_own_pilot)
        gain = coherent[own, slot]
        coherent[own, slot] = 0
        on_estimates[own, pilot] += coherent
        coupling = on_estimates[:, site.pilots.of, site.pilots.slot] + site.error_power(beams)
        mean = on_own_pilot[:, site.pilots.slot] * (pilot[:, None] == site.pilots.of)
        norm = site.audible * np.einsum("qnn->q", beams).real
        scale = ratio(1, norm)
        return gain * scale, coupling * scale[:, None], norm, mean * np.sqrt(scale[:, None])

    def _beam_covariances(self, source: Array) -> tuple[Array, Array]:
        """U [own, N, N] and forms(U), where U_q = T·mix(Y_q + C·forms(U_q)·C)·T and Y is the `source`.

        The unknowns are the forms over their `size` after the first step, which makes them of order one.
        """
        c, t = self._c, self._resolvent()

        def covariances(forms: Array) -> Array:
            return t @ self._maps.mix(source + c @ forms @ c) @ t

        first = self._maps.forms(covariances(np.zeros_like(source)))
        root = np.sqrt(abs(np.einsum("qwmm->qwm", first)))
        size = root[..., :, None] * root[..., None, :]

        def scale(forms: Array) -> Array:
            return ratio(forms, size).ravel().view(float)

        def unscale(x: Array) -> Array:
            return x.view(source.dtype).reshape(size.shape) * size

        def step(x: Array) -> Array:
            return scale(self._maps.forms(covariances(unscale(x))))

        solution, converged = fixed_point(step, scale(first), self._tolerance)
        self.converged &= converged
        forms = unscale(solution)
        return covariances(forms), forms

    def _step(self, x: Array) -> Array:
        self._set(x)
        return _pack(self._maps.forms(self._resolvent()))

    def _set(self, x: Array) -> None:
        self._b = _unpack(x, self._weight.shape, self._site.factor.dtype)
        self._a = np.linalg.inv(np.eye(self._site.pilots.slots) + self._weight[:, :, None] * self._b)
        self._c = self._a * self._weight[:, None, :]

    def _resolvent(self) -> Array:
        return np.linalg.inv(self._z + self._maps.mix(self._c))


def _pack(b: Array) -> Array:
    """B as the logarithm of its diagonal and its correlation coefficients, which suits extrapolation."""
    root = np.sqrt(np.maximum(np.einsum("wmm->wm", b).real, _LEAST_FORM))
    return np.concatenate([2 * np.log(root).ravel(), (b / root[:, :, None] / root[:, None, :]).ravel().view(float)])


def _unpack(x: Array, shape: tuple[int, ...], dtype: np.dtype) -> Array:
    """The converse of `_pack`, kept positive semi-definite."""
    pilots, slots = shape
    root = np.exp(x[: pilots * slots] / 2).reshape(shape)
    coefficients = x[pilots * slots :].view(dtype).reshape(pilots, slots, slots)
    deficit = np.maximum(-np.linalg.eigvalsh(coefficients)[:, :1, None], 0)
    return (coefficients + deficit * np.eye(slots)) * root[:, :, None] * root[:, None, :]
