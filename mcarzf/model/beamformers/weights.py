"""The weights a_l on a user's local vectors v_l, and the moments of the beams that they give.

Base stations fade independently. So with m_l = E v_lᴴh,

    E|vᴴh|² = |Σ_l a_l*·m_l|² + Σ_l |a_l|²·Var v_lᴴh
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcarzf.model.arrays import Array, abs2, adjoint, ratio
from mcarzf.model.batches import WHOLE
from mcarzf.model.moments import BeamMoments
from mcarzf.model.pilots import Pilots

_WAITING_ENTRIES = 2**13
_MANY_LINKS = 64  # up to so many base stations of a user, a dense solve for its weights takes little time


class Weights(NamedTuple):
    """`values` [..., bs, user] multiply the vectors as they are, or with `normalised` at a mean norm of 1."""

    values: Array
    normalised: bool = False


class Combination:
    """Takes the base stations' moments one by one, and sums them over each user's base stations."""

    def __init__(self, weights: Weights, replicates: int) -> None:
        self._weights, (stations, users) = weights, weights.values.shape[-2:]
        self._coupling, self._energy = np.zeros((replicates, users, users)), np.zeros((replicates, stations, users))
        self._waiting: list[BeamMoments] = []
        self._groups: Pilots | None = None

    def add(self, part: BeamMoments) -> None:
        """Add one base station's moments. Small ones are collected, and then added together."""
        if self._groups is None:
            self._groups = part.mean_groups
            shape = *self._coupling.shape[:2], self._groups.slots
            self._mean, self._squared_means = np.zeros(shape, complex), np.zeros(shape)
        self._waiting.append(part)
        if len(self._waiting) * part.coupling.size >= _WAITING_ENTRIES:
            self._add_waiting()

    def _add_waiting(self) -> None:
        links = _side_by_side(self._waiting)
        size = links.norm > 0 if self._weights.normalised else np.sqrt(links.norm)
        a = self._weights.values[..., links.stations, links.served] * size
        energy = self._energy[:, links.stations, links.served] = abs2(a)
        users, of_link = np.unique(links.served, return_inverse=True)
        is_users = of_link == np.arange(len(users))[:, None]  # [user, link]
        self._mean[:, users] += (is_users * a.conj()[:, None]) @ links.mean
        by_energy = is_users * energy[:, None]
        self._squared_means[:, users] += by_energy @ links.squared_means()
        self._coupling[:, users] += by_energy @ links.coupling
        self._waiting.clear()

    def moments(self) -> BeamMoments:
        """Within a coherent group, the square of the summed means takes the place of the sum of their squares."""
        assert self._groups is not None
        if self._waiting:
            self._add_waiting()
        norm, coherent, users = self._energy.sum(axis=1), abs2(self._mean), np.arange(self._energy.shape[2])
        scale, own = ratio(1, norm), (slice(None), users, self._groups.slot)
        gain = coherent[own] * scale
        coherent[own] = 0
        coupling = self._groups.by_user(coherent - self._squared_means, users)
        coupling += self._coupling
        np.maximum(coupling, 0, out=coupling)
        coupling *= scale[..., None]
        moments = BeamMoments(
            users, gain, coupling, norm, np.arange(self._energy.shape[1]), self._energy * scale[:, None]
        )
        return moments._replace(coherent=self._groups.by_user(coherent[WHOLE], users) * scale[WHOLE, :, None])


def _side_by_side(parts: Sequence[BeamMoments]) -> BeamMoments:
    """The vectors of several base stations as one set, in which `stations` has each one's."""
    stations = np.repeat([part.stations[0] for part in parts], [len(part.served) for part in parts])
    if len(parts) == 1:
        return parts[0]._replace(stations=stations)
    served, gain, coupling, norm, mean = (
        np.hstack([getattr(part, name) for part in parts]) for name in ("served", "gain", "coupling", "norm", "mean")
    )
    return parts[0]._replace(served=served, gain=gain, coupling=coupling, norm=norm, stations=stations, mean=mean)


class LinkTerms(NamedTuple):
    """What LSFD needs of one base station's vectors, for each replicate and served user.

    `mean` [..., slot] has the mean products with the users of the vector's coherent group, and `variance` is
    Σ_i p̌_i·Var_i. Unlike the moments, these do not have an entry for every user of the network.
    """

    stations: Array
    served: Array
    norm: Array
    mean: Array
    variance: Array


class Lsfd:
    """Large-scale fading decoding (LSFD), (5.30) and (5.41) of the cell-free book.

    User k's weights maximise its uplink SINR against the users `counted[k]`:

    a = (Σ_i p̌_i·m_i·m_iᴴ + diag(Σ_i p̌_i·Var_i + noise))⁻¹·m_k

    The mean products m_i are zero outside user k's group in `groups`.
    """

    def __init__(self, uplink_power: Array, noise: Array, counted: Array, groups: Pilots, nonnegative: bool) -> None:
        self._nonnegative = nonnegative
        self._power, self._noise, self._slot = uplink_power * counted, noise, groups.slot
        users = np.arange(len(uplink_power))
        self._group_of = groups.members[groups.of]  # [user, slot]
        is_user = groups.table(np.ones(len(users)))[groups.of]
        self._group_power = self._power[users[:, None], self._group_of] * is_user

    def terms(self, part: BeamMoments) -> LinkTerms:
        assert part.mean is not None
        beams, power, given = np.arange(len(part.served))[:, None], self._power[part.served], part.mean_groups
        mean = part.mean[:, beams, given.slot[self._group_of[part.served]]]
        coherent = np.vecdot(part.squared_means(), power[beams, given.members[given.of[part.served]]])
        variance = np.maximum(np.vecdot(part.coupling, power) - coherent, 0)
        return LinkTerms(part.stations.repeat(len(beams)), part.served, part.norm, mean, variance)

    def weights(self, terms: Sequence[LinkTerms]) -> Array:
        """The LSFD weights, as [replicate, bs, user]."""
        station, user, norm, mean, variance = (np.hstack(each) for each in zip(*terms, strict=True))
        values = np.zeros((len(norm), len(self._noise), len(self._power)), complex)
        for k in np.unique(user):
            links = np.flatnonzero(user == k)
            m, diagonal = mean[:, links], variance[:, links] + self._noise[station[links]]
            solved = self._solve(k, m, diagonal)
            values[:, station[links], k] = ratio(solved, np.sqrt(norm[:, links]))
        return values

    def _solve(self, user: int, m: Array, diagonal: Array) -> Array:
        """One user's weights [replicate, link], from m [replicate, link, slot] and the diagonal D [replicate, link].

        With the group's powers P, (D + m·P·mᴴ)⁻¹·m = D⁻¹·m·(I + P·mᴴ·D⁻¹·m)⁻¹, whose order is the size of the group.
        """
        power, slot, (links, slots) = self._group_power[user], self._slot[user], m.shape[1:]
        if links > max(_MANY_LINKS, slots) and not self._nonnegative and diagonal.all():
            scaled = m / diagonal[:, :, None]
            inner = np.eye(slots) + power[:, None] * (adjoint(m) @ scaled)
            return (scaled @ np.linalg.solve(inner, np.eye(slots)[:, [slot]]))[..., 0]
        disturbance, signal = (m * power) @ adjoint(m) + diagonal[:, :, None] * np.eye(links), m[:, :, slot]
        if self._nonnegative:
            return np.array(list(map(_nonnegative_weights, disturbance, signal)))
        return np.linalg.solve(disturbance, signal[..., None])[..., 0]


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
