"""The lines in a Request, for the runs that take a whole book."""

from xlreserve.reading.lines.gather import inspect_source, lines_given
from xlreserve.reading.lines.given import GivenLines
from xlreserve.reading.lines.inspection import Inspection
from xlreserve.reading.lines.names import single_name
from xlreserve.reading.lines.sources import FIRST, Ranges
from xlreserve.reading.lines.table import REFERENCE_COLUMNS
from xlreserve.runs.request import EXPOSURE, INCURRED, Input, Request
from xlreserve.runs.titles import line_name
from xlreserve.sheet.cells import is_omitted
from xlreserve.triangle import Triangle

LINES = Input(
    "triangle",
    "one paid triangle or many, or a table headed Line, Triangle, Incurred, Exposure and Booked",
    is_triangle=True,
    reference_columns=REFERENCE_COLUMNS,
)


def inspection(request: Request) -> Inspection:
    options = {**request.file_options, **request.options}
    return inspect_source(
        request.files or _ranges(request), options, single_name(line_name(request))
    )


def given_lines(request: Request) -> GivenLines:
    return lines_given(inspection(request), with_table=request.files is not None)


def _ranges(request: Request) -> Ranges:
    cells = {**request.referenced, FIRST: request.inputs[LINES.name]}

    def reference(wanted: Input) -> str | None:
        """The reference for an input. A single cell of text is a heading in the first range."""
        given = request.inputs.get(wanted.name)
        if given is None or (not isinstance(given, Triangle) and is_omitted(given)):
            return None
        match given:
            case [[str(heading)]]:
                return f"#{heading.strip()}"
        cells[wanted.name] = given
        return wanted.name

    return Ranges(cells, reference(INCURRED), reference(EXPOSURE))
