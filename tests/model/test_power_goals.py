"""`max_product`, `min_power` and `power_limit`, where they meet the rest of the model."""

import numpy as np
import pytest
from harness import TINY, results, store
from scenes import hexagonal, irregular, scene, small

from mcarzf import Network, evaluate, realizations
from mcarzf.model.network import dimensions_of
from mcarzf.model.scheme import Scheme

pytestmark = pytest.mark.filterwarnings("ignore:.*has no effect")

CELLS = Network(*scene("shared"))
BUDGET = {"snr_db": 0, "coherence_block": 20, "draws": 32}


def stored_samples():
    channel = realizations(CELLS, "mr", "uniform", draws=48).channel.values
    return Network.from_channels(channel, serving=CELLS.serving, pilot=CELLS.pilot)


CASES = {
    "fixed beams": (CELLS, {"precoder": "zf"}),
    "unit norm": (CELLS, {}),
    "asymptotic": (Network(*hexagonal("shared", 3, 3, 12)), {"method": "asymptotic"}),
    "an idle base station": (irregular("scattering")[0], {"normalization": "average"}),
    "least squares": (CELLS, {"estimator": "ls"}),
    "hardware": (CELLS, {"adc_bits": 3, "user_rx_quality": 0.9}),
    "samples": (stored_samples, {"normalization": "average"}),
    "team": (small("scattering"), {}),
    "central, line of sight": (small("scattering", los=True), {"cooperation": "central"}),
    "joint weights": (small("scattering"), {"precoder": "mr", "weights": "joint"}),
    "own precoder": (small("scattering"), {"precoder": lambda own: -1j * own, "weights": "nonnegative"}),
}
LIMITS = {"maxmin_sum": {}, "maxmin_per_bs": {"power_limit": "per_bs"}, "maxmin": {"link": "uplink"}}


def load(result, network, maxmin):
    """The largest power over its limit, at an SNR of 0 dB."""
    power = result.power.values.ravel()
    if maxmin == "maxmin_per_bs":
        radiated = result.bs_power.values if "bs_power" in result else network.serving @ power
        return radiated.max() * len(radiated) / len(power)
    return power.mean() if maxmin == "maxmin_sum" else power.max()


@pytest.mark.parametrize(
    ("case", "maxmin"),
    [
        *((case, "maxmin_per_bs") for case in CASES),
        *((case, "maxmin_sum") for case in ("fixed beams", "asymptotic", "least squares")),
        *((case, "maxmin") for case in ("unit norm", "hardware", "joint weights")),
    ],
)
def test_each_rule_is_best_at_its_own_goal_within_the_limit(case, maxmin):
    network, keys = CASES[case]
    network, keys = network() if callable(network) else network, BUDGET | keys | LIMITS[maxmin]
    common = evaluate(network, power=maxmin, **keys)
    product, total = evaluate(network, power="max_product", **keys), evaluate(network, power="fair", alpha=0, **keys)
    assert np.log(product.sinr).sum() > np.log(common.sinr).sum()
    assert total.sum_rate > common.sum_rate
    for result in (product, total):
        assert load(result, network, maxmin) == pytest.approx(1, rel=1e-6)

    best = common.min_rate.item()
    met, missed = (evaluate(network, power="min_power", target_rate=share * best, **keys) for share in (0.98, 1.3))
    assert met.feasible == 1
    assert 0.98 * best <= met.rate.min() <= met.rate.max() <= 0.98001 * best
    assert load(met, network, maxmin) <= 1
    assert met.power_share < common.power_share
    assert missed.feasible == 0
    np.testing.assert_allclose(missed.rate, common.rate, rtol=1e-3)
    assert "is infeasible" in missed.note
    assert "infeasible" not in met.attrs.get("note", "")


@pytest.mark.parametrize("limit", LIMITS.values(), ids=LIMITS)
def test_beams_that_are_designed_along_beat_fixed_ones(limit):
    network, keys = CASES["asymptotic"]
    keys = keys | limit | {"snr_db": 10}
    joint, fixed = (evaluate(network, power="max_product", beams=beams, **keys) for beams in ("joint", "fixed"))
    assert np.log(joint.sinr).sum() > np.log(fixed.sinr).sum()
    keys |= {"power": "min_power", "target_rate": 1}
    joint, fixed = (evaluate(network, beams=beams, **keys) for beams in ("joint", "fixed"))
    assert joint.power_share < 0.99 * fixed.power_share


