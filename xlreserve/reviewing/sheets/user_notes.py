"""Where the user's own notes go on a new sheet, and where their formulas then point."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from xlreserve.reviewing.sheets.canvas import PAGE_COLUMNS, Canvas
from xlreserve.reviewing.stored.marks import ALERT
from xlreserve.reviewing.stored.records import EarlierSheet, UserNote
from xlreserve.sheet.references import LAST_COLUMN, LAST_ROW, Area, rewritten
from xlreserve.sheet.snapshot import Position

_OUTSIDE_THE_BODY = ("", "Total", "Diversification", "Tail", "Today")
"""The keys of the rows and columns that head or follow a table's origins, ages or lines."""


@dataclass
class PlacedUserNotes:
    cells: dict[Position, UserNote] = field(default_factory=dict)
    comments: dict[Position, str] = field(default_factory=dict)
    moves: dict[Position, Position] = field(default_factory=dict)
    """Where each note moves, from the earlier sheet to the new one."""


def place_user_notes(canvas: Canvas) -> PlacedUserNotes:
    """Place the user's notes.

    Each keeps its row and, if that is free, its column. A reworded label stays in its cell.
    """
    canvas.make_room()
    return _UserNotePlacer(canvas, canvas.earlier).placed if canvas.earlier else PlacedUserNotes()


class _UserNotePlacer:
    def __init__(self, canvas: Canvas, earlier: EarlierSheet) -> None:
        self.canvas, self.placed = canvas, PlacedUserNotes()
        self._orphans: dict[int, int] = {}
        self._taken: dict[int, set[int]] = {}
        notes = {remark.was_at: remark for remark in earlier.remarks if not remark.is_comment}
        comments = {remark.was_at: remark for remark in earlier.remarks if remark.is_comment}
        # Notes that shared a column beside a table go on sharing one, as their sums need.
        stacks: dict[tuple[str, int], dict[Position, int]] = {}
        wanted: dict[tuple[str, int], int] = {}
        for was_at, remark in sorted((comments | notes).items()):
            if at := self._cell_of_ours(remark):
                self.placed.moves[was_at] = at
            else:
                key, column = (remark.place[0], was_at[1]), remark.place[2]
                stacks.setdefault(key, {})[was_at] = self._row(remark)
                wanted[key] = int(column[1:]) if column.startswith("#") else -1
        homeless = [key for key, stack in stacks.items() if not self._put(stack, [wanted[key]])]
        for key in sorted(homeless):
            self._put(stacks[key], range(max(wanted[key], PAGE_COLUMNS), LAST_COLUMN))
        moves, texts = self.placed.moves, self.placed.comments
        self.placed.cells = {moves[was_at]: note for was_at, note in notes.items()}
        for was_at, comment in comments.items():
            texts[moves[was_at]] = f"{texts.get(moves[was_at], '')}\n{comment.value}".lstrip("\n")

    def _cell_of_ours(self, remark: UserNote) -> Position | None:
        """The generated cell that holds the note, if it is a comment or an edited label."""
        at = self.canvas.position(remark.place) if remark.own_row is None else None
        if at is None or at[1] < 0:
            return None
        if remark.is_comment:
            return at if at[1] != self.canvas.width else None
        ours = self.canvas.texts.get(at)
        return at if ours and ours.text == remark.rewords else None

    def _row(self, remark: UserNote) -> int:
        canvas, (table, row, _) = self.canvas, remark.place
        if remark.own_row in canvas.own_rows:
            return canvas.own_rows[remark.own_row]
        if remark.own_row is None and (at := canvas.position((table, row, "#0"))):
            return at[0]
        if not self._orphans:
            canvas.paragraph("orphans", "Your notes on rows that have gone", "section", gap=True)
        if remark.was_at[0] not in self._orphans:
            self._orphans[remark.was_at[0]], canvas.row = canvas.row, canvas.row + 1
        return self._orphans[remark.was_at[0]]

    def _put(self, rows: Mapping[Position, int], columns: Iterable[int]) -> bool:
        """Put the notes in the first of these columns that is free in all their rows, if any is."""
        taken = {-1}.union(*map(self._taken_in, rows.values()))
        column = next((each for each in columns if each not in taken), None)
        if column is None:
            return False
        for was_at, row in rows.items():
            free = next(j for j in count(column) if j not in self._taken_in(row))
            self.placed.moves[was_at] = row, free
            self._taken[row].add(free)
        return True

    def _taken_in(self, row: int) -> set[int]:
        canvas = self.canvas
        if row not in self._taken:
            spans = [(x.left, x.right) for x in canvas.grids if x.top <= row < x.end]
            spans += [(j, j + text.span) for (i, j), text in canvas.texts.items() if i == row]
            if row == ALERT[0] or canvas.row_keys.get(row, ("",))[0] == "status":
                spans.append((0, PAGE_COLUMNS))
            self._taken[row] = {canvas.width, *(j for span in spans for j in range(*span))}
        return self._taken[row]


