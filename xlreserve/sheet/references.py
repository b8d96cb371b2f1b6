"""Finding and moving the references in a formula, as an xlsx file spells it."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

LAST_ROW, LAST_COLUMN = 1_048_576, 16_384
"""How many rows and columns a sheet has."""

_COLUMN, _ROW = r"\$?[A-Za-z]{1,3}", r"\$?[1-9][0-9]{0,6}"
_CELL = _COLUMN + _ROW
_WORD = r"""[^\s"'\[\]!:(){},;+\-*/^&%=<>#@$]"""
_CELLS = rf"(?:{_CELL}(?::{_CELL})?|{_COLUMN}:{_COLUMN}|{_ROW}:{_ROW})(?!{_WORD}|[(\[!$])"
_QUOTED = r"'(?:[^']|'')*'"
_TOKEN = re.compile(
    rf"""
    "(?:[^"]|"")*"
    | (?:\[[^\[\]]*\](?:{_WORD}|:)*|\#REF)!(?:{_CELLS})?  # of another workbook, or a lost sheet
    | \[(?:'.|\[(?:'.|[^\]'])*\]|[^\[\]'])*\]  # a table's columns
    | (?:(?P<sheet>{_QUOTED}|(?!{_CELL}:){_WORD}+(?::{_WORD}+)?)!)?(?P<cells>{_CELLS})
    | {_QUOTED} | (?P<word>{_WORD}+)
    """,
    re.VERBOSE,
)
_CORNER = re.compile(r"(?:(\$?)([A-Za-z]+))?(?:(\$?)([0-9]+))?")
_PLAIN_NAME = re.compile(r"(?![A-Za-z]{1,3}\d+$|(?i:R\d*C?\d*|C\d*|TRUE|FALSE)$)[^\W\d]\w*")


class Area(NamedTuple):
    """A rectangle of cells, counted from 0 at A1, with both corners included.

    The default is the whole sheet.
    """

    sheet: str
    top: int = 0
    left: int = 0
    bottom: int = LAST_ROW - 1
    right: int = LAST_COLUMN - 1

    def holds(self, row: int, column: int) -> bool:
        return self.top <= row <= self.bottom and self.left <= column <= self.right


class _Reference(NamedTuple):
    text: str
    sheets: tuple[str, ...]
    """The sheets that are named: none, one, or the first and last of a run."""
    edges: tuple[int, ...]
    """The edges, in the order of an Area's."""
    dollars: tuple[str | None, ...]
    """The `$`, or nothing, before each edge. Whole rows and columns have None for two edges."""
    is_range: bool

    def spelt(self, edges: tuple[int, ...]) -> str:
        top, left, bottom, right = edges
        marks = [mark or "" for mark in self.dollars]
        rows = f"{marks[0]}{top + 1}", f"{marks[2]}{bottom + 1}"
        columns = marks[1] + column_letters(left), marks[3] + column_letters(right)
        if self.dollars[0] is None and (top, bottom) == (0, LAST_ROW - 1):
            return ":".join(columns)
        if self.dollars[1] is None and (left, right) == (0, LAST_COLUMN - 1):
            return ":".join(rows)
        if self.is_range or (top, left) != (bottom, right):
            return f"{columns[0]}{rows[0]}:{columns[1]}{rows[1]}"
        return columns[0] + rows[0]


def areas(formula: str, home: str) -> list[Area]:
    """The cells that a formula on the sheet `home` refers to, in the order that it names them.

    A reference through a run of sheets, as in `Jan:Mar!B2`, gives its first and its last.
    """
    return [
        Area(sheet, *piece.edges)
        for piece in _pieces(formula)
        if isinstance(piece, _Reference)
        for sheet in piece.sheets or (home,)
    ]


def rewritten(formula: str, home: str, move: Callable[[Area], Area | None]) -> str | None:
    """The formula with each reference where `move` puts it, or None if `move` loses one.

    Dollar signs stay. A reference names its sheet if it did before, or if it has left `home`.
    """
    written = []
    for piece in _pieces(formula):
        text = _moved(piece, home, move) if isinstance(piece, _Reference) else piece
        if text is None:
            return None
        written.append(text)
    return "".join(written)


def names_in(formula: str) -> list[str]:
    """The words of a formula that may be defined names or tables."""
    return [
        token["word"]
        for token in _TOKEN.finditer(formula)
        if token["word"] and not formula.startswith(("(", "!"), token.end())
    ]


def copied(formula: str, down: int, across: int) -> str:
    """The formula as it reads when filled into a cell that many rows and columns away."""
    steps = ((down, LAST_ROW), (across, LAST_COLUMN)) * 2
    written = []
    for piece in _pieces(formula):
        if isinstance(piece, _Reference):
            edges = tuple(
                (edge + step) % size if mark == "" else edge
                for edge, mark, (step, size) in zip(piece.edges, piece.dollars, steps, strict=True)
            )
            written += [*piece.text.rpartition("!")[:2], piece.spelt(edges)]
        else:
            written.append(piece)
    return "".join(written)


def address(row: int, column: int) -> str:
    """The address of a cell that is counted from 0, as in `C7`."""
    return f"{column_letters(column)}{row + 1}"


def on_sheet(sheet: str, cells: str) -> str:
    """An address with its sheet, which is quoted if it needs to be."""
    if all(map(_PLAIN_NAME.fullmatch, sheet.split(":"))):
        return f"{sheet}!{cells}"
    return "'{}'!{}".format(sheet.replace("'", "''"), cells)


@lru_cache(maxsize=LAST_COLUMN)
def column_letters(column: int) -> str:
    """The letters of a column that is counted from 0."""
    before, letter = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + letter)


