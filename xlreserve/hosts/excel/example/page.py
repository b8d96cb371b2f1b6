"""Lays out a sheet of named inputs, live formulas with their values, and published figures."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from xlsxwriter.utility import xl_range, xl_range_abs

from xlreserve.functions.examples import evaluate
from xlreserve.report.columns import lines_taken
from xlreserve.report.native_charts import dress
from xlreserve.report.pages import NARROWEST, ROW, breaks_between, pixels, set_up_page
from xlreserve.report.styles import SERIES_COLOURS, Styles
from xlreserve.sheet.cells import Cell, Rows, as_rows, label
from xlreserve.sheet.formats import format_for
from xlreserve.sheet.tables import Kind
from xlreserve.support.samples import sample_cells

Formula: TypeAlias = tuple[str, str, str]
"""A formula's sheet, the cells that it fills, and its text."""

_PERCENT_HEADINGS = {"CV", "Level", "Equivalent confidence", "Outcome level", "In 90% range"}
_LEAST_WIDTH, _TEXT_COLUMNS, _CHART_ROWS = 8, 8, 14
_PADDING, _TITLE_ROW = 2, 28
_WHOLE_AMOUNTS = 100_000
"""The size of an amount beside which smaller ones show no cents."""
_LONGEST_TEXT = 24
"""The longest text that fits a cell. Longer text ends its row, and runs on over the empty cells."""
_INPUT: dict[str, Any] = {"font_color": "#0000FF"}
_PUBLISHED: dict[str, Any] = {"bg_color": "#EAF4E4"}


@dataclass
class ExampleWorkbook:
    workbook: Any
    styles: Styles
    live: bool
    formulas: list[Formula] = field(default_factory=list)
    pages: list["ExamplePage"] = field(default_factory=list)
    named: dict[str, Rows] = field(default_factory=dict)


