"""The per-link engine's sampler for central cooperation.

A beam has a part at each base station that serves its user. The parts of all beams are the rows of one stack
[link, antenna], so that a block of draws takes a few calls however many users there are.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.batches import Batches
from mcarzf.model.beamformers.precoders import Beams
from mcarzf.model.draws import Draws
from mcarzf.model.engine import UplinkTerms
from mcarzf.model.fast.central_beams import CentralBeams, Clusters
from mcarzf.model.fast.kernels import stacks
from mcarzf.model.fast.normals import DrawBlock
from mcarzf.model.fast.precision import UNBOUNDED
from mcarzf.model.fast.sampler import BeamStacks, CoherentSums, Combining, Sampler, terms_by_user
from mcarzf.model.fast.stations import StationEstimates, Stations
from mcarzf.model.limits import CENTRAL_BLOCK_BYTES, LANES


class StackedSource:
    """All base stations. `estimates` are those of the present block, which has at most `step` draws."""

    normals: DrawBlock
    estimates: StationEstimates

    def __init__(self, stations: Stations) -> None:
        self.stations, size = stations, stations.trained.size
        group_bytes = 16 * LANES * size.users * max(size.users, len(stations.statistics) * size.antennas)
        self.step = LANES * max(1, CENTRAL_BLOCK_BYTES // group_bytes)

    @cached_property
    def clusters(self) -> Clusters:
        return Clusters(self.stations, self.step)

    def blocks(self, draws: Draws) -> Iterable[StationEstimates]:
        return self.stations.estimates(range(len(self.stations.statistics)), draws, self.step)

    @contextmanager
    def on_block(self, estimates: StationEstimates) -> Iterator[None]:
        self.normals, self.estimates = estimates.block, estimates
        yield
        del self.estimates


class _Network(NamedTuple):
    served: Array
    stations: Array


class CentralSampler(Sampler):
    """For the beams of all users."""

    rounding = UNBOUNDED
    source: StackedSource

    def __init__(self, source: StackedSource, beams: Beams) -> None:
        clusters, size = source.clusters, source.stations.trained.size
        network = _Network(clusters.served, np.array([stats.bs for stats in source.stations.statistics]))
        super().__init__(source, network, beams, np.arange(len(clusters.served)), clusters.has_gain, size.users)
        self._beams, self._links = CentralBeams(clusters, beams), clusters.links
        self._first_links = self._links.rows.searchsorted(self.beam_of)  # of each beam
        self._coherent_sums = CoherentSums(source.stations.trained.coherent_pairs(clusters.served))
        # Σvvᴴ: [link, entry of the lower triangle, part, lane]
        self._outer_sums = np.zeros((len(self._links.rows), len(source.stations.diagonal), 2, LANES))

    def _form(self) -> BeamStacks:
        beams = self._beams(self.source.estimates.chosen)
        products = stacks.link_products(beams, self.source.estimates.lmmse, self._links)
        signal = self._take_signal(products, self.stats.served)
        return BeamStacks(beams, products, self._beam_products(beams, beams), signal)

    def _beam_products(self, first: Array, second: Array) -> Array:
        """Re aᴴb [group, beam, lane] for two stacks [link, antenna]."""
        return np.add.reduceat(stacks.row_products(first, second), self._first_links, axis=1)

    def _combining(self, power: Array) -> Combining:
        errors = np.array([stats.lmmse_error_sum(power) for stats in self.source.stations.statistics])
        at_links = errors[self._links.blocks, None]

        def terms(block: BeamStacks) -> UplinkTerms:
            on_errors = self._beam_products(stacks.times_blocks(block.beams, at_links), block.beams)
            return terms_by_user(block, self.stats.served, power, on_errors)

        return terms

    def _coherent(self, gain: Array, scale: Array, draws: int) -> Array:
        return self._coherent_sums.squared_means(draws) * scale[:, None]

    def _add_beams(self, block: BeamStacks, weight: Array) -> None:
        self._coherent_sums.add(block.products, weight)
        stacks.weigh(block.beams, np.sqrt(weight)[:, self._links.rows], weighted := stacks.empty_like(block.beams))
        self._outer_sums += stacks.outer_sums(weighted)

    def _link_moments(self, batches: Batches, square: Array, variance: Array) -> tuple[Array, Array]:
        coupling = batches.means(self._products)
        coupling[:, self.beam_of, self.stats.served] = variance
        for beam, links in enumerate(np.split(np.arange(len(self._links.rows)), self._first_links[1:])):
            triangles = batches.means(self._outer_sums[links])
            coupling[:, beam] += self.source.stations.summed_error_power(self._links.blocks[links], triangles)
        return square, coupling

    def _share(self, batches: Batches, scale: Array) -> Array:
        (beams, places), traces = self._links, self._outer_sums[:, self.source.stations.diagonal, 0].sum(axis=1)
        share = np.zeros((batches.replicates, len(self.stats.stations), len(self.beam_of)))
        share[:, places, beams] = batches.means(traces) * scale[:, beams]
        return share
