"""The powers that maximise a utility of the SINRs under linear limits, by a primal-dual interior-point method.

With x = log p, each s_k = log SINR_k = x_k + log gain_k − log(Σ_i p_i·coupling[i, k] + 1) is concave in x. So a utility
that is concave and rising in s has one optimum (Boyd and Vandenberghe, *Convex Optimization*, sections 4.5 and 11.7).
Newton's direction d is found in x, and taken as p·(1 + d), along which the limits are linear.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.moments import LinkMoments
from mcarzf.model.power.balancing import Allocation

_GAP = 1e-10  # how far the utility may stay below its optimum
_FIRST_GAP, _FIRST_GAP_NEARBY = 1e-1, 1e-3  # without and with powers to start from
_TIGHTEN = 20  # the factor by which the barrier's weight falls
_MAX_STEPS = 300
_TO_BOUNDARY = 0.99  # a step takes at most this share of any power, slack or multiplier
_ARMIJO = 1e-4  # the share of its predicted gain that a step must reach
_ROUNDING = 1e-14  # of a utility
_LEAST_START = 1e-12  # over the largest power


class Utility(NamedTuple):
    """`value` is a function of the SINRs. `derivatives` gives its gradient [user] and Hessian in their logarithms."""

    value: Callable[[Array], float]
    derivatives: Callable[[Array], tuple[Array, Array]]


def maximise(moments: LinkMoments, limits: Array, utility: Utility, start: Array | None = None) -> Allocation:
    """The best downlink powers under the limits Wp ≤ 1, where W is [limit, user].

    It follows the maxima of utility + weight·(Σ log p + Σ log(1 − Wp)) while the weight falls. If the utility is not
    concave, it ends at a local optimum.
    """
    limits = limits[limits.any(axis=1)]
    barriers, gap = sum(limits.shape), _FIRST_GAP if start is None else _FIRST_GAP_NEARBY
    power = 1 / limits.max(axis=0) if start is None else np.maximum(start, _LEAST_START * start.max())
    power = power * (1 - gap) / (limits @ power).max()
    multiplier = gap / barriers / (1 - limits @ power)

    def merit(trial: Array) -> float:
        barrier = np.log(trial).sum() + np.log1p(-limits @ trial).sum()
        return utility.value(_sinr(moments, trial)) + weight * barrier

    converged = False
    for steps in range(1, _MAX_STEPS + 1):  # noqa: B007
        weight, load = gap / barriers, limits * power
        slack = 1 - load.sum(axis=1)
        gradient, curvatures = _derivatives(moments, utility, power)
        gradient += weight * (1 - (1 / slack) @ load)
        of_limits = np.diag(multiplier @ load) + (load.T * (multiplier / slack)) @ load
        direction = _newton_direction(gradient, [curvature + of_limits for curvature in curvatures])
        gain, growth = gradient @ direction, load @ direction

        step, before = _longest_step(np.append(direction, -growth / slack)), merit(power)
        while merit(power * (1 + step * direction)) < before + _ARMIJO * step * gain - _ROUNDING * (1 + abs(before)):
            step /= 2
        power = power * (1 + step * direction)
        change = (weight / multiplier + growth) / slack - 1
        multiplier = multiplier * (1 + _longest_step(change) * change)

        if gain <= gap:  # it is as near to this weight's maximum as that is to the optimum
            if converged := gap <= _GAP:
                break
            gap /= _TIGHTEN
    return Allocation(power / (limits @ power).max(), steps, converged)


def _sinr(moments: LinkMoments, power: Array) -> Array:
    return power * moments.gain / (power @ moments.coupling + 1)


def _derivatives(moments: LinkMoments, utility: Utility, power: Array) -> tuple[Array, tuple[Array, Array]]:
    """The utility's gradient in x, and minus its Hessian: the true one, and that of its tangent in s, which is concave.

    With B[k, i] the share of beam i in user k's interference and noise, ds/dx = I − B.
    """
    interference = power @ moments.coupling + 1
    slope, hessian = utility.derivatives(power * moments.gain / interference)
    shares = moments.coupling.T * power / interference[:, None]
    jacobian = np.eye(len(power)) - shares
    of_tangent = np.diag(slope @ shares) - (shares.T * slope) @ shares
    return slope @ jacobian, (of_tangent - jacobian.T @ hessian @ jacobian, of_tangent)


def _newton_direction(gradient: Array, curvatures: list[Array]) -> Array:
    """By the first of the curvatures that is positive definite. If rounding spoils all, by the last one's diagonal."""
    from scipy.linalg.lapack import dposv  # slow to import

    for curvature in curvatures:
        _, direction, failed = dposv(curvature, gradient)
        if not failed:
            return direction
    return gradient / abs(curvature.diagonal())


def _longest_step(relative_change: Array) -> float:
    """At most 1, and such that values which change by these shares stay positive."""
    return _TO_BOUNDARY / max(_TO_BOUNDARY, -relative_change.min())
