"""Small array helpers."""

from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

IN_CACHE = 2**14  # so many complex numbers are worked on at a time
_KEPT_ORDER = 16  # of identity matrices


def from_db(value_db: Any) -> Any:
    return 10.0 ** (value_db / 10)


def identity(order: int) -> Array:
    """The identity matrix, which must not be changed. The small ones are shared by all base stations."""
    return np.eye(order) if order > _KEPT_ORDER else _kept_identity(order)


@cache
def _kept_identity(order: int) -> Array:
    matrix = np.eye(order)
    matrix.flags.writeable = False
    return matrix


def adjoint(matrices: Array) -> Array:
    """The conjugate transpose of the last two axes. Real input is not copied."""
    return matrices.conj().swapaxes(-1, -2)


def abs2(values: Array) -> Array:
    return values.real**2 + values.imag**2 if np.iscomplexobj(values) else values**2


def ratio(numerator: Any, denominator: Array) -> Array:
    """The quotient, with 0 where the denominator is 0: a user without a channel has no beam."""
    return numerator / np.where(denominator > 0, denominator, np.inf)


def nonzero_except(values: Array, excluded: Array) -> Array:
    """The indices of a vector's nonzero entries, in order, without the `excluded` indices."""
    wanted = values != 0
    wanted[excluded] = False
    return wanted.nonzero()[0]


def traces(first: Array, second: Array) -> Array:
    """Re tr(AᴴB) for every pair from two stacks of matrices, or of diagonals: shape [first, second]."""
    return (first.reshape(len(first), -1).conj() @ second.reshape(len(second), -1).T).real


def scaled(factors: Array, matrices: Array) -> Array:
    """Each of a stack of matrices times its factor. If all are 1, it is the stack itself."""
    return matrices if (factors == 1).all() else factors[..., None, None] * matrices


def times_vectors(matrices: Array, vectors: Array) -> Array:
    """A_k·x_k in every draw, for the matrices [user, N, N] and the complex vectors [draw, user, N]."""
    result = np.empty(vectors.shape, complex)
    if np.iscomplexobj(matrices):
        np.matmul(vectors.swapaxes(0, 1), matrices.swapaxes(1, 2), out=result.swapaxes(0, 1))
        return result
    step = max(1, IN_CACHE // vectors[:, 0].size)
    for users in (slice(first, first + step) for first in range(0, len(matrices), step)):
        columns = np.ascontiguousarray(vectors[:, users].transpose(1, 2, 0)).view(float)
        result[:, users] = (matrices[users] @ columns).view(complex).transpose(2, 0, 1)
    return result


def sum_of_outer_products(vectors: Array) -> Array:
    """Σ xxᴴ [draw, N, N] over the vectors [draw, vector, N]. In real arithmetic, BLAS forms only one triangle."""
    parts = np.ascontiguousarray(vectors).view(float)
    total, real = np.empty((len(vectors), *2 * vectors.shape[2:]), complex), parts.swapaxes(1, 2) @ parts
    np.add(real[:, ::2, ::2], real[:, 1::2, 1::2], out=total.real)
    np.subtract(real[:, 1::2, ::2], real[:, ::2, 1::2], out=total.imag)
    return total


def inner_products(first: Array, second: Array) -> Array:
    """aᴴb for every pair from two sets of vectors [draw, vector, N]: shape [draw, first, second]."""
    return first.conj() @ second.swapaxes(1, 2)


def outer_products(vectors: Array) -> Array:
    """xxᴴ for each vector on the last axis."""
    return vectors[..., :, None] * vectors[..., None, :].conj()


def second_moment(weight: Array, covariance: Array, mean: Array) -> Array:
    """Σ weight·E xxᴴ over vectors with these covariances [vector, N, N] and means [vector, N]."""
    return np.tensordot(weight, covariance, 1) + (mean.T * weight) @ mean.conj()


@lru_cache(maxsize=4)
def lower_triangle(order: int) -> tuple[Array, ...]:
    """The rows and columns of its entries, row by row. They are kept, and so must not be overwritten."""
    return np.tril_indices(order)


def inverse_factor(matrix: Array) -> Array:
    """L⁻¹, for the matrix LLᴴ."""
    return _lapack("trtri", matrix)(np.linalg.cholesky(matrix), lower=True)[0]


def square_roots(matrices: Array) -> Array:
    """F with FᴴF = M for each of a stack, by Cholesky's method with pivoting, since M may be singular."""
    if matrices.shape[-1] == 1:
        return np.sqrt(np.maximum(matrices.real, 0)).astype(matrices.dtype, copy=False)
    roots, factorise = np.zeros(matrices.shape, matrices.dtype), _lapack("pstrf", matrices)
    for root, matrix in zip(roots, matrices, strict=True):
        triangle, pivots, rank, _ = factorise(matrix)
        root[:rank, pivots - 1] = np.triu(triangle)[:rank]
    return roots


def _lapack(name: str, values: Array) -> Any:
    from scipy.linalg import get_lapack_funcs  # slow to import, and planning does not need it

    return get_lapack_funcs([name], [values])[0]
