"""The rates that a design reaches on the scoring draws, with their standard errors."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from mcarzf.model.arrays import Array, ratio
from mcarzf.model.batches import QUARTERS, WHOLE, Batches, standard_error
from mcarzf.model.bounds.base import Transmission
from mcarzf.model.bounds.hardening import Downlink, mean_powers
from mcarzf.model.bounds.table import BOUNDS
from mcarzf.model.engine import Engine, Observer, Request
from mcarzf.model.moment_sources import Sampled
from mcarzf.model.moments import BeamMoments, LinkMoments, MomentChange, joined, spectral_efficiency
from mcarzf.model.network import user_name
from mcarzf.model.power.problem import Design
from mcarzf.model.scheme import Scheme

_EQUAL = 0.02  # the relative spread within which SINRs count as equalised


class Score(NamedTuple):
    """Rates are before the pre-log. `mcarzf.model.variables` explains the rest."""

    sinr: Array
    rate: Array
    error: Array
    power: Array
    bs_power: Array | None
    min_rate_bias: float = 0.0
    fluctuating_share: float = 0.0
    received: Mapping[str, Array] = MappingProxyType({})


class Scoring(Request):
    """If it `needs_a_pass`, `engine` must run it on the scoring draws. Then `finish` gives the score."""

    def __init__(self, engine: Engine, source: Sampled, scheme: Scheme, design: Design, snr: float) -> None:
        self.engine, self.beams, self.snr = engine, source.with_weights(design.beams), snr
        self.draws, self._scheme, self._design = source.scoring_draws, scheme, design
        replicates, (stations, users) = Batches(self.draws.size).replicates, engine.trained.gain.shape
        self._bs_limit = snr * users / stations if scheme.cooperative and scheme.rule.limits_each_bs else None
        self._link = mean_powers(scheme.uplink, design.power, replicates, stations)
        entry, block = BOUNDS[scheme.bound], scheme.coherence_block
        data_symbols = block and block - engine.trained.network.pilot_count
        kind, self._or_hardening = entry.links[scheme.link], entry.or_hardening
        transmission = Transmission(engine, self.draws, self.beams, snr, self._link, data_symbols)
        self._bound = None if kind is None else kind(transmission)
        self._weight_noise = source.weight_noise(self.beams)
        self._parts: list[BeamMoments] = []
        self.needs_a_pass = self._bound is not None or not source.was_scored(self.beams)
        for part in () if self.needs_a_pass else source.scored_parts(self.beams):
            self.add(part)

    def observer(self, users: Array) -> Observer | None:
        return None if self._bound is None else self._bound.observer(users)

    def add(self, moments: BeamMoments) -> None:
        self._link.add(moments)
        if self._design.common_sinr or self.beams.weights:
            self._parts.append(moments)

    def finish(self) -> Score:
        link = self._link
        if self._bs_limit is not None and isinstance(link, Downlink):
            link.keep_within(self._bs_limit)
        else:
            self._require_vectors_for_link_powers()
        sinr = link.sinr()
        equalised = self._design.common_sinr is not None and np.ptp(sinr[WHOLE]) <= _EQUAL * sinr[WHOLE].min()
        if equalised:
            sinr = sinr[WHOLE] * self._change_of_common_sinr(map(self._moments, range(len(sinr))))
        rate = hardening = spectral_efficiency(sinr)
        if self._bound is not None:
            rate = self._bound.rate()
            if self._or_hardening:
                rate = np.where(rate[WHOLE] > hardening[WHOLE], rate, hardening)
        error, least = standard_error(rate), rate.min(axis=1)
        # The minimum of noisy rates is biased downwards, by at most its further fall with a quarter of the draws.
        bias = least[WHOLE] - least[QUARTERS].mean()
        if self._weight_noise is not None:
            scatter, loss = self._error_of_weights(self._weight_noise, sinr[WHOLE], equalised)
            error = np.sqrt(error**2 + scatter**2 + (not equalised) * loss**2)
            bias += loss[rate[WHOLE].argmin()]
        dominant = link.self_interference_share() > 0.5  # more than all the rest together
        fluctuating = np.count_nonzero(dominant) / len(dominant)
        radiated = link.radiated if isinstance(link, Downlink) else None
        return Score(
            sinr[WHOLE], rate[WHOLE], error, link.power, radiated, max(0.0, bias), fluctuating, link.variables()
        )

    def _moments(self, replicate: int) -> LinkMoments:
        return joined(self.engine.trained.gain.shape, self._parts, replicate)

    def _change_of_common_sinr(self, replicates: Iterable[LinkMoments]) -> Array:
        """[replicate, 1]. Powers that equalise the SINRs would do so on any draws, which cancels most of the noise."""
        assert self._design.common_sinr is not None
        common = np.array(list(map(self._design.common_sinr, replicates)))
        return ratio(common, common[WHOLE])[:, None]

    def _error_of_weights(self, noise: MomentChange, sinr: Array, equalised: bool) -> tuple[Array, Array]:
        """The standard error [user] that the rates have from weights fitted to the design draws, and their loss.

        Near the best weights the loss is of second order, which the jackknife's variance does not show. A loss falls as
        1/draws, so the weights of a quarter of the draws lose three times as much again.
        """
        replicates = noise.applied_to(self._moments(WHOLE))
        if equalised:
            rate = spectral_efficiency(sinr * self._change_of_common_sinr(replicates))
        else:
            rate = spectral_efficiency(np.array([self._scheme.sinr(each, self._link.power) for each in replicates]))
        return standard_error(rate), (rate[WHOLE] - rate[QUARTERS].mean(axis=0)) / 3

    def _require_vectors_for_link_powers(self) -> None:
        """Where a vector is zero, the power that a user's rule gave its link would go to the user's other links."""
        if self.beams.weights is None or not self.beams.weights.normalised:
            return
        share = self._moments(WHOLE).share
        for bs, user in np.argwhere((self.beams.weights.values > 0) & (share == 0) & share.any(axis=0))[:1]:
            raise ValueError(
                f"the power rule gives {user_name(self.engine.trained.network, user)} power at base station {bs}, "
                "where the precoder's vector for that user is zero: "
                "give that link no power, or use a precoder that serves it"
            )
