"""The lines of a review added up, in one currency. Gross is never added to net."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from xlreserve.analysis.correlation import ASSUMED_CORRELATION, read_correlation
from xlreserve.analysis.portfolio import PortfolioOptions, by_rank, joint_trials
from xlreserve.distributions import Affine, Distribution, Sample
from xlreserve.errors import InputError
from xlreserve.reading.lines.given import GROSS, NET, GivenLine
from xlreserve.reading.lines.names import name_and_basis
from xlreserve.reviewing.distribution import DISCOUNTED, IN_A_YEAR, UNDISCOUNTED
from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.line_figures import HEADINGS
from xlreserve.reviewing.movement import (
    STEPS,
    Steps,
    closes_in,
    opening_close,
    signed_steps,
    year_to_date,
)
from xlreserve.reviewing.sign_off import SIMULATED
from xlreserve.reviewing.stored.results import Close, RemovedLine
from xlreserve.selection.expressions import Expression, added, given, joined, where
from xlreserve.selection.spans import Span, count_missing, total
from xlreserve.sheet.options import GivenOptions, settings_from
from xlreserve.support.arrays import Floats

DIVERSIFIED = ("risk_adjustment", "capital", "capital_margin")
_LAST_TIME = ("last_best_estimate", "last_booked")


def currency_and_rates(
    lines: Sequence[GivenLine], stated: str | None
) -> tuple[str | None, list[float | None]]:
    """The totals' currency, and each line's rate: None if it needs none, NaN if it lacks one."""
    plain = {line.currency.upper() for line in lines if line.currency and line.rate in (None, 1)}
    currency = stated or (plain.pop() if len(plain) == 1 else None)
    is_mixed = len({line.currency for line in lines}) > 1
    rates: list[float | None] = []
    for line in lines:
        is_home = bool(currency) and (line.currency or "").upper() == (currency or "").upper()
        if is_home and line.rate not in (None, 1):
            raise InputError(
                f"{line.title} is in {currency}, as the totals are, so its rate must be 1."
            )
        if is_home or (line.rate is None and not line.currency and (stated or not is_mixed)):
            rates.append(None)
        else:
            rates.append(math.nan if line.rate is None else line.rate)
    return currency, rates


class LinesTotal:
    """The lines on one basis, joined by a copula. `figures` is empty if a line lacks its rate.

    The cost-of-capital margin is the sum of the lines' own, times the share of their one-year
    capital that is left after diversification: that share is taken to hold through the run-off.
    """

    def __init__(
        self,
        basis: str | None,
        lines: Sequence[LineReview],
        departed: Sequence[RemovedLine],
        matrix: Floats,
        options: GivenOptions,
        simulated: Sequence[LineReview],
    ) -> None:
        self.basis, self.lines, self.departed, self.matrix = basis, lines, departed, matrix
        self.trials, self.terms = joint_trials(options, len(lines)), lines[0].terms
        self.is_added = all(math.isfinite(line.work.rate) for line in lines)
        self.year = lines[0].figures.year
        self.histories = [*(x.figures.history.closes for x in lines), *(x.closes for x in departed)]
        """The signed closes of every line that is, or has been, in the total."""
        self.earlier_this_year = [x for each in self.histories for x in closes_in(self.year, each)]
        gone = [(x, figures) for x in departed if self.is_added and (figures := self._of_gone(x))]
        self.labels = [line.line.name for line in lines]
        self.labels += [f"{name_and_basis(line.title)[0]} (has left)" for line, _ in gone]
        self.columns = {
            name: joined(
                [self._of(x, name) for x in lines] + [x[name] for _, x in gone if name in x]
            )
            for name in HEADINGS
        }
        """Each figure by line. Those of earlier closes go on to the lines that have left."""
        self.figures: dict[str, Expression] = {}
        self.diversified: dict[str, float] = {}
        """The total's risk adjustment divided by the sum of its lines', by close."""
        self.gaps: Distribution | None = None
        """The undiscounted outcome less the best estimate."""
        if not self.is_added:
            return
        self.figures = {name: self._sum(name) for name in HEADINGS}
        if len(lines) == 1:
            self.gaps = self._gaps(lines[0], UNDISCOUNTED)
        else:
            self._diversify(settings_from(PortfolioOptions, options), simulated)

    def _of(self, line: LineReview, name: str) -> Expression:
        figures, figure = line.figures, line.figures.figures[name]
        if name in _LAST_TIME:
            figure = given(0.0) if figures.history.has_joined else figure
            return given(float(figure) * (figures.last_exchange if self.is_added else 1))
        if name == "prior_year_movement" and figures.steps:
            figure = figures.steps[UNDISCOUNTED]["prior_origins"]
        if name == "prior_year_to_date" and figures.steps:
            return figures.year_to_date(UNDISCOUNTED, self.is_added)["prior_origins"]
        if name == "ulae" and line.gross:
            return self._of(line.gross, name) if math.isfinite(line.gross.work.rate) else figure
        return (
            figure if name == "chance_enough" or not self.is_added else line.work.converted(figure)
        )

    def _of_gone(self, line: RemovedLine) -> dict[str, Expression]:
        """The figures that a line which has left still adds to the total, if there are any."""
        closes = closes_in(self.year, line.closes)
        figures = {
            "last_best_estimate": line.best_estimate,
            "last_booked": line.booked if line.best_estimate else np.nan_to_num(line.booked),
            "prior_year_to_date": sum(
                signed_steps(close, UNDISCOUNTED, True)["prior_origins"] for close in closes
            ),
        }
        return {name: given(x) for name, x in figures.items()} if any(figures.values()) else {}

    def _sum(self, name: str) -> Expression:
        column = self.columns[name]
        if len(column) == 1:
            return column[0]
        if name == "prior_year_movement" and not self.has_one_prior_date:
            return given(np.nan)
        if name in ("booked", "margin_held") or np.isnan(column.value).any():
            return where(count_missing(Span(column)) > 0, np.nan, total(column))
        return total(column)

    @property
    def is_reconciled(self) -> bool:
        """Whether there was a last close. If not, the lines' prior valuations are estimates."""
        return all(line.figures.steps for line in self.lines)

    @property
    def has_one_prior_date(self) -> bool:
        """Whether the lines' prior-year development covers one period, so that it can be added."""
        months = {x.figures.movement.months for x in self.lines if x.figures.movement}
        return self.is_reconciled or len(months) < 2

    @property
    def has_year_to_date(self) -> bool:
        """Whether the year to date covers more than the period since the last close."""
        return self.is_reconciled and bool(self.earlier_this_year)

    def _gaps(self, line: LineReview, view: str) -> Distribution | None:
        gaps = line.outcomes.gaps.get(view) if line.outcomes else None
        return gaps and Affine(gaps, 0.0, line.work.rate)

    def _diversify(self, copula: PortfolioOptions, simulated: Sequence[LineReview]) -> None:
        order = [self.lines.index(line) for line in simulated if line in self.lines]
        ranks, terms = copula.ranks(self.matrix[np.ix_(order, order)], self.trials), self.terms

        def together(view: str) -> Distribution | None:
            each = [gaps for i in order if (gaps := self._gaps(self.lines[i], view))]
            return (
                Sample(by_rank(each, ranks).sum(axis=0)) if len(each) == len(self.lines) else None
            )

        self.gaps, discounted, later = map(together, (UNDISCOUNTED, DISCOUNTED, IN_A_YEAR))
        held, alone = float(self.figures["margin_held"]), float(self.figures["capital"])
        capital = (
            max(float(later.quantile(terms.capital.capital_level)), 0.0) if later else math.nan
        )
        joint = {
            "chance_enough": self.gaps.cdf(held)
            if self.gaps and not math.isnan(held)
            else math.nan,
            "risk_adjustment": discounted.quantile(terms.confidence) if discounted else math.nan,
            "capital": capital,
            "capital_margin": float(self.figures["capital_margin"]) * capital / (alone or 1),
        }
        self.figures |= {name: given(float(value)) for name, value in joint.items()}

    def converted(self, figures: Sequence[Expression]) -> list[Expression]:
        """One figure of each line, in the currency of the totals."""
        return [line.work.converted(x) for line, x in zip(self.lines, figures, strict=True)]

    def steps(self, view: str, add: Callable[[Sequence[Expression]], Expression] = added) -> Steps:
        """The reconciliation, if the lines have one. A line that has left is restated data."""
        if not (self.is_added and self.is_reconciled):
            return {}
        each = [line.figures.converted_steps[view] for line in self.lines]
        steps = {step: add([own[step] for own in each]) for step in STEPS}
        if gone := sum(x.value if view == DISCOUNTED else x.best_estimate for x in self.departed):
            steps |= {"opening": steps["opening"] + gone, "restated": steps["restated"] - gone}
        return steps

    def year_to_date(self, view: str, steps: Steps) -> Steps:
        """The year-to-date reconciliation that ends with this period's `steps`."""
        return year_to_date(steps, [signed_steps(x, view, True) for x in self.earlier_this_year])

    def opening_close(self, of_the_year: bool) -> Close | None:
        """A line's close at the start of this period or, with `of_the_year`, of the year."""
        closes = (opening_close(x, self.year if of_the_year else None) for x in self.histories)
        return next((close for close in closes if close and close.date), None)

    def risk_adjustment_at(self, close: Close | None) -> float:
        """The total's risk adjustment at the date of this close."""
        if close is None:
            return math.nan
        alone = [x.risk_adjustment * x.exchange for x in self.closes_at(close.date)]
        return sum(alone) * (self.diversified.get(close.date, math.nan) if len(alone) > 1 else 1)

    def closes_at(self, date: str) -> list[Close]:
        """The closes of the lines that were in the total at this date."""
        return [close for each in self.histories for close in each if close.date == date]


