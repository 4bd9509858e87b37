"""The quantile of Student's t that 95% intervals need. Importing SciPy for it would take longer than a table does."""

import math
from functools import cache

_LEVEL = 0.95
_NORMAL = 1.959963984540054  # the limit for many degrees of freedom
_MANY = 1000  # from here on, the expansion is exact to rounding
_NEWTON_STEPS = 12


@cache
def t_quantile(degrees: int) -> float:
    """The t with P(|T| < t) = 0.95, for n degrees of freedom.

    With t = √n tan θ, the density of θ is proportional to cos^(n−1) θ. Its integral is concave, so Newton's method
    rises to the root from the normal quantile.
    """
    if degrees >= _MANY:
        return _expansion(degrees)
    power, angle = degrees - 1, math.atan(_NORMAL / math.sqrt(degrees))
    wanted = _LEVEL * _cosine_integral(power, math.pi / 2)
    for _ in range(_NEWTON_STEPS):
        angle += (wanted - _cosine_integral(power, angle)) / math.cos(angle) ** power
    return math.sqrt(degrees) * math.tan(angle)


def _cosine_integral(power: int, angle: float) -> float:
    """∫ cos^power from 0 to `angle`, by the reduction formula."""
    sine, cosine = math.sin(angle), math.cos(angle)
    integral = sine if power % 2 else angle
    for n in range(2 + power % 2, power + 1, 2):
        integral = (cosine ** (n - 1) * sine + (n - 1) * integral) / n
    return integral


def _expansion(degrees: int) -> float:
    """Cornish and Fisher's, in powers of 1/n about the normal quantile z."""
    z = _NORMAL
    terms = (
        z,
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
    )
    return sum(term / degrees**order for order, term in enumerate(terms))
