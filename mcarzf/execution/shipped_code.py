"""The functions of the shipped studies. They are part of mcarzf, so trials may call them, unlike a user's."""

from pathlib import Path

from mcarzf import shipped
from mcarzf.study.code import Code

# They are listed by name, since in a clone anyone's study may be saved beside them.
FILES = (
    "bjornson-2014/combiner.py",
    "bjornson-2016/hexagons.py",
    "bjornson-2018/cell_edge.py",
    "bjornson-2018/diagonal.py",
    "bjornson-2020-competitive/same_users.py",
    "bjornson-2020-scalable/clusters.py",
    "cell-free-book/best_small_cell.py",
    "mimo-book/activity.py",
    "mimo-book/assignments.py",
    "mimo-book/backhaul.py",
    "mimo-book/cancellation.py",
    "mimo-book/cell_edge.py",
    "mimo-book/power_levels.py",
    "mimo-book/received_powers.py",
    "miretti-2022/radio_stripe.py",
    "ngo-2017/small_cells.py",
    "ozdogan-2019-cell-free/equal_shares.py",
    "van-chien-2019/own_link.py",
)
_PATHS = {shipped.ROOT / "config" / name for name in FILES}


def is_users(value: object) -> bool:
    """Whether this is a function that may run any code that is not in those files."""
    if not isinstance(value, Code):
        return False
    is_defined_there = value.parameters is not None  # rather than imported
    return not (is_defined_there and all(Path(source.path) in _PATHS for source in value.sources.values()))
