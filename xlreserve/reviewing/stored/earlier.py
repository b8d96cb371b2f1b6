"""An earlier review's sheets, and which of them belongs to which of today's lines."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlreserve.errors import InputError
from xlreserve.notes import warning
from xlreserve.reading.lines.given import GivenLine
from xlreserve.reviewing.stored import format1, keyed_sheet
from xlreserve.reviewing.stored.marks import format_of
from xlreserve.reviewing.stored.records import (
    AUDIT,
    BOARD,
    LINE,
    NOTES,
    TOTALS,
    EarlierSheet,
    LineRecord,
    ReviewRecord,
)
from xlreserve.sheet.references import areas
from xlreserve.sheet.snapshot import SheetSnapshot
from xlreserve.triangle import as_it_stood

_SAME_BOOK, _OTHER_BOOK = 0.02, 0.5
"""Bounds on how far two triangles' common cells differ, as a share of their size."""
_UNNAMED = "Line"
_OLD_PARAGRAPHS = (
    "The paragraphs that 0.2.0 wrote have been replaced. Any of your own among them, above a "
    "sheet's first table or in the first column of Notes, are only in the earlier file."
)
_NO_RECORD = (
    "The sheets that held the earlier review's options have been deleted, so this run has only "
    "the options that it was given. Check the discount."
)


@dataclass(frozen=True)
class EarlierReview:
    sheets: Sequence[EarlierSheet] = ()
    """The review's sheets, without any copies that the user made."""
    snapshots: Sequence[SheetSnapshot] = ()
    """Every sheet in the workbook."""
    notes: Sequence[str] = ()

    @classmethod
    def of(cls, snapshots: Sequence[SheetSnapshot]) -> "EarlierReview":
        read, faults = _read(snapshots)
        in_use = {
            area.sheet
            for sheet in read
            if sheet.kind in (BOARD, TOTALS)
            for formula in sheet.snapshot.formulas.values()
            if "!" in formula
            for area in areas(formula, "")
        }
        for name, fault in faults.items():
            if name in in_use or not _is_complete(read):
                raise fault
        if snapshots and not any(sheet.kind == LINE for sheet in read):
            raise InputError(
                "The earlier review has no line's sheet, so it has no selections to keep. Give "
                "the workbook that the review wrote."
            )
        groups: dict[tuple[str, str], list[EarlierSheet]] = {}
        for sheet in read:
            groups.setdefault((sheet.kind, sheet.title.casefold()), []).append(sheet)
        originals = [_original(group, in_use) for group in groups.values()]
        notes = [
            warning(
                "sheet-copy-unused",
                f"The sheet '{copy.name}' is a copy of '{original.name}' with other selections, "
                "which are not used. To use them, type them on the original.",
                copy.name,
            )
            for group, original in zip(groups.values(), originals, strict=True)
            for copy in group
            if copy.selections != original.selections
        ]
        if read and not any(isinstance(sheet.record, ReviewRecord) for sheet in read):
            notes.append(warning("no-review-record", _NO_RECORD))
        is_old = any(sheet.format == 1 for sheet in read)
        return cls(originals, snapshots, [*notes, _OLD_PARAGRAPHS] if is_old else notes)

    @property
    def names(self) -> list[str]:
        return [sheet.name for sheet in self.snapshots]

    def sheet(self, kind: str) -> EarlierSheet | None:
        return next((sheet for sheet in self.sheets if sheet.kind == kind), None)

    @property
    def lines(self) -> list[EarlierSheet]:
        return [sheet for sheet in self.sheets if sheet.kind == LINE]

    @property
    def record(self) -> ReviewRecord | None:
        """The review's record.

        Format 1 has the options on one sheet, and the correlation on another.
        """
        records = [x.record for x in self.sheets if isinstance(x.record, ReviewRecord)]
        options = {key: value for record in records for key, value in record.options.items()}
        correlation = next((x.correlation for x in records if x.correlation is not None), None)
        return replace(records[0], options=options, correlation=correlation) if records else None

    def matched(self, lines: Sequence[GivenLine]) -> list[EarlierSheet | None]:
        """Each line's earlier sheet, found by name or, if the line was renamed, by its data."""
        free = {sheet.title.casefold(): sheet for sheet in self.lines}
        found: list[EarlierSheet | None] = []
        for line in lines:
            sheet = free.get(line.title.casefold())
            is_other = (
                sheet and line.name == _UNNAMED and (difference(line, sheet) or 0) > _OTHER_BOOK
            )
            found.append(None if is_other else free.pop(line.title.casefold(), None))
        for place, line in enumerate(lines):
            gaps = {
                title: difference(line, sheet) for title, sheet in free.items() if not found[place]
            }
            alike = [title for title, gap in gaps.items() if gap is not None and gap < _SAME_BOOK]
            if len(alike) == 1:
                found[place] = free.pop(alike[0])
        return found


def _read(snapshots: Sequence[SheetSnapshot]) -> tuple[list[EarlierSheet], dict[str, InputError]]:
    """The review's readable sheets, and the error for each unreadable one by its name."""
    formats = {sheet.name: format_of(sheet) for sheet in snapshots}
    own_sheets = {name for name, found in formats.items() if not found}
    read, faults = [], {}
    for sheet in snapshots:
        try:
            if formats[sheet.name] == 1:
                read.append(format1.read(sheet))
            elif formats[sheet.name]:
                read.append(keyed_sheet.read(sheet, own_sheets))
        except InputError as fault:
            faults[sheet.name] = fault
    return read, faults


def _is_complete(read: Sequence[EarlierSheet]) -> bool:
    """Whether every sheet of the review was read.

    If so, any other sheet that resembles one holds only what the user pasted there.
    """
    records = [sheet.record for sheet in read if isinstance(sheet.record, ReviewRecord)]
    titles = {title for record in records for title in record.titles}
    has_kinds = {BOARD, TOTALS, AUDIT, NOTES} <= {sheet.kind for sheet in read}
    return has_kinds and titles <= {sheet.title for sheet in read}


def difference(line: GivenLine, sheet: EarlierSheet) -> float | None:
    """How far the paid losses that both have lie apart, as a share of their size."""
    if not isinstance(sheet.record, LineRecord):
        return None
    now, then = line.triangle.cumulative, as_it_stood(line.triangle, sheet.record.line.triangle)
    size = np.nansum(np.maximum(np.abs(now), np.abs(then)))
    return float(np.nansum(np.abs(now - then)) / size) if size else None


def has_different_data(line: GivenLine, sheet: EarlierSheet) -> bool:
    return (difference(line, sheet) or 0) > _OTHER_BOOK / 2


def _original(group: list[EarlierSheet], in_use: set[str]) -> EarlierSheet:
    """Of a sheet and its copies, the one that the board's formulas refer to."""
    for test in (lambda x: x.name in in_use, lambda x: x.name == x.first_name):
        if len(found := list(filter(test, group))) == 1:
            return found[0]
    if any(sheet.selections != group[0].selections for sheet in group):
        raise InputError(
            f"The sheets '{group[0].name}' and '{group[1].name}' are copies with different "
            "selections, and nothing says which counts. Delete one."
        )
    return group[0]
