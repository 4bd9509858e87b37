"""A base station's estimates, made from standard normal draws once for all the precoders that ask for them.

A stack holds vectors as its rows, conjugated: estimates as ĥᴴ, and beams as vᴴ. So vᴴĥ is `times_adjoint`.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property, partial

import numpy as np

from mcarzf.model.arrays import Array, abs2, ratio, square_roots
from mcarzf.model.beamformers.precoders import Beams
from mcarzf.model.beamformers.user import LocalUserPrecoder
from mcarzf.model.channels.bases import RealBasis
from mcarzf.model.draws import Draws, DrawStream, Purpose
from mcarzf.model.fast.kernels import stacks
from mcarzf.model.fast.kernels.stacks import DOUBLE, SINGLE
from mcarzf.model.fast.normals import Normals, blocks
from mcarzf.model.limits import BLOCK_BYTES, LANES
from mcarzf.model.statistics.network import BsStatistics
from mcarzf.model.statistics.per_link import Estimate, PerLinkStatistics
from mcarzf.model.statistics.shared import SharedStatistics

_NEGLIGIBLE = np.float32(2.0**-40)  # beside 1
_SAME_VECTOR = 1e-6  # a relative difference that is taken for rounding


class EstimateSource:
    """One base station during a pass over the draws. It is on one block at a time, of at most `step` draws."""

    stats: BsStatistics
    normals: Normals

    def __init__(self, rows: int, draws: Draws) -> None:
        self.step = LANES * max(1, BLOCK_BYTES // (8 * LANES * rows * self.stats.dimension))
        self._draws = draws
        self._cached: dict[Hashable, Array] = {}

    def blocks(self, draws: Draws) -> Iterable[Normals]:
        """A moment is an expectation at one base station, so all may have the same normal draws.

        Those that cooperate have their own, or the sampling errors of a beam's parts would add up coherently.
        """
        stats = self.stats
        bs = stats.bs if stats.trained.cooperative else None
        return blocks(draws, self.step, stats.pilots.count, stats.dimension, bs)

    def user_precoder(self, beams: Beams) -> tuple[Callable[[], Array], bool]:
        """What gives its beams for the present block as a stack, and whether it needs all users' estimates."""
        stats = self.stats
        precoder = LocalUserPrecoder(stats.trained, stats.bs, beams, stats.antenna_errors)
        rng = cache(partial(self._draws.rng, Purpose.PRECODER, stats.bs))

        def directions() -> Array:
            vectors = precoder(self.normals.draws, self.antenna_estimates, rng)
            return stacks.of_complex(stats.basis.from_antennas(vectors).conj(), DOUBLE)

        return directions, precoder.wants_everyone

    @contextmanager
    def on_block(self, normals: Normals) -> Iterator[None]:
        self.normals = normals
        yield
        self._cached = {}
        del self.normals

    def served_channels(self) -> Array:
        """The true channels of the served users: their estimates, and errors that are drawn for them."""
        shape = (self.normals.draws, len(self.stats.served), self.stats.dimension)
        return self._once("channels", lambda: self._with_errors(Normals(self._errors, *shape).stack(DOUBLE)))

    def antenna_estimates(self, everyone: bool) -> Array:
        """ĥ [draw, user, antenna] of the served users or of all, as a new array."""
        raise NotImplementedError

    @cached_property
    def _errors(self) -> np.random.Generator:
        return DrawStream.ERRORS.rng(self._draws.seed, self.stats.bs)

    def _with_errors(self, normal_errors: Array) -> Array:
        raise NotImplementedError

    def _once(self, name: Hashable, form: Callable[[], Array]) -> Array:
        if name not in self._cached:
            self._cached[name] = form()
        return self._cached[name]


class SharedSource(EstimateSource):
    def __init__(self, stats: SharedStatistics, draws: Draws) -> None:
        self.stats: SharedStatistics = stats
        super().__init__(2 * stats.pilots.count, draws)

    def pilot_rows(self) -> Array:
        """The x_t of all pilots."""
        pilots, normals = np.arange(self.stats.pilots.count), self.normals.stack(DOUBLE)
        return self._once("rows", lambda: stacks.scaled_rows(normals, pilots, np.sqrt(self.stats.phi)))

    def antenna_estimates(self, everyone: bool) -> Array:
        users = slice(None) if everyone else self.stats.served
        vectors = stacks.to_vectors(self.pilot_rows(), self.normals.draws, np.ones(self.stats.pilots.count))
        estimates = self.stats.basis.to_antennas(vectors).take(self.stats.pilots.of[users], axis=1)
        estimates.view(float)[:] *= self.stats.amplitude[users, None]
        return estimates

    def _with_errors(self, normal_errors: Array) -> Array:
        stats, served = self.stats, self.stats.served
        channels = stacks.scaled_rows(self.pilot_rows(), stats.pilots.of[served], stats.amplitude[served, None])
        channels += stacks.scaled_rows(normal_errors, np.arange(len(served)), np.sqrt(stats.errors(served)))
        return channels


