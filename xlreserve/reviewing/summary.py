"""A review's figures as plain numbers, for the terminal and for JSON."""

from collections.abc import Mapping
from itertools import zip_longest

import numpy as np

from xlreserve.reviewing.calculation import ReviewCalculation
from xlreserve.reviewing.commentary import findings
from xlreserve.reviewing.distribution import DISCOUNTED, UNDISCOUNTED
from xlreserve.reviewing.line_figures import HEADINGS, LineFigures, number_or_none
from xlreserve.reviewing.sheets.board_sheet import TITLES
from xlreserve.reviewing.sheets.movement_tables import reconciliation_periods
from xlreserve.reviewing.sheets.workbook import ReviewWorkbook
from xlreserve.reviewing.totals import LinesTotal
from xlreserve.selection.expressions import Expression
from xlreserve.sheet.formats import format_for
from xlreserve.sheet.tables import Entry, Kind, Table

_IN_THE_TERMINAL = tuple(HEADINGS)[:8]


def board_table(total: LinesTotal, names: tuple[str, ...] = _IN_THE_TERMINAL) -> Table:
    columns = [[number_or_none(x) for x in total.columns[name].value] for name in names]
    rows: list[list[Entry]] = [
        [label, *figures]
        for label, figures in zip(total.labels, zip_longest(*columns), strict=False)
    ]
    if total.figures and len(rows) > 1:
        rows.append(["Total", *(number_or_none(total.figures[name]) for name in names)])
    kinds = {HEADINGS[x]: Kind.PERCENT if x == "chance_enough" else Kind.AMOUNT for x in names}
    return Table(TITLES[total.basis], {"Line": Kind.TEXT, **kinds}, rows)


def findings_in_full(calculation: ReviewCalculation) -> list[str]:
    """The board's findings with undivided amounts, for where no heading states a unit."""
    total = calculation.totals[-1]
    largest = float(np.nansum(np.abs(total.columns["best_estimate"].value)))
    return findings(total, format_for(Kind.AMOUNT, largest).text)


def _numbers(figures: Mapping[str, Expression]) -> dict[str, float | None]:
    return {name: number_or_none(figure) for name, figure in figures.items()}


def _reconciliations(owner: LinesTotal | LineFigures) -> dict[str, object]:
    found: dict[str, object] = {}
    for view, prefix in ((DISCOUNTED, ""), (UNDISCOUNTED, "undiscounted_")):
        periods = reconciliation_periods(owner, view)
        for name, period in zip(("reconciliation", "year_to_date"), periods, strict=False):
            found[prefix + name] = _numbers(period.steps)
        if periods:
            found["year_opens"] = periods[-1].opening and periods[-1].opening.date
    return found


def summary(calculation: ReviewCalculation, sheets: ReviewWorkbook) -> dict[str, object]:
    return {
        "confidence": calculation.terms.confidence,
        "currency": calculation.currency,
        "totals": [
            {"basis": total.basis, **_numbers(total.figures), **_reconciliations(total)}
            for total in calculation.totals
            if total.figures
        ],
        "lines": [
            {
                "line": line.line.name,
                "basis": line.line.basis,
                **_numbers(line.figures.figures),
                "currency": line.line.currency,
                "rate": line.work.exchange and number_or_none(line.work.exchange),
                **_reconciliations(line.figures),
                "ultimates": dict(
                    zip(line.triangle.origins, line.workings.ultimates.value.tolist(), strict=True)
                ),
                "notes": [*sheets.warnings.unanswered[line], *sheets.routine_notes(line)],
            }
            for line in calculation.lines
        ],
        "findings": findings_in_full(calculation),
        "notes": [*sheets.warnings.for_the_board, *calculation.notes],
    }
