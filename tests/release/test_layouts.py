"""Two layouts with incurred that moved in 0.3.0. Formulas now point into them, so they stay."""

import pytest

from tests.support import column
from xlreserve.functions import RESCASH, RESERVE
from xlreserve.support.samples import sample_cells

FIRST_COLUMNS = ["Origin", "Latest", "Ultimate", "Reserve", "Std error", "CV", "Case", "IBNR"]


def arguments(line, model, options=""):
    paid, incurred = (sample_cells(f"book_{line}_{side}") for side in ("paid", "incurred"))
    return paid, model, None, f"trials=1000; {options}", incurred


@pytest.mark.parametrize("line", ["motor", "liability", "property"])
@pytest.mark.parametrize("model", [None, "calibrated", "bf"])
def test_of_which_tail_comes_before_chain_ladder_unless_there_is_no_tail(line, model):
    assert RESERVE(*arguments(line, model))[0][:10] == [
        *FIRST_COLUMNS, "Of which tail", "Chain ladder",
    ]  # fmt: skip
    assert RESERVE(*arguments(line, model, "tail=1"))[0][:9] == [*FIRST_COLUMNS, "Chain ladder"]


@pytest.mark.parametrize(("line", "periods"), [("motor", 12), ("liability", 13), ("property", 11)])
@pytest.mark.parametrize("model", [None, "calibrated", "mack", "pic"])
def test_the_total_of_the_payments_stays_in_its_row(line, periods, model):
    for options, count in (("", periods), ("tail=1.050", periods), ("tail=1", 9)):
        rows = column(RESCASH(*arguments(line, model, options)), "Period")
        assert rows.index("Total") == count, options
