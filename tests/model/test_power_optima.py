"""Every optimiser against outside values. tests/data/power_optima.json names their sources."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcarzf import Network, evaluate
from mcarzf.model.moments import LinkMoments
from mcarzf.model.power import fractional
from mcarzf.model.power.balancing import balance
from mcarzf.model.power.goals import Fairness, Limit, Product, Target

OUTSIDE = json.loads((Path(__file__).parents[1] / "data/power_optima.json").read_text())
MOMENTS = LinkMoments(*(np.array(OUTSIDE["moments"][name]) for name in ("gain", "coupling", "share")))
LIMITS = [Limit(on, OUTSIDE["moments"]["snr"]) for on in ("sum", "per_bs", "per_user")]
BOOK, NGO = OUTSIDE["book"], OUTSIDE["ngo"]


def mean_rate(sinr, alpha):
    rate = np.log2(1 + np.asarray(sinr))
    return np.exp(np.log(rate).mean()) if alpha == 1 else (rate ** (1 - alpha)).mean() ** (1 / (1 - alpha))


def reached(goal):
    found = goal.allocate(MOMENTS)
    assert found.converged
    assert (goal.limit.matrix(MOMENTS) @ found.power).max() <= 1 + 1e-12
    return MOMENTS.downlink_sinr(found.power)


@pytest.mark.parametrize("limit", LIMITS, ids=lambda limit: limit.on)
def test_powers_for_fixed_beams_match_cvxpy(limit):
    cvxpy = OUTSIDE["cvxpy"][limit.on]
    maxmin = MOMENTS.downlink_sinr(balance(MOMENTS, limit.matrix(MOMENTS)).power)
    np.testing.assert_allclose(maxmin, cvxpy["maxmin_sinr"], rtol=1e-6)
    assert Target(limit, 1.0).allocate(MOMENTS).power.sum() == pytest.approx(cvxpy["total_power_for_sinr_1"], rel=1e-5)
    assert np.log(reached(Product(limit))).mean() == pytest.approx(cvxpy["mean_log_sinr"], rel=1e-6)
    for alpha, expected in cvxpy["mean_rate"].items():
        assert mean_rate(reached(Fairness(limit, float(alpha))), float(alpha)) == pytest.approx(expected, rel=1e-6)


def test_the_cell_free_books_algorithms_stop_just_short_of_our_optima():
    """Its max-min iterations end with unequal rates, between which the optimum lies."""
    for limit in LIMITS[1:]:
        rate = np.log2(1 + MOMENTS.downlink_sinr(balance(MOMENTS, limit.matrix(MOMENTS)).power))
        assert min(BOOK["maxmin_rates"][limit.on]) < rate[0] < max(BOOK["maxmin_rates"][limit.on])
    assert 0 < np.log2(1 + reached(Fairness(LIMITS[2], 0))).sum() - BOOK["sum_rate_per_user_limit"] < 1e-3


@pytest.mark.parametrize("share_exponent", ["0", "0.5", "1"])
def test_the_central_fractional_rule_is_the_books(share_exponent):
    serving = np.array(BOOK["serving"], bool)
    power = fractional.central(serving, serving * BOOK["link_gain"], MOMENTS.share, -0.5, float(share_exponent))
    np.testing.assert_allclose(power, BOOK["central_fractional"][share_exponent], rtol=1e-6)


def ngo(link, **keys):
    """His SNR is that of a user, of a pilot symbol, and of a base station."""
    gain, snr_db = 10 ** (np.array(NGO["gain_db"]) / 10), NGO[link]["snr_db"]
    network = Network(gain, np.eye(1), serving=np.ones(gain.shape, bool), pilot=NGO[link]["pilot"])
    scheme = {"precoder": "mr", "link": link, "method": "asymptotic", "training_snr_db": snr_db + 10 * np.log10(3)}
    scheme |= {"uplink_snr_db": snr_db} if link == "uplink" else {"snr_db": snr_db + 10 * np.log10(12 / 5)}
    return evaluate(network, **scheme | keys)


NO_POWER_CONTROL = {
    "downlink": {"power": "fractional", "follows": "estimate", "exponent": 1},
    "uplink": {"power": "uniform", "weights": "equal"},
}


@pytest.mark.parametrize("link", NO_POWER_CONTROL)
def test_ngos_rates_without_power_control(link):
    expected = NGO[link]["rates_without_power_control"]
    np.testing.assert_allclose(ngo(link, **NO_POWER_CONTROL[link]).rate, expected, rtol=1e-6)


@pytest.mark.parametrize("engine", ["auto", "reference"])
def test_on_draws_the_powers_follow_the_same_variances(engine):
    exact = ngo("downlink", **NO_POWER_CONTROL["downlink"])
    drawn = ngo("downlink", **NO_POWER_CONTROL["downlink"], method="monte_carlo", engine=engine, draws=2000)
    np.testing.assert_allclose(drawn.power, exact.power, rtol=1e-9)
    assert (abs(drawn.rate - exact.rate) < 4 * drawn.rate_standard_error).all()


def test_ngos_max_min_optima():
    np.testing.assert_allclose(ngo("uplink", power="maxmin", weights="equal").sinr, NGO["uplink"]["maxmin_sinr"], 1e-6)
    theirs = NGO["downlink"]["maxmin_sinr"]
    assert 0.999 * theirs < ngo("downlink", power="maxmin_per_bs", weights="nonnegative").sinr.min() <= theirs
    assert ngo("downlink", power="maxmin_per_bs", weights="joint").sinr.min() > 1.02 * theirs


@pytest.mark.parametrize("weights", ["nonnegative", "joint"])
def test_a_power_for_each_link_matches_cvxpy(weights):
    """The two larger targets take base stations to their limits."""
    cvxpy, snr_db = NGO["downlink"]["per_link"][weights], NGO["downlink"]["per_link_snr_db"]

    def designed(power, **keys):
        result = ngo("downlink", power=power, weights=weights, snr_db=snr_db, **keys)
        assert result.converged
        assert result.bs_power.max() <= 10 ** (snr_db / 10) * 5 / 12 * (1 + 1e-6)
        return result

    assert designed("maxmin_per_bs").sinr.min() == pytest.approx(cvxpy["maxmin_sinr"], rel=1e-3)
    product = designed("max_product", power_limit="per_bs")
    assert np.log(product.sinr).mean() == pytest.approx(cvxpy["mean_log_sinr"], abs=1e-3)
    for alpha, expected in cvxpy["mean_rate"].items():
        fair = designed("fair", alpha=float(alpha), power_limit="per_bs")
        assert mean_rate(fair.sinr, float(alpha)) == pytest.approx(expected, rel=1e-3)
    for target, expected in cvxpy["power_share"].items():
        least = designed("min_power", target_rate=float(target), power_limit="per_bs")
        assert least.feasible
        assert least.power_share == pytest.approx(expected, rel=1e-3)


def test_the_product_of_two_users_by_hand():
    """User 0 disturbs user 1 alone. With p₀ + p₁ = 3, log p₀ + log p₁ − log(1 + p₀) peaks at p₀² + 2p₀ = 3."""
    moments = LinkMoments(np.array([7.0, 0.1]), np.array([[0.0, 1.0], [0.0, 0.0]]))
    np.testing.assert_allclose(Product(Limit("sum", 1.5)).allocate(moments).power, [1, 2], rtol=1e-6)


def test_a_target_that_only_infinite_powers_reach_is_infeasible():
    moments = LinkMoments(np.array([2.0]), np.array([[1.0]]))
    for sinr in (2 / (1 + 1e-6), 2.0, 1e80):
        assert Target(Limit("sum", 5.0), sinr).allocate(moments).power == pytest.approx(5)


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.sampled_from([1, 2, 9]), st.floats(-6, 8), st.sampled_from([None, 1.0, 3.0, 100.0]))
def test_no_other_powers_within_the_limits_do_better(seed, users, log_snr, alpha):
    rng = np.random.default_rng(seed)
    path, share = 10 ** rng.uniform(-4, 4, users), rng.dirichlet([0.2] * 4, users).T
    moments = LinkMoments(path * rng.uniform(1, 10, users), path * 10 ** rng.uniform(-6, 0, (users, users)), share)
    limit = Limit("per_bs", 10**log_snr)
    goal, limits = Product(limit) if alpha is None else Fairness(limit, alpha), limit.matrix(moments)
    found = goal.allocate(moments)
    assert found.converged
    assert (limits @ found.power).max() == pytest.approx(1)
    for spread in (1e-3, 1e-2, 1e-1, 1):
        for other in found.power * np.exp(spread * rng.standard_normal((10, users))):
            assert goal.value_of(moments, other / (limits @ other).max()) <= goal.value_of(moments, found.power) + 1e-7
