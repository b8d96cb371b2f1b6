"""The error that all of a default model's payments share: its option and its notes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from xlreserve.errors import join_truncated
from xlreserve.fitting.data_selection import DataSelection
from xlreserve.models.calendar_risk import ORDINARY_GROWTH, CalendarRisk
from xlreserve.notes import warning, warning_if
from xlreserve.sheet.options import between, option

_NOTABLE_CV, _ALARMING_CV = 0.05, 0.15
_NOTABLE_RATE, _NOTABLE_GROWTH = 0.005, 0.1
_ADVICE = "give inflation or inflation_index, and your own view as inflation_ahead."


@dataclass(frozen=True)
class SystemicSettings(DataSelection):
    systemic: float | None = option(
        between(0, 1, "10% or 0.1"),
        None,
        "The least CV of the model's total up to the last age, for what no triangle can show. It "
        "moves the range and not the best estimate. The default is 16.1% for calibrated and 10% "
        "for combined.",
    )


@dataclass(frozen=True)
class Systemic:
    """Why a fit's range is as wide as it is."""

    least_cv: float
    is_given: bool
    calendar: CalendarRisk
    is_widened: bool
    """Whether the calendar years call for more than the model would otherwise allow."""

    def notes(self, reserve: float, variance: float) -> Iterator[str]:
        """Yield notes on the range's width. `reserve` and `variance` are those of the total."""
        yield from self._on_calendar()
        least = _percent(self.least_cv)
        if self.is_given:
            yield (
                f"The least CV is {least}, as systemic gives. It is of the model's development up "
                "to the last age. A tail, and case reserves that the model does not develop, have "
                "errors of their own, so the CV of the whole reserve can be lower."
            )
        if not self.is_widened and (self.least_cv * reserve) ** 2 > variance / 2:
            note = (
                f"The least CV of {least} sets the range of the model's development up to the last "
                "age: it is over half of that variance."
            )
            advice = (
                " It stands for what no triangle can show, and is a judgement. Give systemic to "
                "use your own."
            )
            yield note if self.is_given else note + advice

    def _on_calendar(self) -> Iterator[str]:
        risk = self.calendar
        growth, trend = (math.expm1(rate) for rate in (risk.unexplained_growth, risk.trend))
        signs = {
            "growth": (
                f"grow by {growth:.0%} a year or more, which no exposure accounts for",
                risk.unexplained_growth - ORDINARY_GROWTH,
            ),
            "rising trend" if trend > 0 else "falling trend": (
                f"trend by {trend:+.1%} a year against the chain ladder",
                abs(trend),
            ),
            "volatility": (
                f"swing by {risk.volatility:.1%} from year to year beyond chance",
                risk.volatility,
            ),
        }
        # Premium rises with prices too, so it cannot show that fast growth is only in volume.
        is_hidden = (
            risk.growth_cv > _ALARMING_CV >= risk.cv and risk.exposure_growth > risk.growth / 2
        )
        if is_hidden:
            note = (
                f"The amounts grow by {math.expm1(risk.growth):.0%} a year or more, and the "
                f"exposure by {math.expm1(risk.exposure_growth):.0%}. The range treats the "
                "exposure's growth as growth in volume, so it is "
                f"too narrow if the cause is inflation. In that case, {_ADVICE}"
            )
            yield warning("calendar-year-trend", note, "growth")
        if risk.cv > _NOTABLE_CV:
            found = {name: words for name, (words, rate) in signs.items() if rate > _NOTABLE_RATE}
            seen = join_truncated(found.values())
            effect = "and widens the range" if self.is_widened else "which the range allows for"
            note = (
                f"By calendar year, the amounts {seen}. That leaves the reserve uncertain by "
                f"{risk.cv:.0%}, {effect}. If the cause is inflation, {_ADVICE}"
            )
            yield warning_if(
                self.is_widened and risk.cv > _ALARMING_CV, "calendar-year-trend", note, found
            )
        elif risk.growth > _NOTABLE_GROWTH and not is_hidden:
            yield (
                f"The amounts grow by {math.expm1(risk.growth):.0%} a year or more. If that is "
                f"inflation, the estimate assumes that it goes on: {_ADVICE}"
            )


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"
