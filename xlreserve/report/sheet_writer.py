"""Lays a Sheet's blocks out on a worksheet. Text is always written as text, never as a formula."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from xlreserve.errors import DomainError
from xlreserve.notes import is_warning
from xlreserve.report.columns import column_widths, lines_taken, runs_to_margin
from xlreserve.report.exhibits import Chart, Facts, FileLink, Notes, Sheet
from xlreserve.report.formats import facts_formats
from xlreserve.report.native_charts import add_chart
from xlreserve.report.pages import ROW, Piece, page_for, paginate, pixels, set_up_page
from xlreserve.report.styles import Styles
from xlreserve.sheet.formats import NumberFormat, entry_text, table_formats
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.simulation import checkpoint

_FIRST_ROW = 3
"""The add-in keeps the row above for its warning of changed inputs."""
_CHART_ROWS, _MORE_CHART_ROWS = 13, 9
_TITLE_LINE, _SECTION_LINE, _PARAGRAPH_GAP, _TALLEST_ROW = 29, 22, 3, 545
_TITLE_LETTER, _SECTION_LETTER = 1.55, 1.15
"""The widths of the letters of a title and of a section's heading, over those of the body."""
_EXCEL_ROWS = 1_048_576


class SheetWriter:
    def __init__(self, workbook: Any, sheet: Any, styles: Styles, content: Sheet) -> None:
        self.workbook, self.sheet, self.styles, self.content = workbook, sheet, styles, content
        self.widths = column_widths(content.blocks)
        self.data_column = len(self.widths) + 2
        self.row = 0

    def write(self) -> None:
        self.sheet.set_default_row(0.75 * ROW)
        for column, width in enumerate(self.widths):
            self.sheet.set_column(column, column, width)
        used = self._write_titles()
        pieces = paginate(list(self._pieces()), page_for(self.widths), used)
        breaks: list[int] = []
        self.row = _FIRST_ROW
        for piece in pieces:
            top = self.row
            self._block(piece)
            for row, height in enumerate(piece.heights, top):
                if height != ROW:
                    self.sheet.set_row_pixels(row, min(height, _TALLEST_ROW))
            breaks += [top + row for row in piece.breaks]
            self.row = top + len(piece.heights) + 1
            # Excel repeats a row on every later page, so only a table that starts them all may.
            is_last = not any(later.breaks for later in pieces[pieces.index(piece) + 1 :])
            if isinstance(piece.content, Table) and any(piece.breaks) and is_last:
                self.sheet.repeat_rows(top + 1)
        set_up_page(self.sheet, self.widths, max(self.row - 2, _FIRST_ROW), one_page=not breaks)
        if self.content.is_one_table:
            self.sheet.freeze_panes(_FIRST_ROW + 2, 1)
        else:
            self.sheet.set_h_pagebreaks(breaks)

    def _write_titles(self) -> int:
        """Write the title and the subtitle, and give the height that they take."""
        title, subtitle = self.content.title, self.content.subtitle
        heights = [
            _TITLE_LINE * self._lines_taken(title, letter=_TITLE_LETTER),
            ROW * self._lines_taken(subtitle),
        ]
        for self.row, (text, role) in enumerate([(title, "title"), (subtitle, "subtitle")]):
            self._heading_line(text, role)
            self.sheet.set_row_pixels(self.row, heights[self.row])
        self.sheet.write_blank(2, 0, None, self.styles("alert"))
        return sum(heights) + ROW

    def _pieces(self) -> Iterator[Piece]:
        for _, run in groupby(self.content.blocks, lambda b: isinstance(b, Chart) and not b.rows):
            abreast: list[Chart] = []
            for block in run:
                if not isinstance(block, Chart):
                    title = _SECTION_LINE * self._lines_taken(block.title, letter=_SECTION_LETTER)
                    yield Piece(block, [title, *self._row_heights(block)])
                elif block.rows:
                    yield Piece([block], [ROW] * block.rows, _MORE_CHART_ROWS)
                else:
                    abreast.append(block)
            for first in range(0, len(abreast), 2):
                yield Piece(abreast[first : first + 2], [ROW] * _CHART_ROWS, _MORE_CHART_ROWS)

    def _lines_taken(
        self, text: Entry, first: int = 0, end: int | None = None, letter: float = 1
    ) -> int:
        return lines_taken(text, (pixels(self.widths[first:end]) - 5) / 7 / letter)

    def _row_heights(self, block: Table | Facts | Notes) -> list[int]:
        """Measure each row's height, as Excel does not make one tall enough for merged cells."""
        if isinstance(block, Notes):
            return [ROW * self._lines_taken(line) + _PARAGRAPH_GAP for line in block.lines]
        if isinstance(block, Facts):
            return [
                ROW * max(self._lines_taken(name, 0, 2), self._lines_taken(value, 2))
                for name, value, _ in block.items
            ]
        if len(block.rows) + _FIRST_ROW + 2 > _EXCEL_ROWS:
            raise DomainError(f"{block.title} has more rows than a sheet holds.")
        widths = [
            sum(self.widths[j : self._end_column(block, j)]) for j in range(len(block.columns))
        ]
        headings = map(lines_taken, block.columns, (0.92 * width for width in widths))  # bold
        rows = (map(lines_taken, row, widths) for row in block.rows)
        return [ROW * max(lines) for lines in (headings, *rows)]

    def _end_column(self, table: Table, column: int) -> int:
        spreads = runs_to_margin(table, column) and not self.content.is_one_table
        return len(self.widths) if spreads else column + 1

    def _block(self, piece: Piece) -> None:
        block = piece.content
        if isinstance(block, list):
            self._charts(block, sum(piece.heights))
            return
        self._heading_line(block.title, "section", piece.heights[0] > _SECTION_LINE)
        self.row += 1
        if isinstance(block, Table):
            self._table(block)
        elif isinstance(block, Facts):
            self._facts(block)
        else:
            for line in block.lines:
                self._text(line, 0, None, "warning" if is_warning(line) else "plain")
                self.row += 1

    def _heading_line(self, text: str, role: str, wraps: bool = True) -> None:
        # The add-in moves the columns of a sheet of one table, which merged cells would prevent.
        if wraps and not self.content.is_one_table:
            self._text(text, 0, None, role)
        else:
            self.sheet.write_string(self.row, 0, text, self.styles(role))

    def _text(self, text: str, first: int, end: int | None, role: str, **more: object) -> None:
        style = self.styles(role, **{"text_wrap": True, "align": "left", **more})
        last = (end or len(self.widths)) - 1
        if last > first:
            self.sheet.merge_range(self.row, first, self.row, last, "", style)
        if isinstance(text, FileLink):
            self.sheet.write_url(self.row, first, f"external:{text}", self.styles("link"), text)
        elif text:
            self.sheet.write_string(self.row, first, text, style)
        else:
            self.sheet.write_blank(self.row, first, None, style)

    def _number(self, value: Entry, column: int, shown: NumberFormat, role: str, side: str) -> None:
        style = self.styles(role, align=side, num_format=shown.excel)
        self.sheet.write_number(self.row, column, value, style)

    def _table(self, table: Table) -> None:
        sides = [
            "left" if kind is Kind.TEXT or (column == 0 and kind is not Kind.AMOUNT) else "right"
            for column, kind in enumerate(table.columns.values())
        ]
        ends = [self._end_column(table, column) for column in range(len(sides))]

        def write(row: Sequence[Entry], formats: Sequence[NumberFormat | None], role: str) -> None:
            for column, (entry, shown, side) in enumerate(zip(row, formats, sides, strict=True)):
                if shown:
                    self._number(entry, column, shown, role, side)
                else:
                    # The indent keeps text from running into the figure on its left.
                    look = {"align": side, "indent": int(column > 0 and side == "left")}
                    self._text(entry_text(entry, None), column, ends[column], role, **look)
            self.row += 1

        write(list(table.columns), [None] * len(sides), "heading")
        for done, (row, formats) in enumerate(zip(table.rows, table_formats(table), strict=True)):
            if done % 2000 == 1999:
                checkpoint("Writing", done, len(table.rows))
            write(row, formats, "total" if row[0] == "Total" else "body")

    def _facts(self, facts: Facts) -> None:
        are_figures = facts.are_figures
        role, side = ("key", "right") if are_figures else ("plain", "left")
        for (name, value, _), shown in zip(facts.items, facts_formats(facts), strict=True):
            # Names spread over two columns, so that they do not widen the tables' first.
            self._text(name, 0, 2, "body" if are_figures else "subtitle")
            if shown:
                self._number(value, 2, shown, role, side)
            else:
                self._text(entry_text(value, None), 2, 3 if are_figures else None, role, align=side)
            self.row += 1

    def _charts(self, charts: Sequence[Chart], height: int) -> None:
        width = pixels(self.widths) // len(charts)
        for place, chart in enumerate(charts):
            native, self.data_column = add_chart(
                self.workbook, self.sheet, self.styles, chart, self.data_column
            )
            native.set_size({"width": width - 6, "height": height - 6})
            where = {"x_offset": place * width + 2, "y_offset": 3, "description": chart.title}
            self.sheet.insert_chart(self.row, 0, native, where)
