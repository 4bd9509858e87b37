"""A study's `data`: a layout whose drops are read from files."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from mcarzf.errors import UserError
from mcarzf.model.arrays import Array, from_db
from mcarzf.model.channels.correlation import CorrelationSettings
from mcarzf.model.channels.layouts import GEOMETRY, Layout, LayoutSettings
from mcarzf.model.channels.network import Dimensions, Network
from mcarzf.study import schema
from mcarzf.study.arrays import StoredArray, open_array
from mcarzf.study.inputs import File, Input, find

_ORDER = ("drop", "bs", "cell", "user", "antenna")
_ZARR_MARKERS = ("zarr.json", ".zgroup", ".zarray")

_USERS = [("user",), ("cell", "user")]
_LINKS = [("bs", *users) for users in _USERS]
_MATRIX = ("antenna", "antenna")
_AXES = {
    "gain": (_LINKS, "the axes of gains are bs, user and perhaps cell and drop, in any order"),
    "correlation": (
        [_MATRIX, *((*links, *_MATRIX) for links in _LINKS)],
        "the axes of correlations are antenna twice, then none or all of the gains', and perhaps drop",
    ),
    "serving": (
        _USERS + _LINKS,
        "the axes of serving are the users', with bs for a mask, and perhaps drop",
    ),
    "pilot": (_USERS, "the axes of pilots are user and perhaps cell and drop"),
}


class DataError(UserError):
    """`name` is the key under `data` that is at fault."""

    def __init__(self, name: str, message: str) -> None:
        super().__init__(message)
        self.name = name


@dataclass(frozen=True)
class DataArray:
    """An array in a file, with the axes that the study gives it."""

    file: File
    variable: str | None
    axes: tuple[str, ...]
    unit: str = "linear"
    first_index: int = 0

    @property
    def stored(self) -> StoredArray:
        return open_array(Path(self.file.path), self.variable, self.file.digest)

    def sizes(self) -> dict[str, int]:
        shape = self._shape()
        if len(shape) != len(self.axes) or 0 in shape:
            raise UserError(
                f"the array has the shape {self.stored.shape}, which does not fit the axes [{', '.join(self.axes)}]"
            )
        sizes: dict[str, int] = {}
        for axis, size in zip(self.axes, shape, strict=True):
            if sizes.setdefault("bs" if axis == "cell" else axis, size) != size:
                raise UserError(
                    f"with the axes [{', '.join(self.axes)}], the shape {self.stored.shape} "
                    f"{'is not square' if axis == 'antenna' else 'has not one bs a cell'}: check their order"
                )
        return sizes

    def read(self, drop: int) -> Array:
        """One drop, linear, with its axes in the order [bs, cell, user, antenna, antenna]."""
        index = [slice(drop, drop + 1) if axis == "drop" else slice(None) for axis in self.axes]
        dimensions = len(self.stored.shape)
        values = self.stored.read(tuple([*index, slice(None)][:dimensions]))
        try:
            self.file.require_unchanged()
        except UserError:
            open_array.cache_clear()
            raise
        values = values.reshape([1 if a == "drop" else n for a, n in zip(self.axes, self._shape(), strict=True)])
        values = values.transpose(sorted(range(len(self.axes)), key=lambda n: _ORDER.index(self.axes[n])))
        values = values[0] if "drop" in self.axes else values
        if self.unit == "db":
            if values.dtype.kind == "c" or (values > 1000).any():
                name = Path(self.file.path).name
                raise UserError(f"{name} holds gains that cannot be in dB: should its unit be linear?")
            return from_db(values.astype(float))
        return values.astype(float) - self.first_index if self.first_index else values

    def identity(self) -> dict[str, Any]:
        return vars(self) | {"file": self.file.digest}

    def _shape(self) -> tuple[int, ...]:
        """MATLAB drops trailing axes of length 1, but keeps two: a vector is a row or a column."""
        shape = self.stored.shape
        if len(self.axes) == 1 and len(shape) == 2 and 1 in shape:
            return (math.prod(shape),)
        return shape + (1,) * (len(self.axes) - len(shape))


@dataclass(frozen=True)
class Data(Input, Layout):
    """`arrays` and `lists` hold arguments of `Network`. `shape` is that of the gains."""

    arrays: dict[str, DataArray]
    lists: dict[str, list[int]]
    shape: tuple[int, ...]
    pilots: int = 0

    @classmethod
    def read(cls, described: schema.Data, folder: Path) -> tuple["Data", dict[str, int]]:
        """The data, and its size along each axis."""
        arrays, lists, sizes = {}, {}, dict[str, int]()
        for name, given in described:
            if isinstance(given, list):
                lists[name] = given
            elif given is not None:
                try:
                    arrays[name] = _array(name, given, folder)
                    found = arrays[name].sizes()
                except UserError as error:
                    raise DataError(name, str(error)) from None
                for axis, size in found.items():
                    if sizes.setdefault(axis, size) != size:
                        what = "base station" if axis == "bs" else axis
                        raise DataError(name, f"has {size} {what}s, but the gains have {sizes[axis]}: check the axes")
        linked = [array for name in ("gain", "correlation") if (array := arrays.get(name)) and "bs" in array.axes]
        if not linked:
            raise DataError("gain", "is required, unless there is a correlation for every link")
        cellular = "cell" in linked[0].axes
        for name, array in arrays.items():
            if "user" in array.axes and ("cell" in array.axes) != cellular:
                raise DataError(name, f"must {'' if cellular else 'not '}have a cell axis, like the gains")
        data = cls(arrays, lists, (sizes["bs"],) * (1 + cellular) + (sizes["user"],))
        return replace(data, pilots=data._count_pilots()), sizes

    def network(self, settings: LayoutSettings, drop: int) -> Network:
        given: dict[str, Any] = self.lists | {name: array.read(drop) for name, array in self.arrays.items()}
        if "correlation" not in given:
            given["correlation"] = settings.correlations(settings.antennas)
        return Network(given.pop("gain", np.ones(self.shape)), **given)

    def reads(self, name: str) -> bool:
        if name in CorrelationSettings.DECLARED:
            return "correlation" not in self.arrays
        return name == "layout" or name not in (*GEOMETRY, "seed")

    def dimensions(self, settings: LayoutSettings) -> Dimensions:
        correlation = self.arrays.get("correlation")
        if correlation is None and settings.angular:
            settings.correlations(settings.antennas)
        return Dimensions(
            self.shape, settings.antennas, self.pilots, correlation is None or "bs" not in correlation.axes
        )

    def gives_pilots(self, settings: LayoutSettings) -> bool:
        return len(self.shape) == 3 or "pilot" in self.arrays | self.lists

    def memory_bytes(self, size: Dimensions) -> int:
        """For arrays that cannot be read in part, and for all covariances of one drop."""
        covariances = 0 if size.shared else 40 * math.prod(self.shape) * size.antennas**2
        return covariances + sum(array.stored.whole_bytes for array in self.arrays.values())

    def identity(self) -> dict[str, Any]:
        return {name: array.identity() for name, array in self.arrays.items()} | self.lists

    def files(self) -> Iterator[File]:
        return (array.file for array in self.arrays.values())

    def _count_pilots(self) -> int:
        """In the first drop."""
        if "pilot" in self.arrays | self.lists:
            return len(np.unique(self.lists["pilot"] if "pilot" in self.lists else self.arrays["pilot"].read(0)))
        return len(set(self.lists.get("pilot_groups", [0]))) * self.shape[-1]


def _array(name: str, given: schema.ArrayFile, folder: Path) -> DataArray:
    path = find(folder, given.file)
    if not (path.is_file() or any((path / marker).is_file() for marker in _ZARR_MARKERS)):
        raise UserError(f"{path} is neither a file nor a Zarr store")
    allowed, advice = _AXES[name]
    axes = sorted(given.axes, key=_ORDER.index)
    if tuple(axes[axes[:1] == ["drop"] :]) not in allowed:
        raise UserError(advice)
    array = DataArray(File.of(path), given.variable, tuple(given.axes), getattr(given, "unit", "linear"))
    if not isinstance(given, schema.ServingFile) or "bs" in axes:
        return array
    if given.first_index is None and path.suffix.lower() == ".mat":
        drops = range(array.sizes().get("drop", 1))
        if all(array.read(drop).min() > 0 for drop in drops):
            raise UserError(f"{path.name} names no base station 0: say with first_index whether they count from 1 or 0")
    return replace(array, first_index=given.first_index or 0)
