"""The path-loss laws and the greedy pilots, against their authors' scripts and Sionna."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from propagation import (
    AREA,
    CELLS,
    OUTSIDE,
    RICIAN,
    THREE_SLOPES,
    TWO_LAWS,
    TWO_PARTS,
    complex_of,
    db,
    los_share,
    placed,
    separations,
)

from mcarzf import Network, drop, evaluate
from mcarzf.model.scenario import greedy, scenario, tr38901
from mcarzf.model.scenario.paths import Paths

LAWS = {
    "three slopes": THREE_SLOPES | TWO_PARTS,
    "two laws": TWO_LAWS | RICIAN | {"shadowing_db": 10, "los_shadowing_db": 4},
    "uma": {"pathloss": "uma"},
    "umi": {"pathloss": "umi", "carrier_ghz": 2},
}


def with_normals(monkeypatch, of_base_stations, of_users):
    monkeypatch.setattr(Paths, "normal_at_base_stations", lambda *_: np.array([of_base_stations]))
    monkeypatch.setattr(Paths, "normal_at_users", lambda *_: np.array([of_users]))


@pytest.mark.parametrize(("rule", "sinr"), [("greedy", greedy.downlink_sinr), ("greedy_uplink", greedy.uplink_sinr)])
def test_gains_and_greedy_pilots_are_those_of_ngo_et_al(monkeypatch, rule, sinr):
    case = OUTSIDE["ngo"][rule]
    with_normals(monkeypatch, case["bs_normals"], case["user_normals"])
    monkeypatch.setattr(scenario, "_random", lambda *_: np.array(case["first_pilots"]))
    keys = {"area_side": 300, "wrap_around": True, "pilots": rule, "pilot_count": 3, "greedy_snr_db": case["snr_db"]}
    network = placed(monkeypatch, case, **keys, **THREE_SLOPES, **TWO_PARTS)
    np.testing.assert_allclose(db(network.gain), case["gain_db"], atol=1e-4)
    assert network.pilot.tolist() == case["pilots"] != case["first_pilots"]
    gain, same, noise = network.gain, network.pilot[:, None] == network.pilot, 10 ** (-case["snr_db"] / 10)
    sinrs = sinr(gain, gain**2 / (gain @ same + noise / 3), same ^ np.eye(8, dtype=bool), noise)
    np.testing.assert_allclose(np.log2(1 + sinrs), case["rates"], atol=1e-5)


@pytest.mark.parametrize("layout", [CELLS, AREA])
def test_greedy_pilots_start_from_random_ones_and_lessen_the_contamination(layout):
    def contamination(network):
        total = network.gain.reshape(network.serving.shape).sum(axis=0)
        return total @ (network.pilot[:, None] == network.pilot) @ total

    def drops(**keys):
        return [drop(index, pilot_count=3, **keys, **layout) for index in range(6)]

    start = drops(pilots="random")
    assert [n.pilot.tolist() for n in drops(pilots="greedy", greedy_steps=0)] == [n.pilot.tolist() for n in start]
    change = np.array([contamination(a) / contamination(b) for a, b in zip(drops(pilots="greedy"), start, strict=True)])
    assert change.max() <= 1 and change.min() < 1


def test_greedy_pilots_pass_over_a_user_without_links():
    gain = np.array([[0, 1, 0.1], [0, 0.5, 0.2]])
    assert greedy.greedy_pilots(gain, np.zeros(3, int), 2, greedy.downlink_sinr, 0.0, 4).tolist() == [0, 0, 1]


@given(st.floats(0.1, 1), st.lists(st.floats(0, 6), min_size=3, max_size=3))
def test_several_slopes_join_without_a_step(inner_share, exponents):
    inner_break, (far, near, inner) = 50 * inner_share, exponents
    slopes = {"pathloss_exponent": far, "near_exponent": near, "inner_exponent": inner}
    keys = {"layout": "random", "cells": 5, "total_users": 20, "area_side": 80, "antennas": 1, "bs_height": 1}
    network = drop(**THREE_SLOPES | slopes | {"inner_break_distance": inner_break}, **keys)
    distance = np.hypot(separations(network.bs_positions, network.positions), 1)
    drops_db = [inner * db(inner_break / 0.5), near * db(50 / inner_break), far * db(1000 / 50)]
    knots_db = -35.7151 - far * 30 + np.append(np.cumsum(drops_db[::-1])[::-1], 0)
    expected = np.interp(db(distance), db([0.5, inner_break, 50, 1000]), knots_db)
    np.testing.assert_allclose(db(network.gain), expected, atol=1e-9)


def test_two_slopes_and_shadowing_within_the_break():
    keys = {"layout": "random", "cells": 100, "total_users": 100, "area_side": 150, "antennas": 1, "bs_height": 1}
    keys |= {"pathloss": "multi_slope", "break_distance": 50, "pathloss_exponent": 4}
    plain, shadowed = drop(**keys), drop(shadowing_db=8, near_shadowing_db=3, **keys)
    distance = np.hypot(separations(plain.bs_positions, plain.positions), 1)
    np.testing.assert_allclose(plain.gain, 1 / (distance * np.maximum(distance, 50)) ** 2)
    shadowing = db(shadowed.gain / plain.gain)
    assert [shadowing[distance < 50].std(), shadowing[distance > 50].std()] == pytest.approx([3, 8], rel=0.05)


def test_two_laws_are_those_of_the_rician_massive_mimo_script(monkeypatch):
    case = OUTSIDE["rician_cells"]
    los = np.array(case["los"], bool)
    monkeypatch.setattr(Paths, "unblocked", lambda *_: los)
    network = placed(monkeypatch, case, area_side=400, wrap_around=True, antennas=2, **TWO_LAWS, **RICIAN)
    assert 0 < los.mean() < 1
    np.testing.assert_allclose(db(network.gain), case["gain_db"], atol=1e-5)
    share = los_share(network)
    np.testing.assert_allclose(share / (1 - share), los * case["rician_factor"], atol=1e-5)
    np.testing.assert_allclose(network.mean[los, 1] / network.mean[los, 0], complex_of(case["step"])[los], atol=1e-6)


def test_two_part_shadowing_is_that_of_the_rician_cell_free_script(monkeypatch):
    case = OUTSIDE["rician_cell_free"]
    with_normals(monkeypatch, case["bs_parts"], case["user_parts"])
    keys = {"reference_gain_db": -30.18, "pathloss_exponent": 2.6, "shadowing_db": 8, "shadowing_model": "two_part"}
    network = placed(monkeypatch, case, area_side=300, wrap_around=True, **keys, **RICIAN)
    np.testing.assert_allclose(db(abs(network.mean[..., 0]) ** 2), case["los_db"], atol=1e-4)
    np.testing.assert_allclose(db(network.covariances[..., 0, 0].real), case["scattered_db"], atol=1e-4)


def test_a_line_of_sight_decides_the_law_and_the_shadowing_with_or_without_rician_fading():
    keys = {"layout": "random", "cells": 100, "total_users": 100, "area_side": 400, "antennas": 1} | TWO_LAWS
    plain, rician = drop(**keys), drop(shadowing_db=10, los_shadowing_db=4, **keys, **RICIAN)
    los, distance = los_share(rician) > 0, separations(plain.bs_positions, plain.positions)
    assert plain.mean is None
    np.testing.assert_array_equal(np.isclose(db(plain.gain), -30.18 - 2.6 * db(distance)), los)
    assert los.mean() == pytest.approx(np.maximum(1 - distance / 300, 0).mean(), abs=0.015)
    shadowing = db(rician.gain / plain.gain)
    assert [shadowing[los].std(), shadowing[~los].std()] == pytest.approx([4, 10], rel=0.05)


def test_equal_laws_give_the_drop_of_the_power_law():
    keys = CELLS | RICIAN | {"sight_distance": 300, "shadowing_db": 6, "shadowing_distance": 40}
    np.testing.assert_array_equal(drop(pathloss="los_nlos", **keys).mean, drop(**keys).mean)


@pytest.mark.parametrize("case", OUTSIDE["tr38901"]["cases"], ids=lambda case: str(case["keys"]))
def test_the_standard_has_sionnas_losses_and_probabilities(monkeypatch, case):
    places = {"bs_positions": [[0, 0]], "positions": [[0, distance] for distance in OUTSIDE["tr38901"]["distance"]]}
    monkeypatch.setattr(Paths, "normal", lambda paths, _, count=1: np.zeros((count, *paths.distance.shape)))
    for state in ("los", "nlos"):

        def unblocked(paths, blockage, state=state):
            np.testing.assert_allclose(1 - blockage[0], case["probability"], atol=1e-6)
            return np.full(blockage.shape, state == "los")

        monkeypatch.setattr(Paths, "unblocked", unblocked)
        network = placed(monkeypatch, places, area_side=5000, **case["keys"])
        np.testing.assert_allclose(-db(network.gain[0]), case[state], atol=1e-6)


@pytest.mark.parametrize(
    ("name", "height", "los_spread", "nlos_spread", "factor_spread", "cross"),
    [("uma", 25, (4, 37), (6, 50), (3.5, 12), 0), ("umi", 10, (4, 10), (7.82, 13), (5, 15), 0.5)],
)
def test_the_standard_has_sionnas_statistics(name, height, los_spread, nlos_spread, factor_spread, cross):
    """Each spread is a deviation and a correlation distance, from Sionna's files UM*_LoS.json and UM*_NLoS.json."""
    network = drop(pathloss=name, layout="random", cells=400, total_users=150, area_side=120, antennas=1)
    environment, horizontal = getattr(tr38901, name.upper()), separations(network.bs_positions, network.positions)
    share, apart = los_share(network), separations(network.positions, network.positions)
    los = share > 0
    assert los.mean() == pytest.approx(environment.los_probability(horizontal).mean(), abs=0.01)
    shadowing = db(network.gain) + environment.loss_db(np.hypot(horizontal, height - 1.5), los, 3.5, height, 1.5)
    factor = db(np.where(los, share / (1 - share), 1)) - 9
    neighbours = (apart > 8) & (apart < 16)

    def between_neighbours(first, first_links, second, second_links):
        products = (first * first_links).T @ (second * second_links)
        return products[neighbours].sum() / (1.0 * first_links.T @ second_links)[neighbours].sum()

    checked = (shadowing, los, los_spread), (shadowing, ~los, nlos_spread), (factor, los, factor_spread)
    for values, links, (deviation, distance) in checked:
        assert [values[links].mean() / deviation, values[links].std() / deviation] == pytest.approx([0, 1], abs=0.08)
        found = between_neighbours(values, links, values, links) / values[links].var()
        assert found == pytest.approx(np.exp(-apart[neighbours] / distance).mean(), abs=0.06)
    assert abs(between_neighbours(shadowing, los, shadowing, ~los)) < 0.1 * los_spread[0] * nlos_spread[0]
    assert np.corrcoef(shadowing[los], factor[los])[0, 1] == pytest.approx(cross, abs=0.05)


