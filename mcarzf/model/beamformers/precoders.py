"""The table of precoders. A built-in one is zero-forcing, or a case of v_k = (Σ_i weight_i·ĥ_i·ĥ_iᴴ + Z)⁻¹·ĥ_k.

In the uplink the same vectors combine. Equation numbers such as (4.7) are those of *Massive MIMO Networks*, and
(5.29) and (5.39) those of *Foundations of User-Centric Cell-Free Massive MIMO*.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.beamformers.weights import Weights
from mcarzf.model.beamformers.zero_forcing import Nulling, all_users, served_users, strong_users
from mcarzf.model.budget import Budget
from mcarzf.model.functions import Function, Role
from mcarzf.model.settings import Choice, Number, When, only_with, setting
from mcarzf.model.trained import TrainedNetwork

LOCAL_PRECODER = Role(
    "precoder",
    ("own", "estimates", "served", "bs", "uplink_snr", "error_covariance", "covariance"),
    if_required=("uplink_power", "gain", "pilot", "rng"),
    hints=(("serving", "; a central precoder needs `cooperation: central`"),),
)
CENTRAL_PRECODER = Role("central precoder", ("estimates", "serving", "uplink_power", "covariance", "error_covariance"))

# This share of the uplink SNR replaces a power of 0. It affects no other beam, and keeps the user's own defined.
_SWITCHED_OFF = 1e-30


class Covariances(Protocol):
    """What a precoder needs of a base station's statistics. The matrices may be in any basis."""

    identity: Array

    @property
    def bs(self) -> int | Array:
        """The base station's number. If it is several numbers, the sums below have a first axis of base stations."""

    @property
    def served(self) -> Array: ...

    def error_sum(self, weight: Array) -> Array:
        """Σ weight·Δ."""

    def covariance_sum(self, weight: Array) -> Array:
        """Σ weight·E hhᴴ."""


class AssumedUplink(NamedTuple):
    """The uplink that beams are built for: the powers p [user], the same with zeros for the users of other base
    stations, and the noise covariance.
    """

    power: Array
    served_power: Array
    noise: Array


class Terms(NamedTuple):
    """The weights [user] and Z at one base station."""

    weight: Array
    z: Array


@dataclass(frozen=True)
class Precoder:
    """`terms`, a `nulling` or a user's `function` gives the beams.

    With `terms` and a `nulling`, they are the limit of infinite weights. `optimal` marks the best detector of the dual
    uplink, which can be designed together with the powers. Without `regularised`, the uplink SNR does not change the
    beams. With `closed_form`, `method: asymptotic` gives their exact moments, or else refuses.
    """

    terms: Callable[[Covariances, AssumedUplink], Terms] | None = None
    function: Function | None = None
    optimal: bool = False
    nulling: Nulling | None = None
    regularised: bool = True
    closed_form: bool = False

    @property
    def nulls(self) -> bool:
        return self.nulling is not None

    @property
    def has_equivalent(self) -> bool:
        return self.terms is not None and not self.nulls


@dataclass(frozen=True)
class Beams:
    """A precoder, set for the whole network.

    It is built for the uplink powers `uplink_power` [user], of which those that are not `transmitting` stand for 0.
    `noise` [bs] is the noise of the dual uplink, which differs from 1 only under per-BS power limits.

    Under local cooperation each base station's vectors have `weights`. With `mixing` [bs][served user, user], they are
    sums of the vectors of all users. LSFD weights are fitted to the same uplink as the vectors, unless `weights_for`
    gives other uplink powers and noise.
    """

    settings: "PrecoderSettings"
    uplink_power: Array
    noise: Array
    uplink_snr: float = 1.0
    weights: Weights | None = None
    mixing: dict[int, Array] | None = None
    transmitting: Array | bool = True
    weights_for: tuple[Array, Array] | None = None

    @property
    def precoder(self) -> Precoder:
        return self.settings.entry

    @property
    def span_base_stations(self) -> bool:
        """Whether they are formed centrally, or joined by weights."""
        return self.settings.central or self.weights is not None

    def for_uplink_power(self, power: Array) -> "Beams":
        """The same precoder, built for uplink powers that a user gives, of which some may be 0."""
        uplink_power = np.maximum(power, _SWITCHED_OFF * self.uplink_snr)
        return replace(self, uplink_power=uplink_power, transmitting=power > 0)

    def same_as(self, other: "Beams") -> bool:
        """Whether these are the same beams as the `other`, apart from their weights."""
        mine, theirs = self.settings, other.settings
        return (
            (mine.precoder, mine.unit_norm, self.uplink_snr) == (theirs.precoder, theirs.unit_norm, other.uplink_snr)
            and mine.zf_gain_share == theirs.zf_gain_share
            and (self.precoder.function is None or mine.options is theirs.options or mine.options == theirs.options)
            and (mine.unit_gain, mine.link_hardware) == (theirs.unit_gain, theirs.link_hardware)
            and (mine.central == theirs.central and self.mixing is other.mixing)
            and np.array_equal(self.uplink_power, other.uplink_power)
            and np.array_equal(self.noise, other.noise)
        )

    def nulled(self, trained: TrainedNetwork, bs: int) -> Array:
        """The users among whom this base station zero-forces, as a Boolean mask [user]."""
        assert self.precoder.nulling is not None
        return self.precoder.nulling.among(trained, bs, self.settings.zf_gain_share, self.transmitting)

    def terms(self, station: Covariances, served: Array | None = None) -> Terms:
        """The weights and the matrix Z at a base station. With `served`, they are as if it served these users."""
        assert self.precoder.terms is not None
        served, served_power = station.served if served is None else served, np.zeros_like(self.uplink_power)
        served_power[served] = self.uplink_power[served]
        noise = np.multiply.outer(self.noise[station.bs], station.identity)
        return self.precoder.terms(station, AssumedUplink(self.uplink_power, served_power, noise))


