import html
import re

import pytest
from harness import TINY, results, store

THREE = "schemes.MR={precoder: mr, power: uniform}"


def gain_tables(page):
    """The gains by heading and scheme."""
    section = page.partition('<h2 id="gains">')[2].partition("<h2")[0]
    return {
        html.unescape(heading): {
            scheme: [float(number) for number in re.findall(r"<td>(-?[\d.]+)", rows)]
            for scheme, rows in re.findall(r"<caption>(.*?)</caption>(.*?)</table>", tables, re.S)
        }
        for heading, tables in re.findall(r"<h3>(.*?)</h3>(.*?)</div>", section, re.S)
    }


def test_it_opens_with_warnings_notes_and_figures_and_folds_the_full_tables(tmp_path):
    page = (results(tmp_path, TINY, "draws=4", "channel.spread_deg=5", until="report") / "report.html").read_text()
    marks = ["Warning:", "<code>correlation: local_scattering</code>", "Note:", "<img", "Means over 3 drops", "<table"]
    assert sorted(marks, key=page.index) == marks
    assert (
        page.count('<table class="full">') == len(re.findall(r'<details><summary>.*\n<table class="full">', page)) == 2
    )
    assert "below the mean minimum" in page


@pytest.mark.parametrize(("overrides", "reference"), [((), "RZF"), (("reference=MR",), "MR")])
def test_gains_are_against_one_reference_in_the_plotted_metric(tmp_path, overrides, reference):
    figures = "figures={snr: {metric: sum_rate}, b: {sweep: snr, reference: Max-Min, schemes: MR, at: {snr_db: 10}}}"
    out = results(tmp_path, TINY, THREE, figures, *overrides, until="report")
    found, means = gain_tables((out / "report.html").read_text()), store(out).mean("drop")
    by_sum, by_minimum = found.values()
    assert list(found) == [f"snr: sum rate against {reference}", "b: minimum rate against Max-Min"]
    assert by_sum.keys() == {"RZF", "Max-Min", "MR"} - {reference}
    for scheme, gains in by_sum.items():
        ratio = means.sum_rate.sel(scheme=scheme) / means.sum_rate.sel(scheme=reference)
        assert gains == pytest.approx(100 * (ratio.values - 1), abs=0.5)
    minima = means.min_rate.sel(snr_db=10).values
    assert by_minimum == {"MR": pytest.approx([100 * (minima[2] / minima[1] - 1)], abs=0.5)}


def test_an_unknown_reference_is_refused(tmp_path):
    with pytest.raises(ValueError, match="reference: there is no scheme 'MaxMin'; did you mean 'Max-Min'"):
        results(tmp_path, TINY, "reference=MaxMin")
