"""The path of the estimate: where it may stand at each future date, and why it moves."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.special import ndtr

from xlreserve.distributions.levels import LevelOptions, level_headings
from xlreserve.errors import InputError
from xlreserve.fitting.adjustments.horizon import Horizon
from xlreserve.fitting.base import NoHorizonError
from xlreserve.fitting.projection import Projection, simulate_together
from xlreserve.fitting.summaries import error_entries, error_entry
from xlreserve.selection.projections import project
from xlreserve.sheet.options import parse_options, settings_from, without
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.simulation import checkpoint
from xlreserve.support.arrays import Floats, ratio_or_zero
from xlreserve.support.streams import stream

FAN_LEVELS = (0.005, 0.05, 0.5, 0.95, 0.995)
_MOST_HORIZONS = 20
_FIRST_HORIZONS = 12
_PATH_LEVELS = 1000


def project_path(
    triangle: object,
    model: object,
    exposure: object,
    options: object,
    also: Iterable[type] = (),
    incurred: object = None,
) -> tuple[Projection, int | None]:
    """The projection of the full run-off, and the horizon that the options ask for, in periods."""
    given = parse_options(options)
    projection = project(triangle, model, exposure, without(given, Horizon), also, incurred)
    if projection.view.period is not None:
        raise InputError("The path is of the whole estimate. Leave period out.")
    if not projection.has_horizons:
        raise NoHorizonError(
            f"The {projection.model.name} model gives the full run-off only, so its estimate has "
            "no path. Use a model that re-reserves, such as the default."
        )
    return projection, settings_from(Horizon, given).periods(projection.triangle)


def horizons(projection: Projection, last: int | None = None) -> list[int]:
    """Every period until the origins in view have run off. A long run-off is thinned."""
    end = int(projection.fit.cells.period[projection.weights != 0].max(initial=0))
    end = min(end, last or end)
    if end <= _MOST_HORIZONS:
        return list(range(1, end + 1))
    later = np.geomspace(_FIRST_HORIZONS, end, _MOST_HORIZONS - _FIRST_HORIZONS + 1)
    return sorted({*range(1, _FIRST_HORIZONS), *map(round, later.tolist())})


def fan(projection: Projection, periods: Sequence[int]) -> Table:
    """Percentiles of the estimate at each horizon. At horizon 0 it is today's."""
    views = [projection.at_horizon(horizon) for horizon in periods]
    simulate_together(views)
    levels = sorted(settings_from(LevelOptions, projection.options).percentiles or ()) or [
        p for p in FAN_LEVELS if all(view.resolves(p) for view in views)
    ]
    headings = level_headings(levels)
    best = projection.best_estimate
    rows: list[list[Entry]] = [[0, best, 0.0, *[best] * len(levels)]]
    for done, (horizon, view) in enumerate(zip(periods, views, strict=True)):
        checkpoint("Horizons", done, len(views))
        percentiles = view.distribution.quantile(levels)
        rows.append([horizon, view.best_estimate, error_entry(view), *percentiles])
    amounts = dict.fromkeys(["Best estimate", "Std error", *headings], projection.view.kind)
    title = f"Future estimates of the {projection.subject}"
    return Table(title, {"Horizon": Kind.COUNT, **amounts}, rows)


def sample_paths(projection: Projection, periods: Sequence[int], count: int) -> Floats:
    """Simulated histories of the estimate. Each row is a trial, with its horizons from 0."""
    paths = np.full((count, len(periods) + 1), projection.best_estimate)
    if not projection.fit.horizons_share_trials:
        paths[:, 1:] = _joined_paths(projection, periods, count)
        return paths
    for place, horizon in enumerate(periods, 1):
        fit, rng = projection.at_horizon(horizon).fit, stream(projection.trials.seed)
        paths[:, place] = projection.in_view(fit.draw_sums(rng, count, projection.weights[None])[0])
    return paths


def _joined_paths(projection: Projection, periods: Sequence[int], count: int) -> Floats:
    """Paths that join each horizon's own distribution by a Gaussian copula.

    The estimate's movements are uncorrelated, so the correlation between two horizons is the
    earlier one's standard error over the later one's.
    """
    views = [projection.at_horizon(horizon) for horizon in periods]
    errors = np.maximum.accumulate([view.settled_error or 0.0 for view in views])
    normals = stream(projection.trials.seed).standard_normal((count, len(views)))
    walks = np.cumsum(np.sqrt(np.diff(errors**2, prepend=0)) * normals, axis=1)
    levels = ndtr(walks / np.where(errors > 0, errors, 1))
    ranks = np.minimum(levels * _PATH_LEVELS, _PATH_LEVELS - 1).astype(int)
    outcomes = np.array([view.distribution.evenly_spaced(_PATH_LEVELS) for view in views])
    return outcomes[np.arange(len(views)), ranks]


def split(projection: Projection, horizon: int) -> Table:
    """The standard error of the movement by the horizon, and of its two parts.

    An origin's own development is the part of its movement that is linear in its own payments;
    the tail revision is the rest. In Wacek's model the first is exactly his equation 3.1 or 3.2.
    """
    later, triangle = projection.at_horizon(horizon), projection.triangle
    cells = later.fit.cells
    whole = cells.by_origin(len(triangle.origins))[projection.origins]
    paid = whole * (cells.period <= horizon)
    variances = later.errors(np.vstack([paid, whole - paid, whole])).reshape(3, -1) ** 2
    slope = 1 + ratio_or_zero(_covariance(*variances), variances[0])
    unsettled = np.isnan(variances).any(axis=0)
    own = paid * np.where(unsettled, 1, slope)[:, None]

    names = [
        name for name, shown in zip(triangle.origins, projection.origins, strict=True) if shown
    ]
    rows = np.eye(len(names))
    if projection.origins.all():
        names, rows = [*names, "Total"], np.vstack([rows, np.ones(len(names))])
    own, whole = rows @ own, rows @ whole
    parts = later.errors(np.vstack([own, whole - own, whole])).reshape(3, -1)
    # Rounding leaves a trace where one part is the whole movement.
    parts[:2] = np.where(parts[:2] <= 1e-6 * parts[2], 0.0, parts[:2])
    parts[:2, rows @ unsettled > 0] = np.nan
    product = parts[0] * parts[1]
    correlated = (product > 0) & ~np.isnan(parts[2])
    correlations = np.round(ratio_or_zero(_covariance(*parts**2), product), 6) + 0.0

    estimates, scale = whole @ later.fit.expected, np.ones(len(rows))
    if projection.view.basis != "reserve":
        estimates = estimates + rows @ triangle.latest[projection.origins]
    if projection.view.basis == "lossratio":
        scale /= rows @ triangle.required_exposure("basis=lossratio")[projection.origins]
    kind = projection.view.kind
    return Table.from_columns(
        f"Standard error of the movement by horizon {horizon}",
        {
            "Origin": (Kind.TEXT, names),
            "Best estimate": (kind, estimates * scale),
            "Own development": (kind, error_entries(parts[0] * scale)),
            "Tail revision": (kind, error_entries(parts[1] * scale)),
            "Correlation": (Kind.FACTOR, np.where(correlated, correlations, np.array(None))),
            "Std error": (kind, error_entries(parts[2] * scale)),
            "Full run-off": (kind, error_entries(projection.errors(whole) * scale)),
        },
    )


def _covariance(first: Floats, second: Floats, of_sum: Floats) -> Floats:
    """The covariance of two amounts, from their variances and that of their sum."""
    return (of_sum - first - second) / 2
