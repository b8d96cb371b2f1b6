"""Where the user's own notes go on a new sheet, and where their formulas then point."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from xlreserve.reviewing.sheets.canvas import PAGE_COLUMNS, Canvas
from xlreserve.reviewing.stored.records import EarlierSheet, Remark
from xlreserve.sheet.references import LAST_COLUMN, LAST_ROW, Area, rewritten
from xlreserve.sheet.worked import Position


@dataclass
class PlacedRemarks:
    cells: dict[Position, Remark] = field(default_factory=dict)
    comments: dict[Position, str] = field(default_factory=dict)
    moves: dict[Position, Position] = field(default_factory=dict)
    """From the earlier sheet to the new one."""


def place_remarks(canvas: Canvas) -> PlacedRemarks:
    """Each keeps its row and, if that is free, its column. A reworded label stays in its cell."""
    placed, earlier = PlacedRemarks(), canvas.earlier
    canvas.make_room()
    if earlier is None:
        return placed
    orphans: dict[int, int] = {}

    def orphan_row(was: int) -> int:
        if not orphans:
            canvas.paragraph("orphans", "Your notes on rows that have gone", "section", gap=True)
        if was not in orphans:
            orphans[was], canvas.row = canvas.row, canvas.row + 1
        return orphans[was]

    for remark in earlier.remarks:
        at = canvas.position(remark.place)
        if not (at and remark.is_label and _is_a_label(remark)):
            wanted = int(remark.place[2][1:]) if remark.place[2].startswith("#") else -1
            row = at and at[0]
            if remark.own_row is not None:
                row = canvas.own_rows.get(remark.own_row)
            at = _free(canvas, placed, orphan_row(remark.was_at[0]) if row is None else row, wanted)
        placed.cells[at], placed.moves[remark.was_at] = remark, at
    for place, (identity, text) in enumerate(earlier.comments.items()):
        row, column = canvas.position(identity) or (orphan_row(-1 - place), 0)
        placed.comments[row, column if column >= 0 else PAGE_COLUMNS] = text
    return placed


def _is_a_label(remark: Remark) -> bool:
    """Our sentences change from run to run, so the user's version must not hide the new one."""
    return remark.place[1] == "(title)" or not remark.place[2].startswith("#")


def _free(canvas: Canvas, placed: PlacedRemarks, row: int, wanted: int) -> Position:
    taken = {canvas.width} | {j for i, j in placed.cells if i == row}
    for grid in canvas.grids:
        taken |= {*range(grid.left, grid.right)} if grid.top <= row < grid.end else set()
    for (i, j), text in canvas.texts.items():
        taken |= {*range(j, j + text.span)} if i == row else set()
    if canvas.row_keys.get(row, ("",))[0] == "status":
        taken |= {*range(PAGE_COLUMNS)}
    columns = (wanted, *range(max(wanted, PAGE_COLUMNS), LAST_COLUMN))
    return row, next(column for column in columns if column >= 0 and column not in taken)


class Relocation:
    """Points formulas that were written on the earlier sheets at the same cells of the new ones."""

    def __init__(self, sheets: Sequence[tuple[Canvas, PlacedRemarks]]) -> None:
        self._sheets = {
            canvas.earlier.name.casefold(): (canvas.earlier, canvas, placed)
            for canvas, placed in sheets
            if canvas.earlier
        }

    def __call__(self, formula: str, home: str) -> str | None:
        return rewritten(formula, home, self._move)

    def _move(self, area: Area) -> Area | None:
        if area.sheet.casefold() not in self._sheets:
            return area
        earlier, canvas, placed = self._sheets[area.sheet.casefold()]
        if (area.top, area.bottom) == (0, LAST_ROW - 1):
            left, right = (earlier.columns.get(j) for j in (area.left, area.right))
            if earlier.format == 1 or left is None or right != left + area.right - area.left:
                return None
            return Area(canvas.name, area.top, left, area.bottom, left + area.right - area.left)
        first, last = (
            _moved(earlier, canvas, placed, at)
            for at in ((area.top, area.left), (area.bottom, area.right))
        )
        # A lookup counts columns, so a range must keep its width.
        if (
            not (first and last)
            or last[1] - first[1] != area.right - area.left
            or last[0] < first[0]
        ):
            return None
        return Area(canvas.name, *first, *last)


def _moved(
    earlier: EarlierSheet, canvas: Canvas, placed: PlacedRemarks, at: Position
) -> Position | None:
    if at not in earlier.cells and at in placed.moves:
        return placed.moves[at]
    identity = earlier.identity(*at)
    return identity and canvas.position(identity)
