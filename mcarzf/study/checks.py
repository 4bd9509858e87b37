"""Checks of a study that span several of its keys."""

import itertools
import math
import os
from collections.abc import Iterator

from mcarzf.files import safe_name
from mcarzf.model.evaluation import check_channel
from mcarzf.model.scheme import Scheme
from mcarzf.study.cases import GEOMETRY_SETTINGS
from mcarzf.study.document import Problem
from mcarzf.study.drops import build_channel, build_scheme
from mcarzf.study.plan import Plan
from mcarzf.study.schema import Channel, Study
from mcarzf.wording import suggestion

MAX_CASES = 200_000
MAX_TASKS = 10**7
MAX_SCHEMES = 40
MAX_FIGURES = 100
_MAX_NAME_BYTES = 200


def check_size(study: Study) -> Iterator[Problem]:
    cases = len(study.schemes) * sum(
        math.prod([len(values) for values in study.axes(name).values()]) for name in study.sweeps
    )
    for key, count, limit, what in (
        ("schemes", len(study.schemes), MAX_SCHEMES, "schemes"),
        ("figures", len(study.all_figures()), MAX_FIGURES, "figures and sweeps"),
        ("sweeps", cases, MAX_CASES, "points × schemes"),
        ("drops", cases * (study.drops or 0), MAX_TASKS, "tasks (points × schemes × drops)"),
    ):
        if count > limit:
            yield (key,), f"{count} {what} are over the limit of {limit}"


def check_names(study: Study) -> Iterator[Problem]:
    """Labels that become file names must stay apart on file systems that ignore case."""
    taken: dict[str, str] = {}
    for label in study.all_figures():
        key = ("sweeps" if label in study.sweeps else "figures", label)
        other = taken.setdefault(safe_name(label).casefold(), label)
        if other != label:
            yield key, f"would share its files with '{other}'"
        if len(os.fsencode(safe_name(label))) > _MAX_NAME_BYTES:
            yield key, "is too long for a file name"


def check_figures(study: Study) -> Iterator[Problem]:
    for name, figure in study.all_figures().items():
        key = ("figures", name)
        named = {
            "schemes": figure.schemes or [],
            "labels": figure.labels,
            "reference": filter(None, [figure.reference]),
        }
        for field, labels in named.items():
            for label in labels:
                if label not in study.schemes:
                    yield (*key, field), f"there is no scheme '{label}'{suggestion(label, study.schemes)}"
        if figure.metric == "sinr_error" and figure.reference is None:
            yield (*key, "metric"), "sinr_error needs a `reference` scheme"
        if figure.kind != "line" and (figure.reference or figure.metric != "min_rate"):
            yield (*key, "kind"), f"a {figure.kind} figure takes no `metric` or `reference`"
        if not set(study.schemes if figure.schemes is None else figure.schemes) - {figure.reference}:
            yield key, "has no scheme to draw"
        if figure.sweep not in study.sweeps:
            yield ((*key, "sweep"), f"there is no sweep '{figure.sweep}'{suggestion(str(figure.sweep), study.sweeps)}")
            continue
        axes, held = study.axes(str(figure.sweep)), figure.held
        if figure.x is not None and (figure.x not in axes or figure.x in held):
            yield (*key, "x"), f"{figure.x} does not vary in this figure"
        for setting, value in held.items():
            if value not in axes.get(setting, []):
                yield (*key, "at", setting), f"sweep {figure.sweep} has no point with {setting} = {value}"


def check_data(plan: Plan) -> Iterator[Problem]:
    """Read every drop of the user's files, and try every scheme's requirements on it."""
    if plan.study.data is None:
        return
    for name in GEOMETRY_SETTINGS:
        if getattr(plan.study.channel, name) != Channel.model_fields[name].default:
            yield ("channel", name), "has no effect, because the gains come from `data`"
    by_channel: dict[str, dict[int, Scheme]] = {}
    for index, case in enumerate(plan.cases):
        # A user's code runs only on the workers; a built-in precoder without demands of its own stands in.
        stand_in = {"precoder": "mr"} if isinstance(case.scheme["precoder"], dict) else {}
        by_channel.setdefault(str(case.channel), {})[index] = build_scheme(case.scheme | stand_in, 0, plan.inputs)
    for drop, schemes in itertools.product(range(plan.drops), by_channel.values()):
        try:
            channel = build_channel(plan.cases[min(schemes)].channel, drop, plan.inputs)
        except ValueError as error:
            yield ("data",), f"in drop {drop}, {error}"
            return
        for index, scheme in schemes.items():
            try:
                check_channel(channel, scheme)
            except ValueError as error:
                yield ("schemes", plan.describe(index)["scheme"]), f"in drop {drop}, {error}"
                return
