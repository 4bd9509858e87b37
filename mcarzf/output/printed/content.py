"""From a table of the study and its store to its headings, cells and caption."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from mcarzf.output import naming
from mcarzf.output.figures.captions import WITH_INTERVALS, Caption, latex, scene_of, with_scene
from mcarzf.output.figures.method import caveats
from mcarzf.output.figures.record import settings_sentences
from mcarzf.output.figures.texts import Texts
from mcarzf.output.printed.digits import Rounded, rounded
from mcarzf.output.statistics import SweepMetric, metric_of
from mcarzf.store.reading import SweepStore
from mcarzf.study.figures.schema import OF_TWO_SCHEMES
from mcarzf.study.figures.view import Indices
from mcarzf.study.tables.schema import BY_SCHEME, Table
from mcarzf.wording import in_words, sentences

INCOMPLETE = "†"


class Cell(NamedTuple):
    """`number` is None where there is no value. One that is `incomplete` rests on fewer drops than the study has."""

    number: Rounded | None
    incomplete: bool = False


class Group(NamedTuple):
    """Columns under one `heading`, each with a subheading: its unit, or its value of `across`."""

    heading: str
    subheadings: list[str]


class Row(NamedTuple):
    """`stubs` are the texts on its left; one that repeats the row above is empty. A new block has space above it."""

    stubs: list[str]
    cells: list[Cell]
    starts_block: bool


@dataclass(frozen=True)
class Content:
    """With `math`, the texts may hold formulas. With `spread`, the subheadings are the values of `across`."""

    stub_headings: list[str]
    groups: list[Group]
    rows: list[Row]
    caption: Caption
    spread: bool
    math: bool


class _Place(NamedTuple):
    """A row's or a column's part in choosing a cell: indices along some axes, and perhaps the scheme."""

    indices: Indices
    scheme: str | None = None


class _Column(NamedTuple):
    metric: SweepMetric
    compared: bool
    place: _Place


def content(store: SweepStore, table: Table) -> Content:
    return _Builder(store, table).content()


class _Builder:
    def __init__(self, store: SweepStore, table: Table) -> None:
        self._store, self._table, study = store, table, store.plan.study
        self._metrics = [metric_of(store, name, table.unit_for(study, name)) for name in dict.fromkeys(table.metrics)]
        self._views = [study.view(table.as_figure(study, metric.name)) for metric in self._metrics]
        # The names of the schemes say most where rates are shown: their link, and whether they are genie-aided.
        self._view = max(self._views, key=lambda view: view.figure.shows_rates)
        self._texts = Texts(store, self._view)
        self._across = self._view.sweep.axis_of(table.across) if table.across not in (None, BY_SCHEME) else None
        taken = (self._across, *self._view.best)
        self._axes = [axis for axis in self._view.choices if axis not in taken and self._view.in_step(axis)]
        self._schemes_in_rows = table.across != BY_SCHEME and (len(self._view.schemes) > 1 or not self._axes)

    def content(self) -> Content:
        groups, columns = [], []
        for metric, compared in self._quantities():
            places = [each for each in self._column_places() if not (compared and self._is_reference(each.scheme))]
            groups.append(self._group(metric, compared, places))
            columns += [_Column(metric, compared, place) for place in places]
        settings = [name for axis in self._axes for name in self._view.in_step(axis)]
        headings = [naming.axis_label(name, self._texts.cell_free) for name in settings]
        rows = list(self._rows(columns))
        caption = self._caption(any(cell.incomplete for row in rows for cell in row.cells))
        spread, math = self._table.across is not None, bool(self._table.math)
        return Content(headings + ["Scheme"] * self._schemes_in_rows, groups, rows, caption, spread, math)

    def _quantities(self) -> Iterator[tuple[SweepMetric, bool]]:
        """Each metric, and whether it is compared with the reference."""
        for metric in self._metrics:
            if metric.name not in OF_TWO_SCHEMES:
                yield metric, False
            if self._table.reference:
                yield metric, True

    def _column_places(self) -> list[_Place]:
        if self._table.across == BY_SCHEME:
            return [_Place({}, scheme) for scheme in self._view.schemes]
        return [_Place(indices) for indices in self._view.combinations([self._across] if self._across else [])]

    def _group(self, metric: SweepMetric, compared: bool, places: list[_Place]) -> Group:
        (name, unit), across = metric.quantity, self._table.across
        if compared and metric.name not in OF_TWO_SCHEMES:
            name, unit = f"Gain in {naming.in_sentence(name)}" if across else "Gain", "%"
        unit = f"({unit})" if unit else ""
        if across is None:
            return Group(name, [unit])
        heading = f"{name} {unit}".strip()
        if across == BY_SCHEME:
            return Group(heading, [self._texts.entry(str(place.scheme), {}) for place in places])
        values = (self._view.settings(place.indices)[across] for place in places)
        by = naming.in_sentence(naming.axis_label(across, self._texts.cell_free))
        return Group(f"{heading} by {by}", [self._texts.tick(across, value) for value in values])

    def _rows(self, columns: list[_Column]) -> Iterator[Row]:
        view, above = self._view, list[str]()
        schemes: list[str | None] = [None] if self._table.across == BY_SCHEME else [*view.schemes]
        for indices, scheme in itertools.product(view.combinations(self._axes), schemes):
            settings = view.settings(indices).items()
            stubs = [self._texts.tick(name, value) for name, value in settings if view.varies(name)]
            stubs += [self._texts.entry(str(scheme), {})] if self._schemes_in_rows else []
            repeated = next((n for n, text in enumerate(above[:-1]) if text != stubs[n]), max(len(above) - 1, 0))
            cells = [self._cell(_Place(indices, scheme), column) for column in columns]
            in_blocks = len(self._axes) + self._schemes_in_rows > 1
            yield Row([""] * repeated + stubs[repeated:], cells, bool(above) and in_blocks and not repeated)
            above = stubs

    def _cell(self, row: _Place, column: _Column) -> Cell:
        store, table, label = self._store, self._table, str(row.scheme or column.place.scheme)
        if column.compared and self._is_reference(label):
            return Cell(None)
        (candidates,) = self._view.candidates(row.indices | column.place.indices)
        labels = [label, str(self._table.reference)] if column.compared else [label]
        schemes = [store.schemes.index(each) for each in labels]
        points = [self._texts.shown.best(candidates, each).point or candidates[0] for each in labels]
        if column.compared and table.best_of:
            number = rounded(column.metric.comparison(points[0], schemes[0], schemes[1], points[1]).gain_percent)
        else:
            number = rounded(column.metric.estimate(points[0], *schemes))
        if number and not table.intervals:
            number = number._replace(down="", up="")
        return Cell(
            number, store.partial and not all(store.done(*case).all() for case in zip(points, schemes, strict=True))
        )

    def _is_reference(self, label: str | None) -> bool:
        return label is not None and label == self._table.reference

    def _caption(self, incomplete: bool) -> Caption:
        store, table, texts, drops = self._store, self._table, self._texts, self._store.plan.drops
        names = [naming.in_sentence(metric.quantity.name) + naming.per_cell(metric.name) for metric in self._metrics]
        subject = " ".join(filter(None, [texts.only_link(always=True), in_words(names)]))
        subject = subject[0].upper() + subject[1:] + texts.at_the_best()
        subject += f", for {texts.scheme_name(self._view.schemes[0])}" * (len(self._view.schemes) == 1)
        scene = scene_of(store, self._view)
        means = drops > 1 and not any(metric.description.share for metric in self._metrics)
        basis = f"{'Means over' if means else 'From'} {drops} drop{'s' * (drops > 1)}"
        found = [table.title or with_scene(subject, scene), basis + WITH_INTERVALS * (table.intervals and drops > 1)]
        views = self._views
        if table.reference:
            found.append(f"Comparisons are with {texts.scheme_name(table.reference)}")
            study = store.plan.study
            views = [study.view(table.as_figure(study, each.name, compared=True)) for each in self._metrics]
        found += dict.fromkeys(note for view in views for note in caveats(store, view, Texts(store, view)))
        found += [f"A value with {INCOMPLETE} rests on fewer drops"] * incomplete
        with_maths = [*map(texts.scheme_name, self._view.schemes), *filter(None, [found[0] * bool(table.title)])]
        text = sentences(found)
        record = sentences([subject, *settings_sentences(store, self._view, texts)])
        return Caption(text, latex(text, with_maths if table.math else []), record)
