"""A plan: a study expanded into cases. It is saved beside the results, which can then be read without the study."""

import json
from dataclasses import dataclass, field, fields, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from mcarzf.messages import Message
from mcarzf.model.arrays import Array
from mcarzf.model.scenario.scenario import Scenario
from mcarzf.model.scheme import Scheme
from mcarzf.model.settings import Settings
from mcarzf.study import format_1
from mcarzf.study.cases import Case
from mcarzf.study.code import Code
from mcarzf.study.data import Data
from mcarzf.study.data_channels import ChannelData
from mcarzf.study.inputs import File, Input
from mcarzf.study.schema import Study, without_presentation
from mcarzf.versions import FORMAT_VERSION, MODEL_VERSION, VERSION

_INPUTS: dict[str, type[Input]] = {"code": Code, "data": Data, "channels": ChannelData}


@dataclass(frozen=True)
class Plan:
    """`grids[sweep]` holds indices into `cases`, over the axes (swept settings…, scheme).

    With `store_networks`, `networks[sweep]` likewise holds the case that stores each one's networks.
    `read_from` are the study file and its code as they were when it was planned; they are not saved.
    Nor is `needed_drops`, which is what a study with `precision` has been found to need of its `most_drops`.
    """

    study: Study
    cases: list[Case]
    grids: dict[str, Array]
    networks: dict[str, Array] = field(default_factory=dict)
    messages: list[Message] = field(default_factory=list)
    model_version: int = MODEL_VERSION
    version: str = VERSION
    format_version: int = FORMAT_VERSION
    saved_text: str | None = None
    read_from: list[File] = field(default_factory=list)
    needed_drops: int | None = None

    @property
    def drops(self) -> int:
        return self.needed_drops or self.most_drops

    @property
    def most_drops(self) -> int:
        return int(self.study.drops or 0)

    def with_drops(self, drops: int) -> "Plan":
        return self if drops == self.drops else replace(self, needed_drops=drops)

    @cached_property
    def counted(self) -> Array:
        """[case]: whether its drops are tasks, and not stored networks."""
        return np.array([case.scheme is not None for case in self.cases])

    @property
    def total(self) -> int:
        return int(self.counted.sum()) * self.drops

    def count(self, chosen: Array) -> int:
        """The tasks in a mask [case, drop]."""
        return int(chosen[self.counted].sum())

    @cached_property
    def stored_study(self) -> dict[str, Any]:
        """What a store depends on. It is the study as it was saved, without the defaults of later settings."""
        saved = self.study.resolved() if self.saved_text is None else json.loads(self.saved_text)["study"]
        return without_presentation(saved)

    @cached_property
    def has_uplink(self) -> bool:
        """Where all is downlink, figures and the report need not say so."""
        return any(case.scheme and case.scheme.uplink for case in self.cases)

    @property
    def task_memory(self) -> int:
        """Bytes, estimated for the largest task."""
        return max(case.memory for case in self.cases)

    @cached_property
    def inputs(self) -> list[Input]:
        return list({id(found): found for case in self.cases for found in case.inputs}.values())

    @property
    def files(self) -> list[File]:
        return list(dict.fromkeys(file for found in self.inputs for file in found.files()))

    def axes(self, sweep: str) -> dict[str, list[Any]]:
        return self.study.sweeps[sweep].axes

    def grids_of(self, sweep: str) -> list[Array]:
        """All whose cases are in the sweep's store."""
        return [grids[sweep] for grids in (self.grids, self.networks) if grids]

    def cases_of(self, label: str) -> list[Case]:
        scheme = list(self.study.schemes).index(label)
        return self.cases_in(np.concatenate([grid[..., scheme].ravel() for grid in self.grids.values()]))

    def cases_in(self, grid: Array) -> list[Case]:
        return [self.cases[number] for number in np.unique(grid)]

    def describe(self, case: int) -> dict[str, Any]:
        """The first sweep, point and scheme at which a case occurs."""
        for sweep, grid in self.grids.items():
            for *point, scheme in np.argwhere(grid == case)[:1]:
                where = self.study.sweeps[sweep].at(point)
                return {"sweep": sweep, "point": where, "scheme": list(self.study.schemes)[scheme]}
        raise IndexError(case)

    def to_json(self) -> str:
        """A plan that was read stays as it was written, whichever release did that."""
        if self.saved_text is not None:
            return self.saved_text
        numbers = {id(found): number for number, found in enumerate(self.inputs)}
        kinds = {kind: name for name, kind in _INPUTS.items()}

        def saved(value: Any) -> Any:
            if isinstance(value, Settings):
                return value.essentials()
            return {"input": numbers[id(value)]} if isinstance(value, Input) else value.tolist()

        content = {
            "format_version": FORMAT_VERSION,
            "model_version": self.model_version,
            "mcarzf_version": self.version,
            "study": self.study.resolved(),
            "messages": self.messages,
            "inputs": [[kinds[type(i)], _adapter(kinds[type(i)]).dump_python(i, mode="json")] for i in self.inputs],
            "grids": self.grids,
            "networks": self.networks,
            "cases": [{item.name: getattr(case, item.name) for item in fields(case)} for case in self.cases],
        }
        return json.dumps(content, default=saved)

    @classmethod
    def from_json(cls, text: str) -> "Plan":
        saved = json.loads(text)
        if saved["format_version"] == 1:
            saved = format_1.upgraded(saved)
        inputs = [_adapter(kind).validate_python(content) for kind, content in saved["inputs"]]

        @cache
        def restored(kind: type[Settings], text: str) -> Any:
            values = json.loads(text)
            linked = {n: inputs[v["input"]] for n, v in values.items() if isinstance(v, dict) and n != "options"}
            return kind(**values | linked)

        def case(scenario: Any, scheme: Any, **rest: Any) -> Case:
            typed = None if scheme is None else restored(Scheme, json.dumps(scheme))
            return Case(scenario=restored(Scenario, json.dumps(scenario)), scheme=typed, **rest)

        return cls(
            Study.restored(saved["study"]),
            [case(**content) for content in saved["cases"]],
            {name: np.array(grid) for name, grid in saved["grids"].items()},
            {name: np.array(grid) for name, grid in saved["networks"].items()},
            [Message(*message) for message in saved["messages"]],
            saved["model_version"],
            saved["mcarzf_version"],
            saved["format_version"],
            text,
        )


@cache
def _adapter(kind: str) -> TypeAdapter:
    return TypeAdapter(_INPUTS[kind])


def point_text(point: dict[str, Any]) -> str:
    return ", ".join(
        f"{name} = {value:.12g}" if isinstance(value, float) else f"{name} = {value}" for name, value in point.items()
    )
