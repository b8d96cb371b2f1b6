"""From cells, a model and options to a Projection, through the cache.

The stages are: fit the model to whole periods, inside its MethodAdjustments; bring that fit to the
valuation date; weight several such fits, if there is a table of weights; apply the
EstimateAdjustments.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce
from typing import TypeVar

from xlreserve.errors import ModelError, naming
from xlreserve.fitting.adjustments import (
    ADJUSTMENTS,
    adjustments_from,
    estimate_adjustments,
    method_adjustments,
)
from xlreserve.fitting.adjustments.base import EstimateAdjustment, FitInputs, MethodAdjustment
from xlreserve.fitting.adjustments.on_incurred import DevelopedMeasure
from xlreserve.fitting.adjustments.tail import Tail
from xlreserve.fitting.base import Fit
from xlreserve.fitting.data_selection import most_link_ratios
from xlreserve.fitting.model import Model
from xlreserve.fitting.projection import Projection, View
from xlreserve.fitting.series_options import by_label
from xlreserve.fitting.settings import ModelSettings
from xlreserve.fitting.valuation.earned import Earned, with_earning_basis
from xlreserve.fitting.valuation.given_tail import with_tails_from_whole_age
from xlreserve.fitting.valuation.grid import development_grid
from xlreserve.fitting.valuation.interim_estimates import MethodBasis
from xlreserve.fitting.valuation.valuation import Valuation
from xlreserve.notes import is_possible_misread, warnings_in
from xlreserve.reading import ReadOptions
from xlreserve.reading.pairs import pair_from_cells
from xlreserve.sheet.cells import is_omitted
from xlreserve.sheet.options import GivenOptions, check_keys, parse_options, settings_from, without
from xlreserve.simulation import TrialOptions
from xlreserve.support.cache import cached, fingerprint
from xlreserve.triangle import Triangle

MAX_FUTURE_CELLS = 50_000
COMMON_OPTIONS: list[type] = [
    ReadOptions,
    TrialOptions,
    View,
    DevelopedMeasure,
    Earned,
    *ADJUSTMENTS,
]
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
    data, given = with_tails_from_whole_age(read(triangle, exposure, given, incurred), given)
    given = by_label(given, data)
    settings = settings_from(entry.fit_class.Settings, given)
    valuation = Valuation(data, settings_from(Earned, given))
    developed = settings_from(DevelopedMeasure, given)
    of_method = adjustments_from(method_adjustments(), given)
    of_estimate = adjustments_from(estimate_adjustments(), given)
    fit = _fit_at_valuation(entry.fit_class, valuation, settings, of_method, developed)
    fit = adjust_estimate(fit, of_estimate)
    return Projection(
        entry, fit, settings_from(View, given), settings_from(TrialOptions, given), given
    )


def project_earlier(
    entry: Model, whole: Triangle, earlier: Triangle, given: GivenOptions, with_tail: bool = False
) -> Projection:
    """Refit on an earlier part of `whole`, with options that were written for all of it.

    With `with_tail` the result is the reserve as it then stood, including the tail and the selected
    future inflation. Otherwise it is a back-test, which omits both and includes unearned exposure
    whatever `earned` says.
    """
    settings, adjustments = settings_for_earlier(entry, whole, earlier, given, with_tail)
    then = Valuation(whole, settings_from(Earned, by_label(given, whole))).at(earlier, with_tail)
    developed = settings_from(DevelopedMeasure, given)
    fit = _fit_at_valuation(entry.fit_class, then, settings, adjustments, developed)
    return Projection(entry, fit, View(), settings_from(TrialOptions, given), {})


def settings_for_earlier(
    entry: Model, whole: Triangle, earlier: Triangle, given: GivenOptions, as_reserve: bool = False
) -> tuple[ModelSettings, tuple[MethodAdjustment, ...]]:
    """The model's settings and its adjustments, as they apply to the earlier triangle."""
    given = by_label(with_tails_from_whole_age(whole, given)[1], whole)
    settings = settings_from(entry.fit_class.Settings, given).for_origins(whole, earlier)
    adjustments = adjustments_from(method_adjustments(), given)
    adjustments_from(
        estimate_adjustments(), given
    )  # a bad value is an error, though it is not used
    whole, earlier = development_grid(whole).regular, development_grid(earlier).regular
    return (
        settings.for_earlier(whole, earlier),
        tuple(each.for_earlier(whole, earlier, as_reserve) for each in adjustments),
    )


