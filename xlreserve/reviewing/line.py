"""One line's review: its selections, its fitted model and its figures."""

import math
from dataclasses import replace

import numpy as np

from xlreserve.analysis.claim_counts import mismatch
from xlreserve.analysis.large_losses import unusual_origins
from xlreserve.analysis.settlement import settlement
from xlreserve.errors import DomainError, ModelError, XlreserveError, join_truncated
from xlreserve.fitting.valuation.earned import with_earning_basis
from xlreserve.fitting.valuation.grid import development_grid
from xlreserve.notes import warning_if
from xlreserve.reading.lines.given import GivenLine
from xlreserve.reviewing.distribution import ReserveDistributions
from xlreserve.reviewing.line_estimate import LineEstimate
from xlreserve.reviewing.line_figures import LineFigures
from xlreserve.reviewing.model_run import ModelRun
from xlreserve.reviewing.options import SharedSettings, as_lists, check_line_options
from xlreserve.reviewing.prior_valuation import EstimatedPrior, rebuilt, usual_periods_back
from xlreserve.reviewing.restatement import in_todays_currency, restatement
from xlreserve.reviewing.roll_forward import RollForward, for_longer_history
from xlreserve.reviewing.stored.records import LineRecord
from xlreserve.reviewing.stored.results import CloseHistory, PriorValuation, Restatement
from xlreserve.selection.choices import SelectionInputs, Selections
from xlreserve.selection.defaults import DefaultSelections
from xlreserve.selection.expressions import given
from xlreserve.selection.workings import Experience
from xlreserve.sheet.options import GivenOptions, options_text, parse_options
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle


