"""`plan`'s estimate of the CPU time. The clock is made up, so nothing here depends on the machine's speed."""

import shutil
import time

import numpy as np
import pytest
from harness import call

from mcarzf import shipped, system
from mcarzf.execution import copies, shipped_code, trials
from mcarzf.execution import forecast as forecasting
from mcarzf.execution.forecast import MOST_TRIAL_SECONDS, TRIAL_SECONDS_VARIABLE, families, forecast
from mcarzf.execution.growth import Growth
from mcarzf.execution.tasks import Computer
from mcarzf.model.fast.kernels import cache
from mcarzf.store.index import Index
from mcarzf.study.code import Code
from mcarzf.study.loading import load_plan

SMALL = "drops: 1000\nsystem: {cells: 3, users: 2, antennas: 8}\n"
CLOSED_FORM = "schemes: {MR: {precoder: mr, power: uniform, method: asymptotic}}\n"


def plan_of(folder, text):
    (folder / "study.yaml").write_text(text)
    return load_plan(str(folder / "study.yaml"))


def first_family(plan):
    return [plan.cases[number] for number in families(plan, list(range(len(plan.cases))))[0]]


@pytest.fixture(autouse=True)
def with_trials(monkeypatch):
    monkeypatch.delenv(TRIAL_SECONDS_VARIABLE)


@pytest.fixture
def machine(monkeypatch):
    """On it, a family takes `slowdown(family)` times its modelled time. `tried` are those that it has computed."""

    class Machine:
        now, tried, slowdown = 0.0, [], staticmethod(lambda family: 5)

    def records(_, family, drop):
        Machine.tried.append(family)
        Machine.now += Machine.slowdown(family) * copies.modelled_seconds(family)

    monkeypatch.setattr(time, "process_time", lambda: Machine.now)
    monkeypatch.setattr(trials, "work_seconds", lambda: Machine.now)
    monkeypatch.setattr(forecasting, "_python_slowdown", lambda: 1)
    monkeypatch.setattr(Computer, "records", records)
    monkeypatch.setattr(trials, "prepare", lambda cases: None)
    monkeypatch.setattr(cache, "is_complete", lambda: True)
    return Machine


def modelled(plan):
    groups = families(plan, list(range(len(plan.cases))))
    return plan.drops * sum(copies.modelled_seconds([plan.cases[number] for number in group]) for group in groups)


def test_the_estimate_follows_the_machine_and_the_trials_keep_to_their_time(machine, tmp_path):
    sweep = "sweeps: {size: {antennas: [50, 100, 200]}}\n"
    plan = plan_of(tmp_path, "channel: {correlation: local_scattering}\nschemes: {A: {}}\n" + sweep)
    assert forecast(plan, Index.scan(tmp_path, plan)).tasks == pytest.approx(5 * modelled(plan))
    assert 0 < machine.now < 1.2 * MOST_TRIAL_SECONDS


def test_a_fixed_cost_of_small_copies_is_not_scaled_to_the_real_size(machine, tmp_path):
    plan = plan_of(tmp_path, "system: {antennas: 300}\nchannel: {correlation: local_scattering}\nschemes: {A: {}}\n")
    machine.slowdown = lambda family: 2 + 0.7 / copies.modelled_seconds(family)
    real = plan.drops * 0.7 + 2 * modelled(plan)
    assert forecast(plan, Index.scan(tmp_path, plan)).tasks == pytest.approx(real)
    assert machine.slowdown(machine.tried[-1]) > 2.1


def test_a_task_that_fits_is_timed_at_its_real_size(machine, tmp_path):
    plan = plan_of(tmp_path, "drops: 1000\nschemes: {A: {}}\n")
    machine.slowdown = lambda family: (2 if family[0].key == plan.cases[0].key else 0.1) / family[0].seconds
    assert forecast(plan, Index.scan(tmp_path, plan)).tasks == pytest.approx(2000)


def test_families_with_equal_formulas_are_averaged(machine, tmp_path):
    plan = plan_of(tmp_path, SMALL + CLOSED_FORM + f"sweeps: {{snr: {{snr_db: {list(range(30))}}}}}\n")
    machine.slowdown = lambda family: 1 + (family[0].scheme.snr_db / 10) ** 2
    real = plan.drops * sum(machine.slowdown([case]) * case.seconds for case in plan.cases)
    assert forecast(plan, Index.scan(tmp_path, plan)).tasks == pytest.approx(real, rel=0.15)


