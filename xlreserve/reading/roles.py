"""Decide from titles and headings what a block of figures or a column of a listing holds.

Where a function takes several titles, they are ordered from the nearest to the farthest, and the
first that describes the amounts decides.
"""

from collections.abc import Sequence
from enum import Enum
from functools import lru_cache
from typing import Literal, TypeAlias

from xlreserve.reading import vocabulary as vocab

LossKind: TypeAlias = Literal["paid", "case", "incurred"]


class Role(Enum):
    """What a block is to its line. Each value is the heading of its column in a table of lines."""

    PAID = "Triangle"
    INCURRED = "Incurred"
    CASE = "Case"
    PREMIUM = "Exposure"
    REPORTED = "Reported claims"
    CLOSED = "Closed claims"

    def __str__(self) -> str:
        return {Role.CASE: "case reserves", Role.PAID: "paid", Role.PREMIUM: "premium"}.get(
            self, self.value.lower()
        )


COUNTS = (Role.REPORTED, Role.CLOSED)
LOSSES = (Role.INCURRED, Role.CASE)
COMPANIONS = (*LOSSES, *COUNTS, Role.PREMIUM)
"""The roles of the blocks that accompany a paid triangle."""


@lru_cache(maxsize=4096)
def measure_of(*titles: str) -> Literal["paid", "incurred"] | None:
    """Whether the titles describe paid losses, incurred losses or neither."""
    for title in titles:
        title = vocab.DATE_PHRASE.sub("", title)
        paid, incurred = vocab.says_paid(title), vocab.says_incurred(title)
        if paid and vocab.says_plus(title) and vocab.says_case(title):
            paid, incurred = False, True
        if (paid and incurred) or vocab.rules_out_losses(title):
            return None
        if vocab.says_reported_unpaid(title):
            return None
        if paid or incurred:
            return "paid" if paid else "incurred"
    return None


def are_case_reserves(*titles: str) -> bool:
    """Whether the titles describe case reserves alone."""
    for title in titles:
        if vocab.says_reported_unpaid(title) and not vocab.says_plus(title):
            return True
        if measure_of(title) or vocab.says_paid(title) or vocab.rules_out_losses(title):
            return False
        if vocab.says_case(title) and "case stud" not in title.lower():
            return True
    return False


def role_of(titles: Sequence[str]) -> Role | None:
    """The role that the titles give to a block, if they give one."""
    for title in titles:
        words = vocab.words(title).split()
        if vocab.says_counts(title) or title.startswith("#"):
            if vocab.says_closed(title):
                return Role.CLOSED
            rest = " ".join(word for word in words if not vocab.says_counts(word))
            is_other = vocab.says_open_or_nil(rest) or are_case_reserves(rest)
            return None if is_other or measure_of(rest) == "paid" else Role.REPORTED
        if measure := measure_of(vocab.SHEET_BANNER.sub("", title)):
            return Role.PAID if measure == "paid" else Role.INCURRED
        if are_case_reserves(title):
            return Role.CASE
        others = (word for word in words if not word.startswith("claim"))
        if vocab.says_closed(title) and all(map(vocab.says_closed, others)):
            return Role.CLOSED
        about_losses = vocab.says_loss_ratios, vocab.says_losses, vocab.says_paid
        if vocab.is_premium(title) and not any(test(title) for test in about_losses):
            return Role.PREMIUM
    return None


def role_of_block(titles: Sequence[str], sheet: str) -> Role | None:
    """A block's role. Its sheet's name outranks a long banner that only mentions premium."""
    banners = [x for x in titles if len(x.split()) > 4 and role_of([x]) is Role.PREMIUM]
    return role_of([*(x for x in titles if x not in banners), sheet, *banners])


@lru_cache(maxsize=4096)
def basis_of(*titles: str) -> str | None:
    """Whether the titles describe amounts that are gross or net of reinsurance, if they say."""
    for title in titles:
        if (is_gross := vocab.says_gross(title)) != vocab.says_net(title):
            return "gross" if is_gross else "net"
    return None


def is_derived(titles: Sequence[str]) -> bool:
    """Whether the titles describe averages, ratios, estimates or counts that a line cannot use."""
    for title in titles:
        title = vocab.SHEET_BANNER.sub("", title) if vocab.is_amount(title) else title
        role = role_of([title])
        if vocab.says_derived(title) and not (role and vocab.says_loss_ratios(title)):
            return True
        if role or vocab.says_counts(title):
            return role is None
    return False


def describes_losses(word: str) -> bool:
    """Whether a word describes the amounts, like `paid`, and so is not part of a line's name."""
    tests = measure_of, are_case_reserves, vocab.is_amount, vocab.says_cumulative
    return any(test(word) for test in tests)


def kind_of_column(heading: str) -> LossKind | None:
    """The kind of amount that a column of a listing holds."""
    return measure_of(heading) or ("case" if vocab.is_reserve_type(heading) else None)


def kind_of_transaction(label: str) -> LossKind | Literal["recovery"] | None:
    """The kind of amount that a type of transaction changes. Expected recoveries change none."""
    is_case = vocab.is_reserve_type(label) or label.casefold() in ("r", "rs")
    if vocab.is_recovery_type(label):
        return None if is_case else "recovery"
    if is_case:
        return "case"
    return measure_of(label) or ("paid" if vocab.is_payment_type(label) else None)


def cost_component(heading: str) -> str:
    """The part of the cost that a column holds, such as `expense` in `Total expense reserve`."""
    tests = kind_of_column, vocab.says_movement, vocab.says_running_total, vocab.is_heading_filler
    return " ".join(w for w in vocab.words(heading).split() if not any(test(w) for test in tests))
