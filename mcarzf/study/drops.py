"""From a case's specification and a drop's index to its channel and scheme.

A drop depends only on the seed, its index and the geometry. So it is the same for every SNR, N and scheme.
"""

import json
from functools import lru_cache

import numpy as np

from mcarzf.model.arrays import Array, from_db
from mcarzf.model.channels import correlation
from mcarzf.model.channels.channel import Channel, nonzero_spectrum
from mcarzf.model.channels.geometry import Layout, add_shadowing
from mcarzf.model.channels.network import Network
from mcarzf.model.scheme import Scheme
from mcarzf.study.inputs import Inputs, Spec

_POSITIONS, _SHADOWING, _FADING = range(3)

# Stand-ins for the settings that a specification leaves out because they cannot affect its value.
_UNUSED: Spec = {
    "uplink_snr_db": None,
    "normalization": "average",
    "equivalent": "pilot_aware",
    "draws": 2,
    "seed": 0,
    "alpha": 1.0,
}


def build_scheme(spec: Spec, drop: int, inputs: Inputs) -> Scheme:
    settings = _UNUSED | spec
    if isinstance(settings["precoder"], dict):
        settings["precoder"] = inputs.precoder(settings["precoder"])
    settings["seed"] = int(_stream(settings["seed"], _FADING, drop).generate_state(1, np.uint64)[0])
    return Scheme.checked(**settings)


def build_channel(spec: Spec, drop: int, inputs: Inputs) -> Channel:
    if "layout" not in spec:
        return _from_files(spec, drop, inputs)
    layout, model, antennas = layout_of(spec), spec["correlation"], spec["antennas"]
    paths = layout.displacements(user_positions(spec, drop))
    gain_db = spec["reference_gain_db"] - 10 * spec["pathloss_exponent"] * np.log10(abs(paths))
    if spec["shadowing_db"]:
        seed = _stream(spec["seed"], _SHADOWING, drop)
        gain_db = add_shadowing(gain_db, spec["shadowing_db"], spec["own_cell_strongest"], seed)
    groups = layout.pilot_groups(spec["pilot_reuse"])
    if model["model"] != "local_scattering":
        matrix, spectrum = shared_correlation(model, antennas)
        return Channel(from_db(gain_db), antennas, lambda bs: matrix, spectrum, groups)

    def per_link(bs: int) -> Array:
        spread = np.radians(model["spread_deg"])
        return correlation.local_scattering(
            antennas, np.angle(paths[bs]), spread, model["spread_distribution"], model["antenna_spacing"]
        )

    return Channel(from_db(gain_db), antennas, per_link, None, groups)


def layout_of(spec: Spec) -> Layout:
    return Layout(
        *(spec[name] for name in ("layout", "cells", "site_distance", "min_distance", "wrap_around", "user_region"))
    )


def user_positions(spec: Spec, drop: int) -> Array:
    return layout_of(spec).drop_users(spec["users"], _stream(spec["seed"], _POSITIONS, drop))


def shared_correlation(model: Spec, antennas: int) -> tuple[Array, Array]:
    """The matrix and its non-zero eigenvalues."""
    return _shared_correlation(json.dumps(model), antennas)


@lru_cache(maxsize=64)
def _shared_correlation(model_json: str, antennas: int) -> tuple[Array, Array]:
    model = json.loads(model_json)
    if model["model"] == "ula":
        matrix = correlation.ula(antennas, model["antenna_spacing"], model["paths"])
    else:
        matrix = correlation.exponential(antennas, model.get("correlation_coefficient", 0.0))
    return matrix, nonzero_spectrum(matrix)


def _from_files(spec: Spec, drop: int, inputs: Inputs) -> Channel:
    gain = inputs.read(spec["gain"], drop) if spec["gain"] else np.ones((spec["cells"], spec["cells"], spec["users"]))
    if "file" in spec["correlation"]:
        matrices = inputs.read(spec["correlation"], drop)
    else:
        matrices = shared_correlation(spec["correlation"], spec["antennas"])[0]
    return Network(gain, matrices, pilot_groups=spec["pilot_groups"])._channel


def _stream(seed: int, purpose: int, drop: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed, spawn_key=(purpose, drop))
