"""A quick sample of the simulated histories. `python -m tests.histories` runs any number."""

import pytest

from tests.histories.history import FEATURES, History
from tests.histories.runner import faults_of, report

# These were chosen to have every feature between them at little cost, whether or not they pass.
SEEDS = (648, 737, 828, 1800, 3822, 3876, 3992, 5342, 5680)


def test_the_sample_has_every_feature():
    assert set().union(*(History(seed).features for seed in SEEDS)) == set(FEATURES)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_history_obeys_every_law(seed):
    if faults := faults_of(seed):
        pytest.fail(report(seed, faults), pytrace=False)
