"""Write a table of lines as a sheet to edit, with drop-down lists for the choices."""

from collections.abc import Callable
from typing import Any

from xlreserve.reading.lines.given import GROSS, NET
from xlreserve.reading.lines.table import UNSURE
from xlreserve.sheet.cells import label
from xlreserve.sheet.tables import Table

_TOP = 3
"""The row of the headings. The add-in keeps the one above for its warning of changed inputs."""
_CHOICES = {"Use": ["yes", "no"], "Basis": [GROSS, NET]}
_NARROWEST, _WIDEST = 9, 90


def draw_table(
    table: Table, title: str, advice: str, workbook: Any, sheet: Any, styles: Callable[..., Any]
) -> None:
    sheet.write_string(0, 0, title, styles("title"))
    sheet.write_string(1, 0, advice, styles("subtitle"))
    sheet.write_blank(2, 0, None, styles("alert"))
    uses = table.column("Use")
    for column, heading in enumerate(table.columns):
        entries = table.column(heading)
        longest = max(len(label(text)) for text in (heading, *entries))
        sheet.set_column(column, column, min(max(longest + 2, _NARROWEST), _WIDEST))
        sheet.write_string(_TOP, column, heading, styles("heading"))
        # A name such as 007 stays text when it is typed again.
        look = {"num_format": "@"} if heading == "Line" else {}
        for row, (entry, use) in enumerate(zip(entries, uses, strict=True), _TOP + 1):
            style = styles("warning" if use == UNSURE else "body", **look)
            write = sheet.write_string if isinstance(entry, str) else sheet.write
            write(row, column, entry, style)
        if heading in _CHOICES and entries:
            choices = {"validate": "list", "source": _CHOICES[heading]}
            sheet.data_validation(_TOP + 1, column, _TOP + len(entries), column, choices)
    sheet.freeze_panes(_TOP + 1, 2)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
