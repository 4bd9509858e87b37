"""A user's own gains, covariances and precoders."""

import pickle

import h5py
import numpy as np
import pytest
import scipy.io
import zarr
from harness import TINY, call, compute, plan_of, results, store, write
from scenes import scene

import mcarzf
from mcarzf.errors import UserError
from mcarzf.study import arrays
from mcarzf.study.drops import build_channel

STUDY = """\
data:
  gain: {file: FILE, variable: channelGaindB, axes: [user, cell, bs DROP], unit: dB}
  correlation: {file: FILE, variable: R, axes: [antenna, antenna, user, cell, bs DROP]}
schemes:
  Ours: {method: asymptotic}
sweeps:
  snr: {snr_db: 10}
"""


def save_v73(path, **variables):
    """As MATLAB does: HDF5 behind a text header, axes reversed, complex numbers as (real, imag)."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in variables.items():
            stored = np.ascontiguousarray(values.T)
            file[name] = stored.view([("real", float), ("imag", float)]) if stored.dtype.kind == "c" else stored
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


SAVERS = {
    "a.npz": np.savez,
    "b.mat": lambda path, **variables: scipy.io.savemat(path, variables),
    "données 73.mat": save_v73,
    "c.zarr": lambda path, **variables: zarr.save_group(path, **variables),
}


def study_for(folder, gain, correlation, name="a.npz"):
    """Save [drop,] bs, cell, user arrays the way the textbook orders them."""
    folder.mkdir(exist_ok=True)
    with np.errstate(divide="ignore"):
        SAVERS[name](folder / name, channelGaindB=10 * np.log10(gain).T, R=correlation.T.swapaxes(0, 1).copy())
    return STUDY.replace("FILE", name).replace(" DROP", ", drop" * (gain.ndim == 4))


@pytest.mark.parametrize("drops", [None, 3])
@pytest.mark.parametrize("name", SAVERS)
def test_the_textbooks_arrays_work_as_they_are(tmp_path, name, drops):
    scenes = [scene("unstructured", seed=seed) for seed in range(drops or 1)]
    text = study_for(tmp_path, *(map(np.array, zip(*scenes, strict=True)) if drops else scenes[0]), name)
    stored = store(results(tmp_path, text, until="collect")).rate[0, 0]
    expected = [mcarzf.evaluate(mcarzf.Network(*arrays), method="asymptotic").rate for arrays in scenes]
    np.testing.assert_allclose(stored, expected, rtol=1e-7)
    plan = plan_of(tmp_path, text)  # a transposed matrix would give the same rates, so look at one
    found, given = (
        build_channel(plan.cases[0].channel, 0, plan.inputs).correlation(1)[2, 0],
        scenes[0][1][1, 2, 0],
    )
    np.testing.assert_allclose(found / found[0, 0], given / given[0, 0])


def test_matlab_drops_trailing_axes_of_length_one(tmp_path):
    scipy.io.savemat(tmp_path / "one.mat", {"channelGaindB": np.zeros((2, 1)), "R": np.stack([np.eye(4)] * 2, axis=2)})
    assert store(results(tmp_path, STUDY.replace("FILE", "one.mat").replace(" DROP", ""))).rate.shape == (
        1,
        1,
        1,
        1,
        2,
    )


def test_gains_alone_take_the_studys_correlation(tmp_path):
    gain, correlation = scene("shared")
    np.save(tmp_path / "g.npy", gain)
    data = "data={gain: {file: g.npy, axes: [bs, cell, user], unit: linear}, pilot_groups: [0, 1, 0]}"
    out = results(tmp_path, STUDY, data, "system.antennas=8", until="report")
    expected = mcarzf.evaluate(mcarzf.Network(gain, correlation, pilot_groups=[0, 1, 0]), method="asymptotic")
    np.testing.assert_allclose(store(out).rate[0, 0, 0], expected.rate)


def test_tasks_know_a_file_by_its_contents(tmp_path):
    gain, correlation = scene("scattering")
    text = study_for(tmp_path, gain, correlation)
    assert compute(plan_of(tmp_path, text), tmp_path) == 1
    (tmp_path / "a.npz").rename(tmp_path / "moved.npz")
    assert compute(plan_of(tmp_path, text.replace("a.npz", "moved.npz")), tmp_path) == 0
    plan = plan_of(tmp_path, study_for(tmp_path, 2 * gain, correlation))
    assert compute(plan, tmp_path) == 1
    study_for(tmp_path, *scene("scattering", users=3))
    with pytest.raises(UserError, match="changed during the run"):
        build_channel(plan.cases[0].channel, 0, plan.inputs)


@pytest.mark.parametrize(
    ("matrix", "override", "expected"),
    [
        (
            [[1, 3 - 7j], [3 - 7j, 13]],
            "seed=1",
            "in drop 1, the correlation of link [bs=2, cell=0, user=1] is not Hermitian",
        ),
        ([[1, 2], [2, 1]], "seed=1", "link [bs=2, cell=0, user=1] is not positive semi-definite"),
        ([[1, 0], [0, np.nan]], "seed=1", "link [bs=2, cell=0, user=1] holds NaN"),
        (np.eye(2), "data.gain.unit=linear", "are these in dB?"),
        (np.eye(2), "data.gain.variable=channelGain", "did you mean 'channelGaindB'?"),
        (np.eye(2), "data.gain.variable=", "needs a `variable`"),
        (np.eye(2), "data.gain.axes=[bs, cell, user, drop]", "has not one bs a cell"),
        (np.eye(2), "data.gain.axes=[user, cell, bs]", "does not fit the axes"),
        (np.eye(2), "data.gain.axes=[user, cell, cell, drop]", "the axes of gains are"),
        (np.eye(2), "data.gain.file=study.yaml", "is not a .npz"),
        (np.eye(2), "data.gain.file=.", "neither a file nor a Zarr store"),
        (np.eye(2), "data.pilot_groups=[0]", "one integer for each of the 3 cells"),
        (np.eye(2), "drops=3", "the data holds only 2"),
        (np.eye(2), "system.users=5", "fixed by the data, which has 2"),
        (np.eye(2), "channel.shadowing_db=8", "has no effect"),
        (np.eye(2), "sweeps.snr.snr_db=150", "limit of double precision"),
    ],
)
def test_bad_data_is_refused_before_any_work(tmp_path, matrix, override, expected):
    gain, correlation = (np.array([values, values]) for values in scene("unstructured", antennas=2))
    correlation[1, 2, 0, 1] = matrix
    outcome = call(
        "run",
        write(tmp_path, study_for(tmp_path, gain, correlation)),
        "--set",
        override,
        "--out",
        tmp_path / "out",
    )
    assert outcome.status == 2
    assert expected in outcome.err
    assert not (tmp_path / "out").exists()


def test_zero_gain_twins_and_single_precision(tmp_path):
    gain, correlation = scene("scattering", antennas=32)
    gain[1, 1, 1], gain[:, 2, 0] = 0, gain[:, 0, 0]
    text = study_for(tmp_path, gain.astype(np.float32), correlation.astype(np.complex64))
    assert "user 1 of cell 1 has zero gain" in call("plan", write(tmp_path, text)).err
    rate = store(results(tmp_path, text, "schemes.Ours={power: uniform, draws: 20}")).rate.values[0, 0, 0]
    np.testing.assert_array_equal(rate > 0, [[True, True], [True, False], [True, True]])
    assert rate[1, 1] == 0


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize("name", ["objects.npz", "pickle.npy", "pickle.npz", "pickle.mat", "codec.zarr"])
def test_nothing_is_unpickled(tmp_path, name):
    payload = pickle.dumps(Trap(tmp_path / "sprung"))
    if name == "objects.npz":
        np.savez(tmp_path / name, np.array([Trap(tmp_path / "sprung")]))
    elif name == "codec.zarr":
        metadata = '{"zarr_format": 2, "shape": [1, 1, 1], "chunks": [1, 1, 1], "dtype": "<f8", "order": "C", '
        write(
            tmp_path / name,
            metadata + '"fill_value": 0, "compressor": {"id": "pickle"}, "filters": null}',
            ".zarray",
        )
        write(tmp_path / name, payload, "0.0.0")
    else:
        write(tmp_path, payload, name)
    with pytest.raises(UserError, match=name):
        plan_of(tmp_path, STUDY, f"data={{gain: {{file: {name}, axes: [bs, cell, user], unit: linear}}}}")
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize("name", ["a.npz", "b.mat", "données 73.mat"])
def test_a_truncated_file_is_named(tmp_path, name):
    text = study_for(tmp_path, *scene("unstructured"), name)
    write(tmp_path, (tmp_path / name).read_bytes()[:-2000], name)
    with pytest.raises(UserError, match=f"{name} cannot be read"):
        plan_of(tmp_path, text)


def test_the_limits_on_sizes_hold_for_data(tmp_path):
    np.save(tmp_path / "g.npy", np.ones((101, 101, 1)))
    with pytest.raises(UserError, match="cells: 101 is out of range"):
        plan_of(tmp_path, STUDY, "data={gain: {file: g.npy, axes: [bs, cell, user], unit: linear}}")


def test_an_array_too_large_to_read_whole_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(arrays, "MAX_WHOLE_BYTES", 1000)
    with pytest.raises(UserError, match="must be read whole"):
        plan_of(tmp_path, study_for(tmp_path, *scene("unstructured")))


def test_a_precoders_source_is_part_of_the_key(tmp_path):
    text = TINY.replace("precoder: rzf", "precoder: my file.py:mine")
    for body, new_tasks in (("own", 12), ("own", 0), ("own + 1", 6)):
        write(tmp_path, f"def mine(own):\n    return {body}\n", "my file.py")
        assert compute(plan_of(tmp_path, text), tmp_path) == new_tasks


@pytest.mark.parametrize(
    ("source", "expected"), [("def mine(:", "not valid Python"), ("def other(): 0", "no function 'mine'")]
)
def test_a_broken_precoder_file_is_refused(tmp_path, source, expected):
    write(tmp_path, source, "p.py")
    with pytest.raises(UserError, match=expected):
        plan_of(tmp_path, TINY.replace("precoder: rzf", "precoder: p.py:mine"))


def test_planning_runs_no_user_code(tmp_path):
    write(tmp_path, f"open({str(tmp_path / 'ran')!r}, 'w')\ndef mine(own): return own", "p.py")
    assert call("plan", write(tmp_path, TINY.replace("precoder: rzf", "precoder: p.py:mine"))).status == 0
    assert not (tmp_path / "ran").exists()
