import pytest

from tests.reading.files import workbooks
from xlreserve.cli import main
from xlreserve.runs.from_files import FileInputs
from xlreserve.support.saving import is_review

PAID = "Origin,1,2,3,4\n2021,100,180,210,220\n2022,110,205,235,\n2023,120,210,,\n2024,125,,,\n"


@pytest.fixture
def review(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "paid.csv").write_text(PAID)
    assert main(["review", "paid.csv", "--out", "mine.xlsx"]) == 0
    capsys.readouterr()
    return tmp_path / "mine.xlsx"


def test_a_review_is_refused_with_advice_and_copied_before_it_is_replaced(review, capsys):
    before = review.read_bytes()
    assert main(["review", "paid.csv", "--out", "mine.xlsx"]) == 2
    assert "--selections" in capsys.readouterr().err
    for _ in range(2):  # the second replaces results that are no review
        assert (
            main(["run", "paid.csv", "--model", "mack", "--out", "mine.xlsx", "--overwrite"]) == 0
        )
    assert capsys.readouterr().err.count("is kept as mine-replaced-1.xlsx") == 1
    assert [copy.read_bytes() for copy in review.parent.glob("mine-*")] == [before]


def test_the_results_may_replace_the_selections_but_never_the_data(review, monkeypatch, capsys):
    asked, request = [], FileInputs.request
    monkeypatch.setattr(FileInputs, "request", lambda *a: asked.append(request(*a)) or asked[-1])
    again = ["--selections", "mine.xlsx", "--overwrite", "--out"]
    assert main(["review", "paid.csv", *again, str(review)]) == 0
    assert main(["review", "paid.csv", *again, "other.xlsx"]) == 0
    assert [each.replaces_earlier for each in asked] == [True, False]
    assert len(list(review.parent.glob("mine*"))) == 2
    assert main(["review", "mine.xlsx", *again, "mine.xlsx"]) == 2
    assert "is an input" in capsys.readouterr().err


def test_only_a_review_is_taken_for_one(tmp_path):
    workbooks.xlsx(tmp_path / "first.xlsx", Motor=[["Selections format", 1]])
    workbooks.xlsx(tmp_path / "plain.xlsx", Motor=[["Selections", 1]])
    (tmp_path / "text.xlsx").write_text("Selections format")
    names = ("first", "plain", "text", "absent")
    assert [name for name in names if is_review(tmp_path / f"{name}.xlsx")] == ["first"]
