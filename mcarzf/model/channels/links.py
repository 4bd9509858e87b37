"""The correlation matrices of a network's links, each with the trace N, and how a user's are brought to that form."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from mcarzf.machine import require_memory
from mcarzf.model.arrays import Array, adjoint, identity
from mcarzf.model.channels.samples import Samples

# Asymmetry and negative eigenvalues up to this share of a matrix's size are taken for rounding,
# which leaves room for data computed in single precision.
_ROUNDING = 1e-5
# A matrix in single precision may be what is left of E hhᴴ after subtracting a line of sight 30 dB stronger.
_SINGLE_ROUNDING = 1e-3
_ROUNDING_ADVICE = "If that is rounding, compute it in double precision and save all digits"
_SAME = 1e-13

FEWER_ANTENNAS = "use fewer antennas, or method asymptotic with uncorrelated Rayleigh fading, which needs no N×N matrix"


@dataclass(frozen=True)
class Shared:
    """One matrix for all links, with its non-zero eigenvalues. It selects the fast path."""

    matrix: Array
    spectrum: Array

    @classmethod
    def of(cls, matrix: Array) -> "Shared":
        """Decompose the matrix. Eigenvalues below the rounding error, which the most negative one shows, count as 0."""
        if np.array_equal(matrix, np.eye(len(matrix))):
            return Uncorrelated(len(matrix))
        values = np.linalg.eigvalsh(matrix)
        floor = max(4 * len(values) * np.finfo(float).eps * values[-1], -2 * values[0])
        return cls(matrix, values[values > floor])

    @property
    def antennas(self) -> int:
        return len(self.matrix)

    @cached_property
    def eigenvectors(self) -> Array:
        """The eigenvectors as columns: first those of `spectrum`, and then those of the null space."""
        return np.roll(np.linalg.eigh(self.matrix)[1].astype(complex), len(self.spectrum), axis=1)

    def at(self, bs: int) -> Array:
        """The shared matrix as [1, N, N], which broadcasts over the users."""
        return self.matrix[None]


class Uncorrelated(Shared):
    """The identity for all links. The matrix is formed only for what asks for it, so N may be very large."""

    def __init__(self, antennas: int) -> None:
        object.__setattr__(self, "spectrum", np.broadcast_to(1.0, antennas))

    def __repr__(self) -> str:
        return f"Uncorrelated({self.antennas})"

    @property
    def antennas(self) -> int:
        return len(self.spectrum)

    @property
    def matrix(self) -> Array:
        require_memory(8 * self.antennas**2, "the correlation matrix", FEWER_ANTENNAS)
        return identity(self.antennas)


@dataclass(frozen=True)
class PerLink:
    """`at(bs)` gives [user, N, N]. It is a function so that only one base station's need exist at a time.

    They have a `real_basis` if reversing the antennas conjugates each, as for a uniform linear array. `los(bs)` gives
    the lines of sight [user, N] at a gain of 1; what these take of a link's power is missing from its trace.

    With `samples`, the channels are not Gaussian, and `at` and `los` give the samples' covariances and means.
    """

    antennas: int
    at: Callable[[int], Array]
    real_basis: bool = False
    los: Callable[[int], Array] | None = None
    samples: Samples | None = None

    @classmethod
    def of_samples(cls, samples: Samples) -> "PerLink":
        return cls(samples.values.shape[-1], samples.covariance, los=samples.mean, samples=samples)


Correlations = Shared | PerLink


def per_link(correlations: Correlations) -> PerLink:
    if isinstance(correlations, PerLink):
        return correlations
    real_basis = isinstance(correlations, Uncorrelated) or _has_real_basis(correlations.matrix)
    return PerLink(correlations.antennas, correlations.at, real_basis)


def with_los(correlations: Correlations, scattered: Array, los: Callable[[int], Array]) -> PerLink:
    """`scattered` [bs, user] is the share of each link's power that the lines of sight leave."""
    return replace(per_link(correlations), at=partial(_scaled, correlations.at, scattered), los=los)


def has_los(correlations: Correlations) -> bool:
    return isinstance(correlations, PerLink) and correlations.los is not None


def samples_of(correlations: Correlations) -> Samples | None:
    return correlations.samples if isinstance(correlations, PerLink) else None


