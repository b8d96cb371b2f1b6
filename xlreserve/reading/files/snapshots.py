"""Every sheet of a workbook, with its formulas and comments as well as its values."""

from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import fromstring

from xlreserve.errors import InputError
from xlreserve.reading.files.ods import OFFICE, TABLE, Ods, cell_value
from xlreserve.reading.files.ods_formulas import xlsx_formula
from xlreserve.reading.files.opening import is_workbook, opened
from xlreserve.reading.files.workbook import Workbook
from xlreserve.reading.files.xlsx import Xlsx, cell_elements, related_parts, rich_text
from xlreserve.reading.grid import UNSTORED, check_size
from xlreserve.sheet.cells import Cell, Rows
from xlreserve.sheet.references import areas, copied
from xlreserve.sheet.snapshot import Position, SheetSnapshot

_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_DRAW = "{urn:oasis:names:tc:opendocument:xmlns:drawing:1.0}"
_SPACES = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}


def read_snapshots(path: Path) -> list[SheetSnapshot]:
    """Every worksheet, hidden or not. An xls or xlsb file gives its values alone.

    A date is text, such as 2024-12-31. Each cell of an array formula that fills several is given
    an INDEX into it, so that it can stand alone.
    """
    if not is_workbook(path):
        raise InputError(f"{path.name} is not a workbook. Give an xlsx, xlsm or ods file.")
    with opened(path) as book:
        return [read_snapshot(book, name) for name in book.sheets]


def read_snapshot(book: Workbook, name: str) -> SheetSnapshot:
    if isinstance(book, Xlsx):
        return _of_xlsx(book, name)
    if isinstance(book, Ods):
        return _of_ods(book, name)
    return _SnapshotBuilder().sheet(name, book.cells(name))


class _SnapshotBuilder:
    """Collects a sheet's formulas, comments and drawings while its values are read."""

    def __init__(self) -> None:
        self.formulas: dict[Position, str] = {}
        self.comments: dict[Position, str] = {}
        self.arrays: set[Position] = set()
        self.drawings = 0

    def add_array(self, formula: str, top: int, left: int, height: int, width: int) -> None:
        check_size(height, width)
        for i, j in product(range(height), range(width)):
            own = formula if height == width == 1 else f"INDEX({formula},{i + 1},{j + 1})"
            self.formulas[top + i, left + j] = own
            self.arrays.add((top + i, left + j))

    def sheet(self, name: str, cells: Iterable[tuple[int, int, Cell]]) -> SheetSnapshot:
        """The sheet with these values, whose rows and columns are counted from 1."""
        stored = {(i - 1, j - 1): value for i, j, value in cells if value is not UNSTORED}
        rows, columns = zip((0, 0), *stored, *self.formulas, *self.comments, strict=True)
        height, width = max(rows) + 1, max(columns) + 1
        check_size(height, width)
        values: Rows = [[None] * width for _ in range(height)]
        for (i, j), value in stored.items():
            values[i][j] = value
        arrays = frozenset(self.arrays)
        return SheetSnapshot(name, values, self.formulas, self.comments, self.drawings, arrays)


def _of_xlsx(book: Xlsx, name: str) -> SheetSnapshot:
    work, threads = _SnapshotBuilder(), dict[Position, str]()
    for part in set(related_parts(book.archive, book.parts[name]).values()):
        if not part.endswith(".xml") or part not in book.archive.namelist():
            continue
        root = fromstring(book.archive.read(part))
        if root.tag.endswith("}wsDr"):
            work.drawings += len(root)
        for note in root.iterfind("{*}commentList/{*}comment"):
            work.comments[_position(note)] = "".join(map(rich_text, note.iterfind("{*}text")))
        for post in root.iterfind("{*}threadedComment"):
            earlier = threads.get(_position(post), "")
            threads[_position(post)] = f"{earlier}\n{post.findtext('{*}text', '')}".lstrip("\n")
    work.comments |= threads  # the note that stands in for a thread is mostly Excel's own words
    cells = cell_elements(book.archive.read(book.parts[name]))
    return work.sheet(name, book.values(_noting_formulas(cells, work)))


def _position(element: Element) -> Position:
    area = areas(element.attrib["ref"], "")[0]
    return area.top, area.left


def _noting_formulas(
    cells: Iterable[tuple[int, int, Element]], work: _SnapshotBuilder
) -> Iterator[tuple[int, int, Element]]:
    shared: dict[str | None, tuple[str, int, int]] = {}
    for row, column, cell in cells:
        formula = cell.find(cell.tag[:-1] + "f")
        if formula is not None:
            kind, text = formula.get("t"), (formula.text or "").removeprefix("=")
            if kind == "shared" and text:
                shared[formula.get("si")] = text, row, column
            elif kind == "shared":
                first, i, j = shared[formula.get("si")]
                text = copied(first, row - i, column - j)
            if kind == "array":
                _, top, left, bottom, right = areas(formula.attrib["ref"], "")[0]
                work.add_array(text, top, left, bottom - top + 1, right - left + 1)
            elif text:
                work.formulas[row - 1, column - 1] = text
        yield row, column, cell


def _of_ods(book: Ods, name: str) -> SheetSnapshot:
    work, cells = _SnapshotBuilder(), []
    work.drawings = len(book.tables[name].findall(f"{TABLE}shapes/*"))
    for rows, columns, cell in book.runs(name):
        value, formula = cell_value(cell), cell.get(f"{TABLE}formula")
        if value is None and formula is None and not len(cell):
            continue
        if isinstance(value, str) and cell.get(f"{OFFICE}value-type") in ("string", None):
            value = cell.get(f"{OFFICE}string-value") or _typed(cell)
        note = cell.find(f"{OFFICE}annotation")
        work.drawings += sum(part.tag.startswith(_DRAW) for part in cell)
        height, width = (cell.get(f"{TABLE}number-matrix-{s}-spanned") for s in ("rows", "columns"))
        check_size(len(rows), len(columns))
        for i, j in product(rows, columns):
            if value is not None:
                cells.append((i, j, value))
            if formula and height and width:
                work.add_array(xlsx_formula(formula), i - 1, j - 1, int(height), int(width))
            elif formula:
                work.formulas[i - 1, j - 1] = xlsx_formula(formula)
            if note is not None:
                work.comments[i - 1, j - 1] = _typed(note)
    return work.sheet(name, cells)


def _typed(holder: Element) -> str:
    """The text of a cell or comment, with the spaces and line breaks that ods holds as elements."""

    def spelt(element: Element) -> str:
        if element.tag in _SPACES:
            return _SPACES[element.tag] * min(int(element.get(f"{_TEXT}c", 1)), 32_767)
        return (element.text or "") + "".join(spelt(part) + (part.tail or "") for part in element)

    return "\n".join(map(spelt, holder.iterfind(f"{_TEXT}p")))
