"""Results of a run that a line's record keeps, because formulas cannot reproduce them."""

from collections.abc import Mapping
from dataclasses import dataclass

from xlreserve.support.arrays import Floats


@dataclass(frozen=True)
class ReserveVariability:
    """How far the outcome can lie from the estimate, as the last run found it."""

    levels: Floats
    gaps: Mapping[str, Floats]
    """The outcome less its mean at each of the levels, for each view."""
    widening: float
    """What the model's own gaps were multiplied by."""
    model_unpaid: float
    model_error: float
    risk_adjustment: float
    capital: float
    """The one-year capital. Like the margin, it is NaN for a model with no one-year view."""
    capital_margin: float


@dataclass(frozen=True)
class Restatement:
    """The restatement by origin: today's figures, less the same on the history as it was signed."""

    amounts: dict[str, Floats]
    """The latest amounts, by measure."""
    ultimates: Floats
    values: Floats | float = 0.0
    """The present values, at the signed rates."""
    scale: float = 1.0
    """The factor by which the whole book has been restated, if there is one."""
