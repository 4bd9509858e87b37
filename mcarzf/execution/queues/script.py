"""The script that every job of a run executes. dask-jobqueue words its directives."""

import importlib
import re
import shlex
import signal
import sys
from pathlib import Path
from typing import Any

from distributed import Security

from mcarzf.execution.options import LOOPBACK, NAME_DIRECTIVES, ONE_THREAD, QueueSettings, walltime_seconds
from mcarzf.execution.queues.leaving import JOB_START
from mcarzf.execution.queues.systems import SYSTEMS

LOGS = Path("logs/jobs")  # relative, because directives cannot be quoted alike in all systems
_CONNECT_SECONDS = 60


def _job_classes() -> dict[str, Any]:
    """Importing dask-jobqueue makes Ctrl-C exit with status 0, and a second one break off the cancelling of jobs."""
    handler = signal.getsignal(signal.SIGINT)
    classes = {
        name: getattr(importlib.import_module(f"dask_jobqueue.{name}"), f"{name.upper()}Job") for name in SYSTEMS
    }
    signal.signal(signal.SIGINT, handler)
    return classes


_JOB_CLASSES = _job_classes()


def job_script(settings: QueueSettings, scheduler: str, security: Security | None) -> str:
    job = _JOB_CLASSES[settings.system](scheduler, **_job_options(settings, security))
    lines = job.job_header.splitlines()
    prefix = lines[0].split()[0]
    omitted = [*settings.omit, NAME_DIRECTIVES[settings.system]]
    if settings.system == "slurm" and any(re.search(r"--mem-per-[cg]pu", line) for line in settings.directives):
        omitted.append("--mem")  # sbatch refuses the two together
    # dask-jobqueue's own way to skip directives matches any part of a line, so that `-p` would take --cpus-per-task.
    unwanted = re.compile(rf"\S+ ({'|'.join(map(re.escape, omitted))})([ =]|$)")
    kept = [line for line in lines if not unwanted.match(line)]
    job.job_header = "\n".join([*kept, *(f"{prefix} {directive}" for directive in settings.directives)])
    return str(job.job_script())


def job_number(worker_name: object) -> int | None:
    """Of the job that started a worker, if one did."""
    match = re.match(r"job(\d+)", str(worker_name))
    return int(match[1]) if match else None


def _job_options(settings: QueueSettings, security: Security | None) -> dict[str, Any]:
    seconds = walltime_seconds(settings.walltime)
    walltime = f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
    # Of an argument that is given twice, the later one holds.
    arguments = ["--name", f'"job{SYSTEMS[settings.system].number_in_job}"', "--memory-limit", "0"]
    arguments += ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
    arguments += ["--host", LOOPBACK] * (settings.host in (LOOPBACK, "localhost"))
    if security is not None:
        files = {"ca-file": security.tls_ca_file, "cert": security.tls_worker_cert, "key": security.tls_worker_key}
        arguments += [f"--tls-{role} {shlex.quote(path)}" for role, path in files.items()]
    return {
        "name": "mcarzf",
        "job_name": "mcarzf",
        "cores": settings.cores,
        "processes": settings.cores,
        "memory": f"{settings.memory_gb:f} GB",
        "walltime": walltime if settings.system == "lsf" else f"{walltime}:{seconds % 60:02}",
        "queue": settings.queue,
        "account" if settings.system in ("slurm", "pbs") else "project": settings.account,
        "interface": settings.interface,
        "protocol": None if security is None else "tls://",
        "python": shlex.quote(settings.python or sys.executable),
        "death_timeout": _CONNECT_SECONDS,
        "log_directory": str(LOGS),
        "job_extra_directives": [],
        "job_script_prologue": [
            f"export {JOB_START}=$(date +%s)",
            *settings.prologue,
            f"cd {shlex.quote(str(Path.cwd()))}",
            "export PYTHONSAFEPATH=1",  # nothing in a results folder is run as code
            *(f"export {name}={value}" for name, value in ONE_THREAD.items()),
        ],
        "worker_extra_args": arguments,
    }
