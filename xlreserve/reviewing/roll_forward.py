"""What a line keeps from its earlier sheet, on a re-run of the same close or at a new close."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from xlreserve.errors import join_truncated
from xlreserve.fitting.valuation.grid import development_grid
from xlreserve.notes import Note, warning
from xlreserve.periods.calendar import Calendar
from xlreserve.reading.lines.given import GivenLine
from xlreserve.reviewing import carry_rules
from xlreserve.reviewing.carried_tails import (
    REBASED,
    given_tail_age,
    rebased,
    selected_development,
    typed_tail_age,
)
from xlreserve.reviewing.carry_rules import OPTION_RULES, SELECTION_RULES, Rule, TriangleChange
from xlreserve.reviewing.line_history import close_dates, recorded_dates, signed_history
from xlreserve.reviewing.model_run import develops_incurred
from xlreserve.reviewing.remembered import is_unchanged
from xlreserve.reviewing.stored.answers import ANSWER, answer_key, by_answer_key
from xlreserve.reviewing.stored.earlier import EarlierReview, has_different_data
from xlreserve.reviewing.stored.records import CarriedTail, EarlierSheet, LineRecord, ReviewRecord
from xlreserve.reviewing.stored.results import CloseHistory
from xlreserve.reviewing.stored.undated import at_true_ages
from xlreserve.selection.choices import Choice, Key, Selections, describe
from xlreserve.selection.defaults import INCURRED, PAID, DefaultSelections
from xlreserve.sheet.cells import factor, label
from xlreserve.sheet.options import GivenOptions
from xlreserve.triangle import Triangle

_OF_ASSUMPTIONS = (
    REBASED, "tail-from-other-age", "booked-not-carried", "earned-not-carried",
    "option-without-place", "option-extended",
)  # fmt: skip
"""The codes of the warnings that go when the assumption that they name is entered afresh."""
_WARNINGS_OF_ONE_CLOSE = {"new-close", "option-unchanged", *_OF_ASSUMPTIONS} - {"option-extended"}
"""The codes of the warnings that the next close clears, even if they are unanswered."""
_TAIL_OPTIONS = [key for key, rule in OPTION_RULES.items() if rule is carry_rules.tail]
_NEED_A_TAIL = ("tail_sigma", "tail_se")


@dataclass
class RollForward:
    selections: dict[Key, Choice] = field(default_factory=dict)
    history: CloseHistory = field(default_factory=CloseHistory)
    warnings: list[Note] = field(default_factory=list)
    """Warnings about past events. The record keeps them, as the next run cannot detect them."""
    is_new_close: bool = False
    has_caught_up: bool = False
    """Whether the line's new close is one that the other lines had already reached."""
    options: dict[str, object] = field(default_factory=dict)
    """The run's options and the line's own, as they apply to today's triangle."""
    entered: GivenOptions = field(default_factory=dict)
    """The same options, as they were entered."""
    tails: dict[str, CarriedTail] = field(default_factory=dict)
    dates: Calendar | None = None
    """The calendar that dates this close, which is not the line's own if its data lag."""

    def add_warnings(self, *notes: Note) -> None:
        """Add warnings. Each replaces any earlier one with the same code and subject."""
        self.warnings = list({answer_key(x): x for x in (*self.warnings, *notes)}.values())


def _rule_of(key: Key) -> Rule:
    """A selection's rule. A reason goes when its selection does."""
    return SELECTION_RULES.get(key[1 if key[0] == "reason" else 0], carry_rules.kept)


def expires_at_next_close(key: Key) -> bool:
    return _rule_of(key) is carry_rules.of_one_close


def roll_forward(
    sheet: EarlierSheet | None,
    line: GivenLine,
    shared: GivenOptions,
    model: str | None,
    earlier: EarlierReview,
) -> RollForward:
    """Carry a line's selections and options. `shared` and `model` are the whole run's."""
    carried = _from_sheet(sheet, line, earlier) if sheet else RollForward()
    carried.entered = {**shared, **line.options}
    carried.options = dict(carried.entered)
    sources = dict(_records_of_options(sheet, line, shared, earlier))
    notes = []
    for key, (record, options) in sources.items():
        change = TriangleChange(record.line.triangle, line.triangle, options)
        rule = OPTION_RULES.get(key, carry_rules.kept)
        carried.options[key] = rule(change, key, options[key]) if key in options else None
        notes += change.notes
    carried.options = {key: x for key, x in carried.options.items() if x is not None}
    notes += _rebase_tails(carried, sheet, line, sources, line.model or model)
    # A tail's warnings name its key or its measure, and any other option's name its key.
    remembered = {*(key for key in sources if key not in _TAIL_OPTIONS), *carried.tails}
    afresh = {(key,) for key in (*OPTION_RULES, PAID, INCURRED) if key not in remembered}
    carried.warnings = [
        note
        for note in carried.warnings
        if note.code not in _OF_ASSUMPTIONS or note.subject not in afresh
    ]
    carried.add_warnings(*notes)
    return carried


