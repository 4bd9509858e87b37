"""A table as a LaTeX float in the style of booktabs."""

import re
from collections.abc import Iterator

from mcarzf.output.figures.tex import tex, tex_name, unknown_to_latex
from mcarzf.output.printed.content import Cell, Content, Row
from mcarzf.study.figures.schema import COLUMN, PAGE

_CHARACTER, _SMALL, _GAP = 0.059, 0.75, 0.167  # inches at 8 pt; the size of a script; inches between two columns
_MOST_ROWS = 45  # that fit on a page


def latex_table(table: Content, name: str) -> str:
    """It spans both columns of a paper if one is too narrow. Each number takes two columns, split at its point."""
    environment = "table" if width(table) <= COLUMN else "table*"
    columns = "l" * len(table.stub_headings) + " r@{}l" * len(table.rows[0].cells)
    lines = [r"% Needs \usepackage{booktabs}" + r" and \usepackage{amsmath,amssymb}" * table.math]
    lines += [rf"\begin{{{environment}}}", rf"\caption{{{table.caption.latex}}}", rf"\label{{tab:{tex_name(name)}}}"]
    lines += [r"\smallskip\centering\fontsize{8}{9.5}\selectfont\renewcommand{\arraystretch}{1.4}"]
    lines += [rf"\begin{{tabular}}{{{columns.strip()}}}", r"\toprule", *_head(table), r"\midrule"]
    for row in table.rows:
        lines += [r"\addlinespace"] * row.starts_block + [_row(row, table.math)]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", rf"\end{{{environment}}}"]) + "\n"


def misfits(table: Content) -> Iterator[str]:
    """Warnings of its values, and of what a paper could not print."""
    yield from table.warnings
    if width(table) > PAGE:
        yield "it is wider than a page: give it fewer `metrics`, shorter `labels` or `intervals: false`"
    if len(table.rows) > _MOST_ROWS:
        yield f"its {len(table.rows)} rows are longer than a page: hold a setting with `at`, or spread it with `across`"
    if unknown := unknown_to_latex(latex_table(table, "")):
        yield f"pdflatex cannot set {' '.join(unknown)}: give it other `labels`"


def width(table: Content) -> float:
    """In inches, estimated from the numbers of characters."""
    stubs = zip(table.stub_headings, *(row.stubs for row in table.rows), strict=True)
    total = sum(_CHARACTER * max(map(_length, column)) + _GAP for column in stubs)
    numbers = iter(zip(*(row.cells for row in table.rows), strict=True))
    for group in table.groups:
        lengths = [max(_length(text), *map(_cell_length, next(numbers))) for text in group.subheadings]
        total += max(_CHARACTER * _length(group.heading) + _GAP, _CHARACTER * sum(lengths) + _GAP * len(lengths))
    return total


def _head(table: Content) -> Iterator[str]:
    def centred(text: str, columns: int) -> str:
        return rf"\multicolumn{{{2 * columns}}}{{c}}{{{tex(text, table.math)}}}"

    blanks, stubs = [""] * len(table.stub_headings), [_text(text, table.math) for text in table.stub_headings]
    upper = [centred(group.heading, len(group.subheadings)) for group in table.groups]
    yield _line([*(blanks if table.spread else stubs), *upper])
    first = len(stubs) + 1
    for group in table.groups if table.spread else ():
        yield rf"\cmidrule(lr){{{first}-{first + 2 * len(group.subheadings) - 1}}}"
        first += 2 * len(group.subheadings)
    lower = [text for group in table.groups for text in group.subheadings]
    if any(lower):
        yield _line([*(stubs if table.spread else blanks), *(centred(text, 1) for text in lower)])


def _row(row: Row, maths: bool) -> str:
    return _line([*(_text(text, maths) for text in row.stubs), *(_cell(cell, maths) for cell in row.cells)])


def _line(entries: list[str]) -> str:
    return " & ".join(entries) + r" \\"


def _text(text: str, maths: bool) -> str:
    """At the start of a row, these characters would be taken for an argument of the command before them."""
    return "{}" * text.lstrip().startswith(("[", "*", "(")) + tex(text, maths)


def _cell(cell: Cell, maths: bool) -> str:
    mark = r"$^\dagger$" * cell.incomplete
    if cell.number is None:
        return rf"\multicolumn{{2}}{{c}}{{{tex(cell.text, maths) or '--'}{mark}}}"
    value, down, up = (text.replace("−", "-").replace("∞", r"\infty") for text in cell.number[:3])
    whole, point, rest = value.partition(".")
    rest = point + rest + ("" if not up else rf"{{}}\pm {up}" if up == down else f"{{}}^{{+{up}}}_{{-{down}}}")
    if cell.number.exponent:
        whole, rest = "(" * bool(up) + whole, rest + ")" * bool(up) + rf"\times 10^{{{cell.number.exponent}}}"
    return f"${whole}$ & {f'${rest}$' * bool(rest)}{mark}"


def _length(text: str) -> int:
    return len(re.sub(r"\\[A-Za-z]+", "x", text))


def _cell_length(cell: Cell) -> float:
    if cell.number is None:
        return _length(cell.text) + 1
    value, down, up, exponent = cell.number
    interval = 0 if not up else len(up) + 2 if up == down else _SMALL * (len(up) + 1.5)
    return len(value) + interval + 8 * bool(exponent) + cell.incomplete
