"""A line's sheet. Its formulas refer to no other sheet."""

from typing import Any

import numpy as np
from xlsxwriter.utility import quote_sheetname, xl_range_abs

from xlreserve.analysis.review.development import VOLUME
from xlreserve.analysis.review.line import LineReview
from xlreserve.analysis.review.selections import latest_cell
from xlreserve.analysis.review.workings import INCURRED, MODEL, PAID, chain_ladder
from xlreserve.errors import Caution
from xlreserve.report.pages import pixels, set_up_page
from xlreserve.report.styles import Styles
from xlreserve.report.working import names
from xlreserve.report.working.charts import CHART_ROWS, Plotted, live_chart, place_charts
from xlreserve.report.working.development import DEVELOPED, DevelopmentTables, data_table
from xlreserve.report.working.layout import Layout
from xlreserve.report.working.movement import CHANGE, MovementTables
from xlreserve.report.working.pen import (
    ALARM,
    CHANCE_FORMAT,
    GENERAL,
    NOT_AVAILABLE,
    OUT_OF_DATE,
    Pen,
    Value,
    yours_or,
)
from xlreserve.report.working.range import AS_RUN, PRESENT_VALUE, RangeTables
from xlreserve.report.working.ultimates import UNPAID, UltimateTables
from xlreserve.sheet.formats import format_for
from xlreserve.sheet.tables import Kind

BEST, BOOKED, CHANCE, DISCOUNT = "Best estimate", "Booked", "Chance booked is enough", "Discount"
RISK, CAPITAL, MARGIN = "Risk adjustment", "One-year capital", "Cost-of-capital margin"
UP_TO_DATE = "Figures in blue italics come from the model or from simulation. They are up to date."
STALE = (
    "Selections have changed since the figures in blue italics were made. "
    "Click Re-run all, or use --selections."
)
_MODEL_CHANCE, _AT_RUN = "Chance on the model alone", "At the run"
_LABEL_WIDTH, _LEAST_WIDTH, _PAGE_COLUMNS = 22, 11.8, 12
_MOST_PRINTED_AGES = 2 * (_PAGE_COLUMNS - 1)
_PAPER_WIDTH, _PAPER_HEIGHT, _BANDED_SCALE = 915, 665, 0.82
"""The pixels that both Letter and A4 hold sideways, and the scale that gives 9-point text."""


def is_stale_in(status: str) -> str:
    """A formula that is true when this cell holds STALE."""
    return f'LEFT({status},10)="{STALE[:10]}"'


