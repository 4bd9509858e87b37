"""A run: its hold on the results folder, and what it leaves there for the workflow's steps."""

import json
import os
import shutil
import sys
from dataclasses import asdict
from pathlib import Path

from mcarzf import files
from mcarzf.errors import UserError
from mcarzf.execution.options import Compute
from mcarzf.execution.simulate import TOKEN_PREFIX
from mcarzf.pipeline import stamps
from mcarzf.store.failures import FailureLog
from mcarzf.store.folder import Folder
from mcarzf.store.lock import Lock
from mcarzf.store.parts import Index
from mcarzf.study.plan import Plan

REQUEST = "request.json"


def results_folder(plan: Plan, out: str | None) -> Folder:
    root = Path(out) if out else Path("results") / files.safe_name(str(plan.study.name))
    if root.exists() and not root.is_dir():
        raise UserError(f"{root} is a file, not a folder")
    return Folder(root.resolve())


class Run:
    """Locks and prepares a folder. Without `compute`, the run only collects what is saved."""

    def __init__(self, plan: Plan, folder: Folder, compute: Compute | None) -> None:
        self.plan, self.folder, self._compute = plan, folder, compute
        inputs = {Path(file["path"]) for file in plan.inputs.files.values()}
        if clashes := inputs & set(map(folder.store, plan.grids)):
            raise UserError(f"the results would overwrite the study's own data, {clashes.pop()}")
        folder.root.mkdir(parents=True, exist_ok=True)
        self._lock = Lock(folder.lock)
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._lock.release()

    def finish(self) -> int:
        """Print the outcome, and return the exit status."""
        if self._compute is None:
            print(f"collected {self._done.sum()} of {self.plan.total} tasks into {self.folder.root}")
            return 0
        # With nothing to do, the step did not run, and its stamp is an earlier run's.
        stamp = {} if self._done.all() else stamps.read(self.folder, "simulate")
        computed, failed = stamp.get("computed", 0), stamp.get("failed", 0)
        if failed:
            for cause in FailureLog(self.folder, self.plan).summary(self._done)[1]:
                print(f"failed: {cause}", file=sys.stderr)
            print(
                f"{self.folder.failures} lists every failure; the next run tries them again",
                file=sys.stderr,
                flush=True,
            )
        print(f"results are in {self.folder.root}")
        print(f"computed {computed}, reused {self.plan.total - computed - failed}, failed {failed}", flush=True)
        return 1 if failed else 0

    def _prepare(self) -> None:
        folder = self.folder
        folder.refuse_newer_formats()
        index = Index.scan(folder.parts, self.plan)
        self._done = index.done
        for path in index.damaged:
            print(f"warning: {path} is damaged; its tasks count as not computed", file=sys.stderr, flush=True)
        if self._compute is not None:  # otherwise the parts may belong to a run that is under way
            self._tidy_parts(index.damaged)
        for place in (folder.root, folder.figures, folder.work):
            files.remove_leftovers(place)
        # The lock is held, so whatever Snakemake's own records say of locks and unfinished jobs is a dead run's.
        for records in ("locks", "incomplete"):
            shutil.rmtree(folder.work / ".snakemake" / records, ignore_errors=True)
        files.write(folder.plan_file, self.plan.to_json())
        request = {"owner": os.getpid(), "compute": self._compute and asdict(self._compute)}
        files.write(folder.work / REQUEST, json.dumps(request))
        for name in stamps.remove_stale(folder, index.done, simulate=self._compute is not None):
            print(f"warning: {folder.root / name} was changed or deleted, and is rebuilt", file=sys.stderr, flush=True)

    def _tidy_parts(self, damaged: list[Path]) -> None:
        files.remove_leftovers(self.folder.parts)
        for token in self.folder.parts.glob(f"{TOKEN_PREFIX}*"):
            token.unlink()
        for path in damaged:
            path.replace(path.with_suffix(".damaged"))
