"""`signal`, `interference`, `coherent_interference` and `self_interference`."""

import numpy as np
import pytest
from scenes import irregular, small

from mcarzf import Network, evaluate, realizations

NAMES = ["signal", "interference", "coherent_interference", "self_interference"]


@pytest.mark.parametrize("link", ["downlink", "uplink"])
@pytest.mark.parametrize("keys", [{"draws": 3000}, {"draws": 3000, "engine": "reference"}, {"method": "asymptotic"}])
def test_mr_has_the_terms_of_the_textbooks_closed_form(keys, link):
    """Corollaries 4.5 and 4.7 of Massive MIMO Networks, for two cells of one user on one pilot."""
    gain, antennas = np.array([[1.0, 0.3], [0.2, 2.0]]), 32
    variance = gain**2 / (gain.sum(axis=1, keepdims=True) + 1)
    result = evaluate(
        Network(gain, np.eye(antennas), pilot=[0, 0]),
        "mr",
        "uniform",
        link=link,
        snr_db=0,
        normalization="average",
        **keys,
    )
    if link == "downlink":
        gain, variance = gain.T, variance.T
    coherent = antennas * variance[[0, 1], [1, 0]]
    expected = [antennas * variance.diagonal(), gain.sum(axis=1) + coherent, coherent, gain.diagonal()]
    np.testing.assert_allclose(result[NAMES].to_array(), expected, rtol=0.05 if "draws" in keys else 1e-9)


@pytest.mark.parametrize("link", ["downlink", "uplink"])
@pytest.mark.parametrize(
    ("network", "keys"),
    [
        (lambda: irregular("shared")[0], {"precoder": "rzf"}),
        (lambda: irregular("scattering")[0], {"precoder": "mr"}),
        (lambda: small("unstructured", los=True), {"precoder": "mr", "weights": "equal"}),
        (lambda: small("scattering"), {"precoder": "mr", "cooperation": "central"}),
    ],
)
def test_the_terms_are_those_of_the_draws_in_every_engine(network, keys, link):
    network, keys = network(), {"power": "uniform", "link": link, **keys}
    drawn, few = realizations(network, draws=150, **keys), evaluate(network, engine="reference", draws=150, **keys)
    means = np.einsum("dlkn,dlin->ki", drawn.channel.values.conj(), drawn.beam.values) / 150
    coherent = (network.pilot[:, None] == network.pilot) | (network.mean is not None)
    squares = 10 * abs(means if link == "downlink" else means.T) ** 2 * coherent
    np.testing.assert_allclose(few.signal, squares.diagonal())
    np.testing.assert_allclose(few.coherent_interference, squares.sum(axis=1) - squares.diagonal(), atol=1e-9)
    fast, reference = (evaluate(network, engine=engine, draws=3000, **keys) for engine in ("auto", "reference"))
    np.testing.assert_allclose(fast.sinr, fast.signal / (fast.interference + 1))
    assert (abs(fast.coherent_interference - reference.coherent_interference) < 0.06 * fast.interference).all()


@pytest.mark.parametrize("keys", [{}, {"equivalent": "letter"}])
def test_the_equivalents_predict_the_coherent_interference_of_many_antennas(keys):
    gain = np.array([[[1.0], [0.5]], [[0.4], [2.0]]])
    matrices = np.broadcast_to(np.eye(48), (2, 2, 1, 48, 48)) * np.linspace(
        1, np.reshape([1, 2, 3, 1], (2, 2, 1, 1)), 48, axis=-1
    )
    network, common = Network(gain, matrices), {"power": "uniform", "snr_db": -10}
    predicted = evaluate(network, method="asymptotic", **common, **keys)
    simulated = evaluate(network, normalization="average", **common)
    ratios = [each.coherent_interference / each.signal for each in (predicted, simulated)]
    np.testing.assert_allclose(*ratios, rtol=0.15)
