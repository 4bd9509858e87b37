"""The random numbers of an evaluation. All follow from its seed."""

import math
from collections.abc import Iterator
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mcarzf.model.arrays import IN_CACHE, Array
from mcarzf.model.seeds import Seeds

_BELOW_ONE = np.nextafter(np.float32(1), np.float32(0))  # so that no entry is zero


class DrawStream(IntEnum):
    """The independent streams of one seed. Beams and weights are designed on other draws than those that score them."""

    DESIGN = 0
    SCORING = 1
    ERRORS = 2
    POWER_RULE = 3
    PILOT_POWER = 4

    def rng(self, seed: int, *key: int) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64(Seeds(seed, (int(self), *(key or [0]))).sequence()))


class Purpose(IntEnum):
    """What a base station needs random numbers for within a stream."""

    CHANNELS = 0
    PILOT_NOISE = 1
    PRECODER = 2
    LOS_PHASE = 3
    USER_DISTORTION = 4
    BS_DISTORTION = 5


class Draws(NamedTuple):
    """`size` consecutive draws of a stream, from number `first` on. A draw is one coherence block."""

    seed: int
    stream: DrawStream
    size: int
    first: int = 0

    @property
    def end(self) -> int:
        return self.first + self.size

    def split(self, step: int) -> Iterator["Draws"]:
        for first in range(self.first, self.end, step):
            yield self._replace(first=first, size=min(step, self.end - first))

    def standard_normal(self, purpose: Purpose, bs: int, *shape: int) -> Array:
        """Independent CN(0, 1) numbers [draw, *shape]. A draw has the same ones however the draws are split."""
        bits = np.random.PCG64(_seeds(self.seed, int(self.stream), bs, int(purpose)))
        values = np.empty((self.size, *shape), complex)
        bits.advance(self.first * math.prod(shape))
        step = max(1, IN_CACHE // math.prod(shape))
        for part in (values[first : first + step] for first in range(0, self.size, step)):
            part.real, part.imag = complex_normals(bits, part.shape)
        return values

    def rng(self, purpose: Purpose, bs: int) -> np.random.Generator:
        return self.stream.rng(self.seed, bs, int(purpose), self.first)


@lru_cache(maxsize=4096)  # every block asks for them again
def _seeds(seed: int, *key: int) -> np.random.SeedSequence:
    return Seeds(seed, key).sequence()


def complex_normals(generator: np.random.BitGenerator, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """The real and imaginary parts of CN(0, 1) numbers, in single precision, from 64 random bits each.

    They are made from an exponential power and a uniform phase, which vectorises well.
    """
    return normals_of_bits(generator.random_raw(math.prod(shape)), shape)


def normals_of_bits(raw: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """The same as `complex_normals`, from a generator's raw output."""
    bits = raw.view(np.uint32).reshape(shape[0], 2, *shape[1:])
    uniform = (bits.swapaxes(0, 1).astype(np.float32) + 0.5) * 2.0**-32
    amplitude, phase = np.sqrt(-np.log(np.minimum(uniform[0], _BELOW_ONE))), 2 * np.pi * uniform[1]
    return amplitude * np.cos(phase), amplitude * np.sin(phase)
