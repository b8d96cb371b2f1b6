"""Align an incurred triangle with its paid triangle, and check that the two are consistent."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlreserve.errors import InputError, join_truncated
from xlreserve.notes import attributed, find_note, warning
from xlreserve.periods.financial_years import is_financial
from xlreserve.reading.draft import MAY_BE_BALANCES, NOT_ACCUMULATED
from xlreserve.reading.loss_ratios import in_same_units
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle

_SWAPPED_SHARE = 0.9
"""The share of the gaps, by amount, in which paid must be higher for a pair to look swapped."""
_FAR_BELOW, _FAR_ABOVE = 0.5, 100
"""The limits on incurred over paid, at the latest amounts of the older origins."""
_FEWEST_MATURE, _SETTLED = 3, 0.9
"""The oldest origins are mature if this share of their payments was made over a year ago."""
_MOST_ABOVE, _MOST_ABOVE_IF_UNTITLED = 3.0, 1.15
"""The limits on incurred over paid, for each of the mature origins."""
_ROUNDING = 1e-9
"""Sums of a listing's rows differ by this share when they are taken in another order."""
_FEWEST_ORIGINS = 3
"""The fewest origins with paid above incurred that suggest a swap. A small book can have two."""


def paired(paid: Triangle, incurred: Triangle) -> Triangle:
    """Check that the two triangles match, and return `paid` with `incurred` attached."""
    paid, incurred = in_same_units(with_origins_of(paid, incurred), incurred)
    _refuse_unmatched(paid, incurred)
    incurred = _accumulated_if_below(paid, incurred)
    _refuse_far_above(paid, incurred)
    notes = [
        *(attributed("Incurred", note) for note in incurred.notes if note not in paid.notes),
        *_check_amounts(paid, incurred),
    ]
    both = replace(
        paid,
        exposure=incurred.exposure if paid.exposure is None else paid.exposure,
        facts=replace(
            paid.facts, premium=(incurred if paid.exposure is None else paid).facts.premium
        ),
        period_months=paid.period_months or incurred.period_months,
        notes=(*paid.notes, *notes),
    )
    return with_companion(both, incurred)


def with_companion(paid: Triangle, incurred: Triangle) -> Triangle:
    """Attach `incurred` to `paid` without checks, giving it paid's labels and exposure."""
    companion = replace(
        paid, cumulative=incurred.cumulative, notes=(), incurred=None, measure="incurred"
    )
    return replace(paid, incurred=companion, measure="paid")


def on_labels_of(paid: Triangle, other: Triangle, subject: str) -> Floats:
    """Align the amounts of `other` to `paid`, with NaN for origins or ages that it lacks."""
    places = []
    for axis, ours, theirs in (
        ("origin", paid.origins, other.origins),
        ("age", paid.ages, other.ages),
    ):
        by_place = len(ours) == len(theirs) and (_is_numbered(ours) or _is_numbered(theirs))
        known = {str(_label_key(label)): place for place, label in enumerate(ours)}
        found = (
            range(len(ours)) if by_place else [known.get(str(_label_key(x)), -1) for x in theirs]
        )
        if -1 in found:
            raise InputError(
                f"{subject} have {axis} {theirs[found.index(-1)]}, and the paid triangle has not "
                f"({ours[0]} to {ours[-1]}). Give both on the same {axis}s."
            )
        places.append(found)
    values = np.full(paid.shape, np.nan)
    values[np.ix_(*places)] = other.cumulative
    if (later := paid.future & (np.nan_to_num(values) != 0)).any():
        raise InputError(
            f"{subject} go on to {paid.name_cells(later)}, and paid does not. Give both at "
            "one date."
        )
    return np.where(paid.future, np.nan, values)


def with_origins_of(paid: Triangle, other: Triangle) -> Triangle:
    """Add to `paid`, with zero payments, the blank or new origins that only `other` has.

    A pivot table or a listing has no row of payments for an origin that has only case reserves.
    """
    absent = np.isin(other.origins, paid.origins, invert=True)
    is_blank = np.isin(other.origins, paid.lines) | (other.latest_age < other.step)
    kept = tuple(origin for origin in other.origins if origin in paid.origins)
    if not absent.any() or kept != paid.origins or other.ages != paid.ages:
        return paid
    if not is_blank[absent].all():
        return paid
    values = np.where(other.calendar <= other.valuation, 0.0, np.nan)
    values[~absent] = paid.cumulative
    added, notes = other.origins_where(absent), list(paid.notes)
    names = join_truncated(added)
    if (left_out := find_note(notes, "empty-origins")) and list(left_out.subject) == added:
        notes.remove(left_out)
    text = f"Origin {names} has case reserves and no payments, so paid is 0."
    notes.append(warning("origin-without-payments", text, added))
    exposure = other.exposure
    if exposure is None and paid.exposure is not None:
        text = f"The exposure was not used. Enter 0 as paid for origin {names}."
        notes.append(warning("exposure-lacks-origin", text, added))
    return replace(
        paid,
        cumulative=values,
        origins=other.origins,
        starts=other.starts,
        exposure=exposure,
        notes=tuple(notes),
    )


