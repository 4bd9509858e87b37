"""The `simulate` step: compute every task of a plan that is not yet saved."""

import contextlib
import itertools
import math
import time
import uuid
from collections.abc import Iterable, Iterator

from mcarzf.execution.backlog import Backlog
from mcarzf.execution.options import Compute, walltime_seconds
from mcarzf.execution.storage import merge, persistently
from mcarzf.messages import tell_terminal
from mcarzf.model.fast.kernels import cache
from mcarzf.store.failures import FailureLog
from mcarzf.store.folder import Folder
from mcarzf.store.parts import part_files
from mcarzf.study.plan import Plan
from mcarzf.versions import identity

TOKEN_PREFIX = ".run-"


def simulate(
    folder: Folder, plan: Plan, backlogs: Iterable[Backlog], compute: Compute, bar_columns: int | None
) -> dict[str, float]:
    """Works off one backlog after the other, on one cluster.

    Returns how many tasks were computed, reused and failed, the time they took, and the time that the cluster was up.
    """
    facts: dict[str, float] = dict.fromkeys(("computed", "reused", "failed", "task_seconds", "cluster_seconds"), 0)

    def unfinished() -> Iterator[Backlog]:
        for backlog in backlogs:
            facts["reused"] += backlog.reused
            if backlog.waiting:
                yield backlog

    folder.failures.unlink(missing_ok=True)
    later = unfinished()
    first = next(later, None)
    if first is None:
        return facts

    # Dask takes a second to import, which a finished study is spared.
    from mcarzf.execution.clusters import connect
    from mcarzf.execution.dispatch import MERGE_AFTER_PARTS, Dispatcher
    from mcarzf.execution.progress import Progress
    from mcarzf.execution.worker import Setup, load_kernels

    if any(case.needs_kernels for case in plan.cases) and not cache.is_complete():
        load_kernels(tell_terminal)  # here, so that workers with this kind of processor need not

    inputs = [file.path for file in plan.files]
    setup = Setup(identity(), folder.parts, TOKEN_PREFIX + uuid.uuid4().hex, inputs, bool(plan.study.timing))
    folder.parts.mkdir(exist_ok=True)
    token = folder.parts / setup.token
    persistently(token.touch)
    progress, failures = Progress(first.settled, first.total, bar_columns), FailureLog(folder, plan)
    patience = 3 * walltime_seconds(compute.queue["walltime"]) if compute.queue else math.inf
    start = time.monotonic()
    try:
        with connect(compute, setup, first.waiting + plan.total - first.total) as (client, scaler):
            for backlog in itertools.chain([first], later):
                progress.extend(backlog.settled, backlog.total)
                dispatcher = Dispatcher(plan, backlog, setup, failures, progress)
                dispatcher.run(client, scaler, patience)
                facts["computed"] += dispatcher.computed
                facts["failed"] += dispatcher.failed
                facts["task_seconds"] += dispatcher.busy_seconds
            progress.stage("stopping workers")
        facts["cluster_seconds"] = time.monotonic() - start
        progress.stage("tidying the saved tasks")
        parts = persistently(lambda: sorted(part_files(folder.parts)))
        if len(parts) > MERGE_AFTER_PARTS:
            merge(parts)
    finally:
        progress.close()
        with contextlib.suppress(OSError):  # the next run removes it
            token.unlink()
    return facts
