"""An estimate with only the digits that its interval supports."""

import math
from typing import NamedTuple

from mcarzf.output.intervals import Estimate

_WITHOUT_INTERVAL = 3  # significant digits
_ALONE = 2  # the least significant digits of a value whose interval is not printed
_ROUNDING = 1e-9  # an arm below this share of the value is no interval
_PLAIN_DECIMALS = range(-3, 7)  # beyond these, a power of ten is shorter than the zeros


class Rounded(NamedTuple):
    """(value + up − down) × 10^exponent. The arms `down` and `up` are empty where there is no interval."""

    value: str
    down: str = ""
    up: str = ""
    exponent: int = 0


def rounded(estimate: Estimate, with_interval: bool = True) -> Rounded | None:
    """The half-width keeps two digits if it starts with 1 or 2, and otherwise one. None stands for no value.

    The value is rounded to the same place, but keeps at least one digit, or two if it is printed without its interval.
    """
    value = estimate.value
    if not math.isfinite(value):
        return None
    arms = [arm for arm in estimate.arms if not math.isnan(arm)]
    finite = [arm for arm in arms if math.isfinite(arm)]
    half_width = sum(finite) / len(finite) if finite else 0.0
    if half_width > _ROUNDING * abs(value):
        decimals = math.ceil(-math.log10(half_width / 3))
    else:
        arms = arms if math.inf in arms else []
        decimals = _decimals_for(value, _WITHOUT_INTERVAL) if value else 0

    def keeping(number: float, digits: int) -> int:
        is_zero = abs(number) <= _ROUNDING * half_width
        return decimals if is_zero or math.isinf(number) else max(decimals, _decimals_for(number, digits))

    def text(number: float, places: int) -> str:
        return _text(number / 10.0**exponent, places + exponent)

    exponent = 0 if decimals in _PLAIN_DECIMALS else math.floor(math.log10(max(abs(value), half_width)))
    of_value = keeping(value, 1 if with_interval else _ALONE)
    down, up = [text(arm, min(of_value, keeping(arm, 1))) for arm in arms if with_interval] or ("", "")
    return Rounded(text(value, of_value), down, up, exponent)


def _decimals_for(number: float, digits: int) -> int:
    """How many it needs to show so many significant digits."""
    return digits - 1 - math.floor(math.log10(abs(number)))


def _text(number: float, decimals: int) -> str:
    if math.isinf(number):
        return "∞"
    return f"{round(number, decimals):z.{max(decimals, 0)}f}".replace("-", "−")
