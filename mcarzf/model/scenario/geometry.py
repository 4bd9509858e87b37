"""Cells on a lattice or an open area, and drops of users. Positions are complex numbers, in any one unit of length."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.seeds import Parent, child_rng

_SIXTH_TURN = np.exp(1j * np.pi / 3)
_EDGE_NORMALS = {"square": np.array([1, 1j]), "hexagonal": _SIXTH_TURN ** np.arange(3)}

# Copies of a cluster of i² + ij + j² hexagons tile the plane, i sites along one axis and j along the next.
_HEXAGONAL_CLUSTERS = {1: (1, 0), 3: (1, 1), 7: (2, 1), 19: (3, 2)}


@dataclass(frozen=True)
class Lattice:
    """Base stations on a lattice, and where their users may stand."""

    shape: str
    cells: int
    site_distance: float
    min_distance: float
    wrap_around: bool = False
    user_region: str = "cell"

    def __post_init__(self) -> None:
        if self.shape == "hexagonal" and self.cells not in _HEXAGONAL_CLUSTERS:
            raise ValueError(
                f"a hexagonal layout has 1, 3, 7 or 19 cells, not {self.cells}: "
                "choose one of these, or use layout random with total_users"
            )
        if self.shape == "square" and math.isqrt(self.cells) ** 2 != self.cells:
            raise ValueError(
                f"a square layout has 1, 4, 9, 16, … cells, not {self.cells}: "
                "choose a square number, or use layout random with total_users"
            )
        if self.min_distance > 0.49 * self.site_distance:
            raise ValueError(
                f"min_distance {self.min_distance:g} leaves no room for users: "
                f"it may be at most 0.49 times site_distance ({self.site_distance:g}). "
                "Lower min_distance, or raise site_distance"
            )

    def bs_positions(self) -> Array:
        """The position of each base station."""
        return self._bs_positions.copy()

    @cached_property
    def _bs_positions(self) -> Array:
        a, b = _sites(self.shape, self.cells)
        return self.site_distance * (a + b * (1j if self.shape == "square" else _SIXTH_TURN))

    def corners(self) -> Array:
        """The corners of one cell, about its base station."""
        sides = 4 if self.shape == "square" else 6
        radius = self.site_distance / (2 * np.cos(np.pi / sides))
        return radius * np.exp(1j * np.pi * (2 * np.arange(sides) + 1) / sides)

    def pilot_groups(self, reuse: int) -> Array:
        """The set of pilots that each cell uses, out of `reuse` orthogonal sets."""
        a, b = _sites(self.shape, self.cells)
        if self.shape == "square":
            patterns = {n * n: a % n + n * (b % n) for n in range(1, math.isqrt(self.cells) + 1)}
            patterns[2] = (a + b) % 2
        else:
            patterns = {1: 0 * a, 3: (a - b) % 3, 4: a % 2 + 2 * (b % 2), 7: (a + 3 * b) % 7}
        patterns[self.cells] = np.arange(self.cells)
        allowed = sorted(factor for factor in patterns if factor <= self.cells)
        if reuse not in allowed:
            raise ValueError(
                f"pilot_reuse for {self.cells} {self.shape} cells is one of {allowed}, not {reuse}: "
                "choose one of these, or give pilot_count with least_contaminated pilots"
            )
        return patterns[reuse]

    def drop_users(self, cell: Array, seed: Parent) -> Array:
        """A uniform position for each user, in its cell [user]. Adding users does not move the earlier ones."""
        positions = self._bs_positions[cell]
        for users, rng in _by_cell(cell, seed):
            positions[users] += self._draw_offsets(len(users), rng)
        return positions

    def displacements(self, positions: Array, origins: Array | None = None) -> Array:
        """The vectors [bs, user] from each base station, or other origin, to each user.

        Under wrap-around, they start at the origin's nearest copy.
        """
        direct = positions - (self._bs_positions if origins is None else origins)[:, None]
        nearest = direct
        for shift in self._copies if self.wrap_around else ():
            nearest = np.where(abs(direct - shift) < abs(nearest), direct - shift, nearest)
        return nearest

    @cached_property
    def _copies(self) -> Array:
        """The shifts to the surrounding copies of the whole layout."""
        if self.shape == "square":
            steps = np.array([1, 1 + 1j, 1j, -1 + 1j, -1, -1 - 1j, -1j, 1 - 1j])
            return self.site_distance * math.isqrt(self.cells) * steps
        i, j = _HEXAGONAL_CLUSTERS[self.cells]
        return self.site_distance * (i + j * _SIXTH_TURN) * _SIXTH_TURN ** np.arange(6)

    def _draw_offsets(self, users: int, rng: np.random.Generator) -> Array:
        """Rejection sampling from a square that holds the cell, in units of the site distance."""
        kept = np.empty(0, complex)
        while len(kept) < users:
            points = rng.uniform(-0.6, 0.6, 2 * (2 * users + 8)).view(complex)
            radius, towards_edge = abs(points), abs((points / _EDGE_NORMALS[self.shape][:, None]).real).max(axis=0)
            inside = (radius if self.user_region == "disc" else towards_edge) <= 0.5
            kept = np.concatenate([kept, points[inside & (radius >= self.min_distance / self.site_distance)]])
        return self.site_distance * kept[:users]


@cache
def _sites(shape: str, cells: int) -> tuple[Array, Array]:
    """Integer coordinates of the sites; hexagons are numbered from the centre outwards."""
    if shape == "square":
        row, column = np.divmod(np.arange(cells), math.isqrt(cells))
        return column, row
    a, b = np.mgrid[-2:3, -2:3].reshape(2, -1)
    angle = np.round(np.angle(a + b * _SIXTH_TURN, deg=True)) % 360
    order = np.lexsort((angle, a * a + a * b + b * b))[:cells]
    return a[order], b[order]


@dataclass(frozen=True)
class Square:
    """An area without cells, with its corner at 0."""

    side: float
    wrap_around: bool

    def drop(self, count: int, rng: np.random.Generator) -> Array:
        """Uniformly distributed positions. Adding more does not move the earlier ones."""
        return self.side * rng.random(2 * count).view(complex)

    def displacements(self, positions: Array, origins: Array) -> Array:
        """The vector from each origin to each position. Under wrap-around, it starts at the origin's nearest copy."""
        direct = positions - origins[:, None]
        return direct - self.side * np.round(direct / self.side) if self.wrap_around else direct


