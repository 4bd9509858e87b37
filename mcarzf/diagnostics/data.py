"""Warnings, notes and questions about a study's `data`, from what was seen while its drops were checked."""

import hashlib
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from mcarzf.diagnostics import gains
from mcarzf.diagnostics.inspection import Inspection
from mcarzf.messages import Message, note, warning
from mcarzf.model.arrays import Array
from mcarzf.model.channels.links import Uncorrelated
from mcarzf.model.network import Network
from mcarzf.model.scheme import Scheme
from mcarzf.study.arrays import complex_pairs
from mcarzf.study.data import Data, Drop
from mcarzf.study.data_arrays import DataArray
from mcarzf.study.document import Document

_LEAVE_OUT_GAIN = "leave out `data.gain`, or divide each matrix by its mean diagonal"


class Survey:
    """Takes in the drops one by one, so that none is read again for its sake."""

    def __init__(self, data: Data) -> None:
        self._data, self._gain = data, data.arrays.get("gain")
        self._in_db = self._gain is not None and self._gain.unit == "db"
        self._inspection = Inspection(self._in_db, _LEAVE_OUT_GAIN)
        self._seen: set[int] = set()
        self._links = self._missing = 0
        self._unreached = ""
        self._has_los = False
        self._first_gain: Array = np.zeros(0)
        self._first_with: dict[bytes, int] = {}

    def add(self, number: int, drop: Drop) -> None:
        if number in self._seen:
            return
        network = drop.network
        if not self._seen:
            self._first_gain = network.gain
        self._seen.add(number)
        self._inspection.add(network, drop.gain, drop.power, drop.missing, f"in drop {number}, ")
        self._links += drop.gain.size
        self._missing += int(drop.missing.sum())
        self._has_los = self._has_los or network.mean is not None
        unreached = np.flatnonzero(drop.missing.all(axis=0) & ~network.gain.any(axis=0))
        if len(unreached) and not self._unreached:
            self._unreached = (
                f"; in drop {number}, that leaves no link for {gains.named_users(unreached, self._data.shape[1:])}"
            )
        parts = [network.gain, network.serving, network.pilot]
        if not isinstance(network.correlations, Uncorrelated):
            parts.append(network.correlations.at(0))
        self._first_with.setdefault(hashlib.sha256(b"".join(part.tobytes() for part in parts)).digest(), number)

    def messages(self, document: Document, schemes: Iterable[Scheme]) -> Iterator[Message]:
        for name, text in self._warnings(schemes):
            yield warning(document.located(("data", self._key(name)), text))
        for name, text in self._notes():
            yield note(document.located(("data", self._key(name)), text))

    def damage(self) -> str:
        """The end of a refusal of a drop, if a part of a file is absent and so may be its cause."""
        return "".join(f"; {array.stored.warning}" for array in self._data.arrays.values() if array.stored.warning)

    def questions(self, scheme: Scheme, network: Network) -> str:
        """The end of a refusal of a scheme, if its cause may be in the data."""
        inspection = self._inspection
        try:
            if network.gain.any():
                scheme.check_received_snr(10 * np.log10(network.gain.max()), network.pilot_count)
        except ValueError:
            question = inspection.gain_twice or inspection.placeholders or inspection.unit
            return f"{self.damage()}; {question or self._other_powers(scheme, network)}"
        unheard = not network.gain.any(axis=0).all()
        return self.damage() or (f"; {inspection.zeros}" if unheard and inspection.zeros else "")

    def _other_powers(self, scheme: Scheme, network: Network) -> str:
        equal = gains.all_equal(network.gain)
        question = f"{equal}." if equal else f"{self._inspection.range}: are their sign and unit right?"
        if scheme.snr_db is None:
            return f"{question} Gains that are over the noise already go with snr_db"
        return f"{question} Gains that are not over the noise go with downlink_power_dbm"

    def _key(self, argument: str) -> str:
        """The key under `data` that gave this argument."""
        if argument in self._data.arrays:
            return argument
        return "correlation" if argument == "gain" else "mean"

    def _warnings(self, schemes: Iterable[Scheme]) -> Iterator[tuple[str, str]]:
        for name, array in self._data.arrays.items():
            if array.stored.warning:
                yield name, array.stored.warning
            if name in ("correlation", "mean") and (part := _lone_part(array)):
                yield name, f"{part} is named as one part of a complex array, but the other part was not found"
        yield from self._inspection.doubts()
        if repeats := sorted(self._seen - set(self._first_with.values())):
            text = f"{len(repeats)} of {len(self._seen)} drops repeat an earlier one, first drop {repeats[0]}"
            yield "gain", f"{text}: intervals over drops will be too narrow"
        if self._gain and (
            question := gains.against_label(self._gain.stored.name, self._gain.stored.unit, self._in_db)
        ):
            yield "gain", question
        physical = [s.levels(self._data.pilots)[-1].snr_db for s in schemes if s.transmits_in_dbm]
        if (
            physical
            and not self._inspection.unit
            and (question := gains.against_power(self._first_gain, max(physical)))
        ):
            yield "gain", question

    def _notes(self) -> Iterator[tuple[str, str]]:
        if self._missing:
            text = f"{self._missing} of {self._links} links have no value in the file, and count as missing: gain 0"
            yield "gain", text + self._unreached
        if "mean" in self._data.arrays and not self._has_los:
            yield "mean", "is 0 on every link, so all fading is Rayleigh"
        for name, array in self._data.arrays.items():
            if array.stored.note:
                yield name, array.stored.note
            if array.stored.cell_shape:
                sizes = ", ".join(f"{axis} {size}" for axis, size in zip(array.axes, array.shape, strict=True))
                yield name, f"the axes of a cell array follow those of its matrices, which gives {sizes}"


def _lone_part(array: DataArray) -> str | None:
    """The name of a real array, or of its file, if that is a name such as `R_real`."""
    name = next(filter(complex_pairs.is_part, (array.stored.name, Path(array.file.path).stem)), None)
    return name if name and not np.iscomplexobj(array.read(0)) else None
