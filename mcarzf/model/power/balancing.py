"""Max-min power control for fixed precoders: a Perron eigenvector problem."""

from dataclasses import dataclass

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.moments import LinkMoments

_TOLERANCE = 1e-10
_MAX_STEPS = 200


@dataclass(frozen=True)
class Allocation:
    """Powers [link], and how the iteration that found them ended."""

    power: Array
    iterations: int
    converged: bool


def balance(moments: LinkMoments, group_size: int, mean_power: float, noise: Array | float = 1.0) -> Allocation:
    """Maximise the least downlink SINR, where each run of `group_size` users may spend `mean_power` on average.

    The groups are the whole network for problem (6), the cells for per-BS limits, or single users for the
    limit that iteration (14) keeps. At the optimum all SINRs are equal and the worst group's limit wᵀp ≤ 1 is
    tight, so p is the Perron vector of diag(1/gain)·(Aᵀ + noise·wᵀ). Each step is Noda's inverse iteration
    for the group that is tightest now: it keeps p positive and converges quadratically.
    """
    power = np.full(len(moments.gain), mean_power)
    for iteration in range(1, _MAX_STEPS + 1):
        group_mean = power.reshape(-1, group_size).mean(axis=1)
        power = power * (mean_power / group_mean.max())
        worst = slice(group_mean.argmax() * group_size, (group_mean.argmax() + 1) * group_size)
        matrix = moments.coupling.T * power
        matrix[:, worst] += np.reshape(noise, (-1, 1)) * power[worst] / (group_size * mean_power)
        matrix /= (power * moments.gain)[:, None]
        inverse_sinr = matrix.sum(axis=1)
        if np.ptp(inverse_sinr) <= _TOLERANCE * inverse_sinr.max():
            return Allocation(power, iteration, True)
        shift = inverse_sinr.max() * (1 + _TOLERANCE / 100)
        step = np.linalg.solve(shift * np.eye(len(power)) - matrix, inverse_sinr)
        power = power * np.maximum(step / step.max(), 1e-30)
    return Allocation(power * (mean_power / power.reshape(-1, group_size).mean(axis=1).max()), _MAX_STEPS, False)
