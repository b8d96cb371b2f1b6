"""The Compare button and command: every model's range on one triangle, beside its record."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from xlreserve.analysis.ranking import RankedModel, Ranking, RankOptions, rank
from xlreserve.analysis.scoring import paired_p_value
from xlreserve.errors import XlreserveError
from xlreserve.fitting.projection import Projection
from xlreserve.fitting.track_records import BOOKS, POOR_COVERAGE
from xlreserve.models.catalogue import find_model
from xlreserve.notes import Note, prefixed, warning, warnings_in
from xlreserve.report.charts import RANGE_LEVELS, ranges_chart
from xlreserve.report.exhibits import Block, Chart, Facts, Report, Sheet
from xlreserve.report.json_rows import json_rows
from xlreserve.report.notes import apart_from
from xlreserve.runs.notes import with_notes
from xlreserve.runs.request import EXPOSURE, INCURRED, TRIANGLE, Request, Run
from xlreserve.runs.titles import line_name, title
from xlreserve.sheet.options import option, settings_from, text_list, without
from xlreserve.sheet.tables import Kind, Table

_SIGNIFICANCE = 0.05
_RECORD_COLUMNS = {"Record: in 90% range": Kind.PERCENT, "Record: over 99.5%": Kind.PERCENT}
_ON_RECORDS = (
    "Score (lower is better) and In 90% range come from this triangle. The record is the share of "
    f"outcomes, on {BOOKS}, that lay inside the model's 90% range, and above "
    "its 99.5th percentile: ideally 90% and 0.5%."
)
_ON_FINDING = (
    "A lead over the default, unlike one over the runner-up, is tested with an allowance for "
    "picking the best of many: its p-value is multiplied by the number of other models scored."
)
_LIMITS_OF_RECORDS = (
    "A record is of the model with its usual options, on the same kind of losses, up to age 10. "
    "calibrated and combined learned from those insurers, so their records flatter them a little."
)


@dataclass(frozen=True)
class CompareOptions:
    models: tuple[str, ...] = option(
        text_list, (), "The models to compare, or all. The default is as in MODELRANK."
    )


def build(request: Request) -> Report:
    models = settings_from(CompareOptions, request.options).models
    options = without(request.options, CompareOptions)
    inputs = request.inputs
    ranking = rank(
        inputs["triangle"], models, inputs.get("exposure"), options, inputs.get("incurred")
    )
    best, table = ranking.best, ranking.table()
    first, *others = fitted = [c.projection for c in ranking.candidates if c.projection]
    default_model = find_model(None, first.triangle.incurred is not None)
    default = next((c for c in ranking.candidates if c.model == default_model), None)
    on_input = warnings_in(first.input_notes)
    notes = [*_model_warnings(first, on_input), *ranking.notes, *first.input_notes]

    # The warnings of a dozen models would bury those of the two that the finding is about.
    warnings = [*_model_warnings(first, on_input), *_narrow_range(first, default)]
    about: dict[str, list[str]] = {}
    for row in table.rows[1:]:  # the first's note is in the finding
        about.setdefault(str(row[-1] or ""), []).append(str(row[1]))
    on_models = [f"{', '.join(names)}: {note}" for note, names in about.items() if note]
    warned = []
    for other in others:
        own = _model_warnings(other, on_input)
        if other.model == default_model:
            warnings += own
        elif own:
            on_models += map(str, own)
            warned.append(other.model.name)
    if warned:
        on_models.append(
            warning(
                "other-models-warn", f"The notes have warnings about {', '.join(warned)}.", warned
            )
        )

    finding = _finding(ranking, default)
    facts = [("Finding", finding, Kind.TEXT), ("Evidence", _ON_RECORDS, Kind.TEXT)]
    blocks: list[Block] = [
        Facts("What the comparison shows", facts),
        _with_track_records(table, ranking.candidates),
        *_ranges(fitted),
        request.record(),
    ]
    blocks = with_notes(
        blocks, [*dict.fromkeys([*warnings, *notes, _ON_FINDING, _LIMITS_OF_RECORDS, *on_models])]
    )
    heading = title("models compared", line_name(request), first.triangle)
    summary = {"best": best.name, "models": json_rows(table), "basis": first.stated_basis}
    sheet = Sheet("Compare", heading, _bases(fitted), blocks)
    return Report([sheet], {**summary, "notes": notes, "finding": finding})


def _bases(projections: Sequence[Projection]) -> str:
    """The basis that most models share, then the others under their models' names."""
    sharers: dict[str, list[str]] = {}
    for projection in projections:
        sharers.setdefault(projection.stated_basis, []).append(projection.model.name)
    usual, *others = sorted(sharers, key=lambda basis: -len(sharers[basis]))
    return " ".join([usual, *(f"For {', '.join(sharers[basis])}: {basis}" for basis in others)])


