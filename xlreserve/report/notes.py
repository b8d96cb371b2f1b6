"""Routine notes stand once, on a sheet of their own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from xlreserve.notes import Note
from xlreserve.report.exhibits import Block, Notes, Report, Sheet

_NAMES_IN_A_HEADING = 12


def with_notes_sheet(report: Report) -> Report:
    """The report with its sheets' routine notes moved to a last sheet, if it has any."""
    results, notes = apart_from_notes(report)
    if not notes:
        return results
    about = f"{report.sheets[0].title}. How the input was read, and what was assumed."
    return replace(report, sheets=[*results.sheets, Sheet("Notes", "Notes", about, notes, False)])


def apart_from_notes(report: Report) -> tuple[Report, list[Notes]]:
    """The report without its routine notes, and those notes."""
    notes: dict[str, list[str]] = {}
    sheets = []
    for sheet in report.sheets:
        kept: list[Block] = []
        for block in sheet.blocks:
            if isinstance(block, Notes) and block.is_routine:
                notes.setdefault(block.about or sheet.name, []).extend(block.lines)
            else:
                kept.append(block)
        sheets.append(replace(sheet, blocks=kept))
    return replace(report, sheets=sheets), grouped(notes)


def apart_from(notes: Sequence[str], others: Sequence[str]) -> list[str]:
    """The notes that are not among the others. A Note is compared by its code and subject."""

    def identity(note: str) -> object:
        return (note.code, note.subject) if isinstance(note, Note) else note

    known = set(map(identity, others))
    return [note for note in notes if identity(note) not in known]


def grouped(notes: Mapping[str, Sequence[str]]) -> list[Notes]:
    """Group each note under the names of all that share it.

    The first sheet's notes come first, then the widely shared.
    """
    sharers: dict[str, list[str]] = {}
    for name, lines in notes.items():
        for line in dict.fromkeys(lines):
            sharers.setdefault(line, []).append(name)
    groups: dict[tuple[str, ...], list[str]] = {}
    for line, names in sharers.items():
        groups.setdefault(tuple(names), []).append(line)
    blocks = []
    for group in sorted(groups, key=lambda names: (next(iter(notes)) not in names, -len(names))):
        if len(group) == len(notes):
            blocks.append(Notes(groups[group], "Throughout" if len(notes) > 1 else "This run"))
        else:
            starts = range(0, len(group), _NAMES_IN_A_HEADING)
            headings = ("; ".join(group[i : i + _NAMES_IN_A_HEADING]) for i in starts)
            blocks += [Notes(groups[group], heading) for heading in headings]
    return blocks
