"""Joint transmission: users with several base stations."""

import literal
import literal_channels
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import (
    BOOK,
    CLUSTERS,
    KINDS,
    NOISE_DBM,
    UNITS,
    book_network,
    book_scheme,
    correlations,
    irregular,
    small,
    together,
)
from scipy.optimize import minimize

import mcarzf
from mcarzf import Network, evaluate
from mcarzf.model.scenario.scenario import Scenario


def test_scattering_in_azimuth_and_elevation_is_the_books():
    network = book_network()
    first_rows = network.covariances[0, :, 0] / network.gain[0, :, None]
    np.testing.assert_allclose(
        first_rows, np.array(BOOK["lags"]["real"]) + 1j * np.array(BOOK["lags"]["imag"]), atol=1e-7
    )


def test_pilots_and_clusters_are_the_books():
    scenario = Scenario(pilots="least_contaminated", pilot_count=3, association="dynamic")
    network = scenario.assigned(book_network(serving=None, pilot=None), 0)
    assert network.pilot.tolist() == BOOK["pilot"]
    np.testing.assert_array_equal(network.serving, BOOK["serving"])


@pytest.mark.parametrize(("link", "name"), [(link, name) for link, names in BOOK["rate"].items() for name in names])
def test_rates_match_the_books_code(link, name):
    network = book_network(serving=None) if name.startswith("small") else book_network()
    result = evaluate(network, draws=20000, **book_scheme(link, name))
    error = np.hypot(BOOK["standard_error"][link][name], result.rate_standard_error.values)
    deviations = (result.rate.values - BOOK["rate"][link][name]) / error
    assert abs(deviations).max() < 4.5  # the standard errors have 15 degrees of freedom
    assert result.rate_standard_error.max() < 0.03
    if link == "downlink":
        central = BOOK["central_power"].get(name.removeprefix("centralized_").replace("distributed_", "-"))
        expected = central or np.sum(BOOK["local_power"], axis=0)
        np.testing.assert_allclose(result.power * 10 ** (NOISE_DBM / 10), expected, rtol=0.03 if central else 1e-6)


@pytest.mark.parametrize(("los", "estimator"), [(False, "mmse"), (True, "mmse"), (True, "ls"), (False, "perfect")])
@pytest.mark.parametrize("kind", KINDS)
def test_both_kinds_of_cooperation_match_a_simulation_with_stacked_antennas(kind, los, estimator):
    network, p = small(kind, los, antennas=2 if kind == "scattering" else 3), np.full(5, 10.0)
    stations = literal_channels.draw_all(network, estimator, 10, 12000)
    g, lmmse, errors = (literal_channels.stacked(stations, name) for name in ("g", "lmmse", "lmmse_error"))
    central = [{"precoder": precoder, "cooperation": "central"} for precoder in ("mca_rzf", "p_mmse", "rzf", "mr")]
    pairs = ("mca_rzf", "team"), ("mca_rzf", "equal"), ("p_mmse", "partial"), ("rzf", "equal"), ("mr", "optimal")
    for options in central + [{"precoder": precoder, "weights": weights} for precoder, weights in pairs]:
        if "weights" in options:
            v = literal_channels.local_beams(stations, CLUSTERS, options["precoder"], p, options["weights"])
        else:
            v = literal_channels.central_beams(stations, CLUSTERS, options["precoder"], p)
        v /= np.sqrt((abs(v) ** 2).sum(axis=1).mean(axis=0))
        schemes = {"down": {}, "up": {"link": "uplink"}}
        schemes |= {"ergodic": {"link": "uplink", "bound": "ergodic"}} if "cooperation" in options else {}
        found = together(network, schemes, power="uniform", estimator=estimator, draws=12000, **options)
        moments = literal.moments(literal.herm(v) @ g)
        for result, sinr in ((found["down"], literal.downlink_sinr), (found["up"], literal.uplink_sinr)):
            np.testing.assert_allclose(result.rate, np.log2(1 + sinr(*moments, p)), atol=0.08, err_msg=str(options))
        radiated = (abs(v) ** 2).mean(axis=0).reshape(5, -1, 5).sum(axis=1) @ p
        np.testing.assert_allclose(found["down"].bs_power, radiated, atol=0.5, err_msg=str(options))
        if "cooperation" in options:
            expected = literal_channels.ergodic_rates(v, lmmse, errors, p, np.arange(5))
            np.testing.assert_allclose(found["ergodic"].rate, expected, atol=0.05, err_msg=str(options))


