"""A rectangle of cells, each classified by its content, with their addresses in the source."""

import datetime
import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import chain, count
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlreserve.errors import InputError, capitalised
from xlreserve.reading.numerals import decimal_mark, readings, tidy, without_currency
from xlreserve.sheet.addressed import AddressedRows
from xlreserve.sheet.cells import CellError, as_rows, label
from xlreserve.support.arrays import Floats, Ints, Mask

MAX_CELLS = 20_000_000
BLANK, NUMBER, DASH, NOT_AVAILABLE, TEXT, ERROR = range(6)
UNSTORED = CellError("a formula with no stored value")

_BLANKS = {"", '""', "na", "nan", "null", "none", "<na>", "\\n"}
_NOT_AVAILABLE = {"#n/a", "n/a", "n.a.", "#nv", "#n/d", "#n/b", "x", "xx", "xxx", "xxxx", "."}
_ERROR = re.compile(r"#[\w/]+[!?]|#{3,}|err:\d+|[-+]?inf(inity)?")
_EXPONENT = re.compile(r"\d(?:[.,]\d+)?[eE][-+]\d\d")
_WHOLE = re.compile(r"(\d+)[.,]00?")


@lru_cache(maxsize=65_536)
def _sort_text(text: str) -> tuple[int, float]:
    if text.isdecimal() and len(text) < 300:
        return NUMBER, float(text)
    point, comma = readings(text)
    if (value := comma if point is None else point) is not None:
        return NUMBER, value
    word = tidy(text).lower()
    if word in _BLANKS:
        return BLANK, math.nan
    if word in _NOT_AVAILABLE:
        return NOT_AVAILABLE, math.nan
    if without_currency(tidy(text)) in ("-", "--", "---"):
        return DASH, math.nan
    return ERROR if _ERROR.fullmatch(word) else TEXT, math.nan


def _sort(cell: object) -> tuple[int, float]:
    if isinstance(cell, str):
        return _sort_text(cell)
    if isinstance(cell, CellError):
        return NOT_AVAILABLE if cell.text == "#N/A" else ERROR, math.nan
    if isinstance(cell, bool) or not isinstance(cell, float | int | Real | Decimal):
        return BLANK if cell is None else TEXT, math.nan
    if type(cell) is int and abs(cell) < 1e300:
        return NUMBER, float(cell)
    if cell != cell:
        return BLANK, math.nan
    return (NUMBER, float(cell)) if abs(float(str(cell))) < math.inf else (ERROR, math.nan)


def coded(items: list[Any]) -> tuple[Ints, list[Any]]:
    """The distinct items in order of appearance, and which of them each item is."""
    places: dict[Any, int] = defaultdict(count().__next__)
    return np.fromiter(map(places.__getitem__, items), np.int32, len(items)), list(places)


def _rectangle(cells: Any) -> list[list[Any]]:
    """The cells in rows of one length, without the blank rows that end a whole-column reference."""
    if not (isinstance(cells, list) and cells and set(map(type, cells)) == {list}):
        cells = as_rows(cells)
    end = len(cells)
    while end > 1 and all(cell is None for cell in cells[end - 1]):
        end -= 1
    return padded(cells[:end])


def padded(rows: list[list[Any]]) -> list[list[Any]]:
    widths = set(map(len, rows))
    check_size(len(rows), width := max(widths, default=0))
    return rows if len(widths) == 1 else [row + [None] * (width - len(row)) for row in rows]


def check_size(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"The input spans {rows:,} rows by {columns:,} columns, and the limit is "
            f"{MAX_CELLS:,} cells. Give only the range that holds the data."
        )


