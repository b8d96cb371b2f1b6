"""What each option and each kind of selection means when the review's triangle has moved on.

A line's record holds its assumptions together with the triangle that they were read against, which
binds each one to its origins, ages and dates. A rule restates one for today's triangle.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np

from xlreserve.errors import join_truncated
from xlreserve.fitting.adjustments.inflation import Inflation
from xlreserve.fitting.valuation.earned import Earned
from xlreserve.fitting.valuation.grid import development_grid
from xlreserve.models.chainladder.base import ChainLadderSettings
from xlreserve.models.chainladder.expected_loss import PriorSettings
from xlreserve.models.chainladder.link_ratios import step_names
from xlreserve.notes import Note, warning
from xlreserve.reviewing.stored.answers import ANSWER
from xlreserve.sheet.lists import cell_text
from xlreserve.sheet.options import GivenOptions, options_text, settings_from, text_list
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle


@dataclass
class TriangleChange:
    """The triangle and the options that an assumption was read with, and today's triangle."""

    then: Triangle
    now: Triangle
    options: GivenOptions
    notes: list[Note] = field(default_factory=list)

    @cached_property
    def months(self) -> float | None:
        return self.now.dates.months_since(self.then.dates)

    @cached_property
    def regular(self) -> tuple[Triangle, Triangle]:
        """The evenly spaced diagonals of each triangle, whose labels the options use."""
        return development_grid(self.then).regular, development_grid(self.now).regular

    def report_unused(self, key: str, items: Sequence[str]) -> None:
        text = (
            f"The option {key} no longer applies to {join_truncated(items, 12)}, because today's "
            "triangle does not have those origins or ages. Enter it again with today's labels."
        )
        self.notes.append(warning("option-without-place", text, key))


Rule: TypeAlias = Callable[[TriangleChange, str, Any], Any]
"""A function of an assumption's name and its earlier value. It returns today's value, or None."""


def kept(change: TriangleChange, key: str, value: object) -> object:
    """The assumption does not depend on the triangle, or counts from its latest diagonal."""
    return value


def to_revisit(change: TriangleChange, key: str, value: object) -> object:
    """The selection is kept, and the next close lists it because it usually needs updating."""
    return value


def tail(change: TriangleChange, key: str, value: object) -> object:
    """The tail is re-based by `carried_tails`, once the factors that it needs are carried."""
    return value


def of_one_close(change: TriangleChange, key: str, value: object) -> object:
    return value if change.months == 0 else None


def _booked(change: TriangleChange, key: str, value: object) -> object:
    if change.months != 0:
        text = (
            f"The last close's {options_text({key: value})} is not carried. Type today's under "
            "Settings."
        )
        change.notes.append(warning("booked-not-carried", text, key))
    return of_one_close(change, key, value)


def _earned(change: TriangleChange, key: str, value: object) -> object:
    is_same = change.months == 0 and change.then.origins == change.now.origins
    if is_same or not isinstance(settings_from(Earned, {key: value}).earned, tuple):
        return value
    text = (
        "The last close's shares for earned are not carried, so each origin is taken to earn "
        "evenly. Give today's shares, or earned=underwriting, if it does not."
    )
    change.notes.append(warning("earned-not-carried", text, key))
    return None


def _loss_ratios(change: TriangleChange, key: str, value: object) -> object:
    """Each ratio stays with its origin. A new origin takes that of the nearest one before it."""
    ratios, origins = settings_from(PriorSettings, {key: value}).loss_ratio, change.now.origins
    if len(ratios) < 2 or origins == change.then.origins:
        return value
    known = dict(zip(change.then.origins, ratios, strict=False))
    ratio = next((known[origin] for origin in origins if origin in known), None)
    if ratio is None:
        change.report_unused(key, change.then.origins)
        return None
    carried = {origin: (ratio := known.get(origin, ratio)) for origin in origins}
    if new := [f"{origin} ({carried[origin]:.1%})" for origin in origins if origin not in known]:
        text = (
            f"The option {key} has no value for origin {join_truncated(new)}, which takes the "
            f"ratio of the origin next to it. Enter {key} again, or type that origin's loss ratio."
        )
        change.notes.append(warning("option-extended", text, key))
    return list(carried.values())


def _factors(change: TriangleChange, key: str, value: object) -> object:
    """Each factor stays with its two ages."""
    then, now = change.regular
    if then.ages == now.ages:
        return value
    factors = settings_from(ChainLadderSettings, {"factors": value}).selected(then).tolist()
    steps = zip(step_names(then), then.ages, factors, strict=False)
    stated = {step: f"{age}:{cell_text(x)}" for step, age, x in steps if not math.isnan(x)}
    if gone := [step for step in stated if step not in step_names(now)]:
        change.report_unused(key, gone)
    return [item for step, item in stated.items() if step not in gone] or None


def _labelled(axes: Sequence[str], change: TriangleChange, key: str, value: object) -> object:
    """Items that start with labels of these axes, as origin:age does, stay while the labels do."""
    then, now = change.regular
    ages = now.ages if then.dates.period_months == now.dates.period_months else ()
    labels = {"origin": now.origins, "age": ages}
    items = text_list(key, value)
    gone = [
        item
        for item in items
        if any(
            part.strip().casefold() not in map(str.casefold, labels[axis])
            for axis, part in zip(axes, item.split(":"), strict=False)
        )
    ]
    if not gone:
        return value
    change.report_unused(key, gone)
    return [item for item in items if item not in gone] or None


def _age(change: TriangleChange, key: str, value: object) -> object:
    then, now = change.regular
    if cell_text(value).casefold() in map(str.casefold, now.ages) or then.ages == now.ages:
        return value
    change.report_unused(key, [f"age {cell_text(value)}"])
    return None


