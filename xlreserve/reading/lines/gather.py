"""Choose the lines of a review, from a table of lines or by searching the input."""

from collections.abc import Sequence
from dataclasses import replace

from xlreserve.errors import InputError, join_truncated, naming
from xlreserve.notes import warning
from xlreserve.reading import ReadOptions
from xlreserve.reading.lines.assembly import LineAssembler
from xlreserve.reading.lines.given import GROSS, NET, GivenLine, GivenLines
from xlreserve.reading.lines.inspection import Inspection
from xlreserve.reading.lines.names import UNNAMED
from xlreserve.reading.lines.overlaps import resolve_overlaps
from xlreserve.reading.lines.sources import FIRST, Source
from xlreserve.reading.lines.spec import LineSpec
from xlreserve.reading.lines.table import companions, is_used, records_of, spec_from
from xlreserve.reading.roles import Role
from xlreserve.sheet.cells import Rows
from xlreserve.sheet.formats import table_text
from xlreserve.sheet.options import GivenOptions, settings_from
from xlreserve.support.grouping import grouped

_MOST_LINES = 100
_MOST_DOUBTS_SHOWN, _MOST_BLOCKS_SHOWN = 4, 30
_HOW_TO_SETTLE = (
    "Choose with the option segment; or run Inspect (xlreserve inspect FILE --out lines.csv), "
    "type yes or no under Use, and review that table of lines."
)


def inspect_source(source: Source, options: GivenOptions, name: str) -> Inspection:
    """Find the lines in a source. `name` is used if there is one line and it has no name."""
    reading = settings_from(ReadOptions, options)
    if (table := source.table_of_lines(reading)) is not None:
        if source.incurred or source.exposure:
            raise InputError("With a table of lines, give incurred and exposure in its columns.")
        return _of_table(table, source, options)
    blocks, given = source.blocks(FIRST, reading), []
    if source.incurred:
        with naming("incurred"):
            given = companions(source, source.incurred, reading, Role.INCURRED)
    else:
        reading.refuse(["case_reserves"], "no incurred is given")
    premiums = source.premiums(source.exposure or FIRST, reading)
    assembler = LineAssembler(blocks, reading, premiums, given, bool(source.exposure))
    _name(assembler.specs, name, is_alone=sum(not block.is_auxiliary for block in blocks) == 1)
    if source.exposure and (lacking := [spec.title for spec in assembler.used if not spec.premium]):
        offered = join_truncated(f"'{each.series.name}'" for each in premiums if each.series)
        if len(lacking) == len(assembler.used):
            raise InputError(
                f"exposure: it is not clear which figures are for {join_truncated(lacking)}. Head "
                "each line's with its name" + (f", or name one of {offered}." if offered else ".")
            )
        text = f"exposure has nothing for {join_truncated(lacking)}."
        assembler.warnings.append(warning("line-without-exposure", text, lacking))
    unused = (spec for spec in assembler.specs if spec.use is False)
    notes = [
        warning(
            "line-omitted",
            f"{_display_name(spec)} is left out, as {spec.why}.",
            _display_name(spec),
        )
        for spec in unused
    ]
    if (count := len(assembler.used)) > _MOST_LINES:
        text = f"A review takes {_MOST_LINES} lines at most, not {count:,}. Set Use to no."
        notes.append(warning("too-many-lines", text))
    if others := join_truncated((x.title for x in assembler.left_out if not x.is_auxiliary), 6):
        assembler.warnings.append(f"The table of lines says why these are not used: {others}.")
    return Inspection(
        assembler.specs, assembler.left_out, [*notes, *assembler.warnings], options, assembler.fault
    )


def _display_name(spec: LineSpec) -> str:
    return spec.title if spec.paid.label and spec.paid.is_readable else spec.paid.title


def _name(specs: Sequence[LineSpec], name: str, is_alone: bool) -> None:
    """Name the lines. A review stores selections by name, so these rules must not change."""
    kept = [spec for spec in specs if spec.use is not False]
    for spec in specs:
        if len(kept) == 1 and spec is kept[0]:
            has_own = spec.paid.segment or (spec.name != UNNAMED and not is_alone)
            spec.name, spec.basis = spec.title if has_own else name, None
        elif spec.name == UNNAMED and spec.basis is None:
            spec.name = name
    for same in grouped(kept, lambda spec: spec.title.casefold()).values():
        for place, spec in enumerate(same if len(same) > 1 else (), 1):
            is_currency = len({each.currency for each in same}) == len(same)
            spec.name = f"{spec.name} {spec.currency if is_currency else place}"


