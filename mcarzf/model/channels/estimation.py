"""LMMSE estimation with pilot contamination, (2), (3) and (13), as seen by one base station (a "site").

Neither kind of site forms the error covariance as Δ = R − Ψ, which cancels at high SNR. With Q the covariance
of the received pilot, both use Δ = R·Q⁻¹·(Q − R), where Q − R is summed from the other users and the noise.
"""

from functools import cached_property

import numpy as np

from mcarzf.model.arrays import Array, adjoint, traces
from mcarzf.model.channels.links import Shared
from mcarzf.model.channels.network import Network, flat_gain

_NEGLIGIBLE_GAIN = 1e-30  # relative to the strongest link; squares of smaller ones would underflow


def significant_gain(network: Network) -> Array:
    """[bs, user], with negligible links missing."""
    gain = flat_gain(network)
    return np.where(gain > _NEGLIGIBLE_GAIN * gain.max(), gain, 0)


class Pilots:
    """Who shares a pilot. Those in use are numbered from 0, and `of[user]` is each user's.

    Values of the users can be laid out as a table [pilot, slot], in which `slot[user]` is a user's place on its
    pilot. Pilots with fewer users are padded with zeros, which act as users without a channel.
    """

    def __init__(self, pilot: Array) -> None:
        self.order = pilot.argsort(kind="stable")
        ordered = pilot[self.order]
        slot = np.arange(len(pilot)) - ordered.searchsorted(ordered)
        self.of, self.slot = np.empty((2, len(pilot)), int)
        self.of[self.order], self.slot[self.order] = (slot == 0).cumsum() - 1, slot
        self.count, self.slots = int(self.of.max()) + 1, int(slot.max()) + 1

    @cached_property
    def users(self) -> list[Array]:
        """Those of each pilot. One after the other, they are `order`."""
        return np.split(self.order, np.flatnonzero(self.slot[self.order] == 0)[1:])

    def table(self, values: Array) -> Array:
        """[user, ...] as [pilot, slot, ...]."""
        table = np.zeros((self.count, self.slots, *values.shape[1:]), values.dtype)
        table[self.of, self.slot] = values
        return table

    def total(self, values: Array) -> Array:
        """The sum of `values` [user] over each pilot."""
        return np.bincount(self.of, values, self.count)

    def others(self, values: Array) -> Array:
        """For each user, the sum of `values` [user] over the other users on its pilot."""
        return _without_each(self.table(values).T).T[self.of, self.slot]


def _without_each(values: Array) -> Array:
    """The sums along the first axis that each leave one term out. Subtracting it from the total would cancel."""
    others = 1 - np.eye(len(values), dtype=values.dtype)
    return (others @ values.reshape(len(values), -1)).reshape(values.shape)


class _Site:
    """`own` are the users that this base station serves, and `audible` says which of them it hears at all."""

    def __init__(self, sites: "Sites", bs: int) -> None:
        self.bs, self.gain, self.pilots = bs, sites.gain[bs], sites.pilots
        self.own = np.flatnonzero(sites.network.serving[bs])
        self.audible = 1.0 * (self.gain[self.own] > 0)

    def of_own(self, values: Array) -> Array:
        """`values` [user], with zeros for the users of other base stations."""
        own = np.zeros_like(values)
        own[self.own] = values[self.own]
        return own


class SharedSite(_Site):
    """R = β·Θ for one Θ. In Θ's eigenbasis every covariance is a diagonal, stored as a vector.

    The estimates on pilot t are parallel, ĝ = β·x_t with x_t ~ CN(0, diag φ_t), and the error covariance of a
    link is β·(contamination·φ_t + χ_t), where χ_t is the share of the training noise.
    """

    def __init__(self, sites: "Sites", bs: int, spectrum: Array) -> None:
        super().__init__(sites, bs)
        self.spectrum, self.dimension = spectrum, len(spectrum)
        self.identity = np.ones(self.dimension)
        self.contamination = self.pilots.others(self.gain)
        share = spectrum / (np.outer(self.pilots.total(self.gain), spectrum) + 1 / sites.training_snr)
        self.phi = share * spectrum
        self.chi = share / sites.training_snr
        self.nbytes = 2 * self.phi.nbytes

    def error_sum(self, weight: Array) -> Array:
        """Σ weight·Δ."""
        scaled = weight * self.gain
        return self.pilots.total(scaled * self.contamination) @ self.phi + self.pilots.total(scaled) @ self.chi

    def covariance_sum(self, weight: Array) -> Array:
        """Σ weight·R."""
        return (weight @ self.gain) * self.spectrum

    def error_power(self, beams: Array) -> Array:
        """tr(Δ·U) [beam, user] for the beam covariances U [beam, N]."""
        return self.error_power_from(beams @ self.phi.T, beams @ self.chi.T)

    def error_power_from(self, on_phi: Array, on_chi: Array) -> Array:
        """`error_power`, given φᵀU and χᵀU [..., pilot]."""
        pilot = self.pilots.of
        return self.gain * (self.contamination * on_phi[..., pilot] + on_chi[..., pilot])

    def own_error(self) -> Array:
        """Δ of the own users: [own, N]."""
        pilot = self.pilots.of[self.own]
        return self.gain[self.own, None] * (self.contamination[self.own, None] * self.phi[pilot] + self.chi[pilot])

    def cross_covariance(self, partner: Array) -> Array:
        """E[ĝ_j·ĝ_kᴴ] for each user j, with k = partner[j] on the same pilot."""
        return (self.gain * self.gain[partner])[:, None] * self.phi[self.pilots.of]

    def invert(self, matrix: Array) -> Array:
        return 1 / matrix

    def sandwich(self, outer: Array, inner: Array) -> Array:
        return outer * inner * outer