def test_the_standard_with_rayleigh_fading_keeps_its_gains_and_has_an_equivalent():
    keys = CELLS | {"pathloss": "uma", "antennas": 32, "correlation": "iid"}
    rayleigh = drop(rayleigh_only=True, **keys)
    np.testing.assert_array_equal(rayleigh.gain, drop(**keys).gain)
    assert rayleigh.mean is None
    assert evaluate(rayleigh, "mr", "uniform", method="asymptotic", downlink_power_dbm=30).rate.min() > 0


def test_keys_without_an_effect_leave_a_drop_alone():
    ignored = {"shadowing_db": 3, "shadowing_model": "two_part", "rician_factor_db": 0, "sight_distance": 5}
    with pytest.warns(UserWarning, match="has no effect"):
        network = drop(pathloss="umi", bs_height=40, pathloss_exponent=2, **ignored, **AREA)
    np.testing.assert_array_equal(network.mean, drop(pathloss="umi", **AREA).mean)


@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
@pytest.mark.parametrize("layout", [AREA, {"total_users": 8, "site_distance": 300, "antennas": 1}])
def test_more_users_keep_the_links_of_fewer(law, layout):
    few, many = drop(**law, **layout), drop(**law, **layout | {"total_users": 20})
    np.testing.assert_allclose(few.gain, many.gain[:, :8])
    if few.mean is not None:
        np.testing.assert_allclose(few.mean, many.mean[:, :8])


