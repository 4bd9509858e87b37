"""Ways to run studies in tests: through the real command, or step by step in this process."""

import contextlib
import csv
import io
import itertools
import json
import math
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import psutil
import xarray

from mcarzf import cli, files
from mcarzf.execution.options import Compute
from mcarzf.execution.worker import Setup, run_batch
from mcarzf.messages import tell_terminal
from mcarzf.output.samples import Sample
from mcarzf.pipeline.metrics import save_metrics
from mcarzf.pipeline.precision import backlogs, scan
from mcarzf.pipeline.request import Request
from mcarzf.pipeline.run import Run
from mcarzf.pipeline.steps import Steps
from mcarzf.processes import is_alive
from mcarzf.store import lock
from mcarzf.store.folder import Folder
from mcarzf.study.loading import load_plan
from mcarzf.study.metrics.catalogue import functions_of
from mcarzf.versions import identity

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "mcarzf"]
STEPS = ["collect", "summarise", "figure", "table", "report"]

TINY = """\
name: tiny
drops: 3
draws: 20
system: {cells: 3, users: 2, antennas: 8}
schemes:
  RZF: {precoder: rzf, power: uniform}
  Max-Min: {precoder: mca_rzf, power: maxmin}
sweeps:
  snr: {snr_db: [0, 10]}
"""


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def last_line(self):
        return self.out.splitlines()[-1]


def write(folder, text, name="study.yaml"):
    path = Path(folder) / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def plan_of(folder, text=TINY, *overrides):
    return load_plan(str(write(folder, text)), overrides)


def command(*arguments, **options):
    """`mcarzf` as a process of its own."""
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options)
    assert "Traceback" not in done.stderr, done.stderr
    return Outcome(done.returncode, done.stdout, done.stderr)


def call(*arguments):
    """`mcarzf` in this process, for what starts no workflow."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = cli.main(list(map(str, arguments)))
    return Outcome(status, out.getvalue(), err.getvalue())


def status(out):
    found = call("status", out, "--json")
    return json.loads(found.out) if found.status == 0 else {"done": 0}


def compute(plan, out, wanted=lambda case, drop: True):
    """Save the missing tasks as a worker would, one part a drop. Returns how many there were."""
    folder = Folder(Path(out))
    setup = Setup(identity(), folder.parts, write(folder.parts, "", ".run-test").name, [], bool(plan.study.timing))
    count = 0
    for backlog in backlogs(folder.parts, plan):
        tasks = []
        while backlog.waiting:
            tasks += [task for task in backlog.take(math.inf) if wanted(*task)]
        for _, batch in itertools.groupby(tasks, lambda task: task[1]):
            left = sorted(batch)
            while left:  # a batch stops when it has run for long
                outcome = run_batch(setup, dict(enumerate(plan.cases)), left)
                assert not outcome.failed, outcome.failed
                count, left = count + sum(bool(plan.counted[case]) for case, _ in outcome.done), outcome.left
    if functions_of(plan.study):
        save_metrics(folder.parts, *scan(folder.parts, plan))
    return count


def publish(plan, out, until="summarise"):
    """The steps after `simulate`, without Snakemake's start-up time."""
    folder = Folder(Path(out))
    with patch.object(lock, "SETTLE_SECONDS", 0):  # no other host is there to wait for
        run = Run(plan, folder, Compute(workers=1), tell_terminal)
    with contextlib.closing(run):
        make_outputs(run, run.outline(), until)
    return folder.root


def make_outputs(run, outline, until="report"):
    jobs = [("collect", stem) for stem in outline.sweeps] + [("summarise",)]
    jobs += [("figure", stem, style) for stem, (_, style) in outline.figures.items()]
    jobs += [("table", stem, style) for stem, (_, style) in outline.tables.items()] + [("report",)]
    steps = Steps(Request(str(run.folder.root), os.getpid()), sys.stderr)
    for step, *arguments in jobs:
        if STEPS.index(step) <= STEPS.index(until):
            getattr(steps, step)(*arguments)


def contents(folder):
    """The checksum of every file."""
    return {path.relative_to(folder): files.checksum(path) for path in folder.rglob("*") if path.is_file()}


def results(folder, text=TINY, *overrides, until="summarise"):
    plan = plan_of(folder, text, *overrides)
    compute(plan, Path(folder) / "out")
    return publish(plan, Path(folder) / "out", until)


def store(out, sweep="snr"):
    return xarray.open_zarr(Path(out) / f"{sweep}.zarr", chunks=None).load()


def table(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def sample_of(values, bias=0.0, **bounds):
    return Sample(np.asarray(values, float), np.arange(len(values)), np.full(len(values), bias), **bounds)


def same_bits(first, second):
    return first.keys() == second.keys() and all(
        first[name].values.tobytes() == second[name].values.tobytes() for name in first
    )


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.1)
    return value


@contextlib.contextmanager
def started(*arguments, program=COMMAND, **options):
    """A process in the background, which is ended with its children on the way out."""
    process = subprocess.Popen(
        [*program, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )
    try:
        yield process
    finally:
        if process.poll() is None:
            for member in [*family(process), process]:
                with contextlib.suppress(psutil.Error):
                    member.kill()
        process.communicate()


def finished(process):
    out, err = process.communicate(timeout=300)
    return Outcome(process.returncode, out, err)


def family(process):
    return psutil.Process(process.pid).children(recursive=True)


def all_ended(processes):
    return not any(is_alive(process.pid) for process in processes)


GATED_PRECODER = """
import os, pathlib, time

def gated(own):
    '''MR that waits, once two parts are saved, for as long as the file `closed` exists.'''
    folder = pathlib.Path({folder!r})
    time.sleep(0.01)
    while (folder / "closed").exists() and len(list(folder.glob("out/parts/*.part"))) >= 2:
        (folder / f"waiting-{{os.getpid()}}").touch()
        time.sleep(0.05)
    return own
"""


def gated_study(folder):
    """A study that stops midway until `closed` is deleted, and the store that it must give in the end."""
    write(folder, GATED_PRECODER.format(folder=str(folder)), "gate.py")
    text = TINY.replace("drops: 3", "drops: 8").replace(
        "schemes:", "schemes:\n  Gated: {precoder: gate.py:gated, power: uniform}"
    )
    plan = plan_of(folder, text)
    compute(plan, folder / "expected")
    write(folder, "", "closed")
    return folder / "study.yaml", store(publish(plan, folder / "expected", "collect"))


def waiting_workers(folder):
    return [int(path.name.removeprefix("waiting-")) for path in folder.glob("waiting-*")]
