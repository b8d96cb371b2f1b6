"""Assumptions, sign-offs and the user's formulas from one run to the next, on exact books."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import xlreserve
from tests.reviewing.reviews import edited, places, review, tables, write_csv
from tests.support import ROOT
from xlreserve.analysis.portfolio import PortfolioOptions
from xlreserve.errors import InputError
from xlreserve.fitting.adjustments.horizon import Horizon
from xlreserve.fitting.pipeline import read
from xlreserve.fitting.projection import View
from xlreserve.hosts.reference import option_groups
from xlreserve.reading.files.snapshots import read_snapshots
from xlreserve.reading.lines.from_python import lines_from
from xlreserve.reviewing.carry_rules import OPTION_RULES, SELECTION_RULES, TriangleChange
from xlreserve.reviewing.pipeline import run_review
from xlreserve.reviewing.remembered import with_remembered
from xlreserve.reviewing.stored import codec, marks
from xlreserve.reviewing.stored.earlier import EarlierReview
from xlreserve.reviewing.stored.records import BOARD, EarlierSheet, ReviewRecord
from xlreserve.runs import find_run
from xlreserve.selection.choices import SELECTABLE
from xlreserve.sheet.options import declared
from xlreserve.support.saving import is_review

pytestmark = pytest.mark.filterwarnings("ignore::xlreserve.errors.XlreserveWarning")
TAIL = ("Paid factors", "Your selection", "Tail")


def developed(years):
    return 1 - 0.7**years


def book(count, first=0, early=0.0, scale=1):
    """Origins `first` to `count` - 1, on one exact pattern. The latest diagonal may be early."""
    rows = [["Origin", *range(12, 12 * (count - first) + 1, 12), "Premium"]]
    for k in range(first, count):
        ages = [*range(1, count - k), count - k - early]
        paid = [scale * (1e6 + 1e4 * k) * developed(age) for age in ages]
        rows.append([2010 + k, *paid, *[None] * (k - first), 1.5e6])
    return rows


def run(data, earlier=None, **options):
    lines = data if isinstance(data, dict) else {"A": data}
    return xlreserve.review(lines, earlier, model="mack", trials=300, **options)


def as_in_excel(data, earlier, **options):
    """Re-run all gives the saved options again, remembers none, and writes over the review."""
    asked = ReviewRecord({"trials": 300, **options}, "mack")
    return run_review(
        asked, lambda x: lines_from({"A": data}, x), read_snapshots(earlier), False, True
    )


@pytest.fixture
def saved(tmp_path):
    def save(result, **changes):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.xlsx"
        result.save(path)
        return edited(path, path, changes) if changes else path

    return save


def codes(result):
    return [note.code for note in result.warnings]


def tail_of(result):
    return result.lines["A"]["Paid factors"].loc["Selected", "Tail"]


def carried(key, then, now, **options):
    change = TriangleChange(read(then, None, {}), read(now, None, {}), options)
    return OPTION_RULES[key](change, key, options[key]), [note.code for note in change.notes]


def test_every_option_and_selection_has_a_rule_for_the_next_close():
    groups = [
        group
        for owner, each in option_groups().items()
        if "model" in owner.lower().split()
        for group in each
    ]
    keys = {key for group in (*groups, *find_run("review").options) for key in declared(group)}
    refused = {*declared(View), *declared(Horizon), "recentre", "margin"}
    assert "margin" in declared(PortfolioOptions)
    assert set(OPTION_RULES) == (keys | {"paid_tail", "incurred_factors"}) - refused
    assert set(SELECTION_RULES) == set(SELECTABLE)


@pytest.mark.parametrize("is_typed", [False, True])
def test_a_tail_is_rebased_to_the_true_one_and_warned_of_once(saved, is_typed):
    true = 1 / developed(6)
    path = saved(run(book(6)), A={TAIL: true}) if is_typed else saved(run(book(6), tail=true))
    second = run(book(7), path)
    again = run(book(7), saved(second))
    third = run(book(8), saved(again))
    expected = [1 / developed(age) for age in (7, 7, 8)]
    assert [tail_of(x) for x in (second, again, third)] == pytest.approx(expected)
    assert [codes(x).count("tail-rebased") for x in (second, again, third)] == [1, 1, 0]
    shown = tables(saved(third))["Selections"].values()
    assert {"1.1333 from age 72 months", "1.0612 from age 96 months"} <= set(shown)

    afresh = saved(second, A={TAIL: 1.2}) if is_typed else saved(second)
    entered = run(book(7), afresh, **({} if is_typed else {"tail": 1.2}))
    assert (tail_of(entered), "tail-rebased" in codes(entered)) == (1.2, False)


def test_a_rebased_tail_stops_at_1_and_unchanged_text_counts_as_remembered(saved):
    (line,) = as_in_excel(book(7), saved(run(book(6), tail=1.01)), tail=1.01).calculation.lines
    assert float(line.workings.lead.tail) == 1


def test_a_lines_own_options_are_carried_like_the_runs(tmp_path):
    def close(count, *more):
        write_csv(tmp_path / "a.csv", book(count))
        row = ["A", "a.csv", f"tail={1 / developed(6)}", 5e6]
        table = write_csv(tmp_path / "t.csv", [["Line", "Triangle", "Options", "Booked"], row])
        out = tmp_path / f"{len(list(tmp_path.iterdir()))}.xlsx"
        return out, review(table, "--options", "trials=300", "--out", out, *more)["lines"][0]

    path, _ = close(6)
    for _ in range(2):
        path, line = close(7, "--selections", path)
        assert tables(path)["A"]["Paid factors", "Selected", "Tail"] == pytest.approx(
            1 / developed(7)
        )
        assert line["booked"] is None


def test_lists_stay_with_their_labels_in_a_rolling_triangle():
    then, now = book(4), book(5, 1)
    assert carried("loss_ratio", then, now, loss_ratio="0.5, 0.6, 0.7, 0.8") == (
        [0.6, 0.7, 0.8, 0.8],
        ["option-extended"],
    )
    assert carried("exclude", then, now, exclude="2010:12, 2011:24") == (
        ["2011:24"],
        ["option-without-place"],
    )
    assert carried("factors", then, book(5), factors="2, , 1.1") == (["12:2", "36:1.1"], [])
    options = {"inflation_index": "100, 104, 109, 120", "inflation_ahead": "10%, 5%, 2%"}
    index, said = carried("inflation_index", then, now, **options)
    assert (index, said) == (pytest.approx([104, 109, 120, 132]), ["option-extended"])
    assert carried("inflation_ahead", then, now, **options)[0] == pytest.approx([0.05, 0.02])


def test_factors_of_ages_that_have_changed_are_reported():
    then = [row[:-1] for row in book(4)]
    then[0][1:] = 3, 15, 27, 39
    assert carried("factors", then, book(4), factors="3:2") == (None, ["option-without-place"])


def test_a_matrix_follows_its_lines(saved):
    def lines(count, names):
        return {name: book(count, scale=1 + "ABCD".index(name)) for name in names}

    def matrix(earlier, names):
        asked = ReviewRecord({"trials": 300})
        done = run_review(asked, lambda x: lines_from(lines(8, names), x), read_snapshots(earlier))
        return done.calculation._correlation(done.calculation.record.correlation)[0], done

    path = saved(run(lines(7, "ABC"), correlation=[[1, 0.6, 0], [0.6, 1, 0.2], [0, 0.2, 1]]))
    assert matrix(path, "CAB")[0] == [[1, 0, 0.2], [0, 1, 0.6], [0.2, 0.6, 1]]
    found, done = matrix(path, "CAD")
    assert found == [[1, 0, 0.5], [0, 1, 0.5], [0.5, 0.5, 1]]
    assert [x[:2] for x in done.sheets.warnings.in_full if x.code == "line-not-in-matrix"] == ["D:"]


def test_the_options_and_the_sign_off_of_0_3_0_are_bound_to_its_triangle():
    """0.3.0 reviewed lines A, B and C of `book(6)` with the true tail, ratios and a matrix."""
    signed = ROOT / "tests" / "reviewing" / "stored" / "options_in_format_2.xlsx"

    def lines(count, scale=1):
        return {name: book(count, scale=scale * (1 + "ABC".index(name))) for name in "CAB"}

    assert "sign-off-cleared" not in codes(run(lines(6), signed))
    assert "sign-off-cleared" in codes(run(lines(6, 1.01), signed))
    later = run(lines(7), signed)
    assert tail_of(later) == pytest.approx(1 / developed(7))
    ratios = later.lines["A"]["Development and expected losses"]["Expected on paid"]
    assert ratios.iloc[:7].tolist() == pytest.approx([0.6, 0.62, 0.64, 0.66, 0.68, 0.7, 0.7])
    assert later._review.calculation.record.correlated == ["A", "B", "C"]


def test_a_remembered_valuation_date_never_applies_to_new_amounts(saved):
    march, june = book(6, early=0.75), book(6, early=0.5)
    path = saved(run(march, valuation_date="2015-03-31"))
    assert "option-unchanged" not in codes(run(march, path))
    with pytest.raises(InputError, match="valuation_date is still 31 Mar 2015"):
        run(june, path)
    with pytest.raises(InputError, match="Nothing was written"):
        as_in_excel(june, path, valuation_date="2015-03-31")
    as_in_excel(june, path, valuation_date="2015-03")
    assert "option-unchanged" in codes(run(june, path, valuation_date="2015-03-31"))
    assert "option-unchanged" not in codes(run(june, path, valuation_date="2015-06-30"))


def long_table(count):
    rows = [
        (2010 + k, f"{2009 + k + age}-12-31", 1e6 * developed(age))
        for k in range(count)
        for age in range(1, count - k + 1)
    ]
    return pd.DataFrame(rows, columns=["Accident year", "Valuation date", "Paid"])


@pytest.mark.parametrize(("form", "count"), [(book, 6), (book, 7), (long_table, 7)])
def test_a_remembered_valuation_date_never_cuts_new_amounts(saved, form, count):
    path = saved(run(form(count), valuation_date="2015-12-31"))
    run(form(count), path)
    with pytest.raises(InputError, match="amounts after 31 Dec 2015"):
        run(form(count + 1), path)


def test_options_that_describe_the_book_are_remembered_for_another_file():
    options = {"year_end": "3", "amount_column": "Paid"}
    sheet = EarlierSheet(None, BOARD, record=ReviewRecord(options, source="data/march.csv"))

    def remembered(source):
        return with_remembered(ReviewRecord({}, source=source), EarlierReview([sheet]), False)

    assert remembered("march.csv").options == options
    assert remembered("june.csv").options == {"year_end": "3"}


def test_a_sign_off_lasts_as_long_as_its_figures(saved):
    signature = {("Sign-off", "Reviewed by", "Name"): "R. Viewer"}
    name = next(iter(signature))
    signed = saved(run(book(6)), Selections=signature)
    assert tables(saved(run(book(6), signed)))["Selections"][name] == "R. Viewer"
    moved = run(book(6, scale=1.1), signed)
    again = run(book(6, scale=1.1), saved(moved))
    for result in (moved, again):
        (note,) = (x for x in result.warnings if x.code == "sign-off-cleared")
        assert "R. Viewer" in note and "+10.00%" in note
    assert tables(saved(again))["Selections"][name] is None


def test_the_audit_trail_has_true_defaults_and_marks_what_is_not_in_use(saved):
    data = book(6)
    data[1][1] *= 0.5
    cells = {
        ("Paid factors", "Your selection", "12-24"): "Volume, latest 3 years",
        ("Paid ratios to leave out", "2010", "24-36"): "x",
    }
    first = run(data)
    typed = saved(run(data, saved(first, A=cells)))
    default = first.lines["A"]["Paid factors"].loc["Selected", "12-24"]
    assert tables(typed)["Selections"]["A", "Paid factor 12-24", "Default"] == pytest.approx(
        default
    )
    later = tables(saved(run(book(7, 1), typed)))["Selections"]
    assert later["A", "Paid link ratio of 2010 at 24-36 left out", "Selected"] == "Not in use"


@pytest.mark.parametrize("first", [0, 1])
def test_a_range_over_all_origins_or_ages_grows_and_a_part_does_not(saved, first):
    def span(path, *corners):
        sheet = openpyxl.load_workbook(path)["A"]
        where = places(sheet)
        return "=SUM(A!{}:{})".format(*(sheet.cell(*where[x]).coordinate for x in corners))

    def formulas(path, oldest, newest, last_step):
        return [
            span(path, ("Selection", oldest, "Unpaid"), ("Selection", newest, "Unpaid")),
            span(path, ("Selection", "2012", "Unpaid"), ("Selection", "2015", "Unpaid")),
            span(path, *(("Paid factors", "Selected", x) for x in ("12-24", last_step))),
        ]

    path = saved(run(book(6)))
    workbook = openpyxl.load_workbook(path)
    workbook.create_sheet("Mine").append(formulas(path, "2010", "2015", "60-72"))
    workbook.save(path)
    later = saved(run(book(7, first), path))
    found = [cell.value for cell in openpyxl.load_workbook(later)["Mine"][1]]
    assert found == formulas(later, str(2010 + first), "2016", "60-72" if first else "72-84")


def test_an_edited_formula_in_a_large_block_is_reported(saved):
    ages = np.arange(1, 33)
    data = [["Origin", *(3 * ages).tolist()]] + [
        [f"{2010 + k // 4}Q{k % 4 + 1}", *(1e6 * developed(ages[: 32 - k] / 4)), *[None] * k]
        for k in range(32)
    ]
    path = saved(run(data), A={("Paid link ratios", "2011Q1", "6-9"): "=C9/B9*1.1"})
    assert "cells-overwritten" in codes(run(data, path))


@pytest.mark.parametrize(
    "damage",
    [
        lambda x: [],
        lambda x: {key: each for key, each in x.items() if key != "tables"},
        lambda x: x | {"cells": [1, 2]},
        lambda x: x | {"record": "text"},
        lambda x: x | {"unplaced": [[["no such kind"], 1]]},
        lambda x: x | {"record": {"LineRecord": x["record"]["LineRecord"] | {"history": 3}}},
    ],
)
def test_a_record_with_the_wrong_contents_is_refused(saved, damage):
    path = saved(run(book(4)))
    workbook = openpyxl.load_workbook(path)
    cells = workbook["A"][marks.KEY_ROW + 1]
    record = codec.unpacked("".join(marks.KEY.fullmatch(x.value)["piece"] for x in cells))
    for column, cell in enumerate(cells):
        cell.value = marks.key_text(column, "" if column else codec.packed(damage(record)))
    workbook.save(path)
    with pytest.raises(InputError, match="hidden record has been changed"):
        run(book(4), path)


def test_only_the_start_of_a_large_part_is_searched_for_a_review(tmp_path):
    for name, content in (
        ("early", b"xlreserve_review"),
        ("late", bytes(1 << 23) + b"xlreserve_review"),
    ):
        with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("xl/workbook.xml", content)
    assert (is_review(tmp_path / "early"), is_review(tmp_path / "late")) == (True, False)
