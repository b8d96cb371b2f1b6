"""Clark's growth curves, in the factor form and the Cape Cod form."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import expit

from xlreserve.errors import InputError, ModelError
from xlreserve.fitting.base import parameter_table
from xlreserve.models.quasi_likelihood import (
    IncrementSelection,
    QuasiLikelihoodEstimate,
    QuasiLikelihoodFit,
    inverse_root,
    no_level_notes,
    require_freedom,
    require_levels,
)
from xlreserve.notes import warning
from xlreserve.sheet.cells import positive
from xlreserve.sheet.options import choice, option
from xlreserve.sheet.tables import Entry, Table
from xlreserve.support.arrays import Floats, Mask
from xlreserve.triangle import FutureCells, Triangle

_LISTED_ORIGIN_PERIODS = 30
_MOST_TAIL_CELLS = 15_000
_NEGLIGIBLE_SHARE = 1e-6
_NOTABLE_TAIL = 0.25
_LATEST_FIRST_AGE = 5
_TINY = 1e-150
_MOST_STEPS = 60
_LONGEST_STEP = 0.3
_TOLERANCE = 1e-6
_FLATTEST = 1e-9


@dataclass(frozen=True)
class ClarkSettings(IncrementSelection):
    curve: str = option(choice("loglogistic", "weibull"), "loglogistic", "The growth curve.")
    form: str | None = option(
        choice("ldf", "capecod"),
        None,
        "ldf fits a level to each origin, and capecod one loss ratio to all. The default is "
        "capecod if there is exposure.",
    )
    max_age: float | None = option(
        positive,
        None,
        "The age, in the units of your labels, at which the curve is truncated. By default it "
        "runs for ever.",
    )

    has_tail: bool = True

    def before_tail(self) -> Self:
        """These settings without the curve after the last age, whose place `tail` takes."""
        if self.max_age is not None:
            raise InputError("tail and max_age both say what follows the last age. Keep one.")
        return replace(self, has_tail=False)


class Shares(NamedTuple):
    """The share of the ultimate in each period, with derivatives by log omega and log theta."""

    values: Floats
    slopes: Floats
    """The derivatives of the shares' logs, as periods by 2."""
    bends: Floats
    """The second derivatives of the shares' logs, as periods by 2 by 2."""


def growth_shares(curve: str, logs: Floats, ages: Floats, step: int) -> Shares:
    """The shares of the periods that end at `ages`, counted in periods from the origin's start.

    An origin lasts `step` periods. By age t a share min(t / step, 1) of it has been exposed, and
    its losses have the average age x = max(t - step / 2, t / 2).
    """
    omega, exposed = np.exp(logs[0]), np.minimum(ages / step, 1)
    z = np.clip(omega * (np.log(np.maximum(ages - step / 2, ages / 2)) - logs[1]), -300, 300)
    if curve == "weibull":
        grown, left = -np.expm1(-np.exp(z)), np.exp(-np.exp(z))
        slope = np.exp(z) * left
        bend = slope * (1 - np.exp(z))
    else:
        grown, left = expit(z), expit(-z)
        slope = grown * left
        bend = slope * (left - grown)

    def by_period(cumulative: Floats) -> Floats:
        return np.diff(exposed * cumulative, prepend=0.0)

    # Each difference is taken at the end of the curve where it keeps its digits.
    values = np.where(z < 0, by_period(grown), by_period(np.ones_like(z)) - by_period(left))
    values = np.maximum(values, _TINY)
    across = by_period(-omega * (bend * z + slope))
    slopes = np.array([by_period(slope * z), by_period(-omega * slope)]).T / values[:, None]
    second = [[by_period(bend * z**2 + slope * z), across], [across, by_period(omega**2 * bend)]]
    bends = np.array(second).T / values[:, None, None] - slopes[:, :, None] * slopes[:, None, :]
    return Shares(values, slopes, bends)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The Poisson log likelihood of the curve, with each level at its best given the curve."""

    curve: str
    ages: Floats
    step: int
    exposures: Floats
    """What a level and a share are multiplied by to give the increments' mean: levels by ages."""
    by_level: Floats
    by_age: Floats
    """The increments in use, summed each way, as shares of their total."""

    def levels(self, shares: Shares) -> tuple[Floats, Floats]:
        """The best levels, and the slopes of their logs by the curve's parameters."""
        weights = self.exposures * shares.values
        totals = weights.sum(axis=1)
        return self.by_level / totals, -(weights @ shares.slopes) / totals[:, None]

    def loss(self, logs: Floats) -> tuple[float, Floats, Floats]:
        """Minus the log likelihood, its gradient and its Hessian."""
        shares = growth_shares(self.curve, logs, self.ages, self.step)
        levels, drift = self.levels(shares)
        means = levels @ self.exposures * shares.values
        hessian = (shares.slopes.T * means) @ shares.slopes - (drift.T * self.by_level) @ drift
        hessian += np.tensordot(means - self.by_age, shares.bends, 1)
        value = self.by_level @ np.log(levels) + self.by_age @ np.log(shares.values)
        return -float(value), (means - self.by_age) @ shares.slopes, hessian

    def maximum(self) -> tuple[Floats, Floats]:
        """The best log omega and log theta, and the root of their covariance.

        It raises LinAlgError if there is no maximum.
        """
        reach = np.maximum(self.by_age, 0)
        logs = np.array([0.0, np.log(reach @ self.ages / reach.sum())])
        value, gradient, hessian = self.loss(logs)
        # Short steps find the nearest peak. With negative increments there may be no highest one.
        for _ in range(_MOST_STEPS):
            bends, axes = np.linalg.eigh(hessian)
            step = -axes @ (gradient @ axes / np.maximum(np.abs(bends), _TINY))
            length = np.abs(step).max()
            if length < _TOLERANCE and bends[0] > _FLATTEST:
                return logs + step, inverse_root(hessian)
            step *= _LONGEST_STEP / max(length, _LONGEST_STEP)
            while (new := self.loss(logs + step))[0] > value and np.abs(step).max() > _TOLERANCE:
                step /= 2
            logs, (value, gradient, hessian) = logs + step, new
        raise np.linalg.LinAlgError


