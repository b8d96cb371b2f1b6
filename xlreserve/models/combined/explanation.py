"""What an auditor reads: the methods and their weights, the bridge, and the notes."""

import numpy as np

from xlreserve.errors import join_truncated
from xlreserve.fitting.bridge import with_bridge
from xlreserve.models.chainladder import link_ratios
from xlreserve.models.combined.blend import Blend
from xlreserve.models.combined.development import MOST_GROWTH, TINY
from xlreserve.models.combined.methods import METHODS, Methods
from xlreserve.notes import warning
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.support.arrays import Floats, Mask, ratio_or_zero
from xlreserve.triangle import Triangle

_MOST_NOISE = 1.0
_MOST_GAP = 0.5
_MOST_OPEN = 0.3


def plain_chain_ladder(triangle: Triangle, used: Mask) -> Floats:
    """The plain chain ladder's payments by cell. A factor with no volume counts as 1."""
    factors = link_ratios.volume_weighted_factors(triangle, used, wanted=False)
    return link_ratios.projected_payments(triangle, factors)


def workings(methods: Methods, blend: Blend, chain_ladder: Floats) -> Table:
    """The patterns, then for each origin each method's estimate and weight, and the bridge."""
    triangle, evidence = methods.book.triangle, methods.evidence
    estimates, weights = methods.unit * evidence.estimates, blend.weights
    is_open = triangle.future[:, -1]
    columns = {"Parameter": Kind.TEXT, "Estimate": Kind.FACTOR, "Std error": Kind.FACTOR}
    for name in METHODS:
        columns |= {name: Kind.AMOUNT, f"{name} weight": Kind.PERCENT}

    rows: list[list[Entry]] = []
    blank: list[Entry] = [None] * (len(columns) - 2)
    for side, development in (("Paid", methods.paid), ("Incurred", methods.incurred)):
        factors = development.pattern[1:] / development.pattern[:-1]
        steps = zip(link_ratios.step_names(triangle), factors, strict=True)
        rows += [[f"{side} factor {ages}", factor, *blank] for ages, factor in steps]
        rows.append([f"{side} noise", development.noise, *blank])
    names = [f"Share paid of {origin}" for origin in triangle.origins]
    for i, name in enumerate(names):
        rows.append([name, methods.paid.developed[i], np.sqrt(methods.paid.estimation[i])])
        for estimate, weight in zip(estimates[:, i], weights[:, i], strict=True):
            rows[-1] += [estimate, weight if is_open[i] else None]

    stages = {
        "Recent and smoothed": estimates[0],
        "Expected losses": methods.unit * evidence.by_triangle(evidence.estimates)[0],
        "Incurred methods": ratio_or_zero(
            (weights * estimates)[:4].sum(axis=0), weights[:4].sum(axis=0)
        ),
        "Thin data": methods.unit * blend.weighted,
        "Skew": methods.unit * blend.mean,
    }
    return with_bridge(Table("Parameters", columns, rows), names, chain_ladder, stages)


def notes(methods: Methods, blend: Blend, used: Mask) -> list[str]:
    triangle = methods.book.triangle
    sizes = np.abs(blend.mean)
    shares = ratio_or_zero(blend.weights @ sizes, sizes.sum())
    alike = "exposure" if methods.uses_exposure else "their recent growth, as no exposure is used"
    found = [
        f"The estimate weighs incurred methods {shares[2:4].sum():.0%}, paid methods "
        f"{shares[:2].sum():.0%} and loaded case reserves {shares[4]:.0%}, by how noisy each "
        "triangle is, and allows for skew. Expected losses come from nearby origins, scaled by "
        f"{alike}. RESPARAMS shows each method, and the bridge from the paid chain ladder.",
        "The methods in RESPARAMS are this model's own variants: payments up to the last age, by "
        "recent, smoothed link ratios and nearby loss ratios. They are not the standard methods "
        "of the same names in RESMETHODS and the review.",
    ]
    if triangle.exposure is not None and not methods.uses_exposure:
        found.append(
            warning(
                "unusable-exposure", "The exposure is not used: it is below 0, or 0 beside losses."
            )
        )
    if not triangle.has_time_scale:
        found.append(
            warning(
                "unknown-period-length",
                "The labels do not say how long a period is, so the origins are taken to span ten "
                "years. Give period_months.",
            )
        )
    if triangle.latest.sum() < 0:
        found.append(
            warning(
                "negative-total-paid",
                "The payments add up to less than 0, and this model does not develop amounts "
                "below 0. If they are recoveries, change the sign of both triangles.",
            )
        )
    unseen = link_ratios.needed_steps(triangle) & ~used.any(axis=0)
    if unseen.any():
        names = np.array(link_ratios.step_names(triangle))[unseen]
        found.append(
            warning(
                "ages-without-link-ratios",
                f"Ages {join_truncated(names)} have no link ratio. Development there carries on "
                "from the ages before, so that part of the reserve does not come from your data.",
                names,
            )
        )
    if differences := _differences(methods, blend):
        found.append(
            warning(
                "unlike-calibration-data",
                "The weights and ranges were learned on US insurers' ten-by-ten triangles. This "
                f"book is unlike most of them: {join_truncated(differences.values())}. "
                "RESBACKTEST shows how they hold on your data.",
                differences,
            )
        )
    elif methods.book.step_years != 1:
        found.append(
            "The weights and ranges were learned on annual triangles, and are applied here by "
            "years of time. No real outcomes have tested them at this grain."
        )
    return found


def _differences(methods: Methods, blend: Blend) -> dict[str, str]:
    """The ways in which the book is unlike the calibration data: a fixed name, then words."""
    book, evidence = methods.book, methods.evidence
    triangle = book.triangle
    assert triangle.incurred is not None
    origins, ages = triangle.shape
    reported = triangle.incurred.cumulative[triangle.incurred.observed]
    paid, incurred = evidence.by_triangle(evidence.estimates).sum(axis=1)
    unpaid = np.abs(methods.unpaid[1])
    history = np.nansum(triangle.incurred.cumulative - triangle.cumulative)
    sides = (methods.paid, methods.incurred)
    years, negligible = ages * book.step_years, 0.01 * np.abs(reported).sum()
    tests = {
        ("few origins", "it has under 7 years of origins"): origins * book.origin_years < 7,
        ("development span", "it spans under 7 or over 15 years of development"): not 7
        <= years
        <= 15,
        ("zeros", "much of it is zero"): np.mean(reported == 0) > 0.2,
        ("erratic", "it is very erratic"): max(side.noise for side in sides) > _MOST_NOISE,
        ("capped", f"a projection was capped at {MOST_GROWTH} times its largest amount"): any(
            (side.developed > side.pattern[triangle.latest_age] + TINY).any() for side in sides
        ),
        ("no case reserves", "it has next to no case reserves"): history <= negligible,
        ("paid-incurred gap", "paid and incurred point to very different reserves"): (
            abs(paid - incurred) > _MOST_GAP * (abs(paid) + abs(incurred))
        ),
        ("open at last age", "much is still unpaid at the last age"): (
            unpaid @ methods.still_unpaid[:, -1] > _MOST_OPEN * unpaid.sum()
        ),
    }
    return dict(finding for finding, is_found in tests.items() if is_found)
