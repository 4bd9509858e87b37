"""How the CPU time of similar tasks grows with their modelled time, according to the trials so far."""

import math
from statistics import fmean

import numpy as np

_LEAST_SPAN = 2.0  # the ratio of the modelled times of the two trials that give the slope
_LEAST_SLOPE = 1 / 3  # as a share of the largest trial's slowdown; it limits the effect of noise in two times


class Growth:
    """`trials` holds the measured CPU times under their modelled time. Only the ratios of modelled times matter."""

    def __init__(self) -> None:
        self.trials: dict[float, list[float]] = {}

    def add(self, modelled: float, seconds: float) -> None:
        self.trials.setdefault(modelled, []).append(seconds)

    @property
    def largest(self) -> float:
        return max(self.trials)

    def seconds(self, modelled: float) -> float:
        """The CPU time at a modelled time. It follows a power law between two trials, and a line beyond the largest."""
        if modelled > self.largest:
            return self._mean(self.largest) + self._slope() * (modelled - self.largest)
        tried = sorted(self.trials)
        slowdowns = [self._mean(each) / each for each in tried]
        return modelled * math.exp(np.interp(math.log(modelled), np.log(tried), np.log(slowdowns)))

    def _slope(self) -> float:
        """The slope at the largest trials. It leaves out the part of their time that does not grow with the size."""
        slowdown = self._mean(self.largest) / self.largest
        smaller = max((each for each in self.trials if each <= self.largest / _LEAST_SPAN), default=None)
        if smaller is None:
            return slowdown
        slope = (self._mean(self.largest) - self._mean(smaller)) / (self.largest - smaller)
        return min(max(slope, _LEAST_SLOPE * slowdown), slowdown)

    def _mean(self, modelled: float) -> float:
        return fmean(self.trials[modelled])
