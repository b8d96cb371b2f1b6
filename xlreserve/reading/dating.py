"""Settle what labels alone do not tell: when financial years begin, and what premium covers."""

from calendar import month_name

import numpy as np

from xlreserve.errors import InputError
from xlreserve.notes import Note, warning
from xlreserve.periods import financial_years as years
from xlreserve.periods.axes import Origins
from xlreserve.periods.earning import PremiumBasis
from xlreserve.periods.labels import Period, valuation_month
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.long.table import Labels
from xlreserve.reading.settings import ReadOptions
from xlreserve.support.arrays import Ints
from xlreserve.triangle import Triangle


def _needs_year_end(label: str) -> InputError:
    return InputError(
        f"The origins are financial periods such as {label}, and the dates do not show in which "
        "month the year ends. Give the option year_end, such as year_end=6 for June."
    )


def _offset_note(label: str, offset: int, why: str) -> Note:
    first = Period(years.first_month(label) + offset, 1)
    return Note(
        "financial-year",
        f"The financial year ends in {month_name[offset % 12 or 12]}, {why}, and origin {label} "
        f"begins in {month_name[first.month % 12 + 1]} {first.month // 12}.",
    )


def stated_offset(label: str, year_end: int | None) -> int | None:
    """The offset of an origin's label by the option `year_end`, or None if it stays unknown."""
    if not years.follows_year_end(label):
        return 0
    if not year_end:
        return None if years.is_financial(label) else 0
    if year_end == 12 and years.names_two_years(label):
        raise InputError(f"year_end is 12, but the origin {label} spans two years. Correct it.")
    return years.offset_for(label, year_end)


def offset_by_dates(
    label: str, starts: Ints, dates: Ints, earliest: int, options: ReadOptions, notes: list[str]
) -> int:
    """The offset of origins whose amounts are dated. See `offset_shown` for the arguments."""
    offset = stated_offset(label, options.year_end)
    shown = years.offset_shown(label, starts, dates, earliest) if len(dates) else None
    if offset is None:
        if shown is None:
            raise _needs_year_end(label)
        notes.append(_offset_note(label, shown, "as the valuation dates show (year_end sets it)"))
        return shown
    if options.year_end and options.year_end < 12 and years.follows_year_end(label):
        if offset < 0 and 12 <= earliest - offset < 24:  # The years are named for their start.
            offset += 12
        notes.append(_offset_note(label, offset, "as year_end says"))
        if shown is not None and shown > offset and (offset - 1) % 12 in dates % 12:
            text = (
                "The origins first appear as if their years ended in "
                f"{month_name[shown % 12 or 12]}, but year_end is {options.year_end}. The ages and "
                "the earned share of the newest origin depend on it, so check year_end."
            )
            notes.append(warning("year-end-unlike-dates", text))
    return offset


def in_financial_years(
    origins: Labels,
    times: Labels,
    pairs: tuple[Ints, Ints],
    are_valuations: bool,
    options: ReadOptions,
    notes: list[str],
) -> tuple[Labels, Labels]:
    """A table's origins and dates in their true months. `pairs` are the codes of its rows."""
    label, time = origins.labels[0], times.labels[0]
    if not (origins.periods[0].length > 1 and years.follows_year_end(label)):
        return origins, times
    if not (options.year_end or years.is_financial(label)):
        return origins, times
    if times.periods[0].length > 1 and years.follows_year_end(time):
        offset = stated_offset(label, options.year_end)  # The ages are the same for any offset.
        return origins.moved(offset), times.moved(years.offset_beside(time, label, offset))
    starts = np.array([period.month for period in origins.periods])
    dates = np.array([period.last_month for period in times.periods])
    earliest = int((dates[pairs[1]] - starts[pairs[0]]).min())
    # An origin's first transaction may come months after its start, so it shows no year-end.
    dates = dates if are_valuations else dates[:0]
    return origins.moved(offset_by_dates(label, starts, dates, earliest, options, notes)), times


def origins_by_age(origins: Origins, last: int | None, options: ReadOptions) -> Origins:
    """The origins of a triangle that has ages and no dates, moved to their true months.

    `last` is the month of the latest diagonal without an offset, or None for a full square.
    """
    label, given = years.typical(origins.labels), options.valuation_date
    if not (origins.months and years.follows_year_end(label)):
        return origins
    offset = stated_offset(label, options.year_end)
    if offset is None and given and not years.follows_year_end(given):
        month = valuation_month(given, options.date_order)
        newest_end = years.first_month(origins.labels[-1]) + origins.months - 1
        is_calendar = month == last and month % 12 == 11 and not years.names_two_years(label)
        if not (is_calendar or (last is None and month == newest_end)):
            raise _needs_year_end(label)
    return origins.moved(offset)


def stated_valuation(origins: Origins, options: ReadOptions) -> int:
    """The month of `valuation_date`, which may name a financial year as the origins do."""
    given = options.valuation_date or ""
    offset = years.offset_beside(given, years.typical(origins.labels), origins.offset)
    return valuation_month(given, options.date_order) + offset


def with_year_end(triangle: Triangle, year_end: int) -> Triangle:
    """A triangle that has been read already, in financial years that end in this month."""
    facts, label = triangle.facts, years.typical(triangle.origins)
    if facts.year_end == year_end:
        return triangle
    if facts.year_end:
        raise InputError(
            f"year_end is {year_end}, but the triangle was read with years that end in "
            f"{month_name[facts.year_end]}. Leave it out, or read the data again."
        )
    offset = facts.offset or stated_offset(label, year_end)
    return triangle.with_facts(year_end=year_end, offset=offset)


def with_premium_basis(triangle: Triangle, heading: str) -> Triangle:
    """The triangle with a record of how its premium is headed, wherever that may restate it."""
    basis: PremiumBasis | None = None
    if triangle.exposure is not None and (share := triangle.dates.earned_shares()[-1]) > 0:
        if vocab.says_earned(heading):
            basis = "earned" if share < 1 else None
        elif vocab.says_written(heading):
            # Even at a year-end, the option `earned` may yet say that these are underwriting years.
            basis = "written"
    return triangle if basis == triangle.facts.premium else triangle.with_facts(premium=basis)