def multicell_mmse(station: Covariances, uplink: AssumedUplink) -> Terms:
    """M-MMSE (4.7), L-MMSE (5.29), and MCA-RZF, (12) of Zarei et al.: all users, with Z = Σ pΔ + I."""
    return Terms(uplink.power, uplink.noise + station.error_sum(uplink.power))


def partial_mmse(station: Covariances, uplink: AssumedUplink) -> Terms:
    """LP-MMSE (5.39): the same over the served users alone."""
    return Terms(uplink.served_power, uplink.noise + station.error_sum(uplink.served_power))


def single_cell_mmse(station: Covariances, uplink: AssumedUplink) -> Terms:
    """S-MMSE (4.8): that, with the other users as coloured noise Σ p·E hhᴴ."""
    weight, z = partial_mmse(station, uplink)
    return Terms(weight, z + station.covariance_sum(uplink.power - weight))


def regularised_zero_forcing(station: Covariances, uplink: AssumedUplink) -> Terms:
    """RZF (4.9): Ĥ·(ĤᴴĤ + P⁻¹)⁻¹ over the served users."""
    return Terms(uplink.served_power, uplink.noise)


def maximum_ratio(station: Covariances, uplink: AssumedUplink) -> Terms:
    """MR (4.11): v = ĥ."""
    return Terms(np.zeros_like(uplink.power), station.identity)


def _zero_forcing(nulling: Nulling) -> Precoder:
    return Precoder(nulling=nulling, regularised=False, closed_form=True)


PRECODERS = {
    "mca_rzf": Precoder(multicell_mmse, optimal=True),
    "rzf": Precoder(regularised_zero_forcing),
    "mr": Precoder(maximum_ratio, regularised=False, closed_form=True),
    "zf": replace(_zero_forcing(Nulling(served_users)), terms=regularised_zero_forcing),
    "s_mmse": Precoder(single_cell_mmse),
    "p_mmse": Precoder(partial_mmse),
    "m_zf": _zero_forcing(Nulling(all_users, remedy="use mca_rzf, or full_pilot_zf if the pilots are few enough")),
    "full_pilot_zf": _zero_forcing(Nulling(all_users, by_pilots=True, remedy="use partial_zf or mca_rzf")),
    "partial_zf": _zero_forcing(Nulling(strong_users, by_pilots=True, remedy="lower zf_gain_share, or use mca_rzf")),
}
_OTHER_NAMES = {"m_mmse": "mca_rzf", "mmse": "mca_rzf", "l_mmse": "mca_rzf", "lp_mmse": "p_mmse"}
_OTHER_NAMES |= {"multicell_zf": "m_zf", "fzf": "full_pilot_zf", "lpzf": "partial_zf"}

ON_DRAWS = When("where channels are drawn, as with `method: monte_carlo`", lambda s: s.uses_draws)


