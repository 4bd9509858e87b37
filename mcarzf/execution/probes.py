"""The time of tasks that have not run yet, found by computing them or smaller copies of them. Nothing is saved."""

import contextlib
import math
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace

from mcarzf.execution.tasks import Computer
from mcarzf.execution.worker import load_kernels, tune_process
from mcarzf.model.fast.kernels import cache
from mcarzf.model.scenario.scenario import Scenario
from mcarzf.study.cases import Case
from mcarzf.study.code import Code

Family = list[Case]  # cases that are computed together

_ENOUGH_SECONDS = 0.1  # of repeats of a quick task
_LONGEST_START = 1.0  # in modelled seconds, of the first copy to be computed
_MOST_BYTES = 10**9
_FEWEST_CELLS, _FEWEST_ANTENNAS = 3, 16


def why_not_probed(case: Case) -> str | None:
    if any(isinstance(found, Code) for found in case.inputs):
        return "your own functions are not run"
    if case.needs_kernels and not cache.is_complete():
        return "the kernels are not compiled before the first run"
    return None


def prepare(cases: list[Case]) -> None:
    """Make this process like a worker, so that a probe takes as long here as there."""
    tune_process()
    if any(case.needs_kernels for case in cases):
        load_kernels()


def slowdown(family: Family, drops: int, budget: float) -> float | None:
    """The CPU time of a drop over its modelled time, on the largest copy that fits into `budget` seconds.

    So the model decides only how the time grows from that copy to the real size. None if no copy can be computed.
    """
    deadline, found = time.process_time() + budget, None
    waiting = [copy for copy in _ever_smaller(family) if max(case.memory for case in copy) < _MOST_BYTES]
    while waiting and found is None and modelled_seconds(waiting[-1]) < _LONGEST_START:
        found = _timed(copy := waiting.pop(), 0)  # the smallest also loads whatever these schemes import

    def fits(copy: Family) -> bool:
        return found is not None and time.process_time() + found * modelled_seconds(copy) < deadline

    if found is None:
        return None
    if fits(copy):
        found = _timed(copy, 1 % drops) or found
    while larger := [number for number, each in enumerate(waiting) if fits(each)]:
        copy, waiting = waiting[larger[0]], waiting[: larger[0]]
        found = _timed(copy, 0) or found
    repeats: list[float] = []
    while fits(copy) and sum(repeats) * modelled_seconds(copy) < _ENOUGH_SECONDS:
        repeats.append(_timed(copy, (len(repeats) + 2) % drops) or found)
    return sum(repeats) / len(repeats) if repeats else found


def modelled_seconds(family: Family) -> float:
    return sum(case.seconds_among(len(family)) for case in family)


def _timed(family: Family, drop: int) -> float | None:
    """The CPU time over the modelled time. None if the drop fails, which is for the run to report."""
    start = time.process_time()
    try:
        with warnings.catch_warnings(action="ignore"):
            Computer().records(family, drop)
    except Exception:
        return None
    return (time.process_time() - start) / modelled_seconds(family)


def _ever_smaller(family: Family) -> Iterator[Family]:
    """The family itself, and then copies of it. What changes the mix of the work least is cut first."""
    yield family
    for step in _STEPS:
        while smaller := step(family):
            yield (family := smaller)


def _fewer_draws(fewest: int) -> Callable[[Family], Family | None]:
    def step(family: Family) -> Family | None:
        schemes = [case.scheme for case in family if case.scheme]
        if not any(scheme.uses_draws and scheme.draws > fewest for scheme in schemes):
            return None
        draws = max(fewest, schemes[0].draws // 2)
        return [Case.of(family[0].scenario, replace(scheme, draws=draws)) for scheme in schemes]

    return step


def _fewer_cells(family: Family) -> Family | None:
    """About half of them, at the same density. Users who are not dropped cell by cell all stay."""
    scenario = family[0].scenario
    for cells in range(round(0.6 * scenario.cells), _FEWEST_CELLS - 1, -1):
        side = scenario.area_side and math.sqrt(cells / scenario.cells) * scenario.area_side
        with contextlib.suppress(ValueError):  # a lattice or a pattern of pilots does not take every number
            return _on(replace(scenario, cells=cells, area_side=side), family)
    return None


def _fewer_antennas(family: Family) -> Family | None:
    """Half of them, at the same load."""
    scenario, rows = family[0].scenario, family[0].scenario.array_rows or 1
    antennas = rows * math.ceil(scenario.antennas / rows / 2)
    if not _FEWEST_ANTENNAS <= antennas < scenario.antennas:
        return None
    counts = {name: getattr(scenario, name) for name in ("users", "total_users", "pilot_count")}
    halved = {name: count and math.ceil(count / 2) for name, count in counts.items()}
    with contextlib.suppress(ValueError):
        return _on(replace(scenario, antennas=antennas, **halved), family)
    return None


def _on(scenario: Scenario, family: Family) -> Family | None:
    """None if the size stays, as that of a study's data does."""
    copy = [Case.of(scenario, case.scheme) for case in family]
    return None if copy[0].size == family[0].size else copy


_STEPS = (_fewer_draws(128), _fewer_cells, _fewer_draws(32), _fewer_antennas)
