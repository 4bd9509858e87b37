"""What a caption says of the points that a study leaves out."""

import re
from collections.abc import Iterator

from mcarzf.output import naming
from mcarzf.output.figures.texts import Texts
from mcarzf.store.reading import SweepStore
from mcarzf.study.figures.view import View
from mcarzf.study.sweeps import Where
from mcarzf.wording import listing

_MOST_VALUES = 4
# A refusal ends with a remedy, which is of no use to the reader of a figure.
_REMEDY = re.compile(r"[:;.] (?:use|give|set|raise|lower|remove|choose|make|leave|add|exchange)\b.*", re.IGNORECASE)


def left_out_sentences(store: SweepStore, view: View, texts: Texts) -> Iterator[str]:
    """One sentence for each set of points, with the cause at the first of them."""
    labels: dict[str, list[str]] = {}
    for label in view.with_reference if store.plan.left_out else ():
        scheme = store.schemes.index(label)
        reasons = {point: reason for point in view.points() if (reason := store.left_out(point, scheme))}
        if reasons:
            causes = list(dict.fromkeys(_REMEDY.sub("", reason) for reason in reasons.values()))
            example = "for example, " if len(causes) > 1 else ""
            text = f"left out{_where(view, list(reasons))} ({example}{causes[0]})"
            labels.setdefault(text, []).append(texts.scheme_name(label))
    for text, names in labels.items():
        yield f"{listing(names)} {'is' if len(names) == 1 else 'are'} {text}"


def _where(view: View, points: list[Where]) -> str:
    """By the values of one setting if those single out the points, and otherwise by their number."""
    drawn = view.points()
    if len(points) == len(drawn):
        return ""
    for axis, setting in enumerate(view.sweep.axes):
        indices = sorted({point[axis] for point in points})
        if len(indices) <= _MOST_VALUES and sum(point[axis] in indices for point in drawn) == len(points):
            values = [view.sweep[setting][n] for n in indices]
            shown = [naming.value_text(setting, value) for value in values[:-1]]
            shown.append(naming.with_unit(setting, values[-1]))
            return f" at {naming.in_sentence(naming.name_of(setting))} = {', '.join(shown)}"
    return f" at {len(points)} of the {len(drawn)} points"
