"""Shadowing that is conditioned on each user's own base station being its strongest."""

from collections.abc import Sequence

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.seeds import Parent, child_rng

_TIE_DB = 1e-9
_TRIES_PER_BS = 100  # where all links are alike, one try in L succeeds; so only unlikely cases use up these
_TAIL = 8  # standard deviations, beyond which a normal density is negligible
_GRID, _ZOOMS, _NEGLIGIBLE_LOG = 1025, 3, 30

_REMEDY = "unset own_cell_strongest, and use association: strongest or total_users"


def own_cell_strongest(
    gain_db: Array,
    deviation_db: Array,
    correlations: Sequence[Array | None],
    cell: Array,
    seed: Parent,
) -> Array:
    """The gains [bs, user] with shadowing, which is redrawn for each user until its `cell` [user] is its strongest.

    The shadowing is a sum of independent fields with the deviations `deviation_db` [field, bs, user], and with the
    `correlations` [user, user], if any. A user's shadowing is drawn given that of the users before it. With the
    Cholesky factor F of a correlation, z[k] = Σ_{i<k} F[k, i]·w[i] + F[k, k]·w[k], and only w[k] is redrawn.
    """
    factors = [None if correlation is None else _cholesky(correlation) for correlation in correlations]
    rngs = [child_rng(seed, bs) for bs in range(len(gain_db))]
    normals, shadowed = np.empty(deviation_db.shape), np.empty(gain_db.shape)
    for user, own in enumerate(cell):
        mean, spread = gain_db[:, user], deviation_db[..., user].copy()
        for field, factor in enumerate(factors):
            if factor is not None:
                mean = mean + spread[field] * (normals[field, :, :user] @ factor[user, :user])
                spread[field] *= factor[user, user]
        normals[..., user] = _redraw(mean, spread, own, rngs[own])
        shadowed[:, user] = mean + (spread * normals[..., user]).sum(axis=0)
    return shadowed


def _cholesky(correlation: Array) -> Array:
    try:
        return np.linalg.cholesky(correlation)
    except np.linalg.LinAlgError:
        raise ValueError(
            "own_cell_strongest cannot redraw shadowing that is correlated over such a large part of the area: "
            f"shorten shadowing_distance or switch off wrap_around; or {_REMEDY}"
        ) from None


def _redraw(mean: Array, spread: Array, own: int, rng: np.random.Generator) -> Array:
    """Standard normals w [field, bs], given that mean + Σ spread·w is largest at the base station `own`."""
    for _ in range(_TRIES_PER_BS * len(mean)):
        normal = rng.standard_normal(spread.shape)
        trial = mean + (spread * normal).sum(axis=0)
        if trial[own] >= trial.max() - _TIE_DB:
            return normal
    return np.where(spread > 0, draw_given_strongest(mean, spread.sum(axis=0), own, rng), normal)


def draw_given_strongest(mean: Array, spread: Array, own: int, rng: np.random.Generator) -> Array:
    """Standard normals w [bs], given that x = mean + spread·w is largest at `own`, however unlikely that is.

    The own link's w has the density φ(w)·Π_j Φ((x − mean[j])/spread[j]), which is inverted on a grid. Given that,
    the other links are independent normals that are truncated at its x.
    """
    from scipy.special import log_ndtr, ndtri_exp  # slow to import, and seldom needed

    others = (np.arange(len(mean)) != own) & np.isfinite(mean)
    rivals, fixed_db = others & (spread > 0), mean[others & (spread == 0)].max(initial=-np.inf)
    if not np.isfinite(mean[own]) or (spread[own] == 0 and mean[own] < fixed_db - _TIE_DB):
        raise ValueError(f"no shadowing can make base station {own} the strongest for one of its users: {_REMEDY}")

    def log_chances(own_normal: Array) -> Array:
        """The log-probability that each other link is weaker than the user's own, as [..., rival]."""
        return log_ndtr((mean[own] + spread[own] * own_normal[..., None] - mean[rivals]) / spread[rivals])

    normal = rng.standard_normal(len(mean))
    if spread[own] > 0:
        low, high = max(-_TAIL, (fixed_db - mean[own]) / spread[own]), (mean.max() - mean[own]) / spread[own] + _TAIL
        for _ in range(_ZOOMS):  # the density is log-concave, so its mass lies in one interval
            edges = np.linspace(low, high, _GRID)
            middles = (edges[1:] + edges[:-1]) / 2
            log_density = log_chances(middles).sum(axis=-1) - middles**2 / 2
            first, last = np.flatnonzero(log_density > log_density.max() - _NEGLIGIBLE_LOG)[[0, -1]]
            low, high = edges[max(first - 1, 0)], edges[min(last + 2, _GRID - 1)]
        mass = np.append(0, np.exp(log_density - log_density.max()).cumsum())
        normal[own] = np.interp(rng.random() * mass[-1], mass, edges)
    normal[rivals] = ndtri_exp(log_chances(normal[own]) - rng.standard_exponential(rivals.sum()))
    return normal
