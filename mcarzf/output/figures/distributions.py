"""The curve of a cumulative distribution: a staircase for few values, and a line through quantiles for many."""

from dataclasses import replace

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.output.figures.shapes import Curve, Look

_MOST_STEPS, _QUANTILES = 100, 201


def distribution(label: str, look: Look, values: Array, in_decibels: bool, log: bool, number: int) -> Curve:
    """`values` are linear. In dB, the curve starts at the share of zeros; on a `log` axis, at that of one value.

    Markers begin at a share that depends on the curve's `number`, so that those of close curves stay apart.
    """
    distinct, counts = np.unique(values, return_counts=True)
    stepped = len(distinct) <= _MOST_STEPS
    x, shares = _staircase(distinct, counts) if stepped else _quantiles(values, log)
    if in_decibels:
        x = 10 * np.log10(np.where(x > 0, x, np.nan))
    shown = np.isfinite(x) & ((shares > 0) | (not log))
    x, shares = (x[shown], shares[shown]) if shown.any() else np.full((2, 1), np.nan)
    none = np.full((2, len(x)), np.nan)
    curve = Curve(label, look, x, shares, none, none[0], first_mark=(4 + 5 * number) % 16, corners=2 if stepped else 1)
    # The last corner is the top of a step, as is every second one before it.
    return replace(curve, first_mark=(len(x) - 1 - 2 * number) % curve.mark_step) if stepped else curve


def _staircase(distinct: Array, counts: Array) -> tuple[Array, Array]:
    """The foot and the top of each step."""
    up_to = np.cumsum(counts)
    return np.repeat(distinct, 2), np.column_stack([up_to - counts, up_to]).ravel() / max(counts.sum(), 1)


def _quantiles(values: Array, log: bool) -> tuple[Array, Array]:
    if log:
        shares = np.geomspace(1 / values.size, 1, _QUANTILES)
        return np.quantile(values, shares, method="interpolated_inverted_cdf"), shares
    shares = np.linspace(0, 1, _QUANTILES)
    return np.quantile(values, shares), shares
