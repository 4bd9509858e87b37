"""Workers as jobs of Slurm, PBS, SGE or LSF, through dask-jobqueue.

The number of jobs follows the work that is left. Dask's own `adapt` is not used: it never replaces a lost job
of several workers, nor one that ended before it connected. Paths in job scripts are relative to the current
directory, because dask-jobqueue does not quote them.
"""

import contextlib
import itertools
import math
import re
import shlex
import shutil
import subprocess
import sys
import time
import uuid
from pathlib import Path
from typing import Any

import dask_jobqueue
from distributed import Client

from mcarzf.errors import UserError
from mcarzf.execution.options import LOOPBACK, ONE_THREAD, QueueSettings, walltime_seconds

_KEYS = Path("keys")
_LOGS = Path("logs/jobs")
_LOST_SECONDS = 10  # a crashed worker is restarted by its nanny well within this
_POLL_SECONDS = (5, 120)
_MAX_FALSE_STARTS = 3

# The class, the command that asks after a job, and what that says of a job that has ended.
_SYSTEMS = {
    "slurm": ("SLURMCluster", "squeue --noheader --jobs", r"\A\s*\Z|Invalid job id"),
    "pbs": ("PBSCluster", "qstat", r"Unknown Job|has finished"),
    "sge": ("SGECluster", "qstat -j", r"do not exist"),
    "lsf": ("LSFCluster", "bjobs", r"not found|\b(DONE|EXIT)\b"),
}


