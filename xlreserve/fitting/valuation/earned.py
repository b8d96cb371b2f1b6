"""The `earned` option, which limits the reserve to each origin's earned exposure."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from xlreserve.errors import DomainError, InputError, join_truncated
from xlreserve.notes import Note, warning
from xlreserve.sheet.cells import ratio, vector, word
from xlreserve.sheet.options import GivenOptions, list_of, option, settings_from, text
from xlreserve.support.arrays import Floats
from xlreserve.support.cache import cached
from xlreserve.triangle import Triangle

EarningBasis: TypeAlias = bool | str | tuple[float, ...]
"""The value of `earned`: False, True, `underwriting`, or a share for each origin."""
UNDERWRITING = "underwriting"
_LIKELY_WHOLE, _PLAINLY_WHOLE = 0.5, 0.75
"""Points on the scale of `_wholeness`."""


def _parse_earned(key: str, value: object) -> EarningBasis:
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
    earned: bool | str | tuple[float, ...] = option(
        _parse_earned,
        False,
        "true reserves only the accidents so far of an accident or report period that is not over. "
        "underwriting does so for annual policies written evenly. Or give the share of each origin "
        "that has happened. Premium is then taken as earned to date. false reserves whole origins.",
    )

    def for_earlier(self, whole: Triangle, earlier: Triangle) -> "Earned":
        """The option at an earlier date, where the origins are taken to earn evenly.

        Given shares hold only for today.
        """
        if not isinstance(self.earned, tuple) or earlier.valuation == whole.valuation:
            return self
        return Earned(UNDERWRITING if is_underwriting(whole, self.earned) else True)

    def basis_terms(self, triangle: Triangle) -> list[str]:
        """The words on earning for the stated basis; none if every origin is over."""
        if (earned_shares(triangle, self.earned or True) == 1).all():
            return []
        return ["accidents so far" if self.earned else "with accidents still to come"]

    def notes(self, triangle: Triangle) -> list[str]:
        if self.earned is True and triangle.facts.is_underwriting:
            doubt = warning(
                "underwriting-earned-as-accident",
                "The origins are headed as underwriting periods, but are taken to earn as accident "
                "periods do. So the reserve includes accidents that have not happened yet. Give "
                "earned=underwriting to leave them out.",
            )
            return [doubt, *self._partly_earned_notes(triangle)]
        return self._partly_earned_notes(triangle)

    def _partly_earned_notes(self, triangle: Triangle) -> list[str]:
        shares = earned_shares(triangle, self.earned or True)
        running = np.flatnonzero(shares < 1)
        if not running.size:
            return []
        text = join_truncated(f"{triangle.origins[i]} is {shares[i]:.1%} earned" for i in running)
        if not self.earned:
            return [
                warning(
                    "unearned-exposure-included",
                    f"Origin {text}, so the reserve includes accidents that have not happened yet. "
                    "Give earned=true to leave them out, or earned=underwriting if the origins are "
                    "underwriting periods.",
                    [triangle.origins[i] for i in running],
                ),
                *_premium_warnings(triangle, self.earned),
            ]
        how = "as given"
        if self.earned is True:
            how = "if its accidents, or reports, come evenly"
        elif self.earned == UNDERWRITING:
            how = "if annual policies are written evenly"
        note = f"Origin {text} ({how}). Reserves and ultimates are of that part alone."
        if triangle.exposure is None:
            return [note]
        basis = "Premium, or other exposure, is taken as earned to date."
        return [note, basis, *_premium_warnings(triangle, self.earned)]


def _wholeness(triangle: Triangle, shares: Floats) -> float:
    """Where the newest premium lies, in logs, from its earned share (0) to a whole origin's (1).

    A whole origin's premium continues the trend of the last complete ones. The result is NaN if
    there is nothing to compare.
    """
    premium = triangle.exposure
    if premium is None or not (premium[-1] > 0 and 0 < shares[-1] < 1):
        return np.nan
    over = np.flatnonzero((shares == 1) & (premium > 0))[-4:]
    if not over.size:
        return np.nan
    logs = np.log(premium[over])
    trend = np.median(np.diff(logs) / np.diff(over)) if len(over) > 1 else 0.0
    whole = logs[-1] + trend * (len(premium) - 1 - over[-1])
    return float(1 - (np.log(premium[-1]) - whole) / np.log(shares[-1]))


def _premium_warnings(triangle: Triangle, earned: EarningBasis) -> list[str]:
    """Warn if the newest premium is more plausibly on the other basis than the one being used."""
    if triangle.exposure is None:
        return []
    shares = earned_shares(triangle, earned) if earned else triangle.dates.earned_shares()
    wholeness, origin = _wholeness(triangle, shares), triangle.origins[-1]
    fact = f"The premium of origin {origin}, {triangle.exposure[-1]:,.0f},"
    part = f"only {shares[-1]:.0%} of the origin is earned"
    is_headed = triangle.facts.premium == "earned"
    if earned and wholeness > _LIKELY_WHOLE:
        text = (
            f"{fact} looks like a whole year's, or written, premium, though {part}. It is used as "
            "earned to date, so a model that uses it may set the reserve too high. Unless the book "
            "has grown that much, give the premium earned to date."
        )
        return [warning("premium-not-earned-to-date", text, origin)]
    if not earned and is_headed and wholeness > _PLAINLY_WHOLE:
        text = (
            f"{fact} is headed as earned but looks like a whole year's, though {part}. It is not "
            "grossed up, so the reserve is too low if it is premium to date. In that case give "
            "earned=true, or the whole origin's premium."
        )
        return [warning("premium-not-earned-to-date", text, origin)]
    if not earned and not is_headed and wholeness < _LIKELY_WHOLE:
        text = (
            f"{fact} looks like premium to date, since {part}. It is used as the whole origin's, "
            "so a model that uses it may set the reserve too low. Unless the book has shrunk that "
            "much, head it Earned premium, or give earned=true."
        )
        return [warning("premium-not-for-whole-origin", text, origin)]
    return []


def with_earning_basis(triangle: Triangle, given: GivenOptions) -> Triangle:
    """The triangle, marked as one of underwriting periods if the option `earned` says so."""
    if triangle.facts.is_underwriting or settings_from(Earned, given).earned != UNDERWRITING:
        return triangle
    return cached(
        ("underwriting", triangle),
        lambda: triangle.with_facts(is_underwriting=True),
        lambda found: 100 * found.cumulative.size,
    )


def is_underwriting(triangle: Triangle, earned: EarningBasis) -> bool:
    """Whether the shares are nearer to those of underwriting periods than of accident periods."""
    shares = earned_shares(triangle, earned)
    policies, accidents = (earned_shares(triangle, each) for each in (UNDERWRITING, True))
    return bool(np.abs(shares - policies).sum() < np.abs(shares - accidents).sum())


def earned_shares(triangle: Triangle, earned: EarningBasis) -> Floats:
    """The share of each origin's exposure that the reserve covers."""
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
    return triangle.dates.earned_shares(earned == UNDERWRITING)


