"""What looking at the figures showed: legends over curves, colours, ticks, error bars and the words on the axes."""

import io
import itertools
from dataclasses import replace

import numpy as np
import pytest
from figure_study import charted, curves, drawn, legend
from harness import TINY, results
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_rgb

import mcarzf
from mcarzf.output.figures import drawing
from mcarzf.output.figures.colours import COLOURS, colour_of
from mcarzf.output.figures.distributions import distribution
from mcarzf.output.figures.dodging import bar_positions
from mcarzf.output.figures.pgfplots import pgfplots_files
from mcarzf.output.figures.shapes import Look

RISING = "sweep: n, at: {pilot_reuse: 1}, metric: sum_rate, schemes: [MR, sim]"


def ink_under_the_legend(figure):
    """The pixels there that are darker than the grid, once the legend is taken away."""
    figure.savefig(io.BytesIO(), format="rgba", dpi=figure.dpi)
    shown = figure.axes[0].get_legend()
    x0, y0, x1, y1 = shown.get_window_extent().extents.round().astype(int)
    shown.set_visible(False)
    figure.set_layout_engine(None)
    figure.savefig(buffer := io.BytesIO(), format="rgba", dpi=figure.dpi)
    pixels = np.frombuffer(buffer.getvalue(), np.uint8).reshape(-1, int(figure.bbox.width), 4)[::-1]
    return int((pixels[y0:y1, x0:x1].min(axis=2) < 215).sum())


@pytest.mark.parametrize("keys", [f"{RISING}, legend: upper_right", "sweep: kinds, errors: none, legend: upper_left"])
def test_the_axis_makes_room_for_an_inside_legend(keys, monkeypatch):
    assert ink_under_the_legend(drawn(keys)) == 0
    monkeypatch.setattr(drawing, "with_room", lambda sheet, _: sheet)
    assert ink_under_the_legend(drawn(keys)) > 0


def test_a_legend_that_the_given_limits_leave_no_room_goes_below_with_a_warning():
    top = max(curve.y.max() for curve in charted(RISING).panels[0].curves)
    with drawing.style():
        sheet = drawing.arranged(charted(f"{RISING}, legend: upper_right, ylim: [0, {1.05 * top}]"))
    assert ([each.place for each in sheet.legends], sheet.charts[0].y.limits) == (["below"], (0, 1.05 * top))
    assert "`legend: upper_right` would hide curves" in sheet.warnings[0]


def lab(colour):
    """CIE 1976 L*a*b* of an sRGB colour, under D65."""
    encoded = np.array(to_rgb(colour))
    linear = np.where(encoded > 0.04045, ((encoded + 0.055) / 1.055) ** 2.4, encoded / 12.92)
    xyz = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]]) @ linear
    x, y, z = (np.cbrt(v) if v > 0.008856 else 7.787 * v + 16 / 116 for v in xyz / [0.9505, 1, 1.089])
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def test_no_two_colours_are_as_close_as_the_two_oranges_were_except_the_dark_and_the_light_blue():
    oranges = np.linalg.norm(lab("#E69F00") - lab("#D55E00"))
    close = [
        pair for pair in itertools.combinations(COLOURS, 2) if np.linalg.norm(np.subtract(*map(lab, pair))) < oranges
    ]
    assert close == [("#0072B2", "#56B4E9")]


@given(st.lists(st.integers(0, 59), min_size=1, max_size=60, unique=True))
def test_no_two_curves_of_a_figure_share_a_colour(shown):
    assert len({colour_of(place, shown) for place in shown}) == len(shown)


def test_a_scheme_keeps_its_colour_in_a_figure_that_leaves_others_out():
    assert curves(drawn("sweep: load, schemes: theory").axes[0])[0].get_color() == COLOURS[2]


