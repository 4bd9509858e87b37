"""The uplink rate of a base station that decodes with what it knows of the channels:

E log₂(1 + p_k|vᴴĝ_k|² / (Σ_{i≠k} p_i|vᴴĝ_i|² + vᴴ(Σ p_iΔ_i + I)v))
"""

from functools import cache

import numpy as np

from mcarzf.model.arrays import Array, ratio
from mcarzf.model.limits import LANES
from mcarzf.model.moments import spectral_efficiency
from mcarzf.model.sampling.batches import Batches
from mcarzf.model.sampling.sampler import Formed, Observer, Sampler, Served


class ErgodicBound:
    def __init__(self, batches: Batches, power: Array) -> None:
        self._batches, self._power, self._sums = batches, power, np.zeros((len(power), LANES))

    def recorder(self, site: Served) -> Observer:
        self._sums[site.own] = 0
        receiver_of = cache(lambda sampler: sampler.uplink(self._power))

        def record(sampler: Sampler, formed: Formed, weight: Array) -> None:
            wanted, unwanted = receiver_of(sampler)(formed)
            counts = sampler.receiver.white.present * site.audible[:, None]
            self._sums[site.own] += (counts * spectral_efficiency(ratio(wanted, unwanted))).sum(axis=0)

        return record

    def rate(self) -> Array:
        """[replicate, user]."""
        return self._batches.means(self._sums)
