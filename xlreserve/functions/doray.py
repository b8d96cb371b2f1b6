"""Worksheet functions for Doray's regression."""

from typing import Annotated

from xlreserve.errors import InputError
from xlreserve.fitting.pipeline import read_with_settings
from xlreserve.functions.arguments import ExposureArg, OptionsArg, TriangleArg, for_each
from xlreserve.functions.declaration import Answer, Example, worksheet_function
from xlreserve.models.doray import diagnostics
from xlreserve.models.doray.designs import DesignSettings
from xlreserve.models.doray.model import ErrorFit, ErrorSettings, shape_q
from xlreserve.selection.projections import project
from xlreserve.sheet.cells import Cells, is_omitted, vector
from xlreserve.sheet.tables import Table

TOPIC = "Doray's regression"
_DORAYS_LEVEL = 0.8
_MOST_SHAPES = 200


@worksheet_function(
    TOPIC, Example("=DORAYPROFILE(doray_liability)", "-4.633", ("10", "Log likelihood"))
)
def DORAYPROFILE(
    triangle: TriangleArg,
    q: Annotated[Cells, "Shapes between -100 and 100. The default runs from -2 to 30."] = None,
    exposure: ExposureArg = None,
    options: OptionsArg = None,
) -> Table:
    """A table of the likelihood and parameters of Doray's loggamma regression at each shape q.

    Shapes whose log likelihood is within 1.92 of the highest form a 95% confidence set. With `q`
    left out, the first and last rows are the limits as q goes to infinity. It takes the options
    `design`, `window`, `exclude` and `nonpositive`.
    """
    shapes = [] if is_omitted(q) else [shape_q("q", cell) for cell in vector("q", q)]
    if len(shapes) > _MOST_SHAPES:
        raise InputError(f"q has {len(shapes):,} values. Give {_MOST_SHAPES} at most.")
    inputs = read_with_settings("DORAYPROFILE", DesignSettings, triangle, exposure, options)
    return diagnostics.profile_table(*inputs, shapes)


@worksheet_function(
    TOPIC, Example('=DORAYQQ(doray_liability, , "errors=weibull")', "-1.052", ("1", "Quantile"))
)
def DORAYQQ(
    triangle: TriangleArg, exposure: ExposureArg = None, options: OptionsArg = None
) -> Table:
    """A table of the points of a Q-Q plot: Doray's log residuals in order, beside the quantiles
    of the fitted errors.

    The points lie near the line y = x if the errors suit the data. It takes the options `errors`,
    `q`, `design`, `window`, `exclude` and `nonpositive`.
    """
    fitted = ErrorFit(*read_with_settings("DORAYQQ", ErrorSettings, triangle, exposure, options))
    return diagnostics.qq_table(fitted.data, fitted.estimate, fitted.free_residuals)


@worksheet_function(TOPIC, Example('=DORAYPAD(doray_liability, , , "errors=weibull")', "2,433"))
def DORAYPAD(
    triangle: TriangleArg,
    p: Annotated[Cells, "A probability, or a range of them. The default is Doray's 0.8."] = None,
    exposure: ExposureArg = None,
    options: OptionsArg = None,
) -> Answer:
    """The provision for adverse deviation in Doray's model: the reserve at confidence p, less the
    best estimate.

    It takes the same options as RESPCTL with the doray model.
    """
    projection = project(triangle, "doray", exposure, options)
    return for_each(
        "p",
        _DORAYS_LEVEL if is_omitted(p) else p,
        lambda levels: projection.distribution.quantile(levels) - projection.best_estimate,
    )
