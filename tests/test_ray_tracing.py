"""The studies of docs/ray_tracing.md, as printed, on synthetic arrays in the shapes that the tools save."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from harness import call, table, write
from test_docs import ROOT, blocks

from mcarzf.study.loading import load_plan

PAGE = ROOT / "docs/ray_tracing.md"


def two_paths(drops, stations, users, antennas):
    """[drop, draw, bs, user, antenna], with 32 samples and as mcarzf must read them."""
    rng, links = np.random.default_rng(0), (drops, 1, stations, users, 1)
    steering = np.pi * rng.uniform(-1, 1, (*links, 2)) * np.arange(antennas)[:, None]
    phase = 2 * np.pi * rng.random((drops, 32, stations, users, 1, 2)) + steering
    return 10 ** (rng.uniform(-125, -90, links) / 20) * np.exp(1j * phase).sum(axis=-1)


def sionna_rt():
    channel = two_paths(2, 3, 9, 16)
    channel[1, :, :, 4] = 0
    Path("munich").mkdir()
    for drop, values in enumerate(channel.conj().astype(np.complex64)):
        h = values.transpose(2, 1, 3, 0).reshape(9, 1, 3, 16, 2, 16)
        np.savez(f"munich/{drop}.npz", h=h, users=np.arange(27.0).reshape(9, 3), stations=np.eye(3))
    return channel


def deepmimo():
    channel = two_paths(2, 2, 6, 16)
    Path("campus").mkdir()
    for drop, bs in np.ndindex(2, 2):
        h = channel[drop, :, bs].conj().transpose(1, 2, 0)[:, None] / np.sqrt(512)
        np.save(f"campus/drop{drop}_bs{bs}.npy", h.astype(np.complex64))
    return channel


def quadriga():
    channel = two_paths(2, 2, 4, 8)
    for drop, values in enumerate(channel.conj(), 1):
        scipy.io.savemat(f"uma_{drop}.mat", {"H": values.transpose(3, 0, 2, 1).reshape(1, 8, 16, 2, 4, 2)})
    return channel


TOOLS = {"munich": sionna_rt, "campus": deepmimo, "uma": quadriga}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """With the page's study files."""
    monkeypatch.chdir(tmp_path)
    for language, text in blocks(PAGE):
        if language == "yaml":
            write(tmp_path, text, re.match(r"# (\S+)", text)[1])
    assert {path.stem for path in tmp_path.iterdir()} == set(TOOLS)


@pytest.mark.parametrize("name", TOOLS)
def test_each_study_reads_the_axes_scale_and_conjugation_of_its_tool(name, folder):
    channel, plan = TOOLS[name](), load_plan(f"{name}.yaml")
    found = [plan.cases[0].scenario.network(drop).correlations.samples.values for drop in range(plan.drops)]
    np.testing.assert_allclose(found, channel, rtol=1e-3)  # the page rounds scale_db
    assert not [text for kind, text in plan.messages if kind == "warning"]


@pytest.mark.runs
@pytest.mark.parametrize("name", TOOLS)
def test_each_study_runs_to_a_figure(name, folder, in_process):
    TOOLS[name]()
    (command,) = (text for language, text in blocks(PAGE) if language == "sh" and name in text)
    outcome = call(*shlex.split(command)[1:])
    assert outcome.status == 0, outcome.err
    assert Path(f"results/{name}/figures/power.png").is_file()
    assert all(float(row["min_rate"]) > 0 for row in table(f"results/{name}/summary.csv"))
    assert ("1 user in 1 of 2 drops" in outcome.out) == (name == "munich")


@pytest.mark.runs
def test_a_gaussian_fit_reads_the_hardening_rate_of_two_paths_too_low(folder, capsys):
    sionna_rt()
    (code,) = (text for language, text in blocks(PAGE) if language == "python" and "import mcarzf" in text)
    exec(code, {})
    traced, fitted = map(float, re.findall(r"^[\d.]+$", capsys.readouterr().out, re.M))
    assert fitted < 0.9 * traced
