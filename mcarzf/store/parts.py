"""Parts: immutable files with the results of a batch of tasks. They are the record; all else is derived.

A part is a line `mcarzf-part <format version>`, a line of JSON, and then one record of little-endian float64
for each task. The JSON says what each record holds, so a part is read without knowing today's variables. Its name
is the start of its SHA-256.
"""

import hashlib
import json
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mcarzf import files
from mcarzf.model.arrays import Array
from mcarzf.model.variables import Values
from mcarzf.store.folder import refuse_newer
from mcarzf.study.plan import Plan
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
    """One task. `case` is its key, and `spec` says what that key stands for."""

    case: str
    spec: dict[str, Any]
    drop: int
    seconds: float
    contents: Contents
    values: bytes
    warnings: tuple[str, ...] = ()


def pack(result: Values) -> tuple[Contents, bytes]:
    contents = tuple(Field(name, dims, values.shape) for name, (dims, values) in result.items())
    return contents, np.concatenate([values.ravel() for _, values in result.values()]).astype("<f8").tobytes()


def record_bytes(contents: Contents) -> int:
    return 8 * sum(math.prod(shape) for _, _, shape in contents)


def write_part(folder: Path, records: list[Record]) -> Path:
    kinds: dict[Contents, int] = {}
    tasks = [[r.case, r.drop, round(r.seconds, 5), kinds.setdefault(r.contents, len(kinds))] for r in records]
    warnings: dict[str, set[str]] = {}
    for record in records:
        warnings.setdefault(record.case, set()).update(record.warnings)
    header = {
        "mcarzf_version": VERSION,
        "cases": {record.case: record.spec for record in records},
        "warnings": {case: sorted(texts) for case, texts in warnings.items() if texts},
        "contents": list(kinds),
        "tasks": tasks,
    }
    content = f"mcarzf-part {FORMAT_VERSION}\n{json.dumps(header)}\n".encode()
    content += b"".join(record.values for record in records)
    path = folder / f"{hashlib.sha256(content).hexdigest()[:_NAME_LENGTH]}.part"
    files.write(path, content)
    return path


def read_part(path: Path) -> tuple[list[Record], int] | None:
    """The records and the offset of the first; None if the part is damaged."""
    content = path.read_bytes()
    if hashlib.sha256(content).hexdigest()[:_NAME_LENGTH] != path.stem:
        return None
    start = re.match(rb"mcarzf-part (\d+)\n", content)
    if start is None:
        return None
    refuse_newer(int(start[1]), path)
    first = offset = content.index(b"\n", start.end()) + 1
    header = json.loads(content[start.end() : first])
    header = _upgraded(header) if int(start[1]) == 1 else header
    kinds = [tuple(Field(name, tuple(dims), tuple(shape)) for name, dims, shape in kind) for kind in header["contents"]]
    sizes, records = list(map(record_bytes, kinds)), []
    for case, drop, seconds, kind in header["tasks"]:
        values, warnings = content[offset : offset + sizes[kind]], tuple(header["warnings"].get(case, ()))
        records.append(Record(case, header["cases"][case], drop, seconds, kinds[kind], values, warnings))
        offset += sizes[kind]
    return records, first


def _upgraded(header: dict[str, Any]) -> dict[str, Any]:
    """In format 1 a record is the `scalars`, then the `per_user` arrays. All have room for the two bounds."""
    contents = []
    for spec in header["cases"].values():
        has_bounds = (spec["scheme"]["precoder"], spec["scheme"]["power"]) == ("mca_rzf", "maxmin_per_bs")
        scalars = [name if has_bounds or not name.endswith("_bound") else "" for name in header["scalars"]]
        users = ("cell", "user"), (spec["channel"]["cells"], spec["channel"]["users"])
        contents.append([(name, (), ()) for name in scalars] + [(name, *users) for name in header["per_user"]])
    kind_of = {case: kind for kind, case in enumerate(header["cases"])}
    tasks = [[case, drop, seconds, kind_of[case]] for case, drop, seconds, _ in header["tasks"]]
    return header | {"contents": contents, "tasks": tasks, "warnings": {}}


@dataclass
class Index:
    """Where each task of a plan is saved: `part` (−1 if nowhere), `offset` and `kind` are [case, drop].

    `kind` numbers the `contents` of the record. `seconds` [case] is the time that its saved tasks took.
    """

    part: Array
    offset: Array
    kind: Array
    seconds: Array
    contents: dict[Contents, int] = field(default_factory=dict)
    warnings: set[str] = field(default_factory=set)
    paths: list[Path] = field(default_factory=list)
    damaged: list[Path] = field(default_factory=list)

    @property
    def done(self) -> Array:
        return self.part >= 0

    @classmethod
    def scan(cls, folder: Path, plan: Plan) -> "Index":
        """Verify every part. If a running study merges parts meanwhile, go on with the new ones."""
        shape = (len(plan.cases), plan.drops)
        part, offset, kind = np.full((3, *shape), -1, np.int32)
        index = cls(part, offset, kind, np.zeros(len(plan.cases)))
        numbers = {case.key: number for number, case in enumerate(plan.cases)}
        seen: set[Path] = set()
        vanished = True
        while vanished:
            vanished = False
            for path in sorted(set(part_files(folder)) - seen):
                seen.add(path)
                try:
                    index._add(path, numbers)
                except FileNotFoundError:
                    vanished = True
        return index

    def _add(self, path: Path, numbers: dict[str, int]) -> None:
        content = read_part(path)
        if content is None:
            self.damaged.append(path)
            return
        records, offset = content
        for record in records:
            case = numbers.get(record.case)
            if case is not None and record.drop < self.part.shape[1] and self.part[case, record.drop] < 0:
                self.part[case, record.drop], self.offset[case, record.drop] = len(self.paths), offset
                self.kind[case, record.drop] = self.contents.setdefault(record.contents, len(self.contents))
                self.seconds[case] += record.seconds
                self.warnings.update(record.warnings)
            offset += len(record.values)
        self.paths.append(path)


def part_files(folder: Path) -> list[Path]:
    return [path for path in folder.glob("*.part") if not path.name.startswith(".")]


def merge_parts(paths: Iterable[Path]) -> None:
    """Join small parts, to spare the file system. A part is deleted only after its records are saved anew."""
    records: list[Record] = []
    merged: list[Path] = []
    size = 0

    def flush() -> None:
        if len(merged) > 1:
            joined = write_part(merged[0].parent, records)
            for path in merged:
                if path != joined:
                    path.unlink()
        records.clear()
        merged.clear()

    for path in paths:
        content = read_part(path) if path.stat().st_size < MAX_PART_BYTES // 2 else None
        if content is not None:
            if size + path.stat().st_size > MAX_PART_BYTES:
                flush()
                size = 0
            records += content[0]
            merged.append(path)
            size += path.stat().st_size
    flush()
