"""The random streams of a drop. Each depends on the seed, the drop's index and its purpose, and on nothing else."""

from enum import IntEnum

import numpy as np

from mcarzf.model.seeds import Seeds


class Stream(IntEnum):
    """A new purpose takes a new number: changing one would move the users of every published drop."""

    POSITIONS = 0
    SHADOWING = 1
    FADING = 2
    CELLS = 3
    PILOTS = 4
    ASSOCIATION = 5
    LINE_OF_SIGHT = 6
    BS_POSITIONS = 7
    BS_SHADOWING = 8
    RICIAN_FACTOR = 9
    PATH_LOSS = 10
    ARRAY_VARIATION = 11

    def seeds(self, seed: int, drop: int) -> Seeds:
        return Seeds(seed, (int(self), drop))

    def rng(self, seed: int, drop: int) -> np.random.Generator:
        return np.random.default_rng(self.seeds(seed, drop).sequence())
