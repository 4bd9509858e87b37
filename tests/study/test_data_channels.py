"""`data.channels`: every format and order of axes gives the same samples, and likely mistakes are named."""

import itertools
import pickle

import h5py
import numpy as np
import pytest
import scipy.io
import xarray
from data_files import save_v73
from harness import call, plan_of, results, store, write
from hypothesis import given, settings
from hypothesis import strategies as st

import mcarzf
from mcarzf.errors import UserError
from mcarzf.study.cases import draw_seed
from mcarzf.study.plan import Plan

AXES = "[drop, draw, bs, user, antenna]"
WHOLE = f"channels: {{file: h.npy, axes: {AXES}}}"
SCHEME = "{precoder: mr, power: uniform}"


def samples(shape=(2, 12, 3, 4, 5), seed=0):
    """[drop, draw, bs, user, antenna]: Rayleigh fading on links from −130 to −90 dB."""
    rng = np.random.default_rng(seed)
    amplitude = 10 ** (rng.uniform(-130, -90, (shape[0], 1, *shape[2:-1], 1)) / 20)
    return amplitude * (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


H = samples()


def study(data=WHOLE, scheme=SCHEME, more=""):
    return f"data: {{{data}}}\nschemes: {{Ours: {scheme}}}\nsweeps: {{snr: {{downlink_power_dbm: 20}}}}\n{more}"


def planned(folder, data=WHOLE, channel=H, **others):
    np.save(folder / "h.npy", channel)
    return plan_of(folder, study(data, **others))


def refused(*arguments, **options):
    with pytest.raises(UserError) as caught:
        planned(*arguments, **options)
    return str(caught.value)


def told(kind, *arguments, **options):
    return [text for found, text in planned(*arguments, **options).messages if found == kind]


def read(plan):
    """All drops, as a worker gets them from the saved plan."""
    scenario = pickle.loads(pickle.dumps(Plan.from_json(plan.to_json()).cases[0])).scenario
    return np.array([scenario.network(drop).correlations.samples.values for drop in range(plan.drops)])


def labelled(values, dims=("drop", "subcarrier", "AP", "UE", "antenna")):
    return xarray.DataArray(values, dims=dims, name="h")


def in_parts(values):
    return xarray.Dataset({"h_real": labelled(values.real), "h_imag": labelled(values.imag)})


def save_hdf5(path, values):
    with h5py.File(path, "w") as file:
        file["h"] = values


def save_list(path, values):
    rows = (f"{','.join(map(str, at))},{value.real},{value.imag}\n" for at, value in np.ndenumerate(values))
    path.write_text("drop,sample,bs,user,antenna,re,im\n" + "".join(rows))


FORMATS = {
    "f.npy": (lambda path, h: np.save(path, np.asfortranarray(h)), f"axes: {AXES}"),
    "f.npz": (lambda path, h: np.savez(path, h=h, other=1), f"variable: h, axes: {AXES}"),
    "5.mat": (lambda path, h: scipy.io.savemat(path, {"s": {"h": h}}), f"variable: s.h, axes: {AXES}"),
    "73.mat": (lambda path, h: save_v73(path, h=h), f"axes: {AXES}"),
    "f.h5": (save_hdf5, f"axes: {AXES}"),
    "f.zarr": (lambda path, h: labelled(h).to_zarr(path, consolidated=False), ""),
    "4.nc": (lambda path, h: in_parts(h).to_netcdf(path, engine="h5netcdf"), ""),
    "3.nc": (lambda path, h: in_parts(h).to_netcdf(path, engine="scipy"), "variable: h"),
    "f.csv": (save_list, ""),
    "parts.npy": (
        lambda path, h: np.save(path, np.stack([h.real, h.imag])),
        "axes: [complex, drop, draw, bs, user, antenna]",
    ),
}


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_samples(tmp_path, name):
    save, keys = FORMATS[name]
    save(tmp_path / name, H)
    plan = planned(tmp_path, f"channels: {{file: {name}, {keys}}}")
    np.testing.assert_array_equal(read(plan), H)
    assert not [text for kind, text in plan.messages if kind == "warning"]


@settings(max_examples=25)
@given(st.permutations(range(7)), st.sets(st.sampled_from(["drop", "bs"])), st.booleans())
def test_axes_may_be_in_any_order_and_drops_and_base_stations_may_be_files(tmp_path_factory, order, outer, single):
    folder, channel = tmp_path_factory.mktemp("axes"), H.astype(np.complex64 if single else complex)
    names = [["drop", "draw", "draw", "bs", "user", "null", "antenna"][n] for n in order]
    split = channel.reshape(2, 3, 4, 3, 4, 1, 5).transpose(order)
    for drop, bs in itertools.product(range(2), range(3)):
        at = {axis: number for axis, number in (("drop", drop), ("bs", bs)) if axis in outer}
        # Drops 9 and 10 would be in the wrong order as text.
        name = "".join(f"_{axis}{at[axis] + 9}" for axis in sorted(at))
        np.save(folder / f"part{name}.npy", split[tuple(at.get(axis, slice(None)) for axis in names)])
    pattern = "".join(f"_{axis}{{{axis}}}" for axis in sorted(outer))
    axes = ", ".join(axis for axis in names if axis not in outer)
    found = read(planned(folder, f"channels: {{file: 'part{pattern}.npy', axes: [{axes}]}}"))
    if order.index(1) > order.index(2):  # the first `draw` changes slowest
        channel = channel.reshape(2, 3, 4, 3, 4, 5).swapaxes(1, 2).reshape(H.shape)
    np.testing.assert_array_equal(found, channel)
    assert found.dtype == channel.dtype


def test_samples_are_conjugated_and_scaled_and_both_are_in_the_key(tmp_path):
    np.save(tmp_path / "h.npy", H)  # once, since a plan refuses a file that was written after it
    plans = [plan_of(tmp_path, study(WHOLE[:-1] + keys + "}")) for keys in ("", ", conjugate: true", ", scale_db: 20")]
    np.testing.assert_array_equal(read(plans[1]), H.conj())
    np.testing.assert_allclose(read(plans[2]), 10 * H)
    assert len({plan.cases[0].key for plan in plans}) == 3


def test_one_base_station_or_antenna_needs_no_axis_and_only_matlab_drops_trailing_ones(tmp_path):
    found = read(planned(tmp_path, "channels: {file: h.npy, axes: [draw, user]}", H[0, :, 0, :, 0]))
    np.testing.assert_array_equal(found, H[:1, :, :1, :, :1])
    scipy.io.savemat(tmp_path / "h.mat", {"h": H[..., 0]})
    np.testing.assert_array_equal(read(planned(tmp_path, WHOLE.replace("npy", "mat"))), H[..., :1])
    assert "list one name for each" in refused(tmp_path, channel=H[0])


def test_a_cell_array_of_links_is_read(tmp_path):
    links = np.empty((4, 3), object)
    for user, bs in np.ndindex(links.shape):
        links[user, bs] = H[0, :, bs, user].T[None]
    scipy.io.savemat(tmp_path / "h.mat", {"h": links})
    for draws in ("draw", "draw, draw"):  # MATLAB has dropped the axis of a single snapshot
        plan = planned(tmp_path, f"channels: {{file: h.mat, axes: [null, antenna, {draws}, user, bs]}}")
        np.testing.assert_array_equal(read(plan), H[:1])


def test_a_study_gives_the_literal_rates_of_its_samples(tmp_path):
    np.save(tmp_path / "h.npy", H)
    scheme = "{precoder: mr, power: uniform, estimator: perfect}"
    text = study(f"{WHOLE}, serving: [0, 1, 2, 0]", scheme).replace("downlink_power_dbm: 20", "snr_db: 110")
    rates = store(results(tmp_path, text)).rate.squeeze()
    for channel, rate in zip(H, rates, strict=True):
        own = channel[:, [0, 1, 2, 0], range(4)]
        beam = own / np.linalg.norm(own, axis=-1, keepdims=True)
        heard = np.einsum("sikn,sin->ski", channel[:, [0, 1, 2, 0]].conj(), beam) * np.sqrt(1e11)
        signal = abs(heard.mean(axis=0).diagonal()) ** 2
        sinr = signal / ((abs(heard) ** 2).mean(axis=0).sum(axis=1) - signal + 1)
        np.testing.assert_allclose(rate, np.log2(1 + sinr), rtol=1e-5)


def test_files_of_drops_may_also_hold_association_pilots_and_positions(tmp_path):
    rng, drops = np.random.default_rng(1), []
    for drop, channel in enumerate(H):
        given = {"serving": rng.random((3, 4)) < 0.5, "pilot": rng.permutation([0, 1, 0, 1])}
        given["serving"][0] = True
        drops.append(given | {"positions": rng.random((4, 3)), "bs_positions": rng.random((3, 2))})
        np.savez(tmp_path / f"{drop}.npz", channels=channel, **drops[-1])
    axes = {"channels": "draw, bs, user, antenna", "serving": "bs, user", "pilot": "user"}
    axes |= {"positions": "user, xy", "bs_positions": "bs, xy"}
    data = ", ".join(f"{name}: {{file: '{{drop}}.npz', variable: {name}, axes: [{axes[name]}]}}" for name in axes)
    scheme = "{precoder: rzf, power: fractional, draws: 24}"
    saved = store(results(tmp_path, study(data, scheme, "store_networks: true")))
    for drop, given in enumerate(drops):
        given["positions"] = given["positions"][:, :2]
        np.testing.assert_allclose(saved.position.squeeze()[drop], given["positions"], rtol=1e-6)
        seed = draw_seed(plan_of(tmp_path, study(data, scheme)).study.seed, drop)
        network = mcarzf.Network.from_channels(H[drop], **given)
        rate = mcarzf.evaluate(network, "rzf", "fractional", draws=24, seed=seed, downlink_power_dbm=20).rate
        np.testing.assert_allclose(saved.rate.squeeze()[drop], rate, rtol=1e-5)


def test_conjugation_does_not_change_the_rates_of_a_built_in_scheme():
    networks = [mcarzf.Network.from_channels(channel) for channel in (H[0], H[0].conj())]
    first, second = (mcarzf.evaluate(each, "rzf", "uniform", estimator="perfect", snr_db=110) for each in networks)
    np.testing.assert_allclose(first.rate, second.rate)


def test_rules_assign_pilots_and_base_stations_by_the_gains_of_the_samples(tmp_path):
    more = "channel: {pilot_count: 2, association: strongest, cluster_size: 2}"
    network = planned(tmp_path, more=more).cases[0].scenario.network(1)
    gain = (abs(H[1]) ** 2).mean(axis=(0, 3))
    np.testing.assert_array_equal(network.serving, gain > gain.min(axis=0))
    assert set(network.pilot) == {0, 1}
    np.testing.assert_array_equal(network.correlations.samples.values, H[1])


def test_cells_reuse_their_pilots_in_groups(tmp_path):
    data = "channels: {file: h.npy, axes: [draw, bs, cell, user, antenna]}, pilot_groups: [0, 1, 0]"
    network = planned(tmp_path, data, samples((1, 12, 3, 3, 2, 5))[0]).cases[0].scenario.network(0)
    assert network.gain.shape == (3, 3, 2)
    assert network.pilot.tolist() == [0, 1, 2, 3, 0, 1]


def test_gains_may_be_files_of_drops_with_positions(tmp_path):
    gain_db = 10 * np.log10((abs(H) ** 2).mean(axis=(1, 4)))
    for drop in range(2):
        (tmp_path / f"run{drop}").mkdir()
        np.savetxt(tmp_path / f"run{drop}/gain{drop}.csv", gain_db[drop], delimiter=",")
    np.save(tmp_path / "run0/gain1.npy", np.arange(4) + 2j)
    data = r"gain: {file: 'run{drop}\gain{drop}.csv', axes: [bs, user], unit: db}"
    plan = planned(tmp_path, f"{data}, positions: {{file: run0/gain1.npy, axes: [user]}}")
    network = plan.cases[0].scenario.network(1)
    np.testing.assert_allclose(network.gain, 10 ** (gain_db[1] / 10))
    assert network.positions.tolist() == [[0, 2], [1, 2], [2, 2], [3, 2]]


def test_a_link_of_nan_is_blocked_and_a_user_without_any_path_can_be_omitted(tmp_path):
    channel, scheme = H.copy(), "{precoder: mr, power: maxmin_sum, draws: 12}"
    channel[1, :, :, 2] = np.nan
    assert "in drop 1, user 2 has zero gain" in refused(tmp_path, channel=channel, scheme=scheme)
    plan = planned(tmp_path, channel=channel, scheme=scheme, more="system: {unreachable: omit}")
    assert any("3 of 24 links have no value" in text for _, text in plan.messages)
    np.testing.assert_array_equal(read(plan), np.nan_to_num(channel))


def changed(index, value):
    channel = H.copy()
    channel[index] = value
    return channel


@pytest.mark.parametrize(
    ("data", "channel", "expected"),
    [
        (f"{WHOLE}, gain: {{file: h.npy, unit: db}}", H, "data.gain: cannot be given together with `channels`"),
        (f"{WHOLE}, mean: {{file: h.npy}}", H, "data.mean: cannot be given together with `channels`"),
        (f"{WHOLE}, correlation: {{file: h.npy}}", H, "data.correlation: cannot be given together with `channels`"),
        (f"{WHOLE}, pilot_groups: [0, 1, 0]", H, "give only `pilot`"),
        (f"{WHOLE}, serving: [0, 1]", H, "expected a base station's index for each user"),
        (f"{WHOLE}, positions: {{file: h.npy, axes: [user, xy]}}", H, "does not fit the axes"),
        (WHOLE.replace("draw", "null"), H, "the axes of channels are draw"),
        (WHOLE.replace("drop", "antenna"), H, "the axes of channels are draw"),
        (WHOLE.replace("drop", "null"), H, "has the length 2 on an axis marked null"),
        ("channels: {file: h.npy}", H, "needs `axes`"),
        (WHOLE.replace("h.npy", "h*.npy"), H, "For numbered files, write {drop}"),
        (WHOLE.replace("h.npy", "'h{drop}.npy'"), H, "no file matches"),
        (WHOLE.replace("h.npy", "h{drop}.npy"), H, "quotes"),
        (WHOLE[:-1] + ", conjugated: true}", H, "conjugate"),
        (WHOLE, changed((1, 7, 2, 3), np.nan), "in drop 1, link [bs=2, user=3] has values, but none"),
        (WHOLE, changed((0, 7, 2, 3, 0), np.inf), "sample 7 of link [bs=2, user=3] is infinite"),
        (WHOLE, changed(1, np.nan), "in drop 1, h.npy holds only fill values or NaN"),
        (WHOLE, abs(H) > 0, "true or false"),
        (WHOLE, H * 1e12, "Correct that with `scale_db`"),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_what_cannot_be_right_is_refused(tmp_path, data, channel, expected):
    assert expected in refused(tmp_path, data, channel)


def test_settings_that_the_samples_decide_are_refused_or_said_to_be_idle(tmp_path):
    assert "fixed by the data, which has 5" in refused(tmp_path, more="system: {antennas: 12}")
    assert "shadowing_db: has no effect" in refused(tmp_path, more="channel: {shadowing_db: 3}")
    assert "does not apply to stored channel samples" in refused(tmp_path, more="channel: {array_variation_db: 3}")
    assert "no deterministic equivalent" in refused(tmp_path, scheme="{method: asymptotic}")
    assert "your layout or data decides that" in told("warning", tmp_path, more="channel: {correlation: iid}")[0]


def test_numbered_files_must_be_complete_and_alike(tmp_path):
    data = "channels: {file: 'd{drop}_{bs}.npy', axes: [draw, user, antenna]}"
    for drop, bs in [(0, 0), (0, 1), (1, 0)]:
        np.save(tmp_path / f"d{drop}_{bs}.npy", H[drop, :, bs])
    assert "no file for drop 1 and bs 1" in refused(tmp_path, data)
    np.save(tmp_path / "d1_1.npy", H[1, :, 1].swapaxes(1, 2))
    assert "d1_1.npy has the shape (12, 5, 4), but d0_0.npy has (12, 4, 5)" in refused(tmp_path, data)
    assert "bs is numbered in the file names" in refused(tmp_path, data.replace("user", "bs"))
    np.save(tmp_path / "d01_1.npy", H[1, :, 1])
    assert "have the same number" in refused(tmp_path, data)


def test_files_of_base_stations_must_list_their_users_alike_and_parts_must_be_whole(tmp_path):
    for bs, users in enumerate(([1, 2, 3, 4], [2, 1, 3, 4])):
        array = labelled(H[0, :, bs], ("time", "user", "antenna")).assign_coords(user=users)
        array.to_zarr(tmp_path / f"{bs}.zarr", consolidated=False)
    assert "1.zarr has other labels of user than 0.zarr" in refused(tmp_path, "channels: {file: '{bs}.zarr'}")
    data = "channels: {file: 'real{drop}.npy', axes: [draw, bs, user, antenna]}"
    for name, values in {"real0": H[0].real, "imag0": H[0].imag, "real1": H[1].real}.items():
        np.save(tmp_path / name, values)
    assert "real1.npy holds one part" in refused(tmp_path, data)
    np.save(tmp_path / "imag1", H[1].imag)
    np.testing.assert_array_equal(read(planned(tmp_path, data)), H)


def test_a_snapshot_may_be_a_draw_or_a_drop_but_names_are_not_contradicted(tmp_path):
    labelled(H, ("drop", "snapshot", "bs", "user", "antenna")).to_zarr(tmp_path / "h.zarr", consolidated=False)
    assert "needs `axes`" in refused(tmp_path, "channels: {file: h.zarr}")
    np.testing.assert_array_equal(read(planned(tmp_path, WHOLE.replace("npy", "zarr"))), H)
    for axes in ("[draw, draw, bs, user, antenna]", "[drop, antenna, bs, user, draw]"):
        assert "correct `axes`" in refused(tmp_path, f"channels: {{file: h.zarr, axes: {axes}}}")


LARGER = samples((4, 16, 4, 6, 8))


@pytest.mark.parametrize(
    ("channel", "expected"),
    [
        (LARGER.real, "are real"),
        (abs(LARGER).astype(complex), "are real"),
        (0 * LARGER, "all samples are 0"),
        (LARGER / np.sqrt((abs(LARGER) ** 2).mean(axis=(1, 4), keepdims=True)) * 1e-5, "scaled to unit energy"),
        (LARGER * 1e3, "too high for powers in dBm"),
        (LARGER.swapaxes(3, 4), "along antenna, but only by"),
        (LARGER.swapaxes(2, 4), "along antenna, but only by"),
        (LARGER.swapaxes(1, 3), "does that axis count users"),
        (LARGER.swapaxes(0, 1), "more than fading does"),
        (LARGER * np.logspace(0, -2, 16)[:, None, None, None], "the paths of an impulse response"),
        (LARGER * (np.arange(16) > 1)[:, None, None, None], "guard subcarriers"),
        (LARGER[:, :1].repeat(16, axis=1), "nothing fades"),
        (LARGER[0].reshape(2, 8, 4, 6, 8), "nearly the same gain in all drops"),
        (LARGER[[0, 1, 0]], "1 of 3 drops repeat an earlier one"),
        (LARGER[:, :4], "4 channel samples are too few"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_looks_misread_gets_a_warning(tmp_path, channel, expected):
    assert any(expected in text for text in told("warning", tmp_path, channel=channel))


@pytest.mark.parametrize("seed", range(12))
def test_a_few_paths_with_blocked_links_get_no_warning(tmp_path, seed):
    rng = np.random.default_rng(seed)
    antennas, paths = [1, 2, 16][seed % 3], 1 + seed % 4
    delay, sine = rng.uniform(-1, 1, (2, 3, 1, 3, 6, 1, paths))
    phase = 20 * delay * np.arange(32)[:, None, None, None, None] + np.pi * sine * np.arange(antennas)[:, None]
    amplitude = 10 ** (rng.uniform(-130, -90, (3, 1, 3, 6, 1)) / 20) * (rng.random((3, 1, 3, 6, 1)) < 0.7)
    assert not told("warning", tmp_path, channel=amplitude * np.exp(1j * phase).sum(axis=-1))


def test_plan_prints_the_sizes_that_the_axes_give(tmp_path):
    np.save(tmp_path / "h.npy", H)
    assert "3 base stations, 4 users, 5 antennas, 4 pilots, 12 samples" in call("plan", write(tmp_path, study())).out
