"""Tails, premium and signed closes between year-ends, on a simulated insurer."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import xlreserve
from tests.histories.insurer import Book
from tests.reviewing.reviews import line_review
from xlreserve.analysis.claim_counts import average_cost
from xlreserve.analysis.movement import movement
from xlreserve.analysis.portfolio import Line, Portfolio
from xlreserve.analysis.settlement import settlement
from xlreserve.errors import InputError
from xlreserve.fitting.data_selection import DataSelection
from xlreserve.fitting.pipeline import read
from xlreserve.reviewing.carried_tails import given_tail_age, rebased, selected_development
from xlreserve.reviewing.prior_valuation import as_prior_valuation, expected_development
from xlreserve.reviewing.stored.records import CarriedTail
from xlreserve.triangle import Triangle

pytestmark = pytest.mark.filterwarnings("ignore::xlreserve.XlreserveWarning")
LONG, SHORT, START = Book(1, 4.0), Book(2, 0.5), pd.Period("2012-01", "M")


def table(book, time, premium=False):
    """Paid by accident year, at each year-end and at `time`."""
    rows = []
    for then in sorted({*range(12, time, 12), time}):
        date = (START + then - 1).end_time.date().isoformat()
        paid = np.bincount(np.arange(then) // 12, book.at(then)[0])
        rows += [(2012 + year, date, amount) for year, amount in enumerate(paid)]
    frame = pd.DataFrame(rows, columns=["Accident year", "Valuation date", "Paid"])
    return frame.assign(Premium=12 * book.at(1)[2, 0]) if premium else frame


def triangle(book, time, as_listing=False, **more):
    return read(table(book, time, **more), None, {}, None).with_facts(tail_from_latest=as_listing)


def true_tail(age):
    paid, _, _, ultimate = LONG.at(age)[:, :12].sum(axis=1)
    return float(ultimate / paid)


@pytest.mark.parametrize(("entered_age", "age"), [(72, 81), (75, 81), (69, 81), (75, 72)])
def test_a_true_tail_stays_true_when_it_is_rebased_within_a_year(entered_age, age):
    today, entered = triangle(LONG, 81, True), true_tail(entered_age)
    assert given_tail_age(today) == 81
    development = selected_development(today, {("tail", "Paid"): 1.5}, {}, "Paid")
    tail = CarriedTail(entered, entered_age, entered, entered_age)
    moved, _ = rebased("tail", tail, age, development, 81, development)
    assert moved.factor == pytest.approx(true_tail(age), rel=0.005)


@pytest.mark.parametrize("model", ["mack", [["Paid chain ladder", "Mack"], [0.5, 0.5]]])
def test_the_movement_of_a_listing_restates_its_tail_once(model):
    of_listing, of_table = (
        movement(triangle(LONG, 81, age == 81), model, None, f"tail={true_tail(age)}; earned=true")
        for age in (81, 72)
    )
    assert of_listing.prior == pytest.approx(of_table.prior)


def test_a_first_review_of_a_listing_restates_its_tail_once():
    of_listing, of_table = (
        line_review(triangle(LONG, 81, age == 81), {("window",): 3.0}, "mack", tail=true_tail(age))
        for age in (81, 72)
    )
    assert of_listing.run.options != of_listing.run.unselected
    ours, theirs = (x.figures.movement.changes.value for x in (of_listing, of_table))
    assert ours == pytest.approx(theirs, abs=1)


def test_the_methods_take_the_earned_share_of_written_premium():
    """Annual policies that are written evenly have earned half of a year's premium by its end."""
    cells = table(SHORT, 60, premium=True).rename(columns={"Premium": "Written premium"})
    line = line_review(read(cells, None, {}, None), model="mack", earned="underwriting")
    *_, whole, newest = line.workings.expected.premium.value
    assert newest == pytest.approx(whole / 2)


def test_earned_exposure_is_expected_to_be_paid_sooner_within_a_period():
    then, now = (line_review(triangle(SHORT, time), model="mack") for time in (63, 66))
    expected = expected_development(as_prior_valuation(then.work), "Paid", now.workings, 0.25)
    assert expected[-1] == pytest.approx(
        SHORT.at(66)[0, 60:63].sum() - SHORT.at(63)[0, 60:].sum(), rel=0.1
    )


def test_a_line_whose_data_lag_is_signed_with_the_others(tmp_path):
    path, boards = None, {}
    for times in [(48, 48), (51, 48), (54, 48), (54, 54), (57, 57)]:
        lines = {"Late": table(LONG, times[1]), "Prompt": table(SHORT, times[0])}
        found = xlreserve.review(lines, path, model="mack", trials=1000)
        last = max((time for time in boards if time < times[0]), default=None)
        if last:
            steps = found.totals["Reconciliation"].iloc[0]
            assert steps["Opening"] == pytest.approx(boards[last]["Best estimate"])
            assert steps["Opening risk adjustment"] == pytest.approx(
                boards[last]["Risk adjustment"]
            )
        boards[times[0]], path = found.board.iloc[-1], tmp_path / f"{times}.xlsx"
        found.save(path)


def test_triangles_of_one_shape_at_different_dates_are_not_taken_for_each_other():
    december = triangle(SHORT, 60)
    march = replace(december, ages=("3", "15", "27", "39", "51"))
    with pytest.raises(InputError, match="valued at 31 Mar 2016"):
        average_cost(december, march, DataSelection())
    assert average_cost(march, Triangle.from_array(march.cumulative), DataSelection())
    assert [x.code for x in settlement(december, march, march).warnings] == ["claim-counts-unused"]
    lines = [Line("A", december, "mack"), Line("B", march, "mack")]
    assert "different dates" in " ".join(Portfolio(lines, 0.5, {"trials": 1000}).notes)


def test_a_typed_tail_gives_what_the_same_option_does():
    today, tail = triangle(LONG, 81), true_tail(72)
    typed = line_review(today, {("tail", "Paid"): tail}, trials=1000)
    given = line_review(today, tail=tail, trials=1000)
    assert typed.workings.ultimates.value == pytest.approx(given.workings.ultimates.value)
