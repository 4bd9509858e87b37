"""What every reader returns, and the steps that they share."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np

from mcarzf.errors import UserError
from mcarzf.model.arrays import Array
from mcarzf.wording import suggestion

MAX_WHOLE_BYTES = 2 * 10**9  # for what cannot be read in part
READ_IN_PARTS = "save it as Zarr, .npy or .mat v7.3, which are read a drop at a time, or as one file per drop"
_MAX_LISTED = 20
_PAGE_BYTES = 4096

Index = tuple[slice, ...]
Shape = tuple[int, ...]


@dataclass(frozen=True)
class StoredArray:
    """An array that has been found, but perhaps not read.

    Attributes:
        read: takes a slice for each axis. What the file marks as missing comes back masked.
        whole_bytes: what stays in memory because the format cannot be read in part.
        names: of the dimensions, where the file gives any; "" for one without.
        labels: the coordinates along an axis, by its position.
        name: of the variable, where the format has any.
        unit: as the file states it.
        zero_doubt: why a 0 in this array may stand for no value at all.
        cell_shape: if it is put together from a cell array, the shape of that, which ends `shape`.
        from_matlab: whether trailing axes of length 1 may have been dropped.
        chunks: the shape of the least block that is read from the disk, where the array is read in part.
        note: what the reader decided, and the user should know.
        warning: why some of the values may not be those that were meant to be saved.
    """

    shape: Shape
    read: Callable[[Index], Array]
    whole_bytes: int = 0
    names: tuple[str, ...] = ()
    labels: Mapping[int, Sequence[object]] = field(default_factory=dict)
    name: str = ""
    unit: str = ""
    zero_doubt: str = ""
    cell_shape: Shape = ()
    from_matlab: bool = False
    chunks: Shape = ()
    note: str = ""
    warning: str = ""


class UnknownName(UserError):
    """The study's name for an array, `wanted`, picks none of the file's `names`."""

    def __init__(self, message: str, wanted: str | None = None, names: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.wanted, self.names = wanted, names


def whole(path: Path, shape: Shape, item_bytes: int, load: Callable[[], Array]) -> StoredArray:
    """An array that is loaded at its first use, and then kept."""
    size, loaded = math.prod(shape) * item_bytes, cache(load)
    if size > MAX_WHOLE_BYTES:
        raise UserError(
            f"{path.name} must be read whole, and its {size / 1e9:.1f} GB are over the limit of "
            f"{MAX_WHOLE_BYTES // 10**9} GB: {READ_IN_PARTS}"
        )
    return StoredArray(shape, lambda index: loaded()[index], size)


def pick(owner: str, variable: str | None, names: Sequence[str], what: str = "variable") -> str:
    """The name that the study asks for, or else the only one."""
    if variable is None and len(names) == 1:
        return names[0]
    if variable not in names:
        problem = "needs a `variable`" if variable is None else f"has no {what} '{variable}'"
        listing = ", ".join(names[:_MAX_LISTED]) or "none"
        raise UnknownName(f"{owner} {problem}; it holds {listing}{suggestion(variable or '', names)}", variable, names)
    return str(variable)


def chunk_grid(shape: Shape, chunk: Shape) -> Shape:
    """The number of chunks along each axis."""
    return tuple(math.ceil(size / length) for size, length in zip(shape, chunk, strict=True))


def page_of(shape: Shape, item_bytes: int) -> Shape:
    """The block of a contiguous array in C order that one page of the disk holds."""
    lengths, items = [], _PAGE_BYTES // item_bytes
    for size in reversed(shape):
        lengths.append(max(min(size, items), 1))
        items //= max(size, 1)
    return tuple(reversed(lengths))


def is_numeric(dtype: np.dtype) -> bool:
    return dtype.kind in "biufc"


def require_numbers(path: Path, numeric: bool) -> None:
    if not numeric:
        raise UserError(
            f"{path.name} does not hold plain numbers there; objects and pickles are never loaded. "
            "Save the values as one numeric array"
        )
