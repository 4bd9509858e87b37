"""The types of settings: how text becomes a number, a choice, a label or a grid."""

import math
import re
import unicodedata
from collections.abc import Iterator
from decimal import Decimal
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from mcarzf.model.scheme import choose
from mcarzf.study.document import Document, Key, Problem
from mcarzf.wording import suggestion

MAX_GRID_POINTS = 100_000
MAX_LABEL_LENGTH = 100

_NUMBER = re.compile(r"[-+]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_RANGE_KEYS = ("start", "stop", "step")

Model = TypeVar("Model", bound=BaseModel)


class Section(BaseModel):
    """A mapping that refuses unknown keys. An empty one means all defaults."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _empty(cls, value: Any) -> Any:
        return {} if value is None else value


def _decimal(value: Any) -> Decimal:
    if isinstance(value, list | dict) or value is None:
        found = "nothing" if value is None else "several values; a grid belongs under `sweeps`"
        raise ValueError(f"expected a number, found {found}")
    text = str(value).strip().replace("−", "-")
    if _NUMBER.fullmatch(text) and math.isfinite(float(text)):
        return Decimal(text)
    if re.fullmatch(r"[-+]?\d+,\d+", text):
        raise ValueError(f"'{text}' has a decimal comma: write {text.replace(',', '.')}, or [{text}] for a list")
    if re.fullmatch(r"[-+\d. ]+(:[-+\d. ]+){1,2}", text):
        start, *step, stop = (part.strip() for part in text.split(":"))
        wanted = f"{{start: {start}, stop: {stop}, step: {step[0] if step else 1}}}"
        raise ValueError(f"'{text}' is not a number; in a sweep, write a range as {wanted}")
    raise ValueError(f"'{text[:40]}' is not a number")


def _number(value: Any) -> float:
    return float(_decimal(value)) + 0.0  # no negative zero


def _integer(value: Any) -> int:
    number = _decimal(value)
    if number != number.to_integral_value():
        raise ValueError(f"{value} is not a whole number")
    return int(number)


def _label(text: str) -> str:
    if not text.strip() or len(text) > MAX_LABEL_LENGTH:
        raise ValueError(f"a label has 1 to {MAX_LABEL_LENGTH} characters")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in text):
        raise ValueError("a label is one line, without control characters")
    return text


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def number(low: float, high: float) -> Any:
    return Annotated[float, Field(ge=low, le=high), BeforeValidator(_number)]


def integer(low: float, high: float) -> Any:
    return Annotated[int, Field(ge=low, le=high), BeforeValidator(_integer)]


def choice(*choices: str) -> Any:
    spelling = BeforeValidator(lambda value: choose(value, choices))
    return Annotated[str, Field(json_schema_extra={"enum": list(choices)}), spelling]


def listed(item: Any) -> Any:
    """A list, or its one item."""
    return Annotated[list[item], BeforeValidator(_as_list, json_schema_input_type=list[item] | item)]


Label = Annotated[str, AfterValidator(_label)]


def grid(item: Any) -> Any:
    """The values of a swept setting: one, a list or a range. Numbers are sorted, and repeats dropped."""
    return Annotated[list[item], BeforeValidator(_expand), AfterValidator(_tidy)]


def _expand(value: Any) -> list[Any]:
    if isinstance(value, dict):
        if not {"start", "stop"} <= value.keys() <= set(_RANGE_KEYS):
            raise ValueError(f"a range has the keys start, stop and step, not {', '.join(value) or 'none'}")
        start, stop, step = (_decimal(value.get(name, 1)) for name in _RANGE_KEYS)
        if step == 0 or (stop - start) / step < 0:
            raise ValueError(f"the range is empty: a step of {step} never leads from {start} to {stop}")
        count = min(int((stop - start) / step), MAX_GRID_POINTS) + 1
        value = [str(start + n * step) for n in range(count)]
    if value is None or value == []:
        raise ValueError("the sweep is empty: give at least one value")
    values = value if isinstance(value, list) else [value]
    if len(values) > MAX_GRID_POINTS:
        raise ValueError(f"more than the limit of {MAX_GRID_POINTS} values")
    return values


def _tidy(values: list[Any]) -> list[Any]:
    return list(dict.fromkeys(values)) if isinstance(values[0], str) else sorted(set(values))


def validated(document: Document, model: type[Model], keys_at: Any) -> Model:
    """The document as a model, or a refusal that lists everything wrong with it."""
    try:
        return model.model_validate(document.data)
    except ValidationError as error:
        document.refuse(problems_in(error, keys_at))
        raise


def problems_in(error: ValidationError, keys_at: Any) -> Iterator[Problem]:
    """Pydantic's findings in plain words. `keys_at(key)` maps the keys allowed near `key` to their full names."""
    for found in error.errors(include_url=False):
        key: Key = tuple(part for part in found["loc"] if part != "[key]")
        kind, context = found["type"], found.get("ctx", {})
        if kind == "extra_forbidden":
            name, known = str(key[-1]), keys_at(key[:-1])
            hint = suggestion(name, known, shown=known)
            if name.isdigit() and found["input"] is None:
                hint = "; is the comma before it a decimal comma?"
            elif ":" in name:
                hint = "; a colon needs a space after it"
            yield key, f"unknown key{hint}"
        elif kind == "value_error":
            yield key, str(context["error"])
        elif kind in ("greater_than_equal", "less_than_equal"):
            side, limit = ("at least", context["ge"]) if "ge" in context else ("at most", context["le"])
            yield key, f"{found['input']} is out of range: the limit is {side} {limit:.12g}"
        elif kind in ("model_type", "dict_type"):
            yield key, "expected `key: value` settings"
        else:
            yield key, {"missing": "is required", "too_short": "is empty"}.get(kind, found["msg"].lower())
