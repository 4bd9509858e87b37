"""Compiling the kernels, each for single and double precision, and all at the first use of any."""

import contextlib
import shutil
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, get_type_hints

import numba
import numpy as np
from numba import types

from mcarzf.messages import Teller, tell_stderr
from mcarzf.model.arrays import Array
from mcarzf.model.fast.kernels import cache


def _array(axes: int, real: types.Type | None = None, readonly: bool = True) -> Callable[[types.Float], types.Type]:
    return lambda precision: types.Array(real or precision, axes, "A", readonly=readonly)


# The types of a kernel's parameters. Indices are not checked, and the lanes must be next to each other in memory.
Stack = Annotated[Array, _array(5, readonly=False)]  # [group, row, column, real or imaginary part, lane]
DoubleStack = Annotated[Array, _array(5, types.float64, readonly=False)]
Vectors = Annotated[Array, _array(3, types.complex128, readonly=False)]  # [draw, row, column]
Weights = Annotated[Array, _array(3)]  # [group, row, lane]
Sums = Annotated[Array, _array(4, types.float64, readonly=False)]  # [group, row, column, lane]
Matrices = Annotated[Array, _array(4)]  # [row, block, column, new column]
Matrix = Annotated[Array, _array(2)]
Vector = Annotated[Array, _array(1)]
Indices = Annotated[Array, _array(1, types.intp)]
Flag = Annotated[bool, lambda precision: types.boolean]

_KERNELS: list["kernel"] = []
_LOCK = threading.Lock()


@contextlib.contextmanager
def _numba_settings(**values: Any) -> Iterator[None]:
    """Change them for a while. Numba has no argument for these, and a user's own functions must not be affected."""
    before = {name: getattr(numba.config, name) for name in values}
    vars(numba.config).update(values)
    try:
        yield
    finally:
        vars(numba.config).update(before)


def njit(*signatures: Any, **options: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Numba's decorator, which here compiles even under NUMBA_DISABLE_JIT, since `lanes` cannot run as Python."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        with _numba_settings(DISABLE_JIT=False):
            return numba.njit(*signatures, **options)(function)

    return decorate


class kernel:
    """Decorates a function whose first parameter is a `Stack`. That decides the precision."""

    def __init__(self, function: Callable[..., None]) -> None:
        self.function = function
        self.compiled: dict[np.dtype, Callable[..., None]] = {}
        _KERNELS.append(self)

    def __call__(self, stack: Array, *arguments: Any) -> None:
        if not self.compiled:
            load()
        self.compiled[stack.dtype](stack, *arguments)


def load(tell: Teller = tell_stderr) -> None:
    """Make all kernels ready. A cache that is damaged or cannot be written costs only time."""
    with _LOCK:
        if all(each.compiled for each in _KERNELS):
            return
        place = cache.folder()
        if not cache.is_complete():
            tell(cache.announcement())
        if place is not None:
            try:
                _compile_all(place)
                cache.mark_complete(place)
                return
            except Exception:  # a fault in a kernel will show again below
                shutil.rmtree(place, ignore_errors=True)
        _compile_all(None)


def _compile_all(place: Path | None) -> None:
    for each in _KERNELS:
        each.compiled = each.compiled or {
            np.dtype(str(real)): _compiled(each.function, real, place) for real in (types.float32, types.float64)
        }


def _compiled(function: Callable[..., None], real: types.Float, place: Path | None) -> Callable[..., None]:
    hints = get_type_hints(function, include_extras=True)
    signature = tuple(hint.__metadata__[0](real) for name, hint in hints.items() if name != "return")
    decorate = njit([signature], cache=place is not None, nogil=True, error_model="numpy")
    if place is None:
        return decorate(function)
    (place / str(real)).mkdir(parents=True, exist_ok=True)
    with _numba_settings(CACHE_DIR=str(place / str(real))):
        return decorate(function)
