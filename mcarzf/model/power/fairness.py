"""α-fair power control for fixed precoders, under the sum-power limit of (6) or, in the uplink, each user's own."""

from functools import partial

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.moments import LinkMoments
from mcarzf.model.power.balancing import Allocation
from mcarzf.model.power.interior_point import Expansion

_LOG_POWER_RANGE = 50.0  # below the largest starting power; so weak a user is as good as switched off
_LOG_HEADROOM = 10.0  # above it, under a limit on the mean, where the powers' scale is free
_LEAST_RATE = 1e-300  # stands for 0, which has no logarithm
_NEAR_ONE = 1e-7  # for α, within which the geometric mean is taken: the general formula is 0/0 at 1
_GRADIENT_TOLERANCE = 1e-5


def log_mean_rate(sinr: Array, alpha: float) -> tuple[float, Array]:
    """The logarithm of the rates' power mean of order 1 − α, and its gradient in log SINR.

    It rises with the utility Σ rate^(1−α)/(1−α), and stays well scaled for every α.
    """
    rate = np.maximum(np.log1p(sinr), _LEAST_RATE)
    exponent = (1 - alpha) * np.log(rate)
    largest = exponent.max()
    share = np.exp(exponent - largest)
    total = share.sum()
    gradient = share / total * sinr / ((1 + sinr) * rate)
    if abs(alpha - 1) < _NEAR_ONE:
        return float(np.log(rate).mean()), gradient
    return float((largest + np.log(total / len(share))) / (1 - alpha)), gradient


def expanded_mean_rate(sinr: Array, alpha: float) -> Expansion:
    """`log_mean_rate`, with its gradient g and its Hessian in log SINR.

    With t = d log rate/d log SINR, the Hessian is diag(g·(1/(1 + SINR) − α·t)) − (1 − α)·g·gᵀ.
    """
    value, gradient = log_mean_rate(sinr, alpha)
    elasticity = sinr / ((1 + sinr) * np.maximum(np.log1p(sinr), _LEAST_RATE))
    diagonal = gradient * (1 / (1 + sinr) - alpha * elasticity)
    return Expansion(value, gradient, np.diag(diagonal) - (1 - alpha) * gradient * gradient[:, None])


def fair(
    moments: LinkMoments, limit: float, alpha: float, start: Array | None = None, each: bool = False
) -> Allocation:
    """Maximise the α-fair utility of the rates. `limit` is on the mean power, or on `each` one.

    For α ≥ 1 the objective is concave in the logarithms of the powers, so the optimum is global. For α < 1
    it is the better of the local optima reached from equal powers and from proportional fairness.
    """
    ascend = partial(_ascend, moments, limit, each)
    if start is not None:
        return ascend(alpha, start)
    equal = np.full(len(moments.gain), limit)
    proportional = ascend(1.0, equal)
    starts = [proportional.power, equal] if alpha < 1 else [proportional.power]
    found = [ascend(alpha, power) for power in starts]
    return max(found, key=lambda allocation: log_mean_rate(moments.downlink_sinr(allocation.power), alpha)[0])


def _ascend(moments: LinkMoments, limit: float, each: bool, alpha: float, start: Array) -> Allocation:
    from scipy.optimize import minimize  # half a second to import, and only needed here

    # The powers are over the limit. One on their mean is always reached, so the noise can be written as mean/limit.
    # SINRs then do not depend on the scale of the powers, and no constraint is left.
    coupling, noise = (moments.coupling, 1 / limit) if each else (moments.coupling + 1 / (len(start) * limit), 0)

    def loss(log_power: Array) -> tuple[float, Array]:
        power = np.exp(log_power)
        interference = power @ coupling + noise
        value, slope = log_mean_rate(power * moments.gain / interference, alpha)
        return -value, power * (coupling @ (slope / interference)) - slope

    result = minimize(
        loss,
        np.clip(np.log(start / start.max()), -_LOG_POWER_RANGE, None),
        jac=True,
        method="L-BFGS-B",
        bounds=[(-_LOG_POWER_RANGE, 0.0 if each else _LOG_HEADROOM)] * len(start),
        options={"maxiter": 5000, "maxfun": 10000, "ftol": 1e-15, "gtol": 1e-9},
    )
    power = np.exp(result.x)
    at_limit = each & (result.x == 0) & (result.jac < 0)  # there the gradient need not vanish
    converged = abs(result.jac[~at_limit]).max(initial=0) <= _GRADIENT_TOLERANCE
    return Allocation(power * (limit / (power.max() if each else power.mean())), result.nit, converged)
