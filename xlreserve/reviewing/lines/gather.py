"""The lines that a review is asked for: those in a table of lines, or those found."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from xlreserve.errors import Caution, InputError, listing, naming
from xlreserve.fitting.pipeline import read
from xlreserve.reading import ReadOptions
from xlreserve.reading.from_cells import triangles_in_cells
from xlreserve.reading.pairs import Each
from xlreserve.reviewing.lines.given import GROSS, NET, GivenLine, GivenLines
from xlreserve.reviewing.lines.names import name_and_basis
from xlreserve.reviewing.lines.segments import segments
from xlreserve.sheet.cells import Rows, label, word
from xlreserve.sheet.options import GivenOptions, parse_options, settings_from, without
from xlreserve.sheet.records import Record, heading_keys, read_records

_HEADINGS = ("line", "triangle", "incurred", "exposure", "booked", "basis", "model", "options")
_MOST_LINES = 100


def is_table_of_lines(rows: Rows) -> bool:
    keys = set(heading_keys(rows, ["triangle"]))
    return "triangle" in keys and not keys.isdisjoint(("exposure", "incurred", "line", "booked"))


def lines_found(
    name: str,
    cells: object,
    options: GivenOptions,
    exposure: object = None,
    incurred: object = None,
    found: Each | None = None,
) -> GivenLines:
    """The lines in what was `found` in a file, or else in these cells."""
    if not found and isinstance(cells, list) and incurred is None:
        in_cells = triangles_in_cells(cells, settings_from(ReadOptions, options))
        found = in_cells.each() if len(in_cells) > 1 else {}
    if not found:
        return GivenLines([GivenLine(name, read(cells, exposure, options, incurred))])
    triangles, notes = segments(found)
    if len(triangles) > 1 and exposure is not None:
        raise InputError("exposure is for one line. Give each a column headed Premium.")
    lines = []
    for title, triangle in triangles.items():
        own = name if title == "Line" else title
        own, basis = name_and_basis(own) if len(triangles) > 1 else (own, None)
        lines.append(GivenLine(own, read(triangle, exposure, {}), basis))
    return checked(lines, notes)


def lines_in_table(rows: Rows, options: GivenOptions, cells: Callable[[str], Rows]) -> GivenLines:
    records = read_records("lines", rows, ["triangle"], _HEADINGS)
    _refuse_too_many(len(records))
    lines, notes = [], list(records.notes)
    for place, record in enumerate(records, 1):
        record.text("Triangle")
        name, basis = _name_and_basis(record, place)
        own = parse_options(record.get("options"))
        own |= {"booked": record["booked"]} if record.has("booked") else {}
        paid, exposure, incurred = (
            cells(record.text(h)) if record.has(h) else None
            for h in ("triangle", "exposure", "incurred")
        )
        with naming(name):
            found = lines_found(name, paid, {**options, **own}, exposure, incurred)
            if len(found.lines) > 1:
                names = listing(each.name for each in found.lines)
                raise InputError(f"it holds {names}. Choose one with segment, under Options.")
        model = label(record.get("model")) or None
        line = GivenLine(name, found.lines[0].triangle, basis, model, without(own, ReadOptions))
        lines.append(line)
        notes += [Caution(f"{line.title}: {note}") for note in found.notes]
    return checked(lines, notes)


def _name_and_basis(record: Record, place: int) -> tuple[str, str | None]:
    title = label(record.get("line")) or f"Line {place}"
    name, basis = name_and_basis(title)
    if record.has("basis"):
        stated = word(record.name("Basis"), record["basis"], (GROSS, NET))
        if basis not in (None, stated):
            raise InputError(f"{record.name('Basis')} says {stated}, but the line is {title}.")
        basis = stated
    return name, basis


def checked(given: Sequence[GivenLine], notes: Sequence[str]) -> GivenLines:
    lines = list(given)
    _refuse_too_many(len(lines))
    for place, each in enumerate(lines):
        for other in lines[:place]:
            if other.name.casefold() != each.name.casefold():
                continue
            if {each.basis, other.basis} != {GROSS, NET}:
                raise InputError(
                    f"lines: {each.name} is there twice. Rename one, or mark them gross and "
                    "net in a column headed Basis."
                )
            lines[place] = replace(each, name=other.name)
    return GivenLines(lines, notes)


def _refuse_too_many(count: int) -> None:
    if count > _MOST_LINES:
        raise InputError(f"A review takes {_MOST_LINES} lines at most, not {count:,}.")
