"""`Network`: a user's gains and correlations, checked."""

import numpy as np
from numpy.typing import ArrayLike

from mcarzf.model.arrays import Array, adjoint
from mcarzf.model.channels.channel import Channel, nonzero_spectrum
from mcarzf.model.cost import require_memory, site_bytes

# Asymmetry and negative eigenvalues up to this share of a matrix's size are taken for rounding,
# which leaves room for data computed in single precision.
_ROUNDING = 1e-5


class Network:
    """The large-scale statistics of a multi-cell network: the covariance of a link is gain · correlation.

    Args:
        gain: linear gains [bs, cell, user]; base station l serves cell l.
        correlation: Hermitian and positive semi-definite; (N, N) if all links share it, otherwise
            [bs, cell, user, N, N]. Links whose matrices are all proportional take the fast path too.
        pilot_groups: one integer a cell. User k of all cells with the same integer shares one pilot.
            By default all cells reuse the same pilots, as in the letter.

    Raises:
        ValueError: naming the link at fault.
    """

    def __init__(self, gain: ArrayLike, correlation: ArrayLike, *, pilot_groups: ArrayLike | None = None) -> None:
        gains = _checked_gain(_numbers(gain, "gain"))
        matrices = _numbers(correlation, "correlation")
        n = matrices.shape[-1] if matrices.ndim else 0
        if n == 0 or matrices.shape not in ((n, n), (*gains.shape, n, n)):
            raise ValueError(
                f"correlation has the shape {matrices.shape}; expected (N, N), or "
                f"[bs, cell, user, N, N] with the first three axes {gains.shape} as in gain"
            )
        if matrices.ndim == 5 and all(s == 0 or m == 1 for s, m in zip(matrices.strides, gains.shape, strict=False)):
            first = _normalised(matrices[0, 0, 0], f"the correlation of {_link((0, 0, 0))}")
            power, matrices = np.asarray(first[0]), first[1]
        elif matrices.ndim == 5:
            power, matrices = _normalised_links(matrices)
        else:
            shared = _normalised(matrices, "the correlation shared by all links")
            power, matrices = np.asarray(shared[0]), shared[1]
        self._channel = Channel(
            gain=gains * power,
            antennas=n,
            correlation=lambda bs: matrices if matrices.ndim == 2 else matrices[bs],
            spectrum=nonzero_spectrum(matrices) if matrices.ndim == 2 else None,
            pilot_groups=_checked_groups(pilot_groups, len(gains)),
        )

    def __repr__(self) -> str:
        channel = self._channel
        kind = "per-link" if channel.spectrum is None else "shared"
        return (
            f"<Network: {channel.cells} cells, {channel.users} users, {channel.antennas} antennas, {kind} correlation>"
        )


def _link(index: tuple[int, ...] | Array) -> str:
    return "link [bs={}, cell={}, user={}]".format(*index)


def _numbers(values: ArrayLike, name: str) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} is not a rectangular array") from None
    if array.dtype.kind not in "iufc":
        raise ValueError(f"{name} must be an array of numbers, not of {array.dtype}")
    return array


def _checked_gain(gain: Array) -> Array:
    if gain.ndim != 3 or gain.shape[0] != gain.shape[1] or gain.size == 0:
        raise ValueError(f"gain has the shape {gain.shape}; expected [bs, cell, user], with one bs a cell")
    for bad, complaint in (
        (~np.isfinite(gain), "it must be finite"),
        (gain.imag != 0, "it must be real: a gain is a power, not an amplitude"),
        (gain.real < 0, "gains are linear and cannot be negative; are these in dB?"),
    ):
        if bad.any():
            index = np.argwhere(bad)[0]
            raise ValueError(f"the gain of {_link(index)} is {gain[tuple(index)]:g}: {complaint}")
    return gain.real.astype(float)


def _checked_groups(groups: ArrayLike | None, cells: int) -> Array:
    if groups is None:
        return np.zeros(cells, int)
    labels = _numbers(groups, "pilot_groups")
    if labels.shape != (cells,) or labels.dtype.kind not in "iu":
        raise ValueError(f"pilot_groups must hold one integer for each of the {cells} cells")
    return np.unique(labels, return_inverse=True)[1]


def _normalised_links(matrices: Array) -> tuple[Array, Array]:
    """`_normalised` for every link. Proportional matrices collapse to the one that they share."""
    cells, _, users, antennas, _ = matrices.shape
    require_memory(16 * matrices.size + site_bytes(cells, users, antennas), "a network with per-link covariances")
    power = np.empty(matrices.shape[:3])
    clean = np.empty(matrices.shape, complex)
    for index in np.ndindex(power.shape):
        power[index], clean[index] = _normalised(matrices[index], f"the correlation of {_link(index)}")
    first = clean[np.unravel_index(np.argmax(power > 0), power.shape)]
    if all(abs(clean[tuple(index)] - first).max() <= 1e-13 for index in np.argwhere(power > 0)):
        return power, first.copy()
    return power, clean


def _normalised(matrix: Array, name: str) -> tuple[float, Array]:
    """The mean of the diagonal, and the matrix divided by it and cleared of rounding errors."""
    if not np.isfinite(matrix).all():
        raise ValueError(f"{name} holds NaN or infinity")
    identity = np.eye(len(matrix))
    matrix = matrix.astype(complex)
    size = abs(matrix).max()
    if size == 0:
        return 0.0, identity
    matrix /= size
    asymmetry = abs(matrix - adjoint(matrix))
    if asymmetry.max() > _ROUNDING:
        a, b = np.unravel_index(asymmetry.argmax(), asymmetry.shape)
        raise ValueError(f"{name} is not Hermitian: entry [{a}, {b}] is not the conjugate of entry [{b}, {a}]")
    matrix = (matrix + adjoint(matrix)) / 2
    try:
        np.linalg.cholesky(matrix + 1e-14 * len(matrix) * identity)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(matrix)
        if values[0] < -_ROUNDING * values[-1]:
            raise ValueError(
                f"{name} is not positive semi-definite: it has the eigenvalue {size * values[0]:.3g}"
            ) from None
        matrix = (vectors * np.where(values > -2 * values[0], values, 0)) @ adjoint(vectors)
    power = matrix.trace().real / len(matrix)
    return float(size * power), matrix / power
