"""Starting, joining and stopping Dask clusters."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import dask
from distributed import Client, LocalCluster

from mcarzf.errors import UserError
from mcarzf.execution.dispatch import Scaler
from mcarzf.execution.options import LOOPBACK, ONE_THREAD, Compute, QueueSettings
from mcarzf.execution.worker import Setup, fitness_check

_CONFIG = {
    "distributed.scheduler.allowed-failures": 0,  # the dispatcher retries
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.limit": "1h",
}


@contextlib.contextmanager
def connect(compute: Compute, setup: Setup, tasks: int) -> Iterator[tuple[Client, Scaler]]:
    os.environ.update(ONE_THREAD)
    with dask.config.set(_CONFIG), contextlib.ExitStack() as stack:
        if compute.queue is not None:
            from mcarzf.execution.queues import JobQueue

            jobs = stack.enter_context(JobQueue(QueueSettings.model_validate(compute.queue)))
            client = stack.enter_context(Client(jobs.cluster))
            check = _Admission(client, setup)
            yield client, lambda useful: check(jobs.scale(client, useful))
            return
        if compute.scheduler is not None:
            client = stack.enter_context(_join(compute.scheduler))
        else:
            client = stack.enter_context(Client(stack.enter_context(_local(min(compute.workers or 1, tasks)))))
        check = _Admission(client, setup)
        yield client, lambda useful: check(client.scheduler_info(n_workers=-1)["workers"])


def _local(workers: int) -> LocalCluster:
    """Dask serves HTTP even without a dashboard, and on every interface unless told otherwise."""
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:0",
        worker_dashboard_address=f"{LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,  # workers hold no data that Dask could spill, so pausing them would only stall the run
    )


def _join(scheduler: str) -> Client:
    try:
        return (
            Client(scheduler_file=scheduler, timeout=10) if Path(scheduler).is_file() else Client(scheduler, timeout=10)
        )
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise UserError(f"cannot reach the scheduler at {scheduler}: {error}") from None


class _Admission:
    """Checks each worker once, when it is first seen, and counts the threads of all."""

    def __init__(self, client: Client, setup: Setup) -> None:
        self._client = client
        self._admitted: set[str] = set()
        self._unfit_reason = fitness_check(setup)

    def __call__(self, workers: dict[str, dict]) -> int:
        new = [address for address in workers if address not in self._admitted]
        answers = self._client.run(self._unfit_reason, workers=new, on_error="ignore") if new else {}
        for address, reason in answers.items():
            if reason is not None:
                raise UserError(f"worker {address} was refused: {reason}")
            self._admitted.add(address)
        return sum(worker["nthreads"] for worker in workers.values())
