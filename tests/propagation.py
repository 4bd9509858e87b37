"""The papers' propagation models as keys, their scripts' numbers, and drops with given positions."""

import json
from pathlib import Path

import numpy as np

from mcarzf import drop
from mcarzf.model.scenario.geometry import Square

OUTSIDE = json.loads((Path(__file__).parent / "data/propagation.json").read_text())

THREE_SLOPES = {"pathloss": "multi_slope", "break_distance": 50, "inner_break_distance": 10}
THREE_SLOPES |= {"pathloss_exponent": 3.5, "reference_gain_db": -35.7151}
TWO_PARTS = {"shadowing_db": 8, "shadowing_model": "two_part", "shadowing_distance": 100}
TWO_LAWS = {"pathloss": "los_nlos", "sight_distance": 300, "reference_gain_db": -34.53, "pathloss_exponent": 3.8}
TWO_LAWS |= {"los_reference_gain_db": -30.18, "los_pathloss_exponent": 2.6}
RICIAN = {"rician_factor_db": 13, "rician_slope_db": 0.03}

CELLS = {"cells": 7, "users": 3, "site_distance": 300, "wrap_around": True, "antennas": 1}
AREA = {"layout": "random", "cells": 12, "total_users": 8, "area_side": 500, "wrap_around": True, "antennas": 1}


def complex_of(pairs):
    return np.array(pairs) @ [1, 1j]


def db(values):
    return 10 * np.log10(values)


def placed(monkeypatch, case, **keys):
    """A drop whose base stations and users stand where those of `case` do."""
    places = [complex_of(case[name]) for name in ("positions", "bs_positions")]
    size = {"total_users": len(places[0]), "cells": len(places[1]), "antennas": 1}
    monkeypatch.setattr(Square, "drop", lambda *_: places.pop())
    return drop(layout="random", **size | keys)


def los_share(network):
    """Of each link's power."""
    return (abs(network.mean) ** 2).mean(axis=-1) / network.gain


def separations(first, second):
    return np.linalg.norm(first.reshape(-1, 1, 2) - second.reshape(-1, 2), axis=-1)
