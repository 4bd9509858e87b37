"""Plain versions of the model, straight from the equations: slow, and sharing no code with the product.

Covariances are R[bs, cell, user, N, N]. Moments are (gain[link], A[link, link]) as in (9).
"""

import itertools

import numpy as np
from scipy.optimize import linprog


def herm(x):
    return x.conj().swapaxes(-1, -2)


def normal(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def root(r):
    values, vectors = np.linalg.eigh(r)
    return vectors * np.sqrt(np.maximum(values, 0))[..., None, :]


def estimation(r, training_snr, groups=None):
    """Ω of (3), Ψ of (13) and Δ at one base station, for r[cell, user]."""
    groups = np.zeros(len(r), int) if groups is None else np.asarray(groups)
    q = np.array([r[groups == group].sum(axis=0) for group in groups]) + np.eye(r.shape[-1]) / training_snr
    omega = r @ np.linalg.inv(q)
    return omega, omega @ r, r - omega @ r


def products(r, precoder, uplink_power, training_snr, draws, seed=0, unit_norm=True, groups=None):
    """vᴴg [draw, beam, link], with every channel and the training noise drawn."""
    rng = np.random.default_rng(seed)
    cells, _, users, n, _ = r.shape
    groups = np.zeros(cells, int) if groups is None else np.asarray(groups)
    p = np.broadcast_to(uplink_power, (cells, users))
    result = []
    for bs in range(cells):
        omega, _, delta = estimation(r[bs], training_snr, groups)
        g = root(r[bs]) @ normal(rng, cells, users, n, draws)
        noise = normal(rng, groups.max() + 1, users, n, draws) / np.sqrt(training_snr)
        estimate = omega @ np.array([g[groups == group].sum(axis=0) + noise[group] for group in groups])
        own = estimate[bs].transpose(2, 1, 0)
        everyone = estimate.reshape(-1, n, draws).transpose(2, 1, 0)
        if precoder == "mr":
            v = own
        elif precoder in ("rzf", "zf"):
            v = own @ np.linalg.inv(herm(own) @ own + (precoder == "rzf") * np.diag(1 / p[bs]))
        elif precoder == "mca_rzf":
            z = np.eye(n) + np.einsum("mw,mwab->ab", p, delta)
            v = np.linalg.solve((everyone * p.ravel()) @ herm(everyone) + z, own)
        else:
            unknown = r[bs].copy()
            unknown[bs] = delta[bs]
            v = np.linalg.solve((own * p[bs]) @ herm(own) + np.eye(n) + np.einsum("mw,mwab->ab", p, unknown), own)
        norm = (abs(v) ** 2).sum(axis=1, keepdims=True)
        v = v / np.sqrt(norm if unit_norm else norm.mean(axis=0))
        result.append(herm(v) @ g.reshape(-1, n, draws).transpose(2, 1, 0))
    return np.concatenate(result, axis=1)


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


def estimation_bound(products, p, users, data_symbols):
    rates = []
    for k in range(len(p)):
        own = np.arange(len(p)) // users == k // users
        received = p * abs(products[:, :, k]) ** 2
        unwanted = received[:, own].sum(axis=1) - received[:, k] + received[:, ~own].mean(axis=0).sum() + 1
        penalty = np.log2(1 + data_symbols * p[own] * products[:, own, k].var(axis=0)).sum() / data_symbols
        rates.append(np.log2(1 + received[:, k] / unwanted).mean() - penalty)
    return np.array(rates)


def letter_moments(r, p, training_snr):
    """Theorems 2 and 3 term by term, with their factors of N, and the four misprints repaired."""
    cells, _, users, n, _ = r.shape
    links = list(itertools.product(range(cells), range(users)))
    gain, a = np.zeros((cells, users)), np.zeros((cells, users, cells, users))
    for bs in range(cells):
        omega, psi, error = estimation(r[bs], training_snr)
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


def pilot_aware_moments(r, p, training_snr):
    """The pilot-aware equivalent of MCA-RZF as docs/model.md states it, with every Φ stored."""
    cells, _, users, n, _ = r.shape
    gain, coupling = np.zeros((cells, users)), np.zeros((cells, users, cells, users))
    for bs in range(cells):
        omega, _, error = estimation(r[bs], training_snr)
        phi = np.einsum("mwab,nwbc->wmnac", omega, r[bs])
        z = np.eye(n) + np.einsum("mw,mwab->ab", p, error)
        powers = np.array([np.diag(column) for column in p.T])

        def forms(x, phi=phi):
            return np.einsum("wmnab,ab->wmn", phi.conj(), x)

        def mix(c, phi=phi):
            return np.einsum("wmn,wmnab->ab", c, phi)

        t = np.linalg.inv(z)
        for _ in range(300):
            a = np.linalg.inv(np.eye(cells) + powers @ forms(t))
            t = np.linalg.inv(z + mix(a @ powers))
        c, s = a @ powers, forms(t) @ a
        for q in range(users):
            y, u = np.zeros_like(a), np.zeros_like(t)
            y[q] = np.outer(a[q, :, bs], a[q, :, bs].conj())
            for _ in range(300):
                u = t @ mix(y + c @ forms(u) @ c) @ t
            second = np.einsum("wmm->mw", herm(a) @ forms(u) @ a).real + np.trace(error @ u, axis1=2, axis2=3).real
            second[:, q] += abs(s[q, bs]) ** 2
            gain[bs, q] = s[q, bs, bs].real ** 2 / np.trace(u).real
            coupling[bs, q] = second / np.trace(u).real
    return gain.ravel(), coupling.reshape(gain.size, -1) - np.diag(gain.ravel())


def algorithm_1(moments_of, shape, snr):
    """The uplink powers of Algorithm 1, and the downlink powers of Theorem 3."""
    p, i, change = np.full(shape, snr), 1, np.inf
    while change > 0.01 and i < 10:
        new = p / uplink_sinr(*moments_of(p), p.ravel()).reshape(shape)
        new = snr * new / new.max()
        p, i, change = new, i + 1, np.linalg.norm(new - p) / np.linalg.norm(p)
    return p, duality(*moments_of(p), p.ravel()).reshape(shape)


def bisect_maxmin(gain, a, group_size, mean_power):
    """The largest SINR that all users can reach, by bisection over linear programs."""
    n = len(gain)
    groups = np.kron(np.eye(n // group_size), np.ones(group_size)) / group_size
    low, high = 0.0, (gain * group_size * mean_power).min()
    while high - low > 1e-9 * high:
        target = (low + high) / 2
        # The least load t on any group at which every user reaches the target.
        rows = np.block(
            [
                [target * a.T / gain[:, None] - np.eye(n), np.zeros((n, 1))],
                [groups, -np.ones((len(groups), 1))],
            ]
        )
        limits = np.concatenate([-target / gain / mean_power, np.zeros(len(groups))])
        tolerances = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
        found = linprog(np.eye(n + 1)[n], A_ub=rows, b_ub=limits, options=tolerances)
        low, high = (target, high) if found.status == 0 and found.fun <= 1 else (low, target)
    return low
