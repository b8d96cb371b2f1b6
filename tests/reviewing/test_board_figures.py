"""What the board is told at a first review, about reinsurance, and of a line that has left."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import xlreserve
from tests.claims import Claims
from tests.reviewing.reviews import edited, example, figures, line_review, warnings_by_code
from tests.reviewing.test_line import with_event
from xlreserve.reading.lines.given import GivenLine
from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.options import SharedSettings
from xlreserve.reviewing.roll_forward import RollForward

CLAIMS = Claims.draw(1, years=8, yearly=600)
QUICK = {"trials": 200}


@pytest.mark.parametrize(
    "selections",
    [
        {("tail", "Incurred"): 1.05},
        {("ultimate", "2022"): 90_000.0, ("factor", "Paid", "24-36"): 2.0},
        {("window",): 2.0, ("left out", "Incurred", "2023", "12-24"): "x"},
    ],
)
def test_a_first_reviews_selections_are_not_prior_year_development(selections):
    plain, chosen = (figures(example(), x, **QUICK) for x in (None, selections))
    assert abs(chosen["best_estimate"] - plain["best_estimate"]) > 100
    assert chosen["prior_year_movement"] == pytest.approx(plain["prior_year_movement"])


def test_selections_do_count_against_a_prior_ultimate_that_was_entered():
    prior = {("prior ultimate", "2022"): 20_000.0}
    low, high = (
        figures(example(), prior | {("ultimate", "2022"): x}, **QUICK) for x in (21e3, 22e3)
    )
    assert high["prior_year_movement"] - low["prior_year_movement"] == pytest.approx(1000)


def by_accident_quarter(until):
    quarter = (4 * CLAIMS.accident).astype(int)
    rows = [
        (f"{2014 + q // 4}Q{q % 4 + 1}", 3 * (end - q), round(paid))
        for end in range(1, until + 1)
        for q, paid in enumerate(np.bincount(quarter, CLAIMS.paid(end / 4))[:end])
    ]
    return pd.DataFrame(rows, columns=["Accident quarter", "Age", "Paid"])


def test_a_first_review_adds_the_lines_only_if_they_are_measured_from_one_date(tmp_path):
    annual = CLAIMS.table([1.0, 2.0, 3.0, 4.0, 4.5]).drop(columns="Line")
    lines = {"A": annual, "B": by_accident_quarter(18)}
    apart = xlreserve.review(lines, **QUICK)
    assert apart.board["Prior-year movement"].isna().tolist() == [False, False, True]
    assert "Prior-year movement" not in apart.totals["All lines by origin"]
    assert "6 months for A" in repr(apart) and "12 months for B" in repr(apart)
    apart.save(tmp_path / "apart.xlsx")
    since = {"B": {("More settings", "Periods since prior", "Yours"): 2}}
    together = xlreserve.review(lines, edited(tmp_path / "apart.xlsx", tmp_path / "b.xlsx", since))
    assert "the same methods gave at 31 Dec 2017" in repr(together)
    *each, total = together.board["Prior-year movement"]
    assert total == pytest.approx(sum(each))


def test_a_prior_position_that_lacks_link_ratios_gives_no_figure():
    found = xlreserve.review(CLAIMS.table(np.arange(6.25, 7.8, 0.25).tolist()), **QUICK)
    assert found.board["Prior-year movement"].isna().all()


def test_a_large_loss_that_is_set_aside_leaves_the_chance_on_the_model_as_it_was():
    quiet = example("property")
    booked = 1.05 * figures(quiet, **QUICK)["best_estimate"]
    aside = {("event amount", "2025", x, "12"): a for x, a in (("Paid", 2e3), ("Incurred", 22e3))}
    aside |= {("event cv", "2025"): 0.0, ("booked",): booked + 20e3}
    chances = [
        float(line_review(triangle, chosen, **QUICK).figures.range.chance_on_model)
        for triangle, chosen in (
            (quiet, {("booked",): booked}),
            (with_event(quiet, "2025", 2e3, 20e3), aside),
        )
    ]
    assert chances[1] == pytest.approx(chances[0]) and 0.1 < chances[0] < 0.9


def test_net_above_gross_for_one_origin_has_its_own_warning():
    gross = example()
    halved = [replace(x, cumulative=x.cumulative / 2) for x in (gross, gross.incurred)]
    net = replace(halved[0], incurred=halved[1], exposure=gross.exposure / 2)
    of_gross = line_review(gross, **QUICK)

    def warned(selections):
        line = line_review(net, selections, **QUICK)
        line.set_gross(of_gross)
        assert float(line.work.best_estimate) < float(of_gross.work.best_estimate)
        return warnings_by_code(line)

    assert not any(code.startswith("net-") for code in warned({}))
    ultimate = float(net.latest[3] + of_gross.workings.unpaid.value[3] + 500)
    found = warned({("ultimate", net.origins[3]): ultimate, ("ulae",): 0.04})
    assert f"origin {net.origins[3]}, by 500." in found["net-origin-above-gross"]
    assert "4.0% is not used" in found["net-ulae-ratio-unused"]


def test_last_times_margin_survives_a_line_leaving(tmp_path):
    def lines(years, names):
        books = {"A": CLAIMS, "B": Claims.draw(2, years=6, yearly=900)}
        return pd.concat(books[x].table([*map(float, range(1, years + 1))], x) for x in names)

    first = xlreserve.review(lines(5, "AB"), **QUICK)
    first.save(tmp_path / "first.xlsx")
    booked = {x: {("Settings", "Booked reserve", "Yours"): a} for x, a in (("A", 2e6), ("B", 3e6))}
    signed = edited(tmp_path / "first.xlsx", tmp_path / "signed.xlsx", booked)
    board = xlreserve.review(lines(6, "A"), signed).board
    assert board["Booked last time"].to_dict() == {"A": 2e6, "B (has left)": 3e6, "Total": 5e6}
    assert board.loc["Total", "Best estimate last time"] == pytest.approx(
        first.board.loc["Total", "Best estimate"]
    )


def test_a_book_that_changes_its_currency_is_measured_in_the_new_one(tmp_path):
    def book(years, currency, scale):
        table = CLAIMS.table([*map(float, range(1, years + 1))]).assign(Currency=currency)
        return table.assign(**table[["Paid", "Incurred"]] * scale)

    xlreserve.review(book(5, "HRK", 1), **QUICK).save(tmp_path / "signed.xlsx")
    plain = xlreserve.review(book(6, "HRK", 1), tmp_path / "signed.xlsx")
    euros = xlreserve.review(book(6, "EUR", 0.125), tmp_path / "signed.xlsx")
    euros.save(tmp_path / "euros.xlsx")
    again = xlreserve.review(book(6, "EUR", 0.125), tmp_path / "euros.xlsx")
    for found in (euros, again):
        assert any("converted at 0.125" in x for x in found.warnings)
        for title in ("Reconciliation", "Claims development"):
            pd.testing.assert_frame_equal(found.totals[title], plain.totals[title] / 8, atol=1e-3)


def test_the_berquist_sherman_warning_quotes_its_table_with_the_large_loss():
    quiet = example()
    late = quiet.calendar >= quiet.valuation - 1
    case = (quiet.incurred.cumulative - quiet.cumulative) * np.where(late, 1.8, 1)
    stronger = replace(quiet, incurred=replace(quiet.incurred, cumulative=quiet.cumulative + case))
    reported = replace(quiet, incurred=None, cumulative=0 * quiet.cumulative + 1000)
    closed = replace(
        reported, cumulative=(1000 * quiet.cumulative / quiet.incurred.cumulative) // 1
    )
    aside = {("event amount", "2025", x, "12"): 5e4 for x in ("Paid", "Incurred")}
    struck = with_event(stronger, "2025", 5e4, 0)
    given = GivenLine("Line", struck, reported_claims=reported, closed_claims=closed)
    line = LineReview(given, None, RollForward(aside, options=QUICK), SharedSettings.of({}), None)
    adjusted = line.settlement.restated_incurred.ultimates.sum() + 5e4
    assert f" to {adjusted:,.0f}." in " ".join(warnings_by_code(line).values())