@pytest.mark.filterwarnings("ignore:(cooperation|weights) has no effect")
@pytest.mark.parametrize("options", [{"cooperation": "central"}, {"weights": "team"}, {"weights": "equal"}])
def test_one_base_station_a_user_gives_the_cellular_results(options):
    cellular = irregular("scattering")[0]
    assert evaluate(cellular, draws=20, **options).identical(evaluate(cellular, draws=20))
    # A second base station that hears nobody takes the other way through the code.
    gain, serving = cellular.gain * (np.arange(4) != 1)[:, None], cellular.serving | (np.arange(4) == 1)[:, None]
    shared = {"power": "uniform", "normalization": "average", "draws": 8000} | options
    alone, joined = (
        evaluate(Network(gain, cellular.correlations, serving=mask, pilot=cellular.pilot), **shared)
        for mask in (cellular.serving, serving)
    )
    assert (abs(alone.rate - joined.rate) < 4 * np.hypot(alone.rate_standard_error, joined.rate_standard_error)).all()


def test_a_users_own_local_precoder_matches_the_built_in_one():
    def l_mmse(own, estimates, error_covariance, uplink_snr):
        matrix = estimates.swapaxes(1, 2) @ estimates.conj() + error_covariance.sum(axis=0) + np.eye(3) / uplink_snr
        return np.linalg.solve(matrix, own.swapaxes(1, 2)).swapaxes(1, 2)

    for options in ({}, {"power": "maxmin_per_bs", "weights": "equal"}, {"power": "uniform", "link": "uplink"}):
        fixed = {"beams": "fixed"} if "weights" in options else {}
        mine = evaluate(small("scattering"), l_mmse, draws=50, **options)
        np.testing.assert_allclose(mine.rate, evaluate(small("scattering"), draws=50, **options, **fixed).rate, 1e-7)


@pytest.mark.parametrize(("cooperation", "expected"), [("local", (1.72, 3.40, 3.91)), ("central", (4.57, 5.23, 5.44))])
def test_the_optimum_is_certified_and_no_other_scheme_beats_it(cooperation, expected):
    """The expected values are from an independent NumPy prototype."""
    network, options = book_network(), {"cooperation": cooperation, "draws": 8000} | UNITS
    team = {"weights": "team"} if cooperation == "local" else {}
    heuristic, best = evaluate(network, **options), evaluate(network, power="maxmin_per_bs", **options)
    fixed = evaluate(network, power="maxmin_per_bs", beams="fixed", **team, **options)
    others = [evaluate(network, precoder, "maxmin_per_bs", **options) for precoder in ("p_mmse", "rzf", "mr")]
    found = heuristic.min_rate, fixed.min_rate, best.min_rate_lower_bound
    np.testing.assert_allclose(found, expected, atol=0.06)
    lower, upper = (2 ** (best[f"min_rate_{side}_bound"].item() / 0.985) - 1 for side in ("lower", "upper"))
    assert best.converged and lower <= upper < 1.01 * lower
    assert best.min_rate.item() == pytest.approx(best.min_rate_lower_bound.item(), abs=0.08)
    for result in (heuristic, fixed, *others):
        assert result.min_rate < best.min_rate_upper_bound
    for result in (heuristic, fixed, best, *others):
        assert 0.5 < result.bs_power.max() * 10 ** (NOISE_DBM / 10) / 200 <= 1 + 1e-12
        assert result.bs_power.sum() == pytest.approx(result.power.sum())