@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
@pytest.mark.parametrize("layout", [CELLS, AREA, AREA | {"area_side": 150}])
def test_the_laws_raise_no_doubts_when_given_as_a_users_gains(law, layout):
    for index in range(4):
        network = drop(index, **law, **layout)
        places = {"positions": network.positions, "bs_positions": network.bs_positions}
        with warnings.catch_warnings(action="error"):
            Network(network.gain, np.eye(2), **places)
    with pytest.warns(UserWarning, match="path losses"):
        Network(1 / network.gain.reshape(network.serving.shape), np.eye(2), **places | {"positions": None})


def test_a_users_law_gets_the_geometry_and_the_built_in_shadowing():
    def loss(distance, azimuth_rad, elevation_rad, positions, bs_positions, slope):
        ground = distance * np.cos(elevation_rad) * np.exp(1j * azimuth_rad)
        np.testing.assert_allclose(complex_of(bs_positions)[:, None] + ground, [complex_of(positions)] * 7, atol=1e-9)
        distance *= 2  # it has a copy
        return 30 + slope * np.log10(distance / 2)

    keys = CELLS | RICIAN | {"wrap_around": False, "bs_height": 20, "sight_distance": 400}
    keys |= {"shadowing_db": 6, "shadowing_distance": 50, "own_cell_strongest": True}
    ours, theirs = drop(reference_gain_db=-30, **keys), drop(pathloss=loss, options={"slope": 37}, **keys)
    np.testing.assert_allclose(theirs.gain, ours.gain)
    np.testing.assert_allclose(theirs.mean, ours.mean)


