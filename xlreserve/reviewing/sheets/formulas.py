"""Translation of a sheet's expressions into formulas, once every expression has its cells."""

from collections.abc import Iterator
from functools import cache

from xlreserve.reviewing.sheets.canvas import Canvas, PlacedFigures, TableLayout
from xlreserve.reviewing.sheets.cell_styles import YOUR_TEXT
from xlreserve.reviewing.stored.marks import KEY_ROW
from xlreserve.reviewing.stored.records import LINE
from xlreserve.selection.choices import InputCells
from xlreserve.selection.expressions import WHOLE, Cells, Expression, Texts, texts
from xlreserve.sheet.references import address, column_letters, on_sheet

_MOST_NAMED = 255
"""Excel's limit on a function's arguments, which also keeps the guard short."""


@cache
def _names(size: int) -> tuple[Texts, Texts]:
    """The letters of so many columns, and the numbers of so many rows."""
    letters = [column_letters(column) for column in range(min(size, 16_384))]
    return texts(letters), texts([str(row + 1) for row in range(size)])


def _addresses(cells: Cells) -> Texts:
    if not cells.rows.ndim:
        return texts(address(int(cells.rows), int(cells.columns)))
    most = int(max(cells.rows.max(initial=0), cells.columns.max(initial=0)))
    letters, numbers = _names(1 << most.bit_length())
    return texts(letters[cells.columns] + numbers[cells.rows])


class Formulas:
    """The formulas of one sheet.

    A line's sheet points at no other, so that it still works if it is moved or copied.
    """

    def __init__(self, canvas: Canvas) -> None:
        self._canvas, self._sees_others = canvas, canvas.kind != LINE
        self._known: dict[int, tuple[Expression, Texts, int]] = {}
        self._ranges: dict[tuple[int, bool], tuple[int, ...]] = {}
        """The rectangle that holds all the ranges of a table in one direction."""

    def _shown(self, expression: Expression) -> list[Cells]:
        places = self._canvas.places.get(id(expression), [])
        here = [cells for cells in places if cells.sheet == self._canvas.name]
        return here or (places if self._sees_others else [])

    def _prefix(self, cells: Cells) -> str:
        return "" if cells.sheet == self._canvas.name else on_sheet(cells.sheet, "")

    def cells(self, expression: Expression) -> list[Cells]:
        return [*self._shown(expression), *expression.cells_of_parts(self)]

    def formulas(self, expression: Expression) -> tuple[Texts, int]:
        if id(expression) not in self._known:
            if shown := self._shown(expression):
                found = texts(self._prefix(shown[0]) + _addresses(shown[0])), WHOLE
            else:
                assert not isinstance(expression, InputCells), f"{expression.keys[0]} has no cell"
                found = expression.definition(self)
            self._known[id(expression)] = expression, *found
        return self._known[id(expression)][1:]

    def ranges(self, first: Cells, last: Cells) -> Texts:
        if first.sheet == self._canvas.name and first.rows.size:
            self._note_range(first, last)
        return texts(self._prefix(first) + _addresses(first) + ":" + _addresses(last))

    def _note_range(self, first: Cells, last: Cells) -> None:
        box = [int(x) for x in (first.rows.min(), first.columns.min())]
        box += [int(x) for x in (last.rows.max(), last.columns.max())]
        grid = next(x for x in self._canvas.grids if _holds(x, box[0], box[1]))
        key = id(grid), bool((first.columns == last.columns).all())
        top, left, bottom, right = self._ranges.get(key, box)
        self._ranges[key] = (
            min(top, box[0]),
            min(left, box[1]),
            max(bottom, box[2]),
            max(right, box[3]),
        )

    def of(self, put: PlacedFigures) -> Texts | None:
        """What to write in the cells; None where they hold given values."""
        if put.expression is self._canvas.guard:
            return texts(self._guard(self._canvas.width))
        home = self._canvas.places[id(put.expression)][0]
        if home is not put.cells:
            return texts(self._prefix(home) + _addresses(home))
        if put.expression.is_given:
            return None
        formulas = put.expression.definition(self)[0]
        if any(put.expression is each for each in self._canvas.guarded):
            return texts("IF(" + self.formulas(self._canvas.guard)[0] + ">0,NA()," + formulas + ")")
        return formulas

    def _guard(self, key_column: int) -> str:
        """A formula that counts inserted numbers, errors and deleted rows in the summed ranges.

        It is built last, because it covers every range that the other formulas used.
        """
        terms = []
        for (_, is_down), (top, left, bottom, right) in self._ranges.items():
            box = f"{address(top, left)}:{address(bottom, right)}"
            keys, count = f"{address(KEY_ROW, left)}:{address(KEY_ROW, right)}", right - left
            if is_down:
                keys, count = (
                    f"{address(top, key_column)}:{address(bottom, key_column)}",
                    bottom - top,
                )
            terms.append(f'SUMPRODUCT(({keys}="")*ISNUMBER({box})+ISERROR({box}))')
            terms.append(f"ABS(COUNTA({keys})-{count + 1})")
        return "+".join([*terms, *self._cut_cells()]) or "0"

    def _cut_cells(self) -> Iterator[str]:
        """Terms that count the numbers in yellow cells which were cut and pasted.

        Calc leaves two formulas pointing at such a cell, so that it is counted twice by name.
        """
        room = _MOST_NAMED
        for put in self._canvas.puts:
            is_yellow = isinstance(put.expression, InputCells) and put.look != YOUR_TEXT
            if is_yellow and put.shown.all() and 1 < put.shown.size <= room:
                room -= put.shown.size
                cells = _addresses(put.cells).ravel().tolist()
                twice = f"COUNT({','.join(cells)})-COUNT({cells[0]}:{cells[-1]})"
                yield f"IFERROR(MAX({twice},0),1)"  # a broken reference raises the alarm too

    def fixed(self, expression: Expression) -> str:
        """The absolute address of a single figure on this sheet."""
        cells = self._shown(expression)[0]
        return f"${column_letters(int(cells.columns))}${int(cells.rows) + 1}"


def _holds(grid: TableLayout, row: int, column: int) -> bool:
    return grid.top <= row < grid.end and grid.left <= column < grid.right
