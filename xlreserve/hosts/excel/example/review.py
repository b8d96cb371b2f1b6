"""The start sheet, and a made-up insurer's year-end: by the Review button, and in cells."""

from xlreserve.errors import capitalised
from xlreserve.hosts.excel.example.page import ExamplePage, ExampleWorkbook
from xlreserve.runs import find_run
from xlreserve.runs.request import Request
from xlreserve.sheet.options import parse_options
from xlreserve.support.samples import sample_cells

_OPTIONS = "discount=3%"


def start(book: ExampleWorkbook) -> None:
    page = ExamplePage(
        book, "Start", "xlreserve: worked examples", "How wrong can a loss reserve be?"
    )
    page.section("How to read this workbook")
    page.say(
        "Data holds a made-up insurer with three lines. The sheets from Board to Notes are what "
        "the Review button writes from it.",
        "Those sheets need no add-in. Change a yellow cell on Liability, and watch Board move. To "
        "bring the range up to date as well, click Re-run all on the xlreserve tab.",
        "Functions does one line's year-end in worksheet functions. Each later sheet repeats one "
        "paper's headline table. There, blue figures are inputs, figures on green are the paper's "
        "as printed, and the rest are live formulas, whose text is shown beside them.",
        "The values are stored, so you can read them before you install the add-in. If formulas "
        "show a path or #NAME?, click Repair links on the xlreserve tab.",
        "When a cell shows an error, =XLRWHY(cell) says why.",
    )
    page.section("Two formulas that need no triangle")
    page.figure("Kreps' deviate at 99%", "=ZEFF(0.99, 5)")
    page.figure("Total losses at 99%", "=AGGPCTL(0.99, 1000, 10000, 5)")
    page.table("The models", "=MODELLIST()")


def year_end(book: ExampleWorkbook) -> None:
    """Write the made-up insurer's data, and the sheets that the Review button makes of them."""
    page = ExamplePage(book, "Data", "A made-up insurer", "Simulated claim by claim. In thousands.")
    headings, *rows = sample_cells("book_lines")
    names = [name.removeprefix("book_").removesuffix(".csv") for row in rows for name in row[1:3]]
    lines = [headings, *([row[0], *names[2 * i : 2 * i + 2], row[3]] for i, row in enumerate(rows))]
    page.section("The table of lines")
    page.say(
        f"Type {_OPTIONS} under Options on the xlreserve tab, click a cell below, then Review."
    )
    page.row += 1  # so that one cell stands for the table alone
    page.block("lines", lines)
    for name in names:
        page.data(name, capitalised(name.replace("_", " ")), f"book_{name}")
    request = Request({"triangle": lines}, None, parse_options(_OPTIONS), "Data", book.named)
    for sheet in find_run("review").build(request).sheets:
        assert sheet.draw
        sheet.draw(book.workbook, book.workbook.add_worksheet(sheet.name), book.styles)


def in_cells(book: ExampleWorkbook) -> None:
    source = "The liability line again, from worksheet functions. They follow the sheet Data."
    page = ExamplePage(book, "Functions", "The year-end in cells", source)
    page.section("Inputs")
    page.setting("booked", "Booked reserve", book.named["lines"][2][3])
    page.setting("for_accounts", "For the accounts", _OPTIONS)
    page.table("1. The reserve from paid alone", "=RESERVE(liability_paid)")
    both = "liability_paid, , , , liability_incurred"
    page.table("2. From paid and incurred together", f"=RESERVE({both})")
    page.chart("Unpaid by accident year", ["Case", "IBNR"])
    page.table("3. What moved in the year", f"=RESMOVEMENT({both})")
    page.section("4. The range, and whether the booked reserve is enough")
    page.at_levels(
        "review_levels",
        [0.25, 0.5, 0.75, 0.9, 0.995],
        {
            "With incurred": "=RESPCTL(liability_paid, review_levels, , , , liability_incurred)",
            "Mack on paid": '=RESPCTL(liability_paid, review_levels, "mack")',
        },
    )
    page.say("Mack's range is far narrower than single insurers' outcomes have been.")
    page.figure("Chance of enough", "=RESPROB(liability_paid, booked, , , , liability_incurred)")
    for_accounts = ", , for_accounts, liability_incurred"
    page.table("5. Risk adjustment", f"=RESMARGIN(liability_paid, {for_accounts})")
    page.figure("One-year capital", f"=RESCAPITAL(liability_paid, 0.995, {for_accounts})")
    tested = "=RESBACKTEST(liability_paid, , , , , liability_incurred)"
    page.table("6. How the model would have done in earlier years", tested)
