"""The settings that hold for a scheme at a point of a sweep, with every default filled in.

A saved case will not do for this: it has only what decides its rates, and so may lack the bandwidth.
"""

from typing import Any, NamedTuple

from mcarzf.model.functions import Function
from mcarzf.model.scenario.scenario import Scenario
from mcarzf.model.scheme import Scheme
from mcarzf.study.cases import Case
from mcarzf.study.layers import layered
from mcarzf.study.plan import Plan
from mcarzf.study.sweeps import Where, is_setting


class Effective(NamedTuple):
    """`given` are the settings as the study writes them, with a user's function as `FILE.py:FUNCTION`."""

    case: Case
    scenario: Scenario
    scheme: Scheme
    given: dict[str, Any]

    @property
    def knows_antennas(self) -> bool:
        """Whether `case.size` has the number in every drop. A user's layout keeps to it only if it asks for it."""
        layout = self.scenario.layout
        return not isinstance(layout, Function) or "antennas" in (layout.parameters or ())

    @property
    def knows_pilot_count(self) -> bool:
        """Whether `case.size` has the number in every drop."""
        pilots = self.scenario.pilots
        chooses_them = isinstance(pilots, Function) and "pilot_count" not in (pilots.parameters or ())
        return self.scenario.pilot_count is not None or not (self.case.has_user_layout or chooses_them)


def effective(plan: Plan, sweep: str, point: Where, scheme: int) -> Effective:
    study, case = plan.study, plan.case(plan.grids[sweep][*point, scheme])
    assert case.scheme is not None
    values = study.sweeps[sweep]
    swept = {name: value for name, value in values.at(point).items() if is_setting(name, values.options)}
    base = {name: value for name, value in study.fixed_settings().items() if value is not None} | swept
    given = layered(base, study.given_by(list(study.schemes)[scheme]))
    scenario = Scenario.picked(given | case.scenario.supplied())
    return Effective(case, scenario, Scheme.picked(given | case.scheme.supplied()).on(case.size), given)
