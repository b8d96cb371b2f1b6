"""Ultimates today, from those at the last whole diagonal and what has happened since."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlreserve.development import (
    benktander_expected_losses,
    bornhuetter_ferguson_ultimates,
    percent_developed,
)
from xlreserve.fitting.adjustments.tail_rule import (
    TailRule,
)
from xlreserve.fitting.adjustments.wrappers import Adjusted
from xlreserve.fitting.base import ExpectedLossFit, Fit, StandardMethodFit, Technique
from xlreserve.fitting.case_reserves import open_at_last_age
from xlreserve.fitting.settings import ExpectedLossSettings, ModelSettings
from xlreserve.fitting.valuation.earned import earned_shares
from xlreserve.fitting.valuation.grid import DevelopmentGrid, development_grid
from xlreserve.fitting.valuation.interpolation import volume_factors
from xlreserve.notes import (
    warning,
)
from xlreserve.support.arrays import Floats, ratio_or_zero, signed_ratio
from xlreserve.triangle import Triangle

_RECENT, _TREND_ORIGINS = 3, 7
_MOST_GROWTH = 1.25
_LEAST_LEVEL_CV, _LEAST_OWN_CV, _UNSEEN_CV = 0.05, 0.02, 0.25
_CURVE_ERROR = 0.25
"""The error in the log of an interpolated share, for each unit of its log below a straight line."""
_NOTABLE_CV = 0.25


@dataclass(frozen=True)
class Rule:
    """What a model was asked to do, as far as that bears on later amounts."""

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

    def sides(self, fit: Fit) -> list[bool]:
        """Whether each triangle that the model develops is the incurred one. The last leads."""
        return [False, True] if core_of(fit).needs_incurred else [self.on_incurred]

    def levels(self, fit: Fit) -> Floats:
        """What the pattern's shares apply to: each origin's expected losses, or its ultimate."""
        core, ultimates = core_of(fit), fit.triangle.latest + fit.reserves
        if not isinstance(core, ExpectedLossFit) or core.technique is Technique.EXPECTED_LOSS_RATIO:
            return ultimates
        due = core.expected_losses * percent_developed(core.factors)[fit.triangle.latest_age]
        ahead = self.developed(fit.triangle).latest - due
        return ultimates - ahead * self.incurred_tail(fit)

    def developed(self, triangle: Triangle) -> Triangle:
        """The triangle that a model of one develops."""
        return _side(triangle, self.on_incurred)

    def open_claims(self, triangle: Triangle) -> Floats:
        """What a model of paid adds after the last age, unless a tail takes their place."""
        if triangle.incurred is None or not self.tail.adds_open_case:
            return np.zeros(len(triangle.origins))
        return open_at_last_age(triangle)

    def incurred_tail(self, fit: Fit) -> float:
        """The factor by which a model of paid, with its open claims, then develops."""
        return fit.tail_factor if fit.open_case and not self.on_incurred else 1.0

    def pattern(self, fit: Fit, incurred: bool) -> Floats:
        """The share of the ultimate at each age, by the model's own factors if it has them."""
        core, side = core_of(fit), _side(fit.triangle, incurred)
        if isinstance(core, StandardMethodFit) and incurred == self.on_incurred:
            tail = 1.0 if fit.open_case and not incurred else fit.tail_factor
            return percent_developed(core.factors) / tail
        shares, ultimates = (
            percent_developed(volume_factors(side)),
            fit.triangle.latest + fit.reserves,
        )
        due, seen = (shares[side.latest_age] * ultimates)[-_RECENT:], side.latest[-_RECENT:]
        return shares * (seen.sum() / due.sum() if min(seen.sum(), due.sum()) > 0 else 1)


class InterimEstimate(NamedTuple):
    """Today's estimates, by origin of the full triangle."""

    ultimates: Floats
    levels: Floats
    level_variances: Floats
    """A new origin's variance, beyond the error that it will have at its first whole age."""
    pattern: Floats
    """The share paid at each whole age."""
    notes: list[str]


def core_of(fit: Fit) -> Fit:
    """The model's own fit, beneath any adjustments."""
    while isinstance(fit, Adjusted):
        fit = fit.base
    return fit


def technique_of(fit: Fit) -> Technique | None:
    """The fit's textbook technique, or None for any other model."""
    core = core_of(fit)
    return core.technique if isinstance(core, StandardMethodFit) else None


def _side(triangle: Triangle, incurred: bool) -> Triangle:
    return triangle.incurred if incurred and triangle.incurred else triangle


