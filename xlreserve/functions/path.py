"""Worksheet functions on how the estimate will move."""

from typing import Annotated

from xlreserve.analysis import path
from xlreserve.analysis.wacek_tables import TABLE_COUNT, wacek_table
from xlreserve.analysis.wacek_tables.workings import Interval, OneTrial
from xlreserve.distributions.levels import LevelOptions
from xlreserve.functions.arguments import (
    ExposureArg,
    IncurredArg,
    ModelArg,
    OptionsArg,
    TriangleArg,
)
from xlreserve.functions.declaration import Example, worksheet_function
from xlreserve.sheet.cells import Cells, whole
from xlreserve.sheet.tables import Table

TOPIC = "The path of the estimate"


@worksheet_function(
    TOPIC,
    Example(
        '=RESPATH(wacek_auto_liability, "wacek", , '
        '"origin=2004; basis=lossratio; percentiles=2.5%, 97.5%")',
        "68.8%",
        ("1", "97.5%"),
    ),
    [LevelOptions],
)
def RESPATH(
    triangle: TriangleArg,
    model: ModelArg = None,
    exposure: ExposureArg = None,
    options: OptionsArg = None,
    incurred: IncurredArg = None,
) -> Table:
    """The fan of future estimates: a table of percentiles of the estimate at each future date.

    The estimate at a horizon includes the payments until then. The option `horizon` ends the table
    there. A run-off of more than 20 periods shows the first 12 and a selection of the rest.

    On ten years of quarters or months, the bootstrap models take several seconds, during which
    Excel waits. The One-year path button runs in the background and can be cancelled.
    """
    projection, last = path.project_path(
        triangle, model, exposure, options, [LevelOptions], incurred=incurred
    )
    return path.fan(projection, path.horizons(projection, last))


@worksheet_function(
    TOPIC, Example('=RESSPLIT(wacek_auto_liability, "wacek")', "1,012", ("2004", "Own development"))
)
def RESSPLIT(
    triangle: TriangleArg,
    model: ModelArg = None,
    exposure: ExposureArg = None,
    options: OptionsArg = None,
    incurred: IncurredArg = None,
) -> Table:
    """A table of the standard error of the estimate's next movement, split into each origin's own
    development and the revision of its tail factor by the other origins.

    The movement is over one development period, or over `horizon`. The two parts are uncorrelated
    within an origin. In the total they are not, as one origin's development revises another's tail.
    """
    projection, horizon = path.project_path(triangle, model, exposure, options, incurred=incurred)
    return path.split(projection, horizon or 1)


@worksheet_function(
    TOPIC,
    Example("=WACEKTABLE(wacek_auto_liability, 6)", "64.5%", ("2004", "Lower")),
    [Interval, OneTrial],
)
def WACEKTABLE(
    triangle: TriangleArg,
    table: Annotated[Cells, "The number of the table in Wacek's paper, from 1 to 11."],
    exposure: ExposureArg = None,
    options: OptionsArg = None,
) -> Table:
    """One of the eleven tables of Wacek's paper, for your triangle.

    1 link ratios; 2 their logs; 3 estimated loss ratios; 4 lognormal bounds of the factors; 5 the
    mean factors one period out; 6 chain ladder and 7 Bornhuetter-Ferguson one period out; 8 bounds
    by horizon; 9 log-t bounds of the factors; 10 one log-t trial; 11 log-t bounds by horizon.
    Tables of loss ratios need exposure.
    """
    return wacek_table(triangle, whole("table", table, 1, TABLE_COUNT), exposure, options)
