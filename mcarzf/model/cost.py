"""Estimates of the memory and time that an evaluation needs, made before anything is allocated."""

from mcarzf.machine import granted_memory
from mcarzf.model.scheme import Scheme

KEPT_SITE_BYTES = 400 * 10**6  # sites kept between the rounds of a power design
GROUP_BYTES = 80 * 10**6  # sites sampled together; changing it changes the draws, and so the model version
TABLE_BYTES = 128 * 10**6  # the dense pilot_aware equivalent's tables

_FLOPS = 15e9  # what one recent core sustains on these small matrices


def site_bytes(cells: int, users: int, antennas: int) -> int:
    """The working memory of one base station with per-link covariances."""
    return 6 * 16 * cells * users * antennas**2


def memory_bytes(scheme: Scheme, cells: int, users: int, antennas: int, pilots: int, shared: bool) -> int:
    """An upper estimate of the arrays that one evaluation holds."""
    links = cells * users
    total = 8 * (70 * links * (users + pilots) + 5 * antennas**2 + 8 * cells * links) + 2**25
    if scheme.power != "uniform" or scheme.uses_equivalent:
        total += 8 * 7 * links**2
    if shared and not callable(scheme.precoder):
        return total + 8 * 12 * (cells * pilots + links) * antennas
    site = site_bytes(cells, users, antennas)
    total += min(2 * GROUP_BYTES, cells * site)
    if scheme.revisits_sites:
        total += min(KEPT_SITE_BYTES, cells * site // 3)
    if scheme.uses_equivalent:
        total += min(2 * TABLE_BYTES, cells**2 * site // 12) + site // 2 + 16 * 50 * links**2
    return total + site


def cpu_seconds(scheme: Scheme, cells: int, users: int, antennas: int, pilots: int, shared: bool) -> float:
    """A rough time for one evaluation, good to a factor of about three."""
    links = cells * users
    if shared and not callable(scheme.precoder):
        draw = 16 * pilots**2 * antennas + 8 * pilots**3
        setup, solution = 2e6, 5e6 + 20 * pilots**2 * antennas
    else:
        draw = links * antennas * (6 * antennas + 8 * users) + 8 * antennas**3
        setup, solution = 8 * links * antennas**3, 40 * links * antennas**3
    sampled = scheme.method == "monte_carlo"
    passes = sampled * (1 + (scheme.bound != "hardening") + (scheme.power != "uniform" and not scheme.joint))
    rounds = {"maxmin": 6, "maxmin_sum": 12, "maxmin_per_bs": 100, "fair": 60}.get(scheme.power, 1)
    solutions = rounds if scheme.joint else not sampled
    return cells * (setup + passes * (scheme.draws * draw + 2e7) + solutions * solution) / _FLOPS


def require_memory(needed: int, what: str) -> None:
    if needed > 10**8 and needed > granted_memory():
        raise ValueError(
            f"{what} needs about {needed / 1e9:.1f} GB of memory, and {granted_memory() / 1e9:.1f} GB are granted"
        )
