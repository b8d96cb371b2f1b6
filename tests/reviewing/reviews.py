"""Running a review, and reading and changing its workbook by the words on its sheets."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout

import openpyxl

from tests.support import ROOT
from xlreserve.cli import main
from xlreserve.fitting.pipeline import read
from xlreserve.reading.lines.given import GivenLine
from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.line_warnings import line_warnings
from xlreserve.reviewing.options import REVIEW_WIDE_OPTIONS, SharedSettings
from xlreserve.reviewing.roll_forward import RollForward
from xlreserve.sheet.options import without
from xlreserve.support.samples import sample_cells

DATA = ROOT / "workbook" / "data"
_HEADING_FILL, _TITLE_SIZE = "FF1F3864", 12


def review(file, *more):
    """What --json prints. A refusal raises a ValueError with its message."""
    with redirect_stdout(io.StringIO()) as printed, redirect_stderr(io.StringIO()) as said:
        if main(["review", str(file), "--json", *map(str, more)]):
            raise ValueError(said.getvalue())
    return json.loads(printed.getvalue())


def write_csv(path, rows):
    def text(cell):
        return "" if cell is None else f"{cell:.15g}" if isinstance(cell, float) else str(cell)

    path.write_text("\n".join(",".join(map(text, row)) for row in rows))
    return path


def a_year_earlier(name):
    """A triangle of the example book, without its latest diagonal."""
    headings, *rows = sample_cells(name)
    cut = [[*row[: 10 - i], *[None] * i, *row[11:]] for i, row in enumerate(rows[:-1])]
    return [headings[:10] + headings[11:], *cut]


def places(sheet):
    """The row and column, from 1, of each cell of a table, by its title, label and heading.

    It goes by what a reader sees: a title, a note, a dark row of headings, and labels below.
    """
    found = {}
    for row in sheet.iter_rows():
        texts = (cell for cell in row if cell.data_type == "s")
        for title in (cell for cell in texts if cell.font.sz == _TITLE_SIZE and cell.font.b):
            top, left = title.row + 2, title.column
            headings, column = {}, left
            while _is_heading(sheet, top, column := column + 1):
                if (text := sheet.cell(top, column).value) is not None:
                    headings[str(text)] = column
            i = top
            while headings and (label := sheet.cell(i := i + 1, left).value) is not None:
                found |= {(title.value, str(label), h): (i, j) for h, j in headings.items()}
    return found


def _is_heading(sheet, row, column):
    cell = sheet.cell(row, column)
    return type(cell).__name__ == "MergedCell" or cell.fill.fgColor.rgb == _HEADING_FILL


def tables(path, formulas=False):
    """For each sheet, its tables' cells by title, label and heading."""
    found = {}
    for sheet in openpyxl.load_workbook(path, data_only=not formulas):
        found[sheet.title] = {key: sheet.cell(*at).value for key, at in places(sheet).items()}
        found[sheet.title]["status"] = sheet["A5"].value
    return found


def edited(source, target, changes):
    """A copy with these cells typed in. openpyxl stores no value for any formula."""
    book = openpyxl.load_workbook(source)
    for name, cells in changes.items():
        where = places(book[name])
        for key, value in cells.items():
            book[name].cell(*where[key]).value = value
    book.save(target)
    return target


def line_review(triangle, selections=None, model=None, **options):
    """One line's figures with these selections, and no workbook."""
    carried = RollForward(dict(selections or {}), options=without(options, *REVIEW_WIDE_OPTIONS))
    return LineReview(GivenLine("Line", triangle), model, carried, SharedSettings.of(options), None)


def warnings_by_code(line):
    return {note.code: note for note in line_warnings(line).values()}


def figures(triangle, selections=None, model=None, **options):
    line = line_review(triangle, selections, model, **options)
    return {name: float(figure) for name, figure in line.figures.figures.items()}


def example(name="liability"):
    """A line of the example book, with incurred and premium."""
    paid, incurred = (sample_cells(f"book_{name}_{x}") for x in ("paid", "incurred"))
    return read(paid, None, {}, incurred)


def all_on(method, triangle):
    return {("weight", origin, method): 1.0 for origin in triangle.origins}
