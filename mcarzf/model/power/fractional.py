"""Fractional power control: powers that follow a power of the gains β. A link without gain gets none."""

import numpy as np

from mcarzf.model.arrays import Array, ratio


def shares(served_gain: Array, exponent: float) -> Array:
    """[bs, user]: each base station splits its power in proportion to β^exponent."""
    weight = _raised(served_gain, exponent)
    return ratio(weight, weight.sum(axis=1, keepdims=True))


def uplink(serving: Array, gain: Array, exponent: float) -> Array:
    """[user], over the limit: b^exponent, over its largest among the users who share a base station; b = Σβ."""
    weight = _raised((serving * gain).sum(axis=0), exponent)
    return ratio(weight, _largest_nearby(serving, (serving * weight).max(axis=1)))


def _largest_nearby(serving: Array, values: Array) -> Array:
    """For each user, the largest of `values` [bs] among its base stations."""
    return (serving * values[:, None]).max(axis=0)


def _raised(gain: Array, exponent: float) -> Array:
    return np.power(ratio(gain, gain.max()), exponent, where=gain > 0, out=np.zeros_like(gain))
