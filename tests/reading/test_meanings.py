"""Inputs whose words mislead are read by their numbers. The books are made up."""

import numpy as np
import pytest

from tests.reading.lines.books import PAST, YEARS, book, joined, long, same, wide, write_book
from xlreserve.errors import InputError
from xlreserve.notes import find_note, is_warning, warnings_in
from xlreserve.reading import ReadOptions, triangle_from_cells
from xlreserve.reading.from_cells import triangles_in_cells
from xlreserve.reading.lines.from_python import lines_from
from xlreserve.reading.pairs import pair_from_cells
from xlreserve.sheet.options import settings_from

MOTOR, FIRE = book(0), book(1)


def steps(amounts):
    return np.diff(amounts, axis=1, prepend=0)


def square(title, amounts):
    rows = wide(title, amounts)[:-2]
    return [row + [None] * (len(rows[1]) - len(row)) for row in rows]


def pair(paid, other, title="Sheet", **options):
    reading = settings_from(ReadOptions, options)
    return pair_from_cells(square("Paid", paid), reading, None, square(title, other))


def by_origin(values):
    return np.broadcast_to(values[:, None], PAST.shape)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("title", ["Incurred", "Sheet"])
def test_incurred_is_accumulated_only_if_it_holds_increments(seed, title):
    each = book(seed)
    for given, option in ((each.incurred, "true"), (each.incurred, "paid")):
        both = pair(steps(each.paid), given, title, incremental=option)
        assert same(both, each.paid) and same(both.incurred, each.incurred)
    both = pair(steps(each.paid), steps(each.incurred), title, incremental="true")
    assert same(both.incurred, each.incurred)


def test_increments_of_incurred_that_never_run_off_are_accumulated():
    level = np.where(PAST, 100 + np.arange(7.0), np.nan)
    both = pair(0.8 * level, level, incremental="true")
    assert same(both.incurred, level.cumsum(axis=1))


@pytest.mark.parametrize("seed", range(4))
def test_untitled_case_reserves_are_not_accumulated_in_silence(seed):
    each = book(seed)
    try:
        said = warnings_in(pair(steps(each.paid), each.case * 2, incremental="true").notes)
    except InputError as error:
        said = [str(error)]
    assert any("case_reserves=true" in text for text in said)
    both = pair(steps(each.paid), each.case, incremental="paid", case_reserves="true")
    assert same(both.incurred, each.incurred)


def test_accumulated_case_reserves_far_above_paid_stop_the_run():
    with pytest.raises(InputError, match=r"almost stopped paying.*case_reserves=true"):
        pair(steps(MOTOR.paid), MOTOR.case * 3, incremental="true")


def test_incurred_in_other_units_stops_the_run():
    with pytest.raises(InputError, match="almost stopped paying"):
        pair(MOTOR.paid, MOTOR.incurred * 10)


def test_a_review_and_a_batch_settle_each_column():
    rows = long({"Paid": steps(MOTOR.paid), "Incurred": MOTOR.incurred})
    with pytest.raises(InputError, match="incremental=paid"):
        lines_from(rows, {})
    for option in (True, "paid"):
        (line,) = lines_from(rows, {"incremental": option}).lines
        assert same(line.triangle.incurred, MOTOR.incurred)
        each = triangles_in_cells(rows, ReadOptions(incremental=option)).each()
        assert same(each["Paid"], MOTOR.paid) and same(each["Incurred"], MOTOR.incurred)


@pytest.mark.parametrize(
    "name", ["Premises", "Premier", "Product liability", "Personal accident", "Property per risk"]
)
def test_a_word_in_its_name_does_not_drop_a_line(name):
    columns = {f"{name} paid": FIRE.paid, "Motor paid": MOTOR.paid}
    stacked = [row for block in columns.items() for row in square(*block) + [[None] * 8] * 2]
    for rows in (long(columns), stacked):
        first, second = lines_from(rows, {}).lines
        assert same(first.triangle, FIRE.paid) and same(second.triangle, MOTOR.paid)


@pytest.mark.parametrize("name", ["Index linked paid", "Prime fleet paid", "Ultimate Re paid"])
def test_money_that_is_left_out_is_named_in_a_warning(name):
    columns = {name: FIRE.paid, "Motor paid": MOTOR.paid}
    stacked = [row for block in columns.items() for row in square(*block) + [[None] * 8] * 2]
    for rows in (long(columns), stacked):
        found = lines_from(rows, {})
        notes = [*found.notes, *found.lines[0].triangle.notes]
        assert len(found.lines) == 2 or any(name in note for note in warnings_in(notes))


