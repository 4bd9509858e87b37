"""The workflow's jobs: `python -m mcarzf.pipeline.steps STEP LOG`, run in a results folder's working directory.

Each step imports what it needs when it runs, so that none pays for another's libraries.
"""

import os
import shutil
import sys
from pathlib import Path

from mcarzf import files
from mcarzf.errors import UserError, describe
from mcarzf.execution.options import Compute
from mcarzf.pipeline import stamps
from mcarzf.pipeline.run import REQUEST
from mcarzf.processes import end_with, interrupt_on_termination
from mcarzf.store.folder import Folder, read_json
from mcarzf.store.parts import Index
from mcarzf.study.plan import Plan

ERROR_PREFIX = "mcarzf: error: "
CLEAN_UP_SECONDS = 20


def simulate(folder: Folder, plan: Plan) -> None:
    from mcarzf.execution.simulate import simulate

    request = read_json(folder.work / REQUEST)
    facts = simulate(folder, plan, Compute(**request["compute"]), request["bar_columns"]) if request["compute"] else {}
    stamps.write(folder, "simulate", [], **facts)


def collect(folder: Folder, plan: Plan) -> None:
    from mcarzf.store.collect import collect_sweep

    index = Index.scan(folder.parts, plan)
    for sweep in plan.grids:
        collect_sweep(folder, plan, index, sweep)
    stamps.write(folder, "collect", [*map(folder.store, plan.grids)], sources=stamps.sources(folder, index.done))


def summarise(folder: Folder, plan: Plan) -> None:
    from mcarzf.output.tables import write_tables
    from mcarzf.store.reading import open_stores

    tables = write_tables(folder.root, open_stores(folder, plan))
    for table in tables:
        shutil.copyfile(table, folder.work / table.name)  # for `snakemake --report`
    stamps.write(folder, "summarise", tables)


def figures(folder: Folder, plan: Plan) -> None:
    from mcarzf.output.charts import chart
    from mcarzf.output.figures import render
    from mcarzf.store.reading import open_stores

    stores, published = open_stores(folder, plan), []
    for number, (name, figure) in enumerate(plan.study.all_figures().items()):
        pictures = render(chart(stores[str(figure.sweep)], figure))
        for suffix, content in pictures.items():
            published.append(folder.figures / f"{files.safe_name(name)}.{suffix}")
            files.write(published[-1], content)
        (folder.work / f"figure-{number}.png").write_bytes(pictures["png"])  # for `snakemake --report`
    stamps.write(folder, "figures", published)


def report(folder: Folder, plan: Plan) -> None:
    import numpy as np

    from mcarzf.output.findings import findings
    from mcarzf.output.report import report_html
    from mcarzf.store.failures import FailureLog
    from mcarzf.store.reading import open_stores

    stores = open_stores(folder, plan)
    done = np.zeros((len(plan.cases), plan.drops), bool)
    for sweep, grid in plan.grids.items():
        done[grid] = stores[sweep].group["done"][...]  # type: ignore[index]
    messages = [*plan.messages, *findings(stores)]
    page = report_html(folder, plan, stores, plan.count(done), FailureLog(folder, plan).summary(done), messages)
    files.write(folder.root / "report.html", page)
    stamps.write(folder, "report", [folder.root / "report.html"], messages=messages)


def main(step: str, log: str) -> int:
    folder = Folder(Path.cwd().parent)
    interrupt_on_termination()
    end_with(read_json(folder.work / REQUEST)["owner"], CLEAN_UP_SECONDS if step == "simulate" else 0)
    # Libraries and workers write to the log. Only an error for the user goes to the original stream.
    with os.fdopen(os.dup(sys.stderr.fileno()), "w") as user:
        try:
            with Path(log).open("w") as file:
                os.dup2(file.fileno(), sys.stderr.fileno())
            globals()[step](folder, folder.read_plan())
        except (UserError, OSError) as error:
            print(ERROR_PREFIX + " ".join(describe(error).split()), file=user)
            return 1
        except KeyboardInterrupt:
            return 130
        except Exception as error:
            print(f"{ERROR_PREFIX}the {step} step failed ({error!r}); see {folder.work / log}", file=user)
            raise
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
