"""Central cooperation: one beam over the stacked antennas of the base stations that serve a user.

In *Foundations of User-Centric Cell-Free Massive MIMO*, `mca_rzf` is then (5.11), `p_mmse` (5.16), `rzf` (5.18) and
`mr` (5.14).
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.base_station import BaseStation, Observation
from mcarzf.model.beamformers.linear import RegularisedInverse
from mcarzf.model.beamformers.local import Beamformer
from mcarzf.model.beamformers.precoders import Beams, Covariances, Terms
from mcarzf.model.beamformers.unit_gain import with_unit_gain
from mcarzf.model.beamformers.user import CentralUserPrecoder
from mcarzf.model.beamformers.zero_forcing import PseudoInverse
from mcarzf.model.network import user_name
from mcarzf.model.trained import TrainedNetwork


class Cluster(NamedTuple):
    """The users `served` by just these `stations`. Their `neighbours` are all whom any of the stations serves.

    `has_gain` is 1 for each of the users that any of them hears, and otherwise 0.
    """

    served: Array
    has_gain: Array
    stations: Array
    neighbours: Array


def clusters(trained: TrainedNetwork) -> Iterator[Cluster]:
    """They come in the lexical order of their columns of `serving`."""
    serving = trained.network.serving
    users_of: dict[bytes, list[int]] = {}
    for user in np.flatnonzero(serving.any(axis=0)).tolist():
        users_of.setdefault(serving[:, user].tobytes(), []).append(user)
    for _, users in sorted(users_of.items()):
        served, stations = np.array(users), serving[:, users[0]].nonzero()[0]
        has_gain = np.sign(trained.gain[stations][:, served].sum(axis=0))
        yield Cluster(served, has_gain, stations, np.flatnonzero(serving[stations].any(axis=0)))


def cluster_terms(beams: Beams, stations: Sequence[Covariances], neighbours: Array) -> Terms:
    """The weights [user], and the blocks of Z [station, N, N].

    Each base station gives its block as if it served all the `neighbours`, so that a precoder over the served users
    becomes one over the neighbours. The weights are then the same at all of them.
    """
    terms = [beams.terms(station, neighbours) for station in stations]
    return Terms(terms[0].weight, np.array([each.z for each in terms]))


def central_beamformer(stations: Sequence[BaseStation], beams: Beams) -> Beamformer:
    """`stations` are all of the network's, in order. A user whom none of its base stations hears has no beam."""
    trained = stations[0].trained
    has_gain = (trained.gain * trained.network.serving).sum(axis=0)[:, None] > 0
    directions = _BuiltIn(stations, beams) if beams.precoder.function is None else CentralUserPrecoder(stations, beams)

    def vectors(observations: Sequence[Observation]) -> list[Array]:
        whole = directions(np.stack([observed.estimate for observed in observations], axis=1))
        if beams.settings.unit_gain:  # a user's precoder may have written into its estimates
            whole = with_unit_gain(whole, np.stack([observed.estimate for observed in observations], axis=1), (1, 3))
        return [whole[:, station.bs, station.served] * has_gain[station.served] for station in stations]

    return vectors


class _ZeroForcing:
    """Among all whom any of the cluster's base stations would null. It takes the estimates of `users`."""

    def __init__(self, trained: TrainedNetwork, beams: Beams, cluster: Cluster) -> None:
        nulled = np.any([beams.nulled(trained, bs) for bs in cluster.stations], axis=0)
        self.users = np.union1d(np.flatnonzero(nulled), cluster.served)
        self._nulled, self._wanted = nulled[self.users, None], self.users.searchsorted(cluster.served)
        place = f"the base stations of {user_name(trained.network, cluster.served[0])}"
        self._inverse = PseudoInverse(str(beams.settings.precoder), place, "use mca_rzf", trained.size.samples > 0)

    def __call__(self, estimates: Array) -> Array:
        return self._inverse(estimates * self._nulled)[:, self._wanted]


class _BuiltIn:
    def __init__(self, stations: Sequence[BaseStation], beams: Beams) -> None:
        self._inverses: list[tuple[Cluster, RegularisedInverse | _ZeroForcing]] = []
        for cluster in clusters(stations[0].trained):
            if beams.precoder.nulls:
                self._inverses.append((cluster, _ZeroForcing(stations[0].trained, beams, cluster)))
                continue
            terms = cluster_terms(beams, [stations[bs] for bs in cluster.stations], cluster.neighbours)
            self._inverses.append((cluster, RegularisedInverse(*terms, cluster.served)))

    def __call__(self, estimates: Array) -> Array:
        """Form the beams from the estimates. Both are [draw, bs, user, antenna]."""
        (draws, _, _, antennas), beams = estimates.shape, np.zeros_like(estimates)
        for cluster, inverse in self._inverses:
            stacked = estimates[:, cluster.stations, inverse.users[:, None]].reshape(draws, len(inverse.users), -1)
            vectors = inverse(stacked).reshape(draws, len(cluster.served), -1, antennas)
            beams[:, cluster.stations, cluster.served[:, None]] = vectors
        return beams
