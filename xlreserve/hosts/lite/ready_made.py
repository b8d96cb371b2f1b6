"""The workbook that carries Lite's code inside it, with buttons for the scripts and examples."""

import io
from collections.abc import Mapping
from typing import Any, NamedTuple

import xlsxwriter
from xlsxwriter.utility import xl_range_abs

from xlreserve.functions.examples import evaluate
from xlreserve.hosts.lite.embedding import with_lite
from xlreserve.report.styles import INK, Styles
from xlreserve.runs import find_run
from xlreserve.sheet.cells import Rows, as_rows
from xlreserve.support.samples import sample_cells
from xlreserve.version import __version__


class Script(NamedTuple):
    number: int
    row: int
    """The row at which the script's block starts on the sheet Start, counted from 1."""
    settings: Mapping[str, str]

    @property
    def button(self) -> str:
        """The script's button.

        Lite runs a script when this shape's link selects the cell behind it.
        """
        return f"[TextBox {self.number}]Start!B{self.row}"


SCRIPTS = {
    "simulate": Script(
        1,
        11,
        {"triangle": "liability_paid", "incurred": "", "exposure": "", "model": "", "options": ""},
    ),
    "review": Script(
        2,
        18,
        {"triangle": "lines", "incurred": "", "exposure": "", "options": "", "earlier": ""},
    ),
}
EXAMPLES = {
    "Kreps' deviate at 99%": "=ZEFF(0.99, 5)",
    "Total losses at 99%": "=AGGPCTL(0.99, 1000, 10000, 5)",
    "The reserve at 90%": '=RESPCTL(liability_paid, 0.9, "mack")',
    "That over the best estimate": '=DOWNUF(liability_paid, 0.9, "mack")',
    "The reserve by origin": '=RESERVE(liability_paid, "mack")',
}
_INTRODUCTION = (
    "1. Let Excel add xlwings Lite, and trust this workbook when Lite asks. The first start takes "
    "a while, as Lite downloads Python.",
    "2. Type =ZEFF(0.99, 5) in a cell. Once Lite has started it gives 6.4215. If one of the "
    "Examples then shows #NAME?, type its formula again.",
    "3. Paste your triangles on a new sheet, and use the functions on them.",
    "4. Or fill in the yellow cells below and click a button. The results open as a new workbook. "
    "Lite's Output pane gives the reason for any error.",
    "A range is a defined name, or an address with its sheet, such as Paid!A1:K11.",
    "This workbook's code is tested in Pyodide, the Python that Lite runs, but never in Excel.",
)
_HELP = {
    "model": "A name from =MODELLIST(). Blank means the default.",
    "options": "Such as window=5; seed=2",
    "earlier": "To keep selections: save your review, import it in Lite's menu under Files, and "
    "type its file name here.",
}
_YELLOW = "#FFF2CC"
_PREFIX = "_xldudf_"
"""How Excel stores the name of a function from an add-in such as Lite."""


def ready_made(files: Mapping[str, str]) -> bytes:
    """The workbook, given the text of each of Lite's tabs."""
    plain = io.BytesIO()
    with xlsxwriter.Workbook(plain, {"in_memory": True}) as workbook:
        styles = Styles(workbook)
        start, examples, data = map(workbook.add_worksheet, ("Start", "Examples", "Data"))
        _write_start(workbook, start, styles)
        _write_examples(examples, styles, _write_data(workbook, data, styles))
        for sheet in workbook.worksheets():
            sheet.hide_gridlines(2)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
    called = [_PREFIX + formula[1:].partition("(")[0] for formula in EXAMPLES.values()]
    return with_lite(plain, files, called)


