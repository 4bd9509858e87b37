"""What the report's map of a drop shows. None of a user's code is run for it."""

from typing import NamedTuple

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.store.reading import SweepStore


class Map(NamedTuple):
    """Positions are [user, 2] and [bs, 2], `serving` is [bs, user], and `outlines` are the cells' corners."""

    positions: Array
    bs_positions: Array | None
    serving: Array
    outlines: list[Array]


def first_map(store: SweepStore) -> Map | None:
    """Drop 0 of the first point and scheme, if its positions are known."""
    point = (0,) * len(store.shape)
    scenario = store.case(point, 0).scenario
    lattice = scenario.lattice
    outlines = [site + lattice.corners() for site in lattice.sites()] if lattice else []

    def stored(name: str) -> Array:
        return np.asarray(store.group[name][*point, 0, 0])  # type: ignore[index]

    if "position" in store and not np.isnan(stored("position")).all():
        serving, sites = stored("serving"), stored("bs_position") if "bs_position" in store else None
        return Map(stored("position").reshape(-1, 2), sites, serving.reshape(len(serving), -1), outlines)
    if lattice is None:
        return None
    network = scenario.source.network(scenario, 0) if scenario.supplied() else scenario.network(0)
    assert network.positions is not None
    known = not scenario.supplied() or scenario.association == "cell"
    serving = network.serving if known else np.zeros_like(network.serving)
    return Map(network.positions.reshape(-1, 2), network.bs_positions, serving, outlines)
