"""`make bench-nodes`: a study on two Slurm nodes, one of which is cut off in mid-run, against a local run.

The login node and the two compute nodes are network namespaces, joined by a bridge that leads nowhere else.
"""

import contextlib
import os
import secrets
import shutil
import signal
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from harness import finished, same_bits, started, store, wait_for, write
from slurm import Host, Slurm, running_slurm

from benchmarks.measuring import COMMAND, hardware
from mcarzf.processes import interrupt_on_termination

FABRIC = "fabric0"
NODES = ("node1", "node2")
CORES = 2
CLUSTER = f"system: slurm\nmin_jobs: 2\nmax_jobs: 2\ncores: {CORES}\nmemory_gb: 1\ninterface: {FABRIC}\n"
TASKS = 240
STUDY = """
drops: 40
draws: 20
system: {cells: 3, users: 2, antennas: 8}
schemes:
  Paced: {precoder: paced.py:paced, power: uniform}
  RZF: {precoder: rzf, power: uniform}
  Max-Min: {precoder: mca_rzf, power: maxmin}
sweeps: {snr: {snr_db: [0, 10]}}
"""
PRECODER = '''
import os, time

def paced(own):
    """MR that, in a job, takes its time and notes where it ran."""
    if node := os.environ.get("SLURMD_NODENAME"):
        with open({trace!r}, "a") as trace:
            print(node, file=trace)
        time.sleep(0.2)
    return own
'''
CALLS_BEFORE_THE_CUT = 20
LIMIT_SECONDS = 400


def ip(*words: str) -> str:
    return subprocess.run(["ip", *words], check=True, capture_output=True, text=True).stdout


def remove_namespace(name: str) -> None:
    """Whatever is in it was started from here."""
    for pid in ip("netns", "pids", name).split():
        with contextlib.suppress(ProcessLookupError):
            os.kill(int(pid), signal.SIGKILL)
    ip("netns", "delete", name)


@contextlib.contextmanager
def network() -> Iterator[list[Host]]:
    """The login node, whose FABRIC is the bridge, and then the compute nodes."""
    prefix, hosts = f"mcarzf-{secrets.token_hex(4)}", []
    with contextlib.ExitStack() as stack:
        for number, name in enumerate(("login", *NODES), start=1):
            space, address = f"{prefix}-{name}", f"10.77.0.{number}"
            ip("netns", "add", space)
            stack.callback(remove_namespace, space)
            if name == "login":
                login = space
                ip("-n", login, "link", "add", FABRIC, "type", "bridge")
            else:
                ip("-n", login, "link", "add", name, "type", "veth", "peer", "name", FABRIC, "netns", space)
                ip("-n", login, "link", "set", name, "master", FABRIC, "up")
            ip("-n", space, "address", "add", f"{address}/24", "dev", FABRIC)
            # Without an address besides 127.0.0.1 on it, Slurm resolves no local name.
            ip("-n", space, "address", "add", "127.0.0.2/8", "dev", "lo")
            for device in ("lo", FABRIC):
                ip("-n", space, "link", "set", device, "up")
            # `ip netns exec` would mount a new /sys, without the control groups that slurmd needs.
            hosts.append(Host(name, address, ("nsenter", f"--net=/run/netns/{space}")))
        yield hosts


@contextlib.contextmanager
def unplugged(login: Host, node: Host) -> Iterator[None]:
    """The node's link stays up and its packets vanish, so that no connection is told of the cut."""
    subprocess.run([*login.inside, "ip", "link", "set", node.name, "nomaster"], check=True)
    try:
        yield
    finally:
        subprocess.run([*login.inside, "ip", "link", "set", node.name, "master", FABRIC], check=True)


def calls(trace: Path) -> Counter[str]:
    return Counter(trace.read_text().split())


def run_with_a_cut(folder: Path, slurm: Slurm, login: Host, victim: Host) -> None:
    trace, cluster = folder / "trace", write(folder, CLUSTER, "cluster.yaml")
    arguments = ("run", folder / "study.yaml", "--out", folder / "nodes", "--cluster", cluster)
    start = time.monotonic()
    with started(*arguments, program=[*login.inside, *COMMAND], env=slurm.environment) as process:

        def under_way() -> bool:
            assert process.poll() is None, finished(process)
            return min(calls(trace)[node] for node in NODES) >= CALLS_BEFORE_THE_CUT

        wait_for(under_way, LIMIT_SECONDS)
        (job,) = slurm.jobs(f"--nodelist={victim.name}")
        script = " ".join(slurm("scontrol", "write", "batch_script", job, "-"))
        assert f"tls://{login.address}:" in script and f"--interface {FABRIC}" in script, script
        with unplugged(login, victim):
            cut, before = time.monotonic(), calls(trace)
            wait_for(lambda: job not in slurm.jobs("--states=RUNNING"), LIMIT_SECONDS)
            given_up = time.monotonic()
            outcome = finished(process)
            end = time.monotonic()
            left = slurm.jobs("--states=PENDING,RUNNING")
    assert outcome.status == 0, outcome
    assert outcome.last_line == f"computed {TASKS}, reused 0, failed 0", outcome
    assert not left, f"jobs {left} outlived the run"
    print(f"{victim.name} was cut off after {cut - start:.0f} s, with {before.total()} precoder calls made")
    print(f"its job was given up {given_up - cut:.0f} s later, and the run ended {end - cut:.0f} s after the cut")
    print(f"{outcome.last_line}; precoder calls by node: {dict(sorted(calls(trace).items()))}; no job left")


def main() -> None:
    if os.geteuid() != 0 or not all(map(shutil.which, ("ip", "nsenter"))):
        raise SystemExit("network namespaces need root, `ip` from iproute2, and `nsenter` from util-linux")
    interrupt_on_termination()
    print(hardware(), flush=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write(folder, PRECODER.format(trace=str(write(folder, "", "trace"))), "paced.py")
        study = write(folder, STUDY)
        with network() as (login, *nodes), running_slurm(login, nodes, CORES) as slurm:
            run_with_a_cut(folder, slurm, login, nodes[-1])
        subprocess.run([*COMMAND, "run", study, "--out", folder / "local"], check=True, capture_output=True)
        assert same_bits(store(folder / "local"), store(folder / "nodes")), "the stores differ"
    print("the store matches the local run's bit for bit")


if __name__ == "__main__":
    main()
