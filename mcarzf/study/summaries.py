"""What `plan` needs to know of each drop of channel samples. It is cached, so that a large data set is read once."""

import contextlib
import io
import zipfile
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mcarzf import files
from mcarzf.model.arrays import Array, abs2
from mcarzf.study.digests import cache_file
from mcarzf.versions import VERSION

_PROFILE_SAMPLES = 64  # enough to see whether the antennas have equal gains


class Summary(NamedTuple):
    """Of one drop.

    Attributes:
        gain: E‖h‖²/N of each link, in the precision of the samples.
        missing: a mask of the links that have no value in the file.
        is_real: whether no sample has an imaginary part.
        is_constant: whether there are several samples, and all are equal.
        links_with_zeros: how many links have some samples that are exactly 0, and some that are not.
        draw_spread_db, antenna_spread_db: how much the power of a link varies along that axis, as `spread_db` gives it.
    """

    gain: Array
    missing: Array
    is_real: bool
    is_constant: bool
    links_with_zeros: int
    draw_spread_db: float
    antenna_spread_db: float

    @classmethod
    def of(cls, samples: Array, missing: Array) -> "Summary":
        """For samples [draw, bs, ..., antenna]."""
        samples = samples.astype(np.result_type(samples, np.complex64), copy=False)
        power = sum(np.einsum("...n,...n->...", part, part) for part in (samples.real, samples.imag))
        power = np.asarray(power, float) / samples.shape[-1]
        some = samples[:: max(len(samples) // _PROFILE_SAMPLES, 1)]
        return cls(
            power.mean(axis=0),
            missing,
            is_real=not (some.imag.any() or samples.imag.any()),
            is_constant=len(samples) > 1 and all(np.array_equal(sample, samples[0]) for sample in samples),
            links_with_zeros=int((power.any(axis=0) & ~power.all(axis=0)).sum()),
            draw_spread_db=spread_db(power, axis=0),
            antenna_spread_db=spread_db(abs2(some).mean(axis=0), axis=-1),
        )


def spread_db(power: Array, axis: int) -> float:
    """The standard deviation in dB of the nonzero powers along an axis, as a median over the other axes; or NaN."""
    rows = np.moveaxis(power, axis, -1).reshape(-1, power.shape[axis])
    rows = rows[np.count_nonzero(rows, axis=1) > 1]
    if not len(rows):
        return np.nan
    return float(np.median(np.nanstd(10 * np.log10(np.where(rows > 0, rows, np.nan)), axis=1, ddof=1)))


class Summaries:
    """Those of the first drops, as far as they were asked for. `key` must change with the values of the samples."""

    def __init__(self, key: str, summarise: Callable[[int], Summary]) -> None:
        self._file, self._summarise = cache_file("summaries", VERSION + key, ".npz"), summarise
        self._known = self._loaded()
        self._saved = len(self._known)

    def __len__(self) -> int:
        return len(self._known)

    def __getitem__(self, drop: int) -> Summary:
        while len(self._known) <= drop:
            self._known.append(self._summarise(len(self._known)))
        return self._known[drop]

    def save(self) -> None:
        if self._file is None or len(self._known) == self._saved:
            return
        content, columns = io.BytesIO(), zip(*self._known, strict=True)
        np.savez(content, **dict(zip(Summary._fields, map(np.array, columns), strict=True)))  # type: ignore[arg-type]
        with contextlib.suppress(OSError):
            files.write(self._file, content.getvalue())
        self._saved = len(self._known)

    def _loaded(self) -> list[Summary]:
        """None if the cache is absent or damaged."""
        if self._file is None:
            return []
        try:
            with self._file.open("rb") as file, np.load(file, allow_pickle=False) as saved:
                return [Summary(*row) for row in zip(*(saved[name] for name in Summary._fields), strict=True)]
        except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
            return []
