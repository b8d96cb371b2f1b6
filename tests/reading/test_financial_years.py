"""Financial years, listings between year-ends and the basis of premium, on a known book."""

import numpy as np
import pandas as pd
import pytest

from xlreserve.errors import InputError
from xlreserve.fitting.valuation.earned import Earned
from xlreserve.fitting.valuation.given_tail import with_tails_from_whole_age
from xlreserve.fitting.valuation.valuation import Valuation
from xlreserve.notes import find_note
from xlreserve.reading import ReadOptions
from xlreserve.reading.from_cells import triangle_from_cells
from xlreserve.reading.pair_checks import paired
from xlreserve.reviewing.stored.codec import decoded, encoded
from xlreserve.reviewing.stored.undated import at_true_ages

LABELS = {
    "two years": lambda k: f"{2014 + k}/{15 + k}",
    "named for the end": lambda k: f"FY{2015 + k}",
    "named for the start": lambda k: f"FY{2014 + k}",
    "plain": lambda k: 2015 + k,
}
JULY = pd.Period("2014-07", "M")


def read(cells, **options):
    return triangle_from_cells(cells, ReadOptions(**options))


def date(time):
    return (JULY + time - 1).end_time.date().isoformat()


def paid(origin, time):
    """Each accident month costs 1,000, and pays 5% of what is left every month."""
    months = np.arange(12 * origin, min(12 * origin + 12, time))
    return float((1000 * (1 - 0.95 ** (time - months))).sum())


def diagonals(time, step=12):
    return sorted({*range(step, time + 1, step), time})