class ExamplePage:
    def __init__(self, book: ExampleWorkbook, name: str, title: str, source: str) -> None:
        self.book, self.sheet, self.row = book, book.workbook.add_worksheet(name), 2
        book.pages.append(self)
        self._sections = [0]
        self._widths = [_LEAST_WIDTH] * _TEXT_COLUMNS
        self._wrapped: list[tuple[int, slice, str]] = []
        """The row, the columns and the words of each text that may take several lines."""
        self.sheet.write_string(0, 0, title, book.styles("title"))
        self.sheet.write_string(1, 0, source, book.styles("subtitle"))

    def section(self, title: str) -> None:
        self.sheet.write_string(self.row + 1, 0, title, self.book.styles("section"))
        self._sections.append(self.row + 1)
        self.row += 2

    def finish(self) -> None:
        """Size the columns and rows to what they hold, and set the sheet up to print."""
        widths, lines = self._widths, [1] * self.row
        while pixels(widths) < NARROWEST:
            widths[widths.index(min(widths))] += 1
        for column, width in enumerate(widths):
            self.sheet.set_column(column, column, width)
        for row, columns, text in self._wrapped:
            lines[row] = max(lines[row], lines_taken(text, sum(widths[columns]) - 1))
        for row, count in enumerate(lines):
            self.sheet.set_row_pixels(row, ROW * count if row else _TITLE_ROW)
        page = set_up_page(self.sheet, widths, self.row)
        heights = [ROW * count for count in lines]
        if sum(heights) <= page.tallest and pixels(widths) <= page.width:
            self.sheet.fit_to_pages(1, 1)
        else:
            self.sheet.set_h_pagebreaks(breaks_between(self._sections, heights, page.height))

    def say(self, *lines: str) -> None:
        for line in lines:
            style = self.book.styles("subtitle", text_wrap=True)
            self.sheet.merge_range(self.row, 0, self.row, _TEXT_COLUMNS - 1, "", style)
            self.sheet.write_string(self.row, 0, line, style)
            self._wrapped.append((self.row, slice(_TEXT_COLUMNS), line))
            self.row += 1

    def data(self, name: str, title: str, sample: str | None = None) -> None:
        """Write one of the sample files as a named range."""
        self.section(f"{title} (the range {name})")
        self.block(name, sample_cells(sample or name))

    def block(self, name: str, rows: Rows) -> None:
        self._cells(0, rows, headed=True, **_INPUT)
        self._name(name, 0, rows)
        self.row += len(rows)

    def setting(self, name: str, title: str, value: Cell) -> None:
        self._cells(0, [[title]])
        self._cells(1, [[value]], **_INPUT)
        self._name(name, 1, [[value]])
        self.row += 1

    def figure(self, title: str, formula: str) -> None:
        self._cells(0, [[title]])
        self._formula(1, formula)
        self.sheet.write_string(self.row, 2, f"  {formula}", self.book.styles("subtitle"))
        self.row += 1

    def table(self, title: str, formula: str, published: Mapping[str, Sequence[Cell]] = {}) -> None:
        """Write a table that spills, with columns of the paper's figures to its right."""
        self.section(title)
        self.say(formula)
        rows = self._formula(0, formula, headed=True)
        self._table = self.row, rows
        for place, (heading, figures) in enumerate(published.items(), len(rows[0])):
            self._cells(place, [[heading], *([x] for x in figures)], headed=True, **_PUBLISHED)
        self.row += len(rows)

    def at_levels(
        self, name: str, levels: Sequence[float], columns: Mapping[str, str | Sequence[Cell]]
    ) -> None:
        """Write a named column of levels, and beside it formulas of those or published figures."""
        self.say(*(f"{title}: {x}" for title, x in columns.items() if isinstance(x, str)))
        self._cells(0, [["Level", *columns]], headed=True, align="right")
        self.row += 1
        rows: Rows = [[level] for level in levels]
        self._cells(0, rows, num_format="0.0%", align="right", **_INPUT)
        self._name(name, 0, rows)
        for place, content in enumerate(columns.values(), 1):
            if isinstance(content, str):
                self._formula(place, content)
            else:
                self._cells(place, [[figure] for figure in content], **_PUBLISHED)
        self.row += len(levels)

    def chart(self, title: str, headings: Sequence[str]) -> None:
        """Draw these columns of the table just above, stacked, without its total."""
        top, rows = self._table
        chart, name = (
            self.book.workbook.add_chart({"type": "column", "subtype": "stacked"}),
            self.sheet.name,
        )
        first, last = top + 1, top + len(rows) - 2
        for heading, colour in zip(headings, SERIES_COLOURS, strict=False):
            j = rows[0].index(heading)
            cells = {"categories": [name, first, 0, last, 0], "values": [name, first, j, last, j]}
            chart.add_series({"name": heading, "fill": {"color": colour}, "gap": 60, **cells})
        dress(chart, title, "#,##0", has_legend=True)
        chart.set_size({"width": 640, "height": 19 * _CHART_ROWS})
        self.sheet.insert_chart(self.row + 1, 0, chart)
        self.row += _CHART_ROWS + 1

    def _make_room(self, column: int, texts: Iterable[str]) -> None:
        self._widths += [_LEAST_WIDTH] * (column + 1 - len(self._widths))
        needed = max(map(len, texts), default=0) + _PADDING
        self._widths[column] = max(self._widths[column], needed)

    def _name(self, name: str, column: int, rows: Rows) -> None:
        area = xl_range_abs(self.row, column, self.row + len(rows) - 1, column + len(rows[0]) - 1)
        self.book.workbook.define_name(name, f"='{self.sheet.name}'!{area}")
        self.book.named[name] = rows

    def _formula(self, column: int, formula: str, headed: bool = False) -> Rows:
        def named(name: str) -> Any:
            rows = self.book.named[name]
            return rows[0][0] if len(rows) == len(rows[0]) == 1 else rows

        rows, top = as_rows(evaluate(formula, named)), self.row
        area = (top, column, top + len(rows) - 1, column + len(rows[0]) - 1)
        self.book.formulas.append((self.sheet.name, xl_range(*area), formula))
        first = self._cells(column, rows, headed)
        if self.book.live:
            # Even a single figure is stored as dynamic, or Excel shows @ before the function.
            self.sheet.write_dynamic_array_formula(*area, f"=[1]!{formula[1:]}", first, rows[0][0])
            # That pads the area with zeros, so the values are written over them again.
            self._cells(column, rows, headed, skip_first=True)
        return rows

    def _cells(
        self, left: int, rows: Rows, headed: bool = False, skip_first: bool = False, **look: object
    ) -> Any:
        """Write the rows, and return the style of the first cell."""
        styles = []
        largest = max((x for row in rows for x in row if isinstance(x, float)), default=0.0)
        for j, column in enumerate(zip(*rows, strict=True)):
            kind = Kind.PERCENT if headed and column[0] in _PERCENT_HEADINGS else Kind.AMOUNT
            figures = [cell for cell in column[headed:] if isinstance(cell, int | float)]
            shown = format_for(kind, 0, figures)
            if kind is Kind.AMOUNT and shown.decimals == 2 and largest >= _WHOLE_AMOUNTS:
                shown = format_for(kind, largest)
            digits = shown.excel
            if all(float(x).is_integer() and abs(x) < 3000 for x in figures):
                digits = "#,##0" if left + j else "0"  # years stand in the first column
            heading = label(column[0]) * headed
            words = [x for x in column[headed:] if isinstance(x, str) and len(x) <= _LONGEST_TEXT]
            self._make_room(left + j, [*heading.split(), *words, *map(shown.text, figures)])
            self._wrapped.append((self.row, slice(left + j, left + j + 1), heading))
            align = "right" if figures and left + j else "left"
            inset = {"indent": int(left + j > 0)}  # keeps neighbouring columns apart
            for i, cell in enumerate(column):
                style = self.book.styles(
                    "body", **{"num_format": digits, "align": align, **inset, **look}
                )
                if headed and i == 0:
                    style = self.book.styles("heading", align=look.get("align", align), **inset)
                styles.append(style)
                if not (skip_first and i == j == 0):
                    write = self.sheet.write_string if isinstance(cell, str) else self.sheet.write
                    write(self.row + i, left + j, cell, style)
        return styles[0]
