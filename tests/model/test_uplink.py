"""The uplink, and fractional power in both links."""

import json
from pathlib import Path

import literal
import literal_channels
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import (
    DISTINCT_IN_CELLS,
    KINDS,
    NORMALIZATIONS,
    PILOT,
    PRECODERS,
    hexagonal,
    irregular,
    off_the_fast_path,
    scene,
    together,
)
from scipy.optimize import minimize
from scipy.special import expn

import mcarzf
from mcarzf import Network, evaluate
from mcarzf.model.scenario.correlation import local_scattering

BOOK = json.loads((Path(__file__).parents[1] / "data/uplink_and_estimators.json").read_text())


def up(network, precoder="mca_rzf", power="uniform", **options):
    return evaluate(network, precoder, power, link="uplink", **options)


@pytest.mark.parametrize("case", BOOK["rate"])
def test_rates_match_the_textbook_code(case):
    matrices = local_scattering(16, np.array(BOOK["angle_rad"]), np.radians(10), "small_angle")
    options = {"link": "uplink", "bound": "ergodic"} if case == "uplink" else {"estimator": case[9:-10]}
    options |= {"snr_db": 20, "training_snr_db": 10 * np.log10(300), "coherence_block": 200, "draws": 20000}
    network = Network(10 ** (np.array(BOOK["gain_db"]) / 10), matrices)
    schemes = {precoder: {"precoder": precoder} for precoder in ("mr", "zf", "rzf", "s_mmse", "m_mmse")}
    for precoder, result in together(network, schemes, power="uniform", **options).items():
        error = np.hypot(BOOK["standard_error"][case][precoder], result.rate_standard_error)
        error += 5e-6  # their values have five decimals
        deviations = (result.rate - BOOK["rate"][case][precoder]) / error
        assert abs(deviations).max() < 4, precoder
        assert (deviations**2).mean() < 3, precoder


@pytest.mark.parametrize(
    ("pilot", "precoders"),
    [(PILOT, [name for name in PRECODERS if name != "zf"]), (DISTINCT_IN_CELLS, ["zf"])],
    ids=["others", "zf"],
)
@pytest.mark.parametrize("kind", KINDS)
def test_both_bounds_match_a_simulation_that_draws_every_channel(kind, pilot, precoders):
    network = irregular(kind, pilot)[0]
    options = {"link": "uplink", "power": "fractional", "uplink_snr_db": 10, "training_snr_db": 5, "draws": 10000}
    schemes = {name: {"normalization": name} for name in NORMALIZATIONS}
    schemes |= {name: {"bound": name} for name in ("best", "ergodic")}
    stations = literal_channels.draw_all(network, "mmse", 10**0.5, 10000)
    for precoder in precoders:
        found = together(network, schemes, precoder=precoder, **options)
        p = found["average"].power
        products, ergodic = literal_channels.cellular(stations, network.serving, precoder, p)
        for name in NORMALIZATIONS:
            expected = np.log2(1 + literal.uplink_sinr(*literal.moments(products[name]), p))
            np.testing.assert_allclose(found[name].rate, expected, atol=0.07, err_msg=f"{precoder} {name}")
        np.testing.assert_allclose(found["ergodic"].rate, ergodic, atol=0.04, err_msg=precoder)
        np.testing.assert_array_equal(found["best"].rate, found["ergodic"].rate, err_msg=precoder)


@pytest.mark.parametrize("kind", KINDS)
def test_a_users_precoder_and_powers_are_scored_with_the_ergodic_bound(kind):
    def my_rzf(own, uplink_snr):
        return np.linalg.solve(own @ literal.herm(own) + np.eye(own.shape[1]) / uplink_snr, own)

    network, power = irregular(kind)[0], np.linspace(1, 10, 7)
    mine, ours = (up(network, beams, power, bound="ergodic", draws=4000) for beams in (my_rzf, "rzf"))
    np.testing.assert_allclose(mine.rate, ours.rate, rtol=1e-4)
    stations = literal_channels.draw_all(network, "mmse", 10, 10000)
    expected = literal_channels.cellular(stations, network.serving, "rzf", np.full(7, 10.0), transmitted=power)[1]
    np.testing.assert_allclose(mine.rate, expected, atol=0.05)
    assert mine.power_share == pytest.approx(0.55)


@pytest.mark.parametrize("build", [Network, off_the_fast_path])
def test_one_user_who_is_known_perfectly_has_the_ergodic_capacity(build):
    """E log(1 + ρ‖g‖²) = e^(1/ρ)·Σ_k E_k(1/ρ) (Alouini and Goldsmith, IEEE Trans. Veh. Technol. 48, 1999)."""
    result = up(build([[1.0]], np.eye(4)), "mr", estimator="perfect", bound="ergodic", snr_db=0, draws=20000)
    expected = np.e * expn(np.arange(1, 5), 1).sum() / np.log(2)
    assert abs(result.rate - expected) < 4 * result.rate_standard_error < 0.03


@pytest.mark.parametrize("precoder", ["mr", "rzf", "mca_rzf"])
@pytest.mark.parametrize("kind", KINDS)
def test_max_min_for_fixed_combiners_is_that_of_a_linear_program(kind, precoder):
    network = irregular(kind)[0]
    result = up(
        network, precoder, "maxmin", method="asymptotic", **({"beams": "fixed"} if precoder == "mca_rzf" else {})
    )
    moments = mcarzf.link_moments(network, precoder, method="asymptotic")
    np.testing.assert_allclose(
        result.sinr, literal.maxmin_by_linear_programs(moments.gain, moments.coupling.T, np.eye(7), 10), 1e-6
    )
    assert result.power.max() == pytest.approx(10)