class DenseSite(_Site):
    """A covariance of its own for every link.

    With w_t the whitened received pilot, ĝᴴ = w_tᴴ·factor[user], so E[ĝ_j·ĝ_kᴴ] = factor[j]ᴴ·factor[k].
    """

    def __init__(self, sites: "Sites", bs: int, correlation: Array) -> None:
        super().__init__(sites, bs)
        n = self.dimension = correlation.shape[-1]
        self.identity = np.eye(n)
        correlation = np.broadcast_to(correlation, (len(self.gain), n, n))
        self.factor = np.empty(correlation.shape, correlation.dtype)
        self.error = np.empty_like(self.factor)
        for users in self.pilots.users:
            covariance = self.gain[users, None, None] * correlation[users]
            rest = _without_each(covariance) + self.identity / sites.training_snr
            whiten = np.linalg.inv(np.linalg.cholesky(covariance[0] + rest[0]))
            self.factor[users] = factor = whiten @ covariance
            error = adjoint(factor) @ (whiten @ rest)
            self.error[users] = (error + adjoint(error)) / 2
        self.nbytes = 5 * self.factor.nbytes // 2

    def error_sum(self, weight: Array) -> Array:
        """Σ weight·Δ."""
        return np.tensordot(weight, self.error, 1)

    def covariance_sum(self, weight: Array) -> Array:
        """Σ weight·R."""
        rows = (np.sqrt(weight)[:, None, None] * self.factor).reshape(-1, self.dimension)
        return self.error_sum(weight) + adjoint(rows) @ rows

    def error_power(self, beams: Array) -> Array:
        """tr(Δ·U) [beam, user] for the beam covariances U [beam, N, N]."""
        index, error = self._error_triangle
        return np.maximum(traces(beams.reshape(len(beams), -1).take(index, axis=1), error), 0)

    @cached_property
    def _error_triangle(self) -> tuple[Array, Array]:
        """Traces between Hermitian matrices need only one triangle, with its off-diagonal entries doubled."""
        row, column = np.triu_indices(self.dimension)
        index = row * self.dimension + column
        return index, self.error.reshape(len(self.error), -1).take(index, axis=1) * np.where(row == column, 1, 2)

    def cross_covariance(self, partner: Array) -> Array:
        """E[ĝ_j·ĝ_kᴴ] for each user j, with k = partner[j] on the same pilot."""
        return adjoint(self.factor) @ self.factor[partner]

    def invert(self, matrix: Array) -> Array:
        return np.linalg.inv(matrix)

    def sandwich(self, outer: Array, inner: Array) -> Array:
        return outer @ inner @ outer


Site = SharedSite | DenseSite


class Sites:
    """Builds the site of each base station on demand, and keeps as many as fit in `keep_bytes`.

    `active` are the base stations that serve someone. Unless `antenna_basis` is set, a site works in whichever
    basis is cheapest, since rates do not depend on it.
    """

    def __init__(self, network: Network, training_snr: float, keep_bytes: int, antenna_basis: bool = False) -> None:
        self.network, self.training_snr = network, training_snr
        self.gain, self.pilots = significant_gain(network), Pilots(network.pilot)
        self.active: list[int] = np.flatnonzero(network.serving.any(axis=1)).tolist()
        self._antenna_basis, self._room = antenna_basis, keep_bytes
        self._kept: dict[int, Site] = {}

    def __getitem__(self, bs: int) -> Site:
        site = self._kept.get(bs) or self._build(bs)
        if bs not in self._kept and site.nbytes <= self._room:
            self._room -= site.nbytes
            self._kept[bs] = site
        return site

    def _build(self, bs: int) -> Site:
        correlations = self.network.correlations
        if self._antenna_basis:
            return DenseSite(self, bs, correlations.at(bs))
        if isinstance(correlations, Shared):
            return SharedSite(self, bs, correlations.spectrum)
        return DenseSite(self, bs, _real_if_possible(correlations.at(bs)))


def _real_if_possible(matrices: Array) -> Array:
    """Real matrices cost a quarter as much to multiply.

    With J the exchange matrix, the unitary (I + iJ)/√2 turns every C with JCJ = C* into Re C − (Im C)·J.
    That covers all Hermitian Toeplitz matrices, and so every uniform linear array.
    """
    real, imaginary = matrices.real, matrices.imag
    if not imaginary.any():
        return real
    for matrix in matrices:
        mirrored = matrix[::-1, ::-1].conj()
        if not np.array_equal(matrix, mirrored) and abs(matrix - mirrored).max() > 1e-13:
            return matrices
    return real - imaginary[..., ::-1]
