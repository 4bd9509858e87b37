"""The numbers of drops after which a study with `precision` checks its intervals."""

from collections.abc import Iterator

from mcarzf.study.plan import Plan

_LEAST_STEP = 16
_STEPS_TO_DOUBLE = 4  # so a long study has few checks, and at most a quarter more drops than it needs


def checkpoints(plan: Plan) -> Iterator[int]:
    """16, 32, … 128, 160, 192, … 256, 320, … and last of all the study's `drops`."""
    drops = _LEAST_STEP
    while plan.study.precision and drops < plan.most_drops:
        yield drops
        drops += max(_LEAST_STEP, 2 ** (drops.bit_length() - 1) // _STEPS_TO_DOUBLE)
    yield plan.most_drops
