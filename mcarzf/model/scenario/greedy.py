"""The greedy pilot assignment of Ngo et al. (2017), "Cell-free massive MIMO versus small cells".

It judges users by their SINR in that paper's network: all base stations serve all users with one antenna, MR and full
power. β [bs, user] are the gains, γ the variances of their estimates, and `noise` is the inverse of the transmit SNR.
"""

from collections.abc import Callable

import numpy as np

from mcarzf.machine import require_memory
from mcarzf.model.arrays import Array, ratio

# The SINRs [user], from β, γ, whether two different users share a pilot [user, user], and the noise.
Sinr = Callable[[Array, Array, Array, float], Array]


def downlink_sinr(gain: Array, variance: Array, sharing: Array, noise: float) -> Array:
    """(Σ_l √η_l·γ_lk)² / (Σ_{i shares} (Σ_l √η_l·γ_li·β_lk/β_li)² + Σ_l β_lk + noise), with η_l = 1/Σ_k γ_lk."""
    amplitude = np.sqrt(ratio(1, variance.sum(axis=1, keepdims=True)))
    coherent = ((amplitude * ratio(variance, gain)).T @ gain) ** 2  # [beam, user]
    return ratio(coherent.diagonal(), (sharing * coherent).sum(axis=0) + gain.sum(axis=0) + noise)


def uplink_sinr(gain: Array, variance: Array, sharing: Array, noise: float) -> Array:
    """(Σ_l γ_lk)² / (Σ_{i shares} (Σ_l γ_lk·β_li/β_lk)² + Σ_l γ_lk·(Σ_i β_li + noise))."""
    coherent = (ratio(variance, gain).T @ gain) ** 2  # [beam, user]
    return ratio(coherent.diagonal(), (sharing * coherent).sum(axis=1) + (gain.sum(axis=1) + noise) @ variance)


def greedy_pilots(gain: Array, start: Array, pilot_count: int, sinr: Sinr, noise: float, steps: int) -> Array:
    """In each step, the weakest user takes the pilot whose other users have the least gain at all base stations."""
    require_memory(32 * len(start) ** 2, "the greedy pilot assignment")
    pilot, total_gain = start.copy(), gain.sum(axis=0)
    for _ in range(steps):
        same = pilot[:, None] == pilot
        variance = gain * ratio(gain, gain @ same + noise / pilot_count)
        sinrs = sinr(gain, variance, same & ~np.eye(len(pilot), dtype=bool), noise)
        weakest = np.where(total_gain > 0, sinrs, np.inf).argmin()  # no pilot helps a user without any link
        others = np.arange(len(pilot)) != weakest
        contamination = np.bincount(pilot[others], total_gain[others], pilot_count)
        if contamination[pilot[weakest]] == contamination.min():  # all further steps would be this one again
            break
        pilot[weakest] = contamination.argmin()
    return pilot
