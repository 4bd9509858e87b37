"""Any association and any pilots: unequal cells, an idle base station, and two users of one cell on one pilot."""

import literal
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import (
    DISTINCT_IN_CELLS,
    KINDS,
    PILOT,
    POWERS,
    PRECODERS,
    SERVING,
    correlations,
    irregular,
    off_the_fast_path,
    scene,
)

from mcarzf import Network, evaluate, link_moments
from mcarzf.model.beamformers import precoders
from mcarzf.model.equivalents import operators

pytestmark = pytest.mark.filterwarnings("ignore:uplink_snr_db has no effect")

REGULARISED = [name for name in PRECODERS if name != "zf"]
USERS = len(SERVING)


@pytest.mark.parametrize(("pilot", "names"), [(PILOT, REGULARISED), (DISTINCT_IN_CELLS, ["zf"])], ids=["others", "zf"])
@pytest.mark.parametrize("kind", KINDS)
def test_moments_match_a_simulation_that_draws_every_channel(kind, pilot, names):
    network, twin = irregular(kind, pilot)
    stations = literal.drawn(twin, 1.0, 8000)
    for precoder in names:
        for normalization, products in literal.products_on(stations, twin, precoder, 10**0.3).items():
            options = {"precoder": precoder, "normalization": normalization}
            found = link_moments(network, training_snr_db=0, uplink_snr_db=3, draws=8000, **options)
            gain, coupling = literal.moments(products)
            np.testing.assert_allclose(found.gain, gain, rtol=0.08, err_msg=str(options))
            np.testing.assert_allclose(found.coupling, coupling, rtol=0.12, err_msg=str(options))
            assert (found.coupling / coupling).mean() == pytest.approx(1, abs=0.02), options


def test_zf_separates_two_users_of_one_pilot_by_their_covariances():
    network, twin = irregular("unstructured")
    expected = literal.downlink_sinr(*literal.moments(literal.products(twin, "zf", 10, 10, 8000)), np.full(USERS, 10))
    np.testing.assert_allclose(evaluate(network, "zf", "uniform", draws=8000).sinr, expected, rtol=0.08)


@pytest.mark.parametrize("build", [Network, off_the_fast_path])
def test_zf_is_refused_by_name_where_estimates_are_parallel(build):
    with pytest.raises(ValueError, match="zf cannot separate user 0 from user 3 at base station 0: they share a pilot"):
        evaluate(irregular("shared", build=build)[0], "zf")


