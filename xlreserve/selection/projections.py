"""What the argument `model` can ask for: a model of the catalogue, a method, or weights."""

from collections.abc import Iterable

from xlreserve.fitting import pipeline
from xlreserve.fitting.model import Model
from xlreserve.fitting.projection import Projection
from xlreserve.models import catalogue
from xlreserve.selection.weighted.methods import find_method
from xlreserve.selection.weighted.model import WeightedModel
from xlreserve.selection.weighted.table import Weights, is_table, read_weights
from xlreserve.sheet.cells import is_omitted, label, single
from xlreserve.sheet.options import GivenOptions, parse_options
from xlreserve.triangle import Triangle


def chosen_model(given: object, with_incurred: bool) -> Model:
    if is_table(given):
        return WeightedModel.of(read_weights(given, find_method))
    if is_omitted(given) or catalogue.in_catalogue(name := label(single("model", given))):
        return catalogue.find_model(given, with_incurred)
    return WeightedModel.of(Weights((find_method(name),), ((1.0,),)))


def project(
    triangle: object,
    model: object = None,
    exposure: object = None,
    options: object = None,
    also: Iterable[type] = (),
    incurred: object = None,
) -> Projection:
    """Fit a model as `catalogue.project` does, or else a method or a table of weights."""
    entry = chosen_model(model, pipeline.has_incurred(triangle, incurred))
    if not isinstance(entry, WeightedModel):
        return catalogue.project(triangle, model, exposure, options, also, incurred)
    given = parse_options(options)
    with catalogue.naming_takers():
        return entry.project(pipeline.read(triangle, exposure, given, incurred), given, also)


def project_earlier(
    entry: Model, whole: Triangle, earlier: Triangle, given: GivenOptions, with_tail: bool = False
) -> Projection:
    """Refit on an earlier triangle as `pipeline.project_earlier` does, for weights too."""
    if isinstance(entry, WeightedModel):
        return entry.project_earlier(whole, earlier, given, with_tail)
    return pipeline.project_earlier(entry, whole, earlier, given, with_tail)
