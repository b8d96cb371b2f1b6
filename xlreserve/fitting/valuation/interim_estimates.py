"""Ultimates at an interim date, from the last whole diagonal's and the development since."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlreserve.development import (
    benktander_expected_losses,
    bornhuetter_ferguson_ultimates,
    percent_developed,
)
from xlreserve.fitting.adjustments.tail_rule import TailRule
from xlreserve.fitting.adjustments.wrappers import Adjusted
from xlreserve.fitting.base import ExpectedLossFit, Fit, StandardMethodFit, Technique
from xlreserve.fitting.case_reserves import open_at_last_age
from xlreserve.fitting.settings import ExpectedLossSettings, ModelSettings
from xlreserve.fitting.valuation.earned import earned_shares
from xlreserve.fitting.valuation.grid import CURVE_ERROR, DevelopmentGrid, development_grid
from xlreserve.fitting.valuation.interpolation import earning_basis, positive_ldfs
from xlreserve.notes import warning
from xlreserve.support.arrays import Floats, ratio_or_zero, signed_ratio
from xlreserve.triangle import Triangle

_RECENT, _TREND_ORIGINS = 3, 7
_MAX_ANNUAL_GROWTH = 1.25
_MIN_PRIOR_CV, _MIN_FIRST_AGE_CV, _DEFAULT_CV = 0.05, 0.02, 0.25
_NOTABLE_CV = 0.25


@dataclass(frozen=True)
class MethodBasis:
    """The options of a model that determine how its estimate responds to later amounts."""

    settings: ModelSettings
    """The model's settings, for all of today's origins."""
    tail: TailRule

    @property
    def on_incurred(self) -> bool:
        return self.tail.on_incurred

    @property
    def prior(self) -> ExpectedLossSettings:
        """The settings, for a method of expected losses."""
        assert isinstance(self.settings, ExpectedLossSettings)
        return self.settings

    def measures(self, fit: Fit) -> list[bool]:
        """One flag for each triangle that the model develops, true for incurred. Paid is first."""
        return [False, True] if unadjusted(fit).needs_incurred else [self.on_incurred]

    def levels(self, fit: Fit) -> Floats:
        """The amounts that the pattern applies to: expected losses, or else the ultimates."""
        core, ultimates = unadjusted(fit), fit.triangle.latest + fit.reserves
        if not isinstance(core, ExpectedLossFit) or core.technique is Technique.EXPECTED_LOSS_RATIO:
            return ultimates
        due = core.expected_losses * percent_developed(core.factors)[fit.triangle.latest_age]
        ahead = self.developed(fit.triangle).latest - due
        return ultimates - ahead * self.incurred_tail(fit)

    def developed(self, triangle: Triangle) -> Triangle:
        """The triangle, paid or incurred, that a single-triangle model develops."""
        return _paid_or_incurred(triangle, self.on_incurred)

    def open_claims(self, triangle: Triangle) -> Floats:
        """The case reserves open at the last age that a model of paid adds; 0 if it adds none."""
        if triangle.incurred is None or not self.tail.adds_open_case:
            return np.zeros(len(triangle.origins))
        return open_at_last_age(triangle)

    def incurred_tail(self, fit: Fit) -> float:
        """The tail factor on incurred that a model of paid applies after adding open case."""
        return fit.tail_factor if fit.open_case and not self.on_incurred else 1.0

    def pattern(self, fit: Fit, incurred: bool) -> Floats:
        """The share of the ultimate at each age, by the model's own factors if it has them."""
        core, side = unadjusted(fit), _paid_or_incurred(fit.triangle, incurred)
        if isinstance(core, StandardMethodFit) and incurred == self.on_incurred:
            tail = 1.0 if fit.open_case and not incurred else fit.tail_factor
            return percent_developed(core.factors) / tail
        shares, ultimates = (
            percent_developed(positive_ldfs(side)),
            fit.triangle.latest + fit.reserves,
        )
        due, seen = (shares[side.latest_age] * ultimates)[-_RECENT:], side.latest[-_RECENT:]
        return shares * (seen.sum() / due.sum() if min(seen.sum(), due.sum()) > 0 else 1)


