"""Which model forecasts this triangle best."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from xlreserve.analysis.holdout import HoldoutOptions, option_notes
from xlreserve.analysis.scoring import paired_p_value, scores
from xlreserve.distributions.levels import SUMMARY_LEVELS, level_headings
from xlreserve.errors import InputError, ModelError, XlreserveError, join_truncated
from xlreserve.fitting.adjustments.on_incurred import DevelopedMeasure
from xlreserve.fitting.model import Model
from xlreserve.fitting.pipeline import COMMON_OPTIONS, read
from xlreserve.fitting.projection import Projection, View, simulate_together
from xlreserve.fitting.summaries import error_entry
from xlreserve.fitting.valuation.valuation import whole_periods
from xlreserve.models.catalogue import CATALOGUE, find_model, model_names
from xlreserve.reading import ReadOptions
from xlreserve.selection.projections import project
from xlreserve.sheet.options import (
    GivenOptions,
    check_keys,
    choice,
    declared,
    option,
    parse_options,
    settings_from,
    without,
)
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.simulation import TrialOptions, checkpoint, on_threads
from xlreserve.support.arrays import Floats
from xlreserve.support.cache import cached, fingerprint
from xlreserve.triangle import Triangle

_CLEAR_AIC_LEAD = 4
_MOST_FITS_AT_ONCE = 2
"""The most fits at once. More would add much memory and little speed."""
_FEWEST_CELLS_FOR_THREADS = 4000
"""The fewest cells that repay threads.

Smaller fits spend their time in Python, which runs one thread at a time.
"""
_USUAL_PAID_MODELS, _USUAL_MODELS_WITH_INCURRED = 14, 17
"""How far down the catalogue a ranking goes by default. It is fixed, so that a model added to the
catalogue does not change the answer of a workbook's MODELIDX."""


@dataclass(frozen=True)
class RankOptions(HoldoutOptions):
    score: str = option(
        choice("crps", "aic", "sspe"),
        "crps",
        "What ranks the models. aic and sspe compare only regressions on the same log increments.",
    )


@dataclass(frozen=True)
class RankedModel:
    model: Model
    projection: Projection | None = None
    score: float | None = None
    """The candidate's score, of which lower is better."""
    by_origin: Floats | None = None
    """The parts of a CRPS."""
    coverage: float | None = None
    note: str = ""


@dataclass(frozen=True)
class Ranking:
    candidates: Sequence[RankedModel]
    """The candidates, with the best first and those without a score last."""
    settings: RankOptions
    refits: int
    option_notes: Sequence[str] = ()

    def footprint(self) -> int:
        return sum(c.projection.fit.footprint() for c in self.candidates if c.projection)

    @property
    def best(self) -> Model:
        if self.candidates[0].score is None:
            reasons = " ".join(f"{c.model.name}: {c.note}" for c in self.candidates[:3])
            raise ModelError(f"No model could be scored on this triangle. {reasons}")
        return self.candidates[0].model

    @property
    def verdict(self) -> str:
        """Whether the lead over the runner-up means anything."""
        scored = [c for c in self.candidates if c.score is not None]
        if len(scored) < 2:
            return "The only model with a score." if scored else "No model has a score."
        first, second = scored[:2]
        if first.by_origin is not None and second.by_origin is not None:
            p = paired_p_value(second.by_origin - first.by_origin)
            clear, evidence = p < 0.05, f"p = {p:.2f}"
        elif self.settings.score == "aic":
            lead = (second.score or 0) - (first.score or 0)
            clear, evidence = lead > _CLEAR_AIC_LEAD, f"{lead:.1f} points of AIC"
        else:
            return f"Ahead of {second.model.name}; SSPE has no test of a lead."
        meaning = "is more than chance" if clear else "could be chance"
        return f"Its lead over {second.model.name} {meaning} ({evidence})."

    def table(self) -> Table:
        columns = {
            "Index": Kind.COUNT,
            "Model": Kind.TEXT,
            "Rank": Kind.COUNT,
            "Score": Kind.NUMBER,
            "In 90% range": Kind.PERCENT,
            **dict.fromkeys(("Reserve", "Std error", *level_headings(SUMMARY_LEVELS)), Kind.AMOUNT),
            "Note": Kind.TEXT,
        }
        with suppress(XlreserveError):  # it comes up again below, in its own row
            simulate_together(c.projection for c in self.candidates if c.projection)
        rows: list[list[Entry]] = []
        for place, candidate in enumerate(self.candidates, 1):
            checkpoint("Comparing", place - 1, len(self.candidates))
            scored = candidate.score is not None
            note = self.verdict if scored and place == 1 else candidate.note
            figures: list[Entry] = [None] * (2 + len(SUMMARY_LEVELS))
            try:
                figures = _figures(candidate.projection) if candidate.projection else figures
            except XlreserveError as error:
                note = f"{note} {error}".strip()
            model = candidate.model
            head: list[Entry] = [model.index, model.name, place if scored else None]
            rows.append([*head, candidate.score, candidate.coverage, *figures, note])
        return Table("Models, best first", columns, rows)

    @property
    def notes(self) -> list[str]:
        if self.settings.score != "crps":
            return [f"The score is {self.settings.score.upper()}, on the logs. Lower is better."]
        return [
            f"Each model was refitted {self.refits} times, without the latest 1 to {self.refits} "
            "diagonals, and forecast the payments that then came.",
            "The score is their CRPS as a share of the payments; lower is better. Each payment is "
            "weighted by one over the root of the average size at its age, so that the youngest "
            "ages do not decide alone.",
            "The lead is tested by a paired t test across origins. It makes no allowance for "
            "having picked the best of many, and a few diagonals say little about the far tail.",
            *self.option_notes,
        ]


