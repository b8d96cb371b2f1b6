"""One line's figures against the catalogue's models, and against sums worked here."""

from dataclasses import replace

import numpy as np
import pytest

from tests.claims import Claims
from tests.laws.books import planned_book
from tests.reviewing.reviews import all_on, example, figures, line_review, warnings_by_code
from xlreserve import functions
from xlreserve.fitting.pipeline import read
from xlreserve.reading.lines.from_python import lines_from
from xlreserve.selection.projections import project
from xlreserve.support.samples import sample_cells

BOTH = example()
PAID = replace(BOTH, incurred=None)
QUICK = {"trials": 2000}


def ultimates(triangle, model, **options):
    return triangle.latest + project(triangle, model, None, options).fit.reserves


def test_typed_selections_are_the_options_of_the_same_name():
    chosen = {
        ("factor", "Paid", "24-36"): 2.0,
        ("left out", "Paid", "2019", "12-24"): "x",
        ("latest loss ratio",): 0.7,
        ("premium trend",): 0.02,
    }
    options = {"factors": "24:2", "exclude": "2019:12", "loss_ratio": 0.7, "premium_trend": 0.02}
    for triangle, tail in ((BOTH, {}), (BOTH, {"tail": 1.04}), (PAID, {"tail": 1.04})):
        typed = chosen | {(key, "Paid"): x for key, x in tail.items()}
        found = line_review(triangle, typed, **QUICK).workings.estimates["Paid B-F"].ultimates
        assert found.value == pytest.approx(ultimates(triangle, "bf", **options, **tail))


def test_on_level_factors_restate_the_premium_and_the_losses():
    levels, trends = np.linspace(1.3, 1, 10), 1.04 ** np.arange(9, -1, -1)
    chosen = {("premium level", o): x for o, x in zip(PAID.origins, levels, strict=True)}
    workings = line_review(PAID, chosen | {("loss trend",): 0.04}, **QUICK).workings
    developed = PAID.latest / ultimates(PAID, "mack")
    premium = PAID.exposure * levels
    expected = premium * (trends @ PAID.latest) / (premium @ developed) / trends
    found = workings.estimates["Paid Cape Cod"].ultimates.value
    assert found == pytest.approx(PAID.latest + expected * (1 - developed))


@pytest.mark.parametrize(
    ("chosen", "options"),
    [
        ({("left out", "Incurred", "2023", "12-24"): "A large claim"}, {"exclude": "2023:12"}),
        ({("average", "Incurred"): "Volume, latest 5 years"}, {"window": 5}),
        ({("window",): 4}, {"window": 4}),
        ({("diagonal", "2018 at 12"): "x"}, {"exclude": "2016:24, 2017:12"}),
    ],
)
def test_what_is_left_out_reaches_the_model(chosen, options):
    found = line_review(BOTH, chosen, **QUICK).workings.estimates["Model"].ultimates.value
    assert found == pytest.approx(ultimates(BOTH, None, **options))
    assert found != pytest.approx(ultimates(BOTH, None))


@pytest.mark.parametrize(
    ("triangle", "tail"), [(BOTH, {}), (PAID, {}), (PAID, {"tail": 1.1}), (BOTH, {"tail": 1.1})]
)
def test_payments_and_the_discount_follow_the_selected_pattern(triangle, tail):
    chosen = all_on("Paid chain ladder", triangle) | {("factor", "Paid", "24-36"): 1.5}
    chosen |= {(key, "Paid"): x for key, x in tail.items()}
    rates, options = [0.02, 0.03, 0.05], {"factors": "24:1.5", **tail}
    line = line_review(triangle, chosen, discount=rates, **QUICK)
    fit = project(triangle, "mack", None, options).fit
    payments = np.trim_zeros(line.workings.payments.by_period.value.round(6), "b")
    assert payments == pytest.approx(np.bincount(fit.cells.period - 1, fit.expected), abs=1e-5)
    value = project(triangle, "mack", None, {**options, "discount": rates}).best_estimate
    assert float(line.work.value.total) == pytest.approx(value)


def test_a_typed_spot_rate_takes_the_place_of_the_curves():
    typed = figures(PAID, {("discount",): 0.04, ("spot rate", "1"): 0.01}, discount=0.02, **QUICK)
    assert typed == pytest.approx(figures(PAID, discount=[0.01, 0.04], **QUICK), nan_ok=True)


