"""The Python interface: keyword options in, DataFrames out.

The examples read Taylor and Ashe's triangle from a checkout of the project.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from xlreserve.analysis.checks import all_checks
from xlreserve.errors import XlreserveError
from xlreserve.fitting import summaries
from xlreserve.fitting.projection import Projection
from xlreserve.notes import Note, labelled, warning, warnings_first, warnings_in
from xlreserve.reading import from_chainladder
from xlreserve.reading.files.places import read_triangle
from xlreserve.result_views import plot_distribution, shown_parts
from xlreserve.selection.projections import project
from xlreserve.sheet import cells
from xlreserve.sheet.cells import Cell
from xlreserve.sheet.notebook import as_html, as_text, issue_warnings
from xlreserve.sheet.options import parse_options
from xlreserve.sheet.tables import Table
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["Result", "Triangle", "fit", "read_triangle"]

Vector: TypeAlias = "Sequence[Cell] | NDArray[Any] | pd.Series[Any]"
TableLike: TypeAlias = Sequence[Sequence[Cell]] | NDArray[Any] | pd.DataFrame
TriangleLike: TypeAlias = Triangle | TableLike | from_chainladder.Chainladder
OptionValue: TypeAlias = "Cell | Vector"
Options: TypeAlias = "str | Mapping[str, OptionValue] | Sequence[Sequence[Cell]]"
Numbers: TypeAlias = "Sequence[float] | NDArray[Any] | pd.Series[float]"


def fit(
    triangle: TriangleLike,
    model: "str | int | TableLike | Mapping[str, float | Vector] | None" = None,
    exposure: "Vector | TableLike | from_chainladder.Chainladder | None" = None,
    options: "Options | None" = None,
    incurred: TriangleLike | str | None = None,
    **keywords: OptionValue,
) -> "Result":
    """Fit a model to a loss triangle.

    Parameters
    ----------
    triangle
        A Triangle, a DataFrame, an array, a list of rows, or a Triangle of the chainladder package.
    model
        A name or a number in the catalogue. It may also be weights on methods: a DataFrame with
        origins down and names across, or a mapping such as `{"Chain ladder": 0.6, "B-F": 0.4}`.
        The default is `calibrated`, or `combined` with `incurred`.
    exposure
        One premium or other exposure for each origin. A chainladder Triangle gives its latest.
    options
        Options as a cell would give them, or a mapping.
    incurred
        Paid plus case reserves, or the heading of those amounts within `triangle`. `triangle` is
        then paid, and the reserve is all that is unpaid.
    **keywords
        Options, such as `window=5`. A keyword overrides the same key in `options`.

    Returns
    -------
    Result
        The fitted model. Bad input raises `XlreserveError`, and each warning among the result's
        notes is raised as an `XlreserveWarning`.

    Examples
    --------
    >>> paid = [[100, 150, 165], [200, 300, None], [300, None, None]]
    >>> round(fit(paid, "mack", factors=[2, 1.1]).best_estimate)
    390
    >>> incurred = [[160, 170, 175], [310, 345, None], [480, None, None]]
    >>> fit(paid, "mack", incurred=incurred, on="incurred").reserves["Case"].tolist()
    [10.0, 45.0, 180.0, 235.0]
    """
    given = {**parse_options(options), **parse_options(keywords)}
    triangle_cells, exposure_cells, incurred_cells, notes = from_chainladder.converted(
        triangle, exposure, incurred
    )
    projection = project(triangle_cells, model, exposure_cells, given, incurred=incurred_cells)
    result = Result(projection, notes)
    issue_warnings(result._warnings())
    return result


class Result:
    """A fitted model, as `fit` gives it. Its figures are those of the worksheet functions.

    Single figures and percentiles are of the total reserve, unless the options `origin`, `basis`
    or `period` choose something else. A notebook shows the warnings, the reserves and the range.

    Examples
    --------
    >>> result = fit(read_triangle("workbook/data/taylor_ashe.csv"), "mack")
    >>> round(result.best_estimate), round(result.std_error)
    (18680856, 2447095)
    >>> round(result.reserves.loc["10", "Reserve"])
    4625811
    """

    def __init__(self, projection: Projection, input_notes: Sequence[str] = ()) -> None:
        self._projection, self._input_notes = projection, input_notes

    @property
    def model(self) -> str:
        """The model's name in the catalogue, or `weighted`."""
        return self._projection.model.name

    @property
    def triangle(self) -> Triangle:
        """The data as they were read."""
        return self._projection.triangle

    @property
    def best_estimate(self) -> float:
        """The model's central estimate, after any tail, booked reserves and discounting."""
        return self._projection.best_estimate

    @property
    def std_error(self) -> float:
        """The prediction error of the best estimate."""
        return self._projection.std_error

    @property
    def notes(self) -> list[str]:
        """How the input was read and what was assumed, warnings first, as in RESNOTES."""
        notes = [*self._input_notes, *self._projection.notes]
        return warnings_first(notes)

    @property
    def reserves(self) -> pd.DataFrame:
        """Latest, Ultimate, Reserve, Std error and CV by origin, then a Total, as in RESERVE."""
        return summaries.reserves(self._projection).to_frame().set_index("Origin")

    @property
    def cash_flows(self) -> pd.DataFrame:
        """Payment, Std error and CV by future period, then a Total, as in RESCASH."""
        return summaries.cash_flows(self._projection).to_frame().set_index("Period")

    @property
    def parameters(self) -> pd.DataFrame:
        """The fitted parameters, in columns that depend on the model, as in RESPARAMS."""
        return self._projection.fit.parameters().to_frame()

    @property
    def checks(self) -> pd.DataFrame:
        """Tests of the model's assumptions on these data, as in RESCHECK."""
        return all_checks(self._projection).to_frame()

    def percentiles(self, levels: Iterable[float] | None = None) -> pd.DataFrame:
        """Percentiles, confidence factors and tail means, indexed by level.

        Parameters
        ----------
        levels
            Probabilities. The default runs from 1% to 99.9%, less any that the trials are too
            few to give.

        Returns
        -------
        DataFrame
            The table of percentiles on a Simulate sheet.

        Examples
        --------
        >>> result = fit(read_triangle("workbook/data/taylor_ashe.csv"), "mack")
        >>> result.percentiles([0.75, 0.995])["Confidence factor"].round(2).tolist()
        [1.08, 1.39]
        """
        chosen = None if levels is None else _levels(list(levels))
        return summaries.percentiles(self._projection, chosen).to_frame().set_index("Level")

    @overload
    def quantile(self, p: float) -> float: ...
    @overload
    def quantile(self, p: Numbers) -> Floats: ...
    def quantile(self, p: "float | Numbers") -> float | Floats:
        """The amount that is enough with probability `p`, as in RESPCTL.

        Parameters
        ----------
        p
            A probability between 0 and 1, or several.

        Returns
        -------
        float or array
            An amount for each probability.

        Examples
        --------
        >>> result = fit(read_triangle("workbook/data/taylor_ashe.csv"), "mack")
        >>> round(result.quantile(0.995) / 1e6, 1).item()
        25.9
        """
        return self._projection.distribution.quantile(_levels(p))[()]

    @overload
    def cdf(self, amount: float) -> float: ...
    @overload
    def cdf(self, amount: Numbers) -> Floats: ...
    def cdf(self, amount: "float | Numbers") -> float | Floats:
        """The probability that `amount` is enough, as in RESPROB.

        Parameters
        ----------
        amount
            An amount, such as the booked reserve, or several.

        Returns
        -------
        float or array
            A probability for each amount.

        Examples
        --------
        >>> result = fit(read_triangle("workbook/data/taylor_ashe.csv"), "mack")
        >>> result.cdf(result.quantile([0.5, 0.75])).round(6).tolist()
        [0.5, 0.75]
        """
        amounts = np.vectorize(lambda x: cells.amount("amount", x), otypes=[float])(amount)
        return self._projection.distribution.cdf(amounts)[()]

    @overload
    def tvar(self, p: float) -> float: ...
    @overload
    def tvar(self, p: Numbers) -> Floats: ...
    def tvar(self, p: "float | Numbers") -> float | Floats:
        """The mean of the outcomes beyond the percentile at `p`, as in RESTVAR.

        Parameters
        ----------
        p
            A probability between 0 and 1, or several.

        Returns
        -------
        float or array
            A tail mean for each probability.

        Examples
        --------
        >>> result = fit(read_triangle("workbook/data/taylor_ashe.csv"), "mack")
        >>> round(result.tvar(0.995) / 1e6, 1).item()
        27.0
        """
        return self._projection.tail_mean(_levels(p))[()]

    def trials(self) -> pd.DataFrame:
        """Each origin's reserve in every simulated trial.

        Returns
        -------
        DataFrame
            A row for each trial, and a column for each origin.

        Examples
        --------
        >>> fit(read_triangle("workbook/data/taylor_ashe.csv"), "odp", trials=1000).trials().shape
        (1000, 10)
        """
        origins = self.triangle.origins
        reserves = self._projection.simulate(self._projection.fit.cells.by_origin(len(origins)))
        return pd.DataFrame(reserves.T, columns=list(origins))

    def to_frame(self) -> pd.DataFrame:
        """The reserves by origin, as `reserves` gives them.

        Returns
        -------
        DataFrame
            A row for each origin, then a Total.

        Examples
        --------
        >>> result = fit(read_triangle("workbook/data/taylor_ashe.csv"), "mack")
        >>> round(result.to_frame().loc["Total", "Reserve"])
        18680856
        """
        return self.reserves

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the distribution, with its best estimate and its 90% range. It needs matplotlib.

        Parameters
        ----------
        ax
            Where to draw. The default is a new figure.

        Returns
        -------
        Axes
            The chart, to which more can be added.

        Examples
        --------
        >>> fit(read_triangle("workbook/data/taylor_ashe.csv"), "mack").plot().get_title()
        'Total reserve by mack'
        """
        return plot_distribution(self._projection, ax)

    def _warnings(self) -> list[Note]:
        try:
            return warnings_in([*self._input_notes, *self._projection.unlabelled_notes])
        except XlreserveError as refusal:
            # The notes need the trials. A best estimate that does not is still there to be read.
            return [warning("notes-unavailable", str(refusal))]

    def _shown_parts(self) -> list[str | Table]:
        return shown_parts(self._projection, [*map(labelled, self._warnings())])

    def __repr__(self) -> str:
        return as_text(self._shown_parts())

    def _repr_html_(self) -> str:
        return as_html(self._shown_parts())


def _levels(p: ArrayLike) -> Floats:
    return np.vectorize(lambda level: cells.probability("p", level), otypes=[float])(p)
