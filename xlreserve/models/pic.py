"""The paid-incurred chain."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from xlreserve.errors import ModelError, join_truncated, naming
from xlreserve.fitting.adjustments.tail_curve import chain_ladder_at_last_age
from xlreserve.fitting.base import parameter_table
from xlreserve.fitting.case_reserves import open_at_last_age
from xlreserve.fitting.data_selection import DataSelection
from xlreserve.fitting.log_ratios import log_ratios
from xlreserve.models.chainladder import link_ratios
from xlreserve.models.paid_incurred import PaidIncurredFit, required_incurred
from xlreserve.notes import warning
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.support.arrays import Floats, ratio_or_zero
from xlreserve.support.grouping import summing
from xlreserve.triangle import Triangle

_MOST_CELLS_BY_FORMULA = 2_000
_NOTABLE_OPEN_SHARE = 0.01
_ROUNDING = 1e-20
_MOST_LOG_VARIANCE = 50
_MOST_OPEN_SHARE = 0.9


@dataclass(frozen=True)
class PicSettings(DataSelection):
    pass


class PaidIncurredChain(PaidIncurredFit):
    """Merz and Wuthrich, "Paid-incurred chain claims reserving method", with flat priors.

    Log link ratios are independent normals: N(Phi_j, sigma_j^2) for paid and N(Psi_j, tau_j^2)
    for incurred. With g for ln(I / P) at the last age, which is 0 in the paper, each origin has

        ln(I / P) - g = (sum of its future paid logs) - (sum of its future incurred logs).

    Conditioning on those equations leaves the parameters and the future logs jointly normal.
    """

    Settings = PicSettings
    shares_with_tail = True
    default_trials = 50_000

    def __init__(
        self, triangle: Triangle, settings: PicSettings, last_gaps: Floats | None = None
    ) -> None:
        incurred = required_incurred(triangle, "pic")
        self.settings, self.last_gaps = settings, last_gaps
        self.case = incurred.latest - triangle.latest
        gaps, self.ahead = _gaps(triangle, incurred), triangle.future[:, 1:].astype(float)
        if last_gaps is not None:
            gaps -= last_gaps * triangle.future.any(axis=1)
        self.logs = log_ratios(triangle, settings.used_ratios(triangle))
        first = triangle.cumulative[:, 0]
        means, self.sigma2, counts = _moments(triangle, self.logs, np.log(first[first > 0]))
        with naming("incurred"):
            logs = log_ratios(incurred, settings.used_ratios(incurred))
            incurred_means, self.tau2, incurred_counts = _moments(triangle, logs, np.empty(0))

        # The column averages and their errors, updated by each origin's gap.
        design = np.hstack([self.ahead, -self.ahead]) * (triangle.latest > 0)[:, None]
        prior = np.concatenate([means, incurred_means])
        prior_variances = np.concatenate([self.sigma2 / counts, self.tau2 / incurred_counts])
        self.gap_variances = self.ahead @ (self.sigma2 + self.tau2)
        spread = (design * prior_variances) @ design.T + np.diag(self.gap_variances)
        scale = ratio_or_zero(np.ones(len(gaps)), np.sqrt(spread.diagonal()))
        scales = np.outer(scale, scale)
        gain = (design * prior_variances).T @ (
            np.linalg.pinv(spread * scales, hermitian=True) * scales
        )
        self.theta = prior + gain @ (gaps - design @ prior)
        self.covariance = np.diag(prior_variances) - gain @ (design * prior_variances)
        values, vectors = np.linalg.eigh(self.covariance)
        self.root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        self.design, self.gaps = design, gaps

        # Each future cumulative amount takes a share, `pull`, of the gap that is unexplained.
        cells = self.cells = triangle.future_cells
        self.own = np.cumsum(self.ahead * self.sigma2, axis=1)[cells.origin, cells.age - 1]
        self.pull = ratio_or_zero(self.own, self.gap_variances[cells.origin])
        steps = self.ahead[cells.origin] * (np.arange(len(means)) < cells.age[:, None])
        self.loadings = np.hstack([steps, 0 * steps]) - self.pull[:, None] * design[cells.origin]
        variances = self.own * (1 - self.pull) + ((self.loadings @ self.root) ** 2).sum(axis=1)
        if variances.max(initial=0) > _MOST_LOG_VARIANCE:
            raise ModelError(
                "The link ratios are too erratic for the pic model to have a meaningful mean. "
                "Exclude the extreme ones, or use the combined model."
            )
        centres = self.loadings @ self.theta + self.pull * gaps[cells.origin]
        self.cumulative = triangle.latest[cells.origin] * np.exp(centres + variances / 2)
        self.is_first = cells.age - 1 == triangle.latest_age[cells.origin]
        before = np.where(self.is_first, triangle.latest[cells.origin], np.roll(self.cumulative, 1))
        self._by_origin = summing(cells.origin, len(gaps), np.sqrt(self.sigma2)[cells.age - 1])
        super().__init__(triangle, self.cumulative - before)
        self.notes = (*settings.selection_notes(triangle, ratios=True), *self._explain(incurred))

    def _draw_free_paths(
        self, rng: np.random.Generator, size: int
    ) -> tuple[Floats, Floats, Floats]:
        """The paid parameters, each cell's normal, and what each origin's normals must explain."""
        steps = len(self.sigma2)
        theta = self.theta[:, None] + self.root @ rng.standard_normal((2 * steps, size))
        normals = rng.standard_normal((len(self.cells), size))
        others = np.sqrt(self.ahead @ self.tau2)[:, None] * rng.standard_normal(
            (len(self.gaps), size)
        )
        return theta[:steps], normals, self.gaps[:, None] - self.design @ theta + others

    def draw_sums(self, rng: np.random.Generator, size: int, weights: Floats) -> Floats:
        whole = self.cells.origin_weights(weights, len(self.gaps))
        if whole is None:
            return super().draw_sums(rng, size, weights)
        theta, normals, miss = self._draw_free_paths(rng, size)
        free = self._by_origin @ normals
        share = ratio_or_zero(self.ahead @ self.sigma2, self.gap_variances)[:, None]
        logs = self.ahead @ theta + free + share * (miss - free)
        return (whole * self.triangle.latest) @ np.expm1(logs)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        cells, steps = self.cells, len(self.sigma2)
        theta, logs, miss = self._draw_free_paths(rng, size)
        logs *= np.sqrt(self.sigma2)[cells.age - 1, None]
        # Free paths of both triangles miss the gap; sharing out the miss conditions on it.
        logs_by_origin = np.split(logs, np.flatnonzero(self.is_first)[1:])
        for origin, own in zip(np.unique(cells.origin), logs_by_origin, strict=False):
            shares = ratio_or_zero(self.sigma2[-len(own) :], self.gap_variances[origin])
            own += np.outer(shares, miss[origin] - own.sum(axis=0))
            own += theta[steps - len(own) : steps]
            amounts = self.triangle.latest[origin] * np.exp(own.cumsum(axis=0))
            own[:] = np.diff(amounts, axis=0, prepend=self.triangle.latest[origin])
        return logs

    def variances(self, weights: Floats) -> Floats | None:
        following = np.roll(weights * ~self.is_first, -1, axis=1)
        on_amounts = (weights - following) * self.cumulative
        used = np.flatnonzero(on_amounts.any(axis=0))
        if len(used) > _MOST_CELLS_BY_FORMULA:
            return None
        own, origin, loadings = self.own[used], self.cells.origin[used], self.loadings[used]
        process = np.minimum.outer(own, own) - np.outer(own, self.pull[used])
        logs = process * (origin[:, None] == origin) + loadings @ self.covariance @ loadings.T
        return ((on_amounts[:, used] @ np.expm1(logs)) * on_amounts[:, used]).sum(axis=1)

    def before_open_case(self, amounts: Floats, factor: float) -> Self:
        return type(self)(self.triangle, self.settings, self._gaps_left_by(amounts))

    def before_tail(self, factor: float) -> Self:
        """The fit up to the last age, without the open case reserves that a tail on paid covers."""
        gaps = self._gaps_left_by(open_at_last_age(self.triangle))
        covered = np.clip(math.log(factor), np.minimum(gaps, 0), np.maximum(gaps, 0))
        return type(self)(self.triangle, self.settings, covered)

    def _gaps_left_by(self, still_open: Floats) -> Floats:
        """The gaps ln(I / P) at the last age, with I from the chain ladder."""
        incurred = required_incurred(self.triangle, "pic")
        shares = ratio_or_zero(still_open, chain_ladder_at_last_age(incurred))
        return -np.log1p(-np.minimum(shares, _MOST_OPEN_SHARE))

    def residuals(self) -> Floats:
        deviations = self.logs - self.theta[: len(self.sigma2)]
        informative = ~np.isnan(self.logs) & (self.sigma2 > 0)
        standardised = np.where(informative, ratio_or_zero(deviations, self.sigma2**0.5), np.nan)
        return np.insert(standardised, 0, np.nan, axis=1)

    def parameters(self) -> Table:
        steps = link_ratios.step_names(self.triangle)
        labels = [(side, ages) for side in ("Paid", "Incurred") for ages in steps]
        errors = np.sqrt(np.maximum(self.covariance.diagonal(), 0))
        sigmas = np.sqrt(np.concatenate([self.sigma2, self.tau2]))
        rows: list[list[Entry]] = []
        for (side, ages), mean, error, sigma in zip(
            labels, self.theta, errors, sigmas, strict=True
        ):
            rows += [
                [f"{side} log factor {ages}", mean, error],
                [f"{side} sigma {ages}", sigma, None],
            ]
        return parameter_table(rows, Kind.FACTOR)

    def _explain(self, incurred: Triangle) -> list[str]:
        notes = [
            "Log link ratios of paid and of incurred are normal, and the two triangles meet at "
            "the last age, but for the case reserves that are paid after it. The variances are "
            "taken as known; where a step has one ratio, its variance is from a straight line "
            "through the logs of the others."
        ]
        oldest = ~self.triangle.future.any(axis=1)
        still_open, whole = abs(self.case[oldest].sum()), abs(incurred.latest[oldest].sum())
        if self.last_gaps is None and still_open > _NOTABLE_OPEN_SHARE * whole > 0:
            notes.append(
                warning(
                    "pic-open-case-excluded",
                    "With tail=1, the pic model takes every claim to be paid by the last age, but "
                    f"{still_open / whole:.1%} of incurred is still open there. It puts payments "
                    "too early, and its range is too narrow.",
                )
            )
        return notes


def _gaps(paid: Triangle, incurred: Triangle) -> Floats:
    """The gaps ln(I / P) on the latest diagonal; 0 if an origin is complete or has no losses."""
    is_open = paid.future.any(axis=1) & ((paid.latest != 0) | (incurred.latest != 0))
    impossible = is_open & ((paid.latest <= 0) | (incurred.latest <= 0))
    if impossible.any():
        raise ModelError(
            "The pic model takes logs, so it needs the latest paid and incurred amounts above 0. "
            f"Origin {join_truncated(np.array(paid.origins)[impossible])} has none. Use the "
            "combined model."
        )
    return np.log(np.divide(incurred.latest, paid.latest, out=np.ones(len(is_open)), where=is_open))


def _moments(triangle: Triangle, logs: Floats, first: Floats) -> tuple[Floats, Floats, Floats]:
    """Each step's mean, variance and count. The `first` logs join the line of variances."""
    counts = (~np.isnan(logs)).sum(axis=0)
    unseen = (counts == 0) & link_ratios.needed_steps(triangle)
    if unseen.any():
        names = np.array(link_ratios.step_names(triangle))[unseen]
        raise ModelError(
            f"Ages {join_truncated(names)} have no link ratio. Widen window, exclude less, or use "
            "the combined model."
        )
    means = np.nansum(logs, axis=0) / np.maximum(counts, 1)
    variances = np.nansum((logs - means) ** 2, axis=0) / np.maximum(counts - 1, 1)
    variances[variances < _ROUNDING] = 0
    if (counts < 2).any():
        line = np.insert(variances, 0, first.var(ddof=1) if len(first) > 1 else 0)
        varying, thin = np.flatnonzero(line > _ROUNDING), np.flatnonzero(counts < 2)
        if len(varying) < 2:
            raise ModelError(
                "The pic model needs link ratios that vary at two ages at least. Add origins, or "
                "use the combined model."
            )
        slope = np.polyfit(varying, np.log(line[varying]), 1)
        variances[thin] = np.exp(np.polyval(slope, thin + 1))
    return means, variances, np.maximum(counts, 1).astype(float)