def table(times, label=LABELS["two years"]):
    rows = [[label(k), date(t), paid(k, t)] for t in times for k in range(-(-t // 12))]
    return [["Origin", "Valuation date", "Paid"], *rows]


def by_dates(times, label):
    rows = [[label(k), *(paid(k, t) if t > 12 * k else None for t in times)] for k in range(6)]
    return [["Origin", *map(date, times)], *rows]


def by_ages(time, origins=6):
    rows = [
        [LABELS["two years"](k), *(paid(k, t) for t in diagonals(time)[k:]), *[None] * k]
        for k in range(origins)
    ]
    return [["Origin", *range(12, 73, 12)], *rows]


def listing(time, months=None):
    rows = [
        [f"C{m}", f"{JULY + m}-15", f"{JULY + t}-28", 50 * 0.95 ** (t - m)]
        for m in range(months or time)
        for t in range(m, time)
    ]
    return [["Claim number", "Loss date", "Transaction date", "Paid"], *rows]


@pytest.mark.parametrize("step", [12, 3])
@pytest.mark.parametrize("layout", [table, by_dates])
@pytest.mark.parametrize("style", LABELS)
def test_the_dates_show_the_financial_year(style, layout, step):
    cells = layout(diagonals(63, step), LABELS[style])
    for options in [{"year_end": 6}] + [{}] * (style != "plain"):
        triangle = read(cells, **options)
        assert triangle.dates.ages_at_valuation.tolist() == [63, 51, 39, 27, 15, 3]
        assert triangle.dates.valuation_date() == "30 Sep 2019"
        assert "June" in find_note(triangle.notes, "financial-year")
        earlier = decoded(encoded(triangle)).earlier(1).dates
        assert (earlier.valuation_date(), earlier.is_year_end) == ("30 Jun 2019", True)


def test_year_end_is_asked_for_only_where_the_answer_depends_on_it():
    for cells, options in (
        (table(range(3, 64, 12)), {}),
        (by_ages(63), {"valuation_date": date(63)}),
    ):
        with pytest.raises(InputError, match="Give the option year_end"):
            read(cells, **options)
        assert read(cells, year_end=6, **options).dates.ages_at_valuation[-1] == 3
    assert read(by_ages(72)).dates.valuation_date() is None
    assert read(by_ages(72), year_end=6).dates.valuation_date() == "30 Jun 2020"
    assert read(read(by_ages(72)), year_end=6).dates.valuation_date() == "30 Jun 2020"


def test_accident_quarters_belong_to_financial_years():
    dates = read(listing(27), period_months=3, year_end=6).dates
    assert dates.origin_years == ["2014/15"] * 4 + ["2015/16"] * 4 + ["2016/17"]
    assert (dates.financial_year, dates.is_year_end) == ("2016/17", False)


@pytest.mark.parametrize("time", [61, 63, 66, 72])
def test_a_listing_or_a_regrouped_table_gives_the_year_ends_and_the_latest_diagonal(time):
    right = read(table(diagonals(time)))
    for got in (
        read(listing(time), year_end=6, valuation_date=date(time)),
        read(table(diagonals(time, 1)), period_months=12),
    ):
        assert (got.origins, got.ages) == (right.origins, right.ages)
        assert got.dates.valuation_date() == right.dates.valuation_date()
        np.testing.assert_allclose(got.cumulative, right.cumulative)


def test_a_tail_given_with_a_listing_runs_from_the_oldest_origins_age():
    triangle, true = read(listing(63), year_end=6), 12_000 / paid(0, 63)
    restated = with_tails_from_whole_age(triangle, {"tail": true})
    assert restated[1]["tail"] == pytest.approx(12_000 / paid(0, 60))
    assert with_tails_from_whole_age(*restated) == restated
    assert with_tails_from_whole_age(read(table(diagonals(63))), {"tail": true})[1]["tail"] == true


def test_a_missing_newest_origin_has_a_warning_between_year_ends():
    without = [row for row in table(diagonals(63)) if row[0] != "2019/20"]
    for cells in without, listing(63, months=60), by_ages(63, origins=5):
        triangle = read(cells, year_end=6, valuation_date=date(63))
        assert find_note(triangle.notes, "newest-origin-missing").subject == ("2018/19",)
    assert not find_note(read(table(diagonals(63))).notes, "newest-origin-missing")


def test_a_wide_table_by_dates_warns_of_a_missing_newest_origin_at_a_year_end():
    cells = by_dates(diagonals(72), LABELS["two years"])
    assert not find_note(read(cells).notes, "newest-origin-missing")
    assert find_note(read(cells[:-1]).notes, "newest-origin-missing").subject == ("2018/19",)


@pytest.mark.parametrize(
    ("time", "newest", "earned"),
    [(72, 20_000, [20_000, 10_000]), (63, 5_000, [14_375, 625]), (63, 20_000, [14_375, 625])],
)
def test_written_premium_of_underwriting_years_is_cut_to_what_is_earned(time, newest, earned):
    """Annual policies, written evenly, have earned t²/2 at t years, and then 1 - (2 - t)²/2."""
    premium = ["Written premium", *[20_000] * 5, newest]
    triangle = triangle_from_cells(table(diagonals(time)), None, premium)
    assert Valuation(triangle, Earned("underwriting")).data.exposure[-2:] == pytest.approx(earned)


def test_earned_premium_of_underwriting_years_is_grossed_up_at_a_year_end():
    (_, *headings), *rows = table(diagonals(72))
    premium = ["Earned premium", *[20_000] * 5, 10_000]
    triangle = triangle_from_cells([["Underwriting year", *headings], *rows], None, premium)
    assert Valuation(triangle, Earned(False)).data.exposure[-1] == pytest.approx(20_000)


@pytest.mark.parametrize("is_argument", [False, True])
@pytest.mark.parametrize(
    ("heading", "newest", "earned", "used", "doubt"),
    [
        ("Earned premium", 5_000, False, 20_000, None),
        ("Earned premium to date", 5_000, False, 20_000, None),
        ("Earned premium", 5_000, True, 5_000, None),
        ("Earned premium", 20_000, False, 20_000, "premium-not-earned-to-date"),
        ("Earned premium", 20_000, True, 20_000, "premium-not-earned-to-date"),
        ("Premium", 5_000, False, 5_000, "premium-not-for-whole-origin"),
        ("Premium", 20_000, False, 20_000, None),
        ("Written premium", 20_000, True, 20_000, "premium-not-earned-to-date"),
    ],
)
def test_only_a_heading_restates_premium(is_argument, heading, newest, earned, used, doubt):
    headings, *rows = table(diagonals(63))
    if is_argument:
        triangle = triangle_from_cells([headings, *rows], None, [heading, *[20_000] * 5, newest])
    else:
        rows = [[*row, newest if row[0] == "2019/20" else 20_000] for row in rows]
        triangle = read([[*headings, heading], *rows])
    data = Valuation(triangle, Earned(earned)).data
    assert data.exposure[-1] == used
    for code in "premium-not-earned-to-date", "premium-not-for-whole-origin":
        assert bool(find_note(Earned(earned).notes(data), code)) == (code == doubt)


def test_labelled_premium_is_matched_by_its_dates():
    def premium(first, last, **options):
        rows = [[f"FY{year}", year] for year in range(first, last + 1)]
        return triangle_from_cells(table(diagonals(63)), ReadOptions(**options), rows).exposure[0]

    assert premium(2014, 2020, year_end=6) == premium(2015, 2020) == 2015
    assert premium(2014, 2019) == 2014
    with pytest.raises(InputError, match="named for its start or for its end"):
        premium(2014, 2020)


def test_paid_and_incurred_in_different_financial_years_are_refused():
    paid = read(by_ages(63), year_end=6, valuation_date=date(63))
    incurred = read(by_ages(63), year_end=3, valuation_date=date(60))
    with pytest.raises(InputError, match="valued at 30 Jun 2019"):
        paired(paid, incurred)


@pytest.mark.parametrize("step", [12, 3])
def test_a_triangle_stored_with_ages_from_january_gets_its_true_dates(step):
    then = read(table(diagonals(60, step)))
    stored = encoded(then)
    del stored["Triangle"]["facts"]
    stored["Triangle"]["ages"] = [str(int(age) + 6) for age in then.ages]
    dates = decoded(stored).dates
    assert dates.ages_at_valuation.tolist() == [60, 48, 36, 24, 12]
    assert read(table(diagonals(63, step))).dates.months_since(dates) == 3
    chosen = {("factor", "Paid", "18-30"): 1.5, ("spot rate", "18"): 0.03}
    assert list(at_true_ages(chosen, decoded(stored))) == [
        ("factor", "Paid", "12-24"),
        ("spot rate", "18"),
    ]
