"""The tail options, and the adjustment that adds what is paid after the last age."""

from dataclasses import dataclass, replace
from itertools import groupby
from typing import ClassVar, Self

import numpy as np

from xlreserve.errors import InputError, ModelError, join_truncated
from xlreserve.fitting import case_reserves
from xlreserve.fitting.adjustments import tail_curve
from xlreserve.fitting.adjustments.after_last_age import joint_pace
from xlreserve.fitting.adjustments.base import FitInputs, MethodAdjustment
from xlreserve.fitting.adjustments.on_incurred import IncurredAsPayments
from xlreserve.fitting.adjustments.tail_curve import CURVES, LEAST_FITTED, TailCurve
from xlreserve.fitting.adjustments.tail_rule import TailRule
from xlreserve.fitting.adjustments.with_tail import MackTail, TailOfExpectedLosses, WithTail
from xlreserve.fitting.base import ExpectedLossFit, Fit
from xlreserve.fitting.mack_steps import MackSteps
from xlreserve.notes import warning
from xlreserve.sheet.cells import factor, non_negative
from xlreserve.sheet.options import between, declared, number_or, option, text, whole_number
from xlreserve.support.arrays import Floats, Ints, Mask
from xlreserve.triangle import Triangle

ASSUMED_CV = 0.5
FITTED_PERIODS = 100
_LISTED_SHARE = 0.99
_CURVE_OPTIONS = ("tail_from", "tail_to", "tail_threshold")


