"""Times the code of *Massive MIMO Networks* under Octave, from a copy that the user has. None of it is here."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import scipy.io
from numpy.typing import NDArray

_CALLS = """
addpath(getenv('BOOK')); load('in.mat'); [M, ~, K, L, ~] = size(R); start = cputime();
[Hhat, C, tau_p, ~, H] = functionChannelEstimates(R, gain_db, draws, M, K, L, p, 1);
[a1, b1, a2, b2, a3, b3] = functionComputeSINR_DL(H, Hhat, C, 200, tau_p, draws, M, K, L, p);
seconds = cputime() - start; save('-v7', 'out.mat', 'seconds', 'a1', 'b1', 'a2', 'b2', 'a3', 'b3');
"""


def run(book: Path, gain: NDArray, correlation: NDArray, snr: float, draws: int) -> tuple[float, dict[str, NDArray]]:
    """CPU seconds, and the rates [cell, user] under uniform power. Its training SNR is K times `snr`."""
    code = next((folder for folder in (book, book / "Code") if (folder / "functionComputeSINR_DL.m").exists()), None)
    if code is None:
        raise SystemExit(f"{book} does not hold functionComputeSINR_DL.m")
    matrices = np.broadcast_to(correlation, (*gain.shape, *correlation.shape[-2:]))
    with tempfile.TemporaryDirectory() as folder:
        inputs = {"R": matrices.T.swapaxes(0, 1), "gain_db": 10 * np.log10(gain).T, "draws": float(draws), "p": snr}
        scipy.io.savemat(Path(folder) / "in.mat", inputs)
        environment = os.environ | {"BOOK": str(code.resolve()), "OPENBLAS_NUM_THREADS": "1"}
        subprocess.run(["octave-cli", "--eval", _CALLS], cwd=folder, env=environment, check=True, capture_output=True)
        found = scipy.io.loadmat(Path(folder) / "out.mat")
    rates = {
        name: np.log2(1 + snr * found[f"a{n}"] / (snr * found[f"b{n}"].sum(axis=(0, 1)) + 1)).T
        for n, name in enumerate(("mr", "rzf", "mca_rzf"), 1)
    }
    return found["seconds"].item(), rates