class InterimEstimate(NamedTuple):
    """Today's estimates, by origin of the full triangle."""

    ultimates: Floats
    levels: Floats
    """The amounts that the pattern applies to: expected losses, or else the ultimates."""
    level_variances: Floats
    """A new origin's variance, beyond the error that it will have at its first whole age."""
    pattern: Floats
    """The share paid at each whole age."""
    notes: list[str]


def unadjusted(fit: Fit) -> Fit:
    """The model's own fit, beneath any adjustments."""
    while isinstance(fit, Adjusted):
        fit = fit.base
    return fit


def technique_of(fit: Fit) -> Technique | None:
    """The fit's textbook technique, or None for any other model."""
    core = unadjusted(fit)
    return core.technique if isinstance(core, StandardMethodFit) else None


def _paid_or_incurred(triangle: Triangle, incurred: bool) -> Triangle:
    return triangle.incurred if incurred and triangle.incurred else triangle


def interim_estimate(
    fit: Fit, basis: MethodBasis, whole: Triangle, at: DevelopmentGrid
) -> InterimEstimate:
    """Update the fit of the last whole diagonal for the amounts at the valuation date."""
    ultimates, levels, variances = np.zeros((3, len(whole.origins)))
    notes = []
    for origin in np.setdiff1d(np.arange(len(ultimates)), at.rows).tolist():
        new = _new_origin(fit, basis, whole, at, origin)
        ultimates[origin], levels[origin], variances[origin], note = new
        notes.append(note)
    if technique_of(fit) in (Technique.CHAIN_LADDER, Technique.BORNHUETTER_FERGUSON):
        ultimates, levels = _standard_method_ultimates(fit, basis, whole, at)
    else:
        moved = fit.triangle.latest + fit.reserves + _ultimate_changes(fit, basis, whole, at)
        ultimates[at.rows] = levels[at.rows] = moved
    if basis.tail.ends_at_last_age:
        is_over = at.age_before == len(at.regular.ages) - 1
        ultimates[is_over] = whole.latest[is_over]
    return InterimEstimate(ultimates, levels, variances, basis.pattern(fit, False), notes)


def _standard_method_ultimates(
    fit: Fit, basis: MethodBasis, whole: Triangle, at: DevelopmentGrid
) -> tuple[Floats, Floats]:
    """The ultimates and the levels by the method's own formula, on today's amounts.

    What inflation added at the last whole diagonal, as a share of each ultimate, moves in a
    straight line towards that of the origin before.
    """
    core = unadjusted(fit)
    then = replace(basis, settings=core.settings) if isinstance(core, ExpectedLossFit) else basis
    plain, _ = _ultimates_by_formula(fit, then, at.regular)
    added = signed_ratio(fit.triangle.latest + fit.reserves - plain, plain)
    places = np.arange(len(whole.origins)) - at.elapsed / at.regular.step
    multiples = 1 + np.interp(places, at.rows, added)
    ultimates, levels = _ultimates_by_formula(fit, basis, whole)
    return ultimates * multiples, levels * multiples


def _ultimates_by_formula(
    fit: Fit, basis: MethodBasis, triangle: Triangle
) -> tuple[Floats, Floats]:
    """The ultimates T (C + (1 - g) E + O), and the levels T (E + O).

    C is the latest amount, g the share developed, E the expected losses, O the open claims and T a
    tail on incurred.
    """
    core, latest = unadjusted(fit), basis.developed(triangle).latest
    developed = development_grid(triangle).interpolate(
        basis.pattern(fit, basis.on_incurred), basis.on_incurred
    )
    still_open, tail = basis.open_claims(triangle), basis.incurred_tail(fit)
    if not isinstance(core, ExpectedLossFit):
        losses = signed_ratio(latest, developed)
    else:
        losses = basis.prior.expected_losses(triangle, latest, developed)
        if basis.prior.gives_loss_ratio:
            losses = losses / tail - still_open
        losses = benktander_expected_losses(latest, losses, developed, core.bf_iterations)
    if basis.tail.ends_at_last_age and basis.on_incurred:
        still_open = -open_at_last_age(triangle)
    ultimates = bornhuetter_ferguson_ultimates(latest, losses, developed)
    return tail * (ultimates + still_open), tail * (losses + still_open)