class Relocation:
    """Rewrites a formula's references to the earlier sheets for the layout of the new ones."""

    def __init__(self, sheets: Sequence[tuple[Canvas, PlacedUserNotes]]) -> None:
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
        rows, columns = _whole_spans(earlier, canvas, area)
        corners = zip(
            rows.anchors if rows else (area.top, area.bottom),
            columns.anchors if columns else (area.left, area.right),
            strict=True,
        )
        first, last = (_moved(earlier, canvas, placed, at) for at in corners)
        if not (first and last):
            return None
        if rows:
            first, last = (rows.first, first[1]), (rows.last, last[1])
        if columns:
            first, last = (first[0], columns.first), (last[0], columns.last)
        elif last[1] - first[1] != area.right - area.left:
            return None  # A lookup counts columns, so a range must keep its width.
        moved = Area(canvas.name, *first, *last)
        keeps_its_figures = all(
            area.holds(*note.was_at) == moved.holds(*at)
            for at, note in placed.cells.items()
            if note.formula or isinstance(note.value, float)
            if not note.rewords
        )
        return moved if keeps_its_figures and first[0] <= last[0] else None


class _Span(NamedTuple):
    """The new rows or columns of a range that covered all those of a table."""

    first: int
    last: int
    anchors: tuple[int, int]
    """Earlier places for the range's two corners, which today's table still has."""


def _whole_spans(
    earlier: EarlierSheet, canvas: Canvas, area: Area
) -> tuple[_Span | None, _Span | None]:
    """The range's rows and its columns, where it covers all of one table's."""
    corners = ((area.top, area.left), (area.bottom, area.right))
    tables = [earlier.cells[at][0] for at in corners if at in earlier.cells]
    # A column of the user's own, beside a table, must grow in step with the table's.
    table = tables[0] if tables else earlier.rows.get(area.top, ("",))[0]
    grid = next((x for x in canvas.grids if x.key == table), None)
    if grid is None:
        return None, None
    cells = [(at, keys) for at, keys in earlier.cells.items() if keys[0] == table]
    rows, columns = ({at[axis]: keys[axis + 1] for at, keys in cells} for axis in (0, 1))
    are_ages = all(re.search(r"\d", key) for key in columns.values() if _is_in_body(key))
    return (
        _span(rows, grid.row_keys, grid.top, area.top, area.bottom),
        _span(columns, grid.column_keys, grid.left, area.left, area.right) if are_ages else None,
    )


def _is_in_body(key: str) -> bool:
    return not (key in _OUTSIDE_THE_BODY or key.startswith("("))


def _span(
    old: Mapping[int, str], keys: Sequence[str], start: int, first: int, last: int
) -> _Span | None:
    """The new span, if `first` to `last` covered the body. `old` has the earlier keys by place."""
    new = {key: place for place, key in enumerate(keys, start)}
    then = [place for place, key in old.items() if _is_in_body(key)]
    now = [place for key, place in new.items() if _is_in_body(key)]
    common = [place for place in then if old[place] in new]
    if not (common and first < last and first <= min(then) and max(then) <= last):
        return None
    ends, anchors = [], []
    for edge, end in ((first, min), (last, max)):
        if edge not in then and old.get(edge) not in new:
            return None
        ends.append(end(now) if edge in then else new[old[edge]])
        anchors.append(edge if old[edge] in new else end(common))
    return _Span(ends[0], ends[1], (anchors[0], anchors[1]))


def _moved(
    earlier: EarlierSheet, canvas: Canvas, placed: PlacedUserNotes, at: Position
) -> Position | None:
    note = placed.cells.get(placed.moves.get(at, (-1, -1)))
    if note and note.was_at == at and not (note.rewords and at in earlier.cells):
        return placed.moves[at]
    identity = earlier.identity(*at)
    return identity and canvas.position(identity)
