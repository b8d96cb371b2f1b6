"""What a line keeps from its earlier sheet, on a re-run of the same close or at a new close."""

from dataclasses import dataclass, field

from xlreserve.errors import join_truncated
from xlreserve.fitting.valuation.grid import development_grid
from xlreserve.notes import Note, warning
from xlreserve.reading.lines.given import GivenLine
from xlreserve.reviewing.line_history import signed_history
from xlreserve.reviewing.stored.answers import ANSWER, answer_key, by_answer_key
from xlreserve.reviewing.stored.earlier import has_different_data
from xlreserve.reviewing.stored.records import EarlierSheet, LineRecord
from xlreserve.reviewing.stored.results import CloseHistory
from xlreserve.selection.choices import Choice, Key, Selections, describe
from xlreserve.selection.defaults import DefaultSelections
from xlreserve.triangle import Triangle

_EXPIRING = ("booked", "prior ultimate", "periods back", ANSWER, "sign-off")
_TO_REVISIT = (
    "ultimate", "event amount", "event unpaid", "discount", "spot rate", "exchange",
    "latest loss ratio", "premium level", "loss level",
)  # fmt: skip
"""The kinds of selection that carry forward to the next close but usually need updating."""


@dataclass
class RollForward:
    selections: dict[Key, Choice] = field(default_factory=dict)
    history: CloseHistory = field(default_factory=CloseHistory)
    warnings: list[Note] = field(default_factory=list)
    """Warnings about past events. The record keeps them, as the next run cannot detect them."""
    is_new_close: bool = False

    def add_warnings(self, *notes: Note) -> None:
        """Add warnings. Each replaces any earlier one with the same code and subject."""
        self.warnings = list({answer_key(x): x for x in (*self.warnings, *notes)}.values())


def expires_at_next_close(key: Key) -> bool:
    return key[1 if key[0] == "reason" else 0] in _EXPIRING


def roll_forward(sheet: EarlierSheet | None, line: GivenLine) -> RollForward:
    if sheet is None:
        return RollForward()
    carried = RollForward(dict(sheet.selections))
    carried.add_warnings(*sheet.warnings)
    if not isinstance(record := sheet.record, LineRecord):
        return carried
    then, now = record.line.triangle, line.triangle
    months = now.dates.months_since(then.dates)
    if months == 0:
        carried.history = record.history
    else:
        _start_new_close(carried, sheet, record, now, months)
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
) -> None:
    then, chosen = record.line.triangle, sheet.selections
    carried.is_new_close = True
    carried.selections = {key: x for key, x in chosen.items() if not expires_at_next_close(key)}
    carried.warnings = [
        note
        for key, note in by_answer_key(carried.warnings, chosen).items()
        if (ANSWER, key) not in chosen and note.code != "new-close"
    ]
    when = f"at {date}" if (date := then.dates.valuation_date()) else "on other diagonals"
    said = [f"The selections were made {when}, so look at them again."]
    if months is None or months < 0:
        said.append("That is no earlier close of these data, so nothing is reconciled to it.")
    elif history := signed_history(sheet, record):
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
        if key[0] in _TO_REVISIT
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
    before, after = (development_grid(each).regular.ages[-1] for each in (then, now))
    for key in chosen:
        if key[0] == "tail" and before != after:
            text = (
                f"Your {key[1].lower()} tail was selected from age {before}, and is applied from "
                f"age {after}. Select it again."
            )
            carried.add_warnings(warning("tail-from-other-age", text, (key[1], before)))


def _has_trended_ratio(record: LineRecord, chosen: Selections) -> bool:
    start = DefaultSelections.of(record.options, record.line.triangle)
    of_losses = chosen.get(("loss trend",), start.loss_trend)
    of_premium = chosen.get(("premium trend",), start.premium_trend)
    has_ratio = len(start.loss_ratios) == 1 or ("latest loss ratio",) in chosen
    return has_ratio and of_losses != of_premium
