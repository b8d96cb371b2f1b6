"""The standard methods' ultimates, side by side."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from xlreserve.errors import ModelError
from xlreserve.fitting.pipeline import COMMON_OPTIONS, read
from xlreserve.fitting.projection import Projection
from xlreserve.fitting.series_options import by_label
from xlreserve.fitting.valuation.earned import Earned
from xlreserve.models.catalogue import CATALOGUE, find_model, model_names
from xlreserve.models.mixture import notes_by_method
from xlreserve.notes import warning
from xlreserve.selection.methods import IN_RESMETHODS, METHODS
from xlreserve.selection.standard_model import model_of
from xlreserve.selection.weighted.methods import MethodSpec, check_shared, find_method
from xlreserve.selection.weighted.model import one_tail_notes, project_method
from xlreserve.sheet.options import parse_options, settings_from
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.support.arrays import Floats, with_total
from xlreserve.triangle import Triangle

NOT_FITTED = "not fitted"


@dataclass(frozen=True)
class MethodComparison:
    triangle: Triangle
    headings: list[str]
    projections: Mapping[str, Projection]
    """The projection of each method that suits the data, by its heading."""
    failures: Mapping[str, str]
    """The reason why each of the other methods does not suit the data."""
    notes: list[str]

    @property
    def ultimates(self) -> dict[str, Floats]:
        latest = self.triangle.latest
        return {name: latest + each.fit.reserves for name, each in self.projections.items()}

    def table(self) -> Table:
        triangle, rows = self.triangle, len(self.triangle.origins) + 1
        ultimates = {name: with_total(each) for name, each in self.ultimates.items()}
        columns: dict[str, tuple[Kind, Iterable[Entry]]] = {
            "Origin": (Kind.TEXT, [*triangle.origins, "Total"]),
            "Latest": (Kind.AMOUNT, with_total(triangle.latest)),
        }
        if triangle.incurred is not None:
            columns["Latest incurred"] = (Kind.AMOUNT, with_total(triangle.incurred.latest))
        for name in self.headings:
            columns[name] = (Kind.AMOUNT, ultimates.get(name, [NOT_FITTED] * rows))
        if triangle.exposure is not None:
            exposure = with_total(triangle.exposure)
            for name in self.headings:
                pairs = zip(ultimates.get(name, [None] * rows), exposure, strict=True)
                ratios = [None if u is None or not e > 0 else u / e for u, e in pairs]
                columns[f"{name} loss ratio"] = (Kind.PERCENT, ratios)
        return Table.from_columns("Ultimates by method", columns)


def compare_methods(
    triangle: object,
    models: object = None,
    exposure: object = None,
    options: object = None,
    incurred: object = None,
) -> MethodComparison:
    """Fit each method, with no discounting or booking.

    An option goes to the methods that take it.
    """
    given, names = parse_options(options), model_names(models)
    data = read(triangle, exposure, given, incurred)
    everything = [name.lower() for name in names] == ["all"]
    named = [] if everything else list(dict.fromkeys(map(find_method, names)))
    methods = named or _default_methods(data, everything)
    check_shared(methods, given, (), "This choice of methods")
    for group in COMMON_OPTIONS:
        settings_from(group, given)  # so that a bad value is refused, though it has no bearing
    headings = [method.heading(data.incurred is not None) for method in methods]
    projections, failures = {}, {}
    for heading, method in zip(headings, methods, strict=True):
        try:
            projections[heading] = project_method(method, data, given)
        except ModelError as error:
            if named:
                raise
            failures[heading] = str(error).removeprefix(f"{heading}: ")
    if not projections:
        raise ModelError(f"No method suits these data. {headings[0]}: {failures[headings[0]]}")
    notes = [
        *(
            warning("method-not-fitted", f"{heading} is {NOT_FITTED}. {why}", heading)
            for heading, why in failures.items()
        ),
        *one_tail_notes(methods, given),
        *settings_from(Earned, by_label(given, data)).notes(data),
        *notes_by_method({heading: each.fit.notes for heading, each in projections.items()}),
    ]
    return MethodComparison(data, headings, projections, failures, notes)


def _default_methods(data: Triangle, everything: bool) -> list[MethodSpec]:
    has_incurred = data.incurred is not None
    offered = filter(model_of, METHODS) if everything else IN_RESMETHODS
    names = [m.name for m in offered if data.exposure is not None or not m.needs_premium]
    sides = (False, True) if has_incurred else (False,)
    methods = [replace(find_method(name), on_incurred=side) for name in names for side in sides]
    methods.append(MethodSpec(find_model(None, has_incurred)))
    if everything:
        others = (m for m in CATALOGUE if has_incurred or not m.fit_class.needs_incurred)
        methods += [find_method(model.name) for model in others]
    return list(dict.fromkeys(methods))
