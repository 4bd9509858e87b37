"""`make bench-faults`: kill runs at seeded random moments, and check that no result is lost or changed."""

import contextlib
import random
import shutil
import signal
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path

import psutil
import xarray

from benchmarks.measuring import COMMAND
from mcarzf.processes import is_alive
from mcarzf.store.folder import Folder
from mcarzf.store.index import Index

_BLOWS = (
    (signal.SIGINT, "the command"),
    (signal.SIGTERM, "the command"),
    (signal.SIGKILL, "the command"),
    (signal.SIGKILL, "every process"),
    (signal.SIGKILL, "one child"),
)


def campaign(folder: Path, kills: int, seed: int, drops: int = 24) -> Counter[str]:
    """Returns how many kills fell in each step. Raises AssertionError at the first harm done."""
    rng, hits = random.Random(seed), Counter[str]()
    run = [*COMMAND, "run", "quick", "--set", f"drops={drops}", "--workers", "2", "--out"]
    expected, out = folder / "expected", folder / "out"
    start = time.monotonic()
    subprocess.run([*run, expected], check=True, stdout=subprocess.DEVNULL)
    length, plan = time.monotonic() - start, Folder(expected).read_plan()
    saved = Index.scan(out / "parts", plan).done
    while hits.total() < kills:
        process = psutil.Popen([*run, out], stdout=subprocess.DEVNULL)
        with contextlib.suppress(psutil.TimeoutExpired):
            process.wait(rng.uniform(0.1, 0.9) * length)
        if process.poll() is None:
            hits[_strike(process, rng)] += 1
        index = Index.scan(out / "parts", plan)
        assert not index.damaged, "a part was left half-written"
        assert index.done[saved].all(), "a saved task was lost"
        saved = index.done
        _compare(out, expected, finished=process.returncode == 0)
        if process.returncode == 0:
            shutil.rmtree(out)
            saved[:] = False
    last = subprocess.run([*run, out], check=True, capture_output=True, text=True).stdout.splitlines()[-1]
    assert last == f"computed {(~saved).sum()}, reused {saved.sum()}, failed 0", last
    _compare(out, expected, finished=True)
    return hits


def _strike(process: psutil.Popen, rng: random.Random) -> str:
    """Returns the step that was hit, once no process of the run is left."""
    children, step = process.children(recursive=True), "start-up"
    for child in children:
        with contextlib.suppress(psutil.Error):
            step = child.cmdline()[4] if child.cmdline()[3:4] == ["mcarzf.pipeline.steps"] else step
    number, whom = rng.choice(_BLOWS)
    victims = {"every process": [process, *children], "one child": rng.sample(children, bool(children))}.get(whom)
    for victim in victims or [process]:
        with contextlib.suppress(psutil.Error):
            victim.send_signal(number)
    process.wait()
    deadline = time.monotonic() + 40
    while any(is_alive(child.pid) for child in children):
        assert time.monotonic() < deadline, "a process outlived its run"
        time.sleep(0.1)
    return step


def _compare(out: Path, expected: Path, finished: bool) -> None:
    """Whatever is published must be whole and right; a finished run must have published everything."""
    for pattern in ("*.zarr", "*.csv", "figures/*", "report.html"):
        for reference in expected.glob(pattern):
            path = out / reference.relative_to(expected)
            if path.is_dir():
                assert xarray.open_zarr(path, chunks=None).identical(xarray.open_zarr(reference, chunks=None)), path
            elif finished or path.exists():
                assert path.read_bytes() == reference.read_bytes(), path


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        steps = campaign(Path(name), kills=30, seed=1)
    print(f"30 kills, no result lost or changed. By step: {dict(steps)}")
