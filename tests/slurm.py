"""A real Slurm of one node, on loopback, with all its state in a scratch folder."""

import contextlib
import getpass
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

from harness import wait_for

CONFIG = """\
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
MailProg={true}
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
DefMemPerCPU=500
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=debug Nodes=localhost Default=YES State=UP
"""


def _free_ports():
    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
        return first.getsockname()[1], second.getsockname()[1]


def _program(name):
    path = shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin")
    assert path, f"{name} is missing: apt-get install slurmctld slurmd slurm-client munge"
    return path


class Slurm:
    def __init__(self, config):
        self.environment = os.environ | {"SLURM_CONF": str(config)}

    def __call__(self, *words):
        return subprocess.run(words, env=self.environment, capture_output=True, text=True).stdout.split()

    def jobs(self, *options):
        return self("squeue", "--noheader", "--format=%i", *options)


@contextlib.contextmanager
def single_node():
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        folder = Path(name)
        folder.chmod(0o755)
        settings = {
            "folder": folder,
            "ports": _free_ports(),
            "user": getpass.getuser(),
            "true": _program("true"),
        }
        (folder / "slurm.conf").write_text(CONFIG.format(**settings))
        slurm = Slurm(folder / "slurm.conf")

        def daemon(program, *arguments):
            process = subprocess.Popen(
                [_program(program), *arguments], env=slurm.environment, stderr=subprocess.DEVNULL
            )
            stack.callback(process.wait)
            stack.callback(process.terminate)

        subprocess.run([_program("mungekey"), "-c", "-k", folder / "munge.key"], check=True)
        paths = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "log", "seed")]
        daemon("munged", "--foreground", f"--socket={folder}/munge.socket", *paths)
        wait_for((folder / "munge.socket").exists, 30)
        daemon("slurmctld", "-D")
        daemon("slurmd", "-D", "-N", "localhost")
        wait_for(lambda: slurm("sinfo", "--noheader", "--format=%t") == ["idle"], 60)
        try:
            yield slurm
        finally:
            slurm("scancel", "--partition=debug")
            wait_for(lambda: not slurm.jobs(), 60)
