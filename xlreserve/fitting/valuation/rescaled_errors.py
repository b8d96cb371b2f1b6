"""A fit with its own estimates and cells, whose errors are rescaled from another fit's."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from xlreserve.distributions import Affine, Constant, Distribution
from xlreserve.fitting.adjustments.wrappers import Adjusted
from xlreserve.fitting.base import Fit
from xlreserve.fitting.moment_matching import MOMENT_MATCHED, matched
from xlreserve.support.arrays import Floats, Ints, ratio_or_zero, with_total
from xlreserve.support.grouping import summing
from xlreserve.support.streams import stream
from xlreserve.triangle import FutureCells, Triangle

_PILOT_TRIALS, _PILOT_CHUNKS = 500, 6
_RECENT_ORIGINS = 3


class OriginErrors:
    """The standard errors of a fit's origins, computed only when first needed."""

    def __init__(self, fit: Fit) -> None:
        self.fit = fit

    @cached_property
    def _variances(self) -> Floats:
        fit = self.fit.truncated()
        weights = with_total(fit.cells.by_origin(len(fit.triangle.origins)))
        variances = fit.variances(weights)
        if variances is None:
            pilot = [fit.draw_sums(stream(k), _PILOT_TRIALS, weights) for k in range(_PILOT_CHUNKS)]
            variances = np.hstack(pilot).var(axis=1)
        return np.maximum(np.nan_to_num(variances, posinf=0.0), 0)

    @property
    def errors(self) -> Floats:
        return np.sqrt(self._variances[:-1])

    @property
    def total_variance(self) -> float:
        return float(self._variances[-1])

    @property
    def correlation(self) -> float:
        """The one correlation between all origins that would give the total its variance."""
        apart, together = self._variances[:-1].sum(), self.errors.sum() ** 2
        share = (self.total_variance - apart) / (together - apart) if together > apart else 0.0
        return float(np.clip(share, 0, 1))

    def error_like(self, origin: int, sizes: Floats) -> Floats:
        """The errors of origins of these sizes, if they were at this origin's age."""
        ultimates = np.abs(self.fit.triangle.latest + self.fit.reserves)[: origin + 1]
        usual = max(ultimates[-1], ultimates[-_RECENT_ORIGINS:].mean() / 2)
        return self.errors[origin] * np.abs(sizes) / (usual or np.inf)


class ErrorComponents(NamedTuple):
    scales: Floats
    """What the errors of each of the base's origins are multiplied by."""
    shared: Floats
    """The multiple of the base's total error that each origin takes too."""
    early: Floats
    """Each origin's independent variance that is resolved within a year."""
    late: Floats
    """Each origin's independent variance that is resolved as the reference origin's is."""