@dataclass(frozen=True)
class Tail(MethodAdjustment):
    basis_order: ClassVar[int] = 60

    tail: float | str | None = option(
        number_or(factor, *CURVES),
        None,
        "A factor from the last age to ultimate, such as 1.05, or a curve to fit to the link "
        "ratios.",
    )
    tail_cv: float | None = option(
        non_negative,
        None,
        f"The CV of the tail factor less 1. The default is the curve's own, or {ASSUMED_CV:g} for "
        "a given factor.",
    )
    tail_from: str | None = option(text, None, "The age at which a fitted curve starts.")
    tail_periods: int | None = option(
        whole_number(1, 1200),
        None,
        f"How many development periods the tail lasts. The default is {FITTED_PERIODS} for a "
        "curve. A given factor goes on at the pace of the last link ratio, or with incurred at the "
        "pace at which case reserves close.",
    )
    tail_to: str | None = option(
        text, None, "The age at which the last link ratio that a curve is fitted to ends."
    )
    tail_threshold: float | None = option(
        between(1, 100, "1.001"),
        None,
        f"A curve is fitted only to link ratios above this. The default is {LEAST_FITTED:g}.",
    )
    tail_sigma: float | str | None = option(
        number_or(non_negative, "loglinear"),
        None,
        "For mack: makes the tail one more step, with this sigma. loglinear extrapolates it, and "
        "is the default beside tail_se.",
    )
    tail_se: float | None = option(
        between(0, 100),
        None,
        "For mack: makes the tail one more step, whose factor has this standard error. Beside "
        "tail_sigma, the default is extrapolated.",
    )
    incurred_tail: float | str | None = option(
        number_or(factor, *CURVES),
        None,
        "With incurred, in place of tail: how incurred develops after the last age, on top of the "
        "case reserves open then. 1 means no further. Among several methods, it goes to those "
        "that develop incurred or both triangles.",
    )

    within_triangle: bool = False
    """Whether the tail's own payments are left out, as in a back-test."""

    @property
    def chosen(self) -> float | str | None:
        """The factor or the curve, whichever triangle it is for."""
        return self.incurred_tail if self.tail is None else self.tail

    def rule(self, on_incurred: bool) -> TailRule:
        return TailRule(self.tail, self.incurred_tail, on_incurred)

    def for_paid(self, on_incurred: bool) -> Self:
        """The same tail as a model of paid would be given it."""
        if self.rule(on_incurred).develops_incurred:
            return replace(self, tail=None, incurred_tail=self.chosen)
        return self

    def for_earlier(self, whole: Triangle, earlier: Triangle, as_reserve: bool) -> Self:
        """These options for a refit. A back-test keeps only the tail's share of expected losses.

        A curve is fitted again to the earlier link ratios. A given factor stays as it is: a caller
        that wants the development between the two last ages must include it in the factor.
        """
        if self.chosen is None:
            return self

        def within(age: str | None, key: str) -> str | None:
            return age and earlier.ages[min(whole.age_index(age, key), len(earlier.ages) - 1)]

        first, last = within(self.tail_from, "tail_from"), within(self.tail_to, "tail_to")
        return replace(self, tail_from=first, tail_to=last, within_triangle=not as_reserve)

    def describe(self, fit: Fit) -> list[str]:
        if fit.tail_factor != 1:
            return [f"{'incurred ' if fit.open_case else ''}tail factor {fit.tail_factor:.4f}"]
        if fit.open_case:
            return ["with case reserves open at the last age"]
        return ["the model's own tail" if fit.has_tail else "no tail"]

    def prepare(self, inputs: FitInputs) -> FitInputs:
        if self.chosen is None:
            return inputs
        return replace(inputs, settings=inputs.settings.before_tail())

    def apply(self, fit: Fit, inputs: FitInputs) -> Fit:
        """Take the fit to ultimate, as payments. With incurred, this acts even without options."""
        paid, rule = inputs.triangle, self.rule(inputs.on_incurred)
        if paid.incurred is None:
            return self._develop(fit, fit.triangle)
        if fit.triangle.shape != paid.shape:
            raise ModelError(
                "An origin that is still to come has no case reserves to follow. Leave out either "
                "incurred or the options that add it."
            )
        if rule.on_incurred:
            fit = self._develop(fit, paid)
            return IncurredAsPayments(fit, paid, self.closing_periods(paid), rule.ends_at_last_age)
        if rule.adds_open_case and (self.chosen or not fit.has_tail):
            return self._add_open_case(fit)
        return self._develop(fit, fit.triangle)

    def _add_open_case(self, fit: Fit) -> Fit:
        """Add the case reserves open at the last age, and any tail on incurred, to a paid fit."""
        paid = fit.triangle
        self._check_options_apply(fit, paid, of_open_case=("tail_cv", "tail_periods"))
        if mack_options := self._given("tail_sigma", "tail_se"):
            raise InputError(
                f"{mack_options[0]} is for the triangle that mack develops. Give tail_cv."
            )
        still_open = case_reserves.open_at_last_age(paid)
        if self.chosen in (None, 1) and not still_open.any():
            return fit
        before = fit.before_open_case(still_open, 1.0)
        curve, notes = self.with_open_case(paid, still_open, paid.latest + before.reserves)
        if curve.excess:
            before = fit.before_open_case(still_open, 1 + curve.excess)
        return WithTail(before, curve, notes, still_open)

    def _develop(self, fit: Fit, paid: Triangle) -> Fit:
        """The tail as development of the fit's own triangle, which is `paid` or its incurred."""
        is_paid = fit.triangle is paid
        self._check_options_apply(fit, paid, of_open_case=() if is_paid else ("tail_periods",))
        if self.chosen in (None, 1) or (self.within_triangle and not fit.shares_with_tail):
            return fit
        has_case = is_paid and paid.incurred is not None
        still_open = case_reserves.open_at_last_age(paid) if has_case else np.zeros(0)
        pattern = fit.before_open_case(still_open, 1.0) if fit.needs_incurred else fit
        curve, notes = self.curve(paid, tail_curve.implied_factors(pattern))
        before = fit.before_tail(1 + curve.excess)
        if self.within_triangle:
            return before
        if has_case:
            notes += _short_of_case_notes(before, curve, float(still_open.sum()))
        if isinstance(before, MackSteps) and self._given("tail_sigma", "tail_se"):
            return self._mack_tail(before, curve, notes)
        wrapper = TailOfExpectedLosses if isinstance(before, ExpectedLossFit) else WithTail
        return wrapper(before, curve, notes)

    def closing_periods(self, paid: Triangle) -> float:
        return self.tail_periods or case_reserves.closing_periods(paid)

    def with_open_case(
        self, paid: Triangle, still_open: Floats, at_last_age: Floats
    ) -> tuple[TailCurve, list[str]]:
        """The payment pattern and CV of open case reserves, together with any tail on incurred."""
        periods = self.closing_periods(paid)
        cv = ASSUMED_CV if self.tail_cv is None else self.tail_cv
        closing = tail_curve.given_tail(0.0, periods, cv)
        pace = "as given" if self.tail_periods else "at the pace of the last ages"
        note = (
            f"The reserve includes {still_open.sum():,.2f} of case reserves that are open at age "
            f"{paid.ages[-1]}, or expected to be. They are paid evenly over the "
            f"{round(periods, 1):g} period(s) after it ({pace}; tail_periods sets it), with a CV "
            f"of {cv:.0%} shared by all origins "
            f"({'an assumption; tail_cv sets it' if self.tail_cv is None else 'as given'}). "
            "incurred_tail adds to them, a tail takes their place, and tail=1 leaves them out, as "
            "the model's parameters do."
        )
        if self.chosen in (None, 1):
            return closing, [note]
        assert paid.incurred is not None
        curve, notes = self.curve(paid, tail_curve.chain_ladder_ldfs(paid.incurred))
        case = float(np.abs(still_open).sum())
        tail = abs(curve.excess) * float(np.abs(at_last_age + still_open).sum())
        shares = joint_pace(case * closing.shares, tail * curve.shares)
        cv = (case * cv + tail * curve.cv) / (case + tail or 1)
        return TailCurve(curve.excess, shares, cv), [note, *notes]

    def per_unit_paid(self, paid: Triangle) -> Floats:
        """What the chain ladder pays in each later period, for each unit paid by the last age."""
        if self.tail == 1 or (self.tail is None and paid.incurred is None):
            return np.zeros(0)
        if self.tail is not None:
            curve, _ = self.curve(paid, tail_curve.chain_ladder_ldfs(paid))
            return curve.excess * curve.shares
        at_last_age = tail_curve.chain_ladder_at_last_age(paid)
        still_open = case_reserves.open_at_last_age(paid)
        curve, _ = self.with_open_case(paid, still_open, at_last_age)
        of_case = float(still_open.sum() / (np.abs(at_last_age).sum() or np.inf))
        return (curve.excess + (1 + curve.excess) * of_case) * curve.shares

    def _given(self, *keys: str) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]

    def _check_options_apply(self, fit: Fit, paid: Triangle, of_open_case: tuple[str, ...]) -> None:
        if self.incurred_tail is not None and paid.incurred is None:
            raise InputError("incurred_tail needs two triangles. Give incurred too, or use tail.")
        if self.incurred_tail is not None and self.tail is not None:
            raise InputError("tail and incurred_tail both say what follows the last age. Keep one.")
        if self.chosen is not None and fit.has_tail:
            raise InputError("tail: the model already runs past the last age. Use only one tail.")
        unused = [key for key in self._given(*declared(Tail)) if key not in of_open_case]
        if self.chosen is None and unused:
            raise InputError(f"{join_truncated(unused)}: these options need a tail. Give one.")
        if not isinstance(self.chosen, str) and (unused := self._given(*_CURVE_OPTIONS)):
            raise InputError(f"{unused[0]} has no effect on a given factor. Remove it.")
        if mack_options := self._given("tail_sigma", "tail_se"):
            if not isinstance(fit, MackSteps):
                raise InputError(
                    f"{mack_options[0]} belongs to the mack model. For others, give tail_cv."
                )
            if self.chosen == 1:
                raise InputError(
                    f"{mack_options[0]} has no effect, as tail=1 pays nothing. Remove it."
                )
        if self.tail_se is not None and self.tail_cv is not None:
            raise InputError("tail_se and tail_cv both set the tail factor's error. Keep one.")

    def curve(self, paid: Triangle, factors: Floats) -> tuple[TailCurve, list[str]]:
        """The tail that follows these link ratios, and notes of where it comes from."""
        tail, step = self.chosen or 1.0, paid.step
        if isinstance(tail, str):
            used, points = self._fitted_periods(paid, factors)
            curve = tail_curve.fitted_tail(factors, tail, used, self.tail_periods or FITTED_PERIODS)
            curve = replace(curve, shares=_shortened(curve.shares, step))
            periods: float = len(curve.shares)
            source = f"from an {tail} curve through {points}"
            cv_source = "from the scatter about the curve, not the choice of curve"
        else:
            if self.tail_periods or paid.incurred is not None:
                periods = self.closing_periods(paid)
            else:
                most = tail_curve.MOST_PERIODS * step
                periods = tail_curve.periods_at_last_pace(tail - 1, factors, step, most)
            curve = tail_curve.given_tail(tail - 1, periods, ASSUMED_CV)
            source, cv_source = "as given", "an assumption; tail_cv sets it"
        if self.tail_cv is not None:
            curve, cv_source = replace(curve, cv=self.tail_cv), "as given"
        return curve, [
            f"Tail factor {1 + curve.excess:.4f} ({source}), paid over {round(periods, 1):g} "
            f"period(s). Ultimates{'' if self.incurred_tail else ' and factors to ultimate'} "
            "include it.",
            f"The tail's excess over 1 has a CV of {curve.cv:.0%} ({cv_source}), shared by all "
            "origins.",
        ]

    def _fitted_periods(self, triangle: Triangle, factors: Floats) -> tuple[Ints, str]:
        """The development periods that a curve is fitted to, and a description of them."""
        first = triangle.age_index(self.tail_from, "tail_from") if self.tail_from else 0
        last = triangle.age_index(self.tail_to, "tail_to") if self.tail_to else len(factors)
        steps, threshold = np.arange(len(factors)), self.tail_threshold or LEAST_FITTED
        used = (steps >= first) & (steps < last) & (factors > threshold)
        if used.sum() < 3:
            raise ModelError(
                f"tail={self.chosen} needs three link ratios above {threshold:g} between ages "
                f"{triangle.ages[first]} and {triangle.ages[last]}, and has {used.sum()}. "
                "Give the tail as a number."
            )
        words = f"the {used.sum()} link ratios above {threshold:g} at ages {_spans(triangle, used)}"
        return steps[used], words

    def _mack_tail(self, fit: MackSteps, curve: TailCurve, notes: list[str]) -> MackTail:
        fit.require_distribution()

        def chosen(key: str, given: float | str | None, variances: Floats) -> tuple[float, str]:
            if given is not None and not isinstance(given, str):
                return given, "as given"
            found = tail_curve.extrapolated(key, np.sqrt(variances), fit.factors, curve.excess)
            return found, "extrapolated from the earlier steps"

        size = abs(curve.excess)
        given_error = self.tail_se if self.tail_cv is None else self.tail_cv * size
        error, error_source = chosen("tail_se", given_error, fit.factor_variances)
        sigma, sigma_source = chosen("tail_sigma", self.tail_sigma, fit.sigma2)
        note = (
            f"The tail is one more of Mack's steps. Its factor has a standard error of {error:.4g} "
            f"({error_source}), and its sigma is {sigma:,.5g} ({sigma_source})."
        )
        return MackTail(fit, replace(curve, cv=error / size), sigma, [notes[0], note, *notes[2:]])


