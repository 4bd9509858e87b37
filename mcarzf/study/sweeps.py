"""What a sweep may vary: any labelled setting, and the study's own options."""

import re
from collections.abc import Callable
from functools import cache
from typing import Annotated, Any

from pydantic import ConfigDict, PlainValidator, TypeAdapter, ValidationInfo, with_config
from typing_extensions import TypedDict

from mcarzf.model.channels.scenario import Scenario
from mcarzf.model.scheme import Scheme
from mcarzf.model.settings import Choice
from mcarzf.study.values import SweptOption, grid, type_of

SETTINGS = Scenario.DECLARED | Scheme.DECLARED
SWEEPABLE = {name: declared for name, declared in SETTINGS.items() if declared.label}


def axis_label(name: str) -> str:
    if name not in SWEEPABLE:
        return name
    label, unit = SWEEPABLE[name].label, SWEEPABLE[name].unit
    return f"{label} ({unit})" if unit else str(label)


def option_names(study: Any) -> list[str]:
    """Those that a study declares anywhere, found before it is checked."""
    schemes = study.get("schemes")
    sections = [study, *(schemes.values() if isinstance(schemes, dict) else ())]
    declared = (section.get("options") for section in sections if isinstance(section, dict))
    return [name for options in declared if isinstance(options, dict) for name in options]


def _by_name(wrap: Callable[[Any], Any]) -> Any:
    """Values by setting, in the order in which they were written, with or without their section's name."""

    @cache
    def adapter(names: tuple[str, ...]) -> TypeAdapter:
        types = {name: wrap(type_of(SWEEPABLE[name].kind) if name in SWEEPABLE else SweptOption) for name in names}
        return TypeAdapter(with_config(ConfigDict(extra="forbid"))(TypedDict("Values", types)))  # type: ignore[operator]

    def validate(value: Any, info: ValidationInfo) -> dict[str, Any]:
        if value is None or value == {}:
            raise ValueError("is empty: give at least one setting, such as `snr_db: [0, 10]`")
        if not isinstance(value, dict):
            raise ValueError("expected `key: value` settings")
        short = {re.sub(r"^(system|channel|options)\.", "", key): values for key, values in value.items()}
        if len(short) < len(value):
            raise ValueError("a setting is given twice, with and without its section")
        known = tuple(name for name in short if name in SWEEPABLE or name in _options(info))
        return adapter(known).validate_python(short)

    return Annotated[dict[str, Any], PlainValidator(validate, json_schema_input_type=dict[str, Any])]


def _axis(value: Any, info: ValidationInfo) -> str:
    return str(value) if value in _options(info) else Choice([*SWEEPABLE, *_options(info)]).spelt(value)


def _options(info: ValidationInfo) -> list[str]:
    return info.context["options"] if info.context else []


Sweep = _by_name(grid)
Selection = _by_name(lambda item: item)
Axis = Annotated[str, PlainValidator(_axis, json_schema_input_type=str)]
