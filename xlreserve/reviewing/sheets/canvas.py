"""The layout of a sheet. All tables are placed before any is written, so formulas can link them."""

import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from xlreserve.reviewing.sheets.cell_styles import (
    AMOUNT,
    FORMATS,
    GENERAL,
    PLAIN,
    YELLOW,
    YOUR_TEXT,
    YOURS,
)
from xlreserve.reviewing.stored.marks import KEY_ROW
from xlreserve.reviewing.stored.records import CellIdentity, EarlierSheet
from xlreserve.selection.choices import InputCells
from xlreserve.selection.expressions import Cells, Expression, added, in_shape, own_cell
from xlreserve.selection.spans import total as column_total
from xlreserve.sheet.snapshot import Position
from xlreserve.sheet.tables import Kind
from xlreserve.support.arrays import Mask

TOTAL, TOTAL_KEY = "Total", "(total)"
PAGE_COLUMNS = 12
_BESIDE_LABEL = 2
"""The columns that the labels take in a table to the right of the page."""
_MOST_TERMS = 25
"""The most terms in one sum.

A line's term can name its sheet four times, and a formula can have 8,192 characters.
"""
_HEAD = ("title", "subtitle", "alert", "keys")


@dataclass(frozen=True)
class Figures:
    """A column of a table, or a row of one that runs across."""

    heading: str
    figures: Expression | Sequence[Expression | None]
    """The figures, as an array or one by one."""
    number_format: str | None = None
    """The number format. The default is that of its kind of selection, or else that of amounts."""
    look: str = PLAIN
    total: Expression | bool | None = None
    """The total, or whether there is one. By default, amounts that are not the user's have one."""
    shown: ArrayLike = True
    span: int = 1
    key: str = ""
    """The stored name, by which users' formulas and notes find these cells at the next run.

    It defaults to the heading. To reword a heading, give the old one as its key.
    """
    stale: Expression | None = None
    """The condition on which the figures are struck through."""


class PlacedFigures(NamedTuple):
    """An expression with its cells and their style."""

    expression: Expression
    cells: Cells
    shown: Mask
    number_format: str
    look: str
    role: str
    span: int


class Text(NamedTuple):
    text: str
    role: str
    span: int = 1
    style: Mapping[str, object] = {}


@dataclass(frozen=True)
class TableLayout:
    """A table's place. Its first row has the headings, and its first column the labels."""

    key: str
    title: str
    top: int
    left: int
    first: int
    """The column of the table's first figure."""
    row_keys: Sequence[str]
    column_keys: Sequence[str]

    @property
    def end(self) -> int:
        return self.top + len(self.row_keys)

    @property
    def right(self) -> int:
        return self.left + len(self.column_keys)

    def area(self, row: str | None = None, column: str | None = None) -> tuple[int, int, int, int]:
        """One row or one column of its body, without the total, as xlsxwriter takes it."""
        last = self.end - 1 - (self.row_keys[-1] == TOTAL_KEY)
        top, bottom = (
            (self.top + 1, last) if row is None else [self.top + self.row_keys.index(row)] * 2
        )
        left, right = (
            (self.first, self.right - 1)
            if column is None
            else [self.left + self.column_keys.index(column)] * 2
        )
        return top, left, bottom, right


