# mypy: disable-error-code="call-arg"
"""The kernels. Each is the plain loop for one matrix, run on the `draws` of one register after another."""

from typing import Any

from mcarzf.model.fast.kernels.compiling import (
    DoubleStack,
    Flag,
    Indices,
    Matrices,
    Matrix,
    Stack,
    Sums,
    Vector,
    Vectors,
    Weights,
    kernel,
    njit,
)
from mcarzf.model.fast.kernels.lanes import (
    add_real,
    conjugate,
    constant,
    get,
    get_real,
    inverse_root,
    minus,
    plus,
    plus_inner,
    put,
    register,
    registers,
    times_real,
)
from mcarzf.model.limits import LANES

# A product works on so many rows and columns of B at a time. They stay in the second cache, and A's in the first.
_TILE_ROWS, _TILE_COLUMNS = 64, 32


@njit(forceinline=True)
def _four_rows(matrix: Any, first: int) -> tuple[int, int, int, int]:
    """Four sums at a time keep the processor busy. At the end of the matrix, its last row is repeated."""
    last = matrix.shape[1] - 1
    return first, min(first + 1, last), min(first + 2, last), min(first + 3, last)


@njit(forceinline=True)
def _registers_of(stack: Any, group: int) -> range:
    """A kernel that is bound by memory takes these in its inner loops, so that it reads each entry only once."""
    count = registers(stack) // len(stack)
    return range(group * count, (group + 1) * count)


@njit(forceinline=True)
def _four_registers(stack: Any, first: int) -> Any:
    """At the end of the stack, its last register is repeated."""
    last = registers(stack) - 1
    second, third, fourth = min(first + 1, last), min(first + 2, last), min(first + 3, last)
    return register(stack, first), register(stack, second), register(stack, third), register(stack, fourth)


@njit(forceinline=True)
def _entry(a: Any, draws: Any, i: int, j: int) -> Any:
    """A[i, j] in four registers."""
    return get(a, draws[0], i, j), get(a, draws[1], i, j), get(a, draws[2], i, j), get(a, draws[3], i, j)


@njit(forceinline=True)
def _put_entry(a: Any, draws: Any, i: int, j: int, values: Any) -> None:
    for n in range(4):
        put(a, draws[n], i, j, values[n])


@njit(forceinline=True)
def _plus_entries(totals: Any, x: Any) -> Any:
    return plus(totals[0], x[0]), plus(totals[1], x[1]), plus(totals[2], x[2]), plus(totals[3], x[3])


@njit(forceinline=True)
def _entry_times_real(x: Any, y: Any) -> Any:
    return times_real(x[0], y), times_real(x[1], y), times_real(x[2], y), times_real(x[3], y)


@njit(forceinline=True)
def _plus_entry_inners(totals: Any, x: Any, y: Any) -> Any:
    """totals + x·conj(y), in four registers."""
    p, q, r, s = totals
    return plus_inner(p, x[0], y[0]), plus_inner(q, x[1], y[1]), plus_inner(r, x[2], y[2]), plus_inner(s, x[3], y[3])


@njit(forceinline=True)
def _column(a: Any, draws: Any, rows: Any, j: int) -> Any:
    return get(a, draws, rows[0], j), get(a, draws, rows[1], j), get(a, draws, rows[2], j), get(a, draws, rows[3], j)


@njit(forceinline=True)
def _plus_inners(totals: Any, a: Any, b: Any, draws: Any, rows: Any, j: int, start: int, stop: int) -> Any:
    """totals + Σ_k A[rows, k]·conj(B[j, k]), over start ≤ k < stop."""
    p, q, r, s = totals
    for k in range(start, stop):
        x, y = _column(a, draws, rows, k), get(b, draws, j, k)
        p, q, r, s = plus_inner(p, x[0], y), plus_inner(q, x[1], y), plus_inner(r, x[2], y), plus_inner(s, x[3], y)
    return p, q, r, s


