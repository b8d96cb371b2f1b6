"""A review's sign-off, which stays only for as long as the figures that were signed."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta

from xlreserve.errors import join_truncated
from xlreserve.notes import Note, warning
from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.line_estimate import LineEstimate
from xlreserve.reviewing.line_history import recorded_estimate
from xlreserve.reviewing.stored.earlier import EarlierReview
from xlreserve.reviewing.stored.records import AUDIT, EarlierSheet, LineRecord
from xlreserve.selection.choices import Choice, Selections
from xlreserve.selection.expressions import Expression

_ROUNDING = 1e-6
SIMULATED = {
    "risk_adjustment": "risk adjustment",
    "capital": "one-year capital",
    "capital_margin": "cost-of-capital margin",
}
_FIRST_DAY, _LAST_SERIAL = date(1899, 12, 30), 2_958_465


def live_figures(work: LineEstimate) -> dict[str, Expression]:
    """The signed figures of a line that its sheet works out, by their stored names."""
    figures = {
        "best estimate": work.best_estimate,
        "present value": work.value.total,
        "booked reserve": work.booked,
        "claims handling": work.ulae,
    }
    return figures | ({"rate of exchange": work.exchange} if work.exchange else {})


def figures_to_sign(line: LineReview) -> dict[str, float]:
    figures = {name: float(x) for name, x in live_figures(line.work).items()}
    # A net line's claims handling is that of its gross line.
    figures["claims handling"] = float(line.figures.figures["ulae"])
    return figures | {name: float(line.figures.figures[key]) for key, name in SIMULATED.items()}


def carried_sign_off(
    earlier: EarlierReview,
    sheets: Mapping[LineReview, EarlierSheet | None],
    totals: Mapping[str, Mapping[str, float]],
) -> tuple[Selections, Sequence[Note]]:
    """The sign-off for another run of the same close, and a warning if it has been cleared."""
    audit, record = earlier.sheet(AUDIT), earlier.record
    if not (audit and audit.selections):
        return {}, record.withdrawn if record else ()
    changes = list(_moves(earlier, sheets))
    for name, now in totals.items():
        changes += _first_move(name, record.total_figures.get(name, {}) if record else {}, now)
    if not (moves := join_truncated(changes, 4)):
        return audit.selections, ()
    signers: dict[str, list[str]] = {}
    for key, entry in audit.selections.items():
        signers.setdefault(key[1].lower(), []).append(_as_text(key[2], entry))
    names = "; ".join(f"{role} {', '.join(entries)}" for role, entries in signers.items())
    text = (
        f"The sign-off ({names}) is cleared, because the figures have moved since it was given. "
        f"The changes are: {moves}. Check them, and sign again on the sheet {audit.name}."
    )
    return {}, [warning("sign-off-cleared", text)]


def _as_text(field: str, entry: Choice) -> str:
    if field == "date" and isinstance(entry, float) and 0 < entry < _LAST_SERIAL:
        return f"{_FIRST_DAY + timedelta(entry):%d %b %Y}"
    return str(entry)


def _moves(
    earlier: EarlierReview, sheets: Mapping[LineReview, EarlierSheet | None]
) -> Iterator[str]:
    """The first figure of each line that differs from what was signed."""
    record = earlier.record
    titles = (record and record.titles) or [sheet.title for sheet in earlier.lines]
    for line, sheet in sheets.items():
        if not sheet or sheet.title not in titles:
            yield f"{line.title} has joined"
            continue
        signed = (record and record.figures.get(sheet.title)) or _as_shown(sheet)
        yield from _first_move(line.title, signed, figures_to_sign(line))
    matched = {sheet.title for sheet in sheets.values() if sheet}
    yield from (f"{title} has left" for title in titles if title not in matched)


def _first_move(owner: str, signed: Mapping[str, float], now: Mapping[str, float]) -> Iterator[str]:
    for name, then in signed.items():
        today = now.get(name, math.nan)
        if not (math.isclose(today, then, rel_tol=_ROUNDING) or _are_missing(today, then)):
            change = today / then - 1 if then else math.nan
            share = "" if math.isnan(change) else f" ({change:+.2%})"
            yield f"{owner}'s {name} from {_figure(then)} to {_figure(today)}{share}"
            return


def _are_missing(*figures: float) -> bool:
    return all(map(math.isnan, figures))


def _figure(value: float) -> str:
    return "none" if math.isnan(value) else f"{value:,.0f}" if abs(value) > 999 else f"{value:.5g}"


def _as_shown(sheet: EarlierSheet) -> dict[str, float]:
    """The figures on a sheet of format 2, whose record does not hold them."""
    if not isinstance(record := sheet.record, LineRecord):
        return {}
    shown = {name: float(x) for name, x in live_figures(recorded_estimate(sheet, record)).items()}
    return shown if sheet.shown_value is None else shown | {"present value": sheet.shown_value}
