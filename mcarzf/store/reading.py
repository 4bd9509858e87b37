"""Reading a sweep's store one case at a time, in memory that does not grow with the store."""

from typing import Any

import numpy as np
import zarr

from mcarzf.model.arrays import Array
from mcarzf.store.folder import Folder
from mcarzf.study.plan import Plan

Where = tuple[int, ...]


class SweepStore:
    """A *point* is a tuple of indices into `axes`, and a scheme an index into `schemes`."""

    def __init__(self, folder: Folder, plan: Plan, name: str) -> None:
        self.name, self.plan = name, plan
        self.axes, self.schemes = plan.axes(name), list(plan.study.schemes)
        self.shape: Where = plan.grids[name].shape[:-1]
        self.group = zarr.open_group(folder.store(name), mode="r")
        self.partial = bool(self.group.attrs["partial"])
        self._arrays: dict[str, Any] = dict(self.group.arrays())
        self._blocks: dict[str, tuple[Where, Array]] = {}
        self._shared: tuple[Where, Array] | None = None

    def __contains__(self, variable: str) -> bool:
        return variable in self._arrays

    def settings(self, point: Where) -> dict[str, Any]:
        return {name: values[n] for (name, values), n in zip(self.axes.items(), point, strict=True)}

    def size(self, point: Where) -> tuple[int, int]:
        """Cells and users."""
        channel = self.plan.cases[self.plan.grids[self.name][*point, 0]].channel
        return channel["cells"], channel["users"]

    def all_drops(self, variable: str, point: Where, scheme: int) -> Array:
        """[drop], or [drop, cell, user] without padding. The chunk that holds it is kept for the next call."""
        array, case = self._arrays[variable], (*point, scheme)
        lengths = array.chunks[: len(case)]
        corner = tuple(n - n % length for n, length in zip(case, lengths, strict=True))
        if variable not in self._blocks or self._blocks[variable][0] != corner:
            region = tuple(slice(start, start + length) for start, length in zip(corner, lengths, strict=True))
            self._blocks[variable] = corner, array[region]
        values = self._blocks[variable][1][tuple(n - start for n, start in zip(case, corner, strict=True))]
        cells, users = self.size(point)
        return values if values.ndim == 1 else values[:, :cells, :users]

    def shared_drops(self, point: Where) -> Array:
        """[scheme, drop]: the drops that all schemes have at this point, leaving out schemes that have none."""
        if self._shared is None or self._shared[0] != point:
            done = np.array([self.all_drops("done", point, scheme) for scheme in range(len(self.schemes))])
            self._shared = point, done & done[done.any(axis=1)].all(axis=0)
        return self._shared[1]

    def values(self, variable: str, point: Where, scheme: int) -> Array:
        """The variable on the shared drops."""
        return self.all_drops(variable, point, scheme)[self.shared_drops(point)[scheme]]


def open_stores(folder: Folder, plan: Plan) -> dict[str, SweepStore]:
    return {name: SweepStore(folder, plan, name) for name in plan.grids}
