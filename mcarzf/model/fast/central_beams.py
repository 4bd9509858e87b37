"""The per-link engine's beams under central cooperation.

A cluster is treated like one large base station. Its matrix Z is block diagonal, with a block per base station. Let X
have the rows √weight·ĥᴴZ^−½ at the cluster's antennas. Then the beams vᴴ = ĥᴴ(Z + Σ weight·ĥĥᴴ)⁻¹ are the served
users' rows of (XXᴴ + I)⁻¹X·Z^−½, each up to a constant. The classes here give the *whitened* beams, which lack the
last factor Z^−½.
"""

from functools import cached_property

import numpy as np

from mcarzf.model.arrays import Array, adjoint, nonzero_except
from mcarzf.model.beamformers.central import Cluster, clusters
from mcarzf.model.beamformers.precoders import Beams
from mcarzf.model.fast.kernels import stacks
from mcarzf.model.fast.kernels.stacks import DOUBLE
from mcarzf.model.fast.stations import Stations
from mcarzf.model.limits import GRAM_BYTES, LANES


class Clusters:
    """The network's clusters, for blocks of at most `step` draws.

    `served` has their users, cluster by cluster, and a beam's number is its user's place in it. `links` has the beam
    and the base station's place of each served link, beam by beam. The `large` clusters come first: those whose
    smaller Gram matrix is that of the users.
    """

    def __init__(self, stations: Stations, step: int) -> None:
        self.stations, self._groups, size = stations, step // LANES, stations.trained.size
        found = list(clusters(stations.trained))
        self.large = [each for each in found if size.users <= len(each.stations) * size.antennas]
        self.small = [each for each in found if size.users > len(each.stations) * size.antennas]
        ordered = self.large + self.small
        self.served = np.concatenate([each.served for each in ordered])
        self.has_gain = np.concatenate([each.has_gain for each in ordered])
        beam, bs = np.nonzero(stations.trained.network.serving[:, self.served].T)
        self.links = stacks.Links(beam, stations.place[bs])
        self.gram_bytes = 16 * step * len(self.large) * size.users**2

    @cached_property
    def gram_room(self) -> Array:
        """For the Gram matrices of the `large` clusters. Fresh memory of this size would be slow."""
        users = self.stations.trained.size.users
        return stacks.empty(self._groups, len(self.large) * users, users, DOUBLE)


class CentralBeams:
    """Turns the estimates [user, (station, antenna)] of a block into the beams [link, antenna]."""

    def __init__(self, clusters: Clusters, beams: Beams) -> None:
        self._parts: list[_OneCluster | _MmseClusters] = []
        one_by_one = clusters.large + clusters.small
        if beams.precoder.optimal and len(clusters.large) > 1 and clusters.gram_bytes <= GRAM_BYTES:
            self._parts, one_by_one = [_MmseClusters(clusters, beams)], clusters.small
        self._parts += [_OneCluster(clusters.stations, cluster, beams) for cluster in one_by_one]
        self._whitening = np.concatenate([part.link_whitening for part in self._parts])[:, None]

    def __call__(self, estimates: Array) -> Array:
        links, _, antennas, _ = self._whitening.shape
        whitened, first = stacks.empty(len(estimates), links, antennas, DOUBLE), 0
        for part in self._parts:
            end = first + len(part.link_whitening)
            whitened[:, first:end] = part(estimates).reshape(len(estimates), -1, antennas, 2, LANES)
            first = end
        return stacks.times_blocks(whitened, self._whitening)


def _inverse_roots(z: Array) -> Array:
    """Z^−½ for each of the blocks [station, N, N]."""
    values, vectors = np.linalg.eigh(z)
    return (vectors / np.sqrt(values[:, None, :])) @ adjoint(vectors)


class _OneCluster:
    """X has the served users' rows first, and then those of the other users with a weight.

    Without any weights, X has the rows ĥᴴZ^−½, which are the whitened beams.
    """

    def __init__(self, stations: Stations, cluster: Cluster, beams: Beams) -> None:
        self._served, places = len(cluster.served), stations.place[cluster.stations]
        weight, z = stations.cluster_terms(places, beams, cluster.neighbours)
        self._weighted, self._whitening = weight.any(), _inverse_roots(z)
        self.link_whitening = np.tile(self._whitening, (self._served, 1, 1))
        rows = np.concatenate([cluster.served, nonzero_except(weight, cluster.served)])
        self._part = stacks.Part(rows, np.sqrt(weight[rows]) if self._weighted else np.ones(len(rows)), places)

    def __call__(self, estimates: Array) -> Array:
        """The served users' rows of (XXᴴ + I)⁻¹X = X(XᴴX + I)⁻¹, by the smaller of the two inverses."""
        x = stacks.times_blocks(estimates, self._whitening, self._part)
        if not self._weighted:
            return x
        if x.shape[1] <= x.shape[2]:
            gram = stacks.times_adjoint(x, x, hermitian=True)
            stacks.diagonal(gram)[:] += 1
            return stacks.times(stacks.inverse(gram, self._served), x)
        scatter = stacks.scatter(x, np.zeros(1))
        stacks.diagonal(scatter)[:] += 1
        return stacks.divide(x[:, : self._served], scatter)


class _MmseClusters:
    """All large clusters under MMSE, whose weights and Z do not depend on the cluster.

    So X is formed once for all base stations, and a cluster's XXᴴ is the sum of those of its base stations.
    """

    def __init__(self, clusters: Clusters, beams: Beams) -> None:
        self._clusters, stations, large = clusters, clusters.stations, clusters.large
        places, users = np.arange(len(stations.statistics)), np.arange(stations.trained.size.users)
        weight, z = stations.cluster_terms(places, beams, users)
        self._whitening, self._part = _inverse_roots(z), stacks.Part(users, np.sqrt(weight), places)
        self._members = [stations.place[cluster.stations] for cluster in large]
        # Each cluster gets as many rows of its inverse as the cluster with the most users needs.
        cluster = np.repeat(np.arange(len(large)), [len(each.served) for each in large])  # of each beam
        row = np.arange(len(cluster)) - cluster.searchsorted(cluster)
        self._rows = int(row.max()) + 1
        self._wanted = cluster, row, clusters.served[: len(cluster)]
        beam, place = (each[clusters.links.rows < len(cluster)] for each in clusters.links)
        self._links = stacks.Links((cluster * self._rows + row)[beam], place)
        self.link_whitening = self._whitening[place]

    def __call__(self, estimates: Array) -> Array:
        x = stacks.times_blocks(estimates, self._whitening, self._part)
        (groups, users), antennas = x.shape[:2], self._whitening.shape[-1]
        grams = stacks.cluster_grams(x, antennas, self._members, self._clusters.gram_room)
        stacks.diagonal(grams)[:] += 1
        unit_rows = stacks.zeros(len(grams), self._rows, users, DOUBLE)
        unit_rows.reshape(groups, -1, *unit_rows.shape[1:])[:, *self._wanted, 0] = 1
        coefficients = stacks.divide(unit_rows, grams).reshape(groups, -1, users, 2, LANES)
        return stacks.link_combinations(coefficients, x, self._links, antennas)
