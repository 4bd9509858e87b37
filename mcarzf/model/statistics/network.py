"""The statistics of all base stations, built when they are needed."""

from functools import partial

import numpy as np

from mcarzf.model.ahead import Ahead
from mcarzf.model.arrays import Array
from mcarzf.model.channels.links import Shared
from mcarzf.model.estimators import EstimatorEntry
from mcarzf.model.network import Dimensions
from mcarzf.model.statistics.per_link import PerLinkStatistics, per_link_statistics, statistics_entries
from mcarzf.model.statistics.shared import SharedStatistics
from mcarzf.model.trained import TrainedNetwork

BsStatistics = SharedStatistics | PerLinkStatistics


class NetworkStatistics:
    """Builds each base station's on demand, and keeps as many as fit in `keep_bytes`.

    With `one_antenna`, they are those of a single antenna of an uncorrelated array, which is all that a formula needs.
    """

    def __init__(self, trained: TrainedNetwork, keep_bytes: int, one_antenna: bool = False) -> None:
        self.trained, self._room, self._one_antenna = trained, keep_bytes, one_antenna
        self._error_energy = np.zeros(trained.gain.shape)
        self._kept: dict[int, BsStatistics] = {}
        self._per_link = Ahead(partial(per_link_statistics, trained), trained.active, statistics_entries(trained))

    def __getitem__(self, bs: int) -> BsStatistics:
        stats = self._kept.get(bs) or self._build(bs)
        if bs not in self._kept and stats.nbytes <= self._room:
            self._room -= stats.nbytes
            self._kept[bs] = stats
        return stats

    def estimation_error(self) -> Array:
        """Each user's NMSE. The statistics of all active base stations must have been built."""
        return self.trained.nmse(self._error_energy)

    def _build(self, bs: int) -> BsStatistics:
        trained, correlations = self.trained, self.trained.network.correlations
        stats: BsStatistics
        shared = self._one_antenna or has_shared_statistics(trained.size, trained.estimator)
        if shared and isinstance(correlations, Shared):
            stats = SharedStatistics(trained, bs, correlations, self._one_antenna)
        else:
            stats = self._per_link(bs)
        if trained.estimator.pilots:  # perfect CSI has no error
            self._error_energy[bs, stats.served] = stats.served_error_energy()
        return stats


def has_shared_statistics(size: Dimensions, estimator: EstimatorEntry) -> bool:
    """Whether that form applies and pays. Its cost follows the pilots, of which perfect CSI has one per user."""
    few_pilots = estimator.pilots or size.users <= 3 * size.antennas
    return size.shared and not size.cooperative and estimator.optimal and few_pilots
