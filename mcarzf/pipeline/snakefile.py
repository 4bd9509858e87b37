"""What the Snakefile does before its rules: the same planning and preparation as `mcarzf run`."""

import atexit
import sys
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError

from mcarzf.errors import UserError, describe
from mcarzf.execution.options import Compute
from mcarzf.files import safe_name
from mcarzf.messages import tell_terminal
from mcarzf.pipeline.run import Run, results_folder
from mcarzf.processes import end_with
from mcarzf.store.folder import Folder
from mcarzf.study.loading import load_plan

_KEYS = ("study", "out", "set", "workers", "cluster", "scheduler")


class Workflow:
    """`config` takes the options of `mcarzf run` by name. Under `mcarzf run` the folder is already prepared."""

    def __init__(self, config: dict[str, Any], cores: int | None) -> None:
        self._run: Run | None = None
        try:
            if "prepared_by" in config:
                end_with(config["prepared_by"])
                folder = Folder(Path.cwd().parent)
                plan = folder.read_plan()
            else:
                self._run = _prepare(config, cores)
                folder, plan = self._run.folder, self._run.plan
                atexit.register(self._run.close)
        except (UserError, OSError) as error:
            raise WorkflowError(describe(error)) from None
        self.directory = str(folder.work)
        self.python = sys.executable
        self.figures = [safe_name(name) for name in plan.study.all_figures()]

    def finish(self) -> None:
        if self._run is not None and self._run.finish().failed:
            raise WorkflowError("some tasks failed")


def _prepare(config: dict[str, Any], cores: int | None) -> Run:
    if unknown := config.keys() - set(_KEYS):
        raise UserError(f"--config {unknown.pop()}: the keys are {', '.join(_KEYS)}")
    overrides = config.get("set", [])
    plan = load_plan(str(config.get("study", "paper")), [overrides] if isinstance(overrides, str) else overrides)
    compute = Compute.checked(
        config.get("workers"), config.get("cluster"), config.get("scheduler"), plan.task_memory, cores
    )
    return Run(plan, results_folder(plan, str(config["out"]) if "out" in config else None), compute, tell_terminal)
