"""Link moments: all that SINRs, duality and power control need to know of channels and precoders."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcarzf.model.arrays import Array, abs2, ratio
from mcarzf.model.pilots import Pilots, one_group


@dataclass(frozen=True)
class LinkMoments:
    """The expectations that determine the SINRs, for normalised beams v and channels h. Beam k belongs to user k.

    Attributes:
        gain: The coherent gain `|E[vₖᴴhₖ]|²`, as [beam].
        coupling: The interference gain `E[|vᵢᴴhₖ|²]`, as [beam, user], with `gain` subtracted on the diagonal. It is
            the matrix A in (9) of Zarei et al.
        share: The share of each beam's power that each base station radiates, as [bs, beam].
    """

    gain: Array
    coupling: Array
    share: Array = field(default_factory=lambda: np.empty((0, 0)))

    def downlink_sinr(self, power: ArrayLike) -> Array:
        """The downlink SINRs of the hardening bound, `power * gain / (power @ coupling + 1)`.

        Args:
            power: The transmit powers, linear and relative to the noise power: one number for all users, [user] or
                [cell, user].

        Returns:
            The linear SINRs [user].

        Raises:
            ValueError: If the number of powers is not that of the users.
        """
        power = self._per_user(power)
        return hardening_sinr(power * self.gain, power @ self.coupling)

    def uplink_sinr(self, uplink_power: ArrayLike, noise: Array | float = 1.0) -> Array:
        """The uplink SINRs of the hardening (UatF) bound, with the beams as receive combiners.

        Args:
            uplink_power: The transmit powers, in the same form as for `downlink_sinr`.
            noise: The noise power after each combiner: one number for all, or [user].

        Returns:
            The linear SINRs [user], `uplink_power * gain / (coupling @ uplink_power + noise)`.

        Raises:
            ValueError: If the number of powers is not that of the users.
        """
        uplink_power = self._per_user(uplink_power)
        return hardening_sinr(uplink_power * self.gain, self.coupling @ uplink_power, noise)

    def _per_user(self, power: ArrayLike) -> Array:
        values = np.asarray(power, float).ravel()
        if len(values) not in (1, len(self.gain)):
            raise ValueError(
                f"expected a power for each of the {len(self.gain)} users, not {len(values)}: give one power per user"
            )
        return np.broadcast_to(values, self.gain.shape)


class BeamMoments(NamedTuple):
    """The link moments of the beams of the users `served`, each with a first axis of replicates.

    `norm` is E‖v‖² before the beams are normalised, and `share` [station, beam] is over `stations`. Vectors that
    are yet to be joined with those of other base stations also have their `mean` E vᴴh [beam, user]. If it is zero
    outside a beam's group in `groups`, it may be given as [beam, slot], for the users of that group alone.

    Whole beams have `coherent` [beam, user], without replicates: the part |E vᴴh|² of the coupling, for the other users
    of a beam's coherent group.
    """

    served: Array
    gain: Array
    coupling: Array
    norm: Array
    stations: Array
    share: Array
    mean: Array | None = None
    coherent: Array | None = None
    groups: Pilots | None = None

    @property
    def mean_groups(self) -> Pilots:
        """The groups whose slots are the last axis of `mean`."""
        return self.groups or one_group(self.coupling.shape[-1])

    @property
    def nbytes(self) -> int:
        return sum(each.nbytes for each in (self.coupling, self.share, self.mean, self.coherent) if each is not None)

    def squared_means(self) -> Array:
        """The part |E vᴴh|² of the coupling, as [replicate, beam, slot]. A beam's own user has no such part."""
        assert self.mean is not None
        squares = abs2(self.mean)
        squares[:, np.arange(len(self.served)), self.mean_groups.slot[self.served]] = 0
        return squares

    def variance(self) -> Array:
        """The variance of vᴴh, as [replicate, beam, user]."""
        return np.maximum(self.coupling - self.mean_groups.by_user(self.squared_means(), self.served), 0)

    def only(self, replicates: list[int]) -> "BeamMoments":
        gain, coupling, norm, share = (x[replicates] for x in (self.gain, self.coupling, self.norm, self.share))
        mean = None if self.mean is None else self.mean[replicates]
        return self._replace(gain=gain, coupling=coupling, norm=norm, share=share, mean=mean)


class MomentChange(NamedTuple):
    """How link moments would change with other weights, for each of several replicates on the first axis.

    `gain` and `share` are factors. The change of the `coupling` is relative to the beam's gain.
    """

    gain: Array
    coupling: Array
    share: Array

    @classmethod
    def between(cls, gain: Array, coupling: Array, share: Array) -> "MomentChange":
        """The change from the first replicate of these moments to each replicate."""
        gain_factor, share_factor = (ratio(values, values[0]) + (values[0] == 0) for values in (gain, share))
        return cls(gain_factor, ratio(coupling - coupling[0], gain[0][:, None]), share_factor)

    def applied_to(self, moments: LinkMoments) -> Iterator[LinkMoments]:
        for gain, coupling, share in zip(*self, strict=True):
            changed = np.maximum(moments.coupling + moments.gain[:, None] * coupling, 0)
            yield LinkMoments(moments.gain * gain, changed, moments.share * share)


def hardening_sinr(signal: Array, interference: Array, noise: Array | float = 1.0) -> Array:
    """p_k·|E v_kᴴh_k|² over the mean power of all else that user k's receiver gets, its signal's variance included."""
    return signal / (interference + noise)


def joined(links: tuple[int, ...], parts: Iterable[BeamMoments], replicate: int = 0) -> LinkMoments:
    """Join the moments of groups of beams into those of the network. `links` is the shape [bs, user]."""
    moments = LinkMoments(np.zeros(links[1]), np.zeros((links[1], links[1])), np.zeros(links))
    for part in parts:
        moments.gain[part.served], moments.coupling[part.served] = part.gain[replicate], part.coupling[replicate]
        moments.share[part.stations[:, None], part.served] = part.share[replicate]
    return moments


def reverse(moments: LinkMoments) -> LinkMoments:
    """The transposed moments, whose downlink SINRs are the uplink SINRs of these moments."""
    return LinkMoments(moments.gain, moments.coupling.T)


def dual_downlink_power(moments: LinkMoments, uplink_power: Array, noise: Array | float = 1.0) -> Array:
    """Uplink-downlink duality, (7) and (8) of Zarei et al.

    These downlink powers p give each user its SINR under the uplink powers p̌, with Σ noise·p = Σ p̌.
    """
    # (7) is solved for p/p̌, so that powers many decades apart keep their relative accuracy.
    flow = moments.coupling * uplink_power
    total = flow.sum(axis=1) + noise
    power = uplink_power * np.linalg.solve(np.diag(total * uplink_power) - flow.T * uplink_power, uplink_power)
    # Where noise is negligible the system is almost singular, and rounding goes into the common scale.
    return power * (uplink_power.sum() / (noise * power).sum())


def dual_uplink_power(moments: LinkMoments, power: Array) -> Array:
    """The converse of `dual_downlink_power`."""
    return dual_downlink_power(reverse(moments), power)


def spectral_efficiency(sinr: Array) -> Array:
    """log₂(1 + SINR)."""
    return np.log1p(sinr) / math.log(2)