@pytest.mark.parametrize("cooperation", ["local", "central"])
def test_the_optimum_is_that_of_a_general_optimiser_over_the_beams_of_every_draw(cooperation):
    rng, seen, draws = np.random.default_rng(0), [], 3
    gain, everyone = np.array([[1.0, 0.2], [0.05, 0.4]]), np.ones((2, 2), bool)
    network = Network(gain, correlations("unstructured", (2, 2), 2, rng), serving=everyone, pilot=[0, 0])

    def record(own, error_covariance):
        seen.append((own, error_covariance))
        return own

    evaluate(network, record, "uniform", draws=draws)  # the design draws come first
    estimates, errors = (np.array(part) for part in zip(*seen[:2], strict=True))

    def sinr_and_load(x):
        v = x[1:].view(complex).reshape(2, draws, 2, 2)  # [bs, draw, beam, antenna]
        products = np.einsum("ldkn,ldin->ldki", v.conj(), estimates)
        mean = products.mean(axis=1).sum(axis=0)
        variance = products.var(axis=1).sum(axis=0) if cooperation == "local" else products.sum(axis=0).var(axis=0)
        received = abs(mean) ** 2 + variance + np.einsum("ldka,liab,ldkb->ki", v.conj(), errors, v).real / draws
        signal = abs(mean.diagonal()) ** 2
        return signal / (received.sum(axis=0) - signal + 1), (abs(v) ** 2).sum(axis=(1, 2, 3)) / draws / 10

    def slack(x):
        sinr, load = sinr_and_load(x)
        return np.concatenate([sinr - x[0], 1 - load])

    start = np.concatenate([[0], estimates.ravel().view(float)])
    constraints, limit = {"type": "ineq", "fun": slack}, {"maxiter": 500}
    solved = minimize(lambda x: -x[0], start, method="SLSQP", constraints=constraints, tol=1e-10, options=limit)
    assert slack(solved.x).min() > -1e-7
    ours = evaluate(network, power="maxmin_per_bs", cooperation=cooperation, draws=draws)
    lower, upper = (2 ** ours[f"min_rate_{side}_bound"].item() - 1 for side in ("lower", "upper"))
    assert lower * (1 - 1e-5) <= solved.x[0] <= upper * (1 + 1e-5) < 1.01 * lower


@pytest.mark.parametrize("cooperation", ["local", "central"])
@pytest.mark.parametrize("los", [False, True])
@pytest.mark.parametrize(
    ("link", "power"), [("downlink", "maxmin_sum"), ("downlink", "fair"), ("uplink", "maxmin"), ("uplink", "fair")]
)
def test_joint_designs_keep_their_limits_and_beat_fixed_beams(link, power, los, cooperation):
    options = {"link": link, "power": power, "cooperation": cooperation, "draws": 3000}
    joint, fixed = (evaluate(small("scattering", los), beams=beams, **options) for beams in ("joint", "fixed"))
    value = (lambda result: np.log(result.rate).sum()) if power == "fair" else (lambda result: result.min_rate)
    assert joint.converged and value(joint) > value(fixed) - 0.01
    assert (joint.power.max() if link == "uplink" else joint.power.mean()).item() == pytest.approx(10)
    assert power == "fair" or np.ptp(joint.rate.values) < 0.2


@pytest.mark.parametrize("kind", ["scattering", "unstructured"])
@pytest.mark.parametrize("weights", ["optimal", "equal", "team"])
def test_the_equivalent_predicts_local_cooperation_with_many_antennas(kind, weights):
    network, options = small(kind, antennas=48), {"power": "uniform", "weights": weights, "snr_db": -5}
    theory = evaluate(network, method="asymptotic", **options)
    np.testing.assert_allclose(theory.sinr, evaluate(network, draws=3000, **options).sinr, rtol=0.03)


