"""The notes and warnings that explain how a listing was read."""

from collections.abc import Sequence

from xlreserve.errors import join_truncated
from xlreserve.notes import warning
from xlreserve.periods.labels import Period
from xlreserve.reading.claims.conventions import AmountForm
from xlreserve.reading.claims.movements import CASE, CLOSED, INCURRED, PAID, REPORTED, Measure
from xlreserve.reading.claims.totals import ListingReader

_ROLES = {PAID: "paid", CASE: "case", INCURRED: "incurred"}


def how_it_was_read(reader: ListingReader, measure: Measure) -> list[str]:
    listing, table = reader.listing, reader.listing.table
    kind = "snapshots of claims" if listing.is_snapshots else "transactions"
    is_latest = measure.what == INCURRED and reader.form_of_case(measure.part) is AmountForm.LATEST
    dated_by = listing.reported if is_latest and listing.reported else table.age
    opening = (
        f"A listing of {kind} was read: origins from '{table.origin.name}', development from "
        f"'{dated_by.name}'"
    )
    if measure.what in (REPORTED, CLOSED):
        assert listing.claim is not None
        when = _when_reported(reader) if measure.what == REPORTED else _when_closed(reader)
        notes = [f"{opening} and claims from '{listing.claim.name}'.", when]
        if unnumbered := int((listing.claim.identities[reader.rows] < 0).sum()):
            text = f"Each row with no claim number is a claim: {unnumbered:,} in all."
            notes.append(warning("rows-without-claim-number", text, listing.claim.name))
        return notes
    amounts = [amount for amount in listing.amounts if amount.part == measure.part]
    own = [amount for amount in amounts if amount.role == _ROLES[measure.what]]
    notes = [f"{opening} and amounts from {' and '.join(map(str, own or amounts))}."]
    for amount in own or amounts:
        form = reader.conventions.forms[amount]
        if amount in reader.conventions.doubtful:
            notes.append(
                warning(
                    "rows-may-be-running-totals",
                    f"A claim's rows of {amount} were added up. If each is the claim's running "
                    "total, the figures are wrong: give the option incremental=false.",
                    amount.column.name,
                )
            )
        elif form is not AmountForm.CHANGES or amount.role != "paid":
            notes.append(f"{amount} was taken as {form.value}.")
    if measure.what == CASE and reader.options.incremental is None:
        notes.append(
            warning(
                "case-reserves-as-losses",
                "These are case reserves, not losses. Give paid losses as the triangle, and these "
                "as incurred: they are then added to paid.",
            )
        )
    is_chosen = bool(reader.options.age_column) or listing.is_snapshots
    if measure.what != PAID and reader.form_of_case(measure.part) is AmountForm.LATEST:
        dated = (
            f"'{listing.reported.name}'" if listing.reported else f"its first '{table.age.name}'"
        )
        notes.append(
            warning(
                "incurred-without-history",
                f"Each claim has one incurred amount, which was dated by {dated}. Past diagonals "
                "hold today's estimates: they show late claims, but not how known ones develop.",
                (listing.reported or table.age).name,
            )
        )
    elif measure.what == PAID and table.age is listing.reported and not is_chosen:
        notes.append(
            warning(
                "payments-dated-by-report",
                f"The amounts were dated by '{table.age.name}', as there is no date of payment. "
                "They show late claims, but not what is still to be paid on known ones.",
                table.age.name,
            )
        )
    return notes


def _when_reported(reader: ListingReader) -> str:
    listing = reader.listing
    if listing.reported and not listing.is_snapshots:
        return f"A claim counts as reported from its '{listing.reported.name}'."
    return "A claim counts as reported from its first row."


def _when_closed(reader: ListingReader) -> str:
    listing = reader.listing
    if listing.closed and not (listing.is_snapshots and listing.status):
        return f"A claim counts as closed from its '{listing.closed.name}'."
    if listing.status and reader.conventions.status_changes:
        return f"A claim counts as closed while its '{listing.status.name}' says so."
    if listing.status:
        return f"A claim whose '{listing.status.name}' is closed counts so from its last row."
    return "A claim counts as closed while it has no case reserve."


def redated_claims(reader: ListingReader, claims: Sequence[str]) -> str:
    text = (
        f"Claim {join_truncated(claims)} has more than one '{reader.listing.table.origin.name}'. "
        "The whole claim was placed by the date on its latest row, and anything booked before that "
        "date counts from it. If that is the wrong date, or these are separate claims, correct the "
        "listing."
    )
    return warning("claim-with-several-loss-dates", text, claims[:10])


def large_claims(reader: ListingReader) -> str:
    has_case = any(amount.role != "paid" for amount in reader.listing.amounts)
    return (
        f"A claim is large from the date when its {'incurred' if has_case else 'paid'} amount "
        f"first reaches {reader.options.large_claims:,.15g}. It then moves from the attritional "
        "triangles to the large ones, with all that it has paid."
    )


def late_start(reader: ListingReader, start: int, origins: Sequence[str]) -> str:
    when = Period(start, 1 if start % 12 else 12)
    span = f"origin {origins[0]}" if len(origins) == 1 else f"origins {origins[0]} to {origins[-1]}"
    if reader.late_start:
        problem = f"nothing is dated before {when}: the listing has been cut off"
    else:
        problem = f"closed claims drop out, and no snapshot has those that closed before {when}"
    unknown = f"The amounts to date of {span} are not known."
    return f"Losses go back to {origins[0]}, but {problem}. {unknown}"
