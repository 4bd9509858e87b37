"""`make bench-solvers`: each power optimiser against CVXPY, for agreement on small networks and for time on a big one.

Both sides start from the same moments, so only the optimisers are compared. CVXPY's time includes its translation of
the problem, as a user's would.
"""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import cvxpy
import numpy as np

from benchmarks.cell_free import running_example
from benchmarks.convex import PerLink, PerUser, Solution, mean_rate
from benchmarks.measuring import cpu_times, hardware
from mcarzf import Network, drop
from mcarzf.blas import one_thread
from mcarzf.model.arrays import Array
from mcarzf.model.evaluate import evaluations
from mcarzf.model.moments import reverse
from mcarzf.model.power.goals import Limit
from mcarzf.model.power.joint import FROM_STATISTICS, JointDesigner, Model
from mcarzf.model.power.problem import Problem, beams_at_full_power
from mcarzf.model.scheme import Scheme

LEAST_SPEEDUP = 20
LARGEST_SHORTFALL = 2e-3  # of ours; the designs with a power for each link stop within 0.1% in SINR

_BUDGET = {"uplink_power_dbm": 20, "bs_power_dbm": 23, "coherence_block": 200, "normalization": "average", "draws": 64}
_SMALL = {"layout": "random", "cells": 9, "total_users": 6, "antennas": 2, "area_side": 900, "pilot_count": 3}
_SMALL |= {"reference_gain_db": -30.5, "pathloss_exponent": 3.67, "bs_height": 10, "association": "dynamic"}
_MAXMIN = {"sum": "maxmin_sum", "per_bs": "maxmin_per_bs", "per_user": "maxmin"}
_RULES = [("maxmin", None), ("min_power", None), ("max_product", None), ("fair", 1.0), ("fair", 0.0)]
_TARGET = 0.95  # of the max-min SINR, so that the limits matter
_PATIENCE = 30  # times our time, after which CVXPY's sequence with a power for each link is stopped


class Contest(NamedTuple):
    """`worth` is the objective, which is the better the larger it is. `theirs` may stop after so many seconds."""

    name: str
    ours: Callable[[], Solution]
    theirs: Callable[[float], Solution]
    worth: Callable[[Solution], float]


class Optimisers:
    """Ours and CVXPY's on the LP-MMSE vectors of a network. With `weights`, each link has an amplitude of its own."""

    def __init__(self, network: Network, limit: str, weights: str | None) -> None:
        link = "uplink" if limit == "per_user" else "downlink"
        scheme = Scheme("p_mmse", _MAXMIN[limit], link=link, weights=weights or "optimal", **_BUDGET)
        with evaluations(network, [scheme]) as (evaluation,):
            self._scheme, source = evaluation._scheme, evaluation._source
        self._network, self._snrs, self._weights = network, self._scheme.snrs(network.pilot_count), weights
        self._beams, self._limit = (
            beams_at_full_power(self._scheme, network, self._snrs),
            Limit(limit, self._snrs.limit),
        )
        self._parts, self._moments = source._whole(self._beams), source.moments(self._beams)
        self._by_weights = source.moments_by_weights(self._beams)

    def contests(self) -> Iterator[Contest]:
        target = _TARGET * self._ours(self._scheme).sinr.min()
        rate = self._scheme.data_share(self._network.pilot_count) * np.log2(1 + target)
        limit = "per_bs" if self._limit.on == "per_bs" else "sum"
        for rule, alpha in _RULES:
            power = self._scheme.power if rule == "maxmin" else rule
            scheme = replace(self._scheme, power=power, alpha=alpha or 0, target_rate=rate, power_limit=limit)
            name = f"{power}{'' if alpha is None else f', α = {alpha:g}'}; {self._limit.on}"
            name += f"; weights {self._weights}" if self._weights else ""
            theirs, worth = partial(self._theirs, rule, alpha, target), partial(_worth, rule, alpha)
            yield Contest(name, partial(self._ours, scheme), theirs, worth)

    def _ours(self, scheme: Scheme) -> Solution:
        moments = self._moments
        if self._weights:
            start = replace(self._beams, uplink_power=np.full(len(moments.gain), self._limit.snr))
            model = Model(self._by_weights, _unused)
            designer = JointDesigner(model, FROM_STATISTICS, start, self._network.serving, self._limit.snr, False)
            design = scheme.rule.design(designer, scheme)
            moments = self._by_weights(design.beams)
        else:
            design = scheme.rule.allocate(
                Problem(scheme, self._network, self._snrs, self._beams, lambda _: moments, _unused)
            )
        assert (self._limit.matrix(moments) @ design.power).max() <= 1 + 1e-9
        return Solution(scheme.sinr(moments, design.power), design.power.sum(), design.converged)

    def _theirs(self, rule: str, alpha: float | None, target: float, seconds: float) -> Solution:
        if self._weights:
            links = PerLink(self._parts, len(self._network.serving), self._limit.snr, self._weights == "joint")
            if rule == "min_power":
                return links.min_power(target)
            return links.maxmin(seconds) if rule == "maxmin" else links.best_utility(alpha, seconds)
        link = reverse(self._moments) if self._scheme.uplink else self._moments
        users = PerUser(link, self._limit.matrix(link), self._limit.snr)
        arguments = {"min_power": [target], "fair": [alpha, np.inf]}
        return getattr(users, rule)(*arguments.get(rule, []))


