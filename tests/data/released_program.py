"""A program written for release 0.1.0. It uses every argument, flag and kind of key of that release.

It prints what it finds, and released_program.json is what that release printed.
"""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import xarray

import mcarzf

STUDY = """
name: old
seed: 7
drops: 2
draws: 20
memory_limit_gb: 2
system: {cells: 4, users: 2, antennas_per_user: 3, downlink_power_dbm: 10, bandwidth_mhz: 10, noise_figure_db: 5,
  coherence_block: 50}
channel: {layout: square, wrap_around: true, site_distance: 200, min_distance: 30, user_region: disc,
  pathloss_exponent: 3.5, reference_gain_db: -35, shadowing_db: 6, own_cell_strongest: true, pilot_reuse: 2,
  correlation: local_scattering, antenna_spacing: 0.4, spread_deg: 20, spread_distribution: laplace}
schemes:
  Theory: {precoder: MCA-RZF, power: fair, alpha: 2, method: asymptotic, equivalent: pilot_aware, prelog: 0.5}
  Loud: {precoder: rzf, power: maxmin_per_bs, method: asymptotic, snr_db: 120}
  Soft: {precoder: s_mmse, power: uniform, method: asymptotic, uplink_snr_db: 90}
  Mine: {precoder: mine.py:mine, normalization: average, bound: best, draws: 10, seed: 3, training_snr_db: 130}
sweeps:
  p: {system.uplink_power_dbm: {start: 0, stop: 10, step: 10}}
figures:
  p: {metric: mean_rate, reference: Theory, schemes: [Loud], x: uplink_power_dbm, labels: {Loud: L}, title: T}
  c: {sweep: p, kind: cdf, at: {uplink_power_dbm: 0}, xlabel: X, ylabel: Y}
"""
PRECODER = """
def mine(own, estimates, bs, uplink_snr, covariance, error_covariance, unused=1):
    assert estimates.shape[1:] == covariance.shape[:3] == error_covariance.shape[:3] == (4, 2, 6)
    assert (estimates[:, bs] == own).all() and uplink_snr > 0
    return own
"""


def command(*words):
    return subprocess.run([sys.executable, "-m", "mcarzf", *words], capture_output=True, text=True, check=True).stdout


def columns(path):
    with Path(path).open() as file:
        return next(csv.reader(file))


found = {}
gain = np.array([[[1.0, 0.5], [0.02, 0.1]], [[0.05, 0.01], [2.0, 0.7]]])
network = mcarzf.Network(gain=gain, correlation=np.eye(8), pilot_groups=[0, 0])
result = mcarzf.evaluate(
    network=network,
    precoder="mca_rzf",
    power="maxmin",
    snr_db=5,
    training_snr_db=None,
    uplink_snr_db=None,
    normalization="average",
    method="asymptotic",
    equivalent="letter",
    draws=2,
    seed=1,
    alpha=1,
    bound="hardening",
    coherence_block=None,
    prelog=None,
)
found["numbers"] = result.rate.sel(cell=1).values.tolist()
found["same"] = [dict(result.sizes), mcarzf.evaluate(network, lambda own: own, "uniform", draws=2).rate.dims]

Path("old.yaml").write_text(STUDY)
Path("mine.py").write_text(PRECODER)
command("plan", "old.yaml", "--out", "out", "--set", "drops=1")
found["same"] += command("run", "old.yaml", "--out", "out", "--workers", "1").splitlines()[-1:]
command("export", "out", "--format", "csv", "mat", "--out", "tables")
command("init", "slurm", "--out", "queue.yaml")
data = xarray.open_zarr("out/p.zarr")
found["numbers"] += data.rate.sel(scheme=["Theory", "Loud", "Soft"]).mean("user").values.ravel().round(6).tolist()
found["same"] += [data.rate.dims]
found["columns"] = [columns(name) for name in ("out/summary.csv", "out/gains.csv", "tables/p.csv")]
found["names"] = [sorted(result), sorted(data), sorted(json.loads(command("status", "out", "--json")))]
print(json.dumps(found))
