"""Methods that read claim counts beside amounts: average cost, and Berquist and Sherman's."""

from dataclasses import dataclass, replace

import numpy as np

from xlreserve.development import ldfs_from_sums
from xlreserve.errors import InputError, ModelError, join_truncated
from xlreserve.fitting.data_selection import DataSelection
from xlreserve.sheet.options import between, choice, option
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.support.arrays import Floats, Mask, last_true, ratio_or_zero, with_total
from xlreserve.triangle import Triangle


@dataclass(frozen=True)
class BerquistOptions:
    adjust: str | None = option(
        choice("settlement", "case", "both"),
        None,
        "What to restate: the speed of settlement, the adequacy of case reserves, or both. The "
        "default is settlement, or both if incurred is given.",
    )
    severity_trend: float | None = option(
        between(-0.5, 0.99, "5% or 0.05"),
        None,
        "The annual trend in the true cost of an open claim, which restating case reserves needs.",
    )


def mismatch(losses: Triangle, other: Triangle, name: str = "counts") -> str | None:
    """Why two triangles are not on the same origins, ages and date, or None if they are.

    Origins or ages that are only numbered in order are taken to be those of the other triangle.
    """
    if other.shape != losses.shape:
        return (
            f"{name} has {other.shape[0]} origins and {other.shape[1]} ages, and triangle has "
            f"{losses.shape[0]} and {losses.shape[1]}. Give both on the same origins and ages."
        )
    unlabelled = tuple(str(k + 1) for k in range(len(losses.origins)))
    if other.origins != losses.origins and unlabelled not in (other.origins, losses.origins):
        ours, theirs = next(
            pair for pair in zip(losses.origins, other.origins, strict=True) if pair[0] != pair[1]
        )
        return f"{name} has origin {theirs} where triangle has {ours}. Make them agree."
    if other.ages == losses.ages or {other.ages[0], losses.ages[0]} & {"0", "1"}:
        return None
    date, other_date = losses.dates.valuation_date(), other.dates.valuation_date()
    if date and other_date and date != other_date:
        return f"{name} is valued at {other_date}, and triangle at {date}. Give both at one date."
    return None


def _aligned(losses: Triangle, other: Triangle, name: str) -> Floats:
    """The amounts of a triangle that must have the same cells as `losses`."""
    if why := mismatch(losses, other, name):
        raise InputError(why)
    if (differs := other.observed != losses.observed).any():
        raise InputError(
            f"Only one of triangle and {name} has a figure at {losses.name_cells(differs)}. "
            "Give both for the same cells."
        )
    return other.cumulative


def _counts(losses: Triangle, counts: Triangle, name: str) -> Floats:
    values = _aligned(losses, counts, name)
    if (values < 0).any():
        raise InputError(f"{name} is below 0 at {losses.name_cells(values < 0)}. Give counts.")
    return values


def to_last_age(triangle: Triangle, used: Mask, what: str) -> Floats:
    """Each origin's latest figure, developed by the volume-weighted link ratios."""
    before, after = triangle.column_sums(used)
    if (unknown := triangle.future[:, 1:].any(axis=0) & (before <= 0)).any():
        raise ModelError(
            f"The {what} have no link ratio from age "
            f"{join_truncated(np.array(triangle.ages[:-1])[unknown])}: none is in use, or all "
            "start at 0."
        )
    factors = np.where(triangle.future[:, 1:], ldfs_from_sums(before, after, "positive"), 1.0)
    return triangle.latest * factors.prod(axis=1)


def average_cost(losses: Triangle, counts: Triangle, selection: DataSelection) -> Table:
    """The table of ultimate counts times ultimate average costs, each from its own chain ladder."""
    numbers = _counts(losses, counts, "counts")
    counts = replace(losses, cumulative=numbers)
    if (uncounted := (counts.latest == 0) & (losses.latest != 0)).any():
        raise ModelError(
            f"Origin {join_truncated(np.array(losses.origins)[uncounted])} has losses but no "
            "claims in counts, so it has no average cost. Use reported counts, or a model of "
            "amounts."
        )
    averages = np.where(losses.observed, ratio_or_zero(losses.cumulative, numbers), np.nan)
    used = selection.used_ratios(losses)
    counted = used & (numbers[:, :-1] > 0) & (numbers[:, 1:] > 0)
    count = to_last_age(counts, used, "counts")
    cost = to_last_age(replace(losses, cumulative=averages), counted, "average costs")
    ultimate = np.where(losses.future.any(axis=1), count * cost, losses.latest)
    latest, ultimate, seen, count = map(with_total, (losses.latest, ultimate, counts.latest, count))

    def per_claim(amounts: Floats, claims: Floats) -> list[Entry]:
        return [a / n if n else None for a, n in zip(amounts, claims, strict=True)]

    return Table.from_columns(
        "Average cost per claim",
        {
            "Origin": (Kind.TEXT, [*losses.origins, "Total"]),
            "Latest": (Kind.AMOUNT, latest),
            "Ultimate": (Kind.AMOUNT, ultimate),
            "Reserve": (Kind.AMOUNT, ultimate - latest),
            "Latest count": (Kind.AMOUNT, seen),
            "Ultimate count": (Kind.AMOUNT, count),
            "Latest average": (Kind.AMOUNT, per_claim(latest, seen)),
            "Ultimate average": (Kind.AMOUNT, per_claim(ultimate, count)),
        },
    )


