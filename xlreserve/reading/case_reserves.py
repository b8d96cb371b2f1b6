"""Case reserves, which are added to paid losses to give the incurred ones."""

from dataclasses import dataclass, replace

import numpy as np

from xlreserve.errors import InputError, XlreserveError
from xlreserve.notes import has_code, warning, warning_if
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.candidates import Candidate
from xlreserve.reading.loss_ratios import in_same_units
from xlreserve.reading.pair_checks import on_labels_of, paired, with_origins_of
from xlreserve.reading.search import TriangleSearch
from xlreserve.reading.settings import ReadOptions
from xlreserve.triangle import Triangle

_MOST_NEGATIVE = 0.1
"""The share of balances that may be below zero. Far more of the changes in them are."""
_SUPERSEDED_NOTES = (
    *("cells-missing", "empty-origins", "empty-ages"),
    *("origin-behind-latest-diagonal", "period-lengths"),
)
"""The codes of notes that no longer apply once case reserves are aligned with the paid triangle."""


@dataclass(frozen=True)
class CaseReserves:
    balances: Triangle
    is_stated: bool
    """Whether the user said that these are case reserves, and not only a heading."""

    def added_to(self, paid: Triangle) -> Triangle:
        """Return `paid` with an incurred triangle of paid plus these case reserves."""
        paid, balances = in_same_units(with_origins_of(paid, self.balances), self.balances)
        case = on_labels_of(paid, balances, "The case reserves")
        if not self.is_stated and _are_like_incurred(case, paid):
            raise InputError(
                "incurred is headed as case reserves, but it stays above paid and ends near it, as "
                "paid plus case reserves do. Give the option case_reserves=true or false."
            )
        notes = [note for note in balances.notes if not has_code(note, *_SUPERSEDED_NOTES)]
        known = ~np.isnan(case)
        # A pivot leaves a cell blank once its claims have closed. A whole diagonal is unknown.
        valued = np.isin(paid.calendar, paid.calendar[known])
        if not (known & (paid.calendar == paid.valuation)).any():
            raise InputError(
                "The case reserves stop short of the paid triangle's latest diagonal. Give both at "
                "one date, with 0 where nothing is open."
            )
        if (nil := paid.observed & ~known & valued).any():
            case = np.where(nil, 0.0, case)
            text = f"There is no case reserve at {paid.name_cells(nil)}, and 0 was taken."
            notes.append(
                warning_if(
                    (nil & (paid.calendar == paid.valuation)).any(),
                    "blank-case-reserves",
                    text,
                    paid.origins_where(np.asarray(nil.any(axis=1))),
                )
            )
        today = np.nansum(case[np.arange(len(case)), paid.latest_age])
        notes.append(f"It is paid plus the case reserves, which are {today:,.2f} at the latest.")
        whole = paid.cumulative + case
        incurred = replace(paid, cumulative=whole, notes=tuple(notes), measure="incurred")
        if paid.exposure is None and self.balances.origins == paid.origins:
            incurred = replace(incurred, exposure=self.balances.exposure)
        return paired(paid, incurred)


def _are_like_incurred(case: np.ndarray, paid: Triangle) -> bool:
    both = np.isfinite(case + paid.cumulative)
    above = (case >= paid.cumulative)[both]
    oldest = case[0, paid.latest_age[0]]
    return bool(above.sum() >= 0.95 * len(above) and 0 < 0.95 * oldest <= 1.4 * paid.latest[0])


def read_balances(found: TriangleSearch, candidate: Candidate, options: ReadOptions) -> Triangle:
    """Read case reserves as the balance at each age, even if the payments are incremental."""
    if options.incremental == "paid" and candidate.is_listing:
        return found.read(candidate, options)
    changes = replace(options, incremental=True)
    may_be_changes = options.incremental is True
    if options.incremental != "paid" and any(map(vocab.says_change, candidate.titles[:1])):
        return found.read(candidate, changes)
    stated = replace(options, incremental=False, blanks="missing")
    if not (candidate.block and candidate.block.body.numeric.all()):  # Then no zero is padding.
        stated = replace(stated, zeros=options.zeros or "data")
    try:
        balances = found.read(candidate, stated)
    except XlreserveError:
        if not may_be_changes:
            raise
    else:
        if (balances.cumulative < 0).sum() <= max(_MOST_NEGATIVE * balances.observed.sum(), 1):
            return balances
        if not may_be_changes:
            doubt = "Many case reserves are below 0. If they are changes, head them Case movement."
            origins = balances.origins_where(np.asarray((balances.cumulative < 0).any(axis=1)))
            note = warning("case-reserves-may-be-changes", doubt, origins)
            return replace(balances, notes=(*balances.notes, note))
    return found.read(candidate, changes)
