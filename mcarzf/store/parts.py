"""Parts: immutable files with the results of a batch of tasks. They are the record; all else is derived.

A part is a line `mcarzf-part <format version>`, two lines of JSON, and then one record of little-endian float64
for each task. The first JSON says what each record holds, so a part is read without knowing today's variables; the
second says what each key stands for. Its name is the start of its SHA-256.
"""

import hashlib
import io
import json
import math
import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from mcarzf import files
from mcarzf.model.arrays import Array
from mcarzf.model.variables import Values
from mcarzf.store.folder import refuse_newer
from mcarzf.versions import FORMAT_VERSION, VERSION

MAX_PART_BYTES = 2**25

_NAME_LENGTH = 32


class Field(NamedTuple):
    """One variable of a record. Without a name, it is space that holds nothing."""

    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]


Contents = tuple[Field, ...]


class Record(NamedTuple):
    """One task. `case` is its key, and `spec` says what that key stands for.

    The two times are in a part's header. They are no part of the `values`, which are the same in every run.
    """

    case: str
    spec: dict[str, Any]
    drop: int
    seconds: float
    contents: Contents
    values: bytes
    warnings: tuple[str, ...] = ()
    design_seconds: float = math.nan


def pack(result: Values) -> tuple[Contents, bytes]:
    contents = _contents(*[(name, dims, values.shape) for name, (dims, values) in result.items()])
    return contents, np.concatenate([values for _, values in result.values()], axis=None, dtype="<f8").tobytes()


@lru_cache(maxsize=256)
def _contents(*fields: tuple[str, tuple[str, ...], tuple[int, ...]]) -> Contents:
    """The records of a case share theirs."""
    return tuple(Field(*each) for each in fields)


def record_bytes(contents: Contents) -> int:
    return 8 * sum(math.prod(shape) for _, _, shape in contents)


class Header(NamedTuple):
    """A part's tasks, as arrays [task]. `case` numbers the `keys`, and `kind` the `contents`."""

    keys: list[str]
    contents: list[Contents]
    warnings: dict[str, list[str]]
    case: Array
    drop: Array
    seconds: Array
    kind: Array
    offset: Array
    design_seconds: Array


def write_part(folder: Path, records: list[Record]) -> Path:
    specs = {record.case: record.spec for record in records}
    numbers = {key: number for number, key in enumerate(specs)}
    kinds: dict[Contents, int] = {}
    warnings: dict[str, list[str]] = {}
    for record in records:
        if record.warnings:
            warnings[record.case] = sorted({*warnings.get(record.case, ()), *record.warnings})
    parameters = json.dumps(specs).encode() + b"\n"
    header = {
        "mcarzf_version": VERSION,
        "keys": list(specs),
        "warnings": warnings,
        "case": [numbers[record.case] for record in records],
        "drop": [record.drop for record in records],
        "seconds": [round(record.seconds, 5) for record in records],
        "kind": [kinds.setdefault(record.contents, len(kinds)) for record in records],
        "contents": list(kinds),
        "parameter_bytes": len(parameters),
    }
    times = [None if math.isnan(record.design_seconds) else record.design_seconds for record in records]
    if any(time is not None for time in times):
        header["design_seconds"] = times
    lines = f"mcarzf-part {FORMAT_VERSION}\n{json.dumps(header, separators=(',', ':'))}\n".encode()
    content = b"".join([lines, parameters, *(record.values for record in records)])
    path = folder / f"{_name_of(content)}.part"
    files.write(path, content)
    return path


def _name_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:_NAME_LENGTH]


def is_whole(path: Path) -> bool:
    return files.checksum(path)[:_NAME_LENGTH] == path.stem


def read_header(path: Path) -> Header | None:
    """A part's header, or None if it cannot be read or the part has the wrong length.

    Only `is_whole` detects all damage.
    """
    with path.open("rb") as file:
        found = _read_lines(path, file)
    return found and found[0]


