"""White noise, from which every draw is made."""

import math
from collections.abc import Iterable, Iterator
from enum import IntEnum
from functools import cached_property, lru_cache

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.kernels import stacks
from mcarzf.model.limits import KEPT_BYTES, LANES

_BELOW_ONE = np.nextafter(np.float32(1), np.float32(0))  # so that no entry is zero


class Draws(IntEnum):
    """The independent streams of one seed. Powers are designed on other draws than those that score them."""

    DESIGN = 0
    SCORING = 1
    ERRORS = 2
    POWER_RULE = 3

    def rng(self, seed: int, bs: int = 0) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(int(self), bs))))


class White:
    """A block of `draws` matrices of CN(0, 1) entries, the same in either precision.

    The last group is filled up with further draws, which do not count: `present` [group, 1, lane] is 0 for them.
    """

    def __init__(self, rng: np.random.Generator, draws: int, rows: int, columns: int) -> None:
        self.draws, groups = draws, -(-draws // LANES)
        self.present = 1.0 * (np.arange(groups * LANES) < draws).reshape(groups, 1, LANES)
        self._single = stacks.empty(groups, rows, columns, stacks.SINGLE)
        for group in self._single:
            group[:, :, 0], group[:, :, 1] = _complex_normals(rng, (rows, columns, LANES))
        self._radii: dict[np.dtype, Array] = {}

    def stack(self, real: np.dtype) -> Array:
        return self._single if real == stacks.SINGLE else self._double

    def radius(self, real: np.dtype) -> Array:
        """The length of each row: [group, row, lane]."""
        if real not in self._radii:
            self._radii[real] = np.sqrt(stacks.row_products(self.stack(real), self.stack(real)))
        return self._radii[real]

    @cached_property
    def _double(self) -> Array:
        return stacks.copy(self._single, stacks.DOUBLE)


def _complex_normals(rng: np.random.Generator, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """Real and imaginary parts, from an exponential power and a uniform phase, which vectorises well."""
    bits = rng.bit_generator.random_raw(math.prod(shape)).view(np.uint32).reshape(2, *shape)
    uniform = (bits.astype(np.float32) + 0.5) * 2.0**-32
    amplitude, phase = np.sqrt(-np.log(np.minimum(uniform[0], _BELOW_ONE))), 2 * np.pi * uniform[1]
    return amplitude * np.cos(phase), amplitude * np.sin(phase)


def blocks(stream: Draws, seed: int, draws: int, step: int, rows: int, columns: int) -> Iterable[White]:
    """The draws, `step` at a time. Small sets are kept, since all schemes and SNRs of a drop use them."""
    make = _kept if 24 * draws * rows * columns <= KEPT_BYTES else _fresh
    return make(stream, seed, draws, step, rows, columns)


def _fresh(stream: Draws, seed: int, draws: int, step: int, rows: int, columns: int) -> Iterator[White]:
    rng = stream.rng(seed)
    return (White(rng, min(step, draws - start), rows, columns) for start in range(0, draws, step))


@lru_cache(maxsize=2)  # for design and scoring
def _kept(stream: Draws, *arguments: int) -> list[White]:
    return list(_fresh(stream, *arguments))
