"""A large data set is read once by `plan` and a drop at a time by tasks, and is known by its contents."""

import os
import pickle
import shutil
import tracemalloc

import h5py
import numpy as np
import pytest
from harness import compute, plan_of
from hypothesis import given
from hypothesis import strategies as st

from mcarzf import files
from mcarzf.diagnostics import channel_data
from mcarzf.errors import UserError
from mcarzf.study import data_channels, digests
from mcarzf.study.arrays import numpy_files
from mcarzf.study.data_arrays import DataArray

WHOLE = "{file: h.npy, axes: [drop, draw, bs, user, antenna]}"
NUMBERED = "{file: '{drop}.npz', axes: [draw, bs, user, antenna]}"


def study(channels=WHOLE):
    schemes = "schemes: {MR: {precoder: mr, power: uniform, estimator: perfect}}"
    return f"data: {{channels: {channels}}}\n{schemes}\nsweeps: {{snr: {{snr_db: 0}}}}\n"


def samples(drops=4, draws=64):
    rng = np.random.default_rng(0)
    return rng.standard_normal((drops, draws, 2, 3, 8)).view(complex) * rng.uniform(0.1, 3, (drops, 1, 2, 3, 1))


def key_of(folder, text=None):
    return plan_of(folder, text or study()).cases[0].key


