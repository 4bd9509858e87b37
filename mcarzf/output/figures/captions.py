"""A figure's caption: what it shows, the network, the settings that it holds fixed, and the drops and draws."""

import re
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any, NamedTuple

from mcarzf.model.scenario.scenario import Scenario
from mcarzf.output import naming
from mcarzf.output.figures.fixed import (
    ByLink,
    Follows,
    Values,
    common_to,
    fixed_for,
    goes_without_saying,
    sampled_points,
)
from mcarzf.output.figures.method import method
from mcarzf.output.figures.tex import tex
from mcarzf.output.figures.texts import Texts
from mcarzf.store.reading import SweepStore
from mcarzf.study.figures.schema import Figure
from mcarzf.study.figures.view import View
from mcarzf.study.overview import size_text
from mcarzf.study.sweeps import SETTINGS

# Any other setting is given by its name, value and unit.
_PHRASES = {
    "cells": "{} base stations",
    "users": "{} users per cell",
    "total_users": "{} users",
    "antennas": "{} antennas per base station",
    "antennas_per_user": "{} antennas per user",
    "layout": "{} layout",
    "correlation": "{} correlation",
    "paths": "{} paths",
    "pilots": "{} pilot assignment",
    "pilot_count": "{} pilots",
    "association": "{} association",
    "link": "the {}",
    "estimator": "{} channel estimates",
    "pilot_power": "{} pilot powers",
    "engine": "the {} engine",
    "precoder": "{} beams",
    "normalization": "{} beam normalisation",
    "cooperation": "{} cooperation",
    "weights": "{} weights",
    "method": "{} prediction",
    "equivalent": "{} equivalent",
    "power": "{} power control",
    "beams": "{} beams",
    "max_iterations": "at most {} iterations",
    "alpha": "α = {}",
    "bound": "{} bound",
    "draws": "{} channel draws",
}
_MOST_VALUES = 12  # that are listed of a setting


class Caption(NamedTuple):
    text: str
    latex: str


def caption(store: SweepStore, figure: Figure) -> Caption:
    view = store.plan.study.view(figure)
    texts, labels = Texts(store, view), view.with_reference
    fixed = {label: fixed_for(store, view, label) for label in labels}
    common = common_to(list(fixed.values()), {name for label in labels for name in store.plan.study.given_by(label)})
    network = {name: value for name, value in common.items() if name in Scenario.DECLARED}
    setup = {name: value for name, value in common.items() if name not in network and name != "draws"}
    excepted = any(values.get(name, usual) != usual for values in fixed.values() for name, usual in common.items())
    proviso = " (unless stated)" * excepted
    sentences = [_subject(view, texts), *_from_files(store, view)]
    sentences += [_listed(network, f"Network{proviso}"), _listed(setup, f"Setup{proviso}")]
    for label, values in fixed.items():
        own = {name: value for name, value in values.items() if name not in common or value != common[name]}
        if _names_its_precoder(texts.scheme_name(label), own.get("precoder")):
            del own["precoder"]
        sentences.append(_listed(own, texts.scheme_name(label)))
    sentences += method(store, view, texts, common.get("draws"))
    text = " ".join(f"{sentence.removesuffix('.')}." for sentence in sentences if sentence)
    return Caption(text, _latex(text, [texts.scheme_name(label) for label in labels if figure.math]))


def _latex(text: str, with_maths: list[str]) -> str:
    """Only those parts of it are maths: a file or an option may have a dollar in its name too."""
    pattern = "|".join(map(re.escape, sorted(with_maths, key=len, reverse=True)))
    pieces = re.split(f"({pattern})", text) if pattern else [text]
    return "".join(tex(piece, with_maths=number % 2 == 1) for number, piece in enumerate(pieces))


def _names_its_precoder(label: str, precoder: str | None) -> bool:
    words = re.split(r"[\s,]+", label.replace("M-MMSE", "MCA-RZF"))
    return precoder is not None and naming.value_text("precoder", precoder) in words


def _subject(view: View, texts: Texts) -> str:
    figure, name = view.figure, texts.quantity(view.figure.shown).name
    name += naming.per_cell(figure.metric)
    x, y = (naming.in_sentence(naming.name_of(setting)) if setting else "" for setting in (view.x, view.y))
    if view.kind == "cdf":
        text = f"Distribution of the {naming.in_sentence(name)} over the users of all drops"
    elif view.kind == "tradeoff":
        text = f"{texts.quantity('sum_rate').name} against minimum rate, with the {x} beside the points"
    else:
        compared = f", relative to {texts.scheme_name(figure.reference)}," if figure.reference else ""
        text = f"{name}{compared}{f' against {x}' * bool(x)}{f' and {y}' * bool(y)}".removesuffix(",")
    text += f", for {texts.scheme_name(view.schemes[0])}" * (len(view.schemes) == 1)
    for setting in filter(None, (view.x, view.y)):
        in_step = view.in_step(setting)
        if len(in_step) > 1:
            text += ". In step: " + "; ".join(_series(name, view.values(name)) for name in in_step)
    return text


def _series(setting: str, values: list[Any]) -> str:
    texts = [naming.value_text(setting, value) for value in values[:-1]] + [naming.with_unit(setting, values[-1])]
    shown = texts if len(texts) <= _MOST_VALUES else [*texts[:3], "…", texts[-1]]
    return f"{naming.in_sentence(naming.name_of(setting))} = {', '.join(shown)}"


def _from_files(store: SweepStore, view: View) -> Iterator[str]:
    if data := store.plan.study.data:
        names = dict.fromkeys(PurePath(entry.file).name for _, entry in data if hasattr(entry, "file"))
        cases = [
            store.case(point, store.schemes.index(label)) for point in sampled_points(view) for label in view.schemes
        ]
        yield f"Data from {' and '.join(names)}: {size_text(cases)}"


def _listed(values: Values, heading: str) -> str:
    phrases = [_phrase(name, value) for name, value in values.items() if not goes_without_saying(name, value)]
    return f"{heading}: {', '.join(phrases)}" if phrases else ""


def _phrase(name: str, value: Any) -> str:
    if name not in SETTINGS:
        return f"{name} = {naming.value_text(name, value)}"
    title = naming.in_sentence(naming.name_of(name))
    if isinstance(value, Follows):
        return f"{title} equal to the {naming.in_sentence(naming.name_of(value.leader))}"
    if isinstance(value, ByLink):
        return f"{_phrase(name, value.downlink)} in the downlink and {_phrase(name, value.uplink)} in the uplink"
    if (name, value) == ("precoder", "mca_rzf"):
        return "MCA-RZF (M-MMSE) beams"
    if (name, value) == ("bound", "best"):
        return "each user's larger one of the hardening bound and the estimation or ergodic bound"
    if (name, value) == ("bound", "genie"):
        return "genie-aided rates, which are not achievable"
    if (name, value) == ("pilot_power", "data"):
        return "pilot powers that follow the data powers"
    if isinstance(value, bool):
        return title
    if name == "method" and ".py:" in value:
        return f"closed form ({value.rpartition(':')[2]})"
    if ".py:" in str(value):
        return f"{_PHRASES[name].format('custom')} ({value.rpartition(':')[2]})"
    text = naming.with_unit(name, float(f"{value:.5g}") if isinstance(value, float) else value)
    phrase = _PHRASES.get(name, f"{title} {{}}")
    if value == 1 and name in _PHRASES:
        phrase = re.sub(r"s\b", "", phrase, count=1)  # the singular
    return phrase.format(text)
