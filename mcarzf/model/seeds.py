"""Seeds of random streams. A small network needs several new streams in every drop, so their cost matters."""

from typing import NamedTuple, cast

import numpy as np

_WORD = 2**32
_POOL_WORDS = 4  # NumPy pads the entropy to this length before it appends a spawn key


class Seeds(NamedTuple):
    """The arguments of a `np.random.SeedSequence`. Naming a stream or its children in this way costs nothing."""

    entropy: int
    spawn_key: tuple[int, ...]

    def sequence(self) -> np.random.SeedSequence:
        """It gives the same numbers and children as `SeedSequence(entropy, spawn_key=spawn_key)`.

        NumPy takes longer to cut the integers into 32-bit words than to hash them, so it is given the words.
        """
        entropy, key = self
        if entropy >= _WORD**_POOL_WORDS or not all(0 <= number < _WORD for number in key):
            return np.random.SeedSequence(entropy, spawn_key=key)
        words = [(entropy >> 32 * place) % _WORD for place in range(_POOL_WORDS)]
        return np.random.SeedSequence(np.array([*words, *key], np.uint32))


Parent = Seeds | np.random.SeedSequence


def child_rng(parent: Parent, *key: int) -> np.random.Generator:
    """NumPy's default generator for a stream's child. Child n is the one that `spawn` would give in place n."""
    child = Seeds(cast(int, parent.entropy), (*parent.spawn_key, *key))
    return np.random.default_rng(child.sequence())