def _of_table(rows: Rows, source: Source, options: GivenOptions) -> Inspection:
    records, notes = records_of(rows)
    if sum(bool(is_used(record)) for record in records) > _MOST_LINES:
        raise InputError(f"A review takes {_MOST_LINES} lines at most, not {len(records):,}.")
    specs = [spec_from(record, k, source, options) for k, record in enumerate(records, 1)]
    # The user has the last word, so an overlap in a table of lines is only a warning.
    trial = [replace(spec) for spec in specs if spec.use]
    resolve_overlaps(trial)
    warnings = [
        warning(
            "line-added-despite-overlap",
            f"{spec.title} is added as the table of lines says, though {spec.why}.",
            spec.title,
        )
        for spec in trial
        if spec.use is False
    ]
    return Inspection(specs, {}, [*warnings, *notes], options)


def lines_given(inspection: Inspection, with_table: bool = False) -> GivenLines:
    """The lines to review. An undecided one is an error, which `with_table` adds detail to."""
    if inspection.undecided:
        raise InputError(_undecided_message(inspection, with_table))
    if not inspection.used:
        raise _nothing_to_review(inspection)
    lines = [
        replace(spec.line, name=spec.name, basis=spec.basis)
        for spec in inspection.used
        if spec.line
    ]
    tables = inspection.lines_table(False), inspection.totals_table(), inspection.blocks_table()
    return GivenLines(with_unique_names(lines), inspection.notes, tables)


def _undecided_message(inspection: Inspection, with_table: bool) -> str:
    undecided = inspection.undecided
    if undecided[0].references:
        names = join_truncated(spec.title for spec in undecided)
        return f"lines: Use is ? for {names}. Type yes or no there."
    reasons = [f"{spec.paid.title}: {spec.why}." for spec in undecided[:_MOST_DOUBTS_SHOWN]]
    if len(undecided) > len(reasons):
        reasons.append(f"{len(undecided) - len(reasons):,} more are in doubt.")
    parts = ["It is not certain which triangles are different lines' paid losses.", *reasons]
    if with_table:
        table = inspection.blocks_table()
        parts += ["", table_text(replace(table, rows=table.rows[:_MOST_BLOCKS_SHOWN])), ""]
    return "\n".join([*parts, _HOW_TO_SETTLE])


def _nothing_to_review(inspection: Inspection) -> Exception:
    specs = inspection.specs
    if specs and specs[0].references:
        return InputError("lines: Use is no on every row. Type yes for the lines to review.")
    if inspection.fault:
        title = _display_name(specs[0]) if len(specs) > 1 else ""
        return type(inspection.fault)(": ".join(filter(None, (title, str(inspection.fault)))))
    if specs:
        return InputError(f"There is no line to review. {inspection.notes[0]}")
    found = [block for block in inspection.left_out if not block.is_auxiliary]
    if any(block.role is Role.INCURRED for block in found):
        return InputError(
            "The losses are headed as incurred, and a review needs payments too. Give paid losses "
            "as the triangle, and these as incurred."
        )
    reasons = (f"{x.title} is left out, as {inspection.left_out[x]}." for x in found[:4])
    return InputError(f"No triangle holds paid losses. {' '.join(reasons)}")


def with_unique_names(given: Sequence[GivenLine]) -> list[GivenLine]:
    """Check that the names are unique, except for the gross and net versions of one line."""
    if len(given) > _MOST_LINES:
        raise InputError(
            f"A review takes {_MOST_LINES} lines at most, not {len(given):,}. {_HOW_TO_SETTLE}"
        )
    by_name = grouped(given, lambda line: line.name.casefold())
    for same in by_name.values():
        if len(same) > 1 and sorted(line.basis or "" for line in same) != [GROSS, NET]:
            raise InputError(
                f"lines: {same[1].name} is there twice. Rename one, or mark them gross and net in "
                "a column headed Basis."
            )
    return [replace(line, name=by_name[line.name.casefold()][0].name) for line in given]
