"""Results of a run that a line's record keeps, because formulas cannot reproduce them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from xlreserve.selection.choices import Choice, Key
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle


@dataclass(frozen=True)
class ReserveVariability:
    """A line's reserve distribution and risk margins, as the last run calculated them."""

    levels: Floats
    gaps: Mapping[str, Floats]
    """The outcome less its mean at each of the levels, for each view."""
    widening: float
    """The factor by which the model's distribution was scaled about its mean."""
    model_unpaid: float
    model_error: float
    risk_adjustment: float
    capital: float
    """The one-year capital. Like the margin, it is NaN for a model with no one-year view."""
    capital_margin: float


@dataclass(frozen=True)
class Restatement:
    """By origin, today's figures less what they would be on the data that were signed."""

    amounts: dict[str, Floats]
    """The latest amounts, by measure."""
    ultimates: Floats
    values: Floats | float = 0.0
    """The present values, at the signed rates."""
    scale: float = 1.0
    """The factor by which the whole book has been restated, if there is one."""
    has_changed_amounts: bool = True
    put_back: Sequence[str] = ()
    """The dropped origins whose effect on the remaining origins is included."""


@dataclass(frozen=True)
class Close:
    """What is kept of every signed close."""

    date: str
    year: str
    ultimates: Mapping[str, float]
    """The ultimates by year of origin."""
    steps: Mapping[str, float] = field(default_factory=dict)
    """The reconciliation to the close before, if there was one, in present values."""
    converted_steps: Mapping[str, float] = field(default_factory=dict)
    """The reconciliation in the currency of the totals."""
    risk_adjustment: float = math.nan
    exchange: float = 1.0
    is_year_end: bool = True
    undiscounted_steps: Mapping[str, float] = field(default_factory=dict)
    """The undiscounted reconciliation, which a close stored by 0.3.0 lacks."""
    converted_undiscounted_steps: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class PriorValuation:
    """All that is kept of the last close. Arrays are by origin, then by future period."""

    triangle: Triangle
    ultimates: Floats
    expected: Mapping[str, Floats]
    """What the signed pattern had still to come, by measure."""
    ends: Floats
    """The ends of those periods, in years from that close, as `years` are the times of payment."""
    years: Floats
    rates: Sequence[float]
    value: float
    """The present value."""
    booked: float = math.nan
    spread: ReserveVariability | None = None
    selections: Sequence[tuple[Key, Choice]] = ()
    earned: Floats | None = None
    """The share of each origin's accidents that had happened."""
    progress: Mapping[str, Floats] = field(default_factory=dict)
    """The share of each origin's current step that had passed, by measure."""

    @property
    def best_estimate(self) -> float:
        return float((self.ultimates - self.triangle.latest).sum())


@dataclass(frozen=True)
class CloseHistory:
    """A line's signed closes."""

    closes: Sequence[Close] = ()
    signed: PriorValuation | None = None
    """The last close, in full."""
    has_joined: bool = False
    """Whether the review's last close was without this line."""
    currency: str | None = None
    """The currency of the history's amounts, if it is known."""
    conversion: float | None = None
    """The factor applied to the signed amounts, if the currency has changed since that close."""


@dataclass(frozen=True)
class RemovedLine:
    """A line that an earlier close had and this one lacks, in the currency of the totals."""

    title: str
    basis: str | None
    year: str
    value: float
    """The line's present value at the last close, if it was in that one."""
    best_estimate: float
    closes: Sequence[Close]
    booked: float = math.nan


SCHEMA = {
    "Close": (
        Close,
        "date year ultimates steps converted_steps risk_adjustment exchange is_year_end "
        "undiscounted_steps converted_undiscounted_steps",
    ),
    "Departed": (RemovedLine, "title basis year value best_estimate closes booked"),
    "History": (CloseHistory, "closes signed has_joined currency conversion"),
    "Restatement": (Restatement, "amounts ultimates values scale has_changed_amounts put_back"),
    "Signed": (
        PriorValuation,
        "triangle ultimates expected ends years rates value booked spread selections earned "
        "progress",
    ),
    "Spread": (
        ReserveVariability,
        "levels gaps widening model_unpaid model_error risk_adjustment capital capital_margin",
    ),
}
"""The stored names of these classes and their fields, as `codec` explains."""
