"""Finding a study by its path, or among the shipped ones by its name."""

from collections.abc import Iterator
from pathlib import Path

from mcarzf import shipped
from mcarzf.errors import UserError
from mcarzf.study.catalogue import shipped_study
from mcarzf.study.inputs import spellings
from mcarzf.wording import suggestion

_SUFFIXES = (".yml", ".yaml")


def find_study(name: str, folder: Path = Path()) -> Path:
    """A file, relative to `folder`, or else the shipped study of that name."""
    for path in spellings(folder, name):
        if path.exists() and not path.is_dir():
            return path
    entry = shipped_study(name)
    if entry is None:
        close = study_file_hint(name, folder) or suggestion(name, shipped.studies())
        hint = close or ": give a file's path, or a name that `mcarzf list` shows"
        raise UserError(f"{name} is neither a study file nor a shipped study{hint}")
    return entry.path


def study_file_hint(name: str, folder: Path = Path()) -> str:
    """The end of a message that offers a study file whose name is close, with or without its suffix."""
    path = Path(name)
    files = (file for suffix in _SUFFIXES for file in (folder / path.parent).glob(f"*{suffix}"))
    beside = {file.stem.lower(): str(path.parent / file.name) for file in files}
    return suggestion(path.stem if path.suffix in _SUFFIXES else path.name, beside, shown=beside)


def shadowed_files(name: str, found: Path, folder: Path = Path(), apart_from: Path | None = None) -> Iterator[str]:
    """Warnings where a shipped study was `found` for a name that may have meant a file."""
    for suffix in _SUFFIXES if found not in spellings(folder, name) else ():
        file = folder / (name + suffix)
        if file.is_file() and not any(file.samefile(other) for other in (found, apart_from) if other):
            yield (
                f"{name} refers to the shipped study, not to the file {file} in this folder: to use that file, give "
                "its full name"
            )


def shipped_name(path: Path) -> str | None:
    if not path.is_relative_to(shipped.ROOT):  # which spares the search through the shipped folders
        return None
    return next((name for name, file in shipped.studies().items() if file == path), None)


def default_name(path: Path) -> str:
    """A study's default name, which is that of its file.

    The name of a shipped study includes its folder, since two books may each have a figure 4.5.
    """
    return (shipped_name(path) or path.stem).replace("/", "-")
