"""The Munich chain ladder, with a bootstrap range."""

from dataclasses import dataclass

import numpy as np

from xlreserve.errors import ModelError, join_truncated, naming
from xlreserve.fitting.base import parameter_table
from xlreserve.fitting.data_selection import DataSelection
from xlreserve.models.chainladder import link_ratios
from xlreserve.models.chainladder.mack import Mack, MackSettings
from xlreserve.models.paid_incurred import PaidIncurredFit, required_incurred
from xlreserve.notes import warning
from xlreserve.sheet.cells import non_negative
from xlreserve.sheet.options import choice, option
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.support.arrays import Floats, Ints, Mask, ratio_or_zero
from xlreserve.triangle import Triangle

_SIDES = ("Paid", "Incurred")
_ROUNDING = 1e-9
_RUNAWAY_MULTIPLE = 10


@dataclass(frozen=True)
class MunichSettings(DataSelection):
    sigma_rule: str = option(
        choice("mack", "loglinear"), "mack", "How sigma is set where a step has one link ratio."
    )
    last_sigma: float | None = option(
        non_negative, None, "A selected sigma for both triangles, where a step has one ratio."
    )


@dataclass(frozen=True)
class _Side:
    """One triangle's development, given the other. Arrays run over steps, or origins by steps."""

    factors: Floats
    sigmas: Floats
    ratios: Floats
    """The average of the other triangle's amount over this one's, at the start of each step."""
    rhos: Floats
    link_residuals: Floats
    ratio_residuals: Floats
    paired: Mask
    """Where both residuals say something."""
    influence: Floats
    """What a unit of each link residual adds to its factor."""
    notes: tuple[str, ...]

    @property
    def correlation(self) -> float:
        """The slope lambda, through the origin, of link residuals on ratio residuals."""
        x, y = self.ratio_residuals[self.paired], self.link_residuals[self.paired]
        return float(x @ y / (x @ x)) if x.any() else 0.0

    @property
    def leverage(self) -> Floats:
        return ratio_or_zero(self.sigmas, self.rhos)


def _fit_side(own: Triangle, other: Triangle, settings: MunichSettings) -> _Side:
    terms = MackSettings(
        window=settings.window, exclude=settings.exclude, sigma_rule=settings.sigma_rule
    )
    try:
        mack = Mack(own, terms)
    except ModelError as error:  # its advice names options that this model does not take
        cause = str(error).partition(". ")[0]
        raise ModelError(f"{cause}. Use more link ratios, or the combined model.") from None
    sigmas, counts = np.sqrt(mack.sigma2), mack.weighed.sum(axis=0)
    if settings.last_sigma is not None:
        sigmas = np.where(counts < 2, settings.last_sigma, sigmas)
    # Equal link ratios leave a sigma that is only rounding, and residuals that mean nothing.
    x, y = own.cumulative[:, :-1], other.cumulative[:, :-1]
    noticeable = _ROUNDING * np.sqrt(np.nanmax(np.abs(own.cumulative)))
    varies = mack.weighed & (counts > 1) & (sigmas > noticeable)

    known = (x > 0) & ~np.isnan(y)
    if settings.window:
        known &= own.calendar[:, :-1] >= own.valuation - settings.window
    x, y = np.where(known, x, 0), np.where(known, y, 0)
    ratios = ratio_or_zero(y.sum(axis=0), x.sum(axis=0))
    deviations = ratio_or_zero(y - ratios * x, np.sqrt(x))
    rhos = np.sqrt((deviations**2).sum(axis=0) / np.maximum(known.sum(axis=0) - 1, 1))
    rhos[rhos < noticeable] = 0

    volumes = np.where(mack.weighed, np.abs(own.cumulative[:, :-1]), 0)
    sums = np.abs(own.column_sums(mack.used)[0])
    return _Side(
        mack.factors,
        sigmas,
        ratios,
        rhos,
        ratio_or_zero(mack.deviations * varies, sigmas),
        ratio_or_zero(deviations, rhos),
        varies & known & (rhos > 0),
        np.sqrt(volumes) * ratio_or_zero(sigmas, sums),
        tuple(settings.selection_notes(own, ratios=True)),
    )


