"""The diagnostics of settlement and of case reserves on a line's sheet."""

import numpy as np

from xlreserve.analysis.claim_counts import mismatch
from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.sheets.canvas import PAGE_COLUMNS, Canvas, Figures
from xlreserve.reviewing.sheets.cell_styles import FORMATS, PERCENT, RUN
from xlreserve.reviewing.sheets.triangles import put_block
from xlreserve.selection.defaults import INCURRED, PAID
from xlreserve.selection.expressions import Expression, given, select

_MOST_DIAGONALS = PAGE_COLUMNS - 2


def diagnostics(canvas: Canvas, line: LineReview) -> None:
    found = line.settlement
    shown = [
        (x, x.index)
        for x in (found.paid_to_incurred, found.average_case, found.closure)
        if x and x.index
    ]
    if not shown:
        return
    names = max((index.diagonals for _, index in shown), key=len)[-_MOST_DIAGONALS:]
    rows = []
    for each, index in shown:
        values = dict(zip(index.diagonals, index.values, strict=True))
        figures = given(np.array([values.get(name, np.nan) for name in names]))
        rows.append(Figures(each.title, figures, FORMATS.get(each.kind), RUN))
    grid = canvas.across(
        "diagnostics",
        "Diagnostics along the diagonals",
        "Each diagonal's practice, at today's mix of ages. The triangles behind them are among "
        "the workings below.",
        "Diagonal of",
        [*names, "Trend a year"],
        rows,
    )
    trends = given(np.array([index.trend for _, index in shown]))
    canvas.put(
        trends,
        grid.top + 1 + np.arange(len(shown)),
        grid.right - 1,
        Figures("", (), "+0.0%;-0.0%;0.0%", RUN),
    )
    columns = [
        Figures(f"{measure} {name}", given(line.with_large_losses(ultimates)), look=RUN, span=2)
        for measure, each in ((PAID, found.restated_paid), (INCURRED, found.restated_incurred))
        if each and found.findings
        for name, ultimates in (("chain ladder", each.unadjusted), ("adjusted", each.ultimates))
    ]
    if columns:
        canvas.table(
            "berquist",
            "Berquist-Sherman",
            "Ultimates at the last age, on triangles restated to today's practice, with any large "
            "loss added back. To use one, type it under Your ultimate.",
            "Origin",
            line.workings.experience.development_grid.regular.origins,
            columns,
        )


def diagnostic_workings(canvas: Canvas, line: LineReview) -> None:
    amounts, regular = (
        line.workings.experience.losses.amounts,
        line.workings.experience.development_grid.regular,
    )

    def block(title: str, figures: Expression, number_format: str | None) -> None:
        grid = canvas.grid(title, title, "", "Origin", regular.origins, regular.ages)
        put_block(
            canvas, grid, Figures("", figures, number_format, shown=np.isfinite(figures.value))
        )

    def quotient(top: Expression, bottom: Expression) -> Expression:
        return select(bottom.value > 0, top / bottom, np.nan)

    if INCURRED in amounts:
        block("Paid to incurred", quotient(amounts[PAID], amounts[INCURRED]), PERCENT)
    if all(each and not mismatch(regular, each) for each in line.counts):
        reported, closed = (given(each.cumulative) for each in line.counts if each)
        block("Reported claims", reported, "#,##0")
        block("Closed claims", closed, "#,##0")
        block("Closure rate", quotient(closed, reported), PERCENT)
        if INCURRED in amounts:
            block(
                "Average case reserve",
                quotient(amounts[INCURRED] - amounts[PAID], reported - closed),
                "#,##0.00",
            )
