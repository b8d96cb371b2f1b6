"""The account of what is paid after the last age, against amounts worked by hand."""

import numpy as np
import pytest

from tests.laws.books import planned_book
from tests.models.two_triangles import pair
from tests.support import column
from xlreserve.errors import InputError
from xlreserve.fitting.case_reserves import closing_periods, open_at_last_age
from xlreserve.functions import RESERVE, RESMETHODS
from xlreserve.selection.projections import project

FUTURE = np.add.outer(range(5), range(5)) > 4
PAID = np.where(FUTURE, np.nan, [100.0, 200, 300, 400, 500])
"""It has no noise, so all the error is that of what follows the last age."""
CASE = np.array([800.0, 480, 288, 172.8, 103.68])
"""A year leaves 0.6 of them, so they last as long as even payments over 2 / 0.4 - 1 years."""
BOTH = pair(PAID, PAID + CASE, np.full(5, 1000.0))
OPEN = 103.68


def test_case_reserves_that_run_off_steadily_are_all_expected_to_go_on_so():
    assert open_at_last_age(BOTH) == pytest.approx(OPEN)
    assert closing_periods(BOTH) == pytest.approx(4)


@pytest.mark.parametrize("grain", ["annual", "years by quarters", "quarterly", "monthly"])
def test_a_book_without_noise_gives_what_is_truly_open_at_any_grain(grain):
    triangle = planned_book(grain, 5).triangle
    still_open = (triangle.incurred.cumulative - triangle.cumulative)[0, -1]
    assert open_at_last_age(triangle) == pytest.approx(still_open, rel=0.02)
    assert 2.5 < closing_periods(triangle) / triangle.periods_in_a_year < 5


@pytest.mark.parametrize("last", [(10, 1000), (0, 0), (1, 0), (0, 1)])
def test_one_origins_last_ratio_counts_for_little(last):
    """The second origin has 20,000 open a year short of the last age."""
    book = planned_book(noise=0.1)
    paid, incurred = book.triangle.cumulative, book.triangle.incurred.cumulative.copy()
    incurred[1, -2], incurred[0, -2:] = paid[1, -2] + 20_000, paid[0, -2:] + last
    assert 3_000 < open_at_last_age(pair(paid, incurred))[1] < 12_000


def test_a_claim_that_reopens_in_one_origin_makes_no_other_grow():
    incurred = PAID + CASE
    incurred[0, -1] += 1e6
    assert open_at_last_age(pair(PAID, incurred))[1:] == pytest.approx(172.8)


@pytest.mark.parametrize(
    ("options", "later"),
    [
        ("", OPEN),
        ("incurred_tail=1", OPEN),
        ("incurred_tail=1.1", OPEN + 0.1 * (500 + OPEN)),
        ("tail=1.3", 150),
    ],
)
def test_the_amount_pace_and_error(options, later):
    projection = project(BOTH, "mack", None, options)
    fit = projection.fit
    assert fit.expected[fit.cells.age > 4] == pytest.approx(np.full(20, later / 4))
    assert fit.cells.period[fit.cells.origin == 0].tolist() == [1, 2, 3, 4]
    assert projection.std_error == pytest.approx(0.5 * 5 * later)


@pytest.mark.parametrize("periods", [1, 2, 4])
def test_their_cost_becomes_known_as_the_oldest_origin_pays_them(periods):
    error = project(BOTH, "mack", None, f"horizon={periods}").std_error
    assert error == pytest.approx(5 * OPEN * np.sqrt(1.25 ** (periods / 4) - 1))


@pytest.mark.parametrize("options", ["", "incurred_tail=1.1"])
def test_developing_incurred_leaves_the_same_amounts_for_later(options):
    fits = [project(BOTH, "mack", None, f"on={on}; {options}").fit for on in ("paid", "incurred")]
    assert fits[1].expected == pytest.approx(fits[0].expected, rel=1e-6)


@pytest.mark.parametrize("model", ["calibrated", "capecod", "combined", "munich", "pic", "glm"])
def test_every_model_adds_the_same_case_reserves_and_develops_its_own_ultimate(model):
    triangle = planned_book(noise=0.1).triangle
    plain, tailed = (project(triangle, model, None, o).fit for o in ("", "incurred_tail=1.05"))
    assert plain.further_columns()["Of which tail"] == pytest.approx(open_at_last_age(triangle))
    ultimates = [triangle.latest + fit.reserves for fit in (plain, tailed)]
    assert ultimates[1] == pytest.approx(1.05 * ultimates[0])


@pytest.mark.parametrize("model", ["calibrated", "combined", "bf", "capecod"])
@pytest.mark.parametrize("options", ["", "incurred_tail=1.05; discount=3%", "tail=1.1"])
def test_the_column_chain_ladder_is_macks_reserve(model, options):
    triangle = planned_book(noise=0.1).triangle
    beside = column(RESERVE(triangle, model, None, f"trials=200; {options}"), "Chain ladder")
    assert beside == pytest.approx(column(RESERVE(triangle, "mack", None, options), "Reserve"))


def test_a_curve_on_incurred_is_fitted_to_the_link_ratios_of_incurred():
    triangle = planned_book(years=5).triangle
    both = project(triangle, "mack", None, "incurred_tail=exponential").fit
    alone = project(triangle.incurred, "mack", None, "tail=exponential").fit
    assert both.tail_factor == pytest.approx(alone.tail_factor)


def test_among_methods_incurred_tail_goes_only_to_those_of_incurred():
    plain, tailed = (
        RESMETHODS(BOTH, "mack, incurred mack", None, o) for o in ("", "incurred_tail=1.1")
    )
    for heading, factor in (("Paid chain ladder", 1), ("Incurred chain ladder", 1.1)):
        assert column(tailed, heading) == pytest.approx(factor * np.array(column(plain, heading)))


@pytest.mark.parametrize(
    ("triangle", "options", "message"),
    [
        (PAID, "incurred_tail=1.1", "needs two triangles"),
        (BOTH, "incurred_tail=1.1; tail=1.2", "Keep one"),
        (BOTH, "incurred_tail=1.1; tail_se=0.02", "Give tail_cv"),
        (BOTH, "tail_from=2", "need a tail"),
    ],
)
def test_options_that_cannot_apply_are_refused(triangle, options, message):
    with pytest.raises(InputError, match=message):
        project(triangle, "mack", None, options)


def test_case_and_ibnr_are_discounted_as_their_origins_reserve_is():
    plain, present = (RESERVE(BOTH, "mack", None, o) for o in ("", "discount=10%; timing=end"))
    assert column(present, "Case")[0] == pytest.approx(OPEN / 4 * (1 - 1.1**-4) / 0.1)
    left = np.divide(column(present, "Reserve"), column(plain, "Reserve"))[:-1]
    for heading in ("Case", "IBNR"):
        assert column(present, heading)[:-1] == pytest.approx(left * column(plain, heading)[:-1])


@pytest.mark.parametrize("options", ["", "incurred_tail=1.05", "tail=1.3", "on=incurred"])
def test_a_loss_ratio_keeps_its_meaning_when_past_inflation_continues(options):
    """Bornhuetter-Ferguson is given the ratio that the book ends at, so it agrees with mack."""
    triangle = planned_book(years=5, inflation=0.08).triangle
    given = f"inflation=8%; trials=200; {options}"
    mack = project(triangle, "mack", None, given).fit
    ratios = (triangle.latest + mack.reserves) / triangle.exposure
    bf = project(triangle, "bf", None, f"{given}; loss_ratio={', '.join(map(str, ratios))}").fit
    assert bf.reserves == pytest.approx(mack.reserves, rel=0.005)
