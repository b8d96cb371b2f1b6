"""What is believed about the two-way parameters before the data are seen."""

from dataclasses import dataclass

import numpy as np

from xlreserve.errors import DomainError, InputError
from xlreserve.models.loglinear.two_way import NO_PARAMETER, TwoWayDesign
from xlreserve.models.verrall.settings import VerrallSettings, log_variance
from xlreserve.sheet.cells import number
from xlreserve.support.arrays import Floats, Ints

_LARGEST_LOG = 50


@dataclass(frozen=True, eq=False)
class Smoothing:
    """A prior that ties parameters together: minus twice its log is b' matrix b / variance."""

    key: str
    """The option that sets the variance."""
    title: str
    matrix: Floats
    rank: int
    variance: float | None


def exchangeable_rows(design: TwoWayDesign, variance: float | None) -> Smoothing:
    """Origins' effects scatter about a common mean. As in the paper, the base stands apart."""
    places = design.rows[design.rows != NO_PARAMETER]
    matrix = np.zeros((len(design.names),) * 2)
    matrix[np.ix_(places, places)] = np.eye(len(places)) - 1 / max(len(places), 1)
    return Smoothing("row_variance", "Row variance", matrix, max(len(places) - 1, 0), variance)


def walking_rows(design: TwoWayDesign, variance: float | None) -> Smoothing:
    """A prior under which each origin's effect is the last one's plus noise.

    The walk starts from the origin after the base.
    """
    present = design.rows != NO_PARAMETER
    walk = _walk(design, design.rows[present, None], design.data.triangle.starts[present])
    return Smoothing("row_variance", "Row variance", *walk, variance)


def walking_columns(design: TwoWayDesign, variance: float | None) -> Smoothing:
    places = design.columns[:, design.columns[0] != NO_PARAMETER]
    walk = _walk(design, places, design.data.triangle.starts)
    return Smoothing("dev_variance", "Development variance", *walk, variance)


def _walk(design: TwoWayDesign, places: Ints, starts: Ints) -> tuple[Floats, int]:
    """The matrix and rank of a random walk down each column of `places`."""
    steps = np.diff(np.eye(len(places)), axis=0)
    one_walk = steps.T / (np.diff(starts) / design.data.triangle.step) @ steps
    matrix = np.zeros((len(design.names),) * 2)
    for column in places.T:
        matrix[np.ix_(column, column)] = one_walk
    return matrix, len(steps) * places.shape[1]


def own_priors(design: TwoWayDesign, settings: VerrallSettings) -> tuple[Floats, Floats]:
    """The user's prior mean and precision of each parameter; precision 0 where there is none."""
    means, precisions = np.zeros((2, len(design.names)))
    triangle = design.data.triangle

    def add(key: str, place: int, item: str, mean: str, variance: str) -> None:
        if place == NO_PARAMETER:
            raise InputError(
                f"{key}: '{item}' has no parameter. Effects are measured from origin "
                f"{triangle.origins[design.base_origin]} and age {triangle.ages[design.base_age]} "
                "(see prior_mean), and RESPARAMS lists the rest."
            )
        if precisions[place]:
            raise InputError(f"{key}: {design.names[place]} is given twice. Keep one.")
        means[place] = number(f"{key}: the mean in '{item}'", mean)
        precisions[place] = 1 / log_variance(f"{key}: the last number in '{item}'", variance)
        if abs(means[place]) > _LARGEST_LOG:
            raise DomainError(f"{key}: the mean in '{item}' must be a log, as in RESPARAMS.")

    if settings.prior_mean:
        parts = _split("prior_mean", settings.prior_mean, "mean:variance")
        add("prior_mean", 0, settings.prior_mean, *parts)
    for item in settings.prior_rows:
        origin, *parts = _split("prior_rows", item, "origin:mean:variance")
        add("prior_rows", design.rows[triangle.origin_index(origin, "prior_rows")], item, *parts)
    for item in settings.prior_columns:
        age, *parts = _split("prior_columns", item, "age:mean:variance")
        # Where development drifts, the prior is about the newest origin.
        place = design.columns[-1, triangle.age_index(age, "prior_columns")]
        add("prior_columns", place, item, *parts)
    return means, precisions


def _split(key: str, item: str, form: str) -> list[str]:
    if item.count(":") < form.count(":"):
        raise InputError(f"{key}: write '{item}' as {form}.")
    return item.rsplit(":", form.count(":"))
