"""Gains that vary along the array, as in Björnson et al. (2018), "Massive MIMO has unlimited capacity"."""

from functools import partial

import numpy as np

from mcarzf.machine import require_memory
from mcarzf.model.arrays import Array, abs2, from_db, ratio
from mcarzf.model.channels.links import FEWER_ANTENNAS, PerLink, per_link
from mcarzf.model.network import Network
from mcarzf.model.seeds import Parent, child_rng


def antenna_gains_db(network: Network, deviation_db: float, seed: Parent) -> Array:
    """Independent normal gains [bs, user, antenna]. Adding users or antennas keeps the earlier values."""
    stations, *users = network.gain.shape
    require_memory(32 * network.gain.size * network.antennas, "gains that vary along the array", FEWER_ANTENNAS)
    normals = [child_rng(seed, *user).standard_normal((network.antennas, stations)) for user in np.ndindex(*users)]
    return deviation_db * np.transpose(normals, (2, 0, 1))


def varied(network: Network, antenna_gain_db: Array, equal_antennas: bool) -> Network:
    """Each channel h becomes D·h, where D² is the diagonal matrix of its antennas' gains [bs, user, antenna].

    So R becomes D·R·D, which has no real basis. `equal_antennas` says that all antennas of a link had the same
    power, which saves forming the correlations here.
    """
    links, antenna_gain = per_link(network.correlations), from_db(antenna_gain_db)
    if links.samples is not None:
        raise ValueError("array_variation_db does not apply to stored channel samples: unset it, or scale the samples")
    before = 1 if equal_antennas else np.array([_antenna_powers(links, bs) for bs in range(len(antenna_gain))])
    power = (antenna_gain * before).mean(axis=-1)
    amplitude = np.sqrt(ratio(antenna_gain, power[..., None]))
    los = partial(_scaled_los, links, amplitude) if links.los else None
    return Network(
        network.gain * power.reshape(network.gain.shape),
        PerLink(links.antennas, partial(_scaled_correlations, links, amplitude), real_basis=False, los=los),
        serving=network.serving,
        pilot=network.pilot,
        pilot_count=network.pilot_count,
        positions=network.positions,
        bs_positions=network.bs_positions,
    )


def _antenna_powers(links: PerLink, bs: int) -> Array:
    """E|h|² [user, antenna] at a gain of 1."""
    scattered = links.at(bs).diagonal(axis1=1, axis2=2).real
    return scattered + (abs2(links.los(bs)) if links.los else 0)


def _scaled_correlations(links: PerLink, amplitude: Array, bs: int) -> Array:
    return amplitude[bs, :, :, None] * amplitude[bs, :, None, :] * links.at(bs)


def _scaled_los(links: PerLink, amplitude: Array, bs: int) -> Array:
    assert links.los is not None
    return amplitude[bs] * links.los(bs)
