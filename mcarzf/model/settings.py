"""How a setting is declared.

Each is a field of a `Settings` class, in the file that uses it. The arguments of the Python interface, the study
schema, the task keys and the reference page all follow from these declarations.
"""

import dataclasses
import functools
import math
import numbers
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self, TypeVar, cast

import numpy as np

from mcarzf.model.functions import Function, Supplied
from mcarzf.wording import suggestion

Method = TypeVar("Method", bound=Callable[..., Any])


@dataclass(frozen=True)
class Number:
    low: float
    high: float
    whole: bool = False

    def checked(self, name: str, value: Any) -> float | int:
        if getattr(value, "shape", None) == ():
            value = value.item()
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise ValueError(f"{name} must be a number, not {value!r}")
        number: Any = value
        if not self.low <= number <= self.high:
            raise ValueError(f"{name} must be between the limits {self.low:g} and {self.high:g}, not {value}")
        if self.whole and number != math.floor(number):
            raise ValueError(f"{name} must be a whole number, not {value}")
        return int(number) if self.whole else float(number)


def Integer(low: int, high: int) -> Number:
    return Number(low, high, whole=True)


class Flag:
    def checked(self, name: str, value: Any) -> bool:
        if not isinstance(value, bool | np.bool_):
            raise ValueError(f"{name} must be True or False, not {value!r}")
        return bool(value)


@dataclass(frozen=True)
class Choice:
    """One of `names`, which may be the keys of a table. With `functions`, a user's function will do too."""

    names: Collection[str]
    functions: bool = False
    aliases: Mapping[str, str] = dataclasses.field(default_factory=dict)

    def checked(self, name: str, value: Any) -> str | Supplied:
        if self.functions and isinstance(value, Supplied):
            return value
        if self.functions and callable(value):
            return Function.of(value)
        try:
            return self.spelt(value)
        except ValueError as error:
            hint = "; outside a study, pass the function itself" * (self.functions and ".py" in str(value))
            raise ValueError(f"{name}: {error}{hint}") from None

    def spelt(self, value: Any) -> str:
        """The choice that `value` spells, whatever its case, hyphens, underscores and spaces."""
        if type(value) is str and value in self.names:  # as in every copy of settings that were checked
            return value
        meanings = {name: name for name in self.names} | dict(self.aliases)
        known = {name.replace("_", ""): meaning for name, meaning in meanings.items()}
        letters = re.sub(r"[-_\s–]", "", str(value).lower())
        if isinstance(value, str) and letters in known:
            return known[letters]
        raise ValueError(f"{value!r} is not one of {', '.join(self.names)}{suggestion(letters, known, shown=known)}")


class ChoiceOrShares(Choice):
    """A choice, or else a number from 0 to 1 for each user, which is kept as a tuple."""

    def checked(self, name: str, value: Any) -> Any:
        if isinstance(value, str) or callable(value) or not np.iterable(value):
            return super().checked(name, value)
        return tuple(Number(0, 1).checked(f"each {name}", share) for share in np.array(value, object).flat)

    def spelt(self, value: Any) -> str:
        try:
            return super().spelt(value)
        except ValueError as error:
            raise ValueError(f"{error} (or give a list with a share for each user, or a function)") from None


@dataclass(frozen=True)
class When:
    """The condition under which a setting has an effect. `text` goes on from "only"."""

    text: str
    holds: Callable[[Any], object]


def only_with(name: str, *values: str) -> When:
    return When(f"with `{name}: {'` or `'.join(values)}`", lambda s: getattr(s, name) in values)


@dataclass(frozen=True)
class Setting:
    default: Any
    kind: Number | Flag | Choice
    text: str
    label: str | None = None
    unit: str | None = None
    when: When | None = None
    otherwise: Callable[[Any], Any] | None = None
    instead_of: tuple[str, ...] = ()
    yields_to_option: bool = False
    section: str = ""

    @property
    def meaning(self) -> str:
        """The description, with the condition under which the setting applies before any remark on the default."""
        text, default, rest = self.text.partition(" Default: ")
        return text + (f" Applies only {self.when.text}." if self.when else "") + default + rest

    @property
    def summary(self) -> str:
        """The description for a docstring. It starts with the choices, for which a docstring has no other place."""
        if not isinstance(self.kind, Choice):
            return self.meaning
        others = ", an array" * isinstance(self.kind, ChoiceOrShares) + ", or a function" * self.kind.functions
        return f"{', '.join(self.kind.names)}{others}. {self.meaning}"


