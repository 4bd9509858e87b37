"""The precoders. Every built-in one is a case of ũ_q = (Z + Σ_j weight_j·ĝ_j·ĝ_jᴴ)⁻¹·ĝ_q."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcarzf.model.arrays import Array, adjoint
from mcarzf.model.channels.estimation import DenseSite, Site

CustomPrecoder = Callable[..., Any]
CUSTOM_ARGUMENTS = ("own", "estimates", "bs", "uplink_snr", "error_covariance", "covariance")


@dataclass(frozen=True)
class Precoder:
    """A precoder for the whole network.

    `uplink_power` [link] is p̌ in (12). `noise` [bs] is the noise of the dual uplink, which differs from 1
    only under per-BS power limits.
    """

    kind: str | CustomPrecoder
    uplink_power: Array
    noise: Array

    def terms(self, site: Site) -> tuple[Array, Array]:
        """The weights [link] and Z at one base station.

        | kind    | weight             | Z                                   |
        | mca_rzf | p̌                  | I + Σ p̌Δ, which makes it (12)       |
        | s_mmse  | p̌ in the own cell  | I + Σ_own p̌Δ + Σ_others p̌R          |
        | rzf     | p̌ in the own cell  | I, so that α = 1/p̌                  |
        | zf      | as for rzf         | the limit Z → 0, left to the caller |
        | mr      | 0                  | I                                   |
        """
        power = self.uplink_power
        noise = self.noise[site.bs] * site.identity
        if self.kind == "mca_rzf":
            return power, noise + site.error_sum(power)
        own = np.zeros_like(power)
        if self.kind != "mr":
            own[site.own] = power[site.own]
        if self.kind == "s_mmse":
            return own, noise + site.error_sum(own) + site.covariance_sum(power - own)
        return own, noise


def custom_arguments(function: CustomPrecoder) -> list[str]:
    """Which of `CUSTOM_ARGUMENTS` a user's precoder asks for, by the names of its parameters."""
    parameters = inspect.signature(function).parameters.values()
    named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    for parameter in named:
        if parameter.name not in CUSTOM_ARGUMENTS and parameter.default is parameter.empty:
            raise ValueError(
                f"the precoder takes '{parameter.name}', but can only be given {', '.join(CUSTOM_ARGUMENTS)}"
            )
    return [p.name for p in named if p.name in CUSTOM_ARGUMENTS]


def bind_custom(function: CustomPrecoder, site: DenseSite, uplink_snr: float) -> Callable[[Array], Array]:
    """Wrap a user's precoder as a map from estimates [draw, link, N] to directions [draw, user, N]."""
    wanted = custom_arguments(function)
    shape = (site.cells, site.users, site.dimension, site.dimension)
    given: dict[str, Any] = {"bs": site.bs, "uplink_snr": uplink_snr}
    if "error_covariance" in wanted:
        given["error_covariance"] = site.error.reshape(shape).astype(complex)
    if "covariance" in wanted:
        given["covariance"] = (site.error + adjoint(site.factor) @ site.factor).reshape(shape).astype(complex)

    def directions(estimates: Array) -> Array:
        given["estimates"] = estimates.reshape(-1, *shape[:3])
        given["own"] = given["estimates"][:, site.bs]
        result = np.asarray(function(**{name: given[name] for name in wanted}))
        if result.shape != given["own"].shape or result.dtype.kind not in "iufc":
            raise ValueError(
                f"the precoder returned {result.dtype} of shape {result.shape}; "
                f"expected numbers [draw, user, antenna] = {given['own'].shape}"
            )
        if not np.isfinite(result).all():
            raise ValueError(f"the precoder returned NaN or infinity at base station {site.bs}")
        return result.astype(complex)

    return directions
