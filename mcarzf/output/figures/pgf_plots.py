"""The contents of one panel in pgfplots: its table, and the commands that plot it."""

import itertools
from collections.abc import Iterator

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex

from mcarzf.model.arrays import Array
from mcarzf.output.figures import drawing, scales
from mcarzf.output.figures.dodging import bar_positions
from mcarzf.output.figures.shapes import NOTE_SIZE, Chart, Curve, Look, Panel
from mcarzf.output.figures.tex import tex

# Each marker's name in TikZ, with its rotation and its radius in points.
_MARKS = {
    "circle": ("o", 0, 2),
    "square": ("square", 0, 2),
    "triangle": ("triangle", 0, 2.5),
    "diamond": ("square", 45, 2),
    "triangle_down": ("triangle", 180, 2.5),
    "triangle_left": ("triangle", 90, 2.5),
    "triangle_right": ("triangle", 270, 2.5),
    "plus": ("+", 0, 2),
    "pentagon": ("pentagon", 0, 2),
    "thin_diamond": ("diamond", 0, 2.8),
    "star": ("star", 0, 2),
    "cross": ("x", 0, 2.8),
}
_REACH = 60  # inches beyond the frame at which lines are cut short: TeX fails on lengths of about 200


def number(value: float) -> str:
    return f"{value:.8g}"


def colour(code: str) -> str:
    red, green, blue = bytes.fromhex(code[1:])
    return f"{{rgb,255:red,{red};green,{green};blue,{blue}}}"


