"""Whether claims are settled, and case reserves set, as they were when the factors were made."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from xlreserve.analysis.claim_counts import BerquistOptions, berquist_sherman, mismatch, to_last_age
from xlreserve.analysis.diagonals import Drift, drift
from xlreserve.errors import InputError, ModelError, XlreserveError
from xlreserve.notes import Note, warning
from xlreserve.sheet.tables import Kind
from xlreserve.support.arrays import Floats, ratio_or_zero
from xlreserve.triangle import Triangle

Finding: TypeAlias = Literal[
    "stronger", "weaker", "faster", "slower", "stronger or slower", "weaker or faster"
]
_LEAST_CHANGE = 1.15
"""The least ratio of today's level to the earlier one, or its inverse, that is worth a warning."""
_LEAST_BESIDE_SPEED = 1.3
"""The least such ratio for case reserves when closure rates have moved.

That changes the claims that are still open.
"""
_RECENT_YEARS = 2
_STEEP_TREND, _STEEP_EXCESS = 0.2, 0.03
"""The yearly rise, and its excess over that of costs, that warn even if payments are erratic."""
_MISLED: dict[Finding, str] = {
    "stronger": "The incurred chain ladder is likely too high, and incurred B-F less so.",
    "weaker": "The incurred chain ladder is likely too low, and incurred B-F less so.",
    "faster": "The paid chain ladder is likely too high, and paid B-F less so.",
    "slower": "The paid chain ladder is likely too low, and paid B-F less so.",
    "stronger or slower": "If case reserves are stronger, the incurred methods are too high. If "
    "payment is slower, the paid methods are too low.",
    "weaker or faster": "If case reserves are weaker, the incurred methods are too low. If payment "
    "is faster, the paid methods are too high.",
}


@dataclass(frozen=True)
class Index:
    """What the latest diagonal's mix of ages would show under each diagonal's practice."""

    diagonals: Sequence[str]
    """The diagonals, each named after its newest origin, and a year apart if there are enough."""
    values: Floats
    """The figure under each diagonal's practice. The last is the latest diagonal's own."""
    trend: float
    """A year's change: in points for a share, as 0.01 for one, and as a rate for an amount."""
    usual: float
    """The figure under the average practice of the earlier diagonals."""


@dataclass(frozen=True)
class Diagnostic:
    title: str
    kind: Kind
    cells: Floats
    """The figures by origin and age, with NaN where there is none."""
    index: Index | None
    """The index, or None if there are too few diagonals."""


@dataclass(frozen=True)
class Restated:
    """Berquist and Sherman's triangle, with chain ladders to the last age and no tail."""

    triangle: Triangle
    ultimates: Floats
    unadjusted: Floats
    """The ultimates of the same chain ladder on the triangle as it was given."""


@dataclass(frozen=True)
class Settlement:
    paid_to_incurred: Diagnostic | None = None
    average_case: Diagnostic | None = None
    closure: Diagnostic | None = None
    findings: Sequence[Finding] = ()
    warnings: Sequence[Note] = ()
    """A warning for each finding, then one for any counts that could not be used."""
    restated_paid: Restated | None = None
    restated_incurred: Restated | None = None
    """Incurred at today's case reserves, and at today's closure rates too if those have changed."""
    severity_trend: float | None = None
    """The annual trend that restating case reserves took."""


def settlement(
    paid: Triangle,
    reported_claims: Triangle | None = None,
    closed_claims: Triangle | None = None,
    severity_trend: float | None = None,
) -> Settlement:
    """The diagnostics that the data allow. `paid` brings any incurred triangle.

    The default `severity_trend` is that of payments for each claim, at today's closure rates.
    """
    plain = _of_amounts(paid)
    if reported_claims is None or closed_claims is None:
        return plain
    try:
        return _with_counts(_Book(paid, reported_claims, closed_claims), plain, severity_trend)
    except XlreserveError as error:
        unused = warning("claim-counts-unused", f"The claim counts were not used. {error}")
        return replace(plain, warnings=[*plain.warnings, unused])


def _of_amounts(paid: Triangle) -> Settlement:
    if paid.incurred is None:
        return Settlement()
    ratio, moved = _share("Paid to incurred", paid, paid.cumulative, paid.incurred.cumulative)
    if not (moved and ratio.index and (way := moved.direction(_LEAST_CHANGE))):
        return Settlement(ratio)
    seen = f"Paid losses are {_now_and_before(ratio.index, 'of incurred')}"
    cause = _cause(paid, paid.incurred, moved)
    finding: Finding
    if cause is None:
        finding = "weaker or faster" if way > 0 else "stronger or slower"
        said = (
            f"{seen} {_MISLED[finding]} Amounts alone cannot tell these apart, or from a change in "
            "the mix of business."
        )
    elif cause is paid.incurred:
        finding = "weaker" if way > 0 else "stronger"
        said = (
            f"Case reserves look {finding} than they were. {seen} Recent incurred link ratios "
            f"explain it, and paid ones do not. {_MISLED[finding]} That does not hold if the "
            "claims themselves have changed."
        )
    else:
        finding = "faster" if way > 0 else "slower"
        said = (
            f"Payment looks {finding} than it was. {seen} Recent paid link ratios explain it, and "
            f"incurred ones do not. {_MISLED[finding]}"
        )
    return Settlement(
        ratio, findings=[finding], warnings=[warning("settlement-change", said, finding)]
    )


