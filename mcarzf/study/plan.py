"""A plan: a study expanded into cases. It is saved beside the results, which can then be read without the study."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.study.cases import Case
from mcarzf.study.inputs import Inputs
from mcarzf.study.schema import Study
from mcarzf.versions import FORMAT_VERSION, MODEL_VERSION, VERSION


@dataclass(frozen=True)
class Plan:
    """`grids[sweep]` holds indices into `cases`, over the axes (swept settings…, scheme)."""

    study: Study
    inputs: Inputs
    cases: list[Case]
    grids: dict[str, Array]
    model_version: int = MODEL_VERSION
    version: str = VERSION

    @property
    def drops(self) -> int:
        return int(self.study.drops or 0)

    @property
    def total(self) -> int:
        return len(self.cases) * self.drops

    @property
    def task_memory(self) -> int:
        """Bytes, estimated for the largest task."""
        return max(case.memory for case in self.cases)

    def axes(self, sweep: str) -> dict[str, list[Any]]:
        return self.study.axes(sweep)

    def resolved_study(self) -> dict[str, Any]:
        """A study file's content that gives this plan again."""
        return self.study.model_dump(exclude_none=True)

    def describe(self, case: int) -> dict[str, Any]:
        """The first sweep, point and scheme at which a case occurs."""
        for sweep, grid in self.grids.items():
            for *point, scheme in np.argwhere(grid == case)[:1]:
                where = {name: values[n] for (name, values), n in zip(self.axes(sweep).items(), point, strict=True)}
                return {"sweep": sweep, "point": where, "scheme": list(self.study.schemes)[scheme]}
        raise IndexError(case)

    def to_json(self) -> str:
        return json.dumps(
            {
                "format_version": FORMAT_VERSION,
                "model_version": self.model_version,
                "mcarzf_version": self.version,
                "study": self.resolved_study(),
                "inputs": vars(self.inputs),
                "grids": {name: grid.tolist() for name, grid in self.grids.items()},
                "cases": [vars(case) for case in self.cases],
            }
        )

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "Plan":
        return cls(
            Study.model_validate(saved["study"]),
            Inputs(**saved["inputs"]),
            [Case(**case) for case in saved["cases"]],
            {name: np.array(grid) for name, grid in saved["grids"].items()},
            saved["model_version"],
            saved["mcarzf_version"],
        )


def point_text(point: dict[str, Any]) -> str:
    return ", ".join(
        f"{name} = {value:.12g}" if isinstance(value, float) else f"{name} = {value}" for name, value in point.items()
    )
