"""Copies of a family of cases that are safe and quick to compute, and from which its own time can be told."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

from mcarzf.execution.shipped_code import is_users
from mcarzf.model.cost import common_share, cpu_seconds
from mcarzf.model.network import Dimensions
from mcarzf.model.scenario.scenario import Scenario
from mcarzf.model.settings import Settings
from mcarzf.study.cases import Case

Family = list[Case]  # cases with schemes that are computed together
Kind = TypeVar("Kind", bound=Settings)

_FEWEST_CELLS, _FEWEST_ANTENNAS = 3, 16
_SHRINK = 0.7  # of the antennas and users in one step
_STAND_IN_SNR_DB = 10  # at distance 1


def modelled_seconds(family: Family, drawn: Dimensions | None = None) -> float:
    """`drawn` are the dimensions that a layout function has given for a copy of the family with other antennas."""
    if drawn is None:
        return sum(case.seconds_among(len(family)) for case in family)
    scenario, saved = family[0].scenario, 1 - 1 / len(family)
    size = drawn._replace(antennas=scenario.antennas) if scenario.has_effect("antennas") else drawn
    schemes = [case.scheme.on(size) for case in family if case.scheme]
    return sum(cpu_seconds(scheme, size) * (1 - saved * common_share(scheme, size)) for scheme in schemes)


def without_user_code(family: Family) -> Family:
    """The defaults take the place of the user's functions."""
    if is_users(family[0].scenario.layout):
        family = on_a_built_in_layout(family)
    return [Case.of(_built_in(case.scenario), case.scheme and _built_in(case.scheme)) for case in family]


def on_the_reference_engine(family: Family) -> Family:
    return [Case.of(case.scenario, case.scheme and replace(case.scheme, engine="reference")) for case in family]


def on_a_built_in_layout(family: Family) -> Family:
    """A random network of the same dimensions, which unlike a study's data can be made smaller."""
    size, schemes = family[0].size, [case.scheme for case in family if case.scheme]
    scenario = Scenario(
        layout="random",
        cells=size.base_stations,
        total_users=size.users,
        antennas=size.antennas,
        pilot_count=size.pilots,
        correlation="iid" if size.uncorrelated else "exponential" if size.shared else "local_scattering",
        rician_factor_db=0 if size.los else None,
        reference_gain_db=_STAND_IN_SNR_DB - schemes[0].levels(size.pilots)[-1].snr_db,
        association="strongest",
        cluster_size=max(1, math.ceil(size.links / size.users)),
    )
    if size.samples:  # only that engine takes them
        schemes = [replace(scheme, engine="reference", draws=scheme.draw_count) for scheme in schemes]
    return [Case.of(scenario, scheme) for scheme in schemes]


def ever_smaller(family: Family) -> Iterator[Family]:
    """The family itself, and then smaller copies. What changes the mix of the work least is cut first."""
    yield family
    for step in (_fewer_draws(128), _fewer_cells, _fewer_draws(32), _fewer_antennas):
        while smaller := step(family):
            yield (family := smaller)


def _built_in(settings: Kind) -> Kind:
    names = [name for name, value in settings.supplied().items() if is_users(value)]
    return replace(settings, **{name: settings.DECLARED[name].default for name in names})


def _fewer_draws(fewest: int) -> Callable[[Family], Family | None]:
    def step(family: Family) -> Family | None:
        schemes = [case.scheme for case in family if case.scheme]
        if not any(scheme.uses_draws and scheme.draws > fewest for scheme in schemes):
            return None
        draws = max(fewest, schemes[0].draws // 2)
        return [Case.of(family[0].scenario, replace(scheme, draws=draws)) for scheme in schemes]

    return step


def _fewer_cells(family: Family) -> Family | None:
    """A copy with about half the cells, at the same density. Users who are not dropped cell by cell all stay."""
    scenario = family[0].scenario
    if family[0].has_user_layout:  # only the function knows which numbers it takes
        return None
    for cells in range(round(0.6 * scenario.cells), _FEWEST_CELLS - 1, -1):
        side = scenario.area_side and math.sqrt(cells / scenario.cells) * scenario.area_side
        with contextlib.suppress(ValueError):  # a lattice or a pattern of pilots does not take every number
            return _on(replace(scenario, cells=cells, area_side=side), family)
    return None


def _fewer_antennas(family: Family) -> Family | None:
    """A copy of the family with fewer antennas, and the same ratio of antennas to users."""
    scenario, rows = family[0].scenario, family[0].scenario.array_rows or 1
    antennas = rows * math.floor(_SHRINK * scenario.antennas / rows)
    if antennas < _FEWEST_ANTENNAS or not scenario.has_effect("antennas"):
        return None
    names = () if family[0].has_user_layout else ("users", "total_users", "pilot_count")
    counts = {name: getattr(scenario, name) for name in names}
    fewer = {name: count and math.ceil(_SHRINK * count) for name, count in counts.items()}
    with contextlib.suppress(ValueError):
        return _on(replace(scenario, antennas=antennas, **fewer), family)
    return None


def _on(scenario: Scenario, family: Family) -> Family | None:
    """The family on another scenario. None if that does not change its size, as with a study's data."""
    copy = [Case.of(scenario, case.scheme) for case in family]
    return None if copy[0].size == family[0].size else copy
