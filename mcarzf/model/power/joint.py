"""Power control for MCA-RZF, whose beams (12) depend on the uplink powers. It uses statistics alone."""

from dataclasses import dataclass, replace

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.equivalents.equivalent import Equivalent
from mcarzf.model.moments import LinkMoments, dual_downlink_power, dual_uplink_power, reverse
from mcarzf.model.power.balancing import balance, bs_limits, sum_limit
from mcarzf.model.power.fairness import fair, log_mean_rate
from mcarzf.model.precoders import Beams

_SINR_TOLERANCE = 1e-6
_UTILITY_TOLERANCE = 1e-5
_GAP_TOLERANCE = 1e-3
_MAX_ROUNDS = 200
_LEAST_NOISE = 1e-7


@dataclass(frozen=True)
class Design:
    """Beams and powers [user], and how the search for them ended.

    `sinr_bounds` enclose the best least SINR under per-BS limits. Where the powers were designed on draws,
    `rough_power` are those that a quarter of these draws give.
    """

    beams: Beams
    power: Array
    uplink_power: Array
    iterations: int = 0
    converged: bool = True
    sinr_bounds: tuple[float, float] | None = None
    rough_power: Array | None = None


class JointDesigner:
    """Every design starts from `beams` with equal powers ρ."""

    def __init__(self, equivalent: Equivalent, beams: Beams, serving: Array, snr: float) -> None:
        self._equivalent, self._serving, self._snr = equivalent, serving, snr
        self._start = replace(beams, uplink_power=np.full(serving.shape[1], snr))
        self._sum_limit = sum_limit(serving.shape[1], snr)

    def maxmin(self, max_iterations: int, tolerance: float) -> Design:
        """Algorithm 1: iteration (14) on the asymptotic SINRs, then the downlink powers of Theorem 3."""
        beams, iteration, converged = self._start, 1, False
        while not converged and iteration < max_iterations:
            before = beams.uplink_power
            update = before / self._equivalent.uplink_sinr(beams)
            update *= self._snr / update.max()
            converged = bool(np.linalg.norm(update - before) <= tolerance * np.linalg.norm(before))
            beams, iteration = replace(beams, uplink_power=update), iteration + 1
        power = dual_downlink_power(self._equivalent.link_moments(beams), beams.uplink_power)
        return Design(beams, power, beams.uplink_power, iteration, converged)

    def maxmin_sum(self) -> Design:
        """Problem (6)."""
        beams, moments, rounds, converged = self._balance_uplink(self._start, _SINR_TOLERANCE)
        downlink = balance(moments, self._sum_limit)
        return Design(beams, downlink.power, beams.uplink_power, rounds, converged and downlink.converged)

    def maxmin_per_bs(self) -> Design:
        """Each base station spends at most U·ρ/L.

        Any noise powers q of mean 1 in the dual uplink give an upper bound, and the best downlink powers for
        the beams of that uplink a lower bound. Raising q where a base station overspends closes the gap.
        """
        limits, active = bs_limits(self._serving, self._snr), self._serving.any(axis=1)
        best = beams = replace(self._start, noise=active / active.mean())
        power, lower, upper, exponent, last = beams.uplink_power, 0.0, np.inf, 0.5, np.inf
        for rounds in range(1, _MAX_ROUNDS + 1):  # noqa: B007
            beams, moments, _, _ = self._balance_uplink(beams, _GAP_TOLERANCE / 10)
            noise = beams.noise @ self._serving
            dual = float(moments.uplink_sinr(beams.uplink_power, noise).max())
            feasible = balance(moments, limits).power
            primal = float(moments.downlink_sinr(feasible).min())
            if primal > lower:
                best, power, lower = beams, feasible, primal
            upper = min(upper, dual)
            if upper <= lower * (1 + _GAP_TOLERANCE):
                break
            exponent, last = (exponent * 1.3 if dual <= last else exponent / 3), dual
            load = np.where(active, limits @ dual_downlink_power(moments, beams.uplink_power, noise), 1)
            q = active * np.maximum(beams.noise * np.exp(np.clip(exponent * np.log(load), -3, 3)), _LEAST_NOISE)
            beams = replace(beams, noise=q / q.mean())
        converged = upper <= lower * (1 + _GAP_TOLERANCE)
        return Design(best, power, best.uplink_power, rounds, converged, (lower, max(lower, upper)))

    def fair(self, alpha: float) -> Design:
        """Alternate the best powers for the beams with the best beams for the dual uplink. Neither step loses."""
        beams, power, utility = self._start, None, -np.inf
        for rounds in range(1, _MAX_ROUNDS + 1):
            moments = self._equivalent.link_moments(beams)
            found = fair(moments, self._snr, alpha, power)
            power, before = found.power, utility
            utility = log_mean_rate(moments.downlink_sinr(power), alpha)[0]
            settled = utility - before <= _UTILITY_TOLERANCE
            if settled or rounds == _MAX_ROUNDS:
                break
            beams = replace(beams, uplink_power=np.maximum(dual_uplink_power(moments, power), 1e-30 * self._snr))
        return Design(beams, found.power, beams.uplink_power, rounds, settled and found.converged)

    def _balance_uplink(self, beams: Beams, tolerance: float) -> tuple[Beams, LinkMoments, int, bool]:
        """Equalise the uplink SINRs at the mean power ρ, by alternating the best powers and the best beams.

        It has the fixed point of (14) rescaled to the mean, and needs a handful of rounds rather than dozens.
        """
        noise = beams.noise @ self._serving
        for rounds in range(1, _MAX_ROUNDS + 1):
            moments = self._equivalent.link_moments(beams)
            sinr = moments.uplink_sinr(beams.uplink_power, noise)
            converged = bool(np.ptp(sinr) <= tolerance * sinr.max())
            if converged or rounds == _MAX_ROUNDS:
                break
            beams = replace(beams, uplink_power=balance(reverse(moments), self._sum_limit, noise).power)
        return beams, moments, rounds, converged
