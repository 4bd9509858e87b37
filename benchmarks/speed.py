"""`make bench`: speed against the baseline, the peer and the machine's limit, and then memory."""

import argparse
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks import baseline, peer
from benchmarks.measuring import cpu_times, hardware, measured_run
from mcarzf import Network, evaluate
from mcarzf.execution.worker import tune_process
from mcarzf.model.channels import correlation
from mcarzf.model.channels.estimation import Sites
from mcarzf.model.channels.geometry import Lattice
from mcarzf.model.equivalents.equivalent import Equivalent
from mcarzf.model.limits import KEPT_SITE_BYTES
from mcarzf.model.power.joint import JointDesigner
from mcarzf.model.precoders import Beams, PrecoderSettings

L, K, N, DRAWS, SNR_DB = 7, 20, 60, 500, 10.0
SNR = 10 ** (SNR_DB / 10)


def scene(per_link: bool, cells: int = L, users: int = K, antennas: int = N) -> tuple[NDArray, NDArray]:
    """A drop of the letter's geometry, with its correlation or with local scattering of 20°."""
    lattice = Lattice("hexagonal", cells, np.sqrt(3), 0.2)
    positions = lattice.drop_users(np.arange(cells).repeat(users), np.random.SeedSequence(0))
    paths = lattice.displacements(positions).reshape(cells, cells, users)
    if per_link:
        return abs(paths) ** -3.7, correlation.local_scattering(
            antennas, np.angle(paths), np.radians(20), "gaussian"
        ).copy()
    return abs(paths) ** -3.7, correlation.ula(antennas).copy()


def algorithm_1(network: Network) -> None:
    equivalent = Equivalent(Sites(network, SNR, KEPT_SITE_BYTES), "pilot_aware")
    beams = Beams(PrecoderSettings(), np.full(L * K, SNR), np.ones(L))
    JointDesigner(equivalent, beams, network.serving, SNR).maxmin(10, 0.01)


def operations(per_link: bool, n: int) -> float:
    """Real floating-point operations of our products and factorisations, as we call them."""
    if not per_link:  # Gram matrix, Cholesky factor and its inverse, W, WX
        return L * DRAWS * (4 * K * K * n + 8 * K**3 / 3 + 8 * K**3 + 8 * K * K * n)
    # Estimates, the matrix of (12), its Cholesky factor, the solve, products with the estimates, E[vvᴴ]
    draw = 4 * L * K * n * n + 4 * L * K * n * n + 4 * n**3 / 3 + 8 * K * n * n + 8 * L * K * K * n + 4 * K * n * n
    return L * (DRAWS * draw + 6 * L * K * n**3 + 16 * L * K * K * n * n)  # with estimation, and traces with Δ


def equal_draws(per_link: bool) -> float:
    gain, matrices = scene(per_link)
    network, square = Network(gain, matrices), np.random.default_rng(0).standard_normal((1000, 1000))
    n = N if per_link else len(network.correlations.spectrum)
    ours = partial(evaluate, network, "mca_rzf", "uniform", snr_db=SNR_DB)
    times = cpu_times(
        {
            "baseline": partial(baseline.rates, gain, matrices, SNR, DRAWS, 0),
            "ours": partial(ours, draws=DRAWS),
            "algorithm": partial(algorithm_1, network),
            "product": lambda: square @ square,
            "random": partial(np.random.Generator(np.random.SFC64(0)).standard_normal, 2 * DRAWS * K * n),
        },
        rounds=7,
    )
    longer = cpu_times({"once": partial(ours, draws=DRAWS), "tenfold": partial(ours, draws=10 * DRAWS)}, rounds=3)
    rate = 2e9 / times["product"]
    limit = operations(per_link, n) / rate + times["random"]
    print(f"\n{'Per-link covariances' if per_link else 'Shared correlation'}, MCA-RZF, equal draws")
    print(
        f"  baseline {times['baseline']:.2f} s, ours {times['ours']:.3f} s: "
        f"{times['baseline'] / times['ours']:.1f}× faster"
    )
    print(f"  limit {limit:.3f} s at {rate / 1e9:.0f} GFLOP/s: ours is {times['ours'] / limit:.2f}× the limit")
    print(
        f"  Algorithm 1 with downlink powers {times['algorithm']:.3f} s: "
        f"{times['algorithm'] / times['ours']:.2f} evaluations"
    )
    print(f"  ten times the draws: {longer['tenfold'] / longer['once']:.1f}× the time", flush=True)
    return times["baseline"] / times["ours"]


