"""Keeping a loss from being counted twice: lines that repeat, add up or restate others."""

from collections.abc import Sequence

import numpy as np

from xlreserve.errors import join_truncated
from xlreserve.notes import warning
from xlreserve.reading import vocabulary as vocab
from xlreserve.reviewing.lines import likeness
from xlreserve.reviewing.lines.given import GROSS, NET
from xlreserve.reviewing.lines.names import line_key
from xlreserve.reviewing.lines.plans import LineSpec
from xlreserve.support.arrays import Floats
from xlreserve.support.grouping import grouped

_NEARLY = 0.03
_MOST_PARTS = 300


def settle_overlaps(plans: Sequence[LineSpec]) -> list[str]:
    """Leave out the lines that surely repeat others, doubt those that may, and return remarks."""
    remarks: list[str] = []
    for same in grouped(_used(plans), lambda plan: plan.currency).values():
        _leave_out_copies(same)
        _leave_out_ceded(_used(same))
        for basis in dict.fromkeys(plan.basis for plan in same):
            _leave_out_sums([plan for plan in _used(same) if plan.basis in (basis, None)], basis)
        remarks += _doubt_versions(_used(same))
    return remarks


def _used(plans: Sequence[LineSpec]) -> list[LineSpec]:
    return [plan for plan in plans if plan.use and plan.line]


def _called(plan: LineSpec) -> str:
    return plan.title if plan.paid.label or plan.references else plan.paid.title


def _pairs(plans: Sequence[LineSpec]) -> list[tuple[LineSpec, LineSpec]]:
    pairs = [(plans[i], plans[j]) for i, j in likeness.resembling([p.triangle for p in plans])]
    return [(one, other) for one, other in pairs if {one.basis, other.basis} != {GROSS, NET}]


def _leave_out_copies(plans: Sequence[LineSpec]) -> None:
    def worth(plan: LineSpec) -> tuple[object, ...]:
        triangle, is_total = plan.triangle, vocab.is_total_line(plan.name)
        latest = triangle.latest.sum()
        return triangle.observed.sum(), triangle.incurred is not None, not is_total, _size(latest)

    for pair in _pairs(plans):
        kept, other = sorted(pair, key=worth, reverse=True)
        if not (kept.use and other.use):
            continue
        if not (how := likeness.copy_of(other.triangle, kept.triangle)):
            continue
        ours, theirs = kept.triangle.incurred, other.triangle.incurred
        if ours and theirs and not likeness.copy_of(theirs, ours):
            other.doubt(f"it has the payments of {_called(kept)}, but other incurred losses")
        elif other.triangle.future.any() and not kept.triangle.future.any():
            kept.leave_out(f"it is {_called(other)} with its future cells filled in")
        elif not set(other.triangle.origins) <= set(kept.triangle.origins) and _dated(other, kept):
            other.doubt(f"it repeats {_called(kept)}, but has other origins too")
        else:
            other.leave_out(f"it is {how} of {_called(kept)}")


def _size(amount: float) -> int:
    return round(np.log10(max(abs(amount), 1)) / 1.5)


def _dated(one: LineSpec, other: LineSpec) -> bool:
    return not set(one.triangle.origins).isdisjoint(other.triangle.origins)


def _cells(plans: Sequence[LineSpec]) -> Floats:
    stack = likeness.stacked([plan.triangle for plan in plans]).reshape(len(plans), -1)
    return np.nan_to_num(stack[:, np.isfinite(stack).any(axis=0)])


def _leave_out_ceded(plans: Sequence[LineSpec]) -> None:
    by_title = {(plan.name.casefold(), plan.basis): plan for plan in plans}
    for gross in (plan for plan in plans if plan.basis == GROSS):
        if net := by_title.get((gross.name.casefold(), NET)):
            for other in (plan for plan in plans if plan.basis is None):
                whole, *parts = _cells([gross, net, other])
                if likeness.is_sum(whole, np.array(parts)):
                    other.leave_out(f"it is {gross.title} less {net.title}")


def _leave_out_sums(plans: Sequence[LineSpec], basis: str | None) -> None:
    """Leave out the lines that are sums of others.

    They are taken from the smallest up, so that each is tried against lines that are no sums
    themselves.
    """
    if len(plans) < 2:
        return
    cells, kept = _cells(plans), list[int]()
    order = np.argsort(cells.sum(axis=1), kind="stable").tolist()
    for place in order:
        plan, others = plans[place], cells[kept]
        if plan.basis == basis and (len(kept) < _MOST_PARTS or place == order[-1]):
            if parts := likeness.parts_of(cells[place], others):
                names = join_truncated(
                    (_called(plans[i]) for i in sorted(kept[k] for k in parts)), 4
                )
                plan.leave_out(f"it is the sum of {names}")
                plan.is_sum = True
                continue
            if parts := likeness.overlap_of(cells[place], others):
                for each in (plan, *(plans[kept[k]] for k in parts)):
                    each.doubt("it is in one of two splits of the same losses, so choose one split")
                continue
            gap = np.abs(cells[place] - others.sum(axis=0)).sum()
            if len(kept) > 1 and gap < _NEARLY * np.abs(cells[place]).sum():
                plan.doubt("it is nearly the sum of the smaller lines")
            elif kept and vocab.is_total_line(plan.name) and not _all_say_total(plans):
                plan.doubt("it is named as a total, but is not the sum of lines that were found")
        kept.append(place)


def _all_say_total(plans: Sequence[LineSpec]) -> bool:
    return all(vocab.is_total_line(plan.name) for plan in plans)


def _doubt_versions(plans: Sequence[LineSpec]) -> list[str]:
    remarks: list[str] = []
    for first, plan in _pairs(plans):
        if not (first.use and plan.use):
            continue
        is_keyed = first.paid.segment and plan.paid.segment and first.paid.home != plan.paid.home
        ours, theirs = plan.triangle.incurred, first.triangle.incurred
        if ours and theirs and likeness.copy_of(ours, theirs):
            plan.doubt(f"its incurred is that of {_called(first)}")
        elif likeness.shares_cells(plan.triangle, first.triangle):
            plan.doubt(f"many of its amounts are those of {_called(first)}")
        elif likeness.is_rescaled(plan.triangle, first.triangle):
            why = f"each of its origins is a multiple of that of {_called(first)}"
            if is_keyed:
                text = f"{plan.title} is added as a line of its own, though {why}."
                remarks.append(warning("line-is-multiple", text, (plan.title, first.title)))
            else:
                plan.doubt(why)
        elif vocab.says_part_or_version(plan.name) != vocab.says_part_or_version(
            first.name
        ) and _share_a_word(plan, first):
            part, whole = (plan, first) if vocab.says_part_or_version(plan.name) else (first, plan)
            part.doubt(f"it is named as a part or a version of {_called(whole)}")
    return remarks


def _share_a_word(one: LineSpec, other: LineSpec) -> bool:
    ours, theirs = line_key(one.paid.label), line_key(other.paid.label)
    return ours <= theirs or theirs <= ours
