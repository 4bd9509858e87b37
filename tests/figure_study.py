"""One small study, on whose stores the tests draw any figure."""

import functools
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from harness import plan_of, results, store, write

from mcarzf.output.figures.charts import chart
from mcarzf.output.figures.drawing import draw
from mcarzf.output.printed.content import content
from mcarzf.store.folder import Folder
from mcarzf.store.reading import SweepStore, open_stores

NASTY = r"""'\input{x} 50% #1 a_b^c ~ & <|> "q" `` -- ]}, α−5°'"""
STUDY = """\
drops: 4
draws: 20
system: {cells: 3, users: 2, antennas: 8}
schemes:
  MR: {precoder: mr, power: uniform, pilot_reuse: 1}
  sim: {power: maxmin_sum, normalization: average}
  theory: {power: maxmin_sum, method: asymptotic}
sweeps:
  n: {antennas: [8, 16, 32, 64], pilot_reuse: [1, 3]}
  grid: {snr_db: [-10, 0, 10], antennas: [8, 16]}
  load: {antennas: [16, 8, 12], users: [2, 4, 3], together: [antennas, users]}
  kinds: {correlation: [ula, iid, local_scattering]}
"""


@functools.cache
def _folder():
    folder = tempfile.TemporaryDirectory()
    results(folder.name, STUDY, until="collect")
    return folder


def data(sweep):
    return store(Path(_folder().name) / "out", sweep)


def figure_store(keys):
    """The store and the figure that `keys` describe, as they would stand under `figures`."""
    plan = plan_of(_folder().name, f"{STUDY}figures:\n  it: {{{keys}}}\n")
    figure = plan.study.figures["it"]
    return SweepStore(Folder(Path(_folder().name) / "out").store(figure.sweep), plan, figure.sweep), figure


def pictured(keys, **parts):
    """The stores, and the picture of a figure that joins some of the `parts`."""
    entries = "".join(f"  {name}: {{{part}}}\n" for name, part in parts.items())
    plan = plan_of(_folder().name, f"{STUDY}figures:\n  it: {{{keys}}}\n{entries}")
    return open_stores(Folder(Path(_folder().name) / "out"), plan), plan.study.pictures()["it"]


def tabulated(keys):
    plan = plan_of(_folder().name, f"{STUDY}tables:\n  it: {{{keys}}}\n")
    table = plan.study.all_tables()["it"]
    return content(SweepStore(Folder(Path(_folder().name) / "out").store(table.sweep), plan, table.sweep), table)


def typeset(folder, body):
    """Returns the log of pdflatex."""
    if not shutil.which("pdflatex"):
        pytest.skip("needs texlive-latex-base, texlive-latex-recommended and texlive-pictures")
    preamble = r"\documentclass{article}\usepackage{pgfplots,booktabs,amsmath,amssymb}"
    write(folder, rf"{preamble}\begin{{document}}{body}\end{{document}}", "paper.tex")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", timeout=300)
    assert done.returncode == 0, re.findall(r"^!.*\n.*\n.*", done.stdout, re.M)[:5]
    return done.stdout


def charted(keys):
    return chart(*figure_store(keys))


def drawn(keys):
    return draw(charted(keys))


def curves(axes):
    """Its lines, without those of error bars."""
    return [line for line in axes.lines if not line.get_label().startswith("_")]


def legend(figure):
    return [text.get_text() for text in (figure.legends or [figure.axes[0].get_legend()])[0].get_texts()]
