"""`make bench-scale`: many small tasks, and what one batch costs the scheduler."""

import contextlib
import io
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.measuring import COMMAND, hardware, measured_run
from mcarzf.execution.backlog import Backlog
from mcarzf.execution.clusters import connect
from mcarzf.execution.dispatch import BATCH_SECONDS, Dispatcher
from mcarzf.execution.options import Compute
from mcarzf.execution.progress import Progress
from mcarzf.execution.worker import Setup, Task
from mcarzf.store.failures import FailureLog
from mcarzf.store.folder import Folder
from mcarzf.store.index import Index
from mcarzf.study.loading import load_plan
from mcarzf.versions import identity

# 100 tasks a drop, of about a millisecond and 1 kB each.
STUDY = """
system: {cells: 1, users: 24, antennas: 4}
schemes: {MR: {precoder: mr, power: uniform, method: asymptotic}}
sweeps: {snr: {snr_db: {start: 0, stop: 19.8, step: 0.2}}}
"""


class _OneTaskABatch(Backlog):
    def take(self, seconds: float) -> list[Task]:
        return super().take(0)


def seconds_per_batch(study: Path, folder: Folder) -> float:
    """The CPU time of the process that holds the scheduler and the dispatcher."""
    plan = load_plan(str(study), ["drops=20"])
    folder.parts.mkdir(parents=True)
    (folder.parts / "token").touch()
    setup = Setup(identity(), folder.parts, "token", [])
    with connect(Compute(workers=2), setup, plan.total) as (client, scaler), contextlib.redirect_stdout(io.StringIO()):
        backlog, start = _OneTaskABatch(plan, Index.scan(folder.parts, plan)), time.process_time()
        Dispatcher(plan, backlog, setup, FailureLog(folder, plan), Progress(0, plan.total)).run(client, scaler)
        return (time.process_time() - start) / plan.total


def main() -> None:
    print(hardware())
    with tempfile.TemporaryDirectory() as name:
        study = Path(name) / "study.yaml"
        study.write_text(STUDY)
        times = []
        for tasks in (30_000, 300_000):
            out, options = Path(name) / str(tasks), ("--set", f"drops={tasks // 100}", "--workers", "2")
            run, again = (measured_run(str(study), out, *options) for _ in range(2))
            start = time.monotonic()
            subprocess.run([*COMMAND, "status", out], check=True, capture_output=True)
            status_seconds = time.monotonic() - start
            size = sum(path.stat().st_size for path in out.glob("parts/*"))
            print(
                f"{tasks} tasks: {run.seconds:.0f} s ({1e3 * run.seconds / tasks:.2f} ms a task), "
                f"driver {run.driver_bytes / 1e6:.0f} MB for {size / 1e6:.0f} MB of results, "
                f"{sum(1 for _ in out.rglob('*'))} files and folders, rerun {again.seconds:.1f} s, "
                f"status {status_seconds:.1f} s",
                flush=True,
            )
            times.append(run.seconds)
        print(f"ten times the tasks: {times[1] / times[0]:.1f}× the time")
        cost = seconds_per_batch(study, Folder(Path(name) / "batches"))
    print(
        f"a batch costs the scheduler {1e3 * cost:.1f} ms: "
        f"batches of {BATCH_SECONDS[1]:g} s saturate it at {BATCH_SECONDS[1] / cost:.0f} workers"
    )


if __name__ == "__main__":
    main()
