"""Correlation models of uniform linear and planar arrays. All have a unit diagonal; `spacing` is in wavelengths."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mcarzf.machine import require_memory
from mcarzf.model.ahead import Ahead
from mcarzf.model.arrays import Array
from mcarzf.model.channels.links import FEWER_ANTENNAS, Correlations, PerLink, Shared, Uncorrelated
from mcarzf.model.limits import MAX_ANTENNAS
from mcarzf.model.scenario.planar import PlanarArray, highest_harmonic
from mcarzf.model.settings import Choice, Integer, Number, Settings, When, only_with, setting

_SMALL_SERIES = 2000  # harmonics times antennas, up to which the series of `spatial_scattering` is kept


class Direction(NamedTuple):
    """Of links, in radians: from the array's broadside, and below the horizon."""

    azimuth: Array
    elevation: Array


@dataclass(frozen=True)
class CorrelationModel:
    """`matrices(settings, antennas, direction)` gives one matrix, or if `angular` one for each direction.

    A `planar` model also describes planar arrays.
    """

    matrices: Callable[["CorrelationSettings", int, Direction], Array]
    angular: bool = False
    planar: bool = True


CORRELATIONS = {
    "ula": CorrelationModel(lambda s, n, _: ula(n, s.antenna_spacing, s.paths), planar=False),
    "iid": CorrelationModel(lambda s, n, _: np.eye(n)),
    "exponential": CorrelationModel(lambda s, n, _: _exponential(s, n)),
    "local_scattering": CorrelationModel(lambda s, n, direction: _scattering(s, n, direction), angular=True),
    "angular_exponential": CorrelationModel(
        lambda s, n, direction: angular_exponential(n, s.correlation_coefficient, direction.azimuth),
        angular=True,
        planar=False,
    ),
}
_SCATTERING = only_with("correlation", "local_scattering")


