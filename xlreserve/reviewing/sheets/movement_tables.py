"""The movement since the last close, on a line's sheet or for the total."""

from collections.abc import Mapping, Sequence

from xlreserve.reviewing.distribution import IN_A_YEAR, NEXT_PAYMENTS
from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.movement import STEPS
from xlreserve.reviewing.sheets.canvas import Canvas, Figures
from xlreserve.reviewing.sheets.cell_styles import CHANCE, KEY, PLAIN, RUN, YOUR_TEXT
from xlreserve.reviewing.sheets.selection_tables import SELECTED_ULTIMATE
from xlreserve.selection.defaults import PAID
from xlreserve.selection.expressions import Expression, given, select
from xlreserve.selection.spans import total

Period = tuple[str, Mapping[str, Expression], float]
"""A reconciliation's heading, its steps, and the risk adjustment that it opens with."""


def movement(canvas: Canvas, line: LineReview) -> None:
    moved, yours = line.figures.movement, line.figures.your_priors
    if moved is None:
        return
    since = moved.signed.triangle.dates.valuation_date() or "the prior valuation"
    source = "that were signed"
    if yours:
        source = (
            "of the starting selections on the data as they then stood, until you give your own "
            "to the right"
        )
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


def reconciliation(
    canvas: Canvas,
    key: str,
    title: str,
    periods: Sequence[Period],
    risk_adjustment: Expression,
    stale: Expression,
) -> None:
    """Place the reconciliation, with a row for each period and the steps across."""
    headings = [*STEPS.values(), "Opening risk adjustment", "Closing risk adjustment"]
    rows = [
        Figures(name, [*(steps[x] for x in STEPS), given(opening)], key=str(place))
        for place, (name, steps, opening) in enumerate(periods)
    ]
    note = (
        "Present values of the best estimate. The steps add up to the closing. Above 0 is a cost."
    )
    grid = canvas.across(key, title, note, "", headings, rows)
    for row in range(grid.top + 1, grid.end):
        canvas.put(risk_adjustment, row, grid.right - 1, Figures("", (), stale=stale))
