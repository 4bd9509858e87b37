import base64
import html
import re
from xml.etree import ElementTree

import literal
import numpy as np
import pytest
import scipy.io
import xarray
from harness import TINY, call, compute, plan_of, publish, results, store, table
from hypothesis import given
from hypothesis import strategies as st

import mcarzf
from mcarzf import shipped
from mcarzf.files import safe_name
from mcarzf.output.figures.colours import COLOURS
from mcarzf.output.maps import Map, map_svg
from mcarzf.pipeline import checksums
from mcarzf.store.folder import Folder
from mcarzf.study.loading import load_plan
from mcarzf.wording import with_error

LABELS = ["<b>", "=1+1", "50% $x_", "a; b", "../x", "_{é}", "$\\frac{$"]


def test_the_summary_and_the_gains_match_their_definitions(tmp_path):
    out = results(tmp_path, TINY, "drops=12", "system={cells: 7, users: 4, antennas: 32}")
    data = store(out).sel(snr_db=10)
    ours, row = data.sel(scheme="Max-Min"), table(out / "summary.csv")[3]
    assert [row[name] for name in ("sweep", "snr_db", "scheme", "drops", "partial")] == [
        "snr",
        "10",
        "Max-Min",
        "12",
        "false",
    ]
    expected = dict(
        zip(
            ("min_rate_ci_low", "min_rate_ci_high"),
            literal.mean_interval(ours.min_rate.values, positive=True),
            strict=True,
        )
    )
    expected["min_rate_ci_high"] += ours.min_rate_bias.mean()
    expected |= {
        "min_rate": ours.min_rate.mean(),
        "sum_rate": ours.rate.sum() / 12,
        "rate_p5": ours.rate.quantile(0.05),
    }
    expected |= {"power_share": ours.power.mean() / 10, "not_converged": (~ours.converged).sum()}
    assert expected["not_converged"] > 0
    assert {name: float(row[name]) for name in expected} == pytest.approx(
        {name: float(value) for name, value in expected.items()}
    )
    paired = literal.mean_interval(ours.min_rate.values - data.min_rate.sel(scheme="RZF").values)
    paired = np.add(paired, data.min_rate_bias.mean("drop").values * [-1, 1])
    gain = table(out / "gains.csv")[1]
    assert (float(gain["difference_ci_low"]), float(gain["difference_ci_high"])) == pytest.approx(paired)


def test_partial_results_are_marked_and_each_scheme_has_its_own_drops(tmp_path):
    plan = plan_of(tmp_path, TINY, "schemes.Never={precoder: mr}")
    missing = {
        (plan.grids["snr"][0, 1], 1),
        *((case, drop) for case in plan.grids["snr"][:, 2] for drop in range(3)),
    }
    compute(plan, tmp_path / "out", lambda *task: task not in missing)
    out = publish(plan, tmp_path / "out", "report")
    rows, data = table(out / "summary.csv"), store(out)
    assert [(row["drops"], row["partial"]) for row in rows[:4]] == [
        ("3", "false"),
        ("2", "true"),
        ("0", "true"),
        ("3", "false"),
    ]
    assert float(rows[0]["min_rate"]) == pytest.approx(data.min_rate[0, 0].mean())
    assert data.partial
    np.testing.assert_array_equal(data.done, data.min_rate.notnull())
    with pytest.warns(UserWarning, match="partial results"):
        assert mcarzf.open_results(out).figure("snr").get_suptitle() == "(partial results)"
    assert "Partial results" in (out / "report.html").read_text()


def test_a_study_with_nothing_done_can_be_collected(tmp_path):
    plan = plan_of(
        tmp_path,
        TINY,
        "figures={a: {sweep: snr, kind: cdf}, b: {sweep: snr, metric: sinr_error, reference: RZF}}",
    )
    assert {row["min_rate"] for row in table(publish(plan, tmp_path / "out", "report") / "summary.csv")} == {""}


def test_labels_stay_text(tmp_path):
    quoted = [f"'{label}'" for label in LABELS]
    overrides = [
        "schemes={" + ", ".join(f"{label}: {{precoder: mr}}" for label in quoted) + "}",
        "name='<i>'",
    ]
    overrides += [
        "sweeps={'../$(x); {y}': {snr_db: 0}}",
        "figures={'=<u>': {sweep: '../$(x); {y}', title: '$\\frac{$', xlabel: '$^$'}}",
    ]
    out = results(tmp_path, TINY, *overrides, until="report")
    assert call("export", out).status == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "study.yaml"]
    assert list(store(out, safe_name("../$(x); {y}")).scheme.values) == LABELS
    page = (out / "report.html").read_text()
    assert not re.search("<[biu]>", page)
    assert all(html.escape(label) in page for label in LABELS)
    for path in (out / "summary.csv", *out.glob("export/*.csv")):
        assert list(dict.fromkeys(row["scheme"] for row in table(path))) == [
            label.replace("=", "'=") for label in LABELS
        ]
    assert r"{{50\% \$x\_}}" in next(out.glob("export/pgfplots/*.tex")).read_text()


@given(st.text(min_size=1))
def test_any_label_makes_one_plain_file_name(label):
    assert re.fullmatch(r"[\w%][\w%+. -]*", safe_name(label))


