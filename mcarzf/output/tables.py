"""`summary.csv` and `gains.csv`."""

import csv
import itertools
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mcarzf.files import replacing
from mcarzf.output.statistics import Estimate, compare, estimate, mean_over_drops, sample
from mcarzf.store.reading import SweepStore
from mcarzf.study.sweeps import Where

Row = dict[str, Any]


def summary_rows(store: SweepStore, point: Where) -> Iterator[Row]:
    for scheme, (label, settings) in enumerate(store.plan.study.schemes.items()):
        converged = store.values("converged", point, scheme)
        row = {"scheme": label, "method": settings.method, "drops": len(converged)}
        row |= {"partial": len(converged) < store.plan.drops, "min_rate": estimate(store, "min_rate", point, scheme)}
        row |= {name: estimate(store, name, point, scheme).mean for name in ("sum_rate", "rate_p5", "power_share")}
        row["not_converged"] = int((~converged).sum())
        for name in ("min_rate_lower_bound", "min_rate_upper_bound"):
            row[name] = mean_over_drops(store.values(name, point, scheme)).mean if name in store else math.nan
        known = "min_rate_bias" in store and len(converged)
        row["min_rate_bias"] = sample(store, "min_rate", point, scheme).bias if known else math.nan
        yield row | {"link": store.link(point, scheme)}


def gain_rows(store: SweepStore, point: Where) -> Iterator[Row]:
    """Each scheme's minimum rate against that of every scheme listed before it."""
    rates = {label: sample(store, "min_rate", point, scheme) for scheme, label in enumerate(store.schemes)}
    for reference, scheme in itertools.combinations(rates, 2):
        yield {
            "scheme": scheme,
            "reference": reference,
            **compare(rates[scheme], rates[reference])._asdict(),
            "link": store.link(point, store.schemes.index(scheme)),
            "reference_link": store.link(point, store.schemes.index(reference)),
        }


TABLES = {"summary": summary_rows, "gains": gain_rows}


def table(name: str, stores: dict[str, SweepStore]) -> Iterator[Row]:
    """The rows of all sweeps, with a column for every swept setting. An `Estimate` becomes three columns."""
    swept = list(dict.fromkeys(setting for store in stores.values() for setting in store.sweep))
    for store in stores.values():
        fixed = store.plan.study.options | store.plan.study.fixed_settings()
        for point in np.ndindex(store.shape):
            settings = fixed | store.sweep.at(point)
            for row in TABLES[name](store, point):
                flat: Row = {"sweep": store.name} | {setting: settings.get(setting) for setting in swept}
                for column, value in row.items():
                    if isinstance(value, Estimate):
                        flat |= {column: value.mean, f"{column}_ci_low": value.low, f"{column}_ci_high": value.high}
                    else:
                        flat[column] = value
                yield flat


def write_tables(root: Path, stores: dict[str, SweepStore]) -> list[Path]:
    paths = [root / f"{name}.csv" for name in TABLES]
    for path in paths:
        write_csv(path, table(path.stem, stores))
    return paths


def write_csv(path: Path, rows: Iterable[Row]) -> None:
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        for number, row in enumerate(rows):
            if number == 0:
                writer.writerow(row)
            writer.writerow(map(csv_text, row.values()))


def csv_text(value: Any) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, str):
        return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.12g}"
    return "" if value is None else str(value).lower()
