"""The per-link engine's sampler for central cooperation.

A cluster is sampled like one large base station. Its covariances are block diagonal, with a block per base station.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from mcarzf.model.arrays import Array, adjoint
from mcarzf.model.batches import Batches
from mcarzf.model.beamformers.central import Cluster, cluster_terms
from mcarzf.model.beamformers.precoders import Beams
from mcarzf.model.draws import Draws
from mcarzf.model.engine import UplinkTerms
from mcarzf.model.fast import normals
from mcarzf.model.fast.estimates import Estimates, PerLinkSource
from mcarzf.model.fast.kernels import stacks
from mcarzf.model.fast.kernels.stacks import DOUBLE
from mcarzf.model.fast.normals import Normals
from mcarzf.model.fast.precision import UNBOUNDED
from mcarzf.model.fast.sampler import BeamStacks, CoherentSums, Combining, Sampler, terms_by_user
from mcarzf.model.limits import CENTRAL_BLOCK_BYTES, LANES
from mcarzf.model.network import Network


class StackedSource:
    """All base stations during a pass. Their estimates lie side by side, in the rows ĥᴴ [user, (bs, antenna)]."""

    normals: Normals

    def __init__(self, network: Network, sources: list[PerLinkSource]) -> None:
        self._sources, self._users, self._antennas = sources, len(network.pilot), network.antennas
        self.statistics = {source.stats.bs: source.stats for source in sources}
        self._place = network.serving.any(axis=1).cumsum() - 1  # [bs], among those that serve someone

    def blocks(self, draws: Draws) -> Iterator[tuple[Normals, ...]]:
        group_bytes = 16 * LANES * self._users * len(self.statistics) * self._antennas
        step = LANES * max(1, CENTRAL_BLOCK_BYTES // group_bytes)
        shape = step, self._sources[0].stats.pilots.count, self._antennas
        return zip(*(normals.blocks(draws, *shape, bs=bs) for bs in self.statistics), strict=True)

    @contextmanager
    def on_block(self, all_normals: Any) -> Iterator[None]:
        self.normals, first = all_normals[0], self._sources[0]
        with ExitStack() as stack:
            for source, block in zip(self._sources, all_normals, strict=True):
                stack.enter_context(source.on_block(block))
            self.lmmse = self.chosen = self._side_by_side([each.lmmse for each in self._sources])
            if first.chosen is not first.lmmse:
                self.chosen = self._side_by_side([each.chosen for each in self._sources])
        yield
        del self.lmmse, self.chosen

    def columns(self, stations: Array) -> Array:
        return (self._place[stations, None] * self._antennas + np.arange(self._antennas)).ravel()

    def _side_by_side(self, estimates: list[Estimates]) -> Array:
        n = self._antennas
        # Each base station's columns lie together in memory.
        rows = stacks.empty(len(self.normals.present), len(estimates) * n, self._users, DOUBLE).swapaxes(1, 2)
        for place, (source, each) in enumerate(zip(self._sources, estimates, strict=True)):
            rows[:, :, place * n : (place + 1) * n] = source.whole_rows(each)
        return rows


class CentralSampler(Sampler):
    """X has the rows √weight·ĥᴴZ^−½ at the cluster's antennas: the served users, then the others with a weight.

    The beams vᴴ = ĥᴴ(Z + Σ weight·ĥĥᴴ)⁻¹ are the first rows of (XXᴴ + I)⁻¹X·Z^−½, each up to a constant.
    Without any weights, X has the rows ĥᴴZ^−½, and the beams are X·Z^−½.
    """

    rounding = UNBOUNDED
    source: StackedSource

    def __init__(self, source: StackedSource, cluster: Cluster, beams: Beams) -> None:
        users, served = len(beams.uplink_power), cluster.served
        super().__init__(source, cluster, beams, np.arange(len(served)), cluster.has_gain, users)
        self._statistics = [source.statistics[bs] for bs in cluster.stations]
        weight, z = cluster_terms(beams, self._statistics, cluster.neighbours)
        self._weighted = weight.any()
        self._coherent_sums = CoherentSums(self._statistics[0].trained.coherent_pairs(served))
        rows = np.concatenate([served, np.setdiff1d(np.flatnonzero(weight), served)])
        amplitude = np.sqrt(weight[rows]) if self._weighted else np.ones(len(rows))
        self._part = stacks.Part(rows, amplitude, source.columns(cluster.stations))
        values, vectors = np.linalg.eigh(z)
        self._whitening = (vectors / np.sqrt(values[:, None, :])) @ adjoint(vectors)  # Z^−½
        n = self._statistics[0].dimension
        # Σvvᴴ at each base station: [beam, station, entry of the lower triangle, part, lane]
        self._outer_sums = np.zeros((len(served), len(self._statistics), n * (n + 1) // 2, 2, LANES))

    def _form(self) -> BeamStacks:
        whitening = stacks.constant(self._whitening, DOUBLE)
        x = stacks.times_blocks(self.source.chosen, whitening, self._part)
        beams = stacks.times_blocks(self._solve(x) if self._weighted else x, whitening)
        products = stacks.times_columns(beams, self.source.lmmse, self._part.columns)
        signal = self._take_signal(products, self.stats.served)
        return BeamStacks(beams, products, stacks.row_products(beams, beams), signal)

    def _solve(self, x: Array) -> Array:
        """The served users' rows of (XXᴴ + I)⁻¹X = X(XᴴX + I)⁻¹, by the smaller of the two inverses."""
        served, (users, antennas) = len(self.beam_of), x.shape[1:3]
        if users <= antennas:
            gram = stacks.times_adjoint(x, x, hermitian=True)
            stacks.diagonal(gram)[:] += 1
            return stacks.times(stacks.inverse(gram, served), x)
        scatter = stacks.scatter(x, np.zeros(1))
        stacks.diagonal(scatter)[:] += 1
        return stacks.divide(x[:, :served], scatter)

    def _combining(self, power: Array) -> Combining:
        errors = np.array([np.tensordot(power, stats.error, 1) for stats in self._statistics])
        served = self.stats.served

        def terms(block: BeamStacks) -> UplinkTerms:
            on_errors = stacks.times_blocks(block.beams, stacks.constant(errors, DOUBLE))
            return terms_by_user(block, served, power, on_errors)

        return terms

    def _coherent(self, gain: Array, scale: Array, draws: int) -> Array:
        return self._coherent_sums.squared_means(draws) * scale[:, None]

    def _add_beams(self, block: BeamStacks, weight: Array) -> None:
        self._coherent_sums.add(block.products, weight)
        beams = block.beams
        local = (beams * np.sqrt(weight)[:, :, None, None]).reshape(
            len(beams), -1, self._statistics[0].dimension, 2, LANES
        )
        self._outer_sums += stacks.outer_sums(local).reshape(self._outer_sums.shape)

    def _link_moments(self, batches: Batches, square: Array, variance: Array) -> tuple[Array, Array]:
        by_bs = zip(self._statistics, self._outer_sums.transpose(1, 2, 3, 0, 4), strict=True)
        on_errors = np.sum([stats.error_power_from(sums) for stats, sums in by_bs], axis=0).swapaxes(0, 1)
        products = batches.means(self._products)
        products[:, self.beam_of, self.stats.served] = variance
        return square, products + np.maximum(batches.means(on_errors), 0)

    def _share(self, batches: Batches, scale: Array) -> Array:
        row, column = np.tril_indices(self._statistics[0].dimension)
        traces = self._outer_sums[:, :, row == column, 0].sum(axis=2)
        return batches.means(traces.swapaxes(0, 1)) * scale[:, None]