class PerLinkSource(EstimateSource):
    """It gives the `lmmse` estimates and those of the `chosen` estimator."""

    def __init__(self, stats: PerLinkStatistics, draws: Draws) -> None:
        self.stats: PerLinkStatistics = stats
        super().__init__(len(stats.gain), draws)
        self.lmmse = Estimates(stats, stats.lmmse)
        self.chosen = self.lmmse if stats.chosen is stats.lmmse else Estimates(stats, stats.chosen)

    def follows_pilot_phases(self, beams: Beams) -> bool:
        """Whether each vector of a user's precoder turns with its own user's received pilot, and with no other.

        The pilots' phases are uniform and independent. So such a vector, like every built-in one, has a mean product
        of zero with the users of all other pilots. It is tried on the first draws.
        """
        stats, rng = self.stats, partial(self._draws.rng, Purpose.PRECODER, self.stats.bs)
        precoder = LocalUserPrecoder(stats.trained, stats.bs, beams, stats.antenna_errors)
        with self.on_block(next(iter(self.blocks(self._draws._replace(size=min(LANES, self._draws.size)))))):
            estimates = self.antenna_estimates(everyone=True)
        turn = np.exp(2j * np.pi * rng().random((len(estimates), stats.pilots.count, 1)))[:, stats.pilots.of]

        def vectors(given: Array) -> Array:
            return precoder(len(given), lambda everyone: given.copy() if everyone else given[:, stats.served], rng)

        expected = vectors(estimates) * turn[:, stats.served]
        error = np.linalg.norm(vectors(estimates * turn) - expected, axis=2)
        return bool((error <= _SAME_VECTOR * np.linalg.norm(expected, axis=2)).all())

    def rows(self, estimates: "Estimates", everyone: bool, real: np.dtype) -> Array:
        """The estimates in the present block, as rows, of the served users or of all users."""
        return self._once((estimates, everyone, real), lambda: estimates.rows(self.normals.stack(real), everyone))

    def whole_rows(self, estimates: "Estimates", everyone: bool = True) -> Array:
        """The same as `rows`, but unscaled, in double precision and as a new stack."""
        size = np.sqrt(estimates.energy[slice(None) if everyone else self.stats.served, None])
        return stacks.scaled_rows(self.rows(estimates, everyone, DOUBLE), np.arange(len(size)), size)

    def antenna_estimates(self, everyone: bool) -> Array:
        real_basis = isinstance(self.stats.basis, RealBasis)  # that change of basis is made on the way, to save a pass
        size = np.sqrt(self.chosen.energy[slice(None) if everyone else self.stats.served] / (1 + real_basis))
        return stacks.to_vectors(self.rows(self.chosen, everyone, DOUBLE), self.normals.draws, size, real_basis)

    def _with_errors(self, normal_errors: Array) -> Array:
        channels = self.whole_rows(self.lmmse, everyone=False)
        channels += stacks.times_fixed(normal_errors, self._error_roots)
        return channels

    @cached_property
    def _error_roots(self) -> Array:
        return square_roots(self.stats.error[self.stats.served])


class Estimates:
    """Each is divided by the root of its `energy` E‖ĥ‖², so that single precision has the range for it."""

    def __init__(self, stats: PerLinkStatistics, estimate: Estimate) -> None:
        self._stats, self._estimate = stats, estimate
        flat = estimate.factor.reshape(len(stats.gain), -1)
        self.energy = np.vecdot(flat, flat).real + (0 if estimate.mean is None else abs2(estimate.mean).sum(axis=1))
        self._scaled: dict[tuple[bool, np.dtype], tuple[Array, Array | None]] = {}

    def rows(self, normals: Array, everyone: bool) -> Array:
        users, key = slice(None) if everyone else self._stats.served, (everyone, normals.dtype)
        if key not in self._scaled:
            self._scaled[key] = self._scale(users, normals.dtype)
        factor, mean = self._scaled[key]
        rows = stacks.times_fixed(normals[:, self._stats.pilots.of[users]], factor)
        if mean is not None:
            rows += mean
        return rows

    def _scale(self, users: Array | slice, real: np.dtype) -> tuple[Array, Array | None]:
        scale, mean = ratio(1, np.sqrt(self.energy[users, None])), self._estimate.mean
        factor = self._estimate.factor[users] * scale[..., None]
        if real == SINGLE:  # subnormal numbers are slow, and this rounds them away
            factor = factor.astype(np.float32 if np.isrealobj(factor) else np.complex64)
            factor.view(real)[:] += _NEGLIGIBLE
            factor.view(real)[:] -= _NEGLIGIBLE
        return factor, None if mean is None else stacks.constant(scale * mean[users].conj(), real)
