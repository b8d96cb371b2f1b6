"""Payments, the discount and the range on a line's sheet."""

import math

import numpy as np

from xlreserve.reviewing.distribution import (
    NEXT_PAYMENTS,
    SHOWN_LEVELS,
    UNDISCOUNTED,
    QuantileTable,
)
from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.sheets.canvas import PAGE_COLUMNS, Canvas, Figures
from xlreserve.reviewing.sheets.cell_styles import (
    FACTOR,
    GENERAL,
    HELPER,
    PERCENT,
    RATE,
    RUN,
    YOUR_TEXT,
)
from xlreserve.reviewing.sheets.triangles import put_block
from xlreserve.selection.expressions import Expression, joined
from xlreserve.selection.spans import total

_MOST_YEARS = PAGE_COLUMNS - 2


def payments(canvas: Canvas, line: LineReview, stale: Expression) -> None:
    work, run_off, curve = line.work, line.workings.payments, line.work.curve
    count = min(math.ceil(run_off.ends[-1] - 1e-9), _MOST_YEARS)
    years = [*map(str, range(1, count)), f"{count} on"]
    paid, values = (work.value.by_year(x, count) for x in (run_off.by_period, work.value.by_period))
    is_short = run_off.ends[np.searchsorted(run_off.ends, 1 + 1e-9) - 1] < 1 - 1e-9
    canvas.across(
        "payments",
        "Payments and discount",
        "The selected unpaid, paid as the selected paid factors have it. "
        + ("The first year is what is left of this one. " if is_short else "")
        + "The yield curve is to the right.",
        "Year from now",
        [*years, "Total"],
        [
            Figures("Payments", joined([paid, total(run_off.by_period)]), stale=stale),
            Figures("Spot rate", curve.rates[:count], RATE),
            Figures("Present value", joined([values, work.value.total]), stale=stale),
        ],
    )
    canvas.across(
        "curve",
        "Yield curve",
        "Annual spot rates. A blank year takes the discount rate under Settings, or else the "
        "given curve.",
        "Years",
        curve.terms,
        [
            Figures("Given", curve.stated, RATE),
            Figures("Your rate", curve.your_rates, RATE),
            Figures("Used", curve.rates, RATE),
        ],
        beside=True,
    )
    why = Figures("Your reason", [line.chosen("reason", "spot rate")], look=YOUR_TEXT, span=6)
    canvas.table("curve reason", "Reason", "", "For", ["The curve"], [why], False, beside=True)


def percentiles(canvas: Canvas, line: LineReview, stale: Expression) -> None:
    live, outcomes = line.figures.range, line.outcomes
    if live is None or outcomes is None:
        return
    places = [i for i, level in enumerate(live.spread.levels) if level in SHOWN_LEVELS]
    model = outcomes.model
    source = (
        f"{model.trials.count:,} trials with seed {model.trials.seed}"
        if model.is_simulated
        else "formula"
    )
    views = [view for view in live.gaps if view != NEXT_PAYMENTS]
    canvas.across(
        "range",
        "Range",
        f"The {model.model.name} model's, by {source}, around the selected unpaid. It widens in "
        "proportion if that is above the model's. Each amount is enough with the chance over it.",
        "Total unpaid",
        [f"{100 * live.spread.levels[i]:g}%" for i in places],
        [Figures(view, live.amounts(view, places), stale=stale) for view in views],
    )


def sensitivities(
    canvas: Canvas, key: str, effects: dict[str, Expression], basis: str = ""
) -> None:
    canvas.across(
        key,
        f"What would move it{basis}",
        "The effect on the best estimate or, for interest, on the discounted amount. Loss ratios "
        "move only B-F and Cape Cod.",
        "",
        [Figures(name, (), span=2) for name in effects],
        [Figures("Effect", list(effects.values()), span=2)],
    )


