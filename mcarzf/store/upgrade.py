"""Keeping the results of another model version out of a new run's way.

Their tasks have other keys, so the run would compute everything again and overwrite the stores behind a paper.
They move, by renaming alone, into a results folder of their own. The plan moves last, so that a move that was
cut off is taken up again.
"""

import itertools
from collections.abc import Iterator
from pathlib import Path

from mcarzf.messages import Message, note
from mcarzf.store.folder import Folder, read_json
from mcarzf.versions import MODEL_VERSION

_MOVING = ".moving"
_DERIVED = ("summary.csv", "gains.csv", "report.html", "figures", "tables", "export", "snapshot")


def announce(folder: Folder) -> Iterator[Message]:
    if (version := _other_version(folder)) is not None:
        place = _free(folder.root / f"model-{version}")
        yield note(
            f"{folder.root} holds results of model version {version}, and this release has version {MODEL_VERSION}: "
            f"all tasks are computed anew. `run` first moves the earlier results to {place}, where they still open"
        )


def set_aside(folder: Folder) -> None:
    if (version := _other_version(folder)) is not None:
        staging = folder.root / f"model-{version}{_MOVING}"
        staging.mkdir(exist_ok=True)
        derived = [*(folder.root / name for name in _DERIVED), folder.work, folder.failures]
        for path in (*derived, folder.parts, *folder.stores(), folder.plan_file):
            if path.exists():
                path.rename(_free(staging / path.name))
    for staging in folder.root.glob(f"model-*{_MOVING}"):
        staging.rename(_free(staging.with_suffix("")))


def _other_version(folder: Folder) -> int | None:
    """The stores tell where the plan is damaged or gone."""
    for saved in (read_json(folder.plan_file), *folder.stores().values()):
        if isinstance(version := saved.get("model_version"), int):
            return None if version == MODEL_VERSION else version
    return None


def _free(path: Path) -> Path:
    names = itertools.chain([path], (path.with_name(f"{path.name}-{number}") for number in itertools.count(2)))
    return next(name for name in names if not name.exists())