@pytest.mark.parametrize("headings", [("Gross premium", "Net earned premium"), ("GEP", "NEP")])
def test_each_basis_takes_its_own_premium(headings, tmp_path):
    kept = np.linspace(0.9, 0.5, 7)
    paid = {"Gross": MOTOR.paid, "Net": MOTOR.paid * kept[:, None] ** np.linspace(1, 2, 7)}
    truth = MOTOR.premium, MOTOR.premium * kept
    premiums = {name: by_origin(each) for name, each in zip(headings, truth, strict=True)}

    def beside(title, amounts):
        rows = wide(title, amounts)
        for row, more in zip(rows[1:], [headings, *zip(*truth, strict=True)], strict=False):
            row += more
        return rows

    table = [["Year", *headings], *zip(YEARS, *truth, strict=True)]
    layouts = [
        long({f"{basis} paid": each for basis, each in paid.items()} | premiums),
        joined(*(long({"Paid": each} | premiums, Basis=basis) for basis, each in paid.items())),
        write_book(tmp_path / "a.xlsx", {x: beside("Paid", each) for x, each in paid.items()}),
        write_book(
            tmp_path / "b.xlsx", {x: wide("Paid", each) for x, each in paid.items()} | {"P": table}
        ),
    ]
    for layout in layouts:
        for line, premium in zip(lines_from(layout, {}).lines, truth, strict=True):
            assert line.triangle.exposure == pytest.approx(premium)


def test_gross_losses_never_take_net_premium():
    found = triangle_from_cells(long({"Gross paid": MOTOR.paid, "NEP": by_origin(MOTOR.premium)}))
    assert found.exposure is None and is_warning(find_note(found.notes, "premium-of-other-basis"))


@pytest.mark.parametrize("is_included", [True, False])
def test_bulk_reserves_come_off_only_the_incurred_that_includes_them(is_included):
    bulk = (0.45 * MOTOR.case).round()
    given = MOTOR.incurred + bulk * is_included
    rows = long({"CumPaidLoss": MOTOR.paid, "IncurLoss": given, "BulkLoss": bulk})
    code = "bulk-removed" if is_included else "may-include-bulk"
    reviewed = lines_from(rows, {}).lines[0].triangle
    for both in (reviewed, pair_from_cells(rows, ReadOptions(), None, "IncurLoss")):
        assert same(both.incurred, MOTOR.incurred) and is_warning(find_note(both.notes, code))
    assert same(triangle_from_cells(rows, ReadOptions(amount_column="IncurLoss")), given)


@pytest.mark.parametrize("first", [0, 1, 41])
@pytest.mark.parametrize("heading", ["Payment period", "Development period", "Calendar period"])
@pytest.mark.parametrize("is_incremental", [True, False])
def test_numbered_calendar_periods_are_not_ages(first, heading, is_incremental):
    amounts = steps(MOTOR.paid) if is_incremental else MOTOR.paid
    rows = [[first + i, first + i + j, amounts[i, j]] for i, j in np.argwhere(PAST).tolist()]
    options = ReadOptions(incremental=is_incremental or None)
    assert same(triangle_from_cells([["Origin", heading, "Paid"], *rows], options), MOTOR.paid)


@pytest.mark.parametrize(
    "stray",
    [
        *("Number of periods", "Nombre de mois", "Anzahl der Monate", "No. of development years"),
        *("All figures exclude reinstatement premiums", "Premium and claims report", "Acme Inc"),
    ],
)
def test_a_sheets_name_outranks_a_stray_word(stray, tmp_path):
    falling = MOTOR.paid + 3 * MOTOR.case
    sheets = {"Paid": wide(stray, MOTOR.paid), "Incurred": wide(stray, falling)}
    (line,) = lines_from(write_book(tmp_path / "a.xlsx", sheets), {}).lines
    assert same(line.triangle, MOTOR.paid) and same(line.triangle.incurred, falling)


def test_paid_is_incurred_less_case_reserves(tmp_path):
    columns = {"Incurred": MOTOR.incurred, "Outstanding": MOTOR.case}
    sheets = {name: wide("Motor", each) for name, each in columns.items()}
    for layout in (long(columns), write_book(tmp_path / "a.xlsx", sheets)):
        (line,) = lines_from(layout, {}).lines
        assert same(line.triangle, MOTOR.paid) and same(line.triangle.incurred, MOTOR.incurred)
