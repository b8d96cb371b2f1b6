"""What a block of figures is to a line, as far as its headings tell."""

import re
from collections.abc import Sequence
from enum import Enum

from xlreserve.reading.labels import headings
from xlreserve.reading.premium import says_loss_ratios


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

says_counts = headings.any_of(
    r"counts?|cnt|numbers?|num|no of|nb|nbr|nombres?|\w*anzahl|\w*stückzahl|"
    r"n[úu]mero|cantidad|aantal"
)
is_sheet_of_counts = headings.any_of(r"counts?|numbers|frequenc\w+|nombres|\w*anzahl")
says_closed = headings.any_of(r"closed|closures?|settled|finali[sz]ed|clos|cerrados|geschlossen")
says_ceded = headings.any_of(r"ceded|cédés?|cedid[oa]s?|reinsurers? (?:s )?share|ri share")
says_recovered = headings.any_of(r"salvage|subrogation|salsub|recover\w+|recours|recobros")
says_total = headings.any_of(r"(?:sub|grand)?totals?|all|combined|overall|consolidated|gesamt")
says_part = headings.any_of(
    r"of which|excl\w*|incl|including|capped|adjusted|restated|(?:in|de)flated|as if"
)
_says_open = headings.any_of(r"open|ouverts?|abiertos|offen\w*|nil|zero|cwo?p|reopened")
_says_derived = headings.any_of(
    r"averages?|avg|mean|moyens?|medios?|promedio|durchschnitt\w*|severit\w+|frequenc\w+|per|"
    r"(?<!loss )(?<!claims )ratios?|rates?|factors?|ibnr|bulk\w*|ultimates?|projected|fitted|"
    r"expected|index|inflation|discounted|posted\w*|"
    r"(?:paid|incurred|reported|case|net) to (?!date)\w+"
)
_OF_THE_SHEET = re.compile(r"(?i)development factors?")
"""Words that name a whole sheet: under `Paid loss development factors` the losses come first."""


def is_derived(titles: Sequence[str]) -> bool:
    """Whether the nearest title that says anything heads averages, ratios, estimates or such."""
    for title in titles:
        title = _OF_THE_SHEET.sub("", title) if headings.is_amount(title) else title
        if _says_derived(title) and not (says_loss_ratios(title) and role_of([title])):
            return True
        if role_of([title]):
            return False
        if says_counts(title):
            return True
    return False


def role_of(titles: Sequence[str]) -> Role | None:
    """What the first title that speaks of the figures says that they are."""
    for title in titles:
        if says_counts(title) or title.startswith("#"):
            if says_closed(title):
                return Role.CLOSED
            rest = " ".join(word for word in headings.words(title).split() if not says_counts(word))
            is_other = _says_open(rest) or headings.says_case(rest)
            is_other = is_other or headings.measure(rest) == "paid"
            return None if is_other else Role.REPORTED
        if said := headings.measure(_OF_THE_SHEET.sub("", title)):
            return Role.PAID if said == "paid" else Role.INCURRED
        if headings.says_case(title):
            return Role.CASE
        if all(
            says_closed(word) or word.startswith("claim") for word in headings.words(title).split()
        ) and says_closed(title):
            return Role.CLOSED
        if headings.is_premium(title) and not says_loss_ratios(title):
            return Role.PREMIUM
    return None
