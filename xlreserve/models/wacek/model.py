"""Independent lognormal or log-t link ratios, and the estimate that they lead to at any horizon."""

import copy
from functools import cached_property
from typing import Any, Self

import numpy as np

from xlreserve.development import age_to_ultimate
from xlreserve.distributions import Distribution
from xlreserve.distributions.base import floats
from xlreserve.distributions.student import DEFAULT_TRUNCATION, StudentT, Truncated
from xlreserve.errors import InputError, ModelError, join_truncated
from xlreserve.fitting.base import Fit
from xlreserve.models.wacek.factors import LEAST_DEGREES, fit_factors
from xlreserve.models.wacek.inception import with_next_origin
from xlreserve.models.wacek.lognormal_sums import LognormalSums
from xlreserve.models.wacek.settings import WacekSettings
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.support.arrays import Floats, Ints, Mask
from xlreserve.support.grouping import summing
from xlreserve.support.streams import Draw, last_normals, shared_normals
from xlreserve.triangle import Triangle

_MOST_LOG = 50.0
"""A t can overflow exp. A trial that is capped here still ranks beyond every percentile."""


class Wacek(Fit):
    """The path of the estimate of ultimate losses.

    With mu_j and s_j the mean and standard deviation of the n log ratios at step j, a new log ratio
    is mu_j + s_j Z, or mu_j + s_j sqrt((n + 1) / n) T for log-t errors. Up to the horizon each
    origin draws its own ratios, and reaches an amount X. The same ratios revise the mean factors,
    whose product from there to ultimate is R. The estimate is then

        X R                    by the chain ladder,
        X - E(X) + E(X) R      by Bornhuetter-Ferguson.

    Wacek, "The Path of the Ultimate Loss Ratio Estimate".
    """

    Settings = WacekSettings

    def __init__(self, triangle: Triangle, settings: WacekSettings) -> None:
        self.settings = settings
        notes = settings.selection_notes(triangle, ratios=True) + _method_notes(settings)
        if settings.next_origin or settings.next_exposure:
            triangle = with_next_origin(triangle, settings.next_origin, settings.next_exposure)
        self.factors = fit_factors(triangle, settings, notes)
        self.opening = _opening_amounts(triangle, settings, notes)
        self.means = self.opening[:, None] * np.cumprod(
            np.where(triangle.future, self.factors.mean, 1.0), axis=1
        )
        """The expected cumulative amounts, in the future cells."""
        cells = triangle.future_cells
        expected = np.diff(self.means, axis=1, prepend=0.0)[cells.origin, cells.age]
        super().__init__(triangle, expected, notes)

        self.place = np.argsort(np.argsort(cells.period, kind="stable"))
        """Random numbers go to cells in order of time, so every horizon sees the same ones."""
        self.at_age = [np.flatnonzero(cells.age == age) for age in range(len(triangle.ages))]
        self.truncation: float | None = None
        """The probability cut from each end of every t, in the copy that `truncated` gives."""
        self._set_horizon(np.ones(len(cells), bool))

    def _set_horizon(self, is_paid: Mask) -> None:
        self.is_paid = is_paid
        """The cells that are paid by the horizon."""
        self.informative = is_paid & (self.opening[self.cells.origin] > 0)
        new = np.bincount(self.cells.age[self.informative], minlength=len(self.triangle.ages))
        self.new = new
        """How many new ratios each age has by then."""
        self.revised_mu = self.factors.revised_mu(new)
        self.revised_sigma = self.factors.revised_sigma(new)

    def at_horizon(self, periods: int) -> Self:
        later = copy.copy(self)
        later._set_horizon(self.cells.period <= periods)
        method = {
            "chainladder": "the chain ladder",
            "bf": "Bornhuetter-Ferguson, with today's estimate as its prior",
        }[self.settings.estimator]
        later.notes = (
            *self.notes,
            f"At horizon {periods} the estimate is made again by {method}. The new link ratios "
            "join those used today, and none drops out.",
        )
        return later

    def truncated(self) -> Fit:
        return (
            self._truncated if self.settings.errors == "logt" and self.truncation is None else self
        )

    @cached_property
    def _truncated(self) -> Fit:
        truncated = copy.copy(self)
        truncated.truncation = self.settings.truncation or DEFAULT_TRUNCATION
        return truncated

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        parameters = self._draw_parameters(rng, size)
        deviates = shared_normals(rng, int(self.is_paid.sum()), size)
        payments = np.empty((len(self.cells), size))
        actual = np.repeat(self.opening[:, None], size, axis=1)
        projected = actual
        if self.settings.estimator == "bf":
            projected = np.repeat(self._expected_at_horizon()[:, None], size, axis=1)
        for age, cells in enumerate(self.at_age):
            if not cells.size:
                continue
            paid, later = cells[self.is_paid[cells]], cells[~self.is_paid[cells]]
            own = deviates[self.place[paid]]
            summed = own.sum(axis=0, where=self.informative[paid, None])
            own, summed = self._deviations(age, own, summed, parameters)
            for amounts, arriving, logs in (
                (actual, paid, self.factors.mu[age] + own),
                (projected, later, self.revised_mu[age] + summed),
            ):
                rows = self.cells.origin[arriving]
                before = amounts[rows]
                amounts[rows] = after = before * np.exp(logs)
                # The first age starts from the exposure, none of which has been paid.
                payments[arriving] = after - before if age else after
        return payments

    def draw_sums(self, rng: np.random.Generator, size: int, weights: Floats) -> Floats:
        whole = self.cells.origin_weights(weights, len(self.opening))
        if whole is None or self.settings.errors == "logt" or not self.cells.age.all():
            return super().draw_sums(rng, size, weights)
        # Whole reserves need only each origin's growth up to the horizon, and after it.
        (centres, own, summed, ahead), opening = self._growth, self.opening[:, None]
        deviates = last_normals(rng, own.shape[1], size, len(self.cells))
        paid = opening * np.expm1(centres[:, None] + own @ deviates)
        if self.is_paid.all():
            return whole @ paid
        spread = self.revised_sigma / np.sqrt(np.maximum(self.new, 1))
        revised = self.revised_mu[:, None] + spread[:, None] * (summed @ deviates)
        by_prior = self.settings.estimator == "bf"
        projected = self._expected_at_horizon()[:, None] if by_prior else opening + paid
        return whole @ (paid + projected * np.expm1(ahead @ revised))

    @cached_property
    def _growth(self) -> tuple[Floats, Any, Any, Floats]:
        """The four terms of the growth by the horizon.

        They are each origin's mean log growth; what takes the normals to its deviation; what takes
        them to each age's sum; and the ages that each origin has still to reach.
        """
        (origins, ages), cells = self.means.shape, self.cells
        paid = np.argsort(self.place)[: self.is_paid.sum()]
        origin, age = cells.origin[paid], cells.age[paid]
        ahead = np.zeros(self.means.shape)
        ahead[cells.origin, cells.age] = ~self.is_paid
        return (
            floats(np.bincount(origin, self.factors.mu[age], origins)),
            summing(origin, origins, self.factors.sigma[age]),
            summing(age, ages, self.informative[paid]),
            ahead,
        )

    def cell_sampler(self, places: Ints) -> Draw:
        if self.settings.errors == "logt" or not self.is_paid.all() or not self.cells.age.all():
            return super().cell_sampler(places)
        (rounds, rows), factors = self.cells.leading_to(places), self.factors
        count = int(self.place[np.concatenate(rounds)].max()) + 1

        def draw(rng: np.random.Generator, size: int) -> Floats:
            deviates, payments = last_normals(rng, count, size, len(self.cells)), []
            amounts = np.repeat(self.opening[:, None], size, axis=1)
            for cells in rounds:
                origin, age = self.cells.origin[cells], self.cells.age[cells, None]
                logs = factors.mu[age] + factors.sigma[age] * deviates[self.place[cells]]
                payments.append(amounts[origin] * np.expm1(logs))
                amounts[origin] += payments[-1]
            return np.vstack(payments)[rows]

        return draw

    def _draw_parameters(self, rng: np.random.Generator, size: int) -> Floats | None:
        """Draw each age's error of mu, then its true over fitted sigma on n and on n + 1 ratios."""
        if self.settings.errors == "lognormal":
            return None
        degrees, more = (self.factors.degrees(extra)[:, None] for extra in (0, 1))
        error, extra_normal = rng.standard_normal((2, len(degrees), size))
        squares = rng.chisquare(degrees, error.shape)
        return np.stack(
            [
                error / np.sqrt(np.maximum(self.factors.counts, 1))[:, None],
                np.sqrt(degrees / squares),
                np.sqrt(more / (squares + (more - degrees) * extra_normal**2)),
            ],
            axis=1,
        )

    def _deviations(
        self, age: int, own: Floats, summed: Floats, parameters: Floats | None
    ) -> tuple[Floats, Floats]:
        """Turn normals into the deviations of the new log ratios, and of the revised mean's log."""
        factors, new = self.factors, int(self.new[age])
        root = max(new, 1) ** 0.5
        if parameters is None:
            return factors.sigma[age] * own, self.revised_sigma[age] / root * summed
        error, spread, revised_spread = parameters[age]
        width, joint_width = factors.widening()[age], factors.widening(new)[age]
        own = self._truncate((own + error) * (spread / width), factors.degrees()[age])
        summed = (summed + new * error) * (revised_spread / (root * joint_width))
        summed = self._truncate(summed, factors.degrees(1)[age])
        own *= factors.sigma[age] * width
        summed *= self.revised_sigma[age] * factors.widening(new, 1)[age]
        return np.clip(own, -_MOST_LOG, _MOST_LOG), np.clip(summed, -_MOST_LOG, _MOST_LOG)

    def _truncate(self, t: Floats, degrees: int) -> Floats:
        return (
            t
            if self.truncation is None
            else Truncated(StudentT(degrees), self.truncation).confine(t)
        )

    def _expected_at_horizon(self) -> Floats:
        origins = len(self.opening)
        steps = np.bincount(self.cells.origin[self.is_paid], minlength=origins)
        return self.means[np.arange(origins), self.triangle.latest_age + steps]

    @cached_property
    def _sums(self) -> LognormalSums:
        product, means = self.cells.origin, self.means
        if self.settings.estimator == "bf" and not self.is_paid.all():
            product, means = product + len(means) * ~self.is_paid, np.vstack([means, means])
        actual, revised = np.zeros((2, *means.shape), bool)
        actual[product, self.cells.age], revised[product, self.cells.age] = (
            self.is_paid,
            ~self.is_paid,
        )
        new_ratio_weight = 1 / np.maximum(self.factors.counts + self.new, 1)
        sigmas = (self.factors.sigma, self.revised_sigma)
        return LognormalSums(
            product, self.cells.age, means, actual, revised, *sigmas, new_ratio_weight
        )

    def variances(self, weights: Floats) -> Floats | None:
        return None if self.settings.errors == "logt" else self._sums.variances(weights)

    def closed_form(self, weights: Floats) -> Distribution | None:
        if self.settings.errors == "logt":
            return None
        return self._sums.distribution(weights, float(weights @ self.expected))

    def residuals(self) -> Floats:
        factors = self.factors
        usable = (factors.counts > 1) & (factors.sigma > 0) & (np.arange(len(factors.mu)) > 0)
        return (factors.logs - factors.mu) / np.where(usable, factors.sigma, np.nan)

    def parameters(self) -> Table:
        factors = self.factors
        first = 0 if (self.cells.age == 0).any() else 1
        columns: dict[str, tuple[Kind, list[Entry] | np.ndarray]] = {
            "Ages": (Kind.TEXT, [*factors.names]),
            "Factor": (Kind.FACTOR, factors.mean),
            "To ultimate": (Kind.FACTOR, age_to_ultimate(factors.mean)[:-1]),
            "Mu": (Kind.NUMBER, factors.mu),
            "Sigma": (Kind.NUMBER, factors.sigma),
            "Ratios": (Kind.COUNT, factors.counts),
        }
        if self.settings.errors == "logt":
            columns["Degrees of freedom"] = (Kind.COUNT, factors.degrees())
        shown = {heading: (kind, values[first:]) for heading, (kind, values) in columns.items()}
        return Table.from_columns("Parameters", shown)


