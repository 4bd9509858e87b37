"""100,000 drops of one user: what a worker needs to compute and save them, under two releases.

As a script, it times the tasks of each study. It then runs under either release, and so uses only what both have.
"""

import json
import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mcarzf.execution.tasks import Computer
from mcarzf.execution.worker import load_kernels, tune_process
from mcarzf.store.parts import write_part
from mcarzf.study.loading import load_plan

if TYPE_CHECKING:
    from benchmarks.releases import Contender

DROPS, _ROUNDS = 100_000, 2

_SIMPLEST = "system: {cells: 1, users: 1, antennas: 4}\nchannel: {correlation: iid}\n"
_UPLINK = "link: uplink, precoder: mr, power: uniform, estimator: perfect, bound: ergodic"
_SQUARE = "layout: square, correlation: iid, bs_height: 10, reference_gain_db: 65.5, pathloss_exponent: 3.67"
# The three networks of Figure 1.10 in Foundations of User-Centric Cell-Free Massive MIMO, here with Rayleigh fading.
_ONE_ARRAY = f"""
system: {{cells: 1, total_users: 1, antennas: 64}}
channel: {{{_SQUARE}, site_distance: 400}}
schemes: {{Massive MIMO: {{{_UPLINK}}}}}
"""
_SPREAD_OUT = f"""
system: {{cells: 64, total_users: 1, antennas: 1}}
channel: {{{_SQUARE}, site_distance: 50}}
schemes:
  Small cells: {{{_UPLINK}, association: strongest}}
  Cell-free: {{{_UPLINK}, association: all, cooperation: central}}
"""
_LINE_OF_SIGHT = "system: {cells: 1, users: 1, antennas: 100}\nchannel: {correlation: iid, rician_factor_db: 10}\n"
# For each title, the number of drops that are timed, and the studies. The release prices the last two at over 11 hours.
WORK = {
    "one base station, default settings": (100, ["system: {cells: 1, users: 1}\nschemes: {A: {}}"]),
    "one base station, 4 antennas, i.i.d., MR": (100, [_SIMPLEST + "schemes: {A: {precoder: mr, power: uniform}}"]),
    "the same in closed form": (100, [_SIMPLEST + "schemes: {A: {precoder: mr, power: uniform, method: asymptotic}}"]),
    "one base station, 100 antennas, line of sight": (20, [_LINE_OF_SIGHT + "schemes: {A: {}}"]),
    "64 antennas as one array, small cells and cell-free": (20, [_ONE_ARRAY, _SPREAD_OUT]),
}


def compare(both: "list[Contender]") -> None:
    print(f"\n{DROPS} drops of one user: CPU time on one core, from the first few; the least of {_ROUNDS}")
    rounds = [[json.loads(each.script(Path(__file__))) for each in both] for _ in range(_ROUNDS)]
    for title in WORK:
        old, new = np.min([[each[title]["seconds"] for each in pair] for pair in rounds], axis=0) * DROPS / 60
        before, now = (each[title] for each in rounds[0])
        price, apart = before["modelled"] * DROPS / 60, abs(np.divide(now["rates"], before["rates"]) - 1).max()
        print(
            f"  {title}: release {old:.1f} min, now {new:.1f} min: {old / new:.1f}×; "
            f"the release's plan said {price:.1f} min: {price / new:.1f}×; "
            f"the rates differ by at most {apart:.1g} of their size",
            flush=True,
        )


def _measured(folder: Path, drops: int, texts: list[str]) -> dict[str, Any]:
    """The CPU seconds of a drop of all cases, the same by the formula of `plan`, and the rates."""
    cases, computer, study = [], Computer(), folder / "study.yaml"
    for text in texts:
        study.write_text(f"drops: {DROPS}\nsweeps: {{snr: {{snr_db: [10]}}}}\n{text}\n")
        cases += [case for case in load_plan(str(study)).cases if case.scheme]
    for case in cases:  # this imports the engines
        computer.records([case], drops)
    start = time.process_time()
    records = [record for drop in range(drops) for case in cases for record in computer.records([case], drop)]
    write_part(folder, records)
    seconds = (time.process_time() - start) / drops
    assert records[0].contents[0].name == "rate"
    rates = [np.frombuffer(record.values)[0] for record in records]
    return {"seconds": seconds, "modelled": sum(case.seconds for case in cases), "rates": rates}


if __name__ == "__main__":
    tune_process()
    load_kernels()
    with tempfile.TemporaryDirectory() as name:
        print(json.dumps({title: _measured(Path(name), *work) for title, work in WORK.items()}))
