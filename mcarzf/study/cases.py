"""A *case* is one parameter point with one scheme; a *task* is a case and a drop.

A case's specification holds what decides its values and nothing else: no labels, no paths, and no setting
that has no effect. Its hash is the key under which the values are saved.
"""

import hashlib
import json
import math
from dataclasses import asdict, dataclass, replace
from typing import Any

from mcarzf.model.cost import cpu_seconds, memory_bytes
from mcarzf.model.evaluation import numerical_rank
from mcarzf.model.scheme import Scheme
from mcarzf.study.drops import layout_of, shared_correlation
from mcarzf.study.inputs import Spec
from mcarzf.study.schema import MAX_ANTENNAS
from mcarzf.versions import MODEL_VERSION

_NOISE_DBM_PER_HZ = -174
_CORRELATION_SETTINGS = {
    "ula": ("antenna_spacing", "paths"),
    "iid": (),
    "exponential": ("correlation_coefficient",),
    "local_scattering": ("antenna_spacing", "spread_deg", "spread_distribution"),
}
GEOMETRY_SETTINGS = (
    "layout",
    "wrap_around",
    "site_distance",
    "min_distance",
    "user_region",
    "pathloss_exponent",
    "reference_gain_db",
    "shadowing_db",
    "own_cell_strongest",
    "pilot_reuse",
)


@dataclass(frozen=True)
class Case:
    """`seconds` and `memory` (bytes) are estimates for one task."""

    key: str
    channel: Spec
    scheme: Spec
    seconds: float
    memory: int

    @property
    def links(self) -> int:
        return int(self.channel["cells"] * self.channel["users"])


@dataclass(frozen=True)
class DataSpec:
    """A study's `data` section, with its files known by their contents."""

    gain: Spec | None
    correlation: Spec | None
    pilot_groups: list[int] | None
    whole_bytes: int


class Point:
    """The system and channel at one point of a sweep. Raises ValueError for settings that do not fit together."""

    def __init__(self, settings: dict[str, Any], data: DataSpec | None) -> None:
        self._settings, self._data = settings, data
        self.channel = {name: settings[name] for name in ("cells", "users")}
        self.channel |= {"antennas": self._antennas(), "correlation": self._correlation()}
        if data is None:
            self.channel |= self._geometry()
            self._pilots = settings["pilot_reuse"] * settings["users"]
            self._shared = settings["correlation"] != "local_scattering"
        else:
            self.channel |= {"gain": data.gain, "pilot_groups": data.pilot_groups}
            self._pilots = len(set(data.pilot_groups or [0])) * settings["users"]
            self._shared = data.correlation is None or "user" not in data.correlation["axes"]
        self._snrs = self._snrs_db()

    def case(self, given: dict[str, Any]) -> Case:
        """The case for a scheme's settings; those that it gives outrank the point's."""
        inherited = {name: self._settings[name] for name in ("draws", "seed", "alpha", "coherence_block", "prelog")}
        settings: Spec = {**self._snrs, **inherited}
        settings |= {name: value for name, value in given.items() if value is not None}
        custom = isinstance(settings["precoder"], dict)
        scheme = Scheme.checked(**settings | ({"precoder": lambda: None} if custom else {}))
        self._check(scheme)
        spec = asdict(replace(scheme, precoder=settings["precoder"]))
        unused = {
            "alpha": scheme.power != "fair",
            "equivalent": not scheme.uses_equivalent,
            "uplink_snr_db": scheme.joint,
        } | dict.fromkeys(("draws", "seed", "normalization"), scheme.method == "asymptotic")
        spec = {name: value for name, value in spec.items() if not unused.get(name)}
        text = json.dumps([MODEL_VERSION, self.channel, spec], sort_keys=True)
        cells, users, antennas = (self.channel[name] for name in ("cells", "users", "antennas"))
        size = (cells, users, antennas, self._pilots, self._shared)
        memory = memory_bytes(scheme, *size)
        if self._data is not None:
            memory += self._data.whole_bytes + (0 if self._shared else 40 * cells**2 * users * antennas**2)
        return Case(
            hashlib.sha256(text.encode()).hexdigest()[:32], self.channel, spec, cpu_seconds(scheme, *size), memory
        )

    def _check(self, scheme: Scheme) -> None:
        channel = self.channel
        scheme.check_size(channel["users"], channel["antennas"], self._pilots)
        if self._data is not None:
            return  # the files are checked drop by drop
        loss_db = 10 * channel["pathloss_exponent"] * math.log10(channel["min_distance"])
        scheme.check_received_snr(channel["reference_gain_db"] - loss_db)
        if scheme.precoder == "zf" and self._shared:
            rank = numerical_rank(shared_correlation(channel["correlation"], channel["antennas"])[1])
            scheme.check_rank(channel["users"], rank, f"the correlation has rank {rank}")

    def _antennas(self) -> int:
        antennas, per_user = self._one_of("antennas", "antennas_per_user")
        antennas = antennas or round(per_user * self._settings["users"])
        if not 1 <= antennas <= MAX_ANTENNAS:
            raise ValueError(f"antennas_per_user gives {antennas} antennas; the limit is 1 to {MAX_ANTENNAS}")
        return int(antennas)

    def _correlation(self) -> Spec:
        if self._data is not None and self._data.correlation is not None:
            return self._data.correlation
        name = self._settings["correlation"]
        if self._data is not None and name == "local_scattering":
            raise ValueError("local_scattering needs the users' angles, which gains from a file do not give")
        model = {"model": name} | {key: self._settings[key] for key in _CORRELATION_SETTINGS[name]}
        if name == "ula":
            model["paths"] = model["paths"] or self._antennas()
        return model

    def _geometry(self) -> Spec:
        spec = {name: self._settings[name] for name in ("seed", *GEOMETRY_SETTINGS)}
        spec["site_distance"] = spec["site_distance"] or math.sqrt(3)
        spec["min_distance"] = spec["min_distance"] or 0.2 * (spec["site_distance"] / math.sqrt(3))
        spec["own_cell_strongest"] &= spec["shadowing_db"] > 0
        layout = layout_of(self.channel | spec)
        if spec["pilot_reuse"] > 1:
            layout.pilot_groups(spec["pilot_reuse"])
        return spec

    def _snrs_db(self) -> dict[str, float | None]:
        settings = self._settings
        snr, downlink_dbm = self._one_of("snr_db", "downlink_power_dbm")
        uplink, uplink_dbm = self._one_of("uplink_snr_db", "uplink_power_dbm")
        training = settings["training_snr_db"]
        noise_dbm = _NOISE_DBM_PER_HZ + 10 * math.log10(settings["bandwidth_mhz"] * 1e6) + settings["noise_figure_db"]
        if downlink_dbm is not None:
            snr = downlink_dbm - noise_dbm
            uplink_dbm = downlink_dbm if uplink_dbm is None and uplink is None else uplink_dbm
        if uplink_dbm is not None:
            uplink = uplink_dbm - noise_dbm
            training = uplink + 10 * math.log10(self._pilots) if training is None else training
        return {"snr_db": snr, "training_snr_db": training, "uplink_snr_db": uplink}

    def _one_of(self, first: str, second: str) -> tuple[Any, Any]:
        values = self._settings[first], self._settings[second]
        if None not in values:
            raise ValueError(f"{first} and {second} are alternatives: give only one")
        return values
