"""LibreOffice works out every formula afresh, and must agree with Python."""

import re
import subprocess
from zipfile import ZipFile

import numpy as np
import pytest

from tests.claims import Claims
from tests.libreoffice import saved_by_libreoffice
from tests.reviewing.reviews import DATA, edited, review, tables, write_csv
from xlreserve.support.samples import sample_cells

OPTIONS = ("--options", "discount=2%, 3%, 3.5%; currency=USD; trials=2000")
BY_FORMULA = {
    "Motor gross": {
        ("Settings", "Booked reserve", "Yours"): 95_000,
        ("More settings", "Claims handling ratio", "Yours"): 0.05,
        ("More settings", "Yearly trend in losses", "Yours"): 0.03,
        ("More selections by origin", "2018", "Your on-level factor"): 1.2,
        ("Paid factors", "Your selection", "24-36"): 1.3,
        ("Paid factors", "Your selection", "36-48"): "Simple, no high or low",
        ("Paid factors", "Your selection", "96-108"): "Inverse power curve",
        ("Development and expected losses", "2025", "Your loss ratio"): 0.8,
        ("Your weights", "2024", "Incurred Cape Cod"): 3,
        ("Your weights", "2024", "Paid chain ladder"): 1,
        ("Selection", "2020", "Your ultimate"): 60_000,
        ("Selection", "2020", "Your reason"): "A large claim",
        ("Prior ultimates", "2023", "Your prior ultimate"): 50_000,
    },
    "Bare": {("Settings", "Rate of exchange", "Yours"): 0.002},
    "Tiny's": {("Selection", "2024", "Your ultimate"): 40_000},
    "March": {
        ("Selection", "2019", "Your ultimate"): 1e5,
        ("Settings", "Booked reserve", "Yours"): 1e6,
    },
}
"""Selections that no figure needs another run to follow, but the diversified totals."""
FOR_THE_MODEL = {
    "Motor gross": {
        ("Settings", "Incurred average", "Yours"): "Volume, latest 3 years",
        ("Paid ratios to leave out", "2019", "12-24"): "x",
        ("Paid link ratios", "2018", "24-36"): "X",
        ("Leave out a diagonal", "31 Dec 2020", "x, or your reason"): "The pandemic",
        ("Incurred factors", "Your selection", "Tail"): 1.02,
    },
    "Motor net": {
        ("Settings", "Discount rate", "Yours"): 0.05,
        ("Yield curve", "Your rate", "2"): 0.01,
    },
    "Bare": {("Paid factors", "Your selection", "Tail"): 1.05},
    "Thin": {("Settings", "Paid average", "Yours"): "Simple, all years"},
    "Storm": {
        ("Large loss of 2025", "Your paid", "12"): 20_000,
        ("Your estimate for the large loss of 2025", "2025", "Your unpaid"): 1000,
    },
}


def thin_quarters():
    """Zeros, a recovery, a missing cell, and an origin with neither premium nor losses."""
    rng = np.random.default_rng(3)
    paid = (rng.poisson(4 * 0.7 ** np.arange(14), (14, 14)) * 10.0).cumsum(axis=1)
    paid[2, :2], paid[3, 5:], paid[6] = 0, paid[3, 5:] - 45, 0
    rows = [["Origin", *range(3, 43, 3), "Premium"]]
    for i, row in enumerate(paid.tolist()):
        label = f"{2022 + i // 4}Q{i % 4 + 1}"
        rows.append([label, *row[: 14 - i], *[None] * i, 200 * (i != 6)])
    rows[2][4] = None
    return rows


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("review")
    motor, other = (
        [DATA / f"book_{x}_{m}.csv" for m in ("paid", "incurred")] for x in ("motor", "property")
    )
    *older, newest = sample_cells("book_property_paid")
    storm = write_csv(folder / "storm.csv", [*older, [newest[0], newest[1] + 20_000, *newest[2:]]])
    tiny = [row[:3] for row in sample_cells("book_motor_paid")[::9]] + [[2025, 9e3]]
    claims = Claims.draw(4, years=7, yearly=300)
    claims.table([1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 6.25]).to_csv(folder / "march.csv", index=False)
    claims.table([1.0, 2.0, 3.0, 4.0, 5.0, 6.0], "March").to_csv(
        folder / "december.csv", index=False
    )
    lines = [
        ["Line", "Triangle", "Incurred", "Booked", "Options", "Currency", "Rate"],
        ["Motor gross", *motor, 90_000],
        ["Motor net", *other, 20_000, "tail=1.03"],
        ["Bare", DATA / "taylor_ashe.csv", None, None, None, "JPY", 0.001],
        ["Thin", write_csv(folder / "thin.csv", thin_quarters()), None, 500],
        ["Tiny's", write_csv(folder / "tiny.csv", tiny), None, 1],
        ["Storm", storm],
        ["March", folder / "march.csv"],
    ]
    review(folder / "december.csv", *OPTIONS, "--out", folder / "signed.xlsx")
    signed = ("--selections", folder / "signed.xlsx")
    review(write_csv(folder / "lines.csv", lines), *signed, "--out", folder / "review.xlsx")
    return folder


