"""A figure with `panels`, which joins other figures of the study."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from mcarzf.study.figures.schema import MAX_PANELS, Figure
from mcarzf.study.figures.view import View

KEYS = ("panels", "size", "columns", "legend", "title", "math")  # all others belong to its parts


class Picture(NamedTuple):
    """What one file shows: the figures that a `figure` with `panels` joins, or else that figure as its only part."""

    figure: Figure
    parts: list[Figure]

    @property
    def sweeps(self) -> list[str]:
        return list(dict.fromkeys(str(part.sweep) for part in self.parts))

    def saved(self) -> list[dict]:
        """The figure and then its parts, as `Study.picture_from` reads them."""
        return [figure.model_dump(mode="json", exclude_none=True) for figure in (self.figure, *self.parts)]


def panel_count(view: View) -> int:
    count = math.prod(len(view.choices[axis]) for axis in view.facets)
    return min(MAX_PANELS, count * len(view.schemes) if view.kind == "heatmap" else count)


def keys_of_parts(figure: Figure) -> Iterator[str]:
    """Those that it gives, but that only its parts can have. A saved study spells out the defaults."""
    return (name for name in figure.model_dump(exclude_defaults=True) if name not in KEYS)