def premium_multiples(triangle: Triangle, earned: EarningBasis) -> Floats:
    """The factors that turn the premium as given into that of the exposure being reserved."""
    heading, shares = triangle.facts.premium, triangle.dates.earned_shares()
    if heading == "earned" and not earned and not _wholeness(triangle, shares) > _PLAINLY_WHOLE:
        return 1 / shares
    if heading == "written" and earned == UNDERWRITING:
        written = triangle.dates.earned_shares(underwriting=False)
        is_whole = _wholeness(triangle, written) > _PLAINLY_WHOLE
        return earned_shares(triangle, earned) / (1 if is_whole else written)
    return np.ones(len(triangle.origins))


def restated_premium_notes(triangle: Triangle, multiples: Floats) -> list[str]:
    """Say which premiums are scaled by these multiples, and why."""
    if (premium := triangle.exposure) is None or not (rows := np.flatnonzero(multiples != 1)).size:
        return []
    names = [triangle.origins[i] for i in rows]
    subject = f"The premium of origin {join_truncated(names)}"
    amounts = join_truncated(f"{premium[i] * multiples[i]:,.0f}" for i in rows)
    text = (
        f"{subject} is headed as {triangle.facts.premium}, so it is restated to {amounts} for the "
        "exposure that is reserved."
    )
    is_grossed_up = triangle.facts.premium == "earned"
    wholeness = _wholeness(triangle, triangle.dates.earned_shares(None if is_grossed_up else False))
    if not is_grossed_up and wholeness > _LIKELY_WHOLE:
        basis = "a whole year's" if wholeness > _PLAINLY_WHOLE else "written to date"
        text += (
            f" By its size, the newest is taken to be {basis}. If that is wrong, give the premium "
            "earned to date."
        )
        return [warning("premium-not-earned-to-date", text, names)]
    if wholeness > _LIKELY_WHOLE:
        text += (
            " It may be a whole year's already, and the reserve is then too high. In that case, "
            "take the word earned out of its heading."
        )
        return [warning("premium-not-earned-to-date", text, names)]
    return [Note("premium-restated", text, names)]
