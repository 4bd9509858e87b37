"""A chart as one pgfplots picture, with a table for each panel.

Its sizes, limits, ticks and line breaks are read from the Matplotlib figure, so that the two cannot differ.
"""

import itertools
import math
import warnings
from collections.abc import Iterator
from typing import Any
from urllib.parse import quote

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from mcarzf.output.figures import drawing
from mcarzf.output.figures.layout import layout
from mcarzf.output.figures.pgf_plots import Plots, colour, number
from mcarzf.output.figures.shapes import Axis, Chart
from mcarzf.output.figures.tex import tex
from mcarzf.study.figures.schema import INSIDE

_SHADES = 64
_COMMON = r"""\pgfplotsset{compat=1.16, every axis/.append style={
  scale only axis, anchor=south west, line width=0.6pt, tick align=outside, tick pos=left, major tick length=3.5pt,
  minor tick length=2pt, tick style={black, line width=0.6pt}, grid style={black!12, line width=0.4pt},
  scaled ticks=false, unbounded coords=jump, ticklabel style={align=center, inner sep=2pt},
  label style={align=center, inner sep=2pt}, title style={align=center, yshift=-4pt}, legend cell align=left,
  legend image code/.code={\draw[mark repeat=2, mark phase=2, ##1] plot coordinates {(0pt,0pt) (12pt,0pt) (24pt,0pt)};},
  legend style={column sep=2pt, /tikz/every even column/.append style={column sep=6pt}}}}"""


def pgfplots_files(chart: Chart, name: str) -> dict[str, str]:
    """Their contents by name, the picture last."""
    stem = quote(name, safe="").replace("~", "%7E").replace(".", "%2E").replace("%", "+")  # safe inside TeX
    with drawing.style(), warnings.catch_warnings(action="ignore"):  # the run has given them, in better words
        figure, *_ = drawing.laid_out(chart)
        figure.draw_without_rendering()
        picture, tables = _Picture(chart, figure), {}
        lines = picture.opening()
        for count, (axes, panel) in enumerate(zip(figure.axes, chart.panels, strict=False), 1):
            table = f"{stem}.dat" if len(chart.panels) == 1 else f"{stem}.{count}.dat"
            plots = Plots(chart, panel, axes, table)
            tables[table] = plots.table()
            options = [*picture.frame(axes, chart.x, chart.y), *plots.options(), *picture.legend(axes)]
            lines += _axis(options, [*plots.commands(), *picture.entries(axes)])
        lines += [*picture.colour_bar(), r"\end{tikzpicture}%"]
    return tables | {f"{stem}.tex": "\n".join(lines) + "\n"}


def _axis(options: list[str], commands: list[str]) -> list[str]:
    return [r"\begin{axis}[", *(f"  {option}," for option in options), "]", *commands, r"\end{axis}"]