def _cause(paid: Triangle, incurred: Triangle, moved: Drift) -> Triangle | None:
    """The one triangle whose recent link ratios clearly made the shift, if there is one."""
    last = moved.diagonals[-1]
    since = last - _RECENT_YEARS * paid.periods_in_a_year
    both = (paid.cumulative > 0) & (incurred.cumulative > 0)
    linked, ends = both[:, :-1] & both[:, 1:], paid.calendar[:, 1:]
    earlier = linked & (ends <= since)
    on_last = (paid.calendar == last) & both
    recent = linked & (ends > since) & (ends <= last) & (earlier.sum(axis=0) > 1)
    on_last &= recent.any(axis=1)[:, None]
    sizes = np.where(on_last, incurred.cumulative, 0).sum(axis=1)
    weights = np.where(recent, sizes[:, None], 0)

    def surprise(triangle: Triangle) -> tuple[float, float]:
        """What the recent link ratios added beyond the earlier ones, and its margin of error."""
        logs = np.diff(np.log(np.where(both, triangle.cumulative, 1)), axis=1)
        counts = np.maximum(earlier.sum(axis=0), 2)
        misses = logs - logs.sum(axis=0, where=earlier) / counts
        variances = (misses**2).sum(axis=0, where=earlier) / (counts - 1)
        spread = (weights**2).sum(axis=0) + weights.sum(axis=0) ** 2 / counts
        return float((weights * misses).sum()), 2 * float(np.sqrt(variances @ spread))

    # This much more incurred, or less paid, would undo the shift.
    whole = (incurred.cumulative - paid.cumulative)[on_last].sum() * np.expm1(moved.shift)
    (of_paid, paid_margin), (of_incurred, incurred_margin) = surprise(paid), surprise(incurred)
    half, way = abs(whole) / 2, np.sign(whole)
    if abs(of_paid) + paid_margin < half < -way * of_incurred:
        return incurred
    return paid if abs(of_incurred) + incurred_margin < half < way * of_paid else None


class _Book:
    """Amounts and counts on the same cells. Some cells may lack their counts."""

    def __init__(self, paid: Triangle, reported: Triangle, closed: Triangle) -> None:
        if mismatch(paid, reported) or mismatch(paid, closed):
            raise InputError("Give them on the same origins and ages as the paid losses.")
        if (excess := closed.cumulative > reported.cumulative).any():
            raise InputError(f"More are closed than reported at {paid.name_cells(excess)}.")
        uncounted = (reported.cumulative == 0) & (paid.cumulative > 0)
        self.paid, self.closed = paid, closed.cumulative
        self.reported = np.where(uncounted, np.nan, reported.cumulative)

    def restated(self, options: BerquistOptions) -> Restated | None:
        """The restated triangle, or None if there are too few figures.

        An origin with no latest counts stays as it is.
        """
        paid = self.paid
        given = paid.incurred if paid.incurred and options.adjust != "settlement" else paid
        whole = paid.observed & given.observed & ~np.isnan(self.reported + self.closed)
        rows = np.flatnonzero(whole[np.arange(len(whole)), paid.latest_age])
        if not len(rows):
            return None

        def cut(values: Floats) -> Triangle:
            origins = tuple(paid.origins[i] for i in rows)
            values = np.where(whole, values, np.nan)[rows]
            labels = origins, paid.ages, paid.starts[rows]
            return Triangle(values, *labels, period_months=paid.period_months, facts=paid.facts)

        incurred = None if given is paid else cut(given.cumulative)
        amounts = replace(cut(paid.cumulative), incurred=incurred)
        values = given.cumulative.copy()
        try:
            counts = cut(self.reported), cut(self.closed)
            values[rows] = berquist_sherman(amounts, *counts, options).cumulative
            adjusted = replace(given, cumulative=values, incurred=None)
            return Restated(adjusted, _ultimates(adjusted), _ultimates(given))
        except ModelError:
            return None


