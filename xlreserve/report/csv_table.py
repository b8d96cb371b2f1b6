"""A table as a CSV file that a spreadsheet opens as it was written."""

import csv
from pathlib import Path

from xlreserve.sheet.cells import label
from xlreserve.sheet.tables import Entry, Table
from xlreserve.support.saving import saving


def write_csv(table: Table, path: Path, overwrite: bool = False) -> None:
    rows = [list(table.columns), *([_field(entry) for entry in row] for row in table.rows)]
    # Excel takes a file for UTF-8 only if it starts with the mark.
    encoding = "utf-8" if all(field.isascii() for row in rows for field in row) else "utf-8-sig"
    with saving(path, overwrite) as scratch, scratch.open("w", -1, encoding, newline="") as file:
        csv.writer(file).writerows(rows)


def _field(entry: Entry) -> str:
    """The entry as a field.

    Text that would be taken for a formula is wrapped, as our reader of text files expects.
    """
    text = label(entry)
    is_formula = isinstance(entry, str) and text.startswith(("=", "+", "-", "@"))
    return '="{}"'.format(text.replace('"', "'")) if is_formula else text
