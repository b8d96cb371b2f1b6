"""The triangles of a listing: paid, incurred and counts of claims, for each of its segments."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlreserve.errors import AmbiguousError, InputError
from xlreserve.notes import warning
from xlreserve.periods.axes import is_dated
from xlreserve.periods.labels import Period
from xlreserve.reading.claims import notes as listing_notes
from xlreserve.reading.claims.columns import Amount, Listing
from xlreserve.reading.claims.conventions import AmountForm
from xlreserve.reading.claims.movements import (
    CASE,
    CLOSED,
    INCURRED,
    PAID,
    REPORTED,
    Measure,
    measures,
)
from xlreserve.reading.claims.totals import CohortTotals, ListingReader
from xlreserve.reading.draft import Draft
from xlreserve.reading.long.amounts import added_up, exposure_of
from xlreserve.reading.long.columns import long_exposure_column, rows_by_keys, table_rows
from xlreserve.reading.long.regrouping import Placed, place_by_dates
from xlreserve.reading.long.table import Labels
from xlreserve.reading.settings import ReadOptions
from xlreserve.reading.vocabulary import is_underwriting
from xlreserve.support.arrays import Floats, Ints, Mask

ATTRITIONAL, LARGE = "attritional", "large"
COUNTS = "claim counts"
"""The title of the triangles that are not money."""
_MOST_DROPPED = 0.01
"""The most case reserves that may vanish with open claims, as a share of all that has been paid."""


class ListingTriangle(NamedTuple):
    draft: Callable[[ReadOptions], Draft]
    name: str
    titles: Sequence[str]
    own_name: str | None
    """The name to use when derived triangles are not listed, or None if this one is derived."""
    segment: str
    rows: Ints


def triangles_of(listing: Listing, options: ReadOptions) -> Iterator[ListingTriangle]:
    if options.large_claims and not listing.claim:
        raise InputError("large_claims needs a column of claim numbers. Head it Claim number.")
    wanted = _wanted(listing, options)
    losses = [measure for measure, amount in wanted.items() if _is_own(measure, amount, wanted)]
    rows = table_rows(listing.table)
    for segment, own_rows in rows_by_keys(listing.keys, rows):
        for size in (ATTRITIONAL, LARGE) if options.large_claims else ("",):
            for measure, amount in wanted.items():
                draft = _DraftBuilder(listing, rows, segment, own_rows, size, measure)
                heading = amount.column.name if amount else ""
                own = _named(segment, size)
                if len(losses) > 1:
                    own = _named(own, measure if listing.kind else heading)
                is_count = measure.what in (REPORTED, CLOSED)
                is_plain = amount and not listing.kind and measure.what != CASE
                title = COUNTS if is_count else heading if is_plain else str(measure)
                yield ListingTriangle(
                    draft,
                    _named(segment, size, measure) if len(wanted) > 1 else own,
                    [title, segment, *(amount.types if amount and measure.what == PAID else ())],
                    own if measure in losses else None,
                    _named(segment, size),
                    own_rows,
                )


def _named(*parts: object) -> str:
    return ", ".join(filter(None, map(str, parts)))


def _wanted(listing: Listing, options: ReadOptions) -> dict[Measure, Amount | None]:
    """The triangles to build. Case reserves are included only on request or if paid is absent."""
    every, asked = dict(measures(listing)), (options.amount_column or "").casefold()
    chosen = [m for m, amount in every.items() if amount and amount.column.name.casefold() == asked]
    if not chosen or chosen[0].what == PAID:
        parts = {measure.part for measure in chosen} or set(listing.parts)
        return {
            measure: amount
            for measure, amount in every.items()
            if measure.what in (REPORTED, CLOSED)
            or (measure.part in parts and not (chosen and amount and measure not in chosen))
            if measure.what != CASE or Measure(PAID, measure.part) not in every
        }
    return {measure: every[measure] for measure in chosen}


def _is_own(measure: Measure, amount: Amount | None, wanted: dict[Measure, Amount | None]) -> bool:
    has_losses = any(each and other.what != CASE for other, each in wanted.items())
    return bool(amount) and not (measure.what == CASE and has_losses)


@dataclass(frozen=True)
class _DraftBuilder:
    listing: Listing
    all_rows: Ints
    segment: str
    rows: Ints
    size: str
    measure: Measure

    def __call__(self, options: ReadOptions) -> Draft:
        options.refuse(("labels", "transposed"), "it is not for a long table")
        if options not in self.listing.memo:
            self.listing.memo[options] = ListingReader(self.listing, options, self.all_rows)
        reader = self.listing.memo[options]
        assert isinstance(reader, ListingReader)
        error = reader.unsettled.get(self.measure.part)
        if error and (self.measure.what in (INCURRED, CASE) or self.size):
            raise error
        totals = reader.totals(self.segment, self.rows)
        if not totals.rows.any():
            raise InputError(f"The column {self.listing.amounts[0]} holds no amounts.")
        _refuse_unknown_report_date(reader, self.measure)
        notes = [
            *listing_notes.how_it_was_read(reader, self.measure),
            *reader.notes,
            *self.listing.notes,
        ]
        if totals.redated:
            notes.append(listing_notes.redated_claims(reader, totals.redated))
        if self.measure.what != CASE:
            notes += _dropped_claims(totals, options)
        changes = totals.every[self.measure]
        if self.size:
            large = totals.large[self.measure]
            changes = large if self.size == LARGE else (changes - large).round(6)
            notes.append(listing_notes.large_claims(reader))
        cohorts = _spanned(reader, totals.rows.sum(axis=1) > 0)
        if start := self._start(reader, totals):
            cohorts = _complete(reader, totals, cohorts, start, notes)
        placed, cells = _placed(reader, totals, cohorts)
        amounts = changes.cumsum(axis=1).round(6) if self.listing.is_snapshots else changes
        values = added_up(placed, amounts[cells])
        if self.listing.is_snapshots:  # No claim may have been seen at the first ages.
            values[:, : placed.columns[(totals.rows[cells] > 0) & (placed.columns >= 0)].min()] = (
                np.nan
            )
        draft = replace(placed.draft, values=values, notes=notes + placed.draft.notes)
        draft.incremental, draft.lines = not self.listing.is_snapshots, draft.origins.labels
        draft.is_underwriting = is_underwriting(self.listing.table.origin.name)
        draft.exposure = self._exposure(reader, placed, cells[0], draft.notes)
        return draft

    def _start(self, reader: ListingReader, totals: CohortTotals) -> int | None:
        """The month before which the listing is incomplete, if there is one."""
        if reader.options.blanks == "zero" and reader.late_start:
            return None
        if totals.dropped > 0.05 * totals.every[Measure(REPORTED)].sum() > 0:
            # The claims that closed before the first snapshot have dropped out too.
            ends = reader.calendar.ends
            first = int(2 * ends[0] - ends[1] + 1)
            is_needed = self.measure.what != CASE and reader.options.blanks != "zero"
            return first if is_needed and reader.calendar.begins.min() < first else None
        return reader.late_start

    def _exposure(
        self, reader: ListingReader, placed: Placed, cohorts: Ints, notes: list[str]
    ) -> Floats | None:
        table = self.listing.table
        if (premium := long_exposure_column(table, reader.options, notes)) is None:
            return None
        if not reader.calendar.origins.periods[0].length and not reader.options.exposure_column:
            notes.append(f"'{premium.name}' was not used: policies with no claim are not listed.")
            return None
        origin = np.full(len(reader.calendar.begins), -1)
        origin[cohorts] = placed.rows
        rows = self.rows[np.isin(self.rows, reader.rows)]
        values = premium.cells.amounts(reader.options.decimal)[0][premium.index[rows], 0]
        by_row = placed._replace(rows=origin[reader.calendar.cohort(rows)])
        return exposure_of(by_row, table.origin.codes[rows], values, premium.name, notes)


def _refuse_unknown_report_date(reader: ListingReader, measure: Measure) -> None:
    """Raise an error if incurred would be dated by payment although other dates exist."""
    listing = reader.listing
    if listing.reported or reader.options.age_column or listing.amount("paid", measure.part):
        return
    others = [c.name for c in listing.table.spare if c is not listing.closed and c.holds(is_dated)]
    if others and reader.form_of_case(measure.part) is AmountForm.LATEST:
        raise AmbiguousError(
            "An incurred amount counts from its claim's report, and no column is headed so.",
            *(
                (f"that is '{name}'", {"age_column": name})
                for name in [*others, listing.table.age.name]
            ),
        )


def _spanned(reader: ListingReader, seen: Mask) -> Ints:
    """The cohorts that have rows and, if they are months of loss, the empty ones between them."""
    found = np.flatnonzero(seen)
    return found if reader.calendar.are_origins else np.arange(found[0], found[-1] + 1)


def _placed(
    reader: ListingReader, totals: CohortTotals, cohorts: Ints
) -> tuple[Placed, tuple[Ints, Ints]]:
    """Map each cohort and date to a cell of the triangle. Also return those cohorts and dates."""
    calendar, is_snapshots = reader.calendar, reader.listing.is_snapshots
    origin, slot = np.nonzero(calendar.begins[cohorts, None] <= calendar.ends)
    every = calendar.origins
    origins = replace(
        every,
        labels=tuple(every.labels[i] for i in cohorts),
        periods=[every.periods[i] for i in cohorts],
        codes=origin,
    )
    ends = [Period(end - max(calendar.length - 1, 0), calendar.length) for end in calendar.ends]
    ends[-1] = ends[-1]._replace(day=calendar.last_day)
    rows = np.zeros(len(slot), np.intp)
    times = Labels(calendar.times.column, rows, tuple(map(str, ends)), slot, ends)
    cells = cohorts[origin], slot
    listed = not is_snapshots
    return place_by_dates(origins, times, listed, listed, reader.options, totals.rows[cells]), cells


def _complete(
    reader: ListingReader, totals: CohortTotals, cohorts: Ints, start: int, notes: list[str]
) -> Ints:
    """Drop the cohorts of the origins that began before the listing starts."""
    placed, (of_cell, _) = _placed(reader, totals, cohorts)
    cut_short = placed.rows[reader.calendar.begins[of_cell] < start]
    if not len(cut_short):
        return cohorts
    kept = np.unique(of_cell[placed.rows > cut_short.max()])
    labels = placed.draft.origins.labels[: cut_short.max() + 1]
    problem = listing_notes.late_start(reader, start, labels)
    is_too_short = len(np.unique(placed.rows)) - len(np.unique(cut_short)) < 2
    if is_too_short or reader.options.blanks is None:  # A cell cannot show a warning.
        raise AmbiguousError(
            f"{problem} Give a listing that goes back further.",
            ("a reserve for the later origins alone will do", {"blanks": "missing"}),
            ("nothing happened before then", {"blanks": "zero"}),
        )
    notes.append(
        warning(
            "early-claims-omitted",
            f"{problem} They were left out, so the reserve covers neither them nor development "
            "past the oldest origin that is left.",
            labels,
        )
    )
    return kept


def _dropped_claims(totals: CohortTotals, options: ReadOptions) -> list[str]:
    """Note the claims that leave the snapshots, whose final payments are unknown.

    Raise an error if their case reserves are material.
    """
    if not totals.dropped:
        return []
    if not totals.dropped_open:
        return [f"Closed claims drop out, and keep what they had paid: {totals.dropped:,} in all."]
    case = f", with case reserves of {totals.dropped_case:,.0f}" if totals.dropped_case else ""
    problem = (
        f"Claims drop out of the snapshots while they may be open: {totals.dropped_open:,} in "
        f"all{case}. What they went on to pay is not known."
    )
    paid = sum(abs(each.sum()) for measure, each in totals.every.items() if measure.what == PAID)
    if options.blanks != "zero" and totals.dropped_case > _MOST_DROPPED * paid:
        raise AmbiguousError(
            f"{problem} Give snapshots that keep closed claims, or take the payments from a "
            "listing of their own and only the case reserves from these, with amount_column.",
            ("they closed with no further payment", {"blanks": "zero"}),
        )
    text = f"{problem} They were taken as closed with no further payment."
    return [warning("absent-claims-closed", text)]
