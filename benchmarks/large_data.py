"""`make bench-data`: a study of 10 GB of channel samples, the memory of its processes, and the time of `plan`.

The data is written to a temporary folder, which TMPDIR chooses, and is deleted afterwards.
"""

import argparse
import contextlib
import os
import re
import resource
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks.measuring import COMMAND, hardware

DROP = (12288, 4, 8, 32)  # samples, base stations, users and antennas: 0.1 GB in single precision
TARGET_BYTES = 10**9

# MR with perfect CSI does the least work on each byte.
STUDY = """
data:
  channels: {file: channels.npy, axes: [drop, draw, bs, user, antenna]}
schemes: {MR: {precoder: mr, power: uniform, estimator: perfect}}
sweeps: {power: {downlink_power_dbm: 20}}
"""


class Usage(NamedTuple):
    """Of one command. The bytes are the peaks of its largest worker, and of its largest other process."""

    seconds: float
    cpu_seconds: float
    worker_bytes: int
    other_bytes: int


def write_channels(path: Path, gigabytes: float) -> int:
    """The same Rayleigh fading in every drop, under other gains. Returns the number of drops."""
    rng = np.random.default_rng(0)
    fading = rng.standard_normal((*DROP, 2), np.float32).view(np.complex64)[..., 0] * np.float32(np.sqrt(0.5))
    drops = int(np.ceil(gigabytes * 1e9 / fading.nbytes))
    with path.open("wb") as file:
        header = {"descr": fading.dtype.str, "fortran_order": False, "shape": (drops, *DROP)}
        np.lib.format.write_array_header_1_0(file, header)
        for _ in range(drops):
            amplitude = 10 ** (rng.uniform(-130, -95, (*DROP[1:3], 1)) / 20)
            (fading * amplitude.astype(np.float32)).tofile(file)
    return drops


def usage_of(folder: Path, *arguments: str) -> Usage:
    """The kernel keeps each process's peak, so none is missed between two looks."""
    environment = os.environ | {"XDG_CACHE_HOME": str(folder / "cache")}
    start, cpu_start, peaks = time.monotonic(), _children_cpu_seconds(), {True: 0, False: 0}
    process = psutil.Popen([*COMMAND, *arguments], cwd=folder, env=environment, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with contextlib.suppress(psutil.Error, OSError):
            for member in (process, *process.children(recursive=True)):
                if peak := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{member.pid}/status").read_text()):
                    is_worker = "spawn_main" in " ".join(member.cmdline())
                    peaks[is_worker] = max(peaks[is_worker], 1024 * int(peak[1]))
        time.sleep(0.2)
    if process.returncode:
        raise SystemExit(f"mcarzf {arguments[0]} ended with status {process.returncode}")
    return Usage(time.monotonic() - start, _children_cpu_seconds() - cpu_start, peaks[True], peaks[False])


def _children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=10)
    parser.add_argument("--workers", default="2")
    options = parser.parse_args()
    print(hardware())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        drops = write_channels(folder / "channels.npy", options.gigabytes)
        (folder / "study.yaml").write_text(STUDY)
        print(f"{(folder / 'channels.npy').stat().st_size / 1e9:.1f} GB in {drops} drops")
        time.sleep(2)  # the checksum of a file that has only just been written is not remembered
        run = ("run", "study.yaml", "--workers", options.workers)
        commands = {"first plan": ("plan", "study.yaml"), "second plan": ("plan", "study.yaml"), "run": run}
        for title, arguments in commands.items():
            usage = usage_of(folder, *arguments)
            print(
                f"{title}: {usage.seconds:.1f} s, {usage.cpu_seconds:.1f} CPU s, "
                f"at most {usage.other_bytes / 1e9:.2f} GB in a process other than a worker",
                flush=True,
            )
        print(f"peak memory per worker: {usage.worker_bytes / 1e9:.2f} GB (target {TARGET_BYTES / 1e9:g} GB)")
        if not 0 < usage.worker_bytes <= TARGET_BYTES:
            raise SystemExit("the target was missed")


if __name__ == "__main__":
    main()
