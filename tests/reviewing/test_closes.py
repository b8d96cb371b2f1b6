"""From one signed close to the next, on a made-up insurer whose claims are known."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from tests.claims import Claims
from tests.reviewing.reviews import edited, review, tables

CLAIMS = Claims.draw(3, years=9, yearly=3000)
YEAR_ENDS = [float(year) for year in range(1, 8)]
OPTIONS = ("--options", "discount=3%; trials=2000")
MOVES = ("restated", "paid", "current_origin", "prior_origins", "unwind", "rate_change", "exchange")


def close(folder, table, name, *more):
    table.to_csv(folder / "data.csv", index=False)
    return review(folder / "data.csv", "--out", folder / f"{name}.xlsx", *more)


def at(time):
    """Year-ends, and today's diagonal."""
    return CLAIMS.table(sorted({*map(float, range(1, int(time) + 1)), time}))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("closes")
    close(folder, at(7.0), "signed", *OPTIONS)
    return folder


@pytest.fixture(scope="module")
def quarters(folder):
    found = {7.0: close(folder, at(7.0), 7.0, *OPTIONS)}
    for last, time in pairwise(np.arange(7, 9.1, 0.25).tolist()):
        found[time] = close(folder, at(time), time, "--selections", folder / f"{last}.xlsx")
    return {time: each["totals"][0] for time, each in found.items()}


def adds_up(steps):
    return steps["opening"] + sum(steps[x] for x in MOVES) == pytest.approx(steps["closing"])


def test_two_years_of_quarters_stay_near_the_truth_and_run_smoothly(quarters):
    for time, total in quarters.items():
        assert total["best_estimate"] == pytest.approx(CLAIMS.unpaid(time), rel=0.05)
    for last, now in pairwise(quarters.values()):
        for name in ("discount", "risk_adjustment", "capital"):
            assert now[name] == pytest.approx(last[name], rel=0.2), name


def knowable_cost(start, time):
    """The year's incurred, over the share of their true cost that earlier years had by then."""
    seen, costs = [], []
    for back in range(int(start) + 1):
        so_far = (CLAIMS.accident > start - back) & (CLAIMS.accident <= time - back)
        seen.append(CLAIMS.incurred(time - back)[so_far].sum())
        costs.append(CLAIMS.size[so_far].sum())
    return seen[0] * sum(costs[1:]) / sum(seen[1:])


def test_each_quarter_opens_as_the_last_closed_and_pays_what_was_paid(quarters):
    for (then, last), (time, now) in pairwise(quarters.items()):
        steps, year = now["reconciliation"], now["year_to_date"]
        start = np.ceil(time) - 1
        assert steps["opening"] == pytest.approx(last["present_value"])
        assert year["opening"] == pytest.approx(quarters[start]["present_value"])
        for each, since in ((steps, then), (year, start)):
            paid = CLAIMS.paid(time).sum() - CLAIMS.paid(since).sum()
            assert each["paid"] == pytest.approx(-paid, abs=10) and adds_up(each)
            assert abs(each["prior_origins"]) < 0.04 * each["opening"]
            assert each["unwind"] / each["opening"] == pytest.approx(
                0.03 * (time - since), rel=0.25
            )
            assert [each["restated"], each["rate_change"]] == pytest.approx([0, 0], abs=1e-3)
        # A quarter's own step also holds the second thoughts on the year's earlier quarters.
        assert year["current_origin"] == pytest.approx(knowable_cost(start, time), rel=0.2)
        assert now["last_best_estimate"] == pytest.approx(last["best_estimate"])


def test_signed_ultimates_build_the_claims_development_table(folder, quarters):
    cells, first = tables(folder / "9.0.xlsx")["Totals"], tables(folder / "8.0.xlsx")["Motor"]
    headings = [key[2] for key in cells if key[:2] == ("Claims development", "2014")]
    assert headings == [
        "31 Dec 2020",
        "31 Dec 2021",
        "30 Sep 2022",
        "31 Dec 2022",
        "Paid",
        "Unpaid",
    ]
    signed = first["Selection", "2021", "Selected ultimate"]
    assert cells["Claims development", "2021", "31 Dec 2021"] == pytest.approx(signed)
    assert cells["Claims development", "2021", "31 Dec 2020"] is None
    assert cells["Claims development", "Total", "Unpaid"] == pytest.approx(
        quarters[9.0]["best_estimate"]
    )
    opening = cells["Reconciliation", "Year to date", "Opening risk adjustment"]
    assert opening == pytest.approx(quarters[8.0]["risk_adjustment"])


def test_a_second_run_of_one_close_keeps_its_reconciliation(folder, quarters):
    again = close(folder, at(8.5), "again", "--selections", folder / "8.5.xlsx")["totals"][0]
    for name in ("reconciliation", "year_to_date"):
        assert again[name] == pytest.approx(quarters[8.5][name])


