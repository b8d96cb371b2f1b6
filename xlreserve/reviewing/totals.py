"""The lines of a review added up, in one currency. Gross is never added to net."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from xlreserve.analysis.correlation import ASSUMED_CORRELATION, read_correlation
from xlreserve.analysis.portfolio import PortfolioOptions, by_rank, joint_trials
from xlreserve.distributions import Affine, Distribution, Sample
from xlreserve.errors import InputError
from xlreserve.reading.lines.given import GROSS, NET, GivenLine
from xlreserve.reviewing.distribution import DISCOUNTED, IN_A_YEAR, UNDISCOUNTED
from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.line_figures import HEADINGS, LineFigures
from xlreserve.reviewing.movement import STEPS, year_to_date
from xlreserve.reviewing.stored.results import RemovedLine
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


def exchange(line: LineReview) -> float:
    return float(line.work.exchange) if line.work.exchange else 1.0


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
    ) -> None:
        self.basis, self.lines, self.departed, self.matrix = basis, lines, departed, matrix
        self.trials, self.terms = joint_trials(options, len(lines)), lines[0].terms
        self.is_added = all(math.isfinite(exchange(line)) for line in lines)
        self.columns = {name: joined([self._of(x, name) for x in lines]) for name in HEADINGS}
        """Each figure by line."""
        self.figures: dict[str, Expression] = {}
        self.diversified: dict[str, float] = {}
        """The total's risk adjustment divided by the sum of its lines', by close."""
        self.gaps: Distribution | None = None
        """The undiscounted outcome less the best estimate."""
        if self.is_added and len(lines) == 1:
            self.figures = {name: column[0] for name, column in self.columns.items()}
            self.gaps = self._gaps(lines[0], UNDISCOUNTED)
        elif self.is_added:
            self.figures = {name: self._sum(name) for name in HEADINGS}
            self._diversify(settings_from(PortfolioOptions, options))

    def _of(self, line: LineReview, name: str) -> Expression:
        figure = line.figures.figures[name]
        if name in _LAST_TIME:
            figure = given(0.0) if line.figures.history.has_joined else figure
            return given(float(figure) * (line.figures.last_exchange if self.is_added else 1))
        return (
            figure if name == "chance_enough" or not self.is_added else line.work.converted(figure)
        )

    def _sum(self, name: str) -> Expression:
        column = self.columns[name]
        if name == "last_best_estimate" and (gone := sum(x.best_estimate for x in self.departed)):
            return total(column) + gone
        if name in ("booked", "margin_held") or np.isnan(column.value).any():
            return where(count_missing(Span(column)) > 0, np.nan, total(column))
        return total(column)

    def _gaps(self, line: LineReview, view: str) -> Distribution | None:
        gaps = line.outcomes.gaps.get(view) if line.outcomes else None
        return gaps and Affine(gaps, 0.0, exchange(line))

    def _diversify(self, copula: PortfolioOptions) -> None:
        ranks, terms = copula.ranks(self.matrix, self.trials), self.terms

        def together(view: str) -> Distribution | None:
            each = [gaps for line in self.lines if (gaps := self._gaps(line, view))]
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

    @property
    def steps(self) -> dict[str, Expression]:
        return self.steps_by(added)

    def steps_by(self, add: Callable[[Sequence[Expression]], Expression]) -> dict[str, Expression]:
        """The reconciliation, if the lines have one. A line that has gone is restated data."""
        each = [line.figures.converted_steps for line in self.lines]
        if not (self.is_added and all(each)):
            return {}
        steps = {step: add([own[step] for own in each]) for step in STEPS}
        if gone := sum(line.value for line in self.departed):
            steps |= {"opening": steps["opening"] + gone, "restated": steps["restated"] - gone}
        return steps

    @property
    def year_to_date(self) -> dict[str, Expression]:
        return self.year_with(self.steps)

    def year_with(self, steps: dict[str, Expression]) -> dict[str, Expression]:
        """The year-to-date reconciliation that ends with this period's `steps`."""
        year = self.lines[0].figures.year
        closes = [close for line in self.lines for close in line.figures.this_year]
        closes += [x for line in self.departed for x in line.closes if x.year == year and x.steps]
        return year_to_date(steps, [dict(close.converted_steps) for close in closes])

    @property
    def longest_held(self) -> LineFigures:
        """The figures of the line that has had the most closes."""
        return max((x.figures for x in self.lines), key=lambda each: len(each.history.closes))

    def opening_risk(self, of_the_year: bool) -> float:
        """The risk adjustment at the start of this period or, with `of_the_year`, of the year."""
        if (opening := self.longest_held.opening_close(of_the_year)) is None:
            return math.nan
        histories = [
            *(line.figures.history.closes for line in self.lines),
            *(x.closes for x in self.departed),
        ]
        alone = [
            x.risk_adjustment * x.exchange
            for each in histories
            for x in each
            if x.date == opening.date
        ]
        return sum(alone) * (self.diversified.get(opening.date, math.nan) if len(alone) > 1 else 1)


def totals_by_basis(
    lines: Sequence[LineReview],
    departed: Sequence[RemovedLine],
    correlation: object,
    options: GivenOptions,
) -> list[LinesTotal]:
    """The total of each basis. A line that states none has no reinsurance, and so is in both."""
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
        found.append(LinesTotal(basis, members, gone, matrix[np.ix_(places, places)], options))
    return found