class LineReview:
    def __init__(
        self,
        line: GivenLine,
        model: str | None,
        carried: RollForward,
        terms: SharedSettings,
        rate: float | None,
    ) -> None:
        """Review the line.

        The line's own model overrides `model`, which is the run's. `carried` has the options.
        """
        as_read = replace(line, options=parse_options(options_text(line.options)))
        line = replace(line, triangle=with_earning_basis(line.triangle, carried.options))
        self.line, self.terms, self.carried = line, terms, carried
        self.title, self.triangle, self.model = line.title, line.triangle, line.model or model
        self.options = as_lists(carried.options, line.triangle)
        check_line_options(self.options)
        self.notes: list[str] = []
        self.gross: LineReview | None = None
        """The same line gross of reinsurance, if this one is net and the review has both."""
        self.chosen, self._starting = (
            SelectionInputs(carried.selections),
            DefaultSelections.of(self.options, line.triangle),
        )
        flagged = unusual_origins(line.triangle)
        experience = Experience(
            line.triangle, self.chosen, self._starting, [x.origin for x in flagged]
        )
        self.unusual = (
            flagged
            if experience.triangle is line.triangle
            else unusual_origins(experience.triangle)
        )
        self.run = ModelRun(experience, self.model, self.options)
        self.work = work = LineEstimate(experience, self.run.model_inputs, self.options, rate)
        self.workings = work.workings
        self.outcomes = self._outcomes()
        history = in_todays_currency(carried.history, work, line.currency)
        spread = self.outcomes.spread if self.outcomes else None
        restated = self._restated(history.signed) if history.signed else None
        self.your_periods_back = None if history.signed else self.chosen("periods back")
        self.periods_back = self.your_periods_back and self.your_periods_back.otherwise(
            usual_periods_back(line.triangle)
        )
        dates = carried.dates or line.triangle.dates
        self.figures = LineFigures(work, dates, spread, history, restated, self._rebuilt())
        self.counts = [
            self._on_whole_periods(x) for x in (line.reported_claims, line.closed_claims)
        ]
        self.settlement = settlement(
            experience.development_grid.regular, self.counts[0], self.counts[1]
        )
        self.record = LineRecord(
            as_read,
            parse_options(options_text(self.options)),
            self.run.model_inputs,
            spread,
            rate,
            history,
            restated,
            tails=carried.tails,
        )

    def set_gross(self, gross: "LineReview") -> None:
        """Pair this net line with its gross line, whose claims handling expenses are not ceded."""
        self.gross = gross
        self.figures.figures["ulae"] = given(float(gross.work.ulae) * self.rate_from(gross))

    def rate_from(self, other: "LineReview") -> float:
        """The rate of exchange from another line's currency to this one's, or 1 if unknown."""
        rate = other.work.rate / self.work.rate
        return 1.0 if math.isnan(rate) else rate

    def set_history(self, history: CloseHistory) -> None:
        """Measure the line against another history, which only the other lines could show."""
        restated = self.record.restated if history.signed else None
        self.figures = LineFigures(
            self.work, self.figures.dates, self.record.spread, history, restated
        )
        self.record = replace(self.record, history=history, restated=restated)

    def with_large_losses(self, ultimates: Floats) -> Floats:
        """Add the large losses back to ultimates for the origins of the development grid."""
        set_aside, rows = self.workings.set_aside, self.workings.experience.development_grid.rows
        return ultimates + set_aside.value[rows] if set_aside else ultimates

    def _outcomes(self) -> ReserveDistributions | None:
        self._refuse_what_has_no_estimate()
        has_distribution = (
            self.run.projection is not None and self.run.projection.fit.has_distribution
        )
        return ReserveDistributions(self.work, self.run, self.terms) if has_distribution else None

    def _refuse_what_has_no_estimate(self) -> None:
        workings = self.workings
        weights = workings.weights.value
        if unweighted := join_truncated(np.array(workings.origins)[np.isnan(weights).any(axis=1)]):
            raise DomainError(
                f"Your weights for origin {unweighted} are all 0, or only on methods that these "
                "data do not allow. Give a method some weight, or clear the row."
            )
        if self.run.projection is None and any(
            x.unknown.all() for x in workings.developments.values()
        ):
            raise ModelError(
                "These data have no link ratios to go on. Select the factors with the option "
                "factors (and incurred_factors), and give a loss_ratio with the premium. "
                f"{self.run.failure}"
            )
        if not np.isfinite(self.work.value.total.value):
            raise DomainError("These selections give no finite reserve. Check for a factor near 0.")

    def _restated(self, signed: PriorValuation) -> Restatement | None:
        try:
            return restatement(self.work, signed, self._work_on, puts_back=True)
        except XlreserveError:  # The warning on restated data says that they were not put back.
            return restatement(self.work, signed, self._work_on, puts_back=False)

    def _work_on(self, triangle: Triangle) -> LineEstimate:
        options: GivenOptions = self.options
        chosen: Selections = self.chosen.selections
        defaults = self._starting
        if is_longer := triangle.origins != self.triangle.origins:
            options, chosen = for_longer_history(
                self.triangle, triangle, options, chosen, self.model
            )
            defaults = DefaultSelections.of(options, triangle)
        experience = Experience(triangle, SelectionInputs(chosen), defaults)
        run = ModelRun(experience, self.model, options)
        if is_longer and self.run.projection and not run.projection:
            raise ModelError(run.failure)
        return LineEstimate(experience, run.model_inputs, options)

    def _rebuilt(self) -> EstimatedPrior | None:
        if self.periods_back is None:
            return None
        try:
            return rebuilt(self.work, self.run, int(self.periods_back.value))
        except XlreserveError as error:
            note = f"The prior position cannot be worked out. {error}"
            self.notes.append(
                warning_if(self.chosen.of_kind("prior ultimate"), "no-prior-valuation", note)
            )
            return None

    def _on_whole_periods(self, counts: Triangle | None) -> Triangle | None:
        now = development_grid(self.triangle)
        if counts is None or now.parts == 1 or mismatch(self.triangle, counts):
            return counts
        cells = counts.cumulative[np.ix_(now.rows, now.columns)]
        return replace(now.regular, cumulative=cells, incurred=None)
