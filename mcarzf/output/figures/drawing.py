"""Drawing a chart with Matplotlib, as PDF with embedded fonts and as PNG.

Every text that may hold the study's words is told whether to typeset maths. Only the numbers on the axes are not.
"""

import io
import re
import warnings
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mcarzf.model.arrays import Array
from mcarzf.output.figures import scales
from mcarzf.output.figures.layout import Layout, layout, wrapped
from mcarzf.output.figures.shapes import Chart, Curve
from mcarzf.study.figures.schema import INSIDE
from mcarzf.study.figures.styles import LINES, MARKERS

# Lengths on and off, in widths of the line.
DASHES = {
    "solid": (),
    "dashed": (3.7, 1.6),
    "dashdot": (6.4, 1.6, 1, 1.6),
    "dotted": (1, 1.65),
    "dashdotdot": (5, 1, 1, 1, 1, 1),
}
BAND_OPACITY, COLOUR_MAP = 0.2, "viridis"
ON_BARS = "#666666"  # the colour of their error bars, which shows on black too
_DPI = 300
_GROUP = 0.8  # the share of a category's width that its bars fill
_PLACES = {"below": "outside lower center", "above": "outside upper center", "right": "outside right center"}
_STYLE = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # both come with Matplotlib, so every machine draws alike
    "mathtext.fontset": "stix",
    "font.size": 8,
    "axes.titlesize": 8,
    "figure.titlesize": 9,
    "legend.title_fontsize": 9,
    "pdf.fonttype": 42,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,  # each number stands for itself
    "axes.formatter.limits": (-99, 99),
    "grid.color": "0.88",
    "grid.linewidth": 0.4,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "legend.edgecolor": "none",
    "legend.handlelength": 3,
    "legend.columnspacing": 1.2,
    "savefig.dpi": _DPI,
}


class Rendered(NamedTuple):
    """`files` are the contents by suffix. Equal charts give equal bytes."""

    files: dict[str, bytes]
    warnings: list[str]


class _Styled(Figure):
    """A figure that keeps its style wherever it is saved or shown."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with style():
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        return _save(self, "png", dpi=150)


def style() -> Any:
    return matplotlib.style.context(["default", _STYLE])


def render(chart: Chart) -> Rendered:
    with warnings.catch_warnings(record=True) as caught, style():
        warnings.simplefilter("always")
        figure, pdf, fits = laid_out(chart)
        png = _save(figure, "png")
    complaints, found = " ".join(str(item.message) for item in caught), list(chart.warnings)
    if not fits or "constrained_layout not applied" in complaints:
        found.append("its texts do not fit: give it a larger `size`, shorter `labels` or another `legend`")
    if missing := dict.fromkeys(re.findall(r"Glyph (\d+) ", complaints)):
        found.append(f"its fonts lack {' '.join(chr(int(code)) for code in missing)}: give it other `labels`")
    return Rendered({"pdf": pdf, "png": png}, found)


def laid_out(chart: Chart) -> tuple[Figure, bytes, bool]:
    """The figure with every part fixed where its PDF has it, that PDF, and whether all fits. Call it in `style`."""
    figure = draw(chart)
    pdf = _save(figure, "pdf")
    figure.set_dpi(_DPI)  # so that texts are measured finely
    fits = _fits(figure)
    if not fits:  # an axis that the layout has widened may have gained a number at its end
        pdf, fits = _save(figure, "pdf"), _fits(figure)
    figure.set_layout_engine(None)
    return figure, pdf, fits


def draw(chart: Chart) -> Figure:
    """Its first axes are the panels, in order."""
    with style():
        plan = layout(chart)
        figure = _Styled(plan.size, layout="constrained")
        grid = figure.subplots(plan.rows, plan.columns, sharex=True, sharey=True, squeeze=False)
        panels = list(grid.flat[: len(chart.panels)])
        for spare in grid.flat[len(chart.panels) :]:
            spare.remove()
        panels[0].set(xscale="log" if chart.x.log else "linear", yscale="log" if chart.y.log else "linear")
        handles = _heat_maps(figure, panels, chart, plan) if chart.z else _curves(panels, chart)
        _frame(panels, chart, plan)
        _legend_and_title(figure, handles, chart, plan)
        for axes in figure.axes:  # maths stays on where it does no harm, for a user who edits these
            for text in (axes.title, axes.xaxis.label, axes.yaxis.label):
                text.set_parse_math(chart.math or "$" not in text.get_text())
        return figure


def bar_places(count: int) -> tuple[float, Array]:
    """The width of each of so many bars, and their distances from the middle of their category."""
    width = _GROUP / count
    return width, width * (np.arange(count) - (count - 1) / 2)


def _curves(panels: list[Axes], chart: Chart) -> list[Any]:
    """Returns the legend's handles."""
    for axes, panel in zip(panels, chart.panels, strict=True):
        handles, (width, shifts) = [], bar_places(len(panel.curves))
        for curve, shift in zip(panel.curves, shifts * (chart.kind == "bar"), strict=True):
            x, y = _on_scale(curve.x + shift, chart.x.log), _on_scale(curve.y, chart.y.log)
            if chart.kind == "bar":
                handles.append(axes.bar(x, y, width, color=curve.look.color, ec="black", lw=0.4, label=curve.label))
            else:
                handles.append(_line(axes, x, y, curve, chart.math))
            if chart.errors_of(curve) != "none":
                _intervals(axes, x, y, curve, chart)
        if any(curve.notes for curve in panel.curves):
            axes.margins(0.1)  # room for those of the outermost points
    return handles


