"""From a study to a plan. Everything that can be refused is refused here, before any work starts."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mcarzf import shipped
from mcarzf.diagnostics.studies import study_messages
from mcarzf.errors import UserError
from mcarzf.messages import Message, warning
from mcarzf.model.arrays import Array
from mcarzf.model.budget import Budget
from mcarzf.model.scenario.scenario import Scenario
from mcarzf.model.settings import refuse_alternatives
from mcarzf.study.capture import Captured
from mcarzf.study.cases import Case
from mcarzf.study.checks import check_case, check_drops, check_names, check_size, check_with_data
from mcarzf.study.data import Data, DataError
from mcarzf.study.document import Document, Key, Problem
from mcarzf.study.figures.checks import check_figures
from mcarzf.study.inputs import File
from mcarzf.study.layers import Layers
from mcarzf.study.plan import Plan, point_text
from mcarzf.study.schema import Study, keys_at
from mcarzf.study.sweeps import SETTINGS, is_setting, option_names
from mcarzf.study.tables.checks import check_tables
from mcarzf.study.values import MAX_LABEL_LENGTH, validated
from mcarzf.wording import suggestion

DEFAULT_DROPS = 32
MAX_RATES_A_CASE = 25 * 10**6  # the summary holds one case's rates for an exact percentile
_SUFFIXES = (".yml", ".yaml")

StudySource = str | os.PathLike[str] | Mapping[str, Any]
Overrides = str | Sequence[str] | Mapping[str, Any]


def find_study(name: str) -> Path:
    """A file, or else the shipped study of that name."""
    if Path(name).exists() and not Path(name).is_dir():
        return Path(name)
    studies = shipped.studies()
    if name not in studies:
        hint = study_file_hint(name) or suggestion(name, studies)
        raise UserError(f"{name} is neither a study file nor a shipped study ({', '.join(studies)}){hint}")
    return studies[name]


def study_file_hint(name: str) -> str:
    """The end of a message that offers a study file whose name is close, with or without its suffix."""
    path = Path(name)
    beside = {file.stem.lower(): str(file) for suffix in _SUFFIXES for file in path.parent.glob(f"*{suffix}")}
    return suggestion(path.stem if path.suffix in _SUFFIXES else path.name, beside, shown=beside)


def _shadowed_files(name: str, found: Path) -> Iterator[Message]:
    for file in (Path(name + suffix) for suffix in _SUFFIXES if found != Path(name)):
        if file.is_file() and not file.samefile(found):
            yield warning(f"{name} is the shipped study, and not the file {file} here: give that by its whole name")


def load_plan(source: StudySource, overrides: Overrides = ()) -> Plan:
    """A dict is read as if it were `study.yaml` in the current folder."""
    captured, origins, shadowed = Captured(), [], []
    if isinstance(source, Mapping):
        path, document = Path("study.yaml"), Document("", captured.plain(source))
    else:
        path = find_study(os.fspath(source))
        document = Document.read(path)
        origins.append(File.of(path.resolve()))
        shadowed = list(_shadowed_files(os.fspath(source), path))
    for name in [overrides] if isinstance(overrides, str) else overrides:
        if isinstance(overrides, Mapping):
            document.assign(name, lambda _, value=overrides[name]: captured.plain(value))  # type: ignore[misc]
        else:
            document.override(name)
    options = option_names(document.data)
    study = validated(document, Study, partial(keys_at, options), {"options": options})
    study.name = study.name or path.stem[:MAX_LABEL_LENGTH]
    layers = Layers(study, path.parent, captured.texts)
    planner = _Planner(study, layers, options)
    problems = [*check_names(study), *check_figures(study), *check_tables(study)]
    blocking = [*planner.read_inputs(path.parent), *check_size(study)]
    document.refuse(problems + (blocking or list(planner.expand())))
    plan = planner.plan()
    plan.messages.extend([*shadowed, *check_drops(plan, document), *study_messages(plan, document)])
    sources = {Path(source.path) for code in layers.files_of_code() for source in code.sources.values()}
    plan.read_from.extend([*origins, *map(File.of, sorted(sources))])
    return plan


class _Planner:
    def __init__(self, study: Study, layers: Layers, options: list[str]) -> None:
        self._study, self._layers, self._options = study, layers, options
        self._swept = {name for axes in study.sweeps.values() for name in axes}
        self._index: dict[str, int] = {}
        self._cases: list[Case] = []
        self._grids: dict[str, Array] = {}
        self._refused: dict[Key, str] = {}

    def read_inputs(self, folder: Path) -> Iterator[Problem]:
        """Find the files that the study names, and fill in the defaults that depend on them."""
        study, system = self._study, self._study.system
        yield from self._layers.read_files()
        if study.data is not None:
            try:
                self._layers.data, sizes = Data.read(study.data, folder)
            except DataError as error:
                yield ("data", error.name), str(error)
                return
            yield from self._take_sizes(self._layers.data, sizes)
            yield from check_with_data(study)
        study.drops = study.drops or DEFAULT_DROPS
        defaults = vars(Scenario()) | vars(Budget())
        for name in ("users", "antennas", "snr_db"):
            others = [other for other, declared in SETTINGS.items() if name in declared.instead_of]
            if all(getattr(system, each) is None for each in (name, *others)) and not self._swept.intersection(others):
                vars(system)[name] = defaults[name]  # without counting as written

    def _take_sizes(self, data: Data, sizes: dict[str, int]) -> Iterator[Problem]:
        study = self._study
        users, other = ("users", "total_users") if len(data.shape) == 3 else ("total_users", "users")
        fixed: dict[str, int | None] = {"cells": sizes["bs"], users: sizes["user"], other: None}
        fixed |= {"antennas": sizes["antenna"], "antennas_per_user": None} if "antenna" in sizes else {}
        sections: dict[Key, Any] = {("system",): study.system} | {("schemes", k): s for k, s in study.schemes.items()}
        for name, size in fixed.items():
            complaint = "is fixed by the data" + (f", which has {size}" if size else "")
            for key, section in sections.items():
                if name in section.model_fields_set and getattr(section, name) not in (size, None):
                    yield (*key, name), complaint
                elif getattr(section, name) is None:  # `null` cannot unset what the data fixes
                    section.model_fields_set.discard(name)
            yield from ((("sweeps", sweep, name), complaint) for sweep, axes in study.sweeps.items() if name in axes)
            if size is not None and size > (most := SETTINGS[name].kind.high):  # type: ignore[union-attr]
                yield ("data", name), f"{size} is out of range: the limit is at most {most}"
            setattr(study.system, name, size)
        held = sizes.get("drop", 1)
        study.drops = study.drops or held
        if study.drops > held:
            yield ("drops",), f"the data holds only {held}"

    def expand(self) -> Iterator[Problem]:
        study = self._study
        fixed = {name: value for name, value in study.fixed_settings().items() if value is not None}
        for name, sweep in study.sweeps.items():
            indices = []
            for point in np.ndindex(sweep.shape):
                indices += self._cases_at(fixed, sweep.at(point), name)
            if not self._refused:
                grid = self._grids[name] = np.reshape(indices, (*sweep.shape, len(study.schemes)))
                for axis, setting in enumerate(sweep.axes):
                    if grid.shape[axis] > 1 and not np.diff(grid, axis=axis).any():
                        yield ("sweeps", name, setting), "has no effect on any scheme with these settings"
        yield from self._refused.items()

    def plan(self) -> Plan:
        study, networks = self._study, {}
        if study.store_networks is None:
            study.store_networks = any(case.has_user_layout for case in self._cases)
        if study.store_networks:
            network_of = np.array([self._number(Case.of(case.scenario, None)) for case in list(self._cases)])
            networks = {name: network_of[grid] for name, grid in self._grids.items()}
        return Plan(study, self._cases, self._grids, networks)

    def _cases_at(self, fixed: dict[str, Any], where: dict[str, Any], sweep: str) -> list[int]:
        """The index of each scheme's case. Only the first refusal under each key is noted."""
        point = fixed | {name: value for name, value in where.items() if is_setting(name, self._options)}
        options = {name: value for name, value in where.items() if name in self._options}
        indices = []
        for label in self._study.schemes:
            blame: Key | None = None
            try:
                refuse_alternatives(point, SETTINGS)
                scenario, scheme = self._layers.settings(point, options, label)
                scenario.dimensions()
                blame = ("schemes", label)
                case = Case.of(scenario, scheme)
                check_case(case)
                self._check_limits(case)
            except ValueError as error:
                key = blame or self._blame(str(error), sweep, label)
                self._refused.setdefault(key, f"{error} (in sweep {sweep} at {point_text(where)})")
                continue
            indices.append(self._number(case))
        return indices

    def _number(self, case: Case) -> int:
        if case.key not in self._index:
            self._index[case.key] = len(self._cases)
            self._cases.append(case)
        return self._index[case.key]

    def _blame(self, message: str, sweep: str, label: str) -> Key:
        """The key in the file of the first setting that a message names, or else the scheme."""
        study = self._study
        sections: dict[Key, Any] = {
            ("schemes", label): study.schemes[label].model_fields_set,
            ("sweeps", sweep): study.sweeps[sweep],
            ("system",): study.system.model_fields_set,
            ("channel",): study.channel.model_fields_set,
        }
        for word in message.replace(",", " ").replace(":", " ").split():
            for key, names in sections.items():
                if word in names:
                    return (*key, word)
        return "schemes", label

    def _check_limits(self, case: Case) -> None:
        limit = self._study.memory_limit_gb
        if case.memory > limit * 1e9:
            raise ValueError(
                f"one task needs about {case.memory / 1e9:.1f} GB of memory, over the limit of {limit:g} GB: "
                f"make the system smaller, or set memory_limit_gb to {math.ceil(case.memory / 1e9)}"
            )
        if case.size.users * (self._study.drops or 0) > MAX_RATES_A_CASE:
            raise ValueError(f"drops × users is over the limit of {MAX_RATES_A_CASE}")
