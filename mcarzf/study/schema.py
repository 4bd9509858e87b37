"""The study schema: the one source of defaults, bounds, the JSON schema and the reference page."""

# mypy: disable-error-code="valid-type"

import re
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, create_model, model_serializer, model_validator
from pydantic.fields import FieldInfo

from mcarzf.model.scheme import CHOICES, RANGES, choose
from mcarzf.study.values import Label, Section, choice, grid, integer, listed, number

DEFAULT_SNR_DB = 10.0
DEFAULT_ANTENNAS = 60
MAX_ANTENNAS = 4096

METRICS = ("min_rate", "sum_rate", "sum_rate_per_cell", "mean_rate", "rate_p5", "power_share", "sinr_error")

Snr: Any = number(*RANGES["snr_db"])
Draws: Any = integer(*RANGES["draws"])
Seed: Any = integer(0, 10**18)
Alpha: Any = number(*RANGES["alpha"])
CoherenceBlock: Any = integer(*RANGES["coherence_block"])
Prelog: Any = number(*RANGES["prelog"])
Dbm: Any = number(-100, 100)
Length: Any = number(1e-6, 1e6)
Antennas: Any = integer(1, MAX_ANTENNAS)
Load: Any = number(0.01, MAX_ANTENNAS)
Paths: Any = integer(1, 10_000)
Index: Any = integer(0, 1000)
Drops: Any = integer(1, 10**6)
Labels: Any = listed(Label)


def setting(default: Any, description: str, axis: str | None = None) -> Any:
    """`axis` is the setting's label on a figure, with its unit in brackets."""
    return Field(default, description=description, title=axis)


class System(Section):
    cells: integer(1, 100) = setting(7, "Cells L, each with one base station.", "Cells L")
    users: integer(1, 1024) = setting(20, "Users K in each cell.", "Users per cell K")
    antennas: Antennas | None = setting(
        None, f"Antennas N at each base station. Default: {DEFAULT_ANTENNAS}.", "Antennas N"
    )
    antennas_per_user: Load | None = setting(None, "N/K, in place of `antennas`, so that N grows with K.", "N/K")
    snr_db: Snr | None = setting(
        None, f"Mean downlink power a user over the noise, ρ_DL. Default: {DEFAULT_SNR_DB:g}.", "SNR (dB)"
    )
    training_snr_db: Snr | None = setting(None, "Training SNR ρ_TR. Default: `snr_db`.", "Training SNR (dB)")
    uplink_snr_db: Snr | None = setting(
        None, "Uplink power in (12) unless it is designed, and 1/α in RZF. Default: `snr_db`.", "Uplink SNR (dB)"
    )
    downlink_power_dbm: Dbm | None = setting(
        None, "Mean downlink power a user, in place of `snr_db`.", "Downlink power (dBm)"
    )
    uplink_power_dbm: Dbm | None = setting(
        None,
        "Uplink power a user, in place of `uplink_snr_db`; ρ_TR is that SNR times the number of pilots. "
        "Default: `downlink_power_dbm`.",
        "Uplink power (dBm)",
    )
    bandwidth_mhz: number(1e-6, 1e5) = setting(
        20.0, "For powers in dBm: the noise is −174 dBm/Hz over this band.", "Bandwidth (MHz)"
    )
    noise_figure_db: number(0, 100) = setting(7.0, "For powers in dBm: added to the noise.", "Noise figure (dB)")
    coherence_block: CoherenceBlock | None = setting(
        None, "Symbols τ_c. Sets the pre-log (τ_c − pilots)/τ_c.", "Coherence block (symbols)"
    )
    prelog: Prelog | None = setting(None, "A factor on all rates, in place of that pre-log.", "Pre-log")


