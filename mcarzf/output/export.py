"""Exports for other tools: tidy CSV, MATLAB, NetCDF, pgfplots, and LaTeX tables and captions."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mcarzf import files
from mcarzf.errors import UserError
from mcarzf.output import matlab_text
from mcarzf.output.figures.captions import caption_of_picture
from mcarzf.output.figures.tex import tex_name
from mcarzf.output.printed.content import content
from mcarzf.output.printed.latex import latex_table
from mcarzf.output.tables import MEANS, Row, write_csv
from mcarzf.output.tables import table as table_rows
from mcarzf.store.reading import SweepStore
from mcarzf.study.metrics.catalogue import functions_of

_FIRST_COLUMNS = ("rate", "rate_standard_error", "sinr", "power", "uplink_power", "converged")
_MAX_MAT_BYTES = 2**31 - 2**20


def export(stores: dict[str, SweepStore], formats: list[str], out: Path) -> Iterator[Path]:
    """Yields each file once it is written."""
    for store in stores.values():
        for name, suffix, writer in (("csv", "csv", _csv), ("mat", "mat", _mat), ("netcdf", "nc", _netcdf)):
            if name in formats:
                path = out / f"{files.safe_name(store.name)}.{suffix}"
                writer(store, path)
                yield path
    for name in MEANS if "means" in formats else ():
        if name == "users" or any("cell" in store.user_axes for store in stores.values()):
            write_csv(out / "means" / f"{name}.csv", table_rows(name, stores))
            yield out / "means" / f"{name}.csv"
    if "pgfplots" in formats:
        yield from _pgfplots(stores, out / "pgfplots")
    if "latex" in formats:
        yield from _latex(stores, out / "latex")


def _csv(store: SweepStore, path: Path) -> None:
    """One row for each user of each finished task."""
    # The first columns keep their places, whatever variables are added.
    further = sorted(name for name in store.group.array_keys() if store.inner_axes(name) == store.user_axes)
    metrics = [name for name in functions_of(store.plan.study) if name in store]
    columns = dict.fromkeys([*_FIRST_COLUMNS, *(name for name in further if name not in metrics), *metrics])

    def rows() -> Iterator[Row]:
        for point in np.ndindex(store.shape):
            for scheme, (label, settings) in enumerate(store.plan.study.schemes.items()):
                case = store.sweep.at(point) | {"scheme": label, "method": settings.method}
                link = {"link": store.link(point, scheme)} if store.plan.has_uplink else {}
                values = {name: store.all_drops(name, point, scheme) for name in columns}
                for index in map(tuple, np.argwhere(~np.isnan(values["rate"])).tolist()):
                    place = dict(zip(("drop", *store.user_axes), index, strict=True))
                    found = {name: array[index[: array.ndim]] for name, array in values.items()}
                    yield case | place | found | link

    write_csv(path, rows())


def _mat(store: SweepStore, path: Path) -> None:
    """Arrays keep the store's axis order, which `dims` lists for each. Labels become cell arrays."""
    import scipy.io

    arrays: dict[str, Any] = {matlab_text.name_for(name): array for name, array in sorted(store.group.arrays())}
    if sum(array.size * array.dtype.itemsize for array in arrays.values()) > _MAX_MAT_BYTES:
        raise UserError(
            f"sweep {store.name} is over the 2 GB limit of a .mat file: MATLAB reads --format netcdf with ncread"
        )
    numbers = {name: array[...] for name, array in arrays.items() if array.dtype.kind != "T"}
    texts: dict[str, Any] = {name: array[...].tolist() for name, array in arrays.items() if name not in numbers}
    texts["dims"] = {
        name: list(map(matlab_text.name_for, array.metadata.dimension_names)) for name, array in arrays.items()
    }
    texts["attributes"] = dict(store.group.attrs)
    with files.replacing(path) as temporary, temporary.open("wb") as file:
        scipy.io.savemat(file, numbers, do_compression=True, oned_as="column")
        file.writelines(matlab_text.variable(value, name) for name, value in texts.items())


def _netcdf(store: SweepStore, path: Path) -> None:
    import xarray

    with xarray.open_zarr(store.group.store) as dataset, files.replacing(path) as temporary:
        labels = {
            name: values.compute().astype(object) for name, values in dataset.coords.items() if values.dtype.kind == "T"
        }
        # Given a path, HDF5 takes a lock, which many cluster file systems lack.
        with files.DeferringFile(temporary, "w+") as file:
            dataset.assign_coords(labels).drop_encoding().to_netcdf(file, engine="h5netcdf")


def _pgfplots(stores: dict[str, SweepStore], folder: Path) -> Iterator[Path]:
    from mcarzf.output.figures.pgfplots import pgfplots_files
    from mcarzf.output.figures.sheets import sheet

    for name, picture in next(iter(stores.values())).plan.study.pictures().items():
        for file, text in pgfplots_files(sheet(stores, picture), name).items():
            files.write(folder / file, text)
            yield folder / file


def _latex(stores: dict[str, SweepStore], folder: Path) -> Iterator[Path]:
    study, texts = next(iter(stores.values())).plan.study, {}
    for name, table in study.all_tables().items():
        texts[f"{tex_name(name)}.tex"] = latex_table(content(stores[str(table.sweep)], table), files.safe_name(name))
    for name, picture in study.pictures().items():
        caption = caption_of_picture(stores, picture).latex
        texts[f"captions/{tex_name(name)}.tex"] = f"\\caption{{{caption}}}\n\\label{{fig:{tex_name(name)}}}\n"
    for file, text in texts.items():
        files.write(folder / file, text)
        yield folder / file
