"""`report.html`: one offline file with a study's messages, figures, gains, tables and provenance."""

import base64
import itertools
import json
import re
import struct
from collections.abc import Callable, Iterator
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import yaml
from markupsafe import Markup, escape

from mcarzf.diagnostics.stores import unconverged
from mcarzf.files import safe_name
from mcarzf.messages import Message
from mcarzf.output import naming
from mcarzf.output.figures.captions import caption_of_picture
from mcarzf.output.gains import MOST_POINTS, figure_gains
from mcarzf.output.intervals import Estimate
from mcarzf.output.maps import first_map, map_svg
from mcarzf.output.printed.content import content
from mcarzf.output.printed.latex import latex_table
from mcarzf.output.statistics import estimate
from mcarzf.output.tables import Row, comparisons
from mcarzf.store.folder import Folder
from mcarzf.store.reading import SweepStore
from mcarzf.study.code import Code
from mcarzf.study.figures.panels import Picture
from mcarzf.study.plan import Plan
from mcarzf.study.sweeps import Where
from mcarzf.study.tables.schema import Table
from mcarzf.wording import with_error

_MAX_ROWS = 400
_GAIN_COLUMNS = 4  # of one table of gains, which then fits a phone's screen
_TABULATED = ("min_rate", "sum_rate", "sum_rate_per_cell", "mean_rate", "rate_p5", "power_share")
_WIDE_PIXELS = 1500  # of a figure that needs the page's whole width: five inches


def report_html(
    folder: Folder,
    plan: Plan,
    stores: dict[str, SweepStore],
    done: int,
    failures: tuple[int, list[str]],
    messages: list[Message],
) -> str:
    first = next(iter(stores.values()))
    drawn = first_map(first)
    sources = [source for found in plan.inputs if isinstance(found, Code) for source in found.sources.values()]
    return _template().render(
        plan=plan,
        done=done,
        failed=failures[0],
        causes=failures[1],
        messages=sorted(messages, key=lambda message: message.kind != "warning"),
        figures=[_figure(folder, name, picture, stores) for name, picture in plan.study.pictures().items()],
        tables=[_table(name, table, stores[str(table.sweep)]) for name, table in plan.study.all_tables().items()],
        gains=list(figure_gains(stores)),
        most_points=MOST_POINTS,
        gain_columns=_GAIN_COLUMNS,
        sweeps={
            name: {"summary": _first(store, _rate_rows), "gains": _first(store, _gain_rows)}
            for name, store in stores.items()
        },
        max_rows=_MAX_ROWS,
        unconverged=list(unconverged(stores)),
        bias_known=plan.model_version > 1,
        layout=drawn and map_svg(drawn).encode(),
        layout_point=naming.settings_text(plan.describe(0)["point"]),
        sources=dict.fromkeys((Path(source.path).name, source.text) for source in sources),
        versions=json.loads(str(first.group.attrs["versions"])),
        study=yaml.safe_dump(plan.study.resolved(), allow_unicode=True, sort_keys=False, default_flow_style=None),
    )


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"number": _number, "picture": _picture, "prose": _prose}
    return environment.from_string(files("mcarzf.output").joinpath("report.html").read_text(encoding="utf-8"))


def _number(found: Estimate, factor: float = 1.0) -> str:
    return with_error(factor * found.value, factor * found.low, factor * found.high)


def _rate_rows(store: SweepStore, point: Where) -> Iterator[Row]:
    for scheme, label in enumerate(store.schemes):
        converged = store.values("converged", point, scheme)
        row = {"scheme": label, "link": store.link(point, scheme), "drops": len(converged)}
        if store.left_out(point, scheme):
            row["drops"] = "left out"
        row |= {name: estimate(store, name, point, scheme) for name in _TABULATED}
        yield row | {"not_converged": int((~converged).sum())}


def _gain_rows(store: SweepStore, point: Where) -> Iterator[Row]:
    return (names | {"found": found} for names, found in comparisons(store, point))


def _picture(data: bytes, kind: str = "png") -> str:
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def _prose(text: str) -> Markup:
    """A message, with what it has in backticks as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _figure(folder: Folder, name: str, picture: Picture, stores: dict[str, SweepStore]) -> dict[str, Any]:
    png = (folder.figures / f"{safe_name(name)}.png").read_bytes()
    (pixels,) = struct.unpack_from(">I", png, 16)  # where a PNG's header has the width
    return {"name": name, "png": png, "wide": pixels > _WIDE_PIXELS, "caption": caption_of_picture(stores, picture)}


def _table(name: str, table: Table, store: SweepStore) -> dict[str, Any]:
    filled = content(store, table)
    return {"name": name, "content": filled, "latex": latex_table(filled, safe_name(name))}


def _first(store: SweepStore, rows_at: Callable[[SweepStore, Where], Iterator[Row]]) -> list[Row]:
    """One row more than is shown, so that the page can tell that there are more."""
    rows = (
        row | {"point": naming.settings_text(store.sweep.at(point), naming.is_cell_free(store.case(point, 0).scenario))}
        for point in np.ndindex(store.shape)
        for row in rows_at(store, point)
    )
    return list(itertools.islice(rows, _MAX_ROWS + 1))
