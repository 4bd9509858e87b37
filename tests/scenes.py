"""Small networks for the tests."""

import json
from pathlib import Path
from types import SimpleNamespace

import literal
import numpy as np

import mcarzf
from mcarzf.model.channels.links import PerLink
from mcarzf.model.evaluate import evaluate_together
from mcarzf.model.scenario import correlation
from mcarzf.model.scenario.geometry import Lattice
from mcarzf.model.scheme import Scheme

PRECODERS = ["mr", "zf", "rzf", "s_mmse", "p_mmse", "mca_rzf"]
POWERS = ["uniform", "maxmin", "maxmin_sum", "maxmin_per_bs", "fair"]
NORMALIZATIONS = ["instantaneous", "average"]
KINDS = ["shared", "scattering", "unstructured"]

# Cells of four, none, one and two users, in no order. Users 0 and 3 share both their base station and their
# pilot, the pilots have one to three users, and their labels have gaps.
SERVING = np.array([0, 3, 0, 0, 2, 3, 0])
PILOT = np.array([5, 2, 2, 5, 5, 9, 0])
DISTINCT_IN_CELLS = np.array([5, 2, 2, 9, 5, 9, 0])

BOOK = json.loads((Path(__file__).parent / "data/cell_free.json").read_text())
NOISE_DBM = -174 + 10 * np.log10(20e6) + 7
UNITS = {"uplink_power_dbm": 20, "bs_power_dbm": 10 * np.log10(200), "coherence_block": 200}
UPLINK = {"link": "uplink", "power": "uniform", "uplink_power_dbm": 20, "coherence_block": 200}
# The base stations serve two, three, no and four users. Users 0 and 4 have the same ones, and user 2 only one.
CLUSTERS = np.array([[1, 0, 0, 0, 1], [1, 1, 0, 0, 1], [0, 0, 0, 0, 0], [0, 1, 1, 1, 0], [0, 1, 0, 1, 0]], bool)


def together(network, schemes, **common):
    """The variables of each of the named schemes, as arrays. As in a study, they share the work on the same draws."""
    found = evaluate_together(network, [Scheme(**common | keys) for keys in schemes.values()])
    arrays = ({name: variable.values for name, variable in values.items()} for values in found)
    return {name: SimpleNamespace(**values) for name, values in zip(schemes, arrays, strict=True)}


def correlations(kind, links, antennas, rng):
    """The kinds take the fast path, the real dense path and the complex dense path."""
    if kind == "shared":
        return correlation.ula(antennas)
    if kind == "scattering":
        return correlation.local_scattering(antennas, rng.uniform(-1, 1, links), 0.4, "gaussian")
    factors = rng.standard_normal((*links, antennas, 2 * antennas)).view(complex) / np.sqrt(2 * antennas)
    return factors @ factors.conj().swapaxes(-1, -2)


def scene(kind, cells=3, users=2, antennas=8, seed=0):
    """Gains [bs, cell, user] and correlations."""
    rng = np.random.default_rng(seed)
    gain = 10 ** rng.uniform(-1.5, -0.3, (cells, cells, users))
    gain[np.arange(cells), np.arange(cells)] = 10 ** rng.uniform(-0.2, 1, (cells, users))
    return gain, correlations(kind, gain.shape, antennas, rng)


def irregular(kind, pilot=PILOT, antennas=8, build=mcarzf.Network):
    """A network without any of the cellular form's regularity, and its plain twin."""
    rng = np.random.default_rng(0)
    gain = 10 ** rng.uniform(-1.5, -0.3, (4, len(SERVING)))
    gain[SERVING, np.arange(len(SERVING))] = 10 ** rng.uniform(-0.2, 1, len(SERVING))
    matrices = correlations(kind, gain.shape, antennas, rng)
    twin = literal.Plain(covariances(gain, matrices), SERVING, pilot)
    return build(gain, matrices, serving=SERVING, pilot=pilot), twin


def plain(gain, matrices, groups=None):
    """The cellular form for the literal versions."""
    cells, _, users = gain.shape
    r = covariances(gain, matrices)
    pilot = [users * group + user for group in groups or [0] * cells for user in range(users)]
    return literal.Plain(
        r.reshape(cells, cells * users, *r.shape[-2:]), np.arange(cells).repeat(users), np.array(pilot)
    )


def hexagonal(kind, cells, users, antennas, seed=0, spread_deg=20):
    """A drop in the geometry of Zarei et al., with their correlation or with local scattering."""
    lattice = Lattice("hexagonal", cells, np.sqrt(3), 0.2)
    positions = lattice.drop_users(np.arange(cells).repeat(users), np.random.SeedSequence(seed))
    paths = lattice.displacements(positions).reshape(cells, cells, users)
    if kind == "shared":
        return abs(paths) ** -3.7, correlation.ula(antennas)
    return abs(paths) ** -3.7, correlation.local_scattering(
        antennas, np.angle(paths), np.radians(spread_deg), "gaussian"
    )


def covariances(gain, matrices):
    return gain[..., None, None] * matrices


def off_the_fast_path(gain, matrix, **options):
    per_link = np.broadcast_to(matrix, (np.size(gain) // len(gain), *np.shape(matrix)))
    return mcarzf.Network(gain, PerLink(len(matrix), lambda bs: per_link), **options)


def book_network(**options):
    # The book's matrices are the conjugates of ours.
    direction = correlation.Direction(-np.array(BOOK["azimuth_rad"]), np.array(BOOK["elevation_rad"]))
    matrices = correlation.spatial_scattering(4, direction, correlation.Direction(*np.radians([15, 15])), "gaussian")
    options = {"serving": np.array(BOOK["serving"], bool), "pilot": BOOK["pilot"]} | options
    return mcarzf.Network(10 ** ((np.array(BOOK["gain_db"]) + NOISE_DBM) / 10), matrices, **options)


def small(kind, los=False, antennas=3, serving=CLUSTERS):
    rng = np.random.default_rng(0)
    gain = 10 ** rng.uniform(-1.5, -0.5, serving.shape) * (1 + 5 * serving)
    mean = los * np.sqrt(gain)[..., None] * literal.normal(rng, *gain.shape, antennas)
    return mcarzf.Network(
        gain, correlations(kind, gain.shape, antennas, rng), serving=serving, pilot=[0, 1, 0, 1, 2], mean=mean
    )


def book_scheme(link, name):
    kind, _, rest = name.partition("_")
    precoder, _, weights = rest.removeprefix("cell_").partition("_lsfd_")
    options = {"precoder": precoder.replace("p_rzf", "rzf")} | (UPLINK if link == "uplink" else UNITS)
    if weights:
        options["weights"] = {"opt": "optimal", "nopt": "partial", "none": "equal"}[weights]
    if kind == "centralized":
        options["cooperation"] = "central"
    return options | ({"bound": "ergodic"} if link == "uplink" and kind != "distributed" else {})
