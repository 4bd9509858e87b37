"""The CPU time that a run will take: from saved tasks, else from trials, else from the formulas of `model.cost`."""

import math
import os
import statistics
import time
import timeit
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from mcarzf.errors import UserError
from mcarzf.execution.backlog import Backlog
from mcarzf.execution.copies import Family, modelled_seconds
from mcarzf.execution.shipped_code import is_users
from mcarzf.execution.trials import Trials, kind_of, lacks_kernels
from mcarzf.machine import granted_cpus
from mcarzf.model.arrays import Array
from mcarzf.model.limits import MOST_TOGETHER
from mcarzf.store.index import Index
from mcarzf.study.plan import Plan
from mcarzf.system import work_seconds

# All trials together get a share of the tasks' time, between two limits. The variable sets the upper one.
_TRIAL_SHARE, _LEAST_TRIAL_SECONDS, MOST_TRIAL_SECONDS = 0.15, 3.0, 10.0
TRIAL_SECONDS_VARIABLE = "MCARZF_TRIAL_SECONDS"
_OVERTIME = 1.2  # trials that take longer than expected are cut off at this multiple of the upper limit
_WORTH_TRYING = 0.1  # modelled seconds; a shorter study's time is that of starting

# CPU seconds outside the tasks, on a machine that runs the `_PYTHON_SAMPLE` in `_SAMPLE_SECONDS`.
_RUN_SECONDS, _WORKER_SECONDS, _COMPILING_SECONDS = 9.0, 3.0, 18.0  # to start
_JOB_SECONDS, _SECONDS_PER_TASK = 3.0, 2e-5  # to write the results; each store, figure and table is a job
_PYTHON_SAMPLE, _SAMPLE_SECONDS = "{str(number): [number] for number in range(20_000)}", 0.01


class Forecast(NamedTuple):
    """`per_task` is [case]. `tasks` is the time of all that are missing, and `around` that of the rest of the run."""

    per_task: Array
    tasks: float
    around: float
    basis: str


def forecast(plan: Plan, index: Index) -> Forecast:
    backlog, missing, most = Backlog(plan, index), (~index.done).sum(axis=1), _most_trial_seconds()
    per_task, untimed = backlog.seconds_per_task(), np.flatnonzero((backlog.saved == 0) & plan.counted).tolist()
    around, timed = seconds_around(plan, int(missing.sum())), {}
    if most and missing.any():
        before = _python_slowdown()
        if lacks_kernels(plan.cases):  # this check needs a slow import, so it is left out without trials
            around += _COMPILING_SECONDS
        if missing[untimed] @ per_task[untimed] >= _WORTH_TRYING:
            timed = _from_trials(plan, untimed, most)
            per_task[list(timed)] = list(timed.values())
        around *= (before + _python_slowdown()) / 2  # the speed of a shared machine varies
    basis = _basis(plan, untimed, with_saved_tasks=bool(backlog.saved.any()), with_trials=bool(timed))
    return Forecast(per_task, float(missing @ per_task), around, basis)


def _basis(plan: Plan, untimed: list[int], with_saved_tasks: bool, with_trials: bool) -> str:
    if with_trials:
        text = "from the tasks done and short trials" if with_saved_tasks else "from short trials on this machine"
        if lacks_kernels(plan.cases):
            text += "; rough, since the first run has yet to compile the kernels"
    else:
        text = "from the tasks done" if with_saved_tasks else "a rough estimate"
    inputs = [*plan.metric_code.values(), *(found for number in untimed for found in plan.cases[number].inputs)]
    if any(map(is_users, inputs)):
        text += "; without the time inside your own functions"
    return text


def _most_trial_seconds() -> float:
    text = os.environ.get(TRIAL_SECONDS_VARIABLE) or str(MOST_TRIAL_SECONDS)
    try:
        most = float(text)
    except ValueError:
        most = math.nan
    if not most >= 0:
        raise UserError(f"{TRIAL_SECONDS_VARIABLE} is {text!r}: set it to a number of seconds, or to 0 for no trials")
    return most


