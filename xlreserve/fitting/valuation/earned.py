"""The `earned` option, which limits the reserve to each origin's earned exposure."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from xlreserve.errors import DomainError, InputError, join_truncated
from xlreserve.notes import Note, find_note, warning
from xlreserve.sheet.cells import ratio, vector, word
from xlreserve.sheet.options import GivenOptions, list_of, option, settings_from, text
from xlreserve.support.arrays import Floats
from xlreserve.support.cache import cached
from xlreserve.triangle import Triangle

EarningBasis: TypeAlias = bool | str | tuple[float, ...]
"""The value of `earned`: False, True, `underwriting`, or a share for each origin."""
UNDERWRITING = "underwriting"
_USUAL_GROWTH = 1.2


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
                )
            ]
        how = "as given"
        if self.earned is True:
            how = "if its accidents, or reports, come evenly"
        elif self.earned == UNDERWRITING:
            how = "if annual policies are written evenly"
        note = f"Origin {text} ({how}). Reserves and ultimates are of that part alone."
        return [note, *_premium_notes(triangle, shares)]


def _premium_notes(triangle: Triangle, shares: Floats) -> list[str]:
    if (premium := triangle.exposure) is None or find_note(
        triangle.notes, "premium-not-earned-to-date"
    ):
        return []
    notes = ["Premium, or other exposure, is taken as earned to date."]
    for over in np.flatnonzero((shares == 1) & (premium > 0))[-1:]:
        ratios = premium / premium[over]
        # Nearer to a whole origin's than to its earned share, and beyond what growth would explain.
        suspect = ratios > np.maximum(np.sqrt(shares), _USUAL_GROWTH * shares)
        for i in np.flatnonzero(suspect & (shares < 1)):
            notes.append(
                warning(
                    "premium-not-earned-to-date",
                    f"The premium of origin {triangle.origins[i]} is {ratios[i]:.0%} of that of "
                    f"{triangle.origins[over]}, though only {shares[i]:.0%} of it is earned. It "
                    "looks like a whole year's, or written, premium. If so, give the premium "
                    "earned to date, or a model that uses it will set the reserve too high.",
                    triangle.origins[i],
                )
            )
    return notes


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
    covered = triangle.dates.premium_shares
    # Given shares say what the premium covers, as any basis of earning does of earned premium.
    if (
        covered is None
        or isinstance(earned, tuple)
        or (earned and triangle.facts.premium == "earned")
    ):
        return np.ones(len(triangle.origins))
    return earned_shares(triangle, earned) / covered


def restated_premium_notes(triangle: Triangle, multiples: Floats) -> list[str]:
    """Say which premiums are scaled by these multiples, and why."""
    if (premium := triangle.exposure) is None or not (rows := np.flatnonzero(multiples != 1)).size:
        return []
    names = [triangle.origins[i] for i in rows]
    subject = f"The premium of origin {join_truncated(names)}"
    amounts = join_truncated(f"{premium[i] * multiples[i]:,.0f}" for i in rows)
    if triangle.facts.premium == "full":
        text = (
            f"{subject} looks like a whole year's, though only part of it is earned. So {amounts} "
            "is taken as earned to date. If that is wrong, give the premium earned to date, with "
            "each origin's share in the option earned."
        )
        return [warning("premium-not-earned-to-date", text, names)]
    text = f"{subject} is taken as {triangle.facts.premium} to date. For the exposure that is "
    return [Note("premium-restated", f"{text}reserved, it is {amounts}.", names)]
