"""The docs' examples run, and what they say of the code and the schema is true."""

import json
import re
import shlex
import shutil
import subprocess
import sys

import jsonschema
import pytest
import yaml
from harness import ROOT, call, plan_of, table, write

import mcarzf
from mcarzf import shipped
from mcarzf.pipeline import checksums
from mcarzf.store.folder import Folder
from mcarzf.study import reference
from mcarzf.study.loading import load_plan

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
RUN_ELSEWHERE = ("snakemake.md", "ray_tracing.md")  # by test_workflow.py and test_ray_tracing.py
NEED_OTHER_TOOLS = ("trace.py", "generate.py")  # Sionna RT and DeepMIMO, so only their syntax is checked


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S)


def pages_with(text, skip=()):
    """A test of a page that has nothing to check would pass whatever the page says."""
    return [pytest.param(page, id=page.name) for page in PAGES if text in page.read_text() and page.name not in skip]


@pytest.mark.runs
@pytest.mark.parametrize("page", pages_with("```", skip=RUN_ELSEWHERE))
def test_examples_run(page, tmp_path, monkeypatch, capsys, in_process):
    """test_outputs.py runs the large studies whole, at a tiny size."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("builtins.input", lambda question: "y")
    monkeypatch.syspath_prepend(tmp_path)
    scope = {"__name__": "__main__"}
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.M)
    assert 2 * len(blocks(page)) == page.read_text().count("```"), "an example is not in a plain, unindented block"
    for number, (language, text) in enumerate(blocks(page)):
        if name := re.match(r"# (\S+\.(?:py|yaml))(, continued)?\n", text):
            write(tmp_path, ((tmp_path / name[1]).read_text() if name[2] else "") + text, name[1])
        elif language == "python":
            capsys.readouterr()
            exec(compile(text, write(tmp_path, text, f"cell {number}"), "exec"), scope)
            if stated := re.search(r"^print\(.*  # (\[[\d., ]+\])$", text, re.M):
                printed = capsys.readouterr().out.splitlines()[-1]
                assert json.loads(printed) == pytest.approx(json.loads(stated[1]), abs=0.011)
        elif language != "diff" and not (language == "yaml" and page.name in ("figures.md", "metrics.md")):  # shipped
            assert language == "sh"
            for program, *words in (shlex.split(line, comments=True) for line in text.splitlines()):
                if program == "mcarzf":
                    outcome = call(*words)
                    assert outcome.status == 0, outcome.err
                elif program == "make":
                    assert words[0] in targets
                else:  # test_install.py runs these
                    assert program in ("pip", "source")
    if page.name == "extending.md":
        rzf, mine, equal_gain = (float(row["min_rate"]) for row in table("results/compare/summary.csv")[3:])
        assert mine == pytest.approx(rzf, rel=0.05)
        assert equal_gain < 0.9 * rzf
        simulated, formula, genie = (float(row["sum_rate"]) for row in table("results/theory/summary.csv")[:3])
        assert formula == pytest.approx(simulated, rel=0.02) and genie > simulated
        ours, mine, *_ = (float(row["sum_rate"]) for row in table("results/stages/summary.csv"))
        assert mine == pytest.approx(ours, rel=1e-8)
        ours, mine = (float(row["min_rate"]) for row in table("results/uplink/summary.csv"))
        assert mine == pytest.approx(ours, rel=0.02)
    if page.name == "figures.md":
        drawn = {path.stem for path in tmp_path.glob("results/gallery/figures/*.png")}
        assert drawn - {"minimum", "sum"} == set(re.findall(r'"figures/gallery-(\w+).png"', page.read_text()))
        exported = {path.stem for path in tmp_path.glob("paper/latex/*.tex")}
        assert exported == set(re.findall(r'"figures/gallery-table-(\w+).png"', page.read_text()))
        quoted = " ".join(re.findall(r"^> (.*)", page.read_text(), re.M))
        assert quoted and f">{quoted}<" in (tmp_path / "results/gallery/report.html").read_text()
        assert not checksums.report_messages(Folder(tmp_path / "results/gallery"))
        assert all(float(row["sum_rate"]) > 0 for row in table("results/gallery/summary.csv"))
    if page.name == "learning.md":
        rates = [float(row["min_rate"]) for row in table("results/score/summary.csv")]
        stated = re.findall(r"\d\.\d\d", page.read_text().rpartition("The mean minimum rate is")[2])
        assert rates == pytest.approx(list(map(float, stated)), abs=0.02)


def test_every_file_that_a_page_prints_is_used():
    """An example that is saved as a file runs only if another example names it, and its functions."""
    files = [(page, text) for page in PAGES for _, text in blocks(page) if re.match(r"# \S+\.(py|yaml)\b", text)]
    assert files
    for page, text in files:
        name, examples = re.match(r"# ([^\s,]+)", text)[1], [code for _, code in blocks(page)]
        if name in NEED_OTHER_TOOLS:
            compile(text, name, "exec")
            continue
        others = "".join(code for code in examples if not code.startswith(f"# {name}"))
        assert name in others or re.search(rf"(from|import) {name.removesuffix('.py')}\b", others), (page.name, name)
        for function in re.findall(r"^def (\w+)", text, re.M):
            assert len(re.findall(rf"\b{function}\b", "".join(examples))) > 1, (page.name, function)


def test_the_gallery_prints_the_lines_of_its_study():
    base, *excerpts = (yaml.safe_load(text) for kind, text in blocks(ROOT / "docs/figures.md") if kind == "yaml")
    for section in ("figures", "tables"):
        base[section] = {name: entry for excerpt in excerpts for name, entry in excerpt.get(section, {}).items()}
    assert base | {"name": "gallery"} == yaml.safe_load(shipped.studies()["gallery"].read_text())


def test_the_page_on_metrics_prints_the_lines_of_its_study():
    study = yaml.safe_load(shipped.studies()["energy"].read_text())
    printed = [
        yaml.safe_load(text) for kind, text in blocks(ROOT / "docs/metrics.md") if kind == "yaml" and text[0] != "#"
    ]
    assert all(entries.items() <= study[section].items() for excerpt in printed for section, entries in excerpt.items())
    assert {name for excerpt in printed for name in excerpt.get("figures", ())} == study["figures"].keys()


@pytest.mark.runs
def test_a_setting_a_precoder_and_an_estimator_each_touch_one_file(tmp_path):
    shutil.copytree(ROOT / "mcarzf", tmp_path / "mcarzf")
    diffs = [text for language, text in blocks(ROOT / "CONTRIBUTING.md") if language == "diff"]
    assert [len(set(re.findall(r"^--- (.*)", text, re.M))) for text in diffs] == [1, 1, 1]
    for name, hunk in re.findall(r"^--- (.*)\n((?:(?!---).*\n)+)", "".join(diffs), re.M):
        old, new = ("".join(line[1:] for line in hunk.splitlines(True) if line[0] != sign) for sign in "+-")
        source = (tmp_path / name).read_text()
        assert source.count(old) == 1
        write(tmp_path, source.replace(old, new), name)
    program = """
