"""The real command, through Snakemake and a Dask cluster."""

import os
import pty
import re
import resource
import shutil
import signal
import subprocess
import termios

import psutil
import pytest
from harness import (
    COMMAND,
    TINY,
    all_ended,
    call,
    command,
    family,
    finished,
    gated_study,
    results,
    same_bits,
    started,
    status,
    store,
    table,
    wait_for,
    waiting_workers,
    write,
)

pytestmark = pytest.mark.runs

PUBLISHED = ["summary.csv", "gains.csv", "figures/snr.pdf", "figures/snr.png", "report.html"]


def test_any_number_of_workers_gives_the_same_bytes_in_any_folder_and_a_log_one_line_for_each_stage(tmp_path):
    study, second_figure = write(tmp_path / "a é; $b {c}", TINY), "figures.more.sweep=snr"
    outcome = command("run", study, "--set", second_figure, "--workers", 2, cwd=study.parent)
    assert (outcome.status, outcome.last_line, outcome.err) == (0, "computed 12, reused 0, failed 0", "")
    assert sorted(line for line in outcome.out.splitlines() if re.match(r"\w+ing the \w+$", line)) == [
        "collecting the results",
        "drawing the figures",
        "writing the report",
        "writing the tables",
    ]
    one, two = results(tmp_path, TINY, second_figure, until="report"), study.parent / "results/tiny"
    assert same_bits(store(one), store(two))
    for name in PUBLISHED:
        assert (one / name).read_bytes() == (two / name).read_bytes(), name


def test_damage_is_named_and_mended_and_a_finished_study_is_left_alone(tmp_path):
    out = results(tmp_path, until="report")
    before, tables = store(out), (out / "summary.csv").read_bytes()
    run = ("run", tmp_path / "study.yaml", "--out", out, "--workers", 1)
    written = (out / "snr.zarr").stat().st_mtime_ns
    assert command(*run).last_line == "computed 0, reused 12, failed 0"
    assert (out / "snr.zarr").stat().st_mtime_ns == written

    part = next(out.glob("parts/*.part"))
    part.write_bytes(part.read_bytes()[:-1])
    shutil.rmtree(out / "snr.zarr/rate")
    (out / "summary.csv").unlink()
    assert (status(out)["done"], status(out)["damaged_parts"]) == (8, [part.name])
    outcome = command(*run)
    assert outcome.last_line == "computed 4, reused 8, failed 0"
    assert all(name in outcome.err for name in (part.name, "snr.zarr", "summary.csv"))
    assert same_bits(before, store(out))
    assert (out / "summary.csv").read_bytes() == tables


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_run_that_is_cut_off_resumes_to_the_same_bits(tmp_path, in_process, number):
    study, expected = gated_study(tmp_path)
    run = ("run", study, "--out", tmp_path / "out", "--workers", 1)
    with started(*run) as process:
        wait_for(lambda: waiting_workers(tmp_path))
        children = family(process)
        process.send_signal(number)
        outcome = finished(process)
    assert outcome.status == (-number if number == signal.SIGKILL else 128 + number)
    assert "Traceback" not in outcome.err
    wait_for(lambda: all_ended(children), 40)
    saved = status(tmp_path / "out")["done"]
    assert 0 < saved < 48
    (tmp_path / "closed").unlink()
    resume = command if number == signal.SIGKILL else call  # only a kill leaves anything for Snakemake to trip over
    assert resume(*run).last_line == f"computed {48 - saved}, reused {saved}, failed 0"
    assert same_bits(expected, store(tmp_path / "out"))


