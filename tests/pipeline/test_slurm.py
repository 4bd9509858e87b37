import pytest
from harness import (
    TINY,
    command,
    finished,
    gated_study,
    same_bits,
    started,
    store,
    wait_for,
    waiting_workers,
    write,
)
from slurm import single_node

pytestmark = pytest.mark.slurm

CLUSTER = "system: slurm\nmax_jobs: 1\ncores: 2\nmemory_gb: 1\nwalltime: 00:20:00\nhost: 127.0.0.1\n"


@pytest.fixture(scope="module")
def slurm():
    with single_node() as node:
        yield node


def test_a_cancelled_job_is_replaced_and_the_bits_match_a_local_run(tmp_path, slurm):
    folder = tmp_path / "a b; c"
    study, _ = gated_study(folder)
    cluster = write(folder, CLUSTER, "cluster.yaml")
    with started("run", study, "--out", folder / "out", "--cluster", cluster, env=slurm.environment) as process:
        wait_for(lambda: waiting_workers(folder))
        (job,) = slurm.jobs()
        assert "tls://127.0.0.1" in " ".join(slurm("scontrol", "write", "batch_script", job, "-"))
        slurm("scancel", job)
        wait_for(lambda: job not in slurm.jobs())
        (folder / "closed").unlink()
        outcome = finished(process)
    assert (outcome.status, outcome.last_line) == (0, "computed 48, reused 0, failed 0")
    wait_for(lambda: not slurm.jobs(), 30)
    assert not list(folder.glob("out/.workflow/keys/*"))
    assert command("run", study, "--out", folder / "local").status == 0
    assert same_bits(store(folder / "local"), store(folder / "out"))


def test_no_job_outlives_a_run_that_is_killed(tmp_path, slurm):
    study, _ = gated_study(tmp_path)
    cluster = write(tmp_path, CLUSTER.replace("max_jobs: 1", "min_jobs: 2").replace("gb: 1", "gb: 5"), "cluster.yaml")
    with started("run", study, "--out", tmp_path / "out", "--cluster", cluster, env=slurm.environment) as process:
        wait_for(lambda: waiting_workers(tmp_path))
        assert slurm.jobs("--states=PENDING")
        process.kill()
        wait_for(lambda: not slurm.jobs(), 50)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("queue: absent", "the queue refused the job"),
        ("min_jobs: 3\npython: /bin/false", "ended before a worker connected"),
    ],
)
def test_a_queue_that_gives_no_workers_is_an_error(tmp_path, slurm, line, expected):
    cluster = write(tmp_path, CLUSTER.replace("max_jobs: 1", line), "cluster.yaml")
    outcome = command(
        "run", write(tmp_path, TINY), "--out", tmp_path / "out", "--cluster", cluster, env=slurm.environment
    )
    assert outcome.status == 2
    assert expected in outcome.err
