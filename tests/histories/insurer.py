"""A simulated line of business whose future payments are known.

A time is a number of whole months since the book began. Every book develops as expected, apart
from 1% of noise on each month's amounts, so any sound method should come close to the truth.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.stats import gamma

ACCIDENT_MONTHS, DELAYS = 156, 480
NOISE, LOSS_RATIO = 0.01, 0.7
LARGE_LOSS_SETTLES = 60  # months after the accident, which is after the last close


@dataclass(frozen=True)
class Book:
    """Amounts in whole cents, with a row for each accident month and a column for each delay."""

    seed: int
    mean_delay: float  # years from accident to payment
    growth: float = 0
    scale: float = 1  # a quota share's retention, or a rate of exchange
    large_loss_month: int | None = None

    @cached_property
    def _volume(self):
        """The expected cost of each month's accidents."""
        first = 1e5 * np.random.default_rng(self.seed).uniform(1, 5)
        return self.scale * first * (1 + self.growth) ** (np.arange(ACCIDENT_MONTHS) / 12)

    @cached_property
    def _amounts(self):
        noise = np.random.default_rng([self.seed, 1]).normal(1, NOISE, (2, ACCIDENT_MONTHS, DELAYS))
        # Accidents happen in the middle of their month.
        years = (np.arange(DELAYS + 1) - 0.5).clip(0) / 12
        pattern = np.diff(gamma.cdf(years, 2, scale=self.mean_delay / 2))
        payments = (np.outer(self._volume, pattern) * noise[0]).round(2)
        reporting = gamma.cdf(years[1:], 1.2, scale=self.mean_delay / 5)
        paid = payments.cumsum(axis=1)
        case = ((np.outer(paid[:, -1], reporting) - paid).clip(0) * noise[1]).round(2)
        if self.large_loss_month is not None:
            at_once, reserved = self.large_loss
            payments[self.large_loss_month, [0, LARGE_LOSS_SETTLES]] += at_once, reserved
            case[self.large_loss_month, :LARGE_LOSS_SETTLES] += reserved
        return payments, case

    @property
    def payments(self):
        return self._amounts[0]

    @property
    def case(self):
        return self._amounts[1]

    @cached_property
    def paid(self):
        return self.payments.cumsum(axis=1)

    @property
    def large_loss(self):
        """What a large loss pays at once, and its case reserve. It costs about a year's losses."""
        return round(4 * self._volume[0]), round(8 * self._volume[0])

    def at(self, time):
        """Paid, case reserves, earned premium and the ultimate cost, for each month so far."""
        month = np.arange(time)
        delay = time - 1 - month
        premium = self._volume[:time] / LOSS_RATIO
        return np.array(
            [self.paid[month, delay], self.case[month, delay], premium, self.paid[:time, -1]]
        )

    def unpaid(self, time, rate=0):
        """The present value of what each month so far has still to pay, in mid-month."""
        discount = (1 + rate) ** -((np.arange(DELAYS) + 0.5) / 12)
        return np.array(
            [self.payments[m, time - m :] @ discount[: DELAYS - time + m] for m in range(time)]
        )


@dataclass(frozen=True)
class Origins:
    """How a book's accidents are grouped into origin periods, and which of these are reported."""

    months: int = 12
    are_underwriting: bool = False
    window: int | None = None  # the months of complete origins that a rolling triangle keeps

    def reported(self, time):
        """The numbers of the origins in the data at this time."""
        first = (time - self.window) // self.months if self.window else 0
        return range(first, -(-time // self.months))

    @cached_property
    def shares(self):
        """The share of each accident month (across) that belongs to each origin (down)."""
        # Annual policies written evenly through a month earn over thirteen calendar months.
        earning = np.convolve(np.ones(12) / 12, [0.5, 0.5]) if self.are_underwriting else [1]
        written = sum(share * np.eye(ACCIDENT_MONTHS, k=lag) for lag, share in enumerate(earning))
        return written.reshape(-1, self.months, ACCIDENT_MONTHS).sum(axis=1)

    def totals(self, by_month, time):
        """Add up figures by accident month (the last axis) for the origins reported at a time."""
        return by_month @ self.shares[self.reported(time), : by_month.shape[-1]].T


@dataclass(frozen=True)
class Truth:
    """The right answers for the origins that are reported at one time."""

    book: Book
    origins: Origins
    time: int

    def unpaid(self, rate=0):
        return self._total(self.book.unpaid(self.time, rate))

    def paid_since(self, then):
        return self._total(self.book.at(self.time)[0]) - self._total(self.book.at(then)[0])

    def cost_since(self, then):
        """The ultimate cost of the accidents that have happened since an earlier time."""
        return self._total(self.book.at(self.time)[3]) - self._total(self.book.at(then)[3])

    def newest_origin_in_full(self):
        """The ultimate cost of the newest origin, with its accidents that are still to come."""
        return self.origins.totals(self.book.paid[:, -1], self.time)[-1]

    def paid_factor(self, age, later_age=None):
        """The oldest origin's paid development between two ages in months, or to ultimate."""
        start = self.origins.reported(self.time)[0] * self.origins.months
        earlier = self.origins.totals(self.book.at(start + age)[0], self.time)[0]
        later = self.book.at(start + later_age)[0] if later_age else self.book.paid[:, -1]
        return round(float(self.origins.totals(later, self.time)[0] / earlier), 4)

    def _total(self, by_month):
        return float(self.origins.totals(by_month, self.time).sum())
