"""Parts: immutable files with the results of a batch of tasks. They are the record; all else is derived.

A part is a line `mcarzf-part <format version>`, a line of JSON, and then one record of little-endian float64
for each task: the `scalars`, and then each of the `per_user` arrays [cell, user]. Its name is the start of
its SHA-256.
"""

import hashlib
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mcarzf import files
from mcarzf.model.arrays import Array
from mcarzf.model.variables import BOUNDS, PER_TASK, PER_USER
from mcarzf.store.folder import refuse_newer
from mcarzf.study.plan import Plan
from mcarzf.versions import FORMAT_VERSION, VERSION

SCALARS = [*PER_TASK, *BOUNDS]
MAX_PART_BYTES = 2**25

_NAME_LENGTH = 32


class Record(NamedTuple):
    """One task. `case` is its key, and `spec` says what that key stands for."""

    case: str
    spec: dict[str, Any]
    drop: int
    seconds: float
    values: bytes


def pack(result: dict[str, Any]) -> bytes:
    return np.concatenate([np.ravel(result[name]) for name in (*SCALARS, *PER_USER)]).astype("<f8").tobytes()


def record_bytes(links: int) -> int:
    return 8 * (len(SCALARS) + len(PER_USER) * links)


def write_part(folder: Path, records: list[Record]) -> Path:
    header = {
        "mcarzf_version": VERSION,
        "scalars": SCALARS,
        "per_user": list(PER_USER),
        "cases": {record.case: record.spec for record in records},
        "tasks": [[record.case, record.drop, round(record.seconds, 5), len(record.values)] for record in records],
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
    records = []
    for case, drop, seconds, size in header["tasks"]:
        records.append(Record(case, header["cases"][case], drop, seconds, content[offset : offset + size]))
        offset += size
    return records, first


@dataclass
class Index:
    """Where each task of a plan is saved: `part` (−1 if nowhere) and `offset` are [case, drop].

    `seconds` [case] is the time that its saved tasks took.
    """

    part: Array
    offset: Array
    seconds: Array
    paths: list[Path] = field(default_factory=list)
    damaged: list[Path] = field(default_factory=list)

    @property
    def done(self) -> Array:
        return self.part >= 0

    @classmethod
    def scan(cls, folder: Path, plan: Plan) -> "Index":
        """Verify every part. If a running study merges parts meanwhile, go on with the new ones."""
        shape = (len(plan.cases), plan.drops)
        index = cls(np.full(shape, -1, np.int32), np.zeros(shape, np.int32), np.zeros(len(plan.cases)))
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
                self.seconds[case] += record.seconds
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
