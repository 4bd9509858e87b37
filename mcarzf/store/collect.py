"""Collecting parts into one labelled Zarr store a sweep, a chunk at a time. This is the stores' only writer."""

import itertools
import json
import warnings
from importlib.metadata import version
from typing import Any

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec, ZstdCodec

from mcarzf.files import replacing
from mcarzf.model.arrays import Array
from mcarzf.model.variables import BOUNDS, PER_TASK, PER_USER, Variable
from mcarzf.store.folder import Folder
from mcarzf.store.parts import SCALARS, Index, record_bytes
from mcarzf.study.plan import Plan
from mcarzf.study.schema import SWEEPABLE
from mcarzf.versions import FORMAT_VERSION

CHUNK_BYTES = 2**23
_MAX_CHUNK_TASKS = 2**16
_DONE = Variable("1", "whether the task has been computed", "bool")
_FILL: dict[str, Any] = {"float64": np.nan, "int32": 0, "bool": False}


def collect_sweep(folder: Folder, plan: Plan, index: Index, sweep: str) -> None:
    grid, axes = plan.grids[sweep], plan.axes(sweep)
    cases = [plan.cases[number] for number in np.unique(grid)]
    size = tuple(max(case.channel[name] for case in cases) for name in ("cells", "users"))
    dimensions, shape = (*axes, "scheme", "drop"), (*grid.shape, plan.drops)
    chunk = _chunk_shape(shape, size[0] * size[1])
    has_bounds = any((case.scheme["precoder"], case.scheme["power"]) == ("mca_rzf", "maxmin_per_bs") for case in cases)
    variables = PER_USER | PER_TASK | (BOUNDS if has_bounds else {}) | {"done": _DONE}

    with replacing(folder.store(sweep)) as temporary, warnings.catch_warnings():
        # Without consolidated metadata, xarray warns its reader; with it, Zarr warns its writer.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        group = zarr.create_group(temporary, zarr_format=3, attributes=_attributes(plan, sweep, index))
        _write_coordinates(group, plan, axes, size)
        arrays = {}
        for name, variable in variables.items():
            inner = size if name in PER_USER else ()
            arrays[name] = group.create_array(
                name,
                shape=shape + inner,
                chunks=chunk + inner,
                dtype=variable.dtype,
                fill_value=_FILL[variable.dtype],
                compressors=[ZstdCodec(level=1), Crc32cCodec()],
                dimension_names=dimensions + ("cell", "user")[: len(inner)],
                attributes={**variable.attrs, "coordinates": "method"},
            )
        for corner in itertools.product(*map(range, [0] * len(shape), shape, chunk)):
            region = tuple(slice(start, start + length) for start, length in zip(corner, chunk, strict=True))
            values = _read_chunk(plan, index, grid[region[:-1]], region[-1], size)
            for name, array in arrays.items():
                array[region] = values[name]
        zarr.consolidate_metadata(temporary)


def _chunk_shape(shape: tuple[int, ...], links: int) -> tuple[int, ...]:
    """Fill the last axes first, so that a case's drops lie together."""
    room = min(_MAX_CHUNK_TASKS, CHUNK_BYTES // (8 * links))
    lengths = []
    for length in reversed(shape):
        lengths.append(max(1, min(length, room)))
        room //= length
    return tuple(reversed(lengths))


def _read_chunk(plan: Plan, index: Index, cases: Array, drops: slice, size: tuple[int, ...]) -> dict[str, Array]:
    """Cells and users beyond a point's own, and tasks not done, are NaN."""
    part, offset = index.part[cases, drops], index.offset[cases, drops].ravel()
    case_of = np.broadcast_to(cases[..., None], part.shape).ravel()
    scalars = np.full((len(SCALARS), part.size), np.nan)
    per_user = np.full((len(PER_USER), part.size, *size), np.nan)
    flat = part.ravel()
    for number, tasks in itertools.groupby(np.lexsort((offset, flat)).tolist(), flat.__getitem__):
        if number >= 0:
            with index.paths[number].open("rb") as file:
                for task in tasks:
                    case = plan.cases[case_of[task]]
                    cells, users = case.channel["cells"], case.channel["users"]
                    file.seek(offset[task])
                    record = np.frombuffer(file.read(record_bytes(case.links)), "<f8")
                    scalars[:, task] = record[: len(SCALARS)]
                    per_user[:, task, :cells, :users] = record[len(SCALARS) :].reshape(-1, cells, users)
    values = dict(zip(SCALARS, scalars.reshape(-1, *part.shape), strict=True))
    for name, variable in PER_TASK.items():
        values[name] = np.where(part >= 0, values[name], _FILL[variable.dtype]).astype(variable.dtype)
    return values | dict(zip(PER_USER, per_user.reshape(-1, *part.shape, *size), strict=True)) | {"done": part >= 0}


def _write_coordinates(group: zarr.Group, plan: Plan, axes: dict[str, list[Any]], size: tuple[int, ...]) -> None:
    schemes = plan.study.schemes
    coordinates: dict[str, Any] = axes | {"scheme": list(schemes), "method": [s.method for s in schemes.values()]}
    coordinates |= dict(zip(("drop", "cell", "user"), map(np.arange, (plan.drops, *size)), strict=True))
    for name, values in coordinates.items():
        data = np.array(values, np.dtypes.StringDType() if isinstance(values[0], str) else None)
        attributes = {}
        if name in axes:
            long_name, _, unit = str(SWEEPABLE[name].title).partition(" (")
            attributes = {"long_name": long_name} | ({"units": unit.rstrip(")")} if unit else {})
        group.create_array(
            name,
            data=data,
            chunks=data.shape,
            compressors=[Crc32cCodec()],
            dimension_names=["scheme" if name == "method" else name],
            attributes=attributes,  # type: ignore[arg-type]
            config={"write_empty_chunks": True},
        )


def _attributes(plan: Plan, sweep: str, index: Index) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "model_version": plan.model_version,
        "mcarzf_version": plan.version,
        "versions": json.dumps({name: version(name) for name in ("numpy", "scipy", "zarr")} | {"mcarzf": plan.version}),
        "sweep": sweep,
        "partial": int(not index.done[plan.grids[sweep]].all()),
        "study": json.dumps(plan.resolved_study(), ensure_ascii=False),
    }