def equal_error(per_link: bool, speed_up: float, snrs_db: list[float]) -> None:
    """Time to equal error is time × variance; the variance is of each user's rate between seeds, averaged."""
    gain, matrices = scene(per_link)
    network = Network(gain, matrices)
    for snr_db in snrs_db:
        for power in ("uniform", "maxmin"):
            runs = [
                evaluate(network, "mca_rzf", power, snr_db=snr_db, draws=DRAWS, seed=seed)
                for seed in range(12 if per_link else 48)
            ]
            powers = runs[0].power.values, runs[0].uplink_power.values
            theirs = [baseline.rates(gain, matrices, 10 ** (snr_db / 10), DRAWS, seed, *powers) for seed in range(12)]
            errors = [np.sqrt(np.var(rates, axis=0, ddof=1).mean()) for rates in (theirs, [run.rate for run in runs])]
            print(
                f"  equal standard error, {power} power, {snr_db:g} dB: baseline {errors[0]:.4f}, ours {errors[1]:.4f} "
                f"bit/s/Hz: {speed_up * (errors[0] / errors[1]) ** 2:.0f}× faster",
                flush=True,
            )


def against_the_peer(book: Path, per_link: bool) -> None:
    gain, matrices = scene(per_link)
    seconds, theirs = peer.run(book, gain, matrices, SNR, DRAWS)
    options = {"snr_db": SNR_DB, "training_snr_db": SNR_DB + 10 * np.log10(K), "draws": DRAWS}

    def ours() -> dict[str, NDArray]:
        network = Network(gain, matrices)
        return {name: evaluate(network, name, "uniform", **options).rate.values for name in theirs}

    our_seconds = cpu_times({"ours": ours}, rounds=3)["ours"]
    means = ", ".join(f"{name} {theirs[name].mean():.3f} / {rates.mean():.3f}" for name, rates in ours().items())
    print(f"  MR, RZF and MCA-RZF: peer {seconds:.1f} s, ours {our_seconds:.2f} s: {seconds / our_seconds:.0f}× faster")
    print(f"  mean rates, peer / ours: {means}", flush=True)


def peak_megabytes(size: str, draws: int) -> float:
    """Of a fresh process that evaluates Max-Min MCA-RZF once."""
    code = f"from benchmarks.speed import *; evaluate(Network(*scene({size})), draws={draws})\n"
    code += "print(next(line for line in open('/proc/self/status') if 'VmHWM' in line).split()[1])"
    return int(subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout) * 1024 / 1e6


def memory_and_whole_runs() -> None:
    print("\nPeak memory")
    print(f"  shared correlation, L = 19, K = 64, N = 1024: {peak_megabytes('False, 19, 64, 1024', DRAWS):.0f} MB")
    for name, per_link in (("shared", False), ("per-link", True)):
        once, tenfold = (peak_megabytes(str(per_link), draws) for draws in (DRAWS, 10 * DRAWS))
        print(f"  {name}, {DRAWS} and {10 * DRAWS} draws: {once:.0f} and {tenfold:.0f} MB", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        run = measured_run("textbook", Path(folder) / "a", "--set", "drops=1", "--set", "sweeps.antennas.antennas=100")
        print(f"  a worker of `textbook` at N = 100: {run.worker_bytes / 1e6:.0f} MB", flush=True)
        run = measured_run("paper", Path(folder) / "b", "--workers", "2")
    print(f"\n`paper` on two workers: {run.seconds:.0f} s, {run.worker_bytes / 1e6:.0f} MB a worker")
    busy = [50 * run.task_seconds / seconds for seconds in (run.cluster_seconds, run.seconds)]
    print(f"  workers busy {busy[0]:.0f}% of the cluster's life, and {busy[1]:.0f}% of the whole command")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--book", type=Path, help="a copy of github.com/emilbjornson/massivemimobook; needs Octave")
    book = parser.parse_args().book
    tune_process()  # one BLAS thread and a worker's allocator, for every contender
    print(f"{hardware()}\nL = {L}, K = {K}, N = {N}, {DRAWS} draws, {SNR_DB:g} dB; CPU time on one core")
    for per_link in (False, True):
        speed_up = equal_draws(per_link)
        if book:
            against_the_peer(book, per_link)
        equal_error(per_link, speed_up, [SNR_DB] if per_link else [SNR_DB, 20.0])
    memory_and_whole_runs()


if __name__ == "__main__":
    main()
