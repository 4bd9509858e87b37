"""Trials of tasks that have not run yet, or of smaller copies of them. They run no user's code, and save nothing."""

import contextlib
import functools
import sys
import time
import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from mcarzf.execution import copies
from mcarzf.execution.copies import Family, modelled_seconds
from mcarzf.execution.growth import Growth
from mcarzf.execution.tasks import Computer
from mcarzf.execution.worker import prepare
from mcarzf.model.fast.kernels import cache
from mcarzf.model.network import Dimensions, dimensions_of
from mcarzf.study.data import Data
from mcarzf.study.plan import Plan
from mcarzf.system import OutOfTime, cpu_limit, work_seconds

_MOST_BYTES, _MOST_DATA_BYTES = 10**9, 10**8
# In modelled seconds, the costliest copy with which trials may start; and the same on a study's own data.
_DEAREST_START, _DEAREST_ON_DATA = 1.0, 0.05
_LEAST_STEP = 1.5  # from the modelled time of one copy to that of the next
_STEP_SHARE = 1 / 4  # of the time left, for a copy that is not the last
_ENOUGH_SECONDS = 1.0  # of trials of one family
_SAMPLED_SHARE, _FEWEST_SAMPLES, _MOST_SAMPLES = 0.02, 15, 500  # of the drops of all families of a kind
_SHORTEST_SECONDS = 1e-6  # a coarse clock may see no time pass
_LONGEST_REPEATED = 2.0  # seconds, of a first trial
# Steps of the golden ratio: any first few are evenly spread, and do not fall in step with an axis of a sweep.
_QUANTILES = np.arange(1, _MOST_SAMPLES + 1) * 0.618 % 1


def lacks_kernels(family: Family) -> bool:
    """Whether the kernels have yet to be compiled, which would take too long for `plan`."""
    return any(case.needs_kernels for case in family) and not cache.is_complete()


def kind_of(family: Family) -> Hashable:
    """This is equal for families that run the same code, and differ only in numbers such as their size or SNR."""
    first = family[0]
    channels = first.size.shared, first.size.uncorrelated, first.size.los
    asked_of_layout = first.size.shape if first.has_user_layout else None
    schemes = frozenset((_choices(case.specification["scheme"]), case.needs_kernels) for case in family)
    return _choices(first.specification["scenario"]), channels, asked_of_layout, schemes


def _choices(settings: dict[str, Any]) -> str:
    """The settings and options that are not numbers."""
    flat = settings | settings.get("options", {})
    return repr({name: value for name, value in flat.items() if name != "options" and type(value) not in (int, float)})


