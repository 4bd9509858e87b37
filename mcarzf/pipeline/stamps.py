"""Stamps: the files that Snakemake tracks in place of the results.

Snakemake deletes a job's outputs before it starts and when it fails, and cannot tell a damaged output from a
whole one. So a step publishes its results atomically, outside Snakemake's sight, and then writes a stamp with
their checksums. Before a run, the stamps that no longer tell the truth are removed.
"""

import hashlib
import json
from pathlib import Path
from typing import Any

from mcarzf import files
from mcarzf.messages import Message
from mcarzf.model.arrays import Array
from mcarzf.store.folder import Folder, read_json

STEPS = ("simulate", "collect", "summarise", "figures", "report")


def read(folder: Folder, step: str) -> dict[str, Any]:
    return read_json(_path(folder, step))


def write(folder: Folder, step: str, published: list[Path], **facts: Any) -> None:
    checksums = {str(path.relative_to(folder.root)): files.checksum(path) for path in published}
    _path(folder, step).write_text(json.dumps(facts | {"files": checksums}))


def findings(folder: Folder) -> list[Message]:
    """The notes and warnings of the latest report."""
    return [Message(*message) for message in read(folder, "report").get("messages", [])]


def sources(folder: Folder, done: Array) -> dict[str, str]:
    """Checksums of all that the stores, and everything made from them, depend on."""
    return {"plan": files.checksum(folder.plan_file), "done": hashlib.sha256(done.tobytes()).hexdigest()}


def stores_are_whole(folder: Folder) -> bool:
    """Whether the stores are the saved plan's, and undamaged. They may lack tasks that were saved since."""
    made_from = read(folder, "collect").get("sources", {})
    return made_from.get("plan") == files.checksum(folder.plan_file) and not _spoilt(folder, "collect")


def _spoilt(folder: Folder, step: str) -> list[str]:
    """The files of a step that were changed or deleted since."""
    listed = read(folder, step).get("files", {})
    return [
        name
        for name, known in listed.items()
        if not (folder.root / name).exists() or files.checksum(folder.root / name) != known
    ]


def remove_stale(folder: Folder, done: Array, simulate: bool) -> list[str]:
    """Remove the stamps from the first step that must run again. Returns the spoilt files that caused it."""
    stale, rebuilt = simulate and not done.all(), []
    for step in STEPS:
        stamp = read(folder, step)
        names = _spoilt(folder, step)
        rebuilt += names
        stale = (
            stale or not stamp or bool(names) or (step == "collect" and stamp.get("sources") != sources(folder, done))
        )
        if stale:
            _path(folder, step).unlink(missing_ok=True)
    return rebuilt


def _path(folder: Folder, step: str) -> Path:
    return folder.work / f"{step}.stamp"
