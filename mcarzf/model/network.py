"""`Network`: the statistics of one drop, who serves whom, and who has which pilot."""

import copy
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcarzf.diagnostics.gains import against_label
from mcarzf.diagnostics.inspection import Inspection
from mcarzf.diagnostics.networks import ServingLinks
from mcarzf.diagnostics.sample_checks import SampleChecks, Summary
from mcarzf.machine import require_memory
from mcarzf.messages import tell_python, warning
from mcarzf.model.arrays import Array, abs2, ratio
from mcarzf.model.channels.links import (
    FEWER_ANTENNAS,
    Correlations,
    PerLink,
    Shared,
    Uncorrelated,
    has_los,
    normalised,
    normalised_links,
    of_users,
    per_link,
    samples_of,
    with_los,
)
from mcarzf.model.channels.samples import gains_and_samples
from mcarzf.model.inputs import arguments
from mcarzf.model.inputs.labelled import first_disorder, labels_of, name_and_unit
from mcarzf.model.limits import MAX_ANTENNAS
from mcarzf.model.settings import Choice, Integer, Settings, setting

_NEGLIGIBLE_GAIN = 1e-30  # relative to the strongest link; squares of smaller ones would underflow


class Dimensions(NamedTuple):
    """What decides the cost of a network. `shape` is that of its gains.

    It is `cooperative` if any user has several base stations, which is None where only the drop will tell. `links`
    is then about how many pairs of a base station and a user are served. `samples` counts stored channel samples.
    It is `uncorrelated` with Rayleigh fading whose correlations are all the identity.
    """

    shape: tuple[int, ...]
    antennas: int
    pilots: int
    shared: bool
    los: bool = False
    cooperative: bool | None = False
    links: int = 0
    samples: int = 0
    uncorrelated: bool = False

    @property
    def base_stations(self) -> int:
        return self.shape[0]

    @property
    def users(self) -> int:
        return math.prod(self.shape[1:])

    @property
    def single_link(self) -> bool:
        """Whether one user has one base station, so that there are no powers to balance."""
        return self.users == 1 and not self.cooperative

    @property
    def statistics_bytes(self) -> int:
        """The working memory of one base station with per-link covariances."""
        return 6 * 16 * self.users * self.antennas**2


