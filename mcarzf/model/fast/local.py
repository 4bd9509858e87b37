"""Local cooperation with built-in precoders, for many base stations at once.

A stack here holds 16 draws, and has a group for each base station. `LocalSampler` does the same for one base station,
and takes any precoder.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from mcarzf.model.arrays import Array, abs2, ratio
from mcarzf.model.batches import Batches, Spread
from mcarzf.model.beamformers.precoders import Beams
from mcarzf.model.draws import Draws
from mcarzf.model.fast.kernels import stacks
from mcarzf.model.fast.kernels.stacks import DOUBLE
from mcarzf.model.fast.stations import StationEstimates, Stations
from mcarzf.model.limits import LANES, SIDE_BY_SIDE_BYTES, fits_side_by_side
from mcarzf.model.moments import BeamMoments
from mcarzf.model.trained import TrainedNetwork

_PENDING_BLOCKS = 8  # whose vectors wait to be summed together


def gains_from_side_by_side(trained: TrainedNetwork, draws: Draws) -> bool:
    """Its calls follow the draws, and those of `LocalSampler` the base stations, at about eight times as many each."""
    size, loads = trained.size, np.unique(trained.network.serving.sum(axis=1))
    few_calls = len(loads) * draws.size <= 8 * LANES * len(trained.active)
    return few_calls and fits_side_by_side(size.base_stations, size.users, size.antennas)


def local_moments(
    stations: Stations, all_beams: Sequence[Beams], draws: Draws, batches: Batches
) -> Iterator[tuple[int, BeamMoments]]:
    """Each precoder's number, and the moments of its vectors at each base station in turn."""
    for places in _equally_loaded(stations):
        samplers = [_Sampler(stations, places, beams) for beams in all_beams]
        for estimates in _estimates(stations, places, draws):
            for sampler in samplers:
                sampler.sample(estimates)
        for number, sampler in enumerate(samplers):
            for moments in sampler.moments(batches):
                yield number, moments


def local_team_grams(stations: Stations, beams: Beams, draws: Draws) -> Iterator[tuple[int, Array]]:
    """Each base station's Σ Xᴴ(XXᴴ + Z)⁻¹X for the columns X = √weight·ĥ: [pair, batch], within the groups."""
    groups = stations.trained.coherent
    sizes = [len(users) for users in groups.users]
    rows = [slice(end - size, end) for size, end in zip(sizes, np.cumsum(sizes), strict=True)]  # of each group
    for places in _equally_loaded(stations):
        weight, z = stations.terms(places, beams)
        amplitude, z_stack = np.sqrt(weight[:, groups.order, None]), _constants(z)
        sums = stacks.zeros(len(places), len(groups.pairs[0]), 1, DOUBLE)
        blocks = np.split(sums, np.cumsum(np.square(sizes))[:-1], axis=1)
        blocks = [block.reshape(len(places), n, n, 2, LANES) for block, n in zip(blocks, sizes, strict=True)]
        for estimates in _estimates(stations, places, draws):
            x = estimates.chosen.take(groups.order, axis=1)
            stacks.weigh(x, amplitude * estimates.block.present, x)
            solved = stacks.divide(x.copy(), stacks.scatter(x, z_stack))
            for block, users in zip(blocks, rows, strict=True):
                stacks.add_times_adjoint(block, solved[:, users], x[:, users])
        grams = stacks.entries(sums, slice(None), 0)
        yield from zip((stations.statistics[place].bs for place in places), grams, strict=True)


def _estimates(stations: Stations, places: range, draws: Draws) -> Iterator[StationEstimates]:
    """Of 16 draws at a time, as stacks [user, antenna] with a group for each base station."""

    def by_station(stack: Array) -> Array:
        return stack.reshape(stack.shape[1], len(places), -1, 2, LANES).swapaxes(0, 1)

    for block, lmmse, chosen in stations.estimates(places, draws, LANES):
        yield StationEstimates(block, by_station(lmmse), by_station(chosen))


