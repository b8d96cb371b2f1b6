"""How an origin's exposure is earned over time, and how much of it a premium covers."""

from typing import Literal, TypeAlias

import numpy as np

from xlreserve.support.arrays import Floats

PremiumBasis: TypeAlias = Literal["earned", "written"]
"""What the heading of a premium says that it is."""
POLICY_MONTHS = 12


def share_happened(months: Floats, origin_months: float, underwriting: bool) -> Floats:
    """The share of an origin's accidents that has happened so many months after its start.

    A policy written at time s has earned min(t - s, 12) / 12 by time t, and s is even over the
    origin. For a year of policies that is t^2 / 2 in the first year, with t in years.
    """
    if not underwriting:
        return np.minimum(np.round(months / origin_months, 12), 1)

    def area(time: Floats) -> Floats:
        running = np.clip(time, 0, POLICY_MONTHS)
        return running**2 / (2 * POLICY_MONTHS) + np.maximum(time - POLICY_MONTHS, 0)

    return np.minimum(
        np.round((area(months) - area(months - origin_months)) / origin_months, 12), 1
    )