def test_with_all_weight_on_the_model_the_range_is_the_worksheet_functions():
    found = figures(BOTH, all_on("Model", BOTH), discount=0.03, booked=70_000, confidence=0.8)
    plain, discounted = project(BOTH), project(BOTH, None, None, "discount=3%")
    cells = sample_cells("book_liability_paid")
    given = {
        "options": "discount=3%",
        "incurred": sample_cells("book_liability_incurred"),
    }
    assert found["best_estimate"] == pytest.approx(plain.best_estimate)
    assert found["chance_enough"] == pytest.approx(plain.distribution.cdf(70_000), abs=2e-3)
    margin = discounted.distribution.quantile(0.8) - discounted.best_estimate
    assert found["risk_adjustment"] == pytest.approx(margin)
    assert found["capital"] == pytest.approx(functions.RESCAPITAL(cells, 0.995, **given))
    assert found["capital_margin"] == pytest.approx(functions.RESMARGIN(cells, **given)[-1][3])


def test_a_selection_above_the_models_widens_the_range_and_one_below_does_not_narrow_it():
    on_model, own = all_on("Model", BOTH), ultimates(BOTH, None)[-1]
    start = figures(BOTH, on_model, **QUICK)
    for change, times in ((start["best_estimate"], 2), (-5000, 1)):
        line = line_review(BOTH, on_model | {("ultimate", "2025"): own + change}, **QUICK)
        for name in ("risk_adjustment", "capital", "capital_margin"):
            assert float(line.figures.figures[name]) == pytest.approx(times * start[name])
    raised = line_review(BOTH, on_model | {("ultimate", "2025"): own + 20_000}, **QUICK)
    assert (
        f"{start['best_estimate'] + 20_000:,.0f} is 20,000 above"
        in warnings_by_code(raised)["selected-far-from-model"]
    )


def with_event(triangle, origin, paid, unpaid):
    def plus(each, amount):
        cells = each.cumulative.copy()
        cells[each.origins.index(origin)] += amount
        return replace(each, cumulative=cells)

    return replace(plus(triangle, paid), incurred=plus(triangle.incurred, paid + unpaid))


def test_a_catastrophe_is_flagged_and_once_set_aside_adds_only_its_own_unpaid():
    quiet, struck = example("property"), with_event(example("property"), "2025", 20_000, 1000)
    before, naive = figures(quiet, **QUICK), line_review(struck, **QUICK)
    assert "large-loss-not-set-aside" in warnings_by_code(naive)
    assert float(naive.work.best_estimate) > before["best_estimate"] + 4000
    aside = {("event amount", "2025", x, "12"): a for x, a in (("Paid", 20e3), ("Incurred", 21e3))}
    line = line_review(struck, aside, **QUICK)
    assert "large-loss-not-set-aside" not in warnings_by_code(line)
    assert float(line.work.best_estimate) == pytest.approx(before["best_estimate"] + 1000)
    assert float(line.figures.figures["prior_year_movement"]) == pytest.approx(
        before["prior_year_movement"]
    )
    assert 0.9 < float(line.figures.figures["capital"]) / before["capital"] < 1.15
    # An estimate that dwarfs the rest leaves the lognormal's own percentile.
    own = aside | {("event unpaid", "2025"): 1e8, ("event cv", "2025"): 0.3}
    sigma = np.sqrt(np.log(1.09))
    expected = 1e8 * np.expm1(2.5758 * sigma - sigma**2 / 2)
    assert figures(struck, own, **QUICK)["capital"] == pytest.approx(expected, rel=0.01)


def test_claims_handling_is_on_ibnr_and_half_of_the_case_reserves():
    found, case = figures(BOTH, ulae=0.05, **QUICK), (BOTH.incurred.latest - BOTH.latest).sum()
    assert found["ulae"] == pytest.approx(0.05 * (found["best_estimate"] - case / 2))
    assert found["best_estimate"] == figures(BOTH, **QUICK)["best_estimate"]


def test_what_would_move_it_is_what_making_the_change_does():
    chosen = {("latest loss ratio",): 0.6}
    line = line_review(BOTH, chosen, discount=0.03, **QUICK)
    inflation, interest, tail, loss_ratio = map(float, line.work.sensitivities.values())

    def change(name, more):
        return figures(BOTH, chosen | more, discount=0.03, **QUICK)[name] - float(
            line.figures.figures[name]
        )

    assert interest == pytest.approx(change("present_value", {("discount",): 0.04}))
    assert loss_ratio == pytest.approx(change("best_estimate", {("latest loss ratio",): 0.65}))
    deflated = figures(BOTH, chosen, discount=1 / 1.01 - 1, **QUICK)
    assert inflation == pytest.approx(-deflated["discount"])
    assert tail == pytest.approx(change("best_estimate", {("tail", "Incurred"): 1.01}), rel=0.15)


