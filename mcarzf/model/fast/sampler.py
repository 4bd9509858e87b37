"""A sampler: one base station's beams, draw after draw, and the sums that give their link moments."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, Protocol

import numpy as np

from mcarzf.model.arrays import Array, abs2, ratio
from mcarzf.model.batches import WHOLE, Batches, Spread
from mcarzf.model.beamformers.precoders import Beams
from mcarzf.model.draws import Draws
from mcarzf.model.engine import Observer, UplinkTerms
from mcarzf.model.fast.kernels import stacks
from mcarzf.model.fast.normals import DrawBlock
from mcarzf.model.fast.precision import Rounding
from mcarzf.model.limits import LANES
from mcarzf.model.moments import BeamMoments


class BeamStacks(NamedTuple):
    """A block's beams v, of any length, in the sampler's own scaling.

    `beams` is a stack, and so are their `products` with the estimates, in which the wanted one is 0. `norm` ‖v‖²
    and that `signal` vᴴĥ are [group, beam, lane].
    """

    beams: Array
    products: Array
    norm: Array
    signal: Array


class Served(Protocol):
    """A base station's statistics, or a cluster."""

    @property
    def served(self) -> Array: ...

    @property
    def stations(self) -> Array: ...


class Source(Protocol):
    """What a sampler has its estimates from. `normals` are those of the present block."""

    @property
    def normals(self) -> DrawBlock: ...

    def blocks(self, draws: Draws) -> Iterable[Any]: ...

    def on_block(self, block: Any, /) -> AbstractContextManager[None]: ...


# Gives the `UplinkTerms` of a block, each as [group, served user, lane].
Combining = Callable[[BeamStacks], UplinkTerms]


class Sampler:
    """Works in the precision `real`.

    Served users may share a beam: `beam_of` is each one's. `has_beam` is 0 for those that get none, and otherwise 1.
    """

    real: np.dtype
    rounding: Rounding

    def __init__(
        self, source: Source, stats: Served, beams: Beams, beam_of: Array, has_beam: Array, columns: int
    ) -> None:
        self.source, self.stats, self.beam_of, self.has_beam = source, stats, beam_of, has_beam
        self._unit_norm, self._in_use = beams.settings.unit_norm, np.bincount(beam_of, has_beam) > 0
        self._signal, self._norm = Spread(), np.zeros((len(self._in_use), LANES))
        self._products = np.zeros((len(self._in_use), columns, LANES))
        self._combinings: dict[bytes, Combining] = {}
        self.nbytes = self._products.nbytes

    def sample(self, observers: Iterable[Observer]) -> None:
        """Form the beams for the source's present block, and add them to the sums."""
        normals, block = self.source.normals, self._form()
        weight = normals.present * self._in_use[:, None] * (ratio(1, block.norm) if self._unit_norm else 1)
        self._signal.add(normals.per_draw(block.signal * np.sqrt(weight)))
        self._norm += (block.norm * weight).sum(axis=0)
        stacks.add_energy(self._products, block.products, weight)
        self._add_beams(block, weight)
        for observer in observers:
            observer(_ObservedBlock(self, block, weight))

    def uplink_terms(self, block: BeamStacks, power: Array) -> UplinkTerms:
        if (key := power.tobytes()) not in self._combinings:
            self._combinings[key] = self._combining(power)
        terms = self._combinings[key](block)
        return UplinkTerms(*map(self.source.normals.per_draw, (terms.signal * self.has_beam[:, None], *terms[1:])))

    def served_products(self, block: BeamStacks, weight: Array) -> Array:
        products = stacks.entries(self._on_served_channels(block.beams), self.beam_of, slice(None))
        scale = np.sqrt(weight)[:, self.beam_of] * self.has_beam[:, None]
        return self.source.normals.per_draw(products * scale[:, :, None])

    def moments(self, batches: Batches) -> BeamMoments:
        (mean, variance), norm = self._signal.mean_and_variance(batches), batches.means(self._norm)
        scale = ratio(1, norm)
        gain, coupling = self._link_moments(batches, abs2(mean), variance)
        scale = scale[:, self.beam_of] * self.has_beam
        coupling *= scale[..., None]
        gain, share, stats = gain * scale, self._share(batches, scale), self.stats
        coherent = self._coherent(gain[WHOLE], scale[WHOLE], batches.draws)
        return BeamMoments(stats.served, gain, coupling, norm[:, self.beam_of], stats.stations, share, None, coherent)

    def _coherent(self, gain: Array, scale: Array, draws: int) -> Array | None:
        """That of `BeamMoments`, given the gains and the factors that normalise the beams' squares."""
        raise NotImplementedError

    def _combining(self, power: Array) -> Combining:
        """The beams as combiners, for users who transmit at `power` [user]."""
        raise NotImplementedError

    def _form(self) -> BeamStacks:
        raise NotImplementedError

    def _take_signal(self, products: Array, wanted: Array) -> Array:
        """Each beam's entry [group, served user, lane] in its column `wanted`. It is set to 0 in `products`."""
        signal = stacks.entries(products, self.beam_of, wanted)
        products[:, self.beam_of, wanted] = 0
        return signal

    def _add_beams(self, block: BeamStacks, weight: Array) -> None:
        """Sum what the estimation errors' share of the coupling needs, and its coherent part."""
        raise NotImplementedError

    def _share(self, batches: Batches, scale: Array) -> Array:
        """Each base station's share of each beam, as [replicate, station, served user].

        `scale` normalises the squared beams.
        """
        return np.ones((len(scale), 1, scale.shape[1]))

    def _on_served_channels(self, beams: Array) -> Array:
        raise NotImplementedError

    def _link_moments(self, batches: Batches, square: Array, variance: Array) -> tuple[Array, Array]:
        """Gain [replicate, beam] and coupling [replicate, beam, user], from the signal's |mean|² and variance."""
        raise NotImplementedError


class CoherentSums:
    """Σ vᴴĥ over the draws, for the `pairs` [beam, user] whose mean is not zero."""

    def __init__(self, pairs: Array) -> None:
        self._shape, self._pairs, self._sums = pairs.shape, np.nonzero(pairs), np.zeros(pairs.sum(), complex)

    def add(self, products: Array, weight: Array) -> None:
        beams, users = self._pairs
        self._sums += (stacks.entries(products, beams, users) * np.sqrt(weight)[:, beams]).sum(axis=(0, 2))

    def squared_means(self, draws: int) -> Array:
        """The squared magnitudes of the means, as [beam, user]."""
        squares = np.zeros(self._shape)
        squares[self._pairs] = abs2(self._sums / draws)
        return squares


class _ObservedBlock(NamedTuple):
    """An engine's `Block`. `weight` [group, beam, lane] normalises the squares, and is 0 where no draw counts."""

    sampler: Sampler
    block: BeamStacks
    weight: Array

    def uplink_terms(self, power: Array) -> UplinkTerms:
        return self.sampler.uplink_terms(self.block, power)

    def served_products(self) -> Array:
        return self.sampler.served_products(self.block, self.weight)


def terms_by_user(block: BeamStacks, served: Array, load: Array, on_errors: Array) -> UplinkTerms:
    """For a beam to each of the users `served`, and a product with each user.

    `load` [user] turns a squared product into a received power, and `on_errors` [group, beam, lane] is vᴴ(Σ p_iΔ_i)v.
    """
    interference = stacks.row_products(block.products, block.products, load)
    errors = np.maximum(on_errors, 0)
    return UplinkTerms(load[served, None] * abs2(block.signal), interference, errors, block.norm)
