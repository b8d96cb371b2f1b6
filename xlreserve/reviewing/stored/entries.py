"""Taking in what the user has put on one of our sheets, whatever its format."""

import hashlib
from collections.abc import Sequence

from xlreserve.errors import InputError, listing
from xlreserve.reviewing.stored.records import EarlierSheet, Remark
from xlreserve.selection.choices import SELECTABLE, Key
from xlreserve.sheet.cells import Cell, CellError, is_blank
from xlreserve.sheet.references import address, on_sheet
from xlreserve.sheet.worked import Position, WorkedSheet


def take_entry(found: EarlierSheet, sheet: WorkedSheet, key: Key, at: Position, cell: Cell) -> None:
    """A yellow cell that is not empty."""
    name = found.addresses[key] = on_sheet(sheet.name, address(*at))
    if formula := sheet.formulas.get(at):
        found.formulas[key] = formula
        if cell is None and not any(
            sheet.values[i][j] for i, j in sheet.formulas if i < len(sheet.values)
        ):
            raise InputError(
                f"{name} has a formula that has not been worked out. Open the workbook in Excel "
                "or Calc, and save it."
            )
    if not is_blank(cell):
        found.selections[key] = SELECTABLE[key[0]].parse(name, cell)


def take_remark(
    found: EarlierSheet, sheet: WorkedSheet, at: Position, cell: Cell, is_label: bool = False
) -> None:
    value = str(cell) if isinstance(cell, CellError) else cell
    place = (found.identity(*at) if is_label else None) or found.beside(*at)
    own_row = None if at[0] in found.rows else at[0]
    found.remarks.append(Remark(place, value, sheet.formulas.get(at), at, own_row, is_label))


def typed_over(found: EarlierSheet, cells: Sequence[str]) -> None:
    """Report our cells that were changed, each with what stood in it."""
    if cells:
        found.decisions[decision_key("typed over", *cells)] = (
            "These cells held our formulas or figures, and were changed. They are ours again, and "
            f"the changes are not used: {listing(cells, 40)}. Put a selection in a yellow cell, "
            "and mend data in its source."
        )


def decision_key(subject: str, *details: str) -> str:
    """A key that an answer to one such warning will not share with the next."""
    return f"{subject} {hashlib.blake2b(repr(details).encode(), digest_size=4).hexdigest()}"
