"""How processes start and end. Children end with the run that started them, even if it was killed outright."""

import contextlib
import gc
import os
import signal
import threading
import time
from collections.abc import Iterator

import psutil

_POLL_SECONDS = 0.1


@contextlib.contextmanager
def lasting_imports() -> Iterator[None]:
    """Hide what is imported from the garbage collector, which would search it in vain until the very exit."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def start_time(pid: int) -> float:
    """Seconds after boot. It tells a process from a later one with the same id, even if the clock is set."""
    return float(psutil.Process(pid).create_time() - psutil.boot_time())


def is_alive(pid: int, started: float | None = None) -> bool:
    try:
        same = started is None or abs(start_time(pid) - started) < 2
        return same and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except (psutil.Error, TypeError, ValueError):
        return False


def end_with(pid: int, grace_seconds: float = 0.0) -> None:
    """When process `pid` ends, exit. With a grace period, first give this process a SIGTERM to clean up."""

    def watch() -> None:
        while is_alive(pid):
            time.sleep(_POLL_SECONDS)
        if grace_seconds:
            os.kill(os.getpid(), signal.SIGTERM)
            time.sleep(grace_seconds)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def interrupt_on_termination() -> None:
    """Treat SIGTERM and SIGHUP like Ctrl-C, and ignore repeats, so that clean-up runs to its end."""
    numbers = [
        n
        for n in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        if n != signal.SIGHUP or signal.getsignal(n) != signal.SIG_IGN
    ]

    def interrupt(number: int, _: object) -> None:
        for other in numbers:
            signal.signal(other, lambda *_: None)
        raise KeyboardInterrupt(number)

    for number in numbers:
        signal.signal(number, interrupt)
