"""The findings and the explanation that the board's page gives in prose."""

import math
from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from xlreserve.analysis.correlation import ASSUMED_CORRELATION, CORRELATION_EVIDENCE, is_measured
from xlreserve.errors import join_truncated
from xlreserve.fitting.adjustments.discount import Discount
from xlreserve.reading.lines.given import NET
from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.movement import YEAR_TO_DATE, year_heading
from xlreserve.reviewing.stored.records import ReviewRecord
from xlreserve.reviewing.totals import LinesTotal


def findings(total: LinesTotal, amount: Callable[[float], str]) -> list[str]:
    """Sentences on reserve adequacy, prior-year development and one-year reserve risk."""
    if not total.figures:
        return []
    figures = {name: float(figure) for name, figure in total.figures.items()}
    best, held, chance = figures["best_estimate"], figures["margin_held"], figures["chance_enough"]
    basis = f", {total.basis} of reinsurance," if total.basis else ""
    first = f"The best estimate of what is unpaid{basis} is {amount(best)}."
    if not math.isnan(held):
        share = f" ({abs(held / best):.1%})" if best else ""
        first += (
            f" The booked reserves are {amount(abs(held))}{share} "
            f"{'above' if held >= 0 else 'below'} it"
        )
        odds = "over 99%" if chance > 0.995 else "under 1%" if chance < 0.005 else f"{chance:.0%}"
        first += "." if math.isnan(chance) else f", and the chance that they are enough is {odds}."
    elif total.gaps and total.gaps.resolves(0.95):
        low, high = best + total.gaps.quantile([0.05, 0.95])
        first += (
            f" There is a 90% chance that it will cost between {amount(low)} and {amount(high)}."
        )
    said = [first, *_lines_changed(total, amount), *_development(total, amount)]
    if not math.isnan(capital := figures["capital"]):
        odds = f"1 year in {1 / (1 - total.terms.capital.capital_level):.0f}"
        said.append(
            f"In {odds}, the estimate would rise by {amount(capital)} or more."
            + _largest(total, "capital", amount, 1)
        )
    return said


def _lines_changed(total: LinesTotal, amount: Callable[[float], str]) -> list[str]:
    """A sentence on the lines that have joined or left since the last close."""
    now = total.columns["best_estimate"].value
    joined = {
        x.line.name: now[i] for i, x in enumerate(total.lines) if x.figures.history.has_joined
    }
    left = {x.title: x.best_estimate for x in total.departed if x.best_estimate}
    parts = [
        f"{join_truncated(each)} {'has' if len(each) == 1 else 'have'} "
        + text.format(amount(sum(each.values())))
        for each, text in (
            (joined, "joined the review, with a best estimate of {}"),
            (left, "left the review, with a signed best estimate of {}"),
        )
        if each
    ]
    return [f"Since the last close, {', and '.join(parts)}."] if parts else []


def _development(total: LinesTotal, amount: Callable[[float], str]) -> list[str]:
    """The finding on prior-year development, for the period and for the year to date."""

    if not total.has_one_prior_date:
        spans = join_truncated(
            f"{x.figures.movement.months:g} months for {x.line.name}"
            for x in total.lines
            if x.figures.movement
        )
        return [
            "Prior-year development has no total, because the lines are measured over different "
            f"periods: {spans}."
        ]
    change, in_year = (
        float(total.figures[x]) for x in ("prior_year_movement", "prior_year_to_date")
    )
    lines = [x for x in total.lines if x.figures.movement and not x.figures.history.has_joined]
    if math.isnan(change) or not (lines and (movement := lines[0].figures.movement)):
        return []
    was = "was signed" if total.is_reconciled else "the same methods gave"
    if any(x.chosen.of_kind("prior ultimate") for x in lines):
        was = "was estimated"
    when = movement.signed.triangle.dates.valuation_date()
    text = (
        f"Prior years are expected to cost {amount(abs(change))} "
        f"{'more' if change > 0 else 'less'} than {was} {f'at {when}' if when else 'last time'}."
    )
    if len(lines) > 1:
        text += _largest(total, "prior_year_movement", amount, math.copysign(1, change))
    if total.has_year_to_date and not math.isnan(in_year):
        first = total.opening_close(True)
        is_whole = year_heading(first, total.year) == YEAR_TO_DATE
        span = f"Since {first.date}" if first and not is_whole else "For the year to date"
        way = "adverse" if in_year > 0 else "favourable"
        text += f" {span}, prior-year development is {amount(abs(in_year))} {way}."
    return [text]


