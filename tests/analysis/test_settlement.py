from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.claims import Claims
from xlreserve.analysis.large_losses import unusual_origins
from xlreserve.analysis.settlement import settlement
from xlreserve.functions import BERQUISTADJ, RESERVE
from xlreserve.triangle import Triangle

SAMPLES = Path(find_spec("chainladder").origin).parent / "utils" / "data"
HEADINGS = {
    "Paid Claims": "Paid",
    "Reported Claims": "Incurred",
    "Reported Claim Counts": "Reported",
    "Closed Claim Counts": "Closed",
    "Accident Year": "AccidentYear",
    "Calendar Year": "DevelopmentYear",
    "Scenario": "LOB",
}


def textbook(name, case=None):
    """Paid with any incurred, then reported and closed counts."""
    rows = pd.read_csv(SAMPLES / f"{name}.csv").rename(columns=HEADINGS)
    rows = rows[rows["LOB"] == case] if case else rows
    rows = rows.assign(age=rows.DevelopmentYear - rows.AccidentYear)
    paid, incurred, *counts = (
        Triangle.from_array(rows.pivot(index="AccidentYear", columns="age", values=each).to_numpy())
        if each in rows
        else None
        for each in ("Paid", "Incurred", "Reported", "Closed")
    )
    return replace(paid, incurred=incurred), *counts


