"""Worksheet functions for the year-end: the methods side by side, and the roll-forward."""

from typing import Annotated

from xlreserve.analysis.movement import MovementOptions, movement
from xlreserve.functions.arguments import (
    ExposureArg,
    IncurredArg,
    ModelArg,
    OptionsArg,
    TriangleArg,
)
from xlreserve.functions.declaration import Example, worksheet_function
from xlreserve.functions.reserves import TOPIC
from xlreserve.models.mixture import PerMeasureOptions
from xlreserve.selection.comparison import compare_methods
from xlreserve.sheet.cells import Cells
from xlreserve.sheet.tables import Table


@worksheet_function(
    TOPIC,
    Example("=RESMETHODS(taylor_ashe)", "53,038,946", ("Total", "Chain ladder")),
    options=(PerMeasureOptions,),
)
def RESMETHODS(
    triangle: TriangleArg,
    models: Annotated[
        Cells,
        "Names such as odp or Incurred B-F, in a range or separated by commas; or all. The "
        "default is the standard methods that the data allow.",
    ] = None,
    exposure: ExposureArg = None,
    options: OptionsArg = None,
    incurred: IncurredArg = None,
) -> Table:
    """A table of ultimates by origin, with a column for each method, then their loss ratios.

    The standard methods are the chain ladder, B-F and Cape Cod (those two need exposure), on paid
    and on any incurred, and the default model. One that does not suit the data reads `not fitted`:
    name it in `models` to see why. The headings are names for `model` and for a table of weights.
    Each option goes to the methods that take it. Ultimates are the methods' own and undiscounted,
    so the table takes no notice of `booked`, `discount`, `horizon`, `origin`, `basis` and `period`.
    """
    return compare_methods(triangle, models, exposure, options, incurred).table()


@worksheet_function(
    TOPIC,
    Example('=RESMOVEMENT(taylor_ashe, "mack")', "4,969,825", ("Total", "New origin")),
    options=(MovementOptions,),
)
def RESMOVEMENT(
    triangle: TriangleArg,
    model: ModelArg = None,
    exposure: ExposureArg = None,
    options: OptionsArg = None,
    incurred: IncurredArg = None,
) -> Table:
    """A table by origin of actual against expected since last period, and why the ultimate moved.

    Prior ultimate, Experience, Assumptions and New origin add up to Ultimate. The prior position
    is the model's on the triangle without its last diagonal, unless the options `prior_ultimates`
    or `periods_back` say otherwise. Outcome level is where the actual fell in the forecast.
    Ultimates are undiscounted, so the table takes no notice of `discount`, `horizon`, `origin`,
    `basis` and `period`.

    It refits the model for each origin, so `csr` is slow, as are `clark`, `glm`, `munich` and `pic`
    on ten years of months. The Review button runs in the background and can be cancelled.
    """
    return movement(triangle, model, exposure, options, incurred).table()
