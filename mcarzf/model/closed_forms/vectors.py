"""What a closed form gives for one base station."""

from typing import NamedTuple

import numpy as np

from mcarzf.model.arrays import Array, abs2, ratio
from mcarzf.model.hardware import LinkHardware
from mcarzf.model.moments import BeamMoments
from mcarzf.model.trained import TrainedNetwork


class VectorMoments(NamedTuple):
    """Of the vectors v of a base station's served users, as they are before any normalisation.

    Attributes:
        mean: [beam, user], E vᴴh.
        variance: [beam, user], that of vᴴh.
        per_antenna: [beam, user], E‖v ⊙ h‖², which the base station's distortion follows.
        norm: [beam], E‖v‖².
        error: [beam], E‖h − ĥ‖² of each beam's user.
    """

    mean: Array
    variance: Array
    per_antenna: Array
    norm: Array
    error: Array

    def normalised(self, trained: TrainedNetwork, bs: int, hardware: LinkHardware) -> BeamMoments:
        """At E‖v‖² = 1, and with the base station's distortion. A link without gain has no vector."""
        served = trained.served(bs)
        norm, intended = self.norm * (trained.gain[bs, served] > 0), (np.arange(len(served)), served)
        scale = ratio(1, norm)[:, None]
        mean = self.mean * np.sqrt(scale)
        coherent = abs2(mean)
        gain = coherent[intended]
        coherent[intended] = 0
        coupling, share = coherent + self.variance * scale, np.ones((1, 1, len(served)))
        moments = BeamMoments(served, gain[None], coupling[None], norm[None], np.array([bs]), share)
        moments = moments._replace(mean=mean[None]) if trained.cooperative else moments._replace(coherent=coherent)
        return hardware.at_base_stations(moments, self.per_antenna * scale)
