"""Reading a yield curve as annual spot rates for 1, 2, 3, ... years."""

import math
import re
from collections.abc import Sequence

import numpy as np

from xlreserve.errors import DomainError, InputError
from xlreserve.notes import possible_misread
from xlreserve.sheet.cells import Cell, label, ratio
from xlreserve.sheet.series import Column, Figures, only_column, read_columns
from xlreserve.support.arrays import Floats

HIGHEST_USUAL_RATE = 0.25
_LONGEST_TERM = 150
_PER_YEAR = {"years": 1, "quarters": 4, "months": 12, "weeks": 52, "days": 365}
_WORDS = {
    "years": r"y|yrs?|years?",
    "quarters": r"q|qtrs?|quarters?",
    "months": r"m|mos?|mths?|months?",
    "weeks": r"w|wks?|weeks?",
    "days": r"d|days?",
    "terms": r"t|terms?|maturity|maturities|tenors?|duration|periods?|time|horizon",
    "basis points": r"bps?|basis points?",
    "per cent": r"%|per ?cent(age)?|pct",
    "decimals": r"decimals?|fractions?",
    "spot": r"spot|zero",
    "rates": r"rates?|yields?|interest",
    "factors": r"factors?|df|prices?|pv|present values?",
    "forward": r"(?<!ultimate )(forwards?|fwd)",
    "continuous": r"continuous(ly)?",
}
_SCALES = {"basis points": 10_000, "per cent": 100, "decimals": 1}
_TERM = re.compile(r"(\d*[.,]?\d+)[\s-]*([a-z]*)", re.IGNORECASE)


def read_curve(name: str, given: object) -> Figures:
    """Read rates or discount factors by their headings, and check that against the numbers."""
    columns, captions, notes = read_columns(name, given)
    of_terms = [each for each in columns if _has_terms(each)]
    if len(columns) > 1 and not of_terms:
        of_terms = [max(columns, key=_looks_like_terms)]
    others = [each for each in columns if each not in of_terms]
    usable = [each for each in others if not _said(each.heading, "forward")] or others
    headed = ([c for c in usable if _said(c.heading, k)] for k in ("spot", "rates", "factors"))
    column = only_column(name, next(filter(None, headed), usable), "rates")
    kinds = "forward", "factors", "spot"
    kind = _said(column.heading, *kinds) or _said(captions, "spot", "forward")
    if not (kind or _said(column.heading, "rates")) and "discount factor" in captions.lower():
        kind = "factors"
    if kind == "forward":
        raise InputError(f"{name} holds forward rates. Give spot rates or discount factors.")
    # A title counts only where it states a unit, as in "(%)" or "in months".
    units = " ".join(re.findall(r"\(.*?\)|\bin \S+(?: cent| points)?|, ?%", captions.lower()))
    terms, span = np.arange(1.0, len(column.cells) + 1), "years 1, 2, 3 and so on"
    if of_terms:
        terms = _terms(name, max(of_terms, key=_states_unit), units, notes)
        span = f"terms of {terms.min():.3g} to {terms.max():.3g} years"
    order = np.argsort(terms)
    terms, cells = terms[order], [column.cells[i] for i in order]
    if kind == "factors":
        rates, what = _from_factors(name, terms, cells), "discount factors"
        terms = terms[terms > 0]
    else:
        unit = _said(column.heading, *_SCALES) or _said(units, *_SCALES)
        rates, what = _rates(name, cells, unit, notes), "spot rates"
        if _said(f"{column.heading} {captions}", "continuous"):
            rates, what = np.expm1(rates), "continuously compounded spot rates"
    notes.append(
        f"The yield curve was read as {what} for {span}. The annual spot rate is "
        f"{100 * rates[0]:.4g}% at the first term and {100 * rates[-1]:.4g}% at the last."
    )
    return Figures.of(spot_rates_by_year(terms.tolist(), rates.tolist()), notes)


def spot_rates_by_year(terms: Sequence[float], rates: Sequence[float]) -> tuple[float, ...]:
    """Interpolate linearly to whole years. The terms are in years, in any order."""
    years, order = np.arange(1, max(math.ceil(max(terms)), 1) + 1), np.argsort(terms)
    return tuple(np.interp(years, np.take(terms, order), np.take(rates, order)).tolist())


def _said(text: str, *meanings: str) -> str | None:
    """The first of these meanings that the text has a word for. `+50 bp` states no unit."""
    pattern = r"(?<![a-z\d])(?<!\d )({})(?![a-z])"
    text = text.lower().replace("%", " %").replace("_", " ")
    return next((m for m in meanings if re.search(pattern.format(_WORDS[m]), text)), None)


def _has_terms(column: Column) -> bool:
    is_rates = _said(column.heading, "spot", "rates", "factors", "forward", *_SCALES)
    return bool(_said(column.heading, "terms", *_PER_YEAR)) and not is_rates


def _states_unit(column: Column) -> bool:
    return bool(
        _said(f"{column.heading} {label(column.cells[-1]).lstrip('0123456789 ')}", *_PER_YEAR)
    )


