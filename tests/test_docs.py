"""The docs' examples run, and what they say of the code and the schema is true."""

import json
import re
import shlex

import jsonschema
import pytest
import yaml
from harness import ROOT, call, compute, table, write

import mcarzf
from mcarzf import commands, shipped
from mcarzf.execution.options import Compute
from mcarzf.pipeline import stamps, steps
from mcarzf.study import reference
from mcarzf.study.loading import load_plan

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
MANY_USERS = 100  # of such studies one task is computed here; test_outputs.py runs them whole at a tiny size


def drive_here(run):
    """The workflow's steps in this process, which spares every example the start of Snakemake and Dask."""
    long = max(case.links for case in run.plan.cases) > MANY_USERS
    computed = compute(run.plan, run.folder.root, lambda case, drop: not long or case + drop == 0)
    stamps.write(run.folder, "simulate", [], computed=computed)
    for step in stamps.STEPS[1:]:
        getattr(steps, step)(run.folder, run.plan)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(commands, "drive", drive_here)
    monkeypatch.setattr(commands, "interrupt_on_termination", lambda: None)
    monkeypatch.setattr(Compute, "checked", lambda *_: Compute(workers=1))
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.M)
    for language, text in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S):
        if name := re.match(r"# (\S+\.(?:py|yaml))\n", text):
            write(tmp_path, text, name[1])
        elif language == "python":
            exec(text, {})
        else:
            assert language == "sh"
            for program, *words in (shlex.split(line, comments=True) for line in text.splitlines()):
                if program == "mcarzf":
                    outcome = call(*words)
                    assert outcome.status == 0, outcome.err
                elif program == "make":
                    assert words[0] in targets
                else:  # test_runs.py and test_install.py run these
                    assert program in ("snakemake", "pip", "source")
    if page.name == "extending.md":
        rzf, mine, equal_gain = (float(row["min_rate"]) for row in table("results/compare/summary.csv")[3:])
        assert mine == pytest.approx(rzf, rel=0.05)
        assert equal_gain < 0.9 * rzf


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_map_of_equations_names_real_functions():
    places = re.findall(r"`([\w/]+\.py)`: ((?:`\w+`,? ?)+)", (ROOT / "docs/model.md").read_text())
    assert len(places) > 12
    for path, names in places:
        for name in re.findall(r"\w+", names):
            assert re.search(rf"(def|class) {name}\b", (ROOT / "mcarzf/model" / path).read_text()), name


def test_generated_files_follow_the_schema():
    assert shipped.SCHEMA.read_text() == reference.json_schema_text(), "run `make reference`"
    assert (ROOT / "docs/studies.md").read_text().partition(reference.MARKER)[2] == reference.tables()


@pytest.mark.parametrize("name", shipped.studies())
def test_init_writes_a_study_that_its_json_schema_accepts(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert call("init", name).status == 0
    study, schema = (
        yaml.safe_load((tmp_path / "study.yaml").read_text()),
        json.loads((tmp_path / "study.schema.json").read_text()),
    )
    jsonschema.validate(study, schema)
    for mistake in ({"sytem": {}}, {"draws": 0}, {"sweeps": {"a": {"correlation": ["lua"]}}}):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(study | mistake, schema)
    assert load_plan("study.yaml").cases == load_plan(name).cases
    assert "exists already" in call("init").err


def test_the_citation_has_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == mcarzf.__version__
