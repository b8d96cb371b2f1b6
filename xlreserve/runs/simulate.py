"""The Simulate button and `xlreserve run`: one triangle to its reserve distribution."""

from dataclasses import dataclass, replace

import numpy as np

from xlreserve.distributions.levels import HEADLINE_LEVELS
from xlreserve.errors import DomainError, capitalised
from xlreserve.fitting import summaries
from xlreserve.fitting.projection import Projection, View
from xlreserve.report.charts import columns_chart, distribution_charts
from xlreserve.report.exhibits import Block, Facts, Report, Sheet
from xlreserve.report.json_rows import json_rows
from xlreserve.runs.notes import with_notes
from xlreserve.runs.parameters import parameter_tables
from xlreserve.runs.request import EXPOSURE, INCURRED, TRIANGLE, Request, Run
from xlreserve.runs.titles import line_name, title, with_dates
from xlreserve.runs.weights import WEIGHTS, model_or_weights
from xlreserve.selection.projections import project
from xlreserve.sheet.options import flag, option, options_text, settings_from
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.version import __version__

MAX_WRITTEN_VALUES = 3_000_000
_ORIGINS_ON_FIRST_PAGE = 25
"""The most origins that come before the percentiles, so that the first page shows the range."""


@dataclass(frozen=True)
class SimulateOptions:
    write_trials: bool = option(flag, False, "Add a sheet of every trial's reserve by origin.")


def build(request: Request) -> Report:
    inputs = request.inputs
    projection = project(
        inputs["triangle"],
        model_or_weights(request),
        inputs.get("exposure"),
        request.options,
        [SimulateOptions],
        inputs.get("incurred"),
    )
    wants_trials = settings_from(SimulateOptions, request.options).write_trials
    line = line_name(request)
    trials = [_trials_sheet(projection, line)] if wants_trials else []
    return Report([reserve_sheet(projection, request, line), *trials], reserve_summary(projection))


def reserve_sheet(projection: Projection, request: Request, line: str) -> Sheet:
    kind = projection.view.kind
    has_distribution, best = projection.fit.has_distribution, projection.best_estimate
    own = projection.before_booking()
    marks = {
        name: float(projection.distribution.quantile(level))
        for name, level in HEADLINE_LEVELS.items()
        if has_distribution and projection.resolves(level)
    }
    headlines: list[tuple[str, Entry, Kind]] = [
        ("Best estimate", best, kind),
        ("Standard error", summaries.error_entry(projection), kind),
        *((name, amount, kind) for name, amount in marks.items()),
    ]
    if has_distribution:
        enough = float(own.distribution.cdf(best))
        headlines.append(("Chance the estimate is enough", enough, Kind.PERCENT))
    notes = projection.notes
    if projection.triangle.incurred is not None and projection.view == View(projection.view.origin):
        case = float(summaries.case_in_reserve(projection.fit)[projection.origins].sum())
        headlines += [("Case reserves", case, kind), ("IBNR", best - case, kind)]
    if own is not projection:
        headlines.append(("The model's own estimate", own.best_estimate, kind))
    if own is not projection and has_distribution:
        notes.append(
            "The chance that the estimate is enough is the model's own, before re-centring. The "
            "standard errors and percentiles take the booked reserves to be the true means."
        )
    reserves, payments = summaries.reserves(projection), summaries.cash_flows(projection)
    payments = with_dates(payments, projection.triangle, "Period ending")
    tables = [reserves, summaries.percentiles(projection)] if has_distribution else [reserves]
    if len(reserves.rows) > _ORIGINS_ON_FIRST_PAGE:
        tables.reverse()
    blocks: list[Block] = [Facts(capitalised(projection.subject), headlines), *tables]
    if has_distribution and projection.resolves(0.995):
        marks = {"Best estimate": best, **marks}
        charts = distribution_charts(projection.distribution, projection.subject, marks, kind)
        suffix = "" if own is projection else ", if centred as booked"
        blocks += [replace(chart, title=chart.title + suffix) for chart in charts]
    if len(payments.rows) > 1:
        blocks += [
            columns_chart(table, summaries.settled_headings(table, heading, "Std error"))
            for table, heading in ((reserves, "Reserve"), (payments, "Payment"))
        ]
    trials = projection.trials if projection.is_simulated else None
    blocks += [
        payments,
        request.record(projection.model.name, trials),
        *parameter_tables(projection.fit.parameters()),
    ]
    model, what = projection.model, "IBNR" if projection.is_ibnr else "reserve"
    subtitle = f"{model.description}. {projection.stated_basis}"
    notes.append("Amounts are in the triangle's units.")
    heading = title(
        f"{what} {'distribution' if has_distribution else 'estimate'}", line, projection.triangle
    )
    return Sheet(f"Reserve {model.name}", heading, subtitle, with_notes(blocks, notes))


def reserve_summary(projection: Projection) -> dict[str, object]:
    *origins, total = json_rows(summaries.reserves(projection))
    simulated = projection.is_simulated
    return {
        "model": projection.model.name,
        "options": options_text(projection.options),
        "trials": projection.trials.count if simulated else None,
        "seed": projection.trials.seed if simulated else None,
        "version": __version__,
        "total": total,
        "origins": origins,
        "basis": projection.stated_basis,
        "percentiles_of": projection.subject,
        "percentiles": json_rows(summaries.percentiles(projection))
        if projection.fit.has_distribution
        else [],
        "cash_flows": json_rows(summaries.cash_flows(projection))[:-1],
        "notes": projection.notes,
    }


def _trials_sheet(projection: Projection, line: str) -> Sheet:
    origins, plan = projection.triangle.origins, projection.trials
    most = min(MAX_WRITTEN_VALUES // (len(origins) + 2), 1_000_000)
    if plan.count > most:
        raise DomainError(f"write_trials can write {most:,} trials of this triangle. Lower trials.")
    reserves = projection.simulate(projection.fit.cells.by_origin(len(origins)))
    columns = {
        "Trial": Kind.COUNT,
        **{f"Origin {origin}": Kind.AMOUNT for origin in origins},
        "Total": Kind.AMOUNT,
    }
    rows = np.vstack([np.arange(1, plan.count + 1), reserves, reserves.sum(axis=0)]).T.tolist()
    subtitle = f"Model {projection.model.name}, {plan.count:,} trials, seed {plan.seed}."
    subtitle += f" {projection.stated_basis}"
    table = Table("Reserve in each trial", columns, rows)
    heading = title("simulated reserves", line, projection.triangle)
    return Sheet("Trials", heading, subtitle, [table], in_terminal=False)


RUN = Run(
    "simulate",
    "Simulate",
    "Find the distribution of the reserve for the selected triangle.",
    (TRIANGLE, EXPOSURE, INCURRED, WEIGHTS),
    build,
    options=(SimulateOptions,),
)