class Munich(PaidIncurredFit):
    """Quarg and Mack, "Munich Chain Ladder".

    With P paid and I incurred, the next paid amount has mean

        f P + lambda (sigma / rho) (I - q P),

    where f and sigma are Mack's, q is the age's average of I / P, rho is its spread about q, and
    lambda is the correlation of the two kinds of residual. Incurred is the same with P and I
    exchanged. The range resamples each cell's four residuals together, after Liu and Verrall,
    "Bootstrap Estimation of the Predictive Distributions of Reserves Using Paid and Incurred
    Claims".
    """

    Settings = MunichSettings
    default_trials = 20_000

    def __init__(self, triangle: Triangle, settings: MunichSettings) -> None:
        incurred = required_incurred(triangle, "munich")
        paid_side = _fit_side(triangle, incurred, settings)
        with naming("incurred"):
            self.sides = (paid_side, _fit_side(incurred, triangle, settings))
        self.latest = np.array([triangle.latest, incurred.latest])
        self.correlations = np.array([side.correlation for side in self.sides])
        self.factors = np.array([side.factors for side in self.sides])
        self.ratios = np.array([side.ratios for side in self.sides])
        self.leverages = np.array([side.leverage for side in self.sides])
        self.sigmas = np.array([side.sigmas for side in self.sides])
        self._pool_residuals()
        self._order_cells(triangle)
        payments, ultimates = self._develop(self.factors[..., None], self.correlations[:, None])
        self.ultimates = ultimates[..., 0]
        super().__init__(triangle, payments[:, 0])
        self._refuse_a_runaway()
        self.notes = (*paid_side.notes, *self._explain())

    def _refuse_a_runaway(self) -> None:
        uncorrected = self._develop(self.factors[..., None], np.zeros((2, 1)))[1]
        most = _RUNAWAY_MULTIPLE * max(np.abs(uncorrected).max(), np.abs(self.latest).max())
        if (wild := (np.abs(self.ultimates) > most).any(axis=0)).any():
            raise ModelError(
                f"The Munich correction runs away: it takes origin {self._names(wild)} to over "
                f"{_RUNAWAY_MULTIPLE} times any ultimate of the two chain ladders. Use the "
                "combined model."
            )

    def _names(self, origins: Mask) -> str:
        return join_truncated(np.array(self.triangle.origins)[origins])

    def _pool_residuals(self) -> None:
        """Pool the residuals, as sides by cells, of the cells that have all four."""
        pooled = self.sides[0].paired & self.sides[1].paired
        if pooled.sum() < 3:
            raise ModelError(
                "The munich model needs three cells at least at which both triangles' link ratios "
                "and the ratio of paid to incurred vary. Use the combined model."
            )
        links = np.array([side.link_residuals[pooled] for side in self.sides])
        ratios = np.array([side.ratio_residuals[pooled] for side in self.sides])
        self.link_pool = _standardised(links)
        unexplained = links - self.correlations[:, None] * ratios
        left = np.sqrt(ratio_or_zero(unexplained.var(axis=1), links.var(axis=1)))
        self.process_pool = _standardised(unexplained) * np.minimum(left, 1)[:, None]
        self.products, self.squares = unexplained * ratios, ratios**2
        self.products -= self.products.mean(axis=1, keepdims=True)
        past = (self.sides[0].influence > 0) | (self.sides[1].influence > 0)
        in_step = np.nonzero(past)[1] == np.arange(past.shape[1])[:, None]
        self.influence = np.array([in_step * side.influence[past] for side in self.sides])

    def _develop(
        self, factors: Floats, correlations: Floats, rng: np.random.Generator | None = None
    ) -> tuple[Floats, Floats]:
        """Payments by cell, and both amounts at the last age; with process error if given `rng`."""
        size, order = correlations.shape[1], self.oldest_last
        payments = np.empty((len(self.cells), size))
        amounts = np.repeat(self.latest[:, order, None], size, axis=2)
        slopes = correlations[:, None] * self.leverages[..., None]
        on_own = factors - slopes * self.ratios[..., None]
        shocks = None if rng is None else self._shocks(rng, size)
        for step, (cells, drawn) in self.arriving.items():
            before = amounts[:, : len(cells)]
            after = on_own[:, step, None] * before + slopes[:, step, None] * before[::-1]
            if shocks is not None:
                after += np.sqrt(np.abs(before)) * shocks[:, drawn]
            payments[cells] = after[0] - before[0]
            before[:] = after
        return payments, amounts[:, np.argsort(order)]

    def _order_cells(self, triangle: Triangle) -> None:
        """Order the cells with the youngest origins first, so each step's are a leading slice."""
        cells = self.cells = triangle.future_cells
        self.oldest_last = np.argsort(triangle.latest_age, kind="stable")
        rank = np.argsort(self.oldest_last)[cells.origin]
        by_age = np.argsort(np.argsort(cells.age, kind="stable"))
        self.arriving: dict[int, tuple[Ints, Ints]] = {}
        """The cells of each step in that order, and their places in order of age."""
        for age in np.unique(cells.age).tolist():
            places = np.flatnonzero(cells.age == age)
            places = places[np.argsort(rank[places])]
            self.arriving[age - 1] = places, by_age[places]

    def _shocks(self, rng: np.random.Generator, size: int) -> Floats:
        """The process errors, as sides by cells in order of age by trials."""
        shocks = self.process_pool.take(self._pick(rng, len(self.cells), size), axis=1)
        shocks *= self.sigmas[:, np.sort(self.cells.age) - 1, None]
        return shocks

    def _pick(self, rng: np.random.Generator, cells: int, size: int) -> Ints:
        # A 32-bit host cannot index with the 64-bit integers that every host draws.
        picks = rng.integers(self.link_pool.shape[1], size=(cells, size))
        return picks.astype(np.intp, copy=False)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        picks = self._pick(rng, self.influence.shape[2], size)
        factors = self.factors[..., None] + self.influence @ self.link_pool.take(picks, axis=1)
        paired = picks[: self.link_pool.shape[1]]
        changes = ratio_or_zero(
            self.products.take(paired, axis=1).sum(axis=1),
            self.squares.take(paired, axis=1).sum(axis=1),
        )
        return self._develop(factors, self.correlations[:, None] + changes, rng)[0]

    def residuals(self) -> Floats:
        paid = self.sides[0]
        return np.insert(np.where(paid.paired, paid.link_residuals, np.nan), 0, np.nan, axis=1)

    def further_columns(self) -> dict[str, Floats]:
        return {"Incurred at last age": self.ultimates[1]}

    def parameters(self) -> Table:
        steps = link_ratios.step_names(self.triangle)
        rows: list[list[Entry]] = [
            [f"{name} lambda", side.correlation, None]
            for name, side in zip(_SIDES, self.sides, strict=True)
        ]
        for name, other, side in zip(_SIDES, _SIDES[::-1], self.sides, strict=True):
            errors = np.sqrt((side.influence**2).sum(axis=0))
            for step, ages in enumerate(steps):
                age = self.triangle.ages[step]
                rows += [
                    [f"{name} factor {ages}", side.factors[step], errors[step]],
                    [f"{name} sigma {ages}", side.sigmas[step], None],
                    [f"{other} over {name.lower()} at {age}", side.ratios[step], None],
                    [f"{name} rho at {age}", side.rhos[step], None],
                ]
        return parameter_table(rows, Kind.FACTOR)

    def _explain(self) -> list[str]:
        paid, incurred = self.correlations
        notes = [
            f"Link ratios are corrected for the ratio of paid to incurred, with lambda {paid:.2f} "
            f"for paid and {incurred:.2f} for incurred. Payments follow the paid projection. The "
            "range resamples residuals for the factors, the lambdas and each future step."
        ]
        # What a step leaves of a gap between the two triangles, beyond what its factors do.
        slopes = self.correlations[:, None] * self.leverages
        left = (self.factors - slopes * self.ratios).sum(axis=0) - self.factors.mean(axis=0)
        unstable = link_ratios.needed_steps(self.triangle) & (
            np.abs(left) > 2 * np.abs(self.factors).mean(axis=0)
        )
        if unstable.any():
            names = np.array(link_ratios.step_names(self.triangle))[unstable]
            notes.append(
                warning(
                    "munich-unstable-correction",
                    f"At ages {join_truncated(names)} the correction more than doubles the gap "
                    "that it should close, because paid over incurred has hardly varied there. Do "
                    "not rely on this estimate: use the combined model.",
                    names,
                )
            )
        if (negative := (self.ultimates[0] < 0) & (self.latest[0] >= 0)).any():
            notes.append(
                warning(
                    "munich-negative-ultimate",
                    f"Origin {self._names(negative)} is projected to get back more than it has "
                    "paid. Do not rely on this estimate: use the combined model.",
                    self.triangle.origins_where(negative),
                )
            )
        return notes


def _standardised(rows: Floats) -> Floats:
    return ratio_or_zero(rows - rows.mean(axis=1, keepdims=True), rows.std(axis=1, keepdims=True))
