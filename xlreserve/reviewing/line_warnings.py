"""The warnings about one line, each of which the actuary can answer."""

from collections.abc import Iterator

import numpy as np

from xlreserve.errors import join_truncated
from xlreserve.notes import Note, prefixed, warning, warnings_in
from xlreserve.report.notes import apart_from
from xlreserve.reviewing.carried_tails import selected_development, typed_tail_age
from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.stored.answers import ANSWER, by_answer_key
from xlreserve.reviewing.stored.format2_warnings import UNIDENTIFIED
from xlreserve.reviewing.stored.results import Restatement
from xlreserve.selection.defaults import INCURRED, PAID
from xlreserve.selection.workings import MODEL

_FIRST_TAIL_WARNING = 1.01
"""The last year's growth above which a paid triangle is taken to be still developing."""
_FAR_FROM_MODEL = 0.25
"""A selection is queried if it differs from the model's unpaid claims by this share.

It is also queried beyond one standard error, but on a small line that can be much larger.
"""
_MATERIAL = 0.02
_NET_OVER_GROSS = 0.001
"""The share of the gross best estimate by which an origin's net may exceed its gross unremarked."""
_CONVERSION_ROUNDING = 1e-4
_OTHER_UNITS = 100
_OF_THE_MODEL = "In the model: "


def line_warnings(line: LineReview) -> dict[str, Note]:
    """A line's warnings by the keys of their answers, with those about the data first."""
    notes = [
        *warnings_in(line.triangle.notes),
        *line.carried.warnings,
        *_about_losses(line),
        *_about_movement(line),
        *_about_lost_ages(line),
        *_about_workings(line),
        *_about_results(line),
        *_about_reinsurance(line),
        *warnings_in(line_notes(line)),
    ]
    return by_answer_key(notes, line.chosen.selections)


def line_notes(line: LineReview) -> list[str]:
    """A line's notes, with the model's marked as its own, since the selections may differ."""
    model, notes = line.run.projection, [*line.triangle.notes, *line.notes, *line.run.notes]
    of_input = model.input_notes if model else line.run.valuation.option.notes(line.triangle)
    notes += of_input
    if model and line.outcomes:
        notes += [prefixed(_OF_THE_MODEL, x) for x in apart_from(model.unlabelled_notes, of_input)]
    if line.gross and float(line.gross.work.ulae):
        notes.append(f"Claims handling is that of {line.gross.title}, as none of it is ceded.")
    elif not (line.gross or line.triangle.incurred) and float(line.work.ulae_ratio):
        notes.append("Without incurred, claims handling is on all that is unpaid.")
    notes += [
        f"An answer from xlreserve 0.3.0 is kept here, as its warning is not known: {answer}"
        for key, answer in line.chosen.selections.items()
        if key[0] == ANSWER and UNIDENTIFIED in key[1]
    ]
    return list(dict.fromkeys(notes))


def _about_losses(line: LineReview) -> Iterator[Note]:
    for each in line.unusual:
        yield warning(
            "large-loss-not-set-aside",
            f"{each.sentence} Set it aside under Large loss of {each.origin}.",
            each.origin,
        )
    for event in line.workings.experience.losses.used_events:
        left = line.workings.experience.triangle
        if min(each.latest[event.place] for each in (left, left.incurred) if each) < 0:
            yield warning(
                "large-loss-exceeds-origin",
                f"More is set aside in {event.origin} than it has.",
                event.origin,
            )
        if event.ages[1:] and not any(x.filled[-1] for x in event.entries.values()):
            yield warning(
                "large-loss-not-updated",
                f"The large loss of {event.origin} has no amounts at age {event.ages[-1]}, so "
                "it is taken not to have moved.",
                (event.origin, event.ages[-1]),
            )
    found = line.settlement
    offers = [
        f"Berquist and Sherman's adjustment takes the {measure.lower()} chain ladder's ultimate "
        f"from {line.with_large_losses(each.unadjusted).sum():,.0f} to "
        f"{line.with_large_losses(each.ultimates).sum():,.0f}."
        for measure, each in ((PAID, found.restated_paid), (INCURRED, found.restated_incurred))
        if each and not np.allclose(each.ultimates, each.unadjusted, rtol=0.01)
    ]
    offer = " ".join(offers) or "With claim counts, Berquist and Sherman's adjustment is shown."
    for place, note in enumerate(warnings_in(found.warnings)):
        is_last_finding = place == len(found.findings) - 1
        yield note.with_text(f"{note} {offer}") if is_last_finding else note


