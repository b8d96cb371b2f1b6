"""A line's tables of methods, weights, selected ultimates and settings."""

import numpy as np

from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.sheets.canvas import PAGE_COLUMNS, Canvas, Figures, TableLayout
from xlreserve.reviewing.sheets.cell_styles import (
    FACTOR,
    FORMATS,
    GENERAL,
    KEY,
    PERCENT,
    RATE,
    RUN,
    WEIGHT,
    YOUR_TEXT,
)
from xlreserve.reviewing.sheets.triangles import put_block
from xlreserve.selection.choices import InputCells, describe, reason_key
from xlreserve.selection.defaults import INCURRED, PAID
from xlreserve.selection.expressions import Expression, given, select
from xlreserve.selection.large_losses import LargeLoss
from xlreserve.selection.methods import CAPE_COD
from xlreserve.selection.spans import total
from xlreserve.selection.workings import MODEL, STANDARD_METHODS_WEIGHT
from xlreserve.sheet.tables import Kind

SELECTED_ULTIMATE = "Selected ultimate"


def reasons(line: LineReview, kind: str, span: int, heading: str = "Your reason") -> Figures:
    return Figures(
        heading, line.chosen("reason", kind, line.workings.origins), look=YOUR_TEXT, span=span
    )


def selection(canvas: Canvas, line: LineReview) -> TableLayout:
    workings, work, loss_ratios = line.workings, line.work, None
    if expected := workings.expected:
        ratios = select(expected.premium.value == 0, np.nan, workings.ultimates / expected.premium)
        loss_ratios = Figures(
            "Loss ratio", ratios, PERCENT, total=total(workings.ultimates) / total(expected.premium)
        )
    columns = [
        Figures("Weighted ultimate", workings.weighted),
        workings.set_aside and Figures("Large losses", workings.set_aside),
        Figures("Your ultimate", workings.your_ultimates),
        Figures(SELECTED_ULTIMATE, workings.ultimates, look=KEY),
        loss_ratios,
        Figures(PAID, workings.paid),
        workings.case and Figures("Case reserves", workings.case, total=work.case),
        workings.ibnr and Figures("IBNR", workings.ibnr, total=work.ibnr),
        Figures("Unpaid", workings.unpaid, look=KEY, total=work.best_estimate),
    ]
    room = PAGE_COLUMNS - 1 - sum(each is not None for each in columns)
    note = (
        "Your ultimate takes the place of the weighted one. Unpaid is the best estimate, "
        "undiscounted."
    )
    if workings.earned:
        note += " All is of the accidents that have happened so far."
    return canvas.table(
        "selection",
        "Selection",
        note,
        "Origin",
        workings.origins,
        [*columns, reasons(line, "ultimate", room)],
    )


def methods(canvas: Canvas, line: LineReview, model_is_stale: Expression) -> TableLayout:
    workings, note = line.workings, "The methods follow the factors and loss ratios on this sheet."
    if model := line.run.projection:
        note += (
            f" {MODEL} is the {model.model.name} model, with its own factors and the selected "
            f"{workings.lead.measure.lower()} tail."
        )
    if workings.set_aside:
        note += " All are without the large losses."
    columns = [
        Figures(heading, each.ultimates, stale=model_is_stale if heading == MODEL else None)
        for heading, each in workings.estimates.items()
    ]
    return canvas.table("methods", "Ultimates by method", note, "Origin", workings.origins, columns)


def weights(canvas: Canvas, line: LineReview) -> None:
    workings, headings = line.workings, list(line.workings.estimates)
    start = "a chain ladder counts as far as the origin has developed"
    start += (
        ", and its Cape Cod, or B-F on your loss ratio, for the rest" if workings.expected else ""
    )
    if MODEL in headings:
        start = f"the model has at least {1 - STANDARD_METHODS_WEIGHT:.0%}; {start}"
    note = f"Type your own in the table to the right. Until then {start}."
    used = canvas.grid("weights", "Weights used", note, "Origin", workings.origins, headings)
    put_block(canvas, used, Figures("", workings.weights, WEIGHT))
    why = reasons(line, "weight", 4)
    yours = canvas.grid(
        "your weights",
        "Your weights",
        "A row is scaled to add up to 100%.",
        "Origin",
        workings.origins,
        [*headings, why],
        beside=True,
    )
    put_block(canvas, yours, Figures("", workings.your_weights, "0%"))
    canvas.put_figures(
        why, yours.top + 1 + np.arange(len(workings.origins)), yours.first + len(headings)
    )


