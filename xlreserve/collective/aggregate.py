"""A book with its method: what the worksheet functions and the Aggregate run work from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from xlreserve.collective.methods.choice import METHODS, AggregateMethod
from xlreserve.collective.model.book import CollectiveModel
from xlreserve.collective.model.from_cells import (
    BookOptions,
    LineOptions,
    LineParameters,
    lines_from_ranges,
    read_book,
)
from xlreserve.collective.sherman.fitting import ShermanOptions
from xlreserve.distributions import Distribution
from xlreserve.errors import InputError
from xlreserve.sheet.options import (
    GivenOptions,
    check_keys,
    choice,
    declared,
    option,
    parse_options,
    settings_from,
)
from xlreserve.simulation import TrialOptions
from xlreserve.support.cache import cached, fingerprint


@dataclass(frozen=True)
class MethodOptions:
    method: str = option(
        choice(*METHODS),
        "transform",
        "How the distribution of the total is found.",
    )


MODEL_GROUPS = (LineOptions, BookOptions)
ALL_GROUPS = (*MODEL_GROUPS, MethodOptions, TrialOptions, ShermanOptions)


@dataclass(frozen=True, eq=False)
class Aggregate:
    book: CollectiveModel
    method: AggregateMethod

    @classmethod
    def read(
        cls, lines: Sequence[LineParameters], options: GivenOptions, claims: object = None
    ) -> "Aggregate":
        method = AggregateMethod(
            settings_from(MethodOptions, options).method,
            settings_from(TrialOptions, options),
            settings_from(ShermanOptions, options),
        )
        return cls(read_book(lines, options, claims), method)

    @property
    def total(self) -> Distribution:
        return cached(self, lambda: self.method.distribution(self.book), _bytes_of)

    @cached_property
    def lines(self) -> list["Aggregate"]:
        """An Aggregate for each line on its own."""
        return [replace(self, book=self.book.only(line)) for line in self.book.lines]

    @cached_property
    def by_method(self) -> dict[str, "Aggregate"]:
        return {name: replace(self, method=replace(self.method, name=name)) for name in METHODS} | {
            self.method.name: self
        }


def _bytes_of(total: Distribution) -> int:
    return 8 * getattr(total, "size", 0)


def checked_options(options: object, owner: str, groups: Sequence[type]) -> GivenOptions:
    """Parse the options, and refuse those that belong to a method other than the chosen one."""
    given = parse_options(options)
    check_keys(given, groups, owner)
    if MethodOptions in groups:
        chosen = settings_from(MethodOptions, given).method
        for method, group in (("simulation", TrialOptions), ("sherman", ShermanOptions)):
            for key in given:
                if key in declared(group) and chosen != method:
                    raise InputError(f"{key} has no effect without method={method}.")
    return given


def aggregate(
    count: object,
    mean: object,
    cv: object,
    options: object = None,
    claims: object = None,
    owner: str = "An aggregate",
    groups: Sequence[type] = ALL_GROUPS,
) -> Aggregate:
    """The Aggregate for a worksheet function's arguments.

    Cells with the same arguments share one.
    """
    given = checked_options(options, owner, groups)
    return cached(
        fingerprint("aggregate", count, mean, cv, sorted(given.items()), claims),
        lambda: Aggregate.read(lines_from_ranges(count, mean, cv), given, claims),
    )
