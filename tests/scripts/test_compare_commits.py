"""The comparison of two commits, on made-up answers and on a stand-in for the package."""

import argparse

import pytest

from scripts.compare_commits import answers_of, checked_out, chosen_cases, later_books, report
from scripts.comparison_cases import CASES, Book, answers

BOOK = Book(
    "made up",
    paid=[[100, 150, 165], [200, 300, 999], [300, 999, 999]],
    incurred=[[160, 170, 170], [320, 340, 999], [480, 999, 999]],
    premium=[250, 500, 750],
)
STAND_IN = """
def RESERVE(paid, model, exposure, options):
    if paid[1][1] < 0:
        raise ValueError
    return [["Origin", "Reserve", "Std error"], ["Total", {scale} * paid[1][1], "no range"]]

def RESPCTL(*arguments):
    return 7.0
"""


def package(folder, scale):
    (folder / "xlreserve").mkdir(parents=True, exist_ok=True)
    modules = {"__init__": "", "cli": "main = None", "functions": STAND_IN.format(scale=scale)}
    for name, text in modules.items():
        (folder / "xlreserve" / f"{name}.py").write_text(text)
    return folder


def test_moves_are_counted_by_size_and_refusals_apart():
    old = [100, 100, 100, -100, 0, 100, None]
    new = [100.05, 101, 97, -110, 0, None, 100]
    old, new = ({"case": [{} if x is None else {"Reserve": x} for x in xs]} for xs in (old, new))
    assert report("abcdefg", old, new).splitlines()[2] == (
        "| case | Reserve | 5 | 3 | 2 | 1 | 1.0% | -10.0% (d) | 1 | 1 |"
    )


def test_each_folders_own_package_answers_and_is_asked_again_only_once_it_changes(tmp_path):
    books = [BOOK, Book("refused", [[-1]], [[1]], [1])]
    cases, cache = {"paid": "default on paid"}, tmp_path / "cache"
    first = answers_of(package(tmp_path / "commit", 2), cases, books, cache)
    assert first == {"paid": [{"Reserve": 200, "Standard error": None, "99.5th percentile": 7}, {}]}

    (stored,) = cache.iterdir()
    stored.write_text('["from the cache"]')
    assert answers_of(package(tmp_path / "same", 2), cases, books, cache)["paid"] == [
        "from the cache"
    ]
    changed = answers_of(package(tmp_path / "changed", 3), cases, books, cache)
    assert changed["paid"][0]["Reserve"] == 300


def test_a_book_is_cut_at_its_valuation_date():
    paid, incurred = BOOK.triangles(1999)
    assert paid == [
        ["Origin", 12, 24, "Premium"],
        ["1998", 100, 150, 250],
        ["1999", 200, None, 500],
    ]
    assert incurred[1:] == [["1998", 160, 170], ["1999", 320, None]]


def test_every_case_answers_on_a_real_book():
    books = later_books()
    assert len(books) == 191
    for case in CASES:
        (figures,) = answers(case, books[:1])
        assert figures and all(isinstance(x, float) for x in figures.values()), case


def test_a_model_takes_the_place_of_the_usual_cases_and_the_review_must_be_asked_for():
    asked = {"case": [], "model": [], "options": None, "paid": False}
    assert "review" not in chosen_cases(argparse.Namespace(**asked))
    named = chosen_cases(argparse.Namespace(**asked | {"model": ["bf"], "options": "tail=1"}))
    assert list(named.values()) == [{"model": "bf", "options": "tail=1", "with_incurred": True}]


def test_an_unknown_commit_is_named():
    with pytest.raises(SystemExit, match="no-such-commit"), checked_out("no-such-commit"):
        pass
