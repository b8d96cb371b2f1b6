"""How an origin's exposure is earned over time, and how much of it a premium covers."""

from typing import Literal, TypeAlias

import numpy as np

from xlreserve.support.arrays import Floats

PremiumBasis: TypeAlias = Literal["earned", "written", "full"]
"""Premium earned to date, written to date, or for the full origin period."""
POLICY_MONTHS = 12
_LEAST_FULL = 0.8
"""The smallest premium, as a share of a complete origin's, that is plainly a full period's."""
_PLAUSIBLE_GROWTH, _GROWTH_IF_HEADED = 1.25, 1.5
"""The growth in premium that is believed, without and with a heading that says it is earned."""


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


def premium_basis(
    premium: Floats, earned: Floats, elapsed: float, heading: PremiumBasis | None
) -> PremiumBasis | None:
    """What the premium covers, by its heading and by the size of the newest origin's.

    `earned` is each origin's earned share, and `elapsed` the share of the newest period that has
    passed. The result is None if the period is over, or if the evidence is not clear.
    """
    if not 0 < elapsed < 1:
        return None
    complete = premium[(earned == 1) & (premium > 0)]
    ratio = premium[-1] / complete[-1] if len(complete) else np.nan
    growth = _GROWTH_IF_HEADED if heading == "earned" else _PLAUSIBLE_GROWTH
    if ratio >= max(_LEAST_FULL, growth * elapsed):
        return "full"
    if heading == "earned":
        return heading
    if not 0 < ratio < min(np.sqrt(elapsed), growth * elapsed, _LEAST_FULL):
        return "full" if heading == "written" and ratio > np.sqrt(elapsed) else None
    is_nearer_written = earned[-1] < elapsed and ratio**2 > earned[-1] * elapsed
    return "written" if heading == "written" or is_nearer_written else "earned"