def test_factors_and_a_loss_ratio_are_enough_on_one_diagonal():
    whole = planned_book(years=4).paid_alone
    diagonal = replace(whole, cumulative=np.where(whole.calendar == 3, whole.cumulative, np.nan))
    chosen = all_on("Paid B-F", diagonal)
    line = line_review(diagonal, chosen, factors=[2, 1.5, 1.25], loss_ratio=0.7)
    undeveloped = 1 - 1 / np.array([1, 1.25, 1.875, 3.75])
    assert float(line.work.best_estimate) == pytest.approx(0.7 * whole.exposure @ undeveloped)
    assert np.isnan(
        float(line.figures.figures["capital"])
    ) and "no-reserve-distribution" in warnings_by_code(line)
    with pytest.raises(ValueError, match="Select the factors"):
        line_review(diagonal)


def test_systemic_widens_the_range_and_needs_no_warning():
    plain, wide = (line_review(BOTH, **more, **QUICK) for more in ({}, {"systemic": 0.3}))
    assert float(wide.work.best_estimate) == pytest.approx(float(plain.work.best_estimate))
    assert float(wide.figures.figures["capital"]) > 2 * float(plain.figures.figures["capital"])
    assert "options-for-model-only" not in warnings_by_code(wide)


def test_with_no_tail_the_oldest_origin_stops_at_what_it_has_paid():
    found = line_review(BOTH, tail=1, **QUICK).workings.ultimates.value[0]
    assert BOTH.incurred.latest[0] > BOTH.latest[0] == pytest.approx(found)


@pytest.mark.parametrize(
    ("chosen", "options", "key"),
    [
        ({}, {"inflation": 0.03}, "options-for-model-only"),
        ({}, {"booked": 69}, "booked-in-other-units"),
        ({("tail", "Paid"): 1.0001}, {}, "paid-tail-below-open-case"),
        ({("left out", "Paid", "2016", "108-120"): "x"}, {}, "factors-without-average"),
    ],
)
def test_what_would_mislead_is_warned_of(chosen, options, key):
    assert key in warnings_by_code(line_review(BOTH, chosen, **options, **QUICK))
    assert key not in warnings_by_code(line_review(BOTH, **QUICK))


def test_weights_that_are_all_zero_are_refused():
    with pytest.raises(ValueError, match="2020 are all 0"):
        line_review(BOTH, {("weight", "2020", "Model"): 0.0})


def test_one_claim_in_a_new_origin_hardly_moves_the_older_ones():
    table = Claims.draw(3, years=9, yearly=3000).table([*map(float, range(1, 8)), 7.25])
    table["Earned premium"] = np.where(table["Accident year"] == 2021, 1.8e6, 7e6)

    def older_ultimates(claim):
        data = table.copy()
        data.loc[data["Accident year"] == 2021, ["Paid", "Incurred"]] += claim
        triangle = lines_from(data, {}).lines[0].triangle
        return line_review(triangle, trials=500).workings.ultimates.value[:-1].sum()

    assert 0 < older_ultimates(100_000) - older_ultimates(0) < 20_000


def test_recoveries_in_the_pattern_are_paid_as_recoveries():
    shares = [0.5, 1.25, 1.1, 1.0]
    rows = [[1000 * x if i + j < 4 else None for j, x in enumerate(shares)] for i in range(4)]
    triangle = read(rows, None, {"incremental": False})
    line = line_review(triangle, all_on("Paid chain ladder", triangle), "mack", trials=500)
    assert line.workings.payments.cells.value[-1, :3] == pytest.approx([750, -150, -100])


def test_a_long_paid_tail_that_incurred_does_not_share_is_questioned():
    def keys(selections):
        return warnings_by_code(line_review(example(), selections, trials=500))

    assert "paid-tail-above-incurred" in keys({("tail", "Paid"): 1.05})
    assert "paid-tail-above-incurred" not in keys(
        {("tail", "Paid"): 1.05, ("tail", "Incurred"): 1.04}
    )


def test_a_shrinking_book_has_no_catastrophe_at_a_quarter_end():
    claims = Claims.draw(1, years=9, yearly=1500)
    shrink = 0.75**claims.accident
    claims = replace(claims, size=claims.size * shrink, estimate=claims.estimate * shrink)
    table = claims.table([*map(float, range(1, 9)), 8.25])
    assert line_review(lines_from(table, {}).lines[0].triangle, trials=500).unusual == []


def test_recoveries_do_not_pay_for_handling_the_open_claims():
    low = {("ultimate", BOTH.origins[-1]): -1e6}
    found = figures(BOTH, low, ulae=0.05, trials=500)
    assert found["ibnr"] < 0 and found["ulae"] == pytest.approx(0.05 * found["case"] / 2)
