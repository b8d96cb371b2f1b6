"""The manual: its generated pages are current, its links lead somewhere and its math shows."""

import re
import warnings

import matplotlib
import pytest

from tests import quoted_figures
from tests.support import ROOT
from xlreserve.functions import RESERVE, RESPCTL
from xlreserve.hosts.reference import pages

PAGES = sorted([*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md"), ROOT / "workbook/README.md"])
CODE = re.compile(r"```.*?```|`[^`\n]*`", re.DOTALL)
MATH = re.compile(r"\$\$.+?\$\$|\$[^$]+\$", re.DOTALL)
# GitHub reads Markdown first, so it drops a backslash before punctuation and pairs * and _ as
# emphasis. It forbids \operatorname.
SPOILT = re.compile(r"\\[^\w\s]|\*|\W_\S|\\operatorname")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_reference_pages_are_current():
    for name, page in pages().items():
        stored = (ROOT / "docs" / name).read_text("utf-8")
        assert stored == page, "Run python -m xlreserve.hosts.reference docs"


@each_page
def test_links_lead_to_a_page_and_a_heading(page):
    link = r"""(?:\]\(|src=")([\w./-]*)(?:#([\w-]+))?[)"]"""
    for path, anchor in re.findall(link, page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


@each_page
def test_markdown_leaves_the_equations_whole(page):
    prose = CODE.sub("", page.read_text("utf-8"))
    assert [math for math in MATH.findall(prose) if SPOILT.search(math)] == []
    assert not re.search(r"\$|\0\w", MATH.sub("\0", prose)), "An unpaired $, or one before a letter"


def test_the_contents_list_every_page_once():
    index = ROOT / "docs" / "index.md"
    rows = re.findall(r"(?m)^\| \[.+?\]\((.+?)\)", index.read_text("utf-8"))
    listed = sorted([index, *((index.parent / page).resolve() for page in rows)])
    assert listed == PAGES, "Give each page one row in docs/index.md"


@pytest.mark.parametrize("page", quoted_figures.PAGES, ids=lambda page: page.name)
def test_the_figures_beside_formulas_are_current(page):
    text = page.read_text("utf-8")
    assert quoted_figures.QUOTED.search(text)
    assert text == quoted_figures.with_current_figures(text), "Run python -m tests.quoted_figures"


def test_the_tutorials_range_is_the_models_own_moved_to_the_selections():
    paid, incurred, selected = map(quoted_figures.named, ("paid", "incurred", "selected"))
    own, centred = (RESERVE(paid, None, None, x, incurred)[1:] for x in (None, selected))
    for ours, model, row in zip(centred, own, quoted_figures.summary_rows(), strict=True):
        assert ours[1:5] == pytest.approx([*row, model[4]])
    own_top, top = (RESPCTL(paid, 0.995, None, None, x, incurred) for x in (None, selected))
    assert top - own_top == pytest.approx(centred[-1][3] - own[-1][3])


@pytest.mark.parametrize(
    "row", re.findall(r"(?m)^\| `(\w+)` \| (\S+) \|", quoted_figures.TUTORIAL.read_text("utf-8"))
)
def test_each_further_option_of_the_tutorial_changes_the_range(row):
    paid, incurred, selected = map(quoted_figures.named, ("paid", "incurred", "selected"))
    more = [*selected, [*row, *[None] * (len(selected[0]) - 2)]]
    assert len({RESPCTL(paid, 0.95, None, None, x, incurred) for x in (selected, more)}) == 2


def test_the_python_page_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    matplotlib.use("agg")
    page, names = (ROOT / "docs" / "python.md").read_text("utf-8"), {}
    for block in re.findall(r"(?s)```python\n(.*?)```", page):
        with warnings.catch_warnings():
            exec(block, names)
    assert names["result"].model == "combined"
