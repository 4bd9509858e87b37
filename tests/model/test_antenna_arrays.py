"""Planar arrays, and gains that vary along the array."""

import literal
import literal_channels
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from propagation import OUTSIDE, complex_of, placed

from mcarzf import Network, drop, evaluate
from mcarzf.model.scenario import scenario
from mcarzf.model.scenario.scenario import Scenario

CELLS = {"cells": 3, "users": 2, "antennas": 6, "bs_height": 0.4}
SCATTERING = {"correlation": "local_scattering", "spread_deg": 20, "elevation_spread_deg": 10}


@pytest.mark.parametrize("distribution", ["uniform", "gaussian", "laplace"])
def test_a_planar_array_is_that_of_the_book(monkeypatch, distribution):
    """The scripts count phases the other way round, so their correlation and signature are the conjugates of ours."""
    book, places = OUTSIDE["planar"], {"bs_positions": [[0, 0]], "positions": [[np.cos(0.6), np.sin(0.6)]]}
    keys = {"antennas": 6, "array_rows": 2, "vertical_spacing": 0.7, "bs_height": np.tan(0.3), "rician_factor_db": 0}
    keys |= SCATTERING | {"spread_deg": 10, "elevation_spread_deg": 5, "spread_distribution": distribution}
    network = placed(monkeypatch, places, pathloss_exponent=0, **keys)
    np.testing.assert_allclose(2 * network.covariances[0, 0, [0, 2]], complex_of(book[distribution]), atol=2e-6)
    np.testing.assert_allclose(
        network.mean[0, 0] / network.mean[0, 0, 0], complex_of(book["signature"]).conj(), atol=1e-6
    )


@given(st.integers(1, 5), st.integers(1, 5), st.floats(0.1, 2), st.floats(0, 60))
def test_planar_correlations_have_a_real_basis_and_the_rows_of_a_linear_array(rows, columns, spacing, spread_deg):
    keys = CELLS | SCATTERING | {"cells": 1, "antenna_spacing": spacing, "spread_deg": spread_deg}
    planar = drop(**keys | {"antennas": rows * columns}, array_rows=rows).correlations.at(0)
    linear = drop(**keys | {"antennas": columns}).correlations.at(0)
    np.testing.assert_allclose(planar[:, -columns:, -columns:], linear, atol=1e-12)
    np.testing.assert_array_equal(planar, planar.conj().swapaxes(1, 2))
    np.testing.assert_array_equal(planar[:, ::-1, ::-1], planar.conj())
    assert np.linalg.eigvalsh(planar).min() > -1e-12


def test_without_any_spread_a_planar_arrays_scattering_is_its_line_of_sight():
    network = drop(
        **CELLS | {"antennas": 48}, array_rows=4, correlation="local_scattering", spread_deg=0, rician_factor_db=0
    )
    outer = network.mean[..., :, None] * network.mean[..., None, :].conj()
    np.testing.assert_allclose(network.covariances, outer, rtol=1e-11)


def test_exponential_correlation_falls_along_rows_and_columns():
    matrix = drop(**CELLS, array_rows=2, correlation="exponential").correlations.matrix
    np.testing.assert_allclose(matrix[0], [1, 0.5, 0.25, 0.5, 0.25, 0.125])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"array_rows": 4, "correlation": "exponential"}, "make antennas a multiple of it"),
        (
            {"array_rows": 2},
            "correlation: ula describes a linear one: choose one of iid, exponential, local_scattering",
        ),
        ({"array_rows": 2, "correlation": "local_scattering", "spread_distribution": "small_angle"}, "use gaussian"),
    ],
)
def test_what_is_no_planar_array_is_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        drop(**CELLS, **keys)