def basis(canvas: Canvas, line: LineReview) -> None:
    """Place the methods' inputs by origin. Tables to the right share its rows, for their sums."""
    workings, expected, origins = line.workings, line.workings.expected, line.workings.origins
    columns: list[Figures | None] = []
    for measure, each in workings.bases.items():
        columns += [
            Figures(measure, each.latest),
            Figures(f"{measure} developed", each.developed, PERCENT),
        ]
    after = workings.bases[PAID].after
    columns.append(after and Figures("Open at the end", after))
    columns.append(workings.earned and Figures("Earned", workings.earned, PERCENT))
    note = "There is no premium, so there is no B-F or Cape Cod."
    ratios = {h: x.loss_ratios for h, x in workings.estimates.items() if x.loss_ratios}
    if expected:
        note = (
            "Cape Cod's loss ratio is expected until you give your own for B-F, which should come "
            "from pricing."
        )
        note += " Premium is taken as earned to date." if workings.earned else ""
        columns += [
            Figures("Premium", expected.premium),
            Figures("Your loss ratio", expected.your_ratios),
        ]
        columns += [
            Figures(
                f"Expected on {x.lower()}", expected.given_or(ratios[CAPE_COD.heading(x)]), PERCENT
            )
            for x in workings.bases
        ]
    canvas.table("basis", "Development and expected losses", note, "Origin", origins, columns)

    yours: list[Figures | None] = [Figures("Large loss", workings.experience.losses.marks, GENERAL)]
    steps: list[Figures | None] = [
        Figures(f"{heading} loss ratio", each, PERCENT) for heading, each in ratios.items()
    ]
    if expected:
        yours += [
            reasons(line, "loss ratio", 3, "Your reason for the loss ratio"),
            Figures("Your on-level factor", expected.your_premium_level),
            Figures("Your factor on losses", expected.your_loss_level),
            reasons(line, "level", 3, "Your reason for the factors"),
        ]
        steps += [
            Figures("On-level factor", expected.premium_level, FACTOR),
            Figures("Factor on losses", expected.loss_level, FACTOR),
            Figures("Years back", expected.years_back, GENERAL),
            Figures("Loss ratio given", expected.ratios, PERCENT),
        ]
    note = "An x gives an origin its own table at the next run."
    note += (
        " The factors bring premium and losses to the latest origin's level." if expected else ""
    )
    canvas.table(
        "more by origin",
        "More selections by origin",
        note,
        "Origin",
        origins,
        yours,
        False,
        beside=True,
    )
    for heading, estimate in workings.estimates.items():
        steps += [Figures(f"{heading}: {name}", each) for name, each in estimate.steps]
    on_incurred = workings.bases[INCURRED].after if INCURRED in workings.bases else None
    steps += [
        *(
            Figures(f"{measure} step passed", x, PERCENT, RUN)
            for measure, x in workings.date.progress.items()
        ),
        workings.open_claims and Figures("Open at last age", workings.open_claims, look=RUN),
        on_incurred and Figures("Paid tail on top", on_incurred, look=RUN),
        workings.model_as_run and Figures("Model's own ultimate", workings.model_as_run, look=RUN),
        workings.unearned and Figures("Not yet earned", workings.unearned),
    ]
    if line.outcomes:
        steps.append(
            Figures("Model's std error", given(line.outcomes.errors), look=RUN, total=False)
        )
    canvas.table("steps", "Workings by origin", "", "Origin", origins, steps, beside=True)