class _Picture:
    """Its coordinates are inches from the figure's lower left corner."""

    def __init__(self, chart: Chart, figure: Figure) -> None:
        self._chart, self._figure = chart, figure
        self._legend = figure.legends[0] if figure.legends else figure.axes[0].get_legend()

    def opening(self) -> list[str]:
        width, height = self._figure.get_size_inches()
        lines = [r"% Needs \usepackage{pgfplots}" + r" and \usepackage{amsmath,amssymb}" * self._chart.math]
        lines += [r"\begin{tikzpicture}[font=\fontsize{8}{9.5}\selectfont]", _COMMON]
        lines += [rf"\path[use as bounding box] (0,0) rectangle ({width:.4g}in,{height:.4g}in);"]
        titles = [*self._figure.texts, *([self._legend.get_title()] if self._legend else [])]
        for title in (title for title in titles if title.get_text()):
            box = self._inches(title)
            place = f"({(box.x0 + box.x1) / 2:.3f}in,{(box.y0 + box.y1) / 2:.3f}in)"
            lines.append(rf"\node[align=center, font=\fontsize{{9}}{{11}}\selectfont] at {place} {self._text(title)};")
        return lines

    def frame(self, axes: Axes, x: Axis | None, y: Axis) -> Iterator[str]:
        box = self._inches(axes.patch)
        yield f"at={{({box.x0:.3f}in,{box.y0:.3f}in)}}, width={box.width:.3f}in, height={box.height:.3f}in"
        if axes.get_title():
            yield f"title={self._text(axes.title)}"
        yield from self._scale("x", axes.xaxis, x) if x else [r"xmin=0, xmax=1, xtick=\empty"]
        yield from self._scale("y", axes.yaxis, y)

    def legend(self, axes: Axes) -> Iterator[str]:
        """That of the first panel, anchored at the side where a wider font does least harm."""
        if self._legend is None or axes is not self._figure.axes[0]:
            return
        plan, place = layout(self._chart), self._chart.legend
        x0, y0, x1, y1 = self._legend.get_window_extent().transformed(axes.transAxes.inverted()).extents
        on_the_right, at_the_bottom = (x0 + x1 > 1, y0 + y1 < 1) if place in INSIDE else (False, place == "above")
        side, x = (" east", x1) if on_the_right else (" west", x0)
        if place not in (*INSIDE, "right"):
            side, x = "", (x0 + x1) / 2
        end, y = ("south", y0) if at_the_bottom else ("north", y1)
        fill = "fill=white, fill opacity=0.8, text opacity=1" if place in INSIDE else "fill=none"
        yield f"legend style={{at={{({x:.3f},{y:.3f})}}, anchor={end}{side}, draw=none, {fill}, cells={{align=left}}}}"
        rows = math.ceil(len(plan.entries) / plan.legend_columns)
        yield f"transpose legend, legend columns={rows}" if rows > 1 else "legend columns=-1"

    def entries(self, axes: Axes) -> list[str]:
        texts = self._legend.get_texts() if self._legend and axes is self._figure.axes[0] else []
        return [rf"\addlegendentry{{{self._text(text)}}}" for text in texts]

    def colour_bar(self) -> list[str]:
        """A narrow axis of its own, with a tip where values lie beyond it."""
        if self._chart.z is None:
            return []
        shades, bar = matplotlib.colormaps[drawing.COLOUR_MAP], self._figure.axes[-1]
        options = [*self.frame(bar, None, self._chart.z), "ytick pos=right, axis on top, clip=false"]

        def filled(shade: float, *corners: tuple[float, float]) -> str:
            path = " -- ".join(f"(rel axis cs:{x:g},{y:.4g})" for x, y in corners)
            return rf"\filldraw[color={colour(to_hex(shades(shade)))}, line width=0.1pt] {path} -- cycle;"

        steps = np.linspace(0, 1, _SHADES + 1)
        commands = [filled((a + b) / 2, (0, a), (1, a), (1, b), (0, b)) for a, b in itertools.pairwise(steps)]
        beyond = self._figure.axes[len(self._chart.panels) - 1].collections[0].colorbar.extend  # type: ignore[union-attr]
        commands += [filled(0.0, (0, 0), (1, 0), (0.5, -0.05))] * (beyond in ("min", "both"))
        commands += [filled(1.0, (0, 1), (1, 1), (0.5, 1.05))] * (beyond in ("max", "both"))
        return _axis(options, commands)

    def _scale(self, which: str, drawn: Any, axis: Axis) -> Iterator[str]:
        low, high = drawn.get_view_interval()
        yield f"{which}mode={'log' if axis.log else 'normal'}, {which}min={number(low)}, {which}max={number(high)}"
        if drawn.get_label_text():
            yield f"{which}label={self._text(drawn.label)}"
        slack = 1e-9 * (low if axis.log else high - low)
        places = drawn.get_majorticklocs()
        texts = dict(zip(places, drawn.get_major_formatter().format_ticks(places), strict=True))
        shown = [place for place in places if low - slack <= place <= high + slack]
        labels, maths = drawn.get_majorticklabels(), self._chart.math or not axis.ticks
        yield f"{which}tick={{{','.join(map(number, shown))}}}" if shown else rf"{which}tick=\empty"
        written = [f"{{{tex(texts[place], maths)}}}" for place in shown if labels]
        yield f"{which}ticklabels={{{','.join(written)}}}"
        if labels and labels[0].get_rotation():
            yield f"{which}ticklabel style={{rotate={labels[0].get_rotation():g}, anchor=north east}}"
        if minor := [place for place in drawn.get_minorticklocs() if low <= place <= high]:
            yield f"minor {which}tick={{{','.join(map(number, minor))}}}"
        if any(line.get_visible() for line in drawn.get_gridlines()):
            yield f"{which}majorgrids"

    def _text(self, text: Any) -> str:
        return f"{{{tex(text.get_text(), self._chart.math)}}}"

    def _inches(self, artist: Any) -> Any:
        return artist.get_window_extent().transformed(self._figure.dpi_scale_trans.inverted())
