"""What a scheme requires of a network. Where it cannot exist, it is refused with the reason."""

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.channels.links import Uncorrelated, has_los
from mcarzf.model.network import Dimensions, Network, user_name
from mcarzf.model.pilots import Pilots
from mcarzf.model.scheme import Scheme
from mcarzf.model.separability import check_separable
from mcarzf.model.trained import significant_gain


def check_network(scheme: Scheme, network: Network) -> None:
    scheme.check_pilots(network.pilot_count)
    if isinstance(scheme.pilot_power, tuple) and len(scheme.pilot_power) != len(network.pilot):
        raise ValueError(f"pilot_power has {len(scheme.pilot_power)} values, but there are {len(network.pilot)} users")
    if network.gain.any():
        scheme.check_received_snr(10 * np.log10(network.gain.max()), network.pilot_count)
    heard = network.serving & (significant_gain(network) > 0)
    unheard = np.flatnonzero(~heard.any(axis=0))
    if scheme.rule.optimises and len(unheard):
        user = unheard[0]
        cause = "zero gain to its base station" if network.serving[:, user].any() else "no base station"
        raise ValueError(
            f"{user_name(network, user)} has {cause}, so no power can raise its rate: "
            f"remove that user, or use uniform power instead of {scheme.power}"
        )
    if has_los(network.correlations):
        if scheme.method == "asymptotic" and not scheme.is_exact:
            raise ValueError("there is no deterministic equivalent for a line of sight: use method monte_carlo")
    elif scheme.uses_equivalent and scheme.equivalent == "letter":
        _check_full_reuse(network)
    if scheme.entry.nulls:
        if scheme.is_exact and not isinstance(network.correlations, Uncorrelated):
            fading = "a line of sight" if has_los(network.correlations) else "correlated fading"
            raise ValueError(
                f"there is no deterministic equivalent or closed form for {scheme.precoder} with {fading}: "
                "use method monte_carlo, or uncorrelated Rayleigh fading"
            )
        check_separable(scheme, network)


def check_pilot_power(scheme: Scheme, network: Network, power: Array) -> None:
    """Without a pilot, only a line of sight gives a user a signal."""
    for user in np.flatnonzero(power == 0)[:1] if scheme.rule.optimises and not has_los(network.correlations) else ():
        raise ValueError(
            f"{user_name(network, user)} has a pilot power of 0, so no power can raise its rate: "
            f"give it a pilot, or use uniform power instead of {scheme.power}"
        )


def demands_structure(scheme: Scheme, size: Dimensions) -> bool:
    """Whether a scheme can be refused for a drop's association, users, pilots or lines of sight."""
    if isinstance(scheme.pilot_power, tuple):
        return True
    return scheme.entry.nulls or (scheme.uses_equivalent and (scheme.equivalent == "letter" or size.los))


def _check_full_reuse(network: Network) -> None:
    pilots = Pilots(network.pilot)
    if any(served.any() and (pilots.total(served) != 1).any() for served in network.serving):
        raise ValueError("equivalent letter assumes that all cells use the same pilots, each once: use pilot_aware")
