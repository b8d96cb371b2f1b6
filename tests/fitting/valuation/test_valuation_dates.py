"""Reserves at any valuation date, against closed forms and a made-up insurer's true unpaid."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import integrate, stats

from tests.claims import Claims
from tests.support import cells_of, column, entry
from xlreserve.analysis.risk_margins import one_year_capital
from xlreserve.errors import XlreserveError
from xlreserve.fitting.valuation.earned import earned_shares
from xlreserve.fitting.valuation.grid import development_grid
from xlreserve.functions import MODELRANK, RESERVE, RESMETHODS, RESMOVEMENT, RESNOTES, RESPCTL
from xlreserve.models.catalogue import CATALOGUE
from xlreserve.notes import is_warning
from xlreserve.reading.pair_checks import with_companion
from xlreserve.selection.projections import project, project_earlier
from xlreserve.support.streams import stream
from xlreserve.triangle import Triangle

YEARS = 10
YEAR_ENDS = tuple(range(12, 12 * YEARS + 1, 12))


@cache
def insurer(seed=5, years_open=1.5, yearly=4000):
    return Claims.draw(seed, yearly=yearly, years_open=years_open)


def triangle_of(amounts, months, premium=None):
    """`amounts(month)` gives every accident year's, and `months` are the valuations."""
    period, count = int(np.gcd.reduce([12, *np.diff(months)])), -(-months[-1] // 12)
    ages = np.arange((months[0] - 1) % period + 1, months[-1] + 1, period)
    values = np.full((count, len(ages)), np.nan)
    for month in months:
        years = np.arange(-(-month // 12))
        values[years, np.searchsorted(ages, month - 12 * years)] = amounts(month)[years]
    years = np.arange(count)
    exposure = premium and premium * 1.03**years * np.minimum(months[-1] / 12 - years, 1)
    labels = tuple(map(str, 2014 + years)), tuple(map(str, ages))
    return Triangle(values, *labels, years * 12 // period, exposure, period)


@cache
def book(months, incurred=True, premium=None, **claims):
    made = insurer(**claims)
    paid, reported = (
        triangle_of(
            lambda m, f=f: np.bincount(made.accident.astype(int), f(m / 12)), months, premium
        )
        for f in (made.paid, made.incurred)
    )
    return with_companion(paid, reported) if incurred else paid


def stub(month):
    return tuple(sorted({*YEAR_ENDS, 12 * YEARS + month}))


def quarters(month):
    return tuple(range(3, 12 * YEARS + month + 1, 3))


def mid_years(month):
    return tuple(range(month or 12, 12 * YEARS + month + 1, 12))


def capital(projection):
    return float(one_year_capital(projection, np.array(0.995)))


@pytest.mark.parametrize("dates", [stub, quarters])
@pytest.mark.parametrize(
    ("claims", "data"),
    [
        ({"seed": 5}, {}),
        ({"seed": 6, "years_open": 0.5}, {"premium": 2e6}),
        ({"seed": 7, "years_open": 3, "yearly": 1500}, {}),
        ({"seed": 8, "years_open": 1, "yearly": 8000}, {"incurred": False}),
        ({"seed": 9, "years_open": 1}, {"incurred": False, "premium": 2e6}),
    ],
)
def test_each_quarter_is_near_the_truth_and_capital_is_steady(dates, claims, data):
    def at(month):
        return project(book(dates(month), **data, **claims), options="earned=true; trials=4000")

    made = insurer(**claims)
    for month in (3, 6, 9):
        assert at(month).best_estimate == pytest.approx(made.unpaid(YEARS + month / 12), rel=0.08)
        assert capital(at(month)) == pytest.approx(capital(at(0)), rel=0.35)
    newest = (made.accident >= YEARS) & (made.accident <= YEARS + 0.25)
    truth = (made.size - made.paid(YEARS + 0.25))[newest].sum()
    assert at(3).fit.reserves[-1] == pytest.approx(truth, rel=0.2)


@pytest.mark.parametrize(
    "months",
    [stub(1), stub(11), (*YEAR_ENDS, 123, 126, 129), (*YEAR_ENDS[:9], 111, 114, 117, 120, 123)],
)
def test_other_histories_are_fitted_on_their_year_ends(months):
    data = book(months)
    np.testing.assert_array_equal(
        development_grid(data).regular.cumulative, book(YEAR_ENDS).cumulative
    )
    found = project(data, options="earned=true").best_estimate
    assert found == pytest.approx(insurer().unpaid(months[-1] / 12), rel=0.08)


def test_the_default_meets_the_next_year_end_after_a_shock():
    """Everything paid in the last year is half as much again as the pattern expects."""

    def reserve(month):
        data = book(stub(month), incurred=False)
        before = np.append(book(YEAR_ENDS).latest, 0)[:, None]
        shocked = before + 1.5 * (data.cumulative - before)
        amounts = np.where(data.calendar == data.valuation, shocked, data.cumulative)
        return project(replace(data, cumulative=amounts), options="earned=true").best_estimate

    assert reserve(11) == pytest.approx(reserve(12), rel=0.06)


def test_a_year_end_is_the_same_with_last_years_quarters_in_its_history():
    plain, with_quarters = (
        project(book(months), "mack", options="earned=true; window=5; exclude=2016:24")
        for months in (YEAR_ENDS, (*YEAR_ENDS[:9], 111, 114, 117, 120))
    )
    np.testing.assert_allclose(with_quarters.fit.reserves, plain.fit.reserves)
    assert with_quarters.std_error == pytest.approx(plain.std_error)
    assert capital(with_quarters) == pytest.approx(capital(plain))


def test_one_missing_quarter_leaves_a_triangle_quarterly():
    data = book(tuple(m for m in quarters(3) if m != 63))
    assert development_grid(data).regular is data


@pytest.mark.parametrize("dates", [stub, quarters, mid_years])
@pytest.mark.parametrize("on_incurred", [False, True])
@pytest.mark.parametrize("earned", [True, "underwriting"])
def test_the_standard_methods_follow_their_formulas(dates, on_incurred, earned):
    data = book(dates(6), premium=8e6)
    at = development_grid(data.with_facts(is_underwriting=earned == "underwriting"))
    shares = earned_shares(data, earned)
    side, regular = (each.incurred if on_incurred else each for each in (data, at.regular))
    before, after = regular.column_sums(regular.observed[:, 1:] & regular.observed[:, :-1])
    age_to_ultimate = 1.02 * np.append(np.cumprod((after / before)[::-1])[::-1], 1)
    pattern = np.concatenate([[0], 1 / age_to_ultimate, 1 / age_to_ultimate[-1:]])
    passed = at.incurred_progress if on_incurred else at.paid_progress
    developed = pattern[at.age_before + 1] + passed * np.diff(pattern)[at.age_before + 1]
    ratios = np.linspace(0.6, 0.7, len(shares))
    options = {"earned": earned, "tail": 1.02, "on": "incurred" if on_incurred else "paid"}

    def ultimates(model, **more):
        return data.latest + project(data, model, options=options | more).fit.reserves

    expected = ratios * data.exposure
    np.testing.assert_allclose(ultimates("mack"), side.latest * shares / developed)
    bf = side.latest + expected * (1 - developed / shares)
    np.testing.assert_allclose(ultimates("bf", loss_ratio=ratios.tolist()), bf)
    np.testing.assert_allclose(ultimates("lossratio", loss_ratio=ratios.tolist()), expected)


@pytest.mark.parametrize("model", ["mack", "capecod"])
def test_what_inflation_adds_meets_the_next_year_ends(model):
    def added(month):
        data = book(stub(month), premium=8e6)
        more, less = (
            project(data, model, None, f"earned=true; {options}").best_estimate
            for options in ("inflation=4%; inflation_ahead=8%", "")
        )
        return more - less

    assert added(11) == pytest.approx(added(12), rel=0.1)


def test_earned_shares_of_accident_and_underwriting_periods():
    data = book(quarters(3))
    assert earned_shares(data, True)[-2:].tolist() == [1, 0.25]
    assert earned_shares(data, "underwriting")[-3:].tolist() == [1, 1 - 0.75**2 / 2, 0.25**2 / 2]
    assert earned_shares(book(mid_years(9)), True)[-2:].tolist() == [1, 0.75]
    values = np.where(np.add.outer(range(6), range(6)) < 6, 1.0, np.nan)
    names = [f"{2020 + i // 4}Q{i % 4 + 1}" for i in range(6)]
    by_quarter = Triangle.from_array(values, names)
    assert (earned_shares(by_quarter, True) == 1).all()
    np.testing.assert_allclose(earned_shares(by_quarter, "underwriting") * 8, [8, 8, 7, 5, 3, 1])


@pytest.mark.parametrize("dates", [stub, quarters])
@pytest.mark.parametrize("underwriting", [False, True])
def test_the_reserve_and_its_timing_on_a_book_with_a_known_delay(dates, underwriting):
    """Accidents come evenly, or as annual policies earn, and each is paid after a gamma delay."""
    times = np.linspace(0, 2, 481)
    density = np.minimum(times, 2 - times) if underwriting else (times <= 1) * 1.0
    delay = stats.gamma(2, scale=0.6)

    def paid(age, until=2):
        return integrate.trapezoid(density * (times <= until) * delay.cdf(age - times), times)

    data = triangle_of(lambda m: np.array([paid(m / 12 - y) for y in range(YEARS + 1)]), dates(6))
    options = {"earned": "underwriting" if underwriting else True}
    fit = project(data, "mack", options=options).fit
    ages = YEARS + 0.5 - np.arange(YEARS + 1)
    by_year = np.diff([sum(paid(age + t, age) for age in ages) for t in range(12)])
    year = (fit.cells.period - 1) // data.periods_in(1)
    found = np.bincount(year, fit.expected)
    assert found.sum() == pytest.approx(by_year.sum(), rel=0.03)
    np.testing.assert_allclose(found[:3] / found.sum(), by_year[:3] / by_year.sum(), atol=0.015)


@pytest.mark.parametrize("dates", [stub, quarters])
@pytest.mark.parametrize(("model", "horizon"), [("mack", None), ("mack", 4), ("combined", 3)])
def test_trials_have_the_stated_means_and_errors(dates, model, horizon):
    fit = project(book(dates(9)), model, options={"earned": True, "horizon": horizon}).fit
    weights = np.vstack([np.ones(len(fit.cells)), fit.cells.origin == YEARS, fit.cells.period <= 3])
    sums = fit.draw_sums(stream(1), 6000, weights)
    np.testing.assert_allclose(sums.mean(axis=1), weights @ fit.expected, rtol=0.01)
    np.testing.assert_allclose(sums.std(axis=1), np.sqrt(fit.variances(weights)), rtol=0.06)
    if model == "mack":
        few = fit.draw_sums(stream(2), 50, weights)
        np.testing.assert_allclose(weights @ fit.draw(stream(2), 50), few)


def test_the_range_widens_with_the_horizon_and_the_discount_is_steady():
    today = project(book(stub(3)), options="earned=true")
    errors = [today.at_horizon(periods).std_error for periods in (1, 2, 4, 5, 8, 80)]
    assert (np.diff(errors) > 0).all()
    assert errors[-1] == pytest.approx(today.std_error, rel=0.01)
    shares = []
    for month in (0, 3, 6, 9, 12):
        table = RESERVE(book(stub(month)), None, None, "earned=true; discount=5%")
        shares.append(1 - entry(table, "Total", "Reserve") / entry(table, "Total", "Undiscounted"))
    np.testing.assert_allclose(shares, shares[0], rtol=0.05)


@pytest.mark.parametrize("model", [model.name for model in CATALOGUE if model.name != "csr"])
def test_every_model_carries_on_from_its_year_end(model):
    claims = {"years_open": 2.5}
    found = [
        project(book(stub(month), premium=8e6, **claims), model, options="earned=true; trials=500")
        for month in (0, 3)
    ]
    growth = insurer(**claims).unpaid(YEARS + 0.25) / insurer(**claims).unpaid(YEARS)
    assert found[1].best_estimate == pytest.approx(growth * found[0].best_estimate, rel=0.08)
    assert found[1].distribution.quantile(0.9) > found[1].distribution.quantile(0.5)


def test_weights_and_the_table_of_methods_take_the_option():
    data, options = book(stub(3), premium=8e6), "earned=true; discount=3%"
    weights = [["Origin", "Incurred chain ladder", "B-F"], *([o, 0.3, 0.7] for o in data.origins)]
    mixed = project(data, weights, options=options)
    alone = [project(data, name, options=options) for name in weights[0][1:]]
    assert mixed.best_estimate == pytest.approx(
        0.3 * alone[0].best_estimate + 0.7 * alone[1].best_estimate
    )
    assert capital(mixed) > 0
    newest = column(RESMETHODS(data, None, None, "earned=true"), "Paid Cape Cod")[-2:-1]
    assert newest == pytest.approx(
        [insurer().size[insurer().accident // 0.25 == 40].sum()], rel=0.1
    )


def test_the_earlier_valuation_is_the_one_that_was_made_then():
    later, then = (book(quarters(month), premium=8e6) for month in (9, 3))
    options = {"earned": True, "loss_ratio": 0.7}
    signed = project(then, "bf", options=options)
    again = project_earlier(signed.model, later, later.earlier(2), options, with_tail=True)
    np.testing.assert_allclose(again.fit.reserves, signed.fit.reserves)
    table = RESMOVEMENT(
        later, "bf", None, "earned=true; loss_ratio=0.7; periods_back=2; trials=200"
    )
    newest = dict(zip(table[0], table[-2], strict=True))
    assert newest["Prior ultimate"] == pytest.approx(then.latest[-1] + signed.fit.reserves[-1])
    assert newest["New origin"] == pytest.approx(newest["Ultimate"] * 2 / 3)


def test_forecasts_are_tested_on_the_year_ends():
    options = "trials=500; loss_ratio="
    plain = MODELRANK(book(YEAR_ENDS, premium=8e6), "mack, bf", None, options + "0.8")
    ratios = ", ".join(["0.8"] * (YEARS + 1))
    later = MODELRANK(
        book(stub(3), premium=8e6), "mack, bf", None, f"earned=true; {options}{ratios}"
    )
    assert column(later, "Score") == pytest.approx(column(plain, "Score"))


def warnings(data, options):
    return " ".join(n for n in project(data, "bf", options=options).notes if is_warning(n))


@pytest.mark.parametrize("dates", [stub, quarters, mid_years])
def test_warnings_of_what_is_not_earned_and_of_a_whole_years_premium(dates):
    data = book(dates(6), incurred=False, premium=8e6)
    assert "2024 is 50.0% earned" in warnings(data, None)
    assert not warnings(data, "earned=true")
    assert "taken as earned to date" in str(RESNOTES(data, "bf", None, "earned=true"))
    whole = replace(data, exposure=data.exposure / earned_shares(data, True))
    assert "a whole year's" in warnings(whole, "earned=true")
    assert not warnings(book(dates(12), incurred=False, premium=8e6), None)


def test_given_shares_are_used_and_checked():
    data = book(quarters(6), incurred=False)
    given = project(data, "mack", options={"earned": [1] * YEARS + [0.5]})
    assert given.std_error == project(data, "mack", options="earned=true").std_error
    for bad, cause in [("0.5", "1 shares for 11"), ("1, 1.5", "at most 1"), ("policy", "earned")]:
        with pytest.raises(XlreserveError, match=cause):
            project(data, "mack", options={"earned": bad})


@pytest.mark.parametrize("diagonals", [1, 2])
@pytest.mark.parametrize("model", ["mack", "odp", "bf", "capecod", "benktander"])
def test_selected_factors_give_an_estimate_and_no_range(diagonals, model):
    paid = np.array([[50, 80, 100, 110], [60, 90, 115, 0], [55, 95, 0, 0], [70, 0, 0, 0]], float)
    calendar = np.add.outer(range(4), range(4))
    paid[(calendar > 3) | (calendar <= 3 - diagonals)] = np.nan
    sheet = [["Year", 12, 24, 36, 48], *([2020 + i, *row] for i, row in enumerate(cells_of(paid)))]
    premium, developed = [160, 170, 180, 190], 1 / np.array([1, 1.1, 1.375, 2.2])
    options = "factors=1.6, 1.25, 1.1" + ("; loss_ratio=0.7" if model == "bf" else "")
    table = RESERVE(sheet, model, premium, options)
    latest = np.array([110, 115, 95, 70])
    known = {"mack": latest / developed - latest, "bf": 0.7 * np.multiply(premium, 1 - developed)}
    if model in known:
        assert column(table, "Reserve")[:-1] == pytest.approx(known[model])
    assert set(column(table, "Std error")) == {"no range"}
    assert "no range" in RESNOTES(sheet, model, premium, options)[1][0]
    with pytest.raises(XlreserveError, match="no range"):
        RESPCTL(sheet, 0.9, model, premium, f"{options}; tail=1.05")

    reported = [sheet[0], *([row[0], *(x and x + 20 for x in row[1:])] for row in sheet[1:])]
    for side in ("paid", "incurred"):
        both = RESERVE(sheet, model, premium, f"{options}; on={side}", reported)
        assert entry(both, "Total", "Case") == 80
    if diagonals == 1:
        with pytest.raises(XlreserveError, match="select every factor"):
            RESERVE(sheet, model, premium)
        for incurred in (None, reported):
            notes = str(RESNOTES(sheet, None, premium, None, incurred))
            assert "Warning" in notes and "no link ratio" in notes


@pytest.mark.parametrize("times", [[10], [10, 10.25], [10, 10.5], [10, 10.75]])
def test_the_last_year_end_and_today_are_enough_in_a_long_table(times):
    year_ends = book(YEAR_ENDS)
    before, after = year_ends.column_sums(year_ends.observed[:, 1:])
    table = insurer().table(times).astype({"Valuation date": str})
    sheet = [list(table.columns), *table.to_numpy().tolist()]
    premium = 1.03 ** np.arange(11) * np.minimum(times[-1] - np.arange(11), 1)
    options = {"earned": True, "factors": (after / before).tolist()}
    found = project(sheet, "capecod", premium[premium > 0].tolist(), options, incurred="Incurred")
    assert not found.fit.has_distribution
    assert found.best_estimate == pytest.approx(insurer().unpaid(times[-1]), rel=0.08)
