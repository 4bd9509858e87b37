"""The closed forms and the ZF family against their authors' MATLAB scripts, run under Octave on `published_scenes`.

Rates are in bit/s/Hz without a pre-log. Where a script simulates, the second row has the standard errors of 8 runs.
"""

import numpy as np
import published_scenes as scenes
import pytest

from mcarzf import Network, evaluate

pytestmark = pytest.mark.filterwarnings("ignore:.*has no effect")

RICIAN_CELLS = Network(scenes.CELL_GAIN, scenes.CELL_CORRELATION, mean=scenes.CELL_MEAN)
ALL_SERVE = {"serving": np.ones(scenes.OPEN_GAIN.shape, bool), "pilot": scenes.OPEN_PILOT}
IMPAIRED = {"user_tx_quality": 0.9, "bs_rx_quality": 0.8, "bs_tx_quality": 0.85, "user_rx_quality": 0.95}


def exact_rates(network, precoder="mr", power="uniform", **keys):
    return evaluate(network, precoder, power, method="asymptotic", **scenes.SNRS | keys).rate.values.ravel()


def assert_within_sampling_error(rates, simulated, own_error=0.0):
    mean, error = np.array(simulated)
    assert (abs(rates - mean) < 4 * np.hypot(error, own_error)).all()


@pytest.mark.parametrize(
    ("link", "estimator", "rates"),
    [
        ("uplink", "mmse", [1.471588955, 0.9914356342, 0.9774919273, 1.457244878]),
        ("downlink", "mmse", [1.530141222, 1.119922772, 1.284085129, 1.229925249]),
        ("uplink", "ew_mmse", [1.530181912, 0.8607967499, 1.02511618, 1.529367921]),
        ("downlink", "ew_mmse", [1.518092141, 1.12353469, 1.331811527, 1.272517164]),
        ("uplink", "ls", [1.469573663, 0.5737086179, 0.9661826793, 1.446403078]),
        ("downlink", "ls", [1.342207536, 0.9485183915, 1.221393994, 1.169111743]),
    ],
)
def test_correlated_rician_fading(link, estimator, rates):
    """emilbjornson/rician-massive-mimo, functionTheoreticalSE_*.m.

    Two terms of the downlink's LS script take the mean pilot signal of the user's own base station, where that of the
    interfering one belongs. It was run with those corrected; as it is, it gives 1.346, 1.018, 1.238 and 1.264.
    """
    np.testing.assert_allclose(exact_rates(RICIAN_CELLS, link=link, estimator=estimator), rates, rtol=1e-8)


@pytest.mark.parametrize(
    ("link", "hardware", "rates"),
    [
        ("uplink", {}, [1.639305633, 0.5640418491, 1.007478996, 1.742455147]),
        ("downlink", {}, [1.552426459, 0.8217579872, 1.300785217, 1.415233207]),
        ("uplink", IMPAIRED, [0.9161688781, 0.2647185435, 0.4253631876, 0.9822331979]),
        ("downlink", IMPAIRED, [0.9111396315, 0.4643082394, 0.714659167, 0.8519969486]),
    ],
)
def test_the_textbooks_mr(link, hardware, rates):
    """emilbjornson/massivemimobook, functionComputeSE_*_MR_impairments.m. Ideal hardware gives those of section 4."""
    np.testing.assert_allclose(exact_rates(Network(scenes.CELL_GAIN, antennas=6), link=link, **hardware), rates, 1e-8)


def test_the_textbooks_mr_of_unit_gain():
    """The same repository's functionComputeSE_UL_impairments.m with ideal hardware, as for Figure 4.14."""
    rates = exact_rates(Network(scenes.CELL_GAIN, antennas=6), link="uplink", normalization="unit_gain")
    assert_within_sampling_error(rates, [[1.9111, 0.54772, 1.0138, 2.0943], [0.0056, 0.0024, 0.0042, 0.0051]])


