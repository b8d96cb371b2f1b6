"""The intermediate form that every layout is read into before it becomes a Triangle."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from xlreserve.errors import InputError
from xlreserve.periods.axes import Origins
from xlreserve.reading.grid import Grid
from xlreserve.support.arrays import Floats, Ints, Mask

ACCUMULATED, BY_DATES = "accumulated", "aligned-by-dates"
"""The codes of the notes that say that a triangle was given as increments, or by calendar date."""
MAY_BE_BALANCES, NOT_ACCUMULATED = "accumulated-as-paid-is", "not-accumulated"
"""The codes of the two guesses at whether incurred is incremental too, which paid then checks."""


@dataclass
class Draft:
    """Amounts by origin and age, before past cells are told from future ones."""

    values: Floats
    """The amounts in the order of `origins` and `ages`, with NaN where there is no number."""
    origins: Origins
    ages: tuple[str, ...]
    period_months: float | None
    incremental: bool | None
    cells: Grid | None = None
    """The cells behind `values`. A long table has none, and its absent increments are zero."""
    exposure: Floats | None = None
    exposure_name: str = ""
    starts: Ints | None = None
    """The calendar period of each origin's first age, if dates have settled it."""
    lines: tuple[str, ...] = ()
    """The origins, with any Prior and Total, in the order that a column of exposure follows."""
    labelled: bool = True
    headed: bool = True
    """Whether the ages have labels; `labelled` says it of the origins."""
    titles: Sequence[str] = ()
    """The texts that may say what the amounts are, nearest first."""
    unfilled: Mask | None = None
    """The cells of a long table's increments that it leaves blank, or that predate it."""
    valued: Mask | None = None
    """The cells that are kept, where dates were grouped into whole periods and a latest part."""
    is_underwriting: bool = False
    is_cut: bool = False
    """Whether valuation_date has been applied."""
    notes: list[str] = field(default_factory=list)

    def name(self, i: int, j: int) -> str:
        return f"origin {self.origins.labels[i]} age {self.ages[j]}"

    def where(self, i: int, j: int) -> str:
        return self.name(i, j) + (f" ({self.cells.address(i, j)})" if self.cells else "")

    def refusal(self, i: int, j: int) -> InputError:
        assert self.cells is not None
        return self.cells.refusal(i, j, "a number", self.name(i, j))
