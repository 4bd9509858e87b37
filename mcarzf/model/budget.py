"""The link budget: transmit powers over the noise, and the share of symbols that carry data."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from mcarzf.errors import LimitError
from mcarzf.model.arrays import from_db
from mcarzf.model.channels.sources import PhaseSettings
from mcarzf.model.estimators import EstimatorSettings
from mcarzf.model.hardware import HardwareSettings, LinkHardware
from mcarzf.model.network import ReachSettings
from mcarzf.model.settings import Choice, Integer, Number, When, remembered, setting
from mcarzf.model.training import WITH_PILOTS, TrainingSettings

# The SNR of the strongest link. Above the limit, rounding errors in a covariance outweigh the noise.
RECEIVED_SNR_RANGE_DB = (-150, 110)

_NOISE_DBM_PER_HZ = -174
_SNR, _DBM = Number(-300, 300), Number(-100, 100)
_WITH_DBM = When("with a power in dBm", lambda s: s.downlink_power_dbm is not None or s.uplink_power_dbm is not None)
_DOWNLINK = When("in the downlink, or as the default of the pilot and uplink powers", lambda s: s.needs_downlink_snr)


class Snrs(NamedTuple):
    """Transmit power per user over the noise power, linear: ρ_DL, ρ_TR, the uplink's, and that of the scheme's link."""

    downlink: float
    training: float
    uplink: float
    limit: float


class Level(NamedTuple):
    """An SNR, and the setting that it comes from."""

    snr_db: float
    source: str


@dataclass(frozen=True, kw_only=True)
class Budget(PhaseSettings, ReachSettings, HardwareSettings, TrainingSettings, EstimatorSettings, section="system"):
    """The powers and the pre-log factor.

    An SNR overrides the corresponding power in dBm. Both are set only if a scheme gives one of them and the study's
    `system` gives the other.
    """

    link: str = setting(
        "downlink",
        Choice(("downlink", "uplink")),
        "The direction of the data transmission. In the uplink, the precoder's vectors are the receive combiners.",
        "Link",
    )
    snr_db: float | None = setting(
        None,
        _SNR,
        "The average downlink transmit power per user, relative to the noise power, in dB. It is the SNR of a "
        "single-antenna link with a channel gain of 1. Default: 10.",
        "SNR",
        "dB",
        when=_DOWNLINK,
        otherwise=lambda s: 10.0 if s.downlink_power_dbm is None and s.bs_power_dbm is None else None,
    )
    downlink_power_dbm: float | None = setting(
        None,
        _DBM,
        "The average downlink transmit power per user, in dBm. Give it in place of `snr_db` when the channel gains "
        "are in physical units.",
        "Downlink power",
        "dBm",
        when=_DOWNLINK,
        instead_of="snr_db",
    )
    bs_power_dbm: float | None = setting(
        None,
        _DBM,
        "The downlink transmit power per base station, in dBm, in place of `snr_db` or `downlink_power_dbm`. It "
        "requires `uplink_power_dbm`.",
        "Base station power",
        "dBm",
        when=When("in the downlink", lambda s: s.needs_downlink_snr),
        instead_of=("snr_db", "downlink_power_dbm"),
    )
    uplink_power_dbm: float | None = setting(
        None,
        _DBM,
        "The maximum uplink transmit power per user, in dBm, in place of `uplink_snr_db`. The pilots are sent with "
        "this power too, so the training SNR is the uplink SNR times the pilot length. Default: `downlink_power_dbm`.",
        "Uplink power",
        "dBm",
        otherwise=lambda s: s.downlink_power_dbm if s.uplink_snr_db is None else None,
        instead_of="uplink_snr_db",
    )
    training_snr_db: float | None = setting(
        None,
        _SNR,
        "The energy of a user's whole pilot sequence (pilot power times pilot length), relative to the noise power, "
        "in dB. Default: `snr_db`.",
        "Training SNR",
        "dB",
        when=WITH_PILOTS,
        otherwise=lambda s: s.like_the_downlink(),
    )
    uplink_snr_db: float | None = setting(
        None,
        _SNR,
        "The maximum uplink transmit power per user, relative to the noise power, in dB. The downlink precoders are "
        "built for this power too: its inverse is the regularisation of RZF. Default: `snr_db`.",
        "Uplink SNR",
        "dB",
        when=When(
            "in the uplink, or where the beams are not designed together with the powers",
            lambda s: s.uplink or not s.joint or not s.mmse_is_optimal,
        ),
        otherwise=lambda s: s.like_the_downlink(),
    )
    power_scaling: float = setting(
        0.0,
        Number(0, 2),
        "The exponent ε of a power scaling law. All transmit powers and SNRs, including those of the pilots, are "
        "divided by N^ε, where N is the number of antennas.",
        "Power scaling exponent",
        yields_to_option=True,
    )
    bandwidth_mhz: float = setting(
        20.0,
        Number(1e-6, 1e5),
        "The bandwidth in MHz. The noise power is −174 dBm/Hz over this bandwidth, plus the noise figure.",
        "Bandwidth",
        "MHz",
        when=_WITH_DBM,
    )
    noise_figure_db: float = setting(
        7.0,
        Number(0, 100),
        "The noise figure of the receivers, in dB, which is added to the thermal noise power.",
        "Noise figure",
        "dB",
        when=_WITH_DBM,
    )
    coherence_block: int | None = setting(
        None,
        Integer(2, 10**9),
        "The length τ_c of the coherence block, in symbols. With τ_p pilots, all rates are multiplied by the "
        "pre-log factor (τ_c − τ_p)/τ_c. Default: no pilot overhead.",
        "Coherence block",
        "symbols",
    )
    prelog: float | None = setting(
        None,
        Number(1e-6, 1),
        "The pre-log factor, by which all rates are multiplied. It overrides the factor that follows from "
        "`coherence_block`.",
        "Pre-log",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bs_power_dbm is not None and self.uplink_power_dbm is None:
            raise ValueError(
                "bs_power_dbm does not set the power of the users' pilots and uplink data: give uplink_power_dbm too"
            )

    @property
    def uplink(self) -> bool:
        return self.link == "uplink"

    @property
    def link_hardware(self) -> LinkHardware:
        return self.hardware.uplink if self.uplink else self.hardware.downlink

    @property
    def noise_dbm(self) -> float:
        return _NOISE_DBM_PER_HZ + 10 * math.log10(self.bandwidth_mhz * 1e6) + self.noise_figure_db

    @property
    def transmits_in_dbm(self) -> bool:
        """Whether the power of its link was given in dBm, and not as an SNR."""
        return self.uplink_snr_db is None if self.uplink else self.snr_db is None

    @property
    def needs_downlink_snr(self) -> bool:
        return not self.uplink

    def why_idle(self, name: str) -> str | None:
        followers = {
            "snr_db": [self.uplink_snr_db, self.training_snr_db],
            "downlink_power_dbm": [self.uplink_power_dbm],
        }
        if name in followers and getattr(self, name) in followers[name]:
            return None
        return super().why_idle(name)

    def like_the_downlink(self) -> float | None:
        """The default of the uplink and training SNRs, unless they follow from a power in dBm."""
        given = self.uplink_power_dbm is not None or self.bs_power_dbm is not None
        return None if given else self._downlink_level().snr_db

    @remembered
    def levels(self, pilot_count: int) -> tuple[Level, ...]:
        """The SNRs and the settings that they come from, in the order of `Snrs`."""
        uplink = "downlink_power_dbm" if self.uplink_power_dbm == self.downlink_power_dbm else "uplink_power_dbm"
        training = self._level("training_snr_db", uplink, 10 * math.log10(pilot_count))
        unscaled = [self._downlink_level(), training, self._level("uplink_snr_db", uplink)]
        reduction_db = 10 * self.power_scaling * math.log10(self.array_size)
        levels = [Level(snr_db - reduction_db, source) for snr_db, source in unscaled]
        return *levels, levels[2 if self.uplink else 0]

    @remembered
    def snrs(self, pilot_count: int) -> Snrs:
        return Snrs(*(from_db(level.snr_db) for level in self.levels(pilot_count)))

    def data_share(self, pilot_count: int) -> float:
        """The pre-log factor: the share of the coherence block that carries data."""
        if self.prelog is not None:
            return self.prelog
        return 1.0 if self.coherence_block is None else 1 - pilot_count / self.coherence_block

    def check_pilots(self, pilot_count: int) -> None:
        if self.coherence_block is not None and self.coherence_block <= pilot_count:
            raise ValueError(
                f"coherence_block {self.coherence_block} leaves no data symbols after {pilot_count} pilots: "
                "use a longer coherence block or fewer pilots"
            )

    def check_received_snr(self, strongest_gain_db: float, pilot_count: int) -> None:
        low, high = RECEIVED_SNR_RANGE_DB
        kinds = {"an": not self.uplink, "a training": self.estimation.pilots, "an uplink": True}
        for (snr_db, source), (kind, used) in zip(self.levels(pilot_count), kinds.items(), strict=False):
            received = snr_db + strongest_gain_db
            if used and not low <= received <= high:
                raise LimitError(
                    f"{source} = {getattr(self, source):g} gives the strongest link {kind} SNR of {received:.1f} dB; "
                    f"the limit of double precision here is {low} to {high} dB. Check the units of the powers and the "
                    "gains"
                )

    def _downlink_level(self) -> Level:
        if self.bs_power_dbm is None:
            return self._level("snr_db", "downlink_power_dbm")
        load = self.size.users / self.size.base_stations if self.size else 1
        return self._level("snr_db", "bs_power_dbm", -10 * math.log10(load))

    def _level(self, snr: str, power: str, gain_db: float = 0.0) -> Level:
        if getattr(self, snr) is not None:
            return Level(getattr(self, snr), snr)
        return Level(getattr(self, power) - self.noise_dbm + gain_db, power)
