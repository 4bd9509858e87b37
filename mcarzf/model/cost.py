"""Estimates of the memory and time that an evaluation needs, made before anything is allocated."""

import math
from dataclasses import replace

from mcarzf.model.channels.links import FEWER_ANTENNAS
from mcarzf.model.engine_choice import engine_for
from mcarzf.model.limits import (
    BLOCK_BYTES,
    CENTRAL_BLOCK_BYTES,
    GRAM_BYTES,
    GROUP_BYTES,
    KEPT_BYTES,
    KEPT_STATISTICS_BYTES,
    LANES,
    MOST_TOGETHER,
    PENDING_BYTES,
    TABLE_BYTES,
    TEAM_BYTES,
    fits_side_by_side,
    reference_block_draws,
)
from mcarzf.model.network import Dimensions
from mcarzf.model.scheme import Scheme
from mcarzf.model.statistics.network import has_shared_statistics

# What one recent core sustains on these small matrices: in the kernels, and through NumPy.
_KERNEL_FLOPS, _NUMPY_FLOPS = 35e9, 12e9
_TASK_SECONDS = 1.5e-3  # the Python around an evaluation of any size
_CALLS_SECONDS = 8e-4  # the Python around one pass or solution at one base station
_DRAW_OVERHEAD = 100  # moving an estimate's entry through memory takes as long as so many operations
_REFERENCE_FACTOR = 2  # about how many times as long as the per-link engine the reference engine takes
_ROUNDS_ON_DRAWS = 14  # the most that are counted for a joint design, whose tolerances are looser there
_ROUNDS_AFTER_THE_EQUIVALENT = 4
_LATER_SOLUTION_SHARE = 0.05  # of the first solution of the per-link equivalent, which makes the tables for all
_REPLICATES = 1 + 4 + LANES  # of each estimate: from all draws, from each quarter, and without each batch


def memory_bytes(scheme: Scheme, size: Dimensions, crowding: tuple[int, int] | None = None) -> int:
    """An upper estimate of the arrays that an evaluation holds, with others of its kind beside it.

    `crowding` is the most users at one base station and on one pilot. Default: even loads.
    """
    if not (scheme.uses_draws or scheme.uses_equivalent):  # a user's closed form
        return 8 * 8 * size.base_stations * size.users
    if scheme.uses_closed_form:
        return _closed_form_bytes(scheme, size, crowding)
    if scheme.uses_draws and engine_for(scheme, size) == "reference":
        equivalent = _fast_bytes(replace(scheme, method="asymptotic"), size, crowding) if scheme.uses_equivalent else 0
        return _reference_bytes(scheme, size, crowding) + equivalent
    return _fast_bytes(scheme, size, crowding)


def memory_remedy(size: Dimensions) -> str:
    """The advice for an evaluation that does not fit in memory."""
    return FEWER_ANTENNAS if size.antennas > size.users else "use fewer users or base stations, or run with more memory"


def _closed_form_bytes(scheme: Scheme, size: Dimensions, crowding: tuple[int, int] | None) -> int:
    """One base station's matrices and its terms for each beam, user and antenna; and the moments of all links."""
    users, n = size.users, 1 if size.uncorrelated else size.antennas
    served = crowding[0] if crowding else math.ceil(max(users, size.links) / size.base_stations)
    station = 16 * (5 * (users + served) * n**2 + 12 * served * users * n)
    return station + 96 * max(users, size.links) * users + _moment_bytes(scheme, size)


def _reference_bytes(scheme: Scheme, size: Dimensions, crowding: tuple[int, int] | None) -> int:
    """The statistics of the base stations that are drawn together or kept, a block of their draws, and the sums."""
    stations, users, n = size.base_stations, size.users, size.antennas
    together = stations if scheme.cooperative or scheme.central else 1
    served = users if scheme.cooperative else crowding[0] if crowding else math.ceil(users / stations)
    matrices = 16 * users * n**2 * (4 if scheme.estimation.optimal else 5)
    kept = min(KEPT_STATISTICS_BYTES, stations * matrices) if scheme.reuses_statistics else 0
    block = 16 * reference_block_draws(together, users, n) * (8 * together * users * n + 4 * served * users + 3 * n**2)
    sums = MOST_TOGETHER * 8 * (LANES + _REPLICATES) * (served * users + together * served)
    local_moments = _local_bytes(scheme, size, size.users) if scheme.cooperative and not scheme.central else 0
    return (together + 2) * matrices + kept + block + sums + local_moments + _moment_bytes(scheme, size) + KEPT_BYTES


