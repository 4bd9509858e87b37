import literal
import numpy as np
import pytest
from scenes import KINDS, hexagonal, off_the_fast_path, plain, scene, together

from mcarzf import Network, evaluate
from mcarzf.model.beamformers.precoders import Beams, PrecoderSettings
from mcarzf.model.equivalents import fixed_point, operators
from mcarzf.model.equivalents.equivalent import Equivalent
from mcarzf.model.estimators import ESTIMATORS
from mcarzf.model.moment_sources import Asymptotic
from mcarzf.model.statistics.network import NetworkStatistics
from mcarzf.model.trained import TrainedNetwork

LITERAL = {"letter": literal.letter_moments, "pilot_aware": literal.pilot_aware_moments}


@pytest.mark.parametrize("name", LITERAL)
@pytest.mark.parametrize("kind", KINDS)
def test_moments_match_the_literal_formulas(name, kind):
    gain, correlation = scene(kind, users=3)
    power = np.random.default_rng(1).uniform(0.5, 20, 9)
    statistics = NetworkStatistics(TrainedNetwork(Network(gain, correlation), ESTIMATORS["mmse"], 4.0), 0)
    equivalent = Equivalent(statistics, name, operators.Operators(3))
    precoder = Beams(PrecoderSettings(), power, np.ones(3))
    found = Asymptotic(equivalent).moments(precoder)
    expected = LITERAL[name](plain(gain, correlation), power, 4.0)
    np.testing.assert_allclose(found.gain, expected[0], rtol=1e-6)
    np.testing.assert_allclose(found.coupling, expected[1], rtol=1e-6)
    np.testing.assert_allclose(equivalent.uplink_sinr(precoder), literal.uplink_sinr(*expected, power), rtol=1e-6)


@pytest.mark.parametrize("name", LITERAL)
@pytest.mark.parametrize("kind", KINDS)
def test_algorithm_1_matches_its_listing(name, kind):
    gain, correlation = scene(kind, cells=2)
    uplink, downlink = literal.algorithm_1(lambda p: LITERAL[name](plain(gain, correlation), p, 10.0), 4, 10.0)
    for seed in (0, 1):  # the design uses statistics alone
        result = evaluate(Network(gain, correlation), "mca_rzf", "maxmin", equivalent=name, draws=10, seed=seed)
        np.testing.assert_allclose(result.uplink_power.values.ravel(), uplink, rtol=1e-5)
        np.testing.assert_allclose(result.power.values.ravel(), downlink, rtol=1e-5)


@pytest.mark.parametrize("groups", [None, [0, 1, 0]])
@pytest.mark.parametrize("precoder", ["mr", "rzf", "s_mmse", "mca_rzf"])
def test_both_paths_give_the_same_equivalent(precoder, groups):
    fast, dense = (
        evaluate(build(*scene("shared"), pilot_groups=groups), precoder, "maxmin", method="asymptotic")
        for build in (Network, off_the_fast_path)
    )
    np.testing.assert_allclose(fast.sinr, dense.sinr, rtol=1e-6)
    np.testing.assert_allclose(fast.power, dense.power, rtol=1e-5)


@pytest.mark.parametrize("kind", ["scattering", "unstructured"])
def test_the_table_of_cross_covariances_changes_nothing(kind, monkeypatch):
    network = Network(*scene(kind), pilot_groups=[0, 1, 0])
    tabulated = evaluate(network, power="uniform", method="asymptotic")
    monkeypatch.setattr(operators, "TABLE_BYTES", 0)
    np.testing.assert_allclose(evaluate(network, power="uniform", method="asymptotic").sinr, tabulated.sinr, rtol=1e-8)


@pytest.mark.parametrize("name", LITERAL)
def test_the_error_falls_as_the_system_grows(name):
    errors = []
    for users in (2, 6, 18):
        errors.append(0.0)
        for seed in range(4):
            network = Network(*hexagonal("shared", 3, users, 3 * users, seed))
            achieved = evaluate(network, equivalent=name, draws=3000)
            predicted = evaluate(network, equivalent=name, method="asymptotic")
            errors[-1] += float(abs(predicted.sinr / achieved.sinr - 1).median()) / 4
    assert errors[0] > 1.5 * errors[1] > 1.5**2 * errors[2]


@pytest.mark.parametrize("kind", ["shared", "scattering"])
def test_pilot_aware_is_within_one_percent_at_60_antennas(kind):
    network, options = Network(*hexagonal(kind, 3, 20, 60)), {"power": "uniform", "normalization": "average"}
    schemes = {precoder: {"precoder": precoder} for precoder in ("mr", "rzf", "mca_rzf")}
    predicted = together(network, schemes, method="asymptotic", equivalent="pilot_aware", **options)
    for precoder, simulated in together(network, schemes, draws=3000, **options).items():
        assert np.median(abs(predicted[precoder].sinr / simulated.sinr - 1)) < 0.01, precoder


def test_an_iteration_that_stops_short_is_recorded(monkeypatch):
    network = Network(*scene("scattering"))
    assert evaluate(network, power="uniform", method="asymptotic").converged
    monkeypatch.setattr(fixed_point, "_MAX_STEPS", 2)
    assert not evaluate(network, power="uniform", method="asymptotic").converged


@pytest.mark.parametrize(("rounding", "converges"), [(1e-6, True), (1e-2, False)])
def test_a_fixed_point_ends_at_its_rounding_error_only_if_that_is_small(rounding, converges):
    rng, steps = np.random.default_rng(0), []

    def step(x):
        steps.append(x)
        return x / 2 + 1 + rounding * rng.uniform(-1, 1, 50)

    solution, converged = fixed_point.fixed_point(step, np.zeros(50), 1e-9)
    assert converged == converges and (len(steps) < 100) == converges
    np.testing.assert_allclose(solution, 2, atol=10 * rounding)