class Trials:
    """The trials of the families of one kind. Their times give the `growth`, and that gives each family's time.

    A trial is cut off when the process has used `cutoff` seconds of CPU time.
    """

    def __init__(self, families: list[Family], plan: Plan) -> None:
        self.families, self.growth, self._plan = families, Growth(), plan
        self.modelled = list(map(modelled_seconds, families))
        self._larger: list[Family] = []  # the copies of the costliest family that have not been tried, in rising order
        self._drawn: Dimensions | None = None
        self._spent: dict[str, float] = defaultdict(float)  # under the key of a family's first case
        self._count = 0

    def prepare(self) -> None:
        """Make the copies, and load what they need."""
        with contextlib.suppress(Exception):  # the built-in settings cannot describe it, or the run will report a fault
            costliest = np.flatnonzero(np.array(self.modelled) == max(self.modelled))
            typical = costliest[int(_QUANTILES[0] * len(costliest))]  # the ends of a sweep may be quite different
            family = _stand_in(self.families[typical])
            found = [copy for copy in copies.ever_smaller(family) if _fits_in_memory(copy)]
            prepare([case for copy in found for case in copy])
            self._larger = found[::-1]

    def start(self, cutoff: float) -> None:
        """Time the smallest copy that can be computed."""
        if self._larger and self._larger[0][0].has_user_layout:
            with contextlib.suppress(Exception, OutOfTime), _quietly_until(cutoff):
                self._drawn = dimensions_of(self._larger[0][0].scenario.network(0))
                self.modelled = list(map(self._modelled, self.families))
        while self._larger and not self.growth.trials and time.process_time() < cutoff:
            if self._modelled(copy := self._larger.pop(0)) > _DEAREST_START:
                return
            self._time(copy, cutoff)

    def grow(self, deadline: float, cutoff: float) -> None:
        """Time ever larger copies, as far as they are expected to end by the deadline."""
        while copy := self._next_copy(deadline - time.process_time()):
            self._larger = self._larger[self._larger.index(copy) + 1 :]
            self._time(copy, cutoff)

    def sample(self, deadline: float, cutoff: float) -> None:
        """Time families at their real size, in proportion to their estimates, as far as they end by the deadline."""
        shares = np.cumsum(self.seconds())
        count = max(_FEWEST_SAMPLES, int(_SAMPLED_SHARE * len(self.families) * self._plan.drops))
        numbers = shares.searchsorted(_QUANTILES[:count] * shares[-1]).tolist()
        stand_in = functools.cache(lambda number: _stand_in(self.families[number]))
        for number in numbers:
            if time.process_time() > deadline:
                return
            with contextlib.suppress(Exception):
                family = stand_in(number)
                in_time = time.process_time() + self.growth.seconds(self._modelled(family)) < deadline
                if in_time and _fits_in_memory(family) and self._spent[family[0].key] < _ENOUGH_SECONDS:
                    self._time(family, cutoff)

    def seconds(self) -> list[float]:
        """The CPU time of one drop of each family."""
        return list(map(self.growth.seconds, self.modelled))

    def _next_copy(self, left: float) -> Family | None:
        """The real size if it fits into the time left. Otherwise a step towards it, or else the largest that fits."""
        expected = [(self.growth.seconds(self._modelled(copy)), copy) for copy in self._larger]
        if expected and expected[-1][0] < left:
            return self._larger[-1]
        steps = [each for each in expected if self._modelled(each[1]) >= _LEAST_STEP * self.growth.largest]
        for allowed in (_STEP_SHARE * left, left):
            if fitting := [copy for seconds, copy in steps if seconds < allowed]:
                return fitting[-1]
        return None

    def _modelled(self, family: Family) -> float:
        return modelled_seconds(family, self._drawn)

    def _time(self, family: Family, cutoff: float) -> None:
        """Add a trial, unless it fails, which is for the run to report. One that is cut off gives a lower limit."""
        self._count += 1
        modelled, modules, start = self._modelled(family), len(sys.modules), work_seconds()
        try:
            with _quietly_until(cutoff):
                Computer(bool(self._plan.study.timing)).records(family, self._count % self._plan.drops)
        except OutOfTime:
            if self.growth.trials and work_seconds() - start < self.growth.seconds(modelled):
                return
        except Exception:
            return
        else:
            has_imported = len(sys.modules) > modules  # which a run does only once
            if has_imported and not self.growth.trials and work_seconds() - start < _LONGEST_REPEATED:
                return self._time(family, cutoff)
        seconds = max(work_seconds() - start, _SHORTEST_SECONDS)
        self._spent[family[0].key] += seconds
        self.growth.add(modelled, seconds)


@contextlib.contextmanager
def _quietly_until(cutoff: float) -> Iterator[None]:
    with warnings.catch_warnings(action="ignore"), cpu_limit(max(cutoff - time.process_time(), _SHORTEST_SECONDS)):
        yield


def _stand_in(family: Family) -> Family:
    """The family without what a trial must not do: run a user's code, read large data, or compile the kernels."""
    family = copies.without_user_code(family)
    source = family[0].scenario.source
    if isinstance(source, Data):
        *_, smallest = copies.ever_smaller(family)
        if modelled_seconds(smallest) > _DEAREST_ON_DATA or source.memory_bytes(family[0].size) > _MOST_DATA_BYTES:
            family = copies.on_a_built_in_layout(family)
    return copies.on_the_reference_engine(family) if lacks_kernels(family) else family


def _fits_in_memory(family: Family) -> bool:
    return max(case.memory for case in family) < _MOST_BYTES
