"""Text for LaTeX. Nothing passes unescaped but the maths that `maths.pieces` has let through."""

import re
from urllib.parse import quote

from mcarzf.study.figures import maths

_COMMANDS = {character: f"\\{name} " for character, name in maths.CHARACTERS.items()}
_ESCAPES = {character: "\\" + character for character in "&%$#_{}"}
_ESCAPES |= {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
}
_ESCAPES |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}", "\n": r"\\{}"}
_ESCAPES |= {"−": "$-$", "°": r"$^\circ$"} | {character: f"${name.strip()}$" for character, name in _COMMANDS.items()}


def tex(text: str, with_maths: bool = False) -> str:
    """A line break becomes `\\\\`."""
    if not with_maths:
        return _plain(text)
    pieces = maths.pieces(text)
    return "".join(_formula(piece) if n % 2 else _plain(piece.replace(r"\$", "$")) for n, piece in enumerate(pieces))


def tex_name(label: str) -> str:
    """A name for a file or a `\\label` that is safe inside TeX."""
    return quote(label, safe="").replace("~", "%7E").replace(".", "%2E").replace("%", "+")


def unknown_to_latex(written: str) -> list[str]:
    """The characters of a finished text that pdflatex has no sign for: those beyond the Latin alphabets."""
    return list(dict.fromkeys(character for character in written if character > "ž" and character not in "–—…†‘’“”"))  # noqa: RUF001


def _plain(text: str) -> str:
    escaped = "".join(_ESCAPES.get(character, character) for character in text)
    return re.sub(r"([-',])(?=\1)", r"\1{}", escaped)  # two of these would join into another sign


def _formula(text: str) -> str:
    return f"${''.join(_COMMANDS.get(character, character) for character in text)}$"
