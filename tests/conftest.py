import gc
import os
import sys

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MCARZF_TRIAL_SECONDS"] = "0"  # many tests call `plan`; test_forecast.py tests its trials

# These drive terminals, signals, resource limits, job queues or a shell. tests/windows has their counterparts.
POSIX_ONLY = ["fault_campaign", "portability", "queued_workers", "queues", "runs", "slurm", "workflow"]
collect_ignore = [f"pipeline/test_{name}.py" for name in POSIX_ONLY if sys.platform == "win32"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# Only a power cut could tell whether a file has reached the disk, and a store has some eighty files to wait for.
# `fstat` refuses a closed descriptor as `fsync` does. Windows asks more of it, and keeps the real call.
if sys.platform != "win32":
    os.fsync = os.fstat


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What is imported here keeps its bytecode, for every later process, and is hidden from the garbage collector."""
    from mcarzf.processes import lasting_imports

    with lasting_imports(), pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "dont_write_bytecode", False)
        collected = yield
    gc.set_threshold(20_000)  # by default it runs after every 700 new objects, of which a figure makes many thousands
    return collected


@pytest.fixture
def in_process(monkeypatch):
    """Commands run the workflow's steps in this process, which spares them the start of Snakemake and Dask.

    Of a large study, one task is computed.
    """
    import json

    from harness import compute, make_outputs, write

    from mcarzf import commands
    from mcarzf.execution.options import Compute
    from mcarzf.pipeline import driver
    from mcarzf.pipeline.request import STAMP

    def drive(run, outline):
        if outline.simulate:
            large = max(case.size.users for case in run.plan.cases) >= 40
            computed = compute(run.plan, run.folder.root, lambda case, drop: not large or case + drop == 0)
            write(run.folder.work, json.dumps({"computed": computed}), STAMP)
        make_outputs(run, outline)

    monkeypatch.setattr(driver, "drive", drive)
    monkeypatch.setattr(commands, "interrupt_on_termination", lambda: None)
    monkeypatch.setattr(Compute, "checked", lambda *_: Compute(workers=1))