@pytest.mark.parametrize(("at_1", "slope"), [(6, 2), (11, 1), (1, 3)])
def test_growth_follows_the_trials_and_then_a_line_whose_slope_has_limits(at_1, slope):
    growth = Growth()
    for tried, seconds in ((1, at_1), (4, 11), (4, 13)):
        growth.add(tried, seconds)
    assert growth.seconds(2) == pytest.approx(np.sqrt(at_1 * 12))
    assert growth.seconds(104) == pytest.approx(12 + 100 * slope)


def test_a_trial_that_is_cut_off_gives_a_lower_limit(machine, tmp_path):
    def slowdown(family):
        if family[0].key != plan.cases[0].key:
            return 1
        machine.now += 12
        raise system.OutOfTime

    plan, machine.slowdown = plan_of(tmp_path, "drops: 1000\nschemes: {A: {}}\n"), slowdown
    assert forecast(plan, Index.scan(tmp_path, plan)).tasks == pytest.approx(12_000)


@pytest.mark.skipif(system.WINDOWS, reason="Windows has no such timer")
def test_an_endless_trial_is_cut_off(tmp_path, monkeypatch):
    def endless(*_):
        while True:
            pass

    monkeypatch.setattr(Computer, "records", endless)
    monkeypatch.setattr(trials, "prepare", lambda cases: None)
    monkeypatch.setenv(TRIAL_SECONDS_VARIABLE, "0.2")
    plan = plan_of(tmp_path, SMALL + CLOSED_FORM)
    assert forecast(plan, Index.scan(tmp_path, plan)).tasks > 2 * modelled(plan)


def test_the_time_around_the_tasks_follows_the_machine_and_the_outputs(machine, tmp_path, monkeypatch):
    def around(text):
        plan = plan_of(tmp_path, SMALL + CLOSED_FORM + text)
        return forecast(plan, Index.scan(tmp_path, plan)).around

    one = around("sweeps: {a: {snr_db: [0, 1]}}")
    assert around("sweeps: {a: {snr_db: [0, 1]}, b: {snr_db: [0, 1]}}") > one
    monkeypatch.setattr(forecasting, "_python_slowdown", lambda: 3)
    assert around("sweeps: {a: {snr_db: [0, 1]}}") == pytest.approx(3 * one)


def test_each_family_that_is_tried_has_its_own_speed(machine, tmp_path):
    plan = plan_of(tmp_path, SMALL + "schemes: {A: {estimator: perfect}, B: {}}\n")
    machine.slowdown = lambda family: 20 if family[0].scheme.estimator == "perfect" else 2
    found = forecast(plan, Index.scan(tmp_path, plan)).per_task
    assert found == pytest.approx([20 * plan.cases[0].seconds, 2 * plan.cases[1].seconds])


def test_cases_with_saved_tasks_are_not_tried(machine, tmp_path):
    plan = plan_of(tmp_path, SMALL + "schemes: {A: {estimator: perfect}, B: {}}\n")
    index = Index.scan(tmp_path, plan)
    index.part[0, :10], index.seconds[0] = 0, 3.0
    assert forecast(plan, index).tasks == pytest.approx(990 * 0.3 + 1000 * 5 * plan.cases[1].seconds)
    assert {family[0].scheme.estimator for family in machine.tried} == {"mmse"}
    index.part[:] = 0
    assert forecast(plan, index)[1:3] == (0, 0)


def test_no_kernel_is_compiled(machine, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "is_complete", lambda: False)
    plan = plan_of(tmp_path, SMALL + "schemes: {A: {}}\n")
    assert "rough" in forecast(plan, Index.scan(tmp_path, plan)).basis
    assert machine.tried
    assert not any(case.needs_kernels for family in machine.tried for case in family)


def test_the_formula_remains_if_every_trial_fails(machine, tmp_path):
    plan, machine.slowdown = plan_of(tmp_path, SMALL + CLOSED_FORM), lambda family: 1 / 0
    found = forecast(plan, Index.scan(tmp_path, plan))
    assert (found.tasks, found.basis) == (pytest.approx(modelled(plan)), "a rough estimate")


def test_the_formula_remains_if_the_engines_cannot_be_loaded(machine, tmp_path, monkeypatch):
    monkeypatch.setattr(trials, "prepare", lambda cases: __import__("no_such_library"))
    plan = plan_of(tmp_path, SMALL + CLOSED_FORM)
    assert forecast(plan, Index.scan(tmp_path, plan)).basis == "a rough estimate"


