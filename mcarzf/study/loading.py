"""From a study file to a plan. Everything that can be refused is refused here, before any work starts."""

import itertools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from mcarzf import shipped
from mcarzf.errors import UserError
from mcarzf.study.cases import Case, DataSpec, Point
from mcarzf.study.checks import check_data, check_figures, check_names, check_size
from mcarzf.study.document import Document, Problem
from mcarzf.study.inputs import Inputs, Spec
from mcarzf.study.plan import Plan, point_text
from mcarzf.study.schema import DEFAULT_ANTENNAS, DEFAULT_SNR_DB, Study, System, keys_at
from mcarzf.study.values import MAX_LABEL_LENGTH, problems_in, validated
from mcarzf.wording import suggestion

DEFAULT_DROPS = 32
MAX_RATES_A_CASE = 25 * 10**6  # the summary holds one case's rates for an exact percentile


def find_study(name: str) -> Path:
    """A file, or else the shipped study of that name."""
    if Path(name).exists() and not Path(name).is_dir():
        return Path(name)
    studies = shipped.studies()
    if name not in studies:
        hint = suggestion(name, studies)
        raise UserError(f"{name} is neither a study file nor a shipped study ({', '.join(studies)}){hint}")
    return studies[name]


def load_plan(name: str, overrides: Sequence[str] = ()) -> Plan:
    path = find_study(name)
    document = Document.read(path)
    for assignment in overrides:
        document.override(assignment)
    study = validated(document, Study, keys_at)
    study.name = study.name or path.stem[:MAX_LABEL_LENGTH]
    planner = _Planner(study, path.parent)
    problems = [*check_names(study), *check_figures(study)]
    blocking = [*planner.read_inputs(), *check_size(study)]
    document.refuse(problems + (blocking or list(planner.expand())))
    plan = Plan(study, planner.inputs, list(planner.cases), planner.grids)
    document.refuse(check_data(plan))
    return plan


class _Planner:
    def __init__(self, study: Study, folder: Path) -> None:
        self._study, self._folder = study, folder
        self._data: DataSpec | None = None
        self._schemes = {label: settings.model_dump() for label, settings in study.schemes.items()}
        self._swept = {name for sweep in study.sweeps for name in study.axes(sweep)}
        self._index: dict[str, int] = {}
        self.inputs = Inputs()
        self.cases: list[Case] = []
        self.grids: dict[str, Any] = {}

    def read_inputs(self) -> Iterator[Problem]:
        """Find the files that the study names, and fill in the defaults that depend on them."""
        for label, settings in self._schemes.items():
            if ".py:" in settings["precoder"]:
                try:
                    settings["precoder"] = self.inputs.add_precoder(settings["precoder"], self._folder)
                except UserError as error:
                    yield ("schemes", label, "precoder"), str(error)
        study, system = self._study, self._study.system
        if study.data is not None:
            yield from self._read_data()
        study.drops = study.drops or DEFAULT_DROPS
        if system.antennas is None and system.antennas_per_user is None and "antennas_per_user" not in self._swept:
            system.antennas = DEFAULT_ANTENNAS
        if system.snr_db is None and system.downlink_power_dbm is None and "downlink_power_dbm" not in self._swept:
            system.snr_db = DEFAULT_SNR_DB

    def _read_data(self) -> Iterator[Problem]:
        study, data = self._study, self._study.data
        assert data is not None
        specs: dict[str, Spec] = {}
        sizes: dict[str, int] = {}
        for name, described in (("gain", data.gain), ("correlation", data.correlation)):
            if described is not None:
                try:
                    specs[name], found = self.inputs.add_array(described, self._folder)
                except UserError as error:
                    yield ("data", name), str(error)
                    return
                for axis, size in found.items():
                    if sizes.setdefault(axis, size) != size:
                        yield (("data", name), f"has {size} {axis}s, but the gains have {sizes[axis]}: check the axes")
        if "user" not in sizes:
            yield ("data",), "needs gains, or a correlation for every link"
        for axis, name in (("cell", "cells"), ("user", "users"), ("antenna", "antennas")):
            if axis in sizes:
                differs = name in study.system.model_fields_set and getattr(study.system, name) != sizes[axis]
                if differs or name in self._swept:
                    yield ("system", name), f"is fixed by the data, which has {sizes[axis]}"
                setattr(study.system, name, sizes[axis])
        try:
            System.model_validate(study.system.model_dump())
        except ValidationError as error:
            yield from ((("data", *key), message) for key, message in problems_in(error, keys_at))
        held = sizes.get("drop", 1)
        study.drops = study.drops or held
        if study.drops > held:
            yield ("drops",), f"the data holds only {held}"
        whole_bytes = sum(map(self.inputs.whole_bytes, specs.values()))
        self._data = DataSpec(specs.get("gain"), specs.get("correlation"), data.pilot_groups, whole_bytes)

    def expand(self) -> Iterator[Problem]:
        study = self._study
        base = study.fixed_settings() | {"alpha": 1.0}
        refused: dict[tuple[str, ...], str] = {}
        for name in study.sweeps:
            axes = study.axes(name)
            indices = []
            for values in itertools.product(*axes.values()):
                where = dict(zip(axes, values, strict=True))
                indices += self._cases_at(base | where, name, f" (in sweep {name} at {point_text(where)})", refused)
            if not refused:
                grid = self.grids[name] = np.reshape(indices, (*map(len, axes.values()), len(self._schemes)))
                for axis, setting in enumerate(axes):
                    if grid.shape[axis] > 1 and not np.diff(grid, axis=axis).any():
                        yield ("sweeps", name, setting), "has no effect on any scheme with these settings"
        yield from refused.items()

    def _cases_at(self, settings: dict[str, Any], sweep: str, where: str, refused: dict[Any, str]) -> list[int]:
        """The index of each scheme's case. Only the first refusal of a sweep or a scheme is noted."""
        try:
            point = Point(settings, self._data)
        except ValueError as error:
            refused.setdefault(self._blame(str(error), sweep), f"{error}{where}")
            return []
        indices = []
        for label, scheme in self._schemes.items():
            try:
                case = point.case(scheme)
                self._check_limits(case)
            except ValueError as error:
                refused.setdefault(("schemes", label), f"{error}{where}")
                continue
            if case.key not in self._index:
                self._index[case.key] = len(self.cases)
                self.cases.append(case)
            indices.append(self._index[case.key])
        return indices

    def _blame(self, message: str, sweep: str) -> tuple[str, ...]:
        """The key in the file of the first setting that a message names."""
        study = self._study
        for word in message.replace(",", " ").split():
            if word in study.axes(sweep):
                return "sweeps", sweep, word
            for section in ("system", "channel"):
                if word in getattr(study, section).model_fields_set:
                    return section, word
        return "sweeps", sweep

    def _check_limits(self, case: Case) -> None:
        limit = self._study.memory_limit_gb
        if case.memory > limit * 1e9:
            raise ValueError(
                f"one task needs about {case.memory / 1e9:.1f} GB of memory, over the limit of {limit:g} GB: "
                f"make the system smaller, or set memory_limit_gb to {math.ceil(case.memory / 1e9)}"
            )
        if case.links * (self._study.drops or 0) > MAX_RATES_A_CASE:
            raise ValueError(f"drops × cells × users is over the limit of {MAX_RATES_A_CASE}")
