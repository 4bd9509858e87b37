"""The report's map of a drop. None of a user's code is run for it.

It is written as SVG, because Matplotlib would take as long to import as the rest of the report takes in all.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.scenario.geometry import Lattice, Square
from mcarzf.output.figures.colours import COLOURS
from mcarzf.store.reading import SweepStore

_SIDE, _MARGIN = 400, 50  # of the square frame, and of the room for its numbers, in SVG's units
_MOST_TICKS = 7
_GREY = "#999"


class Map(NamedTuple):
    """Positions are [user, 2] and [bs, 2], `serving` is [bs, user], and `area` is a built-in layout's."""

    positions: Array
    bs_positions: Array | None
    serving: Array
    area: Lattice | Square | None


def first_map(store: SweepStore) -> Map | None:
    """Drop 0 of the first point and scheme that is not left out, if its positions are known."""
    point, scheme = next(case for case in store.cases() if not store.left_out(*case))
    scenario = store.case(point, scheme).scenario
    area = scenario.area

    def stored(name: str) -> Array:
        return np.asarray(store.group[name][*point, scheme, 0])  # type: ignore[index]

    if "position" in store and not np.isnan(stored("position")).all():
        serving, bs_positions = stored("serving"), stored("bs_position") if "bs_position" in store else None
        return Map(stored("position").reshape(-1, 2), bs_positions, serving.reshape(len(serving), -1), area)
    if area is None:
        return None
    supplied = scenario.supplied()
    if "pathloss" in supplied:  # the positions do not depend on it
        scenario = replace(scenario, pathloss="power_law")
    network = scenario.source.network(scenario, 0) if supplied else scenario.network(0)
    assert network.positions is not None
    by_unknown_gains = "pathloss" in supplied and scenario.total_users is not None
    known = not supplied or (scenario.association == "cell" and not by_unknown_gains)
    serving = network.serving if known else np.zeros_like(network.serving)
    return Map(network.positions.reshape(-1, 2), network.bs_positions, serving, area)


def map_svg(drawn: Map) -> str:
    """A user has the colour of its base station, or a line to each of several. Both axes have the same scale."""
    lattice = drawn.area if isinstance(drawn.area, Lattice) else None
    outlines = [_xy(site + lattice.corners()) for site in lattice.bs_positions()] if lattice else []
    bs_positions = np.empty((0, 2)) if drawn.bs_positions is None else drawn.bs_positions
    everything = _known(np.concatenate([drawn.positions, bs_positions, *outlines]))
    span = 1.1 * float(np.ptp(everything, axis=0).max()) or 1.0
    corner = (everything.min(axis=0) + everything.max(axis=0) - span) / 2

    def places(points: Array) -> list[str]:
        shares = (_known(points) - corner) / span
        return [f"{_SIDE * x:.1f},{_SIDE * (1 - y):.1f}" for x, y in shares]

    def dots(points: Array, colour: str) -> str:
        path = "".join(f"M{place}h0" for place in places(points))
        return f'<path class="users" d="{path}" stroke="{colour}" stroke-width="4" stroke-linecap="round"/>'

    colours = [COLOURS[bs % len(COLOURS)] for bs in range(len(drawn.serving))]
    shapes = [f'<polygon points="{" ".join(places(cell))}" fill="none" stroke="{_GREY}"/>' for cell in outlines]
    stations = drawn.serving.sum(axis=0)
    for colour, ends in zip(colours, _links(drawn), strict=False) if stations.max() > 1 else ():
        path = "".join(f"M{start}L{end}" for start, end in zip(*map(places, ends), strict=True))
        line = f'<path class="links" d="{path}" stroke="{colour}" stroke-width="0.5" opacity="0.5"/>'
        shapes.append(f'<svg width="{_SIDE}" height="{_SIDE}">{line}</svg>')  # which cuts them off at the frame
    shapes += [dots(drawn.positions[stations == 0], _GREY), dots(drawn.positions[stations > 1], "#000")]
    alone = drawn.serving & (stations == 1)
    shapes += [dots(drawn.positions[served], colour) for served, colour in zip(alone, colours, strict=True)]
    shapes += [
        f'<path class="bs" d="M{place}m0,-4l4,8h-8z" fill="{colour}" stroke="#000"/>'
        for site, colour in zip(bs_positions, colours, strict=False)
        for place in places(site[None])
    ]
    size = _SIDE + 1.5 * _MARGIN
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{-_MARGIN} {-_MARGIN / 2} {size} {size}" '
        f'font-family="serif" font-size="14">{"".join([*_frame(corner, span), *shapes])}</svg>'
    )


def _links(drawn: Map) -> Iterator[tuple[Array, Array]]:
    """The starts and ends of each base station's lines. One that wraps around is drawn from both its ends."""
    bs_positions = np.empty((0, 2)) if drawn.bs_positions is None else _known(drawn.bs_positions)
    for site, served in zip(bs_positions @ [1, 1j], drawn.serving, strict=False):
        users = _known(drawn.positions[served]) @ [1, 1j]
        paths = drawn.area.displacements(users, np.array([site]))[0] if drawn.area else users - site
        wraps = ~np.isclose(site + paths, users)
        starts = np.concatenate([users - paths, np.full(wraps.sum(), site)])
        yield _xy(starts), _xy(np.concatenate([users, site + paths[wraps]]))


def _xy(points: Array) -> Array:
    return np.column_stack([points.real, points.imag])


def _known(points: Array) -> Array:
    """A store pads a smaller network with NaN."""
    return points[np.isfinite(points).all(axis=1)]


def _frame(corner: Array, span: float) -> Iterator[str]:
    yield f'<rect width="{_SIDE}" height="{_SIDE}" fill="none" stroke="#000"/>'
    for share, value in _ticks(corner[0], span):
        x = round(_SIDE * share, 1)
        yield f'<path d="M{x},{_SIDE}v5" stroke="#000"/>'
        yield f'<text x="{x}" y="{_SIDE + 20}" text-anchor="middle">{value:.8g}</text>'
    for share, value in _ticks(corner[1], span):
        y = round(_SIDE * (1 - share), 1)
        yield f'<path d="M0,{y}h-5" stroke="#000"/>'
        yield f'<text x="-8" y="{y}" dy="5" text-anchor="end">{value:.8g}</text>'


def _ticks(low: float, span: float) -> Iterator[tuple[float, float]]:
    """Round values, each after its share of the way along the axis."""
    decade = 10.0 ** math.floor(math.log10(span / _MOST_TICKS))
    step = next(factor * decade for factor in (1, 2, 5, 10, 20) if factor * decade * _MOST_TICKS > span)
    for count in range(math.ceil(low / step), math.floor((low + span) / step) + 1):
        yield (count * step - low) / span, count * step
