"""The genie-aided rate E log₂(1 + SINR) of a receiver that knows the true channels. It is not achievable.

The beams and powers are those of the estimates. It is Corollaries 5.9, 5.10 and 6.6 of the cell-free book. Only the
reference engine has true channels for all users. The distortion of impaired hardware counts as noise.
"""

import numpy as np

from mcarzf.model.accumulators import BeamBlock
from mcarzf.model.arrays import Array
from mcarzf.model.batches import batch_sums
from mcarzf.model.bounds.base import Bound
from mcarzf.model.bounds.ergodic import ErgodicBound, ergodic_sinr
from mcarzf.model.bounds.hardening import Downlink
from mcarzf.model.chain import ReferenceEngine
from mcarzf.model.engine import Block
from mcarzf.model.limits import LANES
from mcarzf.model.moments import spectral_efficiency

_BLOCKS_IN_A_SPAN = 16  # the base stations' statistics may have to be built again for each span


class UplinkGenieRate(ErgodicBound):
    """SINR_k = p_k|v_kᴴh_k|² / (Σ_{i≠k} p_i|v_kᴴh_i|² + ‖v_k‖²)."""

    def _sinr(self, block: Block) -> Array:
        assert isinstance(block, BeamBlock)
        return ergodic_sinr(block.true_uplink_terms(self._power))


class DownlinkGenieRate(Bound):
    """SINR_k = p_k|h_kᴴv_k|² / (Σ_{i≠k} p_i|h_kᴴv_i|² + 1), for normalised beams v.

    Their mean norms are known only after the first pass, so this takes a second. The base stations may come one by
    one, and their interference adds up within each draw. So that pass takes a limited span of draws at a time.
    """

    def rate(self) -> Array:
        engine, draws, downlink = self._transmission.engine, self._transmission.draws, self._transmission.mean_powers
        assert isinstance(engine, ReferenceEngine) and isinstance(downlink, Downlink)
        beams, users = engine.with_absolute_weights(self._transmission.beams, draws), len(downlink.power)
        sums = np.zeros((users, LANES))
        for span in draws.split(_BLOCKS_IN_A_SPAN * engine.block_draws(beams)):
            signal, interference = np.zeros((2, span.size, users))
            for _, block in engine.blocks([beams], span):
                rows = slice(block.draws.first - span.first, block.draws.end - span.first)
                (wanted, others), power = block.true_powers(), downlink.beam_power[block.users]
                signal[rows, block.users] = power * wanted
                interference[rows] += power @ others
            sums += batch_sums(spectral_efficiency(signal / (interference + 1)))
        return self._batches.means(sums)
