"""Shadowing in two parts, and shadowing that keeps each user's own cell strongest."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from propagation import CELLS, TWO_LAWS, TWO_PARTS, db, separations
from scipy.stats import ks_2samp

from mcarzf import drop
from mcarzf.model.scenario.own_cell import draw_given_strongest, own_cell_strongest


def test_two_parts_correlate_between_base_stations_and_between_users():
    keys = {"layout": "square", "cells": 4, "users": 1, "site_distance": 100, "antennas": 1}
    products, expected = [], []
    for index in range(400):
        plain, shadowed = drop(index, **keys), drop(index, bs_shadowing_share=0.3, **keys, **TWO_PARTS)
        normal = db(shadowed.gain / plain.gain).ravel() / 8
        stations, users = (2 ** (-separations(at, at) / 100) for at in (plain.bs_positions, plain.positions))
        products.append(np.outer(normal, normal))
        expected.append(0.3 * np.kron(stations, np.ones((4, 4))) + 0.7 * np.kron(np.ones((4, 4)), users))
    assert abs(np.mean(products, axis=0) - np.mean(expected, axis=0)).max() < 3 * np.sqrt(2 / 400)


@given(
    st.integers(0, 1000),
    st.sampled_from([{"cells": 3}, {"layout": "square", "cells": 4, "users": None, "total_users": 9}]),
    st.sampled_from(
        [
            {"shadowing_db": 10},
            {"shadowing_db": 10, "shadowing_distance": 60},
            {"pathloss": "multi_slope", "break_distance": 120, "shadowing_db": 10, "shadowing_distance": 60},
            TWO_LAWS | {"shadowing_db": 3, "los_shadowing_db": 0},
            {"pathloss": "umi"},
        ]
    ),
)
def test_the_nearest_base_station_is_the_strongest(index, layout, law):
    keys = CELLS | layout
    try:
        network = drop(index, own_cell_strongest=True, **keys, **law)
    except ValueError as error:  # only a link without shadowing can be hopeless
        assert law.get("los_shadowing_db") == 0 and "no shadowing can make" in str(error)
        return
    np.testing.assert_array_equal(network.gain.argmax(axis=0), drop(index, **keys).gain.argmax(axis=0))


def test_a_user_is_redrawn_given_the_shadowing_of_those_before_it():
    """Against rejection sampling from the joint distribution, for 1500 independent pairs of users."""
    count, rng, correlation = 1500, np.random.default_rng(0), np.array([[1, 0.8], [0.8, 1]])
    gain_db, deviation_db = np.array([[0.0, -3], [-4, 0]]), np.full((1, 2, 2), 6.0)
    seeds = np.random.SeedSequence(1).spawn(count)
    ours = np.array([own_cell_strongest(gain_db, deviation_db, [correlation], np.arange(2), seed) for seed in seeds])
    first = gain_db[:, 0] + 6 * rng.standard_normal((3 * count, 2))
    first = first[first[:, 0] > first[:, 1]][:count]
    second = np.tile([1.0, 0], (count, 1))  # none is accepted yet
    for _ in range(20_000):
        again = second[:, 0] > second[:, 1]
        noise = 6 * 0.6 * rng.standard_normal((again.sum(), 2))
        second[again] = gain_db[:, 1] + 0.8 * (first[again] - gain_db[:, 0]) + noise
        if again.mean() < 0.004:
            break
    literal = np.stack([first, second], axis=-1)
    assert ks_2samp(ours, literal).pvalue.min() > 0.001
    assert np.corrcoef(ours.sum(axis=1).T)[0, 1] == pytest.approx(0.8, abs=0.04)  # the sums are free of the condition


@pytest.mark.parametrize("spread", [[6, 4, 8, 3], [6, 0, 8, 3], [0, 0, 8, 3]])
def test_the_direct_draw_has_the_distribution_of_redrawing(spread):
    mean, spread, rng = np.array([0, 5.0 * (spread[0] > 0) - 1, 6, -np.inf]), np.array(spread), np.random.default_rng(0)
    trials = mean + spread * rng.standard_normal((40_000, 4))
    direct = mean + spread * [draw_given_strongest(mean, spread, 0, rng) for _ in range(400)]
    assert ks_2samp(direct[:, :3], trials[trials.argmax(axis=1) == 0, :3]).pvalue.min() > 0.001


def test_the_direct_draw_reaches_far_into_the_tail():
    rng = np.random.default_rng(0)
    normal = np.array([draw_given_strongest(np.array([0, 100.0]), np.ones(2), 0, rng) for _ in range(100)])
    assert (normal[:, 0] >= 100 + normal[:, 1]).all()
    assert [*normal.mean(axis=0), normal.sum(axis=1).std()] == pytest.approx([50, -50, np.sqrt(2)], abs=0.3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (TWO_PARTS, "same at all base stations: use per_link"),
        ({"shadowing_db": 8, "shadowing_distance": 5000, "users": 20}, "shorten shadowing_distance"),
        ({"pathloss": lambda distance: 200 - db(distance)}, "no shadowing can make base station 0 the strongest"),
    ],
)
def test_shadowing_that_cannot_be_redrawn_is_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        drop(own_cell_strongest=True, **CELLS | keys)