def payment_workings(canvas: Canvas, line: LineReview) -> None:
    work, run_off, origins = line.work, line.workings.payments, line.workings.origins
    ages = line.workings.experience.development_grid.regular.ages
    canvas.across(
        "pattern",
        "The paid pattern",
        "Shares of the ultimate. Twice a fall turns its size back into the step."
        + " Earned exposure is paid sooner, by the multiples in its row." * bool(run_off.weights),
        "Age",
        [*ages, "Later"] if run_off.weights else ages,
        [
            Figures("Paid at this age", run_off.steps, PERCENT, HELPER),
            Figures("Its size", run_off.sizes.at_age, PERCENT, HELPER),
            Figures("Sizes from here", run_off.sizes.from_age, PERCENT, HELPER),
            Figures("Twice a fall", run_off.falls.at_age, PERCENT, HELPER),
            Figures("Falls from here", run_off.falls.from_age, PERCENT, HELPER),
            *(
                Figures(f"Earned part of {origins[i]}", x, FACTOR, RUN)
                for i, x in run_off.weights.items()
            ),
        ],
    )
    canvas.across(
        "closing",
        "After the last age",
        "What is left then is paid evenly, over the periods under Settings.",
        "Period",
        [str(place + 1) for place in range(len(run_off.closing_numbers))],
        [
            Figures("Number", run_off.closing_numbers, GENERAL, HELPER),
            Figures("Share", run_off.closing_shares, PERCENT, HELPER),
        ],
    )
    canvas.table(
        "pace",
        "What each origin has left of the pattern",
        "The last columns are its part in what would move the estimate.",
        "Origin",
        origins,
        [
            Figures("By the last age", run_off.sizes.by_origin, PERCENT),
            Figures("After it", run_off.beyond, PERCENT),
            Figures("Twice its falls", run_off.falls.by_origin, PERCENT),
            Figures("Amount per share", run_off.pace, total=False),
            Figures("From a tail", work.from_tail),
            work.from_loss_ratio and Figures("From the loss ratio", work.from_loss_ratio),
        ],
    )
    value, signed = work.value, line.figures.reconciliation
    rows = [
        Figures("All origins", run_off.by_period),
        Figures("Years", value.years, "0.000"),
        Figures("Spot rate", value.rates, RATE),
        Figures("Discount factor", value.factors, FACTOR),
        Figures("Present value", value.by_period),
        Figures("With more inflation", work.with_inflation),
        Figures("At higher interest", work.at_higher_rates),
    ]
    if signed:
        rows += [
            Figures("Spot rate as signed", signed.signed_rates, RATE, RUN),
            Figures("Factor as signed", signed.signed_factors, FACTOR),
        ]
    periods = [str(place + 1) for place in range(len(run_off.ends))]
    labels = [*origins, *(each.heading for each in rows)]
    grid = canvas.grid(
        "cash",
        "Payments by origin and future period",
        "Each origin's unpaid, in the shares above.",
        "Period",
        labels,
        periods,
    )
    put_block(canvas, grid, Figures("", run_off.cells, shown=run_off.has_cell))
    for row, each in enumerate(rows, grid.top + 1 + len(origins)):
        canvas.put_row(grid, row, each)


def range_workings(canvas: Canvas, line: LineReview) -> None:
    live, movement = line.figures.range, line.figures.movement
    if live:
        canvas.table(
            "range basis",
            "The range at the last run",
            "The widening is the selected unpaid over the model's, and at least 1.",
            "Line",
            [line.title],
            [
                Figures("Model's unpaid", [live.model_unpaid], look=RUN),
                Figures("Model's std error", [live.model_error], look=RUN),
                Figures("Widening", [live.widening], FACTOR),
                Figures("Widening at the run", [live.widening_as_run], FACTOR, RUN),
                Figures("Change in widening", [live.scale], FACTOR),
            ],
            False,
            row_keys=["line"],
        )
        names = ["Risk adjustment", "One-year capital", "Cost-of-capital margin"]
        canvas.across(
            "as run",
            "Margins at the last run",
            "",
            "",
            names,
            [Figures("Amount", live.as_run, look=RUN)],
        )
        others = [
            Figures(view, x, look=RUN)
            for view, x in live.gaps.items()
            if view not in (UNDISCOUNTED, NEXT_PAYMENTS)
        ]
        _quantile_table(
            canvas, "ladder", "Stored percentiles", UNDISCOUNTED, live.quantile_table, others
        )
    for view, quantile_table in movement.quantile_tables.items() if movement else ():
        _quantile_table(
            canvas,
            f"signed {view}",
            "The signed range, for the time since",
            view,
            quantile_table,
            [],
        )


def _quantile_table(
    canvas: Canvas,
    key: str,
    title: str,
    view: str,
    quantile_table: QuantileTable,
    others: list[Figures],
) -> None:
    rows = [
        Figures("Level", quantile_table.levels, RATE, RUN),
        Figures(view, quantile_table.gaps, look=RUN),
    ]
    rows += [Figures("Slope", quantile_table.slopes, "0.0E+00", RUN), *others]
    numbers = [str(place) for place in np.arange(1, len(quantile_table.levels) + 1)]
    canvas.across(key, title, "The outcome less its mean, at each level.", "Point", numbers, rows)
