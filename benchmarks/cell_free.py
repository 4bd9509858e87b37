"""The part of `make bench` on cell-free networks: against that book's code, and over the number of base stations."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import scipy.io

from benchmarks.measuring import cpu_times
from mcarzf import Network, drop, evaluate
from mcarzf.model.evaluate import evaluate_together
from mcarzf.model.limits import MOST_TOGETHER
from mcarzf.model.scheme import Scheme
from mcarzf.study.loading import load_plan

DRAWS = 300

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


def running_example(**changes: float) -> Network:
    scenario = load_plan("cell_free").cases[0].scenario
    return drop(**{k: v for k, v in scenario.essentials().items() if k != "site_distance"} | changes)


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
    """At the running example's density of base stations and users, with 16 base stations a user."""
    options = {"uplink_power_dbm": 20, "bs_power_dbm": 23, "draws": DRAWS}
    for cooperation in ("local", "central"):
        seconds = []
        for cells in (100, 200, 400):
            area = {"cells": cells, "total_users": cells * 2 // 5, "area_side": 100 * cells**0.5}
            network = running_example(association="strongest", cluster_size=16, **area)
            start = time.process_time()
            evaluate(network, power="maxmin_per_bs", beams="fixed", cooperation=cooperation, **options)
            seconds.append(time.process_time() - start)
        times = ", ".join(f"{each:.1f}" for each in seconds)
        print(f"  {cooperation}, max-min for fixed beams, 100, 200 and 400 base stations: {times} s", flush=True)
