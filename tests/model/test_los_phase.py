"""Lines of sight with a random phase."""

import numpy as np
import pytest
from scenes import small

import mcarzf
from mcarzf import Network, evaluate, realizations

# From the closed forms functionTheoreticalCellFreeULSE_MMSE, _LMMSE and _LS in the code of Özdogan, Björnson and Zhang,
# "Performance of cell-free massive MIMO with Rician fading and phase shifts" (commit c01cff9), under Octave 7.3.
PAPER = {
    ("known", "mmse"): [0.76944, 0.89010, 0.52474, 0.50434],
    ("unknown", "mmse"): [0.51207, 0.58791, 0.32710, 0.17999],
    ("unknown", "ls"): [0.33767, 0.53708, 0.24885, 0.15407],
    ("known", "ls"): [0.33767, 0.53708, 0.24885, 0.15407],
}


@pytest.mark.parametrize(("los_phase", "estimator"), PAPER)
def test_the_rates_are_those_of_the_papers_code(los_phase, estimator):
    scattered = [[1.0, 0.3, 0.2, 0.6], [0.4, 1.5, 0.7, 0.1], [0.2, 0.5, 1.2, 0.9]]
    los = np.array([[1.5, 0.2, 0.9, 0.4], [0.7, 1.1, 0.3, 1.3], [0.5, 1.6, 1.0, 0.2]])
    network = Network(scattered, [[1]], mean=los[..., None], serving=np.ones((3, 4), bool), pilot=[0, 1, 0, 1])
    keys = {"link": "uplink", "uplink_snr_db": 0, "training_snr_db": 10 * np.log10(2), "coherence_block": 200}
    result = evaluate(
        network, "mr", "uniform", weights="equal", los_phase=los_phase, estimator=estimator, draws=12000, **keys
    )
    assert (abs(result.rate - PAPER[los_phase, estimator]) < 4 * result.rate_standard_error).all()


def test_each_link_has_a_uniform_phase_of_its_own_in_each_draw():
    """With 16 antennas the engine works in the real basis. The scattering is negligible."""
    network = mcarzf.drop(cells=3, users=2, antennas=16, rician_factor_db=80, correlation="local_scattering")
    keys = {"precoder": "mr", "power": "uniform", "draws": 800}
    known, unknown = (realizations(network, los_phase=phase, **keys) for phase in ("known", "unknown"))
    np.testing.assert_array_equal(known.channel, unknown.channel)
    turn = known.channel.values / network.mean.reshape(3, 6, 16)
    np.testing.assert_allclose(turn, np.broadcast_to(turn[..., :1] / abs(turn[..., :1]), turn.shape), atol=2e-3)
    phases = turn[..., 0].reshape(800, -1)
    assert abs(phases.mean(axis=0)).max() < 0.12
    assert abs(phases.conj().T @ phases / 800 - np.eye(18)).max() < 0.12


def test_with_a_known_phase_one_user_has_the_ergodic_rate_of_a_fixed_one():
    network = Network([[0.5]], np.eye(4), mean=np.ones((1, 1, 4)))
    keys = {"link": "uplink", "bound": "ergodic", "snr_db": 0, "power": "uniform", "draws": 2000}
    for estimator in ("mmse", "ls"):
        fixed, known = (evaluate(network, los_phase=p, estimator=estimator, **keys) for p in ("fixed", "known"))
        assert abs(fixed.rate - known.rate) < 4 * np.hypot(fixed.rate_standard_error, known.rate_standard_error)


def test_an_estimator_that_finds_the_unknown_phase_is_seen_to_beat_lmmse():
    def constant_modulus(received, pilot):
        return np.exp(1j * np.angle(received[:, pilot]))

    network = Network([[1e-6]], [[1]], mean=np.ones((1, 1, 1)))
    keys = {"los_phase": "unknown", "snr_db": 10, "power": "uniform", "draws": 4000}
    linear, better = (
        evaluate(network, estimator=e, **keys).estimation_error.item() for e in ("mmse", constant_modulus)
    )
    assert linear == pytest.approx(1 / 11, rel=1e-4)
    assert better == pytest.approx(0.05, rel=0.12)  # only the noise across the line of sight is left


def test_only_a_known_phase_keeps_the_certificate_of_the_optimum():
    keys = {"power": "maxmin_per_bs", "draws": 32}
    known, unknown = (evaluate(small("shared", los=True), los_phase=phase, **keys) for phase in ("known", "unknown"))
    assert "min_rate_upper_bound" in known and "min_rate_upper_bound" not in unknown
    assert unknown.min_rate < known.min_rate


def test_a_random_phase_is_refused_or_idle_where_it_has_no_meaning():
    keys = {"link": "uplink", "bound": "ergodic", "cooperation": "central", "los_phase": "unknown", "draws": 16}
    with pytest.raises(ValueError, match="with los_phase unknown it is not"):
        evaluate(small("shared", los=True), **keys)
    with pytest.warns(UserWarning, match="los_phase has no effect: the network has no line of sight"):
        evaluate(small("shared"), **keys)
