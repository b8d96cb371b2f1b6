"""Finding the incurred triangle that goes with each paid one."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

from xlreserve.errors import InputError, XlreserveError, listing, naming
from xlreserve.reading.from_cells import triangle_from_cells, triangles_in_cells, with_exposure
from xlreserve.reading.labels import headings
from xlreserve.reading.pair_checks import paired, with_companion
from xlreserve.reading.search import Found
from xlreserve.reading.settings import LONG_TABLE_KEYS, ReadOptions
from xlreserve.sheet.cells import as_rows
from xlreserve.triangle import Triangle

Each: TypeAlias = Mapping[str, Triangle | XlreserveError]
"""Triangles by name, or the error that reading one raised."""
_ABOUT_AMOUNTS = (headings.measure, headings.is_amount, headings.says_cumulative)


@dataclass(frozen=True)
class Pairs:
    """Paid triangles with their companions. It answers as a `Found` does."""

    found: Each

    @classmethod
    def of(cls, paid: Each, incurred: Each) -> Self:
        """Among several, those pair whose names agree but for saying paid or incurred."""
        paid, incurred = _likeliest(paid, "paid"), _likeliest(incurred, "incurred")
        # Where every sheet has the same titles, the sheets are the segments.
        key = _segment if len(set(map(_segment, incurred))) == len(incurred) else _with_sheet
        by_segment = {key(name): each for name, each in incurred.items()}
        counts = Counter(map(key, incurred))
        found: dict[str, Triangle | XlreserveError] = {}
        for name, triangle in paid.items():
            segment = key(name)
            if len(paid) == len(incurred) == 1:
                other = next(iter(incurred.values()))
            elif counts[segment] == 1:
                other = by_segment[segment]
            else:
                other = InputError(
                    f"it is not clear which of {listing(incurred, 4)} goes with {name}. Give the "
                    "range of each triangle, or name the paid column with amount_column."
                )
            found[name] = _attempt(triangle, other)
        return cls(found)

    def __len__(self) -> int:
        return len(self.found)

    def losses(self) -> Self:
        return self

    def each(self) -> Each:
        return self.found

    def one(self) -> Triangle:
        first, *others = self.found.values()
        if others:
            raise InputError(
                f"There are {len(self):,} paid triangles: {listing(self.found, 20)}. Give the "
                "range of one, or its name with the option segment."
            )
        if isinstance(first, XlreserveError):
            raise first
        return first


def pair_from_cells(
    cells: object, options: ReadOptions, exposure: object, incurred: object
) -> Triangle:
    """`triangle_from_cells`, with the incurred triangle: its cells, or its name among `cells`."""
    if incurred is None:
        triangle = triangle_from_cells(cells, options, exposure)
        if triangle.incurred is None or triangle is cells:
            return triangle
        return with_companion(triangle, triangle.incurred)  # for the exposure just given
    if isinstance(incurred, Triangle):
        return paired(triangle_from_cells(cells, options, exposure), incurred)
    (first, *across), *below = as_rows(incurred)
    if across or below or not isinstance(first, str):
        paid = triangle_from_cells(cells, options, exposure)
        others = read_incurred(lambda given: triangles_in_cells(incurred, given), options)
        return Pairs.of({"triangle": paid}, others).one()
    if isinstance(cells, Triangle):
        raise InputError(f"incurred: cannot look for '{first}' in a Triangle. Give its amounts.")
    both = pairs_named(triangles_in_cells(cells, options), first.strip()).one()
    assert both.incurred is not None
    return with_companion(with_exposure(both, exposure, options), both.incurred)


def pairs_named(found: Found, name: str) -> Pairs:
    """From one input, in which `name` heads the incurred amounts."""
    whole = found
    if headings.measure(found.options.segment or "") == "paid":
        whole = replace(found, options=replace(found.options, segment=None))
    try:
        incurred = whole.named(name).each()
    except InputError:
        raise InputError(f"incurred: no column or triangle is headed '{name}'.") from None
    paid = found.losses().each()
    if found.options.amount_column is None:
        column = name.casefold()
        paid = {
            title: each
            for title, each in paid.items()
            if title not in incurred and title.rpartition(", ")[2].casefold() != column
        }
    if not paid:
        raise InputError(f"incurred: there is no paid triangle beside '{name}'. Give both.")
    return Pairs.of(paid, incurred)


def read_incurred(find: Callable[[ReadOptions], Found], options: ReadOptions) -> Each:
    """With the paid triangle's options or, if its layout differs, without those that find it."""

    def read(given: ReadOptions) -> Each:
        each = find(given).without_counts().each()
        errors = [found for found in each.values() if isinstance(found, XlreserveError)]
        if len(errors) == len(each):
            raise errors[0]
        return each

    unnamed = replace(options, amount_column=None)
    plain = replace(options, **dict.fromkeys([*LONG_TABLE_KEYS, "layout", "segment", "labels"]))
    with naming("incurred (paid plus case reserves)"):
        # Where the same table is given twice, amount_column would give the paid amounts again.
        first, *others = dict.fromkeys([unnamed, options, plain])
        try:
            return read(first)
        except InputError:
            for attempt in others:
                with suppress(InputError):
                    return read(attempt)
            raise


def _attempt(
    paid: Triangle | XlreserveError, incurred: Triangle | XlreserveError
) -> Triangle | XlreserveError:
    if isinstance(paid, XlreserveError):
        return paid
    if isinstance(incurred, XlreserveError):
        return InputError(f"incurred: {incurred}")
    try:
        return paired(paid, incurred)
    except InputError as error:
        return error


def _likeliest(each: Each, measure: str) -> Each:
    """Those headed as this measure; failing that, those not headed as the other."""
    if named := {name: each[name] for name in each if headings.measure(name) == measure}:
        return named
    said = {name: found.measure for name, found in each.items() if isinstance(found, Triangle)}
    for wanted in (measure, None):
        if wanted in said.values():  # what could not be read stays, to be reported
            return {name: each[name] for name in each if said.get(name, wanted) == wanted}
    return each


def _with_sheet(name: str) -> tuple[str, ...]:
    sheet = re.search(r"\((.+)![^()!]+\)$", name)
    return *(_segment(sheet[1]) if sheet else ()), *_segment(name)


def _segment(name: str) -> tuple[str, ...]:
    """`Auto, CumPaidLoss` and `Auto incurred losses (A1:K11)` are both of the segment `auto`."""
    *keys, last = re.sub(r"\s*\([^()]*:[^()]*\)$", "", name).split(", ")
    words = headings.words(last).split()
    if headings.measure(last):
        words = [w for w in words if not any(test(w) for test in _ABOUT_AMOUNTS)]
    return (*(word for key in keys for word in headings.words(key).split()), *words)