@njit(forceinline=True)
def _eliminate(a: Any, factor: Any, draws: Any, first: int, j: int, start: int, stop: int) -> None:
    """A[i, j] ← (A[i, j] − Σ_k A[i, k]·conj(F[j, k]))·F[j, j], over start ≤ k < stop, in four rows."""
    rows, zero = _four_rows(a, first), constant(draws, 0)
    known = _plus_inners((zero, zero, zero, zero), a, factor, draws, rows, j, start, stop)
    entries, pivot = _column(a, draws, rows, j), get(factor, draws, j, j)
    for n in range(4):
        put(a, draws, rows[n], j, times_real(minus(entries[n], known[n]), pivot))


@kernel
def times_adjoint(a: Stack, b: Stack, lower: Flag, upper: Flag, add: Flag, out: Stack) -> None:
    """ABᴴ, or with `add`, that added to `out`. Without `lower` or `upper`, most of that triangle is left out."""
    for number in range(registers(a)):
        draws = register(a, number)
        zero = constant(draws, 0)
        for left in range(0, b.shape[1], _TILE_ROWS):
            for start in range(0, a.shape[2], _TILE_COLUMNS):
                stop = min(start + _TILE_COLUMNS, a.shape[2])
                for first in range(0, a.shape[1], 4):
                    rows = _four_rows(a, first)
                    begin, end = 0 if lower else first, b.shape[1] if upper else rows[3] + 1
                    for j in range(max(begin, left), min(end, left + _TILE_ROWS)):
                        totals = _column(out, draws, rows, j) if add or start else (zero, zero, zero, zero)
                        totals = _plus_inners(totals, a, b, draws, rows, j, start, stop)
                        for n in range(4):
                            put(out, draws, rows[n], j, totals[n])


