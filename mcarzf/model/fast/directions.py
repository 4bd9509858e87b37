"""Beam directions under per-link covariances: the rows vᴴ = ĥᴴ(Z + Σ weight·ĥĥᴴ)⁻¹, each up to a constant."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from mcarzf.model.arrays import Array, nonzero_except
from mcarzf.model.batches import batch_inner_products
from mcarzf.model.beamformers.precoders import Beams
from mcarzf.model.beamformers.zero_forcing import require_independent
from mcarzf.model.fast.estimates import PerLinkSource
from mcarzf.model.fast.kernels import stacks
from mcarzf.model.fast.kernels.stacks import DOUBLE
from mcarzf.model.fast.precision import UNBOUNDED, Rounding

_IN_DOUBLE = Rounding(0.0)
# From this order on, 16 draws' matrices no longer fit the cache. An inverse of the users' order then pays, although it
# needs double precision, if there are so many antennas per user.
_MANY_ANTENNAS, _ANTENNAS_PER_USER = 256, 4


class Beamformer(NamedTuple):
    """`directions` gives them for the source's present block, in at least the precision that it is asked for.

    Times `size` [served user], they are v.
    """

    directions: Callable[[np.dtype], Array]
    size: Array | float
    rounding: Rounding


def beamformer(source: PerLinkSource, beams: Beams) -> Beamformer:
    stats = source.stats
    if beams.precoder.function is not None:
        precoder, wants_everyone = source.user_precoder(beams)
        # If it needs all estimates in double precision, forming them in single as well would not pay.
        return Beamformer(lambda _: precoder(), 1.0, UNBOUNDED if wants_everyone else _IN_DOUBLE)
    weight, z = beams.terms(stats)
    energy = source.chosen.energy
    if beams.precoder.nulls:
        return _nulling(source, z, beams.transmitting)
    if not weight.any():
        whiten = _whitening(z)
        return Beamformer(
            lambda _: whiten(source.rows(source.chosen, False, DOUBLE)), np.sqrt(energy[stats.served]), _IN_DOUBLE
        )
    weighted = len(np.flatnonzero(weight))
    few = weighted == len(stats.served) or stats.dimension >= max(_MANY_ANTENNAS, _ANTENNAS_PER_USER * weighted)
    if few and beams.mixing is None and weight[stats.served].all():
        return _among_users(source, weight, z)
    return _among_antennas(source, weight * energy, z, None if beams.mixing is None else beams.mixing[stats.bs])


def _among_antennas(source: PerLinkSource, load: Array, z: Array, mixing: Array | None) -> Beamformer:
    """By the inverse of order N. `load` [user] is weight·E‖ĥ‖². With `mixing`, a sum of estimates stands for ĥ."""
    stats, weighted = source.stats, np.flatnonzero(load > 0)
    z_stack, size = cache(partial(stacks.constant, z)), np.sqrt(source.chosen.energy)

    def directions(real: np.dtype) -> Array:
        estimates = source.rows(source.chosen, True, real)
        x = stacks.scaled_rows(estimates, weighted, np.sqrt(load[weighted, None]))
        if mixing is None:
            rows = stacks.scaled_rows(estimates, stats.served, np.ones(1))
        else:
            rows = stacks.times_fixed(estimates.swapaxes(1, 2), (mixing.conj() * size).T).swapaxes(1, 2)
        return stacks.divide(rows, stacks.scatter(x, z_stack(real)))

    # The matrix's entries, each a sum over the users, are rounded. That counts against its least eigenvalue.
    least, largest = max(np.linalg.eigvalsh(z)[0], 1e-300), z.diagonal().real.max()
    entry = load.sum() / stats.dimension + largest
    rounding = Rounding(math.sqrt(len(weighted)) * entry / least, 4 * largest / least)
    return Beamformer(directions, size[stats.served] if mixing is None else 1.0, rounding)


def _among_users(source: PerLinkSource, weight: Array, z: Array) -> Beamformer:
    """The same as the first rows of (XZ⁻¹Xᴴ + I)⁻¹XZ⁻¹. X has the rows √weight·ĥᴴ of the served users, then others'."""
    whiten, served = _whitening(z), source.stats.served
    users = np.concatenate([served, nonzero_except(weight, served)])
    everyone = len(users) > len(served)
    rows, load = users if everyone else np.arange(len(served)), (weight * source.chosen.energy)[users]

    def directions(_: np.dtype) -> Array:
        x = stacks.scaled_rows(source.rows(source.chosen, everyone, DOUBLE), rows, np.sqrt(load[:, None]))
        whitened = whiten(x)
        gram = stacks.times_adjoint(whitened, x, hermitian=True)
        stacks.diagonal(gram)[:] += 1
        return stacks.times(stacks.inverse(gram, len(served)), whitened)

    return Beamformer(directions, 1 / np.sqrt(weight[served]), _IN_DOUBLE)


def _nulling(source: PerLinkSource, z: Array, transmitting: Array | bool) -> Beamformer:
    """(XZ⁻¹Xᴴ)⁻¹XZ⁻¹ for the served users' rows X. One who is left out has zeros, and gets a 1 on the diagonal."""
    stats, whiten, rows = source.stats, _whitening(z), np.arange(len(source.stats.served))
    kept = 1.0 * (transmitting & (source.chosen.energy > 0) & (stats.gain > 0))[stats.served, None]

    def directions(_: np.dtype) -> Array:
        x = source.rows(source.chosen, False, DOUBLE)
        x = x if kept.all() else stacks.scaled_rows(x, rows, kept)
        whitened = whiten(x)
        gram = stacks.times_adjoint(whitened, x, hermitian=True)
        stacks.diagonal(gram)[:] += 1 - kept
        require_independent(stacks.to_complex(gram[:1, ..., :1])[0], stats.bs)
        return stacks.times(stacks.inverse(gram, len(rows)), whitened)

    return Beamformer(directions, 1.0, _IN_DOUBLE)


def team_gram(source: PerLinkSource, beams: Beams) -> Array:
    """Σ Xᴴ(XXᴴ + Z)⁻¹X [user, user, batch] over the present block, for the columns X = √weight·ĥ."""
    weight, z = beams.terms(source.stats)
    users, ones, draws = np.arange(len(weight)), np.ones(len(weight)), source.normals.draws
    amplitude = np.sqrt(weight * source.chosen.energy)[:, None]
    x = stacks.scaled_rows(source.rows(source.chosen, True, DOUBLE), users, amplitude)
    columns = stacks.to_vectors(x, draws, ones)
    solved = stacks.to_vectors(stacks.divide(x, stacks.scatter(x, stacks.constant(z, DOUBLE))), draws, ones)
    return batch_inner_products(solved, columns)


def _whitening(z: Array) -> Callable[[Array], Array]:
    """X ↦ XZ⁻¹."""
    if np.array_equal(z, np.eye(len(z))):
        return lambda x: x
    inverse = np.linalg.inv(z)
    return lambda x: stacks.times_fixed(x, inverse)
