"""Reads a Book from cells and options."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlreserve.collective.model.book import CollectiveModel, CompoundLine
from xlreserve.collective.model.claim_tables import TabledSize, read_claims
from xlreserve.collective.model.counts import Count
from xlreserve.collective.model.severities import FAMILIES, MOST_CV, Severity
from xlreserve.collective.model.terms import Payment
from xlreserve.errors import DomainError, InputError, naming
from xlreserve.sheet.cells import (
    Cell,
    as_rows,
    is_blank,
    is_omitted,
    label,
    positive,
    vector,
    whole,
)
from xlreserve.sheet.lists import items
from xlreserve.sheet.options import (
    GivenOptions,
    between,
    choice,
    declared,
    option,
    settings_from,
    whole_number,
)

MOST_LINES = 200
_SHAPES = {"lognormal": (1e-6, 4.3), "gamma": (1e-8, 1e12), "weibull": (0.06, 1e7)}
"""The shapes for which the c.v. is within its own bounds."""
_LEAST_CV = 1e-6


_amount, _count = between(1e-9, 1e15), between(1e-12, 1e9, or_zero=True)
_variance = between(1e-8, 100, or_zero=True)


@dataclass(frozen=True)
class LineOptions:
    """Options that take one value for all lines, or a list with one for each.

    In a list, `none` stands for the default.
    """

    frequency: str | None = option(
        choice("poisson", "negbin", "binomial", "fixed"),
        None,
        "The number of claims. The default is poisson; negbin needs variance or contagion, and "
        "binomial needs risks.",
    )
    variance: float | None = option(
        between(1e-12, 1e20), None, "The variance of a negative binomial count."
    )
    contagion: float | None = option(
        between(1e-12, 1e4, or_zero=True),
        None,
        "Makes the variance of a line's count: count + contagion * count^2.",
    )
    risks: int | None = option(whole_number(), None, "The most claims a binomial count can have.")
    severity: str | None = option(choice(*FAMILIES), None, "Claim sizes. The default is lognormal.")
    shape: float | None = option(
        positive, None, "The severity's shape, in place of cv. For a lognormal it is sigma."
    )
    scale: float | None = option(
        _amount, None, "The severity's scale, in place of mean. For a lognormal it is the median."
    )
    pareto_above: float | None = option(
        _amount, None, "Replace the part of the claims table above this by a fitted Pareto tail."
    )
    deductible: float = option(
        between(1e-9, 1e15, or_zero=True), 0.0, "Taken off each claim. The count is of all claims."
    )
    limit: float = option(_amount, math.inf, "The most paid on a claim, after the deductible.")
    no_payment: float = option(
        between(0, 1, "0.3"), 0.0, "The share of claims that close without payment."
    )


@dataclass(frozen=True)
class BookOptions:
    mixing: float = option(
        _variance, 0.0, "The variance of one multiplier, of mean 1, on the size of all claims."
    )
    common_shock: float = option(
        _variance, 0.0, "The variance of one multiplier, of mean 1, on every line's claim count."
    )


@dataclass(frozen=True)
class LineParameters:
    name: str
    count: object
    mean: object
    cv: object
    options: GivenOptions
    """The options of LineOptions that this line sets for itself."""


def lines_from_ranges(count: object, mean: object, cv: object) -> list[LineParameters]:
    """One line for each cell of the ranges. A single cell serves every line."""
    columns: dict[str, list[Cell]] = {}
    for name, given in (("count", count), ("mean", mean), ("cv", cv)):
        vector(name, given)
        columns[name] = [cell for row in as_rows(given) for cell in row] or [None]
    ranges = {name: cells for name, cells in columns.items() if len(cells) > 1}
    if len({len(cells) for cells in ranges.values()}) > 1:
        sizes = ", ".join(f"{name} has {len(cells)}" for name, cells in ranges.items())
        raise InputError(f"Each range needs one cell for each line, but {sizes}.")
    lines = max([1, *(len(vector(name, cells)) for name, cells in ranges.items())])
    counts, means, cvs = (cells * lines if len(cells) == 1 else cells for cells in columns.values())
    return [LineParameters(f"Line {i + 1}", counts[i], means[i], cvs[i], {}) for i in range(lines)]


def read_book(
    given: Sequence[LineParameters], options: GivenOptions, claims: object = None
) -> CollectiveModel:
    if not 0 < len(given) <= MOST_LINES:
        raise InputError(f"There must be from 1 to {MOST_LINES} lines, not {len(given):,}.")
    table, lines = None if is_omitted(claims) else claims, []
    for line, shared in zip(given, _for_each_line(options, len(given)), strict=True):
        with naming(line.name if len(given) > 1 else ""):
            terms = settings_from(LineOptions, {**shared, **line.options})
            count = _read_count(line.count, terms)
            severity = _read_severity(line.mean, line.cv, terms, table)
        payment = Payment(severity, terms.deductible, terms.limit, terms.no_payment)
        lines.append(CompoundLine(count, payment, line.name))
    common = settings_from(BookOptions, options)
    if common.common_shock and any(line.count.excess < 0 for line in lines):
        raise InputError("common_shock needs frequency=poisson or negbin for every line.")
    return CollectiveModel(lines, common.mixing, common.common_shock)


def _for_each_line(options: GivenOptions, lines: int) -> list[dict[str, object]]:
    each: list[dict[str, object]] = [{} for _ in range(lines)]
    for key in (key for key in options if key in declared(LineOptions)):
        values = list(items(key, options[key], _line_value, lines))
        if len(values) not in (1, lines):
            wanted = f"one value, or {lines} with one for each line" if lines > 1 else "one value"
            raise InputError(f"{key} takes {wanted}, not {len(values)}.")
        for line, value in zip(each, values * (lines // len(values)), strict=True):
            if not _is_default(value):
                line[key] = value
    return each


def _is_default(value: object) -> bool:
    return label(value).lower() in ("", "none")


def _line_value(key: str, value: object) -> object:
    return _is_default(value) or settings_from(LineOptions, {key: value})


def _read_count(given: object, terms: LineOptions) -> Count:
    mean = _count("count", given)
    spread = [key for key in ("variance", "contagion", "risks") if getattr(terms, key) is not None]
    if len(spread) > 1:
        raise InputError(f"{' and '.join(spread)} both set the variance of the count. Keep one.")
    takes = {"poisson": ["contagion"], "negbin": ["variance", "contagion"], "binomial": ["risks"]}
    if terms.frequency and spread and spread[0] not in takes.get(terms.frequency, []):
        raise InputError(f"{spread[0]} has no effect with frequency={terms.frequency}.")
    if terms.frequency in ("negbin", "binomial") and not spread:
        raise InputError(
            f"frequency={terms.frequency} needs {' or '.join(takes[terms.frequency])}."
        )
    if terms.frequency == "fixed":
        return Count.fixed(whole("With frequency=fixed, count", mean, least=0))
    if terms.risks is not None:
        if terms.risks < mean:
            raise DomainError(f"risks must be at least the count, {mean:g}, not {terms.risks}.")
        return Count.binomial(mean, terms.risks)
    if terms.variance is None:
        return Count.with_contagion(mean, terms.contagion or 0.0)
    if terms.variance < mean or mean == 0:
        raise DomainError(
            f"variance={terms.variance:g} does not suit a count of {mean:g}: a negative binomial "
            "needs a count above 0 and a variance at least as large. For less, use binomial."
        )
    return Count(mean, terms.variance / mean - 1)


def _read_severity(mean: object, cv: object, terms: LineOptions, claims: object) -> Severity:
    if claims is not None:
        unused = [key for key in ("severity", "shape", "scale") if getattr(terms, key)]
        if unused := unused if is_blank(cv) else ["cv"]:
            raise InputError(f"{unused[0]} has no effect with a claims table. Leave it out.")
        sizes = read_claims(claims, terms.pareto_above)
        return sizes if is_blank(mean) else sizes.with_mean(_amount("mean", mean))
    if terms.pareto_above:
        raise InputError("pareto_above has no effect without a claims table.")
    for name, cell, key in (("mean", mean, "scale"), ("cv", cv, "shape")):
        if is_blank(cell) and getattr(terms, key) is None:
            raise InputError(f"{name} is blank. Give a number, or the option {key} in its place.")
        if not is_blank(cell) and getattr(terms, key) is not None:
            raise InputError(f"{key} stands in for {name}. Leave {name} blank, or leave {key} out.")
    return _family(terms.severity or "lognormal", mean, cv, terms)


def _family(name: str, mean: object, cv: object, terms: LineOptions) -> Severity:
    family = FAMILIES[name]
    if terms.shape is not None:
        shape = between(*_SHAPES.get(name, (0.1, 1e6)))(f"shape of a {name}", terms.shape)
    elif spread := between(_LEAST_CV, MOST_CV, or_zero=True)("cv", cv):
        shape = family.shape_for(spread)
    elif terms.scale is None:
        return TabledSize.of_amounts(np.array([_amount("mean", mean)]), np.ones(1))
    else:
        raise DomainError("cv=0 makes every claim the same size. Give mean, not scale.")
    return family(shape, terms.scale or _amount("mean", mean) / family.unit_mean(shape))
