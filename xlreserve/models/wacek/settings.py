"""The options of Wacek's model."""

from dataclasses import dataclass, replace
from typing import Self

from xlreserve.fitting.log_ratios import LogRatioSettings
from xlreserve.sheet.options import between, choice, option, text
from xlreserve.triangle import Triangle


@dataclass(frozen=True)
class WacekData(LogRatioSettings):
    """What the factors are fitted to, whichever errors and estimator then use them."""

    next_origin: str | None = option(
        text, None, "Adds the next origin from its inception, under this label."
    )
    next_exposure: float | None = option(
        between(1e-9, 1e20),
        None,
        "The exposure of the next origin, which this adds from its inception.",
    )

    def for_earlier(self, whole: Triangle, earlier: Triangle) -> Self:
        """These settings without the next origin, which has no payments to compare with."""
        return replace(super().for_earlier(whole, earlier), next_origin=None, next_exposure=None)


@dataclass(frozen=True)
class WacekSettings(WacekData):
    errors: str = option(
        choice("lognormal", "logt"),
        "lognormal",
        "lognormal takes the parameters as known; logt adds their uncertainty.",
    )
    estimator: str = option(
        choice("chainladder", "bf"),
        "chainladder",
        "How the estimate is made at a horizon. The prior of bf is today's estimate.",
    )
