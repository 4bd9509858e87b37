"""Snakemake's own command, as `mcarzf run` starts it: `python -m mcarzf.pipeline.engine ARGUMENT…`."""

import threading

from mcarzf.processes import lasting_imports


def main() -> None:
    with lasting_imports():
        import snakemake.cli

    try:
        snakemake.cli.main()
    finally:
        # The timers of Snakemake's rate limit would keep the process for a second after its last job has ended.
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()


if __name__ == "__main__":
    main()
