"""The Diagnostics button and command: residuals in three directions, a Q-Q plot and checks."""

import numpy as np
from scipy.special import ndtri

from xlreserve.analysis.checks import all_checks
from xlreserve.errors import ModelError
from xlreserve.fitting.data_selection import DataSelection
from xlreserve.fitting.projection import Projection
from xlreserve.report.exhibits import Block, Chart, Report, Series, Sheet
from xlreserve.report.json_rows import json_rows
from xlreserve.runs.notes import with_notes
from xlreserve.runs.request import EXPOSURE, INCURRED, TRIANGLE, Request, Run
from xlreserve.runs.titles import developed_losses, line_name, title
from xlreserve.selection.projections import project
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle

_LARGEST = 10


def build(request: Request) -> Report:
    inputs = request.inputs
    projection = project(
        inputs["triangle"],
        request.model,
        inputs.get("exposure"),
        request.options,
        incurred=inputs.get("incurred"),
    )
    triangle, model = projection.triangle, projection.model
    residuals = projection.fit.residuals()
    if residuals is None or np.isnan(residuals).all():
        raise ModelError(f"The {model.name} model has no residuals on this triangle. Try mack.")
    origin, age = np.nonzero(~np.isnan(residuals))
    values = residuals[origin, age]
    checks = all_checks(projection)
    largest = _largest_residuals(projection, residuals)
    origins, ages, calendar = _axes(triangle)
    notes = [
        "Residuals are standardised, and stand at the cell that a payment or link ratio arrives "
        "at. Under a sound model they scatter about zero, with no trend in any direction.",
        "To leave an observation out, add its text to the options; join several as "
        "exclude=1972:8, 1975:2. A link ratio is named by the age that it starts from."
        if issubclass(model.fit_class.Settings, DataSelection)
        else f"The {model.name} model cannot leave observations out.",
        *projection.notes,
    ]
    blocks: list[Block] = [
        _residual_chart("Origin", origins[origin], values),
        _residual_chart("Age", ages[age], values),
        _residual_chart("Calendar period", calendar[origin, age], values),
        _qq_plot(values),
        checks,
        largest,
        request.record(model.name),
    ]
    subtitle = (
        f"{model.description}. Residuals are of {developed_losses(projection)}, before any tail, "
        "booking or discounting."
    )
    heading = title("diagnostics", line_name(request), triangle)
    sheet = Sheet(f"Diagnostics {model.name}", heading, subtitle, with_notes(blocks, notes))
    summary = {"model": model.name, "checks": json_rows(checks), "largest": json_rows(largest)}
    return Report([sheet], {**summary, "notes": notes})


def _largest_residuals(projection: Projection, residuals: Floats) -> Table:
    triangle, settings = projection.triangle, projection.model.fit_class.Settings
    order = np.argsort(-np.abs(residuals[~np.isnan(residuals)]), kind="stable")
    rows: list[list[Entry]] = []
    for i, j in np.argwhere(~np.isnan(residuals))[order[:_LARGEST]]:
        item = settings.exclusion(triangle, i, j) if issubclass(settings, DataSelection) else None
        text = f"exclude={item}" if item else None
        rows.append([triangle.origins[i], triangle.ages[j], residuals[i, j], text])
    columns = {"Origin": Kind.TEXT, "Age": Kind.TEXT, "Residual": Kind.NUMBER}
    return Table("Largest residuals", {**columns, "To leave it out": Kind.TEXT}, rows)


def _axes(triangle: Triangle) -> tuple[Floats, Floats, Floats]:
    """The positions of origins, ages and calendar periods on a chart.

    They are years for dated origins, labels that are numbers and rise evenly, or else places from
    1.
    """
    origins, ages = _numeric(triangle.origins), _numeric(triangle.ages)
    elapsed = triangle.calendar - triangle.calendar.min()
    if (months := triangle.dates.start_months) is not None and triangle.dates.origin_months < 12:
        years = months / 12
        return years, ages, years[0] + elapsed / triangle.periods_in_a_year
    if len(origins) > 1 and (np.diff(origins) == 1).all():
        return origins, ages, origins[0] + elapsed / triangle.step
    return origins, ages, elapsed + 1.0


def _numeric(labels: tuple[str, ...]) -> Floats:
    places = np.arange(1.0, len(labels) + 1)
    if not all(name.isdecimal() for name in labels):
        return places
    values = np.array(labels, float)
    return values if len(set(np.diff(values))) <= 1 else places


def _residual_chart(direction: str, x: Floats, residuals: Floats) -> Chart:
    places, group = np.unique(x, return_inverse=True)
    means = np.bincount(group, residuals) / np.bincount(group)
    series = [Series("Residuals", x, residuals, "points"), Series("Average", places, means)]
    return Chart(f"By {direction.lower()}", direction, "Residual", series, Kind.COUNT)


def _qq_plot(residuals: Floats) -> Chart:
    normal = ndtri((np.arange(len(residuals)) + 0.5) / len(residuals))
    ends = normal[[0, -1]]
    series = [
        Series("Residuals", normal, np.sort(residuals), "points"),
        Series("Normal", ends, residuals.mean() + residuals.std() * ends, "dashed"),
    ]
    return Chart("Q-Q plot", "Normal quantile", "Residual", series)


RUN = Run(
    "diagnostics",
    "Diagnostics",
    "Chart a model's residuals on the selected triangle, and test its assumptions.",
    (TRIANGLE, EXPOSURE, INCURRED),
    build,
    takes_trials=False,
    example_options="window=5",
)
