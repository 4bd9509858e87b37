"""The estimators, and the line of sight."""

import itertools
import json
from pathlib import Path

import literal
import literal_channels
import numpy as np
import pytest
import xarray
from scenes import DISTINCT_IN_CELLS, KINDS, POWERS, PRECODERS, hexagonal, irregular, off_the_fast_path, scene, together

import mcarzf
from mcarzf import Network, drop, evaluate
from mcarzf.model.scenario.correlation import local_scattering

pytestmark = pytest.mark.filterwarnings("ignore:(uplink|training)_snr_db has no effect")

ESTIMATORS = ["mmse", "ew_mmse", "ls", "perfect"]
RICIAN = json.loads((Path(__file__).parents[1] / "data/line_of_sight.json").read_text())


def with_los(kind, los=True):
    def build(gain, matrices, **options):
        mean = np.sqrt(gain)[..., None] * literal.normal(np.random.default_rng(1), *gain.shape, 8)
        mean[:, 1] = 0
        return Network(gain, matrices, mean=los * mean, **options)

    return irregular(kind, DISTINCT_IN_CELLS, build=build)[0]


@pytest.mark.parametrize("estimator", ESTIMATORS[:3])
@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_mr_with_a_line_of_sight_matches_the_published_closed_forms(link, estimator):
    los, scattered, angle, clusters = (
        np.array(RICIAN[name]) for name in ("los_gain", "scattered_gain", "angle_rad", "cluster_angles_rad")
    )
    mean = np.sqrt(los)[..., None] * np.exp(1j * np.pi * np.arange(16) * np.sin(angle)[..., None])
    network = Network(scattered, local_scattering(16, -clusters, np.radians(5), "small_angle").mean(axis=3), mean=mean)
    options = {"training_snr_db": 10 * np.log10(30), "coherence_block": 200, "normalization": "average"}
    result = evaluate(network, "mr", "uniform", link=link, estimator=estimator, draws=40000, **options)
    deviations = (
        result.rate - np.array(RICIAN["rate"][link][f"mr_{estimator}_estimator"])
    ) / result.rate_standard_error
    assert abs(deviations).max() < 4.5  # the standard errors have 15 degrees of freedom
    assert (deviations**2).mean() < 3
    assert result.rate_standard_error.max() < 0.01


# The shared engine has a sampler for each precoder. The per-link engine scores the beams of all precoders in one way.
SHARED_ENGINE = [("shared", False, "mmse"), ("shared", False, "perfect")]
PER_LINK_ENGINE = [case for case in itertools.product(KINDS, [False, True], ESTIMATORS) if case not in SHARED_ENGINE]


@pytest.mark.parametrize(("kind", "los", "estimator"), PER_LINK_ENGINE)
def test_each_precoder_has_the_rates_of_its_equation_on_the_same_draws(kind, los, estimator):
    network, p = with_los(kind, los), np.full(7, 10.0)
    stations = literal_channels.draw_all(network, estimator, 1.0, 1)
    options = {"power": "uniform", "estimator": estimator, "training_snr_db": 0, "draws": 32}
    links = {"downlink": {}, "uplink": {"link": "uplink", "bound": "ergodic"}}
    for precoder in PRECODERS:

        def plain(estimates, bs, precoder=precoder):
            station = stations[bs]._replace(chosen=estimates.swapaxes(1, 2))
            return literal_channels.beams(station, precoder, p, network.serving[bs]).swapaxes(1, 2)

        found, expected = (together(network, links, precoder=each, **options) for each in (precoder, plain))
        for link in links:
            np.testing.assert_allclose(found[link].rate, expected[link].rate, rtol=1e-4, err_msg=f"{precoder} {link}")


@pytest.mark.parametrize(("kind", "los", "estimator"), SHARED_ENGINE + PER_LINK_ENGINE)
def test_all_bounds_match_a_simulation_that_draws_every_channel(kind, los, estimator):
    """In the per-link engine, the test above carries the result over to the other precoders."""
    network, p = with_los(kind, los), np.full(7, 10.0)
    stations, expected = literal_channels.draw_all(network, estimator, 1.0, 10000), {}
    for precoder in PRECODERS if (kind, los, estimator) in SHARED_ENGINE else ("mr", "mca_rzf"):
        normalised, ergodic = literal_channels.cellular(stations, network.serving, precoder, p)
        products = normalised["instantaneous"]
        moments = literal.moments(products)
        expected[precoder, "downlink", "hardening"] = np.log2(1 + literal.downlink_sinr(*moments, p))
        expected[precoder, "uplink", "ergodic"] = ergodic
        if precoder == "mca_rzf":
            serving = network.serving.argmax(axis=0)
            expected[precoder, "uplink", "hardening"] = np.log2(1 + literal.uplink_sinr(*moments, p))
            expected[precoder, "downlink", "estimation"] = literal.estimation_bound(products, p, serving, 96)
    schemes = {name: dict(zip(("precoder", "link", "bound"), name, strict=True)) for name in expected}
    schemes["mca_rzf", "downlink", "estimation"]["coherence_block"] = 100
    options = {"power": "uniform", "estimator": estimator, "training_snr_db": 0, "draws": 10000, "prelog": 1}
    for name, result in together(network, schemes, **options).items():
        np.testing.assert_allclose(result.rate, expected[name], atol=0.07, err_msg=str(name))
    own = [(stations[bs], user) for user, bs in enumerate(network.serving.argmax(axis=0))]
    errors = [(abs(s.g - s.chosen)[..., k] ** 2).sum() / (abs(s.g[..., k]) ** 2).sum() for s, k in own]
    np.testing.assert_allclose(result.estimation_error, errors, rtol=0.03)


