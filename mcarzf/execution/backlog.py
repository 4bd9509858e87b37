"""The tasks still to do, handed out in batches of a wanted duration."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from mcarzf.execution.worker import Task
from mcarzf.model.arrays import Array
from mcarzf.store.index import Index
from mcarzf.store.parts import MAX_PART_BYTES
from mcarzf.study.plan import Plan

_MAX_BATCH_TASKS = 5000


class Backlog:
    """Tasks come drop by drop, so that whole curves appear early."""

    def __init__(self, plan: Plan, index: Index) -> None:
        self._plan = plan
        self._modelled = np.array([case.seconds for case in plan.cases])
        self._bytes = [case.saved_bytes for case in plan.cases]
        self._measured, self._counted = index.seconds.copy(), index.done.sum(axis=1)
        self._open = plan.drops - self._counted
        self._fresh = _in_order(~index.done)
        self._returned: deque[Task] = deque()
        self._failed = 0
        self.waiting = int(self._open.sum())

    def seconds_per_task(self) -> Array:
        """[case]: measured where possible, otherwise modelled and scaled to this machine's speed."""
        scale = self._measured.sum() / (self._counted @ self._modelled) if self._counted.any() else 1.0
        return np.where(self._counted > 0, self._measured / np.maximum(self._counted, 1), scale * self._modelled)

    def seconds_left(self) -> float:
        return float(self._open @ self.seconds_per_task())

    def take(self, seconds: float) -> list[Task]:
        """At least one task, if any waits; and no more until some task has been timed."""
        most = _MAX_BATCH_TASKS if self._counted.any() or self._failed else 1
        cost, room = self.seconds_per_task(), MAX_PART_BYTES
        batch: list[Task] = []
        while self.waiting and len(batch) < most:
            task = self._returned.popleft() if self._returned else next(self._fresh)
            seconds -= cost[task[0]]
            room -= self._bytes[task[0]]
            if batch and min(seconds, room) < 0:
                self._returned.appendleft(task)
                break
            batch.append(task)
            self.waiting -= 1
        return batch

    def give_back(self, tasks: list[Task]) -> None:
        self._returned.extendleft(reversed(tasks))
        self.waiting += len(tasks)

    def finish(self, case: int, seconds: float | None = None) -> None:
        """Note a task that took so long, or that failed."""
        self._open[case] -= 1
        if seconds is None:
            self._failed += 1
        else:
            self._measured[case] += seconds
            self._counted[case] += 1


def _in_order(missing: Array) -> Iterator[Task]:
    for drop in np.flatnonzero(missing.any(axis=0)).tolist():
        for case in np.flatnonzero(missing[:, drop]).tolist():
            yield case, drop
