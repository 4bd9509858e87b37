"""The points that a study leaves out, because the model refuses a scheme there, and what the user is told of them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mcarzf.messages import Message, note
from mcarzf.study.plan import Plan, point_text

_MOST_REASONS = 4  # that are given for one scheme in one sweep
_MOST_POINTS = 4  # that are listed for one reason


class Gap(NamedTuple):
    """A scheme at a point of a sweep where it is impossible."""

    sweep: str
    point: dict[str, Any]
    scheme: str
    reason: str


def gaps(plan: Plan, sweep: str) -> Iterator[Gap]:
    grid, labels = plan.grids[sweep], list(plan.study.schemes)
    for *point, scheme in np.argwhere(plan.is_left_out(grid)):
        reason = plan.reason(grid[*point, scheme])
        yield Gap(sweep, plan.study.sweeps[sweep].at(point), labels[scheme], str(reason))


def all_gaps(plan: Plan) -> list[Gap]:
    return [gap for sweep in plan.grids for gap in gaps(plan, sweep)]


def left_out_notes(plan: Plan) -> Iterator[Message]:
    """One note for each sweep, scheme and reason."""
    by_scheme: dict[tuple[str, str], dict[str, list[dict[str, Any]]]] = {}
    for gap in all_gaps(plan):
        by_scheme.setdefault((gap.sweep, gap.scheme), {}).setdefault(gap.reason, []).append(gap.point)
    for (sweep, scheme), by_reason in by_scheme.items():
        start, reasons = f"{scheme} is left out of sweep {sweep} at", list(by_reason)
        for reason in reasons[:_MOST_REASONS]:
            yield note(f"{start} {_points_text(by_reason[reason])}: {reason}")
        if further := sum(len(by_reason[reason]) for reason in reasons[_MOST_REASONS:]):
            yield note(f"{start} {_more_points(further)}: summary.csv and `status --json` give each with its reason")


def _points_text(points: list[dict[str, Any]]) -> str:
    texts = [point_text(point) for point in points[:_MOST_POINTS]]
    if len(points) > _MOST_POINTS:
        texts.append(_more_points(len(points) - _MOST_POINTS))
    return " and at ".join(texts)


def _more_points(count: int) -> str:
    return "1 more point" if count == 1 else f"{count} more points"
