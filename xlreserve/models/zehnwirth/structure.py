"""Levels and trends over spans: how users write them, and the regressors that they give."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from xlreserve.errors import InputError
from xlreserve.support.arrays import Floats, Ints
from xlreserve.triangle import Triangle

Span: TypeAlias = tuple[int, int]
"""A span runs from one knot to a later one. Origin i lies between knots i and i + 1."""
Spans: TypeAlias = tuple[Span, ...]
Structure: TypeAlias = tuple[Spans, ...]
"""The spans of the levels, the development trends and the calendar trends."""

LEVELS, DEVELOPMENT, CALENDAR = range(3)
KEYS = ("levels", "dev_trends", "calendar_trends")
WORDS = ("each", "one", "none", "search")


@dataclass(frozen=True, eq=False)
class Direction:
    """One of the three directions: origin, development or calendar time."""

    key: str
    title: str
    noun: str
    labels: Sequence[str]
    place: Ints
    """The place of each cell of the triangle in this direction."""

    @property
    def is_level(self) -> bool:
        return self.key == KEYS[LEVELS]

    @property
    def end(self) -> int:
        """The last knot."""
        return len(self.labels) - (not self.is_level)

    def ramps(self, knots: Iterable[int], places: Ints) -> Floats:
        """A matrix of cells by knots.

        A span's regressor is the column of its end less that of its start.
        """
        at = np.fromiter(knots, int)
        ramp = places[:, None] < at if self.is_level else np.minimum(places[:, None], at)
        return ramp.astype(float)

    def regressors(self, spans: Spans, places: Ints) -> Floats:
        return self.ramps((b for _, b in spans), places) - self.ramps((a for a, _ in spans), places)

    def name(self, span: Span) -> str:
        """The span as `parse` reads it."""
        first, last = span[0], span[1] - self.is_level
        return "-".join(map(self._label_in_options, dict.fromkeys((first, last))))

    def text(self, spans: Spans) -> str:
        return ", ".join(map(self.name, spans)) or "none"

    def parse(self, items: Sequence[str]) -> Spans:
        word = items[0].lower() if len(items) == 1 else None
        if word == "each":
            return tuple(pairwise(range(self.end + 1)))
        if word == "one":
            return ((0, self.end),) if self.end else ()
        spans = () if word == "none" else tuple(sorted(map(self._span, items)))
        for earlier, later in pairwise(spans):
            if later[0] < earlier[1]:
                raise InputError(
                    f"{self.key}: {self.name(earlier)} and {self.name(later)} overlap. "
                    + (
                        "Give each origin one level."
                        if self.is_level
                        else "Let one end where the next starts."
                    )
                )
        if self.is_level:
            bare = set(range(self.end)).difference(*(range(*span) for span in spans))
            if bare:
                raise InputError(
                    f"levels: origin {self.labels[min(bare)]} has no level. Put every origin in "
                    "a span, or write levels=one."
                )
        return spans

    def _span(self, item: str) -> Span:
        if self.is_level and (only := self._find(item)) is not None:
            return only, only + 1
        # Labels may hold hyphens of their own, so each hyphen is tried as the divider.
        for cut in (at for at, mark in enumerate(item) if mark in "-\N{EN DASH}"):
            first, last = self._find(item[:cut]), self._find(item[cut + 1 :])
            if first is not None and last is not None:
                if last + self.is_level <= first:
                    raise InputError(f"{self.key}: '{item}' must run from earlier to later.")
                return first, last + self.is_level
        raise InputError(
            f"{self.key}: cannot read '{item}'. Write spans as first-last with commas between, "
            f"using {self.noun}s from {self.labels[0]} to {self.labels[-1]}, or write one of: "
            f"{', '.join(WORDS)}."
        )

    @cached_property
    def _index(self) -> dict[str, int]:
        by_position = {f"#{at + 1}": at for at in range(len(self.labels))}
        return by_position | {name.casefold(): at for at, name in enumerate(self.labels)}

    def _find(self, name: str) -> int | None:
        return self._index.get(name.strip().casefold())

    def _label_in_options(self, at: int) -> str:
        """A label, or its position where option text could not carry the label."""
        name = self.labels[at]
        plain = not set(name) & set(",;=\n") and name.lower() not in WORDS
        return name if plain and self._find(name) == at else f"#{at + 1}"


def axes_of(triangle: Triangle) -> tuple[Direction, ...]:
    origin, age = np.indices(triangle.shape)
    period = triangle.calendar - triangle.starts[0]
    return (
        Direction(KEYS[LEVELS], "Level", "origin", triangle.origins, origin),
        Direction(KEYS[DEVELOPMENT], "Development trend", "age", triangle.ages, age),
        Direction(
            KEYS[CALENDAR], "Calendar trend", "payment period", _period_labels(triangle), period
        ),
    )


def spans_for_earlier(
    direction: int, items: tuple[str, ...], whole: Triangle, earlier: Triangle
) -> tuple[str, ...]:
    """The spans as written for the whole triangle, cut off where the earlier one ends."""
    if not items or (len(items) == 1 and items[0].lower() in WORDS):
        return items
    axis, shorter = axes_of(whole)[direction], axes_of(earlier)[direction]
    knots = np.arange(axis.end + 1)
    if direction == LEVELS:
        knots = np.append(0, np.isin(whole.origins, earlier.origins).cumsum())
    elif direction == CALENDAR:
        knots -= earlier.starts[0] - whole.starts[0]
    at = np.clip(knots, 0, shorter.end).tolist()
    spans = [(at[a], at[b]) for a, b in axis.parse(items) if at[a] < at[b]]
    return tuple(map(shorter.name, spans)) or ("none",)


def _period_labels(triangle: Triangle) -> list[str]:
    """Name each payment period after the origin that starts in it, or else as `2021+2`."""
    periods = np.arange(triangle.starts[0], triangle.valuation + 1)
    names, offsets = triangle.origins, triangle.starts - triangle.starts[0]
    if names[0].isdecimal() and names == tuple(str(int(names[0]) + k) for k in offsets):
        return [str(int(names[0]) + k) for k in range(len(periods))]
    latest = np.searchsorted(triangle.starts, periods, side="right") - 1
    after = periods - triangle.starts[latest]
    return [f"{names[i]}+{k}" if k else names[i] for i, k in zip(latest, after, strict=True)]


def design(axes: Sequence[Direction], structure: Structure, cells: tuple[Ints, ...]) -> Floats:
    """The regressors, with a row for each cell and a column for each span.

    The cells are given as their origins and ages.
    """
    pairs = zip(axes, structure, strict=True)
    return np.hstack([axis.regressors(spans, axis.place[cells]) for axis, spans in pairs])


def parameter_names(axes: Sequence[Direction], structure: Structure) -> list[str]:
    pairs = zip(axes, structure, strict=True)
    return [f"{axis.title} {axis.name(span)}" for axis, spans in pairs for span in spans]


def columns_of(structure: Structure, direction: int) -> slice:
    start = sum(map(len, structure[:direction]))
    return slice(start, start + len(structure[direction]))