def test_the_trials_can_be_shortened_or_turned_off(machine, tmp_path, monkeypatch):
    plan = plan_of(tmp_path, "drops: 1000\nschemes: {A: {}}\n")
    monkeypatch.setenv(TRIAL_SECONDS_VARIABLE, "0")
    assert (forecast(plan, Index.scan(tmp_path, plan)).basis, machine.tried) == ("a rough estimate", [])
    monkeypatch.setenv(TRIAL_SECONDS_VARIABLE, "0.5")
    assert forecast(plan, Index.scan(tmp_path, plan)).tasks == pytest.approx(5 * modelled(plan))
    assert machine.now < 0.6
    for bad in ("off", "-1", "nan"):
        monkeypatch.setenv(TRIAL_SECONDS_VARIABLE, bad)
        assert "or to 0 for no trials" in call("plan", tmp_path / "study.yaml").err


@pytest.mark.parametrize("study", ["point", "cell_free"])
def test_copies_get_smaller_and_keep_their_schemes(study):
    family = first_family(load_plan(study))
    smaller = list(copies.ever_smaller(family))
    seconds = list(map(copies.modelled_seconds, smaller))
    assert seconds == sorted(seconds, reverse=True)
    assert smaller[-1][0].size.base_stations <= 4
    assert [case.scheme.power for case in smaller[-1]] == [case.scheme.power for case in family]


def test_large_data_is_tried_on_a_network_like_it(tmp_path):
    np.save(tmp_path / "h.npy", np.random.default_rng(0).standard_normal((8, 4, 6, 16)).view(complex))
    data = "data: {channels: {file: h.npy, axes: [draw, bs, user, antenna]}}\nsystem: {antennas: 8}\n"
    family = first_family(plan_of(tmp_path, data + "draws: 16\nschemes: {A: {precoder: rzf, power: uniform}}\n"))
    (like,) = copies.on_a_built_in_layout(family)
    assert (like.size[:3], like.inputs, like.needs_kernels) == (family[0].size[:3], [], False)
    assert len(Computer().records([like], 0)) == 1


def test_plan_runs_no_code_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(trials, "prepare", lambda cases: None)  # it would change this process for good
    functions = "def place(rng, cells, users, antennas): ...\ndef rule(network): ...\n"
    (tmp_path / "mine.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()\n{functions}")
    scheme = "schemes: {MR: {precoder: mr, power: 'mine.py:rule', method: asymptotic}}\n"
    plan_of(tmp_path, SMALL + "channel: {layout: 'mine.py:place'}\n" + scheme)
    assert "short trials on this machine; without the time inside your own functions" in call("plan", "study.yaml").out
    assert {path.name for path in tmp_path.iterdir()} == {"mine.py", "study.yaml"}


def test_a_users_metric_function_is_said_to_be_left_out(machine, tmp_path):
    (tmp_path / "mine.py").write_text("def mean(data): ...\n")
    plan = plan_of(tmp_path, SMALL + CLOSED_FORM + "metrics: {mean: {function: 'mine.py:mean'}}\n")
    assert "without the time inside your own functions" in forecast(plan, Index.scan(tmp_path, plan)).basis


def test_every_shipped_file_of_functions_is_listed():
    config = shipped.ROOT / "config"
    assert set(shipped_code.FILES) == {path.relative_to(config).as_posix() for path in config.glob("*/*.py")}


def test_a_shipped_layout_is_tried_and_gives_the_dimensions(machine, tmp_path):
    plan = load_plan("mimo-book/4.26")
    assert "own functions" not in forecast(plan, Index.scan(tmp_path, plan)).basis
    assert all(family[0].has_user_layout for family in machine.tried)
    kind = trials.Trials([first_family(plan)], plan)
    kind.prepare()
    kind.start(cutoff=machine.now + 10)
    assert kind.modelled[0] != copies.modelled_seconds(first_family(plan))


def test_only_the_shipped_functions_themselves_count_as_shipped(tmp_path, monkeypatch):
    home = tmp_path.resolve() / "ngo-2017"
    shutil.copytree(shipped.ROOT / "config" / "ngo-2017", home)
    assert shipped_code.is_users(Code.read("small_cells.py:max_min", home))
    monkeypatch.setattr(shipped_code, "_PATHS", {home / "small_cells.py"})
    assert not shipped_code.is_users(Code.read("small_cells.py:max_min", home))
    assert shipped_code.is_users(Code.read("small_cells.py:hyperu", home))  # it only imports that one
    (home / "numpy.py").write_text("")
    assert shipped_code.is_users(Code.read("small_cells.py:max_min", home))