class Channel(Section):
    layout: choice("hexagonal", "square") = setting(
        "hexagonal", "1, 3, 7 or 19 hexagons, or 1, 4, 9, 16, … squares.", "Layout"
    )
    wrap_around: bool = setting(False, "Measure each link to the nearest copy of its base station.", "Wrap-around")
    site_distance: Length | None = setting(
        None, "Between base stations. Default: √3, for hexagons of circumradius 1.", "Site distance"
    )
    min_distance: Length | None = setting(
        None, "From a user to its base station. Default: 0.2·`site_distance`/√3.", "Minimum distance"
    )
    user_region: choice("cell", "disc") = setting(
        "cell", "Users are uniform in the cell, or in the disc inside it.", "User region"
    )
    pathloss_exponent: number(0, 10) = setting(3.7, "The gain falls as distance to this power.", "Path-loss exponent")
    reference_gain_db: number(-300, 300) = setting(
        0.0, "The gain at distance 1; with lengths in metres, at 1 m.", "Reference gain (dB)"
    )
    shadowing_db: number(0, 20) = setting(
        0.0, "Standard deviation of log-normal shadowing, independent on each link.", "Shadowing (dB)"
    )
    own_cell_strongest: bool = setting(
        False, "Redraw a user's shadowing until its own base station is its strongest.", "Own cell strongest"
    )
    pilot_reuse: integer(1, 100) = setting(
        1,
        "Orthogonal sets of K pilots: 1, 3, 4 or 7 for hexagons; 2 or a square number for squares; or L.",
        "Pilot reuse factor",
    )
    correlation: choice("ula", "iid", "exponential", "local_scattering") = setting(
        "ula", "The antenna correlation; `ula` is the letter's.", "Correlation"
    )
    antenna_spacing: number(0.01, 10) = setting(
        0.5, "For `ula` and `local_scattering`, in wavelengths.", "Antenna spacing (wavelengths)"
    )
    paths: Paths | None = setting(None, "For `ula`: the directions P. Default: N.", "Paths P")
    correlation_coefficient: number(-1, 1) = setting(
        0.5, "For `exponential`: between neighbouring antennas.", "Correlation coefficient"
    )
    spread_deg: number(0, 180) = setting(
        10.0, "For `local_scattering`: the angle's standard deviation.", "Angular spread (degrees)"
    )
    spread_distribution: choice("gaussian", "uniform", "laplace", "small_angle") = setting(
        "gaussian",
        "For `local_scattering`. `small_angle` is the textbook's closed form for `gaussian`.",
        "Angular distribution",
    )


class ArrayFile(Section):
    file: str = Field(description="A `.npz`, `.npy` or `.mat` file or a Zarr store, relative to the study file.")
    variable: str | None = setting(None, "The array's name, unless the file holds only one.")
    axes: list[choice("drop", "bs", "cell", "user", "antenna")] = Field(
        description="The axes in order, as NumPy or MATLAB shows them. The first `antenna` is the row."
    )


class GainFile(ArrayFile):
    unit: choice("linear", "db") = Field(description="The unit of the values.")


class Data(Section):
    gain: GainFile | None = setting(None, "Gains over bs, cell, user, and perhaps drop. Default: 1.")
    correlation: ArrayFile | None = setting(
        None,
        "Covariances or correlations: antenna twice, and perhaps bs, cell, user, drop. Default: `channel.correlation`.",
    )
    pilot_groups: list[Index] | None = setting(None, "One integer a cell; equal ones share pilots. Default: all share.")


def _precoder(value: Any) -> str:
    if isinstance(value, str) and ".py" in value:
        if not re.fullmatch(r".+\.py:\w+", value):
            raise ValueError("name a precoder of your own as FILE.py:FUNCTION")
        return value
    return choose(value, CHOICES["precoder"])


_PRECODER_SCHEMA: dict[str, Any] = {"anyOf": [{"enum": list(CHOICES["precoder"])}, {"pattern": r"^.+\.py:\w+$"}]}
PrecoderName = Annotated[str, Field(json_schema_extra=_PRECODER_SCHEMA), BeforeValidator(_precoder)]


class SchemeSettings(Section):
    precoder: PrecoderName = setting("mca_rzf", "A built-in precoder, or `FILE.py:FUNCTION` for your own.")
    power: choice(*CHOICES["power"]) = setting("maxmin", "The power control; `maxmin` is the letter's.")
    normalization: choice(*CHOICES["normalization"]) = setting(
        "instantaneous", "Unit norm in every draw, or on average."
    )
    method: choice(*CHOICES["method"]) = setting(
        "monte_carlo", "`asymptotic` gives the equivalent's prediction, not an achieved rate."
    )
    equivalent: choice(*CHOICES["equivalent"]) = setting(
        "pilot_aware", "The deterministic equivalent; `letter` is Theorem 2."
    )
    bound: choice(*CHOICES["bound"]) = setting(
        "hardening", "Bound (5), the estimation bound, or each user's larger one."
    )
    alpha: Alpha | None = setting(
        None, "For `fair`: 0 is the sum rate, 1 proportional fairness. Default: 1.", "Fairness α"
    )
    snr_db: Snr | None = setting(None, "In place of the system's.")
    training_snr_db: Snr | None = setting(None, "In place of the system's.")
    uplink_snr_db: Snr | None = setting(None, "In place of the system's.")
    coherence_block: CoherenceBlock | None = setting(None, "In place of the system's.")
    prelog: Prelog | None = setting(None, "In place of the system's.")
    draws: Draws | None = setting(None, "In place of the study's.", "Draws")
    seed: Seed | None = setting(None, "In place of the study's, for the draws but not the drops.", "Seed")


SWEEPABLE: dict[str, FieldInfo] = {
    **System.model_fields,
    **Channel.model_fields,
    **{name: SchemeSettings.model_fields[name] for name in ("alpha", "draws", "seed")},
}


def _value_type(field: FieldInfo) -> Any:
    """The type of a setting, without None."""
    if field.default is None:
        return field.annotation.__args__[0]  # type: ignore[union-attr]
    return Annotated[field.annotation, Field(json_schema_extra=field.json_schema_extra), *field.metadata]


