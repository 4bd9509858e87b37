"""The power control problems, stated for CVXPY. Each function returns the SINRs and the total power that it reaches.

Powers are over the mean power that the limit allows, and the programs are in matrix form with parameters, so that the
solver is timed and not CVXPY's translation of loops.
"""

import time
from collections.abc import Callable
from typing import NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sparse

from mcarzf.model.arrays import Array, abs2
from mcarzf.model.moments import BeamMoments, LinkMoments

BISECTION_GAP = 1e-3  # in SINR, as for our design under per-BS limits
_SETTLED = 1e-6  # the gain of a round at which a sequence of convex programs ends


class Solution(NamedTuple):
    """It is not `finished` if its time ran out."""

    sinr: Array
    total_power: float
    finished: bool = True


def _solve(problem: cp.Problem) -> bool:
    try:
        problem.solve(solver=cp.CLARABEL)
    except cp.SolverError:
        return False
    return problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)


def mean_rate(sinr: Array, alpha: float) -> float:
    """The power mean of order 1 − α."""
    rate = np.log2(1 + sinr)
    return float(np.exp(np.log(rate).mean()) if alpha == 1 else np.mean(rate ** (1 - alpha)) ** (1 / (1 - alpha)))


def _fair_objective(rate: cp.Expression, alpha: float) -> cp.Expression:
    if alpha == 1:
        return cp.sum(cp.log(rate))
    return cp.sum(rate) if alpha == 0 else cp.sum(cp.power(rate, 1 - alpha)) / (1 - alpha)


def _until_settled(step: Callable[[], Solution], worth: Callable[[Array], float], seconds: float) -> Solution:
    end, before = time.process_time() + seconds, 0.0
    while True:
        found = step()
        if worth(found.sinr) <= before * (1 + _SETTLED):
            return found
        if time.process_time() > end:
            return found._replace(finished=False)
        before = worth(found.sinr)


class PerUser:
    """A power for each user, under the limits Wp ≤ 1. The downlink of `moments` is the link."""

    def __init__(self, moments: LinkMoments, limits: Array, snr: float) -> None:
        self._gain, self._coupling, self._limits = snr * moments.gain, snr * moments.coupling, snr * limits
        self._snr, self._users = snr, len(moments.gain)

    def min_power(self, target: float) -> Solution:
        """A linear program."""
        power = cp.Variable(self._users, nonneg=True)
        reached = power >= target * ((self._coupling / self._gain).T @ power + 1 / self._gain)
        assert _solve(cp.Problem(cp.Minimize(cp.sum(power)), [reached, self._limits @ power <= 1]))
        return self._solution(power.value)

    def maxmin(self) -> Solution:
        """Bisection over linear programs, which is faster than the geometric program."""
        power, load, target = cp.Variable(self._users, nonneg=True), cp.Variable(), cp.Parameter(nonneg=True)
        reached = power >= target * ((self._coupling / self._gain).T @ power + 1 / self._gain)
        problem = cp.Problem(cp.Minimize(load), [reached, self._limits @ power <= load])
        best = np.ones(self._users) / self._limits.sum(axis=1).max()
        low, high = self._solution(best).sinr.min(), (self._gain / self._limits.max(axis=0)).min()
        while high > low * (1 + BISECTION_GAP):
            target.value = np.sqrt(low * high)
            if _solve(problem) and load.value <= 1:
                low, best = target.value, power.value
            else:
                high = target.value
        return self._solution(best)

    def max_product(self) -> Solution:
        """A geometric program, in its convex form."""
        log_power, log_sinr, constraints = self._geometric()
        assert _solve(cp.Problem(cp.Maximize(cp.sum(log_sinr)), constraints))
        return self._solution(np.exp(log_power.value))

    def fair(self, alpha: float, seconds: float) -> Solution:
        """CVXPY has no form for a rate in log SINR. So each round takes its tangent, which is a lower bound."""
        log_power, log_sinr, constraints = self._geometric()
        slope, offset = cp.Parameter(self._users, nonneg=True), cp.Parameter(self._users)
        problem = cp.Problem(cp.Maximize(_fair_objective(cp.multiply(slope, log_sinr) + offset, alpha)), constraints)
        found = self._solution(np.ones(self._users) / self._limits.sum(axis=1).max())

        def step() -> Solution:
            nonlocal found
            slope.value = found.sinr / (1 + found.sinr)
            offset.value = np.log1p(found.sinr) - slope.value * np.log(found.sinr)
            if _solve(problem):
                found = self._solution(np.exp(log_power.value))
            return found

        return _until_settled(step, lambda sinr: mean_rate(sinr, alpha), seconds)

    def _geometric(self) -> tuple[cp.Variable, cp.Variable, list[cp.Constraint]]:
        log_power, log_sinr = cp.Variable(self._users), cp.Variable(self._users)
        received = np.log(self._coupling) + cp.outer(log_power, np.ones(self._users))
        disturbance = cp.log_sum_exp(cp.vstack([received, np.zeros((1, self._users))]), axis=0)
        constraints = [log_sinr + disturbance <= log_power + np.log(self._gain), self._limits @ cp.exp(log_power) <= 1]
        return log_power, log_sinr, constraints

    def _solution(self, power: Array) -> Solution:
        return Solution(power * self._gain / (power @ self._coupling + 1), self._snr * power.sum())