def test_link_moments_give_the_sinrs_and_the_radiated_powers():
    network, power = small("scattering"), np.arange(1.0, 6)
    for options in ({"weights": "team"}, {"cooperation": "central"}):
        moments, result = mcarzf.link_moments(network, **options), evaluate(network, power=power, **options)
        np.testing.assert_allclose(moments.downlink_sinr(power), result.sinr)
        np.testing.assert_allclose(moments.share @ power, result.bs_power)
        np.testing.assert_array_equal(moments.share > 0, CLUSTERS)


@pytest.mark.parametrize("options", [{}, {"cooperation": "central"}, {"weights": "team", "power": "uniform"}])
def test_a_user_whom_nobody_serves_has_the_rate_zero_and_max_min_names_it(options):
    network = small("shared", serving=CLUSTERS & (np.arange(5) != 3))
    for more in ({}, {"link": "uplink", "power": "fractional"}):
        np.testing.assert_array_equal(evaluate(network, draws=20, **options | more).rate == 0, np.arange(5) == 3)
    with pytest.raises(ValueError, match="user 3 has no base station"):
        evaluate(network, power="maxmin_per_bs")


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"normalization": "instantaneous"}, "cannot have unit norm in every draw"),
        ({"precoder": "zf"}, "zf is not defined"),
        ({"precoder": "s_mmse"}, "s_mmse is not defined"),
        ({"bound": "estimation", "coherence_block": 50}, "no estimation bound"),
        ({"bound": "ergodic", "link": "uplink"}, "use cooperation central"),
        ({"power": "maxmin"}, "use maxmin_sum or maxmin_per_bs"),
        ({"precoder": lambda own: own, "cooperation": "central"}, "one base station at a time"),
        ({"precoder": "rzf", "weights": "team", "power": "uniform"}, "team weights work only with mca_rzf"),
        ({"method": "asymptotic", "cooperation": "central"}, "use method monte_carlo"),
        ({"bs_power_dbm": 20}, "give uplink_power_dbm too"),
    ],
)
def test_what_has_no_meaning_is_refused(options, reason):
    with pytest.raises(ValueError, match=reason):
        evaluate(small("shared"), **options)


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(
    size=st.tuples(st.integers(2, 5), st.integers(1, 5), st.integers(1, 3), st.integers(1, 3), st.integers(0, 1000)),
    association=st.sampled_from(["dynamic", "all", "strongest"]),
    precoder=st.sampled_from(["mca_rzf", "p_mmse", "rzf", "mr"]),
    power=st.sampled_from(["uniform", "fractional", "maxmin_sum", "maxmin_per_bs", "fair"]),
    cooperation=st.sampled_from(["local", "central"]),
    estimator=st.sampled_from(["mmse", "ew_mmse", "ls", "perfect"]),
    snr_db=st.floats(-50, 50),
)
def test_any_small_network_is_sound_and_within_its_budget(size, association, **options):
    keys = dict(zip(("cells", "total_users", "antennas", "pilot_count", "seed"), size, strict=True))
    network = mcarzf.drop(layout="random", association=association, cluster_size=2, **keys)
    result = evaluate(network, draws=16, **options)
    assert all(np.isfinite(values).all() and (values >= 0).all() for values in result.data_vars.values())
    assert result.power_share <= 1 + 1e-9
    if options["power"] in ("fractional", "maxmin_per_bs"):
        assert result.bs_power.max() <= 10 ** (options["snr_db"] / 10) * size[1] / size[0] * (1 + 1e-9)


@pytest.mark.parametrize("weights", ["optimal", "partial"])
def test_the_weights_of_large_clusters_are_those_of_a_dense_solve(weights, monkeypatch):
    keys = {"cells": 80, "total_users": 7, "antennas": 1, "layout": "random", "pilot_count": 3, "association": "all"}
    network, scheme = mcarzf.drop(**keys), {"link": "uplink", "weights": weights, "draws": 32}
    low_rank = evaluate(network, "mca_rzf", "fractional", **scheme)
    monkeypatch.setattr("mcarzf.model.beamformers.weights._MANY_LINKS", 80)
    np.testing.assert_allclose(low_rank.rate, evaluate(network, "mca_rzf", "fractional", **scheme).rate, rtol=1e-6)
