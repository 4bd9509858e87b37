"""The zero-forcing family under uncorrelated Rayleigh fading, with pilots that are free of distortion.

The received pilots are independent, y_t ~ CN(0, q_t·I) with q_t = Σ η·β + 1/ρ_TR. A channel is c·y_t plus an error that
is independent of them, with c = √η·β/q_t and the variance δ = β − c²·q_t. Every built-in estimate is a multiple of y_t.

So a ZF vector is a column of Y·(YᴴY)⁻¹ over S pilots, and YᴴY is a Wishart matrix. Scaled to vᴴy_t = s, it has

    E‖v‖² = s²/((N − S)·q_t)        E vᴴh = s·c on its own pilot        Var vᴴh = E‖v‖²·δ

for the users of the S pilots; the others have β in place of δ. MR has N for N − S, and β for all.
"""

import numpy as np

from mcarzf.model.arrays import Array, ratio
from mcarzf.model.beamformers.precoders import Beams
from mcarzf.model.closed_forms.vectors import VectorMoments
from mcarzf.model.trained import TrainedNetwork


def zero_forcing_moments(trained: TrainedNetwork, bs: int, beams: Beams) -> VectorMoments:
    """It also covers MR with `normalization: unit_gain`: ĥ/‖ĥ‖² is zero-forcing on a single pilot."""
    training, gain, served, antennas = trained.training, trained.gain[bs], trained.served(bs), trained.network.antennas
    pilot, amplitude = training.pilots.of, training.amplitude
    disturbance = training.pilots.others(training.power * gain) + 1 / training.snr
    received = training.power * gain + disturbance
    lmmse, unexplained = ratio(amplitude * gain, received), ratio(gain * disturbance, received)
    diagonal = trained.estimator.diagonal
    estimator = lmmse if diagonal is None else diagonal(amplitude, gain, received)  # ĥ over y_t

    nulled, product = _vectors(trained, bs, beams, estimator, received)
    order, same_pilot = nulled.sum(axis=1), pilot[served, None] == pilot
    norm = ratio(product**2, (antennas - order) * received[served])
    mean = same_pilot * product[:, None] * lmmse
    variance = norm[:, None] * np.where(nulled[:, pilot], unexplained, gain)

    # No direction is preferred, so E‖v ⊙ h‖² = (E‖v‖²‖h‖² + E|vᴴh|²)/(N + 1). MR grows with ‖y_t‖, and ZF shrinks.
    dependence = np.where(order == 0, 1, -1)[:, None] * same_pilot * lmmse**2 * received
    per_antenna = (norm[:, None] * (antennas * gain + dependence) + mean**2 + variance) / (antennas + 1)
    error = antennas * (unexplained + (estimator - lmmse) ** 2 * received)[served]
    return VectorMoments(mean, variance, per_antenna, norm, error)


def _vectors(trained: TrainedNetwork, bs: int, beams: Beams, estimator: Array, received: Array) -> tuple[Array, Array]:
    """The pilots bool [beam, pilot] among which each vector zero-forces, and its mean product s with its own pilot."""
    pilots, served, nulling = trained.training.pilots, trained.served(bs), beams.precoder.nulling
    nulled = np.zeros((len(served), pilots.count), bool)
    product = (estimator * trained.network.antennas * received)[served]  # that of MR
    if nulling is not None:
        users = beams.nulled(trained, bs) & (estimator > 0)
        among, scale = pilots.total(users) > 0, nulling.scale(trained, bs)[served]
        if nulling.by_pilots:
            forced = among[pilots.of[served]]
            product = np.where(forced, scale, product)
        else:
            forced = users[served]
            product = forced * ratio(scale, estimator[served])
        nulled[forced] = among
    if beams.settings.unit_gain:
        nulled[np.arange(len(served)), pilots.of[served]] = True
        product = ratio(1.0 * (product > 0), estimator[served])
    return nulled, product
