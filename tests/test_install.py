"""What a user gets from a wheel or a git URL, away from the clone."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from harness import ROOT

pytestmark = pytest.mark.install

UV = Path(sys.executable).with_name("uv")


@pytest.fixture
def run(tmp_path):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}

    def run(*words):
        done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_clean_install_runs_a_study_and_its_exports(tmp_path, run, source):
    """The wheel gets the lowest versions that are declared, and the git URL the pinned ones."""
    if source == "wheel":
        run(UV, "build", "--python", sys.executable, "--out-dir", tmp_path, ROOT)  # by way of the source archive
    requirement = next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}"
    run(UV, "venv", "--python", sys.executable, "clean")
    versions = ["--constraint", ROOT / "requirements.txt"]
    if source == "wheel":
        declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
        versions = ["--resolution", "lowest-direct", *declared]
    run(UV, "pip", "install", "--python", "clean", *versions, requirement)
    mcarzf = tmp_path / "clean/bin/mcarzf"
    # Compiling the kernels takes half a minute, and test_compiling.py does it at the pinned versions.
    engine = ["--set", "system.engine=reference"] if source == "git" else []
    outcome = run(mcarzf, "run", "quick", "--set", "drops=2", *engine)
    assert outcome.splitlines()[-1] == "computed 48, reused 0, failed 0"
    assert (tmp_path / "results/quick/report.html").exists()
    assert {Path(name).suffix for name in run(mcarzf, "export", "results/quick").splitlines()} == {
        *(".csv", ".mat", ".nc", ".dat", ".tex")
    }
    run(mcarzf, "init")
    assert "48 done" in run(mcarzf, "plan", "study.yaml", "--out", "results/quick", *engine)