def _ultimate_changes(fit: Fit, basis: MethodBasis, whole: Triangle, at: DevelopmentGrid) -> Floats:
    """The change in each existing origin's ultimate since the last whole diagonal.

    It is actual less expected times 2 - g, as in Benktander's method, where g is the share
    developed today. The expected loss ratio method does not respond. If the model develops both
    triangles, the one with less left to develop has more weight.
    """
    regular, rows, cells = at.regular, at.rows, fit.cells
    technique, before = technique_of(fit), at.age_before[rows]
    moves, left = [], []
    for incurred in basis.measures(fit):
        pattern = basis.pattern(fit, incurred)
        developed = at.interpolate(pattern, incurred)[rows]
        if incurred:
            expected = basis.levels(fit) * (developed - pattern[regular.latest_age])
        else:
            # The first period of a tail is paid evenly.
            progress = np.where(regular.future[:, -1], at.paid_progress[rows], at.elapsed)
            passed = (before + 1 + progress)[cells.origin] - cells.age
            expected = fit.sum_by_origin(fit.expected * np.clip(passed, 0, 1))
        actual = (
            _paid_or_incurred(whole, incurred).latest[rows]
            - _paid_or_incurred(regular, incurred).latest
        )
        response = 1 + np.clip(1 - developed, -1, 1) if technique is None else 0
        moves.append((actual - expected) * response)
        left.append(np.abs(1 - developed))
    weight = ratio_or_zero(left[-1], left[0] + left[-1])
    movements = weight * moves[0] + (1 - weight) * moves[-1]
    if whole.incurred and regular.incurred and (fit.open_case or not fit.has_tail):
        # Past the last age, what is unpaid is the case reserves and any tail on incurred.
        reported = (whole.incurred.latest[rows] - regular.incurred.latest) * (
            1 if isinstance(unadjusted(fit), ExpectedLossFit) else fit.tail_factor
        )
        return np.where(regular.future[:, -1], movements, reported)
    return movements


def _new_origin(
    fit: Fit, basis: MethodBasis, whole: Triangle, at: DevelopmentGrid, origin: int
) -> tuple[float, float, float, str]:
    """The ultimate, level and level variance of an origin that the model has not seen, and a note.

    Its level is a weighted mean of what earlier origins suggest and of its own amounts, developed.
    A standard method sets the weights itself. For the others they are the estimates' precisions.
    """
    core, measures = unadjusted(fit), basis.measures(fit)
    latest = np.array([_paid_or_incurred(whole, side).latest[origin] for side in measures])
    patterns = [basis.pattern(fit, side) for side in measures]
    developed = np.array(
        [at.interpolate(p, s)[origin] for p, s in zip(patterns, measures, strict=True)]
    )
    passed = np.array([at.interpolate(np.ones(1 + len(patterns[0])), s)[origin] for s in measures])
    passed = np.clip(passed, 1e-9, 1)
    happened = earned_shares(whole, earning_basis(whole))[origin]
    own_variances = np.array([_first_age_cv(fit, side) ** 2 for side in measures]) / passed
    seen_before = whole.observed[:origin, whole.latest_age[origin]].sum()
    curve_errors = CURVE_ERROR * np.log(np.minimum(passed / happened, 1))
    own_variances += curve_errors**2 / (1 + seen_before)
    prior, cv, source = _prior_for_new_origin(fit, basis, whole, at, origin)
    estimates = np.append(prior, ratio_or_zero(latest, developed))
    variances, to_come = np.append(cv**2, own_variances), 1 - developed[-1]
    if technique_of(fit) is None:
        weights = 1 / variances / (1 / variances).sum()
    else:
        on_prior = to_come ** (core.bf_iterations - 1) if isinstance(core, ExpectedLossFit) else 0.0
        weights = np.array([on_prior, 1 - on_prior])
    level = float(weights @ estimates)
    ignores_latest = technique_of(fit) is Technique.EXPECTED_LOSS_RATIO
    ultimate = level if ignores_latest else latest[-1] + to_come * level
    variance = float(weights**2 @ variances) * (1 - passed[-1])
    paid = "amount" if len(measures) == 1 else "paid"
    own = " and ".join(
        f"{weight:.0%} on its own {'incurred' if side else paid}"
        f" (taken as {share / happened:.1%} developed)"
        for weight, side, share in zip(weights[1:], measures, developed, strict=True)
    )
    note = (
        f"Origin {whole.origins[origin]} began after the last whole diagonal. Its level rests "
        f"{weights[0]:.0%} on {source}, and {own}."
    )
    if weights[0] < 0.5 and variance > _NOTABLE_CV**2:
        note = warning(
            "immature-new-origin",
            f"{note} So small a share is a poor guide, and its error is about "
            f"{math.sqrt(variance):.0%}. Use bf or the default model for this origin.",
            whole.origins[origin],
        )
    return ultimate, level, variance * (to_come * max(abs(level), abs(prior))) ** 2, note


