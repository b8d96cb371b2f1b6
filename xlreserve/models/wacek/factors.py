"""The lognormal fitted at each age, and how new link ratios revise its mean.

Arrays have one entry for each age, for the step that arrives there. The step to the first age
starts from the exposure, so its factor is the first loss ratio.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlreserve.errors import InputError, ModelError, join_truncated
from xlreserve.fitting.log_ratios import log_ratios, mean_logs, nearest_of
from xlreserve.models.chainladder import link_ratios
from xlreserve.models.wacek.settings import WacekData
from xlreserve.support.arrays import Floats, Ints
from xlreserve.triangle import Triangle

LEAST_DEGREES = 3
"""Wacek's floor on the degrees of freedom of a t."""
_MOST_LOG_VARIANCE = 100


@dataclass(frozen=True, eq=False)
class Factors:
    names: list[str]
    logs: Floats
    """The log link ratios, origins by ages, with NaN where none is used."""
    counts: Ints
    mu: Floats
    sigma: Floats

    @cached_property
    def mean(self) -> Floats:
        return np.exp(self.mu + self.sigma**2 / 2)

    def revised_sigma(self, new: Ints | int) -> Floats:
        """The sigma of the mean of n ratios once k `new` ones join it: s sqrt(k) / (n + k)."""
        return self.sigma * np.sqrt(new) / np.maximum(self.counts + new, 1)

    def revised_mu(self, new: Ints | int) -> Floats:
        """The mu at which the revised mean factor is expected to equal today's."""
        return np.log(self.mean) - self.revised_sigma(new) ** 2 / 2

    def degrees(self, extra: int = 0) -> Ints:
        """The log-t's degrees of freedom.

        Wacek counts one `extra` ratio for a revised mean factor.
        """
        return np.maximum(self.counts + extra - 1, LEAST_DEGREES)

    def widening(self, new: Ints | int = 1, extra: int = 0) -> Floats:
        """How much the unknown mu widens the sum of k `new` logs: sqrt(1 + k / (n + extra))."""
        return np.sqrt(1 + new / np.maximum(self.counts + extra, 1))


def fit_factors(triangle: Triangle, settings: WacekData, notes: list[str]) -> Factors:
    logs = np.column_stack(
        [
            _log_loss_ratios(triangle, settings.window),
            log_ratios(triangle, settings.used_ratios(triangle)),
        ]
    )
    names = [f"Loss ratio at {triangle.ages[0]}", *link_ratios.step_names(triangle)]
    counts = (~np.isnan(logs)).sum(axis=0)
    growing = (triangle.latest != 0) | (triangle.latest_age < 0)
    needed = triangle.future[growing].any(axis=0)
    if needed[0] and counts[0] < 2:
        raise ModelError(
            f"The next origin needs two loss ratios at age {triangle.ages[0]} at least, with none "
            "at or below 0. Widen window, or leave out next_origin and next_exposure."
        )
    if (lacking := np.flatnonzero(needed & (counts == 0))).size:
        raise ModelError(
            "Wacek's model finds no link ratio for ages "
            f"{join_truncated(names[j] for j in lacking)}. Widen window, exclude less, or use the "
            "calibrated model."
        )
    mu = mean_logs(logs, np.insert(settings.dropped_ratios(triangle), 0, False, axis=1))
    sigma = np.sqrt(np.nansum((logs - mean_logs(logs)) ** 2, axis=0) / np.maximum(counts - 1, 1))
    single, estimated = np.flatnonzero(counts[1:] == 1) + 1, np.flatnonzero(counts[1:] > 1) + 1
    if settings.last_sigma is not None:
        if not single.size:
            raise InputError("last_sigma has no effect, as every age has two ratios. Remove it.")
        sigma[single] = settings.last_sigma
    elif estimated.size:
        sigma[single] = sigma[nearest_of(single, estimated)]
    elif needed[single].any():
        raise ModelError(
            "No age has two link ratios, so sigma cannot be estimated. Select it with last_sigma."
        )
    if needed[single].any():
        source = "the nearest age with two" if settings.last_sigma is None else "last_sigma"
        notes.append(
            f"Ages {join_truncated(names[j] for j in single)} have one link ratio: sigma is from "
            f"{source}."
        )
    if sigma @ sigma > _MOST_LOG_VARIANCE:
        raise ModelError(
            f"Sigma is {sigma.max():.3g} at {names[sigma.argmax()]}, too wide for a lognormal mean "
            "to be of use. Leave out the extreme link ratios, or use another model."
        )
    return Factors(names, logs, counts, mu, sigma)


def _log_loss_ratios(triangle: Triangle, window: int | None) -> Floats:
    """The log loss ratios at the first age.

    None is used unless all can be, as dropping the zeros would bias them.
    """
    unused = np.full(len(triangle.origins), np.nan)
    if triangle.exposure is None:
        return unused
    first, used = triangle.cumulative[:, 0], triangle.observed[:, 0]
    if window:
        used = used & (triangle.starts > triangle.valuation - window)
    if not ((first > 0) & (triangle.exposure > 0))[used].all():
        return unused
    return np.log(np.divide(first, triangle.exposure, out=unused, where=used))