@pytest.mark.parametrize("build", [Network, off_the_fast_path])
def test_estimation_errors_have_their_closed_forms_without_correlation(build):
    gain = scene("shared")[0]
    own, received = np.einsum("llk->lk", gain), gain.sum(axis=1) + 0.1
    expected = {"mmse": 1 - own / received, "ew_mmse": 1 - own / received, "ls": received / own - 1, "perfect": 0}
    for estimator, error in expected.items():
        found = evaluate(build(gain, np.eye(4)), "mr", "uniform", estimator=estimator, draws=2).estimation_error
        np.testing.assert_allclose(found, error)


@pytest.mark.parametrize("build", [Network, off_the_fast_path])
def test_perfect_estimates_have_no_contamination(build):
    gain, n, k = scene("shared")[0], 12, 2
    own = np.einsum("llk->lk", gain)
    options = {"estimator": "perfect", "normalization": "average", "draws": 10000}
    zf = evaluate(build(gain, np.eye(n)), "zf", "uniform", **options)
    np.testing.assert_allclose(zf.sinr, 10 * (n - k) * own / (1 + 10 * k * (gain.sum(axis=0) - own)), rtol=0.03)
    mr = evaluate(build(gain, np.eye(n)), "mr", "uniform", method="asymptotic", **options)
    np.testing.assert_allclose(mr.sinr, 10 * n * own / (1 + 10 * k * gain.sum(axis=0)))


