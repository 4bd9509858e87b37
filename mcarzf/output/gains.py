"""The report's gains: for each figure, its schemes against one reference, in the metric that it plots."""

from collections.abc import Iterator
from typing import NamedTuple

from mcarzf.output import naming
from mcarzf.output.comparisons import Comparison
from mcarzf.output.figures.texts import Texts
from mcarzf.output.statistics import comparison
from mcarzf.store.reading import SweepStore
from mcarzf.study.figures.schema import METRICS, OF_TWO_SCHEMES
from mcarzf.study.figures.view import View
from mcarzf.study.sweeps import Where

MOST_POINTS = 24


class Gains(NamedTuple):
    """`schemes` has each one's comparison by the text of its point, for the first of so many `points`.

    `links` are those of the schemes and the reference: empty where one is swept.
    """

    figure: str
    metric: str
    reference: str
    schemes: dict[str, dict[str, Comparison]]
    points: int
    links: dict[str, str]


def figure_gains(stores: dict[str, SweepStore]) -> Iterator[Gains]:
    """Of the figures that plot one number a point, leaving out any that would repeat an earlier one."""
    study, seen = next(iter(stores.values())).plan.study, set()
    for name, figure in study.all_figures().items():
        view = study.view(figure)
        reference = figure.reference or study.reference or view.schemes[0]
        schemes = [label for label in view.schemes if label != reference]
        points = view.points()
        content = figure.sweep, figure.metric, reference, tuple(schemes), tuple(points)
        if (
            schemes
            and view.kind not in ("cdf", "tradeoff")
            and figure.metric not in OF_TWO_SCHEMES
            and content not in seen
        ):
            seen.add(content)
            store = stores[str(figure.sweep)]
            metric = naming.in_sentence(METRICS[figure.metric].name) + naming.per_cell(figure.metric)
            compared = {label: dict(_compared(store, view, points, label, reference)) for label in schemes}
            links = {label: store.only_link(points, label) for label in (reference, *schemes)}
            yield Gains(name, metric, reference, compared, len(points), links)


def _compared(store: SweepStore, view: View, points: list[Where], *labels: str) -> Iterator[tuple[str, Comparison]]:
    shown = [name for name in view.sweep if view.varies(name)] or list(view.sweep)
    cell_free = Texts(store, view).cell_free
    for point in points[:MOST_POINTS]:
        found = comparison(store, view.figure.metric, point, *map(store.schemes.index, labels))
        settings = {name: store.sweep.at(point)[name] for name in shown}
        yield naming.settings_text(settings, cell_free) or store.name, found