class RescaledErrors(Adjusted):
    """With e the base's errors, a payment of origin i has the error

        g s_i (sum of e over its group) + h (b_i (sum of all e) + n_i).

    A group is an origin's payments in one of the base's periods. g and h are the payment's shares
    of its group and of its origin, and s and b are the components `scales` and `shared`.
    n is an independent lognormal less its mean, with the origin's own variance.
    """

    reference_origin: int
    """The origin of the base that a younger one borrows its error from."""

    def __init__(
        self,
        base: Fit,
        triangle: Triangle,
        cells: FutureCells,
        expected: Floats,
        notes: Sequence[str],
        rows: Ints,
        parts: int,
    ) -> None:
        """`rows` locates the base's origins, and each of its periods is `parts` of this fit's."""
        super().__init__(base, expected, notes, cells)
        self.triangle, self.parts, self.trial_width = triangle, parts, None
        self.base_errors, self.horizon = OriginErrors(base), math.inf
        self.by_horizon = (self.base_errors, self.base_errors)
        """The base's errors at the last of its periods before the horizon, and at the next."""
        width = int(max(base.cells.period.max(initial=0), cells.period.max(initial=0))) + 1
        keys = [
            cells.origin * width + (cells.period - 1) // parts,
            rows[base.cells.origin] * width + base.cells.period - 1,
        ]
        names, groups = np.unique(np.concatenate(keys), return_inverse=True)
        self.groups, self.base_groups = np.split(groups, [len(cells)])
        self.group_count = len(names)
        self.in_group = shares_by_size(expected, self.groups)
        self.in_origin = shares_by_size(expected, cells.origin)

    @abstractmethod
    def run_off_errors(self) -> ErrorComponents: ...

    @cached_property
    def errors(self) -> ErrorComponents:
        errors = self.run_off_errors()
        if math.isinf(self.horizon):
            return errors
        # Between two of the base's horizons, the variance grows in a straight line.
        (before, after), short = self.by_horizon, -self.horizon % self.parts / self.parts
        earlier = before.total_variance if short and self.horizon > self.parts else 0.0
        kept = 1 - short * max(1 - earlier / (after.total_variance or np.inf), 0)
        seen = (
            min(
                after.errors[self.reference_origin]
                / (self.base_errors.errors[self.reference_origin] or np.inf),
                1,
            )
            ** 2
        )
        return ErrorComponents(
            errors.scales * math.sqrt(kept),
            errors.shared * math.sqrt(kept),
            errors.early * min(self.horizon / self.triangle.periods_in_a_year, 1),
            errors.late * seen * kept,
        )

    def _split(self, weights: Floats) -> tuple[Floats, Floats]:
        """The weights on the base's errors, and those on each origin's own."""
        by_group = (summing(self.groups, self.group_count, self.in_group) @ weights.T).T
        own = (summing(self.cells.origin, len(self.triangle.origins), self.in_origin) @ weights.T).T
        scales = self.errors.scales[self.base.cells.origin]
        return by_group[:, self.base_groups] * scales + (own @ self.errors.shared)[:, None], own

    @property
    def _own_variances(self) -> Floats:
        return self.errors.early + self.errors.late

    def _own_errors(self, rng: np.random.Generator, size: int) -> Floats:
        rows = np.flatnonzero(self._own_variances)
        variances = self._own_variances[rows, None]
        means = np.maximum(np.abs(self.reserves[rows, None]), np.sqrt(variances))
        logs = np.log1p(variances / means**2)
        normals = rng.spawn(1)[0].standard_normal((len(self.triangle.origins), size))
        errors = np.zeros_like(normals)
        errors[rows] = means * np.expm1(np.sqrt(logs) * normals[rows] - logs / 2)
        return errors

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        own = self._own_errors(rng, size)
        errors = self.base.draw(rng, size) - self.base.expected[:, None]
        own += np.outer(self.errors.shared, errors.sum(axis=0))
        scales = self.errors.scales[self.base.cells.origin]
        grouped = summing(self.base_groups, self.group_count, scales) @ errors
        carried = self.in_group[:, None] * grouped[self.groups]
        return self.expected[:, None] + carried + self.in_origin[:, None] * own[self.cells.origin]

    def draw_sums(self, rng: np.random.Generator, size: int, weights: Floats) -> Floats:
        on_base, on_own = self._split(weights)
        own = on_own @ self._own_errors(rng, size)
        shift = weights @ self.expected - on_base @ self.base.expected
        return shift[:, None] + own + self.base.draw_sums(rng, size, on_base)

    def variances(self, weights: Floats) -> Floats | None:
        on_base, on_own = self._split(weights)
        variances = self.base.variances(on_base)
        return None if variances is None else variances + on_own**2 @ self._own_variances

    def closed_form(self, weights: Floats) -> Distribution | None:
        """The distribution by its mean and error, if the model's own comes from those alone."""
        (on_base,), (on_own,) = self._split(weights[None])
        mean = float(weights @ self.expected)
        plain = self.base.closed_form(on_base) if on_base.any() else Constant(0.0)
        if plain is not None and not on_own**2 @ self._own_variances:
            return Affine(plain, mean - float(on_base @ self.base.expected))
        floor = 0.0
        while isinstance(plain, Affine) and plain.scale == 1:
            floor, plain = floor + plain.shift, plain.base
        variance = self.variances(weights[None]) if isinstance(plain, MOMENT_MATCHED) else None
        if variance is None:
            return None
        # Case reserves that the model builds on stay a floor, in proportion to the reserve.
        floor = mean * float(np.clip(floor / (on_base @ self.base.expected or np.inf), 0, 1))
        return Affine(matched(self, weights, mean - floor, math.sqrt(variance[0])), floor)

    def at_horizon(self, periods: int) -> Self:
        whole = math.ceil(periods / self.parts)
        later = self.with_base(self.base.at_horizon(whole))
        is_between = periods % self.parts and whole > 1
        before = self.base.at_horizon(whole - 1) if is_between else later.base
        later.horizon, later.by_horizon = periods, (OriginErrors(before), OriginErrors(later.base))
        return later

    def further_columns(self) -> dict[str, Floats]:
        """The columns without the model's others, which are of whole origins at its own date."""
        return Fit.further_columns(self)


def shares_by_size(amounts: Floats, groups: Ints) -> Floats:
    """Each amount's share of its group, by absolute value. A group of zeros is shared evenly."""
    sizes = np.abs(amounts) + (np.bincount(groups, np.abs(amounts)) == 0)[groups]
    return ratio_or_zero(sizes, np.bincount(groups, sizes)[groups].astype(float))
