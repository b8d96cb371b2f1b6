"""Which observations a model is fitted to: `window`, `exclude`, `drop_high` and `drop_low`."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from xlreserve.errors import InputError
from xlreserve.fitting.settings import ModelSettings
from xlreserve.notes import warning
from xlreserve.sheet.options import option, text_list, whole_number
from xlreserve.support.arrays import Mask
from xlreserve.triangle import Triangle


@dataclass(frozen=True)
class DataSelection(ModelSettings):
    """The base of the Settings of each model that can leave observations out."""

    window: int | None = option(whole_number(), None, "Use only this many latest diagonals.")
    exclude: tuple[str, ...] = option(
        text_list,
        (),
        "Observations to leave out, as origin:age in your labels: the increment at that age or, "
        "for a model of link ratios, the ratio that starts there.",
    )

    def for_earlier(self, whole: Triangle, earlier: Triangle) -> Self:
        """This selection without the exclusions that the earlier triangle had not yet reached."""
        kept = []
        for item in self.exclude:
            i, j = _cell(whole, item)
            if whole.calendar[i, j] + self.excludes_ratios <= earlier.valuation:
                kept.append(item)
        return replace(self, exclude=tuple(kept))

    @classmethod
    def exclusion(cls, triangle: Triangle, origin: int, age: int) -> str | None:
        """The item of `exclude` for the observation that arrives at this cell, if there is one."""
        start = age - cls.excludes_ratios
        return f"{triangle.origins[origin]}:{triangle.ages[start]}" if start >= 0 else None

    def used_increments(self, triangle: Triangle) -> Mask:
        """The increments to fit, in the triangle's shape."""
        known = ~np.isnan(triangle.incremental)
        return known & self._in_window(triangle) & ~self._excluded(triangle, known, "increment")

    def used_ratios(self, triangle: Triangle) -> Mask:
        """The link ratios to fit. Column j leads from age j to the next."""
        known = triangle.linked
        if not (self.exclude or self.window):
            return known
        left_out = self._excluded(triangle, known, "link ratio starting")
        return known & self._in_window(triangle)[:, 1:] & ~left_out

    def selection_notes(self, triangle: Triangle, ratios: bool) -> list[str]:
        notes = [f"Only the latest {self.window} diagonals are used."] if self.window else []
        if self.exclude:
            what = "link ratios starting" if ratios else "increments"
            cells = self._excluded(triangle, np.ones(triangle.shape, bool), what)
            notes.append(f"Left out: the {what} at {triangle.name_cells(cells)}.")
        return notes

    def _in_window(self, triangle: Triangle) -> Mask:
        if self.window is None:
            return np.ones(triangle.shape, bool)
        return triangle.calendar > triangle.valuation - self.window

    def _excluded(self, triangle: Triangle, known: Mask, what: str) -> Mask:
        excluded = np.zeros_like(known)
        for item in self.exclude:
            i, j = _cell(triangle, item)
            if j >= known.shape[1] or not known[i, j]:
                cell = f"origin {triangle.origins[i]} age {triangle.ages[j]}"
                raise InputError(f"exclude: there is no {what} at {cell}.")
            excluded[i, j] = True
        return excluded


@dataclass(frozen=True)
class TrimmedDataSelection(DataSelection):
    """The settings of a model that can drop the highest and lowest link ratios from its averages.

    Dropped ratios stay in `used_ratios`, and so in the variance estimates. The future will have
    extremes too, and a variance estimated without them is far too small.
    """

    drop_high: int = option(
        whole_number(0), 0, "How many of each step's highest link ratios its average leaves out."
    )
    drop_low: int = option(
        whole_number(0), 0, "How many of each step's lowest link ratios its average leaves out."
    )

    def dropped_ratios(self, triangle: Triangle) -> Mask:
        """The extremes among `used_ratios`. A step that would have none left keeps them all.

        A ratio from 0 has no rank. Of equal ratios, the older counts as the lower.
        """
        before, after = triangle.cumulative[:, :-1], triangle.cumulative[:, 1:]
        if not (self.drop_high or self.drop_low):
            return np.zeros(before.shape, bool)
        ranked = self.used_ratios(triangle) & (before != 0)
        ratios = np.divide(after, before, out=np.full(before.shape, np.nan), where=ranked)
        ranks, counts = ratios.argsort(axis=0, kind="stable").argsort(axis=0), ranked.sum(axis=0)
        extreme = (ranks < self.drop_low) | (ranks >= counts - self.drop_high)
        return ranked & extreme & (counts > self.drop_high + self.drop_low)

    def selection_notes(self, triangle: Triangle, ratios: bool) -> list[str]:
        notes = super().selection_notes(triangle, ratios)
        high, low = self.drop_high, self.drop_low
        if not (high or low):
            return notes
        dropped = self.dropped_ratios(triangle)
        if not dropped.any():
            note = f"drop_high and drop_low drop nothing: no step has over {high + low} ratios."
            return [*notes, warning("no-ratios-dropped", note)]
        notes.append(
            f"Each step with over {high + low} link ratios leaves its {high} highest and {low} "
            f"lowest out of the average: those starting at {triangle.name_cells(dropped)}. They "
            "still count in the errors; exclude leaves a ratio out of both."
        )
        if high != low:
            notes.append(
                warning(
                    "asymmetric-trimming",
                    f"Dropping more {'high' if high > low else 'low'} link ratios than "
                    f"{'low' if high > low else 'high'} ones biases the factors "
                    f"{'down' if high > low else 'up'}, and the range does not allow for that.",
                    "high" if high > low else "low",
                )
            )
        return notes


def _cell(triangle: Triangle, item: str) -> tuple[int, int]:
    origin, colon, age = item.rpartition(":")
    if not colon:
        raise InputError(f"exclude: write '{item}' as origin:age, such as 1972:8.")
    return triangle.origin_index(origin, "exclude"), triangle.age_index(age, "exclude")


def most_link_ratios(triangle: Triangle) -> int:
    """The largest number of link ratios in any period: 0 on one diagonal, and 1 on two."""
    return int(triangle.linked.sum(axis=0).max(initial=0))


def two_diagonals_notes(triangle: Triangle) -> list[str]:
    """A warning that the dispersion is assumed, if no age has two link ratios to estimate it."""
    note = warning(
        "assumed-dispersion",
        "No age has two link ratios, so their scatter is assumed, and the estimate can be far "
        "out. Give more diagonals, or select every factor for mack or bf with the option factors.",
    )
    return [note] if most_link_ratios(triangle) < 2 else []
