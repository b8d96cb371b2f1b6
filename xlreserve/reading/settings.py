"""Every option that says how to read an input."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from xlreserve.errors import InputError
from xlreserve.sheet.cells import amount, label, single, word
from xlreserve.sheet.options import Choice, choice, flag, option, text, text_list, whole_number

_PERIOD_NAMES = {"year": 12, "half": 6, "quarter": 3, "month": 1}
_PERIOD_NAMES |= {"annual": 12, "yearly": 12, "quarterly": 3, "monthly": 1}
LONG_TABLE_KEYS = (
    *("origin_column", "age_column", "amount_column", "exposure_column", "key_columns"),
    *("origin_months", "large_claims"),
)
SEARCH_KEYS = ("labels", "layout", "transposed", "large_claims", *LONG_TABLE_KEYS[:5])
"""The options that change which triangles are found."""


def months(key: str, value: object) -> int:
    """A period's length, as a number of months or a word such as `quarter`."""
    given = label(single(key, value)).lower()
    if given[:1].isalpha():
        return _PERIOD_NAMES[word(key, given, list(_PERIOD_NAMES))]
    return whole_number(1, 120)(key, value)


def _threshold(key: str, value: object) -> float:
    if (threshold := amount(key, value)) <= 0:
        raise InputError(f"{key} must be an amount above 0, such as 250000.")
    return threshold


class _Labels(Choice):
    """The values of the option `labels`, in which a cell's TRUE or FALSE stands for yes or no."""

    def __call__(self, key: str, value: object) -> str:
        if text(key, value).lower() in ("true", "false", "1", "0"):
            return "yes" if flag(key, value) else "no"
        return super().__call__(key, value)


class _Incremental(Choice):
    """The values of the option `incremental`: paid, or any spelling of true or false."""

    def __call__(self, key: str, value: object) -> bool | str:
        if text(key, value).lower() not in ("yes", "no", "1", "0"):
            value = super().__call__(key, value)
        return "paid" if value == "paid" else flag(key, value)


@dataclass(frozen=True)
class ReadOptions:
    incremental: bool | Literal["paid"] | None = option(
        _Incremental(("true", "false", "paid")),
        None,
        "Whether the cells are increments. By default they are cumulative, unless a heading says "
        "otherwise or they are dated transactions. With paid, only the payments are increments, "
        "and incurred and case reserves are balances. With true, their own numbers decide.",
    )
    case_reserves: bool | None = option(
        flag,
        None,
        "Whether the argument incurred holds case reserves alone, to which paid is then added. "
        "The default goes by its heading.",
    )
    labels: str | None = option(
        _Labels(("yes", "no", "origins", "ages")),
        None,
        "Whether the first row and column are labels, or only one of them. The default detects it.",
    )
    layout: str | None = option(
        choice("wide", "long"),
        None,
        "wide has a row for each origin; long has a row for each amount. The default detects it.",
    )
    transposed: bool | None = option(
        flag, None, "Whether origins run across and ages down. The default goes by the labels."
    )
    zeros: str | None = option(
        choice("future", "data"),
        None,
        "What the zeros beyond the last diagonal of other amounts are. The default detects it.",
    )
    blanks: str | None = option(
        choice("missing", "zero"),
        None,
        "What a blank or a dash among the past cells means: not known, or zero movement.",
    )
    decimal: str | None = option(
        choice("point", "comma"), None, "The decimal mark of numbers that are typed as text."
    )
    date_order: str | None = option(
        choice("dmy", "mdy"), None, "Whether 01/02/2024 starts with the day or the month."
    )
    encoding: str | None = option(text, None, "A text file's encoding, such as cp1250.")
    segment: str | None = option(
        text, None, "Which triangle to read where there are several, by its name or part of it."
    )
    period_months: int | None = option(
        months,
        None,
        "The months in a development period, where labels do not tell it or a long table is to "
        "be grouped. Dated transactions are grouped by year unless it is given.",
    )
    origin_months: int | None = option(
        months, None, "Long tables: the months in an origin period, if not as in period_months."
    )
    year_end: int | None = option(
        whole_number(1, 12),
        None,
        "The month in which the financial year ends, if not 12. It dates origins such as 2014/15, "
        "FY2015 or 2015, and sets the years into which dates are grouped.",
    )
    valuation_date: str | None = option(
        text,
        None,
        "The month's end to value at or, if origins are not dated, the newest origin. Later "
        "amounts are left out, which cuts a completed square back to a triangle. A date "
        "within the last period says that the latest diagonal was valued then.",
    )
    origin_column: str | None = option(text, None, "Long tables: the heading of the origins.")
    age_column: str | None = option(
        text, None, "Long tables: the heading of the ages, valuation dates or transaction dates."
    )
    amount_column: str | None = option(text, None, "Long tables: the heading of the amounts.")
    exposure_column: str | None = option(
        text, None, "Long tables: the heading of the exposure, or none."
    )
    key_columns: tuple[str, ...] | None = option(
        text_list,
        None,
        "Long tables: the headings that tell one triangle from another, or none to add them up.",
    )
    large_claims: float | None = option(
        _threshold,
        None,
        "Listings with claim numbers: the amount at which a claim becomes large. Attritional and "
        "large claims then have triangles of their own.",
    )

    # The rest are not options. They are set for one block, by its headings or by a table of lines.
    by_dates: bool | None = None
    """Whether development is labelled by calendar period, and not by age."""
    ratios: bool | None = None
    """Whether the cells are ratios to premium, and not money."""
    bulk: Literal["check", "remove", "keep"] | None = None
    """What to do about bulk reserves that incurred losses may include."""
    gross_or_net: str | None = None
    """The basis of the losses, which their premium must share."""

    @property
    def names_long_table(self) -> bool:
        named = self.origin_column, self.age_column, self.amount_column
        return self.layout == "long" or any(named)

    def refuse(self, keys: Iterable[str], reason: str) -> None:
        """Refuse any of these options that was given, since it would be ignored."""
        for key in keys:
            if getattr(self, key) is not None:
                raise InputError(f"{key} has no effect here: {reason}. Leave it out.")
