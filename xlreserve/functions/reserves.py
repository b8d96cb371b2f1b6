"""Worksheet functions on a triangle and a model."""

from typing import Annotated

from xlreserve.analysis.checks import all_checks
from xlreserve.errors import UnsettledError
from xlreserve.fitting import summaries
from xlreserve.fitting.projection import unsettled_text
from xlreserve.functions.arguments import (
    ExposureArg,
    IncurredArg,
    LevelArg,
    ModelArg,
    OptionsArg,
    TriangleArg,
    for_each,
)
from xlreserve.functions.declaration import Answer, Example, worksheet_function
from xlreserve.models.catalogue import catalogue_table
from xlreserve.selection.projections import project
from xlreserve.sheet import cells
from xlreserve.sheet.cells import Cells
from xlreserve.sheet.tables import Kind, Table, notes_table

TOPIC = "Reserves"
_NO_FUTURE = (
    "Every origin has reached the last age, so the reserve is 0. Cut a completed square back with "
    "valuation_date, or give a tail: tail=1 for a closed book."
)


@worksheet_function(
    TOPIC, Example('=RESERVE(taylor_ashe, "mack")', "2,447,095", ("Total", "Std error"))
)
def RESERVE(
    triangle: TriangleArg,
    model: ModelArg = None,
    exposure: ExposureArg = None,
    options: OptionsArg = None,
    incurred: IncurredArg = None,
) -> Table:
    """A table of the reserve and its standard error, by origin and in total.

    The standard error covers both process and parameter risk. A simulated one that rests on a few
    extreme trials reads `unsettled`. The table takes no notice of the options `origin`, `basis`
    and `period`, so that it can share one range of options with the percentiles. With `incurred`,
    Reserve is all that is unpaid, and the columns Case and IBNR split it. A square with no future
    cells gets a last column, Warning.
    """
    projection = project(triangle, model, exposure, options, incurred=incurred)
    table = summaries.reserves(projection)
    # A horizon changes the errors alone, so without them the table does not answer the question.
    if projection.horizon and table.column("Std error")[-1] == summaries.UNSETTLED:
        raise UnsettledError(
            f"{unsettled_text('standard error at this horizon')} For the reserves, omit horizon."
        )
    if not len(projection.fit.cells) and "tail" not in projection.options:
        *origins, total = table.rows
        rows = [*([*row, None] for row in origins), [*total, _NO_FUTURE]]
        return Table(table.title, {**table.columns, "Warning": Kind.TEXT}, rows)
    return table


@worksheet_function(TOPIC, Example('=RESPCTL(taylor_ashe, 0.995, "mack")', "25,919,050"))
def RESPCTL(
    triangle: TriangleArg,
    p: LevelArg,
    model: ModelArg = None,
    exposure: ExposureArg = None,
    options: OptionsArg = None,
    incurred: IncurredArg = None,
) -> Answer:
    """The total reserve that is enough with probability p.

    On ten years of quarters or months, a simulated model other than the default takes a second or
    two for the first cell, and further cells share its trials. For many more `trials` use the
    Simulate button, which runs in the background and can be cancelled.
    """
    projection = project(triangle, model, exposure, options, incurred=incurred)
    return for_each("p", p, lambda levels: projection.distribution.quantile(levels))


@worksheet_function(TOPIC, Example('=DOWNUF(taylor_ashe, 0.995, "mack")', "1.3875"))
def DOWNUF(
    triangle: TriangleArg,
    p: LevelArg,
    model: ModelArg = None,
    exposure: ExposureArg = None,
    options: OptionsArg = None,
    incurred: IncurredArg = None,
) -> Answer:
    """The downside uncertainty factor: the reserve at confidence p over the best estimate.

    A `p` below one half gives the favourable side. No paper defines this name: it is our reading,
    after Sherman's confidence level factors.
    """
    return for_each("p", p, project(triangle, model, exposure, options, incurred=incurred).factor)


@worksheet_function(TOPIC, Example('=RESPROB(taylor_ashe, 20000000, "mack")', "0.7218"))
def RESPROB(
    triangle: TriangleArg,
    amount: Annotated[Cells, "A booked amount, or a range of them."],
    model: ModelArg = None,
    exposure: ExposureArg = None,
    options: OptionsArg = None,
    incurred: IncurredArg = None,
) -> Answer:
    """The probability that a booked amount is enough to pay the total reserve.

    With the option `booked` it is measured on the re-centred distribution, not the model's own.
    """
    projection = project(triangle, model, exposure, options, incurred=incurred)
    return for_each("amount", amount, lambda x: projection.distribution.cdf(x), cells.amount)


@worksheet_function(TOPIC, Example('=RESTVAR(taylor_ashe, 0.99, "mack")', "26,245,103"))
def RESTVAR(
    triangle: TriangleArg,
    p: LevelArg,
    model: ModelArg = None,
    exposure: ExposureArg = None,
    options: OptionsArg = None,
    incurred: IncurredArg = None,
) -> Answer:
    """The tail mean: the average total reserve over the outcomes above percentile p.

    Where a model's tail mean is infinite, this is under the truncation that RESNOTES states.
    """
    return for_each(
        "p", p, project(triangle, model, exposure, options, incurred=incurred).tail_mean
    )


@worksheet_function(TOPIC, Example('=RESCASH(taylor_ashe, "mack")', "5,226,536", ("1", "Payment")))
def RESCASH(
    triangle: TriangleArg,
    model: ModelArg = None,
    exposure: ExposureArg = None,
    options: OptionsArg = None,
    incurred: IncurredArg = None,
) -> Table:
    """A table of expected payments and their standard errors, by future development period."""
    return summaries.cash_flows(project(triangle, model, exposure, options, incurred=incurred))


@worksheet_function(TOPIC, Example('=RESPARAMS(taylor_ashe, "mack")', "3.4906", ("1-2", "Factor")))
def RESPARAMS(
    triangle: TriangleArg,
    model: ModelArg = None,
    exposure: ExposureArg = None,
    options: OptionsArg = None,
    incurred: IncurredArg = None,
) -> Table:
    """A table of the model's fitted parameters."""
    return project(triangle, model, exposure, options, incurred=incurred).fit.parameters()


@worksheet_function(
    TOPIC, Example('=RESNOTES(taylor_ashe, "mack")', "The triangle has 10 origins and 10 ages.")
)
def RESNOTES(
    triangle: TriangleArg,
    model: ModelArg = None,
    exposure: ExposureArg = None,
    options: OptionsArg = None,
    incurred: IncurredArg = None,
) -> Table:
    """A list of how the triangle was read and what the model assumed."""
    return notes_table(project(triangle, model, exposure, options, incurred=incurred).notes)


@worksheet_function(TOPIC, Example("=MODELLIST()", "mack", ("2", "Model")))
def MODELLIST() -> Table:
    """The catalogue of models. Their numbers never change."""
    return catalogue_table()


@worksheet_function(
    TOPIC, Example('=RESCHECK(taylor_ashe, "odp")', "52,601.36", ("Scale", "Value"))
)
def RESCHECK(
    triangle: TriangleArg,
    model: ModelArg = None,
    exposure: ExposureArg = None,
    options: OptionsArg = None,
    incurred: IncurredArg = None,
) -> Table:
    """A table of the model's diagnostics, and Mack's tests for calendar effects and correlation."""
    return all_checks(project(triangle, model, exposure, options, incurred=incurred))