def _diagonal_years(regular: Triangle) -> Floats:
    """The years from the latest diagonal to each diagonal, oldest first."""
    periods = np.arange(int(regular.starts.min()) - regular.valuation, 1)
    return np.asarray(periods * regular.dates.period_months / 12, float)


def _log_growth(rates: Sequence[float], years: Floats) -> Floats:
    """The growth in log prices over so many years. The last annual rate continues."""
    logs = np.log1p(rates)
    within = np.interp(years, np.arange(len(logs) + 1), np.cumsum([0, *logs]))
    return np.asarray(within + np.maximum(years - len(logs), 0) * logs[-1])


def _inflation_index(change: TriangleChange, key: str, value: object) -> object:
    """Each value stays with its date. Later dates follow the future inflation that was assumed."""
    then, now = change.regular
    terms, months = settings_from(Inflation, change.options), now.dates.months_since(then.dates)
    known, logs = _diagonal_years(then), np.log(terms.inflation_index)
    if months is None or len(known) != len(logs):
        return value  # The fit asks for an index of the right length.
    wanted = _diagonal_years(now) + months / 12
    if np.array_equal(wanted, known):
        return value
    past = (logs[-1] - logs[0]) / (-known[0] or 1)
    ahead = _log_growth(terms.inflation_ahead or [math.expm1(past)], wanted)
    index = np.exp(np.interp(wanted, known, logs) + ahead + past * (wanted - known[0]).clip(max=0))
    lacking = [
        f"{now.dates.valuation_date(i + 1 - len(wanted)) or f'diagonal {i + 1}'} ({index[i]:.5g})"
        for i in range(len(wanted))
        if not np.isclose(known, wanted[i]).any()
    ]
    if lacking:
        text = (
            f"The option {key} has no value for {join_truncated(lacking)}, so it is extended at "
            f"the rate of inflation that was assumed. Enter {key} again with the actual values."
        )
        change.notes.append(warning("option-extended", text, key))
    return [float(f"{each:.12g}") for each in index]


def _inflation_ahead(change: TriangleChange, key: str, value: object) -> object:
    """Each rate stays with its dates, so the time that has passed drops out."""
    then, now = change.regular
    rates = settings_from(Inflation, change.options).inflation_ahead
    years = (now.dates.months_since(then.dates) or 0) / 12
    if len(rates) < 2 or years <= 0:
        return value
    ends = years + np.arange(max(math.ceil(len(rates) - 1 - years), 0) + 2)
    return np.expm1(np.diff(_log_growth(rates, ends.astype(float)))).round(10).tolist()


def _each(rule: Rule, keys: str) -> dict[str, Rule]:
    return dict.fromkeys(keys.split(), rule)


LAYOUT_OPTIONS = """
    incremental case_reserves labels layout transposed zeros blanks decimal date_order encoding
    segment origin_column age_column amount_column exposure_column key_columns
"""
"""The reading options that describe one file, and so are not remembered for another."""

OPTION_RULES: Mapping[str, Rule] = {
    **_each(kept, LAYOUT_OPTIONS),
    # `remembered` checks valuation_date, since it acts before there is a triangle.
    **_each(kept, "period_months origin_months year_end large_claims valuation_date"),
    **_each(kept, "trials seed threads copula copula_df confidence capital_level capital_cost"),
    **_each(kept, "company currency units ulae on timing inflation inflation_ahead_se"),
    **_each(kept, "restate_exposure loss_trend premium_trend tail_cv tail_threshold tail_sigma"),
    # These count from the latest diagonal or the last age, whichever that is.
    **_each(kept, "window omit_latest latest_ratios discount tail_periods halving_ages tail_se"),
    # These name their own labels, and the model returns an error if they do not fit.
    **_each(kept, "levels dev_trends calendar_trends max_age"),
    **_each(
        kept,
        """
        systemic drop_high drop_low average sigma_rule loss_ratio_cv decay last_sigma truncation
        method n theta errors estimator nonpositive noise_variance prior_mean row_variance drift
        dev_variance preset varying variance_ratios variance_power future_inflation q error_scale
        future_inflation_se process_variance parameter_risk design origin_lags dev_lags noise
        recursion iterations curve form power
        """,
    ),
    **_each(of_one_close, "next_origin next_exposure"),
    **_each(tail, "tail paid_tail incurred_tail"),
    **_each(_age, "tail_from tail_to"),
    **_each(_factors, "factors incurred_factors"),
    **_each(partial(_labelled, ("origin", "age")), "exclude weights substitute"),
    "prior_rows": partial(_labelled, ("origin",)),
    "prior_columns": partial(_labelled, ("age",)),
    "booked": _booked,
    "earned": _earned,
    "loss_ratio": _loss_ratios,
    "inflation_index": _inflation_index,
    "inflation_ahead": _inflation_ahead,
}

SELECTION_RULES: Mapping[str, Rule] = {
    # A selection's key holds its labels, so it is used wherever today's triangle has them.
    **dict.fromkeys(("weight", "average", "factor", "left out", "diagonal", "window"), kept),
    **dict.fromkeys(("loss ratio", "loss trend", "premium trend", "event", "event cv"), kept),
    **dict.fromkeys(("closing", "ulae", "reason"), kept),
    **dict.fromkeys(("ultimate", "event amount", "event unpaid", "discount"), to_revisit),
    **dict.fromkeys(("spot rate", "exchange", "latest loss ratio"), to_revisit),
    **dict.fromkeys(("premium level", "loss level"), to_revisit),
    **dict.fromkeys(("booked", "prior ultimate", "periods back", ANSWER, "sign-off"), of_one_close),
    "tail": tail,
}