class Plots:
    """`axes` is the panel as Matplotlib has drawn it, and `file` the name of its table."""

    def __init__(self, chart: Chart, panel: Panel, axes: Axes, file: str) -> None:
        self._chart, self._panel, self._axes, self._file = chart, panel, axes, file
        self._columns = self._of_cells() if panel.cells else self._of_curves()

    def table(self) -> str:
        rows = itertools.zip_longest(*self._columns.values(), fillvalue=np.nan)  # distributions differ in length
        return "\n".join([" ".join(self._columns), *(" ".join(map(number, row)) for row in rows)]) + "\n"

    def options(self) -> Iterator[str]:
        if self._panel.cells:
            shades = matplotlib.colormaps[drawing.COLOUR_MAP](np.linspace(0, 1, 17))
            stops = " ".join(f"rgb255=({','.join(map(str, bytes.fromhex(to_hex(shade)[1:])))})" for shade in shades)
            yield f"colormap={{shades}}{{{stops}}}, point meta min=0, point meta max=1, axis on top"
        if self._chart.kind == "bar" and self._chart.y.log:
            yield "log origin=infty"

    def commands(self) -> Iterator[str]:
        if self._panel.cells and len(self._columns["x"]):
            options = "patch, patch type=rectangle, shader=flat, line width=0.1pt, point meta=explicit"
            yield rf"\addplot[{options}] table[x={self._name('x')}, y={self._name('y')}, meta=shade] {{{self._file}}};"
        for count, curve in enumerate(self._panel.curves, 1):
            source = f"x={self._name(f'x{count}')}, y={self._name(f'y{count}')}"
            style = self._bar(count, curve.look) if self._chart.kind == "bar" else _line(curve)
            if np.isfinite(self._drawn(f"x{count}") + self._drawn(f"y{count}")).any():
                yield rf"\addplot[forget plot, {style}] table[{source}] {{{self._file}}};"
            if self._chart.errors_of(curve) != "none":
                yield from self._intervals(count, curve, source)
            yield from self._notes(curve)

    def _of_curves(self) -> dict[str, Array]:
        """Where TeX cannot draw a column as it is, another with the prefix `cut` holds what is drawn."""
        columns: dict[str, Array] = {}
        numbered = list(enumerate(self._panel.curves, 1))
        for n, curve in numbered:
            columns |= {f"x{n}": curve.x, f"y{n}": curve.y, f"error{n}": curve.half_width}
        for n, curve in numbered:
            columns |= dict(zip((f"minus{n}", f"plus{n}"), curve.bars, strict=True))
        for n, curve in numbered:
            if curve.x_bars is not None:
                columns |= dict(zip((f"left{n}", f"right{n}"), curve.x_bars, strict=True))
            for name, values in self._drawable(curve).items():
                if not np.allclose(values, columns[f"{name}{n}"], rtol=1e-6, atol=0, equal_nan=True):
                    columns[f"cut{name}{n}"] = values
        for (n, curve), x in zip(numbered, bar_positions(self._chart, self._panel), strict=True):
            if not np.array_equal(x, curve.x, equal_nan=True):
                columns[f"barx{n}"] = self._within_reach(0, x, np.nan)
        return columns

    def _drawable(self, curve: Curve) -> dict[str, Array]:
        found = {"x": self._within_reach(0, curve.x, np.nan), "y": self._within_reach(1, curve.y, np.nan)}
        if self._chart.kind == "bar":  # pgfplots would draw one that is out of sight as a sliver on the frame
            found["y"] = np.where(self._chart.y.shows(curve.y, as_bars=True), found["y"], np.nan)
        found["minus"] = found["y"] - self._within_reach(1, curve.y - curve.bars[0], 0)
        found["plus"] = self._within_reach(1, curve.y + curve.bars[1], 0) - found["y"]
        if curve.x_bars is not None:
            found["left"] = found["x"] - self._within_reach(0, curve.x - curve.x_bars[0], 0)
            found["right"] = self._within_reach(0, curve.x + curve.x_bars[1], 0) - found["x"]
        return found

    def _of_cells(self) -> dict[str, Array]:
        """The four corners of each cell, with its value and its place on the scale of colours."""
        assert self._panel.cells and self._chart.z
        cells, norm = self._panel.cells, self._axes.collections[0].norm
        x, y = scales.edges(cells.x, self._chart.x.log), scales.edges(cells.y, self._chart.y.log)
        rows, columns = np.nonzero(cells.values > (0 if self._chart.z.log else -np.inf))
        x, y = x.take(np.add.outer(columns, [0, 1, 1, 0])).ravel(), y.take(np.add.outer(rows, [0, 0, 1, 1])).ravel()
        values = np.repeat(cells.values[rows, columns], 4)
        found = {"x": x, "y": y, "z": values, "shade": np.clip(norm(values), 0, 1) if len(values) else values}
        cut = {"x": self._within_reach(0, x, 0), "y": self._within_reach(1, y, 0)}
        return found | {f"cut{name}": v for name, v in cut.items() if not np.array_equal(v, found[name])}

    def _within_reach(self, axis: int, values: Array, off_log: float) -> Array:
        """`off_log` is what stands for a value that a logarithmic axis cannot show: NaN, or 0 for far below."""
        log, ends = (self._chart.x, self._chart.y)[axis].log, np.array(self._axes.viewLim)[:, axis]
        places, frames = np.log10(ends) if log else ends, _REACH * self._axes.figure.dpi / self._axes.bbox.size[axis]
        reach = places + np.array([-1, 1]) * (places[1] - places[0]) * frames
        if log:
            return np.clip(np.where(values <= 0, off_log, values), *10 ** np.clip(reach, -300, 300))
        return np.clip(values, *reach)

    def _name(self, column: str) -> str:
        return f"cut{column}" if f"cut{column}" in self._columns else column

    def _drawn(self, column: str) -> Array:
        return self._columns[self._name(column)]

    def _bar(self, count: int, look: Look) -> str:
        width, shifts = drawing.bar_places(len(self._panel.curves))
        place = f"bar width={width:.4g}, bar shift={shifts[count - 1]:.4f}"
        return f"ybar, {place}, {_filled(look)}"

    def _intervals(self, count: int, curve: Curve, source: str) -> Iterator[str]:
        x, y, down, up = (self._drawn(f"{name}{count}") for name in ("x", "y", "minus", "plus"))
        known, shade = np.isfinite(x + y + down + up), colour(curve.look.color)
        if self._chart.errors_of(curve) == "band":
            for shown, run in itertools.groupby(range(len(x)), known.__getitem__):
                at = list(run)
                outline = zip([*x[at], *x[at][::-1]], [*(y - down)[at], *(y + up)[at][::-1]], strict=True)
                points = " ".join(f"({number(a)},{number(b)})" for a, b in outline)
                style = f"forget plot, draw=none, fill={shade}, fill opacity={drawing.BAND_OPACITY}"
                yield from [rf"\addplot[{style}] coordinates {{{points}}} -- cycle;"] * bool(shown)
            return
        step = curve.mark_step
        if f"barx{count}" in self._columns:
            source = f"x=barx{count}, y={self._name(f'y{count}')}"
        if self._chart.kind == "bar":
            shift = drawing.bar_places(len(self._panel.curves))[1][count - 1]
            source = source.replace(f"x=x{count}", rf"x expr=\thisrow{{x{count}}}{shift:+.4f}")
            shade, step = colour(drawing.ON_BARS), 1
        style = f"forget plot, draw=none, no markers, each nth point={step}, error bars/.cd, y dir=both, y explicit"
        style += f", error bar style={{color={shade}}}, error mark options={{rotate=90, mark size={drawing.CAP}pt}}"
        errors = f"y error minus={self._name(f'minus{count}')}, y error plus={self._name(f'plus{count}')}"
        if curve.x_bars is not None:
            style += ", x dir=both, x explicit"
            errors += f", x error minus={self._name(f'left{count}')}, x error plus={self._name(f'right{count}')}"
        yield rf"\addplot[{style}] table[{source}, {errors}] {{{self._file}}};"

    def _notes(self, curve: Curve) -> Iterator[str]:
        style = rf"inner sep=0pt, font=\fontsize{{{NOTE_SIZE}}}{{8}}\selectfont, text={colour(curve.look.color)}"
        for text, x, y, (right, up) in curve.placed:
            place = f"xshift={right:.1f}pt, yshift={up:.1f}pt] at (axis cs:{number(x)},{number(y)})"
            yield rf"\node[{style}, {place} {{{tex(text, self._chart.math)}}};"


def legend_image(chart: Chart, curve: Curve) -> str:
    """A legend is made of these, and not of the plots, since it may stand for the curves of other panels too."""
    style = f"area legend, {_filled(curve.look)}" if chart.kind == "bar" else _line(curve)
    return rf"\addlegendimage{{{style}}}"


def _filled(look: Look) -> str:
    return f"fill={colour(look.color)}, draw=black, line width=0.4pt"


def _line(curve: Curve) -> str:
    look = curve.look
    options = [f"color={colour(look.color)}", f"line width={look.width:g}pt"]
    if look.line == "none":
        options.append("only marks")
    elif lengths := drawing.DASHES[look.line]:
        dashes = (f"{word} {length * look.width:g}pt" for word, length in zip(itertools.cycle(("on", "off")), lengths))
        options.append(f"dash pattern={' '.join(dashes)}")
    if look.marker == "none":
        return ", ".join([*options, "no markers"])
    mark, angle, size = _MARKS[look.marker]
    options += [f"mark={mark}", f"mark size={size}pt", f"mark options={{solid, line width=0.8pt, rotate={angle}}}"]
    return ", ".join([*options, f"mark repeat={curve.mark_step}", f"mark phase={curve.first_mark + 1}"])
