"""A standard method as a value of the argument `model`."""

from dataclasses import dataclass

from xlreserve.errors import InputError
from xlreserve.fitting.model import Model
from xlreserve.models.catalogue import find_model, in_catalogue
from xlreserve.selection.methods import METHODS, Method
from xlreserve.sheet.cells import spelling


@dataclass(frozen=True)
class StandardModel(Model):
    """The catalogue model that computes a standard method, shown under the method's name."""

    method: Method


def model_of(method: Method) -> Model | None:
    """The catalogue model that computes this method, if there is one.

    A model has only one estimate, so it belongs to the first method that names it.
    """
    owner = next(each for each in METHODS if each.model == method.model)
    return find_model(method.model) if method.model and owner is method else None


def standard_model(name: str) -> StandardModel | None:
    """The standard method of this name, or of any alias of its model; None if there is none."""
    for method in METHODS:
        namesake = in_catalogue(method.name)
        if spelling(name) == spelling(method.name) or (namesake and namesake == in_catalogue(name)):
            if (model := model_of(method)) is None:
                raise InputError(
                    f"model '{name}': this method is only in the review, because no model of the "
                    "catalogue computes it. Use another method or model."
                )
            return StandardModel(model.index, model.name, model.location, model.description, method)
    return None
