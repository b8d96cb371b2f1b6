"""Reading the user's selections, notes and comments from a review's sheet of any format."""

from collections.abc import Sequence

from xlreserve.errors import InputError, join_truncated
from xlreserve.notes import warning
from xlreserve.reviewing.stored.records import EarlierSheet, UserNote
from xlreserve.selection.choices import SELECTABLE, Key
from xlreserve.sheet.cells import Cell, CellError, is_blank, label
from xlreserve.sheet.references import LAST_COLUMN, LAST_ROW, address, areas, on_sheet
from xlreserve.sheet.snapshot import Position, SheetSnapshot

MOST_LISTED = 40


def contents(sheet: SheetSnapshot) -> dict[Position, Cell]:
    """The cells that hold a value or a formula."""
    filled = {
        (i, j): cell
        for i, row in enumerate(sheet.values)
        for j, cell in enumerate(row)
        if cell is not None and not is_blank(cell)
    }
    return filled | {at: None for at in sheet.formulas if at not in filled}


def read_input_cell(found: EarlierSheet, key: Key, at: Position, cell: Cell) -> None:
    """Read a selection from an input cell that is not empty."""
    sheet = found.snapshot
    name = found.addresses[key] = on_sheet(sheet.name, address(*at))
    if formula := sheet.formulas.get(at):
        found.formulas[key] = formula
        if cell is None and not any(sheet.values[i][j] for i, j in sheet.formulas):
            raise InputError(
                f"{name} has a formula that has not been worked out. Open the workbook in Excel "
                "or Calc, and save it."
            )
    if not is_blank(cell):
        found.selections[key] = SELECTABLE[key[0]].parse(name, cell)


def read_user_note(
    found: EarlierSheet, at: Position, cell: Cell, rewords: str | None = None
) -> None:
    value = str(cell) if isinstance(cell, CellError) else cell
    place = (rewords and found.identity(*at)) or found.nearest(*at)
    formula = found.snapshot.formulas.get(at)
    found.remarks.append(UserNote(place, value, formula, at, _own_row(found, at), rewords))


def read_comments(found: EarlierSheet) -> None:
    """Read the comments, after the notes, and sort both by position."""
    _take_blank_corners(found)
    for at, text in found.snapshot.comments.items():
        place = found.identity(*at) or found.nearest(*at)
        found.remarks.append(UserNote(place, text, None, at, _own_row(found, at), is_comment=True))
    found.remarks.sort(key=lambda remark: remark.was_at)


def _own_row(found: EarlierSheet, at: Position) -> int | None:
    return None if at[0] in found.rows else at[0]


def _take_blank_corners(found: EarlierSheet) -> None:
    """Track each empty cell at a corner of a user's range, so that the range can be moved."""
    noted = {remark.was_at for remark in found.remarks}
    columns = {column for _, column in noted}
    formulas = [*found.formulas.values(), *(x.formula for x in found.remarks if x.formula)]
    corners = {
        corner
        for formula in formulas
        for area in areas(formula, found.name)
        if area.sheet == found.name and area.bottom < LAST_ROW - 1 and area.right < LAST_COLUMN - 1
        for corner in ((area.top, area.left), (area.bottom, area.right))
    }
    for at in corners - noted - found.cells.keys():
        if found.identity(*at) is None or (at[1] in columns and found.value(at) is None):
            read_user_note(found, at, None)


def warn_of_overwritten_cells(found: EarlierSheet, places: Sequence[Position]) -> None:
    """Warn of generated cells that the user overwrote, quoting what each now holds."""
    cells, subject = [], []
    for at in places:
        formula = found.snapshot.formulas.get(at)
        what = f"={formula}" if formula else label(found.value(at)) or "cleared"
        cells.append(f"{on_sheet(found.name, address(*at))} ({what})")
        subject.append(f"{address(*at)} {formula or label(found.value(at))}")
    if cells:
        text = (
            "These cells held our formulas or figures, and were changed. They are ours again, and "
            f"the changes are not used: {join_truncated(cells, MOST_LISTED)}. Put a selection in a "
            "yellow cell, and mend data in its source."
        )
        found.warnings.append(warning("cells-overwritten", text, subject))


def newer_format(sheet: SheetSnapshot) -> InputError:
    return InputError(
        f"The selections on '{sheet.name}' were saved by a newer xlreserve. Install that version."
    )
