"""Cooperating base stations side by side. They are many and small, so one call should do the work of many."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from mcarzf.model.arrays import IN_CACHE, Array, lower_triangle
from mcarzf.model.beamformers.precoders import Beams, Terms
from mcarzf.model.draws import Draws, normals_of_bits
from mcarzf.model.fast.kernels import stacks
from mcarzf.model.fast.kernels.stacks import DOUBLE
from mcarzf.model.fast.normals import DrawBlock
from mcarzf.model.limits import KEPT_BYTES, LANES, SIDE_BY_SIDE_BYTES
from mcarzf.model.statistics.network import NetworkStatistics
from mcarzf.model.statistics.per_link import Estimate, PerLinkStatistics, doubled_triangles


class StationEstimates(NamedTuple):
    """The rows ĥᴴ [user, (station, antenna)] in a `block` of draws. Each column lies together in memory.

    They are kept for later passes, and so must not be overwritten.
    """

    block: DrawBlock
    lmmse: Array
    chosen: Array


class Stations:
    """The active base stations, ordered by their number of users. `place` [bs] is each one's in `statistics`.

    `diagonal` marks those entries of a lower triangle of order N.
    """

    def __init__(self, statistics: NetworkStatistics) -> None:
        trained = self.trained = statistics.trained
        load = trained.network.serving.sum(axis=1)
        order = sorted(trained.active, key=lambda bs: load[bs])
        built = {bs: cast(PerLinkStatistics, statistics[bs]) for bs in trained.active}  # in the order of `Ahead`
        self.statistics = [built[bs] for bs in order]
        self.place = np.zeros(len(load), int)
        self.place[order] = np.arange(len(order))
        self._lmmse = self._chosen = _stacked([stats.lmmse for stats in self.statistics])
        if not trained.estimator.optimal:
            self._chosen = _stacked([stats.chosen for stats in self.statistics])
        kind = self._lmmse.factor.dtype  # it is real only if it is so at every base station
        triangles = (doubled_triangles(stats.error.astype(kind, copy=False)) for stats in self.statistics)
        self._error_triangles = np.array([each.view(float).T for each in triangles])  # [station, (entry, part), user]
        self.diagonal = np.equal(*lower_triangle(trained.size.antennas))
        self._terms: dict[range, tuple[Beams, Array, Array]] = {}
        self._kept: dict[tuple[range, int], tuple[Draws, list[StationEstimates]]] = {}

    def estimates(self, places: range, draws: Draws, step: int) -> Iterable[StationEstimates]:
        """In blocks of `step` draws. Those of the latest draws are kept if they are small, for a design's next pass."""
        size, key = self.trained.size, (places, step)
        kinds = 1 if self._chosen is self._lmmse else 2
        if 16 * kinds * draws.size * len(self.statistics) * size.users * size.antennas > KEPT_BYTES // 2:
            return self._fresh_estimates(places, draws, step)
        if key not in self._kept or self._kept[key][0] != draws:
            self._kept[key] = draws, list(self._fresh_estimates(places, draws, step))
        return self._kept[key][1]

    def terms(self, places: range, beams: Beams) -> tuple[Array, Array]:
        """The weights [station, user] and Z [station, N, N]. Team MMSE asks twice for the same, so they are kept."""
        beams = replace(beams, mixing=None)
        if places not in self._terms or not self._terms[places][0].same_as(beams):
            weight, z = zip(*(beams.terms(self.statistics[place]) for place in places), strict=True)
            self._terms[places] = beams, np.array(weight), np.array(z)
        return self._terms[places][1:]

    def cluster_terms(self, places: Array, beams: Beams, neighbours: Array) -> Terms:
        """The same as `beamformers.central.cluster_terms`, for all of a cluster's base stations in one call."""
        cluster = _Together([self.statistics[place] for place in places])
        weight, z = beams.terms(cluster, neighbours)
        return Terms(weight, np.broadcast_to(z, (len(places), *cluster.identity.shape)))

    def error_power(self, places: slice, triangles: Array) -> Array:
        """tr(Δ·U) [station, ..., user], from the lower triangles of the U: [station, ..., entry, part]."""
        errors = self._error_triangles[places]
        flat = self._parts_in_use(triangles).reshape(len(errors), -1, errors.shape[1])
        return _not_negative(flat @ errors).reshape(*triangles.shape[:-2], -1)

    def summed_error_power(self, places: Array, triangles: Array) -> Array:
        """Σ tr(Δ·U) [..., user] over these stations, from the lower triangles [..., station, entry, part]."""
        flat = self._parts_in_use(triangles).reshape(*triangles.shape[:-3], -1)
        return _not_negative(flat @ self._error_triangles[places].reshape(flat.shape[-1], -1))

    def _parts_in_use(self, triangles: Array) -> Array:
        """If the Δ are real, the imaginary part of U adds nothing."""
        return triangles[..., : self._error_triangles.shape[1] // len(self.diagonal)]

    def _fresh_estimates(self, places: range, draws: Draws, step: int) -> Iterator[StationEstimates]:
        """Each base station has normal draws of its own, which are those of a `PerLinkSource`."""
        size, here = self.trained.size, slice(places.start, places.stop)
        generators = [draws.stream.rng(draws.seed, self.statistics[place].bs).bit_generator for place in places]
        pilots = self.trained.training.pilots
        blocks = max(1, SIDE_BY_SIDE_BYTES // (16 * step * len(places) * pilots.count * size.antennas))
        for part in draws.split(blocks * step):
            normals = self._normals(generators, -(-part.size // LANES))
            for number, block in enumerate(part.split(step)):
                of_block = normals[number * step // LANES :][: step // LANES]
                lmmse = chosen = self._lmmse.rows(of_block, pilots.of, here)
                if self._chosen is not self._lmmse:
                    chosen = self._chosen.rows(of_block, pilots.of, here)
                yield StationEstimates(DrawBlock(block.size), lmmse, chosen)

    def _normals(self, generators: list[np.random.BitGenerator], groups: int) -> Array:
        """The whitened received pilots, as a stack [pilot, (station, antenna)]."""
        pilots, antennas = self.trained.training.pilots.count, self.trained.size.antennas
        normals = stacks.empty(groups, pilots, len(generators) * antennas, DOUBLE)
        by_station = np.moveaxis(normals.reshape(groups, pilots, -1, antennas, 2, LANES), 2, 0)
        shape = groups, pilots, antennas, LANES
        step = max(1, 2 * IN_CACHE // math.prod(shape))
        for first in range(0, len(generators), step):
            bits = np.concatenate([each.random_raw(math.prod(shape)) for each in generators[first : first + step]])
            out = by_station[first : first + step]
            for part, values in enumerate(normals_of_bits(bits, (len(out) * groups, *shape[1:]))):
                out[..., part, :] = values.reshape(-1, *shape)
        return normals


class _Together:
    """The `Covariances` of several base stations, on a first axis."""

    def __init__(self, statistics: list[PerLinkStatistics]) -> None:
        self._statistics, self.identity = statistics, statistics[0].identity
        self.bs = np.array([stats.bs for stats in statistics])

    @property
    def served(self) -> Array:
        return np.unique(np.concatenate([stats.served for stats in self._statistics]))

    def error_sum(self, weight: Array) -> Array:
        return np.array([stats.error_sum(weight) for stats in self._statistics])

    def covariance_sum(self, weight: Array) -> Array:
        return np.array([stats.covariance_sum(weight) for stats in self._statistics])


class _StackedEstimate(NamedTuple):
    """The `factor` and `mean` of an `Estimate`, with a first axis of base stations."""

    factor: Array
    mean: Array | None

    def rows(self, normals: Array, pilot: Array, stations: slice) -> Array:
        """From the `normals` of the pilots to the estimates of their users."""
        factor = self.factor[stations].swapaxes(0, 1)
        part = stacks.Part.whole(*factor.shape[:2])._replace(rows=pilot)
        rows = stacks.times_blocks(normals, factor, part, by_columns=True)
        if self.mean is not None:
            rows += stacks.constant(np.concatenate(self.mean[stations], axis=1).conj(), DOUBLE)
        return rows


def _stacked(estimates: list[Estimate]) -> _StackedEstimate:
    mean = None if estimates[0].mean is None else np.array([each.mean for each in estimates])
    return _StackedEstimate(np.array([each.factor for each in estimates]), mean)


def _not_negative(values: Array) -> Array:
    return np.maximum(values, 0, out=values)
