"""The selections that an actuary can make, and their input cells."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from xlreserve.errors import InputError, suggestion
from xlreserve.selection.expressions import Expression, Operand, compared, given, own_cell, where
from xlreserve.sheet import cells
from xlreserve.sheet.options import between, text, whole_number
from xlreserve.sheet.tables import Kind

VOLUME = "Volume, all years"
RECENT_YEARS = {"Volume, latest 5 years": 5, "Volume, latest 3 years": 3}
SIMPLE, TRIMMED = "Simple, all years", "Simple, no high or low"
EXPONENTIAL, INVERSE_POWER = "Exponential curve", "Inverse power curve"
AVERAGES = (VOLUME, *RECENT_YEARS, SIMPLE, TRIMMED, EXPONENTIAL, INVERSE_POWER)

Key: TypeAlias = tuple[str, ...]
"""The name of a kind of selection, then the labels that say which one. Reviews store these."""
Choice: TypeAlias = float | str
Selections: TypeAlias = Mapping[Key, Choice]


@dataclass(frozen=True)
class SelectionKind:
    title: str
    """The title, with a pair of braces for each label in the key."""
    parse: Callable[[str, object], Choice]
    kind: Kind = Kind.TEXT
    limits: tuple[float, float] | None = None
    """The lowest and highest values that the sheet accepts."""
    labels_in_reason: int = 1
    """How many of the key's labels identify the cell that holds the selection's reason."""
    shares_reason_with: str = ""


def _average(name: str, cell: object) -> str:
    wanted = text(name, cell)
    for each in AVERAGES:
        if each.casefold() == wanted.casefold():
            return each
    raise InputError(
        f"{name}: '{wanted}' is not one of the averages. {suggestion(wanted, AVERAGES)}"
    )


def _factor_or_average(name: str, cell: object) -> Choice:
    return (_average if text(name, cell)[:1].isalpha() else cells.factor)(name, cell)


def _date_or_text(name: str, cell: object) -> Choice:
    return cell if isinstance(cell, float) else text(name, cell)


def _limited(title: str, kind: Kind, least: float, most: float, example: str) -> SelectionKind:
    return SelectionKind(title, between(least, most, example), kind, (least, most))


def _with_reason_of(subject: str, selectable: SelectionKind) -> SelectionKind:
    return replace(selectable, shares_reason_with=subject)


_HUGE = 1e100
_ANY, _POSITIVE, _NOT_NEGATIVE = (-_HUGE, _HUGE), (1e-12, _HUGE), (0.0, _HUGE)
SELECTABLE = {
    "ultimate": SelectionKind("Ultimate of {}", cells.amount, Kind.AMOUNT, _ANY),
    "weight": SelectionKind("Weight of {} on {}", cells.non_negative, Kind.PERCENT, _NOT_NEGATIVE),
    "average": SelectionKind("{} average", _average),
    "factor": SelectionKind("{} factor {}", _factor_or_average, Kind.FACTOR),
    "tail": SelectionKind("{} tail", cells.factor, Kind.FACTOR, _POSITIVE),
    "left out": SelectionKind("{} link ratio of {} at {} left out", text),
    "diagonal": SelectionKind("Diagonal through {} left out", text),
    "window": SelectionKind("Latest diagonals used", whole_number(), Kind.COUNT, (1, _HUGE)),
    "loss ratio": SelectionKind(
        "Loss ratio of {}", cells.non_negative, Kind.PERCENT, _NOT_NEGATIVE
    ),
    "latest loss ratio": SelectionKind(
        "Expected loss ratio", cells.non_negative, Kind.PERCENT, _NOT_NEGATIVE
    ),
    "loss trend": _limited("Yearly trend in losses", Kind.PERCENT, -0.5, 0.5, "5%"),
    "premium trend": _limited("Yearly trend in premium", Kind.PERCENT, -0.5, 0.5, "5%"),
    "loss level": _with_reason_of(
        "level", SelectionKind("Factor on the losses of {}", cells.factor, Kind.FACTOR, _POSITIVE)
    ),
    "premium level": _with_reason_of(
        "level", SelectionKind("On-level factor of {}", cells.factor, Kind.FACTOR, _POSITIVE)
    ),
    "event": SelectionKind("Large loss of {} set aside", text),
    "event amount": _with_reason_of(
        "event", SelectionKind("Large loss of {}: {} at {}", cells.amount, Kind.AMOUNT, _ANY)
    ),
    "event unpaid": _with_reason_of(
        "event", SelectionKind("Large loss of {}: unpaid", cells.amount, Kind.AMOUNT, _ANY)
    ),
    "event cv": _with_reason_of(
        "event", _limited("Large loss of {}: CV", Kind.PERCENT, 0, 5, "50%")
    ),
    "closing": _limited("Periods after the last age", Kind.NUMBER, 1, 1200, "4"),
    "discount": _limited("Discount rate", Kind.PERCENT, -0.49, 0.99, "3%"),
    "spot rate": SelectionKind(
        "Spot rate for year {}", between(-0.49, 0.99, "3%"), Kind.PERCENT, (-0.49, 0.99), 0
    ),
    "booked": SelectionKind("Booked reserve", cells.amount, Kind.AMOUNT, _ANY),
    "ulae": _limited("Claims handling ratio", Kind.PERCENT, 0, 1, "5%"),
    "exchange": SelectionKind("Rate of exchange", cells.factor, Kind.NUMBER, _POSITIVE),
    "periods back": SelectionKind(
        "Periods since prior", whole_number(1, 10_000), Kind.COUNT, (1, 10_000)
    ),
    "prior ultimate": SelectionKind("Prior ultimate of {}", cells.amount, Kind.AMOUNT, _ANY, 0),
    "reason": SelectionKind("Reason", text),
    "decision": SelectionKind("Decision", text),
    "sign-off": SelectionKind("{}: {}", _date_or_text),
}
"""Each kind of selection, by the name that begins a key."""
REMARKS = ("reason", "decision", "sign-off")
"""The kinds that move no figure."""


def describe(key: Key) -> str:
    """A selection in words, such as `Paid factor 12-24`."""
    kind, *labels = key
    if kind == "reason":
        return f"Reason ({' '.join(labels)})"
    return SELECTABLE[kind].title.format(*labels)


def reason_key(key: Key) -> Key:
    """The key of the cell that says why this was selected."""
    kind, *labels = key
    subject = SELECTABLE[kind].shares_reason_with or kind
    return "reason", subject, *labels[: SELECTABLE[kind].labels_in_reason]


class InputCells(Expression):
    """Cells for the user. Its values are the numbers in them, and NaN elsewhere."""

    def __init__(self, chosen: Selections, kind: str, *labels: str | Sequence[str]) -> None:
        """Make the cells. Each sequence among `labels` is an axis."""
        shape = [len(each) for each in labels if not isinstance(each, str)]
        axes = ([each] if isinstance(each, str) else each for each in labels)
        self.selectable = SELECTABLE[kind]
        self.keys: list[Key] = list(product([kind], *axes))
        typed = list(map(chosen.get, self.keys))
        self.typed = np.array(typed, dtype=object).reshape(shape)
        numbers = [each if isinstance(each, float | int) else np.nan for each in typed]
        super().__init__(np.array(numbers, dtype=float).reshape(shape))
        self.filled = np.array([each is not None for each in typed], dtype=bool).reshape(shape)
        self.default: Expression | None = None
        """The value that is used where a cell is blank."""
        self.offered = np.ones(shape, bool)
        """The elements that have a cell."""

    def only(self, offered: ArrayLike) -> "InputCells":
        self.offered = np.asarray(offered, bool)
        self.filled = self.filled & self.offered
        return self

    @property
    def is_blank(self) -> Expression:
        return compared(self, '=""', ~self.filled)

    @property
    def is_filled(self) -> Expression:
        return compared(self, '<>""', self.filled)

    @property
    def as_text(self) -> Expression:
        return own_cell(self, self.typed)

    def otherwise(self, default: Operand) -> Expression:
        """The user's entry, or the default where there is none."""
        self.default = given(default)
        is_text = self.default.value.dtype == object
        return where(self.is_blank, self.default, self.as_text if is_text else self)


class SelectionInputs:
    """One line's selections. It records the input cells it creates, so unused ones can be found."""

    def __init__(self, selections: Selections | None = None) -> None:
        self.selections, self.entries = dict(selections or {}), list[InputCells]()

    def __call__(self, kind: str, *labels: str | Sequence[str]) -> InputCells:
        self.entries.append(InputCells(self.selections, kind, *labels))
        return self.entries[-1]

    def get(self, *key: str) -> Choice | None:
        return self.selections.get(key)

    def of_kind(self, kind: str) -> dict[Key, Choice]:
        return {key[1:]: value for key, value in self.selections.items() if key[0] == kind}
