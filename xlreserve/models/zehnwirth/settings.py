"""The options of Zehnwirth's model."""

from dataclasses import dataclass, replace
from itertools import compress
from typing import Self, TypeAlias

from xlreserve.errors import InputError
from xlreserve.fitting.cell_values import seen_by
from xlreserve.models.loglinear import LogSettings
from xlreserve.models.zehnwirth.estimation import STEEPEST_POWER
from xlreserve.models.zehnwirth.structure import KEYS, spans_for_earlier
from xlreserve.sheet.options import (
    between,
    choice,
    list_of,
    number_or,
    option,
    text_list,
    whole_number,
)
from xlreserve.triangle import Triangle

RequestedSpans: TypeAlias = tuple[tuple[str, ...], ...]
"""What is asked for in each direction: spans as written, or one word."""

PRESETS = {
    "capecod": ("one", "each", "none"),
    "capecod-inflation": ("one", "each", "one"),
    "chainladder": ("each", "each", "none"),
    "separation": ("one", "each", "each"),
}


@dataclass(frozen=True)
class ZehnwirthSettings(LogSettings):
    levels: tuple[str, ...] = option(
        text_list,
        (),
        "Spans of origins that share a level, as 1977-1983, 1984-1987; or one, each or search.",
    )
    dev_trends: tuple[str, ...] = option(
        text_list,
        (),
        "Spans of ages that share a trend, as 1-2, 3-5, 5-9; or none, one, each or search.",
    )
    calendar_trends: tuple[str, ...] = option(
        text_list,
        (),
        "Spans of payment periods that share a trend, as 1977-1984, 1984-1987; or none, one, "
        "each or search.",
    )
    preset: str | None = option(
        choice(*PRESETS), None, "One of Zehnwirth's named models. Spans that you give amend it."
    )
    weights: tuple[str, ...] = option(
        text_list, (), "Weights of single increments, as origin:age:weight. The others have 1."
    )
    omit_latest: int = option(
        whole_number(0), 0, "Leave this many latest diagonals out, but forecast the same cells."
    )
    varying: tuple[str, ...] = option(
        list_of(choice(*KEYS)),
        (),
        "Directions whose parameters follow a random walk: levels, dev_trends, calendar_trends.",
    )
    variance_ratios: tuple[float, ...] = option(
        list_of(between(1e-8, 1e6)),
        (),
        "For each varying direction, the variance of a step over that of the noise. The default "
        "estimates them by marginal likelihood.",
    )
    variance_power: float | str = option(
        number_or(between(-STEEPEST_POWER, STEEPEST_POWER), "estimate"),
        0.0,
        "The noise variance at the k-th age is k to this power times that at the first. It can be "
        "estimated.",
    )
    future_inflation: float | str | None = option(
        number_or(between(-1, 1, "0.05 in logs for each period"), "latest", "average"),
        None,
        "The calendar trend in logs for each future development period: a number, or the latest "
        "or the average fitted trend. RESNOTES states the default.",
    )
    future_inflation_se: float = option(
        between(0, 1, "0.02 in logs"),
        0.0,
        "The standard error of future_inflation, beyond any from the fit.",
    )
    process_variance: str | None = option(
        choice("ml", "unbiased"),
        None,
        "The noise variance of future cells: Zehnwirth's RSS / N, or RSS / (N - P). The default "
        "is ml, or unbiased where parameters vary.",
    )

    def __post_init__(self) -> None:
        if len(set(self.varying)) < len(self.varying):
            raise InputError("varying names a direction twice. Keep one.")
        if self.variance_ratios and len(self.variance_ratios) != len(self.varying):
            raise InputError("variance_ratios needs one number for each direction in varying.")
        if self.preset and self.levels and self.dev_trends and self.calendar_trends:
            raise InputError("preset has no effect when all three directions are given. Remove it.")

    def for_earlier(self, whole: Triangle, earlier: Triangle) -> Self:
        """These settings with the spans cut short.

        A direction that is left with one span stops varying.
        """
        spans = {
            key: spans_for_earlier(direction, getattr(self, key), whole, earlier)
            for direction, key in enumerate(KEYS)
        }
        varies = [len(spans[key]) != 1 or spans[key] == getattr(self, key) for key in self.varying]
        return replace(
            super().for_earlier(whole, earlier),
            levels=spans["levels"],
            dev_trends=spans["dev_trends"],
            calendar_trends=spans["calendar_trends"],
            weights=seen_by(earlier, whole, "weights", self.weights),
            varying=tuple(compress(self.varying, varies)),
            variance_ratios=tuple(compress(self.variance_ratios, varies)),
        )

    @property
    def divides_by_n(self) -> bool:
        return self.process_variance == "ml" or not (self.process_variance or self.varying)

    @property
    def requested(self) -> RequestedSpans:
        given = (self.levels, self.dev_trends, self.calendar_trends)
        if not (any(given) or self.preset or self.varying):
            return (("search",),) * 3
        defaults = PRESETS[self.preset or "capecod"]
        return tuple(
            spans or ("each" if key in self.varying else default,)
            for key, spans, default in zip(KEYS, given, defaults, strict=True)
        )
