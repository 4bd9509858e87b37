"""Studies from Python: `run`, `open_results`, and what they return.

The workflow and its libraries are imported when they are used, so that `import mcarzf` stays quick.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcarzf.errors import UserError
from mcarzf.messages import tell_python, warning
from mcarzf.wording import suggestion

if TYPE_CHECKING:
    import matplotlib.figure
    import pandas
    import xarray

    from mcarzf.store.reading import SweepStore

PathLike = str | os.PathLike[str]


class Results(Mapping[str, "xarray.Dataset"]):
    """A results folder. `results[sweep]` is that sweep's `xarray.Dataset`, whose values are read when used."""

    def __init__(self, folder: Path, stores: "dict[str, SweepStore]") -> None:
        self.folder, self._stores = folder, stores
        self._study = next(iter(stores.values())).plan.study

    def __getitem__(self, sweep: str) -> "xarray.Dataset":
        import xarray

        return xarray.open_zarr(_named(self._stores, sweep, "sweep").group.store, chunks=None)

    def __iter__(self) -> Iterator[str]:
        return iter(self._stores)

    def __len__(self) -> int:
        return len(self._stores)

    def __repr__(self) -> str:
        state = "partial results" if any(store.partial for store in self._stores.values()) else "results"
        return f"<{state} in {self.folder}: sweeps {', '.join(self)}; figures {', '.join(self._study.pictures())}>"

    @cached_property
    def summary(self) -> "pandas.DataFrame":
        """The table of `summary.csv`: a row for each sweep, point and scheme."""
        return self._table("summary")

    @cached_property
    def users(self) -> "pandas.DataFrame":
        """The means over the drops for each single user: a row for each sweep, point, scheme and user."""
        return self._table("users")

    @cached_property
    def cells(self) -> "pandas.DataFrame":
        """The same for each cell, in the sweeps whose users are in cells."""
        return self._table("cells")

    @cached_property
    def gains(self) -> "pandas.DataFrame":
        """The table of `gains.csv`: each scheme's minimum rate against that of every earlier one."""
        return self._table("gains")

    @cached_property
    def left_out(self) -> "pandas.DataFrame":
        """A row for each sweep, point and scheme that the study leaves out as impossible, with the `reason`."""
        import pandas

        from mcarzf.study.left_out import all_gaps

        gaps = all_gaps(next(iter(self._stores.values())).plan)
        swept = dict.fromkeys(setting for gap in gaps for setting in gap.point)
        rows = [(gap.sweep, *map(gap.point.get, swept), gap.scheme, gap.reason) for gap in gaps]
        return pandas.DataFrame(rows, columns=["sweep", *swept, "scheme", "reason"])

    def figure(self, name: str) -> "matplotlib.figure.Figure":
        """One of the study's figures, drawn anew, to edit and save."""
        from mcarzf.output.figures.drawing import draw
        from mcarzf.output.figures.sheets import sheet

        return draw(sheet(self._stores, _named(self._study.pictures(), name, "figure")))

    def _table(self, name: str) -> "pandas.DataFrame":
        import pandas

        from mcarzf.output.tables import table

        return pandas.DataFrame(list(table(name, self._stores)))


def run(
    study: PathLike | Mapping[str, Any],
    out: PathLike | None = None,
    *,
    set: str | Sequence[str] | Mapping[str, Any] = (),
    workers: int | None = None,
    cluster: PathLike | None = None,
    scheduler: PathLike | None = None,
) -> Results:
    """Compute what a study still lacks, as `mcarzf run` does. After an interrupt, the same call resumes.

    Tasks that fail give a warning; the results then lack them.

    Args:
        study: a shipped study's name, a YAML file, or a dict with the same keys. Paths in a dict are relative to
            the current folder, and it may hold functions in place of `FILE.py:FUNCTION`.
        out: the results folder. Default: `results/NAME`.
        set: changes to the study, as `{"system.antennas": 80}` or `["system.antennas=80"]`.
        workers: worker processes. Default: what the cores and memory allow.
        cluster: a cluster file, to start workers through a job queue.
        scheduler: the address or scheduler file of a running Dask cluster.

    Raises:
        ValueError: for a study or an argument that is refused, naming the cause.
    """
    from mcarzf.execution.options import Compute
    from mcarzf.pipeline.driver import through_the_workflow
    from mcarzf.pipeline.run import results_folder
    from mcarzf.store.reading import open_stores
    from mcarzf.study.loading import load_plan

    plan = load_plan(study, set)
    queue, address = (None if path is None else os.fspath(path) for path in (cluster, scheduler))
    folder = results_folder(plan, out)
    through_the_workflow(plan, folder, Compute.checked(workers, queue, address, plan.task_memory), tell_python)
    return Results(folder.root, open_stores(folder, plan))


def open_results(folder: PathLike) -> Results:
    """The results in a folder, of this or any earlier release. Nothing is written, and no code in it is run.

    If a run was cut off or is under way, they are what it has saved so far, with a warning. A note names any points
    that the study leaves out.

    Raises:
        ValueError: if it is not a results folder, or one of a newer format.
    """
    from mcarzf.diagnostics.metrics import missing_metrics
    from mcarzf.pipeline.current import current_stores
    from mcarzf.store.folder import Folder
    from mcarzf.study.left_out import left_out_notes

    place = Folder(Path(folder).resolve())
    plan = place.read_plan()
    place.refuse_newer_formats()
    stores = current_stores(place, plan)
    if any(store.partial for store in stores.values()):
        tell_python(warning(f"{place.root} holds partial results: `done` marks the tasks that are there"))
    for message in (*map(warning, missing_metrics(stores)), *left_out_notes(plan)):
        tell_python(message)
    return Results(place.root, stores)


class _NoSuchName(UserError, KeyError):
    __str__ = UserError.__str__  # without the quotes of a KeyError


def _named(known: Mapping[str, Any], name: str, kind: str) -> Any:
    if name not in known:
        raise _NoSuchName(f"there is no {kind} '{name}'; there are {', '.join(known)}{suggestion(str(name), known)}")
    return known[name]
