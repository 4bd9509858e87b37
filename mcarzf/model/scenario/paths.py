"""The geometry of all links of one drop, and the random numbers that belong to each link."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcarzf.machine import require_memory
from mcarzf.model.arrays import Array
from mcarzf.model.scenario.correlation import Direction
from mcarzf.model.scenario.geometry import Lattice, Square, normal_on_links, uniform_on_links
from mcarzf.model.scenario.streams import Stream
from mcarzf.model.seeds import Seeds


@dataclass(frozen=True)
class Paths:
    """The links from every base station to every user. Arrays over the links are [bs, user].

    Attributes:
        cell: [user], the cell in which each user was dropped. It selects the user's random stream.
        height: the height of the base stations' antennas above the users.
        min_distance: if there is no height, shorter distances are raised to this value.
    """

    area: Lattice | Square
    bs_positions: Array
    positions: Array
    cell: Array
    height: float
    min_distance: float
    seed: int
    drop: int

    @cached_property
    def displacement(self) -> Array:
        return self.area.displacements(self.positions, self.bs_positions)

    @cached_property
    def distance(self) -> Array:
        """The three-dimensional length of each link."""
        horizontal = abs(self.displacement)
        return np.hypot(horizontal, self.height) if self.height else np.maximum(horizontal, self.min_distance)

    @cached_property
    def direction(self) -> Direction:
        return Direction(np.angle(self.displacement), np.arctan2(self.height, abs(self.displacement)))

    @cached_property
    def user_separation(self) -> Array:
        """The distances between the users, as [user, user]."""
        require_memory(80 * len(self.cell) ** 2, "correlated shadowing")
        return abs(self.area.displacements(self.positions, self.positions))

    @cached_property
    def bs_separation(self) -> Array:
        """The distances between the base stations, as [bs, bs]."""
        return abs(self.area.displacements(self.bs_positions, self.bs_positions))

    def seeds(self, stream: Stream) -> Seeds:
        return stream.seeds(self.seed, self.drop)

    def normal(self, stream: Stream, count: int = 1) -> Array:
        """Independent standard normal numbers [count, bs, user]."""
        return normal_on_links(count, len(self.bs_positions), self.cell, self.seeds(stream))

    def normal_at_users(self, stream: Stream) -> Array:
        """Independent standard normal numbers [1, user]."""
        return normal_on_links(1, 1, self.cell, self.seeds(stream))[0]

    def normal_at_base_stations(self, stream: Stream) -> Array:
        """Independent standard normal numbers [1, bs]."""
        return stream.rng(self.seed, self.drop).standard_normal((1, len(self.bs_positions)))

    def unblocked(self, blockage: Array) -> Array:
        """Which links have a line of sight, if each is blocked with this probability."""
        return self._los_uniform[0] >= blockage

    @property
    def los_phasor(self) -> Array:
        """The random phase of each line of sight at the first antenna."""
        return np.exp(2j * np.pi * self._los_uniform[1])

    @cached_property
    def _los_uniform(self) -> Array:
        return uniform_on_links(len(self.bs_positions), self.cell, self.seeds(Stream.LINE_OF_SIGHT))
