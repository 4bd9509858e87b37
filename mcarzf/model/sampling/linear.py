"""Linear algebra on stacks of small matrices, in place.

NumPy has no batched Cholesky solvers, so LAPACK is called in a loop. It reads a C-ordered matrix as its
transpose: the loops pass transposed views, and nothing is copied.
"""

import math

import numpy as np

from mcarzf.model.arrays import Array


class Scratch:
    """Buffers that outlive a block. Fresh arrays of this size cost more in page faults than in arithmetic."""

    def __init__(self) -> None:
        self._buffers: dict[str, Array] = {}

    def __call__(self, name: str, shape: tuple[int, ...], dtype: type = float) -> Array:
        """Uninitialised memory, valid until the next call with the same name."""
        size = math.prod(shape)
        if name not in self._buffers or len(self._buffers[name]) < size:
            self._buffers[name] = np.empty(size, dtype)
        return self._buffers[name][:size].reshape(shape)


def hermitian_from_sum(both: Array, out: Array) -> Array:
    """2M for the Hermitian M with Re M + Im M = `both`, whose symmetric and antisymmetric parts they are.

    That sum of a Gram matrix's parts takes half the multiplications of the complex product.
    """
    np.add(both, both.swapaxes(1, 2), out=out.real)
    np.subtract(both, both.swapaxes(1, 2), out=out.imag)
    return out


def invert_cholesky(matrices: Array) -> Array:
    """Overwrite each positive definite M = LLᴴ with L⁻¹. The stack must be C-contiguous."""
    from scipy.linalg.lapack import zpotrf, ztrtri  # slow to import, and planning does not need it

    for matrix in matrices.swapaxes(1, 2):
        if zpotrf(matrix, 0, 1, 1)[1]:  # upper, clear the other triangle, in place
            raise np.linalg.LinAlgError("a Gram matrix is not positive definite")
        ztrtri(matrix, 0, 0, 1)  # upper, not unit, in place
    return matrices


def divide_positive(rows: Array, matrices: Array) -> None:
    """Replace each rows[d] by rows[d]·matrices[d]⁻¹. Both must be C-contiguous; the matrices are overwritten."""
    from scipy.linalg.lapack import zposv

    for matrix, right in zip(matrices.swapaxes(1, 2), rows.swapaxes(1, 2), strict=True):
        if zposv(matrix, right, 1, 1, 1)[2]:  # lower, both in place
            raise np.linalg.LinAlgError("a covariance is not positive definite")
