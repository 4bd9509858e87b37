"""The rate of downlink users who estimate their precoded channels from the τ_d data symbols.

It is Theorem 4.9 of *Massive MIMO Networks*:

E log₂(1 + p|hᴴv|² / (intra-cell interference + mean inter-cell interference + 1))
    − (1/τ_d)·Σ_cell log₂(1 + τ_d·p·Var[hᴴv])
"""

import math

import numpy as np

from mcarzf.model.arrays import Array, abs2
from mcarzf.model.batches import WHOLE, Batches, Spread, batch_sums
from mcarzf.model.bounds.base import Bound, Transmission
from mcarzf.model.bounds.hardening import Downlink
from mcarzf.model.engine import Observer, Request
from mcarzf.model.limits import KEPT_BYTES, LANES
from mcarzf.model.moments import spectral_efficiency


class EstimationBound(Bound):
    """It needs the mean powers, which are known only after a whole pass over the draws.

    So the products hᴴv of that pass are kept. If they are too many, a second pass forms them again.
    """

    def __init__(self, transmission: Transmission) -> None:
        super().__init__(transmission)
        served = transmission.engine.trained.network.serving.sum(axis=1)
        stored_draws = LANES * math.ceil(transmission.draws.size / LANES)
        self._keeps = 16 * stored_draws * int(served @ served) <= KEPT_BYTES
        self._kept: dict[tuple[int, ...], list[Array]] = {}

    def observer(self, users: Array) -> Observer | None:
        if not self._keeps:
            return None
        blocks = self._kept[tuple(users)] = []
        return lambda block: blocks.append(block.served_products())

    def rate(self) -> Array:
        """The rates [replicate, user], with negative values replaced by 0."""
        transmission, cells = self._transmission, _Cells(self._transmission)
        if not self._keeps:
            transmission.engine.run([cells], transmission.draws)
        for users, blocks in self._kept.items():
            cell = cells.start(np.array(users))
            for products in blocks:
                cell.add(products)
        assert transmission.data_symbols is not None
        rate = np.zeros_like(transmission.mean_powers.signal)
        for cell in cells.by_users.values():
            rate[:, cell.users] = cell.rate(self._batches, transmission.data_symbols)
        return rate


class _Cell:
    """The sums for the users of one base station."""

    def __init__(self, downlink: Downlink, users: Array) -> None:
        self.users, self._other_cells = users, downlink.other_cells[:, users]
        self._amplitude = np.sqrt(downlink.beam_power[users, None])
        self._products, self._sums = Spread(), np.zeros((2, len(users), LANES))

    def add(self, products: Array) -> None:
        products = products * self._amplitude
        self._products.add(products)
        received = abs2(products)
        wanted = np.einsum("dkk->dk", received).copy()
        np.einsum("dkk->dk", received)[:] = 0
        unwanted = received.sum(axis=1) + self._other_cells[WHOLE] + 1
        slope = -wanted / (unwanted * (unwanted + wanted) * np.log(2))  # against the other cells' interference
        self._sums += batch_sums(spectral_efficiency(wanted / unwanted)), batch_sums(slope)

    def rate(self, batches: Batches, data_symbols: int) -> Array:
        """The sums used the other cells' interference of all draws. That of each replicate enters to first order."""
        with_csi, slope = batches.means(self._sums).swapaxes(0, 1)
        shift = slope[WHOLE] * (self._other_cells - self._other_cells[WHOLE])
        variance = self._products.mean_and_variance(batches)[1]
        penalty = spectral_efficiency(data_symbols * variance).sum(axis=1) / data_symbols
        return np.maximum(with_csi + shift - penalty, 0)


class _Cells(Request):
    """All cells' sums. As a request, it fills them in a pass of its own."""

    def __init__(self, transmission: Transmission) -> None:
        assert isinstance(transmission.mean_powers, Downlink)
        self.beams, self.snr, self._downlink = transmission.beams, transmission.snr, transmission.mean_powers
        self.by_users: dict[tuple[int, ...], _Cell] = {}

    def start(self, users: Array) -> _Cell:
        cell = self.by_users[tuple(users)] = _Cell(self._downlink, users)
        return cell

    def observer(self, users: Array) -> Observer:
        cell = self.start(users)
        return lambda block: cell.add(block.served_products())
