"""Labels such as `2014/15` and `FY2015`, which do not say in which month their year begins.

Such a label is first read as a calendar year: 2014 and 2015 in these examples. Its offset is the
number of months by which it really begins later: 6 and -6, if the years end in June.
"""

import re
from collections.abc import Sequence

import numpy as np

from xlreserve.periods.labels import read_periods
from xlreserve.support.arrays import Ints

_FINANCIAL, _TWO_YEARS = re.compile(r"(?i)fy|fiscal|financial"), re.compile(r"\d ?[-/] ?\d")


def _length(label: str) -> int:
    periods = read_periods([label], "dmy")
    return periods[0].length if periods else 0


def first_month(label: str) -> int:
    """The month in which the label's period would begin without an offset."""
    (period,) = read_periods([label], "dmy") or ()
    return period.month


def names_two_years(label: str) -> bool:
    return _length(label) == 12 and bool(_TWO_YEARS.search(label.partition("(")[0]))


def typical(labels: Sequence[str]) -> str:
    """A label that shows the kind of them all. Alone, the month 2011-12 would read as a year."""
    return next((label for label in labels[:2] if not names_two_years(label)), labels[0])


def is_financial(label: str) -> bool:
    """Whether the label says that it is a financial year, or a part of one."""
    return names_two_years(label) or bool(_FINANCIAL.search(label))


def follows_year_end(label: str) -> bool:
    """Whether the label's dates depend on the year-end, as those of a plain year do too."""
    return _length(label) == 12 or (is_financial(label) and _length(label) > 1)


def offset_for(label: str, year_end: int) -> int:
    """The label's offset, if a year that has one number is named for the year in which it ends."""
    return year_end % 12 if names_two_years(label) else year_end - 12


def offset_beside(label: str, origin: str, offset: int | None) -> int:
    """The offset of a valuation's label, in a triangle whose origins have this offset."""
    if not (offset and follows_year_end(label) and follows_year_end(origin)):
        return 0
    is_alike = names_two_years(label) == names_two_years(origin)
    return offset if is_alike else offset_for(label, offset % 12)


def offset_shown(label: str, starts: Ints, dates: Ints, earliest: int) -> int | None:
    """The offset that the valuation dates show, if they do.

    A year ends at a valuation that recurs every year, and is the last before an origin appears.
    `starts` are the origins' first months without an offset, and `earliest` is the fewest months
    from such a start to a date at which that origin appears.
    """
    dates = np.unique(dates)
    counts, gaps = np.bincount(dates % 12, minlength=12), np.subtract.outer(dates, starts)
    lowest = 1 if names_two_years(label) else -11
    for offset in range(min(earliest, 11), max(earliest - 12, lowest - 1), -1):
        if offset - 1 in gaps and 2 * counts[(offset - 1) % 12] >= counts.max():
            return offset
    return None
