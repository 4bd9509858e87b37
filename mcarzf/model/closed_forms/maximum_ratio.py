"""MR with any covariances and lines of sight, any built-in estimator, and distorted pilots.

A channel is h = φ·m + g, with g ~ CN(0, R) and S = E hhᴴ = R + mmᴴ. Its phase φ is 1, or uniform on the circle. Every
built-in estimate is a line-of-sight part plus A·ỹ, where ỹ is the received pilot without its lines of sight. Let u be
what the line-of-sight part has in phase with m, let V = E ĥĥᴴ, and let c be √η on the estimate's pilot and 0 elsewhere:

    E ĥᴴh = uᴴm + c·tr(AᴴR)        Var ĥᴴh = tr(V·S) − |uᴴm|² + the terms of h's own distortion

That joins the forms in sections 4 and 6 of *Massive MIMO Networks* with those of Özdogan, Björnson and others for
Rician fading. E‖ĥ ⊙ h‖² is the sum of the same over the single antennas.
"""

from typing import NamedTuple

import numpy as np

from mcarzf.model.arrays import Array, abs2, adjoint, outer_products, traces
from mcarzf.model.channels.links import per_link
from mcarzf.model.closed_forms.vectors import VectorMoments
from mcarzf.model.trained import TrainedNetwork


class _Links(NamedTuple):
    """R and S [user, n, n] and m [user, n] at the antennas. An uncorrelated array is `copies` of one antenna."""

    covariance: Array
    second_moment: Array
    los: Array
    copies: int


class _Estimates(NamedTuple):
    """A and V [beam, n, n] of the served users, and u [beam, user, n] and c [beam, user]."""

    matrix: Array
    second_moment: Array
    in_phase: Array
    amplitude: Array


def maximum_ratio_moments(trained: TrainedNetwork, bs: int) -> VectorMoments:
    links, served = _links(trained, bs), trained.served(bs)
    estimates, copies = _estimates(trained, served, links), links.copies

    # The terms of each antenna, [beam, user, antenna].
    on_los = estimates.in_phase.conj() * links.los
    on_pilot = estimates.amplitude[..., None] * _diagonals(estimates.matrix, links.covariance).conj()
    mean = copies * (on_los + on_pilot).sum(axis=2)
    variance = copies * traces(estimates.second_moment, links.second_moment) - abs2(on_los.sum(axis=2))

    beam_power, channel_power = (x.second_moment.diagonal(axis1=1, axis2=2).real for x in (estimates, links))
    per_antenna = copies * (beam_power @ channel_power.T + (abs2(on_los + on_pilot) - abs2(on_los)).sum(axis=2))
    if not trained.training.hardware.ideal:
        more_variance, more_per_antenna = _own_distortion(trained, estimates.matrix, links)
        variance, per_antenna = variance + more_variance, per_antenna + more_per_antenna

    norm = copies * beam_power.sum(axis=1)
    error = norm + copies * channel_power[served].sum(axis=1) - 2 * mean[np.arange(len(served)), served].real
    return VectorMoments(mean, np.maximum(variance, 0), per_antenna, norm, error * trained.estimator.pilots)


def _links(trained: TrainedNetwork, bs: int) -> _Links:
    gain, links = trained.gain[bs], per_link(trained.network.correlations)
    if trained.size.uncorrelated:
        return _Links(gain[:, None, None], gain[:, None, None], np.zeros((len(gain), 1)), links.antennas)
    covariance = gain[:, None, None] * links.at(bs)
    los = np.sqrt(gain)[:, None] * links.los(bs) if links.los else np.zeros((len(gain), links.antennas))
    return _Links(covariance, covariance + outer_products(los), los, 1)


def _estimates(trained: TrainedNetwork, served: Array, links: _Links) -> _Estimates:
    training, estimator, los = trained.training, trained.estimator, links.los
    amplitude = (training.pilots.of[served, None] == training.pilots.of) * training.amplitude
    received = np.tensordot(amplitude**2, links.covariance, 1) + training.noise_covariance(links.covariance, los)
    if trained.los_phase == "unknown":  # the estimator takes the lines of sight for fading
        assumed, assumed_received = links.second_moment, received + _outer_sums(amplitude[..., None] * los)
    else:
        assumed, assumed_received = links.covariance, received
    matrix = _estimator_matrices(trained, served, assumed[served], assumed_received)

    # What each user's line of sight adds to each estimate, [beam, user, n].
    if estimator.centred and trained.los_phase != "unknown":
        parts = (served[:, None] == np.arange(len(los)))[..., None] * los
    else:
        parts = amplitude[..., None] * (los @ matrix.swapaxes(1, 2))
    if trained.los_phase == "fixed":  # all are in phase
        parts = parts.sum(axis=1, keepdims=True)
    return _Estimates(matrix, matrix @ received @ adjoint(matrix) + _outer_sums(parts), parts, amplitude)


def _estimator_matrices(trained: TrainedNetwork, served: Array, covariance: Array, received: Array) -> Array:
    """A [beam, n, n], from the covariances that the estimator assumes of the served channels and their pilots."""
    estimator, amplitude = trained.estimator, trained.training.amplitude[served, None]
    identity = np.eye(covariance.shape[-1])
    if not estimator.pilots:
        return np.broadcast_to(identity, covariance.shape)
    if estimator.diagonal is None:
        return amplitude[..., None] * adjoint(np.linalg.solve(received, covariance))
    diagonals = (x.diagonal(axis1=1, axis2=2).real for x in (covariance, received))
    return estimator.diagonal(amplitude, *diagonals)[..., None] * identity


def _own_distortion(trained: TrainedNetwork, matrix: Array, links: _Links) -> tuple[Array, Array]:
    """What the variance and E‖ĥ ⊙ h‖² [beam, user] gain because the distortion √η·h ⊙ (a + b) depends on h itself.

    They follow from E|hᴴBh|² = tr(B·S·Bᴴ·S) + |tr(B·S)|² − |mᴴBm|², whose first term V accounts for.
    """
    user_part, bs_part = (variance * trained.training.power for variance in trained.training.distortion_variances)
    los, copies = outer_products(links.los), links.copies
    whole, of_los = (_diagonals(matrix, x) for x in (links.second_moment, los))
    turned, turned_los = (_diagonals(adjoint(matrix), x) for x in (links.second_moment, los))
    variance = user_part * (abs2(copies * whole.sum(axis=2)) - abs2(of_los.sum(axis=2)))
    variance += bs_part * copies * (abs2(turned) - abs2(turned_los)).sum(axis=2)
    per_antenna = user_part * (abs2(whole) - abs2(of_los)).sum(axis=2)
    per_antenna += bs_part * traces(abs2(matrix), abs2(links.second_moment) - abs2(los))
    return variance, copies * per_antenna


def _diagonals(first: Array, second: Array) -> Array:
    """The diagonal of the product of every pair from two stacks of matrices: [first, second, n]."""
    return (first.transpose(1, 0, 2) @ second.transpose(2, 1, 0)).transpose(1, 2, 0)


def _outer_sums(vectors: Array) -> Array:
    """Σ xxᴴ [beam, n, n] over the vectors [beam, vector, n]."""
    return vectors.swapaxes(1, 2) @ vectors.conj()
