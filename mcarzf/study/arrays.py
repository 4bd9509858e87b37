"""Arrays in users' files: `.npz`, `.npy`, `.mat` (v5 and v7.3) and Zarr. Nothing is unpickled."""

import contextlib
import json
import math
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from mcarzf.errors import UserError
from mcarzf.model.arrays import Array
from mcarzf.wording import suggestion

MAX_WHOLE_BYTES = 2 * 10**9  # .npz and v5 .mat arrays can only be read whole


@dataclass(frozen=True)
class StoredArray:
    """`whole_bytes` is what stays in memory because the format cannot be read in part."""

    shape: tuple[int, ...]
    whole_bytes: int
    read: Callable[[tuple[int | slice, ...]], Array]


@lru_cache(maxsize=2)
def open_array(path: Path, variable: str | None, digest: str) -> StoredArray:
    """Find an array without reading it. `digest` keeps the cache from serving an earlier file of that name."""
    readers = {".npz": _npz, ".npy": _npy, ".mat": _mat}
    reader = _zarr if path.is_dir() else readers.get(path.suffix.lower())
    if reader is None:
        raise UserError(f"{path.name} is not a .npz, .npy or .mat file or a Zarr store")
    with _readable(path):
        array = reader(path, variable)
    if array.whole_bytes > MAX_WHOLE_BYTES:
        raise UserError(
            f"{path.name} must be read whole, and its {array.whole_bytes / 1e9:.1f} GB are over the limit of "
            f"{MAX_WHOLE_BYTES // 10**9} GB: save it as Zarr, .npy or .mat v7.3, which are read a drop at a time"
        )

    def read(index: tuple[int | slice, ...]) -> Array:
        with _readable(path):
            return np.asarray(array.read(index))

    return StoredArray(array.shape, array.whole_bytes, read)


@contextlib.contextmanager
def _readable(path: Path) -> Iterator[None]:
    """Each library has its own exceptions for a damaged file."""
    try:
        yield
    except UserError:
        raise
    except Exception as error:
        raise UserError(f"{path.name} cannot be read: {error or type(error).__name__}") from error


def _pick(path: Path, variable: str | None, names: list[str]) -> str:
    if variable is None and len(names) == 1:
        return names[0]
    if variable not in names:
        problem = "needs a `variable`" if variable is None else f"has no variable '{variable}'"
        raise UserError(
            f"{path.name} {problem}; it holds {', '.join(names[:20]) or 'none'}{suggestion(variable or '', names)}"
        )
    return str(variable)


def _require_numbers(path: Path, numeric: bool) -> None:
    if not numeric:
        raise UserError(f"{path.name} does not hold plain numbers there; objects and pickles are never loaded")


def _whole(shape: tuple[int, ...], item_bytes: int, load: Callable[[], Array]) -> StoredArray:
    loaded = cache(load)
    return StoredArray(shape, math.prod(shape) * item_bytes, lambda index: loaded()[index])


def _header(path: Path, file: Any) -> tuple[tuple[int, ...], np.dtype]:
    major, _ = np.lib.format.read_magic(file)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0)(file)
    _require_numbers(path, dtype.kind in "biufc")
    return shape, dtype


def _npz(path: Path, variable: str | None) -> StoredArray:
    with zipfile.ZipFile(path) as archive:
        name = _pick(path, variable, [member.removesuffix(".npy") for member in archive.namelist()])
        with archive.open(f"{name}.npy") as file:
            shape, dtype = _header(path, file)

    def load() -> Array:
        with np.load(path, allow_pickle=False) as archive:
            return archive[name]

    return _whole(shape, dtype.itemsize, load)


def _npy(path: Path, variable: str | None) -> StoredArray:
    with path.open("rb") as file:
        shape, _ = _header(path, file)
    return StoredArray(shape, 0, lambda index: np.load(path, mmap_mode="r", allow_pickle=False)[index])


def _mat(path: Path, variable: str | None) -> StoredArray:
    import h5py
    import scipy.io

    if not h5py.is_hdf5(path):
        listing = {name: (shape, kind) for name, shape, kind in scipy.io.whosmat(path)}
        name = _pick(path, variable, list(listing))
        shape, kind = listing[name]
        _require_numbers(path, kind in ("double", "single", "logical") or "int" in kind)
        return _whole(shape, 16, lambda: scipy.io.loadmat(path, variable_names=[name])[name])

    with h5py.File(path, "r") as file:
        name = _pick(path, variable, [name for name in file if not name.startswith("#")])
        # Links to other files would escape the task key.
        dataset = file[name] if isinstance(file.get(name, getlink=True), h5py.HardLink) else None
        _require_numbers(path, isinstance(dataset, h5py.Dataset) and not (dataset.external or dataset.is_virtual))
        assert dataset is not None
        _require_numbers(path, dataset.dtype.kind in "biufc" or dataset.dtype.names == ("real", "imag"))
        shape = dataset.shape[::-1]  # MATLAB stores its axes reversed

    def read(index: tuple[int | slice, ...]) -> Array:
        with h5py.File(path, "r") as file:
            values = np.asarray(file[name][index[::-1]])
        return (values["real"] + 1j * values["imag"] if values.dtype.names else values).T

    return StoredArray(shape, 0, read)


def _zarr(path: Path, variable: str | None) -> StoredArray:
    import zarr

    array = zarr.open(path, mode="r")
    if isinstance(array, zarr.Group):
        array = array[_pick(path, variable, sorted(array.array_keys()))]
    assert isinstance(array, zarr.Array)
    codecs = {name: value for name, value in array.metadata.to_dict().items() if name != "attributes"}
    _require_numbers(path, array.dtype.kind in "biufc" and "pickle" not in json.dumps(codecs, default=repr).lower())
    return StoredArray(array.shape, 0, lambda index: np.asarray(array[index]))
