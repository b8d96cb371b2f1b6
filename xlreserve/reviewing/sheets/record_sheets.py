"""The sheets that say where the data came from, and what was assumed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from xlreserve.report.notes import grouped
from xlreserve.reviewing.sheets.canvas import PAGE_COLUMNS, Canvas, Figures
from xlreserve.reviewing.sheets.cell_styles import FORMATS, GENERAL, PLAIN, TEXT
from xlreserve.selection.expressions import given
from xlreserve.sheet.tables import Kind, Table

_LETTERS_IN_A_COLUMN, _MOST_SPAN = 9, 4


def sources_sheet(canvas: Canvas, tables: Sequence[Table]) -> None:
    for table in tables:
        corner, *headings = table.columns
        labels = ["" if each is None else str(each) for each in table.column(corner)]
        columns: list[Figures] = []
        for heading in headings:
            kind, entries = table.columns[heading], table.column(heading)
            if any(each not in (None, "") for each in entries):
                longest = max(len(each) if isinstance(each, str) else 0 for each in entries)
                figures = [None if each in (None, "") else given(each or 0.0) for each in entries]
                look, span = (
                    TEXT if kind is Kind.TEXT else PLAIN,
                    min(longest // _LETTERS_IN_A_COLUMN + 1, _MOST_SPAN),
                )
                columns.append(
                    Figures(heading, figures, FORMATS.get(kind, GENERAL), look, span=span)
                )
        while sum(x.span for x in columns) >= PAGE_COLUMNS > len(columns):
            widest = max(range(len(columns)), key=lambda place: columns[place].span)
            columns[widest] = replace(columns[widest], span=columns[widest].span - 1)
        keys = [f"{label} {labels[:place].count(label)}" for place, label in enumerate(labels)]
        canvas.table(table.title, table.title, "", corner, labels, columns, False, row_keys=keys)


def notes_sheet(canvas: Canvas, notes: Mapping[str, Sequence[str]]) -> None:
    """Lay out the sheet of notes. `notes` are by what they are about."""
    for place, block in enumerate(grouped(notes)):
        canvas.paragraph(f"notes {place}", block.title, "section", gap=True)
        for number, note in enumerate(block.lines):
            canvas.paragraph(f"notes {place} {number}", note)
