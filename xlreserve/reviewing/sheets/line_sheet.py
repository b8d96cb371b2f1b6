"""A line's sheet: the selected ultimates, then the methods and data, then the workings."""

from collections.abc import Mapping

import numpy as np

from xlreserve.notes import Note
from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.line_figures import HEADINGS
from xlreserve.reviewing.sheets import (
    diagnostic_tables,
    movement_tables,
    selection_tables,
    value_tables,
)
from xlreserve.reviewing.sheets.canvas import PAGE_COLUMNS, Canvas, Figures
from xlreserve.reviewing.sheets.cell_styles import (
    CHANCE,
    FACTOR,
    KEY,
    PERCENT,
    RUN,
    WARNING,
    YOUR_TEXT,
)
from xlreserve.reviewing.sheets.charts import ChartSeries, LiveChart, add_charts
from xlreserve.reviewing.sheets.status import ChangeDetector, StatusLine
from xlreserve.reviewing.sheets.triangles import DEVELOPED, TriangleTables
from xlreserve.reviewing.stored.answers import ANSWER
from xlreserve.selection.choices import SIMPLE, VOLUME
from xlreserve.selection.expressions import Expression, added, given, larger
from xlreserve.selection.spans import count_filled, total
from xlreserve.selection.workings import MODEL

_MOST_PRINTED_AGES = 2 * (PAGE_COLUMNS - 1)
_SUMMARY = (
    "best_estimate", "booked", "chance_enough", "discount", "risk_adjustment", "capital",
    "capital_margin", "prior_year_movement",
)  # fmt: skip
FROM_DISTRIBUTION = ("chance_enough", "risk_adjustment", "capital", "capital_margin")


class LineSheet:
    def __init__(self, canvas: Canvas, line: LineReview, warnings: Mapping[str, Note]) -> None:
        self.canvas, self.line = canvas, line
        of_model, of_range = _model_inputs(line), _distribution_inputs(line)
        self.watch = watch = ChangeDetector(of_model | of_range | _layout_inputs(line))
        self.model_is_stale = watch.any_of(*of_model)
        self.range_is_stale = watch.any_of(*of_model, *of_range)
        self.timing_is_stale = watch.any_of("Periods after the last age")
        self.status = StatusLine(canvas, watch.any_of())
        canvas.guarded += [line.work.best_estimate, line.work.value.total]

        self.selection = selection_tables.selection(canvas, line)
        self._summary()
        self._warnings(warnings)
        self.methods = selection_tables.methods(canvas, line, self.model_is_stale)
        selection_tables.weights(canvas, line)
        for event in line.workings.experience.losses.events:
            selection_tables.large_loss(canvas, line, event)
        selection_tables.settings(canvas, line)
        selection_tables.basis(canvas, line)
        movement_tables.movement(canvas, line)
        if line.figures.reconciliation:
            movement_tables.reconciliation(canvas, line.figures, self.range_is_stale)
        value_tables.payments(canvas, line, self.timing_is_stale)
        value_tables.percentiles(canvas, line, self.range_is_stale)
        value_tables.sensitivities(canvas, "sensitivities", line.work.sensitivities)
        diagnostic_tables.diagnostics(canvas, line)
        self._triangles()
        self._workings()

    def _summary(self) -> None:
        line, live = self.line, self.line.figures.range
        shown = {name: line.figures.figures[name] for name in _SUMMARY}
        shown |= {
            x: line.figures.figures[x]
            for x in ("ulae", "unearned")
            if float(line.figures.figures[x])
        }
        stale = dict.fromkeys(FROM_DISTRIBUTION, self.range_is_stale) | {
            "discount": self.timing_is_stale
        }
        columns = [
            Figures(
                HEADINGS[name],
                [figure],
                CHANCE if name == "chance_enough" else None,
                RUN if name == "ulae" and line.gross else KEY,
                stale=stale.get(name),
            )
            for name, figure in shown.items()
        ]
        note = ""
        if live:
            columns.insert(
                3,
                Figures(
                    "Chance on the model alone",
                    [live.chance_on_model],
                    CHANCE,
                    stale=self.range_is_stale,
                ),
            )
            note = (
                f"The risk adjustment is at {100 * line.terms.confidence:g}% and capital at "
                f"{100 * line.terms.capital.capital_level:g}%. The second chance takes the "
                "model's own estimate in place of the selected one"
                + (
                    ", plus the large losses."
                    if line.workings.experience.losses.used_events
                    else "."
                )
            )
        self.canvas.table(
            "summary", "Summary", note, "Line", [line.title], columns, False, row_keys=["line"]
        )

    def _warnings(self, warnings: Mapping[str, Note]) -> None:
        warnings_table(self.canvas, self.line.chosen(ANSWER, list(warnings)), warnings)

    def _triangles(self) -> None:
        """Place the triangles and the charts.

        Too many ages do not print, so the selected factors then have a table that does.
        """
        canvas, workings = self.canvas, self.line.workings
        is_too_wide = len(workings.lead.steps) >= _MOST_PRINTED_AGES
        if not is_too_wide:
            add_charts(canvas, self._charts)
        first = canvas.row
        self.triangles = []
        for development in workings.developments.values():
            self.triangles.append(TriangleTables(canvas, workings, development))
        if not is_too_wide:
            return
        canvas.unprinted.append(range(first, canvas.row))
        columns = [
            Figures(f"{each.measure} {name}", figures, number_format)
            for each in workings.developments.values()
            for name, figures, number_format in (
                ("selected", each.selected, FACTOR),
                ("to ultimate", each.age_to_ultimate, FACTOR),
                ("developed", each.developed, PERCENT),
            )
        ]
        note = "The triangles and link ratios are too wide to print."
        canvas.table(
            "factors",
            "Selected factors",
            note,
            "Ages",
            [*workings.lead.steps, "Tail"],
            columns,
            False,
        )
        add_charts(canvas, self._charts)

    def _workings(self) -> None:
        canvas, line, first = self.canvas, self.line, self.canvas.row
        canvas.paragraph("workings", "Workings, which are not printed", "title", gap=True)
        canvas.heights[canvas.row - 1] = 1.5
        for each in self.triangles:
            each.add_workings()
        value_tables.payment_workings(canvas, line)
        value_tables.range_workings(canvas, line)
        diagnostic_tables.diagnostic_workings(canvas, line)
        flags = {
            "The model": self.model_is_stale,
            "The range": self.range_is_stale,
            "The timing": self.timing_is_stale,
        }
        self.status.add_checks(self.watch, flags)
        canvas.unprinted.append(range(first, canvas.row))

    def _charts(self) -> list[LiveChart]:
        workings, origins = self.line.workings, self.selection.area(column="")
        series = [
            ChartSeries(
                "Selected", origins, self.selection.area(column=selection_tables.SELECTED_ULTIMATE)
            )
        ]
        for method in (*workings.chain_ladders, MODEL):
            if method in workings.estimates:
                series.append(ChartSeries(method, origins, self.methods.area(column=method)))
        patterns = []
        for each in self.triangles:
            _, left, _, right = shares = each.factors.area(DEVELOPED)
            patterns.append(
                ChartSeries(each.measure, (each.data.top, left, each.data.top, right), shares)
            )
        return [
            LiveChart("line", "Ultimate by origin", series, self.canvas.amount_format),
            LiveChart("line", "Share of ultimate by age, as selected", patterns, "0%"),
        ]


