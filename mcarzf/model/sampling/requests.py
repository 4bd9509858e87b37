"""Link moments from draws, and the mean received powers that follow from them."""

import numpy as np

from mcarzf.model.arrays import Array, ratio
from mcarzf.model.moments import LinkMoments, from_sites
from mcarzf.model.precoders import Beams
from mcarzf.model.sampling.batches import QUARTERS, WHOLE
from mcarzf.model.sampling.monte_carlo import Request
from mcarzf.model.sampling.sampler import SiteMoments


class Moments(Request):
    def __init__(self, beams: Beams, snr: float) -> None:
        self.beams, self.snr = beams, snr
        self._rows: list[tuple[Array, Array, Array]] = []

    def add(self, moments: SiteMoments) -> None:
        chosen = [WHOLE, QUARTERS.start]
        self._rows.append((moments.own, moments.gain[chosen], moments.coupling[chosen]))

    def link_moments(self) -> list[LinkMoments]:
        """From all draws, and from a quarter of them."""
        users = len(self.beams.uplink_power)
        return [from_sites(users, ((own, gain[n], rows[n]) for own, gain, rows in self._rows)) for n in range(2)]


class Downlink:
    """Mean received powers [replicate, user] under the transmit powers `power`: the terms of (5).

    `own_cell` comes from the user's own base station, and `own_beam` is the part of that which is the variance of
    the wanted beam. `beam_power` [user] scales a sampler's beams to their transmit power.
    """

    def __init__(self, power: Array, replicates: int) -> None:
        self._power, self.beam_power = power, np.zeros_like(power)
        self.signal, self.own_beam, self.own_cell, self.other_cells = np.zeros((4, replicates, len(power)))

    def add(self, site: SiteMoments) -> None:
        own, power = site.own, self._power[site.own]
        self.signal[:, own], self.beam_power[own] = power * site.gain, ratio(power, site.norm[WHOLE])
        self.own_beam[:, own] = power * site.coupling[:, np.arange(len(own)), own]
        received = power @ site.coupling
        self.own_cell[:, own], received[:, own] = received[:, own], 0
        self.other_cells += received

    def sinr(self) -> Array:
        return self.signal / self._disturbance()

    def own_beam_share(self) -> Array:
        """[user]: of all interference and noise."""
        return (self.own_beam / self._disturbance())[WHOLE]

    def _disturbance(self) -> Array:
        return self.own_cell + self.other_cells + 1
