"""Explicit inflation, for any model: fit at today's prices, then inflate each future payment."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from xlreserve.distributions import Affine, Distribution
from xlreserve.errors import DomainError, InputError, ModelError
from xlreserve.fitting.adjustments.base import FitInputs, MethodAdjustment
from xlreserve.fitting.adjustments.tail import Tail
from xlreserve.fitting.adjustments.wrappers import Adjusted, Rescaled
from xlreserve.fitting.base import Fit
from xlreserve.fitting.constant_prices import restated, with_exposure_restated
from xlreserve.fitting.moment_matching import MOMENT_MATCHED, matched
from xlreserve.fitting.valuation.grid import development_grid
from xlreserve.notes import warning
from xlreserve.sheet.cells import positive
from xlreserve.sheet.options import between, flag, list_of, option, option_notes
from xlreserve.support.arrays import Floats, ratio_or_zero
from xlreserve.support.cache import cached
from xlreserve.triangle import Triangle

_rate = between(-0.5, 0.99, "5% or 0.05")
_MAX_LOG_ERROR = 4
_LARGEST_INDEX_STEP = 1.5
_LEAST_INDEX = 0.5
_NOTABLE_TAIL_INFLATION = 0.1


@dataclass(frozen=True)
class Inflation(MethodAdjustment):
    basis_order: ClassVar[int] = 30

    inflation: float | None = option(
        _rate, None, "The annual rate of past inflation, by which amounts are restated."
    )
    inflation_index: tuple[float, ...] = option(
        list_of(positive),
        (),
        "In place of inflation: a price index, with one value for each diagonal from the oldest.",
    )
    inflation_ahead: tuple[float, ...] = option(
        list_of(_rate),
        (),
        "The annual rate of inflation to come, or one for each future year, of which the last "
        "continues. The default is the average past rate.",
    )
    inflation_ahead_se: float = option(
        between(0, 0.2, "2% or 0.02"),
        0.0,
        "The standard error of the annual rate to come. All future years share the one error.",
    )
    restate_exposure: bool | None = option(
        flag,
        None,
        "With inflation: yes (the default) for premium, no for an exposure that is not money.",
    )

    def __post_init__(self) -> None:
        if self.inflation is not None and self.inflation_index:
            raise InputError("inflation and inflation_index both restate the past. Keep one.")
        if self.inflation_ahead and not self.restates:
            raise InputError(
                "inflation_ahead needs inflation or inflation_index, since a model already "
                "projects the inflation in its data. With inflation=0, the rate comes on top."
            )
        if self.restate_exposure is not None and not self.restates:
            raise InputError("restate_exposure has no effect without inflation. Give that too.")

    @property
    def restates(self) -> bool:
        return self.inflation is not None or bool(self.inflation_index)

    def for_earlier(self, whole: Triangle, earlier: Triangle, as_reserve: bool) -> Self:
        """These options with the index as it then stood. A back-test continues the past rate."""
        self._check_index(whole)
        index = self.inflation_index[: _diagonals(earlier)]
        ahead = self.inflation_ahead if as_reserve else ()
        return replace(self, inflation_index=index, inflation_ahead=ahead)

    def describe(self, fit: Fit) -> list[str]:
        return self.basis_terms(development_grid(fit.triangle).regular)

    def basis_terms(self, triangle: Triangle) -> list[str]:
        """The words on inflation for the stated basis; none if no option is given."""
        error = f"a standard error of {_percent(self.inflation_ahead_se)} a year"
        if not self.restates:
            return [f"future inflation with {error}"] if self.inflation_ahead_se else []
        past = "by an index" if self.inflation is None else f"{_percent(self.inflation)} a year"
        ahead = ", ".join(map(_percent, self._rates_ahead(triangle)))
        term = f"past inflation {past}, future inflation {ahead} a year"
        return [f"{term} with {error}" if self.inflation_ahead_se else term]

    def prepare(self, inputs: FitInputs) -> FitInputs:
        """Restate the triangle at the prices of its latest diagonal."""
        if not self.restates:
            return inputs
        triangle, tail = inputs.triangle, inputs.adjustment(Tail).for_paid(inputs.on_incurred)
        past = replace(self, inflation_ahead=(), inflation_ahead_se=0.0)
        real = cached(
            ("restated", triangle, past, None if triangle.exposure is None else tail),
            lambda: past._restated(triangle, tail),
            lambda found: 100 * found.cumulative.size,
        )
        return replace(inputs, triangle=real)

    def _restated(self, triangle: Triangle, tail: Tail) -> Triangle:
        self._check_index(triangle)
        if self.restate_exposure is not None and triangle.exposure is None:
            raise InputError("restate_exposure has no effect without exposure. Leave it out.")
        ahead = triangle.calendar - triangle.valuation
        growth = (1 + self._past_rate(triangle)) ** _years_in_a_period(triangle)
        prices = growth ** ahead.astype(float)
        if self.inflation_index:
            index = np.array(self.inflation_index)
            prices[ahead <= 0] = index[ahead[ahead <= 0] - 1] / index[-1]
        real = restated(triangle, prices)
        if triangle.exposure is None or self.restate_exposure is False:
            return real
        try:
            later = tail.per_unit_paid(real)
        except ModelError:  # a curve may fit the model's own link ratios and not the plain ones
            later = np.zeros(0)
        return with_exposure_restated(real, triangle, prices, later, growth)

    def apply(self, fit: Fit, inputs: FitInputs) -> Fit:
        triangle = inputs.triangle
        if not self.restates and not self.inflation_ahead_se:
            return fit
        years = fit.cells.period.astype(float) * _years_in_a_period(triangle)
        if self.restates:
            logs = np.log1p(self._rates_ahead(triangle))
            in_each_year = np.clip(years[:, None] - np.arange(len(logs)), 0, 1)
            growth = in_each_year @ logs + np.maximum(years - len(logs), 0) * logs[-1]
            notes = self._notes(fit, triangle) + _long_tail_notes(fit, np.exp(growth))
            shift = np.exp(growth) * self._shift_to_keep_loss_ratios(fit, triangle, years)
            fit = Inflated(fit, np.exp(growth), shift, notes)
            fit.triangle = triangle
        error = self.inflation_ahead_se
        return UncertainInflation(fit, error, years) if error else fit

    def _shift_to_keep_loss_ratios(self, fit: Fit, nominal: Triangle, years: Floats) -> Floats:
        """The amount to add to each payment, at today's prices, to reach a nominal ultimate.

        The expected loss ratio method fixes that ultimate. It is reached if the past rate of
        inflation continues.
        """
        exposure = None if self.restate_exposure is False else nominal.exposure
        if fit.kept_loss_ratios is None or exposure is None:
            return np.zeros(len(years))
        prices, sizes = (1 + self._past_rate(nominal)) ** years, np.abs(fit.expected)
        reserves = fit.kept_loss_ratios * exposure - nominal.latest
        lacking = np.nan_to_num(reserves - fit.sum_by_origin(fit.expected * prices))
        return sizes * ratio_or_zero(lacking, fit.sum_by_origin(sizes * prices))[fit.cells.origin]

    def _past_rate(self, triangle: Triangle) -> float:
        if self.inflation is not None:
            return self.inflation
        index = self.inflation_index
        years = max(len(index) - 1, 1) * _years_in_a_period(triangle)
        return float((index[-1] / index[0]) ** (1 / years) - 1)

    def _rates_ahead(self, triangle: Triangle) -> tuple[float, ...]:
        return self.inflation_ahead or (self._past_rate(triangle),)

    def _check_index(self, triangle: Triangle) -> None:
        index, count = self.inflation_index, _diagonals(triangle)
        if len(index) not in (0, count):
            raise InputError(
                f"inflation_index has {len(index)} values for {count} diagonals. Give one for "
                "each development period, from the first origin's first to the latest."
            )

    def _notes(self, fit: Fit, triangle: Triangle) -> list[str]:
        assumed = "" if triangle.dates.is_period_known else " (assumed: the labels do not say)"
        notes = [
            "The model is fitted at the prices of the latest diagonal, and its parameters, notes "
            "and selected factors are at those prices. Each future payment is then inflated, in "
            f"periods of {triangle.required_period_months():g} months{assumed}, on top of any "
            "trend that the model finds. Latest is as given."
        ]
        if fit.tail_factor != 1:
            notes.append("The tail factor is at constant prices, and its payments are inflated.")
        if triangle.exposure is not None and self.restate_exposure is None:
            notes.append(
                "Exposure is taken as premium, and is restated as its origin's losses are. If it "
                "is not money, give restate_exposure=no."
            )
        if triangle.incurred is not None:
            notes.append("Case reserves are taken to be at the prices of their own date.")
        elif triangle.measure == "incurred":
            notes.append(
                warning(
                    "inflation-on-incurred",
                    "Inflation is applied to movements in incurred losses as if they were "
                    "payments, so case reserves are not inflated. Give paid losses and incurred.",
                )
            )
        index = self.inflation_index
        notes += option_notes({"inflation_index": index})
        steps = np.abs(np.diff(np.log(index)))
        if index and (max(index) < _LEAST_INDEX or (steps > math.log(_LARGEST_INDEX_STEP)).any()):
            notes.append(
                warning(
                    "implausible-inflation-index",
                    "inflation_index looks like rates, or a series with a break. It should hold "
                    "price levels, such as 100, 104, 109.",
                )
            )
        return notes


def _long_tail_notes(fit: Fit, prices: Floats) -> list[str]:
    """A warning if inflation of the tail is much of the reserve.

    Prices grow faster than a power curve dies away, so only its end keeps the sum finite.
    """
    tail = np.abs(fit.expected) * (fit.cells.age >= len(fit.triangle.ages))
    added, whole = tail @ (prices - 1), np.abs(fit.expected) @ prices
    if added <= _NOTABLE_TAIL_INFLATION * whole:
        return []
    note = (
        f"Inflation of the payments after the last age is {added / whole:.0%} of the reserve, so "
        "the answer rests on when the tail ends. Set tail_periods, or max_age for clark."
    )
    return [warning("inflated-tail", note)]


def _diagonals(triangle: Triangle) -> int:
    return triangle.valuation - int(triangle.starts.min()) + 1


def _years_in_a_period(triangle: Triangle) -> float:
    return triangle.required_period_months() / 12


def _percent(rate: float) -> str:
    return f"{round(100 * rate, 3):g}%"


class Inflated(Rescaled):
    def comparisons(self) -> dict[str, Floats]:
        inflated = {name: each * self.scale for name, each in self.base.comparisons().items()}
        return {**inflated, "At today's prices": self.expected / self.scale}


class UncertainInflation(Adjusted):
    """A fit whose payment t years ahead is multiplied by exp(s t z - (s t)^2 / 2), of mean 1.

    s is the standard error of the rate, and z is one standard normal, independent of the model.
    """

    def __init__(self, base: Fit, error: float, years: Floats) -> None:
        self.log_errors = error * years
        if self.log_errors.max(initial=0) > _MAX_LOG_ERROR:
            raise DomainError(
                f"inflation_ahead_se: an error of {_percent(error)} a year for {years.max():.0f} "
                "years leaves prices all but unknown. Give a smaller one, or a shorter tail."
            )
        note = (
            f"Future inflation has a standard error of {_percent(error)} a year, shared by all "
            "years and independent of the model. It widens the range and leaves the best estimate "
            "as it is. At any horizon the whole of that error is taken to have shown itself."
        )
        super().__init__(base, base.expected, [note])

    def with_base(self, base: Fit) -> Self:
        other = super().with_base(base)
        other.expected = base.expected
        return other

    def _multipliers(self, normals: Floats) -> Floats:
        """The factors on the payments, with a row for each cell and a column for each z."""
        distinct, place = np.unique(self.log_errors, return_inverse=True)
        return np.exp(np.outer(distinct, normals) - distinct[:, None] ** 2 / 2)[place]

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        payments = self.base.draw(rng, size)
        # A stream of its own gives the same inflation at every horizon.
        return payments * self._multipliers(rng.spawn(1)[0].standard_normal(size))

    def variances(self, weights: Floats) -> Floats | None:
        """The mean variance given z plus the variance of the mean, by Gauss-Hermite quadrature."""
        normals, probabilities = hermegauss(4 + math.ceil(8 * self.log_errors.max(initial=0)))
        total = np.zeros(len(weights))
        for multipliers, probability in zip(
            self._multipliers(normals).T, probabilities, strict=True
        ):
            given = self.base.variances(weights * multipliers)
            if given is None:
                return None
            total += probability * (given + (weights @ (self.expected * (multipliers - 1))) ** 2)
        return total / probabilities.sum()

    def closed_form(self, weights: Floats) -> Distribution | None:
        """The distribution by its mean and error, if the model's own comes from those alone."""
        plain, floor = self.base.closed_form(weights), 0.0
        while isinstance(plain, Affine) and plain.scale == 1:
            floor += plain.shift
            plain = plain.base
        variance = self.variances(weights[None]) if isinstance(plain, MOMENT_MATCHED) else None
        if plain is None or variance is None:
            return None
        error = math.sqrt(variance[0])
        # Inflation puts case reserves at risk too, so where it leads they are no floor.
        floor *= min(plain.std() / error, 1) ** 2 if error else 1
        return Affine(matched(self, weights, float(weights @ self.expected) - floor, error), floor)

    def comparisons(self) -> dict[str, Floats]:
        return self.base.comparisons()
