"""Beams that each base station forms from its own estimates: in a cellular network, or under local cooperation."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.base_station import BaseStation, Observation
from mcarzf.model.beamformers.linear import RegularisedInverse, zero_forcing
from mcarzf.model.beamformers.precoders import Beams
from mcarzf.model.beamformers.unit_gain import with_unit_gain
from mcarzf.model.beamformers.user import LocalUserPrecoder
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
        return partial(_zero_forcing, beams)
    weight, z = beams.terms(station)
    if beams.mixing is None:
        inverse = RegularisedInverse(weight, z[None], station.served)
        return lambda observed: inverse(observed.estimate_of(inverse.users))
    mixing = beams.mixing[station.bs]  # team MMSE: sums of the vectors of several users
    mixed = np.flatnonzero(mixing.any(axis=0))
    inverse = RegularisedInverse(weight, z[None], mixed)
    return lambda observed: mixing[:, mixed] @ inverse(observed.estimate_of(inverse.users))


def _zero_forcing(beams: Beams, observed: Observation) -> Array:
    """Among the served users that have a channel and an estimate, and that are not switched off."""
    station = observed.station
    estimates = observed.estimate[:, station.served]
    nulled = (beams.transmitting * station.trained.gain[station.bs])[station.served] > 0
    nulled &= estimates[0].any(axis=1)
    vectors = np.zeros_like(estimates)
    vectors[:, nulled] = zero_forcing(estimates[:, nulled], station.bs)
    return vectors


def _from_user(precoder: LocalUserPrecoder, observed: Observation) -> Array:
    def estimates(everyone: bool) -> Array:
        return observed.estimate.copy() if everyone else observed.estimate.take(observed.station.served, axis=1)

    return precoder(observed.draws.size, estimates, partial(observed.draws.rng, Purpose.PRECODER, observed.station.bs))
