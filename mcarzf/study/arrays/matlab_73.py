"""MATLAB's `-v7.3` files: HDF5 with the axes reversed, and each value's class in an attribute."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mcarzf.errors import UserError
from mcarzf.model.arrays import Array
from mcarzf.study.arrays import hdf5
from mcarzf.study.arrays.matlab import NUMERIC, SPARSE_ZERO, Value, find
from mcarzf.study.arrays.stored import Index, StoredArray, require_numbers, whole

_CLASS = "MATLAB_class"


def open_variable(path: Path, variable: str | None) -> StoredArray:
    source = _Source(path)
    with source.opened() as file:
        names = [name for name in file if not name.startswith("#")]
        array = find(path, variable, {name: partial(source.member, file, name) for name in names})

    def read(index: Index) -> Array:
        with source.opened():
            return array.read(index)

    return replace(array, read=read)


def open_without_header(path: Path, variable: str | None) -> StoredArray:
    """HDF5 under MATLAB's suffix. Only MATLAB's attributes can say that its axes are reversed."""
    with hdf5.opened(path) as file:
        nodes = [hdf5.child(file, name) for name in file]
        if not any(node is not None and _CLASS in node.attrs for node in nodes):
            raise UserError(
                f"{path.name} is plain HDF5, and not MATLAB's, so the order of its axes is in doubt: name it .h5 "
                "and list the axes as h5py shows them, or write it again with `save -v7`"
            )
    return open_variable(path, variable)


class _Source:
    """The values of one file. It is open only during a search or a read, which may take thousands of its matrices."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file: Any = None
        self._turn = threading.Lock()

    @contextlib.contextmanager
    def opened(self) -> Iterator[Any]:
        with self._turn, hdf5.opened(self._path) as self._file:
            yield self._file

    def member(self, group: Any, name: str) -> Value:
        return self._value(hdf5.child(group, name))

    def _value(self, node: Any) -> Value:
        import h5py

        hdf5.contained(self._path, node)
        is_group = isinstance(node, h5py.Group)
        kind = hdf5.text(node, _CLASS) or ("struct" if is_group else "double")
        if node.attrs.get("MATLAB_empty"):
            return Value("double" if kind == "canonical empty" else kind, (0, 0))
        if "MATLAB_sparse" in node.attrs:
            return self._sparse(node, kind)
        if kind == "struct":
            return self._struct(node)
        if kind == "cell":
            return Value(kind, node.shape[::-1], items=self._items(node))
        if kind not in NUMERIC:
            return Value(kind)
        require_numbers(self._path, not is_group and hdf5.holds_numbers(node))
        place, shape = node.ref, node.shape[::-1]

        def read(index: Index) -> Array:
            return hdf5.numbers(self._file[place], index[::-1]).T

        def array() -> StoredArray:
            return StoredArray(shape, read, chunks=hdf5.chunks(node)[::-1], warning=hdf5.unwritten(self._path, node))

        return Value(kind, shape, array)

    def _items(self, references: Any) -> list[Callable[[], Value]]:
        def item(reference: Any) -> Value:
            return self._value(self._file[reference])

        return [partial(item, reference) for reference in hdf5.contained(self._path, references)[...].flat]

    def _struct(self, group: Any) -> Value:
        """In an array of structs, each field is a table of references without a class."""
        import h5py

        nodes = {name: hdf5.child(group, name) for name in group}
        for node in nodes.values():
            if isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype) and _CLASS not in node.attrs:
                return Value("struct", node.shape[::-1], fields={n: partial(self._items, nodes[n]) for n in nodes})

        def only(name: str) -> list[Callable[[], Value]]:
            return [partial(self._value, nodes[name])]

        return Value("struct", (1, 1), fields={name: partial(only, name) for name in nodes})

    def _sparse(self, group: Any, kind: str) -> Value:
        """Compressed columns. A matrix of zeros has neither values nor rows."""
        import scipy.sparse

        def part(name: str) -> Array:
            if name not in group:
                return np.zeros(0)
            return hdf5.numbers(hdf5.contained(self._path, hdf5.child(group, name))).ravel()

        starts = part("jc").astype(int)
        shape = (int(group.attrs["MATLAB_sparse"]), len(starts) - 1)
        matrix = scipy.sparse.csc_array((part("data"), part("ir").astype(int), starts), shape)
        matrix.check_format()
        item_bytes = matrix.dtype.itemsize
        return Value(
            kind, shape, lambda: replace(whole(self._path, shape, item_bytes, matrix.toarray), zero_doubt=SPARSE_ZERO)
        )
