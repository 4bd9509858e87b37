"""Text in a MATLAB v5 file, as MATLAB itself writes it.

SciPy writes UTF-8 and counts characters, but Octave then counts bytes, and cuts off a label such as `Fair α=2`.
Octave, MATLAB and SciPy agree on UTF-16. The byte order is the machine's, as in the file that SciPy has begun.
"""

import struct
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

# The types of data elements, and the classes of arrays.
_INT8, _INT32, _UINT32, _DOUBLE, _INT64, _MATRIX, _UTF16, _UTF32 = 1, 5, 6, 9, 12, 14, 17, 18
_CELL_CLASS, _STRUCT_CLASS, _CHAR_CLASS, _DOUBLE_CLASS, _INT64_CLASS = 1, 2, 4, 6, 14
_FIELD_NAME_BYTES = 64
_ORDER = "le" if sys.byteorder == "little" else "be"


def name_for(identifier: str) -> str:
    """MATLAB's names are ASCII and begin with a letter, unlike those of a study's options: α becomes u03B1."""
    name = "".join(c if c.isascii() else f"u{ord(c):04X}" for c in identifier)
    return f"x{name}" if name.startswith("_") else name


def variable(value: Any, name: str = "") -> bytes:
    """What to append to the file: text as a row of characters, a list as a column of cells, a dict as a struct."""
    if isinstance(value, str):
        wide = any(ord(character) > 0xFFFF for character in value)  # readers count a surrogate pair differently
        text = _element(_UTF32 if wide else _UTF16, value.encode(f"utf-{32 if wide else 16}-{_ORDER}", "replace"))
        return _array(_CHAR_CLASS, (1, len(value)) if value else (0, 0), name, text)
    if isinstance(value, Mapping):
        names = b"".join(field.encode()[: _FIELD_NAME_BYTES - 1].ljust(_FIELD_NAME_BYTES, b"\0") for field in value)
        name_length = struct.pack("=Ii", 4 << 16 | _INT32, _FIELD_NAME_BYTES)  # an element in its short form
        fields = b"".join(map(variable, value.values()))
        return _array(_STRUCT_CLASS, (1, 1), name, name_length + _element(_INT8, names) + fields)
    if isinstance(value, list | tuple):
        return _array(_CELL_CLASS, (len(value), 1), name, b"".join(map(variable, value)))
    if isinstance(value, int) and abs(value) < 2**63:
        return _array(_INT64_CLASS, (1, 1), name, _element(_INT64, struct.pack("=q", value)))
    return _array(_DOUBLE_CLASS, (1, 1), name, _element(_DOUBLE, np.float64(value).tobytes()))


def _array(kind: int, shape: tuple[int, int], name: str, content: bytes) -> bytes:
    flags, size = _element(_UINT32, struct.pack("=II", kind, 0)), _element(_INT32, struct.pack("=ii", *shape))
    return _element(_MATRIX, flags + size + _element(_INT8, name.encode()) + content)


def _element(kind: int, content: bytes) -> bytes:
    return struct.pack("=II", kind, len(content)) + content + bytes(-len(content) % 8)
