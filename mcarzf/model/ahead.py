"""Work for one base station after another, done for several at a time."""

from collections.abc import Callable, Iterable, Sequence
from typing import Generic, TypeVar

from mcarzf.model.arrays import IN_CACHE

Value = TypeVar("Value")


class Ahead(Generic[Value]):
    """Gives a base station's value, and keeps those of its successors until they are asked for.

    For small matrices, NumPy's calls cost more than their arithmetic. So `compute` is given a run of the `stations`
    whose values, of so many `entries` each, fit into the cache together. The runs are fixed, so that no value depends
    on the order of the requests.
    """

    def __init__(
        self, compute: Callable[[Sequence[int]], Iterable[Value]], stations: Sequence[int], entries: int
    ) -> None:
        self._compute, self._stations, self._step = compute, stations, max(1, IN_CACHE // entries)
        self._waiting: dict[int, Value] = {}

    def __call__(self, bs: int) -> Value:
        if (value := self._waiting.pop(bs, None)) is not None:
            return value
        first = self._stations.index(bs) // self._step * self._step
        run = self._stations[first : first + self._step]
        values = dict(zip(run, self._compute(run), strict=True))
        value, self._waiting = values.pop(bs), values
        return value
