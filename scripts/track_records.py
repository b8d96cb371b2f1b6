"""Copies the records that the notes and Compare show from docs/backtest.md to the package."""

from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGE, RECORDS = ROOT / "docs/backtest.md", ROOT / "xlreserve/fitting/track_records.csv"
SHARES = ("In 90%", "Over 99.5%")


def records_in(page: str) -> str:
    rows, headings = [["Losses", "Model", *SHARES]], [""]
    for line in page.splitlines():
        cells = [cell.strip() for cell in line.strip("|").split("|")]
        if "Refused" in cells:
            headings = cells
        elif not line:
            headings = [""]
        elif len(cells) == len(headings) > 1 and cells[0].startswith("`"):
            shares = [cells[headings.index(share)] for share in SHARES]
            rows += [[headings[0], cells[0].strip("`"), *shares]] if all(shares) else []
    return "".join(",".join(row) + "\n" for row in rows)


def write_records() -> None:
    RECORDS.write_text(records_in(PAGE.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    write_records()
