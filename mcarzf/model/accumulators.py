"""The last stage of the signal chain: what the beams of a block of draws receive, and the running sums of that."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from mcarzf.model.arrays import Array, abs2, inner_products, ratio
from mcarzf.model.base_station import Observation
from mcarzf.model.batches import WHOLE, Batches, Spread, batch_sums
from mcarzf.model.beamformers.precoders import Beams
from mcarzf.model.engine import UplinkTerms
from mcarzf.model.hardware import LinkHardware
from mcarzf.model.limits import LANES
from mcarzf.model.moments import BeamMoments


class BeamBlock:
    """The beams of `users` in a block of draws, over the antennas of `stations`.

    Each of `parts` is a base station's observation, and its vectors [draw, served user, antenna]. With `unit_norm`,
    every beam is scaled to ‖v‖ = 1 in every draw. `energy` [draw, station, beam] is ‖v_l‖². `hardware` is that of
    the link in which they are used.
    """

    def __init__(self, parts: Sequence[tuple[Observation, Array]], unit_norm: bool, hardware: LinkHardware) -> None:
        self.hardware = hardware
        self.observations, self.vectors = [part[0] for part in parts], [part[1] for part in parts]
        self.draws, stations = self.observations[0].draws, [each.station for each in self.observations]
        self.stations = np.array([station.bs for station in stations])
        self.users = np.unique(np.concatenate([station.served for station in stations]))
        self._beams_of = [self.users.searchsorted(station.served) for station in stations]
        self.energy = np.zeros((self.draws.size, len(parts), len(self.users)))
        for place, (vectors, beams) in enumerate(zip(self.vectors, self._beams_of, strict=True)):
            self.energy[:, place, beams] = np.vecdot(vectors, vectors).real
        if unit_norm:
            scale = ratio(1, self.energy.sum(axis=1))
            self.energy *= scale[:, None]
            pairs = zip(self.vectors, self._beams_of, strict=True)
            self.vectors = [vectors * np.sqrt(scale[:, beams, None]) for vectors, beams in pairs]

    @cached_property
    def products(self) -> Array:
        """vᵢᴴhₖ = Σ_l v_liᴴh_lk [draw, beam i, user k]: the effective channels."""
        return self._summed(lambda observed, vectors: inner_products(vectors, observed.channel))

    @cached_property
    def per_antenna(self) -> Array:
        """‖vᵢ ⊙ hₖ‖² [draw, beam i, user k], which the base stations' distortion follows."""
        return self._summed(lambda observed, vectors: inner_products(abs2(vectors), abs2(observed.channel))).real

    def true_powers(self) -> tuple[Array, Array]:
        """The signal [draw, beam] and all else [draw, beam, user], over the true channels at unit transmit power."""
        signal, others = self.split(abs2(self.products))
        if self.hardware.ideal:
            return signal, others
        bs, user = self.hardware
        others[:, np.arange(len(self.users)), self.users] = (1 - user) * signal
        return bs * user * signal, bs * others + (1 - bs) * self.per_antenna

    def true_uplink_terms(self, power: Array) -> UplinkTerms:
        """`uplink_terms` for a receiver that knows the true channels."""
        signal, others = self.true_powers()
        return UplinkTerms(power[self.users] * signal, others @ power, np.zeros_like(signal), self.energy.sum(axis=1))

    def served_products(self) -> Array:
        return self.products[:, :, self.users]

    def uplink_terms(self, power: Array) -> UplinkTerms:
        if not self.observations[0].station.trained.estimator.pilots:
            return self.true_uplink_terms(power)

        def on_errors(observed: Observation, vectors: Array) -> Array:
            errors = np.tensordot(power, observed.station.lmmse.error_covariance, 1)
            return np.vecdot(vectors, vectors @ errors.T)

        on_estimates = self._summed(lambda observed, vectors: inner_products(vectors, observed.lmmse_estimate()))
        signal, others = self.split(power * abs2(on_estimates))
        errors = np.maximum(self._summed(on_errors).real, 0)
        return UplinkTerms(signal, others.sum(axis=2), errors, self.energy.sum(axis=1))

    def split(self, values: Array) -> tuple[Array, Array]:
        """Of values [draw, beam, user]: those [draw, beam] of each beam's user, and the array with zeros for them."""
        intended = self.users[:, None] == np.arange(values.shape[2])
        return values[:, intended], np.where(intended, 0, values)

    def _summed(self, term: Callable[[Observation, Array], Array]) -> Array:
        """The sum over the base stations of a term [draw, served user, ...], as [draw, beam, ...]."""
        total: Array | None = None
        for observed, vectors, beams in zip(self.observations, self.vectors, self._beams_of, strict=True):
            values = term(observed, vectors)
            if total is None:
                total = np.zeros((len(values), len(self.users), *values.shape[2:]), complex)
            total[:, beams] += values
        assert total is not None
        return total


class MomentSums:
    """The sums that give the link moments of the users of `first`: E vᵢᴴhₖ, E|vᵢᴴhₖ|², E‖vᵢ ⊙ hₖ‖² and E‖v_l‖²."""

    def __init__(self, first: BeamBlock, beams: Beams) -> None:
        self._users, self._stations, trained = first.users, first.stations, first.observations[0].station.trained
        self._hardware, self._coherent_pairs = first.hardware, trained.coherent_pairs(first.users)
        self._await_weights = trained.cooperative and not beams.span_base_stations
        self._signal, shape = Spread(), (*first.products.shape[1:], LANES)
        self._first, self._second = np.zeros(shape, complex), np.zeros(shape)
        self._per_antenna = np.zeros(shape) if self._hardware.bs < 1 else None
        self._energy = np.zeros((*first.energy.shape[1:], LANES))

    def add(self, block: BeamBlock) -> None:
        self._signal.add(block.products[:, np.arange(len(self._users)), self._users])
        self._first += batch_sums(block.products)
        self._second += batch_sums(abs2(block.products))
        self._energy += batch_sums(block.energy)
        if self._per_antenna is not None:
            self._per_antenna += batch_sums(block.per_antenna)

    def moments(self, batches: Batches) -> BeamMoments:
        """For beams that are scaled to E‖v‖² = 1. Only vectors that still await their weights keep their means."""
        energy, coupling = batches.means(self._energy), batches.means(self._second)
        signal, coupling[:, np.arange(len(self._users)), self._users] = self._signal.mean_and_variance(batches)
        norm = energy.sum(axis=1)
        scale = ratio(1, norm)
        mean = batches.means(self._first) * np.sqrt(scale[..., None])
        gain, share = abs2(signal) * scale, energy * scale[:, None]
        if len(self._stations) == 1:  # a user without a beam has its base station all the same
            share = np.ones_like(share)
        moments = BeamMoments(self._users, gain, coupling * scale[..., None], norm, self._stations, share)
        if self._await_weights:
            moments = moments._replace(mean=mean)
        else:
            moments = moments._replace(coherent=abs2(mean[WHOLE]) * self._coherent_pairs)
        if self._per_antenna is not None:
            moments = self._hardware.at_base_stations(moments, batches.means(self._per_antenna) * scale[..., None])
        return moments if self._await_weights else self._hardware.at_users(moments)