def _unused(*_: object) -> Array:
    raise AssertionError("no rule of this benchmark asks for it")


def _worth(rule: str, alpha: float | None, found: Solution) -> float:
    if rule == "fair":
        return mean_rate(found.sinr, alpha)
    objectives = {"maxmin": found.sinr.min(), "min_power": 1 / found.total_power}
    return float(objectives.get(rule, np.exp(np.log(found.sinr).mean())))


def _contests(network: Network, weights: list[str]) -> Iterator[Contest]:
    for limit, rule in [*((limit, None) for limit in _MAXMIN), *(("per_bs", rule) for rule in weights)]:
        yield from Optimisers(network, limit, rule).contests()


def agreement(drops: int) -> bool:
    print(f"Ours over CVXPY's objective, less 1, on {drops} networks of 9 base stations and 6 users: least, largest")
    ahead: dict[str, list[float]] = {}
    for index in range(drops):
        for name, ours, theirs, worth in _contests(drop(index, **_SMALL), ["nonnegative", "joint"]):
            ahead.setdefault(name, []).append(worth(ours()) / worth(theirs(np.inf)) - 1)
    for name, values in ahead.items():
        print(f"  {name:50} {min(values):+.0e}  {max(values):+.0e}", flush=True)
    return min(map(min, ahead.values())) >= -LARGEST_SHORTFALL


def speed() -> bool:
    print("CPU time on the cell-free book's network (100 base stations of 4 antennas, 40 users), and the same ratio")
    speedups = []
    for name, ours, theirs, worth in _contests(running_example(), ["nonnegative"]):
        ours_seconds, start = cpu_times({"ours": ours}, rounds=3)["ours"], time.process_time()
        other = theirs(_PATIENCE * ours_seconds)
        theirs_seconds = time.process_time() - start
        speedups.append(theirs_seconds / ours_seconds)
        print(
            f"  {name:50} ours {1e3 * ours_seconds:7.2f} ms, CVXPY {1e3 * theirs_seconds:6.0f} ms: {speedups[-1]:4.0f}×"
            f"  {worth(ours()) / worth(other) - 1:+.0e}{'' if other.finished else '  (CVXPY stopped unfinished)'}",
            flush=True,
        )
    return min(speedups) >= LEAST_SPEEDUP


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["agreement", "speed"])
    parser.add_argument("--drops", type=int, default=3, help="small networks")
    arguments = parser.parse_args()
    print(f"{hardware()}, CVXPY {cvxpy.__version__} with Clarabel")
    warnings.filterwarnings("ignore", "Solution may be inaccurate")  # its SINRs are computed anew from its powers
    parts = {"agreement": partial(agreement, arguments.drops), "speed": speed}
    with one_thread():
        missed = [name for name, part in parts.items() if arguments.only in (None, name) and not part()]
    if missed:
        raise SystemExit(f"missed: {', '.join(missed)}")


if __name__ == "__main__":
    main()
