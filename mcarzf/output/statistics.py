"""The metrics of a store's schemes at a point, and their comparisons.

A scheme's metric is over all the drops that it has. Only a paired comparison is over those that two have in common.
"""

from dataclasses import replace

import numpy as np

from mcarzf.output.comparisons import LEFT_OUT, Comparison, compare
from mcarzf.output.intervals import Estimate
from mcarzf.output.metrics import DEFINITIONS, Drops
from mcarzf.output.samples import Sample
from mcarzf.store.reading import SweepStore
from mcarzf.study.figures.schema import OF_TWO_SCHEMES
from mcarzf.study.sweeps import Where


def drops_of(store: SweepStore, point: Where, scheme: int) -> Drops:
    numbers = np.flatnonzero(store.done(point, scheme))
    return Drops(
        store.case(point, scheme), numbers, lambda name: store.values(name, point, scheme) if name in store else None
    )


def sample(store: SweepStore, metric: str, point: Where, scheme: int) -> Sample:
    return DEFINITIONS[metric].sample(drops_of(store, point, scheme))


def comparison(store: SweepStore, metric: str, point: Where, scheme: int, reference: int) -> Comparison:
    if store.left_out(point, scheme) or store.left_out(point, reference):
        return LEFT_OUT
    samples = sample(store, metric, point, scheme), sample(store, metric, point, reference)
    return compare(*samples, store.paired(point, scheme, reference))


def estimate(store: SweepStore, metric: str, point: Where, scheme: int, reference: int | None = None) -> Estimate:
    """A metric of the study schema, or with a reference its gain in per cent."""
    if reference is None:
        return sample(store, metric, point, scheme).estimate
    if metric not in OF_TWO_SCHEMES:
        return comparison(store, metric, point, scheme, reference).gain_percent
    if not store.paired(point, scheme, reference):  # it compares user by user
        return Estimate()
    ours, theirs = drops_of(store, point, scheme), drops_of(store, point, reference)
    both = replace(ours.among(theirs.numbers), reference=theirs.among(ours.numbers))
    return DEFINITIONS[metric].sample(both).estimate
