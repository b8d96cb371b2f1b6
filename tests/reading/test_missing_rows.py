"""A long table that lacks a row of its latest diagonal is read with a warning."""

import pytest

from xlreserve.notes import warnings_in
from xlreserve.reading import triangle_from_cells

ROWS = [[2010 + i, 12 * j + 12, 100 * (j + 1) + i] for i in range(6) for j in range(6 - i)]


@pytest.mark.parametrize(
    ("lacking", "warning"),
    [([2013, 36], "Origin 2013 stops short"), ([2015, 12], "no origin after 2014"), (None, None)],
)
def test_the_origin_is_named(lacking, warning):
    rows = [["Accident year", "Age", "Paid"], *(row for row in ROWS if row[:2] != lacking)]
    warnings = warnings_in(triangle_from_cells(rows).notes)
    assert [warning in note for note in warnings] == ([True] if warning else [])