def recalculated(folder, name, changes):
    bare = edited(folder / "review.xlsx", folder / f"{name}.xlsx", changes)
    with ZipFile(bare) as package:
        assert not any(re.search(rb"</f><v>[^<]", package.read(x)) for x in package.namelist())
    (folder / "calc").mkdir(exist_ok=True)
    return saved_by_libreoffice(bare, "xlsx", folder / "calc")


def assert_agree(found, expected, keys):
    for sheet, key in keys:
        value = expected[sheet][key]
        is_number = isinstance(value, float | int)
        wanted = pytest.approx(value, rel=1e-9, abs=1e-6) if is_number else value
        assert found[sheet][key] == wanted, (sheet, key)


def formula_cells(path):
    cells = tables(path, formulas=True)
    return [(s, key) for s in cells for key, text in cells[s].items() if str(text).startswith("=")]


def live_and_run(folder, name, changes):
    """The sheets as Calc works them out after these changes, and as the next run writes them."""
    saved, again = recalculated(folder, name, changes), folder / f"{name} again.xlsx"
    review(folder / "lines.csv", "--selections", saved, "--out", again)
    found = tables(saved)
    keys = [(s, key) for s, key in formula_cells(again) if s in changes and key in found[s]]
    return found, tables(again), [(s, key) for s, key in keys if key != "status"]


def stale(sheets):
    return {name for name, cells in sheets.items() if "have changed" in (cells["status"] or "")}


def test_every_stored_value_is_what_its_formula_gives(written):
    keys = formula_cells(written / "review.xlsx")
    assert len(keys) > 8000
    found = tables(recalculated(written, "same", {}))
    assert_agree(found, tables(written / "review.xlsx"), keys)
    assert not stale(found)


def test_a_lines_figures_follow_its_selections_without_another_run(written):
    found, expected, keys = live_and_run(written, "live", BY_FORMULA)
    as_run = ("Stored percentiles", "The range at the last run", "Since the last run")
    assert_agree(found, expected, [(s, key) for s, key in keys if key[0] not in as_run])
    total, before = (
        ("Gross of reinsurance", "Total", "Best estimate"),
        tables(written / "review.xlsx"),
    )
    assert found["Board"][total] == pytest.approx(expected["Board"][total])
    risk = ("Summary", "Motor gross", "Risk adjustment")
    assert found["Motor gross"][risk] > 1.1 * before["Motor gross"][risk]
    assert stale(found) == {"Board", "Totals"} and not stale(expected)


def test_what_only_a_run_can_follow_is_marked_and_the_rest_is_live(written):
    found, expected, keys = live_and_run(written, "model", FOR_THE_MODEL)
    live = re.compile("factors|Ultimates by method|Development and|Large loss|Yield curve")
    keys = [(s, key) for s, key in keys if live.search(key[0]) and key[2] != "Model"]
    discounts = [(s, ("Summary", s, "Discount")) for s in ("Motor net", "Bare")]
    assert_agree(found, expected, [*keys, *discounts])
    assert stale(found) == {"Board", "Totals", *FOR_THE_MODEL} and not stale(expected)
    cells = expected["Motor gross"]
    assert cells["Paid ratios to leave out", "2018", "24-36"] == "x"
    assert cells["Paid link ratios", "2018", "24-36"] > 1


def test_the_formulas_use_only_functions_of_excel_2007_and_none_that_hides_an_error(written):
    cells = tables(written / "review.xlsx", formulas=True).values()
    formulas = " ".join(x for sheet in cells for x in map(str, sheet.values()) if x[:1] == "=")
    plain = "ABS COUNT COUNTA COUNTIF EXP IF INDEX INTERCEPT ISERROR ISNUMBER LN LOOKUP MATCH MAX"
    plain += " MIN NA OR SIGN SLOPE SUM SUMIFS SUMPRODUCT"
    formulas = re.sub(r"IFERROR\((MAX\(COUNT[^+]*,0\)),1\)", r"\1", formulas)  # raises the alarm
    assert set(re.findall(r"([\w.]+)\(", formulas)) == set(plain.split())


def test_a_line_of_ten_years_prints_on_four_pages_and_the_board_on_one(tmp_path):
    review(DATA / "book_lines.csv", *OPTIONS, "--out", tmp_path / "book.xlsx")
    pdf = saved_by_libreoffice(tmp_path / "book.xlsx", "pdf")
    text = subprocess.check_output(["pdftotext", "-layout", pdf, "-"], text=True)
    sheets = re.findall(r"(?m)^\s*(\w+)\s+xlreserve\s+Page \d", text)
    assert [sheets.count(x) for x in ("Board", "Motor", "Liability", "Property")] == [1, 4, 4, 4]
    assert not re.search("###|Workings|Your weights", text)
