"""Plain versions of the model, straight from the equations: slow, and sharing no code with the product.

A network is `Plain`. Moments are (gain[beam], A[beam, user]) as in (9).
"""

import itertools
from typing import NamedTuple

import numpy as np
import scipy.stats
from scipy.optimize import brentq, linprog


class Plain(NamedTuple):
    """Covariances [bs, user, N, N], and each user's base station and pilot."""

    r: np.ndarray
    bs: np.ndarray
    pilot: np.ndarray


def herm(x):
    return x.conj().swapaxes(-1, -2)


def normal(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def root(r):
    values, vectors = np.linalg.eigh(r)
    return vectors * np.sqrt(np.maximum(values, 0))[..., None, :]


def estimation(r, training_snr, pilot):
    """Ω of (3), Ψ of (13) and Δ at one base station, for r[user]."""
    others = (pilot == pilot[:, None]) & ~np.eye(len(pilot), dtype=bool)
    rest = np.array([r[row].sum(axis=0) for row in others]) + np.eye(r.shape[-1]) / training_snr
    omega = r @ np.linalg.inv(r + rest)
    return omega, omega @ r, omega @ rest  # which is R − Ψ


def terms(precoder, r, delta, p, served):
    """The weight of each user's estimate, and the matrix that is added to their outer products."""
    weight = {"mca_rzf": p, "mr": 0 * p}.get(precoder, p * served)
    z = np.eye(r.shape[-1], dtype=complex)
    if precoder in ("mca_rzf", "p_mmse", "s_mmse"):
        z += np.einsum("u,uab->ab", weight, delta)
    if precoder == "s_mmse":
        z += np.einsum("u,uab->ab", p * ~served, r)
    return weight, z


def directions(precoder, estimates, r, delta, p, served):
    """[draw, N, own], from the estimates [draw, N, user]."""
    mine = estimates[:, :, served]
    if precoder == "mr":
        return mine
    if precoder in ("rzf", "zf"):
        return mine @ np.linalg.inv(herm(mine) @ mine + (precoder == "rzf") * np.diag(1 / p[served]))
    weight, z = terms(precoder, r, delta, p, served)
    return np.linalg.solve((estimates * weight) @ herm(estimates) + z, mine)


def drawn(network, training_snr, draws, seed=0):
    """For each base station that serves, the channels and their estimates [draw, N, user], and the errors' Δ."""
    rng = np.random.default_rng(seed)
    r, serving, pilot = network
    users, n = r.shape[1:3]
    stations = {}
    for bs in np.unique(serving):
        omega, _, delta = estimation(r[bs], training_snr, pilot)
        g = root(r[bs]) @ normal(rng, users, n, draws)
        noise = normal(rng, pilot.max() + 1, n, draws) / np.sqrt(training_snr)
        estimates = omega @ np.array([g[pilot == t].sum(axis=0) + noise[t] for t in pilot])
        stations[bs] = g.T.copy(), estimates.T.copy(), delta
    return stations


def normalised(products, norm):
    """vᴴg [draw, beam, user] under each normalization, from that of beams with the squared norms [draw, beam]."""
    return {
        "instantaneous": products / np.sqrt(norm)[:, :, None],
        "average": products / np.sqrt(norm.mean(axis=0))[:, None],
    }


def products_on(stations, network, precoder, uplink_power):
    """vᴴg [draw, beam, user] under each normalization, on the channels that `drawn` gave."""
    users, draws = len(network.pilot), len(stations[network.bs[0]][0])
    p = np.broadcast_to(np.ravel(uplink_power), users)
    result, norm = np.zeros((draws, users, users), complex), np.zeros((draws, users))
    for bs, (g, estimates, delta) in stations.items():
        served = network.bs == bs
        v = directions(precoder, estimates, network.r[bs], delta, p, served)
        result[:, served], norm[:, served] = herm(v) @ g, (abs(v) ** 2).sum(axis=1)
    return normalised(result, norm)


def products(network, precoder, uplink_power, training_snr, draws):
    """vᴴg [draw, beam, user] for beams of unit norm, with every channel and the training noise drawn."""
    return products_on(drawn(network, training_snr, draws), network, precoder, uplink_power)["instantaneous"]


def moments_given(estimates, network, precoder, snr):
    """Of beams normalised on average, for these estimates [bs][draw, user, N]. Only their errors are not drawn."""
    r, serving, pilot = network
    p, mean, second = np.full(len(pilot), snr), np.zeros(len(pilot), complex), np.zeros((len(pilot), len(pilot)))
    for bs, rows in estimates.items():
        served, everyone, delta = serving == bs, rows.swapaxes(1, 2), estimation(r[bs], snr, pilot)[2]
        v = directions(precoder, everyone, r[bs], delta, p, served)
        v = v / np.sqrt((abs(v) ** 2).sum(axis=1).mean(axis=0))
        known = herm(v) @ everyone
        mean[served] = known[:, :, served].mean(axis=0).diagonal()
        second[served] = (abs(known) ** 2 + np.einsum("dak,uab,dbk->dku", v.conj(), delta, v).real).mean(axis=0)
    return abs(mean) ** 2, second - np.diag(abs(mean) ** 2)


def moments(products):
    gain = abs(products.mean(axis=0).diagonal()) ** 2
    return gain, (abs(products) ** 2).mean(axis=0) - np.diag(gain)


def downlink_sinr(gain, a, p):
    """(5)."""
    return np.array([p[j] * gain[j] / (sum(p[i] * a[i, j] for i in range(len(p))) + 1) for j in range(len(p))])


def uplink_sinr(gain, a, p):
    """(10)."""
    return np.array([p[i] * gain[i] / (sum(p[j] * a[i, j] for j in range(len(p))) + 1) for i in range(len(p))])


def duality(gain, a, uplink_power):
    """(7) and (8)."""
    vector = uplink_sinr(gain, a, uplink_power) / gain
    return np.linalg.inv(np.eye(len(gain)) - np.diag(vector) @ a.T) @ vector


def estimation_bound(products, p, serving, data_symbols):
    rates = []
    for k in range(len(p)):
        served = serving == serving[k]
        received = p * abs(products[:, :, k]) ** 2
        unwanted = received[:, served].sum(axis=1) - received[:, k] + received[:, ~served].mean(axis=0).sum() + 1
        penalty = np.log2(1 + data_symbols * p[served] * products[:, served, k].var(axis=0)).sum() / data_symbols
        rates.append(np.log2(1 + received[:, k] / unwanted).mean() - penalty)
    return np.array(rates)


def letter_moments(network, p, training_snr):
    """Theorems 2 and 3 term by term, with their factors of N, and the four misprints repaired."""
    cells, n = len(network.r), network.r.shape[-1]
    r, p = network.r.reshape(cells, cells, -1, n, n), p.reshape(cells, -1)
    users = p.shape[1]
    links = list(itertools.product(range(cells), range(users)))
    gain, a = np.zeros((cells, users)), np.zeros((cells, users, cells, users))
    for bs in range(cells):
        omega, psi, error = (x.reshape(r[bs].shape) for x in estimation(network.r[bs], training_snr, network.pilot))
        delta = np.zeros((cells, users))
        for _ in range(300):
            t = np.linalg.inv(sum(p[j] * (psi[j] / (1 + delta[j]) + error[j]) for j in links) / n + np.eye(n) / n)
            delta = p * np.trace(psi @ t, axis1=2, axis2=3).real / n
        big_f = np.array(
            [
                [p[j] * p[k] * np.trace(psi[j] @ t @ psi[k] @ t) / (n * (1 + delta[k])) ** 2 for k in links]
                for j in links
            ]
        )

        def second_order(middle, psi=psi, t=t, big_f=big_f, delta=delta):
            small_f = np.array([p[j] * np.trace(psi[j] @ t @ middle @ t) / n for j in links])
            epsilon = np.linalg.solve(np.eye(len(links)) - big_f, small_f)
            terms = (p[j] * e * t @ psi[j] @ t / (n * (1 + delta[j]) ** 2) for j, e in zip(links, epsilon, strict=True))
            return t @ middle @ t + sum(terms)

        for q in range(users):
            t_check = second_order(psi[bs, q])
            norm = np.trace(psi[bs, q] @ second_order(np.eye(n))).real / n**2
            gain[bs, q] = (np.trace(psi[bs, q] @ t).real / n) ** 2 / norm
            for m, w in links:
                theta = np.trace(omega[m, w] @ r[bs, bs, w] @ t) / n
                zeta = np.trace(r[bs, m, w] @ t_check).real / n**2
                eta = p[bs, w] * np.trace(psi[bs, w] @ t_check).real / n**2
                mu = p[bs, w] * np.trace(omega[m, w] @ r[bs, bs, w] @ t_check) / n**2
                damping = 1 + delta[bs, w]
                if w != q:
                    coherent = p[bs, w] * abs(theta) ** 2 * eta / damping**2 - 2 * (theta.conj() * mu).real / damping
                    a[bs, q, m, w] = (zeta + coherent) / norm
                elif m != bs:
                    a[bs, q, m, w] = abs(theta) ** 2 / norm
    return gain.ravel(), a.reshape(len(links), -1)


def pilot_aware_moments(network, p, training_snr, precoder="mca_rzf"):
    """The pilot-aware equivalent as docs/model.md states it, with every Φ stored and all pilots in one matrix."""
    r, serving, pilot = network
    users = len(pilot)
    gain, coupling = np.zeros(users), np.zeros((users, users))
    for bs in np.unique(serving):
        omega, _, error = estimation(r[bs], training_snr, pilot)
        phi = (omega[:, None] @ r[bs]) * (pilot[:, None] == pilot)[:, :, None, None]
        weight, z = terms(precoder, r[bs], error, p, serving == bs)

        def forms(x, phi=phi):
            return np.einsum("mnab,ab->mn", phi.conj(), x)

        def mix(c, phi=phi):
            return np.einsum("mn,mnab->ab", c, phi)

        t = np.linalg.inv(z)
        for _ in range(300):
            a = np.linalg.inv(np.eye(users) + np.diag(weight) @ forms(t))
            t = np.linalg.inv(z + mix(a * weight))
        c, s = a * weight, forms(t) @ a
        for q in np.flatnonzero(serving == bs):
            y, u = np.outer(a[:, q], a[:, q].conj()), np.zeros_like(t)
            for _ in range(300):
                u = t @ mix(y + c @ forms(u) @ c) @ t
            second = np.diag(herm(a) @ forms(u) @ a).real + np.trace(error @ u, axis1=1, axis2=2).real + abs(s[q]) ** 2
            gain[q] = s[q, q].real ** 2 / np.trace(u).real
            coupling[q] = second / np.trace(u).real
    return gain, coupling - np.diag(gain)


def algorithm_1(moments_of, users, snr, most=10, tolerance=0.01):
    """The uplink powers of Algorithm 1, and the downlink powers of Theorem 3."""
    p, i, change = np.full(users, snr), 1, np.inf
    while change > tolerance and i < most:
        new = p / uplink_sinr(*moments_of(p), p)
        new = snr * new / new.max()
        p, i, change = new, i + 1, np.linalg.norm(new - p) / np.linalg.norm(p)
    return p, duality(*moments_of(p), p)


def least_contaminated(gain, serving, pilots):
    pilot = []
    for user in range(gain.shape[1]):
        heard = [sum(gain[serving[user], i] for i in range(user) if pilot[i] == t) for t in range(pilots)]
        pilot.append(user if user < pilots else int(np.argmin(heard)))
    return pilot


def maxmin_by_linear_programs(gain, a, groups, mean_power):
    """The largest SINR that all users can reach with groups·p ≤ mean_power."""
    n = len(gain)

    def room(target):
        """Of the sign of 1 − t, for the least load t on any group at which every user reaches the target."""
        rows = np.block(
            [
                [target * a.T / gain[:, None] - np.eye(n), np.zeros((n, 1))],
                [groups, -np.ones((len(groups), 1))],
            ]
        )
        limits = np.concatenate([-target / gain / mean_power, np.zeros(len(groups))])
        tolerances = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
        found = linprog(np.eye(n + 1)[n], A_ub=rows, b_ub=limits, options=tolerances)
        return (1 - found.fun) / (1 + found.fun) if found.status == 0 else -1  # no load is enough

    without_interference = (gain * mean_power / groups.max(axis=0)).min()
    return brentq(room, 0, without_interference, xtol=1e-300, rtol=1e-9)


def mean_interval(values, positive=False):
    """The 95% interval of docs/results.md: Student's, moved outwards by the Cornish–Fisher term for the skewness."""
    n, z, skewness = len(values), scipy.stats.norm.ppf(0.975), scipy.stats.skew(values)
    least, most = skewness - z * np.sqrt(6 / n), skewness + z * np.sqrt(6 / n)
    shift = scipy.stats.sem(values) * (2 * z**2 + 1) / (6 * np.sqrt(n))
    low, high = scipy.stats.ttest_1samp(values, 0).confidence_interval()
    low, high = low + shift * min(least, 0), high + shift * max(most, 0)
    relative = high / np.mean(values) - 1
    return (max(low, 0), np.mean(values) * (1 + relative + relative**2 / 2)) if positive else (low, high)
