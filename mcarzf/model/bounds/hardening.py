"""The hardening bound, whose receiver knows only the mean of its effective channel.

In *Massive MIMO Networks* it is Theorem 4.6 for the downlink, and for the uplink the use-and-then-forget bound. In the
cell-free book it is Theorems 5.4 and 6.1. It depends on the link moments alone, and `LinkMoments` has its SINRs.
"""

import numpy as np

from mcarzf.model.arrays import Array, ratio
from mcarzf.model.batches import WHOLE
from mcarzf.model.moments import BeamMoments, hardening_sinr


class MeanPowers:
    """Mean received powers [replicate, user] under the transmit powers `power`, summed as the moments come in.

    `self_interference` is the part of the `interference` that is the variance of the wanted signal, and
    `coherent` [user] is the part that comes from the means of other users' signals.
    """

    def __init__(self, power: Array, replicates: int) -> None:
        self.power, self.coherent = power, np.zeros(len(power))
        self.signal, self.self_interference, self.interference = np.zeros((3, replicates, len(power)))

    def add(self, part: BeamMoments) -> None:
        served, power = part.served, self.power[part.served]
        self.signal[:, served] = power * part.gain
        self.self_interference[:, served] = power * part.coupling[:, np.arange(len(served)), served]

    def sinr(self) -> Array:
        return hardening_sinr(self.signal, self.interference)

    def variables(self) -> dict[str, Array]:
        """The terms of the SINR [user], under their names in a result."""
        coherent = np.minimum(self.coherent, self.interference[WHOLE])
        return {
            "signal": self.signal[WHOLE],
            "interference": self.interference[WHOLE],
            "coherent_interference": coherent,
            "self_interference": np.minimum(self.self_interference, self.interference)[WHOLE],
        }

    def self_interference_share(self) -> Array:
        """The share of self-interference in each user's interference and noise."""
        return self.self_interference[WHOLE] / (self.interference[WHOLE] + 1)


class Uplink(MeanPowers):
    def add(self, part: BeamMoments) -> None:
        super().add(part)
        self.interference[:, part.served] = part.coupling @ self.power
        self.coherent[part.served] = np.nan if part.coherent is None else part.coherent @ self.power


class Downlink(MeanPowers):
    """`other_cells` is the interference that does not come from the user's serving base station.

    `beam_power` [user] scales an engine's beams to their transmit power, and `radiated` [bs] is what that sums to.
    """

    def __init__(self, power: Array, replicates: int, stations: int) -> None:
        super().__init__(power, replicates)
        self.radiated = np.zeros(stations)
        self.other_cells, self.beam_power = np.zeros(self.signal.shape), np.zeros(len(power))

    def add(self, part: BeamMoments) -> None:
        super().add(part)
        power = self.power[part.served]
        self.beam_power[part.served] = ratio(power, part.norm[WHOLE])
        self.radiated[part.stations] += part.share[WHOLE] @ power
        self.coherent += np.nan if part.coherent is None else power @ part.coherent
        received = power @ part.coupling
        self.interference += received
        received[:, part.served] = 0
        self.other_cells += received

    def keep_within(self, bs_limit: float) -> None:
        """Lower all powers alike if a base station is over its limit, as it may be where another has no vector."""
        factor = bs_limit / max(self.radiated.max(), bs_limit)
        self.power = self.power * factor
        received = self.signal, self.self_interference, self.interference, self.coherent
        for powers in (*received, self.radiated, self.beam_power):
            powers *= factor


def mean_powers(uplink: bool, power: Array, replicates: int, stations: int) -> MeanPowers:
    return Uplink(power, replicates) if uplink else Downlink(power, replicates, stations)
