"""`normalization: unit_gain`, with which MR is ĥ/‖ĥ‖² as in section 6 of *Massive MIMO Networks*."""

import numpy as np

from mcarzf.model.arrays import Array, abs2, ratio


def with_unit_gain(vectors: Array, estimates: Array, antenna_axes: tuple[int, ...] = (-1,)) -> Array:
    """The vectors, scaled so that vᴴĥ = 1 in every draw. One for which vᴴĥ = 0 becomes zero."""
    gain = np.sum(vectors.conj() * estimates, axis=antenna_axes, keepdims=True)
    return vectors * ratio(gain, abs2(gain))
