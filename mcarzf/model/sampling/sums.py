"""What passes between the Monte Carlo loop and a sampler."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from mcarzf.model.arrays import Array


@dataclass(frozen=True)
class White:
    """Standard normals [draw, pilot, real or imaginary part, dimension].

    The samplers keep real and imaginary parts apart, because BLAS multiplies small real matrices much
    faster than small complex ones.
    """

    parts: Array

    @cached_property
    def turned(self) -> Array:
        """The same noise times 1 + i."""
        turned = np.empty_like(self.parts)
        np.subtract(self.parts[:, :, 0], self.parts[:, :, 1], out=turned[:, :, 0])
        np.add(self.parts[:, :, 0], self.parts[:, :, 1], out=turned[:, :, 1])
        return turned

    @cached_property
    def radius(self) -> Array:
        """The length of each pilot's vector: [draw, pilot]."""
        rows = self.parts.reshape(*self.parts.shape[:2], -1)
        return np.sqrt(np.vecdot(rows, rows))


@dataclass(frozen=True)
class Block:
    """One base station's beams v over a block of draws.

    `signal` [draw, user] is vᴴĝ up to a factor known to the sampler. `norm` [user] is the sum of ‖v‖², and
    `leakage` [user, ...] the sum of the other second moments, in whatever linear form suits the sampler.
    """

    signal: Array
    norm: Array
    leakage: Array


class Sampler(Protocol):
    """Turns white noise into one base station's beams, at most `block_size` draws at a time."""

    bs: int
    dimension: int
    block_size: int

    def block(self, white: White) -> Block: ...

    def link_moments(self, mean_square: Array, variance: Array, leakage: Array) -> tuple[Array, Array]:
        """Gain [..., user] and coupling [..., user, link] from |E signal|², its variance and the mean leakage."""
        ...

    def own_channel_gains(self, white: White, white_error: Array) -> Array:
        """|vᵢᴴgₖ|² [draw, i, k] for the true channels of the own cell, given complex noise [draw, user, N]."""
        ...
