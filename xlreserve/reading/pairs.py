"""Finding the incurred triangle that goes with each paid one."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self, TypeAlias, TypeVar

from xlreserve.errors import InputError, XlreserveError, join_truncated, naming
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.case_reserves import CaseReserves, read_balances
from xlreserve.reading.from_cells import triangle_from_cells, triangles_in_cells, with_exposure
from xlreserve.reading.pair_checks import paired, with_companion
from xlreserve.reading.plausibility import FALL_WITH_AGE, FallingAmountsError
from xlreserve.reading.roles import are_case_reserves, describes_losses, measure_of
from xlreserve.reading.search import TriangleSearch
from xlreserve.reading.settings import LONG_TABLE_KEYS, ReadOptions
from xlreserve.reading.suggestions import SuggestedOptionsError
from xlreserve.sheet.cells import as_rows
from xlreserve.triangle import Triangle

Each: TypeAlias = Mapping[str, Triangle | XlreserveError]
"""Triangles by name, or the error that reading one raised."""
_Companion: TypeAlias = Triangle | CaseReserves | XlreserveError
_Companions: TypeAlias = Mapping[str, _Companion]
_T = TypeVar("_T", bound=_Companion)
_IF_CASE = "If they are case reserves, give the option case_reserves=true."


@dataclass(frozen=True)
class Pairs:
    """Paid triangles with their incurred triangles attached. It has the interface of
    `TriangleSearch`."""

    found: Each
    basis: str | None = None

    @classmethod
    def of(cls, paid: Each, incurred: _Companions) -> Self:
        """Pair triangles whose names are the same apart from words such as paid and incurred."""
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
                    f"it is not clear which of {join_truncated(incurred, 4)} goes with {name}. "
                    "Give the range of each triangle, or name the paid column with amount_column."
                )
            found[name] = _try_join(triangle, other)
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
                f"There are {len(self):,} paid triangles: {join_truncated(self.found, 20)}. Give "
                "the range of one, or its name with the option segment."
            )
        if isinstance(first, XlreserveError):
            raise first
        return first


def join_pair(paid: Triangle, other: Triangle | CaseReserves) -> Triangle:
    """Attach incurred losses, or paid plus case reserves, to the paid triangle, and check them."""
    return paired(paid, other) if isinstance(other, Triangle) else other.added_to(paid)


def pair_from_cells(
    cells: object, options: ReadOptions, exposure: object, incurred: object
) -> Triangle:
    """Read a triangle with its incurred one, given as cells or by its name among `cells`."""
    is_case, options = options.case_reserves, replace(options, case_reserves=None)
    stated = replace(options, case_reserves=is_case)
    if incurred is None:
        stated.refuse(["case_reserves"], "no incurred is given")
        triangle = triangle_from_cells(cells, options, exposure)
        if triangle.incurred is None or triangle is cells:
            return triangle
        return with_companion(triangle, triangle.incurred)  # for the exposure just given
    if isinstance(incurred, Triangle):
        paid = triangle_from_cells(cells, options, exposure)
        return join_pair(paid, CaseReserves(incurred, True) if is_case else incurred)
    (first, *across), *below = as_rows(incurred)
    found = None if isinstance(cells, Triangle) else triangles_in_cells(cells, options)
    if across or below or not isinstance(first, str):
        paid = triangle_from_cells(cells, options) if found is None else found.one()
        others = read_incurred(lambda given: triangles_in_cells(incurred, given), stated)
        both = Pairs.of({"triangle": paid}, others).one()
    elif found is None:
        raise InputError(f"incurred: cannot look for '{first}' in a Triangle. Give its amounts.")
    else:
        both = pairs_named(
            found if is_case is None else replace(found, options=stated), first.strip()
        ).one()
    both = with_exposure(both, exposure, options, found.basis if found else None)
    assert both.incurred is not None
    return with_companion(both, both.incurred)


def pairs_named(found: TriangleSearch, name: str) -> Pairs:
    """The pairs in one input, in which `name` heads the incurred amounts."""
    whole = found
    if measure_of(found.options.segment or "") == "paid":
        whole = replace(found, options=replace(found.options, segment=None))
    try:
        named = whole.named(name)
    except InputError:
        raise InputError(f"incurred: no column or triangle is headed '{name}'.") from None
    incurred, losses = _companions(named), found.losses()
    paid = losses.each()
    if found.options.amount_column is None:
        is_column = named.options.amount_column is not None
        paid = {
            title: paid[title]
            for title, candidate in zip(paid, losses.candidates, strict=True)
            if is_column or title not in incurred
            if name.casefold() not in map(str.casefold, candidate.titles[:1])
            if title.rpartition(", ")[2].casefold() != name.casefold()
        }
    if not paid:
        raise InputError(f"incurred: there is no paid triangle beside '{name}'. Give both.")
    return Pairs.of(paid, incurred)


def read_incurred(
    find: Callable[[ReadOptions], TriangleSearch], options: ReadOptions
) -> _Companions:
    """Read incurred with the paid triangle's options, or else without its layout options."""

    def read(given: ReadOptions) -> _Companions:
        each = _companions(find(given).without_counts())
        errors = [found for found in each.values() if isinstance(found, XlreserveError)]
        if len(errors) == len(each):
            raise errors[0]
        return each

    with naming("incurred (paid plus case reserves)"):
        first, *others = companion_options(options)
        try:
            return read(first)
        except InputError:
            for attempt in others:
                with suppress(InputError):
                    return read(attempt)
            raise