@pytest.mark.parametrize(
    ("values", "ticks"),
    [
        ([20, 50, 100], [20, 50, 100]),
        ([1, 2, 4, 8, 16, 32, 64, 128], [1, 16, 32, 64, 128]),
        (range(1, 101), [20, 40, 60, 80, 100]),
        (range(5, 200, 10), range(5, 200, 20)),
    ],
)
def test_ticks_stand_at_swept_values(values, ticks):
    chart, x = charted("sweep: load, schemes: MR"), np.array(values)
    (panel,), none = chart.panels, np.full((2, len(x)), np.nan)
    curve = replace(panel.curves[0], x=x, y=np.ones(len(x)), bars=none, half_width=none[0])
    axis = replace(chart.x, ticks={value: str(value) for value in values})
    (axes,) = drawing.draw(replace(chart, x=axis, panels=[panel._replace(curves=[curve])])).axes
    assert [tick for tick in axes.get_xticks() if x[0] <= tick <= x[-1]] == list(ticks)


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_only_error_bars_that_overlap_move_aside_and_the_curves_stay(scale):
    chart = charted(f"sweep: n, at: {{pilot_reuse: 1}}, schemes: [sim, theory], xscale: {scale}")
    (panel,), bars = chart.panels, np.full((2, 4), 0.4)
    levels = [np.ones(4), np.array([1.5, 2, 0.5, 0.1])]
    panel = panel._replace(curves=[replace(c, y=y, bars=bars) for c, y in zip(panel.curves, levels, strict=True)])
    chart, swept = replace(chart, panels=[panel]), np.array([8, 16, 32, 64])
    left, right = bar_positions(chart, panel)
    assert (np.sign(swept - left).tolist(), np.sign(right - swept).tolist()) == ([1, 0, 1, 0], [1, 0, 1, 0])
    np.testing.assert_allclose([left, right], [swept, swept], rtol=0.03)
    (axes,), files = drawing.draw(chart).axes, pgfplots_files(chart, "it")
    assert [list(line.get_xdata()) for line in curves(axes)] == [list(swept)] * 2
    np.testing.assert_allclose(np.array(axes.collections[0].get_segments())[:, 0, 0], left)
    np.testing.assert_allclose(np.genfromtxt(io.StringIO(files["it.dat"]), names=True)["barx2"], right, rtol=1e-7)
    assert "table[x=barx2, y=y2, y error" in files["it.tex"]


def test_a_scheme_without_any_value_has_no_entry_in_the_legend():
    chart = charted("sweep: load")
    mr, sim, theory = chart.panels[0].curves
    panel = chart.panels[0]._replace(curves=[mr, replace(sim, y=np.full(3, np.nan)), theory])
    assert legend(drawing.draw(replace(chart, panels=[panel]))) == ["MR", "theory (asymptotic)"]


def test_the_axis_of_a_gain_names_its_reference():
    assert charted("sweep: load, reference: MR, labels: {MR: Base}").y.label == "Gain in minimum rate over Base (%)"


@pytest.mark.parametrize(("association", "label"), [("cell", "Cells L"), ("all", "Access points L")])
def test_base_stations_without_cells_are_access_points(tmp_path, association, label):
    changes = ["schemes={MR: {precoder: mr, power: uniform}}", "sweeps={size: {cells: [1, 3]}}", "drops=1"]
    out = results(tmp_path, TINY, *changes, f"channel.association={association}", until="collect")
    assert mcarzf.open_results(out).figure("size").axes[0].get_xlabel() == label


def test_the_texts_of_a_trade_off_are_clear_of_all_ink_and_points_that_coincide_share_one():
    chart = charted("sweep: n, at: {pilot_reuse: 1}, kind: tradeoff, schemes: [MR, sim], errors: none")
    rising, stuck = np.array([1.0, 2, 3, 4]), np.array([1.1, 2.1, 2.1, 2.1])
    moved = [
        replace(c, x=v, y=v - 0.2 * n)
        for n, (c, v) in enumerate(zip(chart.panels[0].curves, (rising, stuck), strict=True))
    ]
    chart = replace(chart, panels=[chart.panels[0]._replace(curves=moved)])
    figure = drawing.draw(chart)
    figure.draw_without_rendering()
    figure.set_layout_engine(None)
    texts, pictures = list(figure.axes[0].texts), []
    assert [text.get_text() for text in texts] == ["8", "16", "32", "64", "8", "16, 32, 64"]
    assert not any(a.overlaps(b) for a, b in itertools.combinations((text.get_window_extent() for text in texts), 2))
    for visible in (True, False):
        for text in texts:
            text.set_visible(visible)
        figure.savefig(buffer := io.BytesIO(), format="rgba")
        pictures.append(np.frombuffer(buffer.getvalue(), np.uint8).reshape(-1, 4).min(axis=1))
    written, bare = pictures
    assert bare[written != bare].min() >= 215  # nothing darker than the grid
    assert pgfplots_files(chart, "it")["it.tex"].count("xshift=") == 6


@given(st.lists(st.integers(0, 70), min_size=1, max_size=90), st.booleans(), st.booleans(), st.integers(0, 9))
def test_a_cdf_of_few_values_has_steps_and_markers_only_at_those_values(values, in_db, log, number):
    values = np.array([*values, 1.0])
    curve = distribution("", Look("#000000", "solid", "circle"), values, in_db, log, number)
    assert ((np.diff(curve.x) == 0) | (np.diff(curve.y) == 0)).all()
    x, shares = (each[curve.first_mark :: curve.mark_step] for each in (curve.x, curve.y))
    marked = 10 ** (x / 10) if in_db else x
    assert len(x) and np.isin(marked.round(6), values).all()
    np.testing.assert_allclose(shares, (values <= marked[:, None] + 1e-6).mean(axis=1))
