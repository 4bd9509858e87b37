"""Fractional power control: powers that follow a power of the gains β. `gain` is zero where a link is not served."""

import numpy as np

from mcarzf.model.arrays import Array, ratio


def local(gain: Array, exponent: float) -> Array:
    """[bs, user]: each base station splits its power in proportion to β^exponent."""
    weight = _raised(gain, exponent)
    return ratio(weight, weight.sum(axis=1, keepdims=True))


def central(serving: Array, gain: Array, share: Array, exponent: float, share_exponent: float) -> Array:
    """[user], over a base station's limit: c_k / max_l Σ_i c_i·ω_i, over user k's base stations l and their users i.

    ω is the largest share that any base station has of a beam, and c = (Σβ)^exponent/ω^share_exponent.
    """
    largest = share.max(axis=0)
    weight = ratio(_raised(gain.sum(axis=0), exponent), (largest > 0) * largest**share_exponent)
    return ratio(weight, _largest_nearby(serving, serving @ (weight * largest)))


def uplink(serving: Array, gain: Array, exponent: float, full_range: float = 1.0) -> Array:
    """[user], over the limit: b^exponent, over its largest among the users who share a base station; b = Σβ.

    For a negative exponent and the `full_range` Δ, it is min(1, Δ·b_min/b)^(−exponent). At −1 that is (7.10) of
    *Massive MIMO Networks*.
    """
    weight = _raised(gain.sum(axis=0), exponent)
    share = ratio(weight, _largest_nearby(serving, (serving * weight).max(axis=1)))
    return np.minimum(1, share * full_range**-exponent)


def _largest_nearby(serving: Array, values: Array) -> Array:
    """For each user, the largest of `values` [bs] among its base stations."""
    return (serving * values[:, None]).max(axis=0)


def _raised(gain: Array, exponent: float) -> Array:
    return np.power(ratio(gain, gain.max()), exponent, where=gain > 0, out=np.zeros_like(gain))
