"""`plan`'s estimate of a run's CPU time beside a measurement, for every shipped study and each kind of model.

    python -m benchmarks.estimates [PATTERN…] [--except PATTERN…] [--seconds S | --whole]

Patterns select studies by name, as in 'mimo-book/*'. Running all studies would take hours, so by default the measured
time has two parts. That of the tasks comes from a sample of them, at their real size. That of the rest of the run is
scaled from one whole run of a small study. With --whole, each study is measured by `mcarzf run`.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from mcarzf import shipped
from mcarzf.execution.forecast import families, forecast, seconds_around
from mcarzf.execution.tasks import Computer
from mcarzf.execution.worker import load_kernels, tune_process
from mcarzf.model.arrays import Array
from mcarzf.store.index import Index
from mcarzf.study.loading import load_plan
from mcarzf.study.plan import Plan

_SAMPLE_SECONDS = 4.0
_MOST_DROPS = 50  # of a sample
_TOLERANCE = 2
_SMALL_RUN = "point"  # its tasks take a few percent of its time

_SYSTEM = "drops: 16\nsystem: {cells: 7, users: 10, antennas: 64%s}\n"
_CELLS, _UNIFORM = _SYSTEM % "", "schemes: {A: {power: uniform}}"
_PER_LINK = _CELLS + "channel: {correlation: local_scattering}\n"
_SAMPLES = "data: {channels: {file: samples.npy, axes: [drop, draw, bs, user, antenna]}}\nsystem: {antennas: 32}\n"
_UMA = "channel: {pathloss: uma, site_distance: 500, min_distance: 35}\n"
_PLANAR = "channel: {correlation: local_scattering, array_rows: 8, elevation_spread_deg: 10}\n"
_NULLING = "schemes: {A: {precoder: partial_zf, power: uniform}, B: {precoder: full_pilot_zf, power: uniform}}"
MODELS = {
    "one user": "drops: 100000\nsystem: {cells: 1, users: 1}\nschemes: {A: {}}",
    "stored samples": _SAMPLES + "draws: 2000\nschemes: {A: {precoder: rzf, power: uniform}}",
    "hardware": _SYSTEM % ", bs_tx_quality: 0.99, user_tx_quality: 0.99" + _UNIFORM,
    "random phases": _CELLS + "channel: {rician_factor_db: 5, los_phase: unknown}\n" + _UNIFORM,
    "ZF family": _CELLS + _NULLING,
    "closed forms": _PER_LINK + "schemes: {A: {precoder: mr, method: asymptotic, estimator: ls, power: uniform}}",
    "fair power": _CELLS + "schemes: {A: {power: fair, alpha: 2}, B: {power: max_product}}",
    "target rate": _PER_LINK + "schemes: {A: {power: min_power, target_rate: 0.5}}",
    "3GPP": _SYSTEM % ", downlink_power_dbm: 30, uplink_power_dbm: 20" + _UMA + _UNIFORM,
    "planar array": _CELLS + _PLANAR + _UNIFORM,
}


def sampled_seconds(plan: Plan, per_task: Array, seconds: float) -> tuple[float, float]:
    """The CPU time of all tasks, and the share of it that is in the families which were measured.

    Families are drawn without replacement, in proportion to their estimates `per_task`, until `seconds` are spent.
    The others are taken to deviate from their estimates as the measured ones do. Any time left goes to more drops.
    """
    groups = families(plan, np.flatnonzero(plan.counted).tolist())
    estimates = np.array([per_task[group].sum() for group in groups])
    order = np.random.default_rng(0).choice(len(groups), len(groups), replace=False, p=estimates / estimates.sum())
    spent = expected = 0.0
    for count in range(len(groups) * min(plan.drops, _MOST_DROPS)):
        drop, place = divmod(count, len(groups))
        cases, start = [plan.cases[number] for number in groups[order[place]]], time.process_time()
        Computer().records(cases, plan.drops - 1 - drop)  # the trials take the first drops
        spent, expected = spent + time.process_time() - start, expected + estimates[order[place]]
        if spent > seconds:
            break
    return spent / expected * estimates.sum() * plan.drops, min(1.0, expected / estimates.sum())


def run_seconds(study: str) -> float:
    """The CPU time of `mcarzf run` from nothing, with all the processes that it starts."""
    with tempfile.TemporaryDirectory() as out:
        start = sum(os.times()[2:4])
        command = [sys.executable, "-m", "mcarzf", "run", study, "--out", out]
        subprocess.run(command, check=True, capture_output=True)
        return sum(os.times()[2:4]) - start


def _slowdown_around() -> float:
    """The measured time around the tasks of a small study, over `seconds_around`."""
    plan = load_plan(_SMALL_RUN)
    sampled_seconds(plan, np.ones(len(plan.cases)), 0)  # this loads what the tasks need
    tasks, _ = sampled_seconds(plan, np.ones(len(plan.cases)), _SAMPLE_SECONDS)
    return (run_seconds(_SMALL_RUN) - tasks) / seconds_around(plan, plan.total)


def _studies(folder: Path) -> dict[str, str]:
    """The argument of `mcarzf run` for each title. A file called `network` is only the base of other studies."""
    studies = {name: name for name in shipped.studies() if not name.endswith("/network")}
    np.save(folder / "samples.npy", np.random.default_rng(0).standard_normal((16, 100, 4, 16, 64)).view(complex))
    for number, (title, text) in enumerate(MODELS.items()):
        path = folder / f"model-{number}.yaml"
        path.write_text(text)
        studies[f"model: {title}"] = str(path)
    return studies


def _summary(title: str, ratios: dict[str, float]) -> str:
    outside = [f"{name} ({ratio:.2f})" for name, ratio in ratios.items() if not 1 / _TOLERANCE <= ratio <= _TOLERANCE]
    return (
        f"  {title}: {len(ratios) - len(outside)} of {len(ratios)} within {_TOLERANCE}×, "
        f"from {min(ratios.values()):.2f} to {max(ratios.values()):.2f}; outside: {', '.join(outside) or 'none'}"
    )


def compare(
    only: Sequence[str] = (), without: Sequence[str] = (), seconds: float = _SAMPLE_SECONDS, whole: bool = False
) -> None:
    print("\nThe estimate of plan, over the measured CPU time")
    totals, of_tasks = {}, {}
    with tempfile.TemporaryDirectory() as folder:
        studies = _studies(Path(folder))
        titles = [title for title in studies if _matches(title, only or ["*"]) and not _matches(title, without)]
        if not titles:
            sys.exit("no study has such a name: `mcarzf list` shows them, and those of the models start with 'model:'")
        slowdown = 1.0 if whole else _slowdown_around()
        for title in titles:
            plan = load_plan(studies[title])
            index, start = Index.scan(Path(folder) / "nothing", plan), time.process_time()
            ahead = forecast(plan, index)
            trials, detail = time.process_time() - start, ""
            if whole:
                total = run_seconds(studies[title])
            else:
                tasks, share = sampled_seconds(plan, ahead.per_task, seconds)
                total, of_tasks[title] = tasks + slowdown * seconds_around(plan, plan.total), ahead.tasks / tasks
                detail = f"; the tasks alone {of_tasks[title]:.2f} of {tasks:.1f} s, from {share:.0%} of a drop"
            totals[title] = (ahead.tasks + ahead.around) / total
            print(f"  {title}: {totals[title]:.2f} of {total:.0f} s{detail}; trials {trials:.1f} s", flush=True)
    if of_tasks:
        print(_summary("The tasks alone", of_tasks))
    print(_summary("The total", totals))


def _matches(title: str, patterns: Sequence[str]) -> bool:
    return any(fnmatchcase(title, pattern) for pattern in patterns)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("only", metavar="PATTERN", nargs="*")
    parser.add_argument("--except", dest="without", metavar="PATTERN", nargs="+", default=[])
    parser.add_argument("--seconds", type=float, default=_SAMPLE_SECONDS, help="of the sample of each study's tasks")
    parser.add_argument("--whole", action="store_true", help="measure each study by running it")
    arguments = parser.parse_args()
    tune_process()
    load_kernels()
    compare(**vars(arguments))
