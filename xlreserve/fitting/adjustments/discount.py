"""Present values: each payment, in every trial, discounted to the valuation date."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from xlreserve.errors import DomainError, InputError
from xlreserve.fitting.adjustments.base import EstimateAdjustment
from xlreserve.fitting.adjustments.wrappers import Rescaled
from xlreserve.fitting.base import Fit
from xlreserve.notes import warning
from xlreserve.sheet.curves import HIGHEST_USUAL_RATE, are_like_factors
from xlreserve.sheet.options import choice, number_list, option, option_notes
from xlreserve.support.arrays import Floats, Ints
from xlreserve.triangle import Triangle

UNDISCOUNTED = "Undiscounted"
_BEFORE_END = {"start": 1.0, "middle": 0.5, "end": 0.0}


def _rates(key: str, value: object) -> tuple[float, ...]:
    rates = number_list(key, value)
    for rate in rates:
        if not -0.5 < rate < 1:
            raise DomainError(f"{key}: {rate:g} is no rate of interest. Write 3% as 0.03 or 3%.")
    if are_like_factors(rates):
        raise InputError(
            f"{key}: numbers that start at {rates[0]:g} look like discount factors. Give spot "
            "rates, or give a table in which they are headed Discount factor."
        )
    return rates


@dataclass(frozen=True)
class Discount(EstimateAdjustment):
    basis_order: ClassVar[int] = 10

    discount: tuple[float, ...] = option(
        _rates, (), "An annual rate of interest, or annual spot rates for 1, 2, 3, ... years."
    )
    timing: str | None = option(
        choice(*_BEFORE_END),
        None,
        "When in its period a payment falls, for discounting. The default is middle.",
    )

    @property
    def rates_text(self) -> str:
        rates = ", ".join(f"{100 * rate:g}%" for rate in self.discount)
        return f"{rates} a year" if len(self.discount) == 1 else f"annual spot rates of {rates}"

    @property
    def before_end(self) -> float:
        """The share of a period that is left when its payments fall."""
        return _BEFORE_END[self.timing or "middle"]

    def factors(self, years: Floats) -> Floats:
        """The discount factors for payments that are made so many years from now.

        Spot rates are interpolated in a straight line, and stay level beyond the curve.
        """
        return (1 + self.spot_rates(years)) ** -years

    def spot_rates(self, years: Floats) -> Floats:
        rates = self.discount or (0.0,)
        return np.interp(years, np.arange(1, len(rates) + 1), rates)

    def years(self, triangle: Triangle, periods: Ints) -> Floats:
        """The years from now at which the payments of these future periods are made."""
        months = triangle.required_period_months()
        return (periods - self.before_end) * months / 12

    def describe(self, fit: Fit) -> list[str]:
        return [f"discounted at {self.rates_text}" if self.discount else "undiscounted"]

    def apply(self, fit: Fit) -> Fit:
        if not self.discount:
            raise InputError("timing has no effect without discount. Give discount too.")
        timing, months = self.timing or "middle", fit.triangle.required_period_months()
        years = self.years(fit.triangle, fit.cells.period)
        assumed = "" if fit.triangle.period_months else " (assumed: the labels do not say)"
        note = (
            f"Reserves and payments are present values at {self.rates_text}, paid at the {timing} "
            f"of each period of {months:g} months{assumed}. Ultimate is latest plus that present "
            "value."
        )
        notes = [note, *option_notes({"discount": self.discount})]
        if len(notes) == 1 < len(self.discount) and max(self.discount) > HIGHEST_USUAL_RATE:
            text = (
                f"The spot rates in discount reach {max(self.discount):.0%} a year. If they are "
                "meant as per cent, write each with a per cent sign."
            )
            notes.append(warning("implausible-discount-rates", text))
        return Discounted(fit, self.factors(years), np.zeros(len(years)), notes)


def average_discount(fit: Fit) -> Floats:
    """Each origin's average discount factor, weighted by absolute payments; 1 if undiscounted."""
    sizes = np.abs(fit.comparisons().get(UNDISCOUNTED, fit.expected))
    whole, left = fit.sum_by_origin(sizes), fit.sum_by_origin(np.abs(fit.expected))
    return np.divide(left, whole, out=np.ones_like(whole), where=whole > 0)


class Discounted(Rescaled):
    def comparisons(self) -> dict[str, Floats]:
        present_values = {name: each * self.scale for name, each in self.base.comparisons().items()}
        return {UNDISCOUNTED: self.base.expected, **present_values}
