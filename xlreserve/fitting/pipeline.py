"""From cells, a model and options to a Projection, through the cache."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from xlreserve.errors import ModelError, naming
from xlreserve.fitting.adjustments import ADJUSTMENTS, Adjustment
from xlreserve.fitting.adjustments.inflation import Inflation, at_constant_prices
from xlreserve.fitting.adjustments.on_incurred import DevelopedMeasure, IncurredAsPayments
from xlreserve.fitting.adjustments.tail import Tail
from xlreserve.fitting.base import Fit
from xlreserve.fitting.data_selection import most_link_ratios
from xlreserve.fitting.model import Model
from xlreserve.fitting.projection import Projection, View
from xlreserve.fitting.series_options import by_label
from xlreserve.fitting.valuation.earned import Earned
from xlreserve.fitting.valuation.grid import development_grid
from xlreserve.fitting.valuation.interim_estimates import Rule
from xlreserve.fitting.valuation.valuation import Valuation
from xlreserve.notes import (
    is_possible_misread,
    warnings_in,
)
from xlreserve.reading import ReadOptions
from xlreserve.reading.pairs import pair_from_cells
from xlreserve.sheet.cells import is_omitted
from xlreserve.sheet.options import (
    GivenOptions,
    check_keys,
    declared,
    parse_options,
    settings_from,
    without,
)
from xlreserve.simulation import TrialOptions
from xlreserve.support.cache import cached, fingerprint
from xlreserve.triangle import Triangle

MAX_FUTURE_CELLS = 50_000
COMMON_OPTIONS: tuple[type, ...] = (
    ReadOptions,
    TrialOptions,
    View,
    DevelopedMeasure,
    Earned,
    *ADJUSTMENTS,
)
"""The groups of options that every model takes."""


F = TypeVar("F", bound=Fit)
S = TypeVar("S")


def project_model(
    entry: Model,
    triangle: object,
    exposure: object,
    given: GivenOptions,
    also: Iterable[type] = (),
    incurred: object = None,
) -> Projection:
    check_keys(given, (*COMMON_OPTIONS, entry.fit_class.Settings, *also), f"The {entry.name} model")
    data = read(triangle, exposure, given, incurred)
    given = by_label(given, data)
    settings: object = settings_from(entry.fit_class.Settings, given)
    valuation, developed = (
        Valuation(data, settings_from(Earned, given)),
        settings_from(DevelopedMeasure, given),
    )
    fit = _fit_today(entry, valuation, settings, _adjustments(given), developed)
    return Projection(
        entry, fit, settings_from(View, given), settings_from(TrialOptions, given), given
    )


def project_earlier(
    entry: Model, whole: Triangle, earlier: Triangle, given: GivenOptions, with_tail: bool = False
) -> Projection:
    """Fit an earlier part of `whole`, with options that were written for all of it.

    `with_tail` gives the reserve as it then stood: with the tail's own payments and the inflation
    that is chosen for the future, both of which a back-test leaves out. A back-test also keeps the
    payments of later accidents, whatever `earned` says.
    """
    settings, *adjustments = settings_for_earlier(entry, whole, earlier, given)
    if with_tail:
        ahead = settings_from(Inflation, by_label(given, whole)).inflation_ahead
        kept: dict[type, dict[str, Any]] = {
            Tail: {"within_triangle": False},
            Inflation: {"inflation_ahead": ahead},
        }
        adjustments = [replace(each, **kept.get(type(each), {})) for each in adjustments]
    then = Valuation(whole, settings_from(Earned, by_label(given, whole))).at(earlier, with_tail)
    fit = _fit_today(entry, then, settings, adjustments, settings_from(DevelopedMeasure, given))
    return Projection(entry, fit, View(), settings_from(TrialOptions, given), {})


def settings_for_earlier(
    entry: Model, whole: Triangle, earlier: Triangle, given: GivenOptions
) -> list[Any]:
    """The model's settings, then its adjustments, as they apply to the earlier triangle.

    A group of options restricts itself in a method `for_earlier(whole, earlier)`. Settings without
    one stay as they are. An adjustment without one is left out, since payments are compared as
    they were made. What is given by origin is restricted in `for_origins(whole, earlier)`.
    """
    given = by_label(given, whole)
    settings: Any = settings_from(entry.fit_class.Settings, given)
    if hasattr(settings, "for_origins"):
        settings = settings.for_origins(whole, earlier)
    whole, earlier = development_grid(whole).regular, development_grid(earlier).regular
    groups = [settings, *(each for each in _adjustments(given) if hasattr(each, "for_earlier"))]
    return [g.for_earlier(whole, earlier) if hasattr(g, "for_earlier") else g for g in groups]


def unadjusted_fit(
    model: type[F], triangle: object, exposure: object, given: GivenOptions, owner: str, *also: type
) -> F:
    """The model's own fit, for a function that belongs to one model.

    `also` names the function's own groups of options.
    """
    check_keys(given, (ReadOptions, model.Settings, *also), owner)
    data = read(triangle, exposure, given)
    return _fitted(model, data, settings_from(model.Settings, without(given, *also)))


def read_with_settings(
    owner: str, group: type[S], triangle: object, exposure: object, options: object
) -> tuple[Triangle, S]:
    """The triangle, and the one group of options that `owner` takes beside those for reading."""
    given = parse_options(options)
    check_keys(given, (ReadOptions, group), owner)
    return read(triangle, exposure, given), settings_from(group, given)


def read(
    triangle: object, exposure: object, given: GivenOptions, incurred: object = None
) -> Triangle:
    """The Triangle in these cells. Equal cells give the same object, which keys its fits."""
    reading = settings_from(ReadOptions, given)
    incurred = incurred if has_incurred(None, incurred) else None
    return cached(
        ("triangle", source_key(triangle), source_key(incurred), reading, fingerprint(exposure)),
        lambda: pair_from_cells(triangle, reading, exposure, incurred),
        lambda found: 100 * found.cumulative.size,
    )


def has_incurred(triangle: object, incurred: object) -> bool:
    """Whether these arguments give two triangles. A blank range gives none."""
    if isinstance(triangle, Triangle) and triangle.incurred is not None:
        return True
    return incurred is not None and (isinstance(incurred, Triangle) or not is_omitted(incurred))


def source_key(triangle: object) -> object:
    """The key that stands for cells or a Triangle in the cache."""
    return triangle if triangle is None or isinstance(triangle, Triangle) else fingerprint(triangle)


def _fit_today(
    entry: Model,
    valuation: Valuation,
    settings: object,
    adjustments: list[Adjustment],
    developed: DevelopedMeasure,
) -> Fit:
    """The fit as of today, with its adjustments.

    A tail and inflation belong to the whole periods. The other adjustments are of today.
    """
    model = entry.fit_class
    if valuation.is_plain:
        return _fit(model, valuation.data, settings, adjustments, developed)
    first: list[Adjustment] = [each for each in adjustments if isinstance(each, Tail | Inflation)]
    base = _fit(
        model,
        valuation.development_grid.regular,
        valuation.fitted_settings(settings),
        first,
        developed,
    )
    tail = next((each.tail for each in first if isinstance(each, Tail)), None)

    def adjusted() -> Fit:
        refit = partial(_fit, model, settings=settings, adjustments=first, developed=developed)
        rule = Rule(settings, developed.on == "incurred", tail)
        fit = valuation.reserve(base, rule, refit)
        for adjustment in adjustments:
            if adjustment not in first:
                fit = adjustment.apply(fit)
        return fit

    key = (base.identity, entry, valuation, settings, *adjustments)
    return cached(key, adjusted, lambda fit: fit.footprint())


def _fit(
    model: type[Fit],
    triangle: Triangle,
    settings: object,
    adjustments: list[Adjustment],
    developed: DevelopedMeasure,
) -> Fit:
    tail = next((each for each in adjustments if isinstance(each, Tail)), Tail())
    triangle, adjustments = at_constant_prices(triangle, adjustments, developed.of_paid(tail))
    if tail.chosen is not None and hasattr(settings, "before_tail"):
        settings = settings.before_tail()  # a model's own tail gives way to the option
    source = developed.triangle(triangle, model)
    with naming("incurred" if source is not triangle else ""):
        base = _fitted(model, source, settings)

    def adjusted() -> Fit:
        fit = _to_ultimate(base, triangle, tail, developed)
        for adjustment in adjustments:
            if adjustment is not tail:
                fit = adjustment.apply(fit)
        return fit

    if not adjustments and triangle.incurred is None:
        return base
    return cached((base.identity, triangle, *adjustments), adjusted, lambda fit: fit.footprint())


def _fitted(model: type[F], triangle: Triangle, settings: object) -> F:
    if min(triangle.shape) < 2:
        raise ModelError(
            "The triangle has only one origin or one age, so there is no development to learn "
            "from. Select the whole triangle."
        )
    has_pattern = model.assumes_unseen_ages or settings.selects_factors
    if triangle.future.any() and not (has_pattern or most_link_ratios(triangle)):
        raise ModelError(
            "The triangle has no two amounts in a row, so there is no development to learn from. "
            "Give more diagonals, or select every factor for mack or bf with the option factors."
        )
    if triangle.future.sum() > MAX_FUTURE_CELLS:
        raise ModelError(
            f"The triangle has {triangle.future.sum():,} cells to forecast, and models take "
            f"{MAX_FUTURE_CELLS:,} at most (about 300 by 300). Use longer periods."
        )
    key = ("fit", model, triangle, settings)
    try:
        return cached(key, lambda: model(triangle, settings), model.footprint)  # type: ignore[arg-type]
    except ModelError as error:
        # A doubt about how the input was read may be the true cause.
        cautions = warnings_in(triangle.notes)
        first = [note for note in cautions if is_possible_misread(note)]
        said = [*first, str(error), *(note for note in cautions if note not in first)]
        raise type(error)(" ".join(said)) from None


def _adjustments(given: GivenOptions) -> list[Adjustment]:
    return [settings_from(g, given) for g in ADJUSTMENTS if declared(g).keys() & given.keys()]


def _to_ultimate(fit: Fit, triangle: Triangle, tail: Tail, developed: DevelopedMeasure) -> Fit:
    if triangle.incurred is not None and fit.triangle.shape != triangle.shape:
        raise ModelError(
            "An origin that is still to come has no case reserves to follow. Leave out either "
            "incurred or the options that add it."
        )
    if developed.on == "incurred":
        return IncurredAsPayments(tail.develop(fit, triangle), triangle, tail)
    return tail.apply(fit)
