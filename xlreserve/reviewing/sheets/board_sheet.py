"""The board's page. What needs no simulation follows the lines' sheets by formula."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from xlreserve.reading.lines.given import GROSS, NET
from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.line_figures import HEADINGS
from xlreserve.reviewing.movement import YEAR_TO_DATE, year_heading
from xlreserve.reviewing.sheets.canvas import PAGE_COLUMNS, Canvas, Figures, TableLayout
from xlreserve.reviewing.sheets.cell_styles import CHANCE, KEY, PERCENT, PLAIN, RUN, STRUCK
from xlreserve.reviewing.sheets.charts import ChartSeries, LiveChart, add_charts
from xlreserve.reviewing.sheets.line_sheet import FROM_DISTRIBUTION, LineSheet
from xlreserve.reviewing.sheets.renderer import SheetRenderer
from xlreserve.reviewing.sheets.status import ChangeDetector, StatusLine
from xlreserve.reviewing.sheets.value_tables import sensitivities
from xlreserve.reviewing.totals import DIVERSIFIED, LinesTotal
from xlreserve.selection.expressions import Expression, added, given, joined, own_cell
from xlreserve.selection.spans import total as column_total

TITLES = {GROSS: "Gross of reinsurance", NET: "Net of reinsurance", None: "Reserves"}
_RESERVES = (
    "case", "ibnr", "best_estimate", "ulae", "booked", "margin_held", "chance_enough",
    "last_best_estimate", "last_booked", "prior_year_movement", "unearned",
)  # fmt: skip
_ALWAYS = ("best_estimate", "booked", "margin_held", "chance_enough", "prior_year_movement")
_THIS_YEAR = "prior_year_to_date"
_RISK = ("discount", "present_value", *DIVERSIFIED)
_CURVE = np.array([0.005, 0.01, 0.025, *np.linspace(0.05, 0.95, 19), 0.975, 0.99, 0.995])


class BoardSheet:
    def __init__(
        self,
        canvas: Canvas,
        totals: Sequence[LinesTotal],
        sheets: Mapping[LineReview, LineSheet],
        findings: Sequence[str],
        warnings: Sequence[str],
        explanation: Sequence[str],
    ) -> None:
        self.canvas, self.totals, self.last = canvas, totals, totals[-1]
        watched = {
            f"{HEADINGS[name]}{f', {total.basis}' if total.basis else ''}": (
                own_cell(total.figures[name])
                if name not in DIVERSIFIED
                else column_total(total.columns[name])
            )
            for total in totals
            for name in ("best_estimate", "booked", "prior_year_movement", "risk_adjustment")
            if total.figures
        }
        watch = ChangeDetector(watched)
        self.lines_are_stale = own_cell(added([x.range_is_stale for x in sheets.values()]))
        self.timing_is_stale = own_cell(added([x.timing_is_stale for x in sheets.values()]))
        self.stale = watch.any_of() + added([x.status.stale for x in sheets.values()])
        self.status = StatusLine(
            canvas, self.stale, added([x.status.broken for x in sheets.values()])
        )
        canvas.guarded += [total.figures["best_estimate"] for total in totals if total.figures]
        self._finding_rows = [
            canvas.paragraph(f"finding {i}", text, "finding") for i, text in enumerate(findings)
        ]
        if warnings:
            canvas.paragraph("matters", "Matters that are still open", "section", gap=True)
        for place, warning in enumerate(warnings):
            canvas.paragraph(f"matter {place}", warning, "warning")
        self.reserves = [self._reserves(total) for total in totals]
        for total in totals:
            self._risk(total)
        if len(totals) > 1 and all(total.figures for total in totals):
            self._ceded(*totals)
        if self.last.figures:
            effects = [line.work.sensitivities for line in self.last.lines]
            added_up = {
                name: canvas.added(self.last.converted([each[name] for each in effects]))
                for name in effects[0]
            }
            sensitivities(canvas, "sensitivities", added_up, self._basis)
            add_charts(canvas, self._charts)
        canvas.paragraph("reading", "How to read this page", "section", gap=True)
        for place, text in enumerate(explanation):
            canvas.paragraph(f"reading {place}", text)
        first = canvas.row
        for total in totals:
            if unused := [
                name for name in HEADINGS if id(total.columns[name]) not in canvas.places
            ]:
                self._table(f"board {total.basis or ''}".strip(), "Not in use", total, unused)
        self._chart_data()
        canvas.show_subtotals()
        self.status.add_checks(
            watch, {"The lines' ranges": self.lines_are_stale, "The timing": self.timing_is_stale}
        )
        canvas.unprinted.append(range(first, canvas.row))
        canvas.extras.append(self._strike_findings)

    @property
    def _basis(self) -> str:
        return f", {self.last.basis}" if self.last.basis else ""

    def _strike_findings(self, renderer: SheetRenderer) -> None:
        for row in self._finding_rows:
            renderer.format_if((row, 0) * 2, renderer.formulas.fixed(self.stale), STRUCK)

    def _table(
        self,
        key: str,
        title: str,
        total: LinesTotal,
        names: Sequence[str],
        extra: Sequence[str] = (),
    ) -> TableLayout:
        lines, keys = total.lines, total.labels[: max(len(total.columns[x]) for x in names)]
        is_summed = bool(total.figures) and len(keys) > 1
        labels = (
            keys if total.is_added else [f"{x.line.name} ({x.line.currency or '?'})" for x in lines]
        )
        headings = HEADINGS | {
            name: f"{HEADINGS[name]} at {100 * level:g}%"
            for name, level in (
                ("risk_adjustment", total.terms.confidence),
                ("capital", total.terms.capital.capital_level),
            )
        }
        if (first := total.opening_close(True)) and year_heading(first, total.year) != YEAR_TO_DATE:
            headings[_THIS_YEAR] = f"{HEADINGS['prior_year_movement']} since {first.date}"
        stale = dict.fromkeys(FROM_DISTRIBUTION, self.lines_are_stale) | dict.fromkeys(
            _RISK[:2], self.timing_is_stale
        )
        columns = [
            Figures(
                headings[name],
                total.columns[name],
                CHANCE if name == "chance_enough" else None,
                KEY if name == "best_estimate" else PLAIN,
                span=2 if len(names) < 6 else 1,
                key=HEADINGS[name],
                stale=stale.get(name),
            )
            for name in names
        ]
        extra = extra if is_summed else ()
        grid = self.canvas.grid(
            key, title, "", "Line", [*labels, *extra], columns, [*keys, *extra], is_summed
        )
        rows, left = grid.top + 1 + np.arange(len(keys)), grid.first
        for name, each in zip(names, columns, strict=True):
            self.canvas.put(total.columns[name], rows[: len(total.columns[name])], left, each)
            if is_summed:
                self._total(grid, total, name, each, left)
            left += each.span
        return grid

    def _total(
        self, grid: TableLayout, total: LinesTotal, name: str, each: Figures, column: int
    ) -> None:
        figure = total.figures[name]
        if name in FROM_DISTRIBUTION:
            each = Figures("", (), each.number_format, RUN, span=each.span, stale=self.stale)
        self.canvas.put(figure, grid.end - 1, column, each, "total")
        if name in DIVERSIFIED and not math.isnan(float(figure)):
            self.canvas.put(figure - column_total(total.columns[name]), grid.end - 2, column, each)

    def _reserves(self, total: LinesTotal) -> TableLayout:
        names = [
            x for x in _RESERVES if x in _ALWAYS or np.nan_to_num(total.columns[x].value).any()
        ]
        names += [_THIS_YEAR] if total.has_year_to_date else []
        key, room = f"board {total.basis or ''}".strip(), PAGE_COLUMNS - 1
        grid = self._table(key, TITLES[total.basis], total, names[:room])
        if names[room:]:
            title = YEAR_TO_DATE + (f", {total.basis}" if total.basis else "")
            self._table(key, title, total, names[room:])
        return grid

    def _risk(self, total: LinesTotal) -> None:
        title = "Discount and risk" + (f", {total.basis}" if total.basis else "")
        self._table(f"board {total.basis or ''}".strip(), title, total, _RISK, ["Diversification"])

    def _ceded(self, gross: LinesTotal, net: LinesTotal) -> None:
        def by_name(total: LinesTotal) -> dict[str, Expression]:
            return {
                x.line.name: total.columns["best_estimate"][i] for i, x in enumerate(total.lines)
            }

        before, after = by_name(gross), by_name(net)
        if names := [name for name in before if name in after]:
            whole, kept = (joined([each[name] for name in names]) for each in (before, after))
            columns = [
                Figures("Gross", whole, span=2),
                Figures("Ceded", whole - kept, span=2),
                Figures("Net", kept, span=2),
            ]
            self.canvas.table(
                "ceded", "Reinsurance", "Best estimates.", "Line", names, columns, len(names) > 1
            )

    def _chart_data(self) -> None:
        gaps, self.curve = self.last.gaps, None
        if gaps is None or not gaps.resolves(0.995):
            return
        best, booked = (float(self.last.figures[name]) for name in ("best_estimate", "booked"))
        marks = {HEADINGS["best_estimate"]: best} | (
            {} if math.isnan(booked) else {HEADINGS["booked"]: booked}
        )
        labels = [
            *(f"Range {i}" for i in range(len(_CURVE))),
            *(f"{x} {end}" for x in marks for end in (0, 1)),
        ]
        amounts = np.append(best + gaps.quantile(_CURVE), np.repeat(list(marks.values()), 2))
        chances = np.append(_CURVE, [0, 1] * len(marks))
        columns = [
            Figures("Amount", given(amounts), look=RUN),
            Figures("Chance", given(chances), PERCENT, RUN),
        ]
        grid = self.canvas.table(
            "chart data", "The chart's data", "", "Point", labels, columns, False
        )

        def plotted(name: str, first: int, count: int) -> ChartSeries:
            x, y = ((grid.top + 1 + first, j, grid.top + first + count, j) for j in (1, 2))
            return ChartSeries(name, x, y)

        self.curve = [plotted("Range", 0, len(_CURVE))]
        self.curve += [plotted(name, len(_CURVE) + 2 * i, 2) for i, name in enumerate(marks)]

    def _charts(self) -> list[LiveChart]:
        grid, amounts, charts = self.reserves[-1], self.canvas.amount_format, []
        if len(self.last.lines) > 1:
            names = [
                "best_estimate",
                *(["booked"] if np.isfinite(self.last.columns["booked"].value).any() else []),
            ]

            def of_lines(column: str) -> tuple[int, int, int, int]:
                top, left, _, right = grid.area(column=column)
                return top, left, top + len(self.last.lines) - 1, right

            series = [ChartSeries(HEADINGS[x], of_lines(""), of_lines(HEADINGS[x])) for x in names]
            charts.append(LiveChart("column", f"Reserves by line{self._basis}", series, amounts))
        if self.curve:
            title = f"Chance that an amount is enough{self._basis}"
            charts.append(LiveChart("scatter", title, self.curve, "0%", amounts))
        return charts