def adjust_estimate(fit: Fit, adjustments: Sequence[EstimateAdjustment]) -> Fit:
    """The fit of a model or of a table of weights, with those adjustments that are given."""
    if not (given := [each for each in adjustments if each.is_given]):
        return fit
    return cached(
        (fit.identity, *given),
        lambda: reduce(lambda adjusted, each: each.apply(adjusted), given, fit),
        _footprint,
    )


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
    data = cached(
        ("triangle", source_key(triangle), source_key(incurred), reading, fingerprint(exposure)),
        lambda: pair_from_cells(triangle, reading, exposure, incurred),
        lambda found: 100 * found.cumulative.size,
    )
    return with_earning_basis(data, given)


def has_incurred(triangle: object, incurred: object) -> bool:
    """Whether these arguments give two triangles. A blank range gives none."""
    if isinstance(triangle, Triangle) and triangle.incurred is not None:
        return True
    return incurred is not None and (isinstance(incurred, Triangle) or not is_omitted(incurred))


def source_key(triangle: object) -> object:
    """The cache key of a Triangle or of a range of cells."""
    return triangle if triangle is None or isinstance(triangle, Triangle) else fingerprint(triangle)


def _fit_at_valuation(
    model: type[Fit],
    valuation: Valuation,
    settings: ModelSettings,
    adjustments: tuple[MethodAdjustment, ...],
    developed: DevelopedMeasure,
) -> Fit:
    """Fit the model to whole periods, and bring that fit to the valuation date."""
    inputs = FitInputs(valuation.data, settings, developed.is_incurred, adjustments)

    def fit_to(triangle: Triangle, settings: ModelSettings = settings) -> Fit:
        return _fit_adjusted(
            model, replace(inputs, triangle=triangle, settings=settings), developed
        )

    if valuation.is_plain:
        return fit_to(valuation.data)
    base = fit_to(valuation.development_grid.regular, valuation.fitted_settings(settings))
    basis = MethodBasis(settings, inputs.adjustment(Tail).rule(inputs.on_incurred))
    key = (base.identity, valuation, inputs)
    return cached(key, lambda: valuation.reserve(base, basis, fit_to), _footprint)


def _fit_adjusted(model: type[Fit], inputs: FitInputs, developed: DevelopedMeasure) -> Fit:
    """Fit the model to a triangle of whole periods, inside its MethodAdjustments."""
    prepared, received = inputs, {}
    for each in reversed(inputs.adjustments):
        received[each], prepared = prepared, each.prepare(prepared)
    source = developed.triangle(prepared.triangle, model)
    with naming("incurred" if source is not prepared.triangle else ""):
        base = _fitted(model, source, prepared.settings)
    if inputs.triangle.incurred is None and not any(each.is_given for each in inputs.adjustments):
        return base
    return cached(
        (base.identity, inputs),
        lambda: reduce(lambda fit, each: each.apply(fit, received[each]), inputs.adjustments, base),
        _footprint,
    )


def _footprint(fit: Fit) -> int:
    return fit.footprint()


def _fitted(model: type[F], triangle: Triangle, settings: ModelSettings) -> F:
    """Fit the model itself, after checking that the triangle is large enough to fit."""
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
        warnings = warnings_in(triangle.notes)
        first = [note for note in warnings if is_possible_misread(note)]
        said = [*first, str(error), *(note for note in warnings if note not in first)]
        raise type(error)(" ".join(said)) from None
