"""Sum a listing's rows by cohort and date, for each triangle that it can give."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from xlreserve.errors import InputError
from xlreserve.reading.claims.columns import Amount, Listing
from xlreserve.reading.claims.conventions import NIL, AmountConventions, AmountForm
from xlreserve.reading.claims.dates import ListingCalendar
from xlreserve.reading.claims.ledger import Ledger, row_chunks
from xlreserve.reading.claims.movements import (
    INCURRED,
    PAID,
    Measure,
    case_balances,
    form_of_case,
    movements,
    slot_when_large,
)
from xlreserve.reading.claims.origin_balances import origin_changes
from xlreserve.reading.grid import BLANK, NOT_AVAILABLE, NUMBER
from xlreserve.reading.long.amounts import refuse_unreadable, without_prior_and_total
from xlreserve.reading.settings import ReadOptions
from xlreserve.support.arrays import Floats, Ints


@dataclass
class CohortTotals:
    """Tables of sums, with a row for each cohort and a column for each of the calendar's `ends`."""

    rows: Floats
    """How many entries there are."""
    every: dict[Measure, Floats]
    large: dict[Measure, Floats]
    dropped: int = 0
    """The claims that the latest snapshot leaves out."""
    dropped_open: int = 0
    dropped_case: float = 0.0
    """The case reserves that those claims had when they were last seen."""
    redated: list[str] = field(default_factory=list)
    """The claims whose rows have different dates of loss."""