def test_a_users_law_may_give_lines_of_sight_shadowing_and_missing_links():
    seen = {}

    def law(distance, rng):
        seen["los"], seen["far"] = rng.random(distance.shape) < 0.5, distance > 250
        return {"loss_db": np.where(seen["far"], np.inf, 80), "los": seen["los"], "shadowing_db": 3 * seen["los"]}

    network = drop(pathloss=law, rician_factor_db=0, **AREA)
    los, far = seen.values()
    np.testing.assert_array_equal(network.gain == 0, far)
    np.testing.assert_array_equal(network.mean[..., 0] != 0, los & ~far)
    np.testing.assert_array_equal(network.gain == 1e-8, ~los & ~far)
    np.testing.assert_array_equal(drop(pathloss=law, rician_factor_db=0, **AREA).gain, network.gain)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"pathloss": "multi_slope"}, "give break_distance"),
        (THREE_SLOPES | {"inner_break_distance": 60}, "exchange the two"),
        ({"pathloss": "los_nlos"}, "give sight_distance"),
        ({"pathloss": "uma", "site_distance": 0.5}, "site_distance is 0.5, but pathloss: uma needs it in metres"),
        ({"pathloss": "umi", "user_height": 12}, "mast_height 10 must be above user_height 12"),
        ({"pathloss": lambda distance: -30 - 3 * db(distance)}, "look like gains: return the loss in dB"),
        ({"pathloss": lambda distance: distance**-3}, "look like gains"),
        ({"pathloss": lambda distance: distance.T}, r"expected numbers \[bs, user\]"),
        ({"pathloss": lambda distance: distance * np.nan}, "NaN"),
        ({"pathloss": lambda distance: distance * 1j}, "return real numbers in dB"),
        ({"pathloss": lambda distance: None}, "returned None"),
        ({"pathloss": lambda distanse: 0}, "did you mean 'distance'"),
        ({"pathloss": lambda distance: {"gain_db": distance}}, "return loss_db"),
        ({"pathloss": lambda distance: {"loss_db": distance, "los": distance}}, "return booleans"),
        ({"pathloss": lambda distance: {"loss_db": distance, "shadowing_db": -1}}, "its standard deviation"),
        ({"pathloss": lambda distance: {"loss_db": distance, "shadowing_db": 1}, "shadowing_db": 2}, "only one"),
    ],
)
def test_what_makes_no_law_is_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        drop(**CELLS | keys)
