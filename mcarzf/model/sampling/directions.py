"""Beam directions under per-link covariances: the rows ũᴴ = ĝᴴ(Z + Σ weight·ĝĝᴴ)⁻¹, each up to a constant."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from mcarzf.model.arrays import Array, ratio
from mcarzf.model.kernels import stacks
from mcarzf.model.kernels.stacks import DOUBLE
from mcarzf.model.precoders import Beams
from mcarzf.model.sampling.own_precoder import OwnPrecoder
from mcarzf.model.sampling.precision import UNBOUNDED, Rounding
from mcarzf.model.sampling.receivers import DenseReceiver

_DEPENDENT = 1e-14  # the least eigenvalue of the Gram matrix of unit vectors that zero-forcing can work with
_IN_DOUBLE = Rounding(0.0)


class Former(NamedTuple):
    """`directions` gives them for the receiver's present block, in at least the precision that it is asked for.

    Times `size` [own], they are ũ.
    """

    directions: Callable[[np.dtype], Array]
    size: Array | float
    rounding: Rounding


def former(receiver: DenseReceiver, beams: Beams) -> Former:
    site = receiver.site
    if beams.precoder.function is not None:
        precoder = OwnPrecoder(receiver, beams)
        # If it needs all estimates in double precision, forming them in single as well would not pay.
        return Former(lambda _: precoder(), 1.0, UNBOUNDED if precoder.wants_everyone else _IN_DOUBLE)
    weight, z = beams.terms(site)
    energy = receiver.believed.energy
    if beams.precoder.nulls:
        return _nulling(receiver, z)
    if not weight.any():
        whiten = _whitening(z)
        return Former(
            lambda _: whiten(receiver.rows(receiver.believed, False, DOUBLE)), np.sqrt(energy[site.own]), _IN_DOUBLE
        )
    if beams.mixing is None and np.array_equal(np.flatnonzero(weight), site.own):
        return _among_own_users(receiver, weight[site.own], z)
    return _among_antennas(receiver, weight * energy, z, None if beams.mixing is None else beams.mixing[site.bs])


def _among_antennas(receiver: DenseReceiver, load: Array, z: Array, mixing: Array | None) -> Former:
    """By the inverse of order N. `load` [user] is weight·E‖ĝ‖². With `mixing`, a sum of estimates stands for ĝ."""
    site, weighted = receiver.site, np.flatnonzero(load > 0)
    z_stack, size = cache(partial(stacks.constant, z)), np.sqrt(receiver.believed.energy)

    def directions(real: np.dtype) -> Array:
        estimates = receiver.rows(receiver.believed, True, real)
        x = stacks.scaled_rows(estimates, weighted, np.sqrt(load[weighted, None]))
        if mixing is None:
            rows = stacks.scaled_rows(estimates, site.own, np.ones(1))
        else:
            rows = stacks.times_fixed(estimates.swapaxes(1, 2), (mixing.conj() * size).T).swapaxes(1, 2)
        return stacks.divide(rows, stacks.scatter(x, z_stack(real)))

    # The matrix's entries, each a sum over the users, are rounded. That counts against its least eigenvalue.
    least, largest = max(np.linalg.eigvalsh(z)[0], 1e-300), z.diagonal().real.max()
    entry = load.sum() / site.dimension + largest
    rounding = Rounding(math.sqrt(len(weighted)) * entry / least, 4 * largest / least)
    return Former(directions, size[site.own] if mixing is None else 1.0, rounding)


def _among_own_users(receiver: DenseReceiver, weight: Array, z: Array) -> Former:
    """The same where only the own rows X = √weight·ĝᴴ have weight: (XZ⁻¹Xᴴ + I)⁻¹XZ⁻¹."""
    whiten, own, load = _whitening(z), np.arange(len(weight)), weight * receiver.believed.energy[receiver.site.own]

    def directions(_: np.dtype) -> Array:
        x = stacks.scaled_rows(receiver.rows(receiver.believed, False, DOUBLE), own, np.sqrt(load[:, None]))
        whitened = whiten(x)
        gram = stacks.times_adjoint(whitened, x, hermitian=True)
        stacks.diagonal(gram)[:] += 1
        return stacks.times(stacks.inverse(gram, len(own)), whitened)

    return Former(directions, 1 / np.sqrt(weight), _IN_DOUBLE)


def _nulling(receiver: DenseReceiver, z: Array) -> Former:
    """(XZ⁻¹Xᴴ)⁻¹XZ⁻¹ for the own rows X. A user who is not heard has a row of zeros, and gets a 1 on the diagonal."""
    site, whiten = receiver.site, _whitening(z)

    def directions(_: np.dtype) -> Array:
        x = receiver.rows(receiver.believed, False, DOUBLE)
        whitened = whiten(x)
        gram = stacks.times_adjoint(whitened, x, hermitian=True)
        stacks.diagonal(gram)[:] += 1 - site.audible[:, None]
        if _is_dependent(gram):
            raise ValueError(
                f"zf needs linearly independent channel estimates, but those at base station {site.bs} "
                "are dependent to working precision: use rzf"
            )
        return stacks.times(stacks.inverse(gram, len(site.own)), whitened)

    return Former(directions, 1.0, _IN_DOUBLE)


def _is_dependent(gram: Array) -> bool:
    """Judged by the first draw, with its vectors scaled to unit length."""
    first = np.tril(stacks.to_complex(gram[:1, ..., :1])[0])
    scale = ratio(1, np.sqrt(first.diagonal().real))
    return bool(np.linalg.eigvalsh(scale[:, None] * first * scale)[0] < _DEPENDENT)


def team_gram(receiver: DenseReceiver, beams: Beams) -> Array:
    """Σ Xᴴ(XXᴴ + Z)⁻¹X [user, user] over the present block, for the columns X = √weight·ĝ."""
    weight, z = beams.terms(receiver.site)
    users, ones, draws = np.arange(len(weight)), np.ones(len(weight)), receiver.white.draws
    amplitude = np.sqrt(weight * receiver.believed.energy)[:, None]
    x = stacks.scaled_rows(receiver.rows(receiver.believed, True, DOUBLE), users, amplitude)
    columns = stacks.to_vectors(x, draws, ones)
    solved = stacks.to_vectors(stacks.divide(x, stacks.scatter(x, stacks.constant(z, DOUBLE))), draws, ones)
    return np.tensordot(solved.conj(), columns, ([0, 2], [0, 2]))


def _whitening(z: Array) -> Callable[[Array], Array]:
    """X ↦ XZ⁻¹."""
    if np.array_equal(z, np.eye(len(z))):
        return lambda x: x
    inverse = np.linalg.inv(z)
    return lambda x: stacks.times_fixed(x, inverse)
