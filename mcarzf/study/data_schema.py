"""The keys of a study's `data` section."""

# mypy: disable-error-code="valid-type"

from typing import Annotated, Any

from pydantic import BaseModel, Field, TypeAdapter, WrapValidator

from mcarzf.model.inputs.arguments import MAX_PILOTS
from mcarzf.study.values import Section, choice, integer, key, number

Index: Any = integer(0, MAX_PILOTS)
FirstIndex: Any = integer(0, 1)
Axis: Any = choice("drop", "draw", "bs", "cell", "user", "antenna", "xy", "complex")
Decibels: Any = number(-200, 200)


class ArrayFile(Section):
    file: str = Field(
        description="A `.npz`, `.npy`, `.mat`, NetCDF, HDF5 or CSV file or a Zarr store, relative to the study file. "
        "In its name, `{drop}` and `{bs}` stand for the numbers of several files."
    )
    variable: str | None = key(None, "The array's name, such as `g`, `s.g` or `group/g`, unless there is only one.")
    axes: list[Axis | None] | None = key(
        None,
        "The axes in order, as NumPy or MATLAB shows them. The first `antenna` is the row, `complex` holds real "
        "and imaginary parts, and `null` is an axis of length 1. "
        "Default: the names of the file's dimensions.",
    )


class GainFile(ArrayFile):
    unit: choice("linear", "db") = Field(description="For `gain`: the unit of the values.")


class ChannelFile(ArrayFile):
    conjugate: bool = key(False, "For `channels`: conjugate them, as for a tool in which the user receives hᵀx.")
    scale_db: Decibels = key(0.0, "For `channels`: a gain in dB that is added to every link.")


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
    channels: ChannelFile | None = key(
        None,
        "Samples of the channels over draw, bs, user and antenna, and perhaps drop, in place of `gain`, `correlation` "
        "and `mean`. `draw` may stand several times.",
    )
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
    positions: ArrayFile | None = key(
        None, "The users' positions over their axes and xy, for the map and for your own pilots or association."
    )
    bs_positions: ArrayFile | None = key(None, "Those of the base stations, over bs and xy.")
