"""A plain simulation that draws every channel and pilot, for any estimator and line of sight."""

from typing import NamedTuple

import numpy as np
from literal import directions, estimation, herm, normal, normalised, root, terms
from scipy.linalg import block_diag


class Drawn(NamedTuple):
    """At one base station: the channels, its estimates, and the LMMSE ones [draw, N, user], with their errors."""

    g: np.ndarray
    chosen: np.ndarray
    lmmse: np.ndarray
    chosen_error: np.ndarray
    lmmse_error: np.ndarray
    second_moment: np.ndarray


def outer(vectors):
    return vectors[:, :, None] * vectors[:, None, :].conj()


def draw(r, mean, pilot, estimator, training_snr, draws, rng):
    users, n = mean.shape
    same = 1.0 * (pilot == pilot[:, None])
    g = mean[:, :, None] + root(r) @ normal(rng, users, n, draws)
    if estimator == "perfect":
        return Drawn(*3 * [g.T.copy()], 0 * r, 0 * r, r + outer(mean))
    y = np.tensordot(same, g, 1) + normal(rng, pilot.max() + 1, n, draws)[pilot] / np.sqrt(training_snr)
    q, centred = np.tensordot(same, r, 1) + np.eye(n) / training_snr, y - (same @ mean)[:, :, None]
    omega, _, delta = estimation(r, training_snr, pilot)
    a = {"mmse": omega, "ls": 0 * r + np.eye(n), "ew_mmse": (r * np.eye(n)) @ np.linalg.inv(q * np.eye(n))}[estimator]
    offset = same @ mean - mean if estimator == "ls" else 0 * mean
    error = r - a @ r - r @ herm(a) + a @ q @ herm(a) + outer(offset)
    chosen, lmmse = (mean + offset)[:, :, None] + a @ centred, mean[:, :, None] + omega @ centred
    return Drawn(g.T.copy(), chosen.T.copy(), lmmse.T.copy(), error, delta, r + outer(mean))


def draw_all(network, estimator, training_snr, draws, seed=0):
    r = network.covariances.reshape(*network.serving.shape, network.antennas, -1)
    mean = np.zeros(r.shape[:-1]) if network.mean is None else network.mean.reshape(r.shape[:-1])
    rng = np.random.default_rng(seed)
    return [draw(*link, network.pilot, estimator, training_snr, draws, rng) for link in zip(r, mean, strict=True)]


def beams(drawn, precoder, p, served):
    return directions(precoder, drawn.chosen, drawn.second_moment, drawn.chosen_error, p, served)


def ergodic_rates(v, lmmse, errors, p, users):
    """For the combiners v [draw, N, beam] of these users."""
    received = p * abs(herm(v) @ lmmse) ** 2
    wanted = received[:, np.arange(len(users)), users]
    noise = (v.conj() * ((np.tensordot(p, errors, 1) + np.eye(v.shape[1])) @ v)).sum(axis=1).real
    return np.log2(1 + wanted / (received.sum(axis=2) - wanted + noise)).mean(axis=0)


def cellular(stations, serving, precoder, p, transmitted=None):
    """vᴴg [draw, beam, user] under each normalization, and the ergodic uplink rates. The beams are for the powers p."""
    products, rates = np.zeros((len(stations[0].g), len(p), len(p)), complex), np.zeros(len(p))
    norm, power = np.ones(products.shape[:2]), p if transmitted is None else transmitted
    for drawn, served in zip(stations, serving, strict=True):
        if served.any():
            v = beams(drawn, precoder, p, served)
            products[:, served], norm[:, served] = herm(v) @ drawn.g, (abs(v) ** 2).sum(axis=1)
            rates[served] = ergodic_rates(v, drawn.lmmse, drawn.lmmse_error, power, np.flatnonzero(served))
    return normalised(products, norm), rates


def stacked(stations, name):
    """Vectors [draw, L·N, user], or block diagonal matrices [user, L·N, L·N]."""
    parts = [getattr(drawn, name) for drawn in stations]
    if name in ("g", "chosen", "lmmse"):
        return np.concatenate(parts, axis=1)
    return np.array([block_diag(*matrices) for matrices in zip(*parts, strict=True)])


def central_beams(stations, serving, precoder, p):
    """[draw, L·N, user], each from the stacked antennas of its base stations."""
    v, n = np.zeros_like(stacked(stations, "g")), stations[0].g.shape[1]
    for k in np.flatnonzero(serving.any(axis=0)):
        mine = [drawn for drawn, serves in zip(stations, serving[:, k], strict=True) if serves]
        nearby = serving[serving[:, k]].any(axis=0)
        whole = Drawn(*(stacked(mine, name) for name in Drawn._fields))
        v[:, serving[:, k].repeat(n), k] = beams(whole, precoder, p, nearby)[:, :, nearby[:k].sum()]
    return v


def local_beams(stations, serving, precoder, p, weights):
    """[draw, L·N, user]. The weights are fitted to these draws."""
    local = np.zeros((len(stations), *stations[0].g.shape), complex)
    for v, drawn, served in zip(local, stations, serving, strict=True):
        weight, z = terms(precoder, drawn.second_moment, drawn.chosen_error, p, served)
        v[:] = np.linalg.solve((drawn.chosen * weight) @ herm(drawn.chosen) + z, drawn.chosen)
    if weights == "team":
        x = np.array([drawn.chosen for drawn in stations]) * np.sqrt(p)
        gram, identity = (herm(x) @ local * np.sqrt(p)).mean(axis=1), np.eye(len(p))
        inverse, mixed = np.linalg.inv(identity - gram), np.zeros_like(local)
        for k, mine in enumerate(serving.T):
            r = np.linalg.solve(identity + (gram @ inverse)[mine].sum(axis=0), identity[k])
            mixed[..., k] = np.einsum("ldnj,lj->ldn", local * np.sqrt(p), inverse @ r)
        local = mixed
    for k, mine in enumerate(serving.T if weights in ("optimal", "partial") else ()):
        v = local[mine][..., k]
        products = np.einsum("ldn,ldni->dil", v.conj(), np.array([drawn.g for drawn in stations])[mine])
        counted = p * (serving[mine].any(axis=0) | (weights == "optimal"))
        q = np.einsum("i,dil,dim->lm", counted, products, products.conj()) / len(products)
        a = np.linalg.solve(q + np.diag((abs(v) ** 2).sum(axis=2).mean(axis=1)), products[:, k].mean(axis=0))
        local[mine, :, :, k] = a[:, None, None] * v
    return np.concatenate(local * serving[:, None, None, :], axis=1)
