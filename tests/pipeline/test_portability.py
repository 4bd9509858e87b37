"""Exports and names where there are no file locks, no UTF-8 locale, or Octave in place of MATLAB."""

import contextlib
import fcntl
import json
import os
import resource
import struct
import subprocess
import sys

import numpy as np
import pytest
import scipy.io
import xarray
from harness import TINY, call, command, results, store, write

from mcarzf import files

LABELS = ["Fair α=2", "Rocket 🚀"]
ASCII = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("labels")
    write(folder, "def tilt(own, β):\n    return own + β\n", "mine.py")
    text = TINY.replace("RZF:", f"{LABELS[0]}:").replace("Max-Min:", f"{LABELS[1]}:")
    text = text.replace("rzf,", "mine.py:tilt,", 1)
    text = text.replace("snr: {snr_db: [0, 10]}", "débit: {β: [0, 1]}") + "options: {β: 0}\n"
    return results(folder, text, "drops=1", until="collect")


def test_exported_text_is_counted_alike_by_every_reader(out):
    assert call("export", out, "--format", "mat").status == 0
    content = scipy.io.loadmat(out / "export/débit.mat", simplify_cells=True)
    assert list(content["scheme"]) == LABELS
    assert list(json.loads(content["attributes"]["study"])["schemes"]) == LABELS
    assert list(content["dims"]["min_rate"]) == ["u03B2", "scheme", "drop"]
    assert list(content["u03B2"]) == [0, 1]
    assert content["attributes"]["partial"] == 0
    # Octave takes a length in UTF-8 for one in bytes, so the eight characters must be UTF-16, which is type 17.
    as_utf16 = struct.pack("=II", 17, 16) + LABELS[0].encode("utf-16")[2:]
    assert as_utf16 in (out / "export/débit.mat").read_bytes()


def test_netcdf_is_written_without_a_lock(out, monkeypatch):
    replacing = files.replacing

    @contextlib.contextmanager
    def without_locks(target):
        with replacing(target) as temporary, temporary.open("wb") as holder:
            fcntl.flock(holder, fcntl.LOCK_EX)  # so that asking for one fails
            yield temporary

    monkeypatch.setattr(files, "replacing", without_locks)
    assert call("export", out, "--format", "netcdf").status == 0
    with xarray.open_dataset(out / "export/débit.nc") as exported:
        np.testing.assert_array_equal(exported.rate, store(out, "débit").rate)


def test_a_netcdf_file_that_does_not_fit_is_an_error_and_no_crash(out, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))

    outcome = command("export", out, "--format", "netcdf", "--out", tmp_path, preexec_fn=limit)
    assert (outcome.status, list(tmp_path.iterdir())) == (2, [])
    assert "a file size limit was reached" in outcome.err


def test_names_and_paths_under_an_ascii_locale(tmp_path):
    np.save(tmp_path / "données.npy", np.eye(2))
    data = "data: {gain: {file: données.npy, axes: [bs, user], unit: linear}}"
    study = write(tmp_path, f"name: étude α\n{data}\nschemes: {{A: {{}}}}\nsweeps: {{s: {{snr_db: 0}}}}\n")
    assert "study étude α:" in command("plan", study, env=ASCII, cwd=tmp_path).out
    code = "import pathlib, mcarzf.files as f; pathlib.Path(f.safe_name('\\xe9tude')).mkdir()"
    subprocess.run([sys.executable, "-c", code], env=ASCII, cwd=tmp_path, check=True)
    assert (tmp_path / "étude").is_dir()
