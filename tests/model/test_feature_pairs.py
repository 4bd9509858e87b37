"""Random combinations of the model's features. Each is refused by name, or obeys what every result must obey."""

import warnings

import numpy as np
from scenes import CLUSTERS, small

import mcarzf
from mcarzf import Network, evaluate, realizations

ANTENNAS = 8
CELLS = np.array([0, 1, 0, 3, 1])
PILOT = [0, 1, 1, 0, 2]


def uncorrelated(serving):
    return Network(small("shared").gain, antennas=ANTENNAS, serving=serving, pilot=PILOT)


def rician(serving):
    links = small("unstructured", los=True, antennas=ANTENNAS)
    return Network(links.gain, links.correlations, serving=serving, pilot=PILOT)


def sampled(serving):
    """With a link that is blocked in one sample, and a user without any path."""
    channel = realizations(rician(serving), "mr", "uniform", draws=24).channel.values
    channel[5, 1, 1] = channel[:, :, 2] = 0
    return Network.from_channels(channel, serving=serving, pilot=PILOT)


def planar(serving):
    keys = {"correlation": "local_scattering", "array_rows": 2, "array_variation_db": 3, "bs_height": 0.3}
    links = mcarzf.drop(layout="random", cells=5, total_users=5, antennas=ANTENNAS, spread_deg=40, **keys)
    return Network(small("shared").gain, links.correlations, serving=serving, pilot=PILOT)


CHOICES = {
    "link": ["downlink", "uplink"],
    "precoder": ["mr", "mr", "rzf", "mca_rzf", "mca_rzf", "zf", "m_zf", "full_pilot_zf", "partial_zf", lambda own: own],
    "power": ["uniform", "fractional", "maxmin", "maxmin_per_bs", "fair", "max_product", "min_power"],
    "power_limit": ["sum", "per_bs"],
    "follows": ["gain", "estimate"],
    "estimator": ["mmse", "mmse", "ew_mmse", "ls", "perfect"],
    "normalization": ["average", "average", "unit_gain", None],
    "cooperation": ["local", "local", "central"],
    "weights": ["optimal", "equal", "joint", "nonnegative"],
    "los_phase": ["fixed", "fixed", "fixed", "known", "unknown"],
    "pilot_power": ["full", [1, 0.3, 0.6, 1, 0.8]],
    "user_tx_quality": [1, 1, 0.9],
    "adc_bits": [None, None, 2],
    "bs_tx_quality": [1, 1, 0.8],
    "user_rx_quality": [1, 1, 0.9],
}
ALWAYS = {"target_rate": 0.4, "unreachable": "omit", "snr_db": 0}


def combination(seed):
    rng = np.random.default_rng(seed)
    network = rng.choice([uncorrelated, rician, sampled, planar])([CELLS, CLUSTERS][rng.integers(2)])
    return network, ALWAYS | {name: values[rng.integers(len(values))] for name, values in CHOICES.items()}


def result_or_none(network, **keys):
    """A refusal must end with a remedy, and must not blame the arithmetic."""
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return evaluate(network, **keys)
    except ValueError as error:
        assert "precision" not in str(error) and any(verb in str(error) for verb in ("use ", "leave ")), error
        return None


def check_limits(result, keys):
    rate, power = (result[name].dropna("user").values for name in ("rate", "power"))
    assert np.isfinite(result.rate_standard_error.dropna("user")).all() and len(rate) >= 4
    np.testing.assert_allclose(result.sinr, result.signal / (result.interference + 1), rtol=1e-9)
    assert (result.coherent_interference.dropna("user") >= 0).all()
    assert (power.max() if keys["link"] == "uplink" else power.mean()) <= 1 + 1e-6
    chosen = keys["power_limit"] == "per_bs" and keys["power"] in ("fair", "max_product", "min_power")
    if keys["link"] == "downlink" and (chosen or keys["power"] in ("fractional", "maxmin_per_bs")):
        assert result.bs_power.max() <= len(rate) / len(result.bs_power) * (1 + 1e-6)
    if keys["power"] == "min_power":
        np.testing.assert_allclose(rate, 0.4 if result.feasible else min(0.4, rate.min()), rtol=1e-5)


def test_most_combinations_work_and_keep_their_limits():
    combinations = list(map(combination, range(60)))
    results = [(result_or_none(network, draws=24, **keys), keys) for network, keys in combinations]
    computed = [(result, keys) for result, keys in results if result is not None]
    assert len(computed) > 30
    for result, keys in computed:
        check_limits(result, keys)


def test_every_closed_form_on_offer_agrees_with_the_draws():
    compared = 0
    for network, keys in map(combination, range(150)):
        keys |= {"power": "uniform", "normalization": keys["normalization"] or "average"}
        exact = keys["precoder"] not in ("rzf", "mca_rzf") and result_or_none(network, method="asymptotic", **keys)
        if exact:
            simulated, compared = result_or_none(network, draws=800, **keys), compared + 1
            assert (abs(exact.rate - simulated.rate) <= 4.5 * simulated.rate_standard_error).all(), keys
    assert compared > 10
