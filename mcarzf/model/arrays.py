"""Small array helpers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def from_db(value_db: Any) -> Any:
    return 10.0 ** (value_db / 10)


def adjoint(matrices: Array) -> Array:
    """The conjugate transpose of the last two axes. Real input is not copied."""
    return matrices.conj().swapaxes(-1, -2)


def abs2(values: Array) -> Array:
    return values.real**2 + values.imag**2 if np.iscomplexobj(values) else values**2


def ratio(numerator: Any, denominator: Array) -> Array:
    """The quotient, with 0 where the denominator is 0: a user without a channel has no beam."""
    return numerator / np.where(denominator > 0, denominator, np.inf)


def traces(first: Array, second: Array) -> Array:
    """Re tr(AᴴB) for every pair from two stacks of matrices, or of diagonals: shape [first, second]."""
    return (first.reshape(len(first), -1).conj() @ second.reshape(len(second), -1).T).real


def inverse_factor(matrix: Array) -> Array:
    """L⁻¹, for the matrix LLᴴ."""
    return _lapack("trtri", matrix)(np.linalg.cholesky(matrix), lower=True)[0]


def square_roots(matrices: Array) -> Array:
    """F with FᴴF = M for each of a stack, by Cholesky's method with pivoting, since M may be singular."""
    roots, factorise = np.zeros(matrices.shape, matrices.dtype), _lapack("pstrf", matrices)
    for root, matrix in zip(roots, matrices, strict=True):
        triangle, pivots, rank, _ = factorise(matrix)
        root[:rank, pivots - 1] = np.triu(triangle)[:rank]
    return roots


def _lapack(name: str, values: Array) -> Any:
    from scipy.linalg import get_lapack_funcs  # slow to import, and planning does not need it

    return get_lapack_funcs([name], [values])[0]