def _about_movement(line: LineReview) -> Iterator[Note]:
    movement, best = line.figures.movement, float(line.work.best_estimate)
    is_rebuilt = movement and movement.your_priors and not line.chosen.of_kind("prior ultimate")
    if movement and is_rebuilt and abs(float(movement.change)) > abs(best) > 0:
        yield warning(
            "movement-exceeds-estimate",
            "The prior-year movement is larger than the best estimate. It is measured against "
            "what the starting selections gave then, which nobody signed. Type the ultimates that "
            "you held under Your prior ultimate.",
        )
    if conversion := line.figures.history.conversion:
        text = (
            "The line's currency has changed since the last close, and its signed figures are "
            f"converted at {conversion:.6g}, as its triangles have been. Check any amounts that "
            "you have entered on its sheet, as they are not converted."
        )
        if abs(conversion - 1) < _CONVERSION_ROUNDING:
            text = (
                "The line's currency has changed since the last close, but its earlier amounts "
                "have not. They are taken to be in today's currency, and the change of rate is "
                "shown under Exchange. If they are in the old currency, convert them and run again."
            )
        yield warning("currency-changed", text)
    if movement and line.figures.reconciliation:
        changes = (
            [f"origin {join_truncated(movement.dropped)} has gone"] if movement.dropped else []
        )
        if added := line.triangle.origins_where(movement.is_added):
            changes.append(f"origin {join_truncated(added)} is new to the history")
        restated = line.record.restated
        put_back = restated.put_back if restated else ()
        restated = restated if restated and restated.has_changed_amounts else None
        if restated and restated.scale != 1:
            changes.append(
                f"every amount is {restated.scale:.4g} times as large, so the movements are given "
                "on the signed scale"
                + (", which the totals convert at today's rate" if line.work.exchange else "")
            )
        elif restated and not (conversion and _is_rounding(restated, line)):
            moved = (f"{x.sum():,.0f} {m.lower()}" for m, x in sorted(restated.amounts.items()))
            changes.append(f"earlier amounts have changed ({' and '.join(moved)} at their latest)")
        shown = "That is shown as restated data, and not as a movement of prior years."
        if left := join_truncated(x for x in movement.dropped if x not in put_back):
            shown = (
                f"That is shown as restated data, but any effect of losing {left} on the other "
                "origins' factors could not be separated, and is in their movement."
            )
        if changes:
            yield warning(
                "data-restated",
                f"The data differ from those that were signed: {'; '.join(changes)}. {shown}",
                [*movement.dropped, *added, *(["amount"] if restated else [])],
            )


def _about_lost_ages(line: LineReview) -> Iterator[Note]:
    """A warning if the triangle has lost its last ages, and no tail stands in for them."""
    signed, lead = line.figures.history.signed, line.workings.lead
    has_paid_tail = line.workings.model_inputs.paid_tail_on_incurred is not None
    if not signed or has_paid_tail or float(lead.tail) != 1:
        return
    age, then = typed_tail_age(line.triangle), typed_tail_age(signed.triangle)
    if age >= then:
        return
    averaging = {key: x for key, x in line.options.items() if key in ("average", "window")}
    between = selected_development(
        signed.triangle, dict(signed.selections), averaging, lead.measure
    )
    lost = between(age, then)
    if round(lost, 4) != 1:
        amount = (lost - 1) * line.workings.weighted.value.sum()
        yield warning(
            "last-ages-lost",
            f"The estimate omits about {amount:,.0f} of development, because the triangle now ends "
            f"at age {age:g} months and has no {lead.measure.lower()} tail. The signed triangle "
            f"developed by {lost:.4f} from there to age {then:g}. Select a tail to allow for it.",
        )


def _is_rounding(restated: Restatement, line: LineReview) -> bool:
    """Whether a restatement is no more than the rounding of converted amounts."""
    ultimates = line.workings.ultimates.value
    moved = sum(np.abs(each).sum() for each in (restated.ultimates, *restated.amounts.values()))
    return bool(moved < _CONVERSION_ROUNDING * np.abs(ultimates).sum())


def _about_reinsurance(line: LineReview) -> Iterator[Note]:
    if not (gross := line.gross):
        return
    ratio, of_gross = float(line.work.ulae_ratio), float(gross.work.ulae_ratio)
    if ratio and ratio != of_gross:
        yield warning(
            "net-ulae-ratio-unused",
            f"The claims handling ratio of {ratio:.1%} is not used. These expenses are not ceded, "
            f"so they are those of {gross.title}, at {of_gross:.1%}. Set the ratio on that line.",
        )
    rate = line.rate_from(gross)
    least = _NET_OVER_GROSS * abs(rate * float(gross.work.best_estimate))
    for name, net, whole in (
        ("unpaid claims", line.workings.unpaid, gross.workings.unpaid),
        ("ultimate claims", line.workings.ultimates, gross.workings.ultimates),
    ):
        known = dict(zip(gross.triangle.origins, rate * whole.value, strict=True))
        excess = net.value - [known.get(origin, np.inf) for origin in line.triangle.origins]
        if origins := line.triangle.origins_where(is_above := excess > least):
            yield warning(
                "net-origin-above-gross",
                f"Net {name} exceed gross for origin {join_truncated(origins)}, by "
                f"{excess[is_above].sum():,.0f}. That implies a negative recovery from reinsurers. "
                "Check that the two lines' data and selections are consistent.",
                origins,
            )
            return


