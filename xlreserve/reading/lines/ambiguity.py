"""Mark as undecided the lines whose names or shapes suggest that they should not be added."""

from collections.abc import Sequence

import numpy as np

from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.lines import similarity
from xlreserve.reading.lines.names import UNNAMED, name_and_basis
from xlreserve.reading.lines.spec import LineSpec
from xlreserve.reading.loss_ratios import holds_ratios
from xlreserve.support.grouping import grouped

_MOST_WITH_UNREAD = 3


def flag_ambiguous_lines(specs: Sequence[LineSpec], are_unheaded: bool) -> None:
    """Run every check. `are_unheaded` is true if no triangle is headed as paid."""
    used = [spec for spec in specs if spec.use]
    if len(used) > 1:
        _flag_names(used)
        _flag_columns(used, specs, are_unheaded)
    _flag_beside_unreadable(used, specs)
    if are_unheaded:
        _flag_unheaded(used)


def _flag_names(used: Sequence[LineSpec]) -> None:
    for spec in used:
        if vocab.says_recoveries(spec.paid.label):
            spec.mark_undecided("it is named as recoveries, which are not added to losses")
        if not spec.paid.label and any(
            similarity.may_be_counts(spec.triangle, x.triangle) for x in used
        ):
            spec.mark_undecided("it has no line's name, and is small enough to be claim counts")
        if holds_ratios(spec.triangle):
            spec.mark_undecided("it holds loss ratios, which cannot be added without their premium")
    for same in grouped(used, lambda spec: (spec.title.casefold(), spec.currency)).values():
        for spec in same if len(same) > 1 else ():
            spec.mark_undecided("nothing in its headings tells it from another paid triangle")


def _flag_columns(used: Sequence[LineSpec], specs: Sequence[LineSpec], are_unheaded: bool) -> None:
    """Flag columns for the same rows, as Paid may include Paid ALAE, unless another sums them."""
    summed = {spec.paid.location for spec in specs if spec.is_sum}
    for (location, _), same in grouped(used, lambda spec: (spec.paid.location, spec.basis)).items():
        are_columns = len(same) > 1 and same[0].paid.segment is not None
        names = [name_and_basis(spec.paid.suffix)[0] for spec in same]
        are_lines = not are_unheaded and {"", UNNAMED}.isdisjoint(names)
        if are_columns and not are_lines and location not in summed:
            for spec in same:
                spec.mark_undecided("it is one of several columns of amounts for the same rows")


def _flag_beside_unreadable(used: Sequence[LineSpec], specs: Sequence[LineSpec]) -> None:
    unread = [spec for spec in specs if spec.use is False and not spec.paid.is_readable]
    if len(unread) > len(used):
        for spec in used:
            spec.mark_undecided("most of the triangles cannot be read, so this one may be misread")
    elif unread and len(used) > 2:
        *others, largest = sorted(used, key=lambda spec: spec.triangle.latest.sum())
        rest = sum(spec.triangle.latest.sum() for spec in others)
        if rest < largest.triangle.latest.sum() < _MOST_WITH_UNREAD * rest:
            largest.mark_undecided("it may be the sum of the others and of what cannot be read")


def _flag_unheaded(used: Sequence[LineSpec]) -> None:
    laid_out = [spec for spec in used if spec.paid.segment is None]
    for spec in used if len(used) > 1 else ():
        if spec.triangle.latest[0] < 0.5 * np.nanmax(spec.triangle.cumulative[0]):
            spec.mark_undecided("it is not headed as paid, and runs off as case reserves do")
    for spec in laid_out:
        for other in laid_out:
            if other is not spec and similarity.converges_to(spec.triangle, other.triangle):
                spec.mark_undecided(f"it may be the incurred of {other.title} (see --incurred)")
        if any(similarity.may_be_counts(spec.triangle, other.triangle) for other in used):
            spec.mark_undecided("it is not headed as paid, and is small enough to be claim counts")
