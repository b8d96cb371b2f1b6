"""Made-up books of the kinds on which a chain ladder goes wrong."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support import column, entry, random_triangle, standard_triangle
from xlreserve.functions import RESERVE
from xlreserve.models.catalogue import project
from xlreserve.notes import is_warning
from xlreserve.triangle import Triangle

ORIGIN, AGE = np.indices((10, 10))


def upper_half(square, exposure=None):
    return Triangle.from_array(np.where(ORIGIN + AGE < 10, square, np.nan), exposure=exposure)


def figures(triangle):
    projection = project(triangle)
    return np.array([projection.best_estimate, projection.std_error])


def gathered(origin_months, age_months, delays, claims, spread=1, seed=1):
    """Ten years of the same claims at one grain, and what is then unpaid."""
    rng = np.random.default_rng(seed)
    occurred = rng.uniform(0, 120, claims)
    paid_at, sizes = occurred + delays(rng, claims), rng.lognormal(0, spread, claims)
    step, shape = origin_months // age_months, (120 // origin_months, 120 // age_months)
    rows, seen = (occurred // origin_months).astype(int), paid_at < 120
    ages = (paid_at // age_months).astype(int) - rows * step
    increments = np.zeros(shape)
    np.add.at(increments, (rows[seen], ages[seen]), sizes[seen])
    i, j = np.indices(shape)
    triangle = Triangle.from_array(
        np.where(i * step + j < shape[1], increments.cumsum(axis=1), np.nan), step=step
    )
    return replace(triangle, period_months=age_months), sizes[~seen].sum()


@pytest.mark.parametrize(
    "delays",
    [lambda rng, n: rng.gamma(30, 1.0, n), lambda rng, n: rng.gamma(2, 9.0, n)],
    ids=["tiny early ages", "lumpy months"],
)
def test_the_same_claims_give_like_figures_at_any_grain(delays):
    grains = [gathered(*months, delays, 12_000) for months in ((12, 12), (12, 3), (3, 3), (1, 1))]
    reserves, errors = np.array([figures(triangle) for triangle, _ in grains]).T
    assert reserves == pytest.approx(grains[0][1], rel=0.12)
    assert errors.max() < 1.6 * errors.min() and errors.max() < 0.4 * reserves.min()


def test_one_late_payment_in_a_tiny_origin_does_not_multiply_the_large_ones():
    square = np.where(ORIGIN < 3, 0, 12.0 * (1 - 0.4 ** (AGE + 1)))
    square[1, 7:] = 1
    triangle = upper_half(square, np.array([2.0, 2, 5, *[20] * 7]))
    reserve, error = figures(triangle)
    assert 0 < reserve < triangle.latest.sum() and error < triangle.exposure.sum()
    assert any("Ages 7-8" in n or "ages 7-8" in n for n in project(triangle).notes)


def test_no_thin_book_has_a_range_far_beyond_its_premium():
    rng, premium = np.random.default_rng(0), np.linspace(10, 100, 10).round()
    for _ in range(100):
        claims = rng.poisson(premium[:, None] / 25 * rng.dirichlet(8 * 0.75 ** AGE[0]))
        square = (claims * rng.gamma(1, 15, claims.shape)).round().cumsum(axis=1)
        assert figures(upper_half(square, premium)).max() < 4 * premium.sum()


@pytest.mark.parametrize("cell", [(0, 0), (0, 9), (1, 7), (2, 3), (5, 0), (9, 0)], ids=str)
@pytest.mark.parametrize("premium", [None, np.array([0.0, 0, 5, *[20] * 6, 0])])
def test_nothing_jumps_as_a_cell_leaves_zero(cell, premium):
    square = np.where(ORIGIN < 3, 0, (9.0 + ORIGIN % 3) * (1 - 0.5**AGE))
    before = figures(upper_half(square, premium))
    for trace in (-1e-11, 1e-11):
        square[cell] = trace
        assert figures(upper_half(square, premium)) == pytest.approx(before, rel=1e-3)


def test_one_zero_premium_leaves_the_others_in_use():
    whole = random_triangle(2, 10, 10)
    size = np.array([1, 1, 1, 1, 1, 1, 1, 3, 3, 0])
    stopped = replace(
        whole, cumulative=whole.cumulative * size[:, None], exposure=whole.exposure * size
    )
    table = RESERVE(stopped)
    assert table[-2][3:5] == [0, 0]
    running = replace(
        stopped,
        cumulative=stopped.cumulative[:9],
        origins=stopped.origins[:9],
        starts=stopped.starts[:9],
        exposure=stopped.exposure[:9],
    )
    assert column(table, "Reserve")[:9] == pytest.approx(column(RESERVE(running), "Reserve")[:9])


@pytest.mark.parametrize("premium", [0, -50, 1e-6])
def test_an_origin_with_losses_and_no_premium_stands_on_its_losses(premium):
    whole = random_triangle(2, 10, 10)
    gap = replace(whole, exposure=np.where(np.arange(10) == 7, premium, whole.exposure))
    assert project(gap).fit.reserves == pytest.approx(project(whole).fit.reserves, rel=0.15)
    first = project(gap).notes[0]
    assert is_warning(first) and whole.origins[7] in first


def test_losses_without_premium_do_not_set_the_loss_ratio_of_a_new_origin():
    square = np.where((ORIGIN == 7) & (AGE >= 2), 2.0, 0)
    assert 0 < figures(upper_half(square, 21 * np.eye(10)[9]))[0] < 2 * 21


def test_a_first_payment_from_nothing_does_not_stretch_the_assumed_pattern_without_limit():
    """At twice the assumed log factors of 0.44, 0.242, ..., the rest of the run-off is 7-fold."""
    table = RESERVE(upper_half(np.where((ORIGIN == 8) & (AGE >= 1), 6.0, 0)))
    assert entry(table, "9", "Ultimate") < 1.04 * 6 * np.exp(2 * 0.44 / 0.45)


def test_an_estimate_that_is_a_guess_says_so_first():
    new_book = upper_half(np.where(ORIGIN == 9, 100.0, 0), 150 * np.eye(10)[9])
    assert "little more than a guess" in project(new_book).notes[0]
    assert not any("guess" in note for note in project(standard_triangle("raa")).notes)


@pytest.mark.parametrize(
    ("size", "word"), [(0.8 ** np.arange(10), "shrunk"), (1 + np.eye(10)[9], "grown")]
)
def test_a_change_in_size_without_exposure_is_the_first_thing_said(size, word):
    steady = standard_triangle("taylor_ashe")
    changed = replace(steady, cumulative=steady.cumulative * size[:, None])
    assert word in project(changed).notes[0]
    for quiet in (steady, replace(changed, exposure=1e7 * size)):
        assert not any(is_warning(note) for note in project(quiet).notes)


@pytest.mark.parametrize(
    ("name", "reserve", "error"),
    [("taylor_ashe", 21263497.3103, 5413934.57214), ("raa", 64011.8171011, 37628.8907848)],
)
def test_no_safeguard_touches_an_ordinary_book(name, reserve, error):
    """The figures are those of release d8ae501."""
    table = RESERVE(standard_triangle(name))
    assert entry(table, "Total", "Reserve") == pytest.approx(reserve, rel=1e-9)
    assert entry(table, "Total", "Std error") == pytest.approx(error, rel=1e-9)


def test_large_claims_are_limited_alike_by_quarter_and_by_year():
    def ratio(seed):
        grains = (
            gathered(m, m, lambda rng, n: rng.gamma(2, 15.0, n), 1500, 1.8, seed) for m in (3, 12)
        )
        by_quarter, by_year = (project(triangle).best_estimate for triangle, _ in grains)
        return by_quarter / by_year

    assert np.median([ratio(seed) for seed in range(15)]) == pytest.approx(1, abs=0.1)


def test_drift_does_not_compound_without_limit():
    square = np.cumprod(1 + 0.5 * np.exp(0.15 * (ORIGIN - 5)), axis=1)
    pattern = project(upper_half(square)).fit.core.pattern
    still = np.nansum(upper_half(square).cumulative[:, 1:], axis=0)
    still /= np.nansum(upper_half(square).cumulative[:, 1:] * 0 + square[:, :-1], axis=0)
    assert pattern.trend > 0.1
    assert 1.2 < pattern.factors[-1].prod() / still.prod() < 1.6


def test_a_loss_ratio_seen_in_a_trace_of_premium_is_not_applied_to_a_whole_book():
    premium = np.array([*[5.0] * 8, 10_000, 10_000])
    noise = np.random.default_rng(0).gamma(0.5, 2, (10, 10))
    square = (np.where(ORIGIN < 8, 60, 2000) * 0.6**AGE * noise).cumsum(axis=1)
    assert project(upper_half(square, premium)).best_estimate < premium.sum()