def _about_workings(line: LineReview) -> Iterator[Note]:
    workings, triangle = line.workings, line.triangle
    if line.outcomes is None:
        yield warning(
            "no-reserve-distribution",
            "There is no range, risk adjustment or capital: the estimate rests on the selected "
            f"factors alone. {line.run.failure}",
        )
    if triangle.exposure is not None and workings.expected is None:
        yield warning(
            "losses-without-premium",
            "An origin has losses but no premium, so B-F and Cape Cod are left out.",
        )
    now = workings.experience.development_grid
    for measure, each in workings.developments.items():
        needed = each.unknown & (np.arange(len(each.steps)) >= now.age_before.min())
        if steps := join_truncated(np.array(each.steps)[needed]):
            yield warning(
                "factors-without-average",
                f"{measure} ages {steps} have no usable average, and take a factor of 1. If "
                f"the line is still developing then, select factors or give {MODEL} the weight.",
                [measure, *np.array(each.steps)[needed]],
            )
    paid = workings.developments[PAID]
    last_year = paid.selected.value[-1 - now.regular.periods_in(1) : -1].prod()
    has_tail = PAID in workings.model_inputs.tails or bool(paid.your_tail.filled)
    if not (triangle.incurred or has_tail) and last_year > _FIRST_TAIL_WARNING:
        yield warning(
            "no-tail",
            f"Paid still grows by {last_year - 1:.1%} in its last year, and there is no tail. "
            "Select one, or give the incurred triangle.",
        )
    if workings.open_claims and paid.your_tail.filled:
        basis, still_open = workings.bases[PAID], workings.open_claims.value.sum()
        amount = (basis.latest.value / basis.developed.value).sum() * (1 - 1 / float(paid.tail))
        if amount < 0.99 * still_open > 0:
            yield warning(
                "paid-tail-below-open-case",
                f"Your paid tail comes to {amount:,.0f}, and takes the place of "
                f"{still_open:,.0f} "
                "of claims that are open at the last age. So it is less than no tail would "
                "give.",
            )
        on_incurred = max(still_open, 0) + workings.weighted.value.sum() * (
            1 - 1 / float(workings.lead.tail)
        )
        if amount - on_incurred > max(on_incurred, _MATERIAL * abs(float(workings.best_estimate))):
            advice = "Select an incurred tail too."
            if workings.lead.your_tail.filled or INCURRED in workings.model_inputs.tails:
                advice = f"Check it against the incurred tail of {float(workings.lead.tail):.4f}."
            yield warning(
                "paid-tail-above-incurred",
                f"Your paid tail comes to {amount:,.0f}, but the incurred methods and {MODEL} "
                f"allow only {on_incurred:,.0f} after the last age. {advice}",
            )
    others_count = MODEL in workings.estimates and (workings.weights.value[:, -1] < 1).any()
    if others_count and (keys := join_truncated(line.run.only_its_own)):
        yield warning(
            "options-for-model-only",
            f"Only the method called {MODEL}, and the range, take these options: {keys}. The "
            "other methods follow the cells of this sheet, and have weight too.",
            line.run.only_its_own,
        )


def _about_results(line: LineReview) -> Iterator[Note]:
    best, booked, live = float(line.work.best_estimate), float(line.work.booked), line.figures.range
    if (
        best
        and booked
        and not np.isnan(booked)
        and not 1 / _OTHER_UNITS < abs(booked / best) < _OTHER_UNITS
    ):
        yield warning(
            "booked-in-other-units",
            f"The booked reserve and the best estimate differ over {_OTHER_UNITS}-fold. Check "
            "that it is in the triangle's units.",
        )
    if live is None:
        return
    own, error = live.spread.model_unpaid, live.spread.model_error
    gap = float(line.work.less_large_losses(line.work.best_estimate)) - own
    if abs(gap) > min(error, _FAR_FROM_MODEL * abs(own) or error) > 0 and abs(gap) > 1e-6 * abs(
        best
    ):
        way, effect = ("above", "widened in proportion") if gap > 0 else ("below", "no narrower")
        yield warning(
            "selected-far-from-model",
            f"The selected unpaid of {best:,.0f} is {abs(gap):,.0f} {way} the model's. The "
            f"range is centred on the selection, and is {effect}.",
            way,
        )
    if live.spread.risk_adjustment < 0 and line.terms.confidence > 0.5:
        yield warning(
            "negative-risk-adjustment",
            "The risk adjustment is below 0: the range is so skewed that its mean is above its "
            f"{100 * line.terms.confidence:g}% point.",
        )