@dataclass
class Canvas:
    """A sheet's layout, built from the top down.

    A table to the right of the printed page shares the rows of the table before it.
    """

    name: str
    kind: str
    places: dict[int, list[Cells]]
    """The cells of each expression, by its id. The first has the formula; others link to it."""
    widths: tuple[float, float]
    """The width of the labels' column, and that of every other."""
    amount_format: str
    earlier: EarlierSheet | None = None
    title: str = ""
    """The title of the sheet's line."""
    record: object = None
    warnings: Sequence[str] = ()
    """The warnings that the record keeps for the next run."""
    unplaced: Mapping[tuple[str, ...], object] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.row, self.width = KEY_ROW + 1, PAGE_COLUMNS
        self.grids: list[TableLayout] = []
        self.puts: list[PlacedFigures] = []
        self.texts: dict[Position, Text] = {}
        self.row_keys = {row: (key, "") for row, key in enumerate(_HEAD)}
        self.heights: dict[int, float] = {0: 1.5}
        """The heights of the rows that differ, in ordinary rows."""
        self.starts = [0]
        """The rows at which a page may begin."""
        self.unprinted: list[range] = []
        self.own_rows: dict[int, int] = {}
        """Where each row that the user inserted on the earlier sheet now is."""
        self.extras: list[Callable[[Any], None]] = []
        """Callbacks that take the SheetRenderer and add charts or formats after the cells."""
        self.charts = 0
        self.guard = Expression(0.0)
        """The count of stray numbers and errors in summed ranges. `Formulas` builds it."""
        self.guarded: list[Expression] = []
        self.struck: list[tuple[Cells, Expression]] = []
        self._subtotals: list[list[Expression]] = []
        self._unfollowed, self._aliases = {*_HEAD}, list[Expression]()

    def head(self, title: str, subtitle: str) -> None:
        self.texts |= {(0, 0): Text(title, "title"), (1, 0): Text(subtitle, "subtitle")}

    def make_room(self) -> None:
        """Make room for the user's rows after the table that they were in, outside its ranges."""
        for remark in self.earlier.remarks if self.earlier else ():
            is_due = remark.own_row is not None and remark.place[0] in self._unfollowed
            if is_due and remark.own_row is not None and remark.own_row not in self.own_rows:
                self.own_rows[remark.own_row] = self.row
                self.row += 1
        self._unfollowed = set()

    def take_rows(self, key: str, *row_keys: str) -> int:
        first, self.row = self.row, self.row + len(row_keys)
        self.row_keys |= {row: (key, each) for row, each in enumerate(row_keys, first)}
        self._unfollowed.add(key)
        return first

    def fit(self, row: int, text: str, left: int, span: int, size: float = 1) -> None:
        """Make the row tall enough for text of this relative size that wraps in these columns."""
        width = sum([self.widths[left > 0], *[self.widths[1]] * (span - 1)])
        room = math.floor(width * (1.25 if span > 3 else 1.1) / size)
        self.heights[row] = max(self.heights.get(row, 1), size * _lines_taken(text, max(room, 1)))

    def paragraph(self, key: str, text: str, role: str = "plain", gap: bool = False) -> int:
        self.make_room()
        if gap:
            self.starts.append(self.take_rows(key, "(gap)") + 1)
        row = self.take_rows(key, "(text)")
        self.texts[row, 0] = Text(text, role, PAGE_COLUMNS)
        self.fit(row, text, 0, PAGE_COLUMNS, 1.2 if role == "finding" else 1)
        return row

    def space(self, key: str, rows: int) -> int:
        """Leave room for charts after a blank row, and return its first row."""
        self.make_room()
        self.starts.append(self.take_rows(key, *map(str, range(rows + 1))) + 1)
        return self.starts[-1]

    def grid(
        self,
        key: str,
        title: str,
        note: str,
        corner: str,
        labels: Sequence[str],
        headings: Sequence[str | Figures],
        row_keys: Sequence[str] | None = None,
        has_total: bool = False,
        beside: bool = False,
        label_span: int = 0,
    ) -> TableLayout:
        """Place an empty table.

        One `beside` the last is not printed, and its note is never wrapped.
        """
        if beside:
            top, left = self.grids[-1].top, max(self.grids[-1].right, PAGE_COLUMNS) + 1
        else:
            self.make_room()
            self.starts.append(self.take_rows(key, "(gap)", "(title)", "(note)") + 1)
            top, left = self.row, 0
        self.texts[top - 2, left] = Text(title, "section")
        self.texts[top - 1, left] = Text(
            note, "subtitle", 1 if beside or not note else PAGE_COLUMNS
        )
        if note and not beside:
            self.fit(top - 1, note, 0, PAGE_COLUMNS)
        elif not beside:
            self.heights[top - 1] = 0.1
        label_span = label_span or (_BESIDE_LABEL if beside else 1)
        rows = ["", *(row_keys or labels), *([TOTAL_KEY] if has_total else [])]
        for row, label in enumerate([corner, *labels, TOTAL][: len(rows)], top):
            role = "heading" if row == top else "total" if row - top > len(labels) else "body"
            self.texts[row, left] = Text(label, role, label_span, {"text_wrap": True})
            self.fit(row, label, left, label_span)
            self.row_keys.setdefault(row, (key, rows[row - top]))
        keys = ["", *(f"({place})" for place in range(1, label_span))]
        for each in (Figures(x, ()) if isinstance(x, str) else x for x in headings):
            align = "left" if _is_words(each) else "right"
            style = {"align": align, "indent": 1} if each.span > 1 else {"align": align}
            self.texts[top, left + len(keys)] = Text(each.heading, "heading", each.span, style)
            self.fit(top, each.heading, left + len(keys), each.span)
            name = each.key or each.heading
            keys += [name, *(f"{name} ({place})" for place in range(1, each.span))]
        grid = TableLayout(key, title, top, left, left + label_span, rows, keys)
        self.grids.append(grid)
        self._unfollowed.add(key)
        self.row, self.width = max(self.row, grid.end), max(self.width, grid.right)
        return grid

    def table(
        self,
        key: str,
        title: str,
        note: str,
        corner: str,
        labels: Sequence[str],
        columns: Sequence[Figures | None],
        has_total: bool = True,
        **more: Any,
    ) -> TableLayout:
        """Place a table of columns. `more` is as for `grid`."""
        shown = [each for each in columns if each]
        grid = self.grid(key, title, note, corner, labels, shown, has_total=has_total, **more)
        rows, column = grid.top + 1 + np.arange(len(labels)), grid.first
        for each in shown:
            self.put_figures(each, rows, np.full(len(rows), column))
            if has_total:
                self._put_total(each, rows, column)
            column += each.span
        return grid

    def across(
        self,
        key: str,
        title: str,
        note: str,
        corner: str,
        headings: Sequence[str | Figures],
        rows: Sequence[Figures | None],
        **more: Any,
    ) -> TableLayout:
        """Place a table of rows."""
        shown = [each for each in rows if each]
        labels, keys = [x.heading for x in shown], [x.key or x.heading for x in shown]
        grid = self.grid(key, title, note, corner, labels, headings, keys, **more)
        for row, each in enumerate(shown, grid.top + 1):
            self.put_row(grid, row, each)
        return grid

    def put_row(self, grid: TableLayout, row: int, each: Figures) -> None:
        columns = grid.first + each.span * np.arange(len(each.figures))
        self.put_figures(each, np.full(len(columns), row), columns)

    def put_figures(self, each: Figures, rows: ArrayLike, columns: ArrayLike) -> None:
        """Give an expression its cells. Rows and columns broadcast to its shape."""
        if not isinstance(each.figures, Expression):
            for figure, row, column in zip(
                each.figures, np.ravel(rows), np.ravel(columns), strict=True
            ):
                if figure is not None:
                    self.put(figure, row, column, each)
        else:
            self.put(each.figures, rows, columns, each)

    def put(
        self,
        expression: Expression,
        rows: ArrayLike,
        columns: ArrayLike,
        style: Figures,
        role: str = "body",
    ) -> None:
        shape, number_format, look = expression.value.shape, style.number_format, style.look
        cells = Cells(self.name, in_shape(rows, shape), in_shape(columns, shape))
        shown = in_shape(np.asarray(style.shown, bool) if shape else True, shape)
        if isinstance(expression, InputCells) and id(expression) not in self.places:
            number_format = number_format or FORMATS.get(expression.selectable.kind, GENERAL)
            look, shown = look if look in YELLOW else YOURS, shown & expression.offered
            for place in zip(*np.nonzero(np.atleast_1d(shown & expression.filled)), strict=True):
                typed, row, column = (
                    np.atleast_1d(x)[place] for x in (expression.typed, cells.rows, cells.columns)
                )
                if look != YOURS and isinstance(typed, str):
                    self.fit(int(row), str(typed), int(column), style.span)
        elif expression.value.dtype == object and style.span > 1:
            for text, row, column in np.broadcast(expression.value, cells.rows, cells.columns):
                self.fit(int(row), str(text), int(column), style.span)
        self.places.setdefault(id(expression), []).append(cells)
        self.puts.append(
            PlacedFigures(expression, cells, shown, number_format or AMOUNT, look, role, style.span)
        )
        if style.stale:
            self.struck.append((cells, style.stale))

    def _put_total(self, each: Figures, rows: Any, column: int) -> None:
        total, figures = each.total, each.figures
        if total is None:
            is_amount = each.number_format is None and not isinstance(figures, InputCells)
            total = is_amount and isinstance(figures, Expression) and figures.value.dtype == float
        if total is True:
            assert isinstance(figures, Expression)
            alias = Expression(np.where(np.asarray(each.shown, bool), figures.value, 0.0))
            self.places[id(alias)] = [Cells(self.name, rows, np.full(len(rows), column))]
            self._aliases.append(alias)
            total = column_total(alias)
        if total:
            self.put(total, rows[-1] + 1, column, each, "total")

    def added(self, terms: Sequence[Expression]) -> Expression:
        """The sum of the terms.

        Excel limits a formula's length, so a long one goes by way of subtotals.
        """
        if len(terms) <= _MOST_TERMS:
            return added(terms)
        starts = range(0, len(terms), _MOST_TERMS)
        self._subtotals.append([own_cell(added(terms[i : i + _MOST_TERMS])) for i in starts])
        return added(self._subtotals[-1])

    def show_subtotals(self) -> None:
        if self._subtotals:
            rows = [Figures(f"Sum {i}", each) for i, each in enumerate(self._subtotals, 1)]
            parts = [f"Part {i + 1}" for i in range(max(map(len, self._subtotals)))]
            note = f"Each adds up {_MOST_TERMS} lines at most, since one formula cannot hold all."
            self.across("subtotals", "Subtotals", note, "", parts, rows)

    def position(self, identity: CellIdentity) -> Position | None:
        table, row, column = identity
        for grid in self.grids:
            if grid.key == table and row in grid.row_keys:
                top = grid.top + grid.row_keys.index(row)
                if column in grid.column_keys:
                    return top, grid.left + grid.column_keys.index(column)
                if column.startswith("#"):
                    return top, int(column[1:])
        rows = (number for number, keys in self.row_keys.items() if keys == (table, row))
        return next(((number, int(column[1:])) for number in rows if column.startswith("#")), None)


@lru_cache(maxsize=4_096)
def _lines_taken(text: str, room: int) -> int:
    return sum(len(textwrap.wrap(part, room)) or 1 for part in text.split("\n"))


def _is_words(each: Figures) -> bool:
    figures = each.figures
    is_text = isinstance(figures, InputCells) and figures.selectable.kind is Kind.TEXT
    return each.look in ("text", "warning", YOUR_TEXT) or (is_text and each.span > 1)
