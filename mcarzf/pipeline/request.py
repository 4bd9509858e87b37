"""What the Snakefile tells every job."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

STAMP = "simulate.stamp"


@dataclass(frozen=True)
class Request:
    """The jobs end when the process `owner` does.

    Under `mcarzf run` the folder `out` is locked and prepared, and `compute` says where to compute. Otherwise the
    jobs plan the `study` themselves, with the `options` of that command.
    """

    out: str
    owner: int
    bar_columns: int | None = None
    compute: dict[str, Any] | None = None
    study: str | None = None
    options: dict[str, Any] = field(default_factory=dict)

    def to_json(self) -> str:
        return json.dumps(asdict(self))


@dataclass(frozen=True)
class Outline:
    """A study's outputs, by their file names without a suffix, and which of them must be made again.

    `figures` and `tables` give each one's sweeps and its settings as JSON.
    `stale` are paths inside the results folder.
    """

    sweeps: list[str]
    figures: dict[str, tuple[list[str], str]]
    stale: list[str]
    simulate: bool
    tables: dict[str, tuple[list[str], str]] = field(default_factory=dict)