@lru_cache(maxsize=LAST_COLUMN)
def column_number(letters: str) -> int:
    """The number of a column, counted from 1."""
    return sum((ord(c) - 64) * 26**power for power, c in enumerate(reversed(letters.upper())))


def _moved(reference: _Reference, home: str, move: Callable[[Area], Area | None]) -> str | None:
    before = [Area(sheet, *reference.edges) for sheet in reference.sheets or (home,)]
    after = [area for area in map(move, before) if area is not None]
    if after == before:
        return reference.text
    if len(after) < len(before) or after[0][1:] != after[-1][1:]:
        return None
    cells = reference.spelt(after[0][1:])
    if reference.sheets or after[0].sheet != home:
        return on_sheet(":".join(area.sheet for area in after), cells)
    return cells


@lru_cache(maxsize=4096)
def _pieces(formula: str) -> tuple[str | _Reference, ...]:
    pieces: list[str | _Reference] = []
    end = 0
    for token in _TOKEN.finditer(formula):
        if token["cells"] and (reference := _reference(token[0], token["sheet"], token["cells"])):
            pieces += [formula[end : token.start()], reference]
            end = token.end()
    return (*pieces, formula[end:])


def _reference(text: str, sheet: str | None, cells: str) -> _Reference | None:
    if sheet and sheet.startswith("'"):
        sheet = sheet[1:-1].replace("''", "'")
    if sheet and re.search(r"[\[\\/]", sheet):  # no sheet's name has these, but a workbook's may
        return None
    rows, columns = [], []
    for corner, (i, j) in zip(_corners(cells), ((1, 1), (LAST_ROW, LAST_COLUMN)), strict=True):
        rows.append((int(corner[4] or i) - 1, corner[3]))
        columns.append(((column_number(corner[2]) if corner[2] else j) - 1, corner[1]))
    (top, bottom), (left, right) = (
        sorted(ends, key=lambda end: end[0]) for ends in (rows, columns)
    )
    if bottom[0] >= LAST_ROW or right[0] >= LAST_COLUMN:  # a name, such as YEAR1 or XYZ1
        return None
    ends = (top, left, bottom, right)
    edges, dollars = tuple(edge for edge, _ in ends), tuple(dollar for _, dollar in ends)
    return _Reference(text, tuple(sheet.split(":")) if sheet else (), edges, dollars, ":" in cells)


def _corners(cells: str) -> list[re.Match[str]]:
    first, _, last = cells.partition(":")
    return [match for corner in (first, last or first) if (match := _CORNER.fullmatch(corner))]
