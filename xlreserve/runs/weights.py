"""A table of weights as the model of a run."""

from xlreserve.errors import InputError
from xlreserve.runs.request import Input, Request
from xlreserve.sheet.cells import is_omitted

WEIGHTS = Input("weights", "a table of weights on methods, in place of a model", optional=True)


def model_or_weights(request: Request) -> object:
    weights = request.inputs.get(WEIGHTS.name)
    if weights is None:
        return request.model
    if is_omitted(weights):
        raise InputError("The table of weights is empty. Fill it in, or leave weights out.")
    if not is_omitted(request.model):
        raise InputError(
            f"Both weights and the model {request.model} are given. Leave one of them out."
        )
    return weights
