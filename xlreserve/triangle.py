"""The Triangle: amounts by origin and age, in which zero, missing and future cells differ."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from xlreserve.development import column_sums
from xlreserve.errors import InputError, ModelError, join_truncated
from xlreserve.periods.calendar import Calendar, CalendarFacts
from xlreserve.sheet.notebook import as_html, as_text
from xlreserve.support.arrays import Floats, Ints, Mask, last_true
from xlreserve.triangle_views import TriangleView, amounts_table, plot_development, shown_parts

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

MAX_AMOUNT = 1e100


@dataclass(frozen=True, eq=False)
class FutureCells:
    """The payments that a model forecasts, as parallel arrays in order of origin, then age."""

    origin: Ints
    age: Ints
    """The index of each cell's age. A tail's cells lie past the triangle's last column."""
    period: Ints
    """The development periods from the valuation date to each cell, counted from 1."""

    def __len__(self) -> int:
        return len(self.origin)

    def by_origin(self, origins: int) -> Floats:
        """Weights with one row per origin, which sum that origin's cells."""
        return (self.origin == np.arange(origins)[:, None]).astype(float)

    def origin_weights(self, weights: Floats, origins: int) -> Floats | None:
        """These rows of weights with a column for each origin, if none tells its cells apart."""
        whole = np.zeros((len(weights), origins))
        whole[:, self.origin] = weights
        return whole if np.array_equal(whole[:, self.origin], weights) else None

    def by_period(self) -> Floats:
        """Weights with one row per future period."""
        periods = np.arange(1, self.period.max(initial=0) + 1)
        return (self.period == periods[:, None]).astype(float)

    def leading_to(self, places: Ints) -> tuple[list[Ints], Ints]:
        """The cells in rounds, as far as `places` need, and where those lie among the rounds.

        The first round is each origin's first cell, the second each one's second, and so on.

        It also gives where `places` stand once those lists are joined.
        """
        rank = np.arange(len(self)) - np.searchsorted(self.origin, self.origin)
        rounds = [np.flatnonzero(rank == each) for each in range(rank[places].max(initial=0) + 1)]
        return rounds, np.argsort(np.argsort(rank, kind="stable"))[places]


