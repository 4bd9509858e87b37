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


class Link:
    """Mean received powers [replicate, user] under the transmit powers `power`.

    `own_beam` is the part of the `interference` that is the variance of the wanted signal.
    """

    def __init__(self, power: Array, replicates: int) -> None:
        self.power = power
        self.signal, self.own_beam, self.interference = np.zeros((3, replicates, len(power)))

    def add(self, site: SiteMoments) -> None:
        own, power = site.own, self.power[site.own]
        self.signal[:, own] = power * site.gain
        self.own_beam[:, own] = power * site.coupling[:, np.arange(len(own)), own]

    def sinr(self) -> Array:
        return self.signal / (self.interference + 1)

    def own_beam_share(self) -> Array:
        """[user]: of all interference and noise."""
        return (self.own_beam / (self.interference + 1))[WHOLE]


class Uplink(Link):
    """The terms of (10)."""

    def add(self, site: SiteMoments) -> None:
        super().add(site)
        self.interference[:, site.own] = site.coupling @ self.power


class Downlink(Link):
    """The terms of (5). `other_cells` is the interference that does not come from the user's own base station.

    `beam_power` [user] scales a sampler's beams to their transmit power.
    """

    def __init__(self, power: Array, replicates: int) -> None:
        super().__init__(power, replicates)
        self.other_cells, self.beam_power = np.zeros_like(self.signal), np.zeros_like(power)

    def add(self, site: SiteMoments) -> None:
        super().add(site)
        power = self.power[site.own]
        self.beam_power[site.own] = ratio(power, site.norm[WHOLE])
        received = power @ site.coupling
        self.interference += received
        received[:, site.own] = 0
        self.other_cells += received