def _equally_loaded(stations: Stations) -> Iterator[range]:
    """The places of base stations that serve equally many users, in runs whose products stay in the cache."""
    size = stations.trained.size
    for load, run in groupby(range(len(stations.statistics)), lambda place: len(stations.statistics[place].served)):
        places = list(run)
        step = max(1, SIDE_BY_SIDE_BYTES // (16 * LANES * size.users * max(load, size.antennas)))
        for first in places[::step]:
            yield range(first, min(first + step, places[-1] + 1))


def _constants(matrices: Array) -> Array:
    """A stack whose groups each have one of these matrices in every draw."""
    return stacks.constant(matrices, DOUBLE).reshape(*matrices.shape, 2, LANES)


class _Vectors:
    """The rows vᴴ = ĥᴴ(Z + Σ weight·ĥĥᴴ)⁻¹ of the users `served` [station, beam], by the smaller of two inverses.

    With the mixing of team MMSE, a sum of estimates stands for ĥ.
    """

    def __init__(self, stations: Stations, places: range, beams: Beams, served: Array) -> None:
        weight, z = stations.terms(places, beams)
        self._own = np.arange(len(places))[:, None], served
        self._mixing = None
        if beams.mixing is not None:
            mixing = np.array([beams.mixing[stations.statistics[place].bs] for place in places])
            self._mixing = mixing.conj().swapaxes(1, 2)[:, None]
        self._only_served = self._mixing is None and weight[self._own].all() and np.count_nonzero(weight) == served.size
        self._unweighted = self._mixing is None and not weight.any()
        self._by_users = self._only_served and served.shape[1] <= z.shape[1]
        self._amplitude = np.sqrt(weight[self._own] if self._only_served else weight)[:, :, None].repeat(LANES, axis=2)
        self._z = _constants(np.linalg.inv(z) if self._unweighted or self._by_users else z)

    def __call__(self, estimates: Array) -> Array:
        if self._mixing is None:
            rows = estimates[self._own]
        else:
            rows = stacks.times_fixed(estimates.swapaxes(1, 2), self._mixing).swapaxes(1, 2)
        if self._unweighted:
            return stacks.times_adjoint(rows, self._z)
        weighted = rows if self._only_served else estimates
        x = stacks.empty(len(weighted), weighted.shape[1], weighted.shape[2], DOUBLE)
        stacks.weigh(weighted, self._amplitude, x)
        return self._solve_by_users(x) if self._by_users else stacks.divide(rows, stacks.scatter(x, self._z))

    def _solve_by_users(self, x: Array) -> Array:
        """For the served users' rows X = √weight·ĥᴴ, the vectors are (XZ⁻¹Xᴴ + I)⁻¹XZ⁻¹/√weight."""
        whitened = stacks.times_adjoint(x, self._z)
        gram = stacks.times_adjoint(whitened, x, hermitian=True)
        stacks.diagonal(gram)[:] += 1
        vectors = stacks.times(stacks.inverse(gram, x.shape[1]), whitened)
        stacks.weigh(vectors, 1 / self._amplitude, vectors)
        return vectors


class _Sampler:
    """The sums that give E|vᴴh|² = E|vᴴĥ|² + tr(Δ·E[vvᴴ]), and E vᴴĥ within each coherent group."""

    def __init__(self, stations: Stations, places: range, beams: Beams) -> None:
        self._stations, self._places, trained = stations, slice(places.start, places.stop), stations.trained
        self._statistics = [stations.statistics[place] for place in places]
        self._served = served = np.array([stats.served for stats in self._statistics])
        self._vectors = _Vectors(stations, places, beams, served)
        self._has_beam = np.array([stats.has_gain for stats in self._statistics])
        self._wanted = (*np.indices(served.shape), served)  # the indices (station, beam, user) of the signals
        self._groups = trained.coherent
        self._own_slots = (*self._wanted[:2], self._groups.slot[served])  # the same as (station, beam, slot)
        n = trained.size.antennas
        self._signal, self._energy = Spread(), np.zeros((*served.shape, trained.size.users, LANES))
        self._coherent_sums = np.zeros((*served.shape, self._groups.slots, 2, LANES))
        self._outer_sums = np.zeros((served.size, n * (n + 1) // 2, 2, LANES))
        self._pending: list[tuple[Array, Array]] = []

    def sample(self, estimates: StationEstimates) -> None:
        vectors = self._vectors(estimates.chosen)
        if estimates.block.draws < LANES or not self._has_beam.all():
            stacks.weigh(vectors, self._has_beam[:, :, None] * estimates.block.present, vectors)
        products = stacks.add_product_energy(self._energy, vectors, estimates.lmmse, self._served, self._groups)
        self._coherent_sums += products
        signals = products[self._own_slots]
        if len(self._pending) == _PENDING_BLOCKS:
            self._add_pending()
        self._pending.append((vectors, signals[..., : estimates.block.draws]))

    def _add_pending(self) -> None:
        vectors, signals = zip(*self._pending, strict=True)
        self._outer_sums += stacks.outer_sums(np.array(vectors).reshape(len(vectors), -1, *vectors[0].shape[2:]))
        real, imaginary = np.concatenate(signals, axis=-1).transpose(2, 3, 0, 1)
        self._signal.add(real + 1j * imaginary)
        self._pending.clear()

    def moments(self, batches: Batches) -> Iterator[BeamMoments]:
        """The arrays here are [replicate, station, beam, ...]."""
        self._add_pending()
        outer = batches.means(self._outer_sums).reshape(batches.replicates, *self._served.shape, -1, 2)
        norm = outer[..., self._stations.diagonal, 0].sum(axis=-1)
        scale, (signal, variance) = ratio(1, norm), self._signal.mean_and_variance(batches)
        coupling = batches.means(self._energy)
        coupling[:, *self._wanted] = variance
        coupling += self._stations.error_power(self._places, outer.swapaxes(0, 1)).swapaxes(0, 1)
        coupling *= scale[..., None]
        mean = batches.means(self._coherent_sums).view(complex)[..., 0]
        mean[:, *self._own_slots] = signal
        mean *= np.sqrt(scale)[..., None]
        gain, share = abs2(signal) * scale, np.ones((batches.replicates, 1, self._served.shape[1]))
        for n, stats in enumerate(self._statistics):
            moments = BeamMoments(stats.served, gain[:, n], coupling[:, n], norm[:, n], stats.stations, share)
            yield moments._replace(mean=mean[:, n], groups=self._groups)