@kernel
def packed_gram(a: Stack, out: Stack) -> None:
    """The lower triangle of (AAᴴ)*, row after row, as a column."""
    for number in range(registers(a)):
        draws = register(a, number)
        zero = constant(draws, 0)
        for first in range(0, a.shape[1], 4):
            rows = _four_rows(a, first)
            for j in range(rows[3] + 1):
                totals = _plus_inners((zero, zero, zero, zero), a, a, draws, rows, j, 0, a.shape[2])
                for n in range(4):
                    if j <= rows[n]:
                        put(out, draws, rows[n] * (rows[n] + 1) // 2 + j, 0, conjugate(totals[n]))


@kernel
def adjoint(a: Stack, out: Stack) -> None:
    for number in range(registers(a)):
        draws = register(a, number)
        for i in range(a.shape[1]):
            for j in range(a.shape[2]):
                put(out, draws, j, i, conjugate(get(a, draws, i, j)))


@kernel
def factorise(m: Stack) -> None:
    """Cholesky's M = LLᴴ, from M's lower triangle. Leaves L below the diagonal, Lᴴ above, and 1/L on it."""
    for number in range(registers(m)):
        draws = register(m, number)
        for j in range(m.shape[1]):
            known = constant(draws, 0)
            for k in range(j):
                entry = get(m, draws, j, k)
                known = plus_inner(known, entry, entry)
                put(m, draws, k, j, conjugate(entry))
            put(m, draws, j, j, inverse_root(minus(get(m, draws, j, j), known)))
            for first in range(j + 1, m.shape[1], 4):
                _eliminate(m, m, draws, first, j, 0, j)


@kernel
def substitute(a: Stack, factor: Stack, triangular: Flag) -> None:
    """A ← A·L⁻ᴴ·L⁻¹, given what `factorise` leaves. A `triangular` A has zeros below its diagonal."""
    order = factor.shape[1]
    for number in range(registers(a)):
        draws = register(a, number)
        for first in range(0, a.shape[1], 4):
            start = first if triangular else 0
            for j in range(start, order):
                _eliminate(a, factor, draws, first, j, start, j)
            for j in range(order - 1, -1, -1):
                _eliminate(a, factor, draws, first, j, j + 1, order)


@kernel
def scale(a: Stack, rows: Indices, factor: Matrix, out: Stack) -> None:
    """A[rows], times `factor` entry by entry."""
    for number in range(registers(a)):
        draws = register(a, number)
        for i in range(len(rows)):
            for j in range(a.shape[2]):
                put(out, draws, i, j, times_real(get(a, draws, rows[i], j), constant(draws, factor[i, j])))


@kernel
def times_blocks(a: Stack, rows: Indices, factor: Vector, blocks: Indices, matrices: Matrices, out: Stack) -> None:
    """Block n of row i is factor[i] times block `blocks[n]` of A[rows[i]], times the real matrix [i, n]."""
    order = matrices.shape[2]
    for number in range(0, registers(a), 4):
        draws = _four_registers(a, number)
        zero = constant(draws[0], 0)
        for n in range(len(blocks)):
            for i in range(len(rows)):
                for j in range(order):
                    totals = zero, zero, zero, zero
                    for k in range(order):
                        entry = _entry(a, draws, rows[i], blocks[n] * order + k)
                        coefficient = constant(draws[0], factor[i] * matrices[i, n, k, j])
                        totals = _plus_entries(totals, _entry_times_real(entry, coefficient))
                    _put_entry(out, draws, i, n * order + j, totals)


@kernel
def link_products(a: Stack, b: Stack, rows: Indices, blocks: Indices, order: Indices, out: Stack) -> None:
    """For each link n in this `order`, add A[n]·Bᴴ, over block `blocks[n]` of B's columns, to row `rows[n]`."""
    width = a.shape[2]
    for group in range(len(a)):
        for n in order:
            for first in range(0, b.shape[1], 4):
                users = _four_rows(b, first)
                for number in _registers_of(a, group):
                    draws = register(a, number)
                    p, q = get(out, draws, rows[n], users[0]), get(out, draws, rows[n], users[1])
                    r, s = get(out, draws, rows[n], users[2]), get(out, draws, rows[n], users[3])
                    for k in range(width):
                        x, y = get(a, draws, n, k), _column(b, draws, users, blocks[n] * width + k)
                        p, q = plus_inner(p, x, y[0]), plus_inner(q, x, y[1])
                        r, s = plus_inner(r, x, y[2]), plus_inner(s, x, y[3])
                    for m, total in enumerate((p, q, r, s)):
                        put(out, draws, rows[n], users[m], total)


@kernel
def link_combinations(a: Stack, b: Stack, rows: Indices, blocks: Indices, order: Indices, out: Stack) -> None:
    """For each link n in this `order`, row n is conj(A[rows[n]])·B, over block `blocks[n]` of B's columns."""
    width = out.shape[2]
    for number in range(0, registers(a), 4):
        draws = _four_registers(a, number)
        zero = constant(draws[0], 0)
        for n in order:
            for k in range(width):
                totals, column = (zero, zero, zero, zero), blocks[n] * width + k
                for j in range(a.shape[2]):
                    totals = _plus_entry_inners(totals, _entry(b, draws, j, column), _entry(a, draws, rows[n], j))
                _put_entry(out, draws, n, k, totals)


@kernel
def cluster_grams(a: Stack, members: Indices, ends: Indices, terms: Stack, out: Stack) -> None:
    """The lower triangle of Σ A_l·A_lᴴ over the `members` l of each cluster, one below the other.

    A_l is a block of columns. One entry of every A_l·A_lᴴ at a time is held in the column `terms`.
    """
    order, width = a.shape[1], a.shape[2] // terms.shape[1]
    for number in range(0, registers(a), 4):
        draws = _four_registers(a, number)
        zero = constant(draws[0], 0)
        for first in range(0, order, 2):  # two rows stay in the cache
            for j in range(order):
                for i in range(max(first, j), min(first + 2, order)):
                    for block in range(terms.shape[1]):
                        totals = zero, zero, zero, zero
                        for k in range(block * width, (block + 1) * width):
                            totals = _plus_entry_inners(totals, _entry(a, draws, i, k), _entry(a, draws, j, k))
                        _put_entry(terms, draws, block, 0, totals)
                    for cluster in range(len(ends)):
                        totals = zero, zero, zero, zero
                        for member in range(ends[cluster - 1] if cluster else 0, ends[cluster]):
                            totals = _plus_entries(totals, _entry(terms, draws, members[member], 0))
                        _put_entry(out, draws, cluster * order + i, j, totals)


@kernel
def add_product_energy(
    a: Stack, b: Stack, a_labels: Indices, b_labels: Indices, slots: Indices, sums: Sums, out: Stack
) -> None:
    """Add |ABᴴ|² to `sums`. Only where two rows have equal labels is their product kept, in the slot of B's row."""
    for group in range(len(a)):
        for first in range(0, a.shape[1], 2):
            second = min(first + 1, a.shape[1] - 1)
            first_label, second_label = a_labels[group * a.shape[1] + first], a_labels[group * a.shape[1] + second]
            for j in range(b.shape[1]):
                for number in _registers_of(a, group):
                    draws = register(a, number)
                    p = q = zero = constant(draws, 0)
                    for k in range(a.shape[2]):
                        y = get(b, draws, j, k)
                        p, q = plus_inner(p, get(a, draws, first, k), y), plus_inner(q, get(a, draws, second, k), y)
                    add_real(sums, draws, first, j, plus_inner(zero, p, p))
                    if second > first:
                        add_real(sums, draws, second, j, plus_inner(zero, q, q))
                    if first_label == b_labels[j]:
                        put(out, draws, first, slots[j], p)
                    if second_label == b_labels[j]:
                        put(out, draws, second, slots[j], q)


@kernel
def weigh(a: Stack, weight: Weights, out: DoubleStack) -> None:
    """Each row of each draw times its weight."""
    for number in range(registers(a)):
        draws = register(a, number)
        for i in range(a.shape[1]):
            for j in range(a.shape[2]):
                put(out, draws, i, j, times_real(get(a, draws, i, j), get_real(weight, draws, i)))


@kernel
def unpack(a: Stack, factor: Vector, real_basis: Flag, out: Vectors) -> None:
    """The vector v of each row vᴴ, times the row's factor; in the `real_basis`, v + iJv. It runs along the rows."""
    last = a.shape[2] - 1
    for first in range(0, len(out), LANES):
        for i in range(a.shape[1]):
            row, mirror = a[first // LANES, i], factor[i] * real_basis
            for lane in range(min(LANES, len(out) - first)):
                for j in range(last + 1):
                    real = factor[i] * row[j, 0, lane] + mirror * row[last - j, 1, lane]
                    imaginary = mirror * row[last - j, 0, lane] - factor[i] * row[j, 1, lane]
                    out[first + lane, i, j] = complex(real, imaginary)


@kernel
def pack(out: Stack, vectors: Vectors) -> None:
    """The rows vᴴ of one group, from its vectors v."""
    for i in range(out.shape[1]):
        row = out[0, i]
        for j in range(out.shape[2]):
            for lane in range(LANES):
                row[j, 0, lane], row[j, 1, lane] = vectors[lane, i, j].real, -vectors[lane, i, j].imag


@kernel
def row_products(a: Stack, b: Stack, weight: Vector, out: Stack) -> None:
    """The diagonal of A·diag(weight)·Bᴴ, as a column."""
    for number in range(registers(a)):
        draws = register(a, number)
        for i in range(a.shape[1]):
            total = constant(draws, 0)
            for j in range(a.shape[2]):
                weighted = times_real(get(a, draws, i, j), constant(draws, weight[j]))
                total = plus_inner(total, weighted, get(b, draws, i, j))
            put(out, draws, i, 0, total)


@kernel
def add_energy(a: Stack, weight: Weights, sums: Sums) -> None:
    """Add |A|², each row with its weight."""
    for number in range(registers(a)):
        draws = register(a, number)
        for i in range(a.shape[1]):
            row_weight = get_real(weight, draws, i)
            for j in range(a.shape[2]):
                entry = get(a, draws, i, j)
                add_real(sums, draws, i, j, plus_inner(constant(draws, 0), times_real(entry, row_weight), entry))