@pytest.mark.parametrize("kind", KINDS)
def test_joint_max_min_is_the_fixed_point_of_iteration_14_and_beats_fixed_combiners(kind):
    network, plain = irregular(kind)
    joint, fixed = (up(network, power="maxmin", method="asymptotic", beams=beams) for beams in ("joint", "fixed"))
    p = joint.power.values
    gain, coupling = literal.pilot_aware_moments(plain, p, 10)
    np.testing.assert_allclose(
        joint.sinr, literal.maxmin_by_linear_programs(gain, coupling.T, np.eye(7), 10), rtol=1e-4
    )
    assert joint.converged and joint.min_rate > 1.001 * fixed.min_rate
    iterated, stopped = (up(network, power="maxmin", method="asymptotic", max_iterations=n) for n in (5000, 2))
    np.testing.assert_allclose(iterated.power, p, rtol=1e-2)
    assert stopped.min_rate < joint.min_rate and not stopped.converged


@pytest.mark.parametrize("alpha", [0, 1, 4])
def test_fair_power_keeps_each_limit_and_matches_a_general_optimiser(alpha):
    network = Network(*hexagonal("shared", 3, 3, 12))
    moments = mcarzf.link_moments(network, "mca_rzf", method="asymptotic")

    def utility(sinr):
        rate = np.log1p(np.ravel(sinr))
        return np.log(rate).sum() if alpha == 1 else (rate ** (1 - alpha)).sum() / (1 - alpha)

    best = minimize(lambda p: -utility(moments.uplink_sinr(p)), np.full(9, 5.0), bounds=[(1e-6, 10)] * 9, tol=1e-13)
    fixed, joint = (up(network, power="fair", alpha=alpha, method="asymptotic", beams=b) for b in ("fixed", "joint"))
    assert utility(fixed.sinr.values) == pytest.approx(-best.fun, rel=1e-6)
    assert utility(joint.sinr.values) >= utility(fixed.sinr.values)
    assert fixed.converged and joint.converged
    assert fixed.power.max() == joint.power.max() == 10


@pytest.mark.parametrize("method", ["monte_carlo", "asymptotic"])
def test_the_dual_uplink_of_a_downlink_design_has_the_same_sinrs(method):
    network = irregular("scattering")[0]
    down = evaluate(network, "rzf", "maxmin", method=method, draws=20000)
    dual = up(network, "rzf", down.uplink_power, method=method, draws=20000)
    np.testing.assert_allclose(dual.sinr, down.sinr, rtol=1e-6 if method == "asymptotic" else 0.03)
    assert dual.power.sum() == pytest.approx(down.power.sum())


def test_the_equivalent_predicts_the_uplink():
    network = Network(*hexagonal("scattering", 3, 8, 48))
    theory, simulated = (
        up(network, power="fractional", normalization="average", method=method, draws=3000).sinr
        for method in ("asymptotic", "monte_carlo")
    )
    assert np.median(abs(theory / simulated - 1)) < 0.01


def test_fractional_powers():
    network = Network([[4.0, 1, 9, 0.5], [1, 0.1, 1, 25], [0.1, 0.1, 0.1, 0.1]], np.eye(8))  # the last serves nobody
    limit = 10 * 4 / 3
    np.testing.assert_allclose(evaluate(network, power="fractional").power, limit * np.array([2 / 6, 1 / 6, 3 / 6, 1]))
    np.testing.assert_allclose(up(network, power="fractional").power, [5, 10, 10 / 3, 10])
    np.testing.assert_allclose(up(network, power="fractional", exponent=-1).power, [2.5, 10, 10 / 9, 10])
    assert up(network, power="fractional", exponent=0).identical(up(network))


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"link": "uplink", "power": "maxmin_sum"}, "each user has its own limit"),
        ({"link": "uplink", "power": "maxmin_per_bs"}, "each user has its own limit"),
        ({"link": "uplink", "bound": "estimation", "coherence_block": 50}, "uplink has no estimation bound"),
        ({"bound": "ergodic"}, "downlink has no ergodic bound"),
        ({"link": "uplink", "bound": "ergodic", "method": "asymptotic"}, "average over draws"),
        ({"link": "uplink", "power": [0, 0, 0, 11, 0, 0]}, "user 1 of cell 1 has the power 11, and uplink_snr is 10"),
    ],
)
def test_what_has_no_meaning_is_refused(options, reason):
    with pytest.raises(ValueError, match=reason):
        evaluate(Network(*scene("shared")), **options)


def test_the_downlink_power_matters_only_as_a_default():
    network = Network(*scene("shared"))
    plain = up(network, power="maxmin", snr_db=0, draws=20)
    with pytest.warns(UserWarning, match="snr_db has no effect"):
        assert up(network, power="maxmin", snr_db=30, uplink_snr_db=0, training_snr_db=0, draws=20).identical(plain)
    assert plain.power.max() == pytest.approx(1)


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(
    kind=st.sampled_from(KINDS),
    size=st.tuples(st.integers(1, 3), st.integers(1, 4), st.integers(1, 6), st.integers(0, 1000)),
    precoder=st.sampled_from([name for name in PRECODERS if name != "zf"]),
    power=st.sampled_from(["uniform", "fractional", "maxmin", "fair"]),
    estimator=st.sampled_from(["mmse", "ew_mmse", "ls", "perfect"]),
    bound=st.sampled_from(["hardening", "ergodic"]),
    snr_db=st.floats(-70, 70),
)
def test_any_small_uplink_is_sound_and_within_its_limits(kind, size, **options):
    result = up(Network(*scene(kind, *size)), draws=16, **options)
    assert all(np.isfinite(values).all() and (values >= 0).all() for values in result.data_vars.values())
    assert result.power.max() == pytest.approx(10 ** (options["snr_db"] / 10))
