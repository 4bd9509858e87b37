"""Metrics of a scheme at a point, as means over drops with 95% intervals."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from mcarzf.model.arrays import Array
from mcarzf.store.reading import SweepStore, Where


class Estimate(NamedTuple):
    """`half_width` is NaN where there is no interval, and `mean` where there is no drop."""

    mean: float = math.nan
    half_width: float = math.nan

    @property
    def low(self) -> float:
        return self.mean - self.half_width

    @property
    def high(self) -> float:
        return self.mean + self.half_width


def mean_over_drops(values: Array) -> Estimate:
    """Student's t interval. One drop has none."""
    count = len(values)
    if count < 2:
        return Estimate(*values.tolist())
    return Estimate(float(values.mean()), float(stdtrit(count - 1, 0.975) * values.std(ddof=1) / math.sqrt(count)))


def paired_gain(values: Array, reference: Array) -> Estimate:
    """The per cent by which the mean exceeds the reference's on the same drops; its interval by the delta method."""
    if len(values) != len(reference) or not reference.any():
        return Estimate()
    ratio = values.mean() / reference.mean()
    residual = mean_over_drops(values - ratio * reference)
    return Estimate(float(100 * (ratio - 1)), float(100 * residual.half_width / reference.mean()))


def paired_difference(values: Array, reference: Array) -> Estimate:
    return mean_over_drops(values - reference) if len(values) == len(reference) else Estimate()


def estimate(store: SweepStore, metric: str, point: Where, scheme: int, reference: int | None = None) -> Estimate:
    """A metric of the study schema, or with a reference its paired gain."""
    if metric == "sinr_error":
        assert reference is not None
        return _sinr_error(*(store.per_user("sinr", point, which) for which in (scheme, reference)))
    values = _per_drop(store, metric, point, scheme)
    return (
        mean_over_drops(values)
        if reference is None
        else paired_gain(values, _per_drop(store, metric, point, reference))
    )


def _per_drop(store: SweepStore, metric: str, point: Where, scheme: int) -> Array:
    if metric == "rate_p5":  # over the users of all drops together: a single value
        rates = store.pooled("rate", point, scheme)
        return np.percentile(rates, [5]) if rates.size else np.empty(0)
    if metric == "mean_rate":
        return np.nanmean(store.per_user("rate", point, scheme), axis=1)
    if metric == "sum_rate_per_cell":
        return store.values("sum_rate", point, scheme) / store.base_stations(point, scheme)
    return store.values(metric, point, scheme)


def _sinr_error(sinr: Array, reference: Array) -> Estimate:
    """Only schemes with the same users can be compared so."""
    if not len(sinr) or not np.array_equal(np.isnan(sinr), np.isnan(reference)):
        return Estimate()
    error = abs(sinr - reference) / np.where(reference > 0, reference, 1)
    return mean_over_drops(100 * np.nanmedian(error, axis=1))