class Network:
    """A network: its channel statistics, its pilot assignment, and which base stations serve each user.

    The channel between a base station and a user is complex Gaussian. Its mean is `mean`, and its covariance matrix
    is `gain` times `correlation`. The noise power is 1. A network cannot be changed once it is made.

    With gains [bs, user], results have the dimension `user`. Gains [bs, cell, user] are called the cellular form, and
    give results with the dimensions `cell` and `user`. Where all users of the cellular form are on one axis, user k
    of cell l has the index l·K + k.

    Each array may be an `xarray.DataArray`, which is transposed according to the names of its dimensions.

    Args:
        gain: The channel gains (large-scale fading coefficients), linear and not in dB, as [bs, user] or
            [bs, cell, user]. A gain that is zero or masked is a missing link.
        correlation: The spatial correlation matrices, which must be Hermitian and positive semi-definite. Give one
            matrix [N, N] for all links, or one per link, with the shape of `gain` followed by [N, N]. Evaluation is
            faster if all links have the same matrix, up to a factor.
        antennas: The number N of antennas per base station. Give it in place of `correlation` for uncorrelated
            fading. No N×N matrix is then stored.
        serving: The index of each user's base station, from 0, or a Boolean mask [bs, user]. A mask can give a user
            several base stations, as in a cell-free network. Default: each user's strongest base station; in the
            cellular form, base station l serves cell l.
        pilot: The index of each user's pilot. Users with the same index share a pilot. Default: every user has its
            own; in the cellular form, user k of every cell has pilot k.
        pilot_groups: One integer per cell, in place of `pilot` and only in the cellular form. Cells with the same
            integer use the same K pilots.
        pilot_count: The pilot length τ_p in symbols, which may exceed the number of pilots in use. Default: the
            number in use.
        mean: The line-of-sight (LoS) component of each link, with the shape of `gain` followed by [N]. It is a
            complex amplitude, and is not scaled by the gain. Default: zero, which is Rayleigh fading.
        positions: The users' positions, with x and y on the last axis or as complex numbers. They are kept for
            maps and for your own functions, and do not affect the channels.
        bs_positions: The base stations' positions, in the same form.

    Raises:
        ValueError: If an array has the wrong shape or invalid values. The message names the link or user at fault.

    Warns:
        UserWarning: If the arrays seem to have their axes in another order or to be in another unit, or if the
            correlations seem to include the gains or the LoS components.

    Example:
        >>> gain = [[1.0, 0.4, 0.01], [0.02, 0.1, 2.0]]  # 2 base stations and 3 users
        >>> mcarzf.Network(gain, antennas=32, pilot=[0, 1, 0]).pilot_count
        2
    """

    def __init__(
        self,
        gain: ArrayLike,
        correlation: ArrayLike | Correlations | None = None,
        *,
        antennas: int | None = None,
        serving: ArrayLike | None = None,
        pilot: ArrayLike | None = None,
        pilot_groups: ArrayLike | None = None,
        pilot_count: int | None = None,
        mean: ArrayLike | None = None,
        positions: ArrayLike | None = None,
        bs_positions: ArrayLike | None = None,
    ) -> None:
        arrays = {"gain": gain, "correlation": correlation, "serving": serving, "pilot": pilot}
        arrays |= {"mean": mean, "positions": positions}
        if disorder := first_disorder({name: labels_of(given) for name, given in arrays.items()}):
            raise ValueError(" ".join(disorder))
        given_gains = arguments.gains(gain)
        power, self._correlations = split(_given_or_uncorrelated(correlation, antennas), given_gains, mean)
        gains = given_gains * power
        if mean is not None:
            gains, self._correlations = _with_mean(gains, self._correlations, mean)
        self._gain = _read_only(gains)
        self._assign(serving, pilot, pilot_groups, pilot_count)
        self._positions, self._bs_positions = (
            None if given is None else _read_only(arguments.positions(given, name, shape))
            for given, name, shape in (
                (positions, "positions", gains.shape[1:]),
                (bs_positions, "bs_positions", gains.shape[:1]),
            )
        )
        if not isinstance(correlation, Correlations):  # those come from a layout, or from a network that was judged
            inspection = Inspection()
            inspection.add(self, given_gains, power, arguments.masked_gains(gain))
            doubts = [*(doubt.text for doubt in inspection.doubts()), against_label(*name_and_unit(gain), in_db=False)]
            for text in filter(None, doubts):
                tell_python(warning(text))

    @classmethod
    def from_channels(
        cls,
        channel: ArrayLike,
        *,
        serving: ArrayLike | None = None,
        pilot: ArrayLike | None = None,
        pilot_count: int | None = None,
        positions: ArrayLike | None = None,
        bs_positions: ArrayLike | None = None,
    ) -> "Network":
        """Make a network from stored channel samples, such as those of a ray tracer.

        The samples take the place of Gaussian draws. Every expectation is an average over them, and all links of a draw
        use the same sample. The linear estimators use the sample means and covariances, which are also the network's
        `mean` and `covariances`.

        Args:
            channel: The complex channels, including the path loss, as [draw, bs, user, antenna] or
                [draw, bs, cell, user, antenna]. A link without any path is zero. In the downlink, a user receives
                hᴴx, so conjugate the channels of a tool whose user receives hᵀx.
            serving: Each user's base station, or a mask [bs, user], as for `Network`.
            pilot: The index of each user's pilot, as for `Network`.
            pilot_count: The pilot length in symbols, as for `Network`.
            positions: The users' positions, as for `Network`.
            bs_positions: The base stations' positions, as for `Network`.

        Returns:
            A `Network` whose `gain` is the mean power per antenna of each link's samples.

        Raises:
            ValueError: If an array has the wrong shape or invalid values. The message names the link or user at fault.

        Warns:
            UserWarning: If the samples seem to be magnitudes, to be normalised link by link, or to have their axes in
                another order.
        """
        arrays = {"channel": channel, "serving": serving, "pilot": pilot, "positions": positions}
        if disorder := first_disorder({name: labels_of(given) for name, given in arrays.items()}):
            raise ValueError(" ".join(disorder))
        values = arguments.channels(channel)
        places = {"positions": positions, "bs_positions": bs_positions}
        network = sampled_network(values, serving=serving, pilot=pilot, pilot_count=pilot_count, **places)
        checks = SampleChecks([Summary.of(values, network.gain == 0)], "[draw, bs, user, antenna]")
        for text in checks.doubts(serving=ServingLinks.of(network.gain, network.serving).suspicion()):
            tell_python(warning(text))
        return network

    @property
    def gain(self) -> Array:
        """The linear channel gain `(tr R + ‖mean‖²)/N` of each link, as [bs, user] or [bs, cell, user].

        Unlike the argument `gain`, it includes the power of the line of sight.
        """
        return self._gain

    @property
    def serving(self) -> Array:
        """Whether each base station serves each user, as a Boolean array [bs, user]."""
        return self._serving

    @property
    def pilot(self) -> Array:
        """The index of each user's pilot, as an integer array [user]."""
        return self._pilot

    @property
    def pilot_count(self) -> int:
        """The number τ_p of orthogonal pilots, which is also their length in symbols."""
        return self._pilot_count

    @property
    def antennas(self) -> int:
        """The number N of antennas per base station."""
        return self._correlations.antennas

    @property
    def covariances(self) -> Array:
        """The covariance matrix R of each link, with the shape of `gain` followed by [N, N].

        The array is computed on each access, so keep it in a variable if you use it repeatedly.
        """
        n = self.antennas
        require_memory(16 * self._gain.size * n * n, "the array of all covariances", "use fewer antennas")
        covariances = np.empty((*self._serving.shape, n, n), complex)
        for bs, gain in enumerate(self._gain):
            covariances[bs] = gain.reshape(-1, 1, 1) * self._correlations.at(bs)
        return _read_only(covariances.reshape(*self._gain.shape, n, n))

    @property
    def mean(self) -> Array | None:
        """The LoS component of each link, with the shape of `gain` followed by [N]. None for Rayleigh fading."""
        los = per_link(self._correlations).los
        if los is None:
            return None
        require_memory(32 * self._gain.size * self.antennas, "the array of all lines of sight", FEWER_ANTENNAS)
        unit = np.array([los(bs) for bs in range(len(self._gain))]).reshape(*self._gain.shape, -1)
        return _read_only(np.sqrt(self._gain)[..., None] * unit)

    @property
    def positions(self) -> Array | None:
        """The users' x and y coordinates, as [user, 2] or [cell, user, 2]. None if they are not known."""
        return self._positions

    @property
    def bs_positions(self) -> Array | None:
        """The base stations' x and y coordinates, as [bs, 2]. None if they are not known."""
        return self._bs_positions

    @property
    def correlations(self) -> Correlations:
        """The correlations and LoS components of all links, normalised to a gain of 1.

        Pass this object as `correlation` to make a `Network` with other gains. Its type is not public.
        """
        return self._correlations

    @cached_property
    def _significant_gain(self) -> Array:
        gain = flat_gain(self)
        significant = gain > _NEGLIGIBLE_GAIN * gain.max()
        return gain if significant.all() else _read_only(np.where(significant, gain, 0))

    def _assign(
        self,
        serving: ArrayLike | None,
        pilot: ArrayLike | None,
        pilot_groups: ArrayLike | None,
        pilot_count: int | None,
    ) -> None:
        """Check and keep the association and the pilots."""
        self._serving = _read_only(arguments.serving(serving, self._gain))
        self._pilot = _read_only(arguments.pilots(pilot, pilot_groups, self._gain.shape[1:]))
        self._pilot_count = arguments.pilot_count(pilot_count, self._pilot)
        links = int(np.count_nonzero(self._serving))
        self._dimensions = Dimensions(
            self.gain.shape,
            self.antennas,
            self.pilot_count,
            shared=isinstance(self.correlations, Shared),
            los=has_los(self.correlations),
            cooperative=links > int(np.count_nonzero(self._serving.any(axis=0))),
            links=links,
            samples=len(samples_of(self.correlations) or ()),
            uncorrelated=isinstance(self.correlations, Uncorrelated),
        )

    def __repr__(self) -> str:
        shape, cellular = self._gain.shape, self._gain.ndim == 3
        size = f"{shape[0]} cells of {shape[-1]} users" if cellular else f"{shape[0]} base stations, {shape[1]} users"
        kind = "shared" if isinstance(self._correlations, Shared) else "per-link"
        kind += " correlation" + ", line of sight" * has_los(self._correlations)
        if (samples := samples_of(self._correlations)) is not None:
            kind = f"{len(samples)} channel samples"
        return f"<Network: {size}, {self.antennas} antennas, {self._pilot_count} pilots, {kind}>"


