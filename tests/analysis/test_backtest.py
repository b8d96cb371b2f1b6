from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.support import column, entry, random_triangle, standard_triangle
from xlreserve.analysis.backtest import backtest
from xlreserve.errors import ModelError
from xlreserve.functions import RESBACKTEST
from xlreserve.models.catalogue import project
from xlreserve.notes import warning
from xlreserve.sheet.options import parse_options

TRIANGLE = standard_triangle("taylor_ashe")


def test_one_period_back_by_hand():
    c = TRIANGLE.cumulative
    factors = [c[: 8 - j, j + 1].sum() / c[: 8 - j, j].sum() for j in range(8)]
    table = RESBACKTEST(TRIANGLE, "mack")
    assert column(table, "Periods back") == [5, 4, 3, 2, 1]
    expected = sum(c[8 - j, j] * (factors[j] - 1) for j in range(8))
    assert entry(table, 1, "Expected") == pytest.approx(expected)
    assert entry(table, 1, "Actual") == sum(c[8 - j, j + 1] - c[8 - j, j] for j in range(8))
    by_origin = RESBACKTEST(TRIANGLE, "mack", None, "holdout=1", "origins")
    assert sum(column(by_origin, "Expected")) == pytest.approx(expected)


def test_a_refit_does_not_see_the_outcome():
    later = TRIANGLE.calendar == TRIANGLE.valuation
    shocked = replace(TRIANGLE, cumulative=TRIANGLE.cumulative * np.where(later, 2, 1))
    before, after = (RESBACKTEST(t, "odp", None, None, "to-date") for t in (TRIANGLE, shocked))
    assert column(before, "95%") == column(after, "95%")
    assert entry(after, 1, "Outcome level") == 1


def test_outcomes_of_the_true_model_fall_evenly():
    tests = (
        backtest(random_triangle(seed, 14, 8), "verrall", None, "trials=1000") for seed in range(12)
    )
    assert stats.kstest(np.concatenate([test.levels for test in tests]), "uniform").pvalue > 0.01


@pytest.mark.parametrize(
    ("model", "whole", "earlier"),
    [
        ("mack", "exclude=2003:2, 2004:3, 2006:2", "exclude=2003:2"),
        ("verrall", "exclude=2003:2, 2004:3, 2006:2", "exclude=2003:2, 2004:3"),
        ("verrall", "prior_rows=2008:0:0.1", "estimator=bayes"),
        ("verrall-dynamic", "prior_rows=2006:1:0.1, 2007:0:0.1", "prior_rows=2006:1:0.1"),
        ("verrall-credibility", "prior_columns=6:-1:0.1, 7:0:0.1", "prior_columns=6:-1:0.1"),
        ("zehnwirth", "dev_trends=1-2, 2-7, 7-8", "dev_trends=1-2, 2-6"),
        ("zehnwirth", "levels=2001-2003, 2004-2007, 2008", "levels=2001-2003, 2004-2006"),
        ("zehnwirth", "calendar_trends=2002-2004, 2004-#8", "calendar_trends=2002-2004, 2004-2006"),
        ("zehnwirth", "calendar_trends=2006-2008", "calendar_trends=none"),
        ("zehnwirth", "levels=2001-2006, 2007-2008; varying=levels", "levels=one"),
        ("zehnwirth", "weights=2004:3:0.1, 2005:3:0.1", "weights=2004:3:0.1"),
        ("kim", "substitute=2004:3:50, 2005:3:50", "substitute=2004:3:50"),
        ("kim", "origin_lags=1, 6; dev_lags=1, 6", "origin_lags=1"),
        ("wacek", "next_origin=2009; next_exposure=1500", ""),
        ("mack", "factors=1.9, 1.3, 1.1, 1.1, 1.1, 1.1, 1.1", "factors=1.9, 1.3, 1.1, 1.1, 1.1"),
        ("odp", "factors=2:1.3, 6:1.05", "factors=2:1.3"),
        ("bf", {"loss_ratio": [*range(1, 9)]}, {"loss_ratio": [*range(1, 7)]}),
        ("mack", "tail=exponential; tail_from=4; booked=2008:900; discount=3%; horizon=1", ""),
    ],
)
def test_a_refit_has_the_options_that_one_would_have_written_then(model, whole, earlier):
    triangle = random_triangle(1)
    test = backtest(triangle, model, None, {**parse_options(whole), "holdout": 2, "trials": 100})
    then = project(triangle.earlier(2), model, None, earlier).fit
    known_since = then.cells.period <= 2
    np.testing.assert_allclose(test.forecasts[2].expected, then.expected[known_since])
    assert not test.failures


def test_the_notes_say_what_became_of_each_option():
    options = "dev_trends=1-2, 2-8; window=6; discount=3%; basis=ultimate; trials=100"
    notes = " ".join(backtest(random_triangle(1), "zehnwirth", None, options).notes)
    assert "restricts dev_trends to" in notes
    assert "no bearing on them: discount, basis." in notes


def test_one_origin_is_tested_from_when_it_began():
    name = TRIANGLE.origins[6]
    alone = RESBACKTEST(TRIANGLE, "mack", None, f"origin={name}")
    among_all = [
        row for row in RESBACKTEST(TRIANGLE, "mack", None, None, "origins") if row[1] == name
    ]
    assert column(alone, "Periods back") == [3, 2, 1]
    assert column(alone, "Expected") == pytest.approx([row[2] for row in among_all])
    with pytest.raises(ModelError, match="no payment that a refit could forecast"):
        RESBACKTEST(TRIANGLE, "mack", None, f"origin={TRIANGLE.origins[-1]}")


def test_a_refusal_carries_the_doubts_about_the_input():
    doubted = replace(
        random_triangle(1),
        notes=("Plain.", warning("may-be-incremental", "These may be increments.")),
    )
    with pytest.raises(ModelError, match=r"\. These may be increments\.$"):
        RESBACKTEST(doubted, "verrall", None, "window=1")
