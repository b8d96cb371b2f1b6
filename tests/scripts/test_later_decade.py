"""The README's headline, from the data that come with chainladder."""

import re

import numpy as np
import pytest

from scripts.later_decade import headline
from scripts.schedule_p import read_squares
from scripts.score_totals import correlation_held
from tests.support import ROOT
from xlreserve.fitting.track_records import BOOKS, track_record


@pytest.fixture(scope="module")
def scores():
    squares = [square for square in read_squares(None, "both") if square.is_meyers]
    assert BOOKS.startswith(f"{len(squares)} ")
    return headline(squares)


def test_the_default_beats_every_peer_and_its_range_holds(scores):
    ours, alone, *peers = scores.values()
    assert ours["CRPS"] < 0.8 * min(peer["CRPS"] for peer in peers)
    for row in (ours, alone):
        assert 0.86 < row["In 90%"] < 0.94 and row["Over 99.5%"] < 0.016


def test_the_readme_and_the_notes_quote_what_the_script_gives(scores):
    readme = (ROOT / "README.md").read_text("utf-8")
    for name, row in scores.items():
        found = re.search(rf"\| {re.escape(name)} \| (\d+) \| (\d+)% \| (\d+) of (\d+) \|", readme)
        crps, inside, over, books = map(int, found.groups())
        assert crps == pytest.approx(row["CRPS"], abs=1)
        assert inside / 100 == pytest.approx(row["In 90%"], abs=0.011)
        assert over / books == pytest.approx(row["Over 99.5%"])
    records = track_record("combined", "both"), track_record("calibrated", "paid")
    for record, row in zip(records, scores.values(), strict=False):
        assert record.in_90 == pytest.approx(row["In 90%"], abs=0.006)


def test_the_correlation_that_held_is_recovered_from_made_up_scores():
    rng = np.random.default_rng(0)
    scores = [0.3**0.5 * rng.normal() + 0.7**0.5 * rng.normal(size=2) for _ in range(200)]
    held, error = correlation_held(scores)
    assert error == pytest.approx((1 - 0.3**2) / 200**0.5, rel=0.25)
    assert held == pytest.approx(0.3, abs=2 * error)
