"""`make bench-coverage`: how often the interval of a gain is right, where the truth is known.

A user's exact copy of RZF takes the per-link path, so its minimum rate has another variance, and another bias, than
the built-in one's. Their true gain is 0. With the copy's rates times 1.05, it is 5%.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import mcarzf
from mcarzf.output.statistics import Sample, paired_gain
from mcarzf.study.cases import draw_seed


class Shares(NamedTuple):
    """Of the seeds: zero is covered; it would be without the widening; a gain of 5% shows; and it is covered."""

    covers_zero: float
    unwidened: float
    shows_gain: float
    covers_gain: float


def my_rzf(own: NDArray, uplink_snr: float) -> NDArray:
    gram = own @ own.conj().swapaxes(1, 2)
    return np.linalg.solve(gram + np.eye(own.shape[1]) / uplink_snr, own)


def samples(seed: int, draws: int, drops: int, snr_db: float) -> list[Sample]:
    """The copy's and the built-in one's, on the network of `compare.yaml` in docs/extending.md."""
    found = np.empty((2, 2, drops))
    for drop in range(drops):
        network = mcarzf.drop(drop, seed=seed, cells=3, users=4, antennas=16)
        for scheme, precoder in enumerate((my_rzf, "rzf")):
            result = mcarzf.evaluate(network, precoder, snr_db=snr_db, draws=draws, seed=draw_seed(seed, drop))
            found[scheme, :, drop] = result["min_rate"].item(), result["min_rate_bias"].item()
    return [Sample(rates, biases.mean()) for rates, biases in found]


def shares(seeds: int, draws: int, drops: int = 32, snr_db: float = 10) -> Shares:
    outcomes = []
    for seed in range(1, seeds + 1):
        copy, built_in = samples(seed, draws, drops, snr_db)
        same = paired_gain(copy, built_in)
        better = paired_gain(Sample(1.05 * copy.values, 1.05 * copy.bias), built_in)
        outcomes.append(
            (
                same.low <= 0 <= same.high,
                abs(same.mean) <= same.half_width,
                better.low > 0,
                better.low <= 5 <= better.high,
            )
        )
    return Shares(*np.mean(outcomes, axis=0).tolist())


if __name__ == "__main__":
    for draws in (50, 500):
        print(f"{draws} draws, 32 drops, 40 seeds: {shares(40, draws)}", flush=True)
