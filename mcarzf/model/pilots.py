"""Who shares a pilot with whom."""

from functools import cached_property, lru_cache

import numpy as np

from mcarzf.model.arrays import Array

_MOST_KEPT_USERS = 256  # for more, the tables are large and their cost does not matter


class Pilots:
    """Who shares a pilot. Those in use are numbered from 0, and `of[user]` is each user's.

    Values of the users can be laid out as a table [pilot, slot], in which `slot[user]` is a user's place on its
    pilot. Pilots with fewer users are padded with zeros, which act as users without a channel.
    """

    def __init__(self, pilot: Array) -> None:
        self.order = pilot.argsort(kind="stable")
        ordered = pilot[self.order]
        slot = np.arange(len(pilot)) - ordered.searchsorted(ordered)
        self.of, self.slot = np.empty((2, len(pilot)), int)
        self.of[self.order], self.slot[self.order] = (slot == 0).cumsum() - 1, slot
        for shared in (self.order, self.of, self.slot):
            shared.flags.writeable = False
        self.count, self.slots = int(self.of.max()) + 1, int(slot.max()) + 1

    @cached_property
    def users(self) -> list[Array]:
        """The users of each pilot. Concatenated, they give `order`."""
        return np.split(self.order, np.flatnonzero(self.slot[self.order] == 0)[1:])

    @cached_property
    def members(self) -> Array:
        """The users as a `table`. An empty slot names user 0."""
        return self.table(np.arange(len(self.of)))

    @cached_property
    def pairs(self) -> tuple[Array, Array]:
        """The rows and columns of the entries [user, user] within a pilot: pilot by pilot, and then row by row."""
        rows, columns = np.nonzero(self.of[self.order, None] == self.of[self.order])
        return self.order[rows], self.order[columns]

    def table(self, values: Array) -> Array:
        """Rearrange values [user, ...] as a table [pilot, slot, ...]."""
        table = np.zeros((self.count, self.slots, *values.shape[1:]), values.dtype)
        table[self.of, self.slot] = values
        return table

    def by_user(self, values: Array, users: Array) -> Array:
        """Turn values [..., row, slot], on the pilot of each of the `users` [row], into [..., row, user]."""
        return values.take(self.slot, axis=-1) * (self.of[users, None] == self.of)

    def total(self, values: Array) -> Array:
        """The sum of `values` [user] over each pilot."""
        return np.bincount(self.of, values, self.count)

    def others(self, values: Array) -> Array:
        """For each user, the sum of `values` [user, ...] over the other users on its pilot."""
        if self.slots == 1:
            return np.zeros(values.shape, values.dtype)
        return without_each(self.table(values).swapaxes(0, 1))[self.slot, self.of]


def pilots_of(pilot: Array) -> Pilots:
    """The `Pilots` of these indices. Drops often have the same ones, and then share one object."""
    return Pilots(pilot) if len(pilot) > _MOST_KEPT_USERS else _kept(tuple(pilot.tolist()))


@lru_cache(maxsize=8)
def _kept(pilot: tuple[int, ...]) -> Pilots:
    return Pilots(np.array(pilot))


@lru_cache(maxsize=4)
def one_group(users: int) -> Pilots:
    """So many users on one pilot. Each user's slot is its own number."""
    return Pilots(np.zeros(users, int))


def without_each(values: Array) -> Array:
    """The sums along the first axis that each leave one term out. Subtracting it from the total would cancel."""
    others = 1 - np.eye(len(values), dtype=values.dtype)
    return (others @ values.reshape(len(values), -1)).reshape(values.shape)
