"""The claims that, with hindsight, were open or unreported at each age of an accident year."""

import datetime
import math
import re
from dataclasses import dataclass

import numpy as np

from xlreserve.errors import DomainError, InputError
from xlreserve.sheet.cells import EXCEL_EPOCH, Cell, amount, non_negative, number
from xlreserve.sheet.options import choice, option, whole_number
from xlreserve.sheet.records import Record, read_records
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.support.arrays import Floats

_DATES = ("accident_date", "report_date", "close_date")
_CASE_HEADING = re.compile(r"case_?(\d+)")
_SERIALS = (3000, 110_000)
"""Excel's serial numbers for 1908 and 2201. A smaller number is more likely a year than a date."""


@dataclass(frozen=True)
class ListingOptions:
    accident_year: int | None = option(
        whole_number(1900, 2200),
        None,
        "Use one accident year's claims. The default pools them all.",
    )
    size_fit: str = option(
        choice("lognormal", "moments"),
        "lognormal",
        "The mean and c.v. of claim sizes are those of the best-fitting lognormal (default), or "
        "the claims' own moments.",
    )


def hindsight_table(cells: object, options: ListingOptions) -> Table:
    """A table of the claims that were in the reserve at each age.

    Each claim is paid in full on the day that it closes. Those that paid nothing are left out of
    the hindsight figures, but not out of the case reserves, where nobody yet knew.
    """
    claims = read_records("listing", cells, [*_DATES, "amount"])
    years, reported, closed = np.array([_ages(c, n) for n, c in enumerate(claims, 1)]).T
    amounts = _column(claims, "amount", math.nan)
    chosen = years == options.accident_year if options.accident_year else years > 0
    if np.any(unsettled := chosen & (np.isinf(closed) | np.isnan(amounts))):
        first = int(np.argmax(unsettled))
        raise InputError(
            f"listing: claim {first + 1} has no close date or no amount. Hindsight needs years in "
            f"which every claim has closed: leave out {years[first]:.0f}, or set accident_year."
        )
    paid = chosen & (amounts > 0)
    if not paid.any():
        which = f" in accident_year={options.accident_year}" if options.accident_year else ""
        raise InputError(f"listing has no claim with a payment{which}.")
    headings = {key for claim in claims for key in claim}
    cases = {int(m[1]): key for key in headings if (m := _CASE_HEADING.fullmatch(key))}
    if odd := [key for age, key in cases.items() if age % 12]:
        raise InputError(f"listing: '{odd[0]}' must be at a year end, such as Case 12 or Case 24.")

    rows: list[list[Entry]] = []
    for age in range(0, int(closed[paid].max()), 12):
        unpaid = paid & (closed > age)
        hindsight = _mean_and_cv(amounts[unpaid], options.size_fit)
        known = int(np.sum(unpaid & (reported <= age)))
        row = [age, known, unpaid.sum() - known, unpaid.sum(), amounts[unpaid].sum(), *hindsight]
        if cases:
            held = _column(claims, cases.get(age, "no such column"), 0.0)
            case = _mean_and_cv(held[chosen & (held > 0) & (closed > age)], options.size_fit)
            row += [
                *case,
                *(h / c if h and c else None for h, c in zip(hindsight, case, strict=True)),
            ]
        rows.append(row)
    columns = {
        **dict.fromkeys(("Age", "Open", "IBNR", "Count"), Kind.COUNT),
        "Hindsight reserve": Kind.AMOUNT,
        "Hindsight mean": Kind.AMOUNT,
        "Hindsight CV": Kind.FACTOR,
    }
    if cases:
        columns["Case mean"] = Kind.AMOUNT
        columns |= dict.fromkeys(("Case CV", "Mean factor", "CV factor"), Kind.FACTOR)
    return Table("Claims in the reserve, with hindsight", columns, rows)


def _column(claims: list[Record], key: str, blank: float) -> Floats:
    name = f"listing: the {key.replace('_', ' ')} of claim"
    cells = ((f"{name} {n}", claim.get(key)) for n, claim in enumerate(claims, 1))
    return np.array([blank if c is None else non_negative(n, amount(n, c)) for n, c in cells])


def _ages(claim: Record, place: int) -> tuple[float, float, float]:
    """The accident year, then the ages by whose year ends it was reported and closed."""
    keys = _DATES if "close_date" in claim else _DATES[:2]
    dates = [
        _date(f"listing: the {key.replace('_', ' ')} of claim {place}", claim.get(key))
        for key in keys
    ]
    if dates != sorted(dates):
        raise InputError(f"listing: claim {place} must occur, be reported and close in that order.")
    ages = [12.0 * (date.year - dates[0].year + 1) for date in dates[1:]]
    return dates[0].year, ages[0], ages[1] if len(ages) > 1 else math.inf


def _date(name: str, cell: Cell | datetime.date) -> datetime.date:
    if isinstance(cell, datetime.date):
        return datetime.date(cell.year, cell.month, cell.day)
    advice = f"{name} must be a date, or text such as 1984-03-31"
    if isinstance(cell, str):
        try:
            return datetime.datetime.fromisoformat(cell.strip()).date()
        except ValueError:
            raise InputError(f"{advice}, not '{cell}'.") from None
    serial = number(name, cell)
    if not _SERIALS[0] <= serial <= _SERIALS[1]:
        raise InputError(f"{advice}, not {serial:g}.")
    return EXCEL_EPOCH.date() + datetime.timedelta(int(serial))


def _mean_and_cv(sizes: Floats, fit: str) -> tuple[float | None, float | None]:
    if len(sizes) < 2:
        return (float(sizes[0]) if len(sizes) else None), None
    if fit == "moments":
        return float(sizes.mean()), float((sizes / sizes.mean()).std(ddof=1))
    logs = np.log(sizes)
    if logs.var() > 100:
        raise DomainError("listing: the amounts vary too widely for a lognormal. Check the least.")
    return math.exp(logs.mean() + logs.var() / 2), math.sqrt(math.expm1(logs.var()))
