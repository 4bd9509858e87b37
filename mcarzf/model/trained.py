"""A network together with its training and its estimator: all that decides the base stations' estimates."""

import numpy as np

from mcarzf.model.arrays import Array, ratio
from mcarzf.model.estimators import EstimatorEntry
from mcarzf.model.hardware import LinkHardware
from mcarzf.model.network import Network, dimensions_of, significant_gain
from mcarzf.model.pilots import one_group, pilots_of
from mcarzf.model.training import Training

_VANISHING_GAIN = 1e-20  # relative to the same user's strongest served link


def _with_vanishing_links(gain: Array, serving: Array) -> Array:
    """A served link of gain 0 is the limit of small gains, unless its user has no other.

    Such a base station adds nothing to the user's signal, but its vector can still cancel interference.
    """
    return np.where(serving & (gain == 0), _VANISHING_GAIN * (gain * serving).max(axis=0), gain)


class TrainedNetwork:
    """`active` are the base stations that serve someone.

    With built-in stages, a beam has a nonzero mean product only with the users of its `coherent` group. That is its
    pilot, or all users if the channels have means. If channels and received pilots are jointly `gaussian`, given what
    a base station knows, the error of the LMMSE estimate is independent of the received pilots.
    """

    def __init__(
        self,
        network: Network,
        estimator: EstimatorEntry,
        training_snr: float,
        pilot_power: Array | None = None,
        hardware: LinkHardware | None = None,
        los_phase: str = "fixed",
    ) -> None:
        self.network, self.estimator = network, estimator
        self.size, self.gain, users = dimensions_of(network), significant_gain(network), len(network.pilot)
        if not (self.size.samples or self.gain.all()):
            self.gain = _with_vanishing_links(self.gain, network.serving)
        self.los_phase = los_phase if self.size.los else "fixed"
        self.cooperative = bool(self.size.cooperative)
        self.active: list[int] = np.flatnonzero(network.serving.any(axis=1)).tolist()
        if estimator.pilots:
            power = np.ones(users) if pilot_power is None else pilot_power
            hardware = hardware or LinkHardware()
            self.training = Training(pilots_of(network.pilot), power, training_snr, hardware, network.pilot_count)
        else:  # perfect CSI is as if each user had a pilot of its own, without noise
            self.training = Training(pilots_of(np.arange(users)), np.ones(users), np.inf)
        has_means = self.size.los and self.los_phase == "fixed"
        self.coherent = one_group(users) if has_means else self.training.pilots
        self.gaussian = not self.size.samples and self.los_phase != "unknown" and self.training.hardware.ideal

    def served(self, bs: int) -> Array:
        return self.network.serving[bs].nonzero()[0]

    def coherent_pairs(self, users: Array) -> Array:
        """bool [beam, user], for the beams of these users: the other users of their `coherent` groups."""
        everyone = np.arange(len(self.coherent.of))
        return (self.coherent.of[users, None] == self.coherent.of) & (users[:, None] != everyone)

    def nmse(self, error_energy: Array) -> Array:
        """E‖h − ĥ‖²/E‖h‖² over each user's serving links, or 1 without one, given tr Δ [bs, user]."""
        served = self.network.serving & (self.gain > 0)
        energy = self.network.antennas * (served * self.gain).sum(axis=0)
        return np.where(energy > 0, ratio((served * np.maximum(error_energy, 0)).sum(axis=0), energy), 1)
