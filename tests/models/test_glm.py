from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm

from tests.support import assert_reproduces, entry, random_triangle, reference, standard_triangle
from xlreserve.errors import ModelError
from xlreserve.functions import RESERVE, RESPARAMS
from xlreserve.models.catalogue import project

WHOLE = random_triangle(7, 9, 7, noise=0.4)


def changed(*cells):
    increments = WHOLE.incremental.copy()
    for origin, age, amount in cells:
        increments[origin, age] = amount
    return replace(WHOLE, cumulative=increments.cumsum(axis=1))


@pytest.mark.parametrize("power", [1, 1.5, 2])
def test_it_agrees_with_r(power):
    given = (standard_triangle("taylor_ashe"), "glm", None, {"power": power})
    table = RESERVE(*given)
    figures = [entry(table, o, c) for c in ("Reserve", "Std error") for o in ("2", "10", "Total")]
    scale = entry(RESPARAMS(*given), "Scale", "Estimate")
    assert_reproduces(reference("peers_curves")[f"glm_power{power}_genins"], [scale, *figures])


@pytest.mark.parametrize("power", [1.2, 1.8])
def test_it_agrees_with_statsmodels_on_zeros_in_a_window(power):
    triangle = changed((4, 3, 0), (6, 1, 0))
    origin, age = np.indices(triangle.shape)
    design = np.concatenate([np.eye(9)[origin], np.eye(7)[age][..., 1:]], axis=2)
    used = triangle.observed & (origin + age > 3)
    family = sm.families.Tweedie(var_power=power)
    peer = sm.GLM(triangle.incremental[used], design[used], family).fit(tol=1e-13)
    means = peer.predict(design[triangle.future])
    slopes = means @ design[triangle.future]
    variance = peer.scale * (means**power).sum() + slopes @ peer.cov_params() @ slopes
    ours = project(triangle, "glm", None, {"power": power, "window": 5})
    assert [ours.best_estimate, ours.std_error**2] == pytest.approx([means.sum(), variance], 1e-5)


def test_with_a_negative_increment_it_is_still_the_chain_ladder():
    glm, odp = (project(standard_triangle("raa"), model) for model in ("glm", "odp"))
    assert [glm.best_estimate, glm.std_error] == pytest.approx([odp.best_estimate, odp.std_error])


def test_a_negative_increment_is_kept_until_there_is_no_solution():
    triangle = changed((2, 3, -2))
    fit = project(triangle, "glm", None, "power=1.5").fit
    means = np.outer(fit.estimate.levels, fit.estimate.pattern)
    scores = (triangle.incremental - means) / np.sqrt(means)
    assert np.nansum(scores, axis=0) == pytest.approx(0, abs=1e-7)
    assert np.nansum(scores, axis=1) == pytest.approx(0, abs=1e-7)
    with pytest.raises(ModelError, match="negative increments at origin 2003 age 4"):
        project(changed((2, 3, -300)), "glm", None, "power=2")


def test_an_age_of_net_recoveries_is_left_out_with_a_warning():
    projection = project(changed((0, 6, -50)), "glm")
    assert "age 7 add up to 0 or less" in projection.warnings[0]
    shorter = replace(WHOLE, cumulative=WHOLE.cumulative[:, :6], ages=WHOLE.ages[:6])
    assert projection.best_estimate == pytest.approx(project(shorter, "mack").best_estimate)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("exclude=2009:1", "Origin 2009 has no increment"),
        ("exclude=2001:7, 2002:7, 2003:7", "Age 7 has no increment"),
        ("window=1", "parameters"),
    ],
)
def test_it_refuses_what_the_increments_in_use_cannot_tell(options, cause):
    with pytest.raises(ModelError, match=cause):
        project(WHOLE, "glm", None, options)


def test_a_thin_age_leaves_the_trials_sane():
    projection = project(changed((0, 6, 0.01), (1, 6, 0), (2, 6, 0)), "glm", None, "seed=1")
    trials = projection.simulate(projection.weights[None])
    assert trials.mean() == pytest.approx(projection.best_estimate, rel=0.01)
    assert trials.std() == pytest.approx(projection.std_error, rel=0.05)
    assert any(
        f"simulated standard error of {trials.std(ddof=1):,.2f}" in n for n in projection.notes
    )
