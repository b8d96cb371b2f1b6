"""The One-year path button and command: the fan of future estimates, with sample paths."""

from dataclasses import dataclass

import numpy as np

from xlreserve.analysis import path
from xlreserve.distributions.levels import LevelOptions
from xlreserve.errors import ModelError, capitalised
from xlreserve.fitting.projection import Projection
from xlreserve.fitting.summaries import error_entry, settled_headings
from xlreserve.report.charts import columns_chart
from xlreserve.report.exhibits import Block, Chart, Facts, Report, Series, Sheet
from xlreserve.report.json_rows import json_rows
from xlreserve.runs.notes import with_notes
from xlreserve.runs.request import EXPOSURE, INCURRED, TRIANGLE, Request, Run
from xlreserve.runs.titles import line_name, title, with_dates
from xlreserve.runs.weights import WEIGHTS, model_or_weights
from xlreserve.sheet.options import option, settings_from, whole_number
from xlreserve.sheet.tables import Entry, Kind, Table

_PERIODS: dict[float, str] = {1: "Months", 3: "Quarters", 12: "Years"}


@dataclass(frozen=True)
class SamplePaths:
    paths: int = option(whole_number(0, 100), 20, "How many sample paths to draw in the fan.")


def build(request: Request) -> Report:
    projection, last = path.project_path(
        request.inputs["triangle"],
        model_or_weights(request),
        request.inputs.get("exposure"),
        request.options,
        [LevelOptions, SamplePaths],
        request.inputs.get("incurred"),
    )
    periods = path.horizons(projection, last)
    if not periods:
        raise ModelError(
            f"The {projection.subject} has no development left, so it has no path. "
            "Choose an open origin, or add a tail."
        )
    year = min(max(round(projection.triangle.periods_in_a_year), 1), periods[-1])
    fan, split = path.fan(projection, periods), path.split(projection, year)
    later = projection.at_horizon(year)
    notes = [
        "Horizons are in development periods. The estimate at a horizon is the payments until then "
        "plus the reserve that would be set then. Each grey line is one simulated history of the "
        "estimate.",
        "Own development is the part of an origin's movement that follows its own payments; tail "
        "revision is the rest. In the total they are correlated.",
        *later.notes,
    ]
    parts = settled_headings(split, "Own development", "Tail revision")
    blocks: list[Block] = [
        _headlines(projection, later, year),
        _fan_chart(projection, fan, periods),
        *([columns_chart(split, parts, "Standard error")] if parts else []),
        with_dates(fan, projection.triangle, "As at"),
        split,
        request.record(projection.model.name, projection.trials),
    ]
    summary = {
        "model": projection.model.name,
        "basis": later.stated_basis,
        "percentiles_of": projection.subject,
        "fan": json_rows(fan),
        "split": json_rows(split),
        "notes": notes,
    }
    subtitle = f"{projection.model.description}. {later.stated_basis} The fan has each horizon."
    blocks = with_notes(blocks, notes)
    heading = title("path of the estimate", line_name(request), projection.triangle)
    sheet = Sheet(f"Path {projection.model.name}", heading, subtitle, blocks)
    return Report([sheet], summary)


def _headlines(projection: Projection, later: Projection, horizon: int) -> Facts:
    kind, error, full = projection.view.kind, later.settled_error, projection.settled_error
    ratio = error / full if full and error is not None else None
    items: list[tuple[str, Entry, Kind]] = [
        ("Best estimate", projection.best_estimate, kind),
        (f"Standard error at horizon {horizon}", error_entry(later), kind),
        ("Standard error in full run-off", error_entry(projection), kind),
        ("Ratio of the two errors", ratio, Kind.PERCENT),
    ]
    return Facts(capitalised(projection.subject), items)


def _fan_chart(projection: Projection, fan: Table, periods: list[int]) -> Chart:
    x = [0, *periods]
    count = settings_from(SamplePaths, projection.options).paths
    paths = path.sample_paths(projection, periods, count) if count else np.empty((0, len(x)))
    bands = {heading: np.array(fan.column(heading), float) for heading in list(fan.columns)[3:]}
    unit = _PERIODS.get(12 / projection.triangle.periods_in_a_year, "Development periods")
    date = projection.triangle.dates.valuation_date()
    shown = np.vstack([paths, *bands.values()])
    return Chart(
        fan.title,
        f"{unit} from {date}" if date else "Development periods from now",
        "Estimate",
        [
            *(Series(f"Trial {n}", x, trial, "faint") for n, trial in enumerate(paths, 1)),
            *(Series(heading, x, values) for heading, values in bands.items()),
        ],
        Kind.COUNT,
        projection.view.kind,
        x_range=(0, periods[-1]),
        y_range=_round_range(float(shown.min()), float(shown.max())),
        rows=15,
    )


def _round_range(low: float, high: float) -> tuple[float, float] | None:
    """An axis that fits the fan, which would be a thin line on one that starts at zero."""
    if high <= low:
        return None
    unit = 10.0 ** np.floor(np.log10((high - low) / 2))
    return float(np.floor(low / unit) * unit), float(np.ceil(high / unit) * unit)


RUN = Run(
    "path",
    "One-year path",
    "Draw the fan of future estimates for the selected triangle, with sample paths.",
    (TRIANGLE, EXPOSURE, INCURRED, WEIGHTS),
    build,
    options=(LevelOptions, SamplePaths),
)
