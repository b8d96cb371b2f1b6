"""The distribution of case, development and IBNR reserves, by origin and in total.

An origin's outcome is a fixed number of open claims plus a negative binomial number of IBNR
claims, all lognormal, times one multiplier for the error in their mean size.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlreserve.collective.hayne.inputs import Inputs, Origin, read_inputs
from xlreserve.collective.hayne.total import MixedTotal
from xlreserve.collective.methods.choice import total_of
from xlreserve.collective.model.book import CollectiveModel, CompoundLine
from xlreserve.collective.model.counts import Count
from xlreserve.collective.model.severities import LognormalSize
from xlreserve.collective.model.terms import Payment
from xlreserve.distributions import Affine, Constant, Distribution
from xlreserve.errors import InputError, join_truncated, suggestion
from xlreserve.fitting.parameter_risk import ParameterRisk
from xlreserve.reading import ReadOptions
from xlreserve.sheet.options import (
    between,
    check_keys,
    choice,
    option,
    parse_options,
    settings_from,
    text,
)
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.simulation import TrialOptions, Trials
from xlreserve.support.cache import cached, fingerprint

PARTS = {
    "total": "reserve",
    "case": "case reserve",
    "development": "development reserve",
    "reported": "reserve for reported claims",
    "ibnr": "IBNR reserve",
}
DEFAULT_TRIALS = 500_000
_LEAST_ERROR = 1e-4


@dataclass(frozen=True)
class Risks(ParameterRisk):
    size_risk: str | None = option(
        choice("shared", "per-claim"),
        None,
        "The error in an origin's mean size is shared by its claims (default), or drawn again "
        "for each claim, as in Hayne's paper.",
    )
    size_correlation: float | None = option(
        between(0, 1), None, "Between two origins' errors in mean size. The default is 0."
    )

    def __post_init__(self) -> None:
        if self.size_risk and not self.parameter_risk:
            raise InputError("size_risk has no effect with parameter_risk=false. Remove it.")
        if self.size_correlation is not None and not self.shared:
            raise InputError("size_correlation needs parameter risk that is shared. Remove it.")

    @property
    def shared(self) -> bool:
        return self.parameter_risk and self.size_risk != "per-claim"


@dataclass(frozen=True)
class Part:
    origin: str | None = option(text, None, "One origin, by its label, in place of the total.")
    part: str = option(
        choice(*PARTS),
        "total",
        "The part of the reserve; reported is case plus development.",
    )


OPTIONS = (ReadOptions, Risks, TrialOptions)


class HayneReserve:
    def __init__(self, inputs: Inputs, risks: Risks, trials: TrialOptions) -> None:
        if lacking := join_truncated(o.name for o in inputs.origins if o.ibnr_claims is None):
            raise InputError(
                f"Origin {lacking} has no IBNR count. Give counts (the reported claims by age), "
                "or fill in IBNR claims (0 for none) in a table like that of HAYNEINPUTS."
            )
        self.inputs, self.origins, self.risks = inputs, inputs.origins, risks
        self._identity = object()
        self.trials = Trials.from_options(trials, DEFAULT_TRIALS, 2 * len(self.origins))
        self.is_simulated = len(self.origins) > 1 and any(map(self._shared_error, self.origins))
        if not self.is_simulated and (trials != TrialOptions() or risks.size_correlation):
            raise InputError(
                "trials, seed, threads and size_correlation have no effect here: they apply to a "
                "sum of origins that have errors in mean size. Remove them."
            )

    def in_view(self, view: Part) -> Sequence[Origin]:
        if view.origin is None or view.origin.lower() == "total":
            return self.origins
        chosen = [o for o in self.origins if o.name.casefold() == view.origin.casefold()]
        if not chosen:
            names = (origin.name for origin in self.origins)
            raise InputError(f"origin cannot be '{view.origin}'. {suggestion(view.origin, names)}")
        return chosen

    def distribution(self, origins: Sequence[Origin], part: str = "total") -> Distribution:
        paid, case = sum(o.paid for o in origins), sum(o.case for o in origins)
        if part == "case":
            return Constant(case)
        claims = "reported" if part == "development" else part
        outcome = cached(
            (self._identity, claims, *(origin.name for origin in origins)),
            lambda: self._ultimate_cost(origins, claims),
            lambda made: 8 * self.trials.count if isinstance(made, MixedTotal) else 0,
        )
        return Affine(outcome, -{"development": paid + case, "ibnr": 0.0}.get(part, paid))

    def _ultimate_cost(self, origins: Sequence[Origin], claims: str) -> Distribution:
        """The ultimate cost of the `reported` claims, the `ibnr` ones, or the `total`."""
        lines = [self._lines(origin, claims) for origin in origins]
        count_errors = self.risks.parameter_risk * np.array(
            [
                sum(line.payment.cumulants.mean for line in late)
                * math.sqrt(origin.parameter_variance or 0.0)
                for origin, (_, late) in zip(origins, lines, strict=True)
            ]
        )
        # One lag curve serves all origins, so their errors in the expected count move together.
        # Independent counts, each widened by its covariance with the sum, stand in for that.
        books = [
            CollectiveModel(
                [*known, *(_with_added_variance(line, error * count_errors.sum()) for line in late)]
            )
            for (known, late), error in zip(lines, count_errors, strict=True)
        ]
        errors = [self._shared_error(origin) for origin in origins]
        if len(books) == 1 or not any(errors):
            every_line = [line for book in books for line in book.lines]
            return total_of(CollectiveModel(every_line, mixing=errors[0] ** 2))
        process = [CollectiveModel([*known, *late]).cumulants.variance for known, late in lines]
        covariance = np.diag(process) + np.outer(count_errors, count_errors)
        return MixedTotal(books, errors, covariance, self.risks.size_correlation or 0, self.trials)

    def _shared_error(self, origin: Origin) -> float:
        return origin.mean_error if self.risks.shared and origin.mean_error >= _LEAST_ERROR else 0.0

    def _lines(self, origin: Origin, claims: str) -> tuple[list[CompoundLine], list[CompoundLine]]:
        """The open claims, which may be a line of none; then any IBNR, with process risk only."""
        count = Count.fixed(0 if claims == "ibnr" else origin.open_claims)
        known = [CompoundLine(count, self._payment(origin, origin.mean, origin.cv))]
        if claims == "reported" or not (mean := origin.ibnr_claims):
            return known, []
        count = Count(mean, max((origin.process_variance or mean) / mean - 1, 0.0))
        sizes = (origin.ibnr_mean or origin.mean, origin.ibnr_cv or origin.cv)
        return known, [CompoundLine(count, self._payment(origin, *sizes))]

    def _payment(self, origin: Origin, mean: float, cv: float) -> Payment:
        if self.risks.size_risk == "per-claim":
            cv = math.sqrt((1 + cv**2) * (1 + origin.mean_error**2) - 1)
        return Payment(LognormalSize.from_moments(mean, cv), no_payment=origin.no_payment)

    def rows(self) -> list[tuple[str, Sequence[Origin]]]:
        return [*((origin.name, [origin]) for origin in self.origins), ("Total", self.origins)]

    def table(self) -> Table:
        def row(name: str, origins: Sequence[Origin]) -> list[Entry]:
            case, development, ibnr, total = (
                self.distribution(origins, part)
                for part in ("case", "development", "ibnr", "total")
            )
            cv = total.std() / total.mean() if total.mean() > 0 else None
            means = [part.mean() for part in (case, development, ibnr, total)]
            return [name, *means, total.std(), cv, development.std(), ibnr.std()]

        amounts = ("Case", "Development", "IBNR", "Reserve", "Std error")
        columns = {
            "Origin": Kind.TEXT,
            **dict.fromkeys(amounts, Kind.AMOUNT),
            "CV": Kind.PERCENT,
            **dict.fromkeys(("Development std error", "IBNR std error"), Kind.AMOUNT),
        }
        return Table("Reserves by origin", columns, [row(*each) for each in self.rows()])

    @property
    def notes(self) -> list[str]:
        risks = self.risks
        notes = [
            "Case reserves are certain.",
            "Each open claim's ultimate is a new lognormal draw, "
            "whatever its own case reserve; development is their sum less today's incurred.",
            *self.inputs.notes,
        ]
        if not risks.parameter_risk:
            notes.append("Parameter risk is left out. The mean sizes stay as they are.")
        elif not risks.shared:
            notes.append(
                "The error in mean size is drawn again for each claim, as in Hayne's paper, so "
                "nearly all of it averages away. size_risk=shared keeps it."
            )
        else:
            notes.append(
                "The error in an origin's mean size is one inverse gamma multiplier on all its "
                "claims. Hayne draws it again for each claim (size_risk=per-claim)."
            )
        if len(self.origins) > 1 and risks.parameter_risk:
            notes.append("The origins' errors in the expected IBNR count move together.")
        if self.is_simulated:
            notes.append(
                f"The origins' errors in mean size have correlation {risks.size_correlation or 0:g}"
                f". Percentiles of their sum come from {self.trials.count:,} trials with seed "
                f"{self.trials.seed}; no other figure is simulated."
            )
        return notes


def _with_added_variance(line: CompoundLine, variance: float) -> CompoundLine:
    """The line with a count that adds this much to the variance of its total."""
    if not variance:
        return line
    excess = float(variance / (line.count.mean * line.payment.cumulants.mean**2))
    return replace(line, count=Count(line.count.mean, line.count.excess + excess))


def hayne_reserve(
    claims: object, counts: object, options: object, also: Sequence[type] = ()
) -> tuple[HayneReserve, Part]:
    """The cached reserve, and the part of it that is asked for.

    `also` names the caller's further groups of options.
    """
    given = parse_options(options)
    check_keys(given, (*OPTIONS, *also), "Hayne's reserve")
    reading, risks = settings_from(ReadOptions, given), settings_from(Risks, given)
    trials = settings_from(TrialOptions, given)
    reserve = cached(
        ("hayne", fingerprint(claims, counts), reading, risks, trials),
        lambda: HayneReserve(read_inputs(claims, counts, reading), risks, trials),
        lambda made: 600 * sum(len(cohort.records) for cohort in made.inputs.cohorts),
    )
    return reserve, settings_from(Part, given)