def read_part(path: Path) -> list[Record] | None:
    """The records of a part, or None if it is damaged."""
    content = path.read_bytes()
    if _name_of(content) != path.stem:
        return None
    found = _read_lines(path, io.BytesIO(content))
    if found is None:
        return None
    header, read_specs = found
    specs, sizes = read_specs(), list(map(record_bytes, header.contents))
    records = []
    columns = header.case, header.drop, header.seconds, header.kind, header.offset, header.design_seconds
    for case, drop, seconds, kind, offset, design in zip(*(column.tolist() for column in columns), strict=True):
        key, values = header.keys[case], content[offset : offset + sizes[kind]]
        warnings = tuple(header.warnings.get(key, ()))
        records.append(Record(key, specs[key], drop, seconds, header.contents[kind], values, warnings, design))
    return records


def _read_lines(path: Path, file: BinaryIO) -> tuple[Header, Callable[[], dict[str, Any]]] | None:
    """The header, and a way to read the parameters of its cases."""
    start = re.fullmatch(rb"mcarzf-part (\d+)\n", file.readline(100))
    if start is None:
        return None
    version = int(start[1])
    refuse_newer(version, path)
    try:
        saved = json.loads(file.readline())
        header_end = file.tell()
        if version == 1:
            saved = _upgraded(saved)
        contents = [
            tuple(Field(name, tuple(dims), tuple(shape)) for name, dims, shape in kind) for kind in saved["contents"]
        ]
        case, drop, kind = (np.array(saved[name], int) for name in ("case", "drop", "kind"))
        sizes = np.array(list(map(record_bytes, contents)))[kind]
        ends = header_end + saved["parameter_bytes"] + np.cumsum(sizes)
        seconds, design = np.array(saved["seconds"]), np.array(saved.get("design_seconds", [None] * len(case)), float)
        header = Header(saved["keys"], contents, saved["warnings"], case, drop, seconds, kind, ends - sizes, design)
        if ends[-1] != file.seek(0, io.SEEK_END) or case.max() >= len(header.keys):
            return None
    except (ValueError, LookupError, TypeError):
        return None

    def parameters() -> dict[str, Any]:
        file.seek(header_end)
        return saved.get("cases") or json.loads(file.readline())

    return header, parameters


def _upgraded(header: dict[str, Any]) -> dict[str, Any]:
    """In format 1 a record is the `scalars`, then the `per_user` arrays. All have room for the two bounds."""
    contents = []
    for spec in header["cases"].values():
        has_bounds = (spec["scheme"]["precoder"], spec["scheme"]["power"]) == ("mca_rzf", "maxmin_per_bs")
        scalars = [name if has_bounds or not name.endswith("_bound") else "" for name in header["scalars"]]
        users = ("cell", "user"), (spec["channel"]["cells"], spec["channel"]["users"])
        contents.append([(name, (), ()) for name in scalars] + [(name, *users) for name in header["per_user"]])
    numbers = {key: number for number, key in enumerate(header["cases"])}
    keys, drops, seconds, _ = zip(*header["tasks"], strict=True)
    case = [numbers[key] for key in keys]
    columns = {"keys": list(numbers), "case": case, "drop": drops, "seconds": seconds, "kind": case}
    return header | columns | {"contents": contents, "warnings": {}, "parameter_bytes": 0}


def part_files(folder: Path) -> list[Path]:
    return [path for path in folder.glob("*.part") if not path.name.startswith(".")]


def merge_parts(paths: Iterable[Path]) -> None:
    """Join small parts, to spare the file system. A part is deleted only after its records are saved anew."""
    records: list[Record] = []
    merged: list[Path] = []
    size = 0
    for path in paths:
        part_bytes = path.stat().st_size
        content = read_part(path) if part_bytes < MAX_PART_BYTES // 2 else None
        if content is None:  # large enough, or damaged
            continue
        if size + part_bytes > MAX_PART_BYTES:
            _replace_parts(merged, records)
            records, merged, size = [], [], 0
        records += content
        merged.append(path)
        size += part_bytes
    _replace_parts(merged, records)


def _replace_parts(paths: list[Path], records: list[Record]) -> None:
    """Replace these parts by a single one that holds all their `records`."""
    if len(paths) > 1:
        joined = write_part(paths[0].parent, records)
        for path in paths:
            if path != joined:
                path.unlink()