def sampled_network(channel: Array, **keys: Any) -> Network:
    """Of checked samples [draw, bs, ..., antenna], without any warning. `keys` are those of `Network`."""
    gain, samples = gains_and_samples(channel.reshape(*channel.shape[:2], -1, channel.shape[-1]))
    return Network(gain.reshape(channel.shape[1:-1]), PerLink.of_samples(samples), **keys)


def dimensions_of(network: Network) -> Dimensions:
    return network._dimensions


def neighbours(serving: Array) -> Array:
    """Whether two users share a base station, as a Boolean array [user, user]."""
    mask = serving.astype(np.float32)
    return mask.T @ mask > 0


def flat_gain(network: Network) -> Array:
    """The channel gains with all users on one axis, as [bs, user]."""
    return network.gain.reshape(network.serving.shape)


def significant_gain(network: Network) -> Array:
    """The channel gains [bs, user], with those of negligible links set to 0."""
    return network._significant_gain


def user_name(network: Network, user: int) -> str:
    return arguments.user_name(user, network.gain.shape[1:])


def reassigned(network: Network, serving: ArrayLike, pilot: ArrayLike, pilot_count: int | None) -> Network:
    """The same links with another association or other pilots."""
    changed = copy.copy(network)
    changed._assign(serving, pilot, None, pilot_count)
    return changed


