"""What a sampler hands to the Monte Carlo loop."""

from dataclasses import dataclass
from typing import Protocol

from mcarzf.model.arrays import Array


@dataclass(frozen=True)
class Block:
    """One base station's beams v over a block of draws.

    `signal` [draw, user] is vᴴĝ up to a factor fixed by the sampler. `norm` [user] is the sum of ‖v‖², and
    `leakage` [user, ...] the sum of the other second moments, in whatever linear form the sampler likes.
    `controls` [draw, user, control] have mean zero and covary with the signal.
    """

    signal: Array
    norm: Array
    leakage: Array
    controls: Array | None = None


class Sampler(Protocol):
    """Turns white noise [draw, pilot, dimension], with unit real and imaginary variance, into beams."""

    bs: int
    dimension: int
    draw_bytes: int

    def block(self, white: Array) -> Block: ...

    def link_moments(self, mean_square: Array, variance: Array, leakage: Array) -> tuple[Array, Array]:
        """Gain [..., user] and coupling [..., user, link] from |E signal|², its variance and the mean leakage."""
        ...

    def own_channel_gains(self, white: Array, white_error: Array) -> Array:
        """|vᵢᴴgₖ|² [draw, i, k] for the true channels of the own cell."""
        ...


def zero_forcing_refusal(bs: int) -> ValueError:
    return ValueError(
        f"zf needs linearly independent channel estimates, but those at base station {bs} are dependent "
        "to working precision: use rzf"
    )
