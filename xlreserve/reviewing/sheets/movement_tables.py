"""The movement since the last close, on a line's sheet or for the total."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from xlreserve.reviewing.distribution import DISCOUNTED, IN_A_YEAR, NEXT_PAYMENTS, UNDISCOUNTED
from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.line_figures import LineFigures
from xlreserve.reviewing.movement import FROM_DISCOUNTING, STEPS, Steps, opening_close, year_heading
from xlreserve.reviewing.sheets.canvas import Canvas, Figures
from xlreserve.reviewing.sheets.cell_styles import CHANCE, KEY, PLAIN, RUN, YOUR_TEXT
from xlreserve.reviewing.sheets.selection_tables import SELECTED_ULTIMATE
from xlreserve.reviewing.stored.results import Close
from xlreserve.reviewing.totals import LinesTotal
from xlreserve.selection.defaults import PAID
from xlreserve.selection.expressions import Expression, added, given, select
from xlreserve.selection.spans import total


class Period(NamedTuple):
    """A row of a reconciliation."""

    heading: str
    steps: Steps
    opening: Close | None
    opening_risk: float


def movement(canvas: Canvas, line: LineReview) -> None:
    if (moved := line.figures.movement) is None:
        return
    since = moved.signed.triangle.dates.valuation_date() or "the prior valuation"
    source, yours = "that were signed", moved.your_priors
    if yours:
        source = (
            "of the starting selections on the data as they then stood, until you give your own "
            "to the right. Until then, the effect of your selections is not counted as movement"
        )
    if line.figures.history.has_joined:
        source += ". The line is new at this close, so its movement is not in the totals"
    columns: list[Figures | None] = []
    gaps = {}
    for measure, expected in moved.expected.items():
        actual = moved.actual[measure]
        of_prior = [select(moved.is_prior, each, 0) for each in (expected, actual)]
        sums = gaps[measure] = [total(each) for each in of_prior]
        columns += [
            Figures(
                f"Expected {measure.lower()}",
                of_prior[0],
                look=PLAIN if yours else RUN,
                shown=moved.is_prior,
                total=sums[0],
            ),
            Figures(f"Actual {measure.lower()}", of_prior[1], shown=moved.is_prior, total=sums[1]),
        ]
    columns += [
        Figures(
            "Prior ultimate", moved.priors, look=PLAIN if yours else RUN, shown=moved.was_there
        ),
        moved.restated and Figures("Restated data", moved.restated),
        Figures("Current year", moved.current, shown=moved.is_current),
        Figures(
            "Prior-year movement", moved.changes, look=KEY, shown=moved.is_prior, total=moved.change
        ),
        Figures(SELECTED_ULTIMATE, line.workings.ultimates),
        moved.from_selections
        and Figures("Effect of selections", moved.from_selections, shown=moved.is_prior),
    ]
    note = (
        f"Since {since}; above 0 is adverse. The prior ultimates and the patterns behind Expected "
        f"are those {source}."
    )
    canvas.table("movement", "Movement", note, "Origin", line.workings.origins, columns)
    side_columns: list[Figures | None] = [Figures("Paid since", moved.actual[PAID])]
    if yours:
        side_columns = [
            Figures("Prior from the data", moved.as_signed, look=RUN, shown=moved.was_there),
            Figures("Your prior ultimate", yours),
            moved.starting and Figures("Today, before selections", moved.starting, look=RUN),
        ]
    if steps := line.figures.reconciliation:
        side_columns += [
            Figures("Value as signed", steps.opening, look=RUN),
            Figures("Unwind", steps.unwind, look=RUN),
            Figures("Value at signed rates", steps.closing),
            Figures("Restated value", steps.restated),
            Figures("Current year's cost", steps.current),
            Figures("Prior years' cost", steps.prior),
        ]
    canvas.table(
        "movement",
        "Prior ultimates" if yours else "Present values by origin",
        "",
        "Origin",
        line.workings.origins,
        side_columns,
        beside=True,
    )
    if yours:
        why = Figures(
            "Your reason", [line.chosen("reason", "prior ultimate")], look=YOUR_TEXT, span=4
        )
        canvas.table(
            "prior reason", "Reason", "", "For", ["Prior ultimates"], [why], False, beside=True
        )
    elif moved.is_prior.any():
        _against_expected(canvas, line, gaps)


def _against_expected(canvas: Canvas, line: LineReview, sums: dict[str, list[Expression]]) -> None:
    moved = line.figures.movement
    assert moved
    gaps = {measure: actual - expected for measure, (expected, actual) in sums.items()}
    gaps["Ultimate"] = moved.change
    columns = [Figures(f"{name} less expected", [gap], span=2) for name, gap in gaps.items()]
    for name, view in ((PAID, NEXT_PAYMENTS), ("Ultimate", IN_A_YEAR)):
        if view in moved.quantile_tables:
            columns.append(
                Figures(
                    f"Where {name.lower()} fell",
                    [moved.quantile_tables[view].chance(gaps[name])],
                    CHANCE,
                    span=2,
                )
            )
    canvas.table(
        "against expected",
        "Actual against expected",
        "Where it fell is the chance, on the signed range, of an outcome no higher. Under 5% or "
        "over 95% is unusual.",
        "",
        ["Prior years"],
        columns,
        has_total=False,
    )


def reconciliation_periods(
    owner: LinesTotal | LineFigures,
    view: str,
    add: Callable[[Sequence[Expression]], Expression] = added,
) -> list[Period]:
    """The reconciliations of this period and of the year to date, if there was a last close."""
    if isinstance(owner, LinesTotal):
        if not (steps := owner.steps(view, add)):
            return []
        year = owner.year_to_date(view, steps)
        last, first = owner.opening_close(False), owner.opening_close(True)
        risks = [owner.risk_adjustment_at(close) for close in (last, first)]
    else:
        if not owner.steps:
            return []
        steps, year = owner.steps[view], owner.year_to_date(view)
        last, first = (opening_close(owner.history.closes, x) for x in (None, owner.year))
        risks = [close.risk_adjustment if close else 0.0 for close in (last, first)]
    return [
        Period(f"Since {last.date}" if last else "This period", steps, last, risks[0]),
        Period(year_heading(first, owner.year), year, first, risks[1]),
    ]


def reconciliation(
    canvas: Canvas, owner: LinesTotal | LineFigures, stale: Expression, basis: str = ""
) -> None:
    """Place the reconciliation in present values and, where that differs, undiscounted."""
    if not (periods := reconciliation_periods(owner, DISCOUNTED, canvas.added)):
        return
    is_discounted = not all(
        math.isclose(float(one.steps[step]), float(other.steps[step]))
        for one, other in zip(periods, reconciliation_periods(owner, UNDISCOUNTED), strict=True)
        for step in ("opening", "closing")
    )
    what = (
        "Present values of the best estimate."
        if is_discounted
        else "The best estimate, with no discount."
    )
    how = "The steps add up to the closing. Above 0 is a cost."
    if isinstance(owner, LinesTotal) and (owner.departed or not all(owner.histories)):
        how += " Restated data includes lines that have joined or left."
    headings = [*STEPS.values(), "Opening risk adjustment", "Closing risk adjustment"]
    rows = [
        Figures(x.heading, [*x.steps.values(), given(x.opening_risk)], key=str(place))
        for place, x in enumerate(periods)
    ]
    grid = canvas.across(
        f"reconciliation{basis}", f"Reconciliation{basis}", f"{what} {how}", "", headings, rows
    )
    for row in range(grid.top + 1, grid.end):
        risk = owner.figures["risk_adjustment"]
        canvas.put(risk, row, grid.right - 1, Figures("", (), stale=stale))
    if is_discounted:
        _undiscounted(canvas, owner, basis)


def _undiscounted(canvas: Canvas, owner: LinesTotal | LineFigures, basis: str) -> None:
    period, year = reconciliation_periods(owner, UNDISCOUNTED, canvas.added)
    periods = [period] if year.opening is period.opening else [period, year]
    has_rates = isinstance(owner, LinesTotal) and (
        any(line.work.exchange for line in owner.lines)
        or any(float(x.steps["exchange"]) for x in periods)
    )
    steps = [x for x in STEPS if x not in FROM_DISCOUNTING and (has_rates or x != "exchange")]
    canvas.across(
        f"undiscounted reconciliation{basis}",
        f"Undiscounted reconciliation{basis}",
        "The same steps without discounting, which is the basis of the booked reserves.",
        "",
        [STEPS[step] for step in steps],
        [
            Figures(x.heading, [x.steps[step] for step in steps], key=str(place))
            for place, x in enumerate(periods)
        ],
    )