def with_users(network: Network, users: Array) -> Network:
    """The network of these users alone, who are then on one axis."""
    return Network(
        flat_gain(network)[:, users],
        of_users(network.correlations, users),
        serving=network.serving[:, users],
        pilot=network.pilot[users],
        pilot_count=network.pilot_count,
        positions=None if network.positions is None else network.positions.reshape(-1, 2)[users],
        bs_positions=network.bs_positions,
    )


@dataclass(frozen=True, kw_only=True)
class ReachSettings(Settings, section="system"):
    unreachable: str = setting(
        "keep",
        Choice(("keep", "omit")),
        "How to treat users whose channel gain is zero to every base station. With `keep`, they have a rate of 0. "
        "With `omit`, the network is evaluated without them, and their results are NaN.",
    )


def _given_or_uncorrelated(
    correlation: ArrayLike | Correlations | None, antennas: int | None
) -> ArrayLike | Correlations:
    if correlation is not None and antennas is not None:
        raise ValueError("correlation and antennas are alternatives: give only one")
    if correlation is not None:
        return correlation
    if antennas is None:
        raise ValueError("a network needs its correlation, or for uncorrelated fading the number of antennas: give one")
    return Uncorrelated(int(Integer(1, MAX_ANTENNAS).checked("antennas", antennas)))


def split(
    correlation: ArrayLike | Correlations, gain: Array, mean: ArrayLike | None = None
) -> tuple[Array | float, Correlations]:
    """Split a user's matrices into their mean diagonals and their correlations.

    A `mean` only increases the rounding error that is tolerated.
    """
    if isinstance(correlation, Correlations):
        return 1.0, correlation
    matrices, links = arguments.matrices(correlation, gain), gain.shape
    n = matrices.shape[-1] if matrices.ndim else 0
    if n == 0 or matrices.shape not in ((n, n), (*links, n, n)):
        axes = "bs, cell, user" if len(links) == 3 else "bs, user"
        raise ValueError(
            f"correlation has the shape {matrices.shape}; expected (N, N), or "
            f"[{axes}, N, N] with the first axes {links} as in gain"
            + arguments.PARTS_HINT
            * (matrices.ndim in (3, len(links) + 3) and n == 2)
        )
    repeated = all(stride == 0 or size == 1 for stride, size in zip(matrices.strides[:-2], links, strict=False))
    if not repeated:
        working = Dimensions(links, n, 1, False).statistics_bytes
        require_memory(16 * matrices.size + working, "a network with per-link covariances")
        los_power = np.zeros(links)
        if mean is not None:
            los_power = ratio(abs2(arguments.means(mean, gain, n)).mean(axis=-1).reshape(links), gain)
        return normalised_links(matrices, arguments.link_name, los_power)
    first = (0,) * (matrices.ndim - 2)
    name = f"the correlation of {arguments.link_name(first)}" if first else "the correlation shared by all links"
    power, matrix = normalised(matrices[first], name)
    return power, Shared.of(matrix)


def _with_mean(scattered: Array, correlations: Correlations, given: ArrayLike) -> tuple[Array, Correlations]:
    """The whole gains, and the correlations with the lines of sight."""
    mean = arguments.means(given, scattered, correlations.antennas)
    if not mean.any():
        return scattered, correlations
    if has_los(correlations):
        raise ValueError(
            "these correlations have a line of sight already: to give a new `mean`, pass the network's `covariances` "
            "instead"
        )
    flat = scattered.reshape(mean.shape[:2])
    gain = flat + abs2(mean).mean(axis=-1)
    unit = ratio(mean, np.sqrt(gain)[..., None])
    return gain.reshape(scattered.shape), with_los(correlations, ratio(flat, gain), unit.__getitem__)


def _read_only(values: Array) -> Array:
    values.flags.writeable = False
    return values
