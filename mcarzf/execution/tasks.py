"""Computing one task."""

import time
import traceback
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mcarzf.model.channels.network import Network
from mcarzf.model.channels.scenario import Scenario
from mcarzf.store.parts import Record, pack
from mcarzf.study.cases import Case
from mcarzf.study.code import Code


class Computer:
    """Keeps the latest network, which the next case usually shares."""

    def __init__(self) -> None:
        self._latest: tuple[Scenario, int, Network] | None = None

    def record(self, case: Case, drop: int) -> Record:
        start = time.perf_counter()
        network = self._network(case.scenario, drop)
        contents, values = pack(case.compute(network, drop))
        for found in case.inputs:
            for file in found.files():
                file.require_unchanged()
        warnings = (*_undeclared_files(case), *(_irreproducible(case.scenario, network) if drop == 0 else ()))
        return Record(case.key, case.specification, drop, time.perf_counter() - start, contents, values, warnings)

    def _network(self, scenario: Scenario, drop: int) -> Network:
        if self._latest is None or self._latest[:2] != (scenario, drop):
            self._latest = None  # so that two are never held
            self._latest = scenario, drop, scenario.network(drop)
        return self._latest[2]


def cause(error: BaseException, case: Case) -> str:
    """The error, and the line of a user's code that raised it."""
    paths = {source.path for code in _codes(case) for source in code.sources.values()}
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in paths]
    where = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {str(error)[:1000]}{where}"


def _codes(case: Case) -> list[Code]:
    return [found for found in case.inputs if isinstance(found, Code)]


def _undeclared_files(case: Case) -> Iterator[str]:
    for code in _codes(case):
        for name in sorted(code.program.undeclared):
            yield (
                f"{code.name.rpartition(':')[0]} opens {name}, which is not among its `files`: "
                "when that file changes, old results are reused. Declare it under `files`"
            )


def _irreproducible(scenario: Scenario, network: Network) -> Iterator[str]:
    """A drop is built again for each batch, so a user's code must give the same one each time."""
    names = [value.name for value in scenario.supplied().values() if isinstance(value, Code)]
    if names:
        again = scenario.network(0)
        if not all(
            np.array_equal(getattr(network, part), getattr(again, part)) for part in ("gain", "serving", "pilot")
        ):
            yield (
                f"{' or '.join(names)} gives another network each time, so schemes are not compared on the same "
                "drops, and stored networks do not belong to their results. Take all randomness from `rng`"
            )
