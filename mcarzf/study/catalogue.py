"""The shipped studies as a catalogue: their titles, the numbered figures that they give, and a search."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from mcarzf import shipped
from mcarzf.study.document import Document

SCHEMA_LINE = f"# yaml-language-server: $schema={shipped.SCHEMA.name}\n"

_FIGURE_NUMBER = re.compile(r"(\d+(?:\.\d+)?)[a-z]?")  # 4.5, or 4.5b for one of its panels


@dataclass(frozen=True)
class Entry:
    name: str
    path: Path

    @cached_property
    def text(self) -> str:
        return self.path.read_text(encoding="utf-8").removeprefix(SCHEMA_LINE)

    @property
    def title(self) -> str:
        """The study's title, which is the comment on its first line."""
        first = self.text.partition("\n")[0]
        return first.removeprefix("#").strip() if first.startswith("#") else ""

    @property
    def code_files(self) -> list[Path]:
        """The code files that it names as `FILE.py:FUNCTION`, without those of a study that it extends."""
        return [path for path in sorted(self.path.parent.glob("*.py")) if _names_code(self.text, path.name)]

    @cached_property
    def other_names(self) -> list[str]:
        """A study that is named after a figure, as `mimo-book/4.5`, also has the numbers of its other figures."""
        folder, _, own = self.name.rpartition("/")
        if not folder or not _FIGURE_NUMBER.fullmatch(own):
            return []
        numbered = filter(None, map(_FIGURE_NUMBER.fullmatch, _labels(self.path)))
        numbers = dict.fromkeys(number for found in numbered for number in (found[1], found[0]))
        return [f"{folder}/{number}" for number in numbers if number != own]

    def mentions(self, words: str) -> bool:
        """Whether it has all these words, in any case, and with or without hyphens and underscores."""
        text = _plain("\n".join([self.name, self.text, *self.other_names]))
        return all(word in text for word in _plain(words).split())


def entries(words: Sequence[str] = ()) -> list[Entry]:
    """The studies whose name or file has all these words, ordered by folder and figure number."""
    found = (Entry(name, path) for name, path in shipped.studies().items())
    return sorted((entry for entry in found if all(map(entry.mentions, words))), key=_position)


def shipped_study(name: str) -> Entry | None:
    """Find a shipped study by its name, or by the number of one of its figures."""
    studies = shipped.studies()
    if name in studies:
        return Entry(name, studies[name])
    folder = name.rpartition("/")[0]
    beside = (Entry(other, path) for other, path in studies.items() if other.rpartition("/")[0] == folder)
    return next((entry for entry in beside if name in entry.other_names), None)


@cache
def _labels(path: Path) -> list[str]:
    """Those of a shipped study's sweeps and figures. Looking up a figure's number may need them for a whole folder."""
    data = Document.read(path).data
    return [label for section in ("sweeps", "figures") for label, kept in data.get(section, {}).items() if kept]


def _plain(text: str) -> str:
    return re.sub("[-_]", "", text.casefold())


def _names_code(text: str, file_name: str) -> bool:
    return bool(re.search(rf"(?<![\w./-]){re.escape(file_name)}:\w", text))


def _position(entry: Entry) -> tuple[str, list[str]]:
    """Numbers are compared by value, so that 4.5 comes before 4.11."""
    folder, _, own = entry.name.rpartition("/")
    return folder, [part.zfill(9) if part.isdigit() else part for part in re.split(r"(\d+)", own)]
