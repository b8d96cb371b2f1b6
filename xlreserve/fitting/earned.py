"""The `earned` option: how much of each origin has happened."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from xlreserve.errors import DomainError, InputError
from xlreserve.reading.labels.valuation import timescale
from xlreserve.sheet.cells import ratio, vector, word
from xlreserve.sheet.options import list_of, option, text
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle

Basis: TypeAlias = bool | str | tuple[float, ...]
"""False, True, `underwriting`, or a share for each origin."""
UNDERWRITING = "underwriting"
_POLICY_MONTHS = 12


def _basis(key: str, value: object) -> Basis:
    first, *others = vector(key, value) or [""]
    if not others and (text(key, first)[:1].isalpha() or text(key, first) in ("0", "1")):
        given = word(key, first, ("true", "false", UNDERWRITING, "yes", "no", "1", "0"))
        return given if given == UNDERWRITING else given in ("true", "yes", "1")
    shares = list_of(ratio)(key, value)
    for share in shares:
        if not 0 < share <= 1:
            raise DomainError(f"{key}: a share must be above 0 and at most 1, not {share:g}.")
    return shares


@dataclass(frozen=True)
class Earned:
    earned: Basis = option(
        _basis,
        False,
        "true reserves only the accidents so far of an accident or report period that is not over. "
        "underwriting does so for annual policies written evenly. Or give the share of each origin "
        "that has happened. Premium is then taken as earned to date. false reserves whole origins.",
    )


def earned_shares(triangle: Triangle, earned: Basis) -> Floats:
    """The share of each origin's accidents that the reserve is for."""
    if isinstance(earned, tuple):
        if len(earned) != len(triangle.origins):
            raise InputError(
                f"earned has {len(earned)} shares for {len(triangle.origins)} origins. Give true, "
                "underwriting, or one share for each origin from the oldest, with 1 for those that "
                "are over."
            )
        return np.array(earned)
    if not earned:
        return np.ones(len(triangle.origins))
    scale = timescale(triangle)
    months = scale.months(triangle.valuation - triangle.starts)
    return share_happened(months, scale.origin, earned == UNDERWRITING)


def share_happened(months: Floats, origin_months: float, underwriting: bool) -> Floats:
    """Of an origin's accidents, so many months after its start.

    A policy written at time s has earned min(t - s, 12) / 12 by time t, and s is even over the
    origin. For a year of policies that is t^2 / 2 in the first year, with t in years.
    """
    if not underwriting:
        return np.minimum(np.round(months / origin_months, 12), 1)

    def area(time: Floats) -> Floats:
        running = np.clip(time, 0, _POLICY_MONTHS)
        return running**2 / (2 * _POLICY_MONTHS) + np.maximum(time - _POLICY_MONTHS, 0)

    return np.minimum(
        np.round((area(months) - area(months - origin_months)) / origin_months, 12), 1
    )
