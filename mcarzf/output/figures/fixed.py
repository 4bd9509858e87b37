"""The settings that a figure holds fixed, for its caption and its record."""

import itertools
from typing import Any, NamedTuple

from mcarzf.model.functions import Function
from mcarzf.store.reading import SweepStore
from mcarzf.study.effective import effective
from mcarzf.study.figures.view import View
from mcarzf.study.layers import outranked_by
from mcarzf.study.sweeps import SETTINGS, Where, is_numeric

Values = dict[str, Any]

# What a reader takes for granted, beside any setting that is 0 or off by default.
_UNSAID: Values = {"user_region": "cell", "pilots": "reuse", "association": "cell", "method": "monte_carlo"}
_UNSAID |= {"beams": "joint", "engine": "auto", "pilot_power": "full"}
_UNSAID |= {"pathloss": "power_law", "shadowing_model": "per_link"}
_UNSAID |= {"unreachable": "keep", "los_phase": "fixed", "follows": "gain"}
_UNSAID |= dict.fromkeys(("user_tx_quality", "bs_rx_quality", "bs_tx_quality", "user_rx_quality"), 1.0)
_NEVER_USUAL = ("precoder", "power", "link", "bound", "draws")  # an exception to these would be overlooked
_LEADERS = ("snr_db", "uplink_power_dbm", "downlink_power_dbm")  # that other settings follow by default
_LAYOUT_ARGUMENTS = ("cells", "users", "antennas")  # which mean what a user's layout makes of them


class Follows(NamedTuple):
    """In place of the value of a setting that always equals another."""

    leader: str


class ByLink(NamedTuple):
    """In place of the value of a setting whose default depends on the link."""

    downlink: Any
    uplink: Any


def sampled_points(view: View) -> list[Where]:
    """Enough to learn what changes: every category, and the two ends of each numeric setting."""
    ends = [{at[0], at[-1]} if is_numeric(view.sweep[axis]) else at for axis, at in view.choices.items()]
    return list(itertools.product(*ends))


def fixed_for(store: SweepStore, view: View, label: str) -> Values:
    """The settings that matter to a scheme. One that is unset, or changes in no simple way, is None."""
    found = [_in_effect(store, point, label) for point in sampled_points(view)]
    if view.figure.unit == "mbit_s":  # then the bandwidth matters even if the rates do not depend on it
        for values, point in zip(found, sampled_points(view), strict=True):
            scheme = effective(store.plan, store.name, point, store.schemes.index(label)).scheme
            values["bandwidth_mhz"] = scheme.bandwidth_mhz
    swept = {name for name in view.sweep if view.varies(name)} - outranked_by(store.plan.study.given_by(label))
    names = dict.fromkeys(name for values in found for name in values if name != "bound" or view.figure.shows_rates)
    return {name: _throughout(name, [values for values in found if name in values], swept) for name in names}


def common_to(schemes: list[Values], given: set[str]) -> Values:
    """What holds for all schemes, or for most if the others' own values would be said.

    The draws, and a setting of the system that none of them has `given`, count even if some have no use for them.
    """
    common = {}
    for name in dict.fromkeys([*SETTINGS, *(name for values in schemes for name in values)]):
        values = [each[name] for each in schemes if name in each]
        of_the_system = name in SETTINGS and SETTINGS[name].section == "system" and name not in given
        if not values or not (len(values) == len(schemes) or of_the_system or name == "draws"):
            continue
        usual = max(values, key=values.count)
        exceptions = [value for value in values if value != usual]
        few = 3 * len(exceptions) < len(values) and name not in _NEVER_USUAL
        if not exceptions or (few and not any(goes_without_saying(name, value) for value in exceptions)):
            common[name] = usual
    return common


def goes_without_saying(name: str, value: Any) -> bool:
    off = name in SETTINGS and not value and value == SETTINGS[name].default
    return off or value in (None, _UNSAID.get(name))


def _throughout(name: str, points: list[Values], swept: set[str]) -> Any:
    if name in swept:
        return None
    if all(values[name] == points[0][name] for values in points):
        return points[0][name]
    for leader in _LEADERS:
        if leader in swept and all(values.get(leader) == values[name] for values in points):
            return Follows(leader)
    by_link = {values["link"]: values[name] for values in points}
    if None not in by_link.values() and all(values[name] == by_link[values["link"]] for values in points):
        return ByLink(**by_link)
    return None


def _in_effect(store: SweepStore, point: Where, label: str) -> Values:
    case, scenario, scheme, given = effective(store.plan, store.name, point, store.schemes.index(label))
    assert case.scheme is not None
    values: Values = {}
    for settings in (scenario, scheme):
        for name in settings.DECLARED:
            value = given[name] if isinstance(getattr(settings, name), Function) else getattr(settings, name)
            if isinstance(value, str | int | float | None) and not settings.why_idle(name):
                values[f"the layout's {name}" if case.has_user_layout and name in _LAYOUT_ARGUMENTS else name] = value
    values.pop("seed", None)
    if scheme.uplink:  # it is at most the default of the uplink's power, which is there too
        values.pop("downlink_power_dbm", None)
    if scheme.method == "asymptotic" and not scheme.unit_gain:
        values["normalization"] = "average"  # which is what the equivalents describe
    if scheme.is_exact:
        values["method"] = "exact"
    if isinstance(scheme.pilot_power, tuple) and scheme.has_effect("pilot_power"):
        values["pilot_power"] = "given"
    values = {name: value for name, value in values.items() if name not in scheme.not_computed}
    if isinstance(scheme.power, Function) and "beams" in values:
        values["beams"] = "power-dependent" if scheme.beams == "joint" else None
    if "exponent" in values:
        values["exponent"] = scheme.fractional_exponent
    if "paths" not in given:  # then there are as many as antennas
        values.pop("paths", None)
    return values | case.scenario.essentials().get("options", {}) | case.scheme.essentials().get("options", {})
