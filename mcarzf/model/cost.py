"""Estimates of the memory and time that an evaluation needs, made before anything is allocated."""

import math

from mcarzf.model.channels.network import Dimensions
from mcarzf.model.limits import GROUP_BYTES, KEPT_SITE_BYTES, TABLE_BYTES
from mcarzf.model.scheme import Scheme

_FLOPS = 15e9  # what one recent core sustains on these small matrices


def memory_bytes(scheme: Scheme, size: Dimensions, crowding: tuple[int, int] | None = None) -> int:
    """An upper estimate of the arrays that one evaluation holds.

    `crowding` is the most users at one base station and on one pilot. Default: even loads.
    """
    stations, users, n, pilots = size.base_stations, size.users, size.antennas, min(size.pilots, size.users)
    served, slots = crowding or (math.ceil(users / stations), math.ceil(users / pilots))
    total = 8 * (80 * users * (served + pilots) + 5 * n**2 + 8 * stations * users + slots**2) + 2**25
    if scheme.needs_moments:
        total += 8 * 10 * users**2
    if _on_fast_path(scheme, size):
        return total + 8 * 12 * (stations * pilots + users) * n
    site = size.site_bytes
    total += min(2 * GROUP_BYTES, stations * site)
    if scheme.revisits_sites:
        total += min(KEPT_SITE_BYTES, stations * site // 3)
    if scheme.uses_equivalent:
        total += min(2 * TABLE_BYTES, stations * slots * site // 12) + 3 * 16 * pilots * slots * n**2
        total += 16 * 50 * served * pilots * slots**2
    return total + site


def cpu_seconds(scheme: Scheme, size: Dimensions) -> float:
    """A rough time for one evaluation, good to a factor of about three."""
    users, n, pilots = size.users, size.antennas, min(size.pilots, size.users)
    if _on_fast_path(scheme, size):
        draw = 16 * pilots**2 * n + 8 * pilots**3
        setup, solution = 2e6, 5e6 + 20 * pilots**2 * n
    else:
        draw = users * n * (6 * n + 8 * users // size.base_stations) + 8 * n**3
        setup, solution = 8 * users * n**3, 40 * users * n**3
    sampled = scheme.method == "monte_carlo"
    passes = sampled * (1 + (scheme.bound != "hardening") + (scheme.needs_moments and not scheme.joint))
    solutions = scheme.rule.rounds if scheme.joint else not sampled
    if scheme.has_effect("max_iterations"):  # about how often Algorithm 1 needs to reach a small tolerance
        solutions = solutions * min(scheme.max_iterations, 100) // 10
    return size.base_stations * (setup + passes * (scheme.draws * draw + 2e7) + solutions * solution) / _FLOPS


def _on_fast_path(scheme: Scheme, size: Dimensions) -> bool:
    return size.shared and scheme.entry.function is None
