"""Several lines, each with its own model, joined by a copula.

Each line keeps exactly its own distribution. The copula only decides which of their outcomes
happen together, by rank.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from xlreserve.analysis.correlation import (
    CORRELATION_EVIDENCE,
    MeasuredCorrelation,
    is_measured,
    read_correlation,
    residual_correlation,
)
from xlreserve.distributions import Distribution, Sample
from xlreserve.errors import DomainError, InputError, join_truncated, naming
from xlreserve.fitting.projection import Projection, View
from xlreserve.fitting.summaries import error_entries
from xlreserve.notes import Note, prefixed, warning, warnings_first
from xlreserve.selection.projections import project
from xlreserve.sheet.cells import Cell, label, positive
from xlreserve.sheet.options import (
    GivenOptions,
    choice,
    declared,
    option,
    parse_options,
    settings_from,
    without,
)
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.simulation import TrialOptions, Trials, checkpoint
from xlreserve.support.arrays import Floats, Ints
from xlreserve.triangle import Triangle

DEFAULT_TRIALS = 100_000
_MOST_VALUES = 50_000_000


@dataclass(frozen=True)
class PortfolioOptions:
    copula: str = option(choice("gaussian", "t"), "gaussian", "How the lines are joined.")
    copula_df: float | None = option(
        positive, None, "The t copula's degrees of freedom. The default is 4."
    )
    margin: str = option(
        choice("percentile", "tail-mean"), "percentile", "What a portfolio's margin reaches to."
    )

    def __post_init__(self) -> None:
        if self.copula_df and self.copula != "t":
            raise InputError("copula_df has no effect without copula=t.")

    def ranks(self, correlation: Floats, trials: Trials) -> Ints:
        """The place of each line's outcome among its own, as lines by trials."""
        values, vectors = np.linalg.eigh(correlation)
        root = (vectors * np.sqrt(np.where(values > 1e-10, values, 0))) @ vectors.T
        df = self.copula_df or 4.0

        def draw(rng: np.random.Generator, size: int) -> Floats:
            normals = root @ rng.standard_normal((len(root), size))
            if self.copula == "gaussian":
                return normals
            return normals / np.sqrt(np.maximum(rng.chisquare(df, size), 1e-300))

        ranks = trials.run(draw).argsort(axis=1)
        for order in ranks:  # the inverse of an order is its ranks
            order[order.copy()] = np.arange(len(order))
        return ranks


def joint_trials(options: GivenOptions, lines: int) -> Trials:
    trials = Trials.from_options(settings_from(TrialOptions, options), DEFAULT_TRIALS, lines)
    if trials.count * lines > _MOST_VALUES:
        raise DomainError(f"trials can be {_MOST_VALUES // lines:,} at most for {lines} lines.")
    return trials


def different_dates(triangles: Iterable[Triangle]) -> Iterator[Note]:
    """A warning if lines that are added up are not valued at one date."""
    dates = sorted({date for each in triangles if (date := each.dates.valuation_date())})
    if len(dates) > 1:
        text = (
            f"The lines are valued at different dates: {join_truncated(dates)}. Their total is "
            "not the reserve at any one date, so bring their data up to the same one."
        )
        yield warning("valuation-dates-differ", text, dates)


def by_rank(distributions: Iterable[Distribution], ranks: Ints) -> Floats:
    """Each line's outcomes in the order that the copula gave, as lines by trials."""
    outcomes = np.empty(ranks.shape)
    for row, distribution in enumerate(distributions):
        outcomes[row] = distribution.evenly_spaced(ranks.shape[1])[ranks[row]]
    return outcomes


@dataclass(frozen=True)
class Line:
    name: str
    triangle: object
    model: object = None
    exposure: object = None
    options: GivenOptions = field(default_factory=dict)
    incurred: object = None


def line_from(
    record: Mapping[str, Cell], place: int, triangle: object, exposure: object, incurred: object
) -> Line:
    name = label(record.get("line")) or f"Line {place}"
    return Line(
        name,
        triangle,
        record.get("model"),
        exposure,
        parse_options(record.get("options")),
        incurred,
    )


