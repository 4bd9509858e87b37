"""What a base station makes of white noise: its estimates, formed once for all the precoders that ask for them.

A stack holds vectors as its rows, conjugated: estimates as ĝᴴ, and beams as vᴴ. So vᴴĝ is `times_adjoint`.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np
from scipy.linalg import get_lapack_funcs

from mcarzf.model.arrays import Array, ratio
from mcarzf.model.channels.bases import Mirror
from mcarzf.model.channels.estimation import DenseSite, SharedSite, Site
from mcarzf.model.kernels import stacks
from mcarzf.model.kernels.stacks import DOUBLE, SINGLE
from mcarzf.model.limits import BLOCK_BYTES, LANES
from mcarzf.model.sampling.white import White

_NEGLIGIBLE = np.float32(2.0**-40)  # beside 1


class Receiver:
    """One site during a pass over the draws. It is `receiving` one block at a time, of at most `step` draws."""

    site: Site
    white: White

    def __init__(self, rows: int, errors: np.random.Generator) -> None:
        self.step = LANES * max(1, BLOCK_BYTES // (8 * LANES * rows * self.site.dimension))
        self._errors = errors
        self._formed: dict[Hashable, Array] = {}

    @contextmanager
    def receiving(self, white: White) -> Iterator[None]:
        self.white = white
        yield
        self._formed = {}
        del self.white

    def own_channels(self) -> Array:
        """The true channels of the own users: their estimates, and errors that are drawn for them."""
        shape = (self.white.draws, len(self.site.own), self.site.dimension)
        return self._once("channels", lambda: self._with_errors(White(self._errors, *shape).stack(DOUBLE)))

    def antenna_estimates(self, everyone: bool) -> Array:
        """ĝ [draw, user, antenna] of the own users or of all, as a new array."""
        raise NotImplementedError

    def _with_errors(self, white_errors: Array) -> Array:
        raise NotImplementedError

    def _once(self, name: Hashable, form: Callable[[], Array]) -> Array:
        if name not in self._formed:
            self._formed[name] = form()
        return self._formed[name]


class SharedReceiver(Receiver):
    def __init__(self, site: SharedSite, errors: np.random.Generator) -> None:
        self.site: SharedSite = site
        super().__init__(2 * site.pilots.count, errors)

    def pilot_rows(self) -> Array:
        """The x_t of all pilots."""
        pilots, white = np.arange(self.site.pilots.count), self.white.stack(DOUBLE)
        return self._once("rows", lambda: stacks.scaled_rows(white, pilots, np.sqrt(self.site.phi)))

    def antenna_estimates(self, everyone: bool) -> Array:
        users = slice(None) if everyone else self.site.own
        vectors = stacks.to_vectors(self.pilot_rows(), self.white.draws, np.ones(self.site.pilots.count))
        estimates = self.site.basis.to_antennas(vectors).take(self.site.pilots.of[users], axis=1)
        estimates.view(float)[:] *= self.site.gain[users, None]
        return estimates

    def _with_errors(self, white_errors: Array) -> Array:
        site = self.site
        channels = stacks.scaled_rows(self.pilot_rows(), site.pilots.of[site.own], site.gain[site.own, None])
        channels += stacks.scaled_rows(white_errors, np.arange(len(site.own)), np.sqrt(site.errors(site.own)))
        return channels


class DenseReceiver(Receiver):
    """Each estimate is divided by the root of its `energy` E‖ĝ‖², so that single precision has the range for it."""

    def __init__(self, site: DenseSite, errors: np.random.Generator) -> None:
        self.site: DenseSite = site
        super().__init__(len(site.gain), errors)
        flat = site.factor.reshape(len(site.gain), -1)
        self.energy = np.vecdot(flat, flat).real
        self._factors: dict[tuple[bool, np.dtype], Array] = {}

    def estimates(self, everyone: bool, real: np.dtype) -> Array:
        """Of the own users, or of all."""
        users = self._users(everyone)

        def form() -> Array:
            white = self.white.stack(real)[:, self.site.pilots.of[users]]
            return stacks.times_fixed(white, self._factor(everyone, real))

        return self._once((everyone, real), form)

    def antenna_estimates(self, everyone: bool) -> Array:
        mirrored = isinstance(self.site.basis, Mirror)  # that change of basis is made on the way, to save a pass
        size = np.sqrt(self.energy[self._users(everyone)] / (1 + mirrored))
        return stacks.to_vectors(self.estimates(everyone, DOUBLE), self.white.draws, size, mirrored)

    def _users(self, everyone: bool) -> Array | slice:
        return slice(None) if everyone else self.site.own

    def _factor(self, everyone: bool, real: np.dtype) -> Array:
        if (everyone, real) not in self._factors:
            users = self._users(everyone)
            factor = self.site.factor[users] * ratio(1, np.sqrt(self.energy[users]))[:, None, None]
            if real == SINGLE:  # subnormal numbers are slow, and this rounds them away
                factor = factor.astype(np.float32 if np.isrealobj(factor) else np.complex64)
                factor.view(real)[:] += _NEGLIGIBLE
                factor.view(real)[:] -= _NEGLIGIBLE
            self._factors[everyone, real] = factor
        return self._factors[everyone, real]

    def _with_errors(self, white_errors: Array) -> Array:
        size = np.sqrt(self.energy[self.site.own, None])
        channels = stacks.scaled_rows(self.estimates(False, DOUBLE), np.arange(len(size)), size)
        channels += stacks.times_fixed(white_errors, self._error_roots)
        return channels

    @cached_property
    def _error_roots(self) -> Array:
        """F [own, N, N] with FᴴF = Δ, by Cholesky's method with pivoting, since Δ may be singular."""
        errors = self.site.error[self.site.own]
        roots, (factorise,) = np.zeros_like(errors), get_lapack_funcs(["pstrf"], [errors])
        for root, error in zip(roots, errors, strict=True):
            triangle, pivots, rank, _ = factorise(error)
            root[:rank, pivots - 1] = np.triu(triangle)[:rank]
        return roots