def test_the_least_power_of_one_cell_by_hand():
    """MR with perfect CSI, i.i.d.: SINR = N·β·p/(β·Σp + 1). A rate of 1 at a pre-log of 0.5 is an SINR of 3."""
    network, keys = Network([[[1.0, 4.0]]], np.eye(8)), {"estimator": "perfect", "method": "asymptotic"}
    result = evaluate(network, "mr", "min_power", target_rate=1, prelog=0.5, **keys)
    total = (3 / 8) * (1 + 1 / 4) / (1 - 2 * 3 / 8)
    np.testing.assert_allclose(result.power[0], 3 / 8 * (total + 1 / np.array([1, 4])), rtol=1e-5)
    assert result.power_share_standard_error == 0


def test_the_sampling_error_of_a_target_is_that_of_its_power():
    keys = {"precoder": "rzf", "power": "min_power", "target_rate": 1, "normalization": "average", "draws": 64}
    found = [evaluate(CELLS, seed=seed, **keys) for seed in range(40)]
    assert max(result.rate_standard_error.max() for result in found) < 1e-12
    reported = np.sqrt(np.mean([result.power_share_standard_error**2 for result in found]))
    assert reported == pytest.approx(np.std([result.power_share for result in found], ddof=1), rel=0.3)
    assert evaluate(CELLS, **keys | {"target_rate": 100, "prelog": 1e-6}).rate_standard_error.min() > 0


def test_realizations_have_the_powers_of_a_target():
    keys = {"power": "min_power", "target_rate": 0.5, "power_limit": "per_bs", "draws": 16}
    scored = evaluate(CELLS, engine="reference", **keys)
    np.testing.assert_allclose(realizations(CELLS, **keys).power, scored.power.values.ravel())


def test_the_share_exponent_moves_the_powers_and_keeps_the_limits():
    network, keys = small("scattering"), {"cooperation": "central", "power": "fractional", "snr_db": 0, "draws": 16}
    found = [evaluate(network, share_exponent=value, **keys) for value in (0, 1)]
    assert not np.allclose(found[0].power, found[1].power, rtol=0.01)
    assert all(load(result, network, "maxmin_per_bs") <= 1 + 1e-9 for result in found)


def test_your_own_rule_may_still_return_feasible():
    result = evaluate(CELLS, "mr", lambda snr: {"power": np.full(6, snr), "feasible": False}, method="asymptotic")
    assert result.feasible == 0
    assert "infeasible" not in result.note


@pytest.mark.runs
def test_a_study_stores_and_counts_its_infeasible_drops(tmp_path):
    schemes = "schemes={RZF: {precoder: rzf, power: uniform}, Least: {precoder: rzf, power: min_power}}"
    out = results(tmp_path, TINY, schemes, "sweeps.snr={target_rate: [0.01, 50]}", until="report")
    feasible = store(out).feasible
    assert feasible.sel(scheme="RZF").isnull().all()
    assert feasible.sel(scheme="Least").values.tolist() == [[1, 1, 1], [0, 0, 0]]
    note = "Least cannot meet its target rate in 3 of 6 tasks, most often at target_rate = 50"
    assert note in (out / "report.html").read_text()


TARGET = {"power": "min_power", "target_rate": 1}


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"power": "min_power"}, "set target_rate"),
        (TARGET | {"target_rate": 0}, "target_rate must be between"),
        (TARGET | {"bound": "genie"}, "use bound hardening"),
        (TARGET | {"bound": "best", "link": "uplink"}, "use bound hardening"),
        (TARGET | {"method": lambda power: power}, "use method monte_carlo or asymptotic"),
        ({"power": "fair", "power_limit": "per_bs", "equivalent": "letter"}, "use pilot_aware"),
        ({"power": "fractional", "follows": "estimate", "estimator": "ls"}, "use estimator mmse"),
        ({"power": "max_product", "link": "uplink", "pilot_power": "data"}, "use uniform or fractional"),
    ],
)
def test_what_has_no_meaning_is_refused_with_a_remedy(keys, complaint):
    with pytest.raises(ValueError, match=complaint):
        evaluate(CELLS, **keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"power": "fair", "link": "uplink", "power_limit": "per_bs"},
        {"power": "maxmin_sum", "power_limit": "per_bs"},
        {"power": "max_product", "target_rate": 2},
        {"power": "fractional", "link": "uplink", "follows": "estimate"},
        {"power": "fractional", "share_exponent": 1},
        TARGET | {"target_rate": 9, "link": "uplink", "max_iterations": 1},
    ],
)
def test_a_setting_that_stays_out_of_the_task_key_changes_nothing(keys):
    idle = list(keys)[-1]
    without = {name: value for name, value in keys.items() if name != idle}
    assert idle not in Scheme(**keys).on(dimensions_of(CELLS)).essentials()
    with pytest.warns(UserWarning, match=f"{idle} has no effect"):
        result = evaluate(CELLS, method="asymptotic", **keys)
    np.testing.assert_array_equal(result.rate, evaluate(CELLS, method="asymptotic", **without).rate)
