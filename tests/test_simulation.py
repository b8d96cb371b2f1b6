import time

import numpy as np
import pytest
from scipy import stats

from xlreserve.distributions import Sample
from xlreserve.errors import CancelledError, DomainError
from xlreserve.simulation import Monitor, Trials, checkpoint, on_threads, watching
from xlreserve.support.streams import drawn_once, together


def normals(rng, size):
    return rng.standard_normal((2, size)) * [[1], [3]] + 1e6


def test_any_number_of_threads_gives_the_same_trials():
    runs = [Trials(50_001, 4, 100, threads).run(normals) for threads in (1, 2, 7)]
    assert runs[0].shape == (2, 50_001)
    assert len(np.unique(runs[0][0] - 1e6)) > 49_990  # no chunk repeats another's stream
    np.testing.assert_array_equal(runs[0], runs[1])
    np.testing.assert_array_equal(runs[0], runs[2])


def test_streamed_variances_are_those_of_the_kept_trials():
    plan = Trials(10_000, width=300)
    np.testing.assert_allclose(plan.variances(normals), plan.run(normals).var(axis=1, ddof=1))


def test_progress_rises_to_the_total():
    seen = []
    with watching(Monitor(lambda stage, done, total: seen.append(done / total))):
        Trials(10_000, width=100).run(normals)
    assert seen == [0, 0.2, 0.4, 0.6, 0.8, 1]


def test_a_cancel_stops_within_a_few_chunks():
    monitor, drawn = Monitor(), []

    def draw(rng, size):
        drawn.append(size)
        monitor.cancelled.set()
        return rng.random(size)

    with watching(monitor), pytest.raises(CancelledError):
        Trials(5_000_000, threads=2).run(draw)
    assert len(drawn) <= 5


def test_work_beyond_the_limits_is_refused():
    with pytest.raises(DomainError, match="too long"):
        Trials(50_000_000, width=7140)
    with pytest.raises(DomainError, match="too much memory"):
        Trials(50_000_000).run(lambda rng, size: rng.random((10, size)))


@pytest.mark.parametrize("p", [0.5, 0.95, 0.995])
def test_the_monte_carlo_error_is_the_asymptotic_one(p):
    count = 20_000
    samples = [Sample(Trials(count, seed).run(lambda r, n: r.normal(size=n))) for seed in range(40)]
    expected = np.sqrt(p * (1 - p) / count) / stats.norm.pdf(stats.norm.ppf(p))
    assert np.mean([s.quantile_error(p) for s in samples]) == pytest.approx(expected, rel=0.1)


def test_draws_made_together_share_their_normals_and_keep_their_own_trials():
    made = []

    def noted(rng, size):
        made.append(size)
        return rng.standard_normal((2, size))

    def first(rng, size):
        return drawn_once(rng, "pair", lambda: noted(rng, size)) + rng.random(size)

    def after_a_uniform(rng, size):
        return rng.random(size) * first(rng, size)

    def spawning(rng, size):
        return first(rng, size) + rng.spawn(1)[0].random(size)

    plan, draws = Trials(100), [first, after_a_uniform, spawning, spawning]
    stacked = plan.run(together(draws))
    assert len(made) == 2
    np.testing.assert_array_equal(stacked, np.vstack([plan.run(draw) for draw in draws]))


def test_a_cancel_reaches_inside_work_on_threads():
    monitor, passed = Monitor(), []

    def work(item):
        monitor.cancelled.set()
        checkpoint("Working", 0, 1)
        passed.append(item)

    with watching(monitor), pytest.raises(CancelledError):
        on_threads("Fitting", work, range(4), 2)
    assert not passed
    assert on_threads("Fitting", abs, range(0, -9, -1), 3) == list(range(9))


@pytest.mark.parametrize("rows", [1, 2000])
def test_brief_and_long_chunks_alike_keep_their_order_when_threads_are_left_to_us(rows):
    def draw(rng, size):
        return rng.standard_normal((rows, size)).sum(axis=0)

    left, told = (Trials(64 * 70, width=10**4, threads=count).run(draw) for count in (None, 1))
    np.testing.assert_array_equal(left, told)


def test_a_failure_drops_the_items_that_have_not_begun():
    begun = []

    def work(item):
        if not item:
            raise DomainError("The first fails.")
        begun.append(item)
        time.sleep(0.05)

    with pytest.raises(DomainError):
        on_threads("Working", work, range(200), 2)
    assert len(begun) < 199