def companion_options(options: ReadOptions) -> list[ReadOptions]:
    """The options to try in turn for a triangle that goes with the paid one."""
    # Where the same table is given twice, amount_column would give the paid amounts again.
    unnamed = replace(options, amount_column=None)
    plain = replace(options, **dict.fromkeys([*LONG_TABLE_KEYS, "layout", "segment", "labels"]))
    return list(dict.fromkeys([unnamed, options, plain]))


def _companions(found: TriangleSearch) -> _Companions:
    """Read each triangle as incurred, or as case reserves if an option or a title says so."""
    stated, each = found.options.case_reserves, dict[str, _Companion](found.each(True))
    for name, candidate in zip(list(each), found.candidates, strict=True):
        titles = *candidate.own_titles, candidate.sheet, found.name.rpartition(".")[0]
        if stated or (stated is None and are_case_reserves(*titles)):
            try:
                balances = read_balances(found, candidate, found.options)
                each[name] = CaseReserves(balances, bool(stated))
            except XlreserveError as error:
                each[name] = error
        elif isinstance(failure := each[name], SuggestedOptionsError) and isinstance(
            failure.original, FallingAmountsError
        ):
            each[name] = InputError(" ".join([FALL_WITH_AGE, *failure.suggestions, _IF_CASE]))
    return each


def beside_balances(error: XlreserveError) -> XlreserveError:
    """The error in reading paid losses, with advice that suits the balances beside them."""
    if isinstance(getattr(error, "original", None), FallingAmountsError):
        return InputError(
            f"{FALL_WITH_AGE} If only the payments are increments, give the option "
            "incremental=paid. If they are cumulative, give the option incremental=false."
        )
    return error


def _try_join(paid: Triangle | XlreserveError, incurred: _Companion) -> Triangle | XlreserveError:
    if isinstance(paid, XlreserveError):
        return paid if isinstance(incurred, XlreserveError) else beside_balances(paid)
    if isinstance(incurred, XlreserveError):
        return InputError(f"incurred: {incurred}")
    try:
        return join_pair(paid, incurred)
    except InputError as error:
        return error


def _likeliest(each: Mapping[str, _T], measure: str) -> Mapping[str, _T]:
    """The triangles headed as this measure or, failing that, those not headed as the other."""
    if named := {name: each[name] for name in each if measure_of(name) == measure}:
        return named
    said = {name: found.measure for name, found in each.items() if isinstance(found, Triangle)}
    said |= {name: "incurred" for name, found in each.items() if isinstance(found, CaseReserves)}
    for wanted in (measure, None):
        if wanted in said.values():  # what could not be read stays, to be reported
            return {name: each[name] for name in each if said.get(name, wanted) == wanted}
    return each


def _with_sheet(name: str) -> tuple[str, ...]:
    sheet = re.search(r"\((.+)![^()!]+\)$", name)
    return *(_segment(sheet[1]) if sheet else ()), *_segment(name)


def _segment(name: str) -> tuple[str, ...]:
    """The segment in a name: `auto`, in `Auto, CumPaidLoss` or `Auto incurred losses (A1:K11)`."""
    *keys, last = re.sub(r"\s*\([^()]*:[^()]*\)$", "", name).split(", ")
    words = vocab.words(last).split()
    if measure_of(last) or are_case_reserves(last):
        words = [w for w in words if not describes_losses(w)]
    return (*(word for key in keys for word in vocab.words(key).split()), *words)
