"""The study schema. Its settings are the model's own declarations; the rest says what to run and to draw."""

# mypy: disable-error-code="valid-type"

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import AfterValidator, BaseModel, Field, TypeAdapter, WrapValidator, create_model

from mcarzf.model.channels.arguments import MAX_PILOTS
from mcarzf.model.channels.scenario import Scenario
from mcarzf.model.settings import Setting
from mcarzf.study.sweeps import SETTINGS, SWEEPABLE, Axis, Selection, Sweep, option_names
from mcarzf.study.values import Label, Option, OrEmpty, Parameter, Section, choice, integer, listed, number, type_of

METRICS = (
    "min_rate",
    "sum_rate",
    "sum_rate_per_cell",
    "mean_rate",
    "rate_p5",
    "power_share",
    "sinr_error",
    "estimation_error",
)

Index: Any = integer(0, MAX_PILOTS)
FirstIndex: Any = integer(0, 1)
Scale: Any = choice("linear", "log")
Drops: Any = integer(1, 10**6)
Labels: Any = listed(Label)
Options = Annotated[dict[Parameter, Option], OrEmpty]
Files = Annotated[dict[Parameter, str], OrEmpty]


def key(default: Any, description: str) -> Any:
    return Field(default, description=description)


def _field(declared: Setting, default: Any, description: str) -> tuple[Any, Any]:
    kind = type_of(declared.kind)
    return (kind | None if default is None else kind), key(default, description)


def _section(name: str) -> dict[str, Any]:
    return {key: _field(d, d.default, d.meaning) for key, d in SETTINGS.items() if d.section == name}


def _scheme_fields() -> dict[str, Any]:
    """What can be swept stays unset, so that the scheme follows the study unless it gives a value."""
    own = {name: declared for name, declared in SETTINGS.items() if declared.section == "scheme"}
    fields = _section("scheme")
    for name, declared in SWEEPABLE.items():
        default = "" if declared.default is None else f" Default: {declared.default}.".replace(".0.", ".")
        text = declared.meaning + default if name in own else f"In place of the {declared.section}'s."
        fields[name] = _field(declared, None, text)
    fields["draws"] = _field(own["draws"], None, "In place of the study's.")
    fields["seed"] = _field(own["seed"], None, "In place of the study's, for the draws but not the drops.")
    return fields


class _ForOwnCode(Section):
    options: Options = key({}, "Arguments for your own functions, by name. A sweep overrides them.")
    files: Files = key({}, "Files that your own functions read, by name. Their contents are part of the task key.")


if TYPE_CHECKING:

    class System(Section): ...

    class Channel(Section): ...

    class SchemeSettings(_ForOwnCode):
        precoder: str
        power: str | None
        method: str

else:
    System = create_model("System", __base__=Section, **_section("system"))
    Channel = create_model("Channel", __base__=Section, **_section("channel"))
    SchemeSettings = create_model("SchemeSettings", __base__=_ForOwnCode, **_scheme_fields())


class ArrayFile(Section):
    file: str = Field(
        description="A `.npz`, `.npy`, `.mat`, NetCDF, HDF5 or CSV file or a Zarr store, relative to the study file."
    )
    variable: str | None = key(None, "The array's name, such as `g`, `s.g` or `group/g`, unless there is only one.")
    axes: list[choice("drop", "bs", "cell", "user", "antenna")] | None = key(
        None,
        "The axes in order, as NumPy or MATLAB shows them. The first `antenna` is the row. "
        "Default: the names of the file's dimensions.",
    )


class GainFile(ArrayFile):
    unit: choice("linear", "db") = Field(description="For `gain`: the unit of the values.")


class ServingFile(ArrayFile):
    first_index: FirstIndex | None = key(
        None, "For `serving`: the first base station's index, 1 in MATLAB. Default: 0."
    )


def _file_or_list(file: type[BaseModel]) -> Any:
    """A plain union would report the errors of both forms."""
    listing = TypeAdapter(list[Index])

    def validate(value: Any, _: Any) -> Any:
        return listing.validate_python(value) if isinstance(value, list) else file.model_validate(value)

    return Annotated[file | list[Index], WrapValidator(validate)]


Serving: Any = _file_or_list(ServingFile)
Pilot: Any = _file_or_list(ArrayFile)


class Data(Section):
    gain: GainFile | None = key(None, "Gains over bs and user, or bs, cell and user; and perhaps drop. Default: 1.")
    correlation: ArrayFile | None = key(
        None,
        "Covariances or correlations: antenna twice, and perhaps the gains' axes. Default: `channel.correlation`.",
    )
    mean: ArrayFile | None = key(
        None, "Lines of sight, over the gains' axes and antenna: amplitudes, not scaled by the gains. Default: none."
    )
    serving: Serving | None = key(
        None,
        "Each user's base station, or a mask over bs and user. Default: its cell's, or its strongest.",
    )
    pilot: Pilot | None = key(None, "One integer a user. Default: as `channel.pilots` assigns them.")
    pilot_groups: list[Index] | None = key(
        None, "In place of `pilot`: one integer a cell; equal ones share pilots. Default: all share."
    )


