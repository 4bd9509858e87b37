"""MATLAB files up to `-v7`, through SciPy. A variable can only be read whole."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from mcarzf.study.arrays.matlab import NUMERIC, SPARSE_ZERO, Value, find
from mcarzf.study.arrays.stored import Shape, StoredArray, is_numeric, whole

_ITEM_BYTES = 16  # the listing does not say whether an array is complex


def open_variable(path: Path, variable: str | None) -> StoredArray:
    listing = {name: partial(_variable, path, name, shape, kind) for name, shape, kind in _listing(path)}
    listing.pop("__function_workspace__", None)
    return find(path, variable, listing)


def _listing(path: Path) -> Iterator[tuple[str, Shape, str]]:
    """Each variable's name, shape and class. SciPy cannot list a file with an object, such as a string, at once."""
    from scipy.io import matlab

    try:
        yield from matlab.whosmat(path)
    except TypeError:
        with path.open("rb") as file:
            pieces = matlab.varmats_from_mat(file)
        for _, piece in pieces:
            try:
                yield from matlab.whosmat(piece)
            except TypeError:
                name, value = next(item for item in _load(piece).items() if not item[0].startswith("__"))
                yield _object_text(value, "s0") or name, (), _loaded(path, value).kind


def _load(file: Path | IO[bytes], name: str | None = None) -> dict[str, Any]:
    import scipy.io

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of other variables' names, and of the type for sparse matrices
        return scipy.io.loadmat(file, variable_names=name and [name], appendmat=False)


def _variable(path: Path, name: str, shape: Shape, kind: str) -> Value:
    def load() -> Any:
        return _load(path, name)[name]

    if kind in NUMERIC:
        return Value(kind, shape, partial(whole, path, shape, _ITEM_BYTES, lambda: _dense(load())))
    return _loaded(path, load()) if kind in ("struct", "cell", "sparse", "object", "opaque") else Value(kind)


def _loaded(path: Path, value: Any) -> Value:
    import scipy.sparse
    from scipy.io import matlab

    def items(objects: Any) -> list[Callable[[], Value]]:
        return [partial(_loaded, path, item) for item in objects.ravel(order="F")]

    def numbers(zero_doubt: str = "") -> StoredArray:
        return replace(whole(path, value.shape, value.dtype.itemsize, partial(_dense, value)), zero_doubt=zero_doubt)

    if scipy.sparse.issparse(value):
        return Value("double", value.shape, partial(numbers, SPARSE_ZERO))
    if isinstance(value, matlab.MatlabOpaque):
        return Value(_object_text(value, "s2") or _object_text(value, "_Class") or "object")
    if isinstance(value, matlab.MatlabFunction):
        return Value("function_handle")
    if isinstance(value, matlab.MatlabObject):
        return Value(value.classname)
    if value is None:  # in a struct without fields
        return Value("struct", (1, 1))
    if isinstance(value, str):  # SciPy's stand-in for what it could not read
        raise ValueError(value)
    if value.dtype.names:
        return Value("struct", value.shape, fields={name: partial(items, value[name]) for name in value.dtype.names})
    if value.dtype == object:
        return Value("cell", value.shape, items=items(value))
    return Value("double", value.shape, numbers) if is_numeric(value.dtype) else Value("char")


def _dense(values: Any) -> Any:
    return values if isinstance(values, np.ndarray) else values.toarray()


def _object_text(value: Any, part: str) -> str:
    """An object's name or class. SciPy's releases label these differently."""
    if part not in value.dtype.names:
        return ""
    text = value[part].flat[0]
    return text.decode("latin-1") if isinstance(text, bytes) else str(text)
