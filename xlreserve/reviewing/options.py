"""The review's own options, and the checks on the options that it passes to its lines."""

from dataclasses import dataclass, replace

from xlreserve.analysis.portfolio import PortfolioOptions
from xlreserve.analysis.risk_margins import CapitalCost, Confidence
from xlreserve.errors import InputError, join_truncated
from xlreserve.fitting.adjustments.horizon import Horizon
from xlreserve.fitting.projection import View
from xlreserve.fitting.series_options import by_label
from xlreserve.reading.lines.given import GivenLines
from xlreserve.sheet.options import (
    GivenOptions,
    between,
    declared,
    option,
    option_notes,
    settings_from,
    text,
)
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
    return by_label(given, triangle)


def with_option_notes(lines: GivenLines, given: GivenOptions) -> GivenLines:
    """The lines, with the notes on how any yield curve or price index was read."""
    return replace(lines, notes=[*lines.notes, *option_notes(given)])
