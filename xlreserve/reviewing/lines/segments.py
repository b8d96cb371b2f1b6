"""The lines among an input's many triangles, known by their keys, titles and sheets."""

from collections.abc import Mapping

import numpy as np

from xlreserve.errors import Caution, InputError, XlreserveError, listing, naming
from xlreserve.reading.labels import headings
from xlreserve.reading.pair_checks import paired
from xlreserve.reading.pairs import Each
from xlreserve.reviewing.lines.names import name_and_basis, segment_name
from xlreserve.triangle import Triangle

_ADVICE = "Choose with segment, or give a table of lines."


def segments(found: Each) -> tuple[dict[str, Triangle], list[str]]:
    """Each line's paid triangle with any incurred one, and warnings of what is left out."""
    measures = {
        name: each.measure if isinstance(each, Triangle) else None for name, each in found.items()
    }
    measures = {name: said or headings.measure(name) for name, said in measures.items()}
    first = "paid" if "paid" in measures.values() else None
    paid, incurred = (
        _by_line([name for name in found if measures[name] == measure])
        for measure in (first, "incurred")
    )
    if not paid:
        raise InputError("Every triangle is headed as incurred, and a review needs payments too.")
    lines, left_out = {}, {}
    for key, name in paid.items():
        title = segment_name(name) or "Line"
        if "ceded" in key:
            left_out[title] = "ceded is worked out as gross less net"
            continue
        with naming(title):
            triangle = _read(found[name])
            if key in incurred:
                triangle = paired(triangle, _read(found[incurred[key]]))
        if any(np.nan_to_num(t.cumulative).any() for t in (triangle, triangle.incurred) if t):
            lines[title] = triangle
        else:
            left_out[title] = "it has no losses"
    left_out |= dict.fromkeys(_totals(lines), "it is the sum of the other lines")
    lines = {title: each for title, each in lines.items() if title not in left_out}
    warnings = [f"{title} is left out, as {why}." for title, why in left_out.items()]
    if not lines:
        raise InputError(f"There is no line to review. {warnings[0]}")
    used = {*paid.values(), *(name for key, name in incurred.items() if key in paid)}
    rest = {name: each for name, each in found.items() if name not in used}
    warnings += [f"'{x}' is left out: {e}" for x, e in rest.items() if not isinstance(e, Triangle)]
    if unused := listing((f"'{x}'" for x, each in rest.items() if isinstance(each, Triangle)), 6):
        warnings.append(f"Left out, as neither paid nor the incurred of a paid triangle: {unused}.")
    if first is None and len(lines) > 1:
        warnings.append("No triangle is headed as paid, so each is taken for a line's paid losses.")
    return lines, [Caution(warning) for warning in warnings]


def _by_line(names: list[str]) -> dict[tuple[str, ...], str]:
    found: dict[tuple[str, ...], str] = {}
    for name in names:
        key = tuple(headings.words(segment_name(name)).split())
        if found.setdefault(key, name) != name:
            raise InputError(f"'{found[key]}' and '{name}' are not named as two lines. {_ADVICE}")
    return found


def _read(found: Triangle | XlreserveError) -> Triangle:
    if isinstance(found, XlreserveError):
        raise found
    return found


def _totals(lines: Mapping[str, Triangle]) -> list[str]:
    """Those whose payments are, but for rounding, the sum of the others' on their basis."""
    paid = {title: float(each.latest.sum()) for title, each in lines.items()}
    totals = []
    for title, own in lines.items():
        basis = name_and_basis(title)[1]
        others = [x for x in lines if x != title and name_and_basis(x)[1] in (basis, None)]
        rounding = min(len(lines) * len(own.origins) / 2, abs(paid[title]) / 1000)
        if len(others) > 1 and abs(paid[title] - sum(map(paid.__getitem__, others))) < rounding:
            totals.append(title)
    return totals
