"""RESMETHODS against the methods' textbook formulas."""

from dataclasses import replace

import numpy as np
import pytest

from tests.models.two_triangles import with_incurred
from tests.support import column, random_triangle
from xlreserve.errors import ModelError
from xlreserve.functions import RESERVE, RESMETHODS

PAID = random_triangle(2, 5, 5)
BOTH = with_incurred(PAID)


@pytest.mark.parametrize("tails", [(1.04, 1.01), (1, 1)])
def test_selections_give_what_a_spreadsheet_would(tails):
    factors = {"Paid": [2.1, 1.3, 1.1, 1.02], "Incurred": [1.2, 1.1, 0.99, 1.0]}
    options = {"factors": factors["Paid"], "incurred_factors": factors["Incurred"]}
    options |= {"paid_tail": tails[0], "incurred_tail": tails[1], "loss_ratio": 0.8}
    table, premium = RESMETHODS(BOTH, None, None, options), PAID.exposure
    for side, data, tail in zip(factors, (BOTH, BOTH.incurred), tails, strict=True):
        developed = 1 / np.cumprod([tail, *factors[side][::-1]])
        cape_cod = data.latest.sum() / (premium @ developed)
        for name, ultimates in {
            "chain ladder": data.latest / developed,
            "B-F": data.latest + 0.8 * premium * (1 - developed),
            "Cape Cod": data.latest + cape_cod * premium * (1 - developed),
        }.items():
            assert column(table, f"{side} {name}") == pytest.approx([*ultimates, ultimates.sum()])
            assert column(table, f"{side} {name} loss ratio") == pytest.approx(
                [*ultimates / premium, ultimates.sum() / premium.sum()]
            )


def test_the_columns_are_those_that_the_data_allow():
    bare = replace(PAID, exposure=None)
    assert RESMETHODS(bare)[0] == ["Origin", "Latest", "Chain ladder", "Calibrated"]
    assert RESMETHODS(PAID)[0][2:6] == ["Chain ladder", "B-F", "Cape Cod", "Calibrated"]
    both = RESMETHODS(with_incurred(bare))
    assert both[0][2:] == [
        "Latest incurred",
        "Paid chain ladder",
        "Incurred chain ladder",
        "Combined",
    ]
    assert column(both, "Combined") == pytest.approx(
        column(RESERVE(with_incurred(bare)), "Ultimate")
    )


def test_models_chooses_others():
    table = RESMETHODS(BOTH, "munich, incurred benktander", None, "discount=5%")
    assert table[0][3:5] == ["Munich", "Incurred benktander"]
    alone = RESERVE(BOTH, "benktander", None, "on=incurred; trials=200")
    assert column(table, "Incurred benktander") == pytest.approx(column(alone, "Ultimate"))


def test_a_method_that_does_not_suit_is_marked_unless_it_was_named():
    odd = replace(PAID, exposure=PAID.exposure * [1, 1, 0, 1, 1])
    table = RESMETHODS(odd)
    assert set(column(table, "B-F")) == {"not fitted"}
    assert column(table, "Chain ladder loss ratio")[2] == ""
    with pytest.raises(ModelError, match=r"B-F: .*origin 2003"):
        RESMETHODS(odd, "B-F")
