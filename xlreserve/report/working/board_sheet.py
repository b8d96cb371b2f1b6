"""The board's page. What needs no simulation follows the lines' sheets by formula."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, replace
from typing import Any

from xlreserve.analysis.review.board import LinesTotal
from xlreserve.analysis.review.line import GROSS, NET, LineReview
from xlreserve.report.charts import distribution_charts
from xlreserve.report.native_charts import add_chart
from xlreserve.report.pages import set_up_page
from xlreserve.report.styles import Styles
from xlreserve.report.working.charts import CHART_ROWS, Plotted, live_chart, place_charts
from xlreserve.report.working.layout import Layout, Section
from xlreserve.report.working.line_sheet import (
    BEST,
    BOOKED,
    CAPITAL,
    CHANCE,
    DISCOUNT,
    MARGIN,
    RISK,
    STALE,
    UP_TO_DATE,
    LineSheet,
    is_stale_in,
)
from xlreserve.report.working.movement import CHANGE
from xlreserve.report.working.pen import ALARM, CHANCE_FORMAT, NOT_AVAILABLE, OUT_OF_DATE, Pen
from xlreserve.sheet.formats import format_for
from xlreserve.sheet.tables import Entry, Kind, Table

HEADINGS = (BEST, BOOKED, CHANCE, DISCOUNT, RISK, CAPITAL, MARGIN, CHANGE)
"""In the order of the fields of `Figures`."""
CEDED, DIVERSIFICATION = "Ceded", "Diversification"
_LIVE, _DIVERSIFIED = (BEST, BOOKED, DISCOUNT, CHANGE), (RISK, CAPITAL, MARGIN)
_UNITS = ((1e10, ",,", "1,000,000"), (1e7, ",", "1,000"))


def board_table(total: LinesTotal, gross: LinesTotal | None) -> Table:
    """A total's rows. Given the `gross` total, a net one shows what is ceded."""
    rows: list[list[Entry]] = [
        [line.name, *astuple(row)] for line, row in zip(total.lines, total.rows, strict=True)
    ]
    columns = {"Line": Kind.TEXT, **dict.fromkeys(HEADINGS, Kind.AMOUNT), CHANCE: Kind.PERCENT}
    if len(rows) > 1:
        joined = dict(zip(HEADINGS, astuple(total.figures), strict=True))
        saved = [
            joined[h] - sum(astuple(row)[j] for row in total.rows)
            if h in _DIVERSIFIED and joined[h] is not None
            else None
            for j, h in enumerate(HEADINGS)
        ]
        rows += [[DIVERSIFICATION, *saved], ["Total", *joined.values()]]
    if gross:
        columns[CEDED] = Kind.AMOUNT
        ceded = [
            whole.best_estimate - line.best_estimate if (whole := _gross_of(line, gross)) else None
            for line in total.lines
        ]
        known = [each for each in ceded if each is not None]
        ceded += [None, sum(known) if len(known) == len(ceded) else None]
        rows = [[*row, each] for row, each in zip(rows, ceded, strict=False)]
    titles = {GROSS: "Gross of reinsurance", NET: "Net of reinsurance", None: "Reserves"}
    return Table(titles[total.basis], columns, rows)


def _gross_of(line: LineReview, gross: LinesTotal) -> LineReview | None:
    return next((each for each in gross.lines if each.name == line.name), None)