def _with_counts(book: _Book, plain: Settlement, severity_trend: float | None) -> Settlement:
    paid, found = book.paid, dict[Finding, str]()
    closure, moved = _share("Closure rate", paid, book.closed, book.reported)
    if moved and closure.index and (way := moved.direction(_LEAST_CHANGE)):
        speed: Finding = "faster" if way > 0 else "slower"
        found[speed] = (
            f"Claims are being settled {speed} than they were. Closed claims are "
            f"{_now_and_before(closure.index, 'of those reported')}"
        )
    restated = book.restated(BerquistOptions("settlement"))
    result = replace(plain, closure=closure, restated_paid=restated)
    if paid.incurred is not None:
        case, are_open = paid.incurred.cumulative - paid.cumulative, book.reported - book.closed
        averages, weights = _quotient(case, are_open), _weights(case, paid.cumulative)
        level = drift(paid, averages, weights)
        index = _index(paid, level, case, are_open, _scaled) if level else None
        if severity_trend is None:
            alike = restated.triangle if found and restated else paid
            costs = _quotient(alike.cumulative, book.reported)
            cost = drift(paid, costs, weights)
            severity_trend = float(np.expm1(cost.slope(cost.effects))) if cost else None
        else:
            costs = (1 + severity_trend) ** (paid.calendar / paid.periods_in_a_year)
        if index and severity_trend is not None:
            options = BerquistOptions("both" if found else "case", severity_trend)
            result = replace(result, restated_incurred=book.restated(options))
            strength = drift(paid, _quotient(averages, costs), weights)
            least = _LEAST_BESIDE_SPEED if found else _LEAST_CHANGE
            found |= _adequacy(strength, least, index, severity_trend)
        average_case = Diagnostic("Average case reserve", Kind.AMOUNT, averages, index)
        result = replace(result, average_case=average_case, severity_trend=severity_trend)
    if not found:
        return result
    warnings = [
        warning("settlement-change", f"{seen} {_MISLED[finding]}", finding)
        for finding, seen in found.items()
    ]
    return replace(result, findings=list(found), warnings=warnings)


def _adequacy(
    strength: Drift | None, least: float, index: Index, cost_trend: float
) -> dict[Finding, str]:
    """Any finding on the adequacy of case reserves.

    `strength` is that of the average case reserve over the cost of a claim.
    """
    if strength and (way := strength.direction(least)):
        finding: Finding = "stronger" if way > 0 else "weaker"
        return {
            finding: f"Case reserves are {finding} than they were. The average for an open claim "
            f"is {abs(np.expm1(strength.shift)):.0%} {'above' if way > 0 else 'below'} its earlier "
            f"level at the same ages, after allowing {cost_trend:.1%} a year for claim costs."
        }
    if index.trend > max(_STEEP_TREND, cost_trend + _STEEP_EXCESS):
        return {
            "stronger": "Case reserves look stronger than they were. The average for an open "
            f"claim has risen by {index.trend:.0%} a year, against {cost_trend:.0%} for the cost "
            "of claims."
        }
    return {}


def _share(
    title: str, paid: Triangle, part: Floats, whole: Floats
) -> tuple[Diagnostic, Drift | None]:
    """The diagnostic of a share.

    It moves by its odds, so that old ages, at which it is nearly 1, do not dilute it.
    """
    moved = drift(paid, _quotient(part, whole - part), _weights(part, whole - part))
    index = _index(paid, moved, part, whole, _at_odds) if moved else None
    return Diagnostic(title, Kind.PERCENT, _quotient(part, whole), index), moved


def _scaled(top: Floats, bottom: Floats, factor: float) -> float:
    return float(factor * top.sum() / bottom.sum())


def _at_odds(part: Floats, whole: Floats, factor: float) -> float:
    inside = (part > 0) & (part < whole)
    moved = ratio_or_zero(whole * part * factor, part * factor + whole - part)
    return float(np.where(inside, moved, part).sum() / whole.sum())


def _index(
    paid: Triangle,
    moved: Drift,
    top: Floats,
    bottom: Floats,
    at: Callable[[Floats, Floats, float], float],
) -> Index:
    latest = (paid.calendar == moved.diagonals[-1]) & (bottom > 0) & ~np.isnan(top)
    effects = (*moved.effects, -moved.shift)
    *levels, usual = (at(top[latest], bottom[latest], np.exp(each)) for each in effects)
    values = np.array(levels)
    trend = moved.slope(values) if at is _at_odds else float(np.expm1(moved.slope(moved.effects)))
    newest = np.searchsorted(paid.starts, moved.diagonals, side="right") - 1
    return Index([paid.origins[i] for i in newest], values, trend, usual)


def _now_and_before(index: Index, of_what: str) -> str:
    return (
        f"{index.values[-1]:.1%} {of_what}, where earlier diagonals at the same ages would give "
        f"{index.usual:.1%}."
    )


def _quotient(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom > 0)


def _weights(one: Floats, other: Floats) -> Floats:
    """The weights n p (1 - p) of a log of odds, for the sum n of the two and the age's share p."""
    one, other = (np.where((one > 0) & (other > 0), each, 0) for each in (one, other))
    share = ratio_or_zero(one.sum(axis=0), (one + other).sum(axis=0))
    return (one + other) * share * (1 - share)


def _ultimates(triangle: Triangle) -> Floats:
    seen = triangle.observed
    return to_last_age(triangle, seen[:, :-1] & seen[:, 1:], "amounts")
