"""Random edits and re-runs in LibreOffice lose nothing."""

import pytest

from tests.reviewing.reviews import edited, review
from tests.reviewing.stored.actuary import Actuary
from tests.reviewing.stored.desk import BEST, LINE, paid, warnings


def best_estimate(printed):
    return printed["lines"][0]["best_estimate"]


def run_and_check(actuary, kind):
    desk = actuary.desk
    live, status = desk.shown(BEST), desk.shown(("status",))
    printed = desk.run(kind)
    if isinstance(live, str):
        assert actuary.may_show_an_error and live == "#N/A" and status.startswith("Do not use")
    elif "up to date" in status and desk.data == paid(desk.folder):
        assert live == pytest.approx(best_estimate(printed))
    assert [note for note in warnings(printed) if "a copy of" not in note] == []
    actuary.check()
    return printed


@pytest.mark.parametrize("seed", [1])
def test_nothing_is_lost(desk, first, seed):
    actuary, kinds = Actuary(desk, seed), ("xlsx", "ods")[:: (-1) ** seed]
    for kind in kinds:
        actuary.edit(25)
        printed = run_and_check(actuary, kind)
    unharmed = edited(first, desk.folder / "unharmed.xlsx", {LINE: actuary.as_typed()})
    expected = review(desk.data, "--selections", unharmed)
    assert best_estimate(printed) == pytest.approx(best_estimate(expected))

    actuary.edit(15)
    desk.data = paid(desk.folder, 2025)
    run_and_check(actuary, kinds[0])
    before = desk.sheet()
    review(desk.data, "--selections", desk.path, "--out", desk.path, "--overwrite")
    after = desk.sheet()
    assert after.formulas == before.formulas and after.comments == before.comments
    assert without_keys(after) == without_keys(before)


def without_keys(sheet):
    rows = (row for row in sheet.values if not str(row[0]).startswith("xlreserve review"))
    return [[round(x, 6) if isinstance(x, float) else x for x in row] for row in rows]
