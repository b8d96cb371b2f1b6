"""Butsic's expected policyholder deficit, and the capital that holds it to a target."""

import copy

import numpy as np
import scipy

from xlreserve.distributions import Distribution, Sample
from xlreserve.errors import DomainError, UnsettledError
from xlreserve.fitting.projection import Projection, unsettled_text
from xlreserve.support.arrays import Floats

_FEWEST_TRIALS_BEYOND = 10


def expected_deficit(projection: Projection, assets: Floats) -> Floats:
    """The mean of what the outcome exceeds the assets by, counting 0 where it does not."""
    outcome = _with_finite_mean(projection).distribution
    for amount in assets:
        _require_resolved(projection, amount, f"amount={amount:,.10g}")
    return np.maximum(outcome.stop_loss(assets), 0.0)


def capital_for(projection: Projection, ratios: Floats) -> Floats:
    """The assets, beyond the best estimate, at which the deficit is that ratio of it."""
    best = projection.best_estimate
    if best <= 0:
        raise DomainError(
            f"ratio has no meaning, as the {projection.subject} is estimated at {best:,.6g}. "
            "Use basis=ultimate, or RESEPD."
        )
    outcome = _with_finite_mean(projection).distribution
    assets = [_assets_for(outcome, ratio * best) for ratio in ratios]
    for ratio, amount in zip(ratios, assets, strict=True):
        _require_resolved(projection, amount, f"ratio={ratio:g}")
    return np.array(assets) - best


def _with_finite_mean(projection: Projection) -> Projection:
    """The same view, under the model's truncation if it has no mean."""
    finite = copy.copy(projection)
    finite.fit = projection.fit.truncated()
    return finite


def _assets_for(outcome: Distribution, deficit: float) -> float:
    def excess(assets: float) -> float:
        return float(outcome.stop_loss(np.array([assets]))[0]) - deficit

    # The deficit is never less than the mean's own excess over the assets.
    low = outcome.mean() - 2 * deficit
    reach = 2 * deficit + outcome.std()
    while excess(low + reach) > 0:
        reach *= 2
    return scipy.optimize.brentq(excess, low, low + reach, xtol=1e-14 * reach)


def _require_resolved(projection: Projection, assets: float, given: str) -> None:
    """Refuse a deficit that rests on a handful of trials, or on a few wild ones."""
    finite = _with_finite_mean(projection)
    reserves = finite.distribution_of(finite.weights)
    if not isinstance(reserves, Sample) or reserves.ordered[0] == reserves.ordered[-1]:
        return
    beyond = round(reserves.size * (1 - float(finite.distribution.cdf(assets))))
    if beyond < _FEWEST_TRIALS_BEYOND:
        cut = "" if finite.fit is projection.fit else ", or a smaller truncation"
        raise DomainError(
            f"At {given} only {beyond} of {reserves.size:,} trials end in a deficit, too few to "
            f"measure it. Ask for more trials{cut}."
        )
    if not finite.distribution.is_settled_above(assets):
        raise UnsettledError(unsettled_text(f"deficit at {given}"))
