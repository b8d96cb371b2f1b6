"""The Help button's workbook, made from the declarations. It needs no network."""

import sys
from pathlib import Path

from xlreserve.hosts.excel.ribbon import ribbon_runs
from xlreserve.hosts.reference import by_topic, option_meaning, option_sections, signature
from xlreserve.models.catalogue import catalogue_table
from xlreserve.report.exhibits import Block, Facts, FileLink, Notes, Report, Sheet
from xlreserve.sheet.tables import Kind
from xlreserve.support.resources import resource
from xlreserve.version import __version__

_FIRST_STEPS = (
    "1. Click any cell of a loss triangle: origins down, ages across, with or without labels.",
    "2. Click Simulate on the xlreserve tab. A new sheet shows the reserve and its range.",
    "3. For a figure in a cell, type a function such as =RESPCTL(A1:K11, 0.995).",
    "4. If a function shows an error, point =XLRWHY(cell) at it to read the reason.",
    "5. If a defined name such as Reserve hides a function, put XLR_ before it: =XLR_RESERVE(...).",
    "6. With an incurred triangle too, select the paid one and tick Ask for optional ranges, or "
    "give incurred as a function's last argument. Reserve is then all that is unpaid.",
    "7. For a year-end, click Review on a paid triangle or a table of lines. Example shows one.",
)
_NEXT_QUARTER = (
    "Each run's settings are kept on the sheet 'xlreserve runs', where you can edit them.",
    "The sheet 'xlreserve notes' says how each run read its input, and what it assumed.",
    "When a run's inputs or settings change, a red warning appears at the top of its sheets.",
    "Re-run all refreshes those sheets in place. Your formulas that point into them follow their "
    "rows. Anything that you typed on them is replaced, except in a review's yellow cells.",
    "To keep a result as it is, copy its sheet: Re-run all leaves the copy alone.",
)


def help_report() -> Report:
    buttons = [(run.label, run.tip, Kind.TEXT) for run in ribbon_runs()]
    start: list[Block] = [
        Notes(_FIRST_STEPS, "First steps"),
        Notes(_where_the_manual_is(), "The manual"),
        Facts("Buttons", buttons),
        Notes(_NEXT_QUARTER, "Next quarter"),
        Facts("Models", [(str(row[1]), row[2], Kind.TEXT) for row in catalogue_table().rows]),
    ]
    on_arguments = "Arguments in brackets may be left out. A table spills, with a header row."
    on_options = "Write options as window=5; trials=100000, or as a range of keys and values."
    return Report(
        [
            Sheet("Start", "xlreserve help", f"Version {__version__}", start),
            Sheet("Functions", "Worksheet functions", on_arguments, _functions()),
            Sheet("Options", "Options", on_options, _options()),
        ]
    )


def _where_the_manual_is() -> list[str]:
    """The lines that say where the manual is.

    The launcher copies the site into the private environment, and a checkout may build it.
    """
    for site in (Path(sys.prefix) / "manual", resource("build/manual")):
        if (front_page := site / "index.html").is_file():
            return [
                "The tutorials, methods and evidence open in your browser, with no network:",
                FileLink(front_page),
            ]
    return [
        "The manual is not installed here. In a release zip, open index.html in the folder manual. "
        "In the source's folder, run python start.py manual."
    ]


def _functions() -> list[Block]:
    blocks: list[Block] = []
    for members in by_topic().values():
        for function in members:
            lines = [
                ("Gives", " ".join([function.summary, *function.details.split()])),
                *((argument.name, argument.meaning) for argument in function.arguments),
                ("Example", function.example.formula),
            ]
            items = [(name, text.replace("`", ""), Kind.TEXT) for name, text in lines]
            blocks.append(Facts(signature(function), items))
    return blocks


def _options() -> list[Block]:
    blocks: list[Block] = []
    for title, fields, earlier in option_sections():
        lines = [("As above", ", ".join(earlier))] if earlier else []
        lines += [(field.name, option_meaning(field)) for field in fields]
        items = [(key, text.replace("`", ""), Kind.TEXT) for key, text in lines]
        blocks += [Facts(title.replace("`", ""), items)] if items else []
    return blocks
