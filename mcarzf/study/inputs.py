"""The files that a study names: its gains, covariances and precoders. Tasks know them by their contents."""

import hashlib
import sys
import tokenize
import types
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from mcarzf.errors import UserError
from mcarzf.files import checksum
from mcarzf.model.arrays import Array, from_db
from mcarzf.model.precoders import CustomPrecoder, custom_arguments
from mcarzf.study.arrays import open_array, signature
from mcarzf.study.document import MAX_FILE_BYTES
from mcarzf.study.schema import ArrayFile, GainFile

Spec = dict[str, Any]

_ORDER = ("drop", "bs", "cell", "user", "antenna")
_ZARR_MARKERS = ("zarr.json", ".zgroup", ".zarray")


@dataclass
class Inputs:
    """By the SHA-256 of their contents: where data files lie, and the text of precoder files."""

    files: dict[str, Spec] = field(default_factory=dict)
    sources: dict[str, Spec] = field(default_factory=dict)

    def add_array(self, described: ArrayFile, folder: Path) -> tuple[Spec, dict[str, int]]:
        """The array's part of a task's specification, and its size along each axis."""
        path = _existing(folder, described.file)
        digest = checksum(path)
        self.files[digest] = {"path": str(path), "signature": signature(path)}
        stored = open_array(path, described.variable, digest)
        axes, is_gain = described.axes, isinstance(described, GainFile)
        _check_axes(axes, is_gain)
        # MATLAB drops trailing axes of length 1, but keeps two.
        shape = (stored.shape + (1,) * len(axes))[: max(len(axes), len(stored.shape))]
        if len(shape) != len(axes) or 0 in shape:
            raise UserError(f"the array has the shape {stored.shape}, which does not fit the axes [{', '.join(axes)}]")
        sizes: dict[str, int] = {}
        for axis, size in zip(axes, shape, strict=True):
            if sizes.setdefault("cell" if axis == "bs" else axis, size) != size:
                raise UserError(
                    f"with the axes [{', '.join(axes)}], the shape {stored.shape} "
                    f"{'is not square' if axis == 'antenna' else 'has not one bs a cell'}: check their order"
                )
        unit = described.unit if isinstance(described, GainFile) else "linear"
        return {"file": digest, "variable": described.variable, "axes": axes, "unit": unit}, sizes

    def whole_bytes(self, spec: Spec) -> int:
        return open_array(Path(self.files[spec["file"]]["path"]), spec["variable"], spec["file"]).whole_bytes

    def read(self, spec: Spec, drop: int) -> Array:
        """One drop of an array, linear, with its axes in the order [bs, cell, user, antenna, antenna]."""
        known = self.files[spec["file"]]
        path = Path(known["path"])
        stored = open_array(path, spec["variable"], spec["file"])
        axes = spec["axes"]
        values = stored.read(
            tuple(slice(drop, drop + 1) if a == "drop" else slice(None) for a in axes[: len(stored.shape)])
        )
        if signature(path) != known["signature"]:
            open_array.cache_clear()
            raise UserError(f"{path} was changed during the run: run the same command again")
        values = values.reshape(values.shape + (1,) * (len(axes) - values.ndim))
        values = values.transpose(sorted(range(len(axes)), key=lambda n: _ORDER.index(axes[n])))
        values = values[0] if "drop" in axes else values
        if spec["unit"] == "db":
            if values.dtype.kind == "c" or (values > 1000).any():
                raise UserError(f"{path.name} holds gains that cannot be in dB: should its unit be linear?")
            return from_db(values.astype(float))
        return values

    def add_precoder(self, reference: str, folder: Path) -> Spec:
        """`FILE.py:FUNCTION` as part of a task's specification. The file is compiled, but not run."""
        name, _, function = reference.rpartition(":")
        path = _existing(folder, name)
        if path.stat().st_size > MAX_FILE_BYTES:
            raise UserError(f"{name} is larger than the limit of {MAX_FILE_BYTES // 10**6} MB")
        try:
            with tokenize.open(path) as file:
                text = file.read()
            names = compile(text, name, "exec").co_names
        except (SyntaxError, ValueError) as error:
            raise UserError(f"{name} is not valid Python: {error}") from None
        if function not in names:
            raise UserError(f"{name} defines no function '{function}'")
        digest = hashlib.sha256(text.encode()).hexdigest()
        self.sources[digest] = {"name": name, "text": text}
        return {"source": digest, "function": function}

    def precoder(self, spec: Spec) -> CustomPrecoder:
        """Run a precoder's file, once a process, and return its function."""
        source = self.sources[spec["source"]]
        function = getattr(_module(spec["source"], source["name"], source["text"]), spec["function"], None)
        if not callable(function):
            raise UserError(f"{source['name']} defines no function '{spec['function']}'")
        custom_arguments(function)
        return function


@lru_cache(maxsize=32)
def _module(digest: str, name: str, text: str) -> types.ModuleType:
    module = sys.modules[f"precoder_{digest}"] = types.ModuleType(f"precoder_{digest}")
    exec(compile(text, name, "exec"), module.__dict__)
    return module


def _existing(folder: Path, name: str) -> Path:
    for spelling in (name, name.replace("\\", "/")):
        path = folder / (Path(spelling).expanduser() if spelling.startswith("~/") else spelling)
        if path.is_file() or any((path / marker).is_file() for marker in _ZARR_MARKERS):
            return path.resolve()
        if path.exists():
            raise UserError(f"{path} is neither a file nor a Zarr store")
    raise UserError(f"{folder / name} does not exist (paths are relative to the study file)")


def _check_axes(axes: list[str], is_gain: bool) -> None:
    given = sorted(axes)
    if "drop" in given:
        given.remove("drop")
    link, matrix = ["bs", "cell", "user"], ["antenna", "antenna"]
    if is_gain and given != link:
        raise UserError("the axes of gains are bs, cell, user and perhaps drop, in any order")
    if not is_gain and given not in (matrix, matrix + link):
        raise UserError(
            "the axes of correlations are antenna twice, then none or all of bs, cell, user, and perhaps drop"
        )
