"""The part of `make bench` on `method: asymptotic` with uncorrelated fading, whose time does not depend on N."""

from functools import partial
from typing import Any

from benchmarks.measuring import cpu_times
from mcarzf import drop, evaluate

ROUNDS = 5
ANTENNAS = (100, 10**6)
PRECODERS = ("mr", "full_pilot_zf", "partial_zf", "rzf", "mca_rzf")
_OPEN_AREA = {"layout": "random", "association": "dynamic", "pilot_count": 10, "bs_height": 0.05}
NETWORKS: dict[str, dict[str, Any]] = {
    "7 cells of 20 users": {"cells": 7, "users": 20},
    "cell-free, 100 base stations and 40 users": {"cells": 100, "total_users": 40, **_OPEN_AREA},
}


def _drop_and_evaluate(keys: dict[str, Any], antennas: int, precoder: str) -> None:
    evaluate(drop(correlation="iid", antennas=antennas, **keys), precoder, "uniform", method="asymptotic")


def compare() -> None:
    print(f"\nA drop and its evaluation by formula, with uniform power: the least CPU time of {ROUNDS} rounds")
    for title, keys in NETWORKS.items():
        for antennas in ANTENNAS:
            seconds = cpu_times({name: partial(_drop_and_evaluate, keys, antennas, name) for name in PRECODERS}, ROUNDS)
            times = ", ".join(f"{name} {1000 * value:.0f} ms" for name, value in seconds.items())
            print(f"  {title}, N = {antennas}: {times}", flush=True)
