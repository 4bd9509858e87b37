"""The arguments of `Network`, checked and with their defaults. Each comes back as a copy."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcarzf.model.arrays import Array
from mcarzf.model.inputs.labelled import LINKS, MATRICES, USERS, VECTORS, Axes, arranged
from mcarzf.model.settings import Integer

MAX_PILOTS = 10**6
PARTS_HINT = ". If the last axis holds real and imaginary parts, pass x[..., 0] + 1j * x[..., 1]"
_POSITIONS: dict[str, list[Axes]] = {
    "positions": [*((*axes, "xy") for axes in USERS), *USERS],
    "bs_positions": [("bs", "xy"), ("bs",)],
}


def link_name(index: tuple[int, ...] | Array) -> str:
    axes = ("bs", "cell", "user") if len(index) == 3 else ("bs", "user")
    return f"link [{', '.join(f'{axis}={n}' for axis, n in zip(axes, index, strict=True))}]"


def user_name(user: int, shape: tuple[int, ...]) -> str:
    cell, number = divmod(user, shape[-1])
    return f"user {number} of cell {cell}" if len(shape) == 2 else f"user {user}"


def numbers(given: ArrayLike, name: str, kinds: str = "iufc", orders: Iterable[Axes] = ()) -> Array:
    """A plain array, in which nothing is missing. A DataArray is brought to one of the `orders`."""
    values = _perhaps_masked(given, name, kinds, orders)
    if type(values) is not np.ndarray and np.ma.is_masked(values):
        index = np.argwhere(np.ma.getmaskarray(values))[0].tolist()
        raise ValueError(
            f"{name} has no value at {index}: it is masked, empty or a fill value, which is allowed only for a gain. "
            "Give it a number there"
        )
    return np.asarray(values)


def without_value(values: Array) -> Array:
    """A mask of what is masked or NaN."""
    return np.ma.filled(np.isnan(values), True)


def matrices(given: ArrayLike, gain: Array) -> Array:
    """The correlations. That of a missing link may be masked or NaN."""
    values = _perhaps_masked(given, "correlation", "iufc", MATRICES)
    if (
        values.size
        and values.shape[:-2] == gain.shape
        and (np.ma.is_masked(values) or np.isnan(values[..., 0, 0]).any())
    ):
        values = _cleared(values, gain == 0)
    return numbers(values, "correlation")


def gains(given: ArrayLike) -> Array:
    """The checked gains. A masked gain is a missing link."""
    gain = np.asarray(np.ma.filled(_perhaps_masked(given, "gain", "iufc", LINKS), 0))
    cellular = gain.ndim == 3 and gain.shape[0] == gain.shape[1]
    if gain.size == 0 or not (cellular or gain.ndim == 2):
        raise ValueError(
            f"gain has the shape {gain.shape}; expected [bs, user], or [bs, cell, user] with one bs per cell"
        )
    if gain.dtype.kind == "c" or not 0 <= gain.min() <= gain.max() < np.inf:
        _refuse_bad_gain(gain)
    return gain.real.astype(float, order="C")


def _refuse_bad_gain(gain: Array) -> None:
    for bad, complaint in (
        (~np.isfinite(gain), "it must be finite; a missing link has the linear gain 0"),
        (gain.imag != 0, "it must be real: a gain is a power, not an amplitude"),
        (gain.real < 0, "gains are linear and cannot be negative; are these in dB?"),
    ):
        if bad.any():
            index = np.argwhere(bad)[0]
            raise ValueError(f"the gain of {link_name(index)} is {gain[tuple(index)]:g}: {complaint}")


def masked_gains(given: ArrayLike) -> Array:
    """The links that are marked as missing, rather than given a gain of 0."""
    return np.ma.getmaskarray(_perhaps_masked(given, "gain", "iufc", LINKS))


def means(given: ArrayLike, gain: Array, antennas: int) -> Array:
    """[bs, user, N]. A link has no line of sight if it is masked as a whole, or is all NaN and has no gain."""
    values, links = _perhaps_masked(given, "mean", "iufc", VECTORS), gain.shape
    if values.shape != (*links, antennas):
        raise ValueError(
            f"mean has the shape {values.shape}; expected that of gain, then N: {(*links, antennas)}"
            + PARTS_HINT * (values.shape == (*links, antennas, 2))
        )
    blocked = (gain == 0) & without_value(values).all(axis=-1)
    mean = numbers(_cleared(values, blocked | np.ma.getmaskarray(values).all(axis=-1)), "mean")
    for index in np.argwhere(~np.isfinite(mean).all(axis=-1))[:1]:
        raise ValueError(
            f"the mean of {link_name(index)} holds NaN or infinity: "
            "give finite numbers, with 0 where there is no line of sight"
        )
    return mean.astype(complex).reshape(links[0], -1, antennas)


def channels(given: ArrayLike) -> Array:
    """The checked samples [draw, bs, user, antenna] or [draw, bs, cell, user, antenna]. Single precision is kept."""
    values = _perhaps_masked(given, "channel", "iufc", [("draw", *axes) for axes in VECTORS])
    cellular = values.ndim == 5 and values.shape[1] == values.shape[2] and (values.dtype.kind == "c")
    if values.size == 0 or not (cellular or values.ndim == 4):
        raise ValueError(
            f"channel has the shape {values.shape}: give complex numbers [draw, bs, user, antenna], with an axis of "
            "length 1 where there is only one" + PARTS_HINT * (values.ndim > 4 and values.shape[-1] == 2)
        )
    single = values.dtype in (np.float32, np.complex64)
    samples = np.array(np.ma.filled(values, 0), np.complex64 if single else complex, order="C")
    for index in np.argwhere(~np.isfinite(samples).all(axis=(0, -1)))[:1]:
        raise ValueError(
            f"the channel of {link_name(index)} holds NaN or infinity: if that marks a link without a path, put 0 "
            "there, as np.nan_to_num does"
        )
    return samples


def serving(given: ArrayLike | None, gain: Array) -> Array:
    """The checked association, as a Boolean mask [bs, user]."""
    stations, shape = len(gain), gain.shape[1:]
    if given is None:
        index = gain.argmax(axis=0) if gain.ndim == 2 else np.arange(stations).repeat(shape[1])
        return index == np.arange(stations)[:, None]
    values = _whole(given, "serving", LINKS + USERS)
    fits_index = values.shape in (shape, (math.prod(shape),)) and values.dtype != bool
    fits_mask = values.shape in (gain.shape, (stations, math.prod(shape)))
    fits_mask = fits_mask and (values.dtype == bool or ((values == 0) | (values == 1)).all())
    if fits_mask and (not fits_index or values.any()):  # one cell gives both one shape
        return values.reshape(stations, -1).astype(bool)
    if not fits_index:
        raise ValueError(
            f"serving holds {values.dtype} of shape {values.shape}; expected a base station's index for each user, "
            f"{shape}, or a mask of booleans [bs, user], {(stations, math.prod(shape))}"
        )
    index = values.ravel()
    for user in np.flatnonzero((index < 0) | (index >= stations))[:1]:
        raise ValueError(
            f"serving gives {user_name(user, shape)} the base station {index[user]}, "
            f"but they are numbered from 0 to {stations - 1}: correct the index, and subtract 1 if yours count from 1"
        )
    return index == np.arange(stations)[:, None]


def pilots(given: ArrayLike | None, groups: ArrayLike | None, shape: tuple[int, ...]) -> Array:
    """The checked pilot indices, one per user."""
    if groups is not None and (given is not None or len(shape) == 1):
        raise ValueError(
            "pilot_groups can only replace `pilot`, and only for gains [bs, cell, user]: give only `pilot`"
        )
    if given is not None:
        values = _whole(given, "pilot", USERS)
        if values.shape not in (shape, (math.prod(shape),)) or values.dtype == bool:
            raise ValueError(
                f"pilot holds {values.dtype} of shape {values.shape}; expected one integer per user, {shape}"
            )
        for user in (values.ravel() < 0).nonzero()[0][:1]:
            raise ValueError(
                f"pilot is {values.flat[user]} for {user_name(user, shape)}: it cannot be negative. "
                "Number the pilots from 0"
            )
        return values.ravel().astype(int)
    if len(shape) == 1:
        return np.arange(shape[0])
    cells, users = shape
    labels = np.zeros(cells, int) if groups is None else numbers(groups, "pilot_groups")
    if labels.shape != (cells,) or labels.dtype.kind not in "iu":
        raise ValueError(f"pilot_groups must hold one integer for each of the {cells} cells")
    return (users * np.unique(labels, return_inverse=True)[1][:, None] + np.arange(users)).ravel()


def pilot_count(given: int | None, pilot: Array) -> int:
    used = len(set(pilot.tolist()))
    count = used if given is None else int(Integer(1, MAX_PILOTS).checked("pilot_count", given))
    if count < used:
        raise ValueError(
            f"pilot_count is {count}, but {used} different pilots are in use: "
            f"raise pilot_count to at least {used}, or let more users share a pilot"
        )
    return count


def positions(given: ArrayLike, name: str, shape: tuple[int, ...]) -> Array:
    """The checked positions, as [*shape, 2]."""
    values = numbers(given, name, orders=_POSITIONS[name])
    if values.dtype.kind == "c":
        values = values[..., None].astype(complex, order="C").view(float)
    if values.shape not in ((*shape, 2), (math.prod(shape), 2)) or not np.isfinite(values).all():
        raise ValueError(f"{name} must hold finite x and y in the shape {(*shape, 2)}, or complex numbers in {shape}")
    return values.reshape(*shape, 2).astype(float)


def _perhaps_masked(given: ArrayLike, name: str, kinds: str, orders: Iterable[Axes]) -> Array:
    if type(given) is np.ndarray and given.dtype.kind in kinds:
        return given
    values = arranged(given, name, orders)
    try:
        array = _stacked(values)
    except ValueError:
        raise ValueError(f"{name} is not a rectangular array: give every row the same length") from None
    if array.dtype.kind not in kinds:
        raise ValueError(f"{name} must be an array of numbers, not of {array.dtype}")
    return array


def _cleared(values: Array, links: Array) -> Array:
    """With zeros for whatever is masked or NaN on these links. The array is copied only if there is any such value."""
    absent = without_value(values[links])
    if not absent.any():
        return values
    values = values.copy()
    values[links] = np.where(absent, 0, np.ma.getdata(values[links]))
    return values


def _stacked(values: Any) -> Array:
    """NumPy alone would drop the masks of a list's items."""
    if isinstance(values, list | tuple) and any(isinstance(v, list | tuple | np.ma.MaskedArray) for v in values):
        items = [_stacked(item) for item in values]
        return np.ma.stack(items) if any(map(np.ma.is_masked, items)) else np.asarray(items)
    return values if isinstance(values, np.ma.MaskedArray) else np.asarray(values)


def _whole(given: ArrayLike, name: str, orders: Iterable[Axes]) -> Array:
    """Integers or booleans. MATLAB and spreadsheets hold both as floats."""
    values = numbers(given, name, "biuf", orders)
    if values.dtype.kind != "f":
        return values
    for value in values[~(abs(values) < 2**53) | (values != np.round(values))][:1]:
        raise ValueError(f"{name} must hold whole numbers, not {value:g}")
    return values.astype(int)