def correlated(independent: Array, separation: Array, half_distance: float) -> Array:
    """Standard normals [bs, user], made to correlate between users as 2^(−separation/half_distance)."""
    correlation = 2.0 ** (-separation / half_distance)
    try:
        root = np.linalg.cholesky(correlation)  # so that adding users keeps the earlier values
    except np.linalg.LinAlgError:  # users at one spot, or a wrapped area that is small beside that distance
        values, vectors = np.linalg.eigh(correlation)
        root = vectors * np.sqrt(np.maximum(values, 0))
    return independent @ (root / np.linalg.norm(root, axis=1, keepdims=True)).T


def uniform_on_links(stations: int, cell: Array, seed: Parent) -> Array:
    """Two uniform numbers for each link: [2, bs, user]. Adding users does not change the earlier ones."""
    uniform = np.empty((len(cell), stations, 2))
    for users, rng in _by_cell(cell, seed):
        uniform[users] = rng.random((len(users), stations, 2))
    return uniform.T


def normal_on_links(count: int, stations: int, cell: Array, seed: Parent) -> Array:
    """Standard normals [count, bs, user]. Adding users does not change the earlier ones."""
    normal = np.empty((count, stations, len(cell)))
    for users, rng in _by_cell(cell, seed):
        normal[..., users] = rng.standard_normal((len(users), count, stations)).transpose(1, 2, 0)
    return normal


def _by_cell(cell: Array, seed: Parent) -> Iterator[tuple[Array, np.random.Generator]]:
    """The users of each cell that has any, and its random stream. That of cell n is child n of the seed."""
    for number in sorted(set(cell.tolist())):
        yield (cell == number).nonzero()[0], child_rng(seed, number)
