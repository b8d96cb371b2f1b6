"""The table of Sherman's fitted parameters: writing it, and reading a curve back from it."""

from collections.abc import Callable

from xlreserve.collective.sherman.curves import FORMS, Curve, Half, parameter_count
from xlreserve.collective.sherman.fitting import (
    MOST_SIGMA,
    ShermanOptions,
    Target,
    fit_curve,
    fitted_levels,
    measures,
)
from xlreserve.errors import DomainError, InputError, join_truncated
from xlreserve.sheet.cells import label, non_negative, number, positive, word
from xlreserve.sheet.records import Record, read_records
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.support.arrays import Floats

_COLUMNS = {
    "Form": Kind.TEXT,
    "Half": Kind.TEXT,
    **dict.fromkeys(("A", "B", "C", "D", "R squared"), Kind.NUMBER),
    "Average error": Kind.PERCENT,
    "Largest error": Kind.PERCENT,
    "Cut at Z": Kind.FACTOR,
    "Area": Kind.FACTOR,
    "Median": Kind.AMOUNT,
    "Sigma": Kind.NUMBER,
    "Chance of zero": Kind.PERCENT,
}


def fits_table(target_at: Callable[[Floats], Target], options: ShermanOptions) -> Table:
    criterion = options.criterion or "density"
    target = target_at(fitted_levels(criterion))
    rows: list[list[Entry]] = []
    for form in [options.form] if options.form else FORMS:
        curve = fit_curve(target, form, criterion)
        halves = {"Lower": curve.lower, "Upper": curve.upper}
        for side, half in ({"Both": curve.upper} if form == "two" else halves).items():
            parameters = [half.a, half.b, half.c, half.d][: parameter_count(form)]
            rows.append(
                [
                    form,
                    side,
                    *[*parameters, None, None][:4],
                    *measures(target, side, half),
                    half.cut,
                    curve.area(half) * (2 if side == "Both" else 1),
                    curve.median,
                    curve.sigma,
                    curve.chance_of_zero,
                ]
            )
    return Table("Sherman's curves", _COLUMNS, rows)


def read_curve(cells: object, form: str | None) -> Curve:
    """The given form; failing that the table's only one, or else the four-parameter form."""
    records = read_records("parameters", cells, ["form", "half", "a", "b", "median", "sigma"])
    forms = [word("parameters: Form", record.get("form"), list(FORMS)) for record in records]
    form = form or (forms[0] if len(set(forms)) == 1 else "four")
    if form not in forms:
        raise InputError(
            f"parameters has no form {form}. Set form to {join_truncated(sorted({*forms}))}."
        )
    chosen = [record for record, own in zip(records, forms, strict=True) if own == form]
    sides = [word("parameters: Half", r.get("half"), ("lower", "upper", "both")) for r in chosen]
    if sorted(sides) not in (["both"], ["lower", "upper"]):
        raise InputError(
            f"parameters needs a Lower and an Upper row, or one Both, for form {form}."
        )
    lower, upper = (
        _read_half(form, chosen[sides.index(side) if side in sides else 0])
        for side in ("lower", "upper")
    )
    shared = {_shared(record) for record in chosen}
    if len(shared) > 1:
        raise InputError("parameters: both halves need the same Median, Sigma and Chance of zero.")
    median, spread, zero = shared.pop()
    if not (1e-9 <= spread <= MOST_SIGMA and 1e-100 < median < 1e30 and zero < 1):
        raise DomainError(
            f"parameters: Sigma can be {MOST_SIGMA:g} at most, Median is an amount, and Chance of "
            "zero must be below 1."
        )
    return Curve(median, spread, lower, upper, zero)


def _shared(record: Record) -> tuple[float, float, float]:
    return (
        positive("parameters: Median", record.get("median")),
        positive("parameters: Sigma", record.get("sigma")),
        non_negative("parameters: Chance of zero", record.get("chance_of_zero", 0.0)),
    )


def _read_half(form: str, record: Record) -> Half:
    parsers = {"a": positive, "b": positive, "c": number, "d": non_negative}
    where = f"of the {label(record['half']).lower()} half of form {form}"
    half = Half(
        form,
        *(
            parsers[key](f"parameters: {key.upper()} {where}", record.get(key))
            for key in list(parsers)[: parameter_count(form)]
        ),
    )
    if not (1e-100 < half.a < 1e100 and half.b <= 1e3 and abs(half.c) <= 20 and half.d <= 10):
        raise DomainError(f"parameters {where}: B can be 1,000 at most, C 20 either way, and D 10.")
    return half