@pytest.mark.parametrize("precoder", REGULARISED)
@pytest.mark.parametrize("kind", KINDS)
def test_the_equivalent_matches_its_literal_formulas(kind, precoder, monkeypatch):
    network, twin = irregular(kind)
    gain, coupling = literal.pilot_aware_moments(twin, np.full(USERS, 10.0), 10.0, precoder)
    for table_bytes in (operators.TABLE_BYTES, 0):
        monkeypatch.setattr(operators, "TABLE_BYTES", table_bytes)
        found = link_moments(network, precoder, method="asymptotic")
        np.testing.assert_allclose(found.gain, gain, rtol=1e-6)
        np.testing.assert_allclose(found.coupling, coupling, rtol=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_the_equivalent_predicts_the_simulation(kind):
    network = irregular(kind, antennas=48)[0]
    predicted = evaluate(network, power="maxmin_sum", method="asymptotic")
    achieved = evaluate(network, power="maxmin_sum", normalization="average", draws=1000)
    np.testing.assert_allclose(achieved.sinr, predicted.sinr, rtol=0.03)


@pytest.mark.parametrize("kind", KINDS)
def test_algorithm_1_matches_its_listing(kind):
    network, twin = irregular(kind, antennas=6)
    uplink, downlink = literal.algorithm_1(lambda p: literal.pilot_aware_moments(twin, p, 10.0), USERS, 10.0)
    result = evaluate(network, draws=2)
    np.testing.assert_allclose(result.uplink_power, uplink, rtol=1e-4)
    np.testing.assert_allclose(result.power, downlink, rtol=1e-4)


@pytest.mark.parametrize("precoder", ["mr", "p_mmse"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_estimation_bound_matches_its_definition(kind, precoder):
    network, twin = irregular(kind)
    found = evaluate(network, precoder, "uniform", bound="estimation", coherence_block=100, draws=8000).rate
    expected = literal.estimation_bound(literal.products(twin, precoder, 10, 10, 8000), np.full(USERS, 10), SERVING, 96)
    np.testing.assert_allclose(found, 0.96 * np.maximum(expected, 0), atol=0.06)


@pytest.mark.parametrize("power", POWERS)
@pytest.mark.parametrize("precoder", PRECODERS)
@pytest.mark.parametrize("kind", ["shared", "scattering"])
def test_every_rule_keeps_its_limit(kind, precoder, power):
    network = irregular(kind, DISTINCT_IN_CELLS if precoder == "zf" else PILOT)[0]
    result = evaluate(network, precoder, power, draws=32)
    assert result.rate.dims == ("user",)
    assert result.min_rate > 0
    spent = {
        "maxmin": result.uplink_power.max(),
        "maxmin_per_bs": (network.serving @ result.power.values).max() * 4 / 7,
    }
    assert spent.get(power, result.power.mean()) == pytest.approx(10)


@pytest.mark.parametrize("kind", ["shared", "scattering"])
def test_the_per_bs_optimum_is_that_of_a_linear_program_and_within_its_bounds(kind):
    network = irregular(kind)[0]
    moments = link_moments(network, method="asymptotic")
    fixed, joint = (
        evaluate(network, power="maxmin_per_bs", beams=beams, method="asymptotic") for beams in ("fixed", "joint")
    )
    expected = literal.maxmin_by_linear_programs(moments.gain, moments.coupling, network.serving * 4 / 7, 10.0)
    np.testing.assert_allclose(fixed.sinr, expected, rtol=1e-5)
    assert joint.converged
    assert fixed.min_rate < joint.min_rate <= joint.min_rate_upper_bound <= 1.001 * joint.min_rate


@pytest.mark.parametrize("equivalent", ["pilot_aware", "letter"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_cellular_form_is_only_a_labelling(kind, equivalent):
    gain, matrices = scene(kind)
    order = np.array([4, 1, 0, 5, 3, 2])
    flat = matrices if kind == "shared" else matrices.reshape(3, 6, 8, 8)[:, order]
    shuffled = Network(gain.reshape(3, 6)[:, order], flat, serving=order // 2, pilot=order % 2)
    for options in ({"method": "asymptotic"}, {"draws": 30}):
        expected = evaluate(Network(gain, matrices), equivalent=equivalent, **options).rate.values.ravel()
        np.testing.assert_allclose(
            evaluate(shuffled, equivalent=equivalent, **options).rate, expected[order], rtol=1e-6
        )


def test_the_letters_equivalent_is_refused_without_full_reuse():
    with pytest.raises(ValueError, match="same pilots, with one user per cell on each: use pilot_aware"):
        evaluate(irregular("shared")[0], equivalent="letter")


@pytest.mark.parametrize("build", [Network, off_the_fast_path])
def test_a_user_whom_nobody_serves_only_contaminates(build):
    whole = irregular("shared")[0]
    network = build(whole.gain, whole.correlations.matrix, serving=whole.serving & (np.arange(USERS) != 3), pilot=PILOT)
    silent = evaluate(irregular("shared", build=build)[0], power=10.0 * (np.arange(USERS) != 3), draws=50)
    np.testing.assert_allclose(evaluate(network, power="uniform", draws=50).rate, silent.rate)
    assert silent.rate[3] == 0
    with pytest.raises(ValueError, match="user 3 has no base station"):
        evaluate(network)


@pytest.mark.parametrize("build", [Network, off_the_fast_path])
def test_a_precoder_may_weight_any_users(build, monkeypatch):
    """A new entry of the table needs no change in a sampler, even if it leaves out some served users."""
    weight = np.array([0, 3.0, 2, 0, 1, 0, 0])
    monkeypatch.setitem(precoders.PRECODERS, "some", precoders.Precoder(lambda bs, _: (weight, 2 * bs.identity)))
    monkeypatch.setattr(literal, "terms", lambda *_: (weight, 2 * np.eye(8)))
    network, twin = irregular("shared", build=build)
    expected = literal.downlink_sinr(*literal.moments(literal.products(twin, "some", 1, 10, 8000)), np.full(USERS, 10))
    np.testing.assert_allclose(evaluate(network, "some", "uniform", draws=8000).sinr, expected, rtol=0.08)


@given(
    st.lists(st.tuples(st.integers(0, 2), st.integers(0, 3)), min_size=1, max_size=7),
    st.sampled_from(REGULARISED),
    st.sampled_from(POWERS),
    st.integers(0, 1000),
)
def test_both_paths_agree_on_any_association_and_pilots(users, precoder, power, seed):
    serving, pilot = np.transpose(users)
    rng = np.random.default_rng(seed)
    gain, matrix = 10 ** rng.uniform(-2, 1, (3, len(users))), correlations("shared", (), 5, rng)
    fast, dense = (
        evaluate(build(gain, matrix, serving=serving, pilot=pilot), precoder, power, method="asymptotic")
        for build in (Network, off_the_fast_path)
    )
    assert fast.power_share <= 1 + 1e-9
    np.testing.assert_allclose(fast.min_rate, dense.min_rate, rtol=2e-3)
