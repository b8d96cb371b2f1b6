"""Made-up books of paid and incurred losses whose truth is known, at any grain."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from tests.claims import FIRST_YEAR, Claims
from xlreserve.triangle import Triangle

GRAINS = {"annual": (12, 12), "years by quarters": (12, 3), "quarterly": (3, 3), "monthly": (1, 1)}
"""The months in an origin, and in a period of development."""
LOSS_RATIO = 0.7


@dataclass(frozen=True, eq=False)
class Book:
    triangle: Triangle
    """Paid losses, with incurred and with premium at `LOSS_RATIO`."""
    ultimates: np.ndarray
    paid_tail: float
    """The true factor from paid at the last age to ultimate."""
    incurred_tail: float

    @property
    def unpaid(self):
        return float(self.ultimates.sum() - self.triangle.latest.sum())

    @property
    def paid_alone(self):
        return replace(self.triangle, incurred=None)

    def changed(self, side, origin, age, amount):
        """The same book with `amount` added to one cell of "paid" or "incurred"."""
        paid, incurred = self.triangle, self.triangle.incurred
        cells = (paid if side == "paid" else incurred).cumulative.copy()
        cells[origin, age] += amount
        if side == "paid":
            return replace(self, triangle=replace(paid, cumulative=cells))
        return replace(self, triangle=replace(paid, incurred=replace(incurred, cumulative=cells)))


def book_of(paid, incurred, ultimates, grain="annual"):
    """A book from whole rectangles of amounts, as it stands when the last origin is over."""
    origin_months, age_months = GRAINS[grain]
    step, (rows, ages) = origin_months // age_months, paid.shape
    future = np.add.outer(step * np.arange(rows), np.arange(ages)) >= step * rows
    names = [_origin_name(origin_months * i, origin_months) for i in range(rows)]
    first = Triangle.from_array(
        np.where(future, np.nan, paid),
        names,
        [str(age_months * (j + 1)) for j in range(ages)],
        ultimates / LOSS_RATIO,
        step,
    )
    first = replace(first, period_months=age_months)
    second = replace(first, cumulative=np.where(future, np.nan, incurred))
    tails = (float(ultimates.sum() / each[:, -1].sum()) for each in (paid, incurred))
    return Book(replace(first, incurred=second), ultimates, *tails)


def _origin_name(month, months):
    year, within = FIRST_YEAR + month // 12, month % 12
    return {12: f"{year}", 3: f"{year}Q{within // 3 + 1}", 1: f"{year}-{within + 1:02}"}[months]


@cache
def planned_book(grain="annual", years=7, age_years=None, noise=0.0, inflation=0.0, seed=0):
    """A book that costs a million a year, and follows one pattern but for the `noise`.

    About a tenth is unpaid after five years. Case reserves are for what is reported and unpaid,
    at the prices of the day. The noise is the CV of each payment and each case reserve.
    """
    origin_months, age_months = GRAINS[grain]
    rows, ages = 12 * years // origin_months, 12 * (age_years or years) // age_months
    ends = np.arange(12 * 40 // age_months + 1) * age_months / 12
    accidents = (np.arange(origin_months) + 0.5) / 12
    since = np.maximum(ends[:, None] - accidents, 0)
    paid_by, reported_by = (1 - np.exp(-((since / years) ** 1.2)) for years in (2.4, 0.7))
    paid_by, reported_by = paid_by.mean(axis=1), reported_by.mean(axis=1)
    time = np.add.outer(np.arange(rows) * origin_months / 12, ends[1:])
    draws = np.random.default_rng(seed).lognormal(-(noise**2) / 2, noise, (2, *time.shape))
    sizes = 1e6 * origin_months / 12 * (1 + inflation) ** time
    paid = (sizes * np.diff(paid_by) * draws[0]).cumsum(axis=1)
    incurred = paid + sizes * (reported_by - paid_by)[1:] * draws[1]
    return book_of(paid[:, :ages], incurred[:, :ages], paid[:, -1], grain)


@cache
def claims_book(grain="annual", years=7, seed=1, yearly=4000, years_open=2.5):
    """The made-up insurer's claims, added up at this grain."""
    claims = Claims.draw(seed, years, yearly, years_open)
    origin_months, age_months = GRAINS[grain]
    origin = (12 * claims.accident // origin_months).astype(int)
    ends = (np.arange(12 * years // age_months) + 1) * age_months
    times = [(origin * origin_months + end) / 12 for end in ends]
    paid, incurred = (
        np.column_stack([np.bincount(origin, amounts(time)) for time in times])
        for amounts in (claims.paid, claims.incurred)
    )
    return book_of(paid, incurred, np.bincount(origin, claims.size), grain)


@cache
def thin_ended_book(grain="annual", years=7, seed=0):
    """A noisy book whose oldest origin closed two years ago, while the others stay open."""
    book = planned_book(grain, years, noise=0.1, seed=seed)
    paid, incurred = book.triangle.cumulative, book.triangle.incurred.cumulative.copy()
    closed = 12 * (years - 2) // GRAINS[grain][1]
    incurred[0, closed:] = paid[0, closed:]
    second = replace(book.triangle.incurred, cumulative=incurred)
    return replace(book, triangle=replace(book.triangle, incurred=second))


@cache
def small_first_year_book(claim=30_000):
    """A short book whose first year is a fiftieth of the others, and has one claim still open."""
    paid_by = np.array([0.2, 0.45, 0.65, 0.8, 0.9, 0.96, 0.99, 1, 1, 1])
    reported_by = np.array([0.7, 0.88, 0.96, 0.99, 1, 1, 1, 1, 1, 1])
    sizes = np.array([20_000, *[1e6] * 9])[:, None]
    draws = np.random.default_rng(3).lognormal(0, 0.03, (2, 10, 10))
    paid = (sizes * np.diff(paid_by, prepend=0) * draws[0]).cumsum(axis=1)
    incurred = paid + sizes * (reported_by - paid_by) * draws[1]
    incurred[0, 2:] += claim
    book = book_of(paid, incurred, incurred[:, -1])
    return replace(book, triangle=replace(book.triangle, exposure=sizes[:, 0] / LOSS_RATIO))
