import literal
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import POWERS, PRECODERS, hexagonal, scene
from scipy.optimize import minimize

from mcarzf import Network, evaluate
from mcarzf.model.moments import LinkMoments, dual_downlink_power, dual_uplink_power, reverse
from mcarzf.model.power.balancing import CommonSinr, balance, sum_limit, user_limits
from mcarzf.model.power.fairness import fair

seeds = st.integers(0, 2**32)


def random_moments(seed, links=6, decades=2.0):
    rng = np.random.default_rng(seed)
    path = 10 ** rng.uniform(-decades / 2, decades / 2, links)
    return LinkMoments(path * rng.uniform(1, 10, links), path * 10 ** rng.uniform(-3, 0, (links, links)))


def group_means(users, size):
    return np.kron(np.eye(users // size), np.ones(size)) / size


@given(seeds, st.floats(-4, 6))
def test_duality_keeps_sinrs_and_total_power(seed, log_power):
    moments = random_moments(seed, decades=6)
    uplink = 10 ** (log_power + np.random.default_rng(seed).uniform(-2, 2, 6))
    downlink = dual_downlink_power(moments, uplink)
    arrays = moments.gain, moments.coupling
    np.testing.assert_allclose(
        literal.downlink_sinr(*arrays, downlink), literal.uplink_sinr(*arrays, uplink), rtol=1e-8
    )
    np.testing.assert_allclose(downlink, literal.duality(*arrays, uplink), rtol=1e-4)
    np.testing.assert_allclose(dual_uplink_power(moments, downlink), uplink, rtol=1e-6)
    assert downlink.sum() == pytest.approx(uplink.sum())


def test_two_users_by_hand():
    """Uplink: 4p₁/(p₂ + 1) = p₂/(p₁ + 1) with p₂ = 2 gives p₁(p₁ + 1) = 3/2."""
    moments = LinkMoments(np.array([4.0, 1.0]), np.array([[0.0, 1.0], [1.0, 0.0]]))
    capped = balance(reverse(moments), user_limits(2, 2.0)).power
    np.testing.assert_allclose(capped, [(np.sqrt(7) - 1) / 2, 2])
    # With p₁ + p₂ = 4 instead, 4p₁(p₁ + 1) = (4 − p₁)(5 − p₁), or 3p₁² + 13p₁ − 20 = 0.
    first = (np.sqrt(409) - 13) / 6
    np.testing.assert_allclose(balance(moments, sum_limit(2, 2.0)).power, [first, 4 - first])


def test_two_users_by_hand_through_evaluate():
    """One cell, MR, i.i.d.: SINR = N·ψ·p/(β·Σp + 1) with ψ = β²/(β + 1/ρ), so p ∝ (β·Σp + 1)/ψ."""
    result = evaluate(Network([[[1.0, 3.0]]], np.eye(8)), "mr", "maxmin_sum", snr_db=0, method="asymptotic")
    shares = np.array([3 / (1 / 2), 7 / (9 / 4)])
    np.testing.assert_allclose(result.power[0], 2 * shares / shares.sum())
    np.testing.assert_allclose(result.sinr[0], 8 * 2 / shares.sum())


@pytest.mark.parametrize("group_size", [1, 2, 6])
@pytest.mark.parametrize("seed", range(25))
def test_optima_match_a_search_over_linear_programs(seed, group_size):
    moments, snr = random_moments(seed), 10.0 ** (seed % 5 - 2)
    found = balance(moments, group_means(6, group_size) / snr)
    assert found.converged
    assert found.power.reshape(-1, group_size).mean(axis=1).max() == pytest.approx(snr, rel=1e-12)
    expected = literal.maxmin_by_linear_programs(moments.gain, moments.coupling, group_means(6, group_size), snr)
    np.testing.assert_allclose(moments.downlink_sinr(found.power), expected, rtol=1e-6)


@given(seeds, st.sampled_from([1, 3, 12]), st.floats(-8, 8))
def test_balancing_converges_over_many_decades(seed, group_size, log_snr):
    moments = random_moments(seed, links=12, decades=8)
    found = balance(moments, group_means(12, group_size) / 10**log_snr)
    sinr = moments.downlink_sinr(found.power)
    assert found.converged
    np.testing.assert_allclose(sinr, sinr[0], rtol=1e-8)


@given(seeds, st.sampled_from([1, 3, 12]), st.floats(-4, 6), st.sampled_from([1e-3, 0.05, 1.0]))
def test_the_common_sinr_of_nearby_moments_is_that_of_balancing_each(seed, group_size, log_snr, scatter):
    moments, rng = random_moments(seed, links=12), np.random.default_rng(seed)
    limits = group_means(12, group_size) / 10**log_snr
    common_sinr = CommonSinr(balance(moments, limits).power)
    for _ in range(4):
        factors = rng.lognormal(0, scatter, (13, 12))
        other = LinkMoments(moments.gain * factors[0], moments.coupling * factors[1:])
        expected = other.downlink_sinr(balance(other, limits).power).min()
        assert common_sinr(other, limits) == pytest.approx(expected, rel=1e-7)


def test_the_capped_optimum_is_the_fixed_point_of_iteration_14():
    moments, power = random_moments(3), np.full(6, 5.0)
    for _ in range(2000):
        power = power / literal.uplink_sinr(moments.gain, moments.coupling, power)
        power = 5 * power / power.max()
    np.testing.assert_allclose(balance(reverse(moments), user_limits(6, 5.0)).power, power, rtol=1e-8)


@pytest.mark.parametrize("power", POWERS)
@pytest.mark.parametrize("precoder", PRECODERS)
@pytest.mark.parametrize("kind", ["shared", "scattering"])
def test_every_allocation_keeps_its_budget(kind, precoder, power):
    result = evaluate(Network(*scene(kind)), precoder, power, snr_db=10, draws=64)
    assert result.converged or (precoder, power) == ("mca_rzf", "maxmin")
    assert result.power.min() > 0
    if power == "maxmin":
        assert result.uplink_power.max() == pytest.approx(10)
        assert result.power.sum() == pytest.approx(result.uplink_power.sum())
    else:
        spent = result.power.mean("user").max() if power == "maxmin_per_bs" else result.power.mean()
        assert spent == pytest.approx(10, rel=1e-12)


@pytest.mark.parametrize("snr_db", [-10, 5, 20, 50])
@pytest.mark.parametrize("seed", range(3))
def test_the_sum_power_optimum_bounds_every_scheme(snr_db, seed):
    network = Network(*hexagonal("shared", 7, 4, 16, seed))
    found = {
        (precoder, power): evaluate(network, precoder, power, snr_db=snr_db, method="asymptotic")
        for precoder in ("mr", "rzf", "s_mmse", "mca_rzf")
        for power in POWERS
    }
    best, per_bs = found["mca_rzf", "maxmin_sum"], found["mca_rzf", "maxmin_per_bs"]
    np.testing.assert_allclose(best.rate, best.min_rate.item(), rtol=1e-8)
    assert all(result.min_rate <= best.min_rate * (1 + 1e-6) for result in found.values())
    assert per_bs.converged
    assert per_bs.min_rate == pytest.approx(per_bs.min_rate_lower_bound)
    assert per_bs.min_rate_lower_bound <= per_bs.min_rate_upper_bound <= 1.005 * per_bs.min_rate_lower_bound
    assert found["rzf", "maxmin_per_bs"].min_rate <= per_bs.min_rate_upper_bound


def test_the_optimum_also_wins_with_unit_norm_beams():
    network = Network(*hexagonal("shared", 7, 10, 30))
    letter, best = (evaluate(network, power=power, snr_db=20, draws=4000) for power in ("maxmin", "maxmin_sum"))
    assert best.min_rate > letter.min_rate
    assert best.uplink_power.sum() == pytest.approx(best.power.sum())


@pytest.mark.parametrize("alpha", [1.0, 2.0, 8.0])
@pytest.mark.parametrize("seed", range(3))
def test_fair_matches_a_general_solver(alpha, seed):
    moments = random_moments(seed, links=4)

    def mean_rate(power):
        rate = np.log2(1 + literal.downlink_sinr(moments.gain, moments.coupling, power))
        return np.exp(np.log(rate).mean()) if alpha == 1 else (rate ** (1 - alpha)).mean() ** (1 / (1 - alpha))

    budget = {"type": "ineq", "fun": lambda power: 8 - power.sum()}
    other = minimize(lambda p: -mean_rate(p), np.ones(4), bounds=[(1e-6, 8)] * 4, constraints=budget, tol=1e-13)
    assert mean_rate(fair(moments, 2.0, alpha).power) == pytest.approx(-other.fun, rel=1e-6)


def test_fair_fills_water_without_interference():
    found = fair(LinkMoments(np.array([1.0, 0.5, 0.1]), np.zeros((3, 3))), 1.0, 0.0)
    np.testing.assert_allclose(found.power, [2, 1, 0], atol=1e-5)


def test_alpha_trades_sum_rate_for_minimum_rate():
    network = Network(*hexagonal("shared", 3, 4, 16))
    results = [evaluate(network, power="fair", alpha=alpha, method="asymptotic") for alpha in (0, 0.5, 1, 4, 100)]
    assert all(result.converged for result in results)
    assert (np.diff([result.sum_rate for result in results]) < 0).all()
    assert (np.diff([result.min_rate for result in results]) > 0).all()
    best = evaluate(network, power="maxmin_sum", method="asymptotic").min_rate
    assert 0.95 * best < results[-1].min_rate <= best