@pytest.mark.parametrize(
    ("los_phase", "estimator", "weights", "rates"),
    [
        ("known", "mmse", "equal", [0.7967815036, 0.4894772101, 0.9903099762, 0.4157701894]),
        ("known", "mmse", "optimal", [0.7990684052, 0.489557856, 0.9941081663, 0.4170954971]),
        ("unknown", "mmse", "equal", [0.6998409713, 0.2997703948, 0.8819189173, 0.2036509494]),
        ("unknown", "mmse", "optimal", [0.7099162261, 0.3001234118, 0.893172669, 0.2040183958]),
        ("unknown", "ls", "equal", [0.3310357924, 0.2954213375, 0.4566917279, 0.1916336344]),
        ("unknown", "ls", "optimal", [0.7099162261, 0.3001234118, 0.893172669, 0.2040183958]),
    ],
)
def test_cell_free_rician_fading_with_a_random_phase(los_phase, estimator, weights, rates):
    """emilbjornson/rician-cell-free, functionTheoreticalCellFreeULSE_*.m and functionLSFD.m."""
    network = Network(scenes.OPEN_GAIN, antennas=1, mean=scenes.OPEN_LOS[..., None], **ALL_SERVE)
    found = exact_rates(network, link="uplink", los_phase=los_phase, estimator=estimator, weights=weights)
    np.testing.assert_allclose(found, rates, rtol=1e-8)


def test_ngos_cell_free_network():
    """hienquocngo/Cell-Free-Massive-MIMO-Versus-Small-Cells, both scripts, before their power control."""
    network, gain = Network(scenes.OPEN_GAIN, antennas=1, **ALL_SERVE), scenes.OPEN_GAIN
    uplink = exact_rates(network, link="uplink", weights="equal")
    np.testing.assert_allclose(uplink, [0.6634388394, 0.3011802459, 0.6053910975, 0.1371783869], rtol=1e-8)
    variance = gain**2 / (gain @ (scenes.OPEN_PILOT[:, None] == scenes.OPEN_PILOT) + 1 / 4)
    downlink = exact_rates(network, power=lambda: 4 * variance / variance.sum(axis=1, keepdims=True))
    np.testing.assert_allclose(downlink, [0.7811254244, 0.3219300083, 0.6399949905, 0.09178289933], rtol=1e-8)


def test_cell_free_full_pilot_and_partial_zf():
    """BJTU-MIMO/CF-LPZF with LSFD: the closed form of full-pilot ZF, and the simulation of partial ZF."""
    network = Network(scenes.OPEN_GAIN, antennas=6, **ALL_SERVE)
    full = exact_rates(network, "full_pilot_zf", link="uplink")
    np.testing.assert_allclose(full, [2.581348906, 1.074611401, 2.552348983, 0.5692352664], rtol=1e-8)
    partial = exact_rates(network, "partial_zf", link="uplink")
    assert_within_sampling_error(partial, [[2.7882, 1.1061, 2.6822, 0.47417], [0.012, 0.0099, 0.012, 0.0039]])


@pytest.mark.parametrize(
    ("precoder", "sinr"),
    [
        ("mr", [4.110715264, 4.659036201]),
        ("zf", [6.591290829, 7.795355911]),
        ("full_pilot_zf", [7.556794003, 9.09110869]),
    ],
)
def test_pilot_reuse_with_channel_inversion(precoder, sinr):
    """emilbjornson/maximal-SE, the SINRs of the first cell in simulationFigure7.m, with 20 antennas and 6 pilots."""
    network = Network(scenes.REUSE_GAIN, antennas=20, pilot_groups=scenes.REUSE_GROUPS)
    rates = exact_rates(network, precoder, link="uplink", training_snr_db=10 * np.log10(2 * 6))
    np.testing.assert_allclose(2 ** rates[:2] - 1, sinr, rtol=1e-8)


@pytest.mark.parametrize(
    ("keys", "simulated"),
    [
        ({"link": "uplink", "bound": "ergodic"}, [[1.5386, 1.0759, 1.3807, 2.2176], [0.0075, 0.0052, 0.0036, 0.0089]]),
        ({"link": "downlink"}, [[1.5741, 0.98843, 1.4016, 1.6963], [0.013, 0.0069, 0.0043, 0.009]]),
    ],
)
def test_multicell_zf(keys, simulated):
    """emilbjornson/unlimited-capacity, functionComputeSE_UL.m and functionComputeSE_DL.m."""
    network = Network(scenes.CELL_GAIN, scenes.CELL_CORRELATION)
    found = evaluate(network, "m_zf", "uniform", draws=6000, **scenes.SNRS, **keys)
    assert_within_sampling_error(found.rate.values.ravel(), simulated, found.rate_standard_error.values.ravel())