def brought_forward(fit: Fit, rule: Rule, whole: Triangle, at: DevelopmentGrid) -> InterimEstimate:
    ultimates, levels, variances = np.zeros((3, len(whole.origins)))
    notes = []
    for origin in np.setdiff1d(np.arange(len(ultimates)), at.rows).tolist():
        new = _new_origin(fit, rule, whole, at, origin)
        ultimates[origin], levels[origin], variances[origin], note = new
        notes.append(note)
    if technique_of(fit) in (Technique.CHAIN_LADDER, Technique.BORNHUETTER_FERGUSON):
        ultimates, levels = _of_standard_method(fit, rule, whole, at)
    else:
        moved = fit.triangle.latest + fit.reserves + _movements(fit, rule, whole, at)
        ultimates[at.rows] = levels[at.rows] = moved
    if rule.tail.ends_at_last_age:
        is_over = at.age_before == len(at.regular.ages) - 1
        ultimates[is_over] = whole.latest[is_over]
    return InterimEstimate(ultimates, levels, variances, rule.pattern(fit, False), notes)


def _of_standard_method(
    fit: Fit, rule: Rule, whole: Triangle, at: DevelopmentGrid
) -> tuple[Floats, Floats]:
    """The ultimates and the levels by the method's own formula, on today's amounts.

    What inflation added at the last whole diagonal, as a share of each ultimate, moves in a
    straight line towards that of the origin before.
    """
    core = core_of(fit)
    then = replace(rule, settings=core.settings) if isinstance(core, ExpectedLossFit) else rule
    plain, _ = _by_formula(fit, then, at.regular)
    added = signed_ratio(fit.triangle.latest + fit.reserves - plain, plain)
    places = np.arange(len(whole.origins)) - at.elapsed / at.regular.step
    multiples = 1 + np.interp(places, at.rows, added)
    ultimates, levels = _by_formula(fit, rule, whole)
    return ultimates * multiples, levels * multiples


def _by_formula(fit: Fit, rule: Rule, triangle: Triangle) -> tuple[Floats, Floats]:
    """The ultimates T (C + (1 - g) E + O), and the levels T (E + O).

    C is the latest amount, g the share developed, E the expected losses, O the open claims and T a
    tail on incurred.
    """
    core, latest = core_of(fit), rule.developed(triangle).latest
    developed = development_grid(triangle).interpolate(
        rule.pattern(fit, rule.on_incurred), rule.on_incurred
    )
    still_open, tail = rule.open_claims(triangle), rule.incurred_tail(fit)
    if not isinstance(core, ExpectedLossFit):
        losses = signed_ratio(latest, developed)
    else:
        losses = rule.prior.expected_losses(triangle, latest, developed)
        if rule.prior.gives_loss_ratio:
            losses = losses / tail - still_open
        losses = benktander_expected_losses(latest, losses, developed, core.bf_iterations)
    if rule.tail.ends_at_last_age and rule.on_incurred:
        still_open = -open_at_last_age(triangle)
    ultimates = bornhuetter_ferguson_ultimates(latest, losses, developed)
    return tail * (ultimates + still_open), tail * (losses + still_open)


def _movements(fit: Fit, rule: Rule, whole: Triangle, at: DevelopmentGrid) -> Floats:
    """Each older origin's actual less expected, times 2 - g as in Benktander's method.

    g is its share developed today. The method of expected loss ratios does not move.
    Of two triangles, the one with less left to develop has more weight.
    """
    regular, rows, cells = at.regular, at.rows, fit.cells
    technique, before = technique_of(fit), at.age_before[rows]
    moves, left = [], []
    for incurred in rule.sides(fit):
        pattern = rule.pattern(fit, incurred)
        developed = at.interpolate(pattern, incurred)[rows]
        if incurred:
            expected = rule.levels(fit) * (developed - pattern[regular.latest_age])
        else:
            passed = (before + 1 + at.paid_progress[rows])[cells.origin] - cells.age
            expected = fit.sum_by_origin(fit.expected * np.clip(passed, 0, 1))
        actual = _side(whole, incurred).latest[rows] - _side(regular, incurred).latest
        response = 1 + np.clip(1 - developed, -1, 1) if technique is None else 0
        moves.append((actual - expected) * response)
        left.append(np.abs(1 - developed))
    weight = ratio_or_zero(left[-1], left[0] + left[-1])
    movements = weight * moves[0] + (1 - weight) * moves[-1]
    if whole.incurred and regular.incurred and (fit.open_case or not fit.has_tail):
        # Past the last age, what is unpaid is the case reserves and any tail on incurred.
        reported = (whole.incurred.latest[rows] - regular.incurred.latest) * (
            1 if isinstance(core_of(fit), ExpectedLossFit) else fit.tail_factor
        )
        return np.where(regular.future[:, -1], movements, reported)
    return movements


