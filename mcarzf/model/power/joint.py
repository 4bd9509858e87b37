"""Power control for beams that depend on the uplink powers: those of MCA-RZF, or any with LSFD weights.

Equation numbers are those of Zarei et al.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.beamformers.precoders import Beams
from mcarzf.model.moments import LinkMoments, dual_downlink_power, reverse
from mcarzf.model.power.balancing import balance, bs_limits, sum_limit, user_limits
from mcarzf.model.power.goals import Goal, Target
from mcarzf.model.power.pricing import PricedDesigner, dual_beams
from mcarzf.model.power.problem import Design

_SINR_ACCURACY = 1e-4  # how far a model's `uplink_sinr` can be trusted

# The per-BS design multiplies each base station's noise by load^step.
_FIRST_STEP = 0.5
_LENGTHEN, _SHORTEN = 1.3, 3  # the step, after one that lowered the upper bound and after one that raised it
_MAX_LOG_CHANGE = 3  # of a noise power in one round
# The noise of a base station with power to spare tends to 0. There its beams would be ill-conditioned, and no factor
# would raise it again. A least noise of ε widens the bounds by at most about ε, so it is this share of their gap.
_LEAST_NOISE_SHARE = 0.1


class Model(NamedTuple):
    """Predicts how beams will do. `uplink_sinr` may be less exact than the moments, if that is cheaper."""

    link_moments: Callable[[Beams], LinkMoments]
    uplink_sinr: Callable[[Beams], Array]


@dataclass(frozen=True)
class Tolerances:
    """When a design stops. All are relative.

    Attributes:
        sinr: the spread within which the uplink SINRs count as equal.
        utility: the gain of a round at which the design for a `Goal` has settled.
        gap: between the bounds of a design under per-BS limits.
        sinr_each_round: the spread to which the per-BS design equalises its uplink before each change of the noise.
            With None, the uplink powers take just one step a round, so that a round needs the moments only once.
    """

    sinr: float
    utility: float
    gap: float
    sinr_each_round: float | None
    most_rounds: int


FROM_STATISTICS = Tolerances(sinr=1e-6, utility=1e-5, gap=1e-3, sinr_each_round=1e-4, most_rounds=200)
# Moments from draws are costly, and noisy anyway.
ON_DRAWS = Tolerances(sinr=1e-3, utility=1e-4, gap=8e-3, sinr_each_round=None, most_rounds=60)
# A per-BS design that continues on draws need not start from a narrower gap than it will end with.
BEFORE_DRAWS = replace(FROM_STATISTICS, gap=ON_DRAWS.gap, sinr_each_round=1e-2)


class JointDesigner:
    """Every design starts from `beams`. `snr` limits the mean power, or in the `uplink` each one."""

    def __init__(
        self,
        model: Model,
        tolerances: Tolerances,
        beams: Beams,
        serving: Array,
        snr: float,
        uplink: bool,
    ) -> None:
        self._model, self._tolerances, self._serving, self._snr, self._uplink = model, tolerances, serving, snr, uplink
        self._start = beams
        self._sum_limit = sum_limit(serving.shape[1], snr)

    def maxmin(self, max_iterations: int | None, tolerance: float | None) -> Design:
        """Algorithm 1: iteration (14), then for the downlink the powers of Theorem 3.

        Without a rule for stopping, its fixed point is found by a faster way.
        """
        if max_iterations is None or tolerance is None:
            beams, iteration, converged = self._equalise()
        else:
            beams, iteration, converged = self._iterate(max_iterations, tolerance)
        power = beams.uplink_power
        if not self._uplink and len(power) > 1:  # duality keeps the total power
            power = dual_downlink_power(self._model.link_moments(beams), power)
        return Design(beams, power, beams.uplink_power, iteration, converged)

    def maxmin_sum(self) -> Design:
        """Max-min fairness under the limit on the total power, which is problem (6)."""
        beams, moments, rounds, converged = self._balance_uplink(self._start, self._tolerances.sinr)
        downlink = balance(moments, self._sum_limit)
        return Design(beams, downlink.power, beams.uplink_power, rounds, converged and downlink.converged)

    def maxmin_per_bs(self) -> Design:
        """Each base station spends at most U·ρ/L.

        Any noise powers q of mean 1 in the dual uplink give an upper bound, and the best downlink powers for
        the beams of that uplink a lower bound. Raising q where a base station overspends closes the gap.
        """
        active = self._serving.sum(axis=1) > 0
        sinr_each_round, gap = self._tolerances.sinr_each_round, self._tolerances.gap
        least_noise = _LEAST_NOISE_SHARE * gap
        best = beams = replace(self._start, noise=_normalised(self._start.noise, active, least_noise))
        power, lower, upper = beams.uplink_power, 0.0, np.inf
        step, last_dual = _FIRST_STEP, np.inf
        for rounds in range(1, self._tolerances.most_rounds + 1):  # noqa: B007
            if sinr_each_round is None:
                moments = self._model.link_moments(beams)
            else:
                beams, moments, _, _ = self._balance_uplink(beams, sinr_each_round)
            limits, noise = bs_limits(moments.share, self._snr), beams.noise @ moments.share
            dual = float(moments.uplink_sinr(beams.uplink_power, noise).max())
            feasible = balance(moments, limits).power
            primal = float(moments.downlink_sinr(feasible).min())
            if primal > lower:
                best, power, lower = beams, feasible, primal
            upper = min(upper, dual)
            converged = upper <= lower * (1 + gap)
            if converged:
                break

            balanced = self._with_balanced_power(beams, moments)
            if moments.uplink_sinr(balanced.uplink_power, noise).max() <= lower * (1 + gap):
                beams = balanced  # the noise is good enough, and to change it would only unbalance the uplink again
                continue
            if sinr_each_round is not None:  # only an equalised uplink shows whether the last step was too long
                step = step * _LENGTHEN if dual <= last_dual else step / _SHORTEN
                last_dual = dual
            load = limits @ dual_downlink_power(moments, beams.uplink_power, noise)
            next_noise = _normalised(beams.noise * _noise_factor(load, active, step), active, least_noise)
            beams = self._with_balanced_power(replace(beams, noise=next_noise), moments)
        return Design(best, power, best.uplink_power, rounds, converged, (lower, max(lower, upper)))

    def seek(self, goal: Goal) -> Design:
        """The beams and powers of `fair`, `max_product` and `min_power`."""
        if goal.limit.on != "per_bs":
            return self._alternate(goal)
        active, tolerances = self._serving.sum(axis=1) > 0, self._tolerances
        priced = PricedDesigner(self._model.link_moments, active, tolerances.gap, tolerances.most_rounds)
        if not isinstance(goal, Target):
            return priced.best_utility(goal, self._start)
        first = self._alternate(goal.on_sum())
        design = priced.least_power(goal, first.beams)
        return replace(design, iterations=first.iterations + design.iterations)

    def _alternate(self, goal: Goal) -> Design:
        """The best powers for the beams, then the best beams for their uplink, and so on. Neither step loses."""
        beams, power, utility = replace(self._start, noise=np.ones(len(self._serving))), None, -np.inf
        for rounds in range(1, self._tolerances.most_rounds + 1):
            moments = self._model.link_moments(beams)
            link = reverse(moments) if self._uplink else moments
            found = goal.allocate(link, power)
            power, before = found.power, utility
            utility = goal.value_of(link, power)
            settled = utility - before <= self._tolerances.utility
            if self._uplink:
                beams = replace(beams, uplink_power=power)
            if settled or rounds == self._tolerances.most_rounds:
                break
            if not self._uplink:
                beams = dual_beams(beams, moments, power, self._snr)
        return Design(beams, found.power, beams.uplink_power, rounds, settled and found.converged)

    def _iterate(self, max_iterations: int, tolerance: float) -> tuple[Beams, int, bool]:
        """Run iteration (14). Returns the beams, the number of iterations, and whether it converged."""
        beams, iteration, converged = self._start, 1, False
        while not converged and iteration < max_iterations:
            before = beams.uplink_power
            update = before / self._model.uplink_sinr(beams) if len(before) > 1 else before  # one user gets the limit
            update = update * (self._snr / update.max())
            converged = bool(np.linalg.norm(update - before) <= tolerance * np.linalg.norm(before))
            beams, iteration = replace(beams, uplink_power=update), iteration + 1
        return beams, iteration, converged

    def _equalise(self) -> tuple[Beams, int, bool]:
        """The fixed point of (14), by alternating the best powers and the best beams.

        The SINRs are cheaper than the couplings. So those are kept for as long as each round halves the SINRs' spread,
        and only the gains are fitted to the SINRs of the present beams.
        """
        beams, limits, spread = self._start, user_limits(self._serving.shape[1], self._snr), 0.0
        if len(limits) == 1:  # the SINR of one user has no spread
            return beams, 1, True
        tolerance = max(self._tolerances.sinr, _SINR_ACCURACY)
        for rounds in range(1, self._tolerances.most_rounds + 1):  # noqa: B007
            sinr, before = self._model.uplink_sinr(beams), spread
            spread = float(np.log(sinr.max() / sinr.min()))
            if spread <= tolerance:
                break
            if spread > before / 2:
                moments = self._model.link_moments(beams)
            fitted = replace(moments, gain=moments.gain * sinr / moments.uplink_sinr(beams.uplink_power))
            beams = replace(beams, uplink_power=balance(reverse(fitted), limits).power)
        return beams, rounds, spread <= tolerance

    def _balance_uplink(self, beams: Beams, tolerance: float) -> tuple[Beams, LinkMoments, int, bool]:
        """Equalise the uplink SINRs at the mean power ρ, by alternating the best powers and the best beams.

        It has the fixed point of (14) rescaled to the mean, and needs a handful of rounds rather than dozens.
        """
        for rounds in range(1, self._tolerances.most_rounds + 1):
            moments = self._model.link_moments(beams)
            sinr = moments.uplink_sinr(beams.uplink_power, beams.noise @ moments.share)
            converged = bool(np.ptp(sinr) <= tolerance * sinr.max())
            if converged or rounds == self._tolerances.most_rounds:
                break
            beams = self._with_balanced_power(beams, moments)
        return beams, moments, rounds, converged

    def _with_balanced_power(self, beams: Beams, moments: LinkMoments) -> Beams:
        """With the uplink powers of mean ρ that equalise the SINRs of these moments, under the beams' noise."""
        balanced = balance(reverse(moments), self._sum_limit, beams.noise @ moments.share)
        return replace(beams, uplink_power=balanced.power)


def _noise_factor(load: Array, active: Array, step: float) -> Array:
    """load^step [bs], where `load` is what a base station spends, over its limit."""
    return np.exp(np.clip(step * np.log(np.where(active, load, 1)), -_MAX_LOG_CHANGE, _MAX_LOG_CHANGE))


def _normalised(noise: Array, active: Array, least: float) -> Array:
    """The noise powers [bs], raised to the `least` where a base station is `active`, and scaled to a mean of 1."""
    q = active * np.maximum(noise, least)
    return q / q.mean()
