"""MATLAB's variables by their class, in either file format: `s.g`, `runs(2).g`, `R{3}`, and whole cell arrays."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from mcarzf.errors import UserError
from mcarzf.model.arrays import Array
from mcarzf.study.arrays.stored import Index, Shape, StoredArray, UnknownName, pick

NUMERIC = {"double", "single", "logical", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}
SPARSE_ZERO = "it is sparse"

_SUBSCRIPTS = r"\s*\d+\s*(?:,\s*\d+\s*)*"
_STEP = re.compile(rf"\.(?P<field>\w+)|\{{(?P<cell>{_SUBSCRIPTS})\}}|\((?P<struct>{_SUBSCRIPTS})\)")

# What QuaDRiGa's `mat_save` writes, but for the fields of `par`, in which a user may keep anything.
_QUADRIGA_VARIABLE = re.compile(r"ChannelDims|Order|channel_\d{5}_(?!par_)\w+")
_FROM_QUADRIGA = (
    "For the channel objects c, save each link's gain, arrayfun(@(x) mean(sum(abs(x.coeff).^2, 3), 'all'), c), "
    "as a numeric array; it has the axes [user, bs] in the downlink, and the unit linear. For `channels`, "
    "save the frequency responses c(user, bs).fr(bandwidth, carriers)"
)


@dataclass(frozen=True)
class Value:
    """A value of the class `kind`. Nothing in it is read before it is asked for.

    Numbers have an `array`. A cell array has `items`, in MATLAB's order, and a struct has such items for each field.
    """

    kind: str
    shape: Shape = ()
    array: Callable[[], StoredArray] | None = None
    items: Sequence[Callable[[], "Value"]] = ()
    fields: Mapping[str, Callable[[], Sequence[Callable[[], "Value"]]]] = field(default_factory=dict)


def find(path: Path, variable: str | None, variables: Mapping[str, Callable[[], Value]]) -> StoredArray:
    """The array that `variable` names in MATLAB's own notation."""
    first = variable and re.split(r"[.({]", variable)[0]
    if "ChannelDims" in variables and any(name.startswith("channel_00001_") for name in variables):
        others = [name for name in variables if not _QUADRIGA_VARIABLE.fullmatch(name)]
        if first not in others:
            raise UnknownName(
                f"{path.name} was written by QuaDRiGa's mat_save, and holds the coefficients of paths, not channel "
                f"statistics: read it in MATLAB with qd_channel.mat_load. {_FROM_QUADRIGA}",
                first,
                others,
            )
    name = pick(path.name, first, list(variables))
    value, rest = variables[name](), (variable or name).removeprefix(name)
    while rest:
        step = _STEP.match(rest)
        if step is None:
            raise UserError(
                f"'{variable}' is not a name such as g, s.g, s(2).g or c{{2}}: write `variable` as you would in MATLAB"
            )
        value = _inside(value, step, f"{name} in {path.name}")
        name, rest = name + step[0], rest[step.end() :]
    array = _stacked(value, name, path) if value.kind == "cell" else _array(value, name, path)
    return replace(array, name=name, from_matlab=True)


def _inside(value: Value, step: re.Match[str], title: str) -> Value:
    needed = "cell" if step["cell"] else "struct"
    if value.kind != needed:
        raise UserError(f"{title} has the class {value.kind}, but {step[0]} needs a {needed}: correct `variable`")
    if step["field"]:
        items = value.fields[pick(title, step["field"], list(value.fields), "field")]()
        return items[0]() if len(items) == 1 else Value("cell", value.shape, items=items)
    subscripts = [int(number) - 1 for number in (step["cell"] or step["struct"]).split(",")]
    shape = value.shape if len(subscripts) > 1 else (math.prod(value.shape),)
    if len(subscripts) != len(shape) or not all(0 <= n < size for n, size in zip(subscripts, shape, strict=True)):
        raise UserError(
            f"{title} is {_size(value.shape)} and counts from 1, so it has no element {step[0]}: "
            "correct the index in `variable`"
        )
    place = int(np.ravel_multi_index(subscripts, shape, order="F"))
    if step["cell"]:
        return value.items[place]()

    def element(items: Callable[[], Sequence[Callable[[], Value]]]) -> Callable[[], Sequence[Callable[[], Value]]]:
        return lambda: items()[place : place + 1]

    return Value("struct", (1, 1), fields={name: element(items) for name, items in value.fields.items()})


def _array(value: Value, name: str, path: Path) -> StoredArray:
    if value.kind == "struct":
        choices = ", ".join(f"{name}.{inner}" for inner in value.fields) or "but it has none"
        raise UserError(f"{name} in {path.name} is a struct: name one of its fields, {choices}")
    if 0 in value.shape:
        raise UserError(f"{name} in {path.name} is empty: name another variable, or save it again with its values")
    if value.array is None:
        remedy = f". {_FROM_QUADRIGA}" if value.kind == "qd_channel" else ": save a numeric array"
        raise UserError(f"{name} in {path.name} has the MATLAB class {value.kind}, which is not numbers{remedy}")
    return value.array()


def _stacked(cell: Value, name: str, path: Path) -> StoredArray:
    """The axes of the matrices, then those of the cell array. An empty element is missing."""
    parts: dict[int, StoredArray] = {}
    for place, item in enumerate(cell.items):
        value = item()
        if value.kind not in NUMERIC or 0 not in value.shape:
            parts[place] = _array(value, f"{name}{{{place + 1}}}", path)
    if not parts:
        raise UserError(f"{name} in {path.name} is empty: name another variable, or save it again with its values")
    first, inner = next((place, part.shape) for place, part in parts.items())
    for place, part in parts.items():
        if part.shape != inner:
            raise UserError(
                f"the matrices of {name} in {path.name} differ in size: "
                f"element {first + 1} is {_size(inner)}, and element {place + 1} is {_size(part.shape)}. "
                "Save matrices of one size"
            )
    places = np.arange(len(cell.items)).reshape(cell.shape, order="F")

    def read(index: Index) -> Array:
        within, chosen = index[: len(inner)], places[index[len(inner) :]]
        blank = np.broadcast_to(0.0, inner)[within]
        values = np.stack([parts[n].read(within) if n in parts else blank for n in chosen.ravel().tolist()], axis=-1)
        values = values.reshape(blank.shape + chosen.shape)
        return np.ma.masked_array(values, np.broadcast_to(~np.isin(chosen, list(parts)), values.shape))

    return StoredArray(
        inner + cell.shape,
        read,
        whole_bytes=sum(part.whole_bytes for part in parts.values()),
        zero_doubt=max(part.zero_doubt for part in parts.values()),
        cell_shape=cell.shape,
        warning=max(part.warning for part in parts.values()),
    )


def _size(shape: Shape) -> str:
    return "×".join(map(str, shape))