def _new_origin(
    fit: Fit, rule: Rule, whole: Triangle, at: DevelopmentGrid, origin: int
) -> tuple[float, float, float, str]:
    """The ultimate, level and level variance of an origin that the model has not seen, and a note.

    Its level is a weighted mean of what earlier origins suggest and of its own amounts, developed.
    A standard method sets the weights itself. For the others they are the estimates' precisions.
    """
    core, sides = core_of(fit), rule.sides(fit)
    latest = np.array([_side(whole, side).latest[origin] for side in sides])
    patterns = [rule.pattern(fit, side) for side in sides]
    developed = np.array(
        [at.interpolate(p, s)[origin] for p, s in zip(patterns, sides, strict=True)]
    )
    passed = np.array([at.interpolate(np.ones(1 + len(patterns[0])), s)[origin] for s in sides])
    passed = np.clip(passed, 1e-9, 1)
    happened = earned_shares(whole, True)[origin]
    own_variances = np.array([_first_age_cv(fit, side) ** 2 for side in sides]) / passed
    seen_before = whole.observed[:origin, whole.latest_age[origin]].sum()
    curve_errors = _CURVE_ERROR * np.log(np.minimum(passed / happened, 1))
    own_variances += curve_errors**2 / (1 + seen_before)
    prior, cv, source = _from_earlier_origins(fit, rule, whole, at, origin)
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
    own = " and ".join(
        f"{weight:.0%} on its own {'incurred' if side else 'amount' if len(sides) == 1 else 'paid'}"
        f" (taken as {share / happened:.1%} developed)"
        for weight, side, share in zip(weights[1:], sides, developed, strict=True)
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
    """How much the share of the ultimate that is seen at the first age has varied."""
    side, ultimates = _side(fit.triangle, incurred), fit.triangle.latest + fit.reserves
    known = side.observed[:, 0] & (side.latest_age > 0) & (ultimates > 0)
    shares = side.cumulative[known, 0] / ultimates[known]
    if len(shares) < _RECENT or shares.mean() <= 0:
        return _UNSEEN_CV
    return max(float(shares.std(ddof=1) / shares.mean()), _LEAST_OWN_CV)


def _from_earlier_origins(
    fit: Fit, rule: Rule, whole: Triangle, at: DevelopmentGrid, origin: int
) -> tuple[float, float, str]:
    """The losses to expect of a new origin, the CV of such a forecast, and words for its source."""
    exposure, source = whole.exposure, "recent loss ratios"
    if exposure is None or exposure[origin] < 0 or not (exposure[at.rows] > 0).any():
        exposure, source = np.ones(len(whole.origins)), "the size of recent origins"
    used = np.flatnonzero(exposure[at.rows] > 0)[-_TREND_ORIGINS:]
    rows = at.rows[used]
    ratios = (fit.triangle.latest + fit.reserves)[used] / exposure[rows]
    years = (whole.starts[rows] - whole.starts[origin]) / whole.periods_in_a_year
    both = np.minimum(ratios[:-1], ratios[1:]) > 0
    rates = np.log(ratios[1:][both] / ratios[:-1][both]) / np.diff(years)[both]
    most = math.log(_MOST_GROWTH)
    # A short history shows a trend only in part.
    growth = np.clip(np.median(rates), -most, most) * (1 - 1 / len(rates)) if len(rates) else 0.0
    ratios = ratios * np.exp(-growth * years)
    ratio, cv = float(np.average(ratios, weights=0.5 ** np.abs(years))), _UNSEEN_CV
    if len(ratios) >= _RECENT and ratio:
        cv = max(math.sqrt(np.mean(np.diff(ratios) ** 2)) / abs(ratio), _LEAST_LEVEL_CV)
    if isinstance(core_of(fit), ExpectedLossFit):
        known = rule.levels(fit)[used[-1]] / exposure[rows[-1]]
        ratio, source = rule.prior.loss_ratios(whole, rows[-1], known)[origin], "its loss ratio"
        # The model has its own error in the loss ratio. Only the first period's noise is added.
        cv = _first_age_cv(fit, rule.on_incurred) * rule.pattern(fit, rule.on_incurred)[0]
    return ratio * exposure[origin], cv, source
