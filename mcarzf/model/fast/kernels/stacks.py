"""Linear algebra on *stacks*: one complex matrix for each draw.

A stack is the real array [group, row, column, real or imaginary part, lane], where draw d is lane d mod 16 of
group d // 16. One number for each draw and row is [group, row, lane]. Results have the precision of the arguments.
"""

import ctypes
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.fast.kernels import large, loops
from mcarzf.model.limits import LANES
from mcarzf.model.pilots import Pilots

SINGLE, DOUBLE = np.dtype(np.float32), np.dtype(np.float64)

_CACHE_LINE = 64


class Part(NamedTuple):
    """Some rows of a matrix, each times a factor, and some blocks of their columns."""

    rows: Array
    factor: Array
    blocks: Array

    @classmethod
    def whole(cls, rows: int, blocks: int) -> "Part":
        return cls(np.arange(rows), np.ones(rows), np.arange(blocks))


class Links(NamedTuple):
    """Places in a matrix whose columns come in blocks: for each link, a row and a block."""

    rows: Array
    blocks: Array


def empty(groups: int, rows: int, columns: int, real: np.dtype) -> Array:
    """Aligned, and with rows of an odd length, so that a column is spread over the whole cache."""
    shape = (groups, rows, columns | 1, 2, LANES)
    memory = np.empty(math.prod(shape) * real.itemsize + _CACHE_LINE, np.uint8)
    address = ctypes.addressof(ctypes.c_char.from_buffer(memory.data))  # `memory.ctypes` takes several times as long
    return np.ndarray(shape, real, memory, -address % _CACHE_LINE)[:, :, :columns]


def empty_like(stack: Array) -> Array:
    return empty(len(stack), stack.shape[1], stack.shape[2], stack.dtype)


def zeros(groups: int, rows: int, columns: int, real: np.dtype) -> Array:
    result = empty(groups, rows, columns, real)
    result.fill(0)
    return result


def copy(stack: Array, real: np.dtype) -> Array:
    result = empty(len(stack), stack.shape[1], stack.shape[2], real)
    result[...] = stack
    return result


def in_precision(stack: Array, real: np.dtype) -> Array:
    return stack if stack.dtype == real else copy(stack, real)