def berquist_sherman(
    paid: Triangle,
    reported: Triangle,
    closed: Triangle,
    options: BerquistOptions,
) -> Triangle:
    """Paid, or its incurred if it has one, as if claims had always been handled as they are today.

    Closed counts become each age's latest disposal rate times the origin's ultimate count, and
    payments move with them. Case reserves become the open count times the age's latest average,
    trended back. Each origin's latest amount stays as it is.

    Berquist and Sherman, "Loss Reserve Adequacy Testing: A Comprehensive, Systematic Approach".
    """
    incurred = paid.incurred
    adjust = _adjustment(options, incurred is not None)
    claims = _counts(paid, reported, "reported_counts")
    settled = _counts(paid, closed, "closed_counts")
    if (settled > claims).any():
        raise InputError(
            f"More claims are closed than reported at {paid.name_cells(settled > claims)}. "
            "Give reported counts first, then closed counts, both cumulative."
        )
    amounts, closing = paid.cumulative, settled
    if adjust != "case":
        closing = _at_latest_disposal_rates(replace(paid, cumulative=claims), settled)
        amounts = _paid_at(paid, settled, closing)
    given = paid.cumulative
    if incurred is not None:
        given = _aligned(paid, incurred, "incurred")
        case = given - paid.cumulative
        amounts = amounts + _case_reserves(paid, case, claims - settled, claims - closing, options)
    is_latest = np.arange(len(paid.ages)) == paid.latest_age[:, None]
    return replace(paid, cumulative=np.where(is_latest, given, amounts), incurred=None)


def _adjustment(options: BerquistOptions, has_incurred: bool) -> str:
    adjust = options.adjust or ("both" if has_incurred else "settlement")
    if adjust == "settlement":
        if has_incurred:
            raise InputError("adjust=settlement restates paid losses alone. Leave incurred out.")
        if options.severity_trend is not None:
            raise InputError("severity_trend restates case reserves. Give incurred too.")
    elif not has_incurred:
        raise InputError(f"adjust={adjust} restates case reserves. Give incurred too.")
    elif options.severity_trend is None:
        raise InputError(
            "Restating case reserves needs severity_trend, such as severity_trend=5%. The result "
            "depends heavily on it, so it has no default."
        )
    return adjust


def _at_latest_disposal_rates(reported: Triangle, closed: Floats) -> Floats:
    """The closed counts at the latest disposal rates, but never more than have been reported."""
    seen = reported.observed
    ultimates = to_last_age(reported, seen[:, :-1] & seen[:, 1:], "reported counts")
    newest = last_true((seen & (ultimates > 0)[:, None]).T)
    rates = ratio_or_zero(closed[newest, np.arange(len(newest))], ultimates[newest])
    return np.minimum(np.outer(ultimates, rates), reported.cumulative)


def _paid_at(paid: Triangle, closed: Floats, wanted: Floats) -> Floats:
    """Each origin's payments at other closed counts, read off its own history."""
    amounts = paid.cumulative.copy()
    moved = ~np.isclose(wanted, closed, rtol=1e-12, atol=0)
    for origin, seen in enumerate(paid.observed):
        counts, history = closed[origin, seen], paid.cumulative[origin, seen]
        for place, age in enumerate(np.flatnonzero(seen)):
            if moved[origin, age]:
                amounts[origin, age] = _interpolated(counts, history, place, wanted[origin, age])
    return amounts


def _interpolated(counts: Floats, paid: Floats, place: int, wanted: float) -> float:
    """The amount paid at the closed count `wanted`.

    It lies on the exponential through the two ages that bracket that count, the nearest to `place`.

    Below the first count, the curve of the first two ages goes on; if they do not rise, payments
    are in proportion to the count. Past the highest count, they stay at the latest amount.
    """
    if wanted > counts[place]:
        later = np.flatnonzero(counts[place:] >= wanted)
        if not later.size:
            return float(paid[-1])
        high = place + int(later[0])
    else:
        earlier = np.flatnonzero(counts[:place] <= wanted)
        high = int(earlier[-1]) + 1 if earlier.size else 1
        if not earlier.size and not (
            len(counts) > 1 and counts[1] > counts[0] and paid[1] >= paid[0] > 0
        ):
            return float(paid[0] * wanted / counts[0])
    share = (wanted - counts[high - 1]) / (counts[high] - counts[high - 1])
    before, after = paid[high - 1 : high + 1]
    if min(before, after) <= 0:
        return float(before + share * (after - before))
    return float(before * (after / before) ** share)


def _case_reserves(
    paid: Triangle, case: Floats, were_open: Floats, are_open: Floats, options: BerquistOptions
) -> Floats:
    """The case reserves restated at the latest averages, with their trend.

    An age at which no claim was ever open keeps its own.
    """
    has_open = were_open > 0
    newest, ages = last_true(has_open.T), np.arange(len(paid.ages))
    averages = ratio_or_zero(case, were_open)[newest, ages]
    years = (paid.starts[:, None] - paid.starts[newest]) * paid.required_period_months() / 12
    trended = averages * (1 + (options.severity_trend or 0)) ** years
    return np.where(has_open.any(axis=0), trended * are_open, case)
