"""The catalogue. Workbooks hold these numbers and names, so they never change."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from xlreserve.errors import InputError, UnknownOptionError, join_truncated, suggestion
from xlreserve.fitting.model import Model
from xlreserve.fitting.pipeline import has_incurred, project_model
from xlreserve.fitting.projection import Projection
from xlreserve.sheet.cells import as_rows, is_blank, is_omitted, label, single, spelling
from xlreserve.sheet.options import declared, parse_options
from xlreserve.sheet.tables import Kind, Table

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


def find_model(given: object = None, with_incurred: bool = False) -> Model:
    """The model with this name or number; the default if none is given."""
    default = DEFAULT_WITH_INCURRED if with_incurred else DEFAULT_MODEL
    name = default if is_omitted(given) else label(single("model", given))
    found = in_catalogue(name)
    if found is None:
        names = (model.name for model in CATALOGUE)
        raise InputError(f"model '{name}' is not in the catalogue. {suggestion(name, names)}")
    return found


def in_catalogue(name: str) -> Model | None:
    """The model that has this name, alias or number, if any has."""
    return _BY_KEY.get(spelling(name))


def model_names(models: object) -> list[str]:
    """The names in the argument `models`, which is a range or text with commas."""
    cells = (single("models", cell) for row in as_rows(models) for cell in row)
    names = (name for cell in cells for name in label(cell).replace(";", ",").split(","))
    return [name.strip() for name in names if not is_blank(name)]


def project(
    triangle: object,
    model: object = None,
    exposure: object = None,
    options: object = None,
    also: Iterable[type] = (),
    incurred: object = None,
) -> Projection:
    """Fit the model of this name or number to cells or a Triangle.

    `also` names the caller's own groups of options, which it reads from `Projection.options`.
    With `incurred`, `triangle` is paid. A Triangle may bring its own. What a user gives as `model`
    may also be a method or a table of weights, so it goes to `selection.projections.project`.
    """
    entry = find_model(model, has_incurred(triangle, incurred))
    with naming_takers():
        return project_model(entry, triangle, exposure, parse_options(options), also, incurred)


@contextmanager
def naming_takers() -> Iterator[None]:
    """Add to the refusal of an option the names of the models that take it."""
    try:
        yield
    except UnknownOptionError as error:
        takers = [m.name for m in CATALOGUE if error.key in declared(m.fit_class.Settings)]
        if not takers:
            raise
        advice = f"It is an option of {join_truncated(takers)}."
        if error.key.startswith("future_inflation"):
            advice += " Every model takes inflation, inflation_ahead and inflation_ahead_se."
        raise UnknownOptionError.of(error.owner, error.key, advice) from None


def catalogue_table() -> Table:
    columns = {"Index": Kind.COUNT, "Model": Kind.TEXT, "Description": Kind.TEXT}
    return Table("Models", columns, [[m.index, m.name, m.description] for m in CATALOGUE])
