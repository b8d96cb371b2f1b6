"""The arithmetic of loss development that models, diagnostics and readers share.

Cumulative amounts are origins by ages. LDF k is the age-to-age factor from age k to age k + 1.
"""

from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np

from xlreserve.support.arrays import Floats, Mask

UsableVolume: TypeAlias = Literal["nonzero", "positive", "positive at both ages"]
"""What a development period's summed amounts must be for it to have an LDF."""
Amounts = TypeVar("Amounts", bound=Any)
"""A numpy array, or an Expression, which also has a spreadsheet formula."""


def column_sums(cumulative: Floats, used: Mask) -> tuple[Floats, Floats]:
    """The amounts at the start and end of each development period, over the `used` link ratios."""
    return cumulative[:, :-1].sum(axis=0, where=used), cumulative[:, 1:].sum(axis=0, where=used)


def ldfs_from_sums(before: Floats, after: Floats, volume: UsableVolume) -> Floats:
    """The ratios `after / before`, with 1 wherever the volume is not usable."""
    usable = before != 0 if volume == "nonzero" else before > 0
    if volume == "positive at both ages":
        usable &= after > 0
    return np.divide(after, before, out=np.ones_like(after), where=usable)


def volume_weighted_ldfs(cumulative: Floats, used: Mask, volume: UsableVolume) -> Floats:
    """The volume-weighted average of each period's `used` link ratios, or 1 without volume."""
    return ldfs_from_sums(*column_sums(cumulative, used), volume)


def age_to_ultimate(ldfs: Floats) -> Floats:
    """The cumulative factor from each age to the last, where it is 1. Trials may run across."""
    factors = np.ones((len(ldfs) + 1, *ldfs.shape[1:]))
    factors[:-1] = np.cumprod(ldfs[::-1], axis=0)[::-1]
    return factors


def percent_developed(ldfs: Floats) -> Floats:
    """The amount at each age as a fraction of that at the last. Trials may run across."""
    with np.errstate(divide="ignore"):  # an LDF of 0 makes the earlier fractions infinite
        return 1 / age_to_ultimate(ldfs)


def bornhuetter_ferguson_ultimates(
    latest: Amounts, expected_losses: Amounts, developed: Amounts
) -> Amounts:
    """The latest amounts plus the undeveloped part of the expected losses.

    Cape Cod and Benktander's method differ from it only in their expected losses.
    """
    return latest + expected_losses * (1 - developed)


def benktander_expected_losses(
    latest: Floats, prior: Floats, developed: Floats, iterations: int
) -> Floats:
    """The expected losses in the last of `iterations` applications of Bornhuetter-Ferguson.

    The fraction developed is capped at 2, beyond which the iterations would diverge.
    """
    for _ in range(iterations - 1):
        prior = bornhuetter_ferguson_ultimates(latest, prior, np.minimum(developed, 2))
    return prior
