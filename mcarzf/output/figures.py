"""Drawing charts at the size of an IEEE column, as PDF with embedded fonts and as PNG."""

import contextlib
import io
import math
import textwrap
from collections.abc import Iterator
from typing import Any

import matplotlib
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator, StrMethodFormatter

from mcarzf.output.charts import COLOURS, Chart, Curve

_COLUMN_INCHES, _PAGE_INCHES = 3.5, 7.16
_MARKERS = "os^Dv<>Pph*X"
_DASHES = (":", "--", "-.", "-", (0, (5, 1, 1, 1, 1, 1)))
_STYLE = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # both come with Matplotlib, so every machine draws alike
    "font.size": 8,
    "axes.titlesize": 8,
    "figure.titlesize": 9,
    "figure.labelsize": 8,
    "text.parse_math": False,  # a label is text, dollars and all
    "pdf.fonttype": 42,
    "axes.grid": True,
    "axes.linewidth": 0.6,
    "grid.color": "0.88",
    "grid.linewidth": 0.4,
    "lines.linewidth": 1.0,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "legend.columnspacing": 1.2,
    "savefig.dpi": 300,
}


class _Styled(Figure):
    """A figure that keeps its style wherever it is saved or shown."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with _style():
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        return _save(self, "png", dpi=150)


def render(chart: Chart) -> dict[str, bytes]:
    """The files' contents by suffix. Equal charts give equal bytes."""
    figure = draw(chart)
    pdf = _save(figure, "pdf")
    with _style():
        figure.set_layout_engine(None)  # the PNG keeps the PDF's layout, which costs more than drawing does
    return {"pdf": pdf, "png": _save(figure, "png")}


def draw(chart: Chart) -> Figure:
    columns = 1 if len(chart.panels) <= 2 else 2 if len(chart.panels) == 4 else 3
    rows, width = math.ceil(len(chart.panels) / columns), _COLUMN_INCHES if columns == 1 else _PAGE_INCHES
    labels = [textwrap.fill(curve.label, 55) for curve in next(iter(chart.panels.values()))]
    legend_columns = max(1, min(len(labels), int(width * 19 / (max(map(len, labels)) + 10))))
    legend_lines = math.ceil(sum(label.count("\n") + 1 for label in labels) / legend_columns)
    height = 0.4 + rows * (2.1 if rows == 1 else 1.7) + 0.16 * legend_lines + 0.2 * bool(chart.title)
    with _canvas(width, height) as figure:
        grid = figure.subplots(rows, columns, sharey=True, squeeze=False)
        for number, (heading, curves) in enumerate(chart.panels.items()):
            axes = grid.flat[number]
            handles = [_draw(axes, curve, chart.kind) for curve in curves]
            _scale(axes, chart, curves)
            axes.set_title(textwrap.fill(heading, 45))
            if number + columns >= len(chart.panels):
                axes.set_xlabel(textwrap.fill(chart.xlabel, 45))
            if number % columns == 0:
                axes.set_ylabel(textwrap.fill(chart.ylabel, 36))
        for axes in grid.flat[len(chart.panels) :]:
            axes.remove()
        figure.legend(handles, labels, loc="outside lower center", ncols=legend_columns)
        if chart.title:
            figure.suptitle(textwrap.fill(chart.title, int(16 * width)))
        return figure


@contextlib.contextmanager
def _canvas(width: float, height: float) -> Iterator[Figure]:
    with _style():
        yield _Styled((width, height), layout="constrained")


def _style() -> Any:
    return matplotlib.style.context(["default", _STYLE])


def _save(figure: Figure, suffix: str, **options: Any) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=suffix, metadata={"CreationDate": None} if suffix == "pdf" else None, **options)
    return buffer.getvalue()


def _draw(axes: Axes, curve: Curve, kind: str) -> Any:
    colour, every = COLOURS[curve.style % len(COLOURS)], max(1, len(curve.x) // 12)
    marks = slice(10 + 4 * curve.style % 20, None, 20) if kind == "cdf" else every
    (line,) = axes.plot(
        curve.x,
        curve.y,
        color=colour,
        linestyle=_DASHES[curve.style % len(_DASHES)],
        marker=_MARKERS[curve.style % len(_MARKERS)],
        markerfacecolor="none",
        markevery=marks,
    )
    if np.isfinite(curve.half_width).any():
        axes.errorbar(
            curve.x,
            curve.y,
            curve.bars,
            fmt="none",
            ecolor=colour,
            elinewidth=0.6,
            capsize=1.5,
            capthick=0.6,
            errorevery=every,
        )
    for note, x, y in zip(curve.notes[::every], curve.x[::every], curve.y[::every], strict=False):
        axes.annotate(note, (x, y), xytext=(3, 3), textcoords="offset points", fontsize=7, color=colour)
    return line


def _scale(axes: Axes, chart: Chart, curves: list[Curve]) -> None:
    x = curves[0].x
    if chart.categories:
        axes.set_xticks(x, chart.categories)
    elif chart.log_x:
        axes.set_xscale("log")
        if chart.kind == "line" and len(x) <= 12:
            axes.set_xticks(x, [f"{value:g}" for value in x])
            axes.xaxis.set_minor_locator(NullLocator())
    elif x.dtype.kind == "i":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    if chart.log_y and any((curve.y > 0).any() for curve in curves):
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.yaxis.set_minor_formatter(StrMethodFormatter("{x:g}" if high < 10 * low else ""))