def warnings_table(canvas: Canvas, answers: Expression, warnings: Mapping[str, Note]) -> None:
    if warnings:
        texts = Figures(
            "Warning",
            given(np.array([*map(str, warnings.values())], dtype=object)),
            look=WARNING,
            span=8,
        )
        yours = Figures("What you decided", answers, look=YOUR_TEXT, span=3)
        note = (
            "Each stays on the board's page until you mend its cause, or say what you decided "
            "and run again."
        )
        numbers = [str(place + 1) for place in range(len(warnings))]
        canvas.table(
            "warnings",
            "To decide",
            note,
            "",
            numbers,
            [texts, yours],
            False,
            row_keys=list(warnings),
        )


def _model_inputs(line: LineReview) -> dict[str, Expression]:
    """Checksums of the model's inputs. Excluding a link ratio changes the averages."""
    watched = {}
    for measure, each in line.workings.developments.items():
        watched[f"{measure} averages added up"] = total(each.averages[VOLUME]) + total(
            each.averages[SIMPLE]
        )
        watched[f"{measure} average"] = each.ratios.average
        if line.workings.experience.losses.events:
            watched[f"{measure} developed by methods"] = total(line.workings.bases[measure].latest)
    return watched


def _distribution_inputs(line: LineReview) -> dict[str, Expression]:
    watched = {
        "Tail": line.workings.lead.tail,
        "Discount factors added up": total(line.work.value.factors),
    }
    if events := line.workings.experience.losses.events:
        risks = added([event.unpaid * event.cv for event in events])
        watched["Errors of large losses"] = (
            risks * line.figures.range.widening if line.figures.range else risks
        )
    return watched


def _layout_inputs(line: LineReview) -> dict[str, Expression]:
    workings = line.workings
    watched = {
        "Periods after the last age": larger(workings.closing, workings.most_closing),
        "Large losses asked for": count_filled(workings.experience.losses.marks),
    }
    return watched | ({"Periods since prior": line.periods_back} if line.periods_back else {})
