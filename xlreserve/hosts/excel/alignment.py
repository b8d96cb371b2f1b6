"""How to rearrange an old results sheet so that each row lies where its new figures will land.

Excel moves a formula's references when rows are inserted, deleted or cut. So a user's formula that
points at Total still does after a new origin has pushed that row down, and one that points at an
origin that has gone shows #REF! and not its neighbour's figure. Columns are treated alike.
"""

from collections import Counter, deque
from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from xlreserve.hosts.excel.variants import unpack_rows
from xlreserve.sheet.cells import Cell, is_blank

_RETITLED = {"Models, best first": "Models, in order of score"}


class Move(NamedTuple):
    action: str
    """The action: `insert` or `delete` `size` lines at `place`, or `cut` that line to `size`."""
    place: int
    size: int


def moves_for_vba(old: Sequence[Any], new: Sequence[Any]) -> list[list[Any]] | None:
    labels = [[x for row in unpack_rows("labels", packed) for x in row] for packed in (old, new)]
    return [list(move) for move in moves(*labels)] or None


def moves(old: Sequence[Cell], new: Sequence[Cell]) -> list[Move]:
    """The steps, in order, given each line's label. Places count from 0."""
    source = _sources(_in_todays_words(old, new), new)
    kept = set(source.values())
    steps = [Move("delete", *run) for run in _runs(len(old), kept)][::-1]
    waiting = deque(sorted(kept))
    gaps = dict(_runs(len(new), set(source)))
    for place in range(len(new)):
        if place in gaps:
            steps.append(Move("insert", place, gaps[place]))
        elif place in source:
            if ahead := waiting.index(source[place]):
                now = place + ahead + 1
                steps += [Move("insert", place, 1), Move("cut", now, place), Move("delete", now, 1)]
            del waiting[ahead]
    return steps


def _in_todays_words(old: Sequence[Cell], new: Sequence[Cell]) -> list[Cell]:
    """The labels of a sheet that an earlier version wrote, as this version would give them."""
    labels = [_RETITLED.get(x, x) if isinstance(x, str) else x for x in old]
    dated = {new[s[0]]: s for s in _sections(new) if len(s) > 1 and new[s[1]] == "Forecast at"}
    for section in _sections(labels):
        title, *lines = (labels[place] for place in section)
        if title in dated and lines[:1] == ["Periods back"]:
            counts = dict.fromkeys(x for x in lines[1:] if not is_blank(x))
            dates = dict.fromkeys(new[i] for i in dated[title][2:] if not is_blank(new[i]))
            renamed = dict(zip(reversed(counts), reversed(dates), strict=False))
            labels[section.start + 1 : section.stop] = [renamed.get(x, x) for x in lines]
    return labels


def _runs(count: int, taken: set[int]) -> Iterator[tuple[int, int]]:
    """The start and length of each run of places that are not taken."""
    for is_taken, places in groupby(range(count), taken.__contains__):
        if not is_taken:
            run = list(places)
            yield run[0], len(run)


def _sources(old: Sequence[Cell], new: Sequence[Cell]) -> dict[int, int]:
    """The place of the old line that each new one continues, if it does."""
    before, after = _sections(old), _sections(new)
    titles = _pairs(_titles(old, before), _titles(new, after))
    source: dict[int, int] = {}
    for new_section, old_section in titles.items():
        was, now = before[old_section], after[new_section]
        lines = _pairs([old[place] for place in was], [new[place] for place in now])
        source |= {now[j]: was[i] for j, i in lines.items()}
    return source


def _sections(labels: Sequence[Cell]) -> list[range]:
    """The lines of each section, from its title, which follows a blank, to the blanks after it."""
    starts = [
        place
        for place, label in enumerate(labels)
        if place == 0 or (not is_blank(label) and is_blank(labels[place - 1]))
    ]
    return [range(*ends) for ends in zip(starts, [*starts[1:], len(labels)], strict=False)]


def _titles(labels: Sequence[Cell], sections: Sequence[range]) -> list[Cell]:
    """The sections' titles, made alike.

    The reserve of an incurred triangle is titled IBNR, or reserve in an older sheet.
    """
    titles = (labels[lines[0]] for lines in sections)
    return [x.lower().replace("ibnr", "reserve") if isinstance(x, str) else x for x in titles]


def _pairs(old: Sequence[Cell], new: Sequence[Cell]) -> dict[int, int]:
    """The old place of each new label.

    Equal labels pair. So do two left over at one place: a note that was reworded, say.
    """
    places = {key: place for place, key in enumerate(_numbered(old))}
    pairs = {j: places[key] for j, key in enumerate(_numbered(new)) if key in places}
    taken = set(pairs.values())
    left_over = [j for j in range(min(len(old), len(new))) if j not in pairs and j not in taken]
    return pairs | {j: j for j in left_over}


def _numbered(labels: Sequence[Cell]) -> Iterator[Hashable]:
    seen: Counter[Cell] = Counter()
    for label in labels:
        seen[label] += 1
        yield label, seen[label]