class BoardSheet:
    def __init__(
        self,
        title: str,
        totals: Sequence[LinesTotal],
        sheets: Mapping[LineReview, tuple[str, LineSheet]],
        warnings: Sequence[str],
        explanation: Sequence[str],
    ) -> None:
        """`sheets` has each line's sheet, with the name of its tab."""
        self.title, self.totals, self.sheets = title, totals, sheets
        self.tables = [
            board_table(b, totals[0] if place else None) for place, b in enumerate(totals)
        ]
        largest = max(abs(total.figures.best_estimate) for total in totals)
        commas, unit = next(((c, u) for least, c, u in _UNITS if largest >= least), ("", ""))
        self.amount = format_for(Kind.AMOUNT, largest).excel + commas
        self.subtitle = f"Amounts are in the data's units{f', divided by {unit}' * bool(unit)}."
        columns = len(self.tables[-1].columns)
        longest = min(max(len(line.name) for line in sheets), 32)
        widths = [max(longest + 2, 16), *[12] * (columns - 1)]
        self.layout = layout = Layout(widths, columns)
        self.status_row = layout.paragraph(STALE)
        for warning in warnings:
            layout.paragraph(warning, "warning")
        self.sections = [self._section(b, t) for b, t in zip(totals, self.tables, strict=True)]
        self.chart_row = layout.space(CHART_ROWS)
        layout.paragraph("How to read this page", "section")
        for text in explanation:
            layout.paragraph(text)

    def _section(self, total: LinesTotal, table: Table) -> Section:
        terms, is_several = total.lines[0].terms, len(total.lines) > 1
        levels = {RISK: terms.confidence, CAPITAL: terms.capital.capital_level}
        headings = [
            f"{h} at {100 * levels[h]:g}%" if h in levels else h for h in list(table.columns)[1:]
        ]
        labels = [line.name for line in total.lines] + [DIVERSIFICATION] * is_several
        return self.layout.section(table.title, "", "Line", headings, labels, is_several)

    def _on_sheet(self, line: LineReview, address: str) -> str:
        return "'{}'!{}".format(self.sheets[line][0].replace("'", "''"), address)

    def _summary(self, line: LineReview, heading: str) -> str:
        return self._on_sheet(line, self.sheets[line][1].summary.cell(0, heading, fixed=True))

    def draw(self, workbook: Any, sheet: Any, styles: Styles) -> None:
        pen = Pen(workbook, sheet, styles, self.layout, self.amount)
        pen.titles(self.title, self.subtitle)
        checks = (
            is_stale_in(self._on_sheet(line, each.status))
            for line, (_, each) in self.sheets.items()
        )
        status = f'IF(OR({",".join(checks)}),"{STALE}","{UP_TO_DATE}")'
        pen.sheet.write_formula(self.status_row, 0, status, styles("subtitle"), UP_TO_DATE)
        is_stale = is_stale_in(f"$A${self.status_row + 1}")
        pen.format_if((self.status_row, 0) * 2, is_stale, ALARM)
        for total, table, section in zip(self.totals, self.tables, self.sections, strict=True):
            for column, heading in enumerate(list(table.columns)[1:]):
                if heading in (*_LIVE, CEDED):
                    self._live(pen, total, section, column, heading, table.column(heading))
                else:
                    self._simulated(pen, total, section, column, heading, table.column(heading))
                    cells = (*section.at(0, column), *section.at(len(table.rows) - 1, column))
                    pen.format_if(cells, is_stale, OUT_OF_DATE)
        self._charts(pen)
        set_up_page(sheet, self.layout.widths, self.layout.row - 1)
        sheet.set_portrait()
        sheet.fit_to_pages(1, 1)

    def _live(
        self,
        pen: Pen,
        total: LinesTotal,
        section: Section,
        column: int,
        heading: str,
        values: list[Entry],
    ) -> None:
        for row, line in enumerate(total.lines):
            formula = f'"{NOT_AVAILABLE}"'
            if heading != CEDED:
                formula = self._summary(line, heading)
            elif whole := _gross_of(line, self.totals[0]):
                formula = f"{self._summary(whole, BEST)}-{self._summary(line, BEST)}"
            pen.put(section, row, column, values[row], formula)
        if section.has_total:
            cells = section.down(column, 0, len(total.lines) - 1)
            formula = f'IF(COUNTIF({cells},"{NOT_AVAILABLE}")>0,"{NOT_AVAILABLE}",SUM({cells}))'
            pen.put(section, section.total, column, values[-1], formula)

    def _simulated(
        self,
        pen: Pen,
        total: LinesTotal,
        section: Section,
        column: int,
        heading: str,
        values: list[Entry],
    ) -> None:
        for row, value in enumerate(values):
            if value is not None or row != len(total.lines):
                number_format = CHANCE_FORMAT if heading == CHANCE else None
                shown = NOT_AVAILABLE if value is None else value
                pen.put(section, row, column, shown, None, number_format, "run")

    def _charts(self, pen: Pen) -> None:
        total, section = self.totals[-1], self.sections[-1]
        last, basis = len(total.lines) - 1, f", {total.basis}" if total.basis else ""

        def cells(column: int) -> tuple[int, int, int, int]:
            return *section.at(0, column), *section.at(last, column)

        series = [Plotted(h, cells(-1), cells(HEADINGS.index(h))) for h in (BEST, BOOKED)]
        series = series[: 1 + any(line.booked is not None for line in total.lines)]
        charts = [live_chart(pen, "column", f"Reserves by line{basis}", series, pen.amount)]
        charts *= len(total.lines) > 1
        marks = {BEST: total.figures.best_estimate}
        if total.figures.booked is not None:
            marks[BOOKED] = total.figures.booked
        if total.distribution.resolves(0.995):
            for chart in distribution_charts(total.distribution, "total unpaid", marks)[1:]:
                curve, *lines = chart.series  # in this order the two charts' colours agree
                shown = replace(
                    chart,
                    title="Range of the total, at the last run",
                    x_title=f"{chart.x_title}{basis}, undiscounted",
                    y_title="Chance it is enough",
                    series=[*lines, replace(curve, name="Range")],
                    x_format=pen.amount,
                )
                free = len(self.layout.widths) + 2
                charts.append(add_chart(pen.workbook, pen.sheet, pen.styles, shown, free)[0])
        place_charts(pen, self.chart_row, charts)
