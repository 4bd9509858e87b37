"""From a study to a plan. Everything that can be refused is refused here, before any work starts."""

import os
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from mcarzf import shipped
from mcarzf.diagnostics.studies import study_messages
from mcarzf.errors import UserError
from mcarzf.messages import Message, warning
from mcarzf.model.budget import Budget
from mcarzf.model.scenario.scenario import Scenario
from mcarzf.study.capture import Captured
from mcarzf.study.checks import check_drops, check_names, check_size, check_with_data
from mcarzf.study.data import Data, DataError
from mcarzf.study.document import Document, Key, Problem
from mcarzf.study.figures.checks import check_figures
from mcarzf.study.inputs import File
from mcarzf.study.layers import Layers
from mcarzf.study.left_out import left_out_notes
from mcarzf.study.plan import Plan
from mcarzf.study.planner import Planner
from mcarzf.study.schema import Study, keys_at
from mcarzf.study.sweeps import SETTINGS, option_names
from mcarzf.study.values import MAX_LABEL_LENGTH, validated
from mcarzf.wording import suggestion

DEFAULT_DROPS = 32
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
    planner = Planner(study, layers, options)
    problems = [*check_names(study), *check_figures(study)]
    blocking = [*_Inputs(study, layers).read_inputs(path.parent), *check_size(study)]
    document.refuse(problems + (blocking or list(planner.expand())))
    on_data = check_drops(planner.plan(), document, planner.leave_out)
    document.refuse(planner.impossible())
    plan = planner.plan()
    plan.messages.extend([*shadowed, *on_data, *left_out_notes(plan), *study_messages(plan, document)])
    sources = {Path(source.path) for code in layers.files_of_code() for source in code.sources.values()}
    plan.read_from.extend([*origins, *map(File.of, sorted(sources))])
    return plan


class _Inputs:
    def __init__(self, study: Study, layers: Layers) -> None:
        self._study, self._layers = study, layers
        self._swept = {name for axes in study.sweeps.values() for name in axes}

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
