"""The statistics of channel estimation at one base station, where every link has its own covariance."""

from collections.abc import Iterable, Sequence
from functools import cached_property, partial, reduce
from typing import NamedTuple

import numpy as np

from mcarzf.model.arrays import (
    IN_CACHE,
    Array,
    adjoint,
    identity,
    inverse_factor,
    lower_triangle,
    outer_products,
    ratio,
    scaled,
    square_roots,
)
from mcarzf.model.channels.bases import Basis, cheapest_basis
from mcarzf.model.channels.links import PerLink, per_link
from mcarzf.model.estimators import lmmse_errors
from mcarzf.model.statistics.base import BaseStatistics
from mcarzf.model.trained import TrainedNetwork
from mcarzf.model.training import Training


class Estimate(NamedTuple):
    """With w_t the whitened received pilot, ĥᴴ = mean[user]ᴴ + w_tᴴ·factor[user]. `error` is E(h − ĥ)(h − ĥ)ᴴ."""

    factor: Array
    mean: Array | None
    error: Array


class _Prior(NamedTuple):
    """A base station's links: their correlations `at_antennas`, and their `correlation` and `mean` in the `basis`."""

    at_antennas: Array
    basis: Basis
    correlation: Array
    mean: Array | None

    @classmethod
    def of(cls, links: PerLink, bs: int, gain: Array) -> "_Prior":
        at_antennas = links.at(bs)
        basis, correlation = cheapest_basis(at_antennas, links.real_basis)
        if len(correlation) != len(gain):
            correlation = np.broadcast_to(correlation, (len(gain), links.antennas, links.antennas))
        mean = basis.from_antennas(np.sqrt(gain)[:, None] * links.los(bs)) if links.los else None
        return cls(at_antennas, basis, correlation, mean)


class PerLinkStatistics(BaseStatistics):
    """Beams are built from the estimate of the `chosen` estimator.

    They are scored with the `lmmse` estimate, whose error is independent of the received pilots, and so of the beams.
    """

    def __init__(self, trained: TrainedNetwork, bs: int, prior: _Prior, lmmse: Estimate) -> None:
        super().__init__(trained, bs, prior.basis)
        self.dimension = trained.size.antennas
        self.identity = identity(self.dimension)
        self.lmmse = self.chosen = lmmse
        if not trained.estimator.optimal:  # a diagonal matrix that has a real basis is the same in it
            diagonals = self.gain[:, None] * prior.at_antennas.diagonal(axis1=1, axis2=2).real
            self.chosen = self._diagonal(prior.correlation, diagonals)
        self.factor, _, self.error = self.lmmse
        # In arrays of the factor's size: it, the error and half for the triangles; three more for a second estimate.
        arrays = 2.5 if self.chosen is self.lmmse else 5.5
        self.nbytes = int(arrays * self.factor.nbytes)

    def _diagonal(self, correlation: Array, diagonals: Array) -> Estimate:
        """The estimate E·y. Its factor is LᴴE, and it errs by Δ and by its distance from the LMMSE estimate."""
        estimator, training = self.trained.estimator, self.trained.training
        assert estimator.diagonal is not None
        lmmse, factor, noise = self.lmmse, np.empty_like(self.lmmse.factor), 1 / training.snr
        power, amplitude = training.power[:, None], training.amplitude[:, None]
        for users in self.pilots.users:
            received = np.tensordot(training.power[users] * self.gain[users], correlation[users], 1)
            root, r = np.linalg.cholesky(received + noise * self.identity), diagonals[users]
            scale = estimator.diagonal(amplitude[users], r, (power[users] * r).sum(axis=0) + noise)
            factor[users] = adjoint(root) * scale[:, None, :]
        distance = factor - lmmse.factor
        error = lmmse.error + adjoint(distance) @ distance
        if lmmse.mean is None or estimator.centred:
            return Estimate(factor, lmmse.mean, error)
        # Least squares takes in the means of the pilot's other users, and misses that of a user who sends no pilot.
        bias = ratio(1, amplitude) * self.pilots.others(amplitude * lmmse.mean) - (amplitude == 0) * lmmse.mean
        return Estimate(factor, lmmse.mean + bias, error + outer_products(bias))

    def error_sum(self, weight: Array) -> Array:
        """Σ weight·Δ, of the estimates that the beams are built from."""
        return _weighted_sum(weight, self.chosen.error)

    def lmmse_error_sum(self, weight: Array) -> Array:
        """Σ weight·Δ, of the LMMSE estimates that the beams are scored with."""
        return _weighted_sum(weight, self.error)

    def covariance_sum(self, weight: Array) -> Array:
        """Σ weight·E hhᴴ."""
        rows = (np.sqrt(weight)[:, None, None] * self.factor).reshape(-1, self.dimension)
        total, mean = np.tensordot(weight, self.error, 1) + adjoint(rows) @ rows, self.lmmse.mean
        return total if mean is None else total + (mean.T * weight) @ mean.conj()

    def served_error_energy(self) -> Array:
        """tr Δ [served user], likewise."""
        return self.chosen.error.trace(axis1=1, axis2=2).real[self.served]

    def error_power(self, beams: Array) -> Array:
        """tr(Δ·U) [beam, user] for the beam covariances U [beam, N, N]."""
        row, column = lower_triangle(self.dimension)
        entries = beams[:, row, column].T
        return np.maximum(self.error_power_from(np.stack([entries.real, entries.imag], axis=1)).T, 0)

    def error_power_from(self, triangles: Array) -> Array:
        """tr(Δ·U) [user, ...], from the lower triangles of the U: [entry, real or imaginary part, ...]."""
        return reduce(np.add, (np.tensordot(part, triangles[:, n], 1) for n, part in enumerate(self._error_triangles)))

    def antenna_errors(self) -> Array:
        """Δ of all users, between the antennas."""
        return self.basis.antenna_matrices(self.chosen.error)

    @cached_property
    def _error_triangles(self) -> list[Array]:
        """The real and any imaginary part of the `doubled_triangles` of Δ."""
        entries = doubled_triangles(self.error)
        return [entries] if np.isrealobj(entries) else [entries.real.copy(), entries.imag.copy()]

    def cross_covariance(self, partner: Array) -> Array:
        """E[ĥ_j·ĥ_kᴴ] for each user j, with k = partner[j] on the same pilot."""
        return adjoint(self.factor) @ self.factor[partner]

    def invert(self, matrix: Array) -> Array:
        return np.linalg.inv(matrix)

    def sandwich(self, outer: Array, inner: Array) -> Array:
        return outer @ inner @ outer