def of_complex(matrices: Array, real: np.dtype) -> Array:
    """From [draw, row, column]. Zeros fill the last group."""
    padded = np.zeros((-(-len(matrices) // LANES) * LANES, *matrices.shape[1:]), complex)
    padded[: len(matrices)] = matrices
    return copy(np.moveaxis(padded.view(float).reshape(-1, LANES, *matrices.shape[1:], 2), 1, -1), real)


def to_complex(stack: Array) -> Array:
    """[draw, row, column], in double precision."""
    return np.moveaxis(stack, -1, 1).astype(float, order="C").view(complex).reshape(-1, *stack.shape[1:3])


def to_vectors(stack: Array, draws: int, factor: Array, real_basis: bool = False) -> Array:
    """The v [draw, row, column] of the rows vᴴ in the first draws, times `factor` [row].

    From the `real_basis`, it gives v + iJv.
    """
    assert draws <= LANES * len(stack) and len(factor) == stack.shape[1]
    vectors = np.empty((draws, *stack.shape[1:3]), complex)
    loops.unpack(stack, factor.astype(stack.dtype), real_basis, vectors)
    return vectors


def entries(stack: Array, rows: Array | slice, columns: Array | slice | int) -> Array:
    """A[rows, columns] as complex numbers [group, ..., lane], in double precision."""
    parts = stack[:, rows, columns]
    values = np.empty(parts[..., 0, :].shape, complex)
    values.real, values.imag = parts[..., 0, :], parts[..., 1, :]
    return values


def diagonal(stack: Array) -> Array:
    """A writable view of the diagonal's real part."""
    order = min(stack.shape[1:3])
    return np.einsum("giil->gil", stack[:, :order, :order, 0])


def constant(matrices: Array, real: np.dtype) -> Array:
    """One group that has this matrix in every draw, or several one below the other."""
    matrices = matrices.reshape(-1, matrices.shape[-1])
    result = empty(1, len(matrices), matrices.shape[1], real)
    result[..., 0, :], result[..., 1, :] = matrices.real[..., None], matrices.imag[..., None]
    return result


def scaled_rows(stack: Array, rows: Array, factor: Array) -> Array:
    """A[rows], times the real `factor` [row, column] entry by entry."""
    result = empty(len(stack), len(rows), stack.shape[2], stack.dtype)
    factors = np.empty(result.shape[1:3], stack.dtype)
    factors[...] = factor
    loops.scale(stack, rows, factors, result)
    return result


def weigh(stack: Array, weight: Array, out: Array) -> None:
    """Write each row times its weight [group, row, lane] into a stack of double precision."""
    assert stack.shape == out.shape and weight.shape == (*stack.shape[:2], LANES)
    loops.weigh(stack, np.ascontiguousarray(weight, stack.dtype), out)


def times_fixed(stack: Array, matrices: Array) -> Array:
    """Each row times a matrix [row, column, new column] that is the same in every draw. Here BLAS is fastest.

    With a further axis in front, each group has its own matrices.
    """

    def times_real(real_matrices: Array) -> Array:
        result = empty(len(stack), stack.shape[1], matrices.shape[-1], stack.dtype)
        given, out = (values.reshape(*values.shape[:3], -1).swapaxes(0, 1) for values in (stack, result))
        left = real_matrices.astype(stack.dtype, copy=False).swapaxes(-1, -2)
        np.matmul(left.swapaxes(0, 1) if left.ndim == 4 else left[..., None, :, :], given, out=out)
        return result

    return _by_real_parts(times_real, matrices)


def times_blocks(stack: Array, matrices: Array, part: Part | None = None, by_columns: bool = False) -> Array:
    """Each block of N columns of A, or of a `part` of A, times a small matrix that is the same in every draw.

    `matrices` are [row, block, N, N], or broadcast to that. With `by_columns`, each column of the result lies together
    in memory.
    """
    order = matrices.shape[-1]
    rows, factor, blocks = part or Part.whole(stack.shape[1], stack.shape[2] // order)
    assert len(rows) == len(factor) and rows.max() < stack.shape[1] and blocks.max() < stack.shape[2] // order
    height, width = len(rows), len(blocks) * order

    def times_real(real_matrices: Array) -> Array:
        if by_columns:
            result = empty(len(stack), width, height, stack.dtype).swapaxes(1, 2)
        else:
            result = empty(len(stack), height, width, stack.dtype)
        each = np.broadcast_to(real_matrices.astype(stack.dtype, copy=False), (len(rows), len(blocks), order, order))
        loops.times_blocks(stack, rows, factor.astype(stack.dtype, copy=False), blocks, each, result)
        return result

    return _by_real_parts(times_real, matrices)


def _by_real_parts(times_real: Callable[[Array], Array], matrices: Array) -> Array:
    result = times_real(matrices.real)
    if np.iscomplexobj(matrices):
        imaginary = times_real(matrices.imag)
        result[..., 0, :] -= imaginary[..., 1, :]
        result[..., 1, :] += imaginary[..., 0, :]
    return result


def times_adjoint(a: Array, b: Array, hermitian: bool = False) -> Array:
    """ABᴴ. If it is known to be `hermitian`, only its lower triangle is formed."""
    assert a.shape[::2] == b.shape[::2]
    result = empty(len(a), a.shape[1], b.shape[1], a.dtype)
    if hermitian and a is b and large.pays(a):
        large.gram(a, result)
    else:
        loops.times_adjoint(a, b, True, not hermitian, False, result)
    return result


def times(a: Array, b: Array) -> Array:
    """AB, which is the transpose of Bᵀ(A*)ᴴ."""
    assert (len(a), a.shape[2]) == b.shape[:2]
    result = empty(len(a), a.shape[1], b.shape[2], a.dtype)
    if large.pays(a) and a.shape[1] <= b.shape[1]:
        large.product(a, b, result)
        return result
    conjugate = empty(len(a), a.shape[1], a.shape[2], a.dtype)
    loops.adjoint(a, conjugate.swapaxes(1, 2))
    loops.times_adjoint(b.swapaxes(1, 2), conjugate, True, True, False, result.swapaxes(1, 2))
    return result


def link_products(a: Array, b: Array, links: Links) -> Array:
    """ABᴴ for a sparse A, which is given by its blocks [link, N]."""
    assert a.shape[:2] == (len(b), len(links.rows)) and links.blocks.max() < b.shape[2] // a.shape[2]
    result = zeros(len(a), links.rows.max() + 1, b.shape[1], a.dtype)
    loops.link_products(a, b, *links, np.argsort(links.blocks, kind="stable"), result)
    return result


def link_combinations(a: Array, b: Array, links: Links, width: int) -> Array:
    """Only the blocks [link, N] of AB, where N is the `width` of a block."""
    assert (len(a), a.shape[2]) == b.shape[:2] and links.rows.max() < a.shape[1]
    assert links.blocks.max() < b.shape[2] // width
    conjugate, result = empty_like(a), empty(len(a), len(links.rows), width, a.dtype)
    loops.adjoint(a, conjugate.swapaxes(1, 2))
    loops.link_combinations(conjugate, b, *links, np.argsort(links.blocks, kind="stable"), result)
    return result


def add_times_adjoint(sums: Array, a: Array, b: Array) -> None:
    """Add ABᴴ to `sums`."""
    assert a.shape[::2] == b.shape[::2] and sums.shape[:3] == (*a.shape[:2], b.shape[1])
    loops.times_adjoint(a, b, True, True, True, sums)


def cluster_grams(x: Array, width: int, clusters: list[Array], room: Array) -> Array:
    """The lower triangle of Σ X_l·X_lᴴ over the l of each cluster, where X_l is the l-th block of `width` columns.

    Each X_l·X_lᴴ is formed once, however many clusters it is in. The result is a view of the stack `room`, and
    has a group for each group of X and each cluster in turn.
    """
    (groups, order, columns), members = x.shape[:3], np.concatenate(clusters)
    assert columns % width == 0 and members.max() < columns // width
    result, terms = room[:groups, : len(clusters) * order], empty(groups, columns // width, 1, x.dtype)
    assert result.shape[:3] == (groups, len(clusters) * order, order)
    loops.cluster_grams(x, members, np.cumsum([len(each) for each in clusters]), terms, result)
    return result.reshape(groups * len(clusters), order, *result.shape[2:])


def scatter(x: Array, plus: Array) -> Array:
    """The lower triangle of XᴴX + a `constant`."""
    result = empty(len(x), x.shape[2], x.shape[2], x.dtype)
    result[...] = plus
    loops.times_adjoint(x.swapaxes(1, 2), x.swapaxes(1, 2), False, True, True, result.swapaxes(1, 2))
    return result


def outer_sums(rows: Array) -> Array:
    """Σ vvᴴ over the groups, for each row vᴴ: [row, entry, part, lane], with the entries of `np.tril_indices`."""
    n = rows.shape[2]
    result = empty(rows.shape[1], n * (n + 1) // 2, 1, rows.dtype)
    loops.packed_gram(np.moveaxis(rows, 0, 2), result)
    return result[:, :, 0]


def divide(rows: Array, matrices: Array, triangular: bool = False) -> Array:
    """rows·M⁻¹, from the lower triangle of the positive definite M. Both are overwritten."""
    assert (len(rows), rows.shape[2], rows.shape[2]) == matrices.shape[:3]
    loops.factorise(matrices)
    if not np.isfinite(matrices[:, -1, -1]).all():  # a bad pivot spoils all that follow
        raise np.linalg.LinAlgError("a Gram matrix is not positive definite")
    loops.substitute(rows, matrices, triangular)
    return rows


def inverse(matrices: Array, rows: int) -> Array:
    """The first rows of M⁻¹, as in `divide`."""
    identity = zeros(len(matrices), rows, matrices.shape[2], matrices.dtype)
    diagonal(identity).fill(1)
    return divide(identity, matrices, triangular=True)


def row_products(a: Array, b: Array, weight: Array | None = None) -> Array:
    """The real part of the diagonal of A·diag(weight)·Bᴴ: [group, row, lane], in double precision."""
    weight = np.ones(a.shape[2], a.dtype) if weight is None else weight.astype(a.dtype, copy=False)
    assert a.shape[::2] == b.shape[::2] and a.shape[1] <= b.shape[1] and len(weight) == a.shape[2]
    result = empty(len(a), a.shape[1], 1, a.dtype)
    loops.row_products(a, b, weight, result)
    return result[:, :, 0, 0].astype(float)


def add_energy(sums: Array, stack: Array, weight: Array) -> None:
    """Add |A|², each row with its weight [group, row, lane], of all groups to `sums` [row, column, lane]."""
    assert sums.shape[:2] == stack.shape[1:3] and weight.shape == (*stack.shape[:2], LANES)
    each_group = np.ndarray((len(stack), *sums.shape), float, sums, 0, (0, *sums.strides))
    loops.add_energy(stack, np.ascontiguousarray(weight, stack.dtype), each_group)


def add_product_energy(sums: Array, a: Array, b: Array, users: Array, groups: Pilots) -> Array:
    """Add |ABᴴ|² to `sums` [group, row, user, lane], where B has a row for each user.

    The rows of A belong to `users` [group, row]. The result has their products with the users of the same one of
    `groups`, each in the column of its slot.
    """
    assert a.shape[::2] == b.shape[::2] and sums.shape[:3] == (*users.shape, len(groups.of)) == (
        *a.shape[:2],
        b.shape[1],
    )
    result = zeros(len(a), a.shape[1], groups.slots, a.dtype)
    loops.add_product_energy(a, b, groups.of[users].ravel(), groups.of, groups.slot, sums, result)
    return result