def job_options(settings: QueueSettings) -> dict[str, Any]:
    """The arguments of a dask-jobqueue job."""
    seconds = walltime_seconds(settings.walltime)
    margin = min(seconds // 4, 300)
    walltime = f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
    worker_arguments = ["--lifetime", f"{seconds - margin}s", "--lifetime-stagger", f"{margin // 5}s"]
    worker_arguments += ["--memory-limit", "0", "--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
    worker_arguments += ["--host", LOOPBACK] * (settings.host in (LOOPBACK, "localhost"))
    options = {
        "job_name": "mcarzf",
        "cores": settings.cores,
        "processes": settings.cores,
        "memory": f"{settings.memory_gb:f} GB",
        "walltime": walltime if settings.system == "lsf" else f"{walltime}:{seconds % 60:02}",
        "queue": settings.queue,
        "account" if settings.system in ("slurm", "pbs") else "project": settings.account,
        "python": shlex.quote(settings.python or sys.executable),
        "death_timeout": 60,
        "log_directory": str(_LOGS),
        "job_extra_directives": list(settings.directives),
        "job_script_prologue": [
            *settings.prologue,
            f"cd {shlex.quote(str(Path.cwd()))}",
            *(f"export {name}={value}" for name, value in ONE_THREAD.items()),
        ],
        "worker_extra_args": worker_arguments,
    }
    if settings.system == "lsf":
        options["use_stdin"] = True
    return options


class JobQueue:
    def __init__(self, settings: QueueSettings) -> None:
        self._settings = settings
        self._last_seen: dict[str, float] = {}
        self._keys = _KEYS / uuid.uuid4().hex
        self._numbers = itertools.count()
        self._false_starts = 0
        self._start = self._next_poll = self._next_submission = time.monotonic()
        self._ever_submitted = False

    def __enter__(self) -> "JobQueue":
        settings = self._settings
        shutil.rmtree(_KEYS, ignore_errors=True)  # of a run that was killed
        self._keys.mkdir(mode=0o700, parents=True)
        scheduler = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
        try:
            self.cluster = getattr(dask_jobqueue, _SYSTEMS[settings.system][0])(
                interface=settings.interface,
                security=settings.tls or None,
                shared_temp_directory=str(self._keys),
                scheduler_options=scheduler | ({"host": settings.host} if settings.host else {}),
                **job_options(settings),
            )
        except (RuntimeError, ValueError) as error:
            shutil.rmtree(self._keys, ignore_errors=True)
            raise UserError(f"the scheduler did not start: {error}") from None
        return self

    def __exit__(self, *_: object) -> None:
        try:
            with contextlib.suppress(AssertionError):  # Dask's last check trips over a job that was refused
                self.cluster.close()
        finally:
            shutil.rmtree(self._keys, ignore_errors=True)

    def scale(self, client: Client, useful: int) -> dict[str, dict]:
        """Keep enough jobs for `useful` workers, and return the workers that are connected."""
        settings, now = self._settings, time.monotonic()
        workers = client.scheduler_info(n_workers=-1)["workers"]
        job_of = {
            address: w["name"].rpartition("-")[0] if settings.cores > 1 else w["name"] for address, w in workers.items()
        }
        if set(job_of.values()) - self._last_seen.keys():
            self._false_starts = 0
        self._last_seen |= dict.fromkeys(job_of.values(), now)
        jobs = list(self.cluster.worker_spec)
        queued = [job for job in jobs if job not in self._last_seen]
        ended = [job for job in jobs if now - self._last_seen.get(job, now) > _LOST_SECONDS]
        ended += self._never_arrived(queued)
        wanted = min(max(math.ceil(useful / settings.cores), settings.min_jobs), settings.max_jobs)
        jobs = [job for job in jobs if job not in ended]
        if len(jobs) > wanted:
            busy = {job_of.get(address) for address, keys in client.processing().items() if keys}
            spare = sorted((job for job in jobs if job not in busy), key=lambda job: job not in queued)
            ended += spare[: len(jobs) - wanted]
        if ended:
            self._apply(ended)
        if len(jobs) < wanted and now >= self._next_submission:
            self._submit(min(wanted - len(jobs), 20))
        return {address: worker for address, worker in workers.items() if job_of[address] not in ended}

    def _never_arrived(self, queued: list[str]) -> list[str]:
        """The jobs that left the queue without a worker connecting. The queue is asked less and less often."""
        now = time.monotonic()
        if now < self._next_poll:
            return []
        self._next_poll = now + min(max(_POLL_SECONDS[0], (now - self._start) / 4), _POLL_SECONDS[1])
        _, command, ended = _SYSTEMS[self._settings.system]
        gone = []
        for job in queued[:_MAX_FALSE_STARTS]:
            try:
                asked = [*command.split(), self.cluster.workers[job].job_id]
                answer = subprocess.run(asked, capture_output=True, text=True, timeout=30, check=False)
            except (OSError, subprocess.TimeoutExpired):
                break
            gone += [job] * bool(re.search(ended, answer.stdout + answer.stderr))
        self._false_starts += len(gone)
        if self._false_starts >= _MAX_FALSE_STARTS and len(queued) == len(self.cluster.worker_spec):
            raise UserError(f"{self._false_starts} jobs ended before a worker connected: see {_LOGS.resolve()}")
        return gone

    def _submit(self, count: int) -> None:
        """A refusal ends the run only if no job ever got in; later it may be a limit or a passing fault."""
        for _ in range(count):
            name = f"job{next(self._numbers)}"  # Dask would reuse the name of an ended job
            self.cluster.worker_spec[name] = self.cluster.new_spec
            try:
                self._apply([])
            except (RuntimeError, ValueError) as error:
                self.cluster.workers.pop(name, None)
                self._apply([name])
                reason = str(error).rpartition("stderr:\n")[2].strip()
                if not self._ever_submitted:
                    raise UserError(f"the queue refused the job: {reason}") from None
                print(f"the queue refused a job, and is asked again in a minute: {reason}", flush=True)
                self._next_submission = time.monotonic() + 60
                return
            self._ever_submitted = True

    def _apply(self, cancelled: list[str]) -> None:
        """Cancel these jobs, and submit those of the specification that are not yet in the queue."""
        self.cluster.sync(self.cluster.scale_down, cancelled)
