"""Premium that is given as exposure keeps its heading, and is checked against the losses' basis."""

import pytest

from xlreserve.errors import InputError
from xlreserve.notes import find_note
from xlreserve.reading import ReadOptions, triangle_from_cells
from xlreserve.reading.exposure_tables import exposure_cells
from xlreserve.reading.lines.gather import inspect_source, lines_given
from xlreserve.reading.lines.sources import FIRST, Ranges
from xlreserve.reading.pairs import pair_from_cells

YEARS = range(2019, 2024)
LOSSES = [
    ["Accident year", "Valuation date", "Gross paid", "Gross incurred"],
    *(
        [year, f"{date}-06-30", 100 * (date - year + 1) ** 0.5, 250.0 + date - year]
        for year in YEARS
        for date in range(year, 2024)
    ),
]
PAID = [row[:3] for row in LOSSES]


def premium(columns):
    return [["Year", *columns], *([year, *columns.values()] for year in YEARS)]


def in_review(cells):
    source = Ranges({FIRST: PAID, "exposure": cells}, exposure="exposure")
    return lines_given(inspect_source(source, {}, "Motor")).lines[0].triangle


def test_premium_that_is_chosen_from_a_table_is_still_known_to_be_earned():
    cells = premium({"Written premium": 1100.0, "Earned premium": 1000.0})
    from_file = triangle_from_cells(PAID, None, exposure_cells([cells], None, None))
    for found in (from_file, in_review(cells)):
        assert (found.exposure[0], found.facts.premium) == (1000, "earned")


def test_gross_losses_take_the_gross_premium_in_a_file():
    cells = premium({"Gross written premium": 1100.0, "Net earned premium": 700.0})
    assert exposure_cells([cells], None, "gross")[1][1] == 1100
    assert exposure_cells([cells], "Net earned premium", "gross")[1][1] == 700
    with pytest.raises(InputError, match="Give gross premium"):
        exposure_cells([premium({"Net premium": 700.0})], None, "gross")


@pytest.mark.parametrize("heading", ["Net premium", "Gross premium", "Premium"])
def test_net_premium_that_is_given_for_gross_losses_has_a_warning(heading):
    cells = premium({heading: 700.0})
    pair = pair_from_cells(LOSSES, ReadOptions(), cells, [["Gross incurred"]])
    for found in (triangle_from_cells(PAID, None, cells), pair, in_review(cells)):
        assert bool(find_note(found.notes, "premium-of-other-basis")) == ("Net" in heading)
