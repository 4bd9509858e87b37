"""The weights a_l on a user's local vectors v_l, and the moments of the beams that they give.

Base stations fade independently. So with m_l = E v_lᴴh,

    E|vᴴh|² = |Σ_l a_l*·m_l|² + Σ_l |a_l|²·Var v_lᴴh
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcarzf.model.arrays import Array, abs2, adjoint, ratio
from mcarzf.model.moments import BeamMoments


class Weights(NamedTuple):
    """`values` [..., bs, user] multiply the vectors as they are, or with `normalised` at a mean norm of 1."""

    values: Array
    normalised: bool = False


class Combination:
    """Takes the base stations' moments one by one."""

    def __init__(self, weights: Weights, replicates: int) -> None:
        self._weights, (stations, users) = weights, weights.values.shape[-2:]
        self._coherent = np.zeros((replicates, users, users), complex)
        self._variance, self._energy = np.zeros(self._coherent.shape), np.zeros((replicates, stations, users))

    def add(self, part: BeamMoments) -> None:
        assert part.mean is not None
        (bs,), mean, variance = part.stations, part.mean, part.variance()
        size = part.norm > 0 if self._weights.normalised else np.sqrt(part.norm)
        a = self._weights.values[..., bs, part.served] * size
        self._coherent[:, part.served] += a.conj()[..., None] * mean
        self._variance[:, part.served] += abs2(a)[..., None] * variance
        self._energy[:, bs, part.served] = abs2(a)

    def moments(self) -> BeamMoments:
        norm, coherent, users = self._energy.sum(axis=1), abs2(self._coherent), np.arange(self._energy.shape[2])
        gain = coherent[:, users, users]
        coherent[:, users, users] = 0
        coupling, share = ratio(coherent + self._variance, norm[..., None]), ratio(self._energy, norm[:, None])
        moments = BeamMoments(users, ratio(gain, norm), coupling, norm, np.arange(share.shape[1]), share)
        return moments._replace(coherent=ratio(coherent[0], norm[0][:, None]))


def lsfd_weights(
    parts: Sequence[BeamMoments], uplink_power: Array, noise: Array, counted: Array, nonnegative: bool = False
) -> Array:
    """Large-scale fading decoding (LSFD), (5.30) and (5.41) of the cell-free book: [replicate, bs, user].

    User k's weights maximise its uplink SINR against the users `counted[k]`:

    a = (Σ_i p̌_i·m_i·m_iᴴ + diag(Σ_i p̌_i·Var_i + noise))⁻¹·m_k
    """
    station = np.concatenate([part.stations.repeat(len(part.served)) for part in parts])
    user, norm = np.concatenate([part.served for part in parts]), np.hstack([part.norm for part in parts])
    mean = np.hstack([part.mean for part in parts if part.mean is not None])
    variance = np.hstack([part.variance() for part in parts])
    values = np.zeros((len(norm), len(noise), len(uplink_power)), complex)
    for k in np.unique(user):
        links, power = np.flatnonzero(user == k), uplink_power * counted[k]
        m, diagonal = mean[:, links], variance[:, links] @ power + noise[station[links]]
        disturbance = (m * power) @ adjoint(m) + diagonal[:, :, None] * np.eye(len(links))
        if nonnegative:
            solved = np.array(list(map(_nonnegative_weights, disturbance, m[:, :, k])))
        else:
            solved = np.linalg.solve(disturbance, m[:, :, [k]])[..., 0]
        values[:, station[links], k] = ratio(solved, np.sqrt(norm[:, links]))
    return values


def _nonnegative_weights(disturbance: Array, mean: Array) -> Array:
    """The real a ≥ 0 with the largest (aᵀm)²/aᵀDa, which minimises aᵀDa − 2·aᵀm: a non-negative least squares problem.

    A phase that is common to all of m does not matter, and is taken out.
    """
    from scipy.optimize import nnls  # slow to import

    scale = disturbance.real.diagonal() ** -0.5
    root = np.linalg.cholesky(disturbance.real * scale * scale[:, None])
    signal = scale * (mean * np.exp(-1j * np.angle(mean.sum()))).real
    return scale * nnls(root.T, np.linalg.solve(root, ratio(signal, signal.max())))[0]


def combined(parts: Sequence[BeamMoments], weights: Weights, replicates: int = 1) -> BeamMoments:
    combination = Combination(weights, replicates)
    for part in parts:
        combination.add(part)
    return combination.moments()
