"""All that is done in one way on Linux and macOS, and in another on Windows."""

import contextlib
import os
import re
import shlex
import signal
import stat
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psutil

WINDOWS = sys.platform == "win32"


class OutOfTime(BaseException):
    """The end of a `cpu_limit`. It is no `Exception`, so that the interrupted code does not catch it."""


if sys.platform == "win32":
    import ctypes
    import msvcrt
    import winreg

    HANG_UP = signal.SIGBREAK
    WHY_DENIED = "is it read-only, or open in another program?"
    # With a hidden console of its own, a process gets no Ctrl-C from the user's, and opens no window.
    APART: dict[str, Any] = {"creationflags": subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP}

    _LOCKED_BYTE = 2**30  # a locked byte cannot be read, so it lies far beyond the contents
    _IN_USE = (5, 32, 33)  # ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION and ERROR_LOCK_VIOLATION
    _MAX_PATH = 259
    _OWNER, _ACCESS_LIST = 1, 4  # the parts of a security descriptor
    _TRUSTED = ("OW", "SY", "BA")  # the owner, the system and the administrators, in the descriptor language SDDL

    def lock(descriptor: int) -> None:
        os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

    def sync(path: Path) -> None:
        if not path.is_dir():
            with path.open("r+b") as file:
                os.fsync(file.fileno())

    def is_in_use(error: OSError) -> bool:
        return error.winerror in _IN_USE

    def longest_path() -> int | None:
        key = r"SYSTEM\CurrentControlSet\Control\FileSystem"
        with contextlib.suppress(OSError), winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, key) as settings:
            if winreg.QueryValueEx(settings, "LongPathsEnabled")[0]:
                return None
        return _MAX_PATH

    def make_private(folder: Path) -> bool:
        security, descriptor = ctypes.WinDLL("advapi32"), ctypes.c_void_p()
        wanted = "D:P" + "".join(f"(A;OICI;FA;;;{trustee})" for trustee in _TRUSTED)
        security.ConvertStringSecurityDescriptorToSecurityDescriptorW(wanted, 1, ctypes.byref(descriptor), None)
        security.SetFileSecurityW(str(folder), _ACCESS_LIST, descriptor)
        ctypes.WinDLL("kernel32").LocalFree(descriptor)
        return is_private(folder)

    def is_private(folder: Path) -> bool:
        security, parts = ctypes.WinDLL("advapi32"), _OWNER | _ACCESS_LIST
        found, size, text = ctypes.create_string_buffer(2**16), ctypes.c_ulong(), ctypes.c_wchar_p()
        if not security.GetFileSecurityW(str(folder), parts, found, len(found), ctypes.byref(size)):
            return False
        security.ConvertSecurityDescriptorToStringSecurityDescriptorW(found, 1, parts, ctypes.byref(text), None)
        owner, _, entries = (text.value or "").removeprefix("O:").partition("D:")
        ctypes.WinDLL("kernel32").LocalFree(text)
        trustees = set(re.findall(r";([^;]+)\)", entries))  # without a list, as on FAT, everyone has access
        return bool(trustees) and trustees <= {owner, *_TRUSTED} - {"WD"}  # WD is everyone

    def own_temporary_folder(name: str) -> Path | None:
        return None

    def start_time(process: psutil.Process) -> float:
        return float(process.create_time())

    def has_ended(process: psutil.Process) -> bool:
        return not process.is_running()

    def wait_for_end(process: psutil.Process) -> None:
        process.wait()

    def work_seconds() -> float:
        return time.perf_counter()  # the CPU clock moves in steps of 16 ms, in which a short task takes no time

    @contextlib.contextmanager
    def cpu_limit(seconds: float) -> Iterator[None]:
        yield  # Windows has no timer that interrupts a computation

    def terminate_self() -> None:
        signal.raise_signal(signal.SIGTERM)  # `os.kill` would end the process without calling its handler

    def end_family(process: subprocess.Popen, at_once: bool) -> None:
        """Windows has no request to end that reaches a process on another console, so this is always `at_once`."""
        with contextlib.suppress(psutil.Error):
            parent = psutil.Process(process.pid)
            for member in [parent, *parent.children(recursive=True)]:
                with contextlib.suppress(psutil.Error):
                    member.kill()

    def quoted(argument: str) -> str:
        return argument if re.fullmatch(r"[\w.:\\/+-]+", argument) else f'"{argument}"'

