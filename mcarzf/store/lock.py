"""One run at a time in a results folder.

The lock is a file that names its holder, who also holds the system's lock on it and touches it every few seconds.
On the holder's host, the kernel or the process table tells at once whether it lives. From another host,
where that lock may not be seen, the lock counts as held until it has not been touched for `EXPIRY_SECONDS`.
"""

import contextlib
import errno
import getpass
import json
import os
import socket
import threading
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from mcarzf import system
from mcarzf.errors import UserError
from mcarzf.processes import is_alive, start_time
from mcarzf.store.folder import read_json

EXPIRY_SECONDS = 60
SETTLE_SECONDS = 0.05  # of two hosts that both found the lock free, the later writer keeps it
_HEARTBEAT_SECONDS = 5


class Lock:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._released = threading.Event()
        self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            self._acquire()
        except BaseException:
            os.close(self._descriptor)
            raise
        self._heart = threading.Thread(target=self._beat, daemon=True)
        self._heart.start()

    def close(self) -> None:
        if not self._released.is_set():
            self._released.set()
            self._heart.join()
            with contextlib.suppress(OSError):
                os.ftruncate(self._descriptor, 0)
            os.close(self._descriptor)

    def _acquire(self) -> None:
        try:
            system.lock(self._descriptor)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise self._refusal(read_json(self._path)) from None
            # Otherwise the file system has no locks, and the record decides alone.
        other = holder(self._path)
        if other is not None:
            raise self._refusal(other)
        record = {
            "user": _user(),
            "host": socket.gethostname(),
            "windows": system.WINDOWS,
            "pid": os.getpid(),
            "process_start": start_time(os.getpid()),
            "since": datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S UTC"),
        }
        text = json.dumps(record).encode()
        try:
            os.lseek(self._descriptor, 0, os.SEEK_SET)
            os.write(self._descriptor, text)
            os.ftruncate(self._descriptor, len(text))
            os.fsync(self._descriptor)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._path.parent)) from None
        time.sleep(SETTLE_SECONDS)
        if read_json(self._path) != record:
            raise self._refusal(read_json(self._path))

    def _refusal(self, other: dict[str, Any]) -> UserError:
        message = f"{self._path.parent} is in use by {describe_holder(other)}"
        if other and not _is_local(other):
            message += f". If that run has died, its lock expires within {EXPIRY_SECONDS} s"
        return UserError(f"{message}. Wait for that run to end, or name another results folder with --out")

    def _beat(self) -> None:
        while not self._released.wait(_HEARTBEAT_SECONDS):
            with contextlib.suppress(OSError):
                os.utime(self._descriptor if os.utime in os.supports_fd else self._path)


def holder(path: Path) -> dict[str, Any] | None:
    """The record of the run that holds the lock, if it lives."""
    record = read_json(path)
    if not record:
        return None
    if _is_local(record):
        return record if is_alive(record.get("pid", -1), record.get("process_start")) else None
    return record if time.time() - path.stat().st_mtime < EXPIRY_SECONDS else None


def describe_holder(record: dict[str, Any]) -> str:
    if not record:
        return "another run, which is just starting"
    return f"{record.get('user')}@{record.get('host')} (process {record.get('pid')}, since {record.get('since')})"


def _is_local(record: dict[str, Any]) -> bool:
    """Windows and its subsystem for Linux share a host name, but see neither each other's processes nor locks."""
    return (record.get("host"), record.get("windows", False)) == (socket.gethostname(), system.WINDOWS)


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError, ImportError):
        return "unknown" if system.WINDOWS else str(os.getuid())
