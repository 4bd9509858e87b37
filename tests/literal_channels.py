"""A plain simulation that draws every channel and pilot, for any estimator and line of sight."""

from typing import NamedTuple

import numpy as np
from literal import directions, estimation, herm, normal, root


class Drawn(NamedTuple):
    """At one base station: the channels, its estimates, and the LMMSE ones [draw, N, user], with their errors."""

    g: np.ndarray
    believed: np.ndarray
    known: np.ndarray
    believed_error: np.ndarray
    known_error: np.ndarray
    second_moment: np.ndarray


def outer(vectors):
    return vectors[:, :, None] * vectors[:, None, :].conj()


def draw(r, mean, pilot, estimator, training_snr, draws, rng):
    users, n = mean.shape
    same = 1.0 * (pilot == pilot[:, None])
    g = mean[:, :, None] + root(r) @ normal(rng, users, n, draws)
    if estimator == "perfect":
        return Drawn(*3 * [g.T], 0 * r, 0 * r, r + outer(mean))
    y = np.tensordot(same, g, 1) + normal(rng, pilot.max() + 1, n, draws)[pilot] / np.sqrt(training_snr)
    q, centred = np.tensordot(same, r, 1) + np.eye(n) / training_snr, y - (same @ mean)[:, :, None]
    omega, _, delta = estimation(r, training_snr, pilot)
    a = {"mmse": omega, "ls": 0 * r + np.eye(n), "ew_mmse": (r * np.eye(n)) @ np.linalg.inv(q * np.eye(n))}[estimator]
    offset = same @ mean - mean if estimator == "ls" else 0 * mean
    error = r - a @ r - r @ herm(a) + a @ q @ herm(a) + outer(offset)
    believed, known = (mean + offset)[:, :, None] + a @ centred, mean[:, :, None] + omega @ centred
    return Drawn(g.T, believed.T, known.T, error, delta, r + outer(mean))


def draw_all(network, estimator, training_snr, draws, seed=0):
    r = network.covariances.reshape(*network.serving.shape, network.antennas, -1)
    mean = np.zeros(r.shape[:-1]) if network.mean is None else network.mean.reshape(r.shape[:-1])
    rng = np.random.default_rng(seed)
    return [draw(*link, network.pilot, estimator, training_snr, draws, rng) for link in zip(r, mean, strict=True)]


def beams(site, precoder, p, own):
    return directions(precoder, site.believed, site.second_moment, site.believed_error, p, own)


def ergodic_rates(v, known, errors, p, users):
    """For the combiners v [draw, N, beam] of these users."""
    received = p * abs(herm(v) @ known) ** 2
    wanted = received[:, np.arange(len(users)), users]
    noise = (v.conj() * ((np.tensordot(p, errors, 1) + np.eye(v.shape[1])) @ v)).sum(axis=1).real
    return np.log2(1 + wanted / (received.sum(axis=2) - wanted + noise)).mean(axis=0)


def cellular(sites, serving, precoder, p, unit_norm=True, transmitted=None):
    """vᴴg [draw, beam, user] and the ergodic uplink rates, with beams built for the uplink powers p."""
    products, rates = np.zeros((len(sites[0].g), len(p), len(p)), complex), np.zeros(len(p))
    for site, own in zip(sites, serving, strict=True):
        if own.any():
            v = beams(site, precoder, p, own)
            norm = (abs(v) ** 2).sum(axis=1, keepdims=True)
            products[:, own] = herm(v / np.sqrt(norm if unit_norm else norm.mean(axis=0))) @ site.g
            power = p if transmitted is None else transmitted
            rates[own] = ergodic_rates(v, site.known, site.known_error, power, np.flatnonzero(own))
    return products, rates