class Portfolio:
    def __init__(self, lines: Sequence[Line], correlation: object, options: GivenOptions) -> None:
        """Fit the lines.

        Options that are not the portfolio's own, such as `discount`, go to every line.
        """
        self.names = [line.name for line in lines]
        if len(lines) < 2 or len({name.casefold() for name in self.names}) < len(lines):
            raise InputError("A portfolio needs two lines at least, each with a name of its own.")
        self.settings = settings_from(PortfolioOptions, options)
        given_trials = settings_from(TrialOptions, options)
        self.trials = joint_trials(options, len(lines))
        shared = without(options, PortfolioOptions, TrialOptions)
        self.projections = [self._project(line, shared, given_trials) for line in lines]
        self._refuse_unlike_horizons()
        self._triangles = [line.triangle for line in self.projections]
        self.correlation = read_correlation(correlation, self.names, self._triangles)
        self._is_measured = is_measured(correlation)
        self.best_estimates = np.array([line.best_estimate for line in self.projections])

    def _project(self, line: Line, shared: GivenOptions, trials: TrialOptions) -> Projection:
        checkpoint("Fitting", self.names.index(line.name), len(self.names))
        options = {**shared, **line.options}
        with naming(line.name):
            if declared(View).keys() & options.keys():
                raise InputError(
                    "a portfolio adds total reserves, so leave out origin, basis and period."
                )
            fitted = partial(
                project, line.triangle, line.model, line.exposure, incurred=line.incurred
            )
            projection = fitted(options)
            if projection.is_simulated:
                options = {"trials": trials.trials, "seed": trials.seed, **options}
                projection = fitted(options)
        return projection

    def _refuse_unlike_horizons(self) -> None:
        spans = [line.horizon_text for line in self.projections]
        for name, span in zip(self.names, spans, strict=True):
            if span != spans[0]:
                raise InputError(
                    f"horizon: the risk of {self.names[0]} is {spans[0]} and that of {name} "
                    f"{span}, so they cannot be added. Give the portfolio one horizon in years, "
                    "such as horizon=1y."
                )

    @property
    def stated_basis(self) -> str:
        first, *others = (line.stated_basis for line in self.projections)
        if all(other == first for other in others):
            return first
        span = self.projections[0].horizon_text
        return f"Risk {span}. The lines differ in tail, booking or discounting: see their notes."

    @cached_property
    def measured(self) -> MeasuredCorrelation | None:
        """The correlation of the lines' own residuals, whether or not it is the one in use."""
        return residual_correlation(self._triangles)

    @cached_property
    def _ranks(self) -> Ints:
        return self.settings.ranks(self.correlation, self.trials)

    def _join(self, truncated: bool) -> Floats:
        each = (
            line.distribution_of(line.weights, line.fit.truncated() if truncated else line.fit)
            for line in self.projections
        )
        return by_rank(each, self._ranks)

    @cached_property
    def outcomes(self) -> Floats:
        """The outcomes, as lines by trials."""
        return self._join(truncated=False)

    @cached_property
    def _finite_outcomes(self) -> Floats:
        """The outcomes for moments, with each heavy-tailed line under its stated truncation."""
        heavy = any(line.fit.truncated() is not line.fit for line in self.projections)
        return self._join(truncated=True) if heavy else self.outcomes

    @cached_property
    def total(self) -> Sample:
        return Sample(self.outcomes.sum(axis=0))

    def table(self, p: float) -> Table:
        """The table of each line alone and within the portfolio, at level p."""
        best = self.best_estimates
        errors = np.array([line.settled_error for line in self.projections], float)
        if self.settings.margin == "percentile":
            alone = np.array([line.distribution.quantile(p) for line in self.projections]) - best
            margin = float(self.total.quantile(p)) - best.sum()
            shares = _mean_between(self.outcomes, *_band_around(p)) - best
        else:
            alone = np.array([line.tail_mean(p) for line in self.projections]) - best
            margin = float(Sample(self._finite_outcomes.sum(axis=0)).tvar(p)) - best.sum()
            shares = _mean_between(self._finite_outcomes, p, 1) - best
        sizes = np.abs(alone) if np.isnan(errors).any() else errors
        if sizes.any():  # what the band's width leaves over, so that the shares add up exactly
            shares += (margin - shares.sum()) * sizes / sizes.sum()
        errors = np.append(errors, self._total_error(errors))

        def amounts(values: Floats) -> tuple[Kind, list[Entry]]:
            return Kind.AMOUNT, [*values, values.sum()]

        return Table.from_columns(
            f"Margins to the {100 * p:g}% {self.settings.margin.replace('-', ' ')}",
            {
                "Line": (Kind.TEXT, [*self.names, "Total"]),
                "Model": (Kind.TEXT, [*(line.model.name for line in self.projections), None]),
                "Reserve": amounts(best),
                "Std error": (Kind.AMOUNT, error_entries(errors)),
                "Margin alone": amounts(alone),
                "Allocated margin": amounts(shares),
                "Diversification": amounts(alone - shares),
                "Reserve with margin": amounts(best + shares),
            },
        )

    def _total_error(self, errors: Floats) -> float:
        """The total's error, from each line's own and the correlations of their outcomes."""
        # Wild trials would hide the correlation, even where a line's own error has a formula.
        if np.isnan(errors).any() or not all(Sample(x).is_settled for x in self._finite_outcomes):
            return math.nan
        varying = np.ptp(self._finite_outcomes, axis=1) > 0
        if not varying.any():
            return 0.0
        linear = np.atleast_2d(np.corrcoef(self._finite_outcomes[varying]))
        return math.sqrt(max(errors[varying] @ linear @ errors[varying], 0))

    @property
    def notes(self) -> list[str]:
        copula = "a Gaussian copula"
        if self.settings.copula == "t":
            copula = f"a t copula with {self.settings.copula_df or 4:g} degrees of freedom"
        notes = [
            f"The lines' total reserves are joined by {copula}, over {self.trials.count:,} trials. "
            "The matrix is the copula's, not the linear correlation of the reserves.",
            "A line's allocated margin is its average excess over its best estimate in the trials "
            "that set the portfolio's margin. Diversification is its margin alone, less that.",
            self._on_correlation(),
            *different_dates(self._triangles),
        ]
        lines = zip(self.names, self.projections, strict=True)
        for name, line in lines:
            notes += [prefixed(f"{name}: ", note) for note in line.notes]
        return warnings_first(notes)

    def _on_correlation(self) -> str:
        if self.measured is None:
            return CORRELATION_EVIDENCE
        use = "They set the matrix, though they" if self._is_measured else "They"
        choice = "" if self._is_measured else " To use them, give the correlation as 'measured'."
        return (
            f"The lines' own residuals have an average correlation of {self.measured.average:.2f}, "
            f"with a standard error of {self.measured.average_error:.2f}. {use} cannot show a "
            f"shock that has not yet happened.{choice} {CORRELATION_EVIDENCE}"
        )


def _band_around(p: float) -> tuple[float, float]:
    half = min(0.02, min(p, 1 - p) / 2)
    return p - half, p + half


def _mean_between(outcomes: Floats, low: float, high: float) -> Floats:
    """Each line's mean over the trials whose total lies between these levels."""
    order = np.argsort(outcomes.sum(axis=0))
    return outcomes[:, order[int(low * len(order)) : math.ceil(high * len(order))]].mean(axis=1)
