"""`summary.csv` and `gains.csv`."""

import csv
import itertools
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mcarzf.files import replacing
from mcarzf.output.statistics import Estimate, estimate, mean_over_drops, paired_difference, paired_gain
from mcarzf.store.reading import SweepStore, Where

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
        yield row


def gain_rows(store: SweepStore, point: Where) -> Iterator[Row]:
    """Each scheme's minimum rate against that of every scheme listed before it."""
    rates = {label: store.values("min_rate", point, scheme) for scheme, label in enumerate(store.schemes)}
    for reference, scheme in itertools.combinations(rates, 2):
        pair = rates[scheme], rates[reference]
        yield {
            "scheme": scheme,
            "reference": reference,
            "drops": min(map(len, pair)),
            "difference": paired_difference(*pair),
            "gain_percent": paired_gain(*pair),
        }


def write_tables(root: Path, stores: dict[str, SweepStore]) -> list[Path]:
    swept = list(dict.fromkeys(name for store in stores.values() for name in store.axes))

    def rows(rows_at: Any) -> Iterator[Row]:
        for store in stores.values():
            fixed = store.plan.study.fixed_settings()
            for point in np.ndindex(store.shape):
                settings = fixed | store.settings(point)
                for row in rows_at(store, point):
                    yield {"sweep": store.name} | {name: settings.get(name) for name in swept} | row

    write_csv(root / "summary.csv", rows(summary_rows))
    write_csv(root / "gains.csv", rows(gain_rows))
    return [root / "summary.csv", root / "gains.csv"]


def write_csv(path: Path, rows: Iterable[Row]) -> None:
    """An `Estimate` becomes three columns."""
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        for number, row in enumerate(rows):
            flat: Row = {}
            for name, value in row.items():
                several = isinstance(value, Estimate)
                flat |= (
                    {name: value.mean, f"{name}_ci_low": value.low, f"{name}_ci_high": value.high}
                    if several
                    else {name: value}
                )
            if number == 0:
                writer.writerow(flat)
            writer.writerow(map(csv_text, flat.values()))


def csv_text(value: Any) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, str):
        return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.12g}"
    return "" if value is None else str(value).lower()