@dataclass(frozen=True, kw_only=True)
class CorrelationSettings(Settings, section="channel"):
    correlation: str = setting(
        "ula",
        Choice(CORRELATIONS),
        "The spatial correlation model of the base stations' arrays. `iid` is uncorrelated fading. With `ula`, the "
        "model of Zarei et al., the paths arrive from directions spread evenly over a half circle, and all links "
        "have the same correlation matrix. With `exponential`, the correlation decays exponentially with the "
        "distance between two antennas. `angular_exponential` adds a phase to that, which is the user's direction. "
        "With `local_scattering`, the paths arrive from angles around each user's direction.",
        "Correlation",
    )
    antenna_spacing: float = setting(
        0.5,
        Number(0.01, 10),
        "The distance between adjacent antennas, in wavelengths.",
        "Antenna spacing",
        "wavelengths",
        when=When(
            "with `correlation: ula` or `local_scattering`, or a line of sight",
            lambda s: s.correlation in ("ula", "local_scattering") or s.has_los,
        ),
    )
    array_rows: int | None = setting(
        None,
        Integer(1, 4096),
        "The number of rows of a uniform planar array (UPA). The number of antennas must be a multiple of it. "
        "Default: a horizontal uniform linear array (ULA).",
        "Array rows",
        when=When("with correlated antennas or a line of sight", lambda s: s.correlation != "iid" or s.has_los),
        yields_to_option=True,
    )
    vertical_spacing: float | None = setting(
        None,
        Number(0.01, 10),
        "The distance between the rows of a planar array, in wavelengths. Default: `antenna_spacing`.",
        "Vertical spacing",
        "wavelengths",
        when=When(
            "with `array_rows`, and `correlation: local_scattering` or a line of sight",
            lambda s: s.array_rows and (s.correlation == "local_scattering" or s.has_los),
        ),
        yields_to_option=True,
    )
    paths: int | None = setting(
        None,
        Integer(1, MAX_ANTENNAS),
        "The number P of paths, each of which arrives from its own direction. Default: the number of antennas.",
        "Paths P",
        when=only_with("correlation", "ula"),
        otherwise=lambda s: s.antennas,
    )
    correlation_coefficient: float = setting(
        0.5,
        Number(-1, 1),
        "The correlation coefficient between adjacent antennas.",
        "Correlation coefficient",
        when=only_with("correlation", "exponential", "angular_exponential"),
    )
    spread_deg: float = setting(
        10.0,
        Number(0, 180),
        "The angular standard deviation (ASD) of the paths around the user's direction, in degrees.",
        "Angular spread",
        "degrees",
        when=_SCATTERING,
    )
    spread_distribution: str = setting(
        "gaussian",
        Choice(("gaussian", "uniform", "laplace", "small_angle")),
        "The distribution of the paths' angles around the user's direction. `small_angle` is the closed-form "
        "approximation of `gaussian` for a small ASD, from Massive MIMO Networks by Björnson et al.",
        "Angular distribution",
        when=_SCATTERING,
    )
    elevation_spread_deg: float | None = setting(
        None,
        Number(0, 90),
        "The angular standard deviation (ASD) in elevation, in degrees. The mean elevation angle follows from "
        "`bs_height` and the user's distance. Default: all paths are horizontal; for a planar array, 0.",
        "Elevation spread",
        "degrees",
        when=When(
            "with `correlation: local_scattering`, but not `small_angle`",
            lambda s: s.correlation == "local_scattering" and s.spread_distribution != "small_angle",
        ),
    )

    @property
    def has_elevation(self) -> bool:
        return self.elevation_spread_deg is not None and Settings.has_effect(self, "elevation_spread_deg")

    def sine_of(self, direction: Direction) -> Array:
        """The phase step from antenna to antenna, over that along the array."""
        return np.sin(direction.azimuth) * (np.cos(direction.elevation) if self.has_elevation else 1)

    def planar_array(self, antennas: int) -> PlanarArray | None:
        if self.array_rows is None:
            return None
        vertical_spacing = self.vertical_spacing or self.antenna_spacing
        return PlanarArray(self.array_rows, antennas // self.array_rows, self.antenna_spacing, vertical_spacing)

    def check_array(self, antennas: int) -> None:
        """Raises ValueError unless the antennas fill the rows, and the correlation is one of a planar array."""
        if self.array_rows is None or not self.has_effect("array_rows"):
            return
        if antennas % self.array_rows:
            raise ValueError(
                f"array_rows is {self.array_rows}, which {antennas} antennas do not fill evenly: "
                "make antennas a multiple of it"
            )
        if not CORRELATIONS[self.correlation].planar:
            others = ", ".join(name for name, model in CORRELATIONS.items() if model.planar)
            raise ValueError(
                f"array_rows makes the array planar, but correlation: {self.correlation} describes a linear one: "
                f"choose one of {others}"
            )
        if self.spread_distribution == "small_angle" and self.has_effect("spread_distribution"):
            raise ValueError("array_rows makes the array planar, but small_angle is for a linear one: use gaussian")

    def plane_waves(self, antennas: int, amplitude: Array, direction: Direction, bs: int) -> Array:
        """[user, N], from these directions [bs, user]. Scattering about them tends to their outer products."""
        here = Direction(direction.azimuth[bs], direction.elevation[bs])
        if array := self.planar_array(antennas):
            return amplitude[bs, :, None] * array.response(*here)
        steps = np.outer(self.sine_of(here), np.arange(antennas))
        return amplitude[bs, :, None] * np.exp(2j * np.pi * self.antenna_spacing * steps)

    @property
    def angular(self) -> bool:
        return CORRELATIONS[self.correlation].angular

    @property
    def uncorrelated(self) -> bool:
        """Whether every link's correlation is the identity."""
        return self.correlation == "iid"

    def correlations(self, antennas: int, direction: Direction | None = None) -> Correlations:
        """For links in these directions [bs, user], which only an angular model needs."""
        if self.uncorrelated:
            return _uncorrelated(antennas)
        if not self.angular:
            return _shared(antennas, *((name, getattr(self, name)) for name in CorrelationSettings.DECLARED))
        if direction is None:
            raise ValueError(
                f"{self.correlation} needs the users' angles, which gains from a file do not give: "
                "give the covariances under data.correlation, or choose a correlation such as ula"
            )
        stations, entries = range(len(direction.azimuth)), direction.azimuth[0].size * antennas**2
        at = Ahead(partial(_at_base_stations, self, antennas, direction), stations, entries)
        return PerLink(antennas, at, real_basis=True)


_uncorrelated = lru_cache(maxsize=64)(Uncorrelated)


@lru_cache(maxsize=64)
def _shared(antennas: int, *values: tuple[str, object]) -> Shared:
    """All drops have the same matrix, whose eigenvalues are worth keeping."""
    settings = CorrelationSettings.picked(dict(values))
    paths = settings.paths if settings.paths and settings.has_effect("paths") else 0
    require_memory(48 * antennas * max(antennas, paths), f"correlation {settings.correlation}", FEWER_ANTENNAS)
    return Shared.of(CORRELATIONS[settings.correlation].matrices(settings, antennas, Direction(*np.zeros((2, 1)))))


def _at_base_stations(
    settings: CorrelationSettings, antennas: int, direction: Direction, stations: Sequence[int]
) -> Array:
    """The matrices [station, user, N, N]."""
    here = Direction(*(angle[list(stations)].ravel() for angle in direction))
    matrices = CORRELATIONS[settings.correlation].matrices(settings, antennas, here)
    return matrices.reshape(len(stations), -1, antennas, antennas)


def _scattering(s: CorrelationSettings, antennas: int, direction: Direction) -> Array:
    spreads = Direction(*np.radians([s.spread_deg, s.elevation_spread_deg or 0]))
    if array := s.planar_array(antennas):
        return array.scattering(
            *direction,
            lambda order: _characteristic(s.spread_distribution, order * spreads.azimuth),
            lambda order: _characteristic(s.spread_distribution, order * spreads.elevation),
        )
    if not s.has_elevation:
        return local_scattering(
            antennas, direction.azimuth, np.radians(s.spread_deg), s.spread_distribution, s.antenna_spacing
        )
    return spatial_scattering(antennas, direction, spreads, s.spread_distribution, s.antenna_spacing)


def _exponential(s: CorrelationSettings, antennas: int) -> Array:
    """That of a planar array is the Kronecker product of those of a column and a row."""
    if array := s.planar_array(antennas):
        return np.kron(*(exponential(count, s.correlation_coefficient) for count in (array.rows, array.columns)))
    return exponential(antennas, s.correlation_coefficient)


def ula(antennas: int, spacing: float = 0.5, paths: int | None = None) -> Array:
    """Θ = AAᴴ of Zarei et al., with A[n,p] = exp(−2πi·spacing·n·sin φ_p)/√P and φ_p = −π/2 + pπ/P."""
    paths = paths or antennas
    angles = np.pi * (np.arange(paths) / paths - 0.5)
    return _toeplitz(np.exp(-2j * np.pi * spacing * np.outer(np.arange(antennas), np.sin(angles))).mean(axis=1))


def exponential(antennas: int, coefficient: float) -> Array:
    """C[a,b] = coefficient^|a−b|."""
    return _toeplitz(coefficient ** np.arange(antennas, dtype=float))


def angular_exponential(antennas: int, coefficient: float, angle_rad: Array) -> Array:
    """C[a,b] = coefficient^|a−b|·exp(i·(a − b)·θ), for each angle θ: shape [..., N, N]."""
    lag = np.arange(antennas, dtype=float)
    return _toeplitz(coefficient**lag * np.exp(1j * lag * angle_rad[..., None]))


def local_scattering(
    antennas: int, angle_rad: Array, spread_rad: float, distribution: str, spacing: float = 0.5
) -> Array:
    """C[a,b] = E exp(i·d·sin(θ + δ)) with d = 2π·spacing·(a − b), for each angle θ: shape [..., N, N].

    δ has the standard deviation `spread_rad` and is `gaussian`, `uniform` or `laplace`. The expectation is
    the series Σ_k J_k(d)·exp(ikθ)·E exp(ikδ), summed to rounding error. `small_angle` is the closed form
    exp(i·d·sin θ − (σ·d·cos θ)²/2), which approximates `gaussian` for small spreads.
    """
    angle = np.asarray(angle_rad)[..., None]
    if distribution == "small_angle":
        d = 2 * np.pi * spacing * np.arange(antennas)
        decay = np.minimum((spread_rad * d * np.cos(angle)) ** 2 / 2, 100)  # subnormal numbers are slow
        return _toeplitz(np.exp(1j * d * np.sin(angle) - decay))
    order, bessel = _bessel_table(antennas, spacing)
    return _toeplitz((np.exp(1j * order * angle) * _characteristic(distribution, order * spread_rad)) @ bessel)


def spatial_scattering(
    antennas: int,
    direction: Direction,
    spread: Direction,
    distribution: str,
    spacing: float = 0.5,
) -> Array:
    """C[a,b] = E exp(i·d·sin(φ + δ)·cos(θ + ε)), for each azimuth φ and elevation θ, with independent δ and ε.

    As sin φ·cos θ = (sin(φ + θ) + sin(φ − θ))/2, that is the series of `local_scattering` twice over:

        Σ_mn J_m(d/2)·J_n(d/2)·E exp(ip(φ + δ))·E exp(iq(θ + ε)),  with p = m + n and q = m − n
    """
    series = _small_series if len(_bessel_table(antennas, spacing)[0]) * antennas <= _SMALL_SERIES else _SpatialSeries
    return _toeplitz(series(antennas, spacing, distribution, *map(float, spread)).first_columns(direction))


class _SpatialSeries:
    """The terms of `spatial_scattering` that do not depend on the direction.

    A term keeps its coefficient when q changes sign, and changes it by (−1)^p when p does. So the series is a real
    one in cos(pφ)·cos(qθ) for even p and q, and an imaginary one in sin(pφ)·cos(qθ) for odd p and q, over p, q ≥ 0.
    """

    def __init__(self, antennas: int, spacing: float, distribution: str, *spreads: float) -> None:
        order, self._bessel = _bessel_table(antennas, spacing / 2)
        harmonics = np.arange(int(_bessel_table(antennas, spacing)[0].max()) // 2 * 2 + 2).reshape(-1, 2).T
        means = [_characteristic(distribution, harmonics * spread) * np.where(harmonics, 2, 1) for spread in spreads]
        matter = [(abs(mean) > 1e-17).any(axis=0) for mean in means]
        self._p, self._q = (harmonics[:, kept] for kept in matter)  # [even or odd, harmonic]
        self._harmonics = int(max(self._p.max(), self._q.max())) + 1
        p, q = self._p[:, :, None], self._q[:, None, :]
        in_table = (p + q) // 2 <= order.max()  # beyond it, J is negligible
        self._m, self._n = (p + q) // 2 * in_table, (p - q) // 2 * in_table
        self._weight = in_table * means[0][:, matter[0], None] * means[1][:, None, matter[1]]
        self.kept: list[Array] = []

    def coefficients(self) -> Iterable[Array]:
        """[even or odd, p, q], for each lag a − b in turn."""
        return self.kept or (self._weight * j[self._m] * j[self._n] for j in self._bessel.T)

    def first_columns(self, direction: Direction) -> Array:
        angles = np.array(np.broadcast_arrays(*direction))
        azimuth, elevation = _phasors(angles.reshape(2, -1), self._harmonics).swapaxes(0, 1)
        of_azimuth = np.array([azimuth.real[self._p[0]], azimuth.imag[self._p[1]]])  # [even or odd, p, direction]
        of_elevation = elevation.real[self._q]
        parts = np.array([np.einsum("eqd,eqd->de", c.mT @ of_azimuth, of_elevation) for c in self.coefficients()])
        return (parts[..., 0] + 1j * parts[..., 1]).T.reshape(*angles.shape[1:], -1)


def _phasors(angles: Array, count: int) -> Array:
    """exp(i·k·angle) for k = 0, …, count − 1, on a new first axis. Products are far cheaper than sines and cosines."""
    phasors, known = np.ones((count, *angles.shape), complex), 1
    step = np.exp(1j * angles)
    while known < count:
        np.multiply(phasors[: min(known, count - known)], step, out=phasors[known : 2 * known])
        known, step = 2 * known, step * step
    return phasors


@lru_cache(maxsize=2)
def _small_series(antennas: int, spacing: float, distribution: str, *spreads: float) -> _SpatialSeries:
    """For a small array the coefficients cost more than their use, so they are kept for all base stations."""
    series = _SpatialSeries(antennas, spacing, distribution, *spreads)
    series.kept = list(series.coefficients())
    return series


def _characteristic(distribution: str, x: Array) -> Array:
    """E exp(i·x·δ) for δ of standard deviation 1."""
    if distribution == "gaussian":
        return np.exp(-(x**2) / 2)
    return np.sinc(np.sqrt(3) * x / np.pi) if distribution == "uniform" else 1 / (1 + x**2 / 2)


@lru_cache(maxsize=2)
def _bessel_table(antennas: int, spacing: float) -> tuple[Array, Array]:
    """The orders k that matter, and J_k(d) [order, antenna]: the Fourier coefficients of exp(i·d·sin t)."""
    d = 2 * np.pi * spacing * np.arange(antennas)
    count = 2 * highest_harmonic(d[-1])
    waves = np.exp(1j * np.outer(np.sin(2 * np.pi * np.arange(count) / count), d))
    return np.fft.fftfreq(count, 1 / count), np.fft.fft(waves, axis=0).real / count


def _toeplitz(column: Array) -> Array:
    """A read-only view of the Hermitian Toeplitz matrices with these first columns."""
    lags = np.concatenate([column[..., :0:-1], column[..., :1].real, column[..., 1:].conj()], axis=-1)
    return sliding_window_view(lags, column.shape[-1], axis=-1)[..., ::-1, :]