def for_longer_history(
    now: Triangle, longer: Triangle, options: GivenOptions, chosen: Selections, model: str | None
) -> tuple[GivenOptions, Selections]:
    """Today's options and selections, for today's triangle with older origins put back.

    Each tail gives up the development that the longer triangle shows after today's last age.
    """
    change = TriangleChange(now, longer, options)
    moved = {
        key: x if key == "earned" else OPTION_RULES.get(key, carry_rules.kept)(change, key, x)
        for key, x in options.items()
    }
    moved, selections = {key: x for key, x in moved.items() if x is not None}, dict(chosen)

    def later(value: float, measure: str, age_of: Callable[[Triangle], float]) -> float:
        development = selected_development(longer, chosen, moved, measure)
        return max(value / development(age_of(now), age_of(longer)), min(value, 1.0))

    if longer.ages == now.ages:
        return moved, selections
    for key, measure in _given_tails(moved, now, model):
        moved[key] = later(factor(key, moved[key]), measure, given_tail_age)
        for unused in _NEED_A_TAIL if moved[key] == 1 and key != "paid_tail" else ():
            moved.pop(unused, None)
    for measure in (PAID, INCURRED):
        if isinstance(typed := chosen.get(("tail", measure)), float):
            selections["tail", measure] = later(typed, measure, typed_tail_age)
    return moved, selections


def _given_tails(
    options: GivenOptions, triangle: Triangle, model: str | None
) -> Iterator[tuple[str, str]]:
    """The key of each option that gives a tail as a factor, and the measure that it is for."""
    for key in _TAIL_OPTIONS:
        if key in options and not label(options[key])[:1].isalpha():
            is_incurred = key == "incurred_tail" or (
                key == "tail" and develops_incurred(model, triangle, options)
            )
            yield key, INCURRED if is_incurred else PAID


def close_together(
    carried: Sequence[RollForward],
    sheets: Sequence[EarlierSheet | None],
    triangles: Sequence[Triangle],
    earlier: EarlierReview,
) -> None:
    """Start every line from the same signed close, so that the total opens as it was signed.

    A line whose data have not moved is signed with those that have rolled forward past it.
    """
    lines = list(zip(carried, sheets, triangles, strict=True))
    ahead = [now.dates for own, _, now in lines if own.is_new_close and own.history.signed]
    for own, sheet, now in lines:
        if sheet and isinstance(record := sheet.record, LineRecord) and not own.is_new_close:
            then = recorded_dates(record, earlier)
            if any((months := x.months_since(then)) is None or months > 0 for x in ahead):
                own.history = signed_history(sheet, record, earlier) or CloseHistory()
        own.dates = close_dates(now, own.history, triangles)
    if any(own.history.signed for own in carried):
        for own in carried:
            own.history = replace(own.history, has_joined=not own.history.signed)


_Source = tuple[LineRecord, GivenOptions]


def _records_of_options(
    sheet: EarlierSheet | None, line: GivenLine, shared: GivenOptions, earlier: EarlierReview
) -> Iterator[tuple[str, _Source]]:
    """Each remembered option, with the record of the triangle that it was read against.

    A line that has not had one of the run's options takes it from the first line that has.
    """
    before = earlier.record or ReviewRecord({})
    reviewed = [x for x in earlier.lines if x.title in before.titles or not before.titles]
    for key in {**shared, **line.options}:
        for each in (sheet, *(() if key in line.options else reviewed)):
            if not (each and isinstance(record := each.record, LineRecord)):
                continue
            own = record.line.options
            if key in line.options:
                is_source = is_unchanged(key, line.options, own)
            else:
                took_it = any(each is x for x in reviewed) and (each.format == 1 or key not in own)
                is_source = took_it and is_unchanged(key, shared, before.options)
            if is_source:
                # The record of format 1 has only some of the options.
                yield (
                    key,
                    (record, {**shared, **line.options} if each.format == 1 else record.options),
                )
                break


def _rebase_tails(
    carried: RollForward,
    sheet: EarlierSheet | None,
    line: GivenLine,
    sources: dict[str, _Source],
    model: str | None,
) -> list[Note]:
    """Re-base the remembered tails, typed and given, and return the warnings."""
    now, options, notes = line.triangle, carried.options, []

    def rebase(key: str, value: float, record: LineRecord, measure: str) -> float:
        age_of = typed_tail_age if key == measure else given_tail_age
        tail, age = record.tails.get(key), age_of(record.line.triangle)
        if tail is None or not math.isclose(tail.factor, value):
            tail = CarriedTail(value, age, value, age)
        development = selected_development(now, carried.selections, options, measure)
        then = record.line.triangle
        chosen = at_true_ages(sheet.selections, then) if sheet and sheet.record is record else {}
        signed = selected_development(then, chosen, record.options, measure)
        oldest_age = now.dates.ages_at_valuation[0]
        tail, note = rebased(key, tail, age_of(now), development, oldest_age, signed)
        if tail.age != tail.entered_age:
            carried.tails[key] = tail
        notes.extend([note] if note else [])
        return tail.factor

    for key, measure in _given_tails(options, now, model):
        if key in sources:
            value = factor(key, options[key])
            today = rebase(key, value, sources[key][0], measure)
            options[key] = options[key] if today == value else today
            for unused in _NEED_A_TAIL if today == 1 != value and key != "paid_tail" else ():
                options.pop(unused, None)
    if sheet and isinstance(sheet.record, LineRecord):
        for measure in (PAID, INCURRED):
            if isinstance(typed := carried.selections.get(at := ("tail", measure)), float):
                carried.selections[at] = rebase(measure, typed, sheet.record, measure)
                if carried.selections[at] != typed and (formula := sheet.formulas.pop(at, None)):
                    text = (
                        f"Your formula ={formula} in the {measure.lower()} tail is replaced by the "
                        "re-based factor."
                    )
                    notes.append(warning(REBASED, text, (measure, formula)))
    return notes


