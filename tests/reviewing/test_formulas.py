"""LibreOffice works out every formula afresh, and must agree with Python."""

import re
from zipfile import ZipFile

import numpy as np
import pytest

from tests.libreoffice import saved_by_libreoffice
from tests.reviewing.reviews import DATA, edited, review, tables, write_csv
from xlreserve.support.samples import sample_cells

OPTIONS = ("--options", "discount=2%, 3%, 3.5%")
CHANGES = {
    "Motor gross": {
        ("Settings", "Booked reserve", "Yours"): 95_000,
        ("Settings", "Discount rate", "Yours"): 0.04,
        ("Settings", "Incurred average", "Yours"): "Volume, latest 3 years",
        ("Paid link ratios", "2019", "12-24"): "x",
        ("Paid link ratios", "2016", "108-120"): "X",
        ("Paid factors", "Your selection", "24-36"): 1.3,
        ("Paid factors", "Your selection", "36-48"): "Simple, no high or low",
        ("Paid factors", "Your selection", "96-108"): "Inverse power curve",
        ("Incurred factors", "Your selection", "Tail"): 1.02,
        ("Development and expected losses", "2025", "Your loss ratio"): 0.8,
        ("Your weights", "2024", "Cape Cod"): 3,
        ("Your weights", "2024", "Paid chain ladder"): 1,
        ("Selection", "2020", "Your ultimate"): 45_000,
        ("Selection", "2020", "Your reason"): "A large claim",
        ("Movement", "2023", "Your prior ultimate"): 50_000,
    },
    "Tiny's": {("Movement", "2024", "Your prior ultimate"): 40_000},
    "Motor net": {("Settings", "Discount rate", "Yours"): 0.05},
    "Bare": {("Paid factors", "Your selection", "Tail"): 1.05},
    "Thin": {("Settings", "Paid average", "Yours"): "Simple, all years"},
}
SIMULATED = re.compile(
    "Chance|Risk adj|capital|t the run|Experience|Assumptions|xpected|fell|Share"
)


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
    lines = [
        ["Line", "Triangle", "Incurred", "Booked", "Options"],
        ["Motor gross", *motor, 90_000, None],
        ["Motor net", *other, 20_000, "tail=1.03"],
        ["Bare", DATA / "taylor_ashe.csv", None, None, None],
        ["Thin", write_csv(folder / "thin.csv", thin_quarters()), None, 500, None],
        [
            "Tiny's",
            write_csv(
                folder / "tiny.csv",
                [r[:3] for r in sample_cells("book_motor_paid")[::9]] + [[2025, 9e3]],
            ),
            None,
            1,
            None,
        ],
    ]
    review(write_csv(folder / "lines.csv", lines), *OPTIONS, "--out", folder / "review.xlsx")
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
        wanted = value if isinstance(value, str) else pytest.approx(value, rel=1e-9, abs=1e-6)
        assert found[sheet][key] == wanted, (sheet, key)


def formula_cells(path):
    cells = tables(path, formulas=True)
    return [(s, key) for s in cells for key, text in cells[s].items() if str(text).startswith("=")]


def test_every_stored_value_is_what_its_formula_gives(written):
    keys = formula_cells(written / "review.xlsx")
    assert len(keys) > 2000
    assert_agree(tables(recalculated(written, "same", {})), tables(written / "review.xlsx"), keys)


def test_changed_selections_reach_the_board_as_the_next_run_has_them(written):
    saved, again = recalculated(written, "changed", CHANGES), written / "again.xlsx"
    review(written / "lines.csv", *OPTIONS, "--selections", saved, "--out", again)
    found, expected, before = tables(saved), tables(again), tables(written / "review.xlsx")
    # New ultimates change the model's timing a little, and so the discount.
    of_timing = re.compile("Payments and discount|Discount'|last run")
    keys = [
        (sheet, key)
        for sheet, key in formula_cells(again)
        if key != "status" and not SIMULATED.search(key[2]) and not of_timing.search(str(key))
    ]
    assert_agree(found, expected, [*keys, ("Board", ("Net of reinsurance", "Motor", "Discount"))])
    total = ("Gross of reinsurance", "Total", "Best estimate")
    assert found["Board"][total] > 1.1 * before["Board"][total]
    for sheet, cells in CHANGES.items():
        assert {key: str(expected[sheet][key]).lower() for key in cells} == {
            key: str(value).lower() for key, value in cells.items()
        }
    stale = {name for name in found if "have changed" in (found[name]["status"] or "")}
    assert stale == {"Board", *CHANGES}
    assert "up to date" in expected["Board"]["status"]


def test_the_formulas_use_only_functions_of_excel_2007(written):
    cells = tables(written / "review.xlsx", formulas=True).values()
    formulas = " ".join(x for sheet in cells for x in map(str, sheet.values()) if x[:1] == "=")
    plain = "ABS AND AVERAGE COUNT COUNTA COUNTIF EXP IF IFERROR INDEX INTERCEPT ISNUMBER LEFT LN"
    plain += " MATCH MAX MIN OR SLOPE SUM SUMIFS SUMPRODUCT"
    assert set(re.findall(r"([\w.]+)\(", formulas)) == set(plain.split())
