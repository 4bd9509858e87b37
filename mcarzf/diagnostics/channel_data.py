"""Warnings and notes on a study's `data.channels`, from the summaries of its drops."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from mcarzf.diagnostics import gains
from mcarzf.diagnostics.data import GainSurvey, Survey
from mcarzf.diagnostics.networks import ServingLinks
from mcarzf.model.arrays import Array
from mcarzf.model.network import Network
from mcarzf.model.scenario.scenario import Scenario
from mcarzf.model.scheme import Scheme
from mcarzf.study.data import Data
from mcarzf.study.data_axes import axes_text
from mcarzf.study.data_channels import ChannelData
from mcarzf.study.data_series import Series
from mcarzf.study.summaries import Summary, spread_db
from mcarzf.wording import count

# Schemes are tried on the drops within so many bytes. A later drop that they cannot work on is a failed task.
_TRIED_BYTES = 10**8
_FADING_DB = 6  # the power of Rayleigh fading at one antenna has a standard deviation of 5.6 dB
_MORE_THAN_FADING_DB = 8  # that of double Rayleigh fading is 7.9 dB
_SAME_DB = 0.01  # the mean powers of real links never agree so closely
_ALIKE_DB = 1
_LEAST_LINKS = 4
_SLOW_BYTES = 10**9
_MANY_DROPS = 8  # in one chunk of a file

_UNIT_ENERGY = (
    "was each link scaled to unit energy, as by Sionna's `normalize` or `normalize_channel`? "
    "That removes the path loss: save the channels without it"
)


def survey_of(data: Data) -> Survey:
    return ChannelSurvey(data) if isinstance(data, ChannelData) else GainSurvey(data)


class ChannelSurvey(Survey):
    """What is wrong with all of a user's data must show in most of its drops."""

    def __init__(self, data: ChannelData) -> None:
        super().__init__(data)
        self._channels, self._array = data, data.arrays["channels"]
        self._summaries: list[Summary] = []
        self._serving_links = ServingLinks()
        self._first_unreached: int | None = None  # a user without any path is what schemes most often cannot work with

    def network(self, scenario: Scenario, drop: int) -> Network | None:
        data = self._channels
        if drop == len(self._summaries):
            sketch, summary = data.sketch(scenario, drop), data.summaries[drop]
            self._summaries.append(summary)
            self._serving_links += ServingLinks.of(sketch.gain, sketch.serving)
            self._count(drop, sketch.gain, sketch.serving, sketch.pilot, np.array(summary.draw_spread_db))
            if self._first_unreached is None and not sketch.gain.any(axis=0).all():
                self._first_unreached = drop
        is_tried = drop * data.drop_bytes < _TRIED_BYTES or drop == self._first_unreached
        return data.network(scenario, drop) if is_tried else None

    def close(self) -> None:
        self._channels.keep_summaries()

    def questions(self, scheme: Scheme, network: Network) -> str:
        if not self._is_too_strong(scheme, network):
            return self.damage()
        return f"{self.damage()}; {self._unit_energy() or self._scale(scheme.transmits_in_dbm)}"

    def _key(self, argument: str) -> str:
        return argument if argument in self._data.arrays else "channels"

    def _doubts(self, schemes: Iterable[Scheme]) -> Iterator[tuple[str, str]]:
        found = [
            self._real(),
            self._unit_energy() or self._too_strong(schemes),
            self._wrong_axes() or self._serving_links.suspicion(),
            self._zero_samples(),
            self._constant(),
            self._alike_drops(),
            self._slow_layout(),
        ]
        return (("channels", text) for text in found if text)

    def _notes(self) -> Iterator[tuple[str, str]]:
        missing = np.array([summary.missing for summary in self._summaries])
        if missing.any():
            yield "channels", f"{missing.sum()} of {missing.size} links have no value in the file, and count as blocked"
        yield from super()._notes()

    @property
    def _gains(self) -> Array:
        """[drop, bs, user]."""
        return np.array([summary.gain.reshape(len(summary.gain), -1) for summary in self._summaries])

    def _in_most(self, flags: Iterable[object]) -> bool:
        return 2 * sum(map(bool, flags)) > len(self._summaries)

    def _real(self) -> str | None:
        if not self._gains.any():
            return "all samples are 0, and so are all rates: were they rounded to 0, or did the tracer find no path?"
        drops = sum(bool(summary.is_real and summary.gain.any()) for summary in self._summaries)
        if not drops:
            return None
        return (
            f"the samples of {count(drops, 'drop')} are real: are they magnitudes, or only the real parts? Save "
            "complex numbers, or if one axis holds the real and imaginary parts, call it `complex`"
        )

    def _unit_energy(self) -> str | None:
        def are_equal(gain: Array) -> bool:
            gain_db = 10 * np.log10(gain[gain > 0])
            tolerance = _ALIKE_DB if len(gain) > 1 else _SAME_DB  # equal users of one cell are a common example
            return len(gain_db) >= _LEAST_LINKS and np.ptp(gain_db) < tolerance

        gain = self._gains
        if not self._in_most(map(are_equal, gain)):
            return None
        return f"all links have a gain of about {10 * np.log10(np.median(gain[gain > 0])):z.0f} dB: {_UNIT_ENERGY}"

    def _too_strong(self, schemes: Iterable[Scheme]) -> str | None:
        physical = [s.levels(self._data.pilots)[-1].snr_db for s in schemes if s.transmits_in_dbm]
        return self._scale(True) if physical and gains.against_power(self._gains[0], max(physical)) else None

    def _scale(self, powers_in_dbm: bool) -> str:
        gain = self._gains
        low, high = 10 * np.log10([gain[gain > 0].min(), gain.max()])
        fact = f"the links have gains from {low:.3g} to {high:.3g} dB"
        if not powers_in_dbm:
            return f"{fact}. Channels that include the path loss go with downlink_power_dbm, and not with snr_db"
        return (
            f"{fact}, which is too high for powers in dBm: do the samples include the transmit power, or are they "
            "normalised? Correct that with `scale_db`, or use snr_db"
        )

    def _wrong_axes(self) -> str | None:
        """Gains differ between users and base stations far more than between the samples or antennas of a link."""
        along_draw = _median(summary.draw_spread_db for summary in self._summaries)
        along_antenna = _median(summary.antenna_spread_db for summary in self._summaries)
        # What is taken for users or base stations, but hardly differs, may be the samples or antennas.
        least = min((db for axis in (1, 2) if not math.isnan(db := spread_db(self._gains, axis))), default=math.inf)
        order = f"Check the order of the axes {axes_text(self._array.axes)}"
        if along_antenna > max(_FADING_DB, 2 * least):
            return (
                f"the gain of a link varies by {along_antenna:.1f} dB along antenna, but only by {least:.1f} dB "
                f"between links: does that axis count users or base stations? {order}"
            )
        if along_draw > max(_FADING_DB, min(2 * least, _MORE_THAN_FADING_DB)):
            return (
                f"the power of a link varies by {along_draw:.1f} dB along draw, which is more than fading does: does "
                f"that axis count users, drops, or the paths of an impulse response? {order}, and save the "
                "frequency response"
            )
        return None

    def _zero_samples(self) -> str | None:
        links = sum(int(summary.links_with_zeros) for summary in self._summaries)
        if not links:
            return None
        return (
            f"some samples are exactly 0 on {count(links, 'link')} with a path, which lowers the rates: are they "
            "guard subcarriers, padding, or the paths of an impulse response? Save only the frequency response on the "
            "subcarriers in use"
        )

    def _constant(self) -> str | None:
        if not self._in_most(summary.is_constant for summary in self._summaries):
            return None
        return "all samples of a drop are equal, so nothing fades: take them over subcarriers, or let the users move"

    def _alike_drops(self) -> str | None:
        gain = self._gains
        if self._repeats() or not spread_db(gain, axis=0) < _ALIKE_DB < spread_db(gain, axis=2) / 3:
            return None
        return (
            "each link has nearly the same gain in all drops, so intervals over drops say nothing of other positions: "
            "if that axis counts samples of the same users, call it `draw`"
        )

    def _slow_layout(self) -> str | None:
        array = self._array.first if isinstance(self._array, Series) else self._array
        chunks = dict(zip(array.axes, array.stored.chunks, strict=False))
        together = min(chunks.get("drop", 1), len(self._summaries))
        if together < _MANY_DROPS or self._channels.drop_bytes * len(self._summaries) < _SLOW_BYTES:
            return None
        return (
            f"{Path(array.file.path).name} stores {together} drops side by side, so each task reads them all to get "
            "its own. It runs faster with `drop` as the first axis (in MATLAB the last) and chunks of one drop"
        )


def _median(values: Iterable[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return float(np.median(known)) if known else math.nan
