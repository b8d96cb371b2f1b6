"""Doray's tables, through the worksheet functions, and his errors against scipy's."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

from tests.support import assert_reproduces, column, entry, random_triangle, reference
from xlreserve.errors import XlreserveError
from xlreserve.functions import (
    DORAYPAD,
    DORAYPROFILE,
    DORAYQQ,
    RESERVE,
    RESNOTES,
    RESPARAMS,
    RESPCTL,
)
from xlreserve.models.catalogue import project
from xlreserve.models.doray.families import NAMED, LogGamma
from xlreserve.reading import triangle_from_cells
from xlreserve.support.samples import sample_cells
from xlreserve.support.streams import stream

PAPER = triangle_from_cells(sample_cells("doray_liability"))
ORIGIN, AGE = np.nonzero(PAPER.observed)
LOGS = np.log(PAPER.incremental[PAPER.observed])
HOERL = np.column_stack([np.ones(45), np.log(AGE + 1), AGE + 1, ORIGIN + AGE])
TWO_WAY = np.column_stack([np.eye(10)[ORIGIN], np.eye(6)[AGE, 1:]])
SHAPES = [1, 2, 3, 4, 6, 8, 10, 20, 30]
PAYMENT_FACTORS = [
    (NAMED["normal"], stats.lognorm(0.2)),
    (NAMED["weibull"], stats.weibull_min(5)),
    (NAMED["logistic"], stats.fisk(5)),
    (NAMED["inversegaussian"], stats.invgauss(0.2, scale=5)),
    *[(LogGamma(q), stats.gengamma(q**-2, q / 0.2, scale=q ** (0.4 / q))) for q in (0.5, 3)],
    (LogGamma(-1), stats.invweibull(5)),
]


def check(name, actual):
    record = reference("doray")[f"doray-{name}"]
    assert_reproduces(record, actual)


def total(options, heading="Reserve", model="doray"):
    return entry(RESERVE(PAPER, model, None, options), "Total", heading)


def parameters(options, heading="Estimate"):
    return column(RESPARAMS(PAPER, "doray", None, options), heading)


def checks(options):
    return {each.name: each for each in project(PAPER, "doray", None, options).fit.checks()}


def test_section_2_reserves():
    check("t3-factors", column(RESPARAMS(PAPER, "mack"), "Factor")[:5])
    check("s1.2-chain-ladder", total(None, model="mack"))
    check("s2-predictive-mean", total("design=two-way"))
    check("s2-true-mle", total("design=two-way; estimator=ml"))
    check("s2-true-mle", total("design=two-way", "Maximum likelihood"))
    check("s2-plug-in", total("design=two-way; parameter_risk=false"))
    check("s2-plug-in", total("estimator=ml; noise_variance=least-squares", model="verrall"))
    check("s2-true-umvue", total(None, model="verrall"))
    check(
        "s2-normal-80", total("design=two-way") + 0.8416212 * total("design=two-way", "Std error")
    )


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("t4-predictive", "design=two-way"),
        ("t6-as-described", "errors=weibull"),
        ("t6-process-only", "errors=weibull; parameter_risk=false"),
    ],
)
def test_the_simulated_reserves(name, options):
    percentile = RESPCTL(PAPER, 0.8, "doray", None, options)
    check(name, [total(options), total(options, "Std error"), percentile])
    assert DORAYPAD(PAPER, None, None, options) == pytest.approx(percentile - total(options))


def test_the_chain_ladder_is_not_biased_low_on_triangles_from_the_fit():
    fit = project(PAPER, "verrall").fit
    logs = fit.data.in_triangle(fit.regression.fitted)
    noise = stream(1).normal(0, np.sqrt(fit.variance), (200_000, 10, 6))
    paid = np.exp(logs + noise).cumsum(axis=2)
    reserves = np.zeros(len(paid))
    for j in range(1, 6):
        seen = PAPER.observed[:, j]
        factors = paid[:, seen, j].sum(axis=1) / paid[:, seen, j - 1].sum(axis=1)
        paid[:, ~seen, j] = paid[:, ~seen, j - 1] * factors[:, None]
        reserves += paid[:, ~seen, j - 1].sum(axis=1) * (factors - 1)
    check("t4-chain-ladder", [reserves.mean(), reserves.std()])
    check("s2-chain-ladder-bias", reserves.mean() - total("design=two-way; parameter_risk=false"))


def test_the_fits_of_sections_3_to_6():
    check("t8-q0", parameters(None)[:5])
    check("t8-q0-loglik", parameters(None)[-1])
    check("t5-estimates", parameters("errors=weibull")[:4])
    check("t5-sigma", parameters("errors=weibull")[4])
    check("t5-se", parameters("errors=weibull", "Std error")[:4])
    check("t5-sigma-se", parameters("errors=weibull", "Std error")[4])
    check("t9-estimates", parameters("errors=logistic")[:5])
    check("t9-se", parameters("errors=logistic", "Std error")[:5])
    correlations = [row[3:] for row in RESPARAMS(PAPER, "doray", None, "errors=logistic")[1:6]]
    check("t9-correlations", np.array(correlations)[np.triu_indices(5, 1)])
    inverse_gaussian = parameters("errors=inversegaussian")
    check("s6-lig-fit", [*inverse_gaussian[:5], inverse_gaussian[-1]])


@pytest.mark.parametrize(
    ("errors", "reserve", "within"),
    [("normal", 23386, 0.5), ("weibull", 22325.6, 0.05), ("inversegaussian", 23436.3, 0.05)],
)
def test_the_plug_in_reserves(errors, reserve, within):
    assert total(f"errors={errors}; estimator=ml") == pytest.approx(reserve, abs=within)


def test_the_profile_in_q():
    table = DORAYPROFILE(PAPER, [SHAPES])
    check("t8-loglik", column(table, "Log likelihood"))
    for q, row in zip(SHAPES, table[1:], strict=True):
        check(f"t8-q{q}", row[2:])
    check("t8-q10", parameters("errors=loggamma; q=10")[:5])
    rising = column(DORAYPROFILE(PAPER, [[10, 30, 60, 100]]), "Log likelihood")
    check("t7-q-unbounded", [*rising, entry(DORAYPROFILE(PAPER), "Upper limit", "Log likelihood")])
    assert any("rises beyond" in n for (n,) in RESNOTES(PAPER, "doray", None, "errors=loggamma"))


def test_the_corrected_propositions():
    check("prop6.2", NAMED["inversegaussian"].mean(0.1))
    check("prop5.1", NAMED["logistic"].exp_moment(1, 0.2))
    family, w = LogGamma(2), np.linspace(-80, 4, 20_001)
    variance = np.trapezoid((w - family.mean(1)) ** 2 * np.exp(family.log_density(w, 1)), w)
    check("s4-moments", [family.mean(1), variance])


@pytest.mark.parametrize(("family", "peer"), PAYMENT_FACTORS)
def test_each_family_agrees_with_scipy(family, peer):
    p = np.array([1e-4, 0.1, 0.5, 0.9, 0.9999])
    r = np.log(peer.ppf(p))
    np.testing.assert_allclose(family.quantile(p, 0.2), r, atol=1e-9)
    np.testing.assert_allclose(family.log_density(r, 0.2), peer.logpdf(np.exp(r)) + r)
    moments = [family.exp_moment(order, 0.2) for order in (1, 2)]
    assert moments == pytest.approx([peer.moment(1), peer.moment(2)])
    draws = family.draw(stream(1), np.full(20_000, 0.2), 1)[0]
    assert stats.kstest(np.exp(draws), peer.cdf).pvalue > 0.001
    assert abs(draws.mean() - family.mean(0.2)) < 4 * draws.std() / np.sqrt(len(draws))


def test_inverse_gaussian_errors_agree_with_a_numerical_hessian():
    def log_likelihood(theta):
        r = LOGS - HOERL @ theta[:4]
        return (stats.invgauss.logpdf(np.exp(r), theta[4], scale=1 / theta[4]) + r).sum()

    options = "errors=inversegaussian"
    hessian = sm.tools.numdiff.approx_hess(np.array(parameters(options)[:5]), log_likelihood)
    expected = np.sqrt(np.diag(np.linalg.inv(-hessian)))
    assert parameters(options, "Std error")[:5] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        "errors=weibull; estimator=ml",
        "errors=loggamma; q=30",
        "errors=loggamma; q=-0.5",
        "errors=logistic",
        "errors=inversegaussian",
        "errors=inversegaussian; design=two-way",
        "errors=weibull; design=two-way; error_scale=ml",
    ],
)
def test_the_trials_match_the_exact_moments(options):
    projection = project(PAPER, "doray", None, options)
    weights = np.vstack([projection.fit.cells.by_origin(10)[5:], projection.weights])
    trials = projection.simulate(weights)
    np.testing.assert_allclose(trials.mean(axis=1), weights @ projection.fit.expected, rtol=0.005)
    np.testing.assert_allclose(trials.std(axis=1), projection.errors(weights), rtol=0.025)


def test_likelihood_ratios_of_the_design_are_f_tests_under_normal_errors():
    level, curve, free = (sm.OLS(LOGS, x).fit() for x in (HOERL[:, :3], HOERL, TWO_WAY))
    for name, general, special in (("iota = 0", curve, level), ("Hoerl curve", free, curve)):
        ours = checks(None)[f"Likelihood ratio, {name}"]
        assert ours.value == pytest.approx(general.compare_lr_test(special)[0])
        assert ours.p_value == pytest.approx(general.compare_f_test(special)[1])


def test_likelihood_ratios_of_the_errors():
    ours, at_q = checks("errors=weibull"), reference("doray")["doray-t8-loglik"]["recomputed"]
    assert ours["Likelihood ratio, q = 1"].value == pytest.approx(2 * (at_q[1] - at_q[0]))
    assert ours["Likelihood ratio, q = 0"].value == pytest.approx(2 * (at_q[1] + 11.708619))
    exponential = optimize.minimize(
        lambda b: -stats.gumbel_l.logpdf(LOGS - HOERL @ b).sum(), [9, -3, 0.3, 0.1]
    )
    ratio = ours["Likelihood ratio, Weibull sigma = 1"]
    assert ratio.value == pytest.approx(2 * (at_q[0] + exponential.fun))
    assert ratio.p_value == pytest.approx(stats.chi2.sf(ratio.value, 1))


def test_q_is_recovered_from_a_large_triangle():
    smooth = random_triangle(1, 40, 40, noise=0)
    errors = LogGamma(0.6).draw(stream(2), np.full(40, 0.3), 40)
    triangle = replace(smooth, cumulative=(smooth.incremental * np.exp(errors)).cumsum(axis=1))
    table = RESPARAMS(triangle, "doray", None, "errors=loggamma")
    assert entry(table, "q", "Estimate") == pytest.approx(0.6, abs=0.2)


def test_q_q_points_and_normal_scores():
    *coefficients, sigma = parameters("errors=weibull")[:5]
    residuals, errors = LOGS - HOERL @ coefficients, stats.gumbel_l(scale=sigma)
    table = DORAYQQ(PAPER, None, "errors=weibull")
    assert column(table, "Residual") == pytest.approx(np.sort(residuals))
    assert column(table, "Quantile") == pytest.approx(errors.ppf(column(table, "Level")))
    assert table[1][1:3] == ["1978", "6"]
    scores = project(PAPER, "doray", None, "errors=weibull").fit.residuals()
    np.testing.assert_allclose(scores[PAPER.observed], stats.norm.ppf(errors.cdf(residuals)))
    assert len(DORAYQQ(PAPER, None, "design=two-way")) == 1 + 44  # 1987 has its own parameter.


@pytest.mark.parametrize(
    ("triangle", "options", "message"),
    [
        (PAPER, "q=2", "q has no effect"),
        (PAPER, "errors=loggamma; q=101", "between -100 and 100"),
        (PAPER, "errors=logt", "errors cannot be"),
        (random_triangle(1, noise=1.2), "errors=logistic", "no finite variance"),
        (random_triangle(1, 6, 2), None, "three ages"),
        (random_triangle(1, noise=0), None, "fits every increment exactly"),
    ],
)
def test_refusals_say_why(triangle, options, message):
    with pytest.raises(XlreserveError, match=message):
        RESERVE(triangle, "doray", None, options)
