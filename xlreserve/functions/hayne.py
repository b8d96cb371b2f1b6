"""Worksheet functions for each step of Hayne's reserve model."""

from typing import Annotated, TypeAlias

import numpy as np

from xlreserve.collective.hayne.claims import fits_of, read_cohorts
from xlreserve.collective.hayne.forecast import ParameterRegression, forecasts, forecasts_table
from xlreserve.collective.hayne.inputs import fit_lags, read_inputs
from xlreserve.collective.hayne.reserve import OPTIONS, Part, hayne_reserve
from xlreserve.distributions import Distribution
from xlreserve.functions.arguments import LevelArg, OptionsArg, for_each
from xlreserve.functions.declaration import Answer, Example, worksheet_function
from xlreserve.reading import ReadOptions
from xlreserve.sheet.cells import Cells, is_omitted, number, numbers
from xlreserve.sheet.options import between, only_settings
from xlreserve.sheet.tables import Table, notes_table

TOPIC = "Hayne's reserve model"
_figure = between(-1e20, 1e20)

_LAYOUT = (
    "Open claims, headed Origin, Age, Incurred, Ultimate; or in bands, with Lower, Upper, Claims "
    "and Ultimate claims in place of Ultimate."
)
ClaimsArg: TypeAlias = Annotated[Cells, _LAYOUT + " Or a table by origin like that of HAYNEINPUTS."]
CountsArg: TypeAlias = Annotated[
    Cells, "Cumulative counts of reported claims: origins down, ages across. One row will do."
]


@worksheet_function(TOPIC, Example("=HAYNEFIT(hayne_claims)", "8.411", ("1981", "Mu")))
def HAYNEFIT(
    claims: Annotated[
        Cells, _LAYOUT + " Or just a column of amounts, or three: lower end, upper end, count."
    ],
) -> Table:
    """A table of lognormal fits to claim sizes, from individual amounts or from counts in bands.

    Amounts of 0 are left out. Leave the upper end of the last band blank if it has none.
    """
    return fits_of(claims)


@worksheet_function(
    TOPIC,
    Example(
        "=HAYNEREGRESS({7.396, 7.736, 7.754, 7.896, 8.003, 8.012, 8.18}, "
        "{7.74, 7.918, 7.797, 7.897, 8.145, 8.103, 8.105}, 8.411)",
        "8.268",
        ("Forecast", "Value"),
    ),
)
def HAYNEREGRESS(
    current: Annotated[Cells, "A parameter of each mature origin, as it stood at some age."],
    ultimate: Annotated[Cells, "The same parameter of those origins at ultimate."],
    latest: Annotated[Cells, "An open origin's value at that age, to forecast from."] = None,
) -> Table:
    """The regression of a parameter's ultimate value on its current one, with a forecast and that
    forecast's uncertainty."""
    then, later = numbers("current", current, _figure), numbers("ultimate", ultimate, _figure)
    line = ParameterRegression(np.array(then), np.array(later))
    return line.table(None if is_omitted(latest) else _figure("latest", latest))


@worksheet_function(TOPIC, Example("=HAYNESIZE(hayne_claims)", "6.33", ("1981", "CV")))
def HAYNESIZE(claims: Annotated[Cells, _LAYOUT]) -> Table:
    """A table of the lognormal at which each open origin's claims will close, forecast from the
    mature origins at the same age.

    The adjusted sigma squared, the mean and the CV include the variance of the forecast of mu.
    """
    return forecasts_table(forecasts(read_cohorts(claims)))


@worksheet_function(
    TOPIC, Example("=HAYNELAG(hayne_counts)", "37.077", ("Scale", "Estimate")), [ReadOptions]
)
def HAYNELAG(counts: CountsArg, options: OptionsArg = None) -> Table:
    """The shape and scale of a truncated Weibull fitted to report lags, with their covariance.

    The scale is in the units of the ages' labels.
    """
    return fit_lags(counts, only_settings(ReadOptions, options, "HAYNELAG")).parameter_table()


@worksheet_function(
    TOPIC, Example("=HAYNEIBNR(hayne_counts)", "746.68", ("1981", "Variance")), [ReadOptions]
)
def HAYNEIBNR(counts: CountsArg, options: OptionsArg = None) -> Table:
    """A table of the number of claims not yet reported, with its process and parameter variance,
    by origin and in total."""
    return fit_lags(counts, only_settings(ReadOptions, options, "HAYNEIBNR")).table()


@worksheet_function(
    TOPIC,
    Example("=HAYNEINPUTS(hayne_claims, hayne_counts)", "574", ("1981", "Open claims")),
    [ReadOptions],
)
def HAYNEINPUTS(claims: ClaimsArg, counts: CountsArg = None, options: OptionsArg = None) -> Table:
    """The table by origin that Hayne's reserve rests on. Copy it, change what your judgement
    calls for, and give it as claims in place of the data."""
    return read_inputs(claims, counts, only_settings(ReadOptions, options, "HAYNEINPUTS")).table()


@worksheet_function(
    TOPIC,
    Example("=HAYNERESERVE(hayne_claims, hayne_counts)", "17,762,576", ("Total", "Reserve")),
    OPTIONS,
)
def HAYNERESERVE(claims: ClaimsArg, counts: CountsArg = None, options: OptionsArg = None) -> Table:
    """A table of case, development and IBNR reserves with their standard errors, by origin and in
    total, from the numbers and sizes of claims."""
    return hayne_reserve(claims, counts, options)[0].table()


@worksheet_function(
    TOPIC,
    Example("=HAYNEPCTL(hayne_claims, 0.95, hayne_counts)", "26,202,494"),
    [*OPTIONS, Part],
)
def HAYNEPCTL(
    claims: ClaimsArg, p: LevelArg, counts: CountsArg = None, options: OptionsArg = None
) -> Answer:
    """The reserve that is enough with probability p under Hayne's model: in total, or for one
    origin or one part."""
    return for_each("p", p, _in_view(claims, counts, options).quantile)


@worksheet_function(
    TOPIC,
    Example("=HAYNEPROB(hayne_claims, 20000000, hayne_counts)", "0.751"),
    [*OPTIONS, Part],
)
def HAYNEPROB(
    claims: ClaimsArg,
    amount: Annotated[Cells, "A booked amount, or a range of them."],
    counts: CountsArg = None,
    options: OptionsArg = None,
) -> Answer:
    """The probability under Hayne's model that a booked amount is enough."""
    return for_each("amount", amount, _in_view(claims, counts, options).cdf, number)


@worksheet_function(
    TOPIC,
    Example("=HAYNENOTES(hayne_claims, hayne_counts)", "Case reserves are certain."),
    OPTIONS,
)
def HAYNENOTES(claims: ClaimsArg, counts: CountsArg = None, options: OptionsArg = None) -> Table:
    """A list of what Hayne's reserve assumed for this input."""
    return notes_table(hayne_reserve(claims, counts, options)[0].notes)


def _in_view(claims: Cells, counts: Cells, options: Cells) -> Distribution:
    reserve, view = hayne_reserve(claims, counts, options, [Part])
    return reserve.distribution(reserve.in_view(view), view.part)
