"""A real Slurm with all its state in a scratch folder: one node on loopback, or several in network namespaces."""

import contextlib
import getpass
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from harness import wait_for

CONFIG = """\
ClusterName=test
SlurmctldHost=localhost({controller})
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd-%n.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd-%n.log
MailProg={true}
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
DefMemPerCPU=500
SlurmdParameters=config_overrides
ReturnToService=2
SchedulerParameters=sched_interval=1,batch_sched_delay=0
{nodes}
PartitionName=debug Nodes=ALL Default=YES State=UP
PartitionName=brief Nodes=ALL MaxTime=5 State=UP
"""
ONLY_LOOPBACK = "CommunicationParameters=NoCtldInAddrAny,NoInAddrAny\n"


class Host(NamedTuple):
    """`inside` are the words that run a command there."""

    name: str
    address: str
    inside: tuple[str, ...] = ()


LOCALHOST = Host("localhost", "127.0.0.1")


def _free_ports():
    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
        return first.getsockname()[1], second.getsockname()[1]


def _program(name):
    path = shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin")
    assert path, f"{name} is missing: apt-get install slurmctld slurmd slurm-client munge"
    return path


class Slurm:
    def __init__(self, config, inside):
        self._inside = inside
        self.environment = os.environ | {"SLURM_CONF": str(config)}

    def __call__(self, *words):
        return subprocess.run(
            [*self._inside, *words], env=self.environment, capture_output=True, text=True
        ).stdout.split()

    def jobs(self, *options):
        return self("squeue", "--noheader", "--format=%i", *options)


@contextlib.contextmanager
def running_slurm(controller=LOCALHOST, nodes=(LOCALHOST,), cpus=4):
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        folder = Path(name)
        folder.chmod(0o755)
        settings = {
            "folder": folder,
            "ports": _free_ports(),
            "user": getpass.getuser(),
            "true": _program("true"),
            "controller": controller.address,
            "nodes": "\n".join(f"NodeName={n.name} NodeAddr={n.address} CPUs={cpus} RealMemory=8000" for n in nodes),
        }
        (folder / "slurm.conf").write_text(CONFIG.format(**settings) + ("" if controller.inside else ONLY_LOOPBACK))
        slurm = Slurm(folder / "slurm.conf", controller.inside)

        def daemon(host, program, *arguments):
            process = subprocess.Popen(
                [*host.inside, _program(program), *arguments], env=slurm.environment, stderr=subprocess.DEVNULL
            )
            stack.callback(process.wait)
            stack.callback(process.terminate)

        subprocess.run([_program("mungekey"), "-c", "-k", folder / "munge.key"], check=True)
        paths = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "log", "seed")]
        daemon(controller, "munged", "--foreground", f"--socket={folder}/munge.socket", *paths)
        wait_for((folder / "munge.socket").exists, 30)
        daemon(controller, "slurmctld", "-D")
        for node in nodes:
            daemon(node, "slurmd", "-D", "-N", node.name)
        wait_for(lambda: slurm("sinfo", "--noheader", "--partition=debug", "--format=%t") == ["idle"], 60)
        try:
            yield slurm
        finally:
            slurm("scancel", f"--user={os.getuid()}")
            if not controller.inside:  # otherwise a node may be out of reach, and its processes end with its namespace
                wait_for(lambda: not slurm.jobs(), 60)
