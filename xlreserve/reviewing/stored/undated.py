"""The dates of a triangle of financial years that was stored before triangles kept their facts."""

import re

import numpy as np

from xlreserve.periods import financial_years as years
from xlreserve.periods.labels import valuation_month
from xlreserve.selection.choices import Choice, Key, Selections
from xlreserve.triangle import Triangle

_VALUED = re.compile(r"valued at the end of (\d{4}-\d\d)\.")
_AGES = re.compile(r"(?P<origin>.* at )?(?P<ages>\d+(?:-\d+)?)")
_NAMING_AGES = {"factor", "left out", "diagonal", "event amount"}


def with_recovered_dates(triangle: Triangle) -> Triangle:
    """Date the triangle from its notes. Release 0.3.0 counted ages from January to each date."""
    label, notes = years.typical(triangle.origins), " ".join(triangle.notes)
    if not years.is_financial(label):
        return triangle
    from_january = triangle.with_facts(offset=0)
    dates, valued = from_january.dates, _VALUED.search(notes)
    if (month := dates.diagonal_month()) is None or (starts := dates.start_months) is None:
        return triangle
    if valued and (offset := valuation_month(valued[1], None) - month):
        return triangle.with_facts(offset=offset)  # It was grouped with year_end, at true ages.
    if not (valued or "The columns are valuation dates" in notes):
        return from_january if "diagonal was taken as valued at" in notes else triangle
    rows, columns = np.nonzero(triangle.observed)
    since = dates.age_months(columns).astype(int) - 1
    shown = years.offset_shown(label, starts, starts[rows] + since, int(since.min()))
    return triangle.with_facts(offset=shown or 0, ages_from_january=True)


def at_true_ages(selections: Selections, then: Triangle) -> dict[Key, Choice]:
    """The selections that were made on this triangle, under the ages that it has when read now."""
    if not then.facts.ages_from_january:
        return dict(selections)

    def renamed(label: str) -> str:
        if not (match := _AGES.fullmatch(label)):
            return label
        ages = (int(age) - (then.facts.offset or 0) for age in match["ages"].split("-"))
        return (match["origin"] or "") + "-".join(map(str, ages))

    return {
        tuple(map(renamed, key)) if _NAMING_AGES & set(key[:2]) else key: choice
        for key, choice in selections.items()
    }
