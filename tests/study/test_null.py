"""`null` unsets a key: it then has its default, whatever the study or a sweep says."""

import html
import re

import pytest
import yaml
from harness import TINY, call, plan_of, results

from mcarzf.output.figures.captions import caption
from mcarzf.output.figures.charts import chart
from mcarzf.store.folder import Folder
from mcarzf.store.reading import open_stores
from mcarzf.study.loading import load_plan
from mcarzf.study.plan import Plan

BASE = {"drops": 2, "system": {"cells": 3}, "schemes": {"A": {}}, "sweeps": {"s": {"antenna_spacing": [0.5]}}}
SHADOWED = TINY.replace("power: uniform", "power: uniform, shadowing_distance: null")
SHADOWED += "channel: {shadowing_db: 4, shadowing_distance: 0.5}\n"


def keys(plan):
    return [plan.cases[number].key for grid in plan.grids.values() for number in grid.flat]


@pytest.mark.parametrize(
    ("key", "value", "context"),
    [
        ("channel.shadowing_distance", 0.5, {"channel.shadowing_db": 4}),
        ("channel.shadowing_db", 4, {}),
        ("channel.wrap_around", True, {}),
        ("channel.rician_factor_db", 3, {}),
        ("channel.association", "all", {}),
        ("system.coherence_block", 200, {}),
        ("system.total_users", 5, {}),
        ("system.antennas_per_user", 2, {}),
        ("system.snr_db", 0, {}),
        ("system.link", "uplink", {}),
        ("system.uplink_power_dbm", 0, {"system.downlink_power_dbm": 10, "channel.reference_gain_db": -100}),
        ("system.uplink_snr_db", 90, {"system.downlink_power_dbm": 10, "channel.reference_gain_db": -100}),
        ("draws", 20, {}),
        ("sweeps.s.pilot_reuse", 3, {}),
    ],
)
def test_null_is_as_if_the_key_had_never_been_given(key, value, context):
    base = BASE | {"schemes": {"A": {"precoder": "rzf"}}}
    expected, given = keys(load_plan(base, context)), context | {key: value}
    assert keys(load_plan(base, given)) != expected
    assert keys(load_plan(base, context | {key: None})) == expected
    in_scheme = load_plan(base, given | {f"schemes.A.{key.rpartition('.')[2]}": None})
    assert keys(in_scheme) == expected
    assert keys(load_plan(Plan.from_json(in_scheme.to_json()).study.resolved())) == expected


def test_null_for_one_alternative_leaves_the_other():
    given = {"system.total_users": 5}
    assert keys(load_plan(BASE, given | {"schemes.A.users": None})) == keys(load_plan(BASE, given))


@pytest.mark.parametrize(
    "key",
    ["seed", "precision", "precision.min_rate", "figures", "files.table", "schemes.A.precoder", "sweeps.other"],
)
def test_other_keys_take_null_too(key):
    assert load_plan(BASE, f"{key}=null").study.resolved() == load_plan(BASE).study.resolved()


def test_a_figures_keys_take_null_but_a_required_or_unknown_key_does_not():
    figure = load_plan(BASE, "figures.s={metric: null, at: {antenna_spacing: null}, labels: {A: null}}").study.figures
    assert (figure["s"].metric, figure["s"].held, figure["s"].labels) == ("min_rate", {}, {})
    for key, complaint in (("schemes", "is empty"), ("system.cels", "unknown key; did you mean 'cells'")):
        with pytest.raises(ValueError, match=complaint):
            load_plan(BASE, f"{key}=null")


def test_null_cannot_unset_what_the_data_fixes(tmp_path):
    (tmp_path / "gains.csv").write_text("1,0.5,0.1\n0.1,0.2,1\n")
    data = "system={antennas: 8}", "data.gain={file: gains.csv, axes: [bs, user], unit: linear}", "drops=1"
    unset = plan_of(tmp_path, TINY, *data, "schemes.RZF.cells=null", "schemes.RZF.total_users=null")
    assert (keys(unset), unset.study.unset_by("RZF")) == (keys(plan_of(tmp_path, TINY, *data)), [])


def test_an_unset_key_shows_in_the_plan_the_caption_the_legend_and_the_reports_study(tmp_path):
    sweep = "sweeps={snr: {shadowing_distance: [0.5, 1]}}"
    out = Folder(results(tmp_path, SHADOWED, sweep, until="report"))
    plan = out.read_plan()
    assert "shadowing_distance: null" in call("plan", tmp_path / "study.yaml").out.splitlines()[1]
    stores, figures = open_stores(out, plan), plan.study.all_figures()
    held = {"sweep": "snr", "kind": "cdf", "at": {"shadowing_distance": 0.5}}
    before, _, after = caption(stores["snr"], plan.study.figure_from(held)).record.partition("Max-Min:")
    assert ("shadowing distance" in before, "shadowing distance 0.5" in after) == (False, True)
    curves = chart(stores["snr"], figures["snr"]).panels[0].curves
    assert (curves[0].label, len(set(curves[0].y))) == ("RZF (Shadowing distance: default)", 1)
    saved = re.search(r'<pre id="study">(.*?)</pre>', (out.root / "report.html").read_text(), re.S)[1]
    assert yaml.safe_load(html.unescape(saved))["schemes"]["RZF"]["shadowing_distance"] is None
    assert keys(plan_of(tmp_path, html.unescape(saved))) == keys(plan)
