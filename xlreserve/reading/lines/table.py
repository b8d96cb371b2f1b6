"""Reading a table of lines, in which the user says what each line is made of."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from xlreserve.errors import InputError, XlreserveError, join_truncated, naming
from xlreserve.reading import ReadOptions
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.files.places import split_heading
from xlreserve.reading.lines.assembly import LineAssembler
from xlreserve.reading.lines.blocks import DataBlock, implied_paid
from xlreserve.reading.lines.given import GROSS, NET
from xlreserve.reading.lines.names import name_and_basis
from xlreserve.reading.lines.premium import premiums_for
from xlreserve.reading.lines.read_as import READ_AS, correct
from xlreserve.reading.lines.sources import FIRST, Source, is_table_of_lines
from xlreserve.reading.lines.spec import LineSpec
from xlreserve.reading.pairs import companion_options
from xlreserve.reading.roles import COUNTS, LOSSES, Role, basis_of
from xlreserve.sheet.cells import Rows, label, positive, ratio, word
from xlreserve.sheet.options import GivenOptions, parse_options, settings_from
from xlreserve.sheet.records import Record, heading_key, read_records

REFERENCE_COLUMNS = tuple(role.value for role in Role)
HEADINGS = (
    *("Line", "Use", "Basis", *REFERENCE_COLUMNS),
    *("Currency", "Rate", "Booked", "Model", "Options", "Why", READ_AS),
)
UNSURE = "?"
_YES, _NO = ("yes", "y", "true", "1", "x"), ("no", "n", "false", "0")


def records_of(rows: Rows) -> tuple[list[Record], Sequence[str]]:
    """Read the table's rows, without any total rows, and the notes on reading them."""
    records = read_records("lines", rows, ["triangle"], HEADINGS)
    return [record for record in records if not _is_total(record)], records.notes


def ranges_named(rows: Rows) -> list[str]:
    """The ranges that a table of lines refers to, which the spreadsheet must also pass in."""
    records = records_of(rows)[0] if is_table_of_lines(rows) else []
    texts = (x.text(h) for x in records if is_used(x) for h in REFERENCE_COLUMNS if x.has(h))
    return [area for text in texts if (area := split_heading(text)[0])]


def _is_total(record: Record) -> bool:
    names_cells = any(
        isinstance(record.get(x), str) for x in ("triangle", "incurred")
    ) and record.has("line")
    first = label(record.get("line") or record.get("triangle"))
    is_plain = len(vocab.words(first).split()) < 3 and not any(mark in first for mark in "!.")
    return vocab.is_total(first) and is_plain and not names_cells


def is_used(record: Record) -> bool | None:
    said = label(record.get("use")).lower() or "yes"
    if said not in (*_YES, *_NO, UNSURE):
        raise InputError(f"{record.name('Use')} is '{record.text('Use')}'. Type yes or no.")
    return None if said == UNSURE else said in _YES


def spec_from(record: Record, place: int, source: Source, shared: GivenOptions) -> LineSpec:
    """Parse one row of the table, and read its triangles if the line is used."""
    name, basis = _name_and_basis(record, place)
    options = parse_options(record.get("options"))
    options |= {"booked": record["booked"]} if record.has("booked") else {}
    spec = LineSpec(
        name, {}, basis, use=is_used(record), why=label(record.get("why")), options=options
    )
    spec.references = {role: record.text(role.value) for role in Role if record.has(role.value)}
    spec.read_as = label(record.get(heading_key(READ_AS)))
    spec.model = label(record.get("model")) or None
    spec.currency = label(record.get("currency")).upper() or None
    if record.has("rate"):
        spec.rate = positive(record.name("Rate"), ratio(record.name("Rate"), record["rate"]))
    if not spec.use:
        return spec
    has_both = record.has("incurred") and record.has("case")
    if not has_both:
        record.text("Triangle")
    elif record.has("triangle"):
        raise InputError(f"{record.name('Case')} stands in for Incurred. Give one of the two.")
    with naming(spec.title):
        spec.reading = settings_from(ReadOptions, {**shared, **options})
        _find_blocks(spec, source)
        if basis and not basis_of(*spec.paid.titles):
            stated = {"gross_or_net": basis}
            spec.blocks = {
                role: replace(x, stated=stated, _read={}) for role, x in spec.blocks.items()
            }
        correct(spec)
        if has_both:
            spec.blocks[Role.PAID] = implied_paid(*(spec.blocks[role] for role in LOSSES))
        spec.currency = spec.currency or spec.paid.currency
        spec.rate = spec.rate or spec.paid.rate
        spec.build()
    return spec


