"""Several figures as one."""

import re

import numpy as np
import pytest
from figure_study import STUDY, curves, drawn, legend, pictured
from harness import TINY, compute, plan_of, results

import mcarzf
from mcarzf.output.figures.captions import caption_of_picture
from mcarzf.output.figures.drawing import draw
from mcarzf.output.figures.pgfplots import pgfplots_files
from mcarzf.output.figures.sheets import sheet
from mcarzf.pipeline import checksums
from mcarzf.store.folder import Folder

RATE = "sweep: grid, at: {antennas: 8}, schemes: [MR, sim]"
SUM = "sweep: n, at: {pilot_reuse: 1}, metric: sum_rate, schemes: [sim, theory], xscale: log, title: Sum"


def joined(keys, **parts):
    return draw(sheet(*pictured(keys, **parts)))


def test_each_panel_is_its_figure_under_a_letter_and_one_legend_has_the_curves_of_all():
    figure = joined("panels: [a, b]", a=RATE, b=SUM)
    assert [axes.get_title() for axes in figure.axes] == ["(a)", "(b) Sum"]
    for axes, keys in zip(figure.axes, (RATE, SUM), strict=True):
        (alone,) = drawn(keys).axes
        for name in ("xlabel", "ylabel", "xscale", "xlim", "ylim"):
            assert getattr(axes, f"get_{name}")() == pytest.approx(getattr(alone, f"get_{name}")())
        np.testing.assert_array_equal(*([line.get_data() for line in curves(each)] for each in (axes, alone)))
        assert axes.get_legend() is None
    assert legend(figure) == ["MR", "sim", "theory (asymptotic)"]
    assert figure.get_figwidth() == 7.16


def test_panels_in_which_a_look_means_different_things_keep_their_own_legends():
    figure = joined("panels: [a, b], columns: 1", a=RATE, b=f"{RATE}, styles: {{MR: {{color: red}}}}")
    assert (figure.legends, figure.get_figwidth()) == ([], 3.5)
    figure.draw_without_rendering()
    for axes in figure.axes:
        assert axes.get_legend().get_window_extent().y1 < axes.xaxis.label.get_window_extent().y0


def test_a_figure_of_several_panels_gets_a_letter_for_each_in_the_picture_and_in_the_caption():
    stores, picture = pictured("panels: [n, a]", a=RATE)
    titles = [axes.get_title() for axes in draw(sheet(stores, picture)).axes]
    assert titles == ["(a) Pilot reuse factor = 1", "(b) Pilot reuse factor = 3", "(c)"]
    assert caption_of_picture(stores, picture).text == (
        "(a)–(b) Downlink minimum rate against antennas N, with an SNR of 10 dB. "
        "(c) Downlink minimum rate against SNR, with 8 antennas per base station. "
        "Both with 3 cells and 2 users per cell. Means over 4 drops, with 95% confidence intervals. "
        "In (a)–(b): theory is a large-system approximation."
    )


def test_panels_of_different_kinds_share_one_sentence_on_the_drops():
    held = "sweep: grid, schemes: sim, at: {antennas: 8"
    parts = {"a": "sweep: grid, schemes: sim, best_of: antennas", "b": f"{held}, snr_db: 0}}, kind: cdf"}
    text = caption_of_picture(*pictured("panels: [a, b, c]", **parts, c=f"{held}}}, metric: rate_p10")).text
    assert text.endswith("users per cell. From 4 drops, with 95% confidence intervals in (a) and (c).")
    assert "at the best number of antennas, for sim" in text


def test_the_pgfplots_picture_has_each_panel_and_the_shared_legend_once():
    files = pgfplots_files(sheet(*pictured("panels: [a, b]", a=RATE, b=SUM)), "it")
    assert list(files) == ["it.1.dat", "it.2.dat", "it.tex"]
    assert re.findall(r"  title=\{(.*)\}", files["it.tex"]) == ["(a)", "(b) Sum"]
    assert re.findall(r"addlegendentry\{\{(.*)\}\}", files["it.tex"]) == ["MR", "sim", "theory (asymptotic)"]
    images = re.findall(r"addlegendimage\{(.*)\}", files["it.tex"])
    assert set(images) == set(re.findall(r"addplot\[forget plot, (color.*)\] table", files["it.tex"]))


def test_a_change_to_a_part_redraws_the_whole_and_computes_nothing(tmp_path):
    figures = "figures={both: {panels: [snr]}}"
    out = results(tmp_path, TINY, figures, "drops=1", until="report")
    assert mcarzf.open_results(out).figure("both").axes[0].get_title() == "(a)"
    assert "<strong>both:</strong>" in (out / "report.html").read_text()
    plan = plan_of(tmp_path, TINY, figures, "drops=1", "figures.snr.metric=sum_rate")
    assert compute(plan, out) == 0
    stale = checksums.outline(Folder(out), plan, np.ones((len(plan.cases), 1), bool), True)[0].stale
    assert {name.partition(".")[0] for name in stale} == {"figures/snr", "figures/both", "report"}


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("panels: [n, gird]", "there is no figure 'gird'; did you mean 'grid'"),
        ("panels: []", "is empty: name the figures"),
        ("panels: [n, it]", "'it' has `panels` itself"),
        ("panels: [n, load], metric: sum_rate", "takes no `metric`: give it to each"),
        (f"panels: {['n'] * 13}", "26 panels, over the limit of 24"),
        ("panels: [n], math: true, title: '5 $'", "has no partner"),
    ],
)
def test_bad_panels_are_refused(tmp_path, keys, cause):
    with pytest.raises(ValueError, match=rf"study\.yaml:\d+.*figures\.it.*{cause}"):
        plan_of(tmp_path, f"{STUDY}figures:\n  it: {{{keys}}}\n")
