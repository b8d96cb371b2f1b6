"""The review's own options, and the checks on the options that it passes to its lines."""

from dataclasses import dataclass

from xlreserve.analysis.portfolio import PortfolioOptions
from xlreserve.analysis.risk_margins import CapitalCost, Confidence
from xlreserve.errors import InputError, join_truncated, naming
from xlreserve.fitting.adjustments.discount import Discount, spot_rates_by_year, term_in_years
from xlreserve.fitting.adjustments.horizon import Horizon
from xlreserve.fitting.projection import View
from xlreserve.fitting.series_options import by_label
from xlreserve.sheet.cells import Rows, label
from xlreserve.sheet.lists import series_labels
from xlreserve.sheet.options import GivenOptions, between, declared, option, settings_from, text
from xlreserve.sheet.records import table_rows
from xlreserve.triangle import Triangle


@dataclass(frozen=True)
class Headings:
    company: str | None = option(text, None, "The name that a review's headings give.")
    currency: str | None = option(
        text, None, "The currency of a review's totals. Lines in any other need a rate."
    )
    units: str | None = option(text, None, "The units of a review's data, such as thousands.")


@dataclass(frozen=True)
class ClaimsHandling:
    ulae: float = option(
        between(0, 1, "5% or 0.05"),
        0.0,
        "In a review, claims handling as a ratio, on IBNR and half of the case reserves. It stands "
        "beside the best estimate, not in it.",
    )


REVIEW_WIDE_OPTIONS = (Confidence, CapitalCost, PortfolioOptions, Headings)
"""The groups of options that apply to the whole review and cannot be set by line."""


@dataclass(frozen=True)
class SharedSettings:
    """The settings that all lines of a review share."""

    confidence: float
    capital: CapitalCost
    headings: Headings

    @classmethod
    def of(cls, given: GivenOptions) -> "SharedSettings":
        if "margin" in given:
            raise InputError("A review's risk adjustment is a percentile. Leave margin out.")
        confidence = settings_from(Confidence, given).confidence
        return cls(confidence, settings_from(CapitalCost, given), settings_from(Headings, given))


def check_line_options(given: GivenOptions) -> None:
    if refused := [
        key for key in given if key in (*declared(View), *declared(Horizon), "recentre")
    ]:
        raise InputError(f"A review sets {join_truncated(refused)} for itself. Leave it out.")


def check_booked(given: GivenOptions, line_count: int) -> None:
    if "booked" in given and line_count > 1:
        raise InputError(
            "booked is for one line. Type each line's on its sheet, or give a table of lines with "
            "a column headed Booked."
        )


def as_lists(given: GivenOptions, triangle: Triangle) -> GivenOptions:
    """The options without the labels of any Series, so that they can be stored as text."""
    matched = dict(by_label(given, triangle))
    if series_labels(matched.get("discount")):
        matched["discount"] = list(settings_from(Discount, matched).discount)
    return matched


def curve_rates(cells: object, given: GivenOptions) -> list[float]:
    """Annual spot rates from a range of terms and rates, in rows or columns. Skips headings."""
    if "discount" in given:
        raise InputError("curve and discount both give the rates. Keep one.")
    rows: Rows = table_rows(cells)
    if len(rows) <= 2 < len(rows[0]) or len(rows) == 1:
        rows = [list(column) for column in zip(*rows, strict=True)]
    rows = rows[1:] if label(rows[0][-1])[:1].isalpha() else rows
    if not rows or len(rows[0]) > 2:
        raise InputError("curve must be a column of spot rates, with their terms in one before it.")
    with naming("curve"):
        rates = settings_from(Discount, {"discount": [row[-1] for row in rows]}).discount
        terms = [term_in_years("term", label(row[0])) for row in rows if len(row) == 2]
        return list(spot_rates_by_year(terms, rates) if terms else rates)
