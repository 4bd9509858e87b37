"""Hardware impairments, as in section 6 of *Massive MIMO Networks*.

Hardware of quality κ keeps the share κ of a signal's power, and turns the rest into distortion that is uncorrelated
with the signal. At a base station, the distortion is independent between the antennas.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcarzf.model.arrays import Array
from mcarzf.model.moments import BeamMoments
from mcarzf.model.network import Dimensions
from mcarzf.model.settings import Integer, Number, Settings, When, remembered, setting

# The quality of the best quantiser for a Gaussian signal (Max, 1960), for 1 to 5 bits.
_ADC_QUALITIES = (0.6366, 0.8825, 0.96546, 0.990503, 0.997501)


def adc_quality(bits: int) -> float:
    """The quality of an analog-to-digital converter, in the additive quantisation noise model."""
    if bits <= len(_ADC_QUALITIES):
        return _ADC_QUALITIES[bits - 1]
    return 1 - math.pi * math.sqrt(3) / 2 * 2.0 ** (-2 * bits)


class LinkHardware(NamedTuple):
    """The qualities at the two ends of the uplink, or of the downlink.

    In either link, a beam v carries the power bs·|vᴴh|² + (1 − bs)·‖v ⊙ h‖² over a channel h. Of that, only
    bs·user·|vᴴh|² can be signal. The distortion is linear in the transmit powers, so it folds into the link moments.
    """

    bs: float = 1.0
    user: float = 1.0

    @property
    def ideal(self) -> bool:
        return self.bs == self.user == 1

    def at_base_stations(self, moments: BeamMoments, per_antenna: Array | float) -> BeamMoments:
        """With the base stations' distortion, given E‖v ⊙ h‖² [replicate, beam, user] of the normalised beams.

        This also applies to local vectors that are yet to be joined.
        """
        return moments._replace(
            gain=self.bs * moments.gain,
            coupling=self.bs * moments.coupling + (1 - self.bs) * per_antenna,
            mean=None if moments.mean is None else math.sqrt(self.bs) * moments.mean,
            coherent=None if moments.coherent is None else self.bs * moments.coherent,
        )

    def at_users(self, moments: BeamMoments) -> BeamMoments:
        """With the users' distortion. It is the same at all base stations, so this applies only to whole beams."""
        coupling = moments.coupling.copy()
        coupling[:, np.arange(len(moments.served)), moments.served] += (1 - self.user) * moments.gain
        return moments._replace(gain=self.user * moments.gain, coupling=coupling)


class Hardware(NamedTuple):
    user_tx: float = 1.0
    bs_rx: float = 1.0
    bs_tx: float = 1.0
    user_rx: float = 1.0

    @property
    def uplink(self) -> LinkHardware:
        """The hardware qualities of the uplink, which also apply to the pilots."""
        return LinkHardware(self.bs_rx, self.user_tx)

    @property
    def downlink(self) -> LinkHardware:
        return LinkHardware(self.bs_tx, self.user_rx)

    @property
    def ideal(self) -> bool:
        return self.uplink.ideal and self.downlink.ideal


_QUALITY = Number(1e-6, 1)
_UPLINK = When("in the uplink, or with an `estimator` other than `perfect`", lambda s: s.uplink or s.estimation.pilots)
_DOWNLINK = When("in the downlink", lambda s: not s.uplink)


@dataclass(frozen=True, kw_only=True)
class HardwareSettings(Settings, section="system"):
    """`size` is that of the network, once it is known. It is not a setting, but some settings depend on it."""

    size: Dimensions | None = None

    user_tx_quality: float = setting(
        1.0,
        _QUALITY,
        "The hardware quality κ of the users' transmitters. A share κ of the power remains signal, and the rest "
        "becomes distortion, so 1 is ideal hardware.",
        "User transmitter quality",
        when=_UPLINK,
        yields_to_option=True,
    )
    bs_rx_quality: float | None = setting(
        None,
        _QUALITY,
        "The hardware quality κ of the base stations' receivers, where 1 is ideal hardware. Default: 1.",
        "BS receiver quality",
        when=_UPLINK,
        yields_to_option=True,
    )
    adc_bits: int | None = setting(
        None,
        Integer(1, 24),
        "The resolution of the base stations' analog-to-digital converters (ADCs), in bits. It is an alternative to "
        "`bs_rx_quality`.",
        "ADC resolution",
        "bits",
        when=_UPLINK,
        instead_of="bs_rx_quality",
        yields_to_option=True,
    )
    bs_tx_quality: float = setting(
        1.0,
        _QUALITY,
        "The hardware quality κ of the base stations' transmitters, where 1 is ideal hardware.",
        "BS transmitter quality",
        when=_DOWNLINK,
        yields_to_option=True,
    )
    user_rx_quality: float = setting(
        1.0,
        _QUALITY,
        "The hardware quality κ of the users' receivers, where 1 is ideal hardware.",
        "User receiver quality",
        when=_DOWNLINK,
        yields_to_option=True,
    )
    bs_quality_scaling: float = setting(
        0.0,
        Number(0, 1),
        "The exponent ε of a hardware scaling law. The qualities of the base stations' receivers and transmitters "
        "are divided by N^ε, so that an array with more antennas N has cheaper hardware.",
        "BS quality scaling exponent",
        yields_to_option=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bs_rx_quality == 1:  # the default, so that it has the default's task key and engine
            vars(self)["bs_rx_quality"] = None

    @property
    @remembered
    def hardware(self) -> Hardware:
        """Hardware that the scheme does not use counts as ideal."""
        bs_rx = self.bs_rx_quality or (1.0 if self.adc_bits is None else adc_quality(self.adc_bits))
        loss = self.array_size**self.bs_quality_scaling
        uplink = (self.user_tx_quality, bs_rx / loss) if _UPLINK.holds(self) else (1.0, 1.0)
        downlink = (self.bs_tx_quality / loss, self.user_rx_quality) if _DOWNLINK.holds(self) else (1.0, 1.0)
        return Hardware(*uplink, *downlink)

    @property
    def array_size(self) -> int:
        """The N of the scaling laws. They do nothing until the network is known."""
        return self.size.antennas if self.size else 1
