"""The registry of adjustments: the options that act on any model, method or table of weights."""

from xlreserve.fitting.adjustments.base import A, Adjustment, EstimateAdjustment, MethodAdjustment
from xlreserve.fitting.adjustments.booked import Booked
from xlreserve.fitting.adjustments.discount import Discount
from xlreserve.fitting.adjustments.horizon import Horizon
from xlreserve.fitting.adjustments.inflation import Inflation
from xlreserve.fitting.adjustments.tail import Tail
from xlreserve.sheet.options import GivenOptions, settings_from

ADJUSTMENTS: list[type[Adjustment]] = [Tail, Inflation, Booked, Discount, Horizon]
"""Every adjustment. Those of one stage apply in this order."""


def method_adjustments() -> list[type[MethodAdjustment]]:
    return [each for each in ADJUSTMENTS if issubclass(each, MethodAdjustment)]


def estimate_adjustments() -> list[type[EstimateAdjustment]]:
    return [each for each in ADJUSTMENTS if issubclass(each, EstimateAdjustment)]


def adjustments_from(kinds: list[type[A]], given: GivenOptions) -> tuple[A, ...]:
    """Each of these adjustments, with the given options or else its defaults."""
    return tuple(settings_from(kind, given) for kind in kinds)