@dataclass(frozen=True, eq=False)
class Grid:
    cells: NDArray[Any]
    kinds: Ints
    values: Floats
    """The numbers, or NaN. For money use `amounts`, which resolves text such as `1.234`."""
    places: Ints
    """Each cell's position in the source, counted along its rows."""
    source: AddressedRows | None
    source_width: int

    @classmethod
    def of(cls, cells: object) -> "Grid":
        rows = _rectangle(cells)
        shape = len(rows), len(rows[0])
        every = list(chain.from_iterable(rows))
        if getattr(cells, "separator", ""):  # All are text, and many are the same.
            index, distinct = coded(every)
            kinds, values = (np.array(x)[index] for x in zip(*map(_sort, distinct), strict=True))
        else:
            values = np.array([cell if type(cell) is float else math.nan for cell in every])
            kinds = np.isfinite(values).astype(np.int64)
            kinds[np.isinf(values)] = ERROR
            rest = [k for k, c in enumerate(every) if c is not None and type(c) is not float]
            if rest:
                kinds[rest], values[rest] = zip(*[_sort(every[k]) for k in rest], strict=True)
        return cls(
            np.fromiter(every, object, len(every)).reshape(shape),
            kinds.reshape(shape),
            values.reshape(shape),
            np.arange(len(every)).reshape(shape),
            cells if isinstance(cells, AddressedRows) else None,
            shape[1],
        )

    @classmethod
    def of_numbers(cls, numbers: Floats) -> "Grid":
        """Make a grid of one column, with NaN as blank. To save memory, cells share one place."""
        cells = numbers[:, None]
        kinds: NDArray[Any] = np.isfinite(cells).astype(np.int8)
        kinds[infinite := np.isinf(cells)] = ERROR
        values = np.where(infinite, np.nan, cells) if infinite.any() else cells
        return cls(cells, kinds, values, np.broadcast_to(0, cells.shape), None, 1)

    @property
    def sheet(self) -> str:
        return self.source.sheet or "" if self.source is not None else ""

    @property
    def separator(self) -> str:
        """The character between the fields, if the cells are those of a text file."""
        return self.source.separator if self.source is not None else ""

    @property
    def shape(self) -> tuple[int, ...]:
        return self.kinds.shape

    @cached_property
    def numeric(self) -> Mask:
        return self.kinds == NUMBER

    @cached_property
    def nonzero(self) -> Mask:
        return self.numeric & (self.values != 0)

    def __getitem__(self, index: Any) -> "Grid":
        parts = self.cells[index], self.kinds[index], self.values[index], self.places[index]
        return Grid(*parts, self.source, self.source_width)

    def take(self, rows: Sequence[int] | Ints, columns: Sequence[int] | Ints) -> "Grid":
        return self[np.array(rows, int)[:, None], np.array(columns, int)]

    def transposed(self) -> "Grid":
        parts = self.cells.T, self.kinds.T, self.values.T, self.places.T
        return Grid(*parts, self.source, self.source_width)

    def blanked(self, cells: Mask) -> "Grid":
        kinds, values = np.where(cells, BLANK, self.kinds), np.where(cells, np.nan, self.values)
        return replace(
            self, kinds=kinds, values=values, cells=np.where(cells, np.array(None), self.cells)
        )

    def without(self, part: "Grid") -> "Grid":
        return self.blanked(np.isin(self.places, part.places))

    def trimmed(self) -> "Grid":
        """The grid without its blank edges."""
        kinds = self.kinds
        if kinds.size and kinds[0, -1] and kinds[-1, 0]:
            return self
        rows, columns = (np.flatnonzero(self.kinds.any(axis=axis)) for axis in (1, 0))
        if not len(rows):
            return self[:0, :0]
        return self[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]

    def texts(self, index: Any) -> list[str]:
        """The cells of one row or column as labels."""
        return list(map(cell_text, self.cells[index].tolist()))

    def text(self, row: int | np.intp, column: int) -> str:
        return cell_text(self.cells[row, column])

    def address(self, row: int | np.intp, column: int) -> str:
        return self._address(int(self.places[row, column]))

    def _address(self, place: int) -> str:
        row, column = divmod(place, self.source_width)
        if self.source is None:
            return f"row {row + 1}, column {column + 1}"
        return f"cell {self.source.address(row, column)}"

    def place_of(self, part: "Grid") -> tuple[int, int]:
        """The row and column at which a part of this grid starts."""
        return divmod(int(part.places[0, 0] - self.places[0, 0]), self.source_width)

    def span(self) -> str:
        rows, columns = np.divmod(self.places, self.source_width)
        top, left, bottom, right = map(int, (rows.min(), columns.min(), rows.max(), columns.max()))
        if self.source is None:
            return f"rows {top + 1} to {bottom + 1}, columns {left + 1} to {right + 1}"
        return self.source.span(top, left, bottom, right)

    def refusal(self, row: int | np.intp, column: int, wanted: str, about: str = "") -> InputError:
        """The error for a cell with the wrong content. `about` names it by the user's labels."""
        where = f"{about} ({self.address(row, column)})" if about else self.address(row, column)
        cell, text = self.cells[row, column], self.text(row, column)
        if cell == UNSTORED:
            problem = f"holds {cell}. Open the workbook in Excel, let it calculate, and save it"
        elif isinstance(cell, CellError) or self.kinds[row, column] == ERROR:
            problem = f"holds the error {text}. Mend it, or the cell that it comes from"
        else:
            held = f"holds '{text[:60]}'" if text else "is blank"
            problem = f"{held}, which is not {wanted}. Correct it"
        return InputError(f"{capitalised(where)} {problem}.")

    def amounts(self, decimal: str | None) -> tuple[Floats, list[str]]:
        """The numbers, with those typed as text read by one convention, and a note of it."""
        cells = self.cells[self.numeric].tolist() if self.cells.dtype == object else []
        texts = dict.fromkeys(c for c in cells if isinstance(c, str) and not c.isdecimal())
        marked = [text for text in texts if len(set(readings(text))) > 1]
        if not marked:
            return self.values, []

        def where(text: str) -> str:
            return f"In {self._address(int(self.places[self.numeric][cells.index(text)]))}"

        values, typed = self.values.copy(), set(marked)
        numbers = values[self.numeric].tolist()
        others = (number for cell, number in zip(cells, numbers, strict=True) if cell not in typed)
        mark = decimal or decimal_mark(marked, others, self.separator, where)
        read = {text: getattr(readings(text), mark) for text in marked}
        for text in (text for text in marked if read[text] is None):
            raise InputError(
                f"{where(text)}, '{text}' is not a number with a decimal {mark}. Correct the cell "
                "or the option decimal."
            )
        values[self.numeric] = list(map(read.get, cells, numbers))
        return values, [
            f"Text was read with a decimal {mark}: '{text.strip()}' is {read[text]:.15g}."
            for text in [text for text in marked if "," in text or mark == "comma"][:1]
        ]


def cell_text(cell: object) -> str:
    # The same few labels are looked at many times while a triangle is sought.
    return (_text_of if type(cell) in (str, float) else _text_of.__wrapped__)(cell)


@lru_cache(maxsize=4096, typed=True)
def _text_of(cell: object) -> str:
    if isinstance(cell, str):
        text = tidy(cell)
        if _EXPONENT.fullmatch(text):
            return label(float(text.replace(",", ".")))
        return whole[1] if (whole := _WHOLE.fullmatch(text)) else text
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    return "" if isinstance(cell, float) and math.isnan(cell) else label(cell)
