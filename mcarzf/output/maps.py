"""The report's map of a drop. None of a user's code is run for it.

It is written as SVG, because Matplotlib would take as long to import as the rest of the report takes in all.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.output.charts import COLOURS
from mcarzf.store.reading import SweepStore

_SIDE, _MARGIN = 400, 50  # of the square frame, and of the room for its numbers, in SVG's units
_MOST_TICKS = 7
_GREY = "#999"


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


def map_svg(drawn: Map) -> str:
    """Each user has the colour of its base station, if that is known. Both axes have the same scale."""
    outlines = [np.column_stack([corners.real, corners.imag]) for corners in drawn.outlines]
    sites = np.empty((0, 2)) if drawn.bs_positions is None else drawn.bs_positions
    everything = _known(np.concatenate([drawn.positions, sites, *outlines]))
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
    shapes.append(dots(drawn.positions[~drawn.serving.any(axis=0)], _GREY))
    shapes += [dots(drawn.positions[served], colour) for served, colour in zip(drawn.serving, colours, strict=True)]
    shapes += [
        f'<path class="site" d="M{place}m0,-4l4,8h-8z" fill="{colour}" stroke="#000"/>'
        for site, colour in zip(sites, colours, strict=False)
        for place in places(site[None])
    ]
    size = _SIDE + 1.5 * _MARGIN
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{-_MARGIN} {-_MARGIN / 2} {size} {size}" '
        f'font-family="serif" font-size="14">{"".join([*_frame(corner, span), *shapes])}</svg>'
    )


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