def _write_start(workbook: Any, sheet: Any, styles: Styles) -> None:
    sheet.set_column(0, 0, 12)
    sheet.set_column(1, 1, 28)
    sheet.set_column(2, 2, 110)
    sheet.write_string(0, 0, f"xlreserve {__version__} for xlwings Lite", styles("title"))
    sheet.write_string(1, 0, "How wrong can a loss reserve be?", styles("subtitle"))
    for row, line in enumerate(_INTRODUCTION, 3):
        sheet.write_string(row, 0, line, styles("body", bottom=0))
    for name, script in SCRIPTS.items():
        run, top = find_run(name), script.row - 1
        sheet.set_row_pixels(top, 32)
        sheet.write_string(top, 0, run.label, styles("section"))
        sheet.write_string(top, 2, run.tip, styles("subtitle", indent=1))
        look = {
            "width": 200,
            "height": 30,
            "fill": {"color": INK},
            "font": {"color": "white", "bold": True},
            "align": {"vertical": "middle", "horizontal": "center"},
        }
        link = {"url": f"internal:Start!B{script.row}", "tip": f"Run {run.label}"}
        sheet.insert_textbox(top, 1, f"Run {run.label}", look | link)
        prompts = {
            x.name: f"{'Optional: ' if x.optional else 'Range of '}{x.prompt}." for x in run.inputs
        }
        for row, (key, value) in enumerate(script.settings.items(), top + 1):
            sheet.write_string(row, 0, key, styles("body"))
            sheet.write(row, 1, value, styles("body", bg_color=_YELLOW, num_format="@"))
            sheet.write_string(row, 2, (prompts | _HELP)[key], styles("subtitle", indent=1))
            workbook.define_name(f"{name}_{key}", f"=Start!$B${row + 1}")


def _write_data(workbook: Any, sheet: Any, styles: Styles) -> dict[str, Rows]:
    headings, *rows = sample_cells("book_lines")
    names = [name.removeprefix("book_").removesuffix(".csv") for row in rows for name in row[1:3]]
    lines = [[row[0], *names[2 * i : 2 * i + 2], *row[3:]] for i, row in enumerate(rows)]
    named = {"lines": [headings, *lines]} | {x: sample_cells(f"book_{x}") for x in names}
    sheet.set_column(0, 12, 12)
    sheet.set_column(1, 2, 18)
    sheet.write_string(0, 0, "A made-up insurer, in thousands", styles("title"))
    top = 3
    for name, block in named.items():
        sheet.write_string(top - 1, 0, f"The range {name}", styles("section"))
        _write_block(sheet, styles, top, block)
        area = xl_range_abs(top, 0, top + len(block) - 1, len(block[0]) - 1)
        workbook.define_name(name, f"=Data!{area}")
        top += len(block) + 2
    return named


def _write_examples(sheet: Any, styles: Styles, named: Mapping[str, Rows]) -> None:
    sheet.set_column(0, 8, 14)
    sheet.write_string(0, 0, "Examples", styles("title"))
    top = 4
    for title, formula in EXAMPLES.items():
        rows = as_rows(evaluate(formula, named.__getitem__))
        sheet.write_string(top - 2, 0, title, styles("section"))
        sheet.write_string(top - 1, 0, formula, styles("subtitle"))
        _write_block(sheet, styles, top, rows, f"={_PREFIX}{formula[1:]}")
        top += len(rows) + 3


def _write_block(sheet: Any, styles: Styles, top: int, rows: Rows, formula: str = "") -> None:
    """Write a block of rows. If there is a formula, the rows are its stored answer."""

    def style(i: int, j: int) -> Any:
        cell = rows[i][j]
        if len(rows) > 1 and i == 0:
            return styles("heading", align="right" if j else "left")
        if len(rows) > 1 and j == 0:
            return styles("body", align="left")
        is_small = isinstance(cell, float) and 0 < abs(cell) < 10
        return styles("body", align="right", num_format="0.0000" if is_small else "#,##0")

    if formula:
        area = (top, 0, top + len(rows) - 1, len(rows[0]) - 1)
        sheet.write_dynamic_array_formula(*area, formula, style(0, 0), rows[0][0])
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            if i or j or not formula:
                sheet.write(top + i, j, cell, style(i, j))
