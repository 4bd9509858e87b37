"""LMMSE estimation with pilot contamination, (2), (3) and (13), as seen by one base station (a "site").

Neither kind of site forms the error covariance as Δ = R − Ψ, which cancels at high SNR. With Q the covariance
of the received pilot, both use Δ = R·Q⁻¹·(Q − R), where Q − R is summed from the other users and the noise.
"""

from functools import cached_property

import numpy as np

from mcarzf.model.arrays import Array, adjoint, traces
from mcarzf.model.channels.channel import Channel


class _Site:
    """What both kinds of site know: which links are their own, and who shares a pilot."""

    def __init__(self, channel: Channel, bs: int) -> None:
        self.bs, self.cells, self.users, self.pilots = bs, channel.cells, channel.users, channel.pilots
        self.gain = channel.gain[bs].ravel()
        self.own = slice(bs * self.users, (bs + 1) * self.users)
        self.pilot = (channel.pilot_groups[:, None] * self.users + np.arange(self.users)).ravel()
        self.same_pilots = channel.pilot_groups[:, None] == channel.pilot_groups

    def sum_of_others(self, values: Array) -> Array:
        """For each link, the sum of `values` [link, ...] over the other links on its pilot."""
        others = (self.same_pilots & ~np.eye(self.cells, dtype=bool)).astype(values.dtype)
        return (others @ values.reshape(self.cells, -1)).reshape(values.shape)


class SharedSite(_Site):
    """R = β·Θ for one Θ. In Θ's eigenbasis every covariance is a diagonal, stored as a vector.

    The estimates on pilot t are parallel, ĝ = β·x_t with x_t ~ CN(0, diag φ_t), and the error covariance of a
    link is β·(contamination·φ_t + χ_t), where χ_t is the share of the training noise.
    """

    def __init__(self, channel: Channel, bs: int, training_snr: float) -> None:
        super().__init__(channel, bs)
        assert channel.spectrum is not None
        self.spectrum = channel.spectrum
        self.dimension = len(self.spectrum)
        self.identity = np.ones(self.dimension)
        self.contamination = self.sum_of_others(self.gain)
        share = self.spectrum / (np.outer(self.by_pilot(self.gain), self.spectrum) + 1 / training_snr)
        self.phi = share * self.spectrum
        self.chi = share / training_snr
        self.nbytes = 2 * self.phi.nbytes

    def by_pilot(self, values: Array) -> Array:
        """Sum `values` [link] over each pilot."""
        return np.bincount(self.pilot, values, self.pilots)

    def error_sum(self, weight: Array) -> Array:
        """Σ weight·Δ."""
        scaled = weight * self.gain
        return self.by_pilot(scaled * self.contamination) @ self.phi + self.by_pilot(scaled) @ self.chi

    def covariance_sum(self, weight: Array) -> Array:
        """Σ weight·R."""
        return (weight @ self.gain) * self.spectrum

    def error_power(self, beams: Array) -> Array:
        """tr(Δ·U) [beam, link] for the beam covariances U [beam, N]."""
        return self.error_power_from(beams @ self.phi.T, beams @ self.chi.T)

    def error_power_from(self, on_phi: Array, on_chi: Array) -> Array:
        """`error_power`, given φᵀU and χᵀU [..., pilot]."""
        return self.gain * (self.contamination * on_phi[..., self.pilot] + on_chi[..., self.pilot])

    def own_error(self) -> Array:
        """Δ of the own users: [user, N]."""
        pilot = self.pilot[self.own]
        return self.gain[self.own, None] * (self.contamination[self.own, None] * self.phi[pilot] + self.chi[pilot])

    def cross_covariance(self, partner: Array) -> Array:
        """E[ĝ_j·ĝ_kᴴ] for each link j, with k = partner[j] on the same pilot."""
        return (self.gain * self.gain[partner])[:, None] * self.phi[self.pilot]

    def invert(self, matrix: Array) -> Array:
        return 1 / matrix

    def sandwich(self, outer: Array, inner: Array) -> Array:
        return outer * inner * outer


