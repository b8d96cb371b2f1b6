"""A mixture of several methods' distributions, centred on their weighted estimate."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlreserve.errors import ModelError, join_truncated, naming
from xlreserve.fitting.adjustments.tail import Tail
from xlreserve.fitting.base import Check, Fit
from xlreserve.fitting.settings import ModelSettings
from xlreserve.notes import prefixed
from xlreserve.sheet.cells import factor
from xlreserve.sheet.options import declared, numbers_or_pairs, option
from xlreserve.sheet.tables import Kind, Table
from xlreserve.simulation import Trials
from xlreserve.support.arrays import Floats, Ints, with_total
from xlreserve.triangle import FutureCells, Triangle

_DEFAULT_DRAWS, _FEWEST_TRIALS = 12_000_000, 5_000
_tail = declared(Tail)["tail"].metadata["parse"]


@dataclass(frozen=True)
class PerMeasureOptions(ModelSettings):
    """The options that apply only to the paid methods, or only to the incurred methods."""

    incurred_factors: tuple[str, ...] = option(
        numbers_or_pairs(factor),
        (),
        "Selected link ratios for the methods that develop incurred. factors are those of paid.",
    )
    paid_tail: float | str | None = option(
        _tail, None, "In place of tail, for the methods that develop paid or use both triangles."
    )


class Mixture(Fit):
    """The weighted mean of the methods' estimates, plus the error of one method in each trial.

    With weights w_im, estimates E_m and trials X_m, a payment of origin i is

        sum_m w_im E_m + (X_k - E_k),   where k is method m with probability w_im.

    One uniform number picks k for all origins. So where they have the same weights, any sum has
    the variance sum_m w_m Var_m, which is at least that of perfectly correlated methods.

    Where a trial changes method from one origin to the next, it goes on with that trial of the new
    method in which the older origins' total error has the same rank. That keeps the dependence
    between old and young origins which the new method has.
    """

    Settings = PerMeasureOptions
    needs_incurred = True
    """Each method says for itself what it develops, so `on` does not apply."""

    def __init__(
        self,
        triangle: Triangle,
        fits: Mapping[str, Fit],
        weights: Floats,
        notes: Sequence[str] = (),
    ) -> None:
        """Mix the methods by `weights`, which are origins by methods."""
        if any(fit.triangle.shape != triangle.shape for fit in fits.values()):
            raise ModelError("An origin that is still to come has no weights. Leave it out.")
        self.fits, self.weights, self.given_notes = dict(fits), weights, notes
        keys = [np.column_stack([f.cells.origin, f.cells.age, f.cells.period]) for f in self.each]
        union, places = np.unique(np.vstack(keys), axis=0, return_inverse=True)
        self.places = np.split(places.ravel(), np.cumsum([len(key) for key in keys])[:-1])
        """Where each method's cells lie among those of all."""
        cells = FutureCells(*union.T)
        expected = np.zeros(len(cells))
        for fit, place, weight in zip(self.each, self.places, weights.T, strict=True):
            expected[place] += weight[fit.cells.origin] * fit.expected
        self.open_weights = weights[np.unique(cells.origin)] if len(cells) else weights
        self.is_uniform = bool((self.open_weights == self.open_weights[0]).all())
        drawn = max(len(cells), 1) * (1 if self.is_uniform else len(fits))
        affordable = max(_DEFAULT_DRAWS // drawn // 1000 * 1000, _FEWEST_TRIALS)
        self.default_trials = min(affordable, *(fit.default_trials for fit in self.each))
        self.horizons_share_trials = self.is_uniform and all(
            fit.horizons_share_trials for fit in self.each
        )
        self.has_distribution = all(fit.has_distribution for fit in self.each)
        self.open_case = all(fit.open_case for fit in self.each)
        tails = {fit.tail_factor for fit in self.each}
        if len(tails) == 1 and triangle.incurred is None:
            self.tail_factor = tails.pop()
        super().__init__(triangle, expected, (), cells)
        self.notes = (*self._own_notes(), *notes_by_method({k: f.notes for k, f in fits.items()}))

    @property
    def each(self) -> list[Fit]:
        return list(self.fits.values())

    def _own_notes(self) -> list[str]:
        totals = join_truncated(
            (f"{k} {f.reserves.sum():,.2f}" for k, f in self.fits.items()), most=24
        )
        return [
            *self.given_notes,
            "Each origin's reserve is the weighted mean of the methods' reserves. Alone, and "
            f"undiscounted, they give: {totals}.",
            "Each trial adds to the selected estimate the error of one method, picked with the "
            "chance of its weight, so averaging does not narrow the range. Nor does the gap "
            "between the methods widen it: the range is as sound as the methods' own.",
            "A note under a method's name is of that method alone.",
        ]

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        if self.is_uniform:
            payments = np.repeat(self.expected[:, None], size, axis=1)
            for fit, place, trials, own in self._trials_by_method(rng, size):
                payments[np.ix_(place, trials)] += (
                    fit.draw(own, len(trials)) - fit.expected[:, None]
                )
            return payments
        errors = np.zeros((len(self.fits), len(self.cells), size))
        streams = rng.spawn(len(self.fits))
        for error, fit, place, own in zip(errors, self.each, self.places, streams, strict=True):
            error[place] = fit.draw(own, size) - fit.expected[:, None]
        return self.expected[:, None] + self._spliced(errors, rng.random(size))

    def draw_sums(self, rng: np.random.Generator, size: int, weights: Floats) -> Floats:
        if not self.is_uniform:
            return super().draw_sums(rng, size, weights)
        sums = np.repeat((weights @ self.expected)[:, None], size, axis=1)
        for fit, place, trials, own in self._trials_by_method(rng, size):
            part = weights[:, place]
            sums[:, trials] += (
                fit.draw_sums(own, len(trials), part) - (part @ fit.expected)[:, None]
            )
        return sums

    def _trials_by_method(
        self, rng: np.random.Generator, size: int
    ) -> Iterable[tuple[Fit, Ints, Ints, np.random.Generator]]:
        """Each method that is picked, with its cells, its trials and its random stream."""
        picks = _picked_methods(self.open_weights[0], rng.random(size))
        for method, own in enumerate(rng.spawn(len(self.fits))):
            if (trials := np.flatnonzero(picks == method)).size:
                yield self.each[method], self.places[method], trials, own

    def _spliced(self, errors: Floats, uniforms: Floats) -> Floats:
        """Join the methods' errors (methods by cells by trials), matching ranks between origins."""
        joined, so_far = np.empty(errors.shape[1:]), np.zeros((len(errors), len(uniforms)))
        trial, before = np.arange(len(uniforms)), _picked_methods(self.open_weights[0], uniforms)
        _, starts, counts = np.unique(self.cells.origin, return_index=True, return_counts=True)
        for weights, start, count in zip(self.open_weights, starts, counts, strict=True):
            picks, cells = _picked_methods(weights, uniforms), slice(start, start + count)
            if (picks != before).any():
                order = so_far.argsort(axis=1, kind="stable")
                trial = order[picks, order.argsort(axis=1)[before, trial]]
            joined[cells] = errors[picks, cells, trial].T
            so_far += errors[:, cells].sum(axis=1)
            before = picks
        return joined

    def variances(self, weights: Floats) -> Floats | None:
        if not self.is_uniform:
            return None
        total = np.zeros(len(weights))
        for fit, place, share in zip(self.each, self.places, self.open_weights[0], strict=True):
            if (variances := fit.variances(weights[:, place])) is None:
                return None
            total += share * variances if share else 0
        return total

    def _with_each_fit(self, change: Callable[[Fit], Fit]) -> "Mixture":
        fits = {}
        for name, fit in self.fits.items():
            with naming(name):
                fits[name] = change(fit)
        return Mixture(self.triangle, fits, self.weights, self.given_notes)

    def truncated(self) -> Fit:
        return self._truncated or self

    @cached_property
    def _truncated(self) -> "Mixture | None":
        same = all(fit.truncated() is fit for fit in self.each)
        return None if same else self._with_each_fit(lambda fit: fit.truncated())

    def at_horizon(self, periods: int) -> Fit:
        return self._with_each_fit(lambda fit: fit.at_horizon(periods))

    def trial_notes(self, trials: Trials) -> Sequence[str]:
        return notes_by_method({name: fit.trial_notes(trials) for name, fit in self.fits.items()})

    def checks(self) -> Sequence[Check]:
        return [
            Check(f"{name}: {check.name}", check.value, check.p_value, check.reading)
            for name, fit in self.fits.items()
            for check in fit.checks()
        ]

    def parameters(self) -> Table:
        latest = self.triangle.latest
        weights = zip(self.fits, self.weights.T.tolist(), strict=True)
        ultimates = {**{k: f.reserves for k, f in self.fits.items()}, "Selected": self.reserves}
        return Table.from_columns(
            "Weights and ultimates",
            {
                "Origin": (Kind.TEXT, [*self.triangle.origins, "Total"]),
                **{f"{name} weight": (Kind.PERCENT, [*each, None]) for name, each in weights},
                **{name: (Kind.AMOUNT, with_total(latest + r)) for name, r in ultimates.items()},
            },
        )

    def footprint(self) -> int:
        return super().footprint() + sum(fit.footprint() for fit in self.each)


def _picked_methods(weights: Floats, uniforms: Floats) -> Ints:
    edges = np.cumsum(weights)
    return np.searchsorted(edges / edges[-1], uniforms, side="right")


def notes_by_method(notes: Mapping[str, Iterable[str]]) -> list[str]:
    """Each distinct note once, prefixed with the names of the methods that gave it."""
    makers: dict[str, list[str]] = {}
    for name, own in notes.items():
        for note in own:
            makers.setdefault(note, []).append(name)
    return [prefixed(f"{join_truncated(names)}: ", note) for note, names in makers.items()]
