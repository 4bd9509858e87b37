import itertools
import json
from pathlib import Path

import literal
import numpy as np
import pytest
from scenes import KINDS, NORMALIZATIONS, PRECODERS, covariances, off_the_fast_path, plain, scene, together
from scipy.special import gamma

from benchmarks import baseline
from mcarzf import Network, evaluate
from mcarzf.model.scenario.correlation import local_scattering

pytestmark = pytest.mark.filterwarnings("ignore:uplink_snr_db has no effect")


@pytest.mark.parametrize(
    ("kind", "groups"), [*((kind, None) for kind in KINDS), ("shared", [0, 1, 0]), ("scattering", [1, 0, 1])]
)
def test_rates_match_a_simulation_that_draws_every_channel(kind, groups):
    gain, correlation = scene(kind)
    network, twin = Network(gain, correlation, pilot_groups=groups), plain(gain, correlation, groups)
    schemes = {(p, n): {"precoder": p, "normalization": n} for p, n in itertools.product(PRECODERS, NORMALIZATIONS)}
    found = together(network, schemes, power="uniform", snr_db=10, training_snr_db=0, uplink_snr_db=-10, draws=20000)
    stations = literal.drawn(twin, 1.0, 20000, seed=1)
    for precoder in PRECODERS:
        for normalization, products in literal.products_on(stations, twin, precoder, 0.1).items():
            rate, name = found[precoder, normalization].rate, f"{precoder} {normalization}"
            expected = np.log2(1 + literal.downlink_sinr(*literal.moments(products), np.full(6, 10.0)))
            np.testing.assert_allclose(rate.ravel(), expected, atol=0.05, err_msg=name)
            assert rate.mean() == pytest.approx(expected.mean(), abs=0.02), name


@pytest.mark.parametrize("kind", KINDS)
def test_designed_powers_reach_their_rates_in_the_literal_simulation(kind):
    gain, correlation = scene(kind)
    result = evaluate(Network(gain, correlation), "mca_rzf", "maxmin", snr_db=10, draws=20000)
    products = literal.products(plain(gain, correlation), "mca_rzf", result.uplink_power.values, 10, 20000)
    expected = literal.downlink_sinr(*literal.moments(products), result.power.values.ravel())
    np.testing.assert_allclose(result.sinr.values.ravel(), expected, rtol=0.04)


def test_rates_match_the_textbook_code_on_four_cells():
    data = json.loads((Path(__file__).parents[1] / "data/four_cells.json").read_text())
    correlation = local_scattering(
        data["antennas"], np.radians(data["angle_deg"]), np.radians(data["spread_deg"]), "small_angle"
    )
    found = together(
        Network(10 ** (np.array(data["gain_db"]) / 10), correlation),
        {precoder: {"precoder": precoder} for precoder in ("mr", "zf", "rzf", "s_mmse", "mca_rzf")},
        power="uniform",
        snr_db=10 * np.log10(data["downlink_snr"]),
        training_snr_db=10 * np.log10(data["training_snr"]),
        uplink_snr_db=10 * np.log10(data["uplink_snr"]),
        draws=30000,
    )
    for precoder, result in found.items():
        np.testing.assert_allclose(result.rate, data["rate"][precoder], atol=0.04, rtol=0, err_msg=precoder)
        assert result.rate.mean() == pytest.approx(np.mean(data["rate"][precoder]), rel=0.003), precoder


@pytest.mark.parametrize("build", [Network, off_the_fast_path])
@pytest.mark.parametrize("precoder", ["mr", "zf"])
def test_iid_closed_forms(build, precoder):
    """Marzetta, Larsson, Yang and Ngo, Fundamentals of Massive MIMO, chapter 4."""
    gain, n, k, snr = scene("shared")[0], 12, 2, 10.0
    known = gain**2 / (gain.sum(axis=1, keepdims=True) + 1 / snr)
    own = np.einsum("llk->lk", known)
    array_gain, leaking = (n, gain) if precoder == "mr" else (n - k, gain - known)
    expected = (
        snr * array_gain * own / (1 + snr * k * leaking.sum(axis=0) + snr * array_gain * (known.sum(axis=0) - own))
    )
    result = evaluate(build(gain, np.eye(n)), precoder, "uniform", normalization="average", draws=20000)
    np.testing.assert_allclose(result.sinr, expected, rtol=0.03)


