"""The table of precoders. Every built-in one is a case of v_k = (Σ_i weight_i·ĥ_i·ĥ_iᴴ + Z)⁻¹·ĥ_k.

In the uplink the same vectors combine. Equation numbers such as (4.7) are those of *Massive MIMO Networks*, and
(5.29) and (5.39) those of *Foundations of User-Centric Cell-Free Massive MIMO*.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.beamformers.weights import Weights
from mcarzf.model.budget import Budget
from mcarzf.model.functions import Function, Role
from mcarzf.model.settings import Choice, When, setting

LOCAL_PRECODER = Role(
    "precoder",
    ("own", "estimates", "served", "bs", "uplink_snr", "error_covariance", "covariance"),
    if_required=("uplink_power", "gain", "pilot", "rng"),
    hints=(("serving", "; a central precoder needs `cooperation: central`"),),
)
CENTRAL_PRECODER = Role("central precoder", ("estimates", "serving", "uplink_power", "covariance", "error_covariance"))

# Over the uplink SNR, in place of a power of 0. It bends no other beam, and keeps the user's own beam defined.
_SWITCHED_OFF = 1e-30


class Covariances(Protocol):
    """What a precoder needs of a base station's statistics. The matrices may be in any basis."""

    bs: int
    served: Array
    identity: Array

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
    """Either `terms` or a user's `function` gives the beams.

    `optimal` marks the best detector of the dual uplink, which can be designed together with the powers. With `nulls`,
    the beams are the limit of infinite weights. Without `regularised`, the uplink SNR does not change them.
    """

    terms: Callable[[Covariances, AssumedUplink], Terms] | None = None
    function: Function | None = None
    optimal: bool = False
    nulls: bool = False
    regularised: bool = True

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
        """But for their weights."""
        mine, theirs = self.settings, other.settings
        return (
            (mine.precoder, mine.unit_norm, self.uplink_snr) == (theirs.precoder, theirs.unit_norm, other.uplink_snr)
            and (self.precoder.function is None or mine.options is theirs.options or mine.options == theirs.options)
            and (mine.unit_gain, mine.link_hardware) == (theirs.unit_gain, theirs.link_hardware)
            and (mine.central == theirs.central and self.mixing is other.mixing)
            and np.array_equal(self.uplink_power, other.uplink_power)
            and np.array_equal(self.noise, other.noise)
        )

    def terms(self, station: Covariances, served: Array | None = None) -> Terms:
        """At a base station, or as if that one `served` these users."""
        assert self.precoder.terms is not None
        served, served_power = station.served if served is None else served, np.zeros_like(self.uplink_power)
        served_power[served] = self.uplink_power[served]
        noise = self.noise[station.bs] * station.identity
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


PRECODERS = {
    "mca_rzf": Precoder(multicell_mmse, optimal=True),
    "rzf": Precoder(regularised_zero_forcing),
    "mr": Precoder(maximum_ratio, regularised=False),
    "zf": Precoder(regularised_zero_forcing, nulls=True, regularised=False),
    "s_mmse": Precoder(single_cell_mmse),
    "p_mmse": Precoder(partial_mmse),
}
_OTHER_NAMES = {"m_mmse": "mca_rzf", "mmse": "mca_rzf", "l_mmse": "mca_rzf", "lp_mmse": "p_mmse"}

ON_DRAWS = When("where channels are drawn, as with `method: monte_carlo`", lambda s: s.uses_draws)


@dataclass(frozen=True)
class PrecoderSettings(Budget, section="scheme"):
    precoder: str | Callable[..., Any] = setting(
        "mca_rzf",
        Choice(PRECODERS, functions=True, aliases=_OTHER_NAMES),
        "The beams. `mr` is maximum ratio. `zf` and `rzf` are plain and regularised zero-forcing among a base "
        "station's served users. `p_mmse` also allows for their estimation errors, and `s_mmse` for the other users' "
        "covariances too. `mca_rzf`, multi-cell aware RZF, uses the estimates and errors of all users. "
        "`m_mmse`, `mmse` and `l_mmse` mean `mca_rzf`, and `lp_mmse` means `p_mmse`.",
    )
    _: KW_ONLY
    normalization: str | None = setting(
        None,
        Choice(("instantaneous", "average", "unit_gain")),
        "Beams have unit norm in every draw, or on average. `unit_gain` scales each vector to vᴴĥ = 1 in every draw, "
        "and then to unit norm on average. "
        "Default: `instantaneous`; `average` with joint transmission.",
        when=ON_DRAWS,
    )
    cooperation: str = setting(
        "local",
        Choice(("local", "central")),
        "With `local`, each base station of a user forms its part of the beam from its own estimates. With `central`, "
        "the whole beam is formed from the estimates of them all.",
        "Cooperation",
        when=When("with joint transmission, or your own central precoder", lambda s: s.cooperative or s.central),
    )
    weights: str = setting(
        "optimal",
        Choice(("optimal", "partial", "equal", "team", "joint")),
        "How the base stations' parts of a beam are joined: with the best weights against all users (`optimal`) or "
        "against those nearby (`partial`), as they are (`equal`), or by team MMSE. `joint` is `optimal`, designed "
        "together with the powers.",
        "Weights",
        when=When(
            "under local cooperation, but not with beams designed with the powers, or the downlink's `fractional`",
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
    def mmse_is_optimal(self) -> bool:
        """Whether the settings leave MCA-RZF the best beam. Stored samples can still take that away."""
        linear_only = self.los_phase == "unknown" and self.estimation.pilots
        return self.estimation.optimal and self.hardware.ideal and not (linear_only or self.unit_gain)

    @property
    def cooperative(self) -> bool:
        return bool(self.size and self.size.cooperative)

    @property
    def central(self) -> bool:
        """A user's central precoder also sees all base stations where each user has only one."""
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
        """Only the best beams give an upper bound, so joint designs have those."""
        return None if self.central or not self.cooperative else "team" if self.joint else self.weights