@dataclass(frozen=True, eq=False, repr=False)
class Triangle:
    """Cumulative amounts, oldest origin first. NaN is unobserved: future, or else missing.

    `read_triangle` and `from_array` make one. A notebook shows it as a table.

    Examples
    --------
    >>> Triangle.from_array([[1000, 1500], [1200, None]], ["2024", "2025"], ["12", "24"])
    Triangle of 2 origins and 2 ages
    <BLANKLINE>
    Cumulative amounts
    Origin     12     24
    ------  -----  -----
    2024    1,000  1,500
    2025    1,200
    """

    cumulative: Floats
    origins: tuple[str, ...]
    ages: tuple[str, ...]
    starts: Ints
    """The calendar period of each origin's first age, counted in development periods.

    An annual triangle has 0, 1, 2, ...; annual origins developed quarterly have 0, 4, 8, ...
    """
    exposure: Floats | None = None
    period_months: float | None = None
    """The length of a development period, where the labels or the user tell it."""
    notes: tuple[str, ...] = field(default=())
    """How the input was read."""
    lines: tuple[str, ...] = ()
    """The labels of the rows as given, Prior and Total too, which a column of exposure follows."""
    incurred: "Triangle | None" = None
    """The triangle of paid plus case reserves, on the same origins and ages.

    `cumulative` is then paid.
    """
    measure: Literal["paid", "incurred"] | None = None
    """What the title or the amounts' heading says that they are. Reported counts as incurred."""
    facts: CalendarFacts = field(default_factory=CalendarFacts)
    """What the calendar needs beyond the labels, such as the financial year. Ask `dates`."""

    def __post_init__(self) -> None:
        values = np.array(self.cumulative, dtype=float)
        values.flags.writeable = False
        object.__setattr__(self, "cumulative", values)
        if values.shape != (len(self.origins), len(self.ages)):
            raise InputError("triangle: the labels do not match the size of the amounts.")
        if values.size == 0:
            raise InputError("triangle holds no amounts. Select the cells of a loss triangle.")
        if np.isinf(values).any():
            raise InputError(f"triangle: {self.name_cells(np.isinf(values))} is not finite.")
        empty = [self.origins[i] for i in np.flatnonzero(~self.observed.any(axis=1))]
        if empty:
            raise InputError(
                f"triangle: origin {join_truncated(empty)} has no amounts. "
                "Enter 0 if it has no losses, or leave the row out."
            )
        if self.exposure is not None and self.exposure.shape != (len(self.origins),):
            raise InputError(
                f"exposure has {self.exposure.size} values for {len(self.origins)} origins. "
                "Give one for each origin."
            )

    @classmethod
    def from_array(
        cls,
        cumulative: Floats,
        origins: Sequence[str] | None = None,
        ages: Sequence[str] | None = None,
        exposure: Floats | None = None,
        step: int = 1,
    ) -> "Triangle":
        """A clean array whose origins lie `step` development periods apart.

        Parameters
        ----------
        cumulative
            Amounts with origins down and ages across. NaN marks future and missing cells.
        origins, ages
            The labels, as text. The default counts from 1.
        exposure
            An array with one amount for each origin.
        step
            Development periods in an origin period: 4 for years that are developed quarterly.

        Returns
        -------
        Triangle
            The amounts as they are, without the checks that `read_triangle` makes on a file.

        Examples
        --------
        >>> Triangle.from_array(np.array([[100, 150], [120, np.nan]])).latest.tolist()
        [150.0, 120.0]
        """
        rows, columns = np.shape(cumulative)
        return cls(
            cumulative,
            tuple(origins or map(str, range(1, rows + 1))),
            tuple(ages or map(str, range(1, columns + 1))),
            np.arange(rows) * step,
            exposure,
        )

    def to_frame(self) -> "pd.DataFrame":
        """The cumulative amounts as a DataFrame. `incurred.to_frame()` gives any incurred ones.

        Returns
        -------
        DataFrame
            A row for each origin and a column for each age, then Exposure if there is any.
            Future and missing cells are NaN.

        Examples
        --------
        >>> frame = Triangle.from_array([[100, 150], [120, None]]).to_frame()
        >>> frame.loc["1"].tolist()
        [100.0, 150.0]
        """
        return amounts_table(self._view).to_frame().set_index("Origin").astype(float)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each origin's amounts by age, with any incurred ones dashed. It needs matplotlib.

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
        >>> Triangle.from_array([[100, 150], [120, None]]).plot().get_title()
        'Cumulative amounts'
        """
        return plot_development(self._view, ax)

    def __repr__(self) -> str:
        return as_text(shown_parts(self._view))

    def _repr_html_(self) -> str:
        return as_html(shown_parts(self._view))

    @property
    def _view(self) -> TriangleView:
        measure = "paid" if self.incurred else self.measure or "amounts"
        incurred = self.incurred._view if self.incurred else None
        return TriangleView(
            self.origins, self.ages, self.cumulative, self.missing, self.exposure, measure, incurred
        )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.origins), len(self.ages)

    @cached_property
    def observed(self) -> Mask:
        return ~np.isnan(self.cumulative)

    @cached_property
    def incremental(self) -> Floats:
        """Each period's movement. It is unknown wherever the cell before it is missing."""
        return np.diff(self.cumulative, axis=1, prepend=0.0)

    @cached_property
    def latest_age(self) -> Ints:
        """The index of each origin's last observed age."""
        return last_true(self.observed)

    @cached_property
    def latest(self) -> Floats:
        return self.cumulative[np.arange(len(self.origins)), self.latest_age]

    @cached_property
    def calendar(self) -> Ints:
        """The calendar period of every cell, future ones included."""
        return self.starts[:, None] + np.arange(len(self.ages))

    @cached_property
    def valuation(self) -> int:
        """The calendar period of the latest diagonal."""
        return int((self.starts + self.latest_age).max())

    @cached_property
    def future(self) -> Mask:
        """The cells to forecast: those after each origin's latest amount."""
        return np.arange(len(self.ages)) > self.latest_age[:, None]

    @property
    def linked(self) -> Mask:
        """The steps, by origin, whose amounts are known at both ends."""
        return self.observed[:, :-1] & self.observed[:, 1:]

    @cached_property
    def missing(self) -> Mask:
        """The past cells whose amount is not known."""
        return ~self.observed & ~self.future

    @cached_property
    def future_cells(self) -> FutureCells:
        origin, age = np.nonzero(self.future)
        # An origin that stops short of the latest diagonal catches up in the first period.
        period = np.maximum(self.calendar[origin, age] - self.valuation, 1)
        return FutureCells(origin, age, period)

    @cached_property
    def step(self) -> int:
        """The development periods in an origin period: 4 for years developed quarterly."""
        return max(int(np.gcd.reduce(np.diff(self.starts))), 1)

    @cached_property
    def dates(self) -> Calendar:
        """The lengths of the periods, and the dates of the origins and diagonals."""
        labels = self.origins, self.ages, self.starts
        return Calendar(*labels, self.step, self.valuation, self.period_months, self.facts)

    def with_facts(self, **changes: Any) -> "Triangle":
        """This triangle and any incurred one, with these changes to their `facts`."""
        incurred = self.incurred and self.incurred.with_facts(**changes)
        return replace(self, facts=replace(self.facts, **changes), incurred=incurred)

    @property
    def periods_in_a_year(self) -> float:
        """The development periods in a year.

        Unless the labels tell, origins are taken to be years.
        """
        return 12 / self.dates.period_months

    @property
    def has_time_scale(self) -> bool:
        """Whether `periods_in_a_year` can be relied on."""
        return self.dates.has_time_scale

    def required_period_months(self) -> float:
        """The length of a development period, for a figure that depends on it."""
        if not self.has_time_scale:
            raise InputError(
                "The labels do not say how long a development period is. Give period_months."
            )
        return self.dates.period_months

    def periods_in(self, years: int) -> int:
        """The whole number of development periods that make up so many years."""
        months = self.required_period_months()
        periods = 12 * years / months
        if abs(periods - round(periods)) > 1e-9 * periods:
            span = "a year" if years == 1 else f"{years} years"
            raise InputError(f"Periods of {months:g} months do not make up {span}.")
        return round(periods)

    def column_sums(self, used: Mask) -> tuple[Floats, Floats]:
        """The amounts before and after each step, summed over the used link ratios."""
        return column_sums(self.cumulative, used)

    def origin_index(self, origin: str, argument: str) -> int:
        return _place(origin, self.origins, "origin", argument)

    def age_index(self, age: str, argument: str) -> int:
        return _place(age, self.ages, "age", argument)

    def origins_where(self, mask: Mask) -> list[str]:
        """The labels of the origins that `mask` selects."""
        return [self.origins[i] for i in np.flatnonzero(mask)]

    def name_cells(self, cells: Mask) -> str:
        """Cells in the user's labels, for a message: `origin 1982 age 7, origin 1983 age 2`."""
        return join_truncated(
            f"origin {self.origins[i]} age {self.ages[j]}" for i, j in np.argwhere(cells)
        )

    def required_exposure(self, user: str, or_no_business: bool = False) -> Floats:
        """The exposure, for a `user` that needs it above zero for every origin.

        With `or_no_business`, an origin that has no losses may have none either.
        """
        if self.exposure is None:
            raise ModelError(
                f"{user} needs exposure. Give one premium or exposure for each origin, as the "
                "exposure argument or as a last column named exposure."
            )
        allowed = self.exposure > 0
        if or_no_business and allowed.any():
            allowed |= (self.exposure == 0) & ~np.nan_to_num(self.cumulative).any(axis=1)
        bad = [self.origins[i] for i in np.flatnonzero(~allowed)]
        if bad:
            raise ModelError(
                f"{user} needs exposure above 0; origin {join_truncated(bad)} has none."
            )
        return self.exposure

    def earlier(self, periods: int) -> "Triangle":
        """The triangle as it stood that many diagonals ago, without origins and ages yet unseen."""
        seen = self.observed & (self.calendar <= self.valuation - periods)
        if not seen.any():
            raise InputError(f"The triangle has nothing left without its last {periods} diagonals.")
        rows = np.flatnonzero(seen.any(axis=1))
        width = int(np.flatnonzero(seen.any(axis=0))[-1]) + 1
        known = self.calendar <= self.valuation - periods

        def cut(whole: Triangle) -> Triangle:
            return replace(
                whole,
                cumulative=np.where(known, whole.cumulative, np.nan)[rows, :width],
                origins=tuple(whole.origins[i] for i in rows),
                ages=whole.ages[:width],
                starts=whole.starts[rows],
                exposure=None if whole.exposure is None else whole.exposure[rows],
                incurred=whole.incurred and cut(whole.incurred),
                # Premium to today's date is not premium to the earlier one.
                facts=replace(whole.facts, premium=None) if periods else whole.facts,
            )

        return cut(self)


def _place(given: str, labels: tuple[str, ...], axis: str, argument: str) -> int:
    folded = [name.casefold() for name in labels]
    if given.strip().casefold() not in folded:
        raise InputError(
            f"{argument}: the triangle has no {axis} '{given.strip()}'. "
            f"Its {axis}s run from {labels[0]} to {labels[-1]}."
        )
    return folded.index(given.strip().casefold())


def as_it_stood(later: Triangle, earlier: Triangle) -> Floats:
    """The earlier amounts in the later triangle's cells, with NaN where it had none."""
    placed = np.full(later.shape, np.nan)
    now, then = (x.dates.age_months(np.arange(len(x.ages))).round(6) for x in (later, earlier))
    _, columns, old_columns = np.intersect1d(now, then, return_indices=True)
    for i, origin in enumerate(later.origins):
        if origin in earlier.origins:
            placed[i, columns] = earlier.cumulative[earlier.origins.index(origin), old_columns]
    return placed
