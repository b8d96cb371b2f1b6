"""The Review button and command: a page for the board, and a working sheet for each line."""

from dataclasses import replace

from xlreserve.errors import InputError
from xlreserve.reading.lines.gather import lines_given
from xlreserve.reading.lines.given import GivenLines
from xlreserve.reading.lines.spec import LineSpec
from xlreserve.report.exhibits import Report
from xlreserve.reviewing.options import REVIEW_WIDE_OPTIONS, ClaimsHandling, with_option_notes
from xlreserve.runs.request import EXPOSURE, INCURRED, Input, Request, Run
from xlreserve.runs.review_lines import LINES, inspection
from xlreserve.sheet.curves import read_curve
from xlreserve.sheet.options import GivenOptions

_CORRELATION = Input(
    "correlation",
    "the lines' correlation matrix, one correlation for every pair, or the word measured",
    optional=True,
)
_CURVE = Input(
    "curve", "the yield curve, as terms beside spot rates or discount factors", optional=True
)


def build(request: Request) -> Report:
    """The review's report.

    With no lines among its inputs, it runs the earlier review again on the data that it holds.
    """
    # The ribbon lists every run as it starts, and these are slow to load.
    from xlreserve.reviewing.pipeline import run_review
    from xlreserve.reviewing.stored.records import ReviewRecord

    failures: list[list[str]] = []

    def read_lines(options: GivenOptions) -> GivenLines:
        found = inspection(replace(request, options=options, file_options={}))
        unread = filter(_had_to_be_skipped, found.specs)
        failures.append([f"{x.paid.title} was not reviewed, as {x.why}." for x in unread])
        return with_option_notes(lines_given(found, request.files is not None), options)

    options = {**request.file_options, **request.options}
    if _CURVE.name in request.inputs:
        if "discount" in options:
            raise InputError("curve and discount both give the rates. Keep one.")
        options["discount"] = read_curve(_CURVE.name, request.inputs[_CURVE.name])
    correlation = request.inputs.get(_CORRELATION.name)
    has_data = LINES.name in request.inputs or request.remembers or not request.earlier
    report = run_review(
        ReviewRecord(options, request.model, correlation, request.source),
        read_lines if has_data else None,
        request.earlier,
        request.remembers,
        request.replaces_earlier,
    ).report()
    return replace(report, failures=failures[0]) if failures else report


def _had_to_be_skipped(spec: LineSpec) -> bool:
    """Whether a line was left out for its data, and not by the user or as a copy or a subtotal."""
    if spec.use is not False or spec.references:
        return False
    return min(spec.triangle.shape) < 2 if spec.line else not spec.paid.is_readable


RUN = Run(
    "review",
    "Review",
    "Write the reserve review: a page for the board, and a sheet of formulas for each line.",
    (LINES, INCURRED, EXPOSURE, _CORRELATION, _CURVE),
    build,
    options=(*REVIEW_WIDE_OPTIONS, ClaimsHandling),
    example_options="discount=3%; confidence=0.75",
    keeps_selections=True,
)
