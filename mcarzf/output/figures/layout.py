"""The size of a figure, and the room for its panels and texts. All lengths are in inches."""

import math
import re
from typing import NamedTuple

import numpy as np
from matplotlib.cbook import is_math_text
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from mcarzf.output.figures.shapes import Chart
from mcarzf.study.figures.schema import INSIDE

COLUMN, PAGE = 3.5, 7.16  # of the IEEE's journals
_LEAST_PANEL = 2.3  # the width below which no panels are put side by side unasked
_ONLY_ROW, _ROW = 2.1, 1.7  # the heights of a panel with its heading
_AXIS = 0.45  # the room for an axis's numbers and label
_LINE, _HANDLE = 0.16, 0.56  # the height of a line of the legend, and the width of an entry without its text
_BESIDE = 0.3  # the share of the width that the texts of a legend on the right may take
_WORD = re.compile(r"(?:\\\$|\$.*?(?<!\\)\$|\S)+")  # a formula is never broken


class Layout(NamedTuple):
    """`entries` are the legend's texts, and `panel` the width and height that a panel's own texts may take."""

    size: tuple[float, float]
    rows: int
    columns: int
    panel: tuple[float, float]
    entries: list[str]
    legend_columns: int


def layout(chart: Chart) -> Layout:
    """Call it in the style of the figure, whose font it measures."""
    size, place = chart.figure.size or [], chart.legend
    columns = min(len(chart.panels), chart.figure.columns or _columns(len(chart.panels), *size[:1]))
    rows, width = math.ceil(len(chart.panels) / columns), size[0] if size else COLUMN if columns == 1 else PAGE

    room = _BESIDE * width if place == "right" else (width / columns - _AXIS if place in INSIDE else width) - _HANDLE
    entries = [] if place == "none" else [wrapped(c.label, room, chart.math) for c in chart.panels[0].curves]
    widths = [_HANDLE + width_of(entry, chart.math) for entry in entries]
    legend_columns, lines = 1, 0
    if entries and place in ("below", "above"):
        legend_columns = _legend_columns(widths, width)
        heights = np.array_split([entry.count("\n") + 1 for entry in entries], legend_columns)
        lines = int(max(map(sum, heights)))

    around = _AXIS + _LINE * lines + 0.2 * bool(chart.title)
    height = size[1] if len(size) == 2 else around + rows * (_ONLY_ROW if rows == 1 else _ROW)
    beside = _AXIS + max(widths, default=0) * (place == "right") + 1.5 * _AXIS * (chart.z is not None)
    panel = (width - beside) / columns, (height - around) / rows
    return Layout((width, height), rows, columns, panel, entries, legend_columns)


def _columns(panels: int, width: float | None = None) -> int:
    if width is None and panels <= 2:
        return 1
    fit = max(1, int((width or PAGE) / _LEAST_PANEL))
    return 2 if (panels, fit) == (4, 3) else fit


def _legend_columns(widths: list[float], room: float) -> int:
    """Those of the fewest rows that fit. Entries fill one column after another."""
    counts = (math.ceil(len(widths) / rows) for rows in range(1, len(widths) + 1))
    return next((count for count in counts if sum(map(max, np.array_split(widths, count))) <= room), 1)


def wrapped(text: str, room: float, maths: bool) -> str:
    if width_of(text, maths) <= room:
        return text
    lines: list[str] = []
    for word in _WORD.findall(text) if maths else text.split():
        if lines and width_of(f"{lines[-1]} {word}", maths) <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return "\n".join(lines)


def width_of(text: str, maths: bool) -> float:
    measure, font = text_to_path.get_text_width_height_descent, FontProperties()
    return max((measure(line, font, maths and is_math_text(line))[0] for line in text.splitlines()), default=0) / 72
