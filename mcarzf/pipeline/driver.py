"""Driving Snakemake for `mcarzf run`, and showing the user only what concerns them."""

import contextlib
import errno
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

from mcarzf import shipped
from mcarzf.errors import UserError
from mcarzf.pipeline.run import Run
from mcarzf.pipeline.steps import CLEAN_UP_SECONDS, ERROR_PREFIX


def drive(run: Run) -> None:
    work = run.folder.work
    shutil.rmtree(work / ".snakemake", ignore_errors=True)  # the stamps decide; a damaged record must not
    # With -P and no profile, nothing in a results folder, which may be someone else's, is run as code.
    command = [sys.executable, "-P", "-m", "snakemake", "--snakefile", str(shipped.SNAKEFILE), "--cores", "2"]
    command += ["--workflow-profile", "none", "--scheduler", "greedy", "--config", f"prepared_by={os.getpid()}"]
    # A user's own Snakemake profile would send these jobs to a queue.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("SNAKEMAKE_")}
    if not os.access(Path("~").expanduser(), os.W_OK):  # Snakemake cannot start without a cache
        environment.setdefault("XDG_CACHE_HOME", str(work / "cache"))
    # In a session of its own, the workflow gets one orderly signal from here instead of the terminal's Ctrl-C.
    process = subprocess.Popen(
        command, cwd=work, env=environment, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, start_new_session=True
    )
    try:
        log = process.communicate()[1].decode(errors="replace")
    finally:
        _stop(process)
    if process.returncode == 0:
        return
    for line in log.splitlines():
        if line.startswith(ERROR_PREFIX):
            raise UserError(line.removeprefix(ERROR_PREFIX))
    for number in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES):
        if os.strerror(number) in log:
            raise OSError(number, os.strerror(number), str(run.folder.root))
    (work / "snakemake.log").write_text(log)
    raise UserError(f"the workflow was cut off (see {work / 'snakemake.log'}); run the same command again to resume")


def _stop(process: subprocess.Popen) -> None:
    """End the workflow's process group: first in good order, so that queued jobs are cancelled."""
    with contextlib.suppress(ProcessLookupError, PermissionError, subprocess.TimeoutExpired):
        os.killpg(process.pid, signal.SIGTERM)
        process.communicate(timeout=CLEAN_UP_SECONDS)
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
