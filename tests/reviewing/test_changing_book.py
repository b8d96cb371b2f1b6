"""Origins and lines that leave, join or change places between runs, on exact books."""

import openpyxl
import pandas as pd
import pytest

from tests.reviewing.reviews import example, line_review, warnings_by_code
from tests.reviewing.test_carried_assumptions import (
    TAIL,
    codes,
    developed,
    run,
    saved,  # noqa: F401
    tail_of,
)
from tests.reviewing.test_carried_assumptions import book as with_premium
from xlreserve.notes import warning
from xlreserve.reading.from_cells import triangle_from_cells
from xlreserve.reading.pair_checks import paired
from xlreserve.reviewing.review_warnings import _shortened

# ruff: noqa: F811
pytestmark = pytest.mark.filterwarnings("ignore::xlreserve.errors.XlreserveWarning")
SIGNATURE = {("Sign-off", "Reviewed by", "Name"): "R. Viewer"}


def book(*size, **more):
    """No premium, as Cape Cod's loss ratio would move the prior years of an exact book."""
    return [row[:-1] for row in with_premium(*size, **more)]


def movement(result):
    return result.board["Prior-year movement"].iloc[0]


def noisy(scale):
    data = book(5, scale=scale)
    data[1][1] *= 1 - 0.1 / scale
    data[2][2] *= 1.03
    return data


@pytest.mark.parametrize("is_typed", [False, True])
def test_a_tail_is_rebased_upwards_when_the_last_age_falls(saved, is_typed):
    true = 1 / developed(6)
    path = saved(run(book(6)), A={TAIL: true}) if is_typed else saved(run(book(6), tail=true))
    shorter = run(book(7, 3), path)
    assert tail_of(shorter) == pytest.approx(1 / developed(4))
    assert movement(shorter) == pytest.approx(0, abs=1)
    assert tail_of(run(book(8, 3), saved(shorter))) == pytest.approx(1 / developed(5))


def test_lost_ages_with_no_tail_are_restated_data_and_warned_of(saved):
    shorter = run(book(7, 3), saved(run(book(6))))
    assert movement(shorter) == pytest.approx(0, abs=1)
    lost = sum(1e6 + 1e4 * k for k in range(3, 7)) * (developed(6) - developed(4))
    (note,) = (x for x in shorter.warnings if x.code == "last-ages-lost")
    assert f"{lost:,.0f}" in note
    assert not any("amounts have changed" in x for x in shorter.warnings)


def test_lost_ages_are_not_warned_of_where_a_paid_tail_covers_incurred(saved):
    def with_incurred(*size):
        paid = book(*size)
        rows = [[row[0], *(x and 0.5 * (x + 1e6) for x in row[1:])] for row in paid[1:]]
        return {"A": paired(*map(triangle_from_cells, (paid, [paid[0], *rows])))}

    path = saved(run(with_incurred(6), tail=1 / developed(6)))
    assert "last-ages-lost" not in codes(run(with_incurred(7, 3), path))


def test_dropping_an_origin_leaves_prior_year_development_as_it_was(saved):
    then, whole = book(6), book(7)
    then[1][1] = whole[1][1] = 0.5 * whole[1][1]
    whole[1][7] = whole[1][6]
    path = saved(run(then))
    expected = movement(run(whole, path))
    assert movement(run(book(7, 1), path)) == pytest.approx(expected, rel=0.001)


def test_a_sign_off_covers_claims_handling_and_capital_but_not_the_order_of_lines(saved):
    lines = {"A": noisy(1), "B": noisy(2), "C": noisy(3)}
    first = run(lines)
    signed, backwards = saved(first, Selections=SIGNATURE), dict(reversed(lines.items()))
    again = run(backwards, saved(run(backwards, signed)))
    assert "sign-off-cleared" not in codes(again)
    pd.testing.assert_series_equal(again.board.loc["Total"], first.board.loc["Total"])
    for option, said in (({"ulae": 0.1}, "claims handling"), ({"correlation": 0.9}, "the total's")):
        (note,) = (x for x in run(lines, signed, **option).warnings if x.code == "sign-off-cleared")
        assert said in note


def test_the_board_tells_a_given_correlation_from_an_assumed_one(saved):
    lines = {"A": noisy(1), "B": noisy(2)}
    path = saved(run(lines, correlation=[[1, 0.1], [0.1, 1]]))
    text = " ".join(run(lines | {"C": noisy(3)}, path)._review.sheets.explanation)
    assert "of 0.1, as the actuary gave it, and of 0.5, which is assumed, for C." in text


def test_an_incurred_tail_is_not_asked_for_when_there_is_one():
    line = line_review(example(), {("tail", "Paid"): 1.2, ("tail", "Incurred"): 1.001})
    assert "incurred tail of 1.0010" in warnings_by_code(line)["paid-tail-above-incurred"]


def test_a_formula_on_the_sheet_of_a_line_that_has_left_is_warned_of(saved):
    path = saved(run({"A": book(4), "B": book(4, scale=2)}))
    workbook = openpyxl.load_workbook(path)
    mine = workbook.create_sheet("Mine")
    mine["A1"], mine["A2"] = "=SUM(A!I10:I13)", "=SUM(B!I10:I13)"
    workbook.save(path)
    (note,) = (x for x in run(book(5), path).warnings if x.code == "formulas-on-old-sheet")
    assert "Mine!A2" in note and "Mine!A1" not in note


def test_the_board_shows_whole_sentences_up_to_a_length():
    long = f"It is {'very ' * 60}long."
    assert _shortened(warning("new", f"One fact. Its point. {long}")) == "One fact. Its point."
    assert _shortened(warning("new", f"{long} More.")) == long
