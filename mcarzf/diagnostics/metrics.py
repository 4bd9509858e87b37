"""Warnings about metrics that a study names, and that its stores lack."""

from collections.abc import Iterator, Mapping

from mcarzf.store.reading import SweepStore
from mcarzf.study.figures.schema import METRICS
from mcarzf.study.metrics.catalogue import describe, functions_of


def missing_metrics(stores: Mapping[str, SweepStore]) -> Iterator[str]:
    study = next(iter(stores.values())).plan.study
    for name in functions_of(study):
        if any(name not in store for store in stores.values() if name in functions_of(study, store.name)):
            yield (
                f"metric {name} has no values for the tasks that are saved now, and is left out: only `mcarzf run` on "
                "the study calls your function, and it computes no saved task again"
            )
    variables = dict.fromkeys(describe(study, name).base for name in (*study.precision, *study.metrics))
    for name in variables if not any(store.partial for store in stores.values()) else ():
        if name not in (*METRICS, *functions_of(study)) and not any(name in store for store in stores.values()):
            yield f"no task has stored {name}, so `metrics` and `precision` have no values for it: check its name"