@pytest.mark.parametrize("precoder", PRECODERS)
def test_one_user_has_the_moments_of_a_chi_variable(precoder):
    n, snr = 4, 10.0
    known = 1 / (1 + 1 / snr)
    mean_square = known * (gamma(n + 0.5) / gamma(n)) ** 2
    result = evaluate(Network([[[1.0]]], np.eye(n)), precoder, "uniform", draws=40000)
    assert result.sinr.item() == pytest.approx(
        snr * mean_square / (snr * (n * known - mean_square + 1 - known) + 1), rel=0.02
    )


@pytest.mark.parametrize("precoder", PRECODERS)
def test_both_paths_agree_where_the_fast_one_applies(precoder):
    gain, correlation = scene("shared")
    fast, dense = (
        evaluate(build(gain, correlation), precoder, "uniform", draws=8000) for build in (Network, off_the_fast_path)
    )
    assert (abs(fast.rate - dense.rate) < 4 * np.hypot(fast.rate_standard_error, dense.rate_standard_error)).all()


def test_the_fast_path_is_chosen_for_proportional_matrices():
    gain, correlation = scene("shared")
    expected = evaluate(Network(gain, correlation), draws=50).rate
    for network in (
        Network(np.ones_like(gain), covariances(gain, correlation)),
        Network(gain, np.broadcast_to(correlation, (*gain.shape, 8, 8))),
    ):
        assert "shared" in repr(network)
        np.testing.assert_allclose(evaluate(network, draws=50).rate, expected, rtol=1e-8)
    assert "per-link" in repr(Network(*scene("scattering")))


@pytest.mark.parametrize("kind", KINDS)
def test_estimation_bound_matches_its_definition(kind):
    network, twin = Network(*scene(kind)), plain(*scene(kind))
    stations, bounds = literal.drawn(twin, 10.0, 10000), {b: {"bound": b} for b in ("estimation", "hardening", "best")}
    for precoder in ("mr", "zf", "mca_rzf"):
        for normalization, products in literal.products_on(stations, twin, precoder, 10.0).items():
            options = {"precoder": precoder, "normalization": normalization}
            found = together(network, bounds, power="uniform", draws=10000, coherence_block=100, **options)
            estimation, hardening, best = (result.rate.ravel() for result in found.values())
            expected = 0.98 * literal.estimation_bound(products, np.full(6, 10.0), np.arange(6) // 2, 98)
            np.testing.assert_allclose(estimation, expected, atol=0.06, err_msg=str(options))
            np.testing.assert_array_equal(best, np.maximum(estimation, hardening), err_msg=str(options))


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("shared", {}),
        ("shared", {"normalization": "average"}),
        ("scattering", {}),
        ("shared", {"bound": "estimation", "coherence_block": 200}),
    ],
)
def test_standard_errors_match_the_scatter_between_seeds(kind, options):
    network = Network(*scene(kind, antennas=12))
    runs = [evaluate(network, "mca_rzf", "uniform", draws=300, seed=seed, **options) for seed in range(80)]
    scatter = np.std([run.rate for run in runs], axis=0, ddof=1)
    claimed = np.sqrt(np.mean([run.rate_standard_error**2 for run in runs], axis=0))
    np.testing.assert_allclose(claimed, scatter, rtol=0.3)


def test_powers_are_balanced_on_the_draws_that_score_them():
    result = evaluate(Network(*scene("shared")), "rzf", "maxmin", draws=100)
    assert np.ptp(result.rate.values) < 1e-6


def test_a_prelog_scales_rates_and_not_sinrs():
    network = Network(*scene("shared"), pilot_groups=[0, 1, 1])
    plain = evaluate(network, draws=20)
    for options, factor in (({"prelog": 0.5}, 0.5), ({"coherence_block": 40}, 0.9)):
        result = evaluate(network, draws=20, **options)
        np.testing.assert_allclose(result.rate, factor * np.log2(1 + plain.sinr))
        np.testing.assert_array_equal(result.sinr, plain.sinr)


@pytest.mark.parametrize("kind", ["shared", "scattering"])
def test_the_benchmarks_baseline_computes_the_same_rates(kind):
    gain, correlation = scene(kind)
    ours = evaluate(Network(gain, correlation), draws=20000)
    theirs = baseline.rates(gain, correlation, 10.0, 20000, 0, ours.power.values, ours.uplink_power.values)
    np.testing.assert_allclose(ours.rate, theirs, atol=0.05)
