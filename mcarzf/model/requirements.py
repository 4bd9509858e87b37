"""What a scheme requires of a network. Where it cannot exist, it is refused with the reason."""

import math

import numpy as np

from mcarzf.model.arrays import Array, outer_products
from mcarzf.model.channels.links import has_los, per_link
from mcarzf.model.closed_forms.conditions import check_fading
from mcarzf.model.network import Dimensions, Network, significant_gain, user_name
from mcarzf.model.pilots import Pilots
from mcarzf.model.scheme import Scheme
from mcarzf.model.separability import RANK_THRESHOLD, check_separable


def check_network(scheme: Scheme, network: Network) -> None:
    scheme.check_pilots(network.pilot_count)
    if isinstance(scheme.pilot_power, tuple) and len(scheme.pilot_power) != len(network.pilot):
        raise ValueError(
            f"pilot_power has {len(scheme.pilot_power)} values, but there are {len(network.pilot)} users: "
            "give one value per user, or a function"
        )
    if (strongest := network.gain.max()) > 0:
        scheme.check_received_snr(10 * math.log10(strongest), network.pilot_count)
    heard = network.serving & (significant_gain(network) > 0)
    if scheme.rule.optimises and not heard.any(axis=0).all():
        user = int(heard.any(axis=0).argmin())
        cause = "zero gain to its base station" if network.serving[:, user].any() else "no base station"
        remedy = (
            "give it a base station with a nonzero gain under `serving`, remove that user"
            if significant_gain(network)[:, user].any()
            else "set `unreachable: omit`"
        )
        raise ValueError(
            f"{user_name(network, user)} has {cause}, so no power can raise its rate: "
            f"{remedy}, or use uniform power instead of {scheme.power}"
        )
    if has_los(network.correlations):
        if scheme.method == "asymptotic" and not scheme.is_exact:
            raise ValueError("there is no deterministic equivalent for a line of sight: use method monte_carlo")
    elif scheme.uses_equivalent and scheme.equivalent == "letter":
        _check_full_reuse(network)
    if scheme.is_exact:
        check_fading(scheme, network)
    if scheme.unit_gain and scheme.uses_draws and not scheme.samples:
        _check_finite_unit_gain(scheme, network, heard)
    if scheme.entry.nulls:
        check_separable(scheme, network)


def check_pilot_power(scheme: Scheme, network: Network, power: Array) -> None:
    """Refuse a pilot power of 0 under a rule that optimises: without a LoS, that user has no signal."""
    if scheme.rule.optimises and not has_los(network.correlations) and not power.all():
        user = int(power.argmin())
        raise ValueError(
            f"{user_name(network, user)} has a pilot power of 0, so no power can raise its rate: "
            f"give it a pilot, or use uniform power instead of {scheme.power}"
        )


def demands_structure(scheme: Scheme, size: Dimensions) -> bool:
    """Whether a scheme can be refused for a drop's association, users, pilots or lines of sight."""
    if isinstance(scheme.pilot_power, tuple) or (scheme.is_exact and scheme.unit_gain):
        return True
    return scheme.entry.nulls or (scheme.uses_equivalent and (scheme.equivalent == "letter" or size.los))


def _check_full_reuse(network: Network) -> None:
    pilots = Pilots(network.pilot)
    if any(served.any() and (pilots.total(served) != 1).any() for served in network.serving):
        raise ValueError(
            "equivalent letter assumes that all cells use the same pilots, with one user per cell on each: use "
            "pilot_aware"
        )


def _check_finite_unit_gain(scheme: Scheme, network: Network, heard: Array) -> None:
    """‖v‖² is at least 1/‖ĥ‖², whose mean is infinite if ĥ fades in a single dimension."""
    dimensions, los = np.zeros(heard.shape, int), per_link(network.correlations).los
    for bs, users in enumerate(heard):
        matrices = np.broadcast_to(network.correlations.at(bs), (len(users), network.antennas, network.antennas))[users]
        fades = matrices.any(axis=(1, 2))
        if los:
            matrices = matrices + outer_products(los(bs)[users])
        spectrum = np.linalg.eigvalsh(matrices)
        rank = (spectrum > RANK_THRESHOLD * spectrum[:, -1:]).sum(axis=1)
        dimensions[bs, users] = np.where(fades, rank if scheme.estimation.optimal else network.antennas, 2)
    single = dimensions.sum(axis=0) == 1 if scheme.central else (dimensions == 1).any(axis=0)
    for user in np.flatnonzero(single)[:1]:
        raise ValueError(
            f"with normalization unit_gain, the beam of {user_name(network, user)} has no finite mean power, since its "
            "channel has a single dimension: use more antennas, or normalization average"
        )
