"""The Review button and command: a page for the board, and a working sheet for each line."""

from dataclasses import replace

from xlreserve.reading.lines.given import GivenLines
from xlreserve.report.exhibits import Report
from xlreserve.reviewing.options import REVIEW_WIDE_OPTIONS, ClaimsHandling, curve_rates
from xlreserve.runs.request import EXPOSURE, INCURRED, Input, Request, Run
from xlreserve.runs.review_lines import LINES, given_lines
from xlreserve.sheet.options import GivenOptions

_CORRELATION = Input(
    "correlation",
    "the lines' correlation matrix, one correlation for every pair, or the word measured",
    optional=True,
)
_CURVE = Input(
    "curve", "the yield curve, as terms in years beside annual spot rates", optional=True
)


def build(request: Request) -> Report:
    """The review's report.

    With no lines among its inputs, it runs the earlier review again on the data that it holds.
    """
    # The ribbon lists every run as it starts, and these are slow to load.
    from xlreserve.reviewing.pipeline import run_review
    from xlreserve.reviewing.stored.records import ReviewRecord

    def read_lines(options: GivenOptions) -> GivenLines:
        return given_lines(replace(request, options=options, file_options={}))

    options = {**request.file_options, **request.options}
    if _CURVE.name in request.inputs:
        options["discount"] = curve_rates(request.inputs[_CURVE.name], options)
    correlation = request.inputs.get(_CORRELATION.name)
    has_data = LINES.name in request.inputs or request.remembers or not request.earlier
    return run_review(
        ReviewRecord(options, request.model, correlation, request.source),
        read_lines if has_data else None,
        request.earlier,
        request.remembers,
        request.replaces_earlier,
    ).report()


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