def _on_scale(values: Array, log: bool) -> Array:
    return np.where(values > 0, values, np.nan) if log else values


def _line(axes: Axes, x: Array, y: Array, curve: Curve, maths: bool) -> Any:
    look, marks = curve.look, slice(curve.first_mark, None, curve.mark_step)
    (line,) = axes.plot(
        x,
        y,
        color=look.color,
        linestyle=(0, DASHES[look.line]) if look.line == "dashdotdot" else LINES.get(look.line, "none"),
        linewidth=look.width,
        marker=MARKERS.get(look.marker, "none"),
        markerfacecolor="none",
        markevery=marks,
        label=curve.label,
    )
    for note, place in zip(curve.notes[marks], zip(x[marks], y[marks], strict=True), strict=False):
        axes.annotate(note, place, (3, 3), textcoords="offset points", size=7, color=look.color, parse_math=maths)
    return line


def _intervals(axes: Axes, x: Array, y: Array, curve: Curve, chart: Chart) -> None:
    (down, up), colour = curve.bars, curve.look.color
    if chart.errors_of(curve) == "band":
        axes.fill_between(x, y - down, y + up, color=colour, alpha=BAND_OPACITY, linewidth=0)
        return
    colour, step = (ON_BARS, 1) if chart.kind == "bar" else (colour, curve.mark_step)
    axes.errorbar(
        x,
        y,
        (down, up),
        curve.x_bars,
        fmt="none",
        ecolor=colour,
        elinewidth=0.6,
        capsize=1.5,
        capthick=0.6,
        errorevery=step,
    )


def _heat_maps(figure: Figure, panels: list[Axes], chart: Chart, plan: Layout) -> list[Any]:
    """All panels share one scale of colours, and there is no legend."""
    assert chart.z
    cells = [panel.cells for panel in chart.panels if panel.cells]
    values = _on_scale(np.array([each.values for each in cells]), chart.z.log)
    known = values[np.isfinite(values)]
    low, high = scales.limits(chart.z, *((known.min(), known.max()) if known.size else (0, 1)))
    norm = (LogNorm if chart.z.log else Normalize)(low, high)
    x, y = scales.edges(cells[0].x, chart.x.log), scales.edges(cells[0].y, chart.y.log)
    for axes, grid in zip(panels, values, strict=True):
        axes.grid(False)
        mesh = axes.pcolormesh(x, y, grid, norm=norm, cmap=COLOUR_MAP, edgecolors="face", linewidth=0.1)
    beyond = [["neither", "max"], ["min", "both"]][bool((known < low).any())][bool((known > high).any())]
    bar = figure.colorbar(mesh, ax=panels, extend=beyond, aspect=18 * plan.rows, pad=0.03)
    bar.set_label(wrapped(chart.z.label, plan.panel[1] * plan.rows, chart.math))
    scales.set_ticks(bar.ax.yaxis, chart.z, plan.panel[1] * plan.rows, chart.math)
    return []


def _frame(panels: list[Axes], chart: Chart, plan: Layout) -> None:
    (width, height), maths, first = plan.panel, chart.math, panels[0]
    x_range = (-0.5, len(chart.x.ticks) - 0.5) if chart.x.categories else first.get_xlim()
    first.set(xlim=scales.limits(chart.x, *x_range), ylim=scales.limits(chart.y, *first.get_ylim()))
    for number, (axes, panel) in enumerate(zip(panels, chart.panels, strict=True)):
        axes.set_title(wrapped(panel.heading, width, maths))
        if number + plan.columns >= len(panels):
            axes.tick_params(labelbottom=True)
            axes.set_xlabel(wrapped(chart.x.label, width, maths))
        if number % plan.columns == 0:
            axes.set_ylabel(wrapped(chart.y.label, height, maths))
        if chart.kind == "bar":
            axes.grid(False, axis="x")
        if not chart.x.log and panel.curves and panel.curves[0].x.dtype.kind == "i":
            axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
        scales.set_ticks(axes.xaxis, chart.x, width, maths)
        scales.set_ticks(axes.yaxis, chart.y, height, maths)


def _legend_and_title(figure: Figure, handles: list[Any], chart: Chart, plan: Layout) -> None:
    place, title = chart.legend, wrapped(chart.title, 0.85 * plan.size[0], chart.math)
    if plan.entries:
        # Matplotlib would drop an entry that starts with "_", so the texts are set afterwards.
        owner, blanks = figure.axes[0] if place in INSIDE else figure, [" "] * len(handles)
        where: Any = place.replace("_", " ") if place in INSIDE else _PLACES[place]
        legend = owner.legend(handles, blanks, loc=where, ncols=plan.legend_columns, frameon=place in INSIDE)
        for text, entry in zip(legend.get_texts(), plan.entries, strict=True):
            text.set(text=entry, parse_math=chart.math)
        if place == "above" and title:  # the layout would give both the same room
            legend.set_title(title)
            legend.get_title().set_parse_math(chart.math)
            return
    if title:
        figure.suptitle(title, parse_math=chart.math)


def _fits(figure: Figure) -> bool:
    page = figure.bbox.padded(figure.dpi / 72)  # by a point
    parts = [part.get_tightbbox() for part in (*figure.axes, *figure.legends, *figure.texts)]
    return all(page.contains(*box.min) and page.contains(*box.max) for box in parts if box)


def _save(figure: Figure, suffix: str, **options: Any) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=suffix, metadata={"CreationDate": None} if suffix == "pdf" else None, **options)
    return buffer.getvalue()
