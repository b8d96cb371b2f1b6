"""The lines that cannot safely be added, for reasons other than an overlap of their numbers."""

from collections.abc import Sequence

import numpy as np

from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.loss_ratios import holds_ratios
from xlreserve.reviewing.lines import likeness
from xlreserve.reviewing.lines.names import UNNAMED, name_and_basis
from xlreserve.reviewing.lines.plans import LineSpec
from xlreserve.support.grouping import grouped

_MOST_WITH_UNREAD = 3


def raise_doubts(plans: Sequence[LineSpec], are_unheaded: bool) -> None:
    """Doubt the lines that may be unsafe to add.

    `are_unheaded` says that no triangle is headed as paid.
    """
    used = [plan for plan in plans if plan.use]
    if len(used) > 1:
        _doubt_names(used)
        _doubt_columns(used, plans, are_unheaded)
    _doubt_beside_unread(used, plans)
    if are_unheaded:
        _doubt_unheaded(used)


def _doubt_names(used: Sequence[LineSpec]) -> None:
    for plan in used:
        if vocab.says_recoveries(plan.paid.label):
            plan.doubt("it is named as recoveries, which are not added to losses")
        if not plan.paid.label and any(
            likeness.could_count(plan.triangle, x.triangle) for x in used
        ):
            plan.doubt("it has no line's name, and is small enough to be claim counts")
        if holds_ratios(plan.triangle):
            plan.doubt("it holds loss ratios, which cannot be added without their premium")
    for same in grouped(used, lambda plan: (plan.title.casefold(), plan.currency)).values():
        for plan in same if len(same) > 1 else ():
            plan.doubt("nothing in its headings tells it from another paid triangle")


def _doubt_columns(used: Sequence[LineSpec], plans: Sequence[LineSpec], are_unheaded: bool) -> None:
    """Doubt several columns of amounts for the same rows, unless a further one is their sum.

    A column Paid may include one such as Paid ALAE.
    """
    summed = {plan.paid.home for plan in plans if plan.is_sum}
    for (home, _), same in grouped(used, lambda plan: (plan.paid.home, plan.basis)).items():
        are_columns = len(same) > 1 and same[0].paid.segment is not None
        names = [name_and_basis(plan.paid.suffix)[0] for plan in same]
        are_lines = not are_unheaded and {"", UNNAMED}.isdisjoint(names)
        if are_columns and not are_lines and home not in summed:
            for plan in same:
                plan.doubt("it is one of several columns of amounts for the same rows")


def _doubt_beside_unread(used: Sequence[LineSpec], plans: Sequence[LineSpec]) -> None:
    unread = [plan for plan in plans if plan.use is False and not plan.paid.is_readable]
    if len(unread) > len(used):
        for plan in used:
            plan.doubt("most of the triangles cannot be read, so this one may be misread")
    elif unread and len(used) > 2:
        *others, largest = sorted(used, key=lambda plan: plan.triangle.latest.sum())
        rest = sum(plan.triangle.latest.sum() for plan in others)
        if rest < largest.triangle.latest.sum() < _MOST_WITH_UNREAD * rest:
            largest.doubt("it may be the sum of the others and of what cannot be read")


def _doubt_unheaded(used: Sequence[LineSpec]) -> None:
    laid_out = [plan for plan in used if plan.paid.segment is None]
    for plan in used if len(used) > 1 else ():
        if plan.triangle.latest[0] < 0.5 * np.nanmax(plan.triangle.cumulative[0]):
            plan.doubt("it is not headed as paid, and runs off as case reserves do")
    for plan in laid_out:
        for other in laid_out:
            if other is not plan and likeness.closes_on(plan.triangle, other.triangle):
                plan.doubt(f"it may be the incurred of {other.title} (see --incurred)")
        if any(likeness.could_count(plan.triangle, other.triangle) for other in used):
            plan.doubt("it is not headed as paid, and is small enough to be claim counts")
