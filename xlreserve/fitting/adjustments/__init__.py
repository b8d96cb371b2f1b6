"""Options that act on any model, each turning one Fit into another."""

from typing import Protocol

from xlreserve.fitting.adjustments.booked import Booked
from xlreserve.fitting.adjustments.discount import Discount
from xlreserve.fitting.adjustments.horizon import Horizon
from xlreserve.fitting.adjustments.inflation import Inflation
from xlreserve.fitting.adjustments.tail import Tail
from xlreserve.fitting.base import Fit


class Adjustment(Protocol):
    """A frozen dataclass of options. With none of them given, `apply` returns the fit itself."""

    def apply(self, fit: Fit) -> Fit: ...


ADJUSTMENTS: tuple[type[Adjustment], ...] = (Tail, Inflation, Booked, Discount, Horizon)
"""The adjustments, in the order in which they apply."""
