"""The precoders. Every built-in one is a case of ũ_q = (Z + Σ_j weight_j·ĝ_j·ĝ_jᴴ)⁻¹·ĝ_q."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.channels.estimation import Site
from mcarzf.model.functions import Function, Role
from mcarzf.model.settings import Choice, Settings, When, setting

PRECODER = Role("precoder", ("own", "estimates", "served", "bs", "uplink_snr", "error_covariance", "covariance"))


class Terms(NamedTuple):
    """The weights [user] and Z at one base station. Z is made of the site's matrices, whatever their basis."""

    weight: Array
    z: Array


@dataclass(frozen=True)
class Precoder:
    """Either `terms` or a user's `function` gives the beams.

    `optimal` marks (12), the best detector of the dual uplink, which can be designed together with the powers.
    With `nulls`, the beams are the limit of infinite weights. Without `regularised`, p̌ does not change them.
    """

    terms: Callable[[Site, "Beams"], Terms] | None = None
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

    `uplink_power` [user] is p̌ in (12). `noise` [bs] is the noise of the dual uplink, which differs from 1
    only under per-BS power limits. A user's function is told `uplink_snr` instead.
    """

    settings: "PrecoderSettings"
    uplink_power: Array
    noise: Array
    uplink_snr: float = 1.0

    @property
    def precoder(self) -> Precoder:
        return self.settings.entry

    def same_as(self, other: "Beams") -> bool:
        mine, theirs = self.settings, other.settings
        return (
            (mine.precoder, mine.unit_norm, self.uplink_snr) == (theirs.precoder, theirs.unit_norm, other.uplink_snr)
            and (self.precoder.function is None or mine.options is theirs.options or mine.options == theirs.options)
            and np.array_equal(self.uplink_power, other.uplink_power)
            and np.array_equal(self.noise, other.noise)
        )

    def terms(self, site: Site) -> Terms:
        assert self.precoder.terms is not None
        return self.precoder.terms(site, self)

    def noise_at(self, site: Site) -> Array:
        return self.noise[site.bs] * site.identity


def _mca_rzf(site: Site, beams: Beams) -> Terms:
    """(12): all users, with Z = I + Σ p̌Δ."""
    return Terms(beams.uplink_power, beams.noise_at(site) + site.error_sum(beams.uplink_power))


def _p_mmse(site: Site, beams: Beams) -> Terms:
    """(12) over the own users alone."""
    own = site.of_own(beams.uplink_power)
    return Terms(own, beams.noise_at(site) + site.error_sum(own))


def _s_mmse(site: Site, beams: Beams) -> Terms:
    """`p_mmse`, with the other users as coloured noise Σ p̌R."""
    own, z = _p_mmse(site, beams)
    return Terms(own, z + site.covariance_sum(beams.uplink_power - own))


def _rzf(site: Site, beams: Beams) -> Terms:
    """Ĝ(ĜᴴĜ + αI)⁻¹ on the own users, with α = 1/p̌."""
    return Terms(site.of_own(beams.uplink_power), beams.noise_at(site))


def _mr(site: Site, beams: Beams) -> Terms:
    return Terms(np.zeros_like(beams.uplink_power), site.identity)


PRECODERS = {
    "mca_rzf": Precoder(_mca_rzf, optimal=True),
    "rzf": Precoder(_rzf),
    "mr": Precoder(_mr, regularised=False),
    "zf": Precoder(_rzf, nulls=True, regularised=False),
    "s_mmse": Precoder(_s_mmse),
    "p_mmse": Precoder(_p_mmse),
}
_OTHER_NAMES = {"m_mmse": "mca_rzf", "mmse": "mca_rzf", "l_mmse": "mca_rzf", "lp_mmse": "p_mmse"}

ON_DRAWS = When("with `method: monte_carlo`", lambda s: s.method == "monte_carlo")


@dataclass(frozen=True)
class PrecoderSettings(Settings, section="scheme"):
    precoder: str | Callable[..., Any] = setting(
        "mca_rzf",
        Choice(PRECODERS, functions=True, aliases=_OTHER_NAMES),
        "The beams. `m_mmse`, `mmse` and `l_mmse` mean `mca_rzf`, and `lp_mmse` means `p_mmse`.",
    )
    _: KW_ONLY
    normalization: str = setting(
        "instantaneous", Choice(("instantaneous", "average")), "Unit norm in every draw, or on average.", when=ON_DRAWS
    )

    @property
    def entry(self) -> Precoder:
        precoder: Any = self.precoder
        return (
            PRECODERS[precoder]
            if isinstance(precoder, str)
            else Precoder(function=precoder, regularised=precoder.asks_for("uplink_snr"))
        )

    @property
    def unit_norm(self) -> bool:
        return self.normalization == "instantaneous"