class DenseSite(_Site):
    """A covariance of its own for every link.

    With w_t the whitened received pilot, ĝᴴ = w_tᴴ·factor[link], so E[ĝ_j·ĝ_kᴴ] = factor[j]ᴴ·factor[k].
    Unless `antenna_basis` is set, the matrices are turned real where a change of basis can do so.
    """

    def __init__(self, channel: Channel, bs: int, training_snr: float, antenna_basis: bool = False) -> None:
        super().__init__(channel, bs)
        n = self.dimension = channel.antennas
        self.identity = np.eye(n)
        correlation = channel.correlation(bs) if antenna_basis else _real_if_possible(channel.correlation(bs))
        covariance = np.ascontiguousarray(channel.gain[bs, :, :, None, None] * correlation)
        self.factor = np.empty_like(covariance).reshape(-1, n, n)
        self.error = np.empty_like(self.factor)
        _, first = np.unique(channel.pilot_groups, return_index=True)
        for user in range(self.users):
            links = slice(user, None, self.users)
            own = covariance[:, user]
            rest = self.sum_of_others(own) + self.identity / training_snr
            whiten = np.linalg.inv(np.linalg.cholesky(own[first] + rest[first]))[channel.pilot_groups]
            self.factor[links] = whiten @ own
            error = adjoint(self.factor[links]) @ (whiten @ rest)
            self.error[links] = (error + adjoint(error)) / 2
        self.nbytes = 5 * self.factor.nbytes // 2

    def error_sum(self, weight: Array) -> Array:
        """Σ weight·Δ."""
        return np.tensordot(weight, self.error, 1)

    def covariance_sum(self, weight: Array) -> Array:
        """Σ weight·R."""
        rows = (np.sqrt(weight)[:, None, None] * self.factor).reshape(-1, self.dimension)
        return self.error_sum(weight) + adjoint(rows) @ rows

    def error_power(self, beams: Array) -> Array:
        """tr(Δ·U) [beam, link] for the beam covariances U [beam, N, N]."""
        index, error = self._error_triangle
        return np.maximum(traces(beams.reshape(len(beams), -1).take(index, axis=1), error), 0)

    @cached_property
    def _error_triangle(self) -> tuple[Array, Array]:
        """Traces between Hermitian matrices need only one triangle, with its off-diagonal entries doubled."""
        row, column = np.triu_indices(self.dimension)
        index = row * self.dimension + column
        return index, self.error.reshape(len(self.error), -1).take(index, axis=1) * np.where(row == column, 1, 2)

    def cross_covariance(self, partner: Array) -> Array:
        """E[ĝ_j·ĝ_kᴴ] for each link j, with k = partner[j] on the same pilot."""
        return adjoint(self.factor) @ self.factor[partner]

    def invert(self, matrix: Array) -> Array:
        return np.linalg.inv(matrix)

    def sandwich(self, outer: Array, inner: Array) -> Array:
        return outer @ inner @ outer


Site = SharedSite | DenseSite


class Sites:
    """Builds the site of each base station on demand, and keeps as many as fit in `keep_bytes`."""

    def __init__(self, channel: Channel, training_snr: float, keep_bytes: int, antenna_basis: bool = False) -> None:
        self.channel = channel
        self.shared = channel.spectrum is not None and not antenna_basis
        self._training_snr, self._antenna_basis, self._room = training_snr, antenna_basis, keep_bytes
        self._kept: dict[int, Site] = {}

    def __getitem__(self, bs: int) -> Site:
        if bs in self._kept:
            return self._kept[bs]
        site: Site
        if self.shared:
            site = SharedSite(self.channel, bs, self._training_snr)
        else:
            site = DenseSite(self.channel, bs, self._training_snr, self._antenna_basis)
        if site.nbytes <= self._room:
            self._room -= site.nbytes
            self._kept[bs] = site
        return site


def _real_if_possible(matrices: Array) -> Array:
    """Real matrices cost a quarter as much to multiply, and rates do not depend on the basis.

    With J the exchange matrix, the unitary (I + iJ)/√2 turns every C with JCJ = C* into Re C − (Im C)·J.
    That covers all Hermitian Toeplitz matrices, and so every uniform linear array.
    """
    real, imaginary = matrices.real, matrices.imag
    if not imaginary.any():
        return real
    for matrix in matrices.reshape(-1, *matrices.shape[-3:]):
        mirrored = matrix[..., ::-1, ::-1].conj()
        if not np.array_equal(matrix, mirrored) and abs(matrix - mirrored).max() > 1e-13:
            return matrices
    return real - imaginary[..., ::-1]