@pytest.mark.parametrize("estimator", ["ls", "ew_mmse"])
def test_a_users_precoder_is_given_the_chosen_estimates_and_their_errors(estimator):
    def mine(own, estimates, error_covariance):
        matrix = estimates.swapaxes(1, 2) @ estimates.conj() + error_covariance.sum(axis=0) + np.eye(8) / 10
        return np.linalg.solve(matrix, own.swapaxes(1, 2)).swapaxes(1, 2)

    for kind in KINDS:
        found = [evaluate(with_los(kind), p, "uniform", estimator=estimator, draws=50) for p in (mine, "mca_rzf")]
        np.testing.assert_allclose(found[0].rate, found[1].rate, rtol=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_a_zero_mean_changes_nothing(kind):
    gain, correlation = scene(kind)
    zero = Network(gain, correlation, mean=np.zeros((3, 3, 2, 8)))
    assert zero.mean is None
    for options in ({"draws": 20}, {"method": "asymptotic"}, {"draws": 20, "estimator": "ls", "link": "uplink"}):
        assert evaluate(zero, **options).identical(evaluate(Network(gain, correlation), **options))


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("precoder", PRECODERS)
def test_a_pure_line_of_sight_gives_finite_rates(precoder, estimator):
    network = Network(
        np.zeros((3, 3, 2)), np.eye(8), mean=with_los("shared").mean[:3, [0, 2, 3, 4, 5, 6]].reshape(3, 3, 2, 8)
    )
    for link, bound in (("downlink", "best"), ("uplink", "ergodic")):
        result = evaluate(network, precoder, estimator=estimator, link=link, bound=bound, coherence_block=99, draws=99)
        assert all(np.isfinite(values).all() for values in result.data_vars.values())
        assert result.min_rate > 0


def test_orthogonal_lines_of_sight_have_the_rate_of_a_gaussian_channel():
    network = Network(np.zeros((1, 4)), np.eye(4), mean=2 * np.fft.fft(np.eye(4))[None], pilot=[0, 0, 0, 0])
    np.testing.assert_allclose(network.gain, 4)
    for precoder in PRECODERS:
        np.testing.assert_allclose(evaluate(network, precoder, "uniform", draws=9).sinr, 10 * 4 * 4)


@pytest.mark.parametrize("power", [*POWERS[1:], "uplink"])
@pytest.mark.parametrize(("estimator", "los"), [("mmse", True), ("ls", False), ("ew_mmse", True)])
def test_without_an_equivalent_the_joint_designs_run_on_draws(estimator, los, power):
    options = {"estimator": estimator, "normalization": "average", "draws": 4000}
    options |= {"power": "maxmin", "link": "uplink"} if power == "uplink" else {"power": power}
    network = with_los("scattering", los)
    joint, fixed = (evaluate(network, beams=beams, **options) for beams in ("joint", "fixed"))
    assert joint.converged or power == "maxmin"
    assert ("min_rate_upper_bound" in joint) == (power == "maxmin_per_bs" and estimator == "mmse")
    if power != "fair":
        assert np.ptp(joint.rate.values) < (1e-4 if joint.converged and power != "maxmin" else 0.15)
    if estimator == "mmse" and power != "maxmin":
        value = (lambda result: np.log(result.rate).sum()) if power == "fair" else (lambda result: result.min_rate)
        assert value(joint) > value(fixed)
    if "min_rate_upper_bound" in joint:
        assert joint.min_rate.item() == pytest.approx(joint.min_rate_upper_bound.item(), abs=0.1)


def test_a_line_of_sight_is_kept_as_it_is_given():
    gain, correlation = scene("scattering")
    mean = literal.normal(np.random.default_rng(0), 3, 3, 2, 8)
    network = Network(gain, correlation, mean=xarray.DataArray(mean.T, dims=("antenna", "user", "cell", "bs")))
    for each in (network, Network(network.gain, network.correlations)):
        np.testing.assert_allclose(each.mean, mean)
        np.testing.assert_allclose(each.covariances, gain[..., None, None] * correlation)
        np.testing.assert_allclose(each.gain, gain + (abs(mean) ** 2).mean(axis=-1))
    mean[1, 2, 0, 3] = np.nan
    for bad, complaint in (
        (mean, r"link \[bs=1, cell=2, user=0\] holds NaN"),
        (mean[..., :7], "expected that of gain"),
    ):
        with pytest.raises(ValueError, match=complaint):
            Network(gain, correlation, mean=bad)


def test_the_built_in_line_of_sight_shares_the_gain_and_the_scatterings_direction():
    keys = {"cells": 3, "users": 4, "antennas": 8, "correlation": "local_scattering", "spread_deg": 0}
    rayleigh, rician = drop(**keys), drop(rician_factor_db=6, **keys)
    np.testing.assert_array_equal(rician.gain, rayleigh.gain)
    los = rician.mean[..., :, None] * rician.mean[..., None, :].conj()
    np.testing.assert_allclose(los, 10**0.6 * rician.covariances, atol=1e-9)


def test_the_rician_factor_and_the_chance_of_a_line_of_sight_fall_with_distance():
    keys = {"site_distance": 250, "rician_factor_db": 13, "rician_slope_db": 0.03, "sight_distance": 300}
    network = drop(users=300, antennas=2, correlation="iid", **keys)
    distance = np.linalg.norm(network.positions - network.bs_positions[:, None, None], axis=-1)
    los = (abs(network.mean) ** 2).mean(axis=-1)
    seen, chance = los > 0, np.maximum(1 - distance / 300, 0)
    np.testing.assert_allclose(10 * np.log10((los / (network.gain - los))[seen]), 13 - 0.03 * distance[seen])
    assert not seen[chance == 0].any()
    assert abs((seen - chance).sum()) < 4 * np.sqrt((chance * (1 - chance)).sum())


@pytest.mark.parametrize(
    ("network", "options", "reason"),
    [
        (with_los("shared"), {"method": "asymptotic"}, "no deterministic equivalent for a line of sight"),
        (Network(*scene("shared")), {"method": "asymptotic", "estimator": "ls"}, "no deterministic equivalent for ls"),
        (Network(*scene("shared")), {"estimator": "perfect", "equivalent": "letter"}, "use pilot_aware"),
        (irregular("unstructured")[0], {"precoder": "zf", "estimator": "ls"}, "share a pilot, so their estimates"),
        (irregular("scattering")[0], {"precoder": "zf", "estimator": "ew_mmse"}, "share a pilot, so their estimates"),
    ],
)
def test_what_cannot_exist_is_refused(network, options, reason):
    with pytest.raises(ValueError, match=reason):
        evaluate(network, **options)


def test_zero_forcing_separates_users_of_one_pilot_who_are_known_perfectly():
    moments = mcarzf.link_moments(irregular("shared")[0], "zf", estimator="perfect", draws=20)
    assert moments.coupling[0, 3] < 1e-9 * moments.gain[0]


def test_better_estimates_give_higher_rates():
    network = Network(*hexagonal("scattering", 3, 4, 16))
    rates = [
        evaluate(network, power="uniform", link="uplink", bound="ergodic", estimator=e).sum_rate for e in ESTIMATORS
    ]
    assert rates[3] > rates[0] > max(rates[1:3])


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_a_joint_design_that_goes_astray_yields_to_fixed_beams(link):
    network = drop(cells=3, users=4, antennas=16, correlation="local_scattering", rician_factor_db=20)
    joint, fixed = (
        evaluate(network, link=link, estimator="ls", snr_db=0, draws=100, beams=b) for b in ("joint", "fixed")
    )
    assert joint.min_rate >= 0.9 * fixed.min_rate > 0.1
