"""100,000 drops of one user and one base station: what a worker needs for a drop, under two releases.

As a script, it times the tasks of one study. It then runs under either release, and so uses only what both have.
"""

import json
import sys
import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mcarzf.execution.tasks import Computer
from mcarzf.execution.worker import load_kernels, tune_process
from mcarzf.store.parts import write_part
from mcarzf.study.loading import load_plan

if TYPE_CHECKING:
    from benchmarks.releases import Contender

DROPS, _TIMED_DROPS, _ROUNDS = 100_000, 200, 2

_SIMPLEST = "system: {cells: 1, users: 1, antennas: 4}\nchannel: {correlation: iid}\n"
STUDIES = {
    "default settings": "system: {cells: 1, users: 1}\nschemes: {A: {}}",
    "4 antennas, i.i.d., MR": _SIMPLEST + "schemes: {A: {precoder: mr, power: uniform}}",
    "the same in closed form": _SIMPLEST + "schemes: {A: {precoder: mr, power: uniform, method: asymptotic}}",
}


def compare(both: "list[Contender]") -> None:
    print(f"\n{DROPS} drops of one user and one base station: CPU time, from the first {_TIMED_DROPS}")
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder) / "study.yaml"
        for title, text in STUDIES.items():
            study.write_text(f"drops: {DROPS}\nsweeps: {{snr: {{snr_db: [10]}}}}\n{text}\n")
            found = [[json.loads(each.script(Path(__file__), study)) for each in both] for _ in range(_ROUNDS)]
            old, new = np.min([[seconds for seconds, _ in pair] for pair in found], axis=0) * DROPS / 60
            before, now = (np.array(rates) for _, rates in found[0])
            print(
                f"  {title}: release {old:.1f} min, now {new:.1f} min: {old / new:.2f}×; "
                f"the rates differ by at most {abs(now / before - 1).max():.1g} of their size",
                flush=True,
            )


def _time_the_tasks(study: str) -> None:
    """Prints the CPU seconds to compute and save a drop, and the rates."""
    tune_process()
    load_kernels()
    cases, computer = load_plan(study).cases, Computer()
    computer.records(cases, _TIMED_DROPS)  # it imports the engine
    start = time.process_time()
    records = [record for drop in range(_TIMED_DROPS) for record in computer.records(cases, drop)]
    write_part(Path(study).parent, records)
    seconds = (time.process_time() - start) / _TIMED_DROPS
    assert records[0].contents[0].name == "rate"
    print(json.dumps([seconds, [np.frombuffer(record.values)[0] for record in records]]))


if __name__ == "__main__":
    _time_the_tasks(sys.argv[1])