import json, sys, mcarzf.model.fast.kernels
mcarzf.model.fast.kernels.__path__ = sys.argv[1:]  # the original ones, which are compiled already
from mcarzf.study import loading, reference
from mcarzf.execution.tasks import Computer
plan = loading.load_plan("study.yaml", ["sweeps.snr.wall_loss_db=[0, 10]", "schemes.New={precoder: all-cell RZF}"])
saved = [Computer().records([plan.cases[number]], 0)[0].values.hex() for number in plan.grids["snr"][0, :, 2]]
weak, plain = (mcarzf.drop(0, cells=1, users=2, antennas=8, wall_loss_db=loss) for loss in (10, 0))
rates = [
    mcarzf.evaluate(network, precoder, "uniform", snr_db=snr_db, method="asymptotic").sum_rate.item()
    for network, precoder, snr_db in ((weak, "all_cell_rzf", 10), (plain, "rzf", 0))
]
rician = mcarzf.drop(cells=1, users=1, antennas=2, rician_factor_db=0)
error = mcarzf.evaluate(rician, estimator="mean_only", draws=4).estimation_error.item()
print(json.dumps([[case.key for case in plan.cases], saved, rates, error, reference.tables()]))
"""
    before = plan_of(tmp_path)
    command = [sys.executable, "-c", program, ROOT / "mcarzf/model/fast/kernels"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    keys, saved, rates, error, tables = json.loads(done.stdout)
    assert len(keys) == 12
    assert {case.key for case in before.cases} < set(keys)
    assert saved[0] != saved[1]
    assert rates[0] == pytest.approx(rates[1])  # in one cell it is RZF
    assert error == pytest.approx(0.5)  # the scattered half of the channel
    assert "| `wall_loss_db` | number from 0 to 100 |" in tables
    assert "`all_cell_rzf`" in tables


@pytest.mark.parametrize("page", pages_with("]("))
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text())
    assert links
    for target, anchor in (link for link in links if not link[0].startswith("https:")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub("[,`:'.]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", pages_with("<img"))
def test_pictures_exist(page):
    pictures = re.findall(r'<img src="(.*?)"', page.read_text())
    assert len(pictures) == page.read_text().count("<img")
    assert all((page.parent / picture).exists() for picture in pictures)


def test_the_map_of_equations_names_real_functions():
    places = re.findall(r"`([\w/]+\.py)`: ((?:`\w+`,? ?)+)", (ROOT / "docs/model.md").read_text())
    assert len(places) > 12
    for path, names in places:
        for name in re.findall(r"\w+", names):
            assert re.search(rf"(def|class) {name}\b", (ROOT / "mcarzf/model" / path).read_text()), name


def test_generated_files_follow_the_schema():
    assert shipped.SCHEMA.read_text() == reference.json_schema_text(), "run `make reference`"
    page = (ROOT / "docs/studies.md").read_text()
    assert page == reference.with_tables(page)


@pytest.mark.parametrize("name", [name for name in shipped.studies() if "/" not in name])
def test_init_writes_a_study_that_its_json_schema_accepts(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert call("init", name).status == 0
    study, schema = (
        yaml.safe_load((tmp_path / "study.yaml").read_text()),
        json.loads((tmp_path / "study.schema.json").read_text()),
    )
    validator = jsonschema.validators.validator_for(schema)
    if name == "quick":  # every study gets the same schema, and checking that is slow
        validator.check_schema(schema)
    validator(schema).validate(study)
    for mistake in ({"sytem": {}}, {"draws": 0}, {"sweeps": {"a": {"correlation": ["lua"]}}}):
        with pytest.raises(jsonschema.ValidationError):
            validator(schema).validate(study | mistake)
    assert load_plan("study.yaml").cases == load_plan(name).cases
    assert "exists already" in call("init").err


def test_the_citation_has_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == mcarzf.__version__