class Clark(QuasiLikelihoodFit):
    """Clark's model: origin i's increment from average age x to y has mean U[i] (G(y) - G(x)).

    The growth curve is

        G(x) = x^omega / (x^omega + theta^omega)    (loglogistic), or
        G(x) = 1 - exp(-(x / theta)^omega)          (Weibull).

    Its variance is phi times that mean. U[i] is a parameter of its own in the factor form, and
    exposure times one loss ratio in the Cape Cod form. The covariance of the estimates is phi
    times the inverse of the observed information.

    Clark, "LDF Curve-Fitting and Stochastic Reserving: A Maximum Likelihood Approach".
    """

    Settings = ClarkSettings

    def __init__(self, triangle: Triangle, settings: ClarkSettings) -> None:
        self.form = settings.form or ("ldf" if triangle.exposure is None else "capecod")
        self.first_label, self.spacing, first = _age_scale(triangle)
        ages = np.arange(len(triangle.ages), dtype=float) + first
        chosen = settings.used_increments(triangle)
        sizes = self._sizes(triangle, chosen)
        used = chosen & (sizes.sum(axis=0) > 0)[:, None]
        require_freedom(used, len(sizes) + 2, "clark")
        amounts = np.where(used, triangle.incremental, 0.0)
        total = amounts.sum()
        by_level, by_age = (sizes > 0) @ amounts.sum(axis=1) / total, amounts.sum(axis=0) / total
        likelihood = Likelihood(settings.curve, ages, triangle.step, sizes @ used, by_level, by_age)
        try:
            with np.errstate(all="ignore"):
                self.logs, curve_root = likelihood.maximum()
        except np.linalg.LinAlgError:
            raise ModelError(
                f"No {settings.curve} curve fits these increments best: they stop at once, show no "
                "sign of slowing, or fall too much. Try the other curve, or the calibrated model."
            ) from None
        self.curve_root = curve_root / np.sqrt(total)
        levels, drift = likelihood.levels(
            growth_shares(settings.curve, self.logs, ages, triangle.step)
        )
        of_levels = np.hstack([np.diag((by_level * total) ** -0.5), drift @ self.curve_root])

        ends = self._with_tail(triangle, settings, ages)
        shares = growth_shares(settings.curve, self.logs, ends, triangle.step)
        of_pattern = np.pad(shares.slopes @ self.curve_root, [(0, 0), (len(sizes), 0)])
        root = np.vstack([(sizes > 0).T @ of_levels, of_pattern])
        estimate = QuasiLikelihoodEstimate(total * levels @ sizes, shares.values, root, used)
        notes = settings.selection_notes(triangle, ratios=False)
        notes += no_level_notes(triangle, estimate.levels == 0)
        super().__init__(triangle, estimate, 1.0, notes, _cells(triangle, len(ends)))
        if self.scale > np.abs(amounts).sum():
            worst = np.abs(self.pearson) == np.nanmax(np.abs(self.pearson))
            raise ModelError(
                f"The {settings.curve} curve expects next to nothing at "
                f"{triangle.name_cells(worst)}, so the movement there makes the scale larger than "
                "all the losses. Use exclude, the other curve, or the calibrated model."
            )
        self.notes = (self._form_note(settings), *self._tail_notes(settings, ends), *self.notes)

    def _sizes(self, triangle: Triangle, used: Mask) -> Floats:
        """Each origin's expected ultimate for one unit of each level, as levels by origins."""
        totals = np.where(used, triangle.incremental, 0.0).sum(axis=1)
        if self.form == "capecod":
            exposure = triangle.required_exposure("Clark's Cape Cod form", or_no_business=True)
            sizes = exposure[None] if totals.sum() > 0 else np.empty(0)
        else:
            require_levels(triangle, used)
            sizes = np.eye(len(totals))[totals > 0]
        if not sizes.size:
            raise ModelError("The increments in use add up to 0 or less, so no curve can grow.")
        return sizes

    def _with_tail(self, triangle: Triangle, settings: ClarkSettings, ages: Floats) -> Floats:
        """The age at the end of each period. The last period takes all that remains."""
        if not settings.has_tail:
            return ages
        end = ages[0] + ((settings.max_age or np.inf) - self.first_label) / self.spacing
        if end < ages[-1] - 1e-9:
            raise InputError(
                f"max_age={settings.max_age:g} is before the last age, {triangle.ages[-1]}. Give "
                "it in the units of the age labels."
            )
        most = max(_LISTED_ORIGIN_PERIODS * triangle.step, len(ages))
        most = min(most, _MOST_TAIL_CELLS // len(triangle.origins) + 1)
        count = int(min(np.ceil(end - ages[-1] - 1e-9), most))
        if not count:
            return ages
        ends = np.append(ages[0] + np.arange(len(ages) + count - 1), min(end, 1e300))
        grown = growth_shares(settings.curve, self.logs, ends, triangle.step).values.cumsum()
        listed = max(np.searchsorted(grown, grown[-1] * (1 - _NEGLIGIBLE_SHARE)), len(ages))
        return np.append(ends[:listed], ends[-1])

    def _form_note(self, settings: ClarkSettings) -> str:
        if self.form == "ldf":
            return f"A {settings.curve} curve is fitted in the factor form, with a level by origin."
        return (
            f"A {settings.curve} curve is fitted in the Cape Cod form, with one loss ratio, so "
            "exposure is taken to be at one level of rates and costs. form=ldf does without it."
        )

    def _tail_notes(self, settings: ClarkSettings, ends: Floats) -> list[str]:
        ages, pattern = len(self.triangle.ages), self.estimate.pattern
        if len(ends) == ages:
            return []
        reach = "for ever" if settings.max_age is None else f"to age {settings.max_age:g}"
        notes = [
            f"The curve is its own tail. It runs {reach}, which makes a tail factor of "
            f"{pattern.sum() / pattern[:ages].sum():.4f}."
        ]
        beyond = self.expected[self.cells.age >= ages].sum()
        if beyond > _NOTABLE_TAIL * self.expected.sum():
            notes.append(
                warning(
                    "clark-long-tail",
                    f"{beyond / self.expected.sum():.0%} of the reserve lies after the last age, "
                    "where only the shape of the curve supports it. Compare the other curve, or "
                    "truncate with max_age.",
                )
            )
        lump = self.expected[self.cells.age == len(ends) - 1].sum()
        if ends[-1] > ends[-2] + 1 and lump > 0.001 * self.expected.sum():
            notes.append(
                f"All that falls due {len(ends) - ages} periods or more after the last age, "
                f"{lump / self.expected.sum():.1%} of the reserve, is paid in that one period."
            )
        return notes

    def parameters(self) -> Table:
        """The curve, with theta in the age labels' units, and the levels before any truncation."""
        triangle, levels = self.triangle, self.estimate.levels
        curve = np.exp(self.logs) * [1, self.spacing]
        errors = curve * np.sqrt(self.scale) * np.linalg.norm(self.curve_root, axis=1)
        rows: list[tuple[Entry, ...]] = [*zip(("Omega", "Theta"), curve, errors, strict=True)]
        level_errors = levels * self.log_errors()[: len(levels)]
        if self.form == "capecod":
            assert triangle.exposure is not None
            exposure = triangle.exposure.sum()
            rows.append(("Loss ratio", levels.sum() / exposure, level_errors.sum() / exposure))
        else:
            names = [f"Level of origin {origin}" for origin in triangle.origins]
            rows += zip(names, levels, level_errors, strict=True)
        return parameter_table([*rows, ("Scale", self.scale, None)])


def _age_scale(triangle: Triangle) -> tuple[float, float, float]:
    """The first age and a period's length in the labels' units, and the first age in periods.

    Evenly spaced labels such as 3, 15, 27 give the first age. Other labels count as 1, 2, 3.
    """
    try:
        labels = np.array(triangle.ages, float)
    except ValueError:
        return 1.0, 1.0, 1.0
    spacing = float(labels[1] - labels[0])
    if spacing <= 0 or not np.allclose(np.diff(labels), spacing):
        return 1.0, 1.0, 1.0
    first = float(labels[0]) / spacing
    return float(labels[0]), spacing, first if 0 < first <= _LATEST_FIRST_AGE else 1.0


def _cells(triangle: Triangle, ages: int) -> FutureCells:
    origin, age = np.nonzero(np.arange(ages) > triangle.latest_age[:, None])
    return FutureCells(
        origin, age, np.maximum(triangle.starts[origin] + age - triangle.valuation, 1)
    )
