"""An answer follows a warning's code and subject, in today's format and from format 2.

Release 0.3.0 wrote answers_in_format_2.xlsx from `book([2020, 2021])`. Every warning was answered
under tail=1, and the review was then run without that option, so one answer has no warning.
"""

from pathlib import Path

import pytest

import xlreserve
from tests.reviewing.reviews import edited
from xlreserve.notes import Note, Severity, warning
from xlreserve.reading.files.snapshots import read_snapshots
from xlreserve.reviewing.pipeline import run_review
from xlreserve.reviewing.stored import codec, format2_warnings
from xlreserve.reviewing.stored.answers import ANSWER, answer_key, by_answer_key
from xlreserve.reviewing.stored.records import ReviewRecord

pytestmark = pytest.mark.filterwarnings("ignore::xlreserve.XlreserveWarning")
FORMAT_2 = Path(__file__).with_name("answers_in_format_2.xlsx")
NEGATIVE = "negative-case-reserves"
_PAID = {
    2019: [300, 700, 880, 960, 985, 990],
    2020: [310, 720, 905, 990, 1012],
    2021: [335, 790, 968, 1071],
    2022: [362, 815, 1040],
    2023: [371, 880],
    2024: [402],
}


def book(negative, by=0.001):
    """Paid and incurred triangles, with a negative case reserve in these origins."""
    paid, incurred = ([["Origin", 12, 24, 36, 48, 60, 72]] for _ in range(2))
    for origin, row in _PAID.items():
        with_case = [x + case for x, case in zip(row, (500, 250, 120, 80, 60, 50), strict=False)]
        if origin in negative:
            with_case[-1] = row[-1] * (1 - by)
        for triangle, amounts in ((paid, row), (incurred, with_case)):
            triangle.append([origin, *amounts, *[None] * (6 - len(row))])
    return {"lines": paid, "incurred": incurred, "model": "mack", "trials": 200}


def answers(review):
    return review.lines["Line"]["To decide"]["What you decided"].dropna().tolist()


def codes(review):
    return [note.code for note in review.warnings]


@pytest.fixture(scope="module", params=[2, 3])
def answered(request, tmp_path_factory):
    if request.param == 2:
        return FORMAT_2
    path = tmp_path_factory.mktemp("answers") / "format 3.xlsx"
    xlreserve.review(**book([2020, 2021]), selections=FORMAT_2).save(path)
    return path


@pytest.fixture
def reworded(monkeypatch):
    """Every Note is made with its text backwards."""
    make = Note.__new__

    def backwards(cls, code, text, *rest):
        return make(cls, code, text[::-1], *rest)

    monkeypatch.setattr(Note, "__new__", backwards)
    monkeypatch.setattr(
        Note, "with_text", lambda x, text: make(Note, x.code, text, x.subject, x.severity)
    )


def test_answers_outlast_rewording_and_a_small_change(answered, reworded):
    review = xlreserve.review(**book([2020, 2021], by=0.002), selections=answered)
    texts = review.lines["Line"]["To decide"]["Warning"]
    assert not any("negative case reserves" in text for text in texts)
    assert review.warnings == [] and "Salvage is due." in answers(review)


def test_an_answer_applies_to_fewer_origins_but_not_to_a_new_one(answered):
    assert NEGATIVE not in codes(xlreserve.review(**book([2020]), selections=answered))
    review = xlreserve.review(**book([2020, 2022], by=0.2), selections=answered)
    assert NEGATIVE in codes(review) and "Salvage is due." not in answers(review)


def test_an_answer_waits_while_its_warning_is_absent(answered, tmp_path, reworded):
    xlreserve.review(**book([]), selections=answered).save(tmp_path / "absent.xlsx")
    review = xlreserve.review(**book([2020, 2021]), selections=tmp_path / "absent.xlsx", tail=1)
    assert {"Salvage is due.", "Commuted."} <= set(answers(review))
    assert not {NEGATIVE, "open-case-excluded"} & set(codes(review))


def test_warnings_stored_with_the_data_keep_their_answers(answered):
    review = run_review(ReviewRecord({}), None, read_snapshots(answered))
    (notes,) = review.sheets.warnings.by_line.values()
    assert (NEGATIVE, ("2020", "2021")) in [(x.code, x.subject) for x in notes.values()]
    assert review.sheets.warnings.in_full == []


def test_a_cleared_answer_brings_its_warning_back(answered, tmp_path):
    cleared = {"Line": {("To decide", "1", "What you decided"): None}}
    path = edited(answered, tmp_path / "cleared.xlsx", cleared)
    assert codes(xlreserve.review(**book([2020]), selections=path)).count(NEGATIVE) == 1


def test_an_answer_to_an_unknown_warning_is_shown_among_the_notes(monkeypatch):
    monkeypatch.setattr(format2_warnings, "_HASHES", "")
    review = run_review(ReviewRecord({}), None, read_snapshots(FORMAT_2))
    assert any(x.endswith("Commuted.") for x in review.report().summary["lines"][0]["notes"])


def test_a_list_that_format_2_cut_short_covers_only_as_many_origins():
    text = "Origin 1, 2 and 3 more is reserved at 10.00 less than its case reserves, so"
    key = answer_key(format2_warnings._note(text))

    def is_answered(origins):
        return key in by_answer_key([warning("negative-ibnr", "", origins)], {(ANSWER, key): "Yes"})

    assert is_answered(range(1, 6)) and not is_answered(range(1, 7))


def test_two_warnings_with_one_code_and_subject_need_two_answers():
    notes = [warning("code", text, "2020") for text in ("Of paid.", "Of incurred.")]
    keyed = by_answer_key(notes, {(ANSWER, answer_key(notes[0])): "Yes"})
    assert list(keyed.values()) == notes


def test_a_stored_note_keeps_its_identity():
    note = Note("code", "Text.", ["2020", "2021"], Severity.POSSIBLE_MISREAD)
    assert vars(codec.decoded(codec.unpacked(codec.packed(codec.encoded(note))))) == vars(note)
