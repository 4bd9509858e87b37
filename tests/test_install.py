"""What a user gets from a wheel or a git URL, away from the clone."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from harness import ROOT

pytestmark = pytest.mark.install

UV = Path(sys.executable).with_name("uv")


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_clean_install_runs_the_quick_study(tmp_path, source):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}

    def run(*words):
        done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    if source == "wheel":
        run(UV, "build", "--python", sys.executable, "--out-dir", tmp_path, ROOT)  # by way of the source archive
    requirement = next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}"
    run(UV, "venv", "--python", sys.executable, "clean")
    run(UV, "pip", "install", "--python", "clean", "--constraint", ROOT / "requirements.txt", requirement)
    mcarzf = tmp_path / "clean/bin/mcarzf"
    assert run(mcarzf, "run", "quick").splitlines()[-1] == "computed 192, reused 0, failed 0"
    assert (tmp_path / "results/quick/report.html").exists()
    run(mcarzf, "init")
    assert "192 done" in run(mcarzf, "plan", "study.yaml", "--out", "results/quick")
