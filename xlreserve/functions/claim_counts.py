"""Functions that take claim counts beside a triangle of losses."""

from typing import Annotated

from xlreserve.analysis.claim_counts import BerquistOptions, average_cost, berquist_sherman
from xlreserve.errors import InputError, naming
from xlreserve.fitting.data_selection import DataSelection
from xlreserve.fitting.pipeline import read
from xlreserve.functions.arguments import IncurredArg, OptionsArg, TriangleArg
from xlreserve.functions.declaration import Answer, Example, worksheet_function
from xlreserve.functions.triangles import as_cells
from xlreserve.reading import ReadOptions
from xlreserve.sheet.cells import Cells
from xlreserve.sheet.options import GivenOptions, check_keys, parse_options, settings_from
from xlreserve.sheet.tables import Table
from xlreserve.triangle import Triangle

TOPIC = "Triangles"
_PAID, _REPORTED = '{100,300,400;120,350,"";150,"",""}', '{16,20,20;16,20,"";16,"",""}'
_CLOSED = '{8,16,20;9,17,"";10,"",""}'


@worksheet_function(
    TOPIC,
    Example(f"=RESPERCLAIM({_PAID}, {_REPORTED})", "29.55", ("3", "Ultimate average")),
    [ReadOptions, DataSelection],
)
def RESPERCLAIM(
    triangle: TriangleArg,
    counts: Annotated[Cells, "The triangle of cumulative claim counts, reported or closed."],
    options: OptionsArg = None,
) -> Table:
    """Reserves by the average cost per claim: each origin's ultimate count times its average.

    Counts and averages are each developed to the last age by a chain ladder. The method gives no
    error of its own: for a range, give its reserves to any model as `booked`.
    """
    given = parse_options(options)
    check_keys(given, (ReadOptions, DataSelection), "RESPERCLAIM")
    losses = read(triangle, None, given)
    return average_cost(
        losses, _counts("counts", counts, given), settings_from(DataSelection, given)
    )


@worksheet_function(
    TOPIC,
    Example(f"=BERQUISTADJ({_PAID}, {_REPORTED}, {_CLOSED})", "131.61", ("1", "1")),
    [ReadOptions, BerquistOptions],
)
def BERQUISTADJ(
    triangle: TriangleArg,
    reported_counts: Annotated[Cells, "The triangle of cumulative reported claim counts."],
    closed_counts: Annotated[Cells, "The triangle of cumulative closed claim counts."],
    options: OptionsArg = None,
    incurred: IncurredArg = None,
) -> Answer:
    """Berquist and Sherman's triangle, restated to today's settlement rates and case reserving.

    `triangle` is paid. The result is paid or, if `incurred` is given, incurred, and any model takes
    it as a triangle. Restating smooths the past, so a model's range on it is likely too narrow.
    """
    given = parse_options(options)
    check_keys(given, (ReadOptions, BerquistOptions), "BERQUISTADJ")
    paid = read(triangle, None, given, incurred)
    if paid.measure == "incurred":
        raise InputError(
            "triangle is headed as incurred losses. Give paid losses as triangle, and these as "
            "incurred."
        )
    reported = _counts("reported_counts", reported_counts, given)
    closed = _counts("closed_counts", closed_counts, given)
    restated = berquist_sherman(paid, reported, closed, settings_from(BerquistOptions, given))
    return as_cells(restated)


def _counts(name: str, cells: Cells, given: GivenOptions) -> Triangle:
    with naming(name):
        return read(cells, None, given)