class PerLink:
    """An amplitude μ for each served link of a local downlink, under per-BS limits: section 7.2 of the cell-free book.

    There, and in Ngo et al., μ is real and not negative. With `any_phase` it is complex, as our weights are; its real
    and imaginary parts are then stacked.
    """

    def __init__(self, parts: list[BeamMoments], stations: int, snr: float, any_phase: bool) -> None:
        station = np.concatenate([part.stations.repeat(len(part.served)) for part in parts])
        user = np.concatenate([part.served for part in parts])
        mean = np.sqrt(snr) * np.vstack([part.mean[0] for part in parts])
        variance = snr * np.vstack([part.variance()[0] for part in parts])
        if any_phase:
            station, user, variance = np.tile(station, 2), np.tile(user, 2), np.tile(variance, (2, 1))
            mean = np.vstack([mean, 1j * mean])
        self._users = users = mean.shape[1]
        self._snr, self._bs_limit = snr, users / stations
        self._of_user, self._at_bs = user == np.arange(users)[:, None], station == np.unique(station)[:, None]
        self._mean, self._variance = mean, variance
        self._signal = sparse.csr_array(self._of_user * mean.real.T)
        self._amplitude = cp.Variable(len(user), nonneg=not any_phase)

    def min_power(self, target: float) -> Solution:
        """A second-order cone program."""
        constraints = [*self._reaching(np.sqrt(1 / target)), *self._within(1.0)]
        assert _solve(cp.Problem(cp.Minimize(cp.norm(self._amplitude)), constraints))
        return self._solution(self._amplitude.value)

    def maxmin(self, seconds: float) -> Solution:
        """Bisection over such programs."""
        inverse_root, load, end = cp.Parameter(nonneg=True), cp.Variable(), time.process_time() + seconds
        problem = cp.Problem(cp.Minimize(load), [*self._reaching(inverse_root), *self._within(load)])
        best = self._first()
        low = self._solution(best).sinr.min()
        high = ((self._of_user * abs2(self._mean).T) / np.maximum(self._variance.T, 1e-300)).sum(axis=1).min()
        while high > low * (1 + BISECTION_GAP):
            if time.process_time() > end:
                return self._solution(best)._replace(finished=False)
            target = np.sqrt(low * high)
            inverse_root.value = target**-0.5
            if _solve(problem) and load.value <= 1:
                low, best = target, self._amplitude.value
            else:
                high = target
        return self._solution(best)

    def best_utility(self, alpha: float | None, seconds: float) -> Solution:
        """That of `fair`, or without α the product. It is not convex: each round takes tangents that are lower bounds.

        With S the signal's amplitude and I the interference and noise, log SINR ≥ 2·log S − log I₀ − I/I₀ + 1.
        """
        users, amplitude = self._users, self._first()
        log_sinr, log_before = cp.Variable(users), cp.Parameter(users)
        inverse_root, slope, offset = cp.Parameter(users, nonneg=True), cp.Parameter(users), cp.Parameter(users)
        disturbance = cp.hstack([cp.sum_squares(inverse_root[k] * self._disturbance(k)) for k in range(users)])
        bound = log_sinr <= 2 * cp.log(self._signal @ self._amplitude) - log_before - disturbance + 1
        utility = cp.sum(log_sinr) if alpha is None else _fair_objective(cp.multiply(slope, log_sinr) + offset, alpha)
        problem = cp.Problem(cp.Maximize(utility), [bound, *self._within(1.0)])

        def step() -> Solution:
            nonlocal amplitude
            sinr = self._solution(amplitude).sinr
            before = (self._signal @ amplitude) ** 2 / sinr
            log_before.value, inverse_root.value, slope.value = np.log(before), before**-0.5, sinr / (1 + sinr)
            offset.value = np.log1p(sinr) - slope.value * np.log(sinr)
            if _solve(problem):
                amplitude = self._amplitude.value
            return self._solution(amplitude)

        def worth(sinr: Array) -> float:
            return np.exp(np.log(sinr).mean()) if alpha is None else mean_rate(sinr, alpha)

        return _until_settled(step, worth, seconds)

    def _first(self) -> Array:
        """Each base station splits its power in proportion to the signals' amplitudes."""
        root = np.sqrt(np.maximum(self._signal.sum(axis=0), 0))
        return root * (np.sqrt(self._bs_limit / (self._at_bs @ root**2)) @ self._at_bs)

    def _disturbance(self, user: int) -> cp.Expression:
        """A vector whose squared norm is the user's interference and noise."""
        coherent = np.delete(self._of_user * self._mean[:, user], user, axis=0)
        coherent = np.vstack([coherent.real, coherent.imag])
        rows = [sparse.diags_array(np.sqrt(self._variance[:, user])), sparse.csr_array(coherent[coherent.any(axis=1)])]
        return cp.hstack([sparse.vstack(rows) @ self._amplitude, np.ones(1)])

    def _reaching(self, inverse_root: cp.Parameter | float) -> list[cp.Constraint]:
        signal = self._signal @ self._amplitude
        return [cp.SOC(inverse_root * signal[k], self._disturbance(k)) for k in range(self._users)]

    def _within(self, load: cp.Variable | float) -> list[cp.Constraint]:
        root = cp.Constant(np.sqrt(self._bs_limit))
        return [cp.SOC(load * root, self._amplitude[np.flatnonzero(links)]) for links in self._at_bs]

    def _solution(self, amplitude: Array) -> Solution:
        coherent = abs2((self._of_user * amplitude) @ self._mean)
        signal = coherent.diagonal()
        disturbance = coherent.sum(axis=0) - signal + amplitude**2 @ self._variance + 1
        return Solution(signal / disturbance, self._snr * (amplitude**2).sum())