@dataclass(eq=False)
class ListingReader:
    """The state that all triangles of one listing share under one set of options."""

    listing: Listing
    options: ReadOptions
    rows: Ints
    notes: list[str] = field(default_factory=list)
    _totals: dict[str, CohortTotals] = field(default_factory=dict)
    _unreadable: dict[Amount, Ints] = field(default_factory=dict)
    """The rows whose amount is not a number. They are an error only for their own segment."""

    def __post_init__(self) -> None:
        table = self.listing.table
        self.rows = without_prior_and_total(table, self.rows, self.notes)
        self.numbers: dict[Amount, Floats] = {}
        has_amount = np.zeros(len(self.rows), bool)
        for amount in self.listing.amounts:
            kinds = amount.column.kinds[self.rows]
            self._unreadable[amount] = self.rows[kinds >= NOT_AVAILABLE]
            values, typed = amount.column.cells.amounts(self.options.decimal)
            self.numbers[amount] = values[:, 0]
            self.notes += [note for note in typed if note not in self.notes]
            has_amount |= kinds == NUMBER
            if amount.role == "paid":  # A payment needs its date, though an unpaid claim has none.
                undated = self.rows[table.age.kinds[self.rows] == BLANK]
                paid = self.listing.values(amount, undated, self.options)
                for row in undated[paid != 0][:1]:
                    raise table.age.cell(row).refusal(0, 0, "a date")
        if self.listing.skips_undated:
            is_dated = table.age.kinds[self.rows] != BLANK
            self.rows, has_amount = self.rows[is_dated], has_amount[is_dated]
        is_claims = bool(self.listing.claim and self.listing.reported) or self.listing.is_snapshots
        if not (has_amount.all() or is_claims) and has_amount.any():
            self.notes.append(f"Rows with no amount were left out: {(~has_amount).sum():,}.")
            self.rows = self.rows[has_amount]
        self.calendar = ListingCalendar.of(self.listing, self.rows, self.options)
        self.notes += self.calendar.notes
        self._origin_changes: dict[Amount, Floats] = {}
        self.unsettled: dict[str, InputError] = {}
        """Why a cost component's balances cannot be read. Its payments still can."""
        for amount in self.listing.amounts:
            try:
                changes = origin_changes(
                    self.listing, self.calendar, self.rows, amount, self.options
                )
            except InputError as error:
                self.unsettled[amount.part] = error
            else:
                self._origin_changes |= {} if changes is None else {amount: changes}
        chunk = next(row_chunks(self.listing, self.rows))
        sample = self._ledger(chunk, by_origin=False)
        moved = np.not_equal(*sample.steps(sample.cohort.astype(float)))
        self._by_origin = bool(moved.sum() > 0.05 * len(moved))
        if self._by_origin and (claim := self.listing.claim):
            rows = sample.rows[sample.entries][sample.cohort != sample.at_last(sample.cohort)]
            self.notes.append(
                f"Many claim numbers, such as {claim.labels[claim.codes[rows[0]]]}, come with more "
                f"than one '{table.origin.name}'. Each was taken as a separate claim at each date."
            )
        self.conventions = AmountConventions.of(
            self._ledger(chunk, True) if self._by_origin else sample, self.options
        )

    def _ledger(self, rows: Ints, by_origin: bool) -> Ledger:
        return Ledger.of(
            self.listing, self.calendar, self.numbers, self._origin_changes, rows, by_origin
        )

    @cached_property
    def late_start(self) -> int | None:
        """The month in which a listing of changes starts, if earlier ones were cut off."""
        if self.listing.is_snapshots and AmountForm.CHANGES not in self.conventions.forms.values():
            return None
        return self.calendar.late_start(self.rows, self.listing.claim)

    def totals(self, segment: str, rows: Ints) -> CohortTotals:
        if segment not in self._totals:
            for amount, bad in self._unreadable.items():
                refuse_unreadable(self.listing.table, bad[np.isin(bad, rows)], amount.column)
            is_used = np.zeros(len(self.listing.table.origin.index), bool)
            is_used[self.rows] = True
            self._totals[segment] = self._added_up(rows[is_used[rows]])
        return self._totals[segment]

    def _added_up(self, rows: Ints) -> CohortTotals:
        shape = len(self.calendar.begins), len(self.calendar.ends)
        empty = partial(np.zeros, shape)
        totals = CohortTotals(empty(), defaultdict(empty), defaultdict(empty))
        for chunk in row_chunks(self.listing, rows) if len(rows) else ():
            self._add(self._ledger(chunk, self._by_origin), totals)
        return totals

    def _add(self, ledger: Ledger, totals: CohortTotals) -> None:
        cohorts, slots = totals.rows.shape
        # A claim whose date of loss is corrected takes its balances with it.
        cohort = ledger.at_last(ledger.cohort)
        if claim := self.listing.claim:
            moves = np.flatnonzero(cohort != ledger.cohort)
            rows = ledger.rows[ledger.entries[moves[np.unique(ledger.claim[moves], True)[1]]]]
            totals.redated += [claim.labels[code] for code in claim.codes[rows]]
        earliest = np.searchsorted(self.calendar.ends, self.calendar.begins)[cohort]

        def table(slot: Ints, amounts: Floats | None) -> Floats:
            cells = cohort * (slots + 1) + np.maximum(slot, earliest)
            sums = np.bincount(cells, amounts, cohorts * (slots + 1)).astype(float)
            return sums.reshape(cohorts, -1)[:, :-1]

        totals.rows += table(ledger.slot, None)
        moved, became = movements(ledger, self.conventions), None
        if threshold := self.options.large_claims:
            what = INCURRED if any(measure.what == INCURRED for measure in moved) else PAID
            sizes = [each for measure, each in moved.items() if measure.what == what]
            became = slot_when_large(ledger, sizes or [next(iter(moved.values()))], threshold)
        for measure, terms in moved.items():
            for slot, amounts in terms:
                totals.every[measure] += table(slot, amounts)
                if became is not None:
                    totals.large[measure] += table(np.maximum(slot, became), amounts)
        if self.listing.is_snapshots and AmountForm.CHANGES not in self.conventions.forms.values():
            self._count_dropped(ledger, totals)

    def _count_dropped(self, ledger: Ledger, totals: CohortTotals) -> None:
        dropped = ledger.last & (ledger.slot < len(self.calendar.ends) - 1)
        totals.dropped += int(dropped.sum())
        if (case := case_balances(ledger, self.conventions)) is not None:
            dropped &= case >= NIL
            totals.dropped_case += float(case[dropped].sum())
        elif self.listing.status:
            dropped &= ~ledger.says_closed
        totals.dropped_open += int(dropped.sum())

    def form_of_case(self, part: str) -> AmountForm | None:
        return form_of_case(self.listing, self.conventions, part)
