"""The rates that a design reaches on the scoring draws, with their standard errors."""

from typing import NamedTuple

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.channels.estimation import Site
from mcarzf.model.moments import spectral_efficiency
from mcarzf.model.power.joint import Design
from mcarzf.model.sampling.batches import QUARTERS, WHOLE, standard_error
from mcarzf.model.sampling.estimation_bound import EstimationBound
from mcarzf.model.sampling.monte_carlo import MonteCarlo, Request
from mcarzf.model.sampling.requests import Downlink
from mcarzf.model.sampling.sampler import Observer, SiteMoments
from mcarzf.model.scheme import Scheme


class Score(NamedTuple):
    """[user], before the pre-log; and two numbers that `mcarzf.model.variables` explains."""

    sinr: Array
    rate: Array
    error: Array
    min_rate_bias: float = 0.0
    fluctuating_share: float = 0.0


class Scoring(Request):
    """Once `monte_carlo` has served it, `finish` gives the score."""

    def __init__(self, monte_carlo: MonteCarlo, scheme: Scheme, design: Design, snr: float) -> None:
        self.monte_carlo, self.beams, self.snr, self._scheme = monte_carlo, design.beams, snr, scheme
        replicates = monte_carlo.batches.replicates
        self._downlink = self._rough = Downlink(design.power, replicates)
        if design.rough_power is not None:
            self._rough = Downlink(design.rough_power, replicates)
        self._estimation = None if scheme.bound == "hardening" else EstimationBound(monte_carlo, self, self._downlink)

    def observer(self, site: Site) -> Observer | None:
        return None if self._estimation is None else self._estimation.recorder(site)

    def add(self, moments: SiteMoments) -> None:
        for downlink in {self._downlink, self._rough}:
            downlink.add(moments)

    def finish(self) -> Score:
        scheme, sinr = self._scheme, self._downlink.sinr()
        rate = hardening = spectral_efficiency(sinr)
        if self._estimation is not None:
            assert scheme.coherence_block is not None
            estimated = self._estimation.rate(scheme.coherence_block - self.monte_carlo.sites.network.pilot_count)
            rate = np.where(scheme.bound == "estimation" or estimated[WHOLE] > rate[WHOLE], estimated, rate)
        # The least of noisy rates reads low by about c/√draws. So a quarter of the draws lowers it by as much again.
        quarters = (rate + spectral_efficiency(self._rough.sinr()) - hardening)[QUARTERS]
        bias = max(0.0, rate[WHOLE].min() - quarters.min(axis=1).mean())
        fluctuating = (self._downlink.own_beam_share() > 0.5).mean()
        return Score(sinr[WHOLE], rate[WHOLE], standard_error(rate), bias, fluctuating)
