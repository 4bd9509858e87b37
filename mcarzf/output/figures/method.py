"""The end of a caption: the drops and draws behind a figure, its intervals, and how its gains are paired."""

from collections.abc import Iterator

from mcarzf.output.figures.gaps import left_out_sentences
from mcarzf.output.figures.texts import Texts
from mcarzf.store.reading import SweepStore
from mcarzf.study.figures.view import View
from mcarzf.wording import listing


def method(store: SweepStore, view: View, texts: Texts, draws: int | None) -> Iterator[str]:
    figure, drops = view.figure, store.plan.drops
    counts = f"{drops} drop{'s' * (drops > 1)}" + f" of {draws} channel draws{' each' * (drops > 1)}" * bool(draws)
    if view.kind == "cdf" or figure.metric == "rate_p5":
        sentence = f"The users of {counts} are pooled"
    else:
        sentence = f"{'From' if drops == 1 else 'Means over'} {counts}"
    if drops > 1 and view.kind not in ("cdf", "heatmap") and figure.errors != "none":
        sentence += f"; {'bands' if figure.errors == 'band' else 'error bars'} are 95% confidence intervals"
        sentence += ", widened for the bias of a minimum" * (figure.shown == "min_rate" and _biased(store, view))
    yield sentence
    if figure.metric in ("sinr", "sinr_error"):
        yield "SINRs are those of the hardening bound"
    yield from _unpaired(store, view, texts)
    yield from left_out_sentences(store, view, texts)
    yield from _missing_drops(store, view, texts)


def _biased(store: SweepStore, view: View) -> bool:
    cases = ((point, store.schemes.index(label)) for label in view.with_reference for point in view.points())
    return "min_rate_bias" in store and any(store.values("min_rate_bias", *case).any() for case in cases)


def _unpaired(store: SweepStore, view: View, texts: Texts) -> Iterator[str]:
    if not view.figure.shows_gain:
        return
    reference = str(view.figure.reference)
    other = store.schemes.index(reference)
    labels = [
        texts.scheme_name(label)
        for label in view.schemes
        if not all(store.paired(point, store.schemes.index(label), other) for point in view.points())
    ]
    if labels:
        yield f"The gain is unpaired for {listing(labels)}, whose users are not those of {texts.scheme_name(reference)}"


def _missing_drops(store: SweepStore, view: View, texts: Texts) -> Iterator[str]:
    fewer = []
    for label in view.with_reference if store.partial else ():
        scheme = store.schemes.index(label)
        counts = [int(store.done(point, scheme).sum()) for point in view.points() if not store.left_out(point, scheme)]
        least, most = min(counts, default=store.plan.drops), max(counts, default=0)
        if least < store.plan.drops:
            fewer.append(f"{texts.scheme_name(label)} has {least}{f' to {most}' * (most > least)}")
    if fewer:
        yield f"These are partial results: of the {store.plan.drops} drops, {listing(fewer)}"
        if view.figure.reference:
            yield "A paired comparison is over the drops that both schemes have"
        else:
            yield "Each scheme is shown over its own drops"
