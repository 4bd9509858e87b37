"""The settings that a figure holds fixed, for its caption."""

import itertools
from typing import Any, NamedTuple

from mcarzf.model.channels.scenario import Scenario
from mcarzf.model.functions import Function
from mcarzf.model.scheme import Scheme
from mcarzf.store.reading import SweepStore
from mcarzf.study.figures.view import View
from mcarzf.study.layers import layered
from mcarzf.study.sweeps import SETTINGS, Where, is_numeric

Values = dict[str, Any]

_LEADERS = ("snr_db", "uplink_power_dbm", "downlink_power_dbm")  # that other settings follow by default
_LAYOUT_ARGUMENTS = ("cells", "users", "antennas")  # which mean what a user's layout makes of them


class Follows(NamedTuple):
    """In place of the value of a setting that always equals another."""

    leader: str


def sampled_points(view: View) -> list[Where]:
    """Enough to learn what changes: every category, and the two ends of each numeric setting."""
    ends = [{at[0], at[-1]} if is_numeric(view.sweep[axis]) else at for axis, at in view.choices.items()]
    return list(itertools.product(*ends))


def fixed_for(store: SweepStore, view: View, label: str) -> Values:
    """The settings that matter to a scheme. One that changes within the figure is None, unless it `Follows` another."""
    found = [_in_effect(store, point, label) for point in sampled_points(view)]
    swept = {name for name in view.sweep if view.varies(name)} - store.plan.study.given_by(label).keys()
    fixed: Values = {}
    for name in dict.fromkeys(name for values in found for name in values):
        where = [values for values in found if name in values]
        if name in swept:
            fixed[name] = None
        elif all(values[name] == where[0][name] for values in where):
            fixed[name] = where[0][name]
        else:
            equal = (other for other in _LEADERS if all(values.get(other) == values[name] for values in where))
            fixed[name] = next((Follows(other) for other in equal if other in swept), None)
    return fixed


def common_to(schemes: list[Values]) -> Values:
    """What the schemes agree on. A setting of the system counts even if some of them have no use for it."""
    common = {}
    for name in dict.fromkeys([*SETTINGS, *(name for values in schemes for name in values)]):
        values = [each[name] for each in schemes if name in each]
        of_the_system = name == "draws" or (name in SETTINGS and SETTINGS[name].section != "scheme")
        if values and all(value == values[0] for value in values) and (of_the_system or len(values) == len(schemes)):
            common[name] = values[0]
    return common


def _in_effect(store: SweepStore, point: Where, label: str) -> Values:
    """With every default filled in. A saved case will not do: it has only what decides its values."""
    study, case = store.plan.study, store.case(point, store.schemes.index(label))
    assert case.scheme is not None
    swept = {name: value for name, value in store.sweep.at(point).items() if name in SETTINGS}
    base = {name: value for name, value in study.fixed_settings().items() if value is not None} | swept
    given = layered(base, study.given_by(label))
    scenario = Scenario.picked(given | case.scenario.supplied())
    scheme = Scheme.picked(given | case.scheme.supplied()).on(case.size)
    values = {}
    for settings in (scenario, scheme):
        for name in settings.DECLARED:
            value = given[name] if isinstance(getattr(settings, name), Function) else getattr(settings, name)
            if isinstance(value, str | int | float) and not settings.why_idle(name):
                values[f"the layout's {name}" if case.has_own_layout and name in _LAYOUT_ARGUMENTS else name] = value
    values.pop("seed", None)
    if "paths" not in given:  # then there are as many as antennas
        values.pop("paths", None)
    return values | case.scenario.essentials().get("options", {}) | case.scheme.essentials().get("options", {})
