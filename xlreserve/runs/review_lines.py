"""The lines in a Request, for the runs that take a whole book."""

from xlreserve.errors import InputError
from xlreserve.reading.labels.headings import measure
from xlreserve.reviewing.lines.gather import is_table_of_lines, lines_found, lines_in_table
from xlreserve.reviewing.lines.given import GivenLines
from xlreserve.reviewing.lines.names import segment_name
from xlreserve.runs.request import EXPOSURE, INCURRED, Input, Request
from xlreserve.runs.titles import line_name
from xlreserve.triangle import Triangle

LINES = Input(
    "triangle",
    "one paid triangle or many, or a table headed Line, Triangle, Incurred, Exposure and Booked",
    is_triangle=True,
    reference_columns=("Triangle", "Exposure", "Incurred"),
)


def given_lines(request: Request) -> GivenLines:
    first, options = request.inputs.get(LINES.name), request.options
    exposure, incurred = (request.inputs.get(each.name) for each in (EXPOSURE, INCURRED))
    if isinstance(first, Triangle) or not first or not is_table_of_lines(first):
        name = line_name(request)
        name = (segment_name(name) if measure(name) == "paid" else name) or "Line"
        given = lines_found(name, first, options, exposure, incurred, request.triangles)
    elif exposure is not None or incurred is not None:
        raise InputError("With a table of lines, give incurred and exposure in its columns.")
    else:
        given = lines_in_table(first, options, request.referenced.__getitem__)
    if "booked" in options and len(given.lines) > 1:
        raise InputError(
            "booked is for one line. Type each line's on its sheet, or give a table of lines with "
            "a column headed Booked."
        )
    return given
