"""Results of a run that a line's record keeps, because formulas cannot reproduce them."""

from collections.abc import Mapping
from dataclasses import dataclass

from xlreserve.support.arrays import Floats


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
