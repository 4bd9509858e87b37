"""A *case* is one parameter point with one scheme; a *task* is a case and a drop.

A case's specification holds what decides its values and nothing else: no labels, no paths, and no setting
that has no effect. Its hash is the key under which the values are saved.
"""

import hashlib
import json
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mcarzf.model.cost import common_share, cpu_seconds, memory_bytes
from mcarzf.model.engine_choice import engine_for
from mcarzf.model.functions import Function
from mcarzf.model.network import Dimensions
from mcarzf.model.scenario.scenario import Scenario
from mcarzf.model.scenario.streams import Stream
from mcarzf.model.scheme import Scheme
from mcarzf.model.settings import Settings
from mcarzf.study.data import Data
from mcarzf.study.inputs import Input
from mcarzf.versions import MODEL_VERSION

_NETWORK_SECONDS = 1e-3


@dataclass(frozen=True)
class Case:
    """`seconds` and `memory` (bytes) are estimates for one task.

    A case without a scheme stores the networks themselves. It is computed like the others, but not counted.
    """

    key: str
    scenario: Scenario
    scheme: Scheme | None
    seconds: float
    memory: int

    @classmethod
    def of(cls, scenario: Scenario, scheme: Scheme | None) -> "Case":
        size = scenario.expected_dimensions()
        scheme = scheme and scheme.on(size)
        seconds, memory = (cpu_seconds(scheme, size), memory_bytes(scheme, size)) if scheme else (_NETWORK_SECONDS, 0)
        if isinstance(scenario.source, Data):
            memory += scenario.source.memory_bytes(size)
        return cls(_key(_specification(scenario, scheme)), scenario, scheme, seconds, memory)

    @cached_property
    def size(self) -> Dimensions:
        """The dimensions of the network. For a user's layout, they are only those that the settings ask for."""
        return self.scenario.expected_dimensions()

    def seconds_among(self, together: int) -> float:
        """This case's share of the time, if that many cases of its family are computed together."""
        return self.seconds * (1 - common_share(self.scheme, self.size) * (1 - 1 / together) if self.scheme else 1)

    @property
    def saved_bytes(self) -> int:
        """About what one drop takes in a part."""
        size = self.size
        return 40 + 8 * size.users * (9 if self.scheme else 3 + 2 * size.base_stations)

    @property
    def needs_kernels(self) -> bool:
        return self.scheme is not None and self.scheme.uses_draws and engine_for(self.scheme, self.size) != "reference"

    @property
    def has_user_layout(self) -> bool:
        return isinstance(self.scenario.layout, Function)

    @cached_property
    def specification(self) -> dict[str, Any]:
        return _specification(self.scenario, self.scheme)

    @cached_property
    def inputs(self) -> list[Input]:
        supplied = (settings.supplied().values() for settings in filter(None, (self.scenario, self.scheme)))
        return [value for values in supplied for value in values if isinstance(value, Input)]

    @cached_property
    def family(self) -> Hashable:
        """Cases for which this is equal share their networks, estimates and draws, and are best computed together."""
        ground = self.scheme and (self.scheme.common_ground, self.scheme.is_random)
        return json.dumps(self.specification["scenario"], sort_keys=True), ground

    def scheme_for(self, drop: int) -> Scheme:
        assert self.scheme is not None
        if not self.scheme.is_random:
            return self.scheme
        return self.scheme.with_seed(draw_seed(self.scheme.seed, drop))


@dataclass(frozen=True)
class LeftOut(Case):
    """A case that the model refuses, for this `reason`. It has settings, but no tasks."""

    reason: str = ""

    @classmethod
    def because(cls, case: Case, reason: str) -> "LeftOut":
        return cls(case.key, case.scenario, case.scheme, 0.0, 0, reason)

    @classmethod
    def without_network(cls, scenario: Scenario, scheme: Scheme) -> "LeftOut":
        """A left-out case for a scenario whose settings do not fit together."""
        return cls(_key(_specification(scenario, scheme)), scenario, scheme, 0.0, 0)

    @cached_property
    def size(self) -> Dimensions:
        try:
            return self.scenario.expected_dimensions()
        except ValueError:
            return self.scenario.nominal_dimensions()


def draw_seed(seed: int, drop: int) -> int:
    """The `seed` of `evaluate` for a study's drop."""
    return int(Stream.FADING.seeds(seed, drop).sequence().generate_state(1, np.uint64)[0])


def _key(specification: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps([MODEL_VERSION, specification], sort_keys=True).encode()).hexdigest()[:32]


def _specification(scenario: Scenario, scheme: Scheme | None) -> dict[str, Any]:
    def identity(value: Any) -> Any:
        return value.identity() if isinstance(value, Input) else value

    def identities(settings: Settings) -> dict[str, Any]:
        return {name: identity(value) for name, value in settings.essentials().items()}

    return {"scenario": identities(scenario), "scheme": scheme and identities(scheme)}