def _refuse_unmatched(paid: Triangle, incurred: Triangle) -> None:
    for axis, ours, theirs in (
        ("origins", paid.origins, incurred.origins),
        ("ages", paid.ages, incurred.ages),
    ):
        if len(ours) != len(theirs):
            raise InputError(
                f"incurred has {len(theirs)} {axis} ({theirs[0]} to {theirs[-1]}) and the paid "
                f"triangle has {len(ours)} ({ours[0]} to {ours[-1]}). Give both on the same {axis}."
            )
        if not (_is_numbered(ours) or _is_numbered(theirs)):
            for one, other in zip(ours, theirs, strict=True):
                if _label_key(one) != _label_key(other):
                    raise InputError(
                        f"incurred has {axis[:-1]} {other} where the paid triangle has {one}. "
                        f"Give both on the same {axis}."
                    )
    for i in np.flatnonzero(paid.latest_age != incurred.latest_age)[:1]:
        raise InputError(
            f"incurred: origin {paid.origins[i]} is paid up to age {paid.ages[paid.latest_age[i]]} "
            f"but incurred up to age {paid.ages[incurred.latest_age[i]]}. Give both at one date."
        )
    dates = paid.dates.valuation_date(), incurred.dates.valuation_date()
    are_financial = is_financial(paid.origins[0]) and is_financial(incurred.origins[0])
    are_comparable = are_financial or (paid.origins, paid.ages) == (incurred.origins, incurred.ages)
    is_moved = paid.dates.first_month != incurred.dates.first_month
    if are_comparable and is_moved and all(dates) and dates[0] != dates[1]:
        raise InputError(
            f"incurred is valued at {dates[1]} and the paid triangle at {dates[0]}. Give both at "
            "one date, with the same year-end."
        )
    months = paid.period_months, incurred.period_months
    if all(months) and months[0] != months[1]:
        raise InputError(
            f"incurred has periods of {months[1]:g} months and the paid triangle of {months[0]:g}. "
            "Give both on the same ages."
        )


def _accumulated_if_below(paid: Triangle, incurred: Triangle) -> Triangle:
    """Accumulate incurred after all, if it only looked like a balance and is well below paid."""
    guess = find_note(incurred.notes, NOT_ACCUMULATED)
    if (
        not guess
        or incurred.latest[0] >= 0.8 * paid.latest[0]
        or incurred.latest.sum() >= paid.latest.sum()
    ):
        return incurred
    values = np.where(incurred.future, np.nan, np.nancumsum(incurred.cumulative, axis=1))
    notes = tuple(note for note in incurred.notes if note is not guess)
    return replace(incurred, cumulative=values, notes=notes)


def _may_be_case(incurred: Triangle) -> bool:
    """Whether untitled amounts were accumulated although, like case reserves, none is negative."""
    is_guess = incurred.measure is None and find_note(incurred.notes, MAY_BE_BALANCES)
    return bool(is_guess and not (incurred.incremental < 0).any())