def _largest(total: LinesTotal, name: str, amount: Callable[[float], str], sign: float) -> str:
    parts = sign * total.columns[name].value
    place = int(parts.argmax())
    if len(parts) == 1:
        return ""
    return (
        f" The largest part is {total.lines[place].line.name}, with {amount(parts[place])} on its "
        "own."
    )


def explanation(
    lines: Sequence[LineReview], totals: Sequence[LinesTotal], record: ReviewRecord
) -> list[str]:
    terms, curves = lines[0].terms, {line.work.curve.as_option for line in lines}
    discount = "The discount is at each line's own rates."
    if len(curves) == 1:
        rates = Discount(curves.pop())
        discount = (
            f"The discount is at {rates.rates_text}."
            if rates.discount
            else "Nothing is discounted, as no rate was given."
        )
        if len(rates.discount) > 3:
            discount = (
                f"The discount is at spot rates from {rates.discount[0]:.2%} to "
                f"{rates.discount[-1]:.2%}."
            )
    texts = [
        "Best estimate is the mean of all that is unpaid for accidents so far, undiscounted, on "
        "the actuary's selections. IBNR is the part that case reserves do not cover. Prior-year "
        f"movement is the change in the cost of earlier years; above 0 is adverse. {discount}",
        f"The risk adjustment takes the discounted reserve to {100 * terms.confidence:g}% "
        "confidence over the whole run-off. One-year capital is the rise in the estimate that has "
        f"a {100 - 100 * terms.capital.capital_level:.3g}% chance of being passed in a year. The "
        f"margin is the cost of holding that capital, at {100 * terms.capital.capital_cost:g}% a "
        "year.",
    ]
    if any(len(total.lines) > 1 and total.figures for total in totals):
        texts.append(_diversification(totals, record))
    if len(totals) > 1 and (both := join_truncated(x.title for x in lines if x.line.basis is None)):
        texts.append(f"With no basis given, {both} counts as both gross and net.")
    if any(x.gross and float(x.gross.work.ulae) for x in lines):
        texts.append("Claims handling expenses are not ceded, so they are the same gross and net.")
    if net_only := join_truncated(
        x.line.name for x in lines if x.line.basis == NET and not x.gross and float(x.work.ulae)
    ):
        texts.append(
            f"There are no gross data for {net_only}, so the claims handling ratio is applied to "
            "net reserves. That understates the expenses unless the ratio allows for reinsurance."
        )
    if rates_used := {
        x.line.currency or x.title: x.work.rate
        for x in lines
        if x.work.exchange and totals[0].figures
    }:
        texts.append(
            "Rates of exchange: "
            f"{join_truncated(f'{x} {rate:.6g}' for x, rate in rates_used.items())}."
        )
    return texts


def _extent(values: Sequence[float]) -> str:
    low, high = min(values), max(values)
    return f"{low:.2g}" if np.isclose(low, high) else f"{low:.2g} to {high:.2g}"


def _diversification(totals: Sequence[LinesTotal], record: ReviewRecord) -> str:
    correlation, known = record.correlation, {name.casefold() for name in record.correlated}
    names = dict.fromkeys(x.line.name for total in totals for x in total.lines)
    lacking = [name for name in names if known and name.casefold() not in known]
    given, assumed = list[float](), list[float]()
    for total in totals:
        for (i, one), (j, other) in combinations(enumerate(total.lines), 2):
            is_assumed = one.line.name in lacking or other.line.name in lacking
            (assumed if is_assumed else given).append(total.matrix[i, j])
    size, source = _extent(given or assumed), ", as the actuary gave it."
    if assumed:
        source = f", as the actuary gave it, and of {_extent(assumed)}" if given else ""
        source += f", which is assumed, for {join_truncated(lacking)}."
    if correlation is None:
        size, source = f"{ASSUMED_CORRELATION:g}", f", which is assumed. {CORRELATION_EVIDENCE}"
    elif is_measured(correlation):
        source = ", as measured on the lines' own past."
    return (
        "Each line is shown alone. The total is after diversification, from "
        f"{totals[0].trials.count:,} trials with a correlation between lines of {size}{source}"
    )
