"""What a figure shows: its panels, curves and labels, apart from how they are drawn."""

import itertools
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.output.statistics import estimate
from mcarzf.store.reading import SweepStore, Where
from mcarzf.study.plan import point_text
from mcarzf.study.schema import Figure
from mcarzf.study.sweeps import axis_label

MAX_PANELS = 24
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#000000", "#D55E00", "#CC79A7", "#56B4E9")  # Okabe and Ito

_PROBABILITIES = np.linspace(0, 1, 201)
_METRICS = {
    "min_rate": ("Minimum rate", "bit/s/Hz"),
    "sum_rate": ("Sum rate", "bit/s/Hz"),
    "sum_rate_per_cell": ("Sum rate", "bit/s/Hz/cell"),
    "mean_rate": ("Mean rate", "bit/s/Hz"),
    "rate_p5": ("5th-percentile rate", "bit/s/Hz"),
    "power_share": ("Power spent", "share of budget"),
    "sinr_error": ("Median SINR error", "%"),
    "estimation_error": ("Estimation error", "normalised MSE"),
}


@dataclass(frozen=True)
class Curve:
    """`style` is the scheme's place in the study, so that it looks the same in every figure.

    The interval reaches `half_width` to either side of `y`, and further by `below` and `above`.
    """

    label: str
    style: int
    x: Array
    y: Array
    half_width: Array
    below: Array | float = 0.0
    above: Array | float = 0.0
    notes: list[str] = field(default_factory=list)

    @property
    def bars(self) -> Array:
        """Their lengths downwards and upwards."""
        return np.array([self.half_width + self.below, self.half_width + self.above])


@dataclass(frozen=True)
class Chart:
    """`panels` maps each facet's heading to its curves. `categories` name the x positions 0, 1, …"""

    kind: str
    title: str
    xlabel: str
    ylabel: str
    panels: dict[str, list[Curve]]
    categories: list[str]
    log_x: bool
    log_y: bool


def chart(store: SweepStore, figure: Figure) -> Chart:
    held = figure.held
    choices = {
        name: [values.index(held[name])] if name in held else range(len(values)) for name, values in store.axes.items()
    }
    along = None if figure.kind == "cdf" else figure.along(store.axes)
    x_values = [store.axes[along][n] for n in choices[along]] if along else []
    categories = [str(value) for value in x_values if isinstance(value, str | bool)]
    facets = [name for name in store.axes if name != along]
    labels = [label for label in figure.schemes or store.schemes if label != figure.reference]
    links = _links(store, figure, list(itertools.product(*choices.values())), labels)
    common = next(iter(links.values())) if len(set(links.values())) == 1 else ""
    xlabel, ylabel = _axis_labels(figure, along, common, "" if common else links.get(figure.reference or "", ""))
    if common and common in f"{xlabel} {ylabel} {figure.title}".lower():  # then the legend need not repeat it
        links = dict.fromkeys(links, "")
    panels = {}
    for indices in itertools.islice(itertools.product(*(choices[name] for name in facets)), MAX_PANELS + 1):
        fixed = dict(zip(facets, indices, strict=True))
        points = list(itertools.product(*([fixed[name]] if name in fixed else choices[name] for name in store.axes)))
        heading = point_text({name: store.axes[name][n] for name, n in fixed.items() if len(choices[name]) > 1})
        positions = np.arange(len(categories)) if categories else np.array(x_values)
        panels[heading] = [_curve(store, figure, label, links[label], points, positions) for label in labels]
    remarks = ["partial results"] * store.partial + [f"first {MAX_PANELS} panels"] * (len(panels) > MAX_PANELS)
    title = " ".join(filter(None, [figure.title, f"({'; '.join(remarks)})" if remarks else ""]))
    panels = dict(itertools.islice(panels.items(), MAX_PANELS))
    categories = categories if figure.kind == "line" else []
    return Chart(
        figure.kind,
        title,
        xlabel,
        ylabel,
        panels,
        categories,
        figure.xscale == "log" if figure.xscale else figure.kind == "line" and _is_geometric(x_values),
        figure.metric == "sinr_error" or (figure.metric == "estimation_error" and _all_positive(panels)),
    )


def _links(store: SweepStore, figure: Figure, points: list[Where], labels: list[str]) -> dict[str, str]:
    """The link of each scheme and any reference; empty where it is swept, or need not be named."""
    labels = [*labels, figure.reference] if figure.reference else labels
    if figure.metric == "estimation_error" or not store.plan.has_uplink:
        return dict.fromkeys(labels, "")
    links = {label: {store.link(point, store.schemes.index(label)) for point in points} for label in labels}
    return {label: found.pop() if len(found) == 1 else "" for label, found in links.items()}


def _all_positive(panels: dict[str, list[Curve]]) -> bool:
    return not any((curve.y <= 0).any() for curves in panels.values() for curve in curves)


def _is_geometric(values: list[Any]) -> bool:
    x = np.array(values)
    return bool(4 <= len(x) <= 12 and x.dtype.kind in "if" and x[0] > 0 and np.allclose(x[1:] / x[:-1], x[1] / x[0]))


def _axis_labels(figure: Figure, along: str | None, link: str, reference_link: str) -> tuple[str, str]:
    """`link` is that of all schemes, if they have one, and `reference_link` otherwise the reference's."""

    def quantity(name: str) -> str:
        return f"{link.capitalize()} {name[0].lower()}{name[1:]}" if link else name

    if along is None:
        x, y = f"{quantity('User rate')} (bit/s/Hz)", "Share of users"
    elif figure.kind == "tradeoff":
        x, y = f"{quantity('Minimum rate')} (bit/s/Hz)", f"{quantity('Sum rate')} (bit/s/Hz)"
    else:
        name, unit = _METRICS[figure.metric]
        x, y = axis_label(along), f"{quantity(name)} ({unit})"
        if figure.reference and figure.metric != "sinr_error":
            over = f" over {reference_link}" if reference_link else ""
            y = f"Gain in {quantity(name).lower()}{over} (%)"
    return figure.xlabel or x, figure.ylabel or y


def _curve(store: SweepStore, figure: Figure, label: str, link: str, points: list[Where], positions: Array) -> Curve:
    scheme = store.schemes.index(label)
    text = figure.labels.get(label, label)
    remarks = [link, "asymptotic" * (store.plan.study.schemes[label].method == "asymptotic")]
    if unsaid := [remark for remark in remarks if remark not in text.lower()]:
        text += f" ({', '.join(unsaid)})"
    if figure.kind == "cdf":
        rates = store.pooled("rate", points[0], scheme)
        unknown = np.full_like(_PROBABILITIES, np.nan)
        return Curve(
            text, scheme, np.quantile(rates, _PROBABILITIES) if rates.size else unknown, _PROBABILITIES, unknown
        )

    def along(metric: str) -> Array:
        reference = store.schemes.index(figure.reference) if figure.reference else None
        return np.array([estimate(store, metric, point, scheme, reference) for point in points]).T

    if figure.kind == "line":
        return Curve(text, scheme, positions, *along(figure.metric))
    cases = {int(store.plan.grids[store.name][*point, scheme]) for point in points}
    notes = [f"{value:g}" for value in positions] if len(cases) > 1 else []
    sum_rate, half_width, *_ = along("sum_rate")
    return Curve(text, scheme, along("min_rate")[0], sum_rate, half_width, notes=notes)
