"""Fixed points by Anderson acceleration."""

from collections.abc import Callable

import numpy as np

from mcarzf.model.arrays import Array

_MEMORY = 8  # earlier steps from which the next is extrapolated
_MAX_STEPS = 500
_MAX_JUMP = 3.0  # of any entry, beyond the plain step
_RANK_CUTOFF = 1e-10  # the residuals become nearly parallel as the iteration settles


def fixed_point(step: Callable[[Array], Array], start: Array, tolerance: float) -> tuple[Array, bool]:
    """Solve x = step(x) to `tolerance` in every entry, and say whether that was reached.

    The entries must be logarithms or of order one. The plain iteration must converge: it takes over
    whenever an extrapolation more than doubles the residual.
    """
    x = start
    images: list[Array] = []
    residuals: list[Array] = []
    for _ in range(_MAX_STEPS):
        image = step(x)
        residual = image - x
        size = abs(residual).max(initial=0)
        if size <= tolerance:
            return image, True
        if residuals and size > 2 * abs(residuals[-1]).max():
            x, images, residuals = images[-1], [], []
            continue
        images, residuals = [*images[-_MEMORY:], image], [*residuals[-_MEMORY:], residual]
        x = image
        if len(images) > 1:
            coefficients = np.linalg.lstsq(np.diff(residuals, axis=0).T, residual, rcond=_RANK_CUTOFF)[0]
            jump = coefficients @ np.diff(images, axis=0)
            x = image - jump / max(1, abs(jump).max() / _MAX_JUMP)
    return image, False
