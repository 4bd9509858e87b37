"""The compiled kernels against NumPy, and the samplers against the equations on the very same draws."""

import literal
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from literal import herm
from scenes import KINDS, PRECODERS, covariances, hexagonal, irregular, off_the_fast_path, scene
from scipy import stats
from scipy.linalg import block_diag

import mcarzf
from mcarzf import Network, evaluate
from mcarzf.model import evaluate as evaluation
from mcarzf.model import moment_sources
from mcarzf.model.bounds import estimation
from mcarzf.model.draws import Draws, DrawStream
from mcarzf.model.fast import directions, normals
from mcarzf.model.fast.kernels import large, stacks
from mcarzf.model.fast.precision import Rounding
from mcarzf.model.fast.sampler import Sampler
from mcarzf.model.scheme import Scheme

pytestmark = pytest.mark.filterwarnings("ignore:uplink_snr_db has no effect", "ignore:the mean rate is")

SIZES = st.sampled_from([1, 2, 3, 5, 8, 63, 67, 130])  # about the four rows at a time, and the tile


@given(SIZES, SIZES, SIZES, st.sampled_from([stacks.SINGLE, stacks.DOUBLE]))
def test_kernels_match_numpy_at_odd_sizes(rows, columns, others, real):
    rng = np.random.default_rng(0)
    x, y, w = (literal.normal(rng, 32, *shape) for shape in ((rows, columns), (others, columns), (others, rows)))
    fixed, z = literal.normal(rng, rows, columns, 3), columns * np.eye(columns)
    factor, order, weight = rng.random((4, columns)), rng.integers(rows, size=4), rng.random((2, rows, 16))
    a, b, c = (stacks.of_complex(values, real) for values in (x, y, w))

    def check(found, expected):
        found = stacks.to_complex(found) if found.ndim == 5 else found
        np.testing.assert_allclose(found, expected, rtol=0, atol=200 * np.finfo(real).eps * abs(expected).max())

    check(stacks.times_adjoint(a, b), x @ herm(y))
    check(stacks.times(c, a), w @ x)
    chosen = rng.integers(columns, size=6)
    check(stacks.times_fixed(a, np.array([fixed, 2 * fixed]))[1:], 2 * np.einsum("drn,rnm->drm", x[16:], fixed))
    clusters = [np.arange(columns), np.unique(chosen)]
    grams = stacks.cluster_grams(a, 1, clusters, stacks.zeros(2, 2 * rows, rows, real))
    for number, cluster in enumerate(clusters):
        check(grams[number::2], np.tril(x[..., cluster] @ herm(x[..., cluster])))
    check(stacks.to_vectors(a, 21, np.full(rows, 2), True), 2 * (x.conj() + 1j * x.conj()[..., ::-1])[:21])
    check(stacks.scaled_rows(a, order, factor), x[:, order] * factor)
    check(stacks.times_fixed(a, fixed), np.einsum("drn,rnm->drm", x, fixed))
    check(stacks.times_fixed(a, fixed[0].real), x @ fixed[0].real)
    check(stacks.row_products(a, a, factor[0]), (abs(x) ** 2 @ factor[0]).reshape(2, 16, -1).swapaxes(1, 2))
    check(stacks.divide(b, stacks.scatter(a, stacks.constant(z, real))), y @ np.linalg.inv(herm(x) @ x + z))
    gram = stacks.times_adjoint(a, a, hermitian=True)
    stacks.diagonal(gram)[:] += rows
    check(stacks.inverse(gram, (rows + 1) // 2), np.linalg.inv(x @ herm(x) + rows * np.eye(rows))[:, : (rows + 1) // 2])
    sums, by_lane = np.ones((rows, columns, 16)), x.reshape(2, 16, rows, columns)
    stacks.add_energy(sums, a, weight)
    check(sums, 1 + np.einsum("glrc,grl->rcl", abs(by_lane) ** 2, weight))
    outer = np.einsum("gla,glb->abl", by_lane[:, :, 0].conj(), by_lane[:, :, 0])[np.tril_indices(columns)]
    check(stacks.outer_sums(a[:, :1])[0], np.stack([outer.real, outer.imag], axis=1))


FEW = st.integers(1, 6)


@given(FEW, FEW, FEW, st.sampled_from([16, 48]), st.sampled_from([stacks.SINGLE, stacks.DOUBLE]))
def test_kernels_on_blocks_of_columns_match_numpy(users, stations, antennas, draws, real):
    rng = np.random.default_rng(0)
    x, c = literal.normal(rng, draws, users, stations * antennas), literal.normal(rng, draws, 3, users)
    a, by_station = stacks.of_complex(x, real), x.reshape(draws, users, stations, antennas)

    def check(found, expected):
        tolerance = 200 * np.finfo(real).eps * abs(expected).max()
        np.testing.assert_allclose(stacks.to_complex(found).reshape(expected.shape), expected, rtol=0, atol=tolerance)

    blocks = literal.normal(rng, stations, antennas, antennas)
    check(stacks.times_blocks(a, blocks), x @ block_diag(*blocks))
    part = stacks.Part(rng.integers(users, size=5), rng.random(5), rng.integers(stations, size=2))
    matrices, picked = rng.standard_normal((5, 2, antennas, antennas)), by_station[:, part.rows][:, :, part.blocks]
    expected = np.einsum("i,dink,inkj->dinj", part.factor, picked, matrices)
    check(stacks.times_blocks(a, matrices, part, by_columns=True), expected)

    is_link = rng.random((3, stations)) < 0.6
    is_link[2, 0] = True
    links, whole = stacks.Links(*np.nonzero(is_link)), (c @ x).reshape(draws, 3, stations, antennas)
    at_links = stacks.link_combinations(stacks.of_complex(c, real), a, links, antennas)
    check(at_links, whole[:, is_link])
    check(stacks.link_products(at_links, a, links), (whole * is_link[..., None]).reshape(draws, 3, -1) @ herm(x))


@pytest.mark.parametrize("rows", [64, 67])
def test_large_products_by_blas_match_numpy(rows):
    rng = np.random.default_rng(0)
    x, w = literal.normal(rng, 32, 67, 130), literal.normal(rng, 32, rows, 67)
    a, b = stacks.of_complex(x, stacks.DOUBLE), stacks.of_complex(w, stacks.DOUBLE)
    assert large.pays(a) and large.pays(b)
    gram = stacks.to_complex(stacks.times_adjoint(a, a, hermitian=True))
    np.testing.assert_allclose(np.tril(gram), np.tril(x @ herm(x)), atol=1e-11)
    np.testing.assert_allclose(stacks.to_complex(stacks.times(b, a)), w @ x, atol=1e-11)


@pytest.mark.parametrize("snr_db", [0, 50])
@pytest.mark.parametrize("options", [{}, {"estimator": "ls", "link": "uplink"}, {"normalization": "average"}])
@pytest.mark.parametrize("kind", ["scattering", "unstructured"])
def test_the_inverses_among_users_and_among_antennas_give_the_same_rates(kind, options, snr_db, monkeypatch):
    def rates():
        return evaluate(irregular(kind)[0], "mca_rzf", "uniform", snr_db=snr_db, draws=20, **options).rate

    monkeypatch.setattr(Rounding, "is_small", lambda *_: False)
    among_antennas = rates()
    monkeypatch.setattr(directions, "_MANY_ANTENNAS", 0)
    monkeypatch.setattr(directions, "_ANTENNAS_PER_USER", 0)
    monkeypatch.delattr(directions, "_among_antennas")
    np.testing.assert_allclose(rates(), among_antennas, rtol=1e-6)


def test_a_matrix_that_is_not_positive_definite_is_noticed_in_any_draw():
    matrices = np.tile(np.eye(5), (32, 1, 1))
    matrices[27, 1, 1] = -1
    with pytest.raises(np.linalg.LinAlgError):
        stacks.inverse(stacks.of_complex(matrices, stacks.DOUBLE), 5)


def test_the_normal_draws_are_circular_gaussian_and_the_same_in_blocks_of_any_length():
    blocks = (normals.blocks(Draws(3, DrawStream.SCORING, 4000), step, 5, 7) for step in (4000, 48))
    whole, parts = (np.concatenate([stacks.to_complex(w.stack(stacks.DOUBLE)) for w in each]) for each in blocks)
    np.testing.assert_array_equal(whole, parts)
    for values in (whole.real, whole.imag, (whole.real + whole.imag) / np.sqrt(2)):
        assert stats.kstest(np.sqrt(2) * values.ravel(), "norm").pvalue > 0.01
    entries = np.hstack([whole.reshape(2000, -1).real, whole.reshape(2000, -1).imag])
    assert abs(np.corrcoef(entries.T) - np.eye(140)).max() < 5 / np.sqrt(2000)


@pytest.fixture
def precisions(monkeypatch):
    """Those in which samplers have finished."""
    used, moments = [], Sampler.moments
    monkeypatch.setattr(Sampler, "moments", lambda self, batches: used.append(self.real) or moments(self, batches))
    return used


def in_double(monkeypatch, *arguments, function=evaluate, **options):
    with monkeypatch.context() as patch:
        patch.setattr(Rounding, "is_small", lambda *_: False)
        return function(*arguments, **options)


def recorded_estimates(network, **options):
    """[bs][draw, user, N], as a user's precoder is given them."""
    seen = {}

    def record(own, estimates, bs):
        seen.setdefault(bs, []).append(estimates)
        return own

    evaluate(network, record, "uniform", **options)
    return {bs: np.concatenate(blocks) for bs, blocks in seen.items()}


@pytest.mark.parametrize(("snr_db", "tolerance"), [(-100, 1e-9), (10, 1e-9), (60, 1e-6)])
@pytest.mark.parametrize("precoder", PRECODERS)
@pytest.mark.parametrize("kind", KINDS)
def test_moments_follow_the_equations_on_the_same_draws(kind, precoder, snr_db, tolerance, monkeypatch):
    network, plain = irregular(kind, pilot=np.array([5, 2, 2, 9, 5, 9, 0]), antennas=11)
    options = {"snr_db": snr_db, "draws": 37, "normalization": "average"}
    found = in_double(monkeypatch, network, precoder, function=mcarzf.link_moments, **options)
    gain, coupling = literal.moments_given(recorded_estimates(network, **options), plain, precoder, 10 ** (snr_db / 10))
    np.testing.assert_allclose(found.gain, gain, rtol=tolerance)
    if kind == "shared":  # the pilots that the precoder does not use are integrated out, not drawn
        drawn = np.array([np.isin(plain.pilot, plain.pilot[plain.bs == bs]) for bs in plain.bs])
        drawn |= precoder == "mca_rzf"
        found, coupling = found.coupling[drawn], coupling[drawn]
    else:
        found = found.coupling
    np.testing.assert_allclose(found, coupling, rtol=tolerance, atol=1e-14 * gain.max())


@pytest.mark.parametrize("normalization", ["instantaneous", "average"])
@pytest.mark.parametrize("precoder", PRECODERS)
@pytest.mark.parametrize("kind", ["shared", "scattering"])
def test_single_precision_errs_by_less_than_a_hundredth_of_the_standard_error(
    kind, precoder, normalization, precisions, monkeypatch
):
    network, seen = Network(*hexagonal(kind, 3, 5, 15)), set()
    for snr_db in (-60, -20, 0, 10, 20, 30, 40, 50, 80):
        options = {"snr_db": snr_db, "draws": 200, "normalization": normalization}
        precisions.clear()
        chosen = evaluate(network, precoder, "uniform", **options)
        seen.update(precisions)
        double = in_double(monkeypatch, network, precoder, "uniform", **options)
        assert (abs(chosen.rate - double.rate) <= 0.01 * double.rate_standard_error).all()
    assert stacks.SINGLE in seen
    assert stacks.DOUBLE in seen or (kind, precoder) in (("shared", "mr"), ("shared", "zf"))  # they do not scale


def test_where_single_precision_would_be_wrong_it_is_not_used(precisions, monkeypatch):
    network = Network(*hexagonal("scattering", 3, 3, 15), pilot_groups=[0, 1, 2])
    right = evaluate(network, "mca_rzf", "uniform", snr_db=43, draws=200)
    assert precisions == 3 * [stacks.DOUBLE]
    monkeypatch.setattr(Rounding, "bound", lambda *_: 0)
    forced = evaluate(network, "mca_rzf", "uniform", snr_db=43, draws=200)
    assert (abs(forced.rate - right.rate) > 0.01 * right.rate_standard_error).any()


def test_a_standard_error_below_the_expected_one_has_the_base_station_sampled_again_in_double(precisions):
    """With one user who is almost i.i.d., next to nothing is left to chance once the length is integrated out."""
    result = evaluate(Network([[[1.0]]], np.diag([1, 1, 1, 1 + 1e-12])), "mr", "uniform", draws=50)
    assert precisions == [stacks.SINGLE, stacks.DOUBLE]
    assert result.rate_standard_error < 1e-13


def user_rzf(own):
    return np.linalg.solve(own @ herm(own) + np.eye(own.shape[1]) / 10, own)


@pytest.mark.parametrize("kind", KINDS)
def test_a_scheme_has_the_same_bits_whichever_others_it_is_computed_with(kind):
    common = {"snr_db": 25, "draws": 70, "coherence_block": 100}
    schemes = [Scheme(precoder, "uniform", bound="best", **common) for precoder in [*PRECODERS, user_rzf]]
    schemes += [Scheme(precoder, power, **common) for precoder in ("rzf", "mca_rzf") for power in ("maxmin", "fair")]
    schemes += [Scheme("rzf", normalization="average", **common), Scheme("rzf", uplink_snr_db=0, **common)]
    network = Network(*scene(kind))
    together, backwards = (evaluation.evaluate_together(network, schemes[::step])[::step] for step in (1, -1))
    for scheme, *others in zip(schemes, together, backwards, strict=True):
        (alone,) = evaluation.evaluate_together(network, [scheme])
        for other in others:
            assert all(alone[name].values.tobytes() == other[name].values.tobytes() for name in alone)


@pytest.mark.parametrize("kind", ["shared", "scattering"])
def test_what_is_kept_in_memory_changes_no_bit(kind, monkeypatch):
    network, options = Network(*scene(kind)), {"bound": "estimation", "coherence_block": 100, "draws": 100}
    kept = evaluate(network, "rzf", **options)
    for module in (normals, estimation, moment_sources):
        monkeypatch.setattr(module, "KEPT_BYTES", 0)
    monkeypatch.setattr("mcarzf.model.fast.engine.GROUP_BYTES", 0)
    assert evaluate(network, "rzf", **options).identical(kept)


@pytest.mark.parametrize("build", [Network, off_the_fast_path])
def test_power_that_a_precoder_sends_where_no_channel_goes_is_lost(build):
    gain, matrix = scene("shared")[0], np.diag([2.0, 2.0, 0, 0])

    def wasteful(own):
        return own + np.linalg.norm(own, axis=2, keepdims=True) * np.array([0, 0, 1, 0])

    half, whole = (mcarzf.link_moments(build(gain, matrix), beams, draws=20) for beams in (wasteful, lambda own: own))
    np.testing.assert_allclose(2 * half.gain, whole.gain, rtol=1e-5)
    np.testing.assert_allclose(2 * half.coupling, whole.coupling, rtol=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_a_precoder_is_given_the_error_covariances_at_the_antennas(kind):
    gain, correlation = scene(kind, cells=1, users=3)
    r = covariances(gain, correlation)[0, 0]

    def spy(own, error_covariance):
        np.testing.assert_allclose(error_covariance[0], literal.estimation(r, 10.0, np.arange(3))[2], atol=1e-12)
        return own

    assert evaluate(Network(gain, correlation), spy, draws=2).min_rate > 0
