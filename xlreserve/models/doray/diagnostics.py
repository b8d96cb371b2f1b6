"""Likelihood ratio tests, the profile in q and the points of a Q-Q plot."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np
from scipy.special import chdtrc, fdtrc

from xlreserve.errors import ModelError
from xlreserve.fitting.base import Check
from xlreserve.models.doray.designs import DesignSettings, fit_design
from xlreserve.models.doray.families import NAMED, log_gamma
from xlreserve.models.doray.likelihood import (
    LikelihoodEstimate,
    best_log_gamma,
    estimate,
    exponential_estimate,
    limiting_log_likelihood,
)
from xlreserve.models.loglinear import LogIncrements, least_squares, log_increments
from xlreserve.models.loglinear.checks import SIGNIFICANCE, plotting_positions
from xlreserve.models.loglinear.two_way import TwoWayDesign
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle

PROFILE_POINTS = (-2.0, -1.0, 0.0, 1.0, 2.0, 3.0, 4.0, 6.0, 8.0, 10.0, 20.0, 30.0)
Verdict = tuple[float, float | None, str]
"""A statistic, its p-value and its reading."""


def likelihood_checks(data: LogIncrements, fitted: LikelihoodEstimate, design: str) -> list[Check]:
    """The likelihood ratio tests.

    One whose other model cannot be fitted says why, and does not stop the rest.
    """
    start = fitted.start
    named = cache(lambda name: estimate(start, NAMED[name]))
    free_q = cache(lambda: best_log_gamma(start))

    def against_free_q(name: str) -> Verdict:
        q, general = free_q()
        return _chi_square(named(name), general, f"{name} errors", f"loggamma with q = {q:g}")

    def exponential() -> Verdict:
        special = exponential_estimate(start)
        return _chi_square(special, named("weibull"), "exponential payments", "Weibull ones")

    def no_trend() -> Verdict:
        level = least_squares(start.design[:, :-1], data.response, ["Alpha", "Beta", "Gamma"])
        return _f_test(estimate(level, fitted.family), fitted, "no calendar trend", "a trend")

    def hoerl() -> Verdict:
        curve, free = fit_design(data, "hoerl")[1], TwoWayDesign(data, ahead=False)
        general = least_squares(free.past(), data.response, free.names)
        pair = estimate(curve, fitted.family), estimate(general, fitted.family)
        return _f_test(*pair, "the Hoerl curve", "the two-way design")

    def aic(name: str) -> Verdict:
        return named(name).aic, None, "Lower is better; a gap under 2 means little."

    tests: dict[str, Callable[[], Verdict]] = {
        "Likelihood ratio, q = 0": partial(against_free_q, "normal"),
        "Likelihood ratio, q = 1": partial(against_free_q, "weibull"),
        "Likelihood ratio, Weibull sigma = 1": exponential,
        **({"Likelihood ratio, iota = 0": no_trend} if design == "hoerl" else {}),
        "Likelihood ratio, Hoerl curve": hoerl,
        **{f"AIC, {name} errors": partial(aic, name) for name in NAMED},
    }
    return [_check(name, test) for name, test in tests.items()]


def _check(name: str, test: Callable[[], Verdict]) -> Check:
    try:
        return Check(name, *test())
    except ModelError as error:
        return Check(name, None, None, f"Not tested. {str(error).partition('. ')[0]}.")


def _ratio(special: LikelihoodEstimate, general: LikelihoodEstimate) -> float:
    return max(2 * (general.log_likelihood - special.log_likelihood), 0.0)


def _reading(p: float, special: str, general: str) -> str:
    return f"{'Rejects' if p < SIGNIFICANCE else 'Does not reject'} {special} against {general}."


def _chi_square(special: LikelihoodEstimate, general: LikelihoodEstimate, *names: str) -> Verdict:
    ratio = _ratio(special, general)
    p = float(chdtrc(1, ratio))
    return ratio, p, _reading(p, *names)


def _f_test(special: LikelihoodEstimate, general: LikelihoodEstimate, *names: str) -> Verdict:
    """The F test, which is exact for normal errors.

    Chi-square would reject far too often with this few cells.
    """
    ratio, left = _ratio(special, general), general.start.degrees_of_freedom
    added = special.start.degrees_of_freedom - left
    if added < 1:
        raise ModelError("The two designs are the same on these cells")
    p = float(fdtrc(added, left, np.expm1(ratio / len(general.residuals)) * left / added))
    return ratio, p, _reading(p, *names)


def profile_table(triangle: Triangle, settings: DesignSettings, qs: Sequence[float]) -> Table:
    """The loggamma's fit at each q. With none given: the usual ones, and the two limits."""
    design, start = fit_design(log_increments(triangle, settings), settings.design)
    names = design.names if settings.design == "hoerl" else []
    rows: list[list[Entry]] = []
    for q in qs or PROFILE_POINTS:
        fitted = estimate(start, log_gamma(q))
        rows.append([q, fitted.log_likelihood, *fitted.coefficients[: len(names)], fitted.scale])
    if not qs:
        blanks = [None] * (len(names) + 1)
        rows.insert(0, ["Lower limit", limiting_log_likelihood(start, -1), *blanks])
        rows.append(["Upper limit", limiting_log_likelihood(start, 1), *blanks])
    headings = ["q", "Log likelihood", *names, "Sigma"]
    return Table("Profile likelihood in q", dict.fromkeys(headings, Kind.NUMBER), rows)


def qq_table(data: LogIncrements, fitted: LikelihoodEstimate, residuals: Floats) -> Table:
    """The residuals that are not NaN, in order, beside the quantiles of the fitted errors."""
    order = np.argsort(residuals)[: np.count_nonzero(~np.isnan(residuals))]
    p, triangle = plotting_positions(len(order)), data.triangle
    return Table.from_columns(
        "Q-Q points",
        {
            "Rank": (Kind.COUNT, range(1, len(order) + 1)),
            "Origin": (Kind.TEXT, [triangle.origins[i] for i in data.origin[order]]),
            "Age": (Kind.TEXT, [triangle.ages[j] for j in data.age[order]]),
            "Level": (Kind.PERCENT, p),
            "Quantile": (Kind.NUMBER, fitted.family.quantile(p, fitted.scale)),
            "Residual": (Kind.NUMBER, residuals[order]),
        },
    )