def _short_of_case_notes(before: Fit, curve: TailCurve, still_open: float) -> list[str]:
    amount = curve.excess * float((before.triangle.latest + before.reserves).sum())
    note = (
        f"The tail on paid comes to {amount:,.2f}, and takes the place of {still_open:,.2f} of "
        f"case reserves expected to be open at age {before.triangle.ages[-1]}. So it is less than "
        "no tail would give. To add development to those case reserves, give incurred_tail."
    )
    return [warning("tail-below-open-case", note)] if 0 < still_open > amount else []


def _spans(triangle: Triangle, steps: Mask) -> str:
    """The selected development periods as ranges of ages, such as `12 to 60, 72 to 120`."""
    runs = [list(run) for used, run in groupby(range(len(steps)), steps.__getitem__) if used]
    return ", ".join(f"{triangle.ages[run[0]]} to {triangle.ages[run[-1] + 1]}" for run in runs)


def _shortened(shares: Floats, step: int) -> Floats:
    """Gather the last small shares into one period, to keep tables of payments short."""
    reach = int(np.searchsorted(np.cumsum(shares), _LISTED_SHARE)) + 1
    kept = shares[: min(reach, tail_curve.MOST_PERIODS * step)].copy()
    kept[-1] += 1 - kept.sum()
    return kept