def _opening_amounts(triangle: Triangle, settings: WacekSettings, notes: list[str]) -> Floats:
    """What each origin's factors multiply: its latest amount or, at inception, its exposure."""
    opening, is_open = triangle.latest.copy(), triangle.future.any(axis=1)
    if triangle.latest_age[-1] < 0:
        opening[-1] = triangle.required_exposure("Adding the next origin")[-1]
        source = "as given" if settings.next_exposure else "assumed; next_exposure sets it"
        notes.append(
            f"Origin {triangle.origins[-1]} is added from inception with exposure "
            f"{opening[-1]:,.10g} ({source}), and counts in the total. Past loss ratios at age "
            f"{triangle.ages[0]} are taken to be at its level of rates and costs."
        )
    negative, empty = (
        join_truncated(triangle.origins[i] for i in np.flatnonzero(is_open & which))
        for which in (opening < 0, opening == 0)
    )
    if negative:
        raise ModelError(
            f"Wacek's model cannot project the negative latest amount of origin {negative}. "
            "Use the calibrated or mack model."
        )
    if empty:
        notes.append(f"Origin {empty} has no losses yet, so link ratios give it no reserve.")
    return opening


def _method_notes(settings: WacekSettings) -> list[str]:
    if settings.errors == "lognormal":
        if settings.truncation is not None:
            raise InputError("truncation has no effect unless errors=logt. Remove it.")
        notes = [
            "Link ratios are independent lognormals whose parameters are taken as known, so the "
            "range leaves out parameter risk. errors=logt adds it."
        ]
    else:
        tail = settings.truncation or DEFAULT_TRUNCATION
        notes = [
            f"Link ratios are log-t, on {LEAST_DEGREES} degrees of freedom at least. Origins share "
            "each age's uncertain parameters; ages are independent.",
            "A log-t has no mean or variance. Percentiles are untruncated, and the best estimate "
            "is the lognormal mean. Standard errors, tail means and deficits are simulated with "
            f"{tail:g} of probability truncated from each end of every t, and depend on that cut.",
        ]
    if settings.estimator == "bf":
        notes.append("estimator=bf matters at a horizon only: in full run-off the two agree.")
    return notes