def large_loss(canvas: Canvas, line: LineReview, event: LargeLoss) -> None:
    """Place an origin's table of a large loss, which is printed only once it is in use."""
    first, name = canvas.row, f"event {event.origin}"
    rows = [Figures(f"Your {measure.lower()}", each) for measure, each in event.entries.items()]
    rows += [Figures(f"{measure} set aside", each) for measure, each in event.amounts.items()]
    canvas.across(
        name,
        f"Large loss of {event.origin}",
        "Its cumulative amounts, which come out of the triangles. A blank stays at the amount "
        "before it.",
        "Age",
        event.ages,
        rows,
    )
    reason = line.chosen("reason", "event", event.origin)
    canvas.table(
        f"{name} estimate",
        f"Your estimate for the large loss of {event.origin}",
        "It is added back, with a lognormal range of its own. A blank takes its case reserves.",
        "Origin",
        [event.origin],
        [
            Figures("Your unpaid", [event.your_unpaid]),
            Figures("Your CV", [event.your_cv]),
            Figures("Unpaid", [event.unpaid]),
            Figures("CV", [event.cv], PERCENT),
            Figures("Ultimate", [event.ultimate], look=KEY),
            Figures("Your reason", [reason], look=YOUR_TEXT, span=6),
        ],
        has_total=False,
    )
    if not event.is_used:
        canvas.unprinted.append(range(first, canvas.row))


def settings(canvas: Canvas, line: LineReview) -> None:
    """Place the settings. Those that nothing has set stand beside the page."""
    work, workings, expected = line.work, line.workings, line.workings.expected
    diagonals, defaults = workings.experience.diagonals, workings.experience.defaults
    flat = work.curve.your_flat_rate
    always = [
        (work.your_booked, work.booked),
        (flat, flat.otherwise(given(flat.default or 0.0))),
        *((each.your_average, each.average) for each in workings.experience.ratios.values()),
    ]
    rare = [
        (diagonals.your_window, diagonals.window, defaults.window),
        (work.your_ulae, work.ulae_ratio, float(work.ulae_ratio)),
        (workings.your_closing, workings.closing, False),
    ]
    if expected:
        rare += [
            (expected.your_latest_ratio, expected.latest_ratio, len(defaults.loss_ratios) == 1),
            (expected.your_loss_trend, expected.loss_trend, defaults.loss_trend),
            (expected.your_premium_trend, expected.premium_trend, defaults.premium_trend),
        ]
    if work.your_exchange and work.exchange:
        always.append((work.your_exchange, work.exchange))
    if line.your_periods_back and line.periods_back:
        rare.append((line.your_periods_back, line.periods_back, False))
    used = [(yours, value) for yours, value, is_set in rare if is_set or yours.filled]
    unused = [(yours, value) for yours, value, is_set in rare if not (is_set or yours.filled)]
    note = (
        "The booked reserve is undiscounted, with case reserves and without claims handling. "
        "More settings are to the right."
    )
    _settings(canvas, line, "Settings", note, [*always, *used], False)
    half = -(-len(unused) // 2)
    for part in filter(None, (unused[:half], unused[half:])):
        _settings(canvas, line, "More settings", "", part, True)


def _settings(
    canvas: Canvas,
    line: LineReview,
    title: str,
    note: str,
    rows: list[tuple[InputCells, Expression]],
    beside: bool,
) -> None:
    keys, span = [yours.keys[0] for yours, _ in rows], 1 if beside else 3
    why = Figures(
        "Your reason",
        [line.chosen(*reason_key(key)) for key in keys],
        look=YOUR_TEXT,
        span=5 - 2 * beside,
    )
    headings = [Figures("Yours", (), span=span), Figures("Used", (), span=span), why]
    grid = canvas.grid(
        "settings",
        title,
        note,
        "Setting",
        list(map(describe, keys)),
        headings,
        [" ".join(key) for key in keys],
        beside=beside,
        label_span=3 if beside else 1,
    )
    for row, (yours, used) in enumerate(rows, grid.top + 1):
        kind = yours.selectable.kind
        style = Figures(
            "",
            (),
            RATE
            if kind is Kind.PERCENT
            else FORMATS.get(kind, GENERAL if kind is Kind.TEXT else FACTOR),
            span=span,
        )
        canvas.put(yours, row, grid.first, style)
        canvas.put(used, row, grid.first + span, style)
    canvas.put_figures(
        why, grid.top + 1 + np.arange(len(rows)), np.full(len(rows), grid.first + 2 * span)
    )
