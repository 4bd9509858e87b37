"""Beams that each base station forms from its own estimates: in a cellular network, or under local cooperation."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.base_station import BaseStation, Observation
from mcarzf.model.beamformers.linear import RegularisedInverse
from mcarzf.model.beamformers.precoders import Beams
from mcarzf.model.beamformers.unit_gain import with_unit_gain
from mcarzf.model.beamformers.user import LocalUserPrecoder
from mcarzf.model.beamformers.zero_forcing import PseudoInverse
from mcarzf.model.draws import Purpose

# From the base stations' observations to the vectors [draw, served user, antenna] of each.
Beamformer = Callable[[Sequence[Observation]], list[Array]]


def local_beamformer(stations: Sequence[BaseStation], beams: Beams) -> Beamformer:
    """Each base station's vectors, times their weights if they have any. A link without gain has no vector."""
    directions, factors = [_directions(station, beams) for station in stations], []
    for station in stations:
        weight = 1.0 if beams.weights is None else beams.weights.values[station.bs, station.served]
        factors.append((weight * (station.trained.gain[station.bs, station.served] > 0))[:, None])

    def scaled(vectors: Array, observed: Observation) -> Array:
        if not beams.settings.unit_gain:
            return vectors
        return with_unit_gain(vectors, observed.estimate_of(observed.station.served))

    def vectors(observations: Sequence[Observation]) -> list[Array]:
        each = zip(directions, observations, factors, strict=True)
        return [scaled(direction(observed), observed) * factor for direction, observed, factor in each]

    return vectors


def _directions(station: BaseStation, beams: Beams) -> Callable[[Observation], Array]:
    if not len(station.served):
        return lambda observed: observed.estimate[:, :0]
    if beams.precoder.function is not None:
        precoder = LocalUserPrecoder(
            station.trained, station.bs, beams, lambda: station.estimator.error_covariance + 0j
        )
        return partial(_from_user, precoder)
    if beams.precoder.nulls:
        return _zero_forcing(station, beams)
    weight, z = beams.terms(station)
    if beams.mixing is None:
        inverse = RegularisedInverse(weight, z[None], station.served)
        return lambda observed: inverse(observed.estimate_of(inverse.users))
    mixing = beams.mixing[station.bs]  # team MMSE: sums of the vectors of several users
    mixed = np.flatnonzero(mixing.any(axis=0))
    inverse = RegularisedInverse(weight, z[None], mixed)
    return lambda observed: mixing[:, mixed] @ inverse(observed.estimate_of(inverse.users))


def _zero_forcing(station: BaseStation, beams: Beams) -> Callable[[Observation], Array]:
    """A served user whom it leaves out has MR if it works on the pilots, and otherwise no vector."""
    trained, served, nulling = station.trained, station.served, beams.precoder.nulling
    assert nulling is not None
    # The columns of the matrix to invert, and the one that is each served user's.
    column_of = trained.training.pilots.of if nulling.by_pilots else np.arange(trained.size.users)
    columns = np.unique(column_of[beams.nulled(trained, station.bs)])
    forced = np.isin(column_of[served], columns)
    wanted = columns.searchsorted(column_of[served[forced]])
    scale = nulling.scale(trained, station.bs)[served[forced], None]
    inverse = PseudoInverse(
        str(beams.settings.precoder), f"base station {station.bs}", nulling.remedy, trained.size.samples > 0
    )

    def vectors(observed: Observation) -> Array:
        signals = observed.reception.received if nulling.by_pilots and trained.estimator.pilots else observed.estimate
        found = observed.estimate[:, served] * nulling.by_pilots
        found[:, forced] = scale * inverse(signals[:, columns])[:, wanted]
        return found

    return vectors


def _from_user(precoder: LocalUserPrecoder, observed: Observation) -> Array:
    def estimates(everyone: bool) -> Array:
        return observed.estimate.copy() if everyone else observed.estimate.take(observed.station.served, axis=1)

    return precoder(observed.draws.size, estimates, partial(observed.draws.rng, Purpose.PRECODER, observed.station.bs))