def test_the_report_is_offline_and_its_study_gives_the_same_tasks(tmp_path):
    page = (
        results(tmp_path, TINY, "drops=12", "system={cells: 7, users: 4, antennas: 32}", until="report") / "report.html"
    ).read_text()
    assert {target[:5] for target in re.findall(r'src="(.*?)"', page)} == {"data:"}
    assert "http" not in re.sub(r'src=".*?"|http-equiv', "", page)
    assert "stopped before reaching their tolerance" in page
    again = plan_of(tmp_path, html.unescape(re.search(r'<pre id="study">(.*?)</pre>', page, re.S)[1]))
    assert (again.total, compute(again, tmp_path / "out")) == (48, 0)


def marks(svg, kind):
    """The places [mark, 2] of a map's users or stations, by colour."""
    return {
        path.get("fill") or path.get("stroke"): np.array(re.findall(r"M([\d.]+),([\d.]+)", path.get("d")), float)
        for path in ElementTree.fromstring(svg).findall(f"*[@class='{kind}']")
    }


def test_the_map_puts_each_user_where_its_axes_say_in_the_colour_of_its_base_station():
    positions = np.array([[-300.0, 40], [500, 120], [100, -250], [np.nan, np.nan]])
    stations, serving = np.array([[-200.0, 0], [400, 10]]), np.array([[1, 0, 0, 0], [0, 1, 0, 0]], bool)
    svg = map_svg(Map(positions, stations, serving, []))
    scales = []
    for name, anchor in (("x", "middle"), ("y", "end")):
        ticks = ElementTree.fromstring(svg).findall(f"*[@text-anchor='{anchor}']")
        scales.append(np.polyfit([float(tick.text) for tick in ticks], [float(tick.get(name)) for tick in ticks], 1))
    slope, offset = np.transpose(scales)
    assert slope[0] == pytest.approx(-slope[1], rel=1e-3)
    assert slope[0] > 0
    for kind, points in (("users", positions[:3]), ("bs", stations)):
        found = marks(svg, kind)
        for colour, point in zip((*COLOURS[:2], "#999"), points, strict=False):
            np.testing.assert_allclose(found[colour], [slope * point + offset], atol=0.2)


def test_the_report_has_a_map_of_all_users_and_base_stations(tmp_path):
    page = (results(tmp_path, until="report") / "report.html").read_text()
    svg = base64.b64decode(re.search(r'data:image/svg\+xml;base64,(.*?)"', page)[1])
    assert [len(marks(svg, "users")[colour]) for colour in COLOURS[:3]] == [2, 2, 2]
    assert (list(marks(svg, "bs")), svg.count(b"<polygon")) == (list(COLOURS[:3]), 3)


def test_exports_hold_the_stores_values(tmp_path):
    out = results(tmp_path, TINY, "sweeps.snr.correlation=[ula, iid]", "sweeps.snr.wrap_around=[false]")
    assert call("export", out).status == 0
    data = store(out)
    rows = table(out / "export/snr.csv")
    np.testing.assert_allclose([float(row["rate"]) for row in rows], data.rate.values.ravel())
    assert [rows[-1][name] for name in data.rate.dims] == ["10", "iid", "false", "Max-Min", "2", "2", "1"]
    mat = scipy.io.loadmat(out / "export/snr.mat", simplify_cells=True)
    np.testing.assert_array_equal(mat["rate"], data.rate.squeeze())
    assert (list(mat["scheme"]), tuple(mat["dims"]["rate"])) == (["RZF", "Max-Min"], data.rate.dims)
    with xarray.open_dataset(out / "export/snr.nc") as netcdf:
        np.testing.assert_array_equal(netcdf.rate.sel(scheme="RZF"), data.rate.sel(scheme="RZF"))
    columns = np.genfromtxt(out / "export/pgfplots/snr.2.dat", names=True)
    np.testing.assert_allclose(columns["y2"], data.min_rate[:, 1, 0, 1].mean("drop"), rtol=1e-7)


@pytest.mark.runs
@pytest.mark.parametrize("name", [name for name in shipped.studies() if "/" not in name and name != "gallery"])
def test_every_shipped_study_runs_at_a_tiny_size(tmp_path, name):
    """test_docs.py runs `gallery` at its full size."""
    small = ["system.users=2", "system.antennas=8"]
    sizes = {
        "accuracy": ["sweeps.size.users=[2, 3]"],
        "cell_free": ["system.cells=9", "system.total_users=4"],
        "convergence": small,
        "energy": ["sweeps.both.antennas=[32, 64]", "sweeps.reuse.users=[2, 10]", "figures.interference.errors=none"],
        "estimators": small,
        "point": small,
    }.get(name, [*small, "sweeps.antennas.antennas=[8, 12]"])
    plan = load_plan(name, ["drops=2", "draws=8", *sizes])
    compute(plan, tmp_path)
    out = publish(plan, tmp_path, "report")
    assert all(float(row["sum_rate"]) > 0 for row in table(out / "summary.csv"))
    assert {path.stem for path in out.glob("figures/*.pdf")} == set(plan.study.pictures())
    kinds = [message.kind for message in checksums.report_messages(Folder(out))]
    assert kinds == ["note"] * min(len(kinds), 3)


@pytest.mark.parametrize(
    ("value", "half_width", "text"),
    [
        (1.4237, 0.068, "1.42 ± 0.07"),
        (1.4237, 0.0213, "1.424 ± 0.021"),
        (344.2, 31.0, "344 ± 31"),
        (1.4237, np.nan, "1.424"),
    ],
)
def test_only_supported_digits_are_printed(value, half_width, text):
    assert with_error(value, value - half_width, value + half_width) == text
