"""Standard normal draws, from which the fast engines make their estimates."""

from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache

import numpy as np

from mcarzf.model.arrays import IN_CACHE, Array
from mcarzf.model.draws import Draws, complex_normals
from mcarzf.model.fast.kernels import stacks
from mcarzf.model.limits import KEPT_BYTES, LANES

_ENTRY_BYTES = 8 + 16  # a block keeps a complex entry in single and in double precision


class DrawBlock:
    """A block of `draws`, in groups of 16.

    The last group is filled up with further draws, which do not count: `present` [group, 1, lane] is 0 for them.
    """

    def __init__(self, draws: int) -> None:
        self.draws, self.groups = draws, -(-draws // LANES)

    @cached_property
    def present(self) -> Array:
        return 1.0 * (np.arange(self.groups * LANES) < self.draws).reshape(self.groups, 1, LANES)

    def per_draw(self, values: Array) -> Array:
        """Values [group, ..., lane] of this block as [draw, ...]."""
        by_lane = values.transpose(0, -1, *range(1, values.ndim - 1))
        return by_lane.reshape(-1, *values.shape[1:-1])[: self.draws]


class Normals(DrawBlock):
    """A block of `draws` matrices of CN(0, 1) entries, the same in either precision."""

    def __init__(self, rng: np.random.Generator, draws: int, rows: int, columns: int) -> None:
        super().__init__(draws)
        groups = self.groups
        self._single = stacks.empty(groups, rows, columns, stacks.SINGLE)
        step = max(1, IN_CACHE // (rows * columns * LANES))
        for part in (self._single[first : first + step] for first in range(0, groups, step)):
            part[..., 0, :], part[..., 1, :] = complex_normals(rng.bit_generator, part[..., 0, :].shape)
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


def blocks(draws: Draws, step: int, rows: int, columns: int, bs: int | None = None) -> Iterable[Normals]:
    """The draws, `step` at a time: those that all base stations share, or those of one alone.

    Small shared sets are kept, since all schemes and SNRs of a drop use them.
    """
    if bs is None and _ENTRY_BYTES * draws.size * rows * columns <= KEPT_BYTES:
        return _kept(draws, step, rows, columns)
    return _fresh(draws, step, rows, columns, bs or 0)


def _fresh(draws: Draws, step: int, rows: int, columns: int, bs: int = 0) -> Iterator[Normals]:
    assert draws.first == 0
    rng = draws.stream.rng(draws.seed, bs)
    return (Normals(rng, block.size, rows, columns) for block in draws.split(step))


@lru_cache(maxsize=2)  # for design and scoring
def _kept(draws: Draws, *shape: int) -> list[Normals]:
    return list(_fresh(draws, *shape))