else:
    import fcntl

    HANG_UP = signal.SIGHUP
    WHY_DENIED = "is it read-only?"
    APART: dict[str, Any] = {"start_new_session": True}  # arguments of `Popen`, so that Ctrl-C does not reach the child

    _POLL_SECONDS = 0.1

    def lock(descriptor: int) -> None:
        """Lock an open file until it is closed. Raises EAGAIN or EACCES if another holds it."""
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def sync(path: Path) -> None:
        """Wait until a file, or the list of a folder's entries, is on disk."""
        descriptor = os.open(path, os.O_RDONLY)
        try:
            # Some network file systems cannot sync a folder.
            with contextlib.suppress(OSError) if path.is_dir() else contextlib.nullcontext():
                os.fsync(descriptor)
        finally:
            os.close(descriptor)

    def is_in_use(error: OSError) -> bool:
        """Whether a file could not be replaced or deleted because some program has it open."""
        return False

    def longest_path() -> int | None:
        """The maximum length of a path in characters, or None if a results folder cannot reach any limit."""
        return None

    def make_private(folder: Path) -> bool:
        """Close a folder to other users. False if its file system cannot do that."""
        with contextlib.suppress(OSError):
            folder.chmod(stat.S_IRWXU)
        return is_private(folder)

    def is_private(folder: Path) -> bool:
        return not folder.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO)

    def own_temporary_folder(name: str) -> Path | None:
        """One that stays between runs and that nobody else can write to, if it can be had."""
        with contextlib.suppress(OSError):
            folder = Path(tempfile.gettempdir()) / f"{name}-{os.getuid()}"
            folder.mkdir(mode=0o700, exist_ok=True)
            found = folder.lstat()
            if found.st_uid == os.getuid() and found.st_mode == stat.S_IFDIR | 0o700:
                return folder
        return None

    def start_time(process: psutil.Process) -> float:
        """A process's start time in seconds, by a clock that does not change when the time of day is set."""
        return float(process.create_time() - psutil.boot_time())

    def has_ended(process: psutil.Process) -> bool:
        return bool(process.status() == psutil.STATUS_ZOMBIE)

    def wait_for_end(process: psutil.Process) -> None:
        """Wait for a process to end. It need not be a child of this one."""
        while not has_ended(process):
            time.sleep(_POLL_SECONDS)

    def work_seconds() -> float:
        """A clock for timing a short computation. That of the process would move in steps during a `cpu_limit`."""
        return time.thread_time()

    @contextlib.contextmanager
    def cpu_limit(seconds: float) -> Iterator[None]:
        """Raise `OutOfTime` in the block once it has taken this much CPU time. Only the main thread can be limited."""

        def interrupt(*_: object) -> None:
            raise OutOfTime

        if threading.current_thread() is not threading.main_thread():
            yield
            return
        before = signal.signal(signal.SIGPROF, interrupt)
        try:
            signal.setitimer(signal.ITIMER_PROF, seconds)
            yield
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
            signal.signal(signal.SIGPROF, before)

    def terminate_self() -> None:
        """Have the main thread call its handler of SIGTERM."""
        os.kill(os.getpid(), signal.SIGTERM)

    def end_family(process: subprocess.Popen, at_once: bool) -> None:
        """End a process that was started `APART`, and all that it has started."""
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL if at_once else signal.SIGTERM)

    def quoted(argument: str) -> str:
        """Quote an argument for a command that the user is told to type."""
        return shlex.quote(argument)
