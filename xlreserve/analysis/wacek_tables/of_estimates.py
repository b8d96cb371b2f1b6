"""Tables 3, 6, 7, 8, 10 and 11: each origin's loss ratio, today and at a horizon."""

import numpy as np
from scipy.special import stdtrit

from xlreserve.analysis.wacek_tables.workings import Columns, OneTrial, WacekWorkings, quiet_exp
from xlreserve.distributions import Sample
from xlreserve.errors import InputError, ModelError, capitalised
from xlreserve.models.wacek import Wacek
from xlreserve.sheet.options import settings_from
from xlreserve.sheet.tables import Kind
from xlreserve.support.arrays import Floats, Ints, onward
from xlreserve.support.streams import stream


def estimates(work: WacekWorkings) -> Columns:
    age_to_ultimate = np.exp(_at_next_step(work, onward(np.log(work.factors.mean))))
    return {
        "Origin": (Kind.TEXT, work.triangle.origins),
        "Exposure": (Kind.AMOUNT, work.triangle.required_exposure("Table 3")),
        "Latest": (Kind.AMOUNT, work.triangle.latest),
        **_origins(work),
        "To ultimate": (Kind.FACTOR, np.where(work.next_age, age_to_ultimate, np.array(None))),
        **_estimates(work),
    }


def chain_ladder(work: WacekWorkings) -> Columns:
    columns, mu, sigma = _one_period(work)
    opening = work.per_exposure(work.fit.opening)
    logs = np.log(np.where(opening > 0, opening, 1)) + mu.sum(axis=0)
    return {
        **columns,
        "Mu": (Kind.NUMBER, np.where(opening > 0, logs, np.array(None))),
        "Sigma": (Kind.NUMBER, np.hypot(*sigma)),
        **_estimates(work),
        **_bounds(work, "", work.fit.at_horizon(1)),
    }


def bornhuetter_ferguson(work: WacekWorkings) -> Columns:
    columns, mu, sigma = _one_period(work)
    step, tail = np.exp(mu + sigma**2 / 2)
    return {
        **columns,
        "Expected paid": (Kind.PERCENT, work.per_exposure(work.fit.opening) * step),
        "Expected tail": (Kind.FACTOR, tail),
        **_estimates(work),
        **_bounds(work, "", work.fit_with(estimator="bf").at_horizon(1)),
    }


def horizons(work: WacekWorkings, errors: str = "lognormal") -> Columns:
    return {
        "Origin": (Kind.TEXT, work.triangle.origins),
        **_estimates(work),
        **_bounds(work, "Chain ladder", work.fit_with(errors).at_horizon(1)),
        **_bounds(work, "BF", work.fit_with(errors, "bf").at_horizon(1)),
        **_bounds(work, "Ultimate", work.fit_with(errors)),
    }


def one_trial(work: WacekWorkings) -> Columns:
    factors, later = work.factors, work.fit.at_horizon(1)
    ages = np.flatnonzero(work.triangle.future[-1])
    if not ages.size:
        raise ModelError("Table 10 follows the latest origin, which has no development left.")
    uniforms = np.array(settings_from(OneTrial, work.given).uniforms)
    if "trials" in work.given or (uniforms.size and "seed" in work.given):
        raise InputError("Table 10 is one trial. Give uniforms or seed, and no trials.")
    if not uniforms.size:
        uniforms = stream(work.trials(1).seed).random(len(ages))
    if len(uniforms) != len(ages):
        raise InputError(f"uniforms needs {len(ages)} numbers, not {len(uniforms)}.")

    def own_then_revised(own: Floats | Ints, revised: Floats | Ints) -> Floats:
        return np.append(own[ages[0]], revised[ages[1:]])

    mu = own_then_revised(factors.mu, later.revised_mu)
    sigma = own_then_revised(factors.sigma, later.revised_sigma)
    width = own_then_revised(factors.widening(), factors.widening(later.new, 1))
    degrees = own_then_revised(factors.degrees(), factors.degrees(1))
    t = stdtrit(degrees, uniforms)
    drawn, expected = quiet_exp(mu + t * sigma * width), factors.mean[ages]
    opening, tail = work.per_exposure(work.fit.opening)[-1], drawn[1:].prod()
    today = opening * expected.prod()
    by_bf = opening * (drawn[0] + expected[0] * (tail - 1))
    results = ["Tail", "Chain ladder estimate", "BF estimate"]
    details = {"Uniform": uniforms, "Degrees of freedom": degrees, "t": t}
    details |= {"Mu": mu, "Sigma": sigma, "Widening": width}
    return {
        "Ages": (Kind.TEXT, [*(factors.names[age] for age in ages), *results]),
        "Expected": (Kind.FACTOR, [*expected, expected[1:].prod(), today, today]),
        **{name: (Kind.NUMBER, [*v, None, None, None]) for name, v in details.items()},
        "Drawn": (Kind.FACTOR, [*drawn, tail, opening * drawn.prod(), by_bf]),
    }


def _at_next_step(work: WacekWorkings, by_age: Floats, later: int = 0) -> Floats:
    """The entry of each origin's next step, or of a `later` one. A closed origin has 0."""
    return np.append(by_age, [0.0, 0.0])[work.next_age + later]


def _origins(work: WacekWorkings) -> Columns:
    return {
        "Origin": (Kind.TEXT, work.triangle.origins),
        "Paid loss ratio": (Kind.PERCENT, work.per_exposure(work.triangle.latest)),
    }


def _estimates(work: WacekWorkings) -> Columns:
    return {"Best estimate": (Kind.PERCENT, work.per_exposure(work.fit.means[:, -1]))}


def _bounds(work: WacekWorkings, prefix: str, fit: Wacek) -> Columns:
    """The bounds of each origin's loss ratio.

    They are by formula where all have one, or else from shared trials.
    """
    weights = fit.cells.by_origin(len(work.triangle.origins))
    exact = [form for row in weights if (form := fit.closed_form(row))]
    if len(exact) < len(weights):
        trials = work.trials(len(fit.cells)).run(lambda r, n: fit.draw_sums(r, n, weights))
        exact = [Sample(row) for row in trials]
    reserves = np.array([form.quantile(work.levels) for form in exact])
    lower, upper = work.per_exposure(work.triangle.latest[:, None] + reserves).T
    names = (f"{prefix} {side}".strip() for side in ("lower", "upper"))
    return {
        capitalised(name): (Kind.PERCENT, values)
        for name, values in zip(names, (lower, upper), strict=True)
    }


def _one_period(work: WacekWorkings) -> tuple[Columns, Floats, Floats]:
    """The two effects, then the mu and the sigma of each: origins along the last axis."""
    if (work.triangle.future_cells.period == 1).sum() > work.triangle.future.any(axis=1).sum():
        raise ModelError(
            "This table needs every open origin to reach the latest diagonal. Fill in the "
            "missing amounts, or use table 8."
        )
    later = work.fit.at_horizon(1)
    mu = np.array(
        [_at_next_step(work, work.factors.mu), _at_next_step(work, onward(later.revised_mu), 1)]
    )
    tail_sigma = np.sqrt(_at_next_step(work, onward(later.revised_sigma**2), 1))
    sigma = np.array([_at_next_step(work, work.factors.sigma), tail_sigma])
    columns = _origins(work)
    for name, m, s in zip(("Next", "Tail"), mu, sigma, strict=True):
        columns |= {f"{name} mu": (Kind.NUMBER, m), f"{name} sigma": (Kind.NUMBER, s)}
    return columns, mu, sigma
