import numpy as np
import pytest
from scenes import KINDS, scene
from threadpoolctl import threadpool_info, threadpool_limits

from mcarzf import Network, evaluate


def multicell_mmse(own, estimates, error_covariance, uplink_snr):
    everyone = estimates.reshape(len(own), -1, own.shape[2])
    matrix = everyone.swapaxes(1, 2) @ everyone.conj() + error_covariance.sum(axis=(0, 1))
    return np.linalg.solve(matrix + np.eye(own.shape[2]) / uplink_snr, own.swapaxes(1, 2)).swapaxes(1, 2)


@pytest.mark.parametrize("kind", KINDS)
def test_a_users_own_theorem_1_matches_the_built_in_one(kind):
    network = Network(*scene(kind))
    mine, ours = (evaluate(network, precoder, "uniform", draws=6000) for precoder in (multicell_mmse, "mca_rzf"))
    assert (abs(mine.rate - ours.rate) < 4 * np.hypot(mine.rate_standard_error, ours.rate_standard_error)).all()


def test_a_precoder_sees_the_antenna_basis():
    gain, correlation = scene("scattering")
    seen = []

    def spy(own, bs, covariance):
        np.testing.assert_allclose(covariance, gain[bs, :, :, None, None] * correlation[bs], atol=1e-12)
        seen.extend(own[:, 0] if bs == 0 else [])
        return own

    evaluate(Network(gain, correlation), spy, "uniform", snr_db=30, draws=4000)
    r = gain[0, :, 0, None, None] * correlation[0, :, 0]
    psi = r[0] @ np.linalg.solve(r.sum(axis=0) + np.eye(8) / 1000, r[0])
    np.testing.assert_allclose(np.cov(np.array(seen).T), psi, atol=0.08 * psi[0, 0].real)


def test_a_precoder_that_writes_into_its_input_does_no_harm():
    def in_place(own):
        own *= 7
        return own

    network = Network(*scene("unstructured"))
    np.testing.assert_allclose(evaluate(network, in_place, draws=50).rate, evaluate(network, "mr", draws=50).rate)


def test_evaluate_uses_one_blas_thread_and_then_restores_the_limit():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    def spy(own):
        seen.update(threads())
        return own

    seen = set()
    with threadpool_limits(2):
        evaluate(Network([[[1.0]]], [[1.0]]), spy, "uniform", draws=2)
        assert (seen, threads()) == ({1}, {2})
