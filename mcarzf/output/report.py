"""`report.html`: one offline file with a study's figures, tables and provenance."""

import base64
import itertools
import json
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import yaml

from mcarzf.files import safe_name
from mcarzf.messages import Message
from mcarzf.output.findings import unconverged
from mcarzf.output.maps import first_map, map_svg
from mcarzf.output.statistics import Estimate
from mcarzf.output.tables import gain_rows, summary_rows
from mcarzf.store.folder import Folder
from mcarzf.store.reading import SweepStore
from mcarzf.study.code import Code
from mcarzf.study.plan import Plan, point_text
from mcarzf.wording import with_error

_MAX_ROWS = 400


def report_html(
    folder: Folder,
    plan: Plan,
    stores: dict[str, SweepStore],
    done: int,
    failures: tuple[int, list[str]],
    messages: list[Message],
) -> str:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["number"] = lambda value: with_error(
        *(value if isinstance(value, Estimate) else Estimate(value))
    )
    environment.filters["picture"] = _picture
    template = environment.from_string(files("mcarzf.output").joinpath("report.html").read_text(encoding="utf-8"))
    drawn = first_map(next(iter(stores.values())))
    sources = [source for found in plan.inputs if isinstance(found, Code) for source in found.sources.values()]
    return template.render(
        plan=plan,
        done=done,
        failed=failures[0],
        causes=failures[1],
        max_rows=_MAX_ROWS,
        figures=[
            {"name": name, "figure": figure, "png": (folder.figures / f"{safe_name(name)}.png").read_bytes()}
            for name, figure in plan.study.all_figures().items()
        ],
        sweeps={
            name: {"summary": _first(store, summary_rows), "gains": _first(store, gain_rows)}
            for name, store in stores.items()
        },
        unconverged=list(unconverged(stores)),
        bias_known=plan.model_version > 1,
        messages=messages,
        layout=drawn and map_svg(drawn).encode(),
        sources=dict.fromkeys((Path(source.path).name, source.text) for source in sources),
        layout_point=point_text(plan.describe(0)["point"]),
        versions=json.loads(str(next(iter(stores.values())).group.attrs["versions"])),
        study=yaml.safe_dump(plan.study.resolved(), allow_unicode=True, sort_keys=False, default_flow_style=None),
    )


def _picture(content: bytes, kind: str = "png") -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def _first(store: SweepStore, rows_at: Any) -> list[dict[str, Any]]:
    """One row more than is shown, so that the page can tell that there are more."""
    rows = (
        row | {"point": point_text(store.settings(point))}
        for point in np.ndindex(store.shape)
        for row in rows_at(store, point)
    )
    return list(itertools.islice(rows, _MAX_ROWS + 1))