def rank(
    triangle: object, models: object, exposure: object, options: object, incurred: object = None
) -> Ranking:
    """Rank the models on this triangle. An option goes to the models that take it."""
    given, names = parse_options(options), model_names(models)
    everything = [name.lower() for name in names] == ["all"]
    chosen = [] if everything else list(dict.fromkeys(map(find_model, names)))
    data = read(triangle, exposure, given, incurred)
    last = _USUAL_PAID_MODELS if data.incurred is None else _USUAL_MODELS_WITH_INCURRED
    entries = chosen or (CATALOGUE if everything else CATALOGUE[:last])
    own = [model.fit_class.Settings for model in entries]
    check_keys(given, [*COMMON_OPTIONS, RankOptions, *own], "The ranking")
    if declared(View).keys() & given.keys():
        raise InputError("A ranking is of total reserves, so leave out origin, basis and period.")
    key = ("ranking", data, tuple(entries), bool(chosen), fingerprint(given))
    return cached(key, lambda: _rank(data, entries, given, insist=bool(chosen)), Ranking.footprint)


def _rank(
    triangle: Triangle, models: Sequence[Model], given: GivenOptions, insist: bool
) -> Ranking:
    settings = settings_from(RankOptions, given)
    threads = settings_from(TrialOptions, given).threads  # a bad value is not each model's fault
    is_large = triangle.cumulative.size >= _FEWEST_CELLS_FOR_THREADS
    threads = min(threads or _MOST_FITS_AT_ONCE, _MOST_FITS_AT_ONCE) if is_large else 1
    if settings.score != "crps" and settings.holdout:
        raise InputError(f"holdout has no effect with score={settings.score}. Remove it.")
    regular, for_regular = whole_periods(triangle, given)
    periods = settings.periods(regular, 3) if settings.score == "crps" else range(0)
    candidates = on_threads("Fitting", partial(_candidate, triangle, given), models, threads)
    if settings.score == "crps":
        candidates = _by_forecasts(candidates, regular, for_regular, periods, threads)
    else:
        candidates = _by_criterion(candidates, settings.score, insist)
    candidates.sort(key=lambda c: (c.score is None, c.score, c.projection is None))
    scored = [c.model for c in candidates if c.score is not None]
    notes = option_notes(regular, periods, scored, for_regular)
    return Ranking(candidates, settings, len(periods), notes)


def _options_for(model: Model, given: GivenOptions) -> GivenOptions:
    groups = (*COMMON_OPTIONS, model.fit_class.Settings)
    taken = {key for group in groups for key in declared(group)}
    if model.fit_class.needs_incurred:
        taken -= declared(DevelopedMeasure).keys()
    return {key: value for key, value in without(given, ReadOptions).items() if key in taken}


def _candidate(triangle: Triangle, given: GivenOptions, model: Model) -> RankedModel:
    try:
        return RankedModel(model, project(triangle, model.name, None, _options_for(model, given)))
    except XlreserveError as error:
        return RankedModel(model, note=f"Not fitted. {error}")


def _by_forecasts(
    candidates: list[RankedModel],
    triangle: Triangle,
    given: GivenOptions,
    periods: range,
    threads: int | None,
) -> list[RankedModel]:
    fitted = {c.model: _options_for(c.model, given) for c in candidates if c.projection}
    found = scores(triangle, fitted, periods, threads)

    def scored(candidate: RankedModel) -> RankedModel:
        own = found.get(candidate.model, candidate.note)
        if isinstance(own, str):
            return replace(candidate, note=own)
        total = own.by_origin.sum()
        return replace(candidate, score=total, by_origin=own.by_origin, coverage=own.coverage)

    return [*map(scored, candidates)]


def _by_criterion(candidates: list[RankedModel], name: str, insist: bool) -> list[RankedModel]:
    criteria = {c.model: c.projection.fit.criteria() for c in candidates if c.projection}
    bases = {m: c.basis for m, c in criteria.items() if c and getattr(c, name) is not None}
    common = next(iter(Counter(bases.values()).most_common(1)), ("", 0))[0]
    apart = [model for model in criteria if bases.get(model) != common]
    if insist and apart:
        raise InputError(
            f"score={name} cannot compare {join_truncated(m.name for m in apart)}: it compares "
            "only regressions on the same log increments. Use score=crps, or other models."
        )
    reason = f"Has no {name.upper()} that compares with the others'."
    return [
        c
        if c.projection is None
        else RankedModel(c.model, c.projection, note=reason)
        if c.model in apart
        else RankedModel(c.model, c.projection, getattr(criteria[c.model], name))
        for c in candidates
    ]


def _figures(projection: Projection) -> list[Entry]:
    quantile = projection.distribution.quantile
    amounts = [float(quantile(p)) if projection.resolves(p) else np.nan for p in SUMMARY_LEVELS]
    figures = (projection.best_estimate, error_entry(projection), *amounts)
    return [each if isinstance(each, str) else _finite_or_none(each) for each in figures]


def _finite_or_none(figure: float | None) -> float | None:
    return float(figure) if figure is not None and np.isfinite(figure) else None
