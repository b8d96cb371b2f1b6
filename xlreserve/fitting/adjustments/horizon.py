"""The `horizon` option."""

import re
from dataclasses import dataclass
from typing import ClassVar

from xlreserve.errors import InputError
from xlreserve.fitting.adjustments.base import EstimateAdjustment
from xlreserve.fitting.base import Fit
from xlreserve.sheet.cells import whole
from xlreserve.sheet.options import option, text
from xlreserve.triangle import Triangle

_YEARS = re.compile(r"(.+?)\s*(?:y|yrs?|years?)", re.IGNORECASE)


def _periods_or_years(key: str, value: object) -> int | str:
    """A number of periods, or years in the form `2y`."""
    given = text(key, value)
    if found := _YEARS.fullmatch(given):
        return f"{whole(key, found[1], 1, 1000)}y"
    if given[-1:].isalpha():
        raise InputError(
            f"{key}: cannot read '{given}'. Give development periods, as 4, or years, as 1y."
        )
    return whole(key, value, 1, 2**53)


@dataclass(frozen=True)
class Horizon(EstimateAdjustment):
    basis_order: ClassVar[int] = 70

    horizon: int | str | None = option(
        _periods_or_years,
        None,
        "The estimate as it will stand this many development periods from now, or years if "
        "written as 1y, with the payments until then. The default is the full run-off.",
    )

    def periods(self, triangle: Triangle) -> int | None:
        """The horizon in this triangle's development periods."""
        if isinstance(self.horizon, str):
            return triangle.periods_in(int(self.horizon.removesuffix("y")))
        return self.horizon

    def in_words(self, triangle: Triangle) -> str:
        """The horizon in words, such as `over one year`. Equal texts mean equal lengths of time."""
        if (periods := self.periods(triangle)) is None:
            return "over the full run-off"
        if not triangle.has_time_scale:
            return f"over {periods} development period(s)"
        months = periods * triangle.required_period_months()
        count, unit = (months, "month") if months % 12 else (months / 12, "year")
        return f"over one {unit}" if count == 1 else f"over {count:g} {unit}s"

    def describe(self, fit: Fit) -> list[str]:
        return [f"risk {self.in_words(fit.triangle)}" if fit.has_distribution else "no range"]

    def apply(self, fit: Fit) -> Fit:
        periods = self.periods(fit.triangle)
        return fit if periods is None else fit.at_horizon(periods)
