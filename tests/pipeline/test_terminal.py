import re

import pytest
from harness import TINY, call, write

from mcarzf.execution.progress import Progress
from mcarzf.pipeline.request import Outline
from mcarzf.pipeline.stages import STAGE_PREFIX, Stages


def test_the_bar_names_what_follows_the_last_task(capsys):
    progress = Progress(0, 4, columns=80)
    progress.advance(4)
    progress.stage("stopping workers")
    progress.close()
    stages = re.findall(r"\r([a-z ]+?) +(\d+)%", capsys.readouterr().out)
    assert list(dict.fromkeys(stages)) == [("starting workers", "0"), ("stopping workers", "100"), ("computed", "100")]


def test_a_terminal_counts_the_stale_figures_in_one_line_and_clears_it():
    stale = [f"figures/{name}.{suffix}" for name in "ab" for suffix in ("pdf", "png")]
    stages = Stages(Outline(["s"], dict.fromkeys("abc", ("s", "")), stale, False), 80)
    lines = [STAGE_PREFIX + "figure", "figure", STAGE_PREFIX + "figure", STAGE_PREFIX + "report"]
    shown = "".join(map(stages.after, lines)) + stages.end()
    texts = [text for text in shown.split("\r") if text.strip()]
    assert texts == ["drawing the figures (1 of 2)", "drawing the figures (2 of 2)", "writing the report"]
    assert shown.endswith(f"\r{' ' * len(texts[-1])}\r")


@pytest.mark.parametrize("verb", ["run", "plan", "status"])
@pytest.mark.parametrize(
    ("typed", "file"), [("typical", "typical.yaml"), ("a/typical", "a/typical.yml"), ("tpyical.yaml", "typical.yaml")]
)
def test_a_study_file_with_a_close_name_is_suggested(tmp_path, monkeypatch, verb, typed, file):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, TINY, file)
    outcome = call(verb, typed)
    assert (outcome.status, outcome.err.rpartition(";")[2]) == (2, f" did you mean '{file}'?\n")


def test_a_shipped_study_that_hides_a_file_says_so(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert call("plan", "quick").err == ""
    write(tmp_path, TINY, "quick.yaml")
    assert call("plan", "quick").err.startswith(
        "warning: quick refers to the shipped study, not to the file quick.yaml"
    )
    assert call("plan", "quick.yaml").err == ""
