"""Sheets of another kind of workbook, written again as an xlsx file that can be carried from."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import xlsxwriter
from xlsxwriter.exceptions import InvalidWorksheetName

from xlreserve.errors import InputError
from xlreserve.reading.files.ods import OFFICE, TABLE, Ods
from xlreserve.reading.files.ods_formulas import xlsx_formula, xlsx_reference
from xlreserve.reading.files.snapshots import read_snapshot
from xlreserve.reading.files.workbook import Workbook
from xlreserve.reading.files.xlsx import Xlsx
from xlreserve.report.carried.ods_looks import Looks, serial
from xlreserve.sheet.cells import Cell, CellError
from xlreserve.sheet.references import LAST_COLUMN, on_sheet
from xlreserve.sheet.snapshot import Position, SheetSnapshot

_MOST_REPEATS = 1000
"""The longest run of repeats that is real. Calc repeats an empty cell to the edge of the sheet."""
_OTHER_FILE = re.compile(r"'\[.+\].*'!")
_ERRORS = ("#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!")


def redraw(book: Workbook, names: Sequence[str], path: Path) -> list[str]:
    """Write the named sheets to `path`, and give a sentence for each that loses something."""
    said = []
    with xlsxwriter.Workbook(path, {"in_memory": True}) as workbook:
        looks = Looks(book, workbook) if isinstance(book, Ods) else None
        for name in names:
            worked = read_snapshot(book, name)
            try:
                sheet = workbook.add_worksheet(name)
            except InvalidWorksheetName:
                raise InputError(
                    f"Excel does not allow a sheet to be called '{name}'. Give it a name of at "
                    "most 31 characters."
                ) from None
            if isinstance(book, Ods) and looks:
                lost = _draw_ods(book, looks, worked, sheet)
            else:
                _draw(worked, sheet, {}, {})
                kept = "values and formulas" if isinstance(book, Xlsx) else "values"
                lost = [f"anything but its {kept}"]
            if lost:
                said.append(
                    f"Your sheet '{name}' was carried without {' or '.join(lost)}. To keep all of "
                    "it, save the earlier workbook as an ordinary xlsx file."
                )
        if isinstance(book, Ods):
            for name, formula in _defined_names(book, names):
                workbook.define_name(name, f"={formula}")
        workbook.add_worksheet(f"{hash(tuple(names)):x}").activate()  # so that any may be hidden
    return said


def _draw(
    worked: SheetSnapshot, sheet: Any, styles: dict[Position, Any], dates: dict[Position, float]
) -> None:
    values: dict[Position, Cell] = {
        (i, j): value
        for i, row in enumerate(worked.values)
        for j, value in enumerate(row)
        if value is not None
    }
    values |= dates
    for place in {*values, *worked.formulas, *styles}:
        value, style, formula = values.get(place), styles.get(place), worked.formulas.get(place)
        if isinstance(value, CellError):
            value = value.text if value.text in _ERRORS else "#VALUE!"
            formula = formula or value
        stored = "" if value is None else value
        if place in worked.arrays:
            sheet.write_array_formula(*place, *place, f"{{={formula}}}", style, stored)
        elif formula:
            sheet.write_formula(*place, formula, style, stored)
        elif isinstance(value, str):
            sheet.write_string(*place, value, style)
        else:
            sheet.write(*place, value, style)
    for place, comment in worked.comments.items():
        sheet.write_comment(*place, comment)


def _draw_ods(book: Ods, looks: Looks, worked: SheetSnapshot, sheet: Any) -> list[str]:
    """Draw the sheet, and name what it had that is not drawn."""
    table = book.tables[worked.name]
    if looks.is_hidden(table):
        sheet.hide()
    defaults: list[str | None] = []
    for first, last, column in _runs(table, "column"):
        defaults += [column.get(f"{TABLE}default-cell-style-name")] * (last + 1 - first)
        if first < LAST_COLUMN:
            last, width = min(last, LAST_COLUMN - 1), looks.size(column)
            sheet.set_column_pixels(first, last, width, None, _folded(column))
    for first, last, row in _runs(table, "row"):
        if last - first < _MOST_REPEATS and (looks.size(row) or _folded(row)):
            for i in range(first, last + 1):
                sheet.set_row_pixels(i, looks.size(row), None, _folded(row))
    styles, dates, validated = {}, {}, False
    for rows, columns, cell in book.runs(worked.name):
        validated |= f"{TABLE}content-validation-name" in cell.attrib
        if not len(cell) and max(len(rows), len(columns)) > _MOST_REPEATS:
            continue
        down, across = (int(cell.get(f"{TABLE}number-{s}-spanned", 1)) for s in ("rows", "columns"))
        for i, j in product((i - 1 for i in rows), (j - 1 for j in columns)):
            default = defaults[j] if j < len(defaults) else None
            if style := looks.format(cell.get(f"{TABLE}style-name", default)):
                styles[i, j] = style
            if (days := serial(cell)) is not None:
                dates[i, j] = days
            if down * across > 1:
                sheet.merge_range(i, j, i + down - 1, j + across - 1, "", style)
    # An xlsx file reaches another only through a list of links, which an ods file does not have.
    inner = {at: text for at, text in worked.formulas.items() if not _OTHER_FILE.search(text)}
    _draw(replace(worked, formulas=inner, arrays=worked.arrays & {*inner}), sheet, styles, dates)
    others = {
        "its links to other files, whose values stay": len(inner) < len(worked.formulas),
        "its charts and pictures": worked.drawings,
        "its validations": validated,
        "its page setup": f"{TABLE}print-ranges" in table.attrib,
        "its conditional formats": table.find("{*}conditional-formats") is not None,
    }
    return [what for what, has in others.items() if has]


def _runs(table: Element, kind: str) -> Iterator[tuple[int, int, Element]]:
    first = 0
    for element in table.iter(f"{TABLE}table-{kind}"):
        after = first + int(element.get(f"{TABLE}number-{kind}s-repeated", 1))
        yield first, after - 1, element
        first = after


def _folded(line: Element) -> dict[str, bool]:
    return {} if line.get(f"{TABLE}visibility", "visible") == "visible" else {"hidden": True}


def _defined_names(book: Ods, sheets: Sequence[str]) -> Iterator[tuple[str, str]]:
    scopes = [("", whole) for whole in book.root.iter(f"{OFFICE}spreadsheet")]
    for scope, parent in [*scopes, *((on_sheet(name, ""), book.tables[name]) for name in sheets)]:
        for item in parent.iterfind(f"{TABLE}named-expressions/*"):
            name, cells = item.attrib[f"{TABLE}name"], item.get(f"{TABLE}cell-range-address")
            expression = item.get(f"{TABLE}expression", "")
            if not name.startswith(("_xlnm", "Excel_BuiltIn")):
                yield scope + name, xlsx_reference(cells) if cells else xlsx_formula(expression)
