"""Reads formulas in the document, to learn what Calc does not tell a function about its call.

Formulas are in the form that UNO gives whatever the user's language: `=F($Paid.A1:K11;0.5)`.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

UNKNOWN = object()
"""The value of an argument that only calculating could tell."""

_QUOTED = r""""(?:[^"]|"")*"|'(?:[^']|'')*'"""
_TOKEN = re.compile(rf"{_QUOTED}|(?P<name>[\w.]*)\(|[;)\[\]{{}}]")
_SHEET = r"\$?(?:'(?P<quoted>(?:[^']|'')*)'|(?P<plain>\w+))\."
_AREA = r"\$?[A-Z]+\$?\d+(?::\$?[A-Z]+\$?\d+)?"
_REFERENCE = re.compile(rf"(?:{_SHEET})?(?P<area>{_AREA})")
_FIXED_REFERENCE = re.compile(rf"{_SHEET}\$[A-Z]+\$\d+(?::\$[A-Z]+\$\d+)?")
_BRACKETS = re.compile(r"\([^()]*\)")
_FORMULA_CELLS = 16


@lru_cache(maxsize=10_000)
def calls(formula: str) -> list[tuple[str, list[str]]]:
    """Each call's function and the text of its arguments, inner calls first."""
    found = []
    opened: list[tuple[str, list[int]]] = []
    for token in _TOKEN.finditer(formula):
        if token["name"] is not None or token[0] in "{[":
            opened.append(((token["name"] or "").rpartition(".")[2].upper(), [token.end()]))
        elif token[0] == ";" and opened:
            opened[-1][1].append(token.end())
        elif token[0] in ")}]" and opened:
            name, starts = opened.pop()
            ends = [*starts[1:], token.end()]
            texts = [formula[start : ends[i] - 1].strip() for i, start in enumerate(starts)]
            found += [(name, texts)] if name else []
    return found


def calls_on_sheet(sheet: Any, name: str) -> Iterator[list[str]]:
    """The arguments of each call of that function in a cell."""
    areas = sheet.queryContentCells(_FORMULA_CELLS)
    for text in {text for area in areas for row in area.FormulaArray for text in row}:
        if name in text.upper():
            yield from (given for called, given in calls(text) if called == name)


def called_from_a_name(document: Any, name: str) -> bool:
    return any(
        called == name
        for scope in (document, *document.Sheets)
        for defined in scope.NamedRanges
        for called, _ in calls(defined.Content)
    )


def constant(text: str) -> Any:
    """The value of an argument that is left out, a number or text; otherwise UNKNOWN."""
    if not text:
        return None
    if re.fullmatch(r'"(?:[^"]|"")*"', text):
        return text[1:-1].replace('""', '"')
    with suppress(ValueError):
        return float(text) if not text[0].isalpha() else UNKNOWN
    return UNKNOWN


def referred(document: Any, sheet: Any, text: str) -> Any:
    """The cells of an argument that is a plain reference or a name for one, or else None."""
    for scope in (sheet, document):
        if scope.NamedRanges.hasByName(text):
            text = scope.NamedRanges.getByName(text).Content
            if not _FIXED_REFERENCE.fullmatch(text):
                return None
            break
    reference = _REFERENCE.fullmatch(text)
    if reference is None:
        return None
    title = reference["plain"] or (reference["quoted"] or "").replace("''", "'")
    if title and not document.Sheets.hasByName(title):
        return None
    home = document.Sheets.getByName(title) if title else sheet
    return home.getCellRangeByName(reference["area"])


def is_arithmetic(text: str) -> bool:
    """Whether an argument such as `B1-SUM(C1:C9)` gives a number, and never a blank cell."""
    outer, inner = re.sub(_QUOTED, "x", text), 1
    while inner:
        outer, inner = _BRACKETS.subn("x", outer)
    return "[" not in outer and re.search(r"[-*/^]|[^+]\+", outer) is not None


def could_pass(texts: Sequence[str], given: Sequence[Any]) -> bool:
    """Whether the constants in a call agree with the arguments that arrived."""
    written = [constant(text) for text in texts] + [None] * len(given)
    return all(same(written[place], value) for place, value in enumerate(given))


def same(read: Any, passed: Any) -> bool:
    if isinstance(read, float) and isinstance(passed, float):
        # A formula's text has 15 digits.
        return abs(read - passed) <= 1e-13 * abs(passed)
    return read is UNKNOWN or read == passed