def _from_sheet(sheet: EarlierSheet, line: GivenLine, earlier: EarlierReview) -> RollForward:
    carried = RollForward(dict(sheet.selections))
    carried.add_warnings(*sheet.warnings)
    if not isinstance(record := sheet.record, LineRecord):
        return carried
    now, chosen = line.triangle, at_true_ages(sheet.selections, record.line.triangle)
    change = TriangleChange(record.line.triangle, now, record.options)
    values = {key: _rule_of(key)(change, key[0], x) for key, x in chosen.items()}
    carried.selections = {key: x for key, x in values.items() if x is not None}
    if change.months == 0:
        carried.history = record.history
    else:
        _start_new_close(carried, sheet, record, now, change.months, earlier)
    if has_different_data(line, sheet) and sheet.selections:
        text = (
            f"The selections on '{sheet.name}' were made on very different amounts. Check that "
            "this is the same line, in the same units."
        )
        subject = f"{now.latest.sum():.6g}"
        carried.add_warnings(warning("selections-from-other-data", text, subject))
    return carried


def _start_new_close(
    carried: RollForward,
    sheet: EarlierSheet,
    record: LineRecord,
    now: Triangle,
    months: float | None,
    earlier: EarlierReview,
) -> None:
    then, chosen = record.line.triangle, sheet.selections
    carried.is_new_close = True
    carried.warnings = [
        note
        for key, note in by_answer_key(carried.warnings, chosen).items()
        if (ANSWER, key) not in chosen and note.code not in _WARNINGS_OF_ONE_CLOSE
    ]
    when = f"at {date}" if (date := then.dates.valuation_date()) else "on other diagonals"
    said = [f"The selections were made {when}, so look at them again."]
    if months is None or months < 0:
        said.append("That is no earlier close of these data, so nothing is reconciled to it.")
    elif now.dates.months_since(recorded_dates(record, earlier)) == 0:
        carried.history, carried.has_caught_up = record.history, True
    elif history := signed_history(sheet, record, earlier):
        carried.history = history
    else:
        said.append("Its ultimates could not be read: open it in Excel, mend any error and save.")
    if (
        now.dates.ages_at_valuation[-1] > then.dates.ages_at_valuation[-1] + 11
        and now.origins[-1] == then.origins[-1]
    ):
        said.append(
            f"No origin follows {now.origins[-1]}: unless the line has closed, extend its ranges."
        )
    elif months and months > 12:
        said.append("Over a year has passed, so Current year holds every origin since.")
    periods = [development_grid(each).regular.dates.period_months for each in (then, now)]
    if periods[0] != periods[1]:
        said.append(
            "Its periods were {:g} months long, and today's are {:g}: check any window or other "
            "setting that counts periods.".format(*periods)
        )
    ageing = (
        ("event", key[1]) if key[0] == "event amount" else key
        for key in chosen
        if SELECTION_RULES[key[0]] is carry_rules.to_revisit
    )
    if still := join_truncated(dict.fromkeys(map(describe, ageing)), 12):
        said.append(f"These still stand: {still}.")
    if isinstance(booked := chosen.get(("booked",)), float):
        said.append(f"Its booked reserve of {booked:,.0f} is not carried.")
    if len(said) > 1 or carried.selections:
        carried.add_warnings(warning("new-close", " ".join(said)))
    if now.origins[-1] != then.origins[-1] and _has_trended_ratio(record, chosen):
        text = (
            f"The expected loss ratio was that of {then.origins[-1]}, and is now that of "
            f"{now.origins[-1]}. Unless you move it on by your trends, the older origins' ratios "
            "change, and that shows as a movement of prior years."
        )
        carried.add_warnings(warning("expected-loss-ratio-moved", text))


def _has_trended_ratio(record: LineRecord, chosen: Selections) -> bool:
    start = DefaultSelections.of(record.options, record.line.triangle)
    of_losses = chosen.get(("loss trend",), start.loss_trend)
    of_premium = chosen.get(("premium trend",), start.premium_trend)
    has_ratio = len(start.loss_ratios) == 1 or ("latest loss ratio",) in chosen
    return has_ratio and of_losses != of_premium