def test_varying_gains_give_the_covariances_and_rates_of_the_unlimited_capacity_script(monkeypatch):
    case = OUTSIDE["unlimited"]
    monkeypatch.setattr(scenario, "antenna_gains_db", lambda _, deviation, seed: deviation * np.array(case["normals"]))
    keys = {"antennas": 4, "correlation": "angular_exponential", "reference_gain_db": -35.3, "pathloss_exponent": 3.76}
    plain, varied = (placed(monkeypatch, case, array_variation_db=deviation, **keys) for deviation in (0, 4))
    np.testing.assert_allclose(varied.covariances[0, 3].T / plain.gain[0, 3], complex_of(case["covariance"]), atol=1e-5)
    network = Network(varied.gain, varied.correlations, serving=np.arange(4).repeat(2), pilot=[0, 1] * 4)
    budget = {"downlink_power_dbm": 20, "bandwidth_mhz": 10, "noise_figure_db": 10, "coherence_block": 200}
    for name, theirs in case["rates"].items():
        precoder, estimator = name.split()
        ours = evaluate(network, precoder, "uniform", estimator=estimator, draws=8000, engine="reference", **budget)
        error = np.hypot(theirs["standard_error"], ours.rate_standard_error.values)
        assert (abs(ours.rate.values - theirs["mean"]) / error).max() < 4, name


def test_the_variation_is_log_normal_and_scales_scattering_and_line_of_sight_alike():
    keys = CELLS | SCATTERING | {"antennas": 60, "array_rows": 6, "users": 10, "rician_factor_db": 3}
    plain, varied = drop(**keys), drop(array_variation_db=4, **keys)
    amplitude = abs(varied.mean / plain.mean)
    np.testing.assert_allclose(varied.mean, amplitude * plain.mean)
    np.testing.assert_allclose(
        varied.covariances, amplitude[..., :, None] * plain.covariances * amplitude[..., None, :]
    )
    np.testing.assert_allclose(varied.gain, plain.gain * (amplitude**2).mean(axis=-1))
    gain_db = 20 * np.log10(amplitude)
    assert [gain_db.mean(), gain_db.std()] == pytest.approx([0, 4], abs=0.15)
    assert all(abs(np.diff(gain_db, axis=axis).std() - 4 * np.sqrt(2)) < 0.3 for axis in range(4))


def test_more_antennas_and_users_keep_the_variation_of_fewer():
    keys = CELLS | {"correlation": "iid", "array_variation_db": 4}
    few, many = drop(**keys), drop(**keys | {"users": 3, "antennas": 9})
    np.testing.assert_allclose(few.covariances, many.covariances[:, :, :2, :6, :6])


def test_the_variation_applies_to_a_users_layout_but_not_to_samples():
    diagonals = np.array([[[1.0, 3], [2, 0]]])

    def network(matrices):
        return drop(layout=lambda: Network([[1, 0.1]], matrices), array_variation_db=5)

    varied, white = network(diagonals[..., None] * np.eye(2)), network(np.eye(2))
    np.testing.assert_allclose(varied.covariances, white.covariances * diagonals[..., None])
    np.testing.assert_allclose(varied.gain, varied.covariances.trace(axis1=2, axis2=3).real / 2)
    samples = Network.from_channels(literal.normal(np.random.default_rng(0), 50, 1, 2, 2))
    with pytest.raises(ValueError, match="does not apply to stored channel samples"):
        Scenario(array_variation_db=5).assigned(samples, 0)


@pytest.mark.parametrize("estimator", ["mmse", "ew_mmse", "ls"])
@pytest.mark.parametrize("variation_db", [0, 6])
def test_both_engines_agree_with_plain_code(variation_db, estimator):
    """With 16 antennas both take the real basis where there is one, in which unequal diagonals would be wrong."""
    keys = CELLS | SCATTERING | {"antennas": 16, "array_rows": 4, "rician_factor_db": 0}
    network = drop(array_variation_db=variation_db, **keys)
    stations = literal_channels.draw_all(network, estimator, 10.0, 2000)
    _, expected = literal_channels.cellular(stations, network.serving, "mr", np.full(6, 10.0))
    scheme = {"link": "uplink", "bound": "ergodic", "estimator": estimator, "draws": 2000}
    for engine in ("auto", "reference"):
        found = evaluate(network, "mr", "uniform", engine=engine, **scheme)
        errors = abs(found.rate - expected.reshape(3, 2)) / (np.sqrt(2) * found.rate_standard_error)
        assert errors.max() < 4
