"""The kernels are compiled once, wherever the package is installed and whichever processors share its cache."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mcarzf
from mcarzf.machine import cache_folder
from mcarzf.model.fast.kernels.cache import register_bytes

PROGRAM = """
import json, warnings, mcarzf
from mcarzf.model.fast.kernels import compiling
warnings.filterwarnings("ignore", ".*are the units right")  # 70 dB is meant: it takes the kernels of double precision
networks = [mcarzf.drop(cells=3, users=3, antennas=9, correlation=c) for c in ("ula", "local_scattering")]
rates = [mcarzf.evaluate(n, snr_db=s, draws=40).rate.values.tolist() for n in networks for s in (0, 70)]
compiled = sum(len(each.stats.cache_misses) for kernel in compiling._KERNELS for each in kernel.compiled.values())
print(json.dumps([rates, compiled]))
"""
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma"}
OLDEST = {"NUMBA_CPU_NAME": "generic"}


def start(folder, **environment):
    environment = os.environ | {"XDG_CACHE_HOME": str(folder / "cache"), "PYTHONDONTWRITEBYTECODE": "1"} | environment
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", PROGRAM], cwd=folder, env=environment, **pipes)


def finish(process):
    out, err = process.communicate()
    assert process.returncode == 0, err
    rates, compiled = json.loads(out)
    return np.array(rates), compiled, err


@pytest.mark.runs
def test_workers_with_different_processors_start_at_once_and_leave_the_install_alone(tmp_path):
    shutil.copytree(Path(mcarzf.__file__).parent, tmp_path / "mcarzf", ignore=shutil.ignore_patterns("__pycache__"))
    installed = set((tmp_path / "mcarzf").rglob("*"))
    processors = [{}, {}, OLDEST | {"NUMBA_DISABLE_JIT": "1"}]  # which the kernels do not heed
    processors += [AVX2] if register_bytes() > 32 else []  # so each width of registers up to this processor's is tried
    first = list(map(finish, [start(tmp_path, **processor) for processor in processors]))
    again = list(map(finish, [start(tmp_path, **processor) for processor in processors[1:]]))
    assert all(err.startswith("note: compiling the kernels") for _, _, err in first)
    assert [(compiled, err) for _, compiled, err in again] == len(again) * [(0, "")]
    for rates, _, _ in first + again:
        np.testing.assert_allclose(rates, first[0][0], rtol=1e-4)
    np.testing.assert_array_equal([rates for rates, _, _ in again], [rates for rates, _, _ in first[1:]])
    assert set((tmp_path / "mcarzf").rglob("*")) == installed

    for kernels in (tmp_path / "cache").rglob("kernels-*"):
        last = max(kernels.rglob("*.nbc"), key=os.path.getmtime)  # all kernels after a damaged one are compiled again
        last.write_bytes(last.read_bytes()[:100])
    rates, compiled, _ = finish(start(tmp_path))
    np.testing.assert_array_equal(rates, first[0][0])
    assert compiled > 0


def test_without_a_writable_home_the_cache_is_a_folder_that_nobody_else_can_write_to(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file/cache"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    private = cache_folder()
    assert (private.parent, private.stat().st_mode & 0o777) == (tmp_path, 0o700)
    private.chmod(0o777)
    assert cache_folder() is None
