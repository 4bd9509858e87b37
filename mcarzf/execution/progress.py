"""Progress: a bar on a terminal, and plain lines elsewhere."""

import contextlib
import sys
import time

from tqdm import tqdm

from mcarzf.wording import duration

_LINE_SECONDS = (5, 300)


class Progress:
    def __init__(self, done: int, total: int) -> None:
        self._done, self._total = done, total
        self._start = self._last_line = time.monotonic()
        self._bar = None
        if sys.stdout.isatty():
            layout = "{percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} tasks{postfix}"
            self._bar = tqdm(
                total=total, initial=done, file=sys.stdout, bar_format=layout, miniters=0, dynamic_ncols=True
            )

    def advance(self, tasks: int) -> None:
        self._done += tasks

    def show(self, cpu_seconds_left: float, workers: int) -> None:
        state = (
            f"{workers} worker{'s' * (workers > 1)}, about {duration(cpu_seconds_left / workers)} left"
            if workers
            else "waiting for workers"
        )
        now = time.monotonic()
        if self._bar is not None:
            self._bar.set_postfix_str(state, refresh=False)
            self._bar.update(self._done - self._bar.n)
        elif now - self._last_line >= min(max(_LINE_SECONDS[0], (now - self._start) / 10), _LINE_SECONDS[1]):
            self._last_line = now
            with contextlib.suppress(OSError):  # a closed pipe or a full log must not stop the study
                print(f"{self._done}/{self._total} tasks, {state}", flush=True)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.set_postfix_str(duration(time.monotonic() - self._start), refresh=False)
            self._bar.update(self._done - self._bar.n)
            self._bar.close()