class Figure(Section):
    sweep: Label | None = key(None, "The sweep to draw. Default: the one with the figure's name.")
    kind: choice("line", "cdf", "tradeoff") = key(
        "line", "A metric over a setting, the CDF of user rates, or sum rate against minimum rate."
    )
    metric: choice(*METRICS) = key(
        "min_rate",
        "For `line`. `sinr_error` is the median user's relative distance from `reference`, and "
        "`estimation_error` the mean over the users.",
    )
    reference: Label | None = key(None, "For `line`: a scheme to compare with; shows the paired gain in per cent.")
    schemes: Labels | None = key(None, "The schemes to draw, in order. Default: all.")
    x: Axis | None = key(None, "The setting along each curve; the others make facets. Default: the first numeric one.")
    at: Selection | None = key(None, "Hold swept settings at one value, such as `{snr_db: 20}`.")
    xscale: Scale | None = key(None, "Default: `log` for a geometric series, otherwise `linear`.")
    labels: dict[str, Label] = key({}, "Legend text for schemes, in place of their names.")
    title: Label | None = key(None, "Text above the figure.")
    xlabel: Label | None = key(None, "In place of the default.")
    ylabel: Label | None = key(None, "In place of the default.")

    @property
    def held(self) -> dict[str, Any]:
        return self.at or {}

    def along(self, axes: dict[str, list[Any]]) -> str:
        """`x`, or else the first setting that varies, numeric if possible."""
        return self.x or min(
            axes, key=lambda name: (name in self.held, len(axes[name]) == 1, isinstance(axes[name][0], str | bool))
        )


def _some(value: dict[str, Any]) -> dict[str, Any]:
    if not value:
        raise ValueError("is empty: give at least one")
    return value


_SEED, _DRAWS = Scenario.DECLARED["seed"], SETTINGS["draws"]


class Study(Section):
    name: Label | None = key(None, "Names the default results folder. Default: the file's name.")
    seed: type_of(_SEED.kind) = key(_SEED.default, _SEED.text)
    drops: Drops | None = key(None, "Random placements of the users. Default: 32, or all that `data` holds.")
    draws: type_of(_DRAWS.kind) = key(_DRAWS.default, _DRAWS.text)
    memory_limit_gb: number(0.01, 10_000) = key(4.0, "A study with a task estimated to need more is refused.")
    store_networks: bool | None = key(
        None, "Also store each drop's gains, positions, association and pilots. Default: only for a layout of your own."
    )
    system: System = Field(default_factory=System, description="Sizes and powers.")
    channel: Channel = Field(default_factory=Channel, description="Geometry, correlation, pilots and association.")
    data: Data | None = key(None, "Your own gains and covariances, in place of the layout.")
    options: Options = _ForOwnCode.model_fields["options"]  # type: ignore[assignment]
    files: Files = _ForOwnCode.model_fields["files"]  # type: ignore[assignment]
    schemes: Annotated[dict[Label, SchemeSettings], OrEmpty, AfterValidator(_some)] = Field(
        description="The schemes to compare, under any labels."
    )
    sweeps: Annotated[dict[Label, Sweep], OrEmpty, AfterValidator(_some)] = Field(
        description="Named grids; each gets a store and a figure."
    )
    figures: Annotated[dict[Label, Figure], OrEmpty] = key({}, "More figures, or changes to a sweep's own.")

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> "Study":
        return cls.model_validate(saved, context={"options": option_names(saved)})

    def resolved(self) -> dict[str, Any]:
        """The content of a study file that gives this study again."""
        content = self.model_dump(exclude_none=True)
        for section in (content, *content["schemes"].values()):
            for name in _ForOwnCode.model_fields:
                if not section[name]:
                    del section[name]
        return content

    def without_figures(self) -> dict[str, Any]:
        """What a store depends on: restyling a figure leaves it alone."""
        return {name: value for name, value in self.resolved().items() if name != "figures"}

    def figure_from(self, saved: dict[str, Any]) -> Figure:
        return Figure.model_validate(saved, context={"options": option_names(self.resolved())})

    def fixed_settings(self) -> dict[str, Any]:
        """The values of the settings wherever no sweep varies them."""
        return self.system.model_dump() | self.channel.model_dump() | {"seed": self.seed, "draws": self.draws}

    def axes(self, sweep: str) -> dict[str, list[Any]]:
        return self.sweeps[sweep]

    def all_figures(self) -> dict[str, Figure]:
        """The figures to draw, each with its sweep filled in."""
        figures = {name: Figure() for name in self.sweeps} | self.figures
        return {name: figure.model_copy(update={"sweep": figure.sweep or name}) for name, figure in figures.items()}


_FILES: dict[Any, type[BaseModel]] = {"gain": GainFile, "serving": ServingFile}


def keys_at(options: list[str], key: tuple[str | int, ...]) -> dict[str, str]:
    """The keys that a misspelt one under `key` may have meant, each with the name to suggest."""
    varied = [*SWEEPABLE, *options]
    here: dict[Any, Any] = {
        "system": System.model_fields,
        "channel": Channel.model_fields,
        "schemes": SchemeSettings.model_fields,
        "sweeps": varied,
        "figures": varied if len(key) > 2 else Figure.model_fields,
        "data": _FILES.get(key[1], ArrayFile).model_fields if len(key) > 1 else Data.model_fields,
    }
    elsewhere = {name: f"{section}.{name}" for section in ("system", "channel") for name in here[section]}
    return elsewhere | {name: name for name in (here[key[0]] if key else Study.model_fields)}
