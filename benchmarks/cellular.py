"""Cellular evaluations beside a release: designs under per-link covariances, and hundreds of antennas."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.releases import Contender

PER_LINK = {"layout": "square", "cells": 16, "users": 10, "correlation": "local_scattering", "seed": 1}
# Cells, users, antennas, draws, and whether each link has its own covariance.
LARGE = [(7, 20, 256, 500, False), (7, 20, 1024, 500, False), (3, 64, 1024, 160, False), (3, 128, 512, 96, False)]
LARGE += [(2, 20, 256, 160, True), (1, 8, 512, 64, True)]


def per_link_design(both: list[Contender], power: str = "maxmin", antennas: int = 100) -> None:
    """Beside release 0.3.0, which needs up to 150 s for `maxmin`, and several times as long for `maxmin_per_bs`."""
    for each in both:  # loads the kernels
        each.evaluate({"cells": 1, "users": 1, "antennas": 2}, "mr")
    (old, _, old_rate), (new, _, new_rate) = (
        each.evaluate(PER_LINK | {"antennas": antennas}, "mca_rzf", power=power, snr_db=10) for each in both
    )
    print(
        f"  {power}, per-link, L = 16, K = 10, N = {antennas}: release {old:.1f} s, now {new:.1f} s: {old / new:.1f}× "
        f"(minimum rate {old_rate:.4f}, now {new_rate:.4f}: {100 * (new_rate / old_rate - 1):+.2f}%)",
        flush=True,
    )


def many_antennas(both: list[Contender], folder: Path) -> None:
    """Beside release 0.1.0, which left all products to BLAS. It is the least time of two rounds."""
    for number, (cells, users, antennas, draws, per_link) in enumerate(LARGE):
        path = folder / f"many-antennas-{number}.npz"
        gain, correlation = _scene(cells, users, antennas, per_link)
        np.savez(path, gain=gain, correlation=correlation)
        rounds = [[each.evaluate(path, "mca_rzf", draws=draws, seed=seed)[0] for each in both] for seed in range(2)]
        old, new = np.min(rounds, axis=0)
        print(
            f"  {'per-link' if per_link else 'shared'}, L = {cells}, K = {users}, N = {antennas}, {draws} draws: "
            f"release {old:.2f} s, now {new:.2f} s: {old / new:.2f}×",
            flush=True,
        )


def _scene(cells: int, users: int, antennas: int, per_link: bool) -> tuple[NDArray, NDArray]:
    """Random gains and exponential correlations, which every release can be given."""
    rng = np.random.default_rng(0)
    gain = 10 ** rng.uniform(-2.5, -0.5, (cells, cells, users))
    gain[range(cells), range(cells)] = 10 ** rng.uniform(0, 1.5, (cells, users))
    distance = np.arange(antennas)[:, None] - np.arange(antennas)
    if not per_link:
        return gain, 0.5 ** abs(distance)
    return gain, 0.9 ** abs(distance) * np.exp(1j * rng.uniform(-3, 3, (*gain.shape, 1, 1)) * distance)
