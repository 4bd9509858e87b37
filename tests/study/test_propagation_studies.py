"""The propagation models in study files: keys, users' laws, messages and reports."""

import numpy as np
import pytest
from harness import TINY, call, plan_of, results, store, write

from mcarzf.errors import UserError
from mcarzf.output.figures.captions import caption
from mcarzf.store.folder import Folder
from mcarzf.store.reading import open_stores
from mcarzf.study.pairing import same_users
from mcarzf.study.plan import Plan

LAW = "import numpy as np\n\n\ndef loss(distance, slope=37):\n    return slope * np.log10(distance)\n"
METRES = TINY.replace("snr: {snr_db: [0, 10]}", "snr: {downlink_power_dbm: [30]}") + "channel: {site_distance: 300}\n"
MODELS = [
    "pathloss: uma, own_cell_strongest: true",
    "pathloss: umi, rayleigh_only: true, mast_height: 12, correlation: local_scattering, array_rows: 2",
    "pathloss: multi_slope, break_distance: 50, shadowing_db: 8, shadowing_model: two_part, pilots: greedy",
    "pathloss: los_nlos, sight_distance: 300, los_shadowing_db: 4, array_variation_db: 3",
]


def keys_of(plan):
    return [case.key for case in plan.cases]


@pytest.mark.parametrize("model", MODELS)
def test_a_model_is_paired_with_the_power_law_and_survives_a_saved_plan(tmp_path, model):
    plan = plan_of(tmp_path, METRES, "channel.reference_gain_db=-15", f"schemes={{A: {{}}, B: {{{model}}}}}")
    assert not plan.messages
    plain, case = plan.cases
    network, restored = case.scenario.network(1), Plan.from_json(plan.to_json()).cases[1].scenario
    assert same_users(plain.scenario, restored)
    np.testing.assert_array_equal(network.positions, plain.scenario.network(1).positions)
    np.testing.assert_array_equal(restored.network(1).covariances, network.covariances)
    np.testing.assert_array_equal(restored.network(1).pilot, network.pilot)
    assert (case.size.los, case.size.shared) == (network.mean is not None, "shared" in repr(network))


def test_a_users_law_runs_and_its_keys_follow_its_code_and_options(tmp_path):
    write(tmp_path, LAW, "law.py")
    mine = "schemes={Ours: {power: uniform}, Mine: {power: uniform, pathloss: 'law.py:loss'}}", "drops=1"
    out = results(tmp_path, TINY, *mine, until="collect")
    rate = store(out).rate
    np.testing.assert_allclose(rate.sel(scheme="Mine"), rate.sel(scheme="Ours"), rtol=1e-4)
    plan = Folder(out).read_plan()
    assert "path loss" in caption(open_stores(Folder(out), plan)["snr"], plan.study.all_figures()["snr"]).record
    before, with_option = set(keys_of(plan)), set(keys_of(plan_of(tmp_path, TINY, *mine, "options.slope=30")))
    write(tmp_path, LAW.replace("37", "38"), "law.py")
    assert len(before & with_option) == len(before & set(keys_of(plan_of(tmp_path, TINY, *mine)))) == 2


def test_neither_plan_nor_the_map_runs_a_users_law(tmp_path):
    from mcarzf.output.maps import first_map

    write(tmp_path, LAW + "\n\ndef broken(distance):\n    raise SystemExit\n", "law.py")
    study = write(tmp_path, TINY + "channel: {pathloss: 'law.py:broken'}\n")
    assert "not known before your own layout, path loss or association has run" in call("plan", study).out
    out = Folder(results(tmp_path, TINY, "drops=1", "channel.pathloss=law.py:loss", until="collect"))
    (tmp_path / "law.py").unlink()
    drawn = first_map(open_stores(out, out.read_plan())["snr"])
    assert drawn.serving.argmax(axis=0).tolist() == [0, 0, 1, 1, 2, 2]


def test_variation_and_greedy_pilots_apply_to_data_and_follow_the_seed(tmp_path):
    np.save(tmp_path / "gain.npy", np.array([[1, 0.5, 0.1], [0.1, 0.2, 1]]))
    study = "system: {antennas: 4}\ndata: {gain: {file: gain.npy, axes: [bs, user], unit: linear}}\n"
    study += "schemes: {A: {power: uniform}}\nsweeps: {snr: {snr_db: [0]}}\n"
    for key in ("channel.array_variation_db=3", "channel.pilots=greedy"):
        assert keys_of(plan_of(tmp_path, study, key)) != keys_of(plan_of(tmp_path, study, key, "seed=2"))
        assert plan_of(tmp_path, study, key, "seed=2").cases[0].specification["scenario"]["seed"] == 2
    with pytest.raises(UserError, match="the gains come from `data`"):
        plan_of(tmp_path, study, "channel.pathloss=uma")


def test_zero_forcing_is_planned_on_the_varied_covariances(tmp_path):
    shared_pilot = "channel={correlation: iid, pilots: random, pilot_count: 1}", "schemes={ZF: {precoder: zf}}"
    with pytest.raises(UserError, match="estimates are parallel"):
        plan_of(tmp_path, TINY, *shared_pilot)
    assert plan_of(tmp_path, TINY, *shared_pilot, "channel.array_variation_db=3").cases


@pytest.mark.parametrize(
    ("channel", "message"),
    [
        ("pathloss: uma", "needs it in metres"),
        ("pathloss: 'law.py:other'", "takes 'height', but can only be given distance"),
        ("shadowing_db: 4, shadowing_distance: 99, own_cell_strongest: true, wrap_around: true", "in drop 0, own_cell"),
    ],
)
def test_plan_refuses_without_a_traceback(tmp_path, channel, message):
    write(tmp_path, "def other(height):\n    return height\n", "law.py")
    with pytest.raises(UserError, match=message):
        plan_of(tmp_path, TINY, f"channel={{{channel}}}", "system={cells: 7, users: 20, antennas: 4}")


def test_a_height_above_the_users_is_not_taken_for_the_standards(tmp_path):
    (message,) = plan_of(tmp_path, METRES, "channel.pathloss=uma", "channel.bs_height=25").messages
    assert "bs_height: has no effect" in message.text and "mast_height" in message.text
