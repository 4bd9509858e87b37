"""The part of `make bench` on cell-free networks: against a release and that book's code, and at ten times the size."""

import os
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from benchmarks.measuring import cpu_times
from benchmarks.releases import Contender
from mcarzf import Network, drop, evaluate
from mcarzf.model.evaluate import evaluate_together
from mcarzf.model.limits import MOST_TOGETHER
from mcarzf.model.scheme import Scheme
from mcarzf.study.loading import load_plan

DRAWS, FEW_DRAWS, MANY_DRAWS = 300, 32, 512

_DOWNLINK = {"bs_power_dbm": 23.01, "uplink_power_dbm": 20, "coherence_block": 200}
_UPLINK = {"link": "uplink", "power": "uniform", "uplink_power_dbm": 20, "coherence_block": 200}
_CENTRAL, _FRACTIONAL = {"cooperation": "central"}, _DOWNLINK | {"power": "fractional"}
_FIXED_POWERS = {
    "Central MMSE": ("mca_rzf", _FRACTIONAL | _CENTRAL),
    "Local L-MMSE": ("mca_rzf", _FRACTIONAL),
    "Local MR": ("mr", _FRACTIONAL),
    "Uplink MMSE": ("mca_rzf", _UPLINK | _CENTRAL | {"bound": "ergodic"}),
    "Uplink L-MMSE": ("mca_rzf", _UPLINK),
    "Uplink MR": ("mr", _UPLINK | {"weights": "partial"}),
    "Uplink small cells": ("mca_rzf", _UPLINK | {"bound": "ergodic"}),
}
_SCALABLE = {"local LP-MMSE": _FRACTIONAL, "central P-MMSE": _FRACTIONAL | _CENTRAL}

_CALLS = """
function y = db2pow(x), y = 10 .^ (x / 10); end
addpath(getenv('BOOK')); L = 100; K = 40; N = 4; pilots = 10; p = 100; limit = 200; start = cputime();
[gain_db, R, pilot, D, D_small] = generateSetup(L, K, N, pilots, 1, 1, pi / 12, pi / 12);
setup = cputime() - start; start = cputime();
[Hhat, H, B, C] = functionChannelEstimates(R, draws, L, K, N, pilots, pilot, p);
up = cell(1, 16); down = cell(1, 10); root = D .* 10 .^ (gain_db / 20); split = limit * root ./ sum(root, 2);
[up{:}] = functionComputeSE_uplink(Hhat, H, D, D_small, B, C, 200, pilots, draws, N, K, L, p, R, pilot);
[down{:}] = functionComputeSE_downlink(Hhat, H, D, B, C, 200, pilots, draws, N, K, L, p, R, pilot, ...
    split, gain_db, limit);
rates = cputime() - start; means = cellfun(@mean, [up([1:10, 15]), down(1:6)]);
save('-v7', 'out.mat', 'setup', 'rates', 'means', 'R', 'pilot', 'D');
"""


def _book_schemes() -> list[dict[str, object]]:
    """In the order of the book's outputs, without those for a receiver that knows the true channels."""
    up, local = {"link": "uplink", "power": "uniform"}, ("mca_rzf", "p_mmse", "mr")
    central = [{"precoder": name, "cooperation": "central"} for name in ("mca_rzf", "p_mmse", "rzf", "mr")]
    weights = [*zip(local, ("optimal", "partial", "partial"), strict=True), *((name, "equal") for name in local)]
    schemes = [up | each | {"bound": "ergodic"} for each in central]
    schemes += [up | {"precoder": name, "weights": rule} for name, rule in weights]
    return [*schemes, up | {"bound": "ergodic"}, *central[:3], *({"precoder": name} for name in local)]


def _drop_keys() -> dict[str, Any]:
    scenario = load_plan("cell_free").cases[0].scenario
    return {k: v for k, v in scenario.essentials().items() if k != "site_distance"}


def running_example(**changes: float) -> Network:
    return drop(**_drop_keys() | changes)


def fixed_powers(both: list[Contender]) -> None:
    """The schemes of `cell_free` that have fixed powers, on its first drop and equal draws."""
    total = np.zeros(2)
    for each in both:
        each.evaluate(_drop_keys(), "mr", draws=16, **_FRACTIONAL)  # loads the kernels
    for title, (precoder, options) in _FIXED_POWERS.items():
        scene = _drop_keys() | ({"association": "strongest"} if "small cells" in title else {})
        rounds = [[each.evaluate(scene, precoder, draws=DRAWS, **options) for each in both] for _ in range(2)]
        (old, old_square, _), (new, new_square, _) = np.min(rounds, axis=0)
        total += old, new
        print(
            f"  {title}: release {old:.2f} s, now {new:.2f} s: {old / new:.1f}× "
            f"(standard error {old_square**0.5:.4f}, now {new_square**0.5:.4f})",
            flush=True,
        )
    print(f"  all seven: release {total[0]:.1f} s, now {total[1]:.1f} s: {total[0] / total[1]:.1f}×", flush=True)


