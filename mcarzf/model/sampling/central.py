"""Central cooperation: one beam over the stacked antennas of the base stations that serve a user.

Users with the same base stations form a *cluster*, which is sampled like one large base station. Its covariances
are block diagonal, with a block for each base station.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np

from mcarzf.model.arrays import Array, adjoint
from mcarzf.model.channels.estimation import DenseSite
from mcarzf.model.channels.sites import Sites
from mcarzf.model.kernels import stacks
from mcarzf.model.kernels.stacks import DOUBLE
from mcarzf.model.limits import CENTRAL_BLOCK_BYTES, LANES
from mcarzf.model.precoders import Beams, Terms
from mcarzf.model.sampling import white
from mcarzf.model.sampling.batches import Batches
from mcarzf.model.sampling.precision import UNBOUNDED
from mcarzf.model.sampling.receivers import DenseReceiver, Estimates
from mcarzf.model.sampling.sampler import Formed, Receive, Sampler
from mcarzf.model.sampling.white import Draws, White


class Cluster(NamedTuple):
    """The users `own`, whom just these `stations` serve. Their `neighbours` are all whom any of the stations serves."""

    own: Array
    audible: Array
    stations: Array
    neighbours: Array


def clusters(sites: Sites) -> Iterator[Cluster]:
    serving = sites.network.serving
    patterns, cluster_of = np.unique(serving, axis=1, return_inverse=True)
    for number in np.flatnonzero(patterns.any(axis=0)):
        own, stations = np.flatnonzero(cluster_of == number), np.flatnonzero(patterns[:, number])
        audible = np.sign(sites.gain[stations][:, own].sum(axis=0))
        yield Cluster(own, audible, stations, np.flatnonzero(serving[stations].any(axis=0)))


def _cluster_terms(beams: Beams, sites: list[DenseSite], neighbours: Array) -> Terms:
    """The weights [user], and the blocks of Z [station, N, N].

    Each base station gives its block as if it served all the `neighbours`, so that a precoder over the own users
    becomes one over the neighbours. The weights are then the same at all of them.
    """
    terms = [beams.terms(site.with_own(neighbours)) for site in sites]
    return Terms(terms[0].weight, np.array([each.z for each in terms]))


class NetworkReceiver:
    """All base stations during a pass. Their estimates lie side by side, in the rows ĝᴴ [user, (bs, antenna)]."""

    white: White

    def __init__(self, sites: Sites, receivers: list[DenseReceiver]) -> None:
        self._receivers = receivers
        self.sites = {receiver.site.bs: receiver.site for receiver in receivers}
        self._users, self._antennas = sites.gain.shape[1], sites.network.antennas
        self._place = sites.network.serving.any(axis=1).cumsum() - 1  # [bs], among those that serve someone

    def blocks(self, stream: Draws, seed: int, draws: int) -> Iterator[tuple[White, ...]]:
        group_bytes = 16 * LANES * self._users * len(self.sites) * self._antennas
        step = LANES * max(1, CENTRAL_BLOCK_BYTES // group_bytes)
        shape = draws, step, self._receivers[0].site.pilots.count, self._antennas
        return zip(*(white.blocks(stream, seed, *shape, bs=bs) for bs in self.sites), strict=True)

    @contextmanager
    def receiving(self, whites: Any) -> Iterator[None]:
        self.white, first = whites[0], self._receivers[0]
        with ExitStack() as stack:
            for receiver, block in zip(self._receivers, whites, strict=True):
                stack.enter_context(receiver.receiving(block))
            self.known = self.believed = self._side_by_side([each.known for each in self._receivers])
            if first.believed is not first.known:
                self.believed = self._side_by_side([each.believed for each in self._receivers])
        yield
        del self.known, self.believed

    def columns(self, stations: Array) -> Array:
        return (self._place[stations, None] * self._antennas + np.arange(self._antennas)).ravel()

    def _side_by_side(self, estimates: list[Estimates]) -> Array:
        n = self._antennas
        # Each base station's columns lie together in memory.
        rows = stacks.empty(len(self.white.present), len(estimates) * n, self._users, DOUBLE).swapaxes(1, 2)
        for place, (receiver, each) in enumerate(zip(self._receivers, estimates, strict=True)):
            rows[:, :, place * n : (place + 1) * n] = receiver.whole_rows(each)
        return rows


class CentralSampler(Sampler):
    """X has the rows √weight·ĝᴴZ^−½ at the cluster's antennas: of the own users, then of the others with a weight.

    The beams ũᴴ = ĝᴴ(Z + Σ weight·ĝĝᴴ)⁻¹ are the own rows of (XXᴴ + I)⁻¹X·Z^−½, each up to a constant.
    Without any weights, X has the rows ĝᴴZ^−½, and the beams are X·Z^−½.
    """

    rounding = UNBOUNDED
    receiver: NetworkReceiver

    def __init__(self, receiver: NetworkReceiver, cluster: Cluster, beams: Beams) -> None:
        users, own = len(beams.uplink_power), cluster.own
        super().__init__(receiver, cluster, beams, np.arange(len(own)), users)
        self._sites: list[DenseSite] = [receiver.sites[bs] for bs in cluster.stations]
        weight, z = _cluster_terms(beams, self._sites, cluster.neighbours)
        self._weighted = weight.any()
        rows = np.concatenate([own, np.setdiff1d(np.flatnonzero(weight), own)])
        amplitude = np.sqrt(weight[rows]) if self._weighted else np.ones(len(rows))
        self._part = stacks.Part(rows, amplitude, receiver.columns(cluster.stations))
        values, vectors = np.linalg.eigh(z)
        self._whitening = (vectors / np.sqrt(values[:, None, :])) @ adjoint(vectors)  # Z^−½
        n = self._sites[0].dimension
        # Σvvᴴ at each base station: [own, station, entry of the lower triangle, part, lane]
        self._outer_sums = np.zeros((len(own), len(self._sites), n * (n + 1) // 2, 2, LANES))

    def _form(self) -> Formed:
        whitening = stacks.constant(self._whitening, DOUBLE)
        x = stacks.times_blocks(self.receiver.believed, whitening, self._part)
        beams = stacks.times_blocks(self._solve(x) if self._weighted else x, whitening)
        products = stacks.times_columns(beams, self.receiver.known, self._part.columns)
        signal = self._take_signal(products, self.site.own)
        return Formed(beams, products, stacks.row_products(beams, beams), signal)

    def _solve(self, x: Array) -> Array:
        """The own rows of (XXᴴ + I)⁻¹X = X(XᴴX + I)⁻¹, by the smaller of the two inverses."""
        own, (users, antennas) = len(self.beam_of), x.shape[1:3]
        if users <= antennas:
            gram = stacks.times_adjoint(x, x, hermitian=True)
            stacks.diagonal(gram)[:] += 1
            return stacks.times(stacks.inverse(gram, own), x)
        scatter = stacks.scatter(x, np.zeros(1))
        stacks.diagonal(scatter)[:] += 1
        return stacks.divide(x[:, :own], scatter)

    def uplink(self, power: Array) -> Receive:
        errors = np.array([np.tensordot(power, site.error, 1) for site in self._sites])

        def receive(formed: Formed) -> tuple[Array, Array]:
            on_errors = stacks.times_blocks(formed.beams, stacks.constant(errors, DOUBLE))
            return formed.uplink_powers(self.site.own, power, on_errors)

        return receive

    def _add_beams(self, beams: Array, weight: Array) -> None:
        local = (beams * np.sqrt(weight)[:, :, None, None]).reshape(len(beams), -1, self._sites[0].dimension, 2, LANES)
        self._outer_sums += stacks.outer_sums(local).reshape(self._outer_sums.shape)

    def _link_moments(self, batches: Batches, square: Array, variance: Array) -> tuple[Array, Array]:
        by_site = zip(self._sites, self._outer_sums.transpose(1, 2, 3, 0, 4), strict=True)
        on_errors = np.sum([site.error_power_from(sums) for site, sums in by_site], axis=0).swapaxes(0, 1)
        products = batches.means(self._products)
        products[:, self.beam_of, self.site.own] = variance
        return square, products + np.maximum(batches.means(on_errors), 0)

    def _share(self, batches: Batches, scale: Array) -> Array:
        row, column = np.tril_indices(self._sites[0].dimension)
        traces = self._outer_sums[:, :, row == column, 0].sum(axis=2)
        return batches.means(traces.swapaxes(0, 1)) * scale[:, None]
