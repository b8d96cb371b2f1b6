"""The lines of a review: those that a table of lines names, or those that are surely there."""

from collections.abc import Sequence
from dataclasses import replace

from xlreserve.errors import InputError, join_truncated, naming
from xlreserve.notes import warning
from xlreserve.reading import ReadOptions
from xlreserve.reading.roles import Role
from xlreserve.reviewing.lines.given import GROSS, NET, GivenLine, GivenLines
from xlreserve.reviewing.lines.inspection import Inspection
from xlreserve.reviewing.lines.names import UNNAMED
from xlreserve.reviewing.lines.overlaps import settle_overlaps
from xlreserve.reviewing.lines.plans import LineSpec
from xlreserve.reviewing.lines.sources import FIRST, Source
from xlreserve.reviewing.lines.survey import Survey
from xlreserve.reviewing.lines.table import companions, is_used, plan_from, records_of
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


def inspected(source: Source, options: GivenOptions, name: str) -> Inspection:
    """What a review would make of the source. `name` is for a single line that has none."""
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
    survey = Survey(blocks, reading, premiums, given, bool(source.exposure))
    _name(survey.plans, name, is_alone=sum(not block.is_spare for block in blocks) == 1)
    if source.exposure and (lacking := [plan.title for plan in survey.used if not plan.premium]):
        offered = join_truncated(f"'{each.series.name}'" for each in premiums if each.series)
        if len(lacking) == len(survey.used):
            raise InputError(
                f"exposure: it is not clear which figures are for {join_truncated(lacking)}. Head "
                "each line's with its name" + (f", or name one of {offered}." if offered else ".")
            )
        text = f"exposure has nothing for {join_truncated(lacking)}."
        survey.warnings.append(warning("line-without-exposure", text, lacking))
    unused = (plan for plan in survey.plans if plan.use is False)
    notes = [
        warning("line-omitted", f"{_called(plan)} is left out, as {plan.why}.", _called(plan))
        for plan in unused
    ]
    if others := join_truncated((x.title for x in survey.left_out if not x.is_spare), 6):
        survey.warnings.append(f"The table of lines says why these are not used: {others}.")
    return Inspection(
        survey.plans, survey.left_out, [*notes, *survey.warnings], options, survey.fault
    )


def _called(plan: LineSpec) -> str:
    return plan.title if plan.paid.label and plan.paid.is_readable else plan.paid.title


def _name(plans: Sequence[LineSpec], name: str, is_alone: bool) -> None:
    """Name the lines.

    Each keeps the name that it had, by which the selections of an earlier review are found.
    """
    development_grid = [plan for plan in plans if plan.use is not False]
    for plan in plans:
        if len(development_grid) == 1 and plan is development_grid[0]:
            has_own = plan.paid.segment or (plan.name != UNNAMED and not is_alone)
            plan.name, plan.basis = plan.title if has_own else name, None
        elif plan.name == UNNAMED and plan.basis is None:
            plan.name = name
    for same in grouped(development_grid, lambda plan: plan.title.casefold()).values():
        for place, plan in enumerate(same if len(same) > 1 else (), 1):
            is_currency = len({each.currency for each in same}) == len(same)
            plan.name = f"{plan.name} {plan.currency if is_currency else place}"


def _of_table(rows: Rows, source: Source, options: GivenOptions) -> Inspection:
    records, notes = records_of(rows)
    if sum(bool(is_used(record)) for record in records) > _MOST_LINES:
        raise InputError(f"A review takes {_MOST_LINES} lines at most, not {len(records):,}.")
    plans = [plan_from(record, k, source, options) for k, record in enumerate(records, 1)]
    # The user has the last word, so what would be left out of a file is only warned of.
    trial = [replace(plan) for plan in plans if plan.use]
    settle_overlaps(trial)
    warnings = [
        warning(
            "line-added-despite-overlap",
            f"{plan.title} is added as the table of lines says, though {plan.why}.",
            plan.title,
        )
        for plan in trial
        if plan.use is False
    ]
    return Inspection(plans, {}, [*warnings, *notes], options)


def lines_given(inspection: Inspection, with_table: bool = False) -> GivenLines:
    """The lines that are used.

    A doubt is an error, whose message shows what was found if `with_table` is true.
    """
    if inspection.doubts:
        raise InputError(_unsure(inspection, with_table))
    if not inspection.used:
        raise _nothing_to_review(inspection)
    lines = [
        replace(plan.line, name=plan.name, basis=plan.basis)
        for plan in inspection.used
        if plan.line
    ]
    tables = inspection.lines_table(False), inspection.totals_table(), inspection.blocks_table()
    return GivenLines(told_apart(lines), inspection.notes, tables)


def _unsure(inspection: Inspection, with_table: bool) -> str:
    doubts = inspection.doubts
    if doubts[0].references:
        names = join_truncated(plan.title for plan in doubts)
        return f"lines: Use is ? for {names}. Type yes or no there."
    reasons = [f"{plan.paid.title}: {plan.why}." for plan in doubts[:_MOST_DOUBTS_SHOWN]]
    if len(doubts) > len(reasons):
        reasons.append(f"{len(doubts) - len(reasons):,} more are in doubt.")
    parts = ["It is not certain which triangles are different lines' paid losses.", *reasons]
    if with_table:
        table = inspection.blocks_table()
        parts += ["", table_text(replace(table, rows=table.rows[:_MOST_BLOCKS_SHOWN])), ""]
    return "\n".join([*parts, _HOW_TO_SETTLE])


def _nothing_to_review(inspection: Inspection) -> Exception:
    plans = inspection.plans
    if plans and plans[0].references:
        return InputError("lines: Use is no on every row. Type yes for the lines to review.")
    if inspection.fault:
        title = _called(plans[0]) if len(plans) > 1 else ""
        return type(inspection.fault)(": ".join(filter(None, (title, str(inspection.fault)))))
    if plans:
        return InputError(f"There is no line to review. {inspection.notes[0]}")
    found = [block for block in inspection.left_out if not block.is_spare]
    if any(block.role is Role.INCURRED for block in found):
        return InputError(
            "The losses are headed as incurred, and a review needs payments too. Give paid losses "
            "as the triangle, and these as incurred."
        )
    reasons = (f"{x.title} is left out, as {inspection.left_out[x]}." for x in found[:4])
    return InputError(f"No triangle holds paid losses. {' '.join(reasons)}")


def told_apart(given: Sequence[GivenLine]) -> list[GivenLine]:
    """The lines, once their names are seen to differ.

    A name may stand twice only as gross and net, which are then spelt alike.
    """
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