def optima(both: list[Contender], seeds: int = 3) -> None:
    """The release on 300 draws against this checkout on 32. The errors are against this checkout on 512."""
    (release, checkout), scene = both, _drop_keys()
    for each in both:
        each.evaluate(scene, "mr", draws=16, **_FRACTIONAL)
    for cooperation in ("local", "central"):
        options = _DOWNLINK | {"power": "maxmin_per_bs", "cooperation": cooperation}
        *_, truth = checkout.evaluate(scene, "mca_rzf", draws=MANY_DRAWS, seed=seeds, **options)
        old, _, old_rate = release.evaluate(scene, "mca_rzf", draws=DRAWS, **options)
        found = np.array(
            [checkout.evaluate(scene, "mca_rzf", draws=FEW_DRAWS, seed=n, **options) for n in range(seeds)]
        )
        new, errors = found[:, 0].mean(), ", ".join(f"{rate / truth - 1:+.1%}" for rate in found[:, 2])
        print(
            f"  {cooperation} optimum: release {old:.1f} s, now {new:.2f} s: {old / new:.1f}× "
            f"(error of the minimum rate {old_rate / truth - 1:+.1%}, now {errors})",
            flush=True,
        )


def against_the_book(code: Path) -> None:
    """Both compute the rates of the book's own drop. Each makes a drop with its correlations, too."""
    code = code / "code" if (code / "code").is_dir() else code
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"BOOK": str(code.resolve()), "OPENBLAS_NUM_THREADS": "1"}
        command = ["octave-cli", "--eval", f"draws = {DRAWS};{_CALLS}"]
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        theirs = scipy.io.loadmat(Path(folder) / "out.mat", squeeze_me=True)
    matrices, pilot = theirs["R"].transpose(2, 3, 0, 1), theirs["pilot"] - 1
    budget = {"snr_db": 10 * np.log10(500), "uplink_snr_db": 20, "training_snr_db": 30, "coherence_block": 200}
    schemes, means = [Scheme(draws=DRAWS, **budget, **each) for each in _book_schemes()], np.zeros(17)

    def rates() -> None:
        network = Network(np.ones(matrices.shape[:2]), matrices, serving=theirs["D"] > 0, pilot=pilot)
        order = sorted((n for n in range(17) if n != 10), key=lambda n: (schemes[n].cooperation, schemes[n].precoder))
        batches = [(network, order[first : first + MOST_TOGETHER]) for first in range(0, 16, MOST_TOGETHER)]
        for each, numbers in [*batches, (Network(network.gain, network.correlations, pilot=pilot), [10])]:
            results = evaluate_together(each, [schemes[n] for n in numbers])
            means[numbers] = [result["rate"].values.mean() for result in results]

    ours = cpu_times({"rates": rates, "setup": lambda: running_example().covariances}, rounds=3)
    for part, title in (("setup", "a drop with its correlations"), ("rates", "17 schemes")):
        print(f"  {title}: the book {theirs[part]:.0f} s, ours {ours[part]:.2f} s: {theirs[part] / ours[part]:.0f}×")
    print(f"  both: {(theirs['setup'] + theirs['rates']) / sum(ours.values()):.0f}×")
    print(f"  ours over their mean rates: {np.round(means / theirs['means'], 3).tolist()}", flush=True)


def growth() -> None:
    """The scalable schemes on the running example, and on ten times its area, base stations and users."""
    networks = [running_example(), running_example(cells=1000, total_users=400, area_side=1000 * 10**0.5)]
    evaluate(networks[0], "mr", draws=16, **_FRACTIONAL)
    for title, options in _SCALABLE.items():
        per_link = []
        for network in networks:
            start = time.process_time()
            evaluate(network, "p_mmse", draws=FEW_DRAWS, **options)
            per_link.append(1e3 * (time.process_time() - start) / network.serving.sum())
        small, large = per_link
        print(
            f"  {title}, {FEW_DRAWS} draws: {small:.2f} ms a served link with 100 base stations, "
            f"{large:.2f} ms with 1,000: {large / small:.1f}×",
            flush=True,
        )
