"""The forms in which a simulated book's data can be given to xlreserve."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tests.histories.insurer import Book, Origins, Truth

# The months in an origin period, and the months between diagonals.
GRAINS = {
    "year-ends": (12, 12),
    "quarterly diagonals": (12, 3),
    "accident quarters": (3, 3),
    "monthly diagonals": (12, 1),
    "accident months": (1, 1),
}
LAYOUTS = ("long table", "wide triangle", "claim listing")
PREMIUM = "Earned premium"


@dataclass(frozen=True)
class Line:
    """A book, and the form of its data. A claim listing has the grain of year-ends."""

    book: Book
    start: pd.Period  # the book's first month, which starts its financial year
    grain: str = "year-ends"
    layout: str = "long table"
    second: str | None = None  # Incurred or Case reserves, beside Paid
    has_premium: bool = False
    is_underwriting: bool = False
    window: int | None = None

    def __str__(self):
        columns = ", ".join(self._columns)
        window = f", latest {self.window} months" if self.window else ""
        return (
            f"{self.layout} of {self.grain} ({columns}){window}, "
            f"mean delay {self.book.mean_delay}, growth {self.book.growth:.0%}"
        )

    @cached_property
    def origins(self):
        return Origins(GRAINS[self.grain][0], self.is_underwriting, self.window)

    @property
    def needs_valuation_date(self):
        """Whether nothing in the data shows a latest diagonal that is between year-ends."""
        return self.layout == "wide triangle" and self.grain == "year-ends"

    @property
    def _columns(self):
        return [each for each in ("Paid", self.second, self.has_premium and PREMIUM) if each]

    def truth(self, time):
        return Truth(self.book, self.origins, time)

    def date(self, time):
        return (self.start + time - 1).end_time.date().isoformat()

    def labels(self, time):
        return [self._label(origin) for origin in self.origins.reported(time)]

    def _label(self, origin):
        first = self.start + origin * self.origins.months
        if self.origins.months == 1:
            return str(first)
        if self.origins.months == 3:
            return f"{first.year}Q{first.quarter}"
        return str(first.year) if first.month == 1 else f"{first.year}/{(first.year + 1) % 100:02}"

    def diagonals(self, time):
        """The times of the valuations that the data hold."""
        first, step = self.origins.reported(time)[0] * self.origins.months, GRAINS[self.grain][1]
        return sorted({*range(first + step, time + 1, step), time})

    def rows(self, time):
        """The data as one range of cells."""
        if self.layout != "wide triangle":
            table = self.listing(time) if self.layout == "claim listing" else self.table(time)
            return [list(table.columns), *table.to_numpy().tolist()]
        rows = [["Paid"], *self.triangle(time, "Paid")]
        if self.has_premium:
            for row, cell in zip(rows[1:], [[PREMIUM], *self.premium(time)], strict=True):
                row += cell
        if self.second:
            rows += [[], [], [self.second], *self.triangle(time, self.second)]
        return [row + [None] * (len(rows[1]) - len(row)) for row in rows]

    def table(self, time):
        """A long table, with a row for each origin at each valuation date."""
        labels, rows = self.labels(time), []
        premium = [cell for (cell,) in self.premium(time)]
        for then in self.diagonals(time):
            amounts, date = self._diagonal(then, time), self.date(then)
            rows += zip(labels, [date] * len(labels), *amounts.values(), premium, strict=False)
        table = pd.DataFrame(rows, columns=["Origin", "Valuation date", *amounts, PREMIUM])
        return table[["Origin", "Valuation date", *self._columns]]

    def triangle(self, time, column):
        """Origins down and ages across. A diagonal between year-ends takes the next whole age."""
        diagonals, step = self.diagonals(time), GRAINS[self.grain][1]
        rows = [[label] for label in self.labels(time)]
        for then in diagonals:
            for row, amount in zip(rows, self._diagonal(then, time)[column], strict=False):
                row.append(amount)
        heading = ["Origin", *range(step, step * len(diagonals) + 1, step)]
        return [heading, *(row + [None] * (len(heading) - len(row)) for row in rows)]

    def premium(self, time):
        """A column of each origin's premium earned to date."""
        return self.origins.totals(self.book.at(time)[2], time).round(2)[:, None].tolist()

    def listing(self, time):
        """One claim for each accident month, with a transaction in every month since."""
        month, delay = np.nonzero(np.add.outer(np.arange(time), np.arange(time)) < time)
        is_reported = month >= 12 * self.origins.reported(time)[0]
        month, delay = month[is_reported], delay[is_reported]
        months = np.datetime64(str(self.start)) + np.arange(time)
        first_days = months.astype("datetime64[D]")
        columns = {
            "Claim number": [f"C{m}" for m in month],
            "Loss date": (first_days[month] + 14).astype(str),
            "Transaction date": (first_days[month + delay] + 27).astype(str),
            "Paid": self.book.payments[month, delay],
        }
        if self.second:
            columns["Reserve change"] = np.diff(self.book.case, prepend=0)[month, delay].round(2)
        return pd.DataFrame(columns)

    def _diagonal(self, then, time):
        """The amounts at an earlier time, of those of today's origins that had begun."""
        begun = -(-then // self.origins.months) - self.origins.reported(time)[0]
        paid, case = self.origins.totals(self.book.at(then)[:2], time)[:, :begun].round(2)
        amounts = {"Paid": paid, "Incurred": (paid + case).round(2), "Case reserves": case}
        return {heading: each.tolist() for heading, each in amounts.items()}