def of_users(correlations: Correlations, users: Array) -> Correlations:
    """The correlations of the links of these users only."""
    if not isinstance(correlations, PerLink):
        return correlations
    if correlations.samples is not None:
        return PerLink.of_samples(correlations.samples.of_users(users))
    los = correlations.los and partial(_rows, correlations.los, users)
    return replace(correlations, at=partial(_rows, correlations.at, users), los=los)


def _rows(at: Callable[[int], Array], users: Array, bs: int) -> Array:
    values = at(bs)
    return values if len(values) == 1 else values[users]


def _scaled(at: Callable[[int], Array], scale: Array, bs: int) -> Array:
    return scale[bs, :, None, None] * at(bs)


def _has_real_basis(matrix: Array) -> bool:
    return proportional(matrix, matrix[::-1, ::-1].conj())


def proportional(first: Array, second: Array) -> bool:
    """Whether two matrices of equal trace are the same, up to rounding."""
    return bool(abs(first - second).max() <= _SAME)


def normalised_links(
    matrices: Array, name_of: Callable[[tuple[int, ...]], str], los_power: Array | float = 0.0
) -> tuple[Array, Correlations]:
    """The mean diagonal of each matrix [bs, ..., N, N], and their correlations.

    Matrices that are all proportional collapse to the one that they share. `los_power` is as in `normalised`.
    """
    links, antennas = matrices.shape[:-2], matrices.shape[-1]
    power, clean = np.empty(links), np.empty(matrices.shape, complex)
    for index, los in np.ndenumerate(np.broadcast_to(los_power, links)):
        power[index], clean[index] = normalised(matrices[index], f"the correlation of {name_of(index)}", los)
    first = clean[np.unravel_index(np.argmax(power > 0), links)]
    if all(proportional(clean[tuple(index)], first) for index in np.argwhere(power > 0)):
        return power, Shared.of(first.copy())
    real_basis = all(_has_real_basis(clean[index]) for index in np.ndindex(links))
    return power, PerLink(antennas, clean.reshape(len(clean), -1, antennas, antennas).__getitem__, real_basis)


def normalised(matrix: Array, name: str, los_power: float = 0.0) -> tuple[float, Array]:
    """The mean of the diagonal, and the matrix divided by it and cleared of rounding errors.

    `los_power` is that of the link's line of sight per antenna, in the matrix's unit. A covariance that was computed
    as E hhᴴ − mean·meanᴴ has the rounding errors of both terms.
    """
    if not np.isfinite(matrix).all():
        raise ValueError(f"{name} holds NaN or infinity: replace those entries with finite numbers")
    unit = np.eye(len(matrix))
    rounding = _SINGLE_ROUNDING if matrix.dtype in (np.float32, np.complex64) else _ROUNDING
    matrix = matrix.astype(complex)
    size = abs(matrix).max()
    if size == 0:
        return 0.0, unit
    matrix /= size
    asymmetry, los_rounding = abs(matrix - adjoint(matrix)), _ROUNDING * los_power / size
    if asymmetry.max() > rounding + los_rounding:
        a, b = np.unravel_index(asymmetry.argmax(), asymmetry.shape)
        raise ValueError(
            f"{name} is not Hermitian: entry [{a}, {b}] is not the conjugate of entry [{b}, {a}]"
            + _share_of(asymmetry.max(), "entry")
        )
    matrix = (matrix + adjoint(matrix)) / 2
    try:
        np.linalg.cholesky(matrix + 1e-14 * len(matrix) * unit)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(matrix)
        if values[0] < -rounding * values[-1] - len(matrix) * los_rounding:
            raise ValueError(
                f"{name} is not positive semi-definite: it has the eigenvalue {size * values[0]:.3g}"
                + _share_of(-values[0] / abs(values).max(), "eigenvalue")
            ) from None
        matrix = (vectors * np.where(values > -2 * values[0], values, 0)) @ adjoint(vectors)
    power = matrix.trace().real / len(matrix)
    return (float(size * power), matrix / power) if power > 0 else (0.0, unit)


_CHECK_AXES = ". Check the order of the axes, and that each matrix is a covariance E[hhᴴ]"


def _share_of(share: float, what: str) -> str:
    """The end of a refusal. It depends on whether the error is small enough to be rounding."""
    return f"; the error is {share:.0e} of the largest {what}. {_ROUNDING_ADVICE}" if share < 0.05 else _CHECK_AXES
