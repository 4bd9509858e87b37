"""One array of a study's `data`: its files, its axes, and its values in the order of `Network`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from mcarzf.errors import UserError
from mcarzf.model.arrays import Array, from_db
from mcarzf.model.inputs.labelled import (
    LINKS,
    MATRICES,
    USERS,
    VECTORS,
    axis_named,
    contradicts,
    from_parts,
)
from mcarzf.study import data_schema
from mcarzf.study.arrays import complex_pairs, zarr_stores
from mcarzf.study.arrays.opening import open_array
from mcarzf.study.arrays.stored import Index, Shape, StoredArray
from mcarzf.study.inputs import File, find

_ORDER = ("drop", "bs", "cell", "user", "antenna", "complex")
_MAX_DB = 1000
_AXES = {
    "gain": (LINKS, "the axes of gains are bs, user and perhaps cell and drop, in any order"),
    "correlation": (
        [*MATRICES, *((*axes, "complex") for axes in MATRICES)],
        "the axes of correlations are antenna twice, then none or all of the gains', and perhaps drop and complex",
    ),
    "mean": (
        [*VECTORS, *((*axes, "complex") for axes in VECTORS)],
        "the axes of means are the gains' and antenna, and perhaps drop and complex",
    ),
    "serving": (USERS + LINKS, "the axes of serving are the users', with bs for a mask, and perhaps drop"),
    "pilot": (USERS, "the axes of pilots are user and perhaps cell and drop"),
}


@dataclass(frozen=True)
class DataArray:
    """An array in a file, with the axes that the study gives it.

    `other_part` is a second file, if one holds the real part and the other the imaginary part.
    """

    file: File
    variable: str | None
    axes: tuple[str, ...]
    unit: str = "linear"
    first_index: int = 0
    other_part: File | None = None

    @property
    def files(self) -> list[File]:
        return [self.file] if self.other_part is None else [self.file, self.other_part]

    @property
    def stored(self) -> StoredArray:
        path = Path(self.file.path)
        array = open_array(path, self.variable, self.file.digest)
        if self.other_part is None:
            return array
        other_path = Path(self.other_part.path)
        other = open_array(other_path, complex_pairs.other_variable(self.variable, other_path), self.other_part.digest)
        return complex_pairs.joined({path.name: array, other_path.name: other})

    @property
    def shape(self) -> Shape:
        """That of the file, but for axes of length 1: MATLAB drops trailing ones, and has no vectors, only matrices."""
        stored, count = self.stored, len(self.axes)
        if stored.cell_shape:
            matrix = stored.shape[: -len(stored.cell_shape)]
            readings = (inner + outer for inner in _readings(matrix) for outer in _readings(stored.cell_shape))
            return next((shape for shape in readings if len(shape) == count), stored.shape)
        if count == 1 and len(stored.shape) == 2 and 1 in stored.shape:
            return (math.prod(stored.shape),)
        return stored.shape + (1,) * (count - len(stored.shape))

    @property
    def labels(self) -> dict[str, Sequence[object]]:
        """The file's coordinates, by axis."""
        stored = self.stored
        return {self.axes[n]: found for n, found in stored.labels.items() if len(stored.shape) == len(self.axes)}

    def sizes(self) -> dict[str, int]:
        shape = self.shape
        if len(shape) != len(self.axes) or 0 in shape:
            may_have_parts = "antenna" in self.axes and shape[len(self.axes) :] == (2,)
            raise UserError(
                f"the array has the shape {self.stored.shape}, which does not fit the axes [{', '.join(self.axes)}]"
                + "; those of a cell array follow those of its matrices" * bool(self.stored.cell_shape)
                + "; if its last axis holds real and imaginary parts, add complex to the axes" * may_have_parts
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
        """One drop, linear, with its axes in the order [bs, cell, user, antenna, antenna]; masked where missing."""
        values = self.stored.read(self._index(drop))
        try:
            for file in self.files:
                file.require_unchanged()
        except UserError:
            open_array.cache_clear()
            raise
        values = values.reshape([1 if a == "drop" else n for a, n in zip(self.axes, self.shape, strict=True)])
        values = values.transpose(sorted(range(len(self.axes)), key=lambda n: _ORDER.index(self.axes[n])))
        values = values[0] if "drop" in self.axes else values
        if "complex" in self.axes:
            values = from_parts(values, self.labels.get("complex", ()))
        if np.ma.filled(np.isnan(values), True).all():
            name = Path(self.file.path).name
            raise UserError(
                f"{name} holds only fill values or NaN there: was it written to the end? "
                "Save it again, or lower `drops`"
            )
        if self.unit == "db":
            return self._from_db(values)
        return values.astype(float) - self.first_index if self.first_index else values

    def identity(self) -> dict[str, Any]:
        settings = {name: value for name, value in vars(self).items() if name != "other_part"}
        return settings | {"file": "+".join(file.digest for file in self.files)}

    def _index(self, drop: int) -> Index:
        """The axes that are longer than 1 are the file's, in the same order."""
        longer = (axis for axis, size in zip(self.axes, self.shape, strict=True) if size > 1)
        axes = [next(longer) if size > 1 else None for size in self.stored.shape]
        return tuple(slice(drop, drop + 1) if axis == "drop" else slice(None) for axis in axes)

    def _from_db(self, values: Array) -> Array:
        name, missing, gain_db = Path(self.file.path).name, np.ma.getmask(values), np.ma.filled(values, 0)
        if gain_db.dtype.kind in "bc" or (gain_db > _MAX_DB).any():
            raise UserError(f"{name} holds gains that cannot be in dB: should its unit be linear?")
        if self.stored.zero_doubt and ((gain_db == 0) & ~missing).any():
            raise UserError(
                f"a 0 in {name} may be 0 dB or a missing link, since {self.stored.zero_doubt}: "
                "save linear gains, or -Inf dB for a missing link"
            )
        gain = from_db(gain_db.astype(float))
        return np.ma.masked_array(gain, missing) if missing.any() else gain


def find_array(name: str, given: data_schema.ArrayFile, folder: Path) -> DataArray:
    """The array that a study gives under the key `name`."""
    path = find(folder, given.file)
    if not (path.is_file() or any((path / marker).is_file() for marker in zarr_stores.MARKERS)):
        raise UserError(f"{path} is neither a file nor a Zarr store: name a file inside that folder")
    other = complex_pairs.other_file(path) if name in ("correlation", "mean") else None
    array = DataArray(
        File.of(path),
        given.variable,
        (),
        getattr(given, "unit", "linear"),
        other_part=File.of(other) if other else None,
    )
    axes = _axes(name, given.axes, array.stored.names, path)
    array = replace(array, axes=axes)
    if not isinstance(given, data_schema.ServingFile) or "bs" in axes:
        return array
    from_python = path.is_dir() or path.suffix.lower() in (".npz", ".npy")
    if given.first_index is None and not from_python:
        drops = range(array.sizes().get("drop", 1))
        if all(array.read(drop).min() > 0 for drop in drops):
            raise UserError(f"{path.name} names no base station 0: say with first_index whether they count from 1 or 0")
    return replace(array, first_index=given.first_index or 0)


def _axes(name: str, given: list[str] | None, names: tuple[str, ...], path: Path) -> tuple[str, ...]:
    """The study's axes, which the file's names must not contradict; or else those names."""
    named = f"{path.name} names its dimensions ({', '.join(dimension or '?' for dimension in names)})"
    found = list(map(axis_named, names))
    if given is not None and len(names) == len(given) + 1 and "complex" in set(found) - set(given):
        given = [*given[: found.index("complex")], "complex", *given[found.index("complex") :]]
    axes = given if given is not None else [axis for axis in found if axis]
    if given is None and not (names and len(axes) == len(names)):
        cause = named if names else f"{path.name} does not name its dimensions"
        raise UserError(f"needs `axes`, since {cause}; {_AXES[name][1]}")
    if given is not None and len(names) == len(given) and contradicts(names, given):
        raise UserError(f"{named}, but the axes are [{', '.join(given)}]: correct `axes`, or leave it out")
    allowed, advice = _AXES[name]
    ordered = tuple(sorted(axes, key=_ORDER.index))
    if ordered[ordered[:1] == ("drop",) :] not in allowed:
        raise UserError(advice if given is not None else f"{named}, but {advice}")
    return tuple(axes)


def _readings(shape: Shape) -> list[Shape]:
    """A matrix of MATLAB's may stand for a vector or a number."""
    size = math.prod(shape)
    return [shape] + [(size,)] * (len(shape) == 2 and 1 in shape) + [()] * (size == 1)
