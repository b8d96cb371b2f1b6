"""Prevent double counting: find lines that are copies, sums or restatements of other lines."""

from collections.abc import Sequence

import numpy as np

from xlreserve.errors import join_truncated
from xlreserve.notes import warning
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.lines import similarity
from xlreserve.reading.lines.given import GROSS, NET
from xlreserve.reading.lines.names import line_key
from xlreserve.reading.lines.spec import LineSpec
from xlreserve.support.arrays import Floats
from xlreserve.support.grouping import grouped

_NEARLY = 0.03
_MOST_PARTS = 300


def resolve_overlaps(specs: Sequence[LineSpec]) -> list[str]:
    """Leave out certain duplicates, mark possible ones as undecided, and return warnings."""
    remarks: list[str] = []
    for same in grouped(_used(specs), lambda spec: spec.currency).values():
        _leave_out_copies(same)
        _leave_out_ceded(_used(same))
        for basis in dict.fromkeys(spec.basis for spec in same):
            _leave_out_sums([spec for spec in _used(same) if spec.basis in (basis, None)], basis)
        remarks += _flag_versions(_used(same))
    return remarks


def _used(specs: Sequence[LineSpec]) -> list[LineSpec]:
    return [spec for spec in specs if spec.use and spec.line]


def _display_name(spec: LineSpec) -> str:
    return spec.title if spec.paid.label or spec.references else spec.paid.title


def _pairs(specs: Sequence[LineSpec]) -> list[tuple[LineSpec, LineSpec]]:
    pairs = [
        (specs[i], specs[j]) for i, j in similarity.candidate_pairs([p.triangle for p in specs])
    ]
    return [(one, other) for one, other in pairs if {one.basis, other.basis} != {GROSS, NET}]


def _leave_out_copies(specs: Sequence[LineSpec]) -> None:
    def worth(spec: LineSpec) -> tuple[object, ...]:
        triangle, is_total = spec.triangle, vocab.is_total_line(spec.name)
        latest = triangle.latest.sum()
        return (
            triangle.observed.sum(),
            triangle.incurred is not None,
            not is_total,
            _magnitude(latest),
        )

    for pair in _pairs(specs):
        kept, other = sorted(pair, key=worth, reverse=True)
        if not (kept.use and other.use):
            continue
        if not (how := similarity.copy_of(other.triangle, kept.triangle)):
            continue
        ours, theirs = kept.triangle.incurred, other.triangle.incurred
        if ours and theirs and not similarity.copy_of(theirs, ours):
            other.mark_undecided(
                f"it has the payments of {_display_name(kept)}, but other incurred losses"
            )
        elif other.triangle.future.any() and not kept.triangle.future.any():
            kept.leave_out(f"it is {_display_name(other)} with its future cells filled in")
        elif not set(other.triangle.origins) <= set(kept.triangle.origins) and _share_origins(
            other, kept
        ):
            other.mark_undecided(f"it repeats {_display_name(kept)}, but has other origins too")
        else:
            other.leave_out(f"it is {how} of {_display_name(kept)}")


def _magnitude(amount: float) -> int:
    return round(np.log10(max(abs(amount), 1)) / 1.5)


def _share_origins(one: LineSpec, other: LineSpec) -> bool:
    return not set(one.triangle.origins).isdisjoint(other.triangle.origins)


def _cells(specs: Sequence[LineSpec]) -> Floats:
    stack = similarity.stacked([spec.triangle for spec in specs]).reshape(len(specs), -1)
    return np.nan_to_num(stack[:, np.isfinite(stack).any(axis=0)])


def _leave_out_ceded(specs: Sequence[LineSpec]) -> None:
    by_title = {(spec.name.casefold(), spec.basis): spec for spec in specs}
    for gross in (spec for spec in specs if spec.basis == GROSS):
        if net := by_title.get((gross.name.casefold(), NET)):
            for other in (spec for spec in specs if spec.basis is None):
                whole, *parts = _cells([gross, net, other])
                if similarity.is_sum(whole, np.array(parts)):
                    other.leave_out(f"it is {gross.title} less {net.title}")


def _leave_out_sums(specs: Sequence[LineSpec], basis: str | None) -> None:
    """Leave out sums of other lines, smallest first, so that no part is itself a sum."""
    if len(specs) < 2:
        return
    cells, kept = _cells(specs), list[int]()
    order = np.argsort(cells.sum(axis=1), kind="stable").tolist()
    for place in order:
        spec, others = specs[place], cells[kept]
        if spec.basis == basis and (len(kept) < _MOST_PARTS or place == order[-1]):
            if parts := similarity.parts_of(cells[place], others):
                names = join_truncated(
                    (_display_name(specs[i]) for i in sorted(kept[k] for k in parts)), 4
                )
                spec.leave_out(f"it is the sum of {names}")
                spec.is_sum = True
                continue
            if parts := similarity.overlap_of(cells[place], others):
                for each in (spec, *(specs[kept[k]] for k in parts)):
                    each.mark_undecided(
                        "it is in one of two splits of the same losses, so choose one split"
                    )
                continue
            gap = np.abs(cells[place] - others.sum(axis=0)).sum()
            if len(kept) > 1 and gap < _NEARLY * np.abs(cells[place]).sum():
                spec.mark_undecided("it is nearly the sum of the smaller lines")
            elif kept and vocab.is_total_line(spec.name) and not _all_say_total(specs):
                spec.mark_undecided(
                    "it is named as a total, but is not the sum of lines that were found"
                )
        kept.append(place)


def _all_say_total(specs: Sequence[LineSpec]) -> bool:
    return all(vocab.is_total_line(spec.name) for spec in specs)


def _flag_versions(specs: Sequence[LineSpec]) -> list[str]:
    remarks: list[str] = []
    for first, spec in _pairs(specs):
        if not (first.use and spec.use):
            continue
        is_keyed = (
            first.paid.segment and spec.paid.segment and first.paid.location != spec.paid.location
        )
        ours, theirs = spec.triangle.incurred, first.triangle.incurred
        if ours and theirs and similarity.copy_of(ours, theirs):
            spec.mark_undecided(f"its incurred is that of {_display_name(first)}")
        elif similarity.shares_cells(spec.triangle, first.triangle):
            spec.mark_undecided(f"many of its amounts are those of {_display_name(first)}")
        elif similarity.is_rescaled(spec.triangle, first.triangle):
            why = f"each of its origins is a multiple of that of {_display_name(first)}"
            if is_keyed:
                text = f"{spec.title} is added as a line of its own, though {why}."
                remarks.append(warning("line-is-multiple", text, (spec.title, first.title)))
            else:
                spec.mark_undecided(why)
        elif vocab.says_part_or_version(spec.name) != vocab.says_part_or_version(
            first.name
        ) and _share_a_word(spec, first):
            part, whole = (spec, first) if vocab.says_part_or_version(spec.name) else (first, spec)
            part.mark_undecided(f"it is named as a part or a version of {_display_name(whole)}")
    return remarks


def _share_a_word(one: LineSpec, other: LineSpec) -> bool:
    ours, theirs = line_key(one.paid.label), line_key(other.paid.label)
    return ours <= theirs or theirs <= ours