def test_expected_is_the_signed_ultimate_on_the_signed_pattern(folder):
    cells = {
        ("Selection", "2020", "Your ultimate"): 9e6,
        ("Paid factors", "Your selection", "12-24"): 5.0,
        ("Settings", "Booked reserve", "Yours"): 1e7,
    }
    typed = edited(folder / "signed.xlsx", folder / "typed.xlsx", {"Motor": cells})
    close(folder, at(7.0), "typed again", "--selections", typed)
    then = tables(folder / "typed again.xlsx")["Motor"]
    line = close(folder, at(8.0), "next", "--selections", typed)["lines"][0]
    now = tables(folder / "next.xlsx")["Motor"]
    expected = then["Payments by origin and future period", "2020", "1"]
    assert now["Movement", "2020", "Expected paid"] == pytest.approx(expected)
    assert now["Movement", "2020", "Prior-year movement"] == 0
    assert now["Actual against expected", "Prior years", "Where paid fell"] < 0.05
    assert (line["booked"], line["last_booked"]) == (None, 1e7)
    assert (
        "Ultimate of 2020" in line["notes"][0] and "10,000,000 is not carried" in line["notes"][0]
    )


def rolled(folder, table, name, *more):
    return close(folder, table, name, "--selections", folder / "signed.xlsx", *more)


def test_restated_history_and_a_dropped_origin_are_no_deterioration(folder):
    later = at(8.0)
    plain = rolled(folder, later, "plain")["lines"][0]
    restated = later.copy()
    restated.loc[restated["Accident year"] == 2019, "Incurred"] += 400_000
    found = rolled(folder, restated, "restated")["lines"][0]
    assert found["prior_year_movement"] == pytest.approx(plain["prior_year_movement"])
    change = found["present_value"] - plain["present_value"]
    assert found["reconciliation"]["restated"] == pytest.approx(change) and change > 100_000
    assert adds_up(found["reconciliation"]) and any("restated data" in x for x in found["notes"])

    shorter = rolled(folder, later[later["Accident year"] > 2015], "shorter")["lines"][0]
    gone = tables(folder / "plain.xlsx")["Motor"]
    gone = sum(gone["Present values by origin", x, "Value as signed"] for x in ("2014", "2015"))
    # Restated data has the dropped origins' own value, and their effect on those that remain.
    own = tables(folder / "shorter.xlsx")["Motor"]
    effect = sum(
        own["Present values by origin", str(x), "Restated value"] for x in range(2016, 2022)
    )
    assert shorter["reconciliation"]["restated"] == pytest.approx(effect - gone) and effect
    assert adds_up(shorter["reconciliation"]) and any(
        "2015 has gone" in x for x in shorter["notes"]
    )


def test_a_change_of_rates_moves_only_its_own_step(folder):
    same = rolled(folder, at(8.0), "same rate")["lines"][0]["reconciliation"]
    higher = rolled(folder, at(8.0), "higher", "--options", "discount=5%")["lines"][0][
        "reconciliation"
    ]
    change = higher["closing"] - same["closing"]
    assert higher == pytest.approx(
        {**same, "rate_change": change, "closing": higher["closing"]}, abs=1e-3
    )
    assert change < 0


def test_the_total_reconciles_through_exchange_and_lines_that_come_and_go(tmp_path):
    def book(time, rate, *names):
        other = Claims.draw(5, years=9, yearly=500)
        lines = {
            "Home": at(time).assign(Currency="USD", Rate=1),
            "Away": other.table([*YEAR_ENDS, time][: int(time)], "").assign(
                Currency="EUR", Rate=rate
            ),
            "Old": Claims.draw(6, years=9, yearly=900)
            .table([*YEAR_ENDS])
            .assign(Currency="USD", Rate=1),
            "New": Claims.draw(7, years=9, yearly=700)
            .table([*YEAR_ENDS, 8.0])
            .assign(Currency="USD", Rate=1),
        }
        return pd.concat(lines[name].assign(Line=name) for name in names)

    then = close(tmp_path, book(7.0, 1.1, "Home", "Away", "Old"), "a", *OPTIONS)
    now = close(
        tmp_path, book(8.0, 1.3, "Home", "Away", "New"), "b", "--selections", tmp_path / "a.xlsx"
    )
    before, after = ({x["line"]: x["present_value"] for x in each["lines"]} for each in (then, now))
    steps = now["totals"][0]["reconciliation"]
    assert steps["opening"] == pytest.approx(then["totals"][0]["present_value"]) and adds_up(steps)
    assert steps["exchange"] == pytest.approx(0.2 * before["Away"])
    assert steps["restated"] == pytest.approx(after["New"] - before["Old"])
    opening = tables(tmp_path / "b.xlsx")["Totals"][
        "Reconciliation", "Year to date", "Opening risk adjustment"
    ]
    assert opening == pytest.approx(then["totals"][0]["risk_adjustment"])
    again = close(
        tmp_path, book(8.0, 1.3, "Home", "Away", "New"), "c", "--selections", tmp_path / "b.xlsx"
    )
    assert again["totals"][0]["reconciliation"] == pytest.approx(steps)