def _fast_bytes(scheme: Scheme, size: Dimensions, crowding: tuple[int, int] | None) -> int:
    size = _as_computed(scheme, size)
    stations, users, n, pilots = size.base_stations, size.users, size.antennas, min(size.pilots, size.users)
    served, slots = crowding or (math.ceil(max(users, size.links) / stations), math.ceil(users / pilots))
    total = 8 * (80 * users * (served + pilots) + 5 * n**2 + 8 * stations * users + slots**2) + KEPT_BYTES
    if scheme.needs_moments:
        total += _moment_bytes(scheme, size)
    if scheme.uses_draws:
        rows = users if not size.shared or scheme.entry.function else pilots
        order = pilots if size.shared else n
        block = max(8 * BLOCK_BYTES, 16 * LANES * (4 * rows * n + 4 * order**2))
        sums = 8 * LANES * served * (n + pilots) if size.shared else PENDING_BYTES + 16 * LANES * served * (n + users)
        total += block + MOST_TOGETHER * sums + size.shared * min(GROUP_BYTES, MOST_TOGETHER * stations * sums)
    if scheme.cooperative:
        total += _cooperation_bytes(scheme, size)
    if size.shared and not scheme.entry.function:
        return total + 8 * 12 * (stations * pilots + users) * n
    per_bs = size.statistics_bytes * (1 if scheme.estimation.optimal else 2)
    if scheme.reuses_statistics or scheme.uses_equivalent:
        total += min(KEPT_STATISTICS_BYTES, stations * per_bs // 3)
    if scheme.uses_equivalent:
        total += min(2 * TABLE_BYTES, stations * slots * per_bs // 12) + 3 * 16 * pilots * slots * n**2
        total += 16 * 50 * served * pilots * slots**2
    return total + per_bs


def _cooperation_bytes(scheme: Scheme, size: Dimensions) -> int:
    """The moments of every served link; and all estimates side by side, or the scoring's sums and the team's Π."""
    stations, users, n = size.base_stations, size.users, size.antennas
    side_by_side = stations * size.statistics_bytes // 2 + KEPT_BYTES
    if scheme.central:
        sums = 8 * LANES * (2 * size.links * n * (n + 1) + users**2) + 8 * _REPLICATES * users * (users + stations)
        block = max(CENTRAL_BLOCK_BYTES, 16 * LANES * users * max(users, stations * n))
        at_links = 48 * size.links * n**2  # Z^−½ and the sum of the error covariances
        return sums + side_by_side + at_links + GRAM_BYTES + (5 if scheme.estimation.optimal else 8) * block
    group = users if size.los or scheme.entry.function else math.ceil(users / min(size.pilots, users))
    scoring = MOST_TOGETHER * _REPLICATES * users * (24 * users + 8 * stations)
    return _local_bytes(scheme, size, group) + scoring + side_by_side * fits_side_by_side(stations, users, n)


def _local_bytes(scheme: Scheme, size: Dimensions, group: int) -> int:
    """The moments of every served link, and the replicates that weights are fitted to, within groups of this size."""
    moments = 72 * size.links * size.users
    if scheme.weight_rule != "team":
        return moments + 48 * _REPLICATES * size.links * group
    of_a_group = 16 * _REPLICATES * size.base_stations * group**2
    return moments + 2 * min(of_a_group * size.users // group, max(of_a_group, TEAM_BYTES))


def _moment_bytes(scheme: Scheme, size: Dimensions) -> int:
    """The link moments and the matrices of a power design. Those from draws are kept with all their replicates."""
    return 8 * size.users**2 * (10 + 3 * _REPLICATES * (scheme.uses_draws and scheme.rule_needs_moments))


def cpu_seconds(scheme: Scheme, size: Dimensions) -> float:
    """A rough time for one evaluation by itself. `plan` takes from it only how the time grows with the size."""
    return _TASK_SECONDS + size.base_stations * sum(_bs_seconds(scheme, size))


def common_share(scheme: Scheme, size: Dimensions) -> float:
    """The part of that time which schemes on the same estimates spend only once."""
    common, _ = _bs_seconds(scheme, size)
    return size.base_stations * common / cpu_seconds(scheme, size)


def _bs_seconds(scheme: Scheme, size: Dimensions) -> tuple[float, float]:
    """The time per base station, in two parts: that for the statistics and estimates, and the rest."""
    if not (scheme.uses_draws or scheme.uses_equivalent):  # a user's closed form
        return 0.0, _CALLS_SECONDS / size.base_stations
    if scheme.uses_closed_form:
        n, served = 1 if size.uncorrelated else size.antennas, max(size.users, size.links) / size.base_stations
        return 0.0, _CALLS_SECONDS + 32 * served * n**2 * (size.users + n) / _NUMPY_FLOPS
    if not scheme.uses_draws or engine_for(scheme, size) != "reference":
        common, on_draws, on_equivalent = _fast_seconds(scheme, _as_computed(scheme, size))
        return common, on_draws + on_equivalent
    *_, on_equivalent = _fast_seconds(scheme, _as_computed(scheme, size))
    common, on_draws, _ = _fast_seconds(scheme, _as_computed(scheme, size)._replace(shared=False))
    passes = 2 if scheme.bound == "genie" and not scheme.uplink else 1
    return _REFERENCE_FACTOR * common, _REFERENCE_FACTOR * (passes * (common + on_draws) - common) + on_equivalent


def _fast_seconds(scheme: Scheme, size: Dimensions) -> tuple[float, float, float]:
    """The times for the statistics and estimates, for the passes over the draws, and for the equivalent's solutions."""
    users, n, pilots = size.users, size.antennas, min(size.pilots, size.users)
    served = max(users, size.links) / size.base_stations
    if size.shared:
        setup, estimates, solution = 0.0, 0.0, 20 * pilots**2 * n
        draw = (12 * pilots**2 * n + 4 * pilots**3) / 1.5 + 60 * served * n**2 * bool(scheme.entry.function)
    else:
        setup, estimates, solution = 5 * users * n**3, 4 * users * n**2, 40 * users * n**3
        draw = 8 * served * n * (users + n) + scheme.entry.optimal * (4 * users * n**2 + 4 * min(n, users) ** 3)
        draw += _DRAW_OVERHEAD * users * n
        if not scheme.estimation.optimal:  # a second set of estimates
            setup, estimates = 2 * setup, 2 * estimates
    if scheme.central:
        stacked = n * size.links / users
        draw = (4 * users * stacked * min(users, stacked) + 60 * users * stacked) * users / size.base_stations
    sampled = scheme.uses_draws
    passes = sampled * (1 + (scheme.weight_rule is not None))
    solutions = scheme.rule.rounds if scheme.joint else not sampled
    if scheme.has_effect("max_iterations"):  # about how often Algorithm 1 needs to reach a small tolerance
        solutions = solutions * min(scheme.max_iterations or 10, 100) // 10
    if scheme.joint and (size.los or not scheme.uses_equivalent):
        passes, solutions = passes + min(solutions, _ROUNDS_ON_DRAWS), 0
    elif scheme.joint and sampled and scheme.stopping_rule == (None, None):
        passes += _ROUNDS_AFTER_THE_EQUIVALENT
    passes *= 1 + (scheme.weight_rule == "team")
    calls = _CALLS_SECONDS
    common = setup / _NUMPY_FLOPS + sampled * scheme.draw_count * estimates / _KERNEL_FLOPS
    sampling = scheme.draw_count * (passes * draw + max(passes - 1, 0) * estimates) / _KERNEL_FLOPS
    in_full = solutions if size.shared else min(solutions, 1 + _LATER_SOLUTION_SHARE * (solutions - 1))
    return common, sampling + passes * calls, in_full * solution / _NUMPY_FLOPS + solutions * calls / 3


def _as_computed(scheme: Scheme, size: Dimensions) -> Dimensions:
    pilots = size.pilots if scheme.estimation.pilots else size.users
    if size.uncorrelated and not scheme.uses_draws:  # one antenna stands for all
        return size._replace(shared=True, antennas=1, pilots=pilots)
    return size._replace(shared=has_shared_statistics(size, scheme.estimation), pilots=pilots)
