"""Warnings and notes that follow from a study's results."""

from collections.abc import Iterator

from mcarzf.messages import Message, warning
from mcarzf.store.reading import SweepStore


def findings(stores: dict[str, SweepStore]) -> Iterator[Message]:
    yield from map(warning, dict.fromkeys(text for store in stores.values() for text in store.warnings))
