"""The random layout, antenna heights, correlated shadowing, and the associations with several base stations."""

import numpy as np
import pytest

from mcarzf import drop, evaluate
from mcarzf.model.scenario.correlation import Direction, local_scattering, spatial_scattering

AREA = {"layout": "random", "area_side": 1000, "antennas": 1, "bs_height": 10, "reference_gain_db": -30}


def separations(first, second, wrap):
    offsets = abs(first[:, None] - second)
    return np.linalg.norm(np.minimum(offsets, 1000 - offsets) if wrap else offsets, axis=-1)


@pytest.mark.parametrize("wrap", [False, True])
def test_gains_follow_the_distance_in_space(wrap):
    network = drop(cells=400, total_users=200, wrap_around=wrap, **AREA)
    distance = np.hypot(separations(network.bs_positions, network.positions, wrap), 10)
    np.testing.assert_allclose(network.gain, 1e-3 * distance**-3.7)
    for places in (network.positions, network.bs_positions):
        np.testing.assert_allclose(np.quantile(places, [0, 0.25, 0.5, 0.75, 1]), [0, 250, 500, 750, 1000], atol=60)


def test_shadowing_is_correlated_between_users_and_not_between_base_stations():
    keys = {"cells": 400, "total_users": 60, "wrap_around": True, **AREA}
    plain, shadowed = drop(**keys), drop(shadowing_db=4, shadowing_distance=100, **keys)
    shadowing = 10 * np.log10(shadowed.gain / plain.gain)
    expected = 16 * 2 ** (-separations(plain.positions, plain.positions, True) / 100)
    found = shadowing.T @ shadowing / 400
    assert abs(found - expected).max() < 4.5 * 16 * np.sqrt(2 / 400)
    assert np.polyfit(expected.ravel(), found.ravel(), 1) == pytest.approx([1, 0], abs=0.15)
    assert abs((shadowing[1:] * shadowing[:-1]).mean()) < 0.7
    fewer = drop(shadowing_db=4, shadowing_distance=100, **keys | {"total_users": 20})
    np.testing.assert_allclose(fewer.gain, shadowed.gain[:, :20])


@pytest.mark.parametrize("distribution", ["gaussian", "uniform", "laplace"])
def test_scattering_in_space_is_the_mean_over_both_angles(distribution):
    rng, count = np.random.default_rng(0), 200_000
    draw = {"gaussian": rng.normal, "uniform": lambda size: rng.uniform(-(3**0.5), 3**0.5, size)}.get(
        distribution, lambda size: rng.laplace(0, 0.5**0.5, size)
    )
    sine = np.sin(0.7 + 0.2 * draw(size=count)) * np.cos(0.5 + 0.3 * draw(size=count))
    found = spatial_scattering(12, Direction(np.array(0.7), np.array(0.5)), Direction(0.2, 0.3), distribution)
    np.testing.assert_allclose(found[:, 0], np.exp(1j * np.pi * np.outer(np.arange(12), sine)).mean(axis=1), atol=0.01)
    level = spatial_scattering(12, Direction(np.array(0.7), np.array(0.0)), Direction(0.2, 0.0), distribution)
    np.testing.assert_allclose(level, local_scattering(12, np.array(0.7), 0.2, distribution), atol=1e-12)


def test_the_line_of_sight_has_the_scatterings_elevation():
    scattering = {"correlation": "local_scattering", "spread_deg": 0, "elevation_spread_deg": 0}
    network = drop(cells=3, total_users=4, rician_factor_db=0, **AREA | {"antennas": 4, "bs_height": 300}, **scattering)
    los = network.mean[..., :, None] * network.mean[..., None, :].conj()
    np.testing.assert_allclose(los, network.covariances, rtol=1e-9)


def test_associations():
    keys = {"cells": 9, "total_users": 12, "pilot_count": 4, **AREA}
    rank = (-drop(**keys).gain).argsort(axis=0).argsort(axis=0)
    np.testing.assert_array_equal(drop(association="strongest", cluster_size=3, **keys).serving, rank < 3)
    np.testing.assert_array_equal(drop(association="small cells", **keys).serving, rank == 0)
    assert drop(association="all", **keys).serving.all()


def test_what_does_not_fit_together_is_refused():
    with pytest.raises(ValueError, match="give total_users"):
        drop(layout="random")


def test_a_network_too_large_for_memory_is_refused_with_the_estimate(monkeypatch):
    monkeypatch.setattr("mcarzf.machine.granted_memory", lambda: 4 * 10**9)
    network = drop(cells=400, total_users=200, association="all", **AREA | {"antennas": 64})
    with pytest.raises(ValueError, match=r"needs about \d+\.\d GB"):
        evaluate(network, cooperation="central")
