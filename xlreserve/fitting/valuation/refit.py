"""A refit at the next whole diagonal, assuming development as expected until then."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from xlreserve.errors import XlreserveError
from xlreserve.fitting.base import Fit
from xlreserve.fitting.valuation.grid import DevelopmentGrid
from xlreserve.fitting.valuation.interim_estimates import InterimEstimate, MethodBasis, technique_of
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle


def blended_with_refit(
    estimate: InterimEstimate,
    fit: Fit,
    basis: MethodBasis,
    whole: Triangle,
    at: DevelopmentGrid,
    refit: Callable[[Triangle], Fit],
) -> InterimEstimate:
    """Move the ultimates towards the refit's, so that they agree at the next whole diagonal.

    The refit's weight rises faster than time passes. It has seen only part of the period, so a
    linear weight would recognise most of a change late. The standard methods keep their LDFs and
    are not refitted.
    """
    if not at.elapsed or technique_of(fit):
        return estimate
    try:
        later = refit(_with_next_diagonal(fit, basis, whole, at, estimate.levels))
    except XlreserveError as error:
        note = f"The model has not learned from the latest amounts, as it refused them: {error}"
        return estimate._replace(notes=[*estimate.notes, note])
    weight = 1 - (1 - at.elapsed) ** 2
    moves = weight * (later.triangle.latest + later.reserves - estimate.ultimates)
    if not fit.has_tail or _develops_after_last_age(fit):
        moves[at.age_before == len(at.regular.ages) - 1] = 0
    note = (
        "The model was also fitted with the next whole diagonal, made from the latest amounts and "
        f"what is expected until then. That fit has {weight:.0%} of the weight in the "
        f"ultimates, which moves them by {moves.sum():,.2f}."
    )
    return estimate._replace(
        ultimates=estimate.ultimates + moves,
        levels=estimate.levels + moves,
        notes=[*estimate.notes, note],
    )


def _develops_after_last_age(fit: Fit) -> bool:
    """Whether the fit has a tail factor or a tail of its own, beyond any open case reserves."""
    return fit.tail_factor != 1 or (fit.has_tail and not fit.open_case)


def _with_next_diagonal(
    fit: Fit, basis: MethodBasis, whole: Triangle, at: DevelopmentGrid, levels: Floats
) -> Triangle:
    """The whole-period triangle with one more diagonal: the latest amounts plus those expected.

    It gains an age only if no tail covers that age already.
    """
    regular = at.regular
    rows = np.flatnonzero(whole.starts + whole.latest_age == whole.valuation)
    count = len(regular.ages)
    if _develops_after_last_age(fit):
        rows = rows[at.age_before[rows] + 1 < count]
    ages = at.age_before[rows] + 1
    labels = (*regular.ages, f"{regular.dates.age_months(np.array(count)):g}")[
        : max(ages.max(initial=0) + 1, count)
    ]

    def side(today: Triangle, then: Triangle, incurred: bool) -> Triangle:
        pattern = basis.pattern(fit, incurred)
        to_come = pattern[np.minimum(ages, count - 1)] - at.interpolate(pattern, incurred)[rows]
        amounts = np.full((len(whole.origins), len(labels)), np.nan)
        amounts[at.rows, :count] = then.cumulative
        amounts[rows, ages] = today.latest[rows] + levels[rows] * to_come
        starts = (whole.starts - whole.starts[0]) // at.parts
        return replace(
            then,
            cumulative=amounts,
            origins=whole.origins,
            ages=labels,
            starts=starts,
            exposure=whole.exposure,
            incurred=None,
        )

    reported = whole.incurred and regular.incurred and side(whole.incurred, regular.incurred, True)
    return replace(side(whole, regular, False), incurred=reported)
