"""Which of the options `tail`, `paid_tail` and `incurred_tail` applies to which triangle.

For one model, `tail` develops the triangle that the model develops, and `incurred_tail` develops
incurred. A model of paid that has no tail on paid adds the case reserves open at the last age.
Among several methods, one that develops both triangles takes `incurred_tail` before any other.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from xlreserve.sheet.options import GivenOptions

Develops: TypeAlias = Literal["paid", "incurred", "both"]
"""The triangle that a model or method develops."""


@dataclass(frozen=True)
class TailRule:
    """The tail options of one model, and whether that model develops incurred."""

    tail: float | str | None
    incurred_tail: float | str | None
    on_incurred: bool

    @property
    def ends_at_last_age(self) -> bool:
        """Whether nothing is paid after the last age, not even open case reserves."""
        return self.tail == 1

    @property
    def adds_open_case(self) -> bool:
        """Whether the case reserves open at the last age, if there are any, are added to paid."""
        return not self.on_incurred and self.tail is None

    @property
    def develops_incurred(self) -> bool:
        """Whether the tail factor multiplies incurred, rather than paid."""
        return (self.on_incurred or self.incurred_tail is not None) and not self.ends_at_last_age


def leading_tail_key(has_incurred: bool, on_incurred: bool) -> str:
    """The option that gives a model a tail on incurred, or on paid if there is no incurred."""
    return "incurred_tail" if has_incurred and not on_incurred else "tail"


def takes_incurred_tail(develops: Develops) -> bool:
    """Whether `incurred_tail` goes to such a method, when several share one set of options."""
    return develops != "paid"


def with_tail_for_method(shared: GivenOptions, develops: Develops) -> dict[str, object]:
    """The options that several methods share, with only the tail that this one takes."""
    own = dict(shared)
    if not takes_incurred_tail(develops):
        own.pop("incurred_tail", None)
    if "incurred_tail" in own:
        own.pop("tail", None)
    elif develops != "incurred" and "paid_tail" in own:
        own["tail"] = own["paid_tail"]
    return own


def with_tail_for_incurred_alone(given: GivenOptions) -> dict[str, object]:
    """The options of a model of incurred, for a fit to the incurred triangle by itself."""
    return {"tail" if key == "incurred_tail" else key: value for key, value in given.items()}
