"""What a review would make of its input: the table of lines, and what became of each block."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from xlreserve.errors import XlreserveError, capitalised
from xlreserve.reading import ReadOptions
from xlreserve.reading.roles import Role
from xlreserve.reviewing.lines.blocks import DataBlock
from xlreserve.reviewing.lines.plans import LineSpec
from xlreserve.reviewing.lines.table import HEADINGS, UNSURE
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
    plans: Sequence[LineSpec]
    left_out: Mapping[DataBlock, str] = field(default_factory=dict)
    """The blocks that are in no plan, and why."""
    notes: Sequence[str] = ()
    options: GivenOptions = field(default_factory=dict)
    """The run's options. Each row repeats those for reading, so that the table stands alone."""
    fault: XlreserveError | None = None

    @property
    def used(self) -> list[LineSpec]:
        return [plan for plan in self.plans if plan.use]

    @property
    def doubts(self) -> list[LineSpec]:
        return [plan for plan in self.plans if plan.use is None]

    def lines_table(self, with_blanks: bool = True) -> Table:
        """The table of lines that `review` takes.

        Without blanks, it lacks the columns that no row fills.
        """
        rows = [self._row(plan) for plan in self.plans]
        for block, why in self.left_out.items():
            if block.segment is None or not block.is_spare:
                plan = LineSpec(block.label, {block.role or Role.PAID: block}, use=False, why=why)
                rows.append(self._row(plan))
        shown = [x for x in HEADINGS if with_blanks or any(row.get(x) for row in rows)]
        columns = {x: Kind.NUMBER if x == "Rate" else Kind.TEXT for x in shown}
        return Table("Table of lines", columns, [[row.get(x) for x in shown] for row in rows])

    def _row(self, plan: LineSpec) -> dict[str, Entry]:
        reading = {k: v for k, v in self.options.items() if k in declared(ReadOptions)}
        if not plan.references:  # Its references name the blocks themselves.
            reading.pop("segment", None)
        own = {**reading, **plan.options}
        booked = own.pop("booked", None)
        return {
            "Line": plan.name or None,
            "Use": _USE[plan.use],
            "Basis": plan.basis,
            **{role.value: plan.reference(role) for role in Role},
            "Currency": plan.currency,
            "Rate": plan.rate,
            "Booked": label(booked) or None,
            "Model": plan.model,
            "Options": options_text(own) or None,
            "Why": _sentence(plan.why) if not plan.references else plan.why or None,
        }

    def blocks_table(self) -> Table:
        rows = [row for plan in self.plans for row in _block_rows(plan)]
        rows += [
            [block.reference, LEFT_OUT, None, _latest(block, None), _sentence(why)]
            for block, why in self.left_out.items()
        ]
        columns = dict.fromkeys(("Address", "Role", "Line"), Kind.TEXT)
        columns |= {"Latest total": Kind.AMOUNT, "Why": Kind.TEXT}
        return Table("What was found", columns, rows)

    def totals_table(self) -> Table:
        """The latest amounts of each line, which add up to the source's for each basis."""
        rows: list[list[Entry]] = []
        used = self.used
        groups = grouped(used, lambda plan: (plan.basis, plan.currency))
        for (basis, currency), plans in groups.items():
            figures = [_figures(plan.triangle) for plan in plans]
            rows += [[plan.title, *row] for plan, row in zip(plans, figures, strict=True)]
            if len(plans) > 1:
                columns = (
                    [x for x in column if x is not None] for column in zip(*figures, strict=True)
                )
                sums = [sum(column) if len(column) == len(plans) else None for column in columns]
                about = filter(None, (basis, currency) if len(groups) > 1 else ())
                rows.append([" ".join(["Total", *about]), *sums])
        amounts = dict.fromkeys(("Paid", "Case reserves", "Incurred", "Premium"), Kind.AMOUNT)
        return Table("Latest amounts of the lines used", {"Line": Kind.TEXT, **amounts}, rows)


def _figures(triangle: Triangle) -> list[float | None]:
    paid = float(triangle.latest.sum())
    incurred = float(triangle.incurred.latest.sum()) if triangle.incurred else None
    premium = None if triangle.exposure is None else float(triangle.exposure.sum())
    return [paid, None if incurred is None else incurred - paid, incurred, premium]


def _block_rows(plan: LineSpec) -> Iterator[list[Entry]]:
    for role in Role:
        if not (reference := plan.reference(role)):
            continue
        block, why = plan.blocks.get(role), plan.why
        total = _latest(block, role) if block else None
        if block and block.holds_loss_ratios and plan.line:
            money = plan.triangle.incurred if role is Role.INCURRED else plan.triangle
            total = float(money.latest.sum()) if money and role is not Role.CASE else total
        if role is Role.PREMIUM and plan.line and plan.triangle.exposure is not None:
            total = float(plan.triangle.exposure.sum())
        if plan.use and plan.references:
            why = "the table of lines says so"
        elif plan.use:
            is_headed = block is None or block.role in (role, Role.CASE)
            why = plan.reasons.get(role, "it is headed so" if is_headed else _UNHEADED[role])
        elif role is not Role.PAID:
            why = f"it goes with the paid triangle above, as its {role}"
        stands = str(role) if plan.use else IN_DOUBT if plan.use is None else LEFT_OUT
        yield [reference, stands, plan.title, total, _sentence(why)]


def _latest(block: DataBlock, role: Role | None) -> float | None:
    triangle = block.attempt(Role.CASE if block.role is Role.CASE else role)
    return float(triangle.latest.sum()) if isinstance(triangle, Triangle) else None


def _sentence(text: str) -> str | None:
    return f"{capitalised(text).rstrip('.')}." if text else None
