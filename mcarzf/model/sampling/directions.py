"""Beam directions from the estimates of all users, under per-link covariances.

Estimates come as the planar rows ĝᴴ, in the sampler's order of users, and directions go out as the rows ũᴴ.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from mcarzf.model.arrays import Array, abs2, adjoint, ratio
from mcarzf.model.channels.estimation import DenseSite
from mcarzf.model.functions import Bound, Offer, Role
from mcarzf.model.precoders import Beams
from mcarzf.model.sampling import kernels

PRECODER = Role("precoder", ("own", "estimates", "served", "bs", "uplink_snr", "error_covariance", "covariance"))

_DEPENDENT = 1e-14  # the least eigenvalue of the Gram matrix of unit vectors that zero-forcing can work with


class Former(NamedTuple):
    """`directions` wants each user's estimates times √`scale` [user], which saves weighting them in every draw."""

    directions: Callable[[Array], Array]
    scale: Array


def former(site: DenseSite, beams: Beams, row_of: Array, user_shape: tuple[int, ...]) -> Former:
    """`row_of[user]` is that user's row among the estimates."""
    if beams.precoder.function is not None:
        function = beams.precoder.function.bound(PRECODER, beams.settings.options)
        return Former(_users_own(function, site, beams, row_of, user_shape), np.ones(len(row_of)))
    weight, z = beams.terms(site)
    own_rows, weighted = row_of[site.own], np.flatnonzero(weight > 0)
    if beams.precoder.nulls:
        solve = _nulling(site, z)
    elif len(weighted) == 0:
        solve = _matched(z)
    elif np.array_equal(weighted, site.own):
        solve = _among_own_users(z)
    else:
        solve = _among_antennas(z, slice(None) if len(weighted) == len(weight) else row_of[weighted])
    return Former(lambda rows: solve(kernels.to_complex(rows[:, own_rows]), rows), np.where(weight > 0, weight, 1))


_Solver = Callable[[Array, Array], Array]  # from the own rows, complex, and all rows, planar


def _among_antennas(z: Array, weighted: Array | slice) -> _Solver:
    """ĝᴴ(Z + Σ weight·ĝĝᴴ)⁻¹, as it is written."""

    def solve(own: Array, rows: Array) -> Array:
        covariance = kernels.scatter(rows[:, weighted])
        covariance += z
        return kernels.divide(own, covariance)

    return solve


def _among_own_users(z: Array) -> _Solver:
    """The same where only the own rows E have weight: (EZ⁻¹Eᴴ + I)⁻¹EZ⁻¹."""
    whiten = _matched(z)

    def solve(own: Array, rows: Array) -> Array:
        whitened = whiten(own, rows)
        return np.linalg.solve(whitened @ adjoint(own) + np.eye(own.shape[1]), whitened)

    return solve


def _matched(z: Array) -> _Solver:
    """EZ⁻¹."""
    if np.array_equal(z, np.eye(len(z))):
        return lambda own, rows: own
    inverse = np.linalg.inv(z)
    return lambda own, rows: own @ inverse


def _nulling(site: DenseSite, z: Array) -> _Solver:
    """(EZ⁻¹Eᴴ)⁻¹EZ⁻¹, solved for rows of unit norm."""
    whiten = _matched(z)

    def solve(own: Array, rows: Array) -> Array:
        norm = np.sqrt(abs2(own).sum(axis=2, keepdims=True))
        unit = ratio(own, norm)
        whitened = whiten(unit, rows)
        gram = whitened @ adjoint(unit) + np.diag(1 - site.audible)
        if np.linalg.eigvalsh(gram[0])[0] < _DEPENDENT:
            raise ValueError(
                f"zf needs linearly independent channel estimates, but those at base station {site.bs} "
                "are dependent to working precision: use rzf"
            )
        return ratio(np.linalg.solve(gram, whitened), norm)

    return solve


def _users_own(
    function: Bound, site: DenseSite, beams: Beams, row_of: Array, user_shape: tuple[int, ...]
) -> Callable[[Array], Array]:
    """A user's function sees columns ĝ, and the users in the network's own order and shape."""
    matrices = (*user_shape, site.dimension, site.dimension)
    statistics: Offer = {
        "bs": lambda: site.bs,
        "served": site.own.copy,
        "uplink_snr": lambda: float(beams.uplink_power[0]),
        "error_covariance": cache(lambda: site.error.reshape(matrices).astype(complex)),
        "covariance": cache(
            lambda: (site.error + adjoint(site.factor) @ site.factor).reshape(matrices).astype(complex)
        ),
    }

    def directions(rows: Array) -> Array:
        def columns(users: Array) -> Array:
            return kernels.to_complex(rows[:, users]).conj()

        estimates: Offer = {
            "own": lambda: columns(row_of[site.own]),
            "estimates": lambda: columns(row_of).reshape(len(rows), *matrices[:-1]),
        }
        shape = (len(rows), len(site.own), site.dimension)
        return (
            function.numbers(function({**statistics, **estimates}), [shape], "[draw, user, antenna]")
            .astype(complex)
            .conj()
        )

    return directions
