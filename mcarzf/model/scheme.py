"""The settings of one evaluation, and the rules for combining them."""

import math
import numbers
import re
from dataclasses import dataclass
from typing import Any

from mcarzf.model.precoders import CustomPrecoder, custom_arguments
from mcarzf.wording import suggestion

CHOICES = {
    "precoder": ("mca_rzf", "rzf", "mr", "zf", "s_mmse"),
    "power": ("uniform", "maxmin", "maxmin_sum", "maxmin_per_bs", "fair"),
    "normalization": ("instantaneous", "average"),
    "method": ("monte_carlo", "asymptotic"),
    "equivalent": ("pilot_aware", "letter"),
    "bound": ("hardening", "estimation", "best"),
}
RANGES = {
    "snr_db": (-300, 300),
    "training_snr_db": (-300, 300),
    "uplink_snr_db": (-300, 300),
    "alpha": (0, 100),
    "prelog": (1e-6, 1),
    "draws": (2, 10**9),
    "seed": (0, 2**128),
    "coherence_block": (2, 10**9),
}
_INTEGERS = ("draws", "seed", "coherence_block")

# The SNR of the strongest link. Above the limit, rounding errors in a covariance outweigh the noise.
RECEIVED_SNR_RANGE_DB = (-150, 110)


@dataclass(frozen=True)
class Scheme:
    """The arguments of `mcarzf.evaluate`, checked, with every default filled in."""

    precoder: str | CustomPrecoder
    power: str
    snr_db: float
    training_snr_db: float
    uplink_snr_db: float
    normalization: str
    method: str
    equivalent: str
    draws: int
    seed: int
    alpha: float
    bound: str
    coherence_block: int | None
    prelog: float | None

    @classmethod
    def checked(cls, **settings: Any) -> "Scheme":
        for name in ("training_snr_db", "uplink_snr_db"):
            if settings[name] is None:
                settings[name] = settings["snr_db"]
        for name, value in settings.items():
            if name == "precoder" and callable(value):
                custom_arguments(value)
            elif name in CHOICES:
                settings[name] = choose(value, CHOICES[name], f"{name}: ")
            elif value is not None or name not in ("coherence_block", "prelog"):
                settings[name] = _number(name, value)
        scheme = cls(**settings)
        scheme.check_combination()
        return scheme

    @property
    def joint(self) -> bool:
        """Whether beams and powers are designed together."""
        return self.precoder == "mca_rzf" and self.power != "uniform"

    @property
    def uses_equivalent(self) -> bool:
        return self.joint or self.method == "asymptotic"

    @property
    def revisits_sites(self) -> bool:
        """Whether each base station's statistics are needed more than once, and so are worth keeping."""
        return self.power != "uniform" or self.bound != "hardening"

    def check_combination(self) -> None:
        if self.method == "asymptotic":
            if self.precoder not in ("mca_rzf", "rzf", "mr", "s_mmse"):
                which = "zf" if self.precoder == "zf" else "a precoder of your own"
                raise ValueError(f"there is no deterministic equivalent for {which}: use method monte_carlo")
            if self.equivalent == "letter" and self.precoder != "mca_rzf":
                raise ValueError("the letter's equivalent (Theorem 2) covers mca_rzf alone: use pilot_aware")
            if self.bound != "hardening":
                raise ValueError("the estimation bound is an average over draws: use method monte_carlo")
        if self.joint and self.equivalent == "letter" and self.power == "maxmin_per_bs":
            raise ValueError(
                "maxmin_per_bs needs the pilot_aware equivalent: under the letter's, (12) is not the best "
                "detector, so the upper bound would not hold"
            )
        if self.bound != "hardening" and self.coherence_block is None:
            raise ValueError("the estimation bound depends on the number of data symbols: set coherence_block")

    def check_size(self, users: int, antennas: int, pilots: int) -> None:
        if self.precoder == "zf":
            self.check_rank(users, antennas, f"there are only {antennas} antennas")
        if self.coherence_block is not None and self.coherence_block <= pilots:
            raise ValueError(f"coherence_block {self.coherence_block} leaves no data symbols after {pilots} pilots")
        if self.uses_equivalent and self.equivalent == "letter" and pilots > users:
            raise ValueError("the letter's equivalent assumes that all cells use the same pilots: use pilot_aware")

    def check_rank(self, users: int, rank: int, cause: str) -> None:
        """Zero-forcing needs a dimension for each user."""
        if rank < users:
            raise ValueError(f"zf cannot separate {users} users: {cause}; use rzf")
        if rank == users and self.normalization == "average":
            raise ValueError(
                f"zf beams for {users} users have no finite mean power, since {cause}: use instantaneous normalization"
            )

    def check_received_snr(self, strongest_gain_db: float) -> None:
        low, high = RECEIVED_SNR_RANGE_DB
        for name in ("snr_db", "training_snr_db", "uplink_snr_db"):
            received = getattr(self, name) + strongest_gain_db
            if not low <= received <= high:
                raise ValueError(
                    f"{name} = {getattr(self, name):g} gives the strongest link an SNR of {received:.1f} dB; "
                    f"the limit of double precision here is {low} to {high} dB"
                )


def choose(value: Any, choices: tuple[str, ...], prefix: str = "") -> str:
    """The choice that `value` spells, whatever its case, hyphens, underscores and spaces."""
    spelt = {choice.replace("_", ""): choice for choice in choices}
    letters = re.sub(r"[-_\s–]", "", str(value).lower())
    if isinstance(value, str) and letters in spelt:
        return spelt[letters]
    hint = suggestion(letters, spelt, shown=spelt)
    raise ValueError(f"{prefix}{value!r} is not one of {', '.join(choices)}{hint}")


def _number(name: str, value: Any) -> float | int:
    low, high = RANGES[name]
    if getattr(value, "shape", None) == ():
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{name} must be a number, not {value!r}")
    number: Any = value
    if not low <= number <= high:
        raise ValueError(f"{name} must be between the limits {low:g} and {high:g}, not {value}")
    if name in _INTEGERS and number != math.floor(number):
        raise ValueError(f"{name} must be a whole number, not {value}")
    return int(number) if name in _INTEGERS else float(number)