def _from_trials(plan: Plan, numbers: list[int], most: float) -> dict[int, float]:
    """The CPU time of a task of each of these cases. It is empty if no trial succeeds."""
    alike: dict[Hashable, list[Family]] = {}
    for family in families(plan, numbers):
        cases = [plan.cases[number] for number in family]
        alike.setdefault(kind_of(cases), []).append(cases)
    kinds = [Trials(each, plan) for each in alike.values()]
    tried = _try(kinds, plan.drops, most)
    if not tried:
        return {}
    slowdown = sum(map(_seconds, tried)) / sum(sum(kind.modelled) for kind in tried)  # for the other kinds
    by_key: dict[str, float] = {}
    for kind in kinds:
        times = kind.seconds() if kind in tried else [slowdown * modelled for modelled in kind.modelled]
        for cases, seconds in zip(kind.families, times, strict=True):
            factor = seconds / modelled_seconds(cases)
            by_key |= {case.key: factor * case.seconds_among(len(cases)) for case in cases}
    return {number: by_key[plan.cases[number].key] for number in numbers}


def _try(kinds: list[Trials], drops: int, most: float) -> list[Trials]:
    """Spend the time for trials, and return the kinds that have had one.

    Up to half of it goes to the smallest copy of each kind. The kinds then share the rest in proportion to their
    estimates. The cheap ones come first, so that the costly ones get what they leave. Any time that remains goes to
    larger copies.
    """
    kinds = sorted(kinds, key=lambda kind: -sum(kind.modelled))
    kinds[0].prepare()  # the time to load the engines does not count
    start, tried = time.process_time(), list[Trials]()
    cutoff = start + _OVERTIME * most

    def seconds_left() -> float:
        budget = min(most, max(_LEAST_TRIAL_SECONDS, _TRIAL_SHARE * drops * sum(map(_seconds, tried))))
        return start + budget - time.process_time()

    for kind in kinds:
        if time.process_time() - start > most / 2:
            break
        if kind is not kinds[0]:
            kind.prepare()
        kind.start(cutoff)
        tried += [kind] if kind.growth.trials else []
    waiting = sorted(tried, key=_seconds)
    for number, kind in enumerate(waiting):
        share = _seconds(kind) / sum(map(_seconds, waiting[number:]))
        deadline = time.process_time() + share * seconds_left()
        kind.grow(deadline, cutoff)
        kind.sample(deadline, cutoff)
    for kind in reversed(waiting):
        kind.grow(time.process_time() + seconds_left(), cutoff)
    return tried


def _seconds(kind: Trials) -> float:
    return sum(kind.seconds())


def seconds_around(plan: Plan, tasks: int) -> float:
    """The CPU time of a run outside its `tasks`, with a worker on each core, before it is scaled to this machine."""
    if not tasks:
        return 0.0
    jobs = len(plan.grids) + len(plan.study.pictures()) + len(plan.study.tables)
    starting = _RUN_SECONDS + _WORKER_SECONDS * min(granted_cpus(), tasks)
    return starting + _JOB_SECONDS * jobs + _SECONDS_PER_TASK * plan.total


def _python_slowdown() -> float:
    """How many times as long plain Python takes here. Most of the time around the tasks goes to importing modules."""
    return statistics.median(timeit.repeat(_PYTHON_SAMPLE, timer=work_seconds, repeat=15, number=1)) / _SAMPLE_SECONDS


def families(plan: Plan, numbers: list[int]) -> list[list[int]]:
    """These cases, in the groups that a worker computes together."""
    related: dict[Hashable, list[int]] = {}
    for number in numbers:
        related.setdefault(plan.cases[number].family, []).append(number)
    return [
        each[first : first + MOST_TOGETHER] for each in related.values() for first in range(0, len(each), MOST_TOGETHER)
    ]
