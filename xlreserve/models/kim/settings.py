"""The options of Kim's model."""

from dataclasses import dataclass, replace
from typing import Self

from xlreserve.errors import InputError
from xlreserve.fitting.cell_values import seen_by
from xlreserve.fitting.parameter_risk import ParameterRisk
from xlreserve.models.loglinear import LogSettings
from xlreserve.sheet.options import choice, list_of, option, text_list, whole_number
from xlreserve.triangle import Triangle

MOST_LAGS = 12


def _lags(key: str, value: object) -> tuple[int, ...]:
    if isinstance(value, str) and value.strip().lower() == "none":
        return ()
    lags = list_of(whole_number(1, 600))(key, value)
    if len(set(lags)) < len(lags) or len(lags) > MOST_LAGS:
        raise InputError(f"{key}: give up to {MOST_LAGS} different lags, such as 1, 2, 4.")
    return tuple(sorted(lags))


@dataclass(frozen=True)
class KimSettings(ParameterRisk, LogSettings):
    origin_lags: tuple[int, ...] | None = option(
        _lags,
        None,
        "Every lag down the origins, such as 1, 2, 3, or 1, 4 for quarterly seasons, or none. "
        "The default is 1, 2, 3, or as many of them as a small triangle allows.",
    )
    dev_lags: tuple[int, ...] = option(_lags, (1,), "Every lag along the ages, or none.")
    latest_ratios: int = option(
        whole_number(), 5, "How many of the latest link ratios are averaged to fill the rectangle."
    )
    halving_ages: int = option(
        whole_number(0, 30),
        0,
        "Ages to add after the last. Each factor's excess over 1 is half that of the one before.",
    )
    substitute: tuple[str, ...] = option(
        text_list, (), "Increments to replace before taking logs, as origin:age:amount."
    )
    noise: str = option(
        choice("observed", "all"),
        "observed",
        "The cells whose residuals measure the noise. Kim's all takes in projected cells too.",
    )
    estimator: str = option(
        choice("mean", "median"), "mean", "Each cell's best estimate. Kim adds up medians."
    )
    recursion: str = option(
        choice("correct", "printed"),
        "correct",
        "With printed, forecasts repeat the mistake behind Kim's Table 10. For checking only.",
    )

    def for_earlier(self, whole: Triangle, earlier: Triangle) -> Self:
        """These settings, less the lags and substitutes that lie outside the earlier triangle."""
        origins, ages = earlier.shape
        return replace(
            super().for_earlier(whole, earlier),
            origin_lags=self.origin_lags and tuple(k for k in self.origin_lags if k < origins),
            dev_lags=tuple(k for k in self.dev_lags if k < ages + self.halving_ages),
            substitute=seen_by(earlier, whole, "substitute", self.substitute),
        )
