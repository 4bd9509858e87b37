"""`make bench-faults`: kill commands at seeded random moments, and check that no result is lost or changed."""

import contextlib
import random
import shutil
import signal
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import psutil
import xarray

from benchmarks.measuring import COMMAND
from mcarzf import files
from mcarzf.processes import is_alive
from mcarzf.store.folder import Folder
from mcarzf.store.parts import part_files, read_part, write_part
from mcarzf.study.loading import load_plan

# Many small tasks, so that a run spends its time saving them. The second scheme is what `prune` takes out.
STUDY = """
drops: 12
draws: 100
system: {cells: 3, users: 4, antennas: 16}
schemes:
  Kept: {precoder: rzf}
  Other: {power: uniform}
sweeps:
  snr: {snr_db: [0, 5, 10, 15, 20]}
"""
EARLIER = Path(__file__).parents[1] / "tests/data/format-1"

_BLOWS = (
    (signal.SIGINT, "the command"),
    (signal.SIGTERM, "the command"),
    (signal.SIGKILL, "the command"),
    (signal.SIGKILL, "every process"),
    (signal.SIGKILL, "one child"),
)
_PUBLISHED = ("*.zarr", "*.csv", "figures/*", "report.html")

Tasks = dict[tuple[str, int], bytes]


class Campaign:
    """Each trial raises AssertionError at the first harm done. `hits` counts the kills by where they fell."""

    def __init__(self, folder: Path, seed: int) -> None:
        self._rng, self.hits = random.Random(seed), Counter[str]()
        self._folder, self._out, self._expected = folder, folder / "out", folder / "expected"
        (folder / "study.yaml").write_text(STUDY)
        self._run = ["run", folder / "study.yaml", "--workers", "1", "--out"]
        start = time.monotonic()
        self._finish(*self._run, self._expected)
        self._length, self._tasks = time.monotonic() - start, _tasks(self._expected)

    def runs(self, kills: int) -> None:
        """One study is struck again and again until it is finished, and then started anew."""
        shutil.rmtree(self._out, ignore_errors=True)
        saved: Tasks = {}
        goal = self.hits.total() + kills
        while self.hits.total() < goal:
            process, start = _start(*self._run, self._out), time.monotonic()
            with contextlib.suppress(psutil.TimeoutExpired):
                process.wait(self._rng.uniform(0.05, 0.8) * self._length)
                if not saved:  # the machine has become faster
                    self._length = time.monotonic() - start
            self._strike(process, "run")
            before, saved = saved, _tasks(self._out)
            assert before.items() <= saved.items() <= self._tasks.items(), "a saved task was lost or changed"
            self._compare(finished=process.returncode == 0)
            if process.returncode == 0:
                shutil.rmtree(self._out)
                saved = {}
        last = self._finish(*self._run, self._out)
        assert last == f"computed {len(self._tasks) - len(saved)}, reused {len(saved)}, failed 0", last
        self._compare(finished=True)

    def merges(self, kills: int) -> None:
        source = self._split(self._folder / "source", lambda drop: drop >= 4)
        untouched = files.checksum(source)

        def prepare() -> None:
            self._split(self._out, lambda drop: drop < 6)

        def check() -> None:
            assert _tasks(self._out).items() <= self._tasks.items(), "a task was changed"
            assert {task for task in self._tasks if task[1] < 6} <= _tasks(self._out).keys(), "a task was lost"
            assert files.checksum(source) == untouched, "the source was changed"

        self._while_writing(kills, ["merge", self._out, source], prepare, check, self._out / "parts")
        assert _tasks(self._out) == self._tasks
        self._compare(finished=True)

    def prunes(self, kills: int) -> None:
        plan = load_plan(self._folder / "study.yaml", "schemes={Kept: {precoder: rzf}}")
        needed = {task: values for task, values in self._tasks.items() if task[0] in {case.key for case in plan.cases}}

        def prepare() -> None:
            files.write(Folder(self._split(self._out, lambda drop: True)).plan_file, plan.to_json())

        def check() -> None:
            assert needed.items() <= _tasks(self._out).items() <= self._tasks.items(), "a task was lost or changed"

        self._while_writing(kills, ["prune", self._out, "--yes"], prepare, check, self._out / "parts")
        assert _tasks(self._out) == needed

    def upgrades(self, kills: int) -> None:
        """The move is a few renames, so each blow falls as soon as its first trace is seen."""
        earlier = {path.relative_to(EARLIER): files.checksum(path) for path in EARLIER.rglob("*") if path.is_file()}

        def prepare() -> None:
            shutil.rmtree(self._out, ignore_errors=True)
            shutil.copytree(EARLIER, self._out)

        def check() -> None:
            places = [self._out / name for name in ("model-1", "model-1.moving", ".")]
            for name, checksum in earlier.items():
                assert any((p / name).is_file() and files.checksum(p / name) == checksum for p in places), name

        self._while_writing(kills, [*self._run, self._out], prepare, check, self._out / "model-1.moving", "upgrade")
        assert all(files.checksum(self._out / "model-1" / name) == checksum for name, checksum in earlier.items())
        self._compare(finished=True)

    def _while_writing(
        self,
        kills: int,
        words: list,
        prepare: Callable[[], None],
        check: Callable[[], None],
        watched: Path,
        name: str = "",
    ) -> None:
        """Strike a command just after it has begun to change `watched`. At the end, let it finish."""
        goal = self.hits.total() + kills
        while self.hits.total() < goal:
            prepare()
            before, process = _state(watched), _start(*words)
            while _state(watched) == before and not (self._out / "model-1").exists() and process.poll() is None:
                time.sleep(1e-4)
            time.sleep(0 if name else self._rng.uniform(0, 0.05))
            self._strike(process, name or words[0])
            check()
        self._finish(*words)
        check()

    def _split(self, folder: Path, wanted: Callable[[int], bool]) -> Path:
        """A results folder with these drops, in many small parts that mix the schemes."""
        shutil.rmtree(folder, ignore_errors=True)
        records = [record for path in part_files(self._expected / "parts") for record in read_part(path)]
        records = sorted((record for record in records if wanted(record.drop)), key=lambda r: (r.drop, r.case))
        for start in range(0, len(records), 3):
            write_part(folder / "parts", records[start : start + 3])
        shutil.copyfile(Folder(self._expected).plan_file, Folder(folder).plan_file)
        return folder

    def _strike(self, process: psutil.Popen, name: str) -> None:
        """Returns once no process of the command is left."""
        if process.poll() is not None:
            return
        number, whom = self._rng.choice(_BLOWS)
        children = process.children(recursive=True) if name == "run" else []
        for child in children:
            with contextlib.suppress(psutil.Error):
                name = f"run: {child.cmdline()[4]}" if child.cmdline()[3:4] == ["mcarzf.pipeline.steps"] else name
        victims = {"every process": [process, *children], "one child": self._rng.sample(children, bool(children))}
        for victim in victims.get(whom) or [process]:
            with contextlib.suppress(psutil.Error):
                victim.send_signal(number)
        process.wait()
        deadline = time.monotonic() + 40
        while any(is_alive(child.pid) for child in children):
            assert time.monotonic() < deadline, "a process outlived its run"
            time.sleep(0.1)
        self.hits[name] += 1

    def _finish(self, *words: object) -> str:
        command = [*COMMAND, *map(str, words)]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()[-1]

    def _compare(self, finished: bool) -> None:
        """Whatever is published must be whole and right; a finished run must have published everything."""
        for reference in (path for pattern in _PUBLISHED for path in self._expected.glob(pattern)):
            path = self._out / reference.relative_to(self._expected)
            if path.is_dir():
                assert xarray.open_zarr(path, chunks=None).identical(xarray.open_zarr(reference, chunks=None)), path
            elif finished or path.exists():
                assert path.read_bytes() == reference.read_bytes(), path


def _start(*words: object) -> psutil.Popen:
    return psutil.Popen([*COMMAND, *map(str, words)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def _state(path: Path) -> int | None:
    with contextlib.suppress(FileNotFoundError):
        return path.stat().st_mtime_ns
    return None


def _tasks(folder: Path) -> Tasks:
    found = {}
    for path in part_files(folder / "parts"):
        records = read_part(path)
        assert records is not None, "a part was left half-written"
        found |= {(record.case, record.drop): record.values for record in records}
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        campaign = Campaign(Path(name), seed=1)
        for trial, kills in (
            (campaign.merges, 40),
            (campaign.prunes, 40),
            (campaign.upgrades, 40),
            (campaign.runs, 80),
        ):
            trial(kills)
            print(f"{campaign.hits.total()} kills, no result lost or changed: {dict(campaign.hits)}", flush=True)
