"""The next origin, which has exposure but no amounts yet."""

from functools import cached_property

import numpy as np

from xlreserve.errors import InputError, ModelError
from xlreserve.support.arrays import Floats, Ints
from xlreserve.triangle import Triangle


class WithNextOrigin(Triangle):
    """A triangle whose last origin is all in the future, its first age included."""

    def __post_init__(self) -> None:
        """Skip the checks: the other origins have passed them, and the last must be empty."""

    @cached_property
    def latest_age(self) -> Ints:
        return np.where(self.observed, np.arange(len(self.ages)), -1).max(axis=1)

    @cached_property
    def latest(self) -> Floats:
        amounts = self.cumulative[np.arange(len(self.origins)), self.latest_age]
        return np.where(self.latest_age < 0, 0.0, amounts)


def with_next_origin(triangle: Triangle, label: str | None, exposure: float | None) -> Triangle:
    """The triangle with an empty next origin, whose exposure defaults to the latest origin's."""
    exposures, last = triangle.required_exposure("Adding the next origin"), triangle.origins[-1]
    start = triangle.starts[-1] + triangle.step
    if start != triangle.valuation + 1:
        raise ModelError(
            f"The origin after {last} does not start at the valuation date, so it cannot be "
            "followed from inception. Leave out next_origin and next_exposure."
        )
    label = label or (str(int(last) + 1) if last.isdecimal() else "Next")
    if label.casefold() in ("total", *map(str.casefold, triangle.origins)):
        raise InputError(f"next_origin: the label {label} is in use. Give a new one.")
    return WithNextOrigin(
        np.vstack([triangle.cumulative, np.full(len(triangle.ages), np.nan)]),
        (*triangle.origins, label),
        triangle.ages,
        np.append(triangle.starts, start),
        np.append(exposures, exposure or exposures[-1]),
        triangle.period_months,
        triangle.notes,
        facts=triangle.facts,
    )