def per_link_statistics(trained: TrainedNetwork, stations: Sequence[int]) -> list[PerLinkStatistics]:
    links = per_link(trained.network.correlations)
    priors = [_Prior.of(links, bs, trained.gain[bs]) for bs in stations]
    gain, correlations = trained.gain[list(stations)], [prior.correlation for prior in priors]
    found: Iterable[tuple[Array, Array]]
    if not trained.estimator.pilots:
        found = map(_perfect, gain, correlations)
    elif statistics_entries(trained) <= IN_CACHE:
        found = zip(*_lmmse_side_by_side(trained.training, gain, np.array(correlations)), strict=True)
    else:
        found = map(partial(_lmmse, trained.training), gain, correlations)
    return [
        PerLinkStatistics(trained, bs, prior, Estimate(factor, prior.mean, error))
        for bs, prior, (factor, error) in zip(stations, priors, found, strict=True)
    ]


def statistics_entries(trained: TrainedNetwork) -> int:
    """The size of a base station's covariances as a table of pilots and slots."""
    return trained.training.pilots.count * trained.training.pilots.slots * trained.size.antennas**2


def doubled_triangles(matrices: Array) -> Array:
    """The lower triangles [matrix, entry] of Hermitian matrices, doubled off the diagonal to stand for both."""
    order = matrices.shape[-1]
    row, column = lower_triangle(order)
    entries = matrices.reshape(len(matrices), -1).take(row * order + column, axis=1)
    entries *= np.where(row == column, 1, 2)
    return entries


def _perfect(gain: Array, correlation: Array) -> tuple[Array, Array]:
    roots = square_roots(gain[:, None, None] * correlation)
    return roots, np.zeros(roots.shape, roots.dtype)


def _lmmse(training: Training, gain: Array, correlation: Array) -> tuple[Array, Array]:
    """The factors and errors [user, N, N] of the LMMSE estimates. With Q = LLᴴ, the factor is √η·L⁻¹R."""
    power, noise = training.power, np.eye(correlation.shape[-1]) / training.snr
    factors, errors = (np.empty(correlation.shape, correlation.dtype) for _ in range(2))
    for users in training.pilots.users:
        covariance = gain[users, None, None] * correlation[users]
        whiten = inverse_factor(scaled(power[users], covariance).sum(axis=0) + noise)
        whitened = whiten @ covariance
        factors[users] = scaled(np.sqrt(power[users]), whitened)
        errors[users] = lmmse_errors((1 / training.snr) * whiten, whitened, power[users])
    return factors, errors


def _lmmse_side_by_side(training: Training, gain: Array, correlation: Array) -> tuple[Array, Array]:
    """The same for all pilots of several base stations, on a first axis. Within, arrays are [slot, pilot, bs, N, N]."""
    pilots, noise = training.pilots, np.eye(correlation.shape[-1]) / training.snr
    power = pilots.table(training.power).T[:, :, None]
    covariance = pilots.table((gain[..., None, None] * correlation).swapaxes(0, 1)).swapaxes(0, 1)
    whiten = np.tril(np.linalg.inv(np.linalg.cholesky(scaled(power, covariance).sum(axis=0) + noise)))
    whitened = whiten @ covariance
    errors = lmmse_errors((1 / training.snr) * whiten, whitened, power)
    factors, errors = (np.ascontiguousarray(each[pilots.slot, pilots.of].swapaxes(0, 1)) for each in (whitened, errors))
    return scaled(training.amplitude, factors), errors


def _weighted_sum(weight: Array, matrices: Array) -> Array:
    """Σ weight·matrix. For small matrices, `np.tensordot` would take several times as long."""
    return (weight @ matrices.reshape(len(matrices), -1)).reshape(matrices.shape[1:])
