"""Small networks for the tests."""

from dataclasses import replace

import numpy as np

import mcarzf
from mcarzf.model.channels import correlation
from mcarzf.model.channels.geometry import Layout

PRECODERS = ["mr", "zf", "rzf", "s_mmse", "mca_rzf"]
POWERS = ["uniform", "maxmin", "maxmin_sum", "maxmin_per_bs", "fair"]
KINDS = ["shared", "scattering", "unstructured"]


def scene(kind, cells=3, users=2, antennas=8, seed=0):
    """Gains and correlations. The kinds take the fast path, the real dense path and the complex dense path."""
    rng = np.random.default_rng(seed)
    gain = 10 ** rng.uniform(-1.5, -0.3, (cells, cells, users))
    gain[np.arange(cells), np.arange(cells)] = 10 ** rng.uniform(-0.2, 1, (cells, users))
    if kind == "shared":
        return gain, correlation.ula(antennas)
    if kind == "scattering":
        return gain, correlation.local_scattering(antennas, rng.uniform(-1, 1, gain.shape), 0.4, "gaussian")
    factors = rng.standard_normal((*gain.shape, antennas, 2 * antennas)).view(complex) / np.sqrt(2 * antennas)
    return gain, factors @ factors.conj().swapaxes(-1, -2)


def hexagonal(kind, cells, users, antennas, seed=0, spread_deg=20):
    """A drop of the letter's geometry, with its correlation or with local scattering."""
    layout = Layout("hexagonal", cells, np.sqrt(3), 0.2)
    paths = layout.displacements(layout.drop_users(users, np.random.SeedSequence(seed)))
    if kind == "shared":
        return abs(paths) ** -3.7, correlation.ula(antennas)
    return abs(paths) ** -3.7, correlation.local_scattering(
        antennas, np.angle(paths), np.radians(spread_deg), "gaussian"
    )


def covariances(gain, correlations):
    return gain[..., None, None] * correlations


def off_the_fast_path(gain, correlations, **options):
    network = mcarzf.Network(gain, correlations, **options)
    per_link = np.broadcast_to(network._channel.correlation(0), (*np.shape(gain)[1:], *np.shape(correlations)))
    network._channel = replace(network._channel, spectrum=None, correlation=lambda bs: per_link)
    return network
