from dataclasses import replace

import numpy as np
import pytest

from tests.analysis.test_settlement import insurer
from xlreserve.analysis.large_losses import unusual_origins
from xlreserve.functions import RESERVE


def with_loss(paid, origin, age, amount, share_paid=0.95):
    added = np.zeros(paid.shape)
    added[origin, age:] = amount
    incurred = replace(paid.incurred, cumulative=paid.incurred.cumulative + added)
    return replace(paid, cumulative=paid.cumulative + share_paid * added, incurred=incurred)


def reserve(paid):
    table = RESERVE(replace(paid, incurred=None), "mack")
    return table[-1][table[0].index("Reserve")]


@pytest.mark.parametrize(("a_year", "step"), [(1, 1), (4, 4), (4, 1)])
@pytest.mark.parametrize("premium", [True, False])
@pytest.mark.parametrize("incurred", [True, False])
def test_a_settled_event_in_the_newest_origin_is_flagged_alone(a_year, step, premium, incurred):
    def as_given(book):
        exposure = np.full(len(book.origins), 4e6) if premium else None
        return replace(book, exposure=exposure, incurred=book.incurred if incurred else None)

    plain = insurer(2, a_year, step)[0]
    struck = with_loss(plain, -1, 0, 500_000)
    assert unusual_origins(as_given(plain)) == []
    (loss,) = unusual_origins(as_given(struck))
    assert (loss.origin, loss.age, loss.measure) == (plain.origins[-1], "1", "paid")
    ordinary = plain.cumulative[:, plain.latest_age[-1]].std()
    assert loss.excess == pytest.approx(475_000, abs=3 * ordinary)
    if step == 1:  # or else the event is in several cells, and moves the factors
        developed = (reserve(struck) - reserve(plain)) / 475_000
        assert loss.effect == pytest.approx(loss.excess * developed)


def test_a_late_claim_that_is_only_reserved_is_found_in_incurred():
    (loss,) = unusual_origins(with_loss(insurer(2)[0], 2, 7, 1e6, share_paid=0))
    assert (loss.origin, loss.age, loss.measure) == ("3", "8", "incurred")
    assert loss.excess == pytest.approx(1e6, rel=0.02)


def test_an_old_event_that_hardly_moves_the_reserve_is_let_be():
    assert unusual_origins(with_loss(insurer(2)[0], 0, 0, 200_000)) == []


def test_growth_is_told_from_an_event_by_premium():
    plain = insurer(2)[0]
    sizes = np.append(np.ones(9), 2)
    grown = replace(plain, cumulative=plain.cumulative * sizes[:, None], incurred=None)
    assert unusual_origins(replace(grown, exposure=sizes)) == []
    assert "unless the book grew" in unusual_origins(grown)[0].sentence


def test_a_heavy_season_and_a_part_years_premium_are_no_events():
    quarters = insurer(2, 4, 1)[0]
    winters = quarters.cumulative * np.tile([1, 1, 1, 3], 10)[:, None]
    assert unusual_origins(replace(quarters, cumulative=winters, incurred=None)) == []
    in_june = insurer(2, 4, 4)[0].earlier(2)
    assert unusual_origins(replace(in_june, exposure=np.append(np.ones(9), 0.5))) == []
