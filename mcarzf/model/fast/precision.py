"""When a sampler may work in single precision: where its rounding stays below 1% of the standard error.

Each sampler bounds its rounding beforehand. That is set against the standard error to expect, and afterwards
against the one that was found. If it fails the second test, the sampler is run again in double precision.
"""

import math
from typing import NamedTuple

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.batches import WHOLE, standard_error

_UNIT_ROUNDOFF = 2.0**-24
_ALLOWED_SHARE = 0.01


class Rounding(NamedTuple):
    """How many times the unit roundoff a link moment's relative error can be.

    Rounding errors `per_draw` are independent and have a mean of zero, so they average out as the draws do, but
    for their square (Higham and Mary, SIAM J. Sci. Comput. 41, 2019). Those of `constants` are the same in every draw.
    """

    per_draw: float
    constants: float = 4.0

    def bound(self, draws: int) -> float:
        each = min(_UNIT_ROUNDOFF * self.per_draw, 1.0)
        return each / math.sqrt(draws) + each**2 + _UNIT_ROUNDOFF * self.constants

    def is_small(self, draws: int, dimension: int) -> bool:
        """A signal that sums N fading terms varies by about 1/√N from draw to draw, and its root by half that."""
        return self.bound(draws) <= _ALLOWED_SHARE * 0.5 / math.sqrt(dimension * draws)

    def was_small(self, draws: int, gain: Array) -> bool:
        """Whether the rounding error was small beside the standard error of the gains [replicate, user]."""
        return bool((self.bound(draws) * gain[WHOLE] <= _ALLOWED_SHARE * standard_error(gain)).all())


UNBOUNDED = Rounding(np.inf)