def test_while_a_run_is_under_way(tmp_path):
    study, expected = gated_study(tmp_path)
    out = tmp_path / "out"
    with started("run", study, "--out", out, "--workers", 2) as process:
        wait_for(lambda: len(waiting_workers(tmp_path)) == 2)
        sockets = [found for child in family(process) for found in child.net_connections() if found.status == "LISTEN"]
        assert {found.laddr.ip for found in sockets} == {"127.0.0.1"}

        progress = status(out)
        assert progress["running"]
        assert 0 < progress["done"] < progress["total"] == 48
        assert f"{progress['done']} done" in call("plan", study, "--out", out).out
        second = command("run", study, "--out", out)
        assert second.status == 2
        assert f"process {process.pid}" in second.err
        assert command("collect", out).status == 0
        assert {row["partial"] for row in table(out / "snapshot/summary.csv")} == {"true"}

        psutil.Process(waiting_workers(tmp_path)[0]).kill()
        (tmp_path / "closed").unlink()
        outcome = finished(process)
    assert (outcome.status, outcome.last_line) == (0, "computed 48, reused 0, failed 0")
    assert same_bits(expected, store(out))


def test_failing_tasks_are_recorded_and_tried_again(tmp_path, in_process):
    source = f"""
import os
def raises(own, uplink_snr):
    if uplink_snr > 5 and not os.path.exists({str(tmp_path / "mended")!r}):
        raise KeyError("<oops>")
    return own
def crashes(own, uplink_snr):
    if uplink_snr > 5 and not os.path.exists({str(tmp_path / "mended")!r}):
        os._exit(9)
    return own
"""
    write(tmp_path, source, "p.py")
    text = TINY.replace("drops: 3", "drops: 1").replace(
        "schemes:", "schemes:\n  A: {precoder: p.py:raises}\n  B: {precoder: p.py:crashes}"
    )
    run = ("run", write(tmp_path, text), "--out", tmp_path / "out", "--workers", 1)
    outcome = command(*run, env=os.environ | {"DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT": "1ms"})
    assert (outcome.status, outcome.last_line) == (1, "computed 6, reused 0, failed 2")
    assert "A at snr_db = 10, drop 0: KeyError: '<oops>' (p.py, line 5)" in outcome.err
    assert "B at snr_db = 10, drop 0: its worker died 3 times" in outcome.err
    assert (status(tmp_path / "out")["failed"], store(tmp_path / "out").done.sum()) == (2, 6)
    assert "&lt;oops&gt;" in (tmp_path / "out/report.html").read_text()
    write(tmp_path, "", "mended")
    assert call(*run).last_line == "computed 2, reused 6, failed 0"
    assert status(tmp_path / "out")["failed"] == 0


def test_a_write_that_fails_is_a_clear_error_and_loses_nothing(tmp_path):
    out = results(tmp_path, until="report")
    before = store(out), [(out / name).read_bytes() for name in PUBLISHED]

    def small_files_only():  # enough for the plan and the logs, but not for a part
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    outcome = command(
        "run",
        tmp_path / "study.yaml",
        "--out",
        out,
        "--set",
        "system={users: 80, antennas: 2}",
        "--workers",
        1,
        preexec_fn=small_files_only,
    )
    assert outcome.status == 2
    assert re.search(r"\.part: a file size limit was reached\. Saved results are intact", outcome.err)
    assert same_bits(before[0], store(out))
    assert [(out / name).read_bytes() for name in PUBLISHED] == before[1]


def test_a_terminal_gets_a_progress_bar(tmp_path):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    subprocess.run([*COMMAND, "run", write(tmp_path, TINY), "--workers", "1"], cwd=tmp_path, stdout=theirs, check=True)
    screen = os.read(ours, 10**5).decode()
    os.close(ours), os.close(theirs)
    assert re.search(r"100%\|.*\| 12/12 tasks", screen)
    assert "left" in screen


def test_help_plan_and_status_import_no_heavy_library(tmp_path):
    out = results(tmp_path)
    for arguments in (["--help"], ["plan", "paper"], ["status", out]):  # conftest.py turns the trials of plan off
        imports = command(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).err
        assert "mcarzf.cli" in imports
        assert not re.search(r"\b(dask|distributed|snakemake|matplotlib|xarray|numba|llvmlite)\b", imports)