@pytest.fixture
def reads(monkeypatch, tmp_path):
    """All data counts as large and as written long ago. Records the checksums that are taken and the drops read."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    for module, name in ((digests, "LARGE_BYTES"), (data_channels, "LARGE_BYTES"), (channel_data, "_TRIED_BYTES")):
        monkeypatch.setattr(module, name, 1000)
    monkeypatch.setattr(digests, "_CLOCK_STEP_NS", 0)
    seen, checksum, arranged = [], files.checksum, DataArray.arranged

    def counted_checksum(path):
        seen.extend([path.name] * (path.suffix in (".npy", ".npz")))
        return checksum(path)

    monkeypatch.setattr(files, "checksum", counted_checksum)
    monkeypatch.setattr(DataArray, "arranged", lambda *given: seen.append(given[2]) or arranged(*given))
    return seen


def test_a_second_plan_reads_one_drop_and_says_the_same(tmp_path, reads):
    np.save(tmp_path / "h.npy", samples().real)
    first = plan_of(tmp_path, study())
    assert set(reads) == {"h.npy", 0, 1, 2, 3}
    reads.clear()
    assert plan_of(tmp_path, study()).to_json() == first.to_json()
    assert reads == [0]
    assert any("4 drops are real" in text for _, text in first.messages)


def test_a_task_reads_only_its_drop_and_carries_no_samples(tmp_path, reads):
    np.save(tmp_path / "h.npy", samples())
    plan = plan_of(tmp_path, study())
    reads.clear()
    assert compute(plan, tmp_path / "out", lambda case, drop: drop == 2) == 1
    assert reads == [2]
    assert len(pickle.dumps(plan.cases[0])) < samples()[0].nbytes / 4


def test_a_late_drop_with_a_user_without_any_path_is_refused_before_the_run(tmp_path, reads):
    channel = samples()
    channel[3, :, :, 1] = 0
    np.save(tmp_path / "h.npy", channel)
    with pytest.raises(UserError, match=r"in drop 3, user 1 has zero gain.*unreachable: omit"):
        plan_of(tmp_path, study(), "schemes.MR.power=maxmin_sum")


def test_an_edit_that_keeps_size_and_time_changes_the_key_and_a_copy_does_not(tmp_path, reads):
    path = tmp_path / "h.npy"
    np.save(path, samples())
    key, before = key_of(tmp_path), path.stat()
    (tmp_path / "copy").mkdir()
    shutil.copy(path, tmp_path / "copy")
    reads.clear()
    assert key_of(tmp_path / "copy") == key
    assert reads == ["h.npy", 0]
    with path.open("r+b") as file:
        file.seek(1000)  # between two spot checks
        file.write(b"x")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert key_of(tmp_path) != key


def test_an_edit_through_a_memory_map_that_stays_open_changes_the_key(tmp_path, reads):
    mapped = np.lib.format.open_memmap(tmp_path / "h.npy", "w+", complex, samples().shape)
    mapped[:] = samples()
    key = key_of(tmp_path)
    mapped *= 2
    assert key_of(tmp_path) != key


def test_the_checksum_of_a_file_that_was_just_written_is_not_remembered(tmp_path, reads, monkeypatch):
    monkeypatch.setattr(digests, "_CLOCK_STEP_NS", 10**12)
    np.save(tmp_path / "h.npy", samples())
    assert key_of(tmp_path) == key_of(tmp_path)
    assert reads.count("h.npy") == 2


def test_other_axes_or_another_scale_do_not_take_the_cached_summaries(tmp_path, reads):
    np.save(tmp_path / "h.npy", samples())
    for channels in (WHOLE, WHOLE.replace("bs, user", "user, bs"), WHOLE[:-1] + ", scale_db: 10}"):
        scenario = plan_of(tmp_path, study(channels)).cases[0].scenario
        np.testing.assert_allclose(scenario.source.sketch(scenario, 3).gain, scenario.network(3).gain)


def test_a_damaged_or_unwritable_cache_does_no_harm(tmp_path, reads):
    np.save(tmp_path / "h.npy", samples())
    expected = plan_of(tmp_path, study()).to_json()
    cached = [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]
    assert len(cached) == 2
    for path in cached:
        path.write_bytes(path.read_bytes()[:50])
    assert plan_of(tmp_path, study()).to_json() == expected
    shutil.rmtree(tmp_path / "cache/mcarzf")
    (tmp_path / "cache/mcarzf").touch()
    assert plan_of(tmp_path, study()).to_json() == expected


def test_numbered_files_count_by_contents_and_order_and_only_an_edited_one_is_hashed_again(tmp_path, reads):
    for drop, channel in enumerate(samples()):
        np.savez(tmp_path / f"{drop}.npz", channel)
    key = key_of(tmp_path, study(NUMBERED))
    (tmp_path / "3.npz").rename(tmp_path / "7.npz")
    reads.clear()
    assert key_of(tmp_path, study(NUMBERED)) == key
    assert reads == ["7.npz", 0]
    (tmp_path / "1.npz").rename(tmp_path / "8.npz")
    plan = plan_of(tmp_path, study(NUMBERED))
    assert plan.cases[0].key != key
    np.savez(tmp_path / "8.npz", samples(draws=3)[0])
    with pytest.raises(UserError, match=r"8\.npz"):
        plan.cases[0].scenario.network(3)


@pytest.mark.parametrize("channels", [WHOLE, WHOLE.replace("npy", "h5"), NUMBERED])
def test_planning_holds_a_few_drops_at_most(tmp_path, reads, channels):
    channel = samples(24, 512)
    np.save(tmp_path / "h.npy", channel)
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["h"] = channel
    for drop, values in enumerate(channel):
        np.savez(tmp_path / f"{drop}.npz", values)
    plan_of(tmp_path, study(channels), "drops=1")  # for what is imported or built at its first use
    tracemalloc.start()
    try:
        plan_of(tmp_path, study(channels))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < channel.nbytes / 3


@given(st.lists(st.integers(1, 5), min_size=1, max_size=4), st.sampled_from("CF"), st.data())
def test_a_part_of_an_npy_file_is_copied_in_pieces(tmp_path_factory, shape, order, data):
    path, values = tmp_path_factory.mktemp("npy") / "x.npy", np.arange(np.prod(shape)).reshape(shape, order=order)
    np.save(path, values)
    index = tuple(data.draw(st.sampled_from([slice(None), slice(size - 1, size)])) for size in shape)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(numpy_files, "_MAPPED_BYTES", 200)
        np.testing.assert_array_equal(numpy_files.open_npy(path, None).read(index), values[index])


def test_a_format_that_is_read_whole_is_refused_above_the_memory_limit(tmp_path):
    np.savez_compressed(tmp_path / "h.npz", np.zeros((40, 1024, 2, 3, 4), complex))
    with pytest.raises(UserError, match=r"must be read whole, which takes 0.016 GB.*one file per drop"):
        plan_of(tmp_path, study(WHOLE.replace("npy", "npz")), "memory_limit_gb=0.01")


def test_drops_that_lie_side_by_side_in_a_large_file_get_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(channel_data, "_SLOW_BYTES", 0)
    drop_last = "{file: h.npy, axes: [draw, bs, user, antenna, drop]}"
    for channels, order, slow in ((drop_last, "C", True), (drop_last, "F", False)):
        np.save(tmp_path / "h.npy", np.array(np.moveaxis(samples(8), 0, -1), order=order))
        assert any("8 drops side by side" in text for _, text in plan_of(tmp_path, study(channels)).messages) == slow