def insurer(seed, a_year=1, step=1, speed=1.0, strength=1.0):
    """Ten years of `a_year` periods. In the last two, claims close `speed` times as fast."""
    claims = Claims.draw(seed, years=10, yearly=2000)
    late = np.maximum(claims.report, 8)
    close = np.where(claims.close > late, late + (claims.close - late) / speed, claims.close)
    claims = replace(claims, close=close)
    origin, periods = (claims.accident * a_year / step).astype(int), 10 * a_year
    amounts = np.full((4, periods // step, periods), np.nan)
    for period in range(periods):
        time = (period + 1) / a_year
        paid = claims.paid(time)
        case = (claims.incurred(time) - paid) * (strength if time > 8 else 1)
        rows = np.arange(period // step + 1)
        for k, each in enumerate((paid, paid + case, claims.report <= time, close <= time)):
            amounts[k, rows, period - step * rows] = np.bincount(origin, each)[rows]
    paid, incurred, *counts = (
        replace(Triangle.from_array(each, step=step), period_months=12 / a_year) for each in amounts
    )
    return replace(paid, incurred=incurred), *counts


@pytest.mark.parametrize(
    ("name", "case", "findings"),
    [
        ("friedland_uspp", "Steady State", []),
        ("friedland_us_auto", "Steady State", []),
        ("friedland_uspp", "Increasing Claim", []),
        ("friedland_us_auto", "Changing Product Mix", []),
        ("friedland_uspp", "Increasing Case", ["stronger"]),
        ("friedland_uspp", "Increasing Claim Case", ["stronger"]),
        ("friedland_xyz_auto_bi", None, ["faster", "stronger"]),
        ("friedland_berq_sher_auto", None, ["slower"]),
        ("berqsherm", "MedMal", ["stronger"]),
    ],
)
def test_the_textbook_cases_raise_their_own_warnings(name, case, findings):
    book = textbook(name, case)
    found = settlement(*book)
    assert list(found.findings) == findings
    misled = {
        "stronger": "incurred chain ladder is likely too high",
        "faster": "paid chain ladder is likely too high",
        "slower": "paid chain ladder is likely too low",
    }
    for finding, caution in zip(findings, found.warnings, strict=True):
        assert misled[finding] in caution
    assert unusual_origins(book[0]) == []


@pytest.mark.parametrize(("a_year", "step"), [(1, 1), (4, 4), (4, 1)])
@pytest.mark.parametrize(
    ("change", "finding"),
    [
        ({}, None),
        ({"speed": 1.4}, "faster"),
        ({"speed": 0.7}, "slower"),
        ({"strength": 1.4}, "stronger"),
        ({"strength": 0.7}, "weaker"),
    ],
)
def test_a_known_change_in_practice_is_found_and_restated(a_year, step, change, finding):
    book = insurer(3, a_year, step, **change)
    found = settlement(*book)
    assert list(found.findings) == ([finding] if finding else [])
    assert len(found.closure.index.diagonals) == 10
    without_counts = settlement(book[0]).findings
    assert all(finding and finding in each for each in without_counts)
    if finding:
        restated = found.restated_paid if "speed" in change else found.restated_incurred
        truth = Claims.draw(3, years=10, yearly=2000).size.sum()
        assert abs(restated.ultimates.sum() - truth) < abs(restated.unadjusted.sum() - truth)


def test_the_indices_recover_exact_trends_and_end_at_the_latest_figures():
    origin, age = np.indices((8, 8))
    unseen = np.where(origin + age > 7, np.nan, 0)
    reported, closed = 100 + unseen, 100 * (1 - 0.6 ** (age + 1)) + unseen
    paid = closed * 1.04**origin
    case = (reported - closed) * (2 + age) * 1.1**origin
    paid, incurred, *counts = map(Triangle.from_array, (paid, paid + case, reported, closed))
    found = settlement(replace(paid, incurred=incurred), *counts)
    assert (found.average_case.index.trend, found.severity_trend) == pytest.approx((0.1, 0.04))
    assert found.closure.index.trend == pytest.approx(0, abs=1e-12)
    assert found.paid_to_incurred.index.values[-1] == pytest.approx(
        paid.latest.sum() / incurred.latest.sum()
    )
    assert found.findings == ["stronger"]
    as_costs_rose = settlement(replace(paid, incurred=incurred), *counts, severity_trend=0.1)
    assert as_costs_rose.restated_incurred.ultimates == pytest.approx(
        as_costs_rose.restated_incurred.unadjusted
    )
    assert "stronger" not in as_costs_rose.findings


def test_the_restated_ultimates_are_those_of_the_worksheet_function():
    book = textbook("friedland_berq_sher_auto")
    table = RESERVE(BERQUISTADJ(*book), "mack")
    expected = [row[table[0].index("Ultimate")] for row in table[1:-1]]
    assert settlement(*book).restated_paid.ultimates == pytest.approx(expected)


def test_a_slow_drift_in_amounts_alone_is_not_blamed_on_either():
    origin, age = np.indices((10, 10))
    paid = np.where(origin + age > 9, np.nan, 100 * (1 - 0.6 ** (age + 1)))
    incurred = Triangle.from_array(paid * (1 + 0.6**age * 0.9**origin))
    found = settlement(replace(Triangle.from_array(paid), incurred=incurred))
    assert found.findings == ["weaker or faster"]
    assert "cannot tell these apart" in found.warnings[0]


def test_counts_in_the_wrong_order_are_named_and_left_out():
    paid, reported, closed = insurer(1)
    found = settlement(paid, closed, reported)
    assert found.closure is None and found.paid_to_incurred is not None
    assert "More are closed than reported at origin 1 age 1" in found.warnings[-1]


def test_ugly_books_give_finite_figures_or_none():
    draw = np.random.default_rng(1)
    for _ in range(150):
        size = int(draw.integers(1, 9))
        origin, age = np.indices((size, size))
        unseen = (origin + age >= size) | (
            (draw.random((size, size)) < 0.1) & (age < size - 1 - origin)
        )
        steps = draw.choice([0, 0, 1, 3, 40], (4, size, size)) * np.where(
            draw.random() < 0.1, 0, 1.0
        )
        steps[:2] *= draw.choice([1, 1, 1, -1], (2, size, size))
        paid, case, closed = steps[0].cumsum(axis=1), steps[1], steps[2].cumsum(axis=1)
        paid, incurred, *counts = (
            Triangle.from_array(np.where(unseen, np.nan, each))
            for each in (paid, paid + case, closed + steps[3], closed)
        )
        paid = replace(paid, incurred=incurred, exposure=draw.choice([0.0, 50, 90], size))
        found = settlement(paid, *counts)
        for each in filter(None, (found.paid_to_incurred, found.average_case, found.closure)):
            assert not np.isinf(each.cells).any()
            assert each.index is None or np.isfinite([*each.index.values, each.index.trend]).all()
        for each in filter(None, (found.restated_paid, found.restated_incurred)):
            assert np.isfinite(each.ultimates).all()
        assert all(loss.excess > 0 and np.isfinite(loss.effect) for loss in unusual_origins(paid))
