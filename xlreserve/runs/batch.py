"""`xlreserve run` on a file that holds many triangles."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

from xlreserve.analysis.batch import run_each
from xlreserve.distributions.levels import SUMMARY_LEVELS, level_headings
from xlreserve.errors import InputError, XlreserveError, capitalised, join_truncated
from xlreserve.fitting import summaries
from xlreserve.fitting.pipeline import COMMON_OPTIONS
from xlreserve.fitting.projection import View
from xlreserve.models.catalogue import find_model
from xlreserve.notes import Note, warning, warnings_in
from xlreserve.reading import ReadOptions
from xlreserve.report.exhibits import Block, Notes, Report, Sheet
from xlreserve.runs.from_files import FileInputs
from xlreserve.runs.request import INCURRED, Request
from xlreserve.runs.simulate import reserve_sheet, reserve_summary
from xlreserve.runs.titles import short_names
from xlreserve.selection.projections import project
from xlreserve.sheet.options import GivenOptions, check_keys, declared, settings_from, without
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.triangle import Triangle
from xlreserve.version import __version__

MAX_SHEETS = 50
"""The most triangles that get a sheet each. More share the sheets of origins and notes only."""

_MOST_WARNINGS = 10
_WHERE_NOTES_ARE = "Each triangle has notes of its own, in the results workbook and in --json."


@dataclass(frozen=True)
class Detail:
    """What is wanted of each triangle beyond its headline. Each takes as long as a Mack fit."""

    summary: bool = True
    sheets: bool = True


@dataclass(frozen=True)
class _Result:
    headline: list[Entry]
    subject: str
    basis: str
    date: str | None
    notes: list[str]
    summary: dict[str, object]
    reserves: Table | None
    sheet: Sheet | None
    is_ibnr: bool


def batch_report(
    inputs: FileInputs,
    model: str | None,
    options: GivenOptions,
    cluster: str | None,
    detail: Detail,
) -> Report:
    """A report of many triangles, each with the figures that it would get if run alone."""
    entry = find_model(model, INCURRED.name in inputs.others)
    groups = (*COMMON_OPTIONS, entry.fit_class.Settings)
    check_keys(options, groups, f"With many triangles, the {entry.name} model")
    for group in groups:  # A bad value is one mistake, not one for each triangle.
        settings_from(group, options)
    triangles = inputs.found(options).losses().each()
    reading = {key: value for key, value in options.items() if key in declared(ReadOptions)}
    request = Request({}, model, without(options, ReadOptions), inputs.source, file_options=reading)
    short = short_names(triangles)
    work = partial(_run, request, detail, short if len(triangles) <= MAX_SHEETS else {})
    outcomes = run_each(work, triangles, cluster)

    results = {name: found for name, found in outcomes.items() if isinstance(found, _Result)}
    failed = {name: str(e) for name, e in outcomes.items() if isinstance(e, XlreserveError)}
    failures = [f"{name}: {reason}" for name, reason in failed.items()]
    if not results:
        raise InputError(f"None of the {len(failed):,} triangles could be run. {failures[0]}")
    shown = {short[name]: result for name, result in results.items()}
    # Reserves from paid losses and IBNR from incurred ones must not be read down one column.
    by_subject: dict[str, dict[str, _Result]] = {}
    for name, result in shown.items():
        by_subject.setdefault(result.subject, {})[name] = result
    blocks: list[Block] = [*_warnings(shown), *([Notes(failures, "Not run")] if failures else [])]
    blocks += [_headlines(subject, alike, request) for subject, alike in by_subject.items()]
    blocks.append(request.record(entry.name))
    if not detail.sheets:
        blocks.append(Notes([_WHERE_NOTES_ARE]))
    caution = "Each triangle stands alone: errors and percentiles do not add up across them."
    count = f"{len(results):,} of {len(outcomes):,} were run."
    subtitle = " ".join([f"{entry.description}.", *_bases(by_subject), count, caution])
    own_sheets = [result.sheet for result in results.values() if result.sheet]
    summary = {
        "model": entry.name,
        "version": __version__,
        "triangles": [{"name": name, **result.summary} for name, result in results.items()],
        "failures": [{"name": name, "error": reason} for name, reason in failed.items()],
    }
    date, *other_dates = {result.date for result in results.values()}
    when = f" at {date}" if date and not other_dates else ""
    first = Sheet("Summary", f"Reserves by triangle{when}", subtitle, blocks)
    if detail.sheets and not own_sheets:
        own_sheets = [_shared_sheet(*group, when) for group in by_subject.items()]
    return Report([first, *own_sheets], summary, failures)


def _run(
    request: Request, detail: Detail, tabs: Mapping[str, str], name: str, triangle: Triangle
) -> _Result:
    projection = project(triangle, request.model, None, request.options)
    levels = [*filter(projection.resolves, SUMMARY_LEVELS)]
    found = dict(zip(levels, projection.distribution.quantile(levels).tolist(), strict=True))
    percentiles = map(found.get, SUMMARY_LEVELS)
    latest = float(triangle.latest[projection.origins].sum())
    error = summaries.error_entry(projection)
    headline = [latest, projection.best_estimate, error, *percentiles]
    sheet = None
    if detail.sheets and name in tabs:
        own = replace(request, source=f"{request.source}: {name}")
        sheet = reserve_sheet(projection, own, tabs[name])
        sheet = replace(sheet, name=tabs[name], in_terminal=False)
    reserves = summaries.reserves(projection) if detail.sheets else None
    summary = reserve_summary(projection) if detail.summary else {}
    terms = projection.subject, projection.stated_basis, triangle.dates.valuation_date()
    view = projection.view
    is_ibnr = projection.is_ibnr and (view.basis == "reserve" or view.period is not None)
    return _Result(headline, *terms, projection.notes, summary, reserves, sheet, is_ibnr)


def _warnings(results: Mapping[str, _Result]) -> list[Notes]:
    """List each warning once, with the triangles that it is about."""
    about: dict[Note, list[str]] = {}
    for name, result in results.items():
        for note in warnings_in(result.notes):
            about.setdefault(note, []).append(name)
    commonest = sorted(about, key=lambda note: -len(about[note]))
    lines = [
        note.with_text(f"{note} ({join_truncated(about[note], 4)})")
        for note in commonest[:_MOST_WARNINGS]
    ]
    if rest := len(about) - len(lines):
        lines.append(
            warning(
                "more-warnings", f"There are {rest:,} more warnings among the triangles' notes."
            )
        )
    return [Notes(lines, "Read this first")] if lines else []


def _bases(by_subject: Mapping[str, Mapping[str, _Result]]) -> list[str]:
    """The basis of each table whose triangles share one."""
    stated = []
    for subject, results in by_subject.items():
        basis, *others = {result.basis for result in results.values()}
        if not others:
            stated.append(f"{capitalised(subject)}: {basis}" if len(by_subject) > 1 else basis)
    return stated


def _headlines(subject: str, results: Mapping[str, _Result], request: Request) -> Table:
    view = settings_from(View, request.options)
    kind = view.kind
    figures = dict.fromkeys(["Best estimate", "Std error", *level_headings(SUMMARY_LEVELS)], kind)
    columns = {"Triangle": Kind.TEXT, "Latest": Kind.AMOUNT, **figures}
    rows: list[list[Entry]] = [[name, *result.headline] for name, result in results.items()]
    terms: dict[str, list[Entry]] = {
        "Valued at": [result.date for result in results.values()],
        "Basis": [result.basis for result in results.values()],
    }
    for heading, entries in terms.items():
        if len(set(entries)) > 1:
            columns[heading] = Kind.TEXT
            rows = [[*row, entry] for row, entry in zip(rows, entries, strict=True)]
    return Table(capitalised(subject), columns, rows)


def _shared_sheet(subject: str, results: Mapping[str, _Result], when: str) -> Sheet:
    tables = {name: result.reserves for name, result in results.items() if result.reserves}
    first, *others = (table.columns for table in tables.values())
    columns = {name: kind for name, kind in first.items() if all(name in c for c in others)}
    rows = [
        [name, *row]
        for name, table in tables.items()
        for row in zip(*map(table.column, columns), strict=True)
    ]
    is_ibnr = any(result.is_ibnr for result in results.values())
    tab, what = ("IBNR by origin", "IBNR") if is_ibnr else ("By origin", "Reserves")
    origins = Table(what, {"Triangle": Kind.TEXT, **columns}, rows)
    notes = [Notes(result.notes, about=name) for name, result in results.items()]
    (basis,) = _bases({subject: results}) or ["The summary gives each triangle's basis."]
    return Sheet(tab, f"{what} by origin{when}", basis, [origins, *notes], False)