def totals_to_sign(totals: Sequence[LinesTotal]) -> dict[str, dict[str, float]]:
    """The figures of each total that are not sums of its lines'."""
    return {
        f"the {total.basis} total" if total.basis else "the total": {
            name: float(total.figures[key]) for key, name in SIMULATED.items()
        }
        for total in totals
        if total.figures and len(total.lines) > 1
    }


def totals_by_basis(
    lines: Sequence[LineReview],
    departed: Sequence[RemovedLine],
    correlation: object,
    options: GivenOptions,
    simulated: Sequence[LineReview],
) -> list[LinesTotal]:
    """The total of each basis. A line that states none has no reinsurance, and so is in both.

    `simulated` has the lines in the order in which they take their random numbers.
    """
    by_name = {
        line.line.name: line.workings.experience.development_grid.regular
        for line in reversed(lines)
    }
    names = list(dict.fromkeys(line.line.name for line in lines))
    matrix = read_correlation(
        ASSUMED_CORRELATION if correlation is None else correlation,
        names,
        [by_name[x] for x in names],
    )
    stated: list[str | None] = [b for b in (GROSS, NET) if any(x.line.basis == b for x in lines)]
    found = []
    for basis in stated or [None]:
        members = [line for line in lines if line.line.basis in (basis, None)]
        gone = [line for line in departed if line.basis in (basis, None)]
        places = [names.index(line.line.name) for line in members]
        found.append(
            LinesTotal(basis, members, gone, matrix[np.ix_(places, places)], options, simulated)
        )
    return found
