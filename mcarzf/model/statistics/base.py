"""What both forms of a base station's statistics have in common."""

import numpy as np

from mcarzf.model.channels.bases import Basis
from mcarzf.model.trained import TrainedNetwork


class BaseStatistics:
    """`served` are the users that this base station serves. `has_gain` is 1 for those it hears at all, and else 0.

    Its vectors and matrices are in whichever `basis` is cheapest, since rates do not depend on it.
    """

    multiplicity = 1  # the antennas that each dimension stands for

    def __init__(self, trained: TrainedNetwork, bs: int, basis: Basis) -> None:
        self.trained, self.bs, self.basis, self.stations = trained, bs, basis, np.array([bs])
        self.gain, self.pilots, self.served = trained.gain[bs], trained.training.pilots, trained.served(bs)
        self.has_gain = 1.0 * (self.gain[self.served] > 0)
