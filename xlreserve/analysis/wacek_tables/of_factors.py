"""Tables 1, 2, 4, 5 and 9: the link ratios, and the bounds of the factors."""

import numpy as np
from scipy.special import ndtri, stdtrit

from xlreserve.analysis.wacek_tables.workings import Columns, WacekWorkings, quiet_exp
from xlreserve.distributions import Sample
from xlreserve.sheet.tables import Kind
from xlreserve.support.arrays import Floats, onward


def link_ratios(work: WacekWorkings) -> Columns:
    ratios, counts = np.exp(work.factors.logs), work.factors.counts
    mean = np.where(counts, np.nansum(ratios, axis=0) / np.maximum(counts, 1), 1.0)
    spread = np.sqrt(np.nansum((ratios - mean) ** 2, axis=0) / np.maximum(counts - 1, 1))
    # A lone ratio takes the spread of the age whose sigma it borrowed.
    for age in np.flatnonzero(counts == 1):
        lenders = spread[(counts > 1) & (work.factors.sigma == work.factors.sigma[age])]
        spread[age] = lenders[0] if lenders.size else mean[age] * work.factors.sigma[age]
    age_to_ultimate = np.exp(onward(np.log(mean)))
    rows = {
        "Mean": mean,
        "Std deviation": spread,
        "CV": spread / mean,
        "To ultimate": age_to_ultimate,
    }
    return _by_age(work, ratios, rows)


def logs(work: WacekWorkings) -> Columns:
    factors = work.factors
    return _by_age(
        work,
        factors.logs,
        {
            "Mu": factors.mu,
            "Sigma": factors.sigma,
            "Factor": factors.mean,
            "Mu to ultimate": onward(factors.mu),
            "Sigma to ultimate": np.sqrt(onward(factors.sigma**2)),
            "To ultimate": np.exp(onward(np.log(factors.mean))),
        },
    )


def factor_bounds(work: WacekWorkings) -> Columns:
    return _lognormal_factors(work, work.factors.mu, work.factors.sigma)


def revised_factors(work: WacekWorkings) -> Columns:
    new = work.fit.at_horizon(1).new
    return {
        **_lognormal_factors(work, work.factors.revised_mu(new), work.factors.revised_sigma(new)),
        "Weight of new": (Kind.FACTOR, (new / np.maximum(work.factors.counts + new, 1))[1:]),
    }


def log_t_factors(work: WacekWorkings) -> Columns:
    factors = work.factors
    mu, degrees = factors.mu[1:, None], factors.degrees()[1:, None]
    scale = (factors.sigma * factors.widening())[1:, None]
    logs = work.trials(len(mu)).run(
        lambda rng, n: onward(mu + scale * rng.standard_t(degrees, (len(mu), n)))
    )
    steps = mu + scale * stdtrit(degrees, work.levels)
    age_to_ultimate = np.array([Sample(row).quantile(work.levels) for row in logs])
    age_to_ultimate[-1] = steps[-1]
    columns: Columns = {
        "Ages": (Kind.TEXT, factors.names[1:]),
        "Ratios": (Kind.COUNT, factors.counts[1:]),
        "Degrees of freedom": (Kind.COUNT, degrees[:, 0]),
        "t": (Kind.FACTOR, stdtrit(degrees[:, 0], work.levels[1])),
    }
    lognormal = factor_bounds(work)
    for suffix, bounds in (("", steps), (" to ultimate", age_to_ultimate)):
        columns[f"Factor{suffix}"] = lognormal[f"Factor{suffix}"]
        for side, values in zip(("Lower", "Upper"), quiet_exp(bounds).T, strict=True):
            plain = np.array(lognormal[side + suffix][1], float)
            columns[side + suffix] = (Kind.FACTOR, values)
            columns[f"{side}{suffix} over lognormal"] = (Kind.FACTOR, values / plain)
    return columns


def _by_age(work: WacekWorkings, cells: Floats, summaries: dict[str, Floats]) -> Columns:
    labels = [*work.read.origins, *summaries]
    values = np.vstack([cells[: len(work.read.origins)], *summaries.values()])
    return {
        "Origin": (Kind.TEXT, labels),
        **{
            name: (Kind.FACTOR, [None if np.isnan(v) else v for v in values[:, age]])
            for age, name in enumerate(work.factors.names)
            if age or work.factors.counts[0] > 1
        },
    }


def _lognormal_factors(work: WacekWorkings, mu: Floats, sigma: Floats) -> Columns:
    columns: Columns = {"Ages": (Kind.TEXT, work.factors.names[1:])}
    age_to_ultimate = (" to ultimate", onward(mu[1:]), np.sqrt(onward(sigma[1:] ** 2)))
    for suffix, m, s in (("", mu[1:], sigma[1:]), age_to_ultimate):
        lower, upper = np.exp(m + np.outer(ndtri(work.levels), s))
        columns |= {
            f"Mu{suffix}": (Kind.NUMBER, m),
            f"Sigma{suffix}": (Kind.NUMBER, s),
            f"Factor{suffix}": (Kind.FACTOR, np.exp(m + s**2 / 2)),
            f"Lower{suffix}": (Kind.FACTOR, lower),
            f"Upper{suffix}": (Kind.FACTOR, upper),
        }
    return columns
