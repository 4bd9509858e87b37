"""What passes between the Monte Carlo loop and a sampler."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.channels.estimation import Site
from mcarzf.model.sampling.kernels import to_complex


@dataclass(frozen=True)
class White:
    """The whitened received pilots of a block of draws: standard normals [draw, pilot, part, N], planar."""

    parts: Array

    @cached_property
    def values(self) -> Array:
        """As complex numbers [draw, pilot, N]."""
        return to_complex(self.parts)

    @cached_property
    def radius(self) -> Array:
        """The length of each pilot's vector: [draw, pilot]."""
        return np.sqrt(np.vecdot(self.values, self.values).real)


@dataclass(frozen=True)
class Block:
    """One base station's beams v over a block of draws.

    `signal` [draw, beam] is vᴴĝ up to a factor known to the sampler. `norm` [beam] is the sum of ‖v‖², and
    `leakage` [beam, ...] the sum of the other second moments, in whatever linear form suits the sampler.
    """

    signal: Array
    norm: Array
    leakage: Array


class Sampler(Protocol):
    """Turns white noise into one base station's beams, at most `block_size` draws at a time.

    Own users may share a beam: `beam_of` [own] is each one's.
    """

    block_size: int
    beam_of: Array

    @property
    def site(self) -> Site: ...

    def block(self, white: White) -> Block: ...

    def link_moments(self, mean_square: Array, variance: Array, leakage: Array) -> tuple[Array, Array]:
        """Gain [..., own] and coupling [..., own, user] from |E signal|², its variance and the mean leakage."""
        ...

    def own_products(self, white: White, white_error: Array) -> Array:
        """vᵢᴴgₖ [draw, i, k] for the true channels of the own users, given complex noise [draw, own, N]."""
        ...
