"""What the board's page says in sentences."""

import math
import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from xlreserve.analysis.correlation import (
    ASSUMED_CORRELATION,
    CORRELATION_EVIDENCE,
    is_measured,
)
from xlreserve.errors import join_truncated
from xlreserve.fitting.adjustments.discount import Discount
from xlreserve.notes import (
    warning,
)
from xlreserve.reading.labels.headings import measure, words
from xlreserve.reading.labels.valuation import valuation_date
from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.lines.given import GROSS, NET
from xlreserve.reviewing.totals import LinesTotal, exchange

_NOT_LINES = {"total", "subtotal", "ceded"}
_MOST_WARNINGS, _MOST_LETTERS = 6, 260
_FOR_THE_ACTUARY = re.compile(
    r"^(?:Set|Give|Select|Type|Check|Use|Open|Put|Try|With claim|To )|[=_]|\bRES[A-Z]"
)


def findings(total: LinesTotal, amount: Callable[[float], str]) -> list[str]:
    """Sentences on whether the booked is enough, how the past has run, and what a bad year does."""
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
    said = [first]
    if not math.isnan(change := figures["prior_year_movement"]):
        was = "was signed" if total.lines[0].figures.history.signed else "the same methods gave"
        since = total.lines[0].figures.movement
        when = since and valuation_date(since.signed.triangle)
        said.append(
            f"Prior years are expected to cost {amount(abs(change))} "
            f"{'more' if change > 0 else 'less'} "
            f"than {was} {f'at {when}' if when else 'last time'}."
            + _largest(total, "prior_year_movement", amount, math.copysign(1, change))
        )
    if not math.isnan(capital := figures["capital"]):
        odds = f"1 year in {1 / (1 - total.terms.capital.capital_level):.0f}"
        said.append(
            f"In {odds}, the estimate would rise by {amount(capital)} or more."
            + _largest(total, "capital", amount, 1)
        )
    return said


def _largest(total: LinesTotal, name: str, amount: Callable[[float], str], sign: float) -> str:
    parts = sign * total.columns[name].value
    place = int(parts.argmax())
    if len(parts) == 1:
        return ""
    return (
        f" The largest part is {total.lines[place].line.name}, with {amount(parts[place])} on its "
        "own."
    )


def review_warnings(lines: Sequence[LineReview], totals: Sequence[LinesTotal]) -> list[str]:
    """The warnings that are of no one line."""
    warnings, given = [], [line.line for line in lines]
    if unconverted := [line.line for line in lines if math.isnan(exchange(line))]:
        names = join_truncated(
            f"{x.title} ({x.currency or 'no currency given'})" for x in unconverted
        )
        warnings.append(
            f"The lines are in different currencies, so they are not added up. A rate of exchange "
            f"is needed for {names}, in the table of lines or under the line's Settings."
        )
    dates = {date for line in lines if (date := valuation_date(line.triangle))}
    if len(dates) > 1:
        warnings.append(
            f"The lines are valued at different dates: {join_truncated(sorted(dates))}."
        )
    if named := [
        x.name for x in given if not x.triangle.incurred and measure(x.name) == "incurred"
    ]:
        warnings.append(
            f"{join_truncated(named)} is taken to be paid losses, whatever its name says."
        )
    for total in totals:
        present = {line.line.name for line in total.lines}
        if absent := join_truncated(dict.fromkeys(x.name for x in given if x.name not in present)):
            warnings.append(f"The {total.basis} total lacks {absent}, which has no such triangle.")
    warnings += [
        f"{line.title} is added to the other lines, whatever its name says."
        for line in given
        if len(lines) > 1 and not _NOT_LINES.isdisjoint(words(line.name).split())
    ]
    best = {(x.line.name, x.line.basis): float(x.work.best_estimate) for x in lines}
    if above := join_truncated(
        x for (x, basis), net in best.items() if basis == NET and net > best.get((x, GROSS), np.inf)
    ):
        warnings.append(f"Net is above gross for {above}. Check the triangles and the selections.")
    return [warning("TODO-review", text) for text in warnings]


def open_matters(warnings: Mapping[LineReview, Sequence[str]]) -> list[str]:
    """The gist of each line's warnings that have no answer, the largest lines' first."""
    sharers: dict[str, list[str]] = {}
    lines = sorted(warnings, key=lambda line: -abs(float(line.work.best_estimate)))
    for place in range(max(map(len, warnings.values()), default=0)):
        for line in lines:
            for text in warnings[line][place : place + 1]:
                sharers.setdefault(_gist(text), []).append(line.title)
    said = [f"{join_truncated(titles, 4)}: {text}" for text, titles in sharers.items()]
    if len(said) > _MOST_WARNINGS + 1:
        rest = join_truncated(
            dict.fromkeys(x for titles in [*sharers.values()][_MOST_WARNINGS:] for x in titles), 4
        )
        said[_MOST_WARNINGS:] = [
            f"The actuary has {len(said) - _MOST_WARNINGS} more warnings to answer, on {rest}."
        ]
    return [warning("TODO-review", text) for text in said]


def _gist(warning: str) -> str:
    """A warning's first sentences, without those on what to do or where to look."""
    first, *others = re.split(r"(?<=\.) (?=[A-Z])", warning)
    kept = [first]
    for sentence in others:
        if _FOR_THE_ACTUARY.search(sentence) or len(" ".join([*kept, sentence])) > _MOST_LETTERS:
            break
        kept.append(sentence)
    return " ".join(kept)


def explanation(
    lines: Sequence[LineReview], totals: Sequence[LinesTotal], correlation: object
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
        texts.append(_diversification(totals, correlation))
    if len(totals) > 1 and (both := join_truncated(x.title for x in lines if x.line.basis is None)):
        texts.append(f"With no basis given, {both} counts as both gross and net.")
    if rates_used := {
        x.line.currency or x.title: exchange(x)
        for x in lines
        if x.work.exchange and totals[0].figures
    }:
        texts.append(
            "Rates of exchange: "
            f"{join_truncated(f'{x} {rate:.6g}' for x, rate in rates_used.items())}."
        )
    return texts


def _diversification(totals: Sequence[LinesTotal], correlation: object) -> str:
    pairs = np.concatenate([b.matrix[np.triu_indices(len(b.matrix), 1)] for b in totals])
    low, high = pairs.min(), pairs.max()
    size = f"{low:.2g}" if np.isclose(low, high) else f"{low:.2g} to {high:.2g}"
    source = ", as the actuary gave it."
    if correlation is None:
        size, source = f"{ASSUMED_CORRELATION:g}", f", which is assumed. {CORRELATION_EVIDENCE}"
    elif is_measured(correlation):
        source = ", as measured on the lines' own past."
    return (
        "Each line is shown alone. The total is after diversification, from "
        f"{totals[0].trials.count:,} trials with a correlation between lines of {size}{source}"
    )