def test_a_book_restated_in_proportion_moves_as_the_plain_one(folder):
    later = at(7.5)
    plain = rolled(folder, later, "as signed")["lines"][0]["reconciliation"]
    later[["Paid", "Incurred"]] *= 1.1
    found = rolled(folder, later, "a tenth more")["lines"][0]
    closing = plain["closing"]
    wanted = {**plain, "restated": 0.1 * closing, "closing": 1.1 * closing}
    assert found["reconciliation"] == pytest.approx(wanted, abs=1)
    assert any("1.1 times as large" in note for note in found["notes"])


def test_a_skipped_year_is_not_called_the_year_to_date(folder):
    total = rolled(folder, at(8.5), "skipped")["totals"][0]
    rows = {
        key[1] for key in tables(folder / "skipped.xlsx")["Totals"] if key[0] == "Reconciliation"
    }
    assert rows == {"Since 31 Dec 2020", "All since 31 Dec 2020"}
    assert total["year_opens"] == "31 Dec 2020"


def test_a_list_of_earned_shares_is_of_one_close(folder):
    close(folder, at(7.25), "shares", "--options", "earned=1,1,1,1,1,1,1,0.25; trials=2000")
    line = close(folder, at(7.75), "later", "--selections", folder / "shares.xlsx")["lines"][0]
    assert line["best_estimate"] == pytest.approx(CLAIMS.unpaid(7.75), rel=0.05)
    assert any("shares for earned are not carried" in note for note in line["notes"])


def test_a_catastrophe_in_the_first_quarter_is_flagged_and_stays_set_aside(folder):
    def struck(time):
        table = at(time)
        table.loc[table["Accident year"] == 2021, ["Paid", "Incurred"]] += [2_000_000, 5_000_000]
        return table

    assert not any(
        "catastrophe" in x for x in rolled(folder, at(7.25), "calm")["lines"][0]["notes"]
    )
    notes = rolled(folder, struck(7.25), "struck")["lines"][0]["notes"]
    assert any("Origin 2021 may hold a catastrophe" in note for note in notes)
    cells = {
        ("Large loss of 2021", "Your paid", "3"): 2e6,
        ("Large loss of 2021", "Your incurred", "3"): 5e6,
    }
    typed = edited(folder / "struck.xlsx", folder / "set aside.xlsx", {"Motor": cells})
    for time in (7.5, 8.0):
        line = close(folder, struck(time), f"struck {time}", "--selections", typed)["lines"][0]
        plain = rolled(folder, at(time), f"calm {time}")["lines"][0]
        assert line["best_estimate"] == pytest.approx(plain["best_estimate"] + 3e6)


def test_the_later_accidents_of_an_underwriting_year_are_no_deterioration(folder):
    written = CLAIMS.accident - np.random.default_rng(0).uniform(0, 1, len(CLAIMS.size))
    kept = written >= 0
    years = written[kept].astype(int)

    def table(time):
        rows = [
            (2014 + year, f"{2013 + end}-12-31", paid, incurred)
            for end in range(1, time + 1)
            for year, paid, incurred in zip(
                range(end),
                np.bincount(years, CLAIMS.paid(end)[kept]),
                np.bincount(years, CLAIMS.incurred(end)[kept]),
                strict=False,
            )
        ]
        return pd.DataFrame(rows, columns=["Underwriting year", "Valuation", "Paid", "Incurred"])

    notes = close(folder, table(7), "as accidents", *OPTIONS)["lines"][0]["notes"]
    assert any("Give earned=underwriting" in note for note in notes)
    close(folder, table(7), "written", "--options", "earned=underwriting; trials=2000")
    line = close(folder, table(8), "written on", "--selections", folder / "written.xlsx")["lines"][
        0
    ]
    assert abs(line["prior_year_movement"]) < 0.04 * line["best_estimate"]
    assert not any("Give earned=underwriting" in note for note in line["notes"])


def test_two_diagonals_have_no_model_and_three_have_a_sound_prior(folder):
    two = close(folder, CLAIMS.table([7.0, 8.0]), "two")["lines"][0]
    assert two["best_estimate"] == pytest.approx(CLAIMS.unpaid(8), rel=0.05)
    assert two["capital"] is None and any("three diagonals" in note for note in two["notes"])
    three = close(folder, CLAIMS.table([6.0, 7.0, 8.0]), "three", *OPTIONS)["lines"][0]
    assert abs(three["prior_year_movement"]) < 0.04 * three["best_estimate"]


def test_a_row_missing_from_a_quarter_end_is_warned_of(folder):
    table = at(7.25)
    line = close(folder, table.drop(table.index[-2]), "row missing", *OPTIONS)["lines"][0]
    assert any("Origin 2020 stops short" in note for note in line["notes"])


def test_a_book_of_eighteen_months_by_year_is_refused_in_words(folder):
    with pytest.raises(ValueError, match="only one whole period"):
        close(folder, at(1.5), "young")


def test_a_trended_loss_ratio_is_questioned_when_a_new_origin_takes_it(folder):
    def priced(time):
        return at(time).assign(Premium=7e6)

    close(folder, priced(7.0), "priced", "--options", "loss_ratio=0.7; loss_trend=3%; trials=500")
    line = close(folder, priced(8.0), "priced on", "--selections", folder / "priced.xlsx")
    assert any("is now that of 2021" in note for note in line["lines"][0]["notes"])
