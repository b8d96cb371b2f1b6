"""A block is read only in a way that makes it a triangle, and all advice is tried first."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.reading.test_cells import labelled
from tests.support import cells_of, random_triangle
from xlreserve.errors import XlreserveError
from xlreserve.functions import RESERVE, RESNOTES, RESPCTL
from xlreserve.notes import is_warning
from xlreserve.reading import ReadOptions, triangle_from_cells
from xlreserve.reading.from_cells import triangles_in_cells
from xlreserve.reading.grid import Grid
from xlreserve.reading.search import TriangleSearch
from xlreserve.sheet.addressed import AddressedRows
from xlreserve.sheet.options import only_settings

VALUES = (random_triangle(1).cumulative * 100).round()
SQUARE = np.random.default_rng(0).gamma(9, 100 * 0.6 ** np.arange(6), (6, 6)).cumsum(1).round()
FUTURE = np.add.outer(range(6), range(6)) > 5
UPPER = np.where(FUTURE, np.nan, SQUARE)
TRIALS = np.random.default_rng(0).integers(200, 900, (15, 6)).tolist()
LATER = [f"{n} later" for n in ("One year", "Two years", "3 years", "4 years", "Five years")]


def read(rows, options=None):
    return triangle_from_cells(rows, only_settings(ReadOptions, options, "test"))


def found(rows, options=None):
    cells = AddressedRows(rows, "S")
    return triangles_in_cells(cells, only_settings(ReadOptions, options, "test"))


def assert_reads(rows, expected=UPPER, options=None):
    np.testing.assert_array_equal(read(rows, options).cumulative, expected)


def warnings(triangle):
    return " ".join(note for note in triangle.notes if is_warning(note))


def long_rows(values, origin=lambda i: 2001 + i):
    return [[origin(i), j + 1, values[i, j]] for i, j in np.argwhere(~np.isnan(values)).tolist()]


def beside(left, right, gap=1):
    width = max(map(len, left)) + gap
    rows = [[*row, *[None] * (width - len(row))] for row in left]
    rows += [[None] * width] * (len(right) - len(rows))
    return [[*row, *(right[i] if i < len(right) else [])] for i, row in enumerate(rows)]


FAULTS = ["increments", "sparse", "turned", "no ages", "no origins", "long", "words", "twice"]


@settings(derandomize=True, max_examples=250, deadline=None)
@given(st.integers(0, 30), st.sets(st.sampled_from(FAULTS), max_size=4))
def test_every_option_that_a_refusal_suggests_gives_the_triangle(seed, faults):
    values = (random_triangle(seed, 7, 7).cumulative * 100).round()
    steps = np.diff(values, prepend=0)
    if "sparse" in faults:
        steps[[0, 0, 1, 1, 2, 3, 4], [2, 6, 1, 5, 4, 3, 2]] = 0
        values = steps.cumsum(axis=1)
    shown = np.where(steps == 0, np.nan, steps) if "increments" in faults else values
    rows = labelled(shown, age=(lambda j: f"V{j + 1}") if "words" in faults else float)
    if "long" in faults:
        body = long_rows(shown / (1 + ("twice" in faults))) * (1 + ("twice" in faults))
        rows = [["Nro", "Vuosi", "Viive", "Summa"], *([k, *row] for k, row in enumerate(body))]
    else:
        rows = [row["no origins" in faults :] for row in rows["no ages" in faults :]]
        rows = [list(line) for line in zip(*rows, strict=True)] if "turned" in faults else rows
    try:
        read(rows)
    except XlreserveError as refusal:
        advice = re.findall(r"give the options? (\w+=.*?)\.(?: |$)", str(refusal))
        assert str(refusal).count("=") == "".join(advice).count("=")
        for options in advice:
            triangle = read(rows, options)
            assert triangle.shape[0] == 7 and triangle.shape[1] >= 6, options
            if "turned" not in faults and "=true" in options and "missing" not in options:
                np.testing.assert_array_equal(triangle.latest, np.nansum(steps, axis=1))


@pytest.mark.parametrize(
    "rows",
    [
        [
            list(line)
            for line in zip(*long_rows(random_triangle(1, 10, 10).cumulative), strict=True)
        ],
        labelled(UPPER * 0 + 1),
        [[None, "u", "v"], *([i, 100 + i, 200 + i if i < 17 else None] for i in range(1, 19))],
        [
            ["Name", "Fee", "Bonus", "Car"],
            ["Ash", 90, 30, 5],
            ["Elm", 70, 9, None],
            ["Oak", 6, 1, 2],
        ],
        [["Name", 2021, 2022, 2023], ["Ash", 90, 95, 99], ["Elm", 70, 72, None], ["Oak", 6, 7, 8]],
        np.random.default_rng(0).integers(100, 900, (40, 5)).tolist(),
        [["Row", "Low", "High"], *([i, 900 + 40 * i, 990 + 45 * i] for i in range(1, 11))],
    ],
)
def test_other_tables_are_refused_without_advice(rows):
    with pytest.raises(XlreserveError) as refusal:
        read(rows)
    assert "=" not in str(refusal.value)


@pytest.mark.parametrize(
    ("rows", "date"),
    [
        (labelled(SQUARE), "2006-12"),
        (labelled(SQUARE, age=lambda j: 12 * j + 3), "2006-03"),
        (labelled(SQUARE, age=float), "2006-12"),
        (cells_of(SQUARE), "6"),
        ([["Origin", "Age", "Paid"], *long_rows(SQUARE)], "2006-12"),
        ([["Origin", "Age", "Paid"], *long_rows(SQUARE, int)], "5"),
    ],
)
def test_a_square_gets_a_warning_whose_date_cuts_it(rows, date):
    assert f"valuation_date={date}." in warnings(read(rows))
    assert_reads(rows, options=f"valuation_date={date}")


def completed():
    square = UPPER.copy()
    for j, factor in enumerate([1.6, 1.2, 1.1, 1.05, 1.03], 1):
        square[FUTURE[:, j], j] = (square[FUTURE[:, j], j - 1] * factor).round(2)
    return square


def test_a_square_completed_by_factors_is_refused():
    with pytest.raises(XlreserveError, match="valuation_date=2006-12"):
        read(labelled(completed()))


def test_workings_are_passed_over_and_named():
    blocks = UPPER, completed(), np.diff(UPPER, prepend=0), UPPER * 0 + 1, UPPER / SQUARE[:, -1:]
    triangle = found([row for block in blocks for row in [*labelled(block), []]]).one()
    np.testing.assert_array_equal(triangle.cumulative, UPPER)
    assert "S!A9:G15" in triangle.notes[-1]


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(("decay", "noise", "nil"), [(0.92, 0.08, 0), (0.8, 0.8, 0.4)])
def test_increments_are_never_taken_as_cumulative_in_silence(seed, decay, noise, nil):
    rng = np.random.default_rng(seed)
    steps = rng.lognormal(7 + np.log(decay) * np.arange(8), noise, (8, 8)).round()
    steps[:, 1:] *= rng.random((8, 7)) >= nil
    try:
        said = warnings(read(labelled(steps + VALUES * 0)))
    except XlreserveError as refusal:
        said = str(refusal)
    assert "incremental=true" in said


def test_incurred_that_falls_and_settles_is_read_without_a_warning():
    values = (VALUES[:, :1] * [1, 1.1, 0.95, 0.85, 0.8, 0.79, 0.785, 0.785]).round() + VALUES * 0
    assert not warnings(read(labelled(values)))


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (3, 2, 1, 0), (2, 0, 3, 1)])
@pytest.mark.parametrize("origin", [lambda i: 2001 + i, int, lambda i: f"{2001 + i}-01-01"])
@pytest.mark.parametrize("names", [("Rivi", "Vuosi", "Viive", "Summa"), ("V1", "V2", "V3", "V4")])
def test_a_long_table_is_known_by_its_structure(order, origin, names):
    rows = [names, *([k, *row] for k, row in enumerate(long_rows(VALUES, origin), 1))]
    assert_reads([[row[j] for j in order] for row in rows], VALUES)


def test_a_code_under_an_unknown_heading_tells_triangles_apart():
    rows = [[code, *row] for code in (86, 337) for row in long_rows(code * UPPER)]
    triangles = found([["Yhtiö", "Vuosi", "Viive", "Summa"], *rows]).each()
    np.testing.assert_array_equal(triangles["337"].cumulative, 337 * UPPER)


def test_an_amount_column_that_is_left_out_is_named_and_can_be_had():
    rows = [["Origin", "Age", "Paid", "Brutto"], *([*row, 2 * row[2]] for row in long_rows(UPPER))]
    assert "'Brutto'" in warnings(read(rows))
    np.testing.assert_array_equal(found(rows).named("brutto").one().cumulative, 2 * UPPER)


def test_a_column_that_is_fixed_for_each_origin_is_not_the_amounts():
    counts = [[2001 + i, j + 1, min(j + 1 + i % 2, 3)] for i, j in np.argwhere(~FUTURE).tolist()]
    rows = [["Origin", "Age", "Kpl", "Maksu"], *([*row, 5000 + 37 * row[0]] for row in counts)]
    assert read(rows).latest.tolist() == [3, 3, 3, 3, 2, 2]


def test_claims_are_not_taken_for_segments():
    rows = [["Origin", "Age", "Paid", "Vahinko"]]
    rows += [[*row, f"{part}{row[0]}"] for part in "AB" for row in long_rows(SQUARE + 0 * UPPER)]
    with pytest.raises(XlreserveError, match="key_columns=none"):
        read(rows)
    assert_reads(rows, 2 * UPPER, "key_columns=none")


def test_link_ratios_are_refused_whichever_way_they_run():
    ratios = (UPPER[:, 1:] / UPPER[:, :-1])[:-1]
    for rows in (cells_of(ratios), cells_of(ratios.T), cells_of(ratios[3:, :2])):
        with pytest.raises(XlreserveError, match="link ratios"):
            read(rows)


def test_loss_ratios_that_fall_to_about_one_are_losses():
    values = np.outer([1.25, 1.1, 1.2, 0.95, 1.05, 1.0], [1, 0.98, 0.97, 0.97, 0.965, 0.965])
    assert_reads(cells_of(values + 0 * UPPER), values + 0 * UPPER)


def test_amounts_near_one_that_never_fall_are_losses():
    values = np.outer([1.0, 1.1, 1.2, 1.3, 1.2, 1.4], [0.9, 0.99, 1, 1, 1, 1.001]) + 0 * UPPER
    assert_reads(labelled(values), values)


def test_paid_and_incurred_are_known_and_can_be_had_by_name():
    long = [["AY", "Lag", "CumPaidLoss", "Reported"], *([*r, 2 * r[2]] for r in long_rows(UPPER))]
    wide = [["Payments"], *labelled(UPPER), [], ["Reported claims"], *labelled(2 * UPPER)]
    for rows in (long, wide):
        for measure, scale in (("paid", 1), ("incurred", 2)):
            triangle = found(rows).named(measure).one()
            assert (triangle.measure, triangle.latest[0]) == (measure, scale * UPPER[0, -1])
    assert read([["Reported claim counts"], *labelled(UPPER)]).measure is None


def test_year_and_month_columns_are_joined():
    rows = [["Loss year", "Loss month", "Payment year", "Payment month", "Amount"]]
    rows += [
        [2001 + i, 3, 2001 + i + j - 1, m, 5] for i, j, _ in long_rows(UPPER, int) for m in (4, 12)
    ]
    assert_reads(rows, 10 * np.arange(1, 7) + 0 * UPPER)
    rows[0] = ["acc_yr", "acc_mth", "pay_yr", "pay_mth", "amt"]
    assert_reads(rows, 10 * np.arange(1, 7) + 0 * UPPER, "origin_column=acc_yr; incremental=true")


def test_row_numbers_that_go_up_in_tens_are_not_amounts():
    rows = [[100 + 10 * k, *row] for k, row in enumerate(long_rows(UPPER))]
    assert_reads([["Linha", "Origin", "Dev", "Montante"], *rows])


def test_triangles_are_named_by_what_sets_them_apart():
    def block(line, values):
        return [["Maksut"], [line], [None, "Kehitysvuosi"], *labelled(values)]

    names = found(beside(block("Motor", UPPER), block("Fire", 2 * UPPER))).each()
    assert list(names) == ["Motor (S!A4:G10)", "Fire (S!I4:O10)"]


@pytest.mark.parametrize("years", [True, False])
@pytest.mark.parametrize("newest_first", [True, False])
@pytest.mark.parametrize("ages", [["End of year", *LATER], ["Initial estimate", *LATER]])
def test_the_layout_of_an_annual_report(years, newest_first, ages):
    rows = [["Accident year", *range(2001, 2007)]] if years else []
    rows += [[age, *row] for age, row in zip(ages, cells_of(UPPER.T), strict=True)]
    rows += [["Current estimate", *np.nanmax(UPPER, axis=1)], ["Paid to date", *range(900, 906)]]
    assert_reads([[row[0], *row[:0:-1]] for row in rows] if newest_first else rows)


def test_a_report_in_words_that_are_not_known():
    ages = ["Vuoden lopussa", *(f"{n} vuoden kuluttua" for n in "ABCDE")]
    rows = [[age, *row] for age, row in zip(ages, cells_of(UPPER.T), strict=True)]
    assert_reads([["Korvaukset"], [None, *range(2001, 2007)], *rows])


def test_an_opening_reserve_is_not_the_first_age():
    rows = [["Year", *range(2001, 2007)], ["Net reserve", *range(5000, 5600, 100)], ["Paid as of"]]
    rows += [[age, *row] for age, row in zip(LATER, cells_of(UPPER.T[1:]), strict=True)]
    triangle = read(rows)
    np.testing.assert_array_equal(triangle.cumulative, UPPER[:-1, 1:])
    assert "One year later" in warnings(triangle)


@pytest.mark.parametrize("gap", [0, 1])
@pytest.mark.parametrize("down", [0, 1])
def test_a_listing_beside_a_triangle(gap, down):
    listing = [["Line", "Age", "Accident year", "Size"], *[["Home", 12, 2001, 5]] * 9]
    listing += [["Home", 24, 2001, 7], ["Home", 12, 2002, 4]]
    assert_reads(beside([["Paid"]] * down + labelled(UPPER), listing, gap))


def test_results_beside_and_below_a_triangle_or_a_long_table():
    results = [["Origin", "Latest", "Dev to date", "IBNR"]]
    results += [[2001 + i, 900.0 - 7 * i, 1 - i / 10, 31.0 * i] for i in range(6)]
    assert_reads(beside(labelled(UPPER), results))
    assert_reads([*labelled(UPPER), [], *results])
    assert_reads([["Origin", "Age", "Paid"], *long_rows(UPPER), [], *(r[:3] for r in results)])


def test_a_few_years_developed_monthly_need_no_labels():
    values = np.add.outer(100.0 * np.arange(1, 6), np.arange(36))
    values[3, 24:] = values[4, 12:] = np.nan
    assert_reads(cells_of(values), values)


def test_two_origins_of_the_same_age_are_read_with_a_warning():
    values = np.insert(UPPER, 4, UPPER[4] + 1, axis=0)
    assert_reads(labelled(values), values)
    assert "2005 and 2006" in warnings(read(labelled(values)))


@pytest.mark.parametrize("age", [lambda j: j + 1, lambda j: f"{12 * j + 12}m"])
def test_a_blank_last_heading_is_the_next_age(age):
    rows = labelled(UPPER, age=age)
    rows[0][-1] = None
    assert_reads(rows)
    assert read(rows).ages[-1] == str(age(5))


def turned(rows):
    return [list(line) for line in zip(*rows, strict=True)]


@pytest.mark.parametrize("gap", [0, 1, 2])
def test_link_ratios_under_the_same_row_of_headings(gap):
    ratios = labelled(UPPER[:, 1:] / UPPER[:, :-1], age=lambda j: f"{12 * j + 12}-{12 * j + 24}")
    ratios[0][0] = None
    assert_reads(beside(labelled(UPPER), ratios, gap))


@pytest.mark.parametrize(
    ("title", "block"),
    [
        (None, UPPER * 0),
        (None, (100 * UPPER / SQUARE[:, -1:]).round(1)),
        (None, (SQUARE % 3 > 0) + UPPER * 0),
        ("Fitted cumulative claims", 1.01 * UPPER),
        ("Incremental claims", np.diff(UPPER, prepend=0)),
    ],
)
def test_forms_percentages_and_fitted_amounts_are_workings(title, block):
    assert_reads([[title], *labelled(block), [], *labelled(UPPER)])


@pytest.mark.parametrize(
    "other",
    [
        [["Run", *range(1, 7)], *([i, *trial] for i, trial in enumerate(TRIALS, 1))],
        [["Director", 2022, 2023, 2024], ["A", 100, 110, 120], ["B", 90, 95], ["C", 50]],
    ],
)
def test_a_sheet_that_holds_another_table_is_not_a_failure(other):
    sheets = [Grid.of(AddressedRows(r, name)) for name, r in (("A", labelled(UPPER)), ("B", other))]
    np.testing.assert_array_equal(TriangleSearch(sheets, ReadOptions()).one().cumulative, UPPER)


def test_a_fixed_share_of_a_triangle_is_a_triangle():
    assert len(found([*labelled(UPPER), [], *labelled(UPPER / 50)])) == 2


def test_a_band_with_a_fault_is_reported_and_not_passed_over():
    band = (100 * random_triangle(2, 12, 12).cumulative).round()
    band[np.add.outer(range(12), range(12)) < 8] = np.nan
    faulty = labelled(band, age=lambda j: 12 * j + 12 + 5 * (j == 11))
    _, refusal = found([*labelled(UPPER), [], *faulty]).each().values()
    assert "not evenly spaced" in str(refusal)


@pytest.mark.parametrize("options", [None, "incremental=true"])
def test_a_small_block_titled_as_ratios_is_refused(options):
    rows = [["Link ratios"], *labelled(np.array([[1.6, 1.2], [1.5, np.nan]]))]
    with pytest.raises(XlreserveError, match="link ratios"):
        read(rows, options)


@pytest.mark.parametrize(
    "age", ["After {} years", "Nach {} Jahren", "{}年後", "{} vuoden kuluttua"]
)
@pytest.mark.parametrize("future", [None, 0.0])
def test_a_report_without_years_in_other_words(age, future):
    ages = ["Start", *map(age.format, range(1, 6))]
    body = np.where(FUTURE, future, SQUARE).T.tolist()
    assert_reads([[label, *row] for label, row in zip(ages, body, strict=True)])


def test_ages_down_the_side_are_not_taken_for_origins_or_amounts():
    assert_reads(turned(labelled(UPPER, age=lambda j: f"Dev {j + 1}"))[1:])
    with pytest.raises(XlreserveError, match="transposed=true"):
        read(turned(labelled(UPPER, age=lambda j: 12 * j + 12))[1:])


def test_numbered_increments_that_run_off_downwards_are_warned_of():
    steps = np.diff(UPPER, prepend=0)
    rows = [[None, *range(1, 7)], *([i, *row] for i, row in enumerate(cells_of(steps), 1))]
    assert not warnings(read(rows, "incremental=true"))
    assert "origins run across" in warnings(read(turned(rows), "incremental=true"))


def test_a_few_slowly_falling_increments_are_warned_of():
    steps = [[900, 800, 770, 700], [950, 880, 790, None], [870, 860, None, None], [990]]
    assert "incremental=true" in warnings(read(steps))


def test_sparse_increments_in_a_long_table_are_told_the_option():
    steps = np.diff(UPPER, prepend=0)
    steps[[0, 1, 2, 3], [5, 4, 3, 2]] = np.nan
    with pytest.raises(XlreserveError, match="incremental=true"):
        read([["Origin", "Age", "Value"], *long_rows(steps)])


def test_the_table_of_a_square_says_why_its_reserve_is_nil():
    heading, *_, total = RESERVE(labelled(SQUARE), "mack")
    assert (heading[-1], total[heading.index("Reserve")]) == ("Warning", 0)
    assert "valuation_date" in total[-1]
    assert "Warning" not in RESERVE(labelled(SQUARE), "mack", None, "tail=1")[0]
    cut = RESPCTL(labelled(SQUARE), 0.75, "mack", None, "valuation_date=2006-12")
    assert cut == RESPCTL(labelled(UPPER), 0.75, "mack")
    assert RESPCTL(labelled(SQUARE), 0.75, "mack") == 0
    assert "valuation_date=2006-12" in str(RESNOTES(labelled(SQUARE), "mack"))


def test_segments_with_the_same_labels_keep_their_own_amounts_notes_and_addresses():
    rows = [["Line", "Origin", "Age", "Paid", "Premium"]]
    for scale, line in enumerate("ABCD", 1):
        rows += [[line, *row[:2], scale * row[2], 900.0 * scale] for row in long_rows(UPPER)]
    rows[-1][3] = "lost"
    each = found(rows).each()
    for scale, line in enumerate("ABC", 1):
        np.testing.assert_array_equal(each[line].cumulative, scale * UPPER)
        assert set(each[line].exposure) == {900 * scale}
        assert each[line].notes == each["A"].notes
    assert f"S!D{len(rows)}" in str(each["D"])
