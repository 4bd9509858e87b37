"""What a scheme requires of a network. Where it cannot exist, it is refused with the reason."""

import itertools

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.channels.estimation import Pilots, significant_gain
from mcarzf.model.channels.links import Shared, proportional
from mcarzf.model.channels.network import Network, user_name
from mcarzf.model.scheme import Scheme

_RANK_THRESHOLD = 1e-6


def check_network(scheme: Scheme, network: Network) -> None:
    scheme.check_pilots(network.pilot_count)
    if network.gain.any():
        scheme.check_received_snr(10 * np.log10(network.gain.max()), network.pilot_count)
    heard = network.serving & (significant_gain(network) > 0)
    for user in np.flatnonzero(~heard.any(axis=0))[: scheme.rule.optimises]:
        cause = "zero gain to its base station" if network.serving[:, user].any() else "no base station"
        raise ValueError(
            f"{user_name(network, user)} has {cause}, so no power can raise its rate: "
            f"remove that user, or use uniform power instead of {scheme.power}"
        )
    if scheme.uses_equivalent and scheme.equivalent == "letter":
        _check_full_reuse(network)
    if scheme.entry.nulls:
        for bs in np.flatnonzero(heard.any(axis=1)).tolist():
            _check_independent(scheme, network, bs, np.flatnonzero(heard[bs]))


def demands_structure(scheme: Scheme) -> bool:
    """Whether a scheme can be refused for a drop's association or pilots."""
    return scheme.entry.nulls or (scheme.uses_equivalent and scheme.equivalent == "letter")


def _check_full_reuse(network: Network) -> None:
    pilots = Pilots(network.pilot)
    if any(served.any() and (pilots.total(served) != 1).any() for served in network.serving):
        raise ValueError(
            "the letter's equivalent assumes that all cells use the same pilots, each once: use pilot_aware"
        )


def _check_independent(scheme: Scheme, network: Network, bs: int, served: Array) -> None:
    """Zero-forcing needs a dimension for each user, and estimates that are not parallel."""
    name, users, correlations = scheme.precoder, len(served), network.correlations
    if isinstance(correlations, Shared):
        matrices, spectrum = (
            np.broadcast_to(correlations.matrix, (users, *correlations.matrix.shape)),
            correlations.spectrum,
        )
    else:
        matrices = correlations.at(bs)[served]
        spectrum = np.linalg.eigvalsh(matrices.sum(axis=0))
    rank = int((spectrum > _RANK_THRESHOLD * spectrum.max()).sum())
    cause = f"there are only {network.antennas} antennas"
    if rank < network.antennas and users <= network.antennas:
        cause = f"their correlation has rank {rank}"
    if rank < users:
        raise ValueError(f"{name} cannot separate {users} users at base station {bs}: {cause}; use rzf")
    if rank == users and not scheme.unit_norm:
        raise ValueError(
            f"{name} beams for the {users} users at base station {bs} have no finite mean power, since {cause}: "
            "use instantaneous normalization"
        )
    for sharing in Pilots(network.pilot[served]).users:
        for first, second in itertools.combinations(sharing, 2):
            if proportional(matrices[first], matrices[second]):
                raise ValueError(
                    f"{name} cannot separate {user_name(network, served[first])} from "
                    f"{user_name(network, served[second])} at base station {bs}: they share a pilot and their "
                    "correlation, so their estimates are parallel; use rzf"
                )