class LineSheet:
    def __init__(self, line: LineReview, title: str, prior_date: str) -> None:
        self.line, self.title, workings = line, title, line.workings
        largest = max(
            np.abs(each).sum() for each in (*workings.methods.values(), workings.ultimates)
        )
        largest = max(largest, 0 if workings.premium is None else workings.premium.sum())
        self.amount = format_for(Kind.AMOUNT, float(largest))
        width = max(_LEAST_WIDTH, len(self.amount.text(-largest)) + 2)
        columns = max(_PAGE_COLUMNS, len(line.triangle.ages) + 1)
        self.layout = layout = Layout([_LABEL_WIDTH, *[width] * (columns - 1)], _PAGE_COLUMNS)
        self.status_row = layout.paragraph(STALE)
        for note in line.notes:
            if isinstance(note, Caution):
                layout.paragraph(note, "warning")
        self._prints_triangles = len(line.triangle.ages) <= _MOST_PRINTED_AGES
        if not self._prints_triangles:
            layout.paragraph("The triangles and link ratios are too wide to print.", "subtitle")
        self.summary = layout.section(
            "Summary",
            f"The risk adjustment is at {100 * line.terms.confidence:g}% and capital at "
            f"{100 * line.terms.capital.capital_level:g}%. The second chance takes the model's "
            "own best estimate in place of the selected one.",
            "Line",
            [BEST, BOOKED, CHANCE, _MODEL_CHANCE, DISCOUNT, RISK, CAPITAL, MARGIN, CHANGE],
            [line.title],
        )
        averages = [names.AVERAGE.format(name) for name in workings.developments]
        self.settings = layout.section(
            names.SETTINGS,
            "The booked reserve is undiscounted, and includes case reserves.",
            "Setting",
            [names.YOURS, "", names.USED, "", _AT_RUN],
            [names.BOOKED, names.DISCOUNT_RATE, names.PERIODS_BACK, *averages],
        )
        self.chart_row = layout.space(CHART_ROWS)
        each = workings.developments
        data = {name: data_table(layout, name, each[name].triangle) for name in each}
        self.tables = {
            name: DevelopmentTables(layout, name, each[name], data[name]) for name in each
        }
        self.ultimates = UltimateTables(layout, workings, self.tables, line.model.model.name)
        self.moved = MovementTables(layout, line, self.ultimates.selected, prior_date)
        self.range = RangeTables(layout, line, self.ultimates.selected)
        self.record = layout.section(
            names.RECORD,
            "The next run finds your selections by these, and by the titles and labels above.",
            "Item",
            [names.VALUE],
            [names.FORMAT_LABEL, names.LINE, names.LATEST_ORIGIN, names.LATEST_AGE, names.LAST_AGE],
        )

    @property
    def status(self) -> str:
        return f"$A${self.status_row + 1}"

    def draw(self, workbook: Any, sheet: Any, styles: Styles) -> None:
        line, layout = self.line, self.layout
        pen = Pen(workbook, sheet, styles, layout, self.amount.excel)
        pen.titles(
            self.title,
            "Change the yellow cells: the next run keeps them. Black figures are data or formulas.",
        )
        self._settings(pen)
        self._developments(pen)
        self.ultimates.draw(pen)
        is_stale = is_stale_in(self.status)
        self.moved.draw(pen)
        self.range.draw(pen, self.settings.cell(names.DISCOUNT_RATE, names.YOURS, True), is_stale)
        self._summary(pen, is_stale)
        self._status(pen, is_stale)
        self._charts(pen)
        record = [names.FORMAT, line.title, *latest_cell(line.triangle), line.triangle.ages[-1]]
        for row, value in enumerate(record):
            sheet.write_string(
                *self.record.at(row, 0), str(value), styles("body", align="right", indent=1)
            )
        page = set_up_page(sheet, layout.widths[:_PAGE_COLUMNS], layout.row - 1)
        sheet.fit_to_pages(1, 0)
        is_wide = len(layout.widths) > _PAGE_COLUMNS
        height = self._print_in_bands(sheet) if is_wide else page.height
        sheet.set_h_pagebreaks(layout.page_breaks(height))
        sheet.freeze_panes(0, 1)

    def _print_in_bands(self, sheet: Any) -> int:
        """Later ages follow on pages of their own. Gives a page's height."""
        layout, tables = self.layout, list(self.tables.values())
        widths, last = layout.widths, len(layout.widths) - 1
        scale = min(_BANDED_SCALE, _PAPER_WIDTH / pixels(widths[:_PAGE_COLUMNS]))
        sheet.set_print_scale(int(100 * scale))
        sheet.repeat_columns(0)
        sheet.set_v_pagebreaks(list(range(_PAGE_COLUMNS, len(widths), _PAGE_COLUMNS - 1)))
        top, end, right = tables[0].data.top, tables[-1].factors.end, _PAGE_COLUMNS - 1
        areas = [(0, 0, layout.row - 1, right), (top, right + 1, end - 1, last)]
        if not self._prints_triangles:
            factors = [(each.factors.top, 0, each.factors.end - 1, last) for each in tables]
            areas = [(0, 0, top - 1, right), *factors, (end + 1, 0, self.record.top - 2, right)]
        # xlsxwriter's print_area takes one range only.
        tab = quote_sheetname(sheet.name)
        sheet.print_area_range = ",".join(f"{tab}!{xl_range_abs(*area)}" for area in areas)
        return int(_PAPER_HEIGHT / scale)

    def _settings(self, pen: Pen) -> None:
        line, table = self.line, self.settings
        rates = line.given_discount.discount
        given_rate: Value = "spot rates" if len(rates) > 1 else rates[0] if rates else 0.0
        given_booked = NOT_AVAILABLE if line.given_booked is None else line.given_booked
        rows: list[tuple[Value, Value, str | None]] = [
            (line.chosen.booked, given_booked, None),
            (line.chosen.discount, given_rate, "0.00%"),
            (line.chosen.periods_back, line.prior.usual_periods_back, GENERAL),
        ]
        for each in line.workings.developments.values():
            rows.append((each.chosen.average, VOLUME, GENERAL))
        for heading in (names.YOURS, names.USED):  # two columns each, for an average's name
            row, column = table.at(-1, heading)
            style = pen.styles("heading", align="right", indent=1)
            pen.sheet.merge_range(row, column, row, column + 1, heading, style)
        for i, (yours, given, number_format) in enumerate(rows):
            for heading in (names.YOURS, names.USED):
                row, column = table.at(i, heading)
                pen.merge(row, column, column + 1, "yours" if heading == names.YOURS else "")
            used = given if yours is None else yours
            otherwise = f'"{given}"' if isinstance(given, str) else repr(given)
            pen.put(table, i, names.YOURS, yours, None, number_format, "yours")
            formula = yours_or(table.cell(i, names.YOURS), otherwise)
            pen.put(table, i, names.USED, used, formula, number_format)
            if table.labels[i] in (names.BOOKED, names.DISCOUNT_RATE, names.PERIODS_BACK):
                pen.put(table, i, _AT_RUN, used, None, number_format, "run")
        rule = {"validate": "decimal", "criteria": "between", "minimum": -0.49, "maximum": 0.99}
        place = table.at(names.DISCOUNT_RATE, names.YOURS) * 2
        pen.sheet.data_validation(*place, {**rule, "error_message": "Type a rate such as 3%."})

    def _developments(self, pen: Pen) -> None:
        for name, table in self.tables.items():
            tail = repr(self.line.workings.model_tail)
            if name == PAID and (incurred := self.tables.get(INCURRED)):
                reaching = f"MAX({incurred.tail}*{incurred.at_last_age}/{table.at_last_age},1)"
                tail = f"IF({table.at_last_age}>0,{reaching},1)"
            setting = names.AVERAGE.format(name)
            table.draw(pen, self.settings.cell(setting, names.USED, fixed=True), tail)
            choices = {"validate": "list", "source": f"={table.average_names}"}
            pen.sheet.data_validation(*self.settings.at(setting, names.YOURS) * 2, choices)

    def _summary(self, pen: Pen, is_stale: str) -> None:
        line, table, selected = self.line, self.summary, self.ultimates.selected
        payments, movement = self.range.payments, self.moved.movement
        discount = f"{table.cell(0, BEST)}-{payments.cell(payments.total, PRESENT_VALUE)}"
        pen.put(
            table, 0, BEST, line.best_estimate, selected.cell(selected.total, UNPAID), look="key"
        )
        pen.put(table, 0, BOOKED, line.booked, self.settings.cell(names.BOOKED, names.USED))
        pen.put(table, 0, DISCOUNT, line.best_estimate - line.range.present_value, discount)
        change = None if line.prior.is_new.all() else movement.cell(movement.total, CHANGE)
        pen.put(table, 0, CHANGE, line.prior.change, change or f'"{NOT_AVAILABLE}"')
        simulated = {
            CHANCE: line.range.chance_enough(line.booked),
            _MODEL_CHANCE: line.range.chance_enough(line.booked, on_model_alone=True),
            RISK: line.range.risk_adjustment,
            CAPITAL: line.range.capital,
            MARGIN: line.range.capital_margin,
        }
        for heading, value in simulated.items():
            number_format = CHANCE_FORMAT if heading in (CHANCE, _MODEL_CHANCE) else None
            shown = NOT_AVAILABLE if value is None else value
            pen.put(table, 0, heading, shown, None, number_format, "run")
            pen.format_if(table.at(0, heading) * 2, is_stale, OUT_OF_DATE)

    def _status(self, pen: Pen, is_stale: str) -> None:
        now, then = self.ultimates.selected.down(UNPAID), self.range.errors.down(AS_RUN)
        ultimates = self.ultimates.selected.down(names.SELECTED_ULTIMATE)
        same = [f"SUMPRODUCT(ABS({now}-{then}))<=SUMPRODUCT(ABS({ultimates}))/10^9"]
        same.append(self.moved.has_same_priors)
        for name in (names.BOOKED, names.DISCOUNT_RATE, names.PERIODS_BACK):
            same.append(
                f"{self.settings.cell(name, names.USED)}={self.settings.cell(name, _AT_RUN)}"
            )
        formula = f'IF(IFERROR(AND({",".join(same)}),FALSE),"{UP_TO_DATE}","{STALE}")'
        pen.sheet.write_formula(self.status_row, 0, formula, pen.styles("subtitle"), UP_TO_DATE)
        pen.format_if((self.status_row, 0) * 2, is_stale, ALARM)

    def _charts(self, pen: Pen) -> None:
        selected, methods = self.ultimates.selected, self.ultimates.methods
        origins = selected.area(-1, -1)
        series = [Plotted("Selected", origins, selected.area(*[names.SELECTED_ULTIMATE] * 2))]
        for method in (*map(chain_ladder, self.tables), MODEL):
            series.append(Plotted(method, origins, methods.area(method, method)))
        patterns = []
        for name, table in self.tables.items():
            last, ages = len(table.factors.headings) - 1, table.data.first - 1
            shares = (*table.factors.at(DEVELOPED, 0), *table.factors.at(DEVELOPED, last))
            patterns.append(Plotted(name, (ages, 1, ages, last + 1), shares))
        charts = [
            live_chart(pen, "line", "Ultimate by origin", series, pen.amount),
            live_chart(pen, "line", "Share of ultimate by age, as selected", patterns, "0%"),
        ]
        place_charts(pen, self.chart_row, charts)
