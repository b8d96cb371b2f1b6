"""Rewrites the tutorial's figures and pictures: `python -m tests.reviewing.refresh_tutorial`.

It needs LibreOffice and Poppler.
"""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image, ImageOps

from tests.libreoffice import saved_by_libreoffice
from tests.reviewing.reviews import DATA, review
from tests.reviewing.test_tutorial import FIGURE, PAGES
from tests.support import ROOT

PICTURES = {
    "review": ("book", "Reserve review"),
    "tutorial-board": ("booked", "Reserve review"),
    "tutorial-factors": ("booked", "Incurred factors"),
    "tutorial-selection": ("booked", "Ultimates by method"),
    "tutorial-roll": ("rolled", "Development and expected losses"),
}
"""Each one's workbook, and words that are first found on its page."""
_FOOTER, _MARGIN = 75, 12


def picture(pdf, words):
    text = subprocess.check_output(["pdftotext", "-layout", pdf, "-"], text=True)
    starts = [words in page for page in text.split("\f")]
    number, stem = str(starts.index(True) + 1), pdf.with_suffix("")
    page = ["-f", number, "-l", number, "-singlefile"]
    subprocess.check_call(["pdftoppm", "-r", "110", "-png", *page, pdf, stem])
    with Image.open(stem.with_suffix(".png")) as whole:
        body = whole.convert("RGB").crop((0, 0, whole.width, whole.height - _FOOTER))
    inked = ImageOps.expand(body.crop(ImageOps.invert(body).getbbox()), _MARGIN, "white")
    return inked.quantize(128, dither=Image.Dither.NONE)


def refresh(folder):
    for page, follow in PAGES.items():
        text = FIGURE.sub("**%s**", page.read_text("utf-8").replace("%", "%%"))
        page.write_text(text % tuple(follow(folder)), "utf-8")
    review(DATA / "book_lines.csv", "--options", "discount=3%", "--out", folder / "book.xlsx")
    books = {book for book, _ in PICTURES.values()}
    printed = {x: saved_by_libreoffice(folder / f"{x}.xlsx", "pdf", folder) for x in books}
    for name, (book, words) in PICTURES.items():
        target = ROOT / "docs" / "images" / f"{name}.png"
        picture(printed[book], words).save(target, optimize=True)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        refresh(Path(scratch))
