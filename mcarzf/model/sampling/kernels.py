"""Linear algebra on stacks of small complex matrices, one a draw.

A *planar* matrix is [draw, row, real or imaginary part, column]: BLAS multiplies small real matrices faster than
complex ones. NumPy has no batched Cholesky solvers, so LAPACK is called in a loop. It reads a C-ordered matrix as
its transpose, so the loops pass transposed views.
"""

import numpy as np

from mcarzf.model.arrays import Array


def to_complex(planar: Array) -> Array:
    values = np.empty((*planar.shape[:-2], planar.shape[-1]), complex)
    values.real, values.imag = planar[..., 0, :], planar[..., 1, :]
    return values


def gram(x: Array) -> Array:
    """XXᴴ for complex X. Read as real numbers, the rows of (1 − i)·X and X give the sum of its parts."""
    return _hermitian((x * (0.5 - 0.5j)).view(float) @ x.view(float).swapaxes(1, 2))


def scatter(x: Array) -> Array:
    """XᴴX for planar X = A + iB. Its parts add up to Aᵀ(A + B) + Bᵀ(B − A)."""
    a, b = x[:, :, 0], x[:, :, 1]
    total = a.swapaxes(1, 2) @ (a + b)
    total += b.swapaxes(1, 2) @ (b - a)
    total /= 2
    return _hermitian(total)


def inner_products(x: Array, v: Array) -> Array:
    """XVᴴ for planar X and complex V, complex."""
    columns = np.conjugate(v.swapaxes(1, 2), order="C")
    products = (x[:, :, 1] @ columns.view(float)).view(complex)
    products *= 1j
    products += (x[:, :, 0] @ columns.view(float)).view(complex)
    return products


def sum_of_squares(values: Array, weight: Array | None = None) -> Array:
    """Σ over draws of |values|² [draw, row, column], each row with its weight [draw, row]."""
    parts = values.view(float)
    total = np.einsum("drc,drc->rc", parts, parts) if weight is None else weighted_sum(np.square(parts), weight)
    return total[:, ::2] + total[:, 1::2]


def weighted_sum(values: Array, weight: Array) -> Array:
    """Σ over draws of real values [draw, row, column], each row with its weight [draw, row]."""
    return (np.ascontiguousarray(weight.T)[:, None, :] @ values.swapaxes(0, 1))[:, 0]


def covariance_sums(v: Array, real_part: bool) -> Array:
    """Σ over draws of vvᴴ [row, N, N], for the rows vᴴ of V. Its real part alone costs half as much."""
    rows = v.swapaxes(0, 1)
    rows = np.concatenate([rows.real, rows.imag], axis=1) if real_part else rows.copy()
    return np.conjugate(rows).swapaxes(1, 2) @ rows


def invert(matrices: Array, rows: int) -> Array:
    """The first rows of the inverse of each positive definite matrix. The matrices are overwritten."""
    from scipy.linalg.lapack import zpotrf, ztrtri  # slow to import, and planning does not need it

    for matrix in matrices.swapaxes(1, 2):  # M = LLᴴ becomes L⁻¹
        if zpotrf(matrix, 0, 1, 1)[1]:  # upper, clear the other triangle, in place
            raise np.linalg.LinAlgError("a Gram matrix is not positive definite")
        ztrtri(matrix, 0, 0, 1)  # upper, not unit, in place
    return np.conjugate(matrices[:, :, :rows]).swapaxes(1, 2) @ matrices


def divide(rows: Array, matrices: Array) -> Array:
    """rows·M⁻¹ for positive definite M. Both must be C-contiguous, and are overwritten."""
    from scipy.linalg.lapack import zposv

    for matrix, right in zip(matrices.swapaxes(1, 2), rows.swapaxes(1, 2), strict=True):
        if zposv(matrix, right, 1, 1, 1)[2]:  # lower, both in place
            raise np.linalg.LinAlgError("a covariance is not positive definite")
    return rows


def diagonal(matrices: Array) -> Array:
    """A writable view of the real diagonals [draw, row]."""
    size = min(matrices.shape[1:])
    return np.einsum("dii->di", matrices.real[:, :size, :size])


class Colouring:
    """Maps planar white rows w_t to the rows scale_j·w_t·factor_j of every j in `groups[t]`, group after group."""

    def __init__(self, factor: Array, scale: Array, groups: list[Array]) -> None:
        self._real = np.isrealobj(factor)
        self._factors = [factor[group] * scale[group, None, None] for group in groups]
        if not self._real:  # w·(F + iH) = [w, iw]·[F; H]
            self._factors = [np.concatenate([part.real, part.imag], axis=1) for part in self._factors]
        self._rows = len(factor)

    def __call__(self, white: Array) -> Array:
        draws, size = len(white), white.shape[-1]
        by_group = white.swapaxes(0, 1)
        if not self._real:
            by_group = np.concatenate([by_group, by_group[:, :, ::-1] * [[-1], [1]]], axis=3)
        rows = np.empty((2 * draws, self._rows, size))
        start = 0
        for noise, factors in zip(by_group.reshape(len(by_group), 2 * draws, -1), self._factors, strict=True):
            np.matmul(noise, factors, out=rows[:, start : start + len(factors)].swapaxes(0, 1))
            start += len(factors)
        return rows.reshape(draws, 2, self._rows, size).swapaxes(1, 2)


def _hermitian(half_sum: Array) -> Array:
    """The Hermitian M from (Re M + Im M)/2, whose symmetric and antisymmetric parts they are.

    For a Gram matrix, that sum takes half the multiplications of the complex product.
    """
    matrices = np.empty(half_sum.shape, complex)
    np.add(half_sum, half_sum.swapaxes(1, 2), out=matrices.real)
    np.subtract(half_sum, half_sum.swapaxes(1, 2), out=matrices.imag)
    return matrices