class _Ordered(Section):
    """Settings that keep the order in which they were written, with or without their section's name."""

    _order: list[str]

    @model_validator(mode="wrap")
    @classmethod
    def _remember_order(cls, value: Any, handler: Any) -> Any:
        if value is None or value == {}:
            raise ValueError("is empty: give at least one setting, such as `snr_db: [0, 10]`")
        if isinstance(value, dict):
            short = {re.sub(r"^(system|channel)\.", "", key): values for key, values in value.items()}
            if len(short) < len(value):
                raise ValueError("a setting is given twice, with and without its section")
            value = short
        result = handler(value)
        result._order = list(value)
        return result

    @model_serializer
    def settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._order}


def _over_settings(name: str, wrap: Any) -> Any:
    fields: dict[str, Any] = {
        key: (wrap(_value_type(field)), Field(None, description=field.description)) for key, field in SWEEPABLE.items()
    }
    return create_model(name, __base__=_Ordered, **fields)


if TYPE_CHECKING:
    Sweep = _Ordered
    Selection = _Ordered
else:
    Sweep = _over_settings("Sweep", grid)
    Selection = _over_settings("Selection", lambda item: item)


class Figure(Section):
    sweep: Label | None = setting(None, "The sweep to draw. Default: the one with the figure's name.")
    kind: choice("line", "cdf", "tradeoff") = setting(
        "line", "A metric over a setting, the CDF of user rates, or sum rate against minimum rate."
    )
    metric: choice(*METRICS) = setting(
        "min_rate", "For `line`. `sinr_error` is the median user's relative distance from `reference`."
    )
    reference: Label | None = setting(None, "For `line`: a scheme to compare with; shows the paired gain in per cent.")
    schemes: Labels | None = setting(None, "The schemes to draw, in order. Default: all.")
    x: choice(*SWEEPABLE) | None = setting(
        None, "The setting along each curve; the others make facets. Default: the first numeric one."
    )
    at: Selection | None = setting(None, "Hold swept settings at one value, such as `{snr_db: 20}`.")
    labels: dict[str, Label] = setting({}, "Legend text for schemes, in place of their names.")
    title: Label | None = setting(None, "Text above the figure.")
    xlabel: Label | None = setting(None, "In place of the default.")
    ylabel: Label | None = setting(None, "In place of the default.")

    @property
    def held(self) -> dict[str, Any]:
        return self.at.settings() if self.at else {}


def _some(value: dict[str, Any]) -> dict[str, Any]:
    if not value:
        raise ValueError("is empty: give at least one")
    return value


_Mapping = BeforeValidator(lambda value: {} if value is None else value)


class Study(Section):
    name: Label | None = setting(None, "Names the default results folder. Default: the file's name.")
    seed: Seed = setting(1, "Decides the drops and the draws.")
    drops: Drops | None = setting(None, "Random placements of the users. Default: 32, or all that `data` holds.")
    draws: Draws = setting(500, "Channel draws for each drop.")
    memory_limit_gb: number(0.01, 10_000) = setting(4.0, "A study with a task estimated to need more is refused.")
    system: System = Field(default_factory=System, description="Sizes and powers.")
    channel: Channel = Field(default_factory=Channel, description="Geometry, path loss and correlation.")
    data: Data | None = setting(None, "Your own gains and covariances, in place of `channel`.")
    schemes: Annotated[dict[Label, SchemeSettings], _Mapping, AfterValidator(_some)] = Field(
        description="The schemes to compare, under any labels."
    )
    sweeps: Annotated[dict[Label, Sweep], _Mapping, AfterValidator(_some)] = Field(
        description="Named grids; each gets a store and a figure."
    )
    figures: Annotated[dict[Label, Figure], _Mapping] = setting({}, "More figures, or changes to a sweep's own.")

    def fixed_settings(self) -> dict[str, Any]:
        """The values of the settings wherever no sweep varies them."""
        return self.system.model_dump() | self.channel.model_dump() | {"seed": self.seed, "draws": self.draws}

    def axes(self, sweep: str) -> dict[str, list[Any]]:
        return self.sweeps[sweep].settings()

    def all_figures(self) -> dict[str, Figure]:
        """The figures to draw, each with its sweep filled in."""
        figures = {name: Figure() for name in self.sweeps} | self.figures
        return {name: figure.model_copy(update={"sweep": figure.sweep or name}) for name, figure in figures.items()}


def keys_at(key: tuple[str | int, ...]) -> dict[str, str]:
    """The keys that a misspelt one under `key` may have meant, each with the name to suggest."""
    sections: dict[Any, Any] = {"system": System, "channel": Channel, "schemes": SchemeSettings}
    here = sections | {"sweeps": Sweep, "figures": Selection if len(key) > 2 else Figure}
    here["data"] = GainFile if len(key) > 1 else Data
    elsewhere = {
        name: f"{section}.{name}" for section in ("system", "channel") for name in sections[section].model_fields
    }
    return elsewhere | {name: name for name in (here[key[0]] if key else Study).model_fields}
