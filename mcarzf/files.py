"""Files that are whole or absent, their checksums, and names that are safe to give them."""

import contextlib
import hashlib
import io
import os
import shutil
import unicodedata
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_TEMPORARY = ".mcarzf-tmp-"
_TIMESTAMP = ".snakemake_timestamp"  # Snakemake adds it to a folder that a rule has made


@contextlib.contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A temporary path for a file or folder, which takes the place of `target` once it is safely on disk."""
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary, old = (target.with_name(f"{_TEMPORARY}{uuid.uuid4().hex}{target.suffix}") for _ in range(2))
    try:
        yield temporary
        for path in (*temporary.rglob("*"), temporary) if temporary.is_dir() else [temporary]:
            sync(path)
        if target.is_dir() or (temporary.is_dir() and target.exists()):  # a folder cannot be renamed over
            target.rename(old)
        temporary.replace(target)
        sync(target.parent)
    except OSError as error:
        if error.errno is not None:
            raise OSError(error.errno, error.strerror, str(target)) from error
        raise
    finally:
        _remove(temporary)
        _remove(old)


class DeferringFile(io.FileIO):
    """Raises the first error of writing only at the end of its `with` block. HDF5 crashes if it sees a full disk."""

    _error: OSError | None = None

    def write(self, content: Any) -> int:
        rest = memoryview(content).cast("B")
        size = len(rest)
        try:
            while rest and self._error is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self._error = error.with_traceback(None)
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._error = self._error or error.with_traceback(None)
            return size or 0

    def __exit__(self, *details: Any) -> None:
        super().__exit__(*details)
        if self._error is not None:
            raise self._error


def write(target: Path, content: bytes | str) -> None:
    """Replace a file, unless it already has this content."""
    data = content.encode() if isinstance(content, str) else content
    if not (target.is_file() and target.stat().st_size == len(data) and target.read_bytes() == data):
        with replacing(target) as temporary:
            temporary.write_bytes(data)


def remove_leftovers(folder: Path) -> None:
    """Delete the temporary files of a writer that was killed."""
    for path in folder.glob(f"{_TEMPORARY}*"):
        _remove(path)


def checksum(path: Path) -> str:
    """The SHA-256 of a file, or of the names and contents of a folder's files."""
    if path.is_dir():
        files = sorted(file for file in path.rglob("*") if file.is_file() and file.name != _TIMESTAMP)
        listing = "".join(f"{checksum(file)} {file.relative_to(path)}\n" for file in files)
        return hashlib.sha256(os.fsencode(listing)).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def safe_name(label: str) -> str:
    """A file name for a label: anything but letters, digits, spaces and `-_+.` is written as %XX.

    Where the locale cannot spell it, it has the bytes that it would have under UTF-8.
    """
    name = "".join(
        c if c.isalnum() or c == "_" or (n > 0 and c in " -+.") else _escaped(c)
        for n, c in enumerate(unicodedata.normalize("NFC", label))
    )
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        return os.fsdecode(name.encode())
    return name


def _escaped(character: str) -> str:
    return "".join(f"%{byte:02X}" for byte in character.encode(errors="surrogatepass"))


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        # Some network file systems cannot sync a folder.
        with contextlib.suppress(OSError) if path.is_dir() else contextlib.nullcontext():
            os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()
