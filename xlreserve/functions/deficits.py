"""Worksheet functions on the expected policyholder deficit."""

from typing import Annotated

from xlreserve.analysis import deficit
from xlreserve.functions.arguments import (
    ExposureArg,
    IncurredArg,
    ModelArg,
    OptionsArg,
    TriangleArg,
    for_each,
)
from xlreserve.functions.declaration import Answer, Example, worksheet_function
from xlreserve.selection.projections import project
from xlreserve.sheet import cells
from xlreserve.sheet.cells import Cells

TOPIC = "Margins and portfolios"


@worksheet_function(TOPIC, Example('=RESEPD(taylor_ashe, 20000000, "mack")', "480,429"))
def RESEPD(
    triangle: TriangleArg,
    amount: Annotated[Cells, "The assets held (reserve plus capital), or a range of such amounts."],
    model: ModelArg = None,
    exposure: ExposureArg = None,
    options: OptionsArg = None,
    incurred: IncurredArg = None,
) -> Answer:
    """The expected policyholder deficit: the average amount by which the outcome exceeds the
    assets, counting zero when they are enough.

    `horizon=1y` gives the deficit a year from now. Where a model has no mean, this is under
    the truncation that RESNOTES states.
    """
    projection = project(triangle, model, exposure, options, incurred=incurred)
    return for_each(
        "amount", amount, lambda x: deficit.expected_deficit(projection, x), cells.amount
    )


@worksheet_function(TOPIC, Example('=RESEPDCAPITAL(taylor_ashe, 0.01, "mack")', "2,822,436"))
def RESEPDCAPITAL(
    triangle: TriangleArg,
    ratio: Annotated[
        Cells, "The target deficit as a share of the best estimate, such as 0.01, or a range."
    ],
    model: ModelArg = None,
    exposure: ExposureArg = None,
    options: OptionsArg = None,
    incurred: IncurredArg = None,
) -> Answer:
    """The capital, on top of the best estimate, that holds the expected policyholder deficit to a
    target ratio of that estimate.

    It is negative if the best estimate alone more than meets the target.
    """
    projection = project(triangle, model, exposure, options, incurred=incurred)
    return for_each("ratio", ratio, lambda ratios: deficit.capital_for(projection, ratios))
