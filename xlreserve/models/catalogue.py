"""The catalogue. Workbooks hold these numbers and names, so they never change."""

import re
from collections.abc import Iterable

from xlreserve.errors import InputError, UnknownOptionError, listing, suggestion
from xlreserve.fitting import pipeline
from xlreserve.fitting.model import Model
from xlreserve.fitting.pipeline import has_incurred, project_model, read
from xlreserve.fitting.projection import Projection
from xlreserve.models.weighted.methods import Method
from xlreserve.models.weighted.model import WeightedModel
from xlreserve.models.weighted.table import Weights, is_table, read_weights
from xlreserve.sheet.cells import as_rows, is_blank, is_omitted, label, single, spelling
from xlreserve.sheet.options import GivenOptions, declared, parse_options
from xlreserve.sheet.tables import Kind, Table
from xlreserve.triangle import Triangle

DEFAULT_MODEL, DEFAULT_WITH_INCURRED = "calibrated", "combined"


CATALOGUE = (
    Model(1, "calibrated", "calibrated:Calibrated", "Ranges calibrated on real insurers' outcomes"),
    Model(2, "mack", "chainladder.mack:Mack", "Chain ladder with Mack's standard errors"),
    Model(
        3,
        "odp",
        "chainladder.odp:OdpBootstrap",
        "Over-dispersed Poisson bootstrap of the chain ladder",
    ),
    Model(4, "bf", "chainladder.expected_loss:BornhuetterFerguson", "Bornhuetter-Ferguson"),
    Model(5, "capecod", "chainladder.expected_loss:CapeCod", "Cape Cod (Stanard-Buhlmann)"),
    Model(6, "kreps", "kreps:Kreps", "Lognormal link ratios with Kreps' parameter uncertainty"),
    Model(7, "wacek", "wacek:Wacek", "Wacek's path of the ultimate loss estimate"),
    Model(8, "verrall", "verrall:TwoWay", "Verrall's log-linear chain ladder"),
    Model(9, "verrall-credibility", "verrall:Credibility", "Verrall with empirical Bayes origins"),
    Model(10, "verrall-dynamic", "verrall:Dynamic", "Verrall with parameters that drift"),
    Model(11, "zehnwirth", "zehnwirth:Zehnwirth", "Zehnwirth's trends in three directions"),
    Model(12, "doray", "doray:Doray", "Doray's regression with a choice of error distribution"),
    Model(13, "kim", "kim:Kim", "Kim's two-dimensional autoregression"),
    Model(14, "csr", "csr:ChangingSettlementRate", "Meyers' changing settlement rate model"),
    Model(15, "combined", "combined:Combined", "Paid and incurred methods, weighted on outcomes"),
    Model(16, "munich", "munich:Munich", "Munich chain ladder of paid and incurred"),
    Model(17, "pic", "pic:PaidIncurredChain", "Merz and Wuthrich's paid-incurred chain"),
    Model(18, "lossratio", "chainladder.loss_ratio:LossRatio", "Expected loss ratio"),
    Model(19, "benktander", "chainladder.benktander:Benktander", "Benktander's credibility method"),
    Model(20, "clark", "clark:Clark", "Clark's growth curves"),
    Model(21, "glm", "glm:Glm", "Generalised linear model, from Poisson to gamma"),
)
_BY_KEY = {key: model for model in CATALOGUE for key in (spelling(model.name), str(model.index))}
ALIASES = {
    "mack": ("chain ladder", "cl", "mack chain ladder"),
    "odp": ("bootstrap", "odp bootstrap"),
    "bf": ("bornhuetter-ferguson", "bornhuetter"),
    "capecod": ("stanard-buhlmann",),
    "munich": ("munich chain ladder", "mcl"),
    "pic": ("paid-incurred chain",),
    "glm": ("tweedie",),
}
_BY_KEY |= {spelling(other): _BY_KEY[name] for name in ALIASES for other in ALIASES[name]}
_SIDE = re.compile(r"(paid|incurred|reported)[-_ ]+(.+)", re.IGNORECASE)


def find_model(given: object = None, with_incurred: bool = False) -> Model:
    """The model with this name or number; the default if none is given."""
    default = DEFAULT_WITH_INCURRED if with_incurred else DEFAULT_MODEL
    name = default if is_omitted(given) else label(single("model", given))
    found = _BY_KEY.get(spelling(name))
    if found is None:
        names = (model.name for model in CATALOGUE)
        raise InputError(f"model '{name}' is not in the catalogue. {suggestion(name, names)}")
    return found


def find_method(name: str) -> Method:
    """A model's name or number, which may follow the word paid or incurred."""
    side = None if spelling(name) in _BY_KEY else _SIDE.fullmatch(name)
    if side is None:
        return Method(find_model(name))
    model = find_model(side[2])
    if model.fit_class.needs_incurred:
        raise InputError(f"model '{name}': {model.name} uses both triangles. Leave out {side[1]}.")
    return Method(model, side[1].lower() != "paid")


def model_names(models: object) -> list[str]:
    """The names in the argument `models`, which is a range or text with commas."""
    cells = (single("models", cell) for row in as_rows(models) for cell in row)
    names = (name for cell in cells for name in label(cell).replace(";", ",").split(","))
    return [name.strip() for name in names if not is_blank(name)]


def chosen_model(given: object, with_incurred: bool) -> Model:
    """What the argument `model` asks for: an entry of the catalogue, a method, or weights."""
    if is_table(given):
        return WeightedModel.of(read_weights(given, find_method))
    name = "" if is_omitted(given) else label(single("model", given))
    if spelling(name) not in _BY_KEY and _SIDE.fullmatch(name):
        return WeightedModel.of(Weights((find_method(name),), ((1.0,),)))
    return find_model(given, with_incurred)


def project(
    triangle: object,
    model: object = None,
    exposure: object = None,
    options: object = None,
    also: Iterable[type] = (),
    incurred: object = None,
) -> Projection:
    """Fit the model of this name or number, or a table of weights, to cells or a Triangle.

    `also` names the caller's own groups of options, which it reads from `Projection.options`.
    With `incurred`, `triangle` is paid. A Triangle may bring its own.
    """
    entry, given = chosen_model(model, has_incurred(triangle, incurred)), parse_options(options)
    try:
        if isinstance(entry, WeightedModel):
            return entry.project(read(triangle, exposure, given, incurred), given, also)
        return project_model(entry, triangle, exposure, given, also, incurred)
    except UnknownOptionError as error:
        takers = [m.name for m in CATALOGUE if error.key in declared(m.fit_class.Settings)]
        if not takers:
            raise
        advice = f"It is an option of {listing(takers)}."
        if error.key.startswith("future_inflation"):
            advice += " Every model takes inflation, inflation_ahead and inflation_ahead_se."
        raise UnknownOptionError.of(error.owner, error.key, advice) from None


def project_earlier(
    entry: Model, whole: Triangle, earlier: Triangle, given: GivenOptions, with_tail: bool = False
) -> Projection:
    """Refit on an earlier triangle as `pipeline.project_earlier` does, for weights too."""
    if isinstance(entry, WeightedModel):
        return entry.project_earlier(whole, earlier, given, with_tail)
    return pipeline.project_earlier(entry, whole, earlier, given, with_tail)


def catalogue_table() -> Table:
    columns = {"Index": Kind.COUNT, "Model": Kind.TEXT, "Description": Kind.TEXT}
    return Table("Models", columns, [[m.index, m.name, m.description] for m in CATALOGUE])
