"""However a system exports the made-up insurer's claims, its true triangles come back."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.claims import Claims
from tests.reading.claims.listings import dates, snapshots, transactions, true_triangle, truth
from xlreserve import XlreserveError, read_triangle
from xlreserve.cli import main
from xlreserve.notes import is_warning
from xlreserve.reading import ReadOptions
from xlreserve.reading.claims import ledger
from xlreserve.reading.files import large_text
from xlreserve.reading.files.places import Place

YEARS = 6
CLAIMS = Claims.draw(years=YEARS, yearly=120)
TRUTH = truth(CLAIMS, YEARS)
ROWS = transactions(CLAIMS, YEARS)
YEAR_ENDS = range(1, YEARS + 1)


@pytest.fixture
def saved(tmp_path):
    def save(frame, **how):
        frame.to_csv(tmp_path / "claims.csv", index=False, **how)
        return tmp_path / "claims.csv"

    return save


def found_in(path, **options):
    each = Place(path).triangles(ReadOptions(**options)).each()
    return {name.lower(): triangle for name, triangle in each.items()}


def assert_true(found, expected=TRUTH):
    assert len(found) == len(expected), found
    for what, values in expected.items():
        (triangle,) = (each for name, each in found.items() if what in name)
        assert not isinstance(triangle, Exception), triangle
        np.testing.assert_allclose(triangle.cumulative, values, atol=0.4, err_msg=what)


def warnings_of(triangle):
    return " ".join(note for note in triangle.notes if is_warning(note))


def running(rows, column):
    return rows.groupby("Claim number")[column].cumsum().round(2)


def by_type(rows, paid="Payment", case="Reserve"):
    rows = rows.rename(columns={"Paid": paid, "Reserve change": case})
    rows = rows.melt(rows.columns[:4], var_name="Type", value_name="Amount")
    return rows[rows.Amount != 0].sort_values("Transaction date", kind="stable")


def with_recoveries(rows):
    """Each payment is overstated by 10, which a recovery brings back."""
    typed = by_type(rows)
    recoveries = typed[typed.Type == "Payment"].assign(Type="Salvage", Amount=10)
    return pd.concat(
        [typed.assign(Amount=typed.Amount + 10 * (typed.Type == "Payment")), recoveries]
    )


def without_case(rows, **columns):
    return rows.drop(columns="Reserve change").assign(**columns)


CHANGE = ROWS.Paid + ROWS["Reserve change"]
EXPORTS = {
    "two columns": ROWS,
    "shuffled": ROWS.sample(frac=1, random_state=0),
    "blanks for zeros": ROWS.replace({"Paid": {0: np.nan}}),
    "an unexplained reserve": ROWS.rename(columns={"Reserve change": "Reserve"}),
    "types": by_type(ROWS),
    "types in codes": by_type(ROWS, "PMT", "RES"),
    "recoveries": with_recoveries(ROWS),
    "case balances": without_case(ROWS, Outstanding=running(ROWS, "Reserve change")),
    "newest first": without_case(ROWS, Outstanding=running(ROWS, "Reserve change"))[::-1],
    "changes in incurred": without_case(ROWS, Incurred=CHANGE),
    "running incurred": without_case(ROWS, Incurred=running(ROWS.assign(x=CHANGE), "x")),
    "paid to date": ROWS.assign(Paid=running(ROWS, "Paid")).rename(
        columns={"Paid": "Paid to date"}
    ),
    "payments erode the reserve": without_case(ROWS, Reserve=CHANGE.round(2)),
    "running totals under plain headings": without_case(
        ROWS,
        Paid=running(ROWS, "Paid"),
        Outstanding=running(ROWS, "Reserve change"),
        Incurred=running(ROWS, "Paid") + running(ROWS, "Reserve change"),
    ),
    "a type beside two columns": ROWS.assign(
        **{"Transaction type": np.where(ROWS.Paid > 0, "Cash", "New")}
    ),
    "booked by month": ROWS.assign(
        **{"Transaction date": ROWS["Transaction date"].dt.strftime("%Y%m")}
    ).rename(columns={"Transaction date": "Accounting period"}),
    "snapshots under a bare date": snapshots(CLAIMS, YEAR_ENDS).rename(
        columns={"Evaluation date": "Date"}
    ),
    "snapshots at reporting dates": snapshots(CLAIMS, YEAR_ENDS).rename(
        columns={"Evaluation date": "Report date"}
    ),
    "snapshots": snapshots(CLAIMS, YEAR_ENDS),
    "snapshots with no status": snapshots(CLAIMS, YEAR_ENDS).drop(columns="Status"),
    "closed claims drop out": snapshots(
        CLAIMS, YEAR_ENDS, lambda claims, time: (claims.report <= time) & (claims.close > time - 1)
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_each_export_gives_the_true_triangles(name, saved):
    found = found_in(saved(EXPORTS[name]))
    assert_true(found)
    assert not any(map(warnings_of, found.values()))


@pytest.mark.parametrize("name", ["blanks for zeros", "types", "case balances", "snapshots"])
def test_a_large_file_read_in_chunks_gives_the_same(name, saved, monkeypatch):
    monkeypatch.setattr(large_text, "_LARGE", 0)
    monkeypatch.setattr(large_text, "_LINES_AT_ONCE", 500)
    monkeypatch.setattr(ledger, "_CHUNK_ROWS", 700)
    monkeypatch.delattr("xlreserve.reading.files.places.read_sheets")
    assert_true(found_in(saved(EXPORTS[name], sep=";", decimal=",", date_format="%d.%m.%Y")))


def test_claim_numbers_that_start_again_each_year(saved):
    rows = EXPORTS["case balances"]
    years = rows.groupby(rows["Loss date"].dt.year)["Claim number"]
    numbers = years.transform(lambda names: pd.factorize(names)[0] + 1)
    assert_true(found_in(saved(rows.assign(**{"Claim number": numbers}))))


def test_an_earlier_valuation_in_mid_year_knows_nothing_later(saved):
    assert_true(found_in(saved(ROWS), valuation_date="2018-06"), truth(CLAIMS, 4.5))


def test_claims_are_split_by_line_but_by_branch_only_when_asked(saved):
    path = saved(ROWS.assign(Line=np.where(ROWS.Branch == "Hill", "Motor", "Home")))
    for options, segments in (({}, 2), ({"key_columns": ("Branch",)}, 3)):
        found = found_in(path, **options)
        assert len(found) == 4 * segments
        total = sum(each.cumulative for name, each in found.items() if name.endswith("incurred"))
        np.testing.assert_allclose(total, TRUTH["incurred"], atol=0.4)


def test_run_and_read_triangle_take_the_payments_alone(saved, capsys):
    path = saved(ROWS)
    np.testing.assert_allclose(read_triangle(path).cumulative, TRUTH["paid"], atol=0.4)
    both = read_triangle(path, incurred="incurred")
    np.testing.assert_allclose(both.incurred.cumulative, TRUTH["incurred"], atol=0.4)
    assert main(["run", str(path), "--model", "mack", "--json"]) == 0
    latest = json.loads(capsys.readouterr().out)["total"]["latest"]
    assert latest == pytest.approx(CLAIMS.paid(YEARS).sum(), abs=1)


def test_a_claim_is_large_from_when_it_first_reaches_the_threshold(saved):
    def is_large(time):
        steps = CLAIMS.report, (CLAIMS.report + CLAIMS.close) / 2, CLAIMS.close
        ever = [CLAIMS.incurred(np.minimum(step, time)) for step in steps]
        return np.max(ever, axis=0) >= 2500

    found = found_in(saved(ROWS), large_claims=2500)
    large = {name: each for name, each in found.items() if name.startswith("large")}
    measures = {
        "paid": CLAIMS.paid,
        "incurred": CLAIMS.incurred,
        "reported": lambda time: CLAIMS.report <= time,
        "closed": lambda time: CLAIMS.close <= time,
    }
    expected = {
        what: true_triangle(CLAIMS, lambda time, f=f: f(time) * is_large(time), YEARS)
        for what, f in measures.items()
    }
    assert_true(large, expected)
    rest = {what: whole - expected[what.split()[0]] for what, whole in TRUTH.items()}
    assert_true({name: each for name, each in found.items() if name not in large}, rest)
    with pytest.raises(XlreserveError, match="claim numbers"):
        read_triangle(saved(ROWS.drop(columns="Claim number")), large_claims=2500)


@pytest.mark.parametrize(
    ("start", "words", "cut"), [("2016-01", "before 2016:", 2), ("2015-07", "before 2015-07", 2)]
)
def test_origins_that_began_before_the_extract_are_left_out_only_if_asked(start, words, cut, saved):
    path = saved(ROWS[ROWS["Transaction date"] >= start])
    with pytest.raises(XlreserveError, match=f"{words}.*blanks=missing.*blanks=zero"):
        read_triangle(path)
    found = found_in(path, blanks="missing")
    assert_true(found, {what: values[cut:, :-cut] for what, values in TRUTH.items()})
    assert all(words in warnings_of(each) for each in found.values())
    assert found_in(path, blanks="zero")["paid"].shape == (YEARS, YEARS)


def by_year(rows):
    years = {"Accident year": rows["Loss date"], "Payment year": rows["Transaction date"]}
    years = {name: days.astype(str).str[:4] for name, days in years.items()}
    return pd.DataFrame({**years, "Branch": rows.Branch, "Paid": rows.Paid})


@pytest.mark.parametrize("layout", [lambda rows: rows.iloc[:, 1:5], by_year])
def test_a_slow_book_that_lacks_only_its_first_year_is_cut_off(layout, saved):
    rows = transactions(Claims.draw(1, 8, 400, years_open=2), 8)
    rows = rows[(rows.Paid > 0) & (rows["Transaction date"] >= "2015")]
    with pytest.raises(XlreserveError, match="before 2015"):
        read_triangle(saved(layout(rows)))


def test_payments_that_are_dated_by_year_are_not_split_by_branch(saved):
    paid = read_triangle(saved(by_year(ROWS))).cumulative
    np.testing.assert_allclose(paid, TRUTH["paid"], atol=0.4)


@pytest.mark.parametrize("part", ["Deductible amount", "Treaty amount", "Retro value"])
def test_a_part_of_each_payment_is_not_read_for_the_whole(part, saved):
    rows = ROWS.iloc[:, 1:3].assign(Gross=ROWS.Paid, **{part: (ROWS.Paid - 500).clip(lower=0)})
    np.testing.assert_allclose(read_triangle(saved(rows)).cumulative, TRUTH["paid"], atol=0.4)


def test_incurred_is_not_dated_by_payment_while_another_date_may_be_the_report(saved):
    days = {"Loss date": CLAIMS.accident, "Entered": CLAIMS.report, "Payment date": CLAIMS.close}
    rows = pd.DataFrame({name: dates(times) for name, times in days.items()})
    with pytest.raises(XlreserveError, match="age_column=Entered"):
        read_triangle(saved(rows.assign(Incurred=CLAIMS.size)[CLAIMS.close < YEARS]))


def test_a_bad_amount_stops_only_its_own_line(saved):
    bad = ROWS.assign(Line="Cargo", Paid=["tbc", *ROWS.Paid[1:]])
    bad["Claim number"] += "c"
    found = found_in(saved(pd.concat([ROWS.assign(Line="Motor"), bad])))
    assert "'tbc'" in str(found["cargo, paid"])
    assert_true({name: each for name, each in found.items() if "motor" in name})


@pytest.mark.parametrize("seed", range(8))
def test_a_thin_slow_book_is_not_taken_for_a_late_extract(seed, saved):
    rows = transactions(Claims.draw(seed, 10, 15, years_open=5), 10)
    rows = rows[rows.Paid > 0].drop(columns="Reserve change")
    for layout in (rows, by_year(rows)):
        assert read_triangle(saved(layout), valuation_date="2023").origins[0] == "2014"


def test_an_amount_that_may_be_a_running_total_is_warned_of(saved):
    path = saved(ROWS.iloc[:, :3].assign(Amount=running(ROWS, "Paid")))
    assert "incremental=false" in warnings_of(found_in(path)["paid"])
    paid = read_triangle(path, incremental=False).cumulative
    np.testing.assert_allclose(paid, TRUTH["paid"], atol=0.4)


def test_a_listing_that_stops_at_the_end_of_a_quarter_is_valued_there(saved):
    rows = transactions(CLAIMS, 4.5).sort_values("Transaction date")
    rows.iloc[-1, 2] = pd.Timestamp("2018-06-29")
    assert_true(found_in(saved(rows)), truth(CLAIMS, 4.5))
    with pytest.raises(XlreserveError, match="valuation_date=2018-05"):
        read_triangle(saved(rows[rows["Transaction date"] < "2018-06"]))


def test_snapshots_at_year_ends_and_at_the_latest_quarter(saved):
    paid = read_triangle(saved(snapshots(CLAIMS, [1, 2, 3, 4, 4.75])), amount_column="Paid")
    assert paid.latest.sum() == pytest.approx(CLAIMS.paid(4.75).sum(), abs=1)
    assert paid.ages[paid.latest_age[-1]] == "9"


def test_a_loss_run_at_one_date_is_told_what_it_lacks(saved):
    rows = snapshots(CLAIMS, [YEARS]).drop(columns="Evaluation date")
    with pytest.raises(XlreserveError, match="not how they developed"):
        read_triangle(saved(rows))


def test_what_came_before_the_first_snapshot_is_unknown(saved):
    unseen = np.add.outer(range(YEARS), range(YEARS)) < 2
    expected = {what: np.where(unseen, np.nan, values) for what, values in TRUTH.items()}
    assert_true(found_in(saved(snapshots(CLAIMS, YEAR_ENDS[2:]))), expected)


def test_snapshots_of_open_claims_alone_give_case_reserves_but_not_payments(saved):
    def is_open(claims, time):
        return (claims.report <= time) & (claims.close > time)

    path = saved(snapshots(CLAIMS, YEAR_ENDS, is_open))
    with pytest.raises(XlreserveError, match=r"drop out.*blanks=zero"):
        read_triangle(path)
    case = read_triangle(path, amount_column="Outstanding").cumulative
    np.testing.assert_allclose(case, TRUTH["incurred"] - TRUTH["paid"], atol=0.4)


def test_a_register_dates_incurred_by_report_and_keeps_unpaid_claims(saved):
    is_closed = CLAIMS.close <= YEARS
    closed = pd.Series(dates(CLAIMS.close)).where(is_closed)
    columns = {
        "ClaimNo": 7 * np.arange(len(closed)) + 3,
        "AccidentDate": dates(CLAIMS.accident),
        "ReportDate": dates(CLAIMS.report),
        "PaymentDate": closed,
        "CloseDate": closed,
        "Paid": (CLAIMS.size * is_closed).round(2),
        "Incurred": CLAIMS.size.round(2),
    }
    found = found_in(saved(pd.DataFrame(columns)[CLAIMS.report <= YEARS]))
    known = {"paid": CLAIMS.close, "incurred": CLAIMS.report}
    amounts = {
        what: true_triangle(CLAIMS, lambda time, when=when: CLAIMS.size * (when <= time), YEARS)
        for what, when in known.items()
    }
    assert_true(found, TRUTH | amounts)
    assert "today's estimates" in warnings_of(found["incurred"])


def test_transactions_of_an_unknown_type_are_named_with_their_total(saved):
    rows = by_type(ROWS)
    found = found_in(saved(pd.concat([rows, rows[:3].assign(Type="Transfer", Amount=500)])))
    assert_true(found)
    assert "Transfer were left out: they add to 1,500" in warnings_of(found["paid"])


@pytest.mark.parametrize(
    ("column", "cell", "words"),
    [
        ("Paid", "oops", "E3.*'oops'"),
        ("Transaction date", "2001-01-05", "C3 is before its origin"),
        ("Transaction date", "", "C3"),
        ("Loss date", "soon", "B3.*'soon'"),
    ],
)
def test_a_bad_cell_is_refused_with_its_address(column, cell, words, saved):
    rows = ROWS.astype(str)
    rows.loc[1, column] = cell
    with pytest.raises(XlreserveError, match=f"(?i){words}"):
        read_triangle(saved(rows))


def reviewed(path, tmp_path, capsys):
    flags = "--options", "trials=1000", "--out", str(tmp_path / "review.xlsx"), "--json"
    assert main(["review", str(path), *flags]) == 0
    return json.loads(capsys.readouterr().out)["totals"][0]["best_estimate"]


def test_a_review_of_a_listing_comes_near_what_is_truly_unpaid(saved, tmp_path, capsys):
    claims = Claims.draw(years=10, yearly=1500)
    estimate = reviewed(saved(transactions(claims, 10)), tmp_path, capsys)
    assert estimate == pytest.approx(claims.unpaid(10), rel=0.1)


def test_payments_and_open_claims_in_two_files_give_incurred(saved, tmp_path):
    rows = snapshots(CLAIMS, YEAR_ENDS).query("Status == 'Open'").drop(columns="Paid")
    rows.to_csv(tmp_path / "open.csv", index=False)
    assert "not losses" in warnings_of(read_triangle(tmp_path / "open.csv"))
    both = read_triangle(saved(without_case(ROWS)), incurred=tmp_path / "open.csv")
    np.testing.assert_allclose(both.incurred.cumulative, TRUTH["incurred"], atol=0.4)
    assert "not losses" not in warnings_of(both)


def test_types_that_are_not_understood_are_not_added_up_as_payments(saved):
    kinds = {"K1": ROWS.Paid, "K2": ROWS["Reserve change"]}
    rows = pd.concat(ROWS.iloc[:, :3].assign(Kod=kind, Amount=each) for kind, each in kinds.items())
    path = saved(rows[rows.Amount != 0])
    paid = read_triangle(path, segment="K1, paid").cumulative
    np.testing.assert_allclose(paid, TRUTH["paid"], atol=0.4)
    assert main(["review", str(path)]) == 2
