"""The statistics of LMMSE estimation at one base station, where all links share one correlation matrix."""

import numpy as np

from mcarzf.model.arrays import Array, ratio
from mcarzf.model.channels.bases import Eigenbasis
from mcarzf.model.channels.links import Shared, Uncorrelated
from mcarzf.model.statistics.base import BaseStatistics
from mcarzf.model.trained import TrainedNetwork


class SharedStatistics(BaseStatistics):
    """R = β·Θ for one Θ. In Θ's eigenbasis every covariance is a diagonal, stored as a vector.

    The estimates on pilot t are parallel: ĥ = a·x_t, with the `amplitude` a = √η·β and x_t ~ CN(0, diag φ_t).
    The error covariance of a link is β·(contamination·φ_t + χ_t), where χ_t is the share of the training noise.

    With `one_antenna`, the diagonals have a single entry, which stands for all N of an uncorrelated array. A trace is
    then the sum of a diagonal times the `multiplicity` N.
    """

    def __init__(self, trained: TrainedNetwork, bs: int, correlation: Shared, one_antenna: bool = False) -> None:
        super().__init__(trained, bs, Eigenbasis(correlation))
        spectrum = self.spectrum = correlation.spectrum[:1] if one_antenna else correlation.spectrum
        self.multiplicity = correlation.antennas if one_antenna else 1
        self.dimension, self.is_white = len(spectrum), isinstance(correlation, Uncorrelated)
        self.identity = np.ones(self.dimension)
        training = trained.training
        self.amplitude = training.amplitude * self.gain
        self.has_estimate = 1.0 * (self.amplitude[self.served] > 0)
        pilot_gain = training.power * self.gain
        self.contamination, received = self.pilots.others(pilot_gain), self.pilots.total(pilot_gain)
        if training.snr == np.inf:  # any x_t will do for a user without a channel
            received[received == 0] = 1
        share = spectrum / (received[:, None] * spectrum + 1 / training.snr)
        self.phi = share * spectrum
        self.chi = share / training.snr
        self.nbytes = 2 * self.phi.nbytes

    def coherent(self, gain: Array) -> Array:
        """|E vᴴh|² [beam, user] for the other users of each beam's pilot, whose estimates are parallel."""
        if self.trained.coherent.slots == 1:
            return np.zeros((len(gain), len(self.gain)))
        per_unit_amplitude = ratio(gain, self.amplitude[self.served] ** 2)[:, None]
        return per_unit_amplitude * self.amplitude**2 * self.trained.coherent_pairs(self.served)

    def error_sum(self, weight: Array) -> Array:
        """Σ weight·Δ."""
        scaled = weight * self.gain
        return self.pilots.total(scaled * self.contamination) @ self.phi + self.pilots.total(scaled) @ self.chi

    def covariance_sum(self, weight: Array) -> Array:
        """Σ weight·R."""
        return (weight @ self.gain) * self.spectrum

    def error_power(self, beams: Array) -> Array:
        """tr(Δ·U) [beam, user] for the beam covariances U [beam, N]."""
        return self.error_power_from(self.phi @ beams.T, self.chi @ beams.T).T

    def error_power_from(self, on_phi: Array, on_chi: Array) -> Array:
        """tr(Δ·U) [..., user, n], given φᵀU and χᵀU [..., pilot, n]."""
        pilot = self.pilots.of
        contaminated = self.contamination[:, None] * on_phi.take(pilot, axis=-2)
        return self.gain[:, None] * (contaminated + on_chi.take(pilot, axis=-2))

    def errors(self, users: Array) -> Array:
        """Δ: [user, N]."""
        pilot = self.pilots.of[users]
        return self.gain[users, None] * (self.contamination[users, None] * self.phi[pilot] + self.chi[pilot])

    def served_error_energy(self) -> Array:
        """tr Δ [served user]."""
        return self.multiplicity * self.errors(self.served).sum(axis=1)

    def antenna_errors(self) -> Array:
        """Δ of all users, between the antennas."""
        diagonals = np.stack([self.phi, self.chi])[..., None] * np.eye(self.dimension)
        phi, chi = self.basis.antenna_matrices(diagonals)
        pilot = self.pilots.of
        return self.gain[:, None, None] * (self.contamination[:, None, None] * phi[pilot] + chi[pilot])

    def cross_covariance(self, partner: Array) -> Array:
        """E[ĥ_j·ĥ_kᴴ] for each user j, with k = partner[j] on the same pilot."""
        return (self.amplitude * self.amplitude[partner])[:, None] * self.phi[self.pilots.of]

    def invert(self, matrix: Array) -> Array:
        return 1 / matrix

    def sandwich(self, outer: Array, inner: Array) -> Array:
        return outer * inner * outer
