"""What a base station makes of white noise: its estimates, formed once for all the precoders that ask for them.

A stack holds vectors as its rows, conjugated: estimates as ĝᴴ, and beams as vᴴ. So vᴴĝ is `times_adjoint`.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property

import numpy as np

from mcarzf.model.arrays import Array, abs2, ratio, square_roots
from mcarzf.model.channels.bases import Mirror
from mcarzf.model.channels.estimation import DenseSite, Estimate, SharedSite, Site
from mcarzf.model.kernels import stacks
from mcarzf.model.kernels.stacks import DOUBLE, SINGLE
from mcarzf.model.limits import BLOCK_BYTES, LANES
from mcarzf.model.sampling.white import Draws, White, blocks

_NEGLIGIBLE = np.float32(2.0**-40)  # beside 1


class Receiver:
    """One site during a pass over the draws. It is `receiving` one block at a time, of at most `step` draws."""

    site: Site
    white: White

    def __init__(self, rows: int, errors: Callable[[], np.random.Generator]) -> None:
        self.step = LANES * max(1, BLOCK_BYTES // (8 * LANES * rows * self.site.dimension))
        self._errors = cache(errors)
        self._formed: dict[Hashable, Array] = {}

    def blocks(self, stream: Draws, seed: int, draws: int) -> Iterable[White]:
        """A moment is an expectation at one base station, so all may have the same white noise.

        Those that cooperate have their own, or the sampling errors of a beam's parts would add up coherently.
        """
        site = self.site
        return blocks(
            stream, seed, draws, self.step, site.pilots.count, site.dimension, site.bs if site.cooperative else None
        )

    @contextmanager
    def receiving(self, white: White) -> Iterator[None]:
        self.white = white
        yield
        self._formed = {}
        del self.white

    def own_channels(self) -> Array:
        """The true channels of the own users: their estimates, and errors that are drawn for them."""
        shape = (self.white.draws, len(self.site.own), self.site.dimension)
        return self._once("channels", lambda: self._with_errors(White(self._errors(), *shape).stack(DOUBLE)))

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
    def __init__(self, site: SharedSite, errors: Callable[[], np.random.Generator]) -> None:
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
    """Its `known` and `believed` estimates are those of the site."""

    def __init__(self, site: DenseSite, errors: Callable[[], np.random.Generator]) -> None:
        self.site: DenseSite = site
        super().__init__(len(site.gain), errors)
        self.known = Estimates(site, site.known)
        self.believed = self.known if site.believed is site.known else Estimates(site, site.believed)

    def rows(self, estimates: "Estimates", everyone: bool, real: np.dtype) -> Array:
        """In the present block, of the own users or of all."""
        return self._once((estimates, everyone, real), lambda: estimates.rows(self.white.stack(real), everyone))

    def whole_rows(self, estimates: "Estimates", everyone: bool = True) -> Array:
        """The same at their true size, in double precision, as a new stack."""
        size = np.sqrt(estimates.energy[slice(None) if everyone else self.site.own, None])
        return stacks.scaled_rows(self.rows(estimates, everyone, DOUBLE), np.arange(len(size)), size)

    def antenna_estimates(self, everyone: bool) -> Array:
        mirrored = isinstance(self.site.basis, Mirror)  # that change of basis is made on the way, to save a pass
        size = np.sqrt(self.believed.energy[slice(None) if everyone else self.site.own] / (1 + mirrored))
        return stacks.to_vectors(self.rows(self.believed, everyone, DOUBLE), self.white.draws, size, mirrored)

    def _with_errors(self, white_errors: Array) -> Array:
        channels = self.whole_rows(self.known, everyone=False)
        channels += stacks.times_fixed(white_errors, self._error_roots)
        return channels

    @cached_property
    def _error_roots(self) -> Array:
        return square_roots(self.site.error[self.site.own])


class Estimates:
    """Each is divided by the root of its `energy` E‖ĝ‖², so that single precision has the range for it."""

    def __init__(self, site: DenseSite, estimate: Estimate) -> None:
        self._site, self._estimate = site, estimate
        flat = estimate.factor.reshape(len(site.gain), -1)
        self.energy = np.vecdot(flat, flat).real + (0 if estimate.mean is None else abs2(estimate.mean).sum(axis=1))
        self._scaled: dict[tuple[bool, np.dtype], tuple[Array, Array | None]] = {}

    def rows(self, white: Array, everyone: bool) -> Array:
        users, key = slice(None) if everyone else self._site.own, (everyone, white.dtype)
        if key not in self._scaled:
            self._scaled[key] = self._scale(users, white.dtype)
        factor, mean = self._scaled[key]
        rows = stacks.times_fixed(white[:, self._site.pilots.of[users]], factor)
        if mean is not None:
            rows += mean
        return rows

    def _scale(self, users: Array | slice, real: np.dtype) -> tuple[Array, Array | None]:
        scale, mean = ratio(1, np.sqrt(self.energy[users, None])), self._estimate.mean
        factor = self._estimate.factor[users] * scale[..., None]
        if real == SINGLE:  # subnormal numbers are slow, and this rounds them away
            factor = factor.astype(np.float32 if np.isrealobj(factor) else np.complex64)
            factor.view(real)[:] += _NEGLIGIBLE
            factor.view(real)[:] -= _NEGLIGIBLE
        return factor, None if mean is None else stacks.constant(scale * mean[users].conj(), real)
