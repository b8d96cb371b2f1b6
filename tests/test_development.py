"""The shared development arithmetic, against figures worked by hand."""

import numpy as np
import pytest

from xlreserve import development

NAN = np.nan
AMOUNTS = np.array([[100, 150, 165], [200, 330, NAN], [300, NAN, NAN]])


def test_ldfs_cumulative_factors_and_percentages():
    ldfs = development.volume_weighted_ldfs(AMOUNTS, ~np.isnan(AMOUNTS[:, 1:]), "nonzero")
    assert ldfs == pytest.approx([1.6, 1.1])
    assert development.age_to_ultimate(ldfs) == pytest.approx([1.76, 1.1, 1])
    by_trial = development.percent_developed(np.array([[1.6, 2], [1.1, 1.25]]))
    assert by_trial == pytest.approx(np.array([[1 / 1.76, 0.4], [1 / 1.1, 0.8], [1, 1]]))


@pytest.mark.parametrize(
    ("volume", "expected"),
    [
        ("nonzero", [2, 1, 3, -0.5]),
        ("positive", [2, 1, 1, -0.5]),
        ("positive at both ages", [2, 1, 1, 1]),
    ],
)
def test_a_period_without_usable_volume_has_an_ldf_of_one(volume, expected):
    before, after = np.array([[10.0, 0, -10, 10], [20, 5, -30, -5]])
    assert development.ldfs_from_sums(before, after, volume).tolist() == expected


def test_benktanders_method_runs_from_bornhuetter_ferguson_to_the_chain_ladder():
    latest, prior, developed = np.array([[60.0], [100], [0.5]])

    def ultimate(iterations):
        losses = development.benktander_expected_losses(latest, prior, developed, iterations)
        return development.bornhuetter_ferguson_ultimates(latest, losses, developed)[0]

    assert [ultimate(1), ultimate(2), ultimate(60)] == pytest.approx([110, 115, 120])