def _finding(ranking: Ranking, default: RankedModel | None) -> str:
    """Whether the evidence is enough to leave the default, given how many models were tried."""
    leader, *rivals = (c for c in ranking.candidates if c.score is not None)
    name = leader.model.name
    if leader is default:
        return f"The default, {name}, has the lowest score. {ranking.verdict}"
    if default is None or default.by_origin is None or leader.by_origin is None:
        return f"{name} has the lowest score. {ranking.verdict}"
    p = min(len(rivals) * paired_p_value(default.by_origin - leader.by_origin), 1)
    evidence = f"(p = {p:.2f}, allowing for the {len(rivals) + 1} models tried)"
    if p >= _SIGNIFICANCE:
        return (
            f"No model is shown to forecast better than the default, {default.model.name}. {name} "
            f"has the lowest score, but its lead could be chance {evidence}."
        )
    return (
        f"{name} forecast the latest {ranking.refits} diagonals better than the default, "
        f"{default.model.name}, by more than chance {evidence}. So few diagonals do not test the "
        "far end of its range: for that, see its record."
    )


def _narrow_range(leader: Projection, default: RankedModel | None) -> list[str]:
    """A warning if the leader's range is too narrow, by its record or beside the default's.

    A low score rewards a good forecast of the next payments, whatever the range's far end.
    """
    faults = []
    record = leader.track_record
    if record and record.in_90 < POOR_COVERAGE:
        faults.append(f"its 90% range held only {record.in_90:.0%} of real insurers' outcomes")
    if default and default.projection:
        with suppress(XlreserveError):
            if leader.distribution.quantile(0.995) < default.projection.distribution.quantile(0.75):
                faults.append(f"its 99.5th percentile is below the 75th of {default.model.name}")
    text = f"Warning: {leader.model.name} has the lowest score, but {', and '.join(faults)}."
    return [warning("best-score-poor-record", text, leader.model.name)] if faults else []


def _model_warnings(projection: Projection, on_input: list[Note]) -> list[str]:
    """The warnings that are the model's own, under its name."""
    try:
        own = apart_from(projection.warnings, on_input)
    except XlreserveError:
        return []  # the table's note gives the reason
    return [prefixed(f"{projection.model.name}: ", note) for note in own]


def _with_track_records(table: Table, candidates: Sequence[RankedModel]) -> Table:
    """The ranking with each model's record.

    A model's note goes with the notes, where it has room.
    """
    rows = []
    for (_, name, place, *figures, _), each in zip(table.rows, candidates, strict=True):
        record = each.projection.track_record if each.projection else None
        place = place if each.projection else "no fit"
        rows.append([name, place, *figures, *(record or (None, None))])
    columns = dict(list(table.columns.items())[1:-1]) | _RECORD_COLUMNS
    return Table("Models, in order of score", columns, rows)


def _ranges(projections: Sequence[Projection]) -> list[Chart]:
    ranges = {}
    for projection in projections:
        with suppress(XlreserveError):  # too few trials; the table says what there is
            ranges[projection.model.name] = projection.distribution.quantile(RANGE_LEVELS)
    return [ranges_chart("Ranges side by side", projections[0].subject, ranges)] if ranges else []


RUN = Run(
    "compare",
    "Compare",
    "Rank the models by how well they forecast the latest diagonals of the selected triangle.",
    (TRIANGLE, EXPOSURE, INCURRED),
    build,
    takes_model=False,
    takes_trials=False,
    options=(RankOptions, CompareOptions),
    example_options="models=mack, odp; holdout=2",
)