def _first_age_cv(fit: Fit, incurred: bool) -> float:
    """The CV across origins of the share of the ultimate that is developed at the first age."""
    side, ultimates = _paid_or_incurred(fit.triangle, incurred), fit.triangle.latest + fit.reserves
    known = side.observed[:, 0] & (side.latest_age > 0) & (ultimates > 0)
    shares = side.cumulative[known, 0] / ultimates[known]
    if len(shares) < _RECENT or shares.mean() <= 0:
        return _DEFAULT_CV
    return max(float(shares.std(ddof=1) / shares.mean()), _MIN_FIRST_AGE_CV)


def _prior_for_new_origin(
    fit: Fit, basis: MethodBasis, whole: Triangle, at: DevelopmentGrid, origin: int
) -> tuple[float, float, str]:
    """A new origin's a priori expected losses, their CV, and a description of their source."""
    exposure, source = whole.exposure, "recent loss ratios"
    if exposure is None or exposure[origin] < 0 or not (exposure[at.rows] > 0).any():
        exposure, source = np.ones(len(whole.origins)), "the size of recent origins"
    used = np.flatnonzero(exposure[at.rows] > 0)[-_TREND_ORIGINS:]
    rows = at.rows[used]
    ratios = (fit.triangle.latest + fit.reserves)[used] / exposure[rows]
    years = (whole.starts[rows] - whole.starts[origin]) / whole.periods_in_a_year
    both = np.minimum(ratios[:-1], ratios[1:]) > 0
    rates = np.log(ratios[1:][both] / ratios[:-1][both]) / np.diff(years)[both]
    most = math.log(_MAX_ANNUAL_GROWTH)
    # A short history shows a trend only in part.
    growth = np.clip(np.median(rates), -most, most) * (1 - 1 / len(rates)) if len(rates) else 0.0
    ratios = ratios * np.exp(-growth * years)
    ratio, cv = float(np.average(ratios, weights=0.5 ** np.abs(years))), _DEFAULT_CV
    if len(ratios) >= _RECENT and ratio:
        cv = max(math.sqrt(np.mean(np.diff(ratios) ** 2)) / abs(ratio), _MIN_PRIOR_CV)
    if isinstance(unadjusted(fit), ExpectedLossFit):
        known = basis.levels(fit)[used[-1]] / exposure[rows[-1]]
        ratio, source = basis.prior.loss_ratios(whole, rows[-1], known)[origin], "its loss ratio"
        # The model has its own error in the loss ratio. Only the first period's noise is added.
        cv = _first_age_cv(fit, basis.on_incurred) * basis.pattern(fit, basis.on_incurred)[0]
    return ratio * exposure[origin], cv, source
