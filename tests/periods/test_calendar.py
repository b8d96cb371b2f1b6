import pytest

from xlreserve.reading import ReadOptions
from xlreserve.reading.from_cells import triangle_from_cells


def triangle(origins, ages, step=1):
    rows = [
        [
            origin,
            *(100.0 + 10 * j + i if j < len(ages) - step * i else None for j in range(len(ages))),
        ]
        for i, origin in enumerate(origins)
    ]
    return triangle_from_cells([["Origin", *ages], *rows], ReadOptions(), None)


YEARS = [2022, 2023, 2024]


@pytest.mark.parametrize(
    ("origins", "ages", "step", "date"),
    [
        (YEARS, [12, 24, 36], 1, "31 Dec 2024"),
        (YEARS, [0, 1, 2], 1, "31 Dec 2024"),
        (YEARS, [1, 2, 3], 1, "31 Dec 2024"),
        (YEARS, [9, 21, 33], 1, "30 Sep 2024"),
        (YEARS, [15, 27, 39], 1, "31 Mar 2025"),
        (YEARS, list(range(3, 33, 3)), 4, "30 Jun 2024"),
        (["2023Q4", "2024Q1", "2024Q2"], [1, 2, 3], 1, "30 Jun 2024"),
        (["2023-12", "2024-01", "2024-02"], [1, 2, 3], 1, "29 Feb 2024"),
        (["2022-06-30", "2023-06-30", "2024-06-30"], [12, 24, 36], 1, "30 Jun 2024"),
        (["2021/22", "2022/23", "2023/24"], [12, 24, 36], 1, None),
        (["FY2022", "FY2023", "FY2024"], [12, 24, 36], 1, None),
        (YEARS, [2, 3, 4], 1, None),
        ([1, 2, 3], [12, 24, 36], 1, None),
    ],
)
def test_the_date_is_given_only_where_the_labels_tell(origins, ages, step, date):
    assert triangle(origins, ages, step).dates.valuation_date() == date


def test_other_diagonals_are_development_periods_apart():
    quarterly = triangle(YEARS, list(range(3, 33, 3)), 4)
    assert [quarterly.dates.valuation_date(n) for n in (-2, 1)] == ["31 Dec 2023", "30 Sep 2024"]
