"""The CPU time that a run will take: from saved tasks, else from probes, else from the formulas of `model.cost`."""

import time
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from mcarzf.execution.backlog import Backlog
from mcarzf.model.arrays import Array
from mcarzf.model.limits import MOST_TOGETHER
from mcarzf.store.index import Index
from mcarzf.study.plan import Plan

PROBE_SECONDS = 2.0  # for all probes together
_WORTH_PROBING = 2.0  # modelled seconds; a shorter study's time is mostly that of starting
_LEAST_SHARE = 0.2  # of the probes' time, for one family
_QUANTILES = np.array([8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15]) / 16  # any first few are evenly spread

# CPU seconds outside the tasks: to start the workflow and a worker, and to write the stores, figures and report.
_RUN_SECONDS, _FIGURE_SECONDS, _SECONDS_PER_TASK = 8.0, 1.0, 1e-4


class Forecast(NamedTuple):
    """`per_task` is [case]. `tasks` is the time of all that are missing, and `around` that of the rest of the run."""

    per_task: Array
    tasks: float
    around: float
    basis: str


def forecast(plan: Plan, index: Index) -> Forecast:
    backlog, missing = Backlog(plan, index), (~index.done).sum(axis=1)
    per_task, untimed = backlog.seconds_per_task(), (backlog.saved == 0) & plan.counted
    basis = "from the tasks done" if backlog.saved.any() else "a rough estimate"
    if per_task[untimed].sum() * plan.drops > _WORTH_PROBING:
        probed, remarks = _probed(plan, np.flatnonzero(untimed).tolist())
        if probed is not None:
            per_task = np.where(untimed, probed, per_task)
            basis = "from the tasks done and from trials" if backlog.saved.any() else "from trials on this machine"
        basis = "; ".join([basis, *remarks])
    around = _RUN_SECONDS + _FIGURE_SECONDS * len(plan.study.figures) + _SECONDS_PER_TASK * plan.total
    return Forecast(per_task, float(missing @ per_task), around if missing.any() else 0.0, basis)


def _probed(plan: Plan, numbers: list[int]) -> tuple[Array | None, list[str]]:
    """The seconds [case] of these cases, if any can be probed, and the reasons why some cannot.

    Families are chosen in proportion to their modelled time. The others get the mean slowdown of the chosen ones.
    """
    from mcarzf.execution import probes  # a study that has been timed is spared its imports

    reasons = {number: probes.why_not_probed(plan.cases[number]) for number in numbers}
    remarks = sorted({reason for reason in reasons.values() if reason})
    groups = families(plan, [number for number in numbers if not reasons[number]])
    if not groups:
        return None, remarks
    cases = [[plan.cases[number] for number in family] for family in groups]
    share = np.array(list(map(probes.modelled_seconds, cases)))
    share /= share.sum()
    probes.prepare([case for family in cases for case in family])
    deadline = time.process_time() + PROBE_SECONDS
    slowdowns: dict[int, float | None] = {}
    sample = []
    for chosen in share.cumsum().searchsorted(_QUANTILES).tolist():
        if chosen not in slowdowns:
            if (left := deadline - time.process_time()) <= 0:
                break
            budget = min(left, PROBE_SECONDS * max(share[chosen], _LEAST_SHARE))
            slowdowns[chosen] = probes.slowdown(cases[chosen], plan.drops, budget)
        if (found := slowdowns[chosen]) is not None:
            sample.append(found)
    if not sample:
        return None, remarks
    seconds = np.zeros(len(plan.cases))
    for family in families(plan, numbers):
        seconds[family] = [np.mean(sample) * plan.cases[number].seconds_among(len(family)) for number in family]
    for chosen, found in slowdowns.items():
        if found is not None:
            seconds[groups[chosen]] = [found * case.seconds_among(len(cases[chosen])) for case in cases[chosen]]
    return seconds, remarks


def families(plan: Plan, numbers: list[int]) -> list[list[int]]:
    """These cases, in the groups that a worker computes together."""
    related: dict[Hashable, list[int]] = {}
    for number in numbers:
        related.setdefault(plan.cases[number].family, []).append(number)
    return [
        each[first : first + MOST_TOGETHER] for each in related.values() for first in range(0, len(each), MOST_TOGETHER)
    ]