def _name_and_basis(record: Record, place: int) -> tuple[str, str | None]:
    title = label(record.get("line")) or f"Line {place}"
    name, basis = name_and_basis(title)
    if record.has("basis"):
        stated = word(record.name("Basis"), record["basis"], (GROSS, NET))
        if basis not in (None, stated):
            raise InputError(f"{record.name('Basis')} says {stated}, but the line is {title}.")
        basis = stated
    return name, basis


def _find_blocks(spec: LineSpec, source: Source) -> None:
    is_implied = Role.PAID not in spec.references  # Incurred stands in until paid is worked out.
    first = spec.references[Role.INCURRED if is_implied else Role.PAID]
    blocks = source.blocks(first, spec.reading)
    blocks = _likeliest(blocks, Role.INCURRED) if is_implied else blocks
    spec.blocks = {Role.PAID: blocks[0]} if len(blocks) == 1 else _only_line(blocks, spec)
    for role, reference in spec.references.items():
        if role is Role.PREMIUM:
            _find_premium(spec, source, first)
        elif role is not Role.PAID:
            if role not in COUNTS and not is_implied:
                spec.blocks.pop(Role.CASE if role is Role.INCURRED else Role.INCURRED, None)
            with naming(role.value):
                found = companions(source, reference, spec.reading, role, first)
                spec.blocks[role] = _matching_block(found, spec.paid)


def _only_line(blocks: Sequence[DataBlock], spec: LineSpec) -> dict[Role, DataBlock]:
    """Find the blocks of the single line at the place that the column Triangle refers to."""
    assembler = LineAssembler(blocks, spec.reading)
    lines = [each for each in assembler.specs if each.use is not False]
    if not lines:
        raise assembler.fault or InputError("Triangle holds no paid triangle.")
    if len(lines) > 1 or not lines[0].use:
        names = join_truncated(x.title if x.paid.label else x.paid.title for x in lines)
        raise InputError(f"it holds {names}. Choose one with segment, under Options.")
    paid = lines[0].paid
    return {**lines[0].blocks, Role.PAID: replace(paid, notes=[*paid.notes, *assembler.warnings])}


def companions(
    source: Source, reference: str, options: ReadOptions, role: Role, paid_at: str = FIRST
) -> list[DataBlock]:
    """Find the blocks at a reference that best fit a role, trying each set of options."""
    outcomes: list[list[DataBlock] | XlreserveError] = []
    for attempt in companion_options(options):
        try:
            blocks = _likeliest(source.blocks(reference, attempt, paid_at), role)
        except InputError as error:
            outcomes.append(error)
            continue
        if any(
            not isinstance(block.try_read(block.role_to_read(role)), XlreserveError)
            for block in blocks
        ):
            return blocks
        outcomes.append(blocks)
    if isinstance(outcomes[0], XlreserveError):
        raise outcomes[0]
    return outcomes[0]


def _likeliest(blocks: Sequence[DataBlock], role: Role) -> list[DataBlock]:
    found = [block for block in blocks if not block.is_auxiliary]
    stand_in = {Role.INCURRED: Role.CASE, Role.REPORTED: Role.INCURRED}.get(role, role)
    headed = [block for block in blocks if block.role is role]
    return (
        [block for block in headed if not block.is_auxiliary]
        or [block for block in blocks if block.role is stand_in]
        or headed
        or [block for block in found if block.role is None]
        or found
        or list(blocks)
    )


def _matching_block(blocks: Sequence[DataBlock], paid: DataBlock) -> DataBlock:
    for same in (
        blocks,
        [block for block in blocks if block.key == paid.key],
        [block for block in blocks if block.location == paid.location],
    ):
        if len(same) == 1:
            return same[0]
    names = join_truncated((block.title for block in blocks), 6)
    raise InputError(f"it is not clear which of {names} is meant. Add # and its heading.")


def _find_premium(spec: LineSpec, source: Source, paid_at: str) -> None:
    reference = spec.references[Role.PREMIUM]
    spec.blocks.pop(Role.PREMIUM, None)
    with suppress(InputError):  # A triangle of premium gives its latest diagonal.
        (block, *others) = source.blocks(reference, spec.reading, paid_at)
        if not others and block.role is Role.PREMIUM and block.is_shaped_like(spec.paid):
            spec.blocks[Role.PREMIUM] = block
            return
    offered = source.premiums(reference, spec.reading, paid_at)
    found = offered if len(offered) == 1 else premiums_for(spec, offered, True)
    if len(found) != 1:
        names = join_truncated(
            (f"'{each.series.name}'" for each in found or offered if each.series), 6
        )
        raise InputError(f"Exposure could be any of {names}. Add # and its heading.")
    spec.premium = found[0]