@dataclass(frozen=True)
class PrecoderSettings(Budget, section="scheme"):
    precoder: str | Callable[..., Any] = setting(
        "mca_rzf",
        Choice(PRECODERS, functions=True, aliases=_OTHER_NAMES),
        "The precoder, which is also the receive combiner in the uplink. Its vectors are called beams. `mca_rzf` is "
        "the multi-cell aware RZF of Zarei et al., which uses the channel estimates and error covariances of all "
        "users. The books call it M-MMSE, L-MMSE or MMSE, so `m_mmse`, `l_mmse` and `mmse` mean the same. `mr` is "
        "maximum ratio. `zf` and `rzf` are zero-forcing and regularised zero-forcing among the users that a base "
        "station serves. `p_mmse` (partial MMSE, also `lp_mmse`) adds these users' estimation errors to RZF, and "
        "`s_mmse` (single-cell MMSE) also adds the covariances of all other users. `m_zf` (also `multicell_zf`) is "
        "zero-forcing among all users, `full_pilot_zf` (`fzf`) among all pilots, and `partial_zf` (`lpzf`) among the "
        "pilots of a base station's strongest users.",
    )
    _: KW_ONLY
    zf_gain_share: float = setting(
        0.85,
        Number(0, 1),
        "Decides which users count as strong in partial zero-forcing. A base station takes its strongest users for "
        "as long as they have at most this share of its total channel gain, and zero-forces among their pilots. The "
        "other users get MR.",
        "Share of the gain under ZF",
        when=only_with("precoder", "partial_zf"),
        yields_to_option=True,
    )
    normalization: str | None = setting(
        None,
        Choice(("instantaneous", "average", "unit_gain")),
        "How the beams are normalised. `instantaneous` gives each beam unit norm in every channel draw, and "
        "`average` gives it unit mean squared norm. `unit_gain` first scales each vector so that vᴴĥ = 1 in every "
        "draw, and then to unit mean squared norm. Default: `instantaneous`; `average` where several base stations "
        "serve a user.",
        when=When(f"{ON_DRAWS.text}, or as `unit_gain` in a closed form", lambda s: s.uses_draws or s.unit_gain),
    )
    cooperation: str = setting(
        "local",
        Choice(("local", "central")),
        "How the base stations (APs) that serve a user cooperate. With `local` (distributed operation), each forms "
        "its part of the beam from its own channel estimates. With `central` (centralised operation), the whole beam "
        "is formed from the estimates of all of them.",
        "Cooperation",
        when=When(
            "where several base stations serve a user, or with your own central precoder",
            lambda s: s.cooperative or s.central,
        ),
    )
    weights: str = setting(
        "optimal",
        Choice(("optimal", "partial", "equal", "team", "joint", "nonnegative")),
        "The large-scale fading decoding (LSFD) weights, which combine the local beams of a user's base stations. "
        "`optimal` accounts for the interference of all users, and `partial` (nearly optimal LSFD) only for those "
        "who share a base station with the user. `equal` is no LSFD, and `team` is local team MMSE. `joint` is "
        "`optimal`, designed together with the powers. `nonnegative` is `joint` with real, non-negative weights, "
        "which in the downlink amounts to one power per link.",
        "Weights",
        when=When(
            "under local cooperation, except where the beams are designed together with the powers, or the downlink "
            "has `power: fractional`",
            lambda s: s.weight_rule and not (s.joint and s.mmse_is_optimal) and (s.uplink or s.power != "fractional"),
        ),
    )

    @property
    def entry(self) -> Precoder:
        precoder: Any = self.precoder
        if isinstance(precoder, str):
            return PRECODERS[precoder]
        return Precoder(function=precoder, regularised=any(map(precoder.asks_for, ("uplink_snr", "uplink_power"))))

    @property
    def unit_norm(self) -> bool:
        return self.normalization in (None, "instantaneous")

    @property
    def unit_gain(self) -> bool:
        return self.normalization == "unit_gain"

    @property
    def inverts_estimates(self) -> bool:
        """Whether the beams are those of ZF, or divided by their gain, which for MR is ZF on a single estimate."""
        return self.entry.nulls or self.unit_gain

    @property
    def mmse_is_optimal(self) -> bool:
        """Whether the settings leave MCA-RZF the best beam. Stored samples can still take that away."""
        linear_only = self.los_phase == "unknown" and self.estimation.pilots
        return self.estimation.optimal and self.hardware.ideal and not (linear_only or self.unit_gain)

    @property
    def cooperative(self) -> bool:
        return bool(self.size and self.size.cooperative)

    @property
    def central(self) -> bool:
        """Whether the beams are formed centrally.

        Those of a user's central precoder are, even if each user has only one base station.
        """
        return self.cooperation == "central" and (self.cooperative or self.precoder_role is CENTRAL_PRECODER)

    @property
    def precoder_role(self) -> Role | None:
        """How a user's precoder is called. One that asks for what only a local one is given counts as local."""
        function = self.precoder
        if not isinstance(function, Function):
            return None
        if self.cooperation != "central":
            return LOCAL_PRECODER
        if function.parameters is None:
            return CENTRAL_PRECODER if self.cooperative else LOCAL_PRECODER
        only_local = set(LOCAL_PRECODER.offers) - set(CENTRAL_PRECODER.offers)
        return LOCAL_PRECODER if any(map(function.asks_for, only_local)) else CENTRAL_PRECODER

    @property
    def joint(self) -> bool:
        """Whether beams and powers are designed together."""
        return False

    @property
    def weight_rule(self) -> str | None:
        """The rule for the weights. Joint designs always use the best one, since only that gives an upper bound."""
        return None if self.central or not self.cooperative else "team" if self.joint else self.weights

    @property
    def joint_weights(self) -> bool:
        """Whether the weights, but not the vectors, follow the powers."""
        return self.weight_rule in ("joint", "nonnegative")