def _refuse_far_above(paid: Triangle, incurred: Triangle) -> None:
    """Raise an error if the oldest origins have stopped paying, but incurred is far above paid."""
    if min(paid.shape) < _FEWEST_MATURE + 2:
        return
    rows, ages = np.arange(_FEWEST_MATURE), paid.latest_age[:_FEWEST_MATURE]
    was_paid, was_incurred = paid.latest[rows], incurred.latest[rows]
    year = int(12 // (paid.period_months or 12)) or 1
    before = paid.cumulative[rows, np.maximum(ages - year, 0)]
    if was_paid.min() <= 0 or not before.sum() > _SETTLED * was_paid.sum():
        return
    was_accumulated = find_note(incurred.notes, MAY_BE_BALANCES)
    limit = _MOST_ABOVE
    if _may_be_case(incurred):
        # Case reserves that were accumulated in error never come down to meet paid.
        gaps = (incurred.cumulative - paid.cumulative)[rows]
        if (was_incurred - was_paid).sum() > 0.7 * np.nanmax(gaps, axis=1).sum():
            limit = _MOST_ABOVE_IF_UNTITLED
    is_titled = (paid.measure, incurred.measure) == ("paid", "incurred")
    if (was_incurred <= limit * was_paid).any() or (is_titled and not was_accumulated):
        return
    advice = (
        "If it is cumulative already, give the option incremental=paid. If it holds case reserves, "
        "give case_reserves=true. If it holds increments of incurred, give case_reserves=false."
        if was_accumulated
        else "Check its units. If the two are right, title them Paid and Incurred."
    )
    raise InputError(
        f"incurred is {was_incurred.sum():,.0f} for origins "
        f"{join_truncated(paid.origins[:_FEWEST_MATURE])}, which have paid {was_paid.sum():,.0f} "
        f"and have almost stopped paying. {advice}"
    )


def _is_numbered(labels: Sequence[str]) -> bool:
    """Whether the labels count from 1, as those of a triangle without labels do."""
    return list(labels) == [str(place) for place in range(1, len(labels) + 1)]


def _label_key(name: str) -> object:
    """The digits of a label, or else its text, so that `AY 2004` matches `2004`."""
    return [int(digits) for digits in re.findall(r"\d+", name)] or name.casefold()


def _check_amounts(paid: Triangle, incurred: Triangle) -> list[str]:
    """Warn of implausible amounts. A pair that looks swapped is an error unless titles agree."""
    if paid.measure == "incurred" and incurred.measure == "paid":
        raise InputError(
            "The triangles look swapped: triangle is headed incurred, and incurred is headed paid. "
            "Give paid losses as triangle, and paid plus case reserves as incurred."
        )
    doubts: list[str] = [
        warning(
            "heading-contradicts-role",
            f"The {name} triangle is headed as {each.measure} losses. Check that it is the right "
            "one.",
            name,
        )
        for name, each in (("paid", paid), ("incurred", incurred))
        if each.measure not in (None, name)
    ]
    case = np.nan_to_num(incurred.cumulative - paid.cumulative)
    older = slice(max(len(paid.origins) // 2, 1))
    was_paid, was_incurred = paid.latest[older], incurred.latest[older]
    below = (was_paid > 0) & (was_incurred < _FAR_BELOW * was_paid)
    is_below = paid.latest - incurred.latest > _ROUNDING * np.abs(paid.latest)
    negative = paid.origins_where(is_below)
    fault = ""
    is_short = incurred.latest.sum() < paid.latest.sum()
    if is_short and (case < 0).any(axis=1).sum() >= min(
        _FEWEST_ORIGINS, max(len(paid.origins) - 1, 2)
    ):
        if below.sum() > 1 and 0 <= was_incurred.sum() < _FAR_BELOW * was_paid.sum():
            fault = (
                "incurred is under half of paid for the older origins. It must be paid plus case "
                "reserves, in the same units: not increments, or swapped. For case reserves "
                "alone, give the option case_reserves=true."
            )
        elif -case[case < 0].sum() > _SWAPPED_SHARE * np.abs(case).sum():
            fault = (
                "The triangles look swapped: paid is above incurred almost wherever they differ. "
                "Give paid losses as triangle, and paid plus case reserves as incurred."
            )
    if _may_be_case(incurred):
        doubt = (
            "incurred has no title, and was accumulated as paid was. If it holds case reserves, "
            "the figures are wrong: give the option case_reserves=true, or else false."
        )
        fault = fault and f"{fault} {doubt}"
        doubts.append(warning("incurred-may-be-case", doubt))
    if fault and (paid.measure, incurred.measure) != ("paid", "incurred"):
        raise InputError(f"{fault} If they are right, title them Paid and Incurred.")
    if fault:
        doubts.append(warning("incurred-below-paid", fault, negative))
    if not case.any():
        doubts.append(
            warning(
                "no-case-reserves",
                "Paid and incurred are the same in every cell: there are no case reserves.",
            )
        )
    if was_incurred.sum() > _FAR_ABOVE * was_paid.sum() > 0:
        doubts.append(
            warning(
                "incurred-far-above-paid",
                f"Incurred is over {_FAR_ABOVE} times paid for the older origins. Check the units.",
            )
        )
    if negative:
        doubts.append(
            warning(
                "negative-case-reserves",
                f"Origin {join_truncated(negative)} has paid more than it has incurred. Its "
                "negative case reserves are taken as recoveries to come."
                + (" Check that the triangles are not swapped." if is_short else ""),
                negative,
            )
        )
    return doubts
