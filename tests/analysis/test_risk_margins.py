import numpy as np
import pytest

from tests.support import column, entry, random_triangle, standard_triangle
from xlreserve.distributions import Lognormal
from xlreserve.errors import InputError
from xlreserve.functions import RESCAPITAL, RESCAPITALCOST, RESCASH, RESMARGIN, RESPROB, RESTVAR

TRIANGLE = standard_triangle("taylor_ashe")
RESERVE, ONE_YEAR_ERROR = 18680855.611924, 1778967.663358


def test_one_year_capital_is_from_merz_and_wuthrichs_error():
    expected = Lognormal.from_moments(RESERVE, ONE_YEAR_ERROR).quantile(0.995) - RESERVE
    assert RESCAPITAL(TRIANGLE, 0.995, "mack") == pytest.approx(expected)


def test_cost_of_capital_by_hand():
    payments = column(RESCASH(TRIANGLE, "mack"), "Payment")[:-1]
    opening = [sum(x * 1.03 ** -(k + 0.5) for k, x in enumerate(payments[t:])) for t in range(9)]
    capital = (
        RESCAPITAL(TRIANGLE, 0.99, "mack", None, "discount=3%") * np.array(opening) / opening[0]
    )
    options = "discount=3%; capital_level=0.99; capital_cost=4.75%"
    table = RESCAPITALCOST(TRIANGLE, "mack", None, options)
    assert column(table, "Opening reserve")[:-1] == pytest.approx(opening)
    expected = 0.0475 * capital @ 1.03 ** -np.arange(1.0, 10)
    assert entry(table, "Total", "Present value") == pytest.approx(expected)
    margins = RESMARGIN(TRIANGLE, "mack", None, options)
    assert entry(margins, "Cost of capital", "Margin") == pytest.approx(expected)


def test_each_margin_has_its_equivalent_confidence():
    table = RESMARGIN(TRIANGLE, "mack", None, "confidence=0.8")
    assert entry(table, "Confidence level", "Equivalent confidence") == pytest.approx(0.8)
    assert entry(table, "Tail mean", "Reserve with margin") == RESTVAR(TRIANGLE, 0.8, "mack")
    levels = RESPROB(TRIANGLE, [column(table, "Reserve with margin")], "mack")[0]
    assert column(table, "Equivalent confidence") == pytest.approx(levels)


def test_margins_set_their_own_horizon():
    with pytest.raises(InputError, match="own horizon"):
        RESMARGIN(TRIANGLE, "mack", None, "horizon=2")


@pytest.mark.parametrize("function", [RESMARGIN, RESCAPITALCOST])
def test_capital_that_is_no_measure_is_marked_in_its_table(function):
    triangle = random_triangle(1, 5, 5)
    tables = [function(triangle, model=m, options="trials=2000") for m in ("lossratio", "bf")]
    assert tables[0][0] == [*tables[1][0], "Warning"]
    assert "no measure" in tables[0][-1][-1]