def setting(
    default: Any,
    kind: Number | Flag | Choice,
    text: str,
    label: str | None = None,
    unit: str | None = None,
    *,
    when: When | None = None,
    otherwise: Callable[[Any], Any] | None = None,
    instead_of: str | tuple[str, ...] = (),
    yields_to_option: bool = False,
) -> Any:
    """Declare a field of a `Settings` class.

    Args:
        default: None where the setting may be left unset.
        kind: its type and range.
        text: for the reference. End it with "Default: …" where None needs explaining.
        label, unit: its name on a figure's axis. A setting with a label can be swept.
        when: where it has an effect, if not always. Elsewhere it stays out of the task key.
        otherwise: gives its value from the other settings when it is unset.
        instead_of: the settings that it is an alternative to.
        yields_to_option: give it to every new setting that can be swept. A study that already sweeps an option of
            this name then keeps its meaning.
    """
    alternatives = (instead_of,) if isinstance(instead_of, str) else instead_of
    declared = Setting(default, kind, text, label, unit, when, otherwise, alternatives, yields_to_option)
    return dataclasses.field(default=default, metadata={"setting": declared})


def remembered(method: Method) -> Method:
    """Decorate a function of a `Settings` object whose result is needed again in every drop.

    The object keeps the result for the latest arguments. These must be positional and immutable, and the result must
    be small and never be changed. It must not depend on a scheme's seed, since `Scheme.with_seed` shares it.
    """

    @functools.wraps(method)
    def recall(settings: "Settings", *arguments: Any) -> Any:
        results = settings._results
        if results is None:  # its defaults are still being filled in
            return method(settings, *arguments)
        latest = results.get(method)
        if latest is None or latest[0] != arguments:
            latest = results[method] = arguments, method(settings, *arguments)
        return latest[1]

    return cast(Method, recall)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Checked values, with every default filled in. A subclass names its `section` of the study file.

    `options` are the further arguments of a user's functions.
    """

    DECLARED: ClassVar[dict[str, Setting]] = {}
    _results: ClassVar[dict[object, tuple[object, Any]] | None] = None  # each instance gets its own, for `remembered`

    options: Mapping[str, Any] | None = None

    def __init_subclass__(cls, section: str = "") -> None:
        cls.DECLARED = {}
        for base in reversed(cls.__bases__):
            cls.DECLARED |= getattr(base, "DECLARED", {})
        for name, field in vars(cls).items():
            if isinstance(field, dataclasses.Field):
                cls.DECLARED[name] = dataclasses.replace(field.metadata["setting"], section=section)

    def __post_init__(self) -> None:
        if self.options is not None and not isinstance(self.options, Mapping):
            raise ValueError(f"options must be a dict of names and values, not {self.options!r}")
        values = vars(self)
        for name, declared in self.DECLARED.items():
            if values[name] is not declared.default:
                values[name] = declared.kind.checked(name, values[name])
        for name, declared in self.DECLARED.items():
            if values[name] is None and declared.otherwise is not None:
                values[name] = declared.otherwise(self)
        values["_results"] = {}

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle has the settings alone."""
        return vars(self) | {"_results": {}}

    @classmethod
    def picked(cls, values: Mapping[str, Any]) -> Self:
        """Make an instance from those of the `values` that are settings of this class."""
        return cls(**{name: value for name, value in values.items() if name in cls.DECLARED or name == "options"})

    def replaced_unchecked(self, **values: Any) -> Self:
        """A quick `dataclasses.replace`, for valid values on which no other setting's check or default depends."""
        copy = object.__new__(type(self))
        vars(copy).update(self.__getstate__(), **values)
        return copy

    def has_effect(self, name: str) -> bool:
        when = self.DECLARED[name].when
        return when is None or bool(when.holds(self))

    def why_idle(self, name: str) -> str | None:
        """The reason why this setting does not change the rates, or None if it does."""
        when = self.DECLARED[name].when
        return f"it applies only {when.text}" if when and not self.has_effect(name) else None

    def essentials(self) -> dict[str, Any]:
        """The arguments that decide the results: those that have an effect and are not at their default.

        So a new setting leaves the keys of all earlier tasks as they are.
        """
        found = {
            name: value
            for name, declared in self.DECLARED.items()
            if (value := getattr(self, name)) != declared.default and self.has_effect(name)
        }
        options = {name: value for name, value in (self.options or {}).items() if self.takes_option(name)}
        return found | ({"options": options} if options else {})

    def supplied(self) -> dict[str, Supplied]:
        return {name: value for name, value in vars(self).items() if isinstance(value, Supplied)}

    def takes_option(self, name: str) -> bool:
        return any(isinstance(value, Function) and value.asks_for(name) for value in vars(self).values())


def refuse_alternatives(given: Mapping[str, Any], declared: Mapping[str, Setting]) -> None:
    for name, value in given.items():
        for other in declared[name].instead_of if name in declared and value is not None else ():
            if given.get(other) is not None:
                raise ValueError(f"{other} and {name} are alternatives: give only one")
