"""The closed forms as a source of link moments, so that all weights and power rules work on them."""

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.beamformers.precoders import Beams
from mcarzf.model.beamformers.weights import Weights, combined
from mcarzf.model.closed_forms.maximum_ratio import maximum_ratio_moments
from mcarzf.model.closed_forms.zero_forcing import zero_forcing_moments
from mcarzf.model.moment_sources import MomentSource
from mcarzf.model.moments import BeamMoments
from mcarzf.model.trained import TrainedNetwork


class ClosedForm(MomentSource):
    """For one scheme. Its vectors depend on the uplink powers only through who transmits, so the latest are kept."""

    def __init__(self, trained: TrainedNetwork) -> None:
        super().__init__(trained, trained.coherent)
        self._error_energy = np.zeros(trained.gain.shape)
        self._kept: tuple[Array | bool, list[BeamMoments]] | None = None

    def estimation_error(self) -> Array:
        return self._trained.nmse(self._error_energy)

    def _whole(self, beams: Beams) -> list[BeamMoments]:
        if self._kept is None or not np.array_equal(self._kept[0], beams.transmitting):
            self._kept = beams.transmitting, self._computed(beams)
        return self._kept[1]

    def _computed(self, beams: Beams) -> list[BeamMoments]:
        trained, settings, parts = self._trained, beams.settings, []
        inverts = settings.inverts_estimates
        for bs in trained.active:
            found = zero_forcing_moments(trained, bs, beams) if inverts else maximum_ratio_moments(trained, bs)
            self._error_energy[bs, trained.served(bs)] = found.error
            parts.append(found.normalised(trained, bs, settings.link_hardware))
        if settings.central:  # central MR is the local vectors side by side
            parts = [combined(parts, Weights(1.0 * trained.network.serving))]
        await_weights = trained.cooperative and not settings.central
        return parts if await_weights else [settings.link_hardware.at_users(part) for part in parts]
