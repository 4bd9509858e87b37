"""Power control for MCA-RZF, whose beams (12) depend on the uplink powers. It uses statistics alone."""

from dataclasses import dataclass

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.equivalents.equivalent import Equivalent
from mcarzf.model.moments import LinkMoments
from mcarzf.model.power.balancing import balance
from mcarzf.model.power.fairness import fair, log_mean_rate
from mcarzf.model.precoders import Precoder

_EPSILON, _I_MAX = 0.01, 10  # Algorithm 1
_SINR_TOLERANCE = 1e-6
_UTILITY_TOLERANCE = 1e-5
_GAP_TOLERANCE = 1e-3
_MAX_ROUNDS = 200
_LEAST_NOISE = 1e-7


@dataclass(frozen=True)
class Design:
    """Beams and powers [link], and how the search for them ended.

    `sinr_bounds` enclose the best least SINR under per-BS limits.
    """

    precoder: Precoder
    power: Array
    uplink_power: Array
    iterations: int = 0
    converged: bool = True
    sinr_bounds: tuple[float, float] | None = None


class JointDesigner:
    def __init__(self, equivalent: Equivalent, cells: int, users: int, snr: float) -> None:
        self._equivalent, self._cells, self._users, self._snr = equivalent, cells, users, snr
        self._equal = np.full(cells * users, snr)

    def maxmin(self) -> Design:
        """Algorithm 1: iteration (14) on the asymptotic SINRs, then the downlink powers of Theorem 3."""
        uplink_power, iteration, converged = self._equal, 1, False
        while not converged and iteration < _I_MAX:
            update = uplink_power / self._equivalent.uplink_sinr(self._precoder(uplink_power))
            update *= self._snr / update.max()
            converged = bool(np.linalg.norm(update - uplink_power) <= _EPSILON * np.linalg.norm(uplink_power))
            uplink_power, iteration = update, iteration + 1
        precoder = self._precoder(uplink_power)
        power = self._equivalent.link_moments(precoder).dual_downlink_power(uplink_power)
        return Design(precoder, power, uplink_power, iteration, converged)

    def maxmin_sum(self) -> Design:
        """Problem (6)."""
        precoder, moments, rounds, converged = self._balance_uplink(self._precoder(self._equal), _SINR_TOLERANCE)
        downlink = balance(moments, len(self._equal), self._snr)
        return Design(precoder, downlink.power, precoder.uplink_power, rounds, converged and downlink.converged)

    def maxmin_per_bs(self) -> Design:
        """Each base station spends at most K·ρ.

        Any noise powers q of mean 1 in the dual uplink give an upper bound, and the best downlink powers for
        the beams of that uplink a lower bound. Raising q where a base station overspends closes the gap.
        """
        best = precoder = self._precoder(self._equal)
        power, lower, upper, exponent, last = self._equal, 0.0, np.inf, 0.5, np.inf
        for rounds in range(1, _MAX_ROUNDS + 1):  # noqa: B007
            precoder, moments, _, _ = self._balance_uplink(precoder, _GAP_TOLERANCE / 10)
            noise = np.repeat(precoder.noise, self._users)
            dual = float(moments.uplink_sinr(precoder.uplink_power, noise).max())
            feasible = balance(moments, self._users, self._snr).power
            primal = float(moments.downlink_sinr(feasible).min())
            if primal > lower:
                best, power, lower = precoder, feasible, primal
            upper = min(upper, dual)
            if upper <= lower * (1 + _GAP_TOLERANCE):
                break
            exponent, last = (exponent * 1.3 if dual <= last else exponent / 3), dual
            spent = moments.dual_downlink_power(precoder.uplink_power, noise).reshape(self._cells, -1).mean(axis=1)
            step = exponent * np.log(spent / self._snr)
            q = np.maximum(precoder.noise * np.exp(np.clip(step, -3, 3)), _LEAST_NOISE)
            precoder = self._precoder(precoder.uplink_power, q / q.mean())
        converged = upper <= lower * (1 + _GAP_TOLERANCE)
        return Design(best, power, best.uplink_power, rounds, converged, (lower, max(lower, upper)))

    def fair(self, alpha: float) -> Design:
        """Alternate the best powers for the beams with the best beams for the dual uplink. Neither step loses."""
        precoder, power, utility = self._precoder(self._equal), None, -np.inf
        for rounds in range(1, _MAX_ROUNDS + 1):
            moments = self._equivalent.link_moments(precoder)
            found = fair(moments, self._snr, alpha, power)
            power, before = found.power, utility
            utility = log_mean_rate(moments.downlink_sinr(power), alpha)[0]
            settled = utility - before <= _UTILITY_TOLERANCE
            if settled or rounds == _MAX_ROUNDS:
                break
            precoder = self._precoder(np.maximum(moments.dual_uplink_power(power), 1e-30 * self._snr))
        return Design(precoder, found.power, precoder.uplink_power, rounds, settled and found.converged)

    def _balance_uplink(self, precoder: Precoder, tolerance: float) -> tuple[Precoder, LinkMoments, int, bool]:
        """Equalise the uplink SINRs at the mean power ρ, by alternating the best powers and the best beams.

        It has the fixed point of (14) rescaled to the mean, and needs a handful of rounds rather than dozens.
        """
        noise = np.repeat(precoder.noise, self._users)
        for rounds in range(1, _MAX_ROUNDS + 1):
            moments = self._equivalent.link_moments(precoder)
            sinr = moments.uplink_sinr(precoder.uplink_power, noise)
            converged = bool(np.ptp(sinr) <= tolerance * sinr.max())
            if converged or rounds == _MAX_ROUNDS:
                break
            uplink_power = balance(moments.reversed(), len(noise), self._snr, noise).power
            precoder = self._precoder(uplink_power, precoder.noise)
        return precoder, moments, rounds, converged

    def _precoder(self, uplink_power: Array, noise: Array | None = None) -> Precoder:
        return Precoder("mca_rzf", uplink_power, np.ones(self._cells) if noise is None else noise)