def _looks_like_terms(column: Column) -> tuple[bool, bool, bool]:
    texts = [label(cell) for cell in column.cells]
    is_rates = _said(column.heading, "spot", "rates", "factors", *_SCALES)
    return not is_rates, _states_unit(column), 2 * sum(map(str.isdigit, texts)) >= len(texts)


def _terms(name: str, column: Column, units: str, notes: list[str]) -> Floats:
    """The terms in years. A term's own unit, as in 6M, outranks the heading's."""
    sizes, own = np.zeros(len(column.cells)), []
    for i, cell in enumerate(column.cells):
        found = _TERM.fullmatch(re.sub(r"(?i)^(year|month)\s*(\d+)$", r"\2\1", label(cell)))
        own.append(found and _said(found[2], *_PER_YEAR))
        if not found or (found[2] and not own[-1]):
            raise InputError(
                f"{name}: the label '{label(cell)}' is no term. Write years, as 5 or 5Y, or 6M."
            )
        sizes[i] = float(found[1].replace(",", "."))
    unit = _said(column.heading, *_PER_YEAR) or _said(units, *_PER_YEAR)
    if not (unit or any(own)) and {12, 24} & set(sizes) and not (sizes[sizes > 4] % 3).any():
        if sizes.max() < 24:
            raise InputError(
                f"{name}: the terms could be months or years. Head them Months or Years."
            )
        unit = "months"
        text = (
            f"The yield curve's terms, {sizes.min():g} to {sizes.max():g}, state no unit and were "
            "read as months. Head them Months or Years."
        )
        notes.append(possible_misread("curve-terms-as-months", text))
    terms: Floats = sizes / [_PER_YEAR[each or unit or "years"] for each in own]
    if len(set(terms)) < len(terms) or terms.max() > _LONGEST_TERM:
        raise InputError(
            f"{name}: each rate needs a term of its own, from 0 to {_LONGEST_TERM} years after the "
            "valuation date. If the terms are not in years, head them Months or Days."
        )
    return terms


def _numbers(name: str, cells: Sequence[Cell]) -> Floats:
    return np.array(
        [ratio(f"{name} (term {i} of {len(cells)})", x) for i, x in enumerate(cells, 1)]
    )


def _from_factors(name: str, terms: Floats, cells: Sequence[Cell]) -> Floats:
    factors = _numbers(name, cells)[terms > 0]
    if len(factors) and factors.min() > 0:
        prices = factors / 100 if factors.max() > 2 else factors
        rates: Floats = np.expm1(np.minimum(-np.log(prices) / terms[terms > 0], 1))
        if rates.min() > -0.015 and rates.max() < 1:
            return rates
    raise DomainError(
        f"{name} is headed as discount factors, but its numbers do not fall from 1 as those do. "
        "Give the present value of 1 for each term, or head them Spot rate."
    )


def are_like_factors(values: Sequence[float]) -> bool:
    """Whether the numbers, in order of term, start near 1 and then fall or stay near it."""
    falls = (np.diff(values) <= 0).all() or min(values) > 0.9
    return len(values) > 1 and values[0] > 0.8 and max(values) < 1.05 and bool(falls)


def _rates(name: str, cells: Sequence[Cell], unit: str | None, notes: list[str]) -> Floats:
    """The rates as decimals. A cell's own per cent sign outranks the heading's unit."""
    values = _numbers(name, cells)
    is_bare = np.array([not label(cell).endswith("%") for cell in cells])
    largest = float(np.abs(values[is_bare]).max(initial=0))
    if unit is None and is_bare.all() and are_like_factors(values.tolist()):
        raise InputError(
            f"{name}: numbers that start at {values[0]:g} could be discount factors or rates in "
            "per cent. Head them Discount factor, or Rate (%)."
        )
    if unit is None and 1 <= largest < 100 * HIGHEST_USUAL_RATE:
        unit = "per cent"
    elif unit == "per cent" and 0 < largest < 0.1 and is_bare.all():
        unit = None  # A cell that is formatted as 3% holds 0.03.
        text = (
            f"The yield curve is headed as per cent, but {largest:g} was read as "
            f"{100 * largest:g}%, as a cell that is formatted as a percentage holds it. If it "
            f"means {largest:g}%, give the rates in basis points."
        )
        notes.append(possible_misread("curve-rates-as-decimals", text))
    elif (unit is None and largest > HIGHEST_USUAL_RATE) or (
        unit == "per cent" and 0 < largest < 0.2 and is_bare.all()
    ):
        raise InputError(
            f"{name}: the unit of the rate {largest:g} is not clear. Head the rates (decimal) or "
            f"(bp){'' if unit else ', or (%)'}."
        )
    rates: Floats = np.where(is_bare, values / _SCALES[unit or "decimals"], values)
    if unit == "basis points" and 0 < largest < 1:
        raise InputError(
            f"{name} is headed as basis points, but no rate reaches 1. Check the unit."
        )
    return rates
