"""The Inspect button and command: the table of lines that a review would use, to be corrected."""

from functools import partial

from xlreserve.errors import XlreserveError, join_truncated
from xlreserve.notes import is_warning, prefixed, warning, warnings_in
from xlreserve.reading import ReadOptions
from xlreserve.report.exhibits import Block, Notes, Report, Sheet
from xlreserve.report.json_rows import json_rows
from xlreserve.report.lines_sheet import draw_table
from xlreserve.runs.request import EXPOSURE, INCURRED, Request, Run
from xlreserve.runs.review_lines import LINES, inspection
from xlreserve.runs.titles import line_name, title
from xlreserve.selection.defaults import DefaultSelections
from xlreserve.sheet.options import check_keys

_IN_A_FILE = "Correct this table, save it, and give it to xlreserve review."
_IN_EXCEL = "Copy this table to a sheet of your own. Correct it there, select it and click Review."


def build(request: Request) -> Report:
    check_keys(request.options, [ReadOptions], "Inspect")
    found = inspection(request)
    notes = list(found.notes)
    for spec in found.used:
        try:
            DefaultSelections.of({}, spec.triangle)
        except XlreserveError as error:
            spec.leave_out(f"it cannot be reviewed. {str(error).rstrip('.')}")
            text = f"{spec.title} is left out, as {spec.why}."
            notes.append(warning("line-omitted", text, spec.title))
    lines, blocks, totals = found.lines_table(), found.blocks_table(), found.totals_table()
    if names := join_truncated(plan.title for plan in found.undecided):
        notes.insert(
            0,
            warning(
                "line-use-undecided",
                f"Use is ? for {names}. A review needs yes or no there.",
                [plan.title for plan in found.undecided],
            ),
        )
    elif not found.used:
        notes.insert(0, warning("no-lines", "There is no line to review yet."))
    of_lines = [
        prefixed(f"{plan.title}: ", note)
        for plan in found.used
        for note in plan.triangle.notes
        if is_warning(note)
    ]
    warnings = warnings_in(notes) + of_lines
    parts: list[Block] = [Notes(warnings, "Read this first")] if warnings else []
    parts += [blocks, totals] if totals.rows else [blocks]
    advice = _IN_A_FILE if request.files else _IN_EXCEL
    heading = title("lines to review", line_name(request))
    count = f"{len(found.used):,} line{'' if len(found.used) == 1 else 's'}"
    sheets = [
        Sheet(
            "Lines", heading, advice, [lines], False, partial(draw_table, lines, heading, advice)
        ),
        Sheet("Found", title("what a review would use", line_name(request)), count, parts),
    ]
    summary = {
        "lines": json_rows(lines),
        "blocks": json_rows(blocks),
        "totals": json_rows(totals),
        "notes": notes + of_lines,
    }
    return Report(sheets, summary)


RUN = Run(
    "inspect",
    "Inspect",
    "Show which triangles a review would use and why, as a table of lines that you can correct.",
    (LINES, INCURRED, EXPOSURE),
    build,
    takes_model=False,
    takes_trials=False,
    example_options="incremental=true; segment=Motor",
    writes_table=True,
)
