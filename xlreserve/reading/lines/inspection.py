"""The result of searching an input: the table of lines, and how each block is used."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from xlreserve.errors import XlreserveError, capitalised
from xlreserve.reading import ReadOptions
from xlreserve.reading.lines.blocks import DataBlock
from xlreserve.reading.lines.read_as import READ_AS, describe
from xlreserve.reading.lines.spec import LineSpec
from xlreserve.reading.lines.table import HEADINGS, UNSURE
from xlreserve.reading.roles import Role
from xlreserve.sheet.cells import label
from xlreserve.sheet.options import GivenOptions, declared, options_text
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.support.grouping import grouped
from xlreserve.triangle import Triangle

LEFT_OUT, IN_DOUBT = "left out", "in doubt"
_UNHEADED = {
    Role.PAID: "it is taken as paid, since no triangle is headed so",
    Role.INCURRED: "it was given as incurred",
    Role.REPORTED: "its numbers are those of counts, and not of incurred losses",
}
_USE = {True: "yes", False: "no", None: UNSURE}


@dataclass(frozen=True)
class Inspection:
    specs: Sequence[LineSpec]
    left_out: Mapping[DataBlock, str] = field(default_factory=dict)
    """The blocks that are not part of any line, with the reasons."""
    notes: Sequence[str] = ()
    options: GivenOptions = field(default_factory=dict)
    """The run's options. Each row repeats those for reading, so that the table stands alone."""
    fault: XlreserveError | None = None

    @property
    def used(self) -> list[LineSpec]:
        return [spec for spec in self.specs if spec.use]

    @property
    def undecided(self) -> list[LineSpec]:
        return [spec for spec in self.specs if spec.use is None]

    def lines_table(self, with_blanks: bool = True) -> Table:
        """The table of lines that `review` accepts. `with_blanks` keeps its empty columns."""
        rows = [self._row(spec) for spec in self.specs]
        for block, why in self.left_out.items():
            if block.segment is None or not block.is_auxiliary:
                spec = LineSpec(block.label, {block.role or Role.PAID: block}, use=False, why=why)
                rows.append(self._row(spec))
        shown = [x for x in HEADINGS if with_blanks or any(row.get(x) for row in rows)]
        columns = {x: Kind.NUMBER if x == "Rate" else Kind.TEXT for x in shown}
        return Table("Table of lines", columns, [[row.get(x) for x in shown] for row in rows])

    def _row(self, spec: LineSpec) -> dict[str, Entry]:
        reading = {k: v for k, v in self.options.items() if k in declared(ReadOptions)}
        if not spec.references:  # Its references name the blocks themselves.
            reading.pop("segment", None)
        own = {**reading, **spec.options}
        booked = own.pop("booked", None)
        return {
            "Line": spec.name or None,
            "Use": _USE[spec.use],
            "Basis": spec.basis,
            **{role.value: spec.reference(role) for role in Role},
            "Currency": spec.currency,
            "Rate": spec.rate,
            "Booked": label(booked) or None,
            "Model": spec.model,
            "Options": options_text(own) or None,
            "Why": _sentence(spec.why) if not spec.references else spec.why or None,
            READ_AS: describe(spec) or spec.read_as or None,
        }

    def blocks_table(self) -> Table:
        rows = [row for spec in self.specs for row in _block_rows(spec)]
        rows += [
            [block.reference, LEFT_OUT, None, _latest(block, None), _sentence(why)]
            for block, why in self.left_out.items()
        ]
        columns = dict.fromkeys(("Address", "Role", "Line"), Kind.TEXT)
        columns |= {"Latest total": Kind.AMOUNT, "Why": Kind.TEXT}
        return Table("What was found", columns, rows)

    def totals_table(self) -> Table:
        """Each line's latest amounts, with totals by basis to reconcile with the source."""
        rows: list[list[Entry]] = []
        used = self.used
        groups = grouped(used, lambda spec: (spec.basis, spec.currency))
        for (basis, currency), specs in groups.items():
            figures = [_figures(spec.triangle) for spec in specs]
            rows += [[spec.title, *row] for spec, row in zip(specs, figures, strict=True)]
            if len(specs) > 1:
                columns = (
                    [x for x in column if x is not None] for column in zip(*figures, strict=True)
                )
                sums = [sum(column) if len(column) == len(specs) else None for column in columns]
                about = filter(None, (basis, currency) if len(groups) > 1 else ())
                rows.append([" ".join(["Total", *about]), *sums])
        amounts = dict.fromkeys(("Paid", "Case reserves", "Incurred", "Premium"), Kind.AMOUNT)
        return Table("Latest amounts of the lines used", {"Line": Kind.TEXT, **amounts}, rows)


def _figures(triangle: Triangle) -> list[float | None]:
    paid = float(triangle.latest.sum())
    incurred = float(triangle.incurred.latest.sum()) if triangle.incurred else None
    premium = None if triangle.exposure is None else float(triangle.exposure.sum())
    return [paid, None if incurred is None else incurred - paid, incurred, premium]


def _block_rows(spec: LineSpec) -> Iterator[list[Entry]]:
    for role in Role:
        if not (reference := spec.reference(role)):
            continue
        block, why = spec.blocks.get(role), spec.why
        total = _latest(block, role) if block else None
        if block and block.holds_loss_ratios and spec.line:
            money = spec.triangle.incurred if role is Role.INCURRED else spec.triangle
            total = float(money.latest.sum()) if money and role is not Role.CASE else total
        if role is Role.PREMIUM and spec.line and spec.triangle.exposure is not None:
            total = float(spec.triangle.exposure.sum())
        if spec.use and spec.references:
            why = "the table of lines says so"
        elif spec.use:
            is_headed = block is None or block.role in (role, Role.CASE)
            why = spec.reasons.get(role, "it is headed so" if is_headed else _UNHEADED[role])
        elif role is not Role.PAID:
            why = f"it goes with the paid triangle above, as its {role}"
        stands = str(role) if spec.use else IN_DOUBT if spec.use is None else LEFT_OUT
        yield [reference, stands, spec.title, total, _sentence(why)]


def _latest(block: DataBlock, role: Role | None) -> float | None:
    triangle = block.try_read(Role.CASE if block.role is Role.CASE else role)
    return float(triangle.latest.sum()) if isinstance(triangle, Triangle) else None


def _sentence(text: str) -> str | None:
    return f"{capitalised(text).rstrip('.')}." if text else None
