"""The oscillation in the total's density when claims bunch at multiples of one amount.

A limit does this, and so do claims of nearly one size. A coarse grid smooths the oscillation away,
and so does the next, so their agreeing proves nothing. Here its true amplitude is compared with the
amplitude that is left on a grid.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlreserve.collective.model.book import CollectiveModel
from xlreserve.collective.model.counts import Count
from xlreserve.support.arrays import Floats

_BUNCHED = 0.3
"""The least mean cosine, over claims of half a period or more, that counts as bunching."""
_LINES_SEARCHED, _ATOMS_SEARCHED = 3, 12
_MOST_FOR_NEAR_UNITS = 100
_SAMPLED_EVERY = 64


@dataclass(frozen=True)
class Periodicity:
    """An oscillation of period d, whose amplitude is that of the characteristic function there:

        amplitude = |E exp(2 pi i S / d)| = |P(E exp(2 pi i Y / d))|

    S is the total, Y one payment and P the count's probability generating function.
    """

    book: CollectiveModel
    period: float
    log_amplitude: float
    """The log amplitude at the expected number of claims.

    It is 0 for a total that takes only multiples of the period.
    """

    def quantile_errors(self, amounts: Floats, survivals: Sequence[Floats], step: float) -> Floats:
        """How far a percentile near each amount may lie from where this grid puts it.

        That is half a period times the amplitude that the grid loses. Mixing of variance b damps
        it at an amount x by exp(-b (2 pi x / d)^2 / 2).
        """
        turn = 2 * np.pi * step / self.period
        on_grid = -1e300
        if turn < 1.01 * np.pi:
            waves = np.exp(1j * turn * np.arange(len(survivals[0])))
            terms = [np.expm1(1j * turn) * (waves @ (s - s[-1])) for s in survivals]
            # The true amplitude is only approximate, so cap the loss at the most a grid can cause.
            most_lost = sum(line.paying_claims for line in self.book.paying_lines) * turn**2 / 8
            on_grid = max(_log_amplitude(self.book, terms), self.log_amplitude - most_lost)
        x = amounts[::_SAMPLED_EVERY]
        # A larger total may come from more claims, or from larger ones.
        claims = np.clip(x / self.book.cumulants.mean, 1e-8, 1e8) ** np.array([[0], [0.5], [1]])
        lost = np.max(np.exp(claims * self.log_amplitude) - np.exp(claims * on_grid), axis=0)
        blur = 2 * np.pi * math.sqrt(self.book.mixing) * np.minimum(x / self.period, 1e9)
        left = np.maximum(lost, 0) * np.exp(-(blur**2) / 2)
        return np.interp(amounts, x, left * self.period / 2)


def find_periodicities(book: CollectiveModel) -> list[Periodicity]:
    """The likely periods at whose multiples the claims of some line do bunch."""
    histograms = [line.payment.histogram for line in book.paying_lines]
    periodicities = []
    for period in _likely_periods(book):
        if any(_claims_bunch_at(period, *histogram) for histogram in histograms):
            terms = [
                chances @ (np.exp(2j * np.pi * (middles / period % 1)) * np.sinc(span / period) - 1)
                for middles, span, chances in histograms
            ]
            periodicities.append(Periodicity(book, period, _log_amplitude(book, terms)))
    return periodicities


def _claims_bunch_at(period: float, middles: Floats, widths: Floats, chances: Floats) -> bool:
    large = middles > period / 2
    waves = np.cos(2 * np.pi * (middles[large] / period % 1)) * np.sinc(widths[large] / period)
    return bool(chances[large] @ waves > _BUNCHED * chances[large].sum())


def _log_amplitude(book: CollectiveModel, terms: Sequence[complex]) -> float:
    """The oscillation's log amplitude.

    Contagion is left out, as it changes the number of claims and not the periodicity at each.
    """
    counts = [Count(x.count.mean, min(x.count.excess, 0)) for x in book.paying_lines]
    logs = [count.log_pgf(np.array([u]))[0].real for count, u in zip(counts, terms, strict=True)]
    return min(float(sum(logs)), 0.0)


def _likely_periods(book: CollectiveModel) -> list[float]:
    """Typical claims and their simple fractions, and the common units of the heaviest atoms."""
    periods: set[float] = set()
    for line in sorted(book.paying_lines, key=lambda x: -x.paying_claims)[:_LINES_SEARCHED]:
        middles, _, chances = line.payment.histogram
        order = np.argsort(middles)
        reached = np.cumsum(chances[order])
        median = middles[order][np.searchsorted(reached, reached[-1] / 2)]
        near = np.abs(middles - median) <= median / 4
        if median > 1e-100:
            typical = float(np.average(middles[near], weights=chances[near]))
            periods |= {typical / parts for parts in (1, 2, 3, 4, 5)}
    amounts = np.concatenate([line.payment.atoms[0] for line in book.paying_lines])
    weights = np.concatenate([x.count.mean * x.payment.atoms[1] for x in book.paying_lines])
    heaviest = amounts[np.argsort(-weights)]
    for most in [*range(1, _ATOMS_SEARCHED), len(amounts)] if len(amounts) else []:
        periods.add(common_unit(heaviest[:most]))
    if 1 < len(amounts) <= _MOST_FOR_NEAR_UNITS:
        periods.update(_near_units(amounts, weights, float(heaviest[0])))
    return sorted(periods - {0.0})


def _near_units(amounts: Floats, weights: Floats, heaviest: float) -> Floats:
    """The fractions of the heaviest atom that come nearer to dividing the rest than any larger."""
    units = heaviest / np.arange(1, 301)
    misses = (1 - np.cos(2 * np.pi * amounts / units[:, None])) @ weights
    return units[misses < np.append(np.inf, np.minimum.accumulate(misses)[:-1] - 1e-9)]


def common_unit(amounts: Floats) -> float:
    """The largest amount that all of these are multiples of, or 0 if there is no useful one."""
    units = [0.0]
    for base in (1.0, float(amounts.min())):
        for digits in range(7):
            scaled = amounts / base * 10**digits
            whole = np.rint(scaled)
            if scaled.max() < 1e12 and np.all(np.abs(scaled - whole) <= 1e-14 * scaled):
                units.append(base * int(np.gcd.reduce(whole.astype(np.int64))) / 10**digits)
                break
    return max(units)
