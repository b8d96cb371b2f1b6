"""The reviews that a release signed open whole today. `test_replay` checks their figures."""

import json

import openpyxl
import pytest

from tests.release import reviews
from tests.release.calls import RELEASES, stored

pytestmark = pytest.mark.parametrize(
    ("release", "signed"), [(r, close) for r in RELEASES for close in reviews.signed_closes(r)]
)


def typed(release, signed):
    return json.loads((reviews.folder(release, signed) / "typed.json").read_text("utf-8"))


def answers(release, signed):
    return [text for of_line in typed(release, signed)["answers"].values() for text in of_line]


def board(signed):
    return f"{reviews.PREFIX}{signed} at {signed}, Board"


def is_corrected(release, signed):
    """Whether a listed correction has moved the signed figures, which clears their sign-off."""
    return board(signed) in stored(release, "corrections.json")


def lost(selections, review):
    """The selections that their line does not show by the row and heading where they were typed.

    Any table will do, since a setting moves to another once it is in use.
    """
    lines = review.lines

    def shown(line, row, heading):
        for table in lines[line].values():
            if row in table.index and heading in table.columns:
                yield from table.loc[[row], heading]

    return [
        [line, title, row, heading, value]
        for line, title, row, heading, value in selections
        if value not in shown(line, row, heading)
    ]


def texts_when_saved(review, path):
    review.save(path)
    book = openpyxl.load_workbook(path, read_only=True, data_only=True)
    texts = {cell for sheet in book for row in sheet.values for cell in row}
    book.close()
    return texts


def test_every_selection_and_reason_is_still_in_force(release, signed):
    assert lost(typed(release, signed)["selections"], reviews.run(release, signed, signed)) == []


def test_no_answered_warning_comes_back(release, signed):
    """Every warning was answered, so any warning here has lost its answer or is a new one."""
    codes = [warning.code for warning in reviews.run(release, signed, signed).warnings]
    assert codes == (["sign-off-cleared"] if is_corrected(release, signed) else [])


def test_each_answer_still_stands_beside_a_warning_of_its_line(release, signed):
    lines = reviews.run(release, signed, signed).lines
    for line, given in typed(release, signed)["answers"].items():
        assert set(lines[line][reviews.WARNINGS][reviews.ANSWER]) == set(given), line


def test_the_new_workbook_has_the_answers_the_reasons_and_the_sign_off(release, signed, tmp_path):
    texts = texts_when_saved(reviews.run(release, signed, signed), tmp_path / "again.xlsx")
    given = typed(release, signed)
    reasons = [value for *_, value in given["selections"] if isinstance(value, str)]
    assert {*answers(release, signed), *reasons} - texts == set()
    for name in given["sign-off"]:
        if is_corrected(release, signed):
            assert name not in texts
            assert any(name in text and "is cleared" in text for text in map(str, texts))
        else:
            assert name in texts


def test_the_next_close_keeps_the_selections_and_clears_what_was_of_one_close(
    release, signed, tmp_path
):
    rolled = reviews.run(release, signed, reviews.signed_closes(release)[signed])
    given = typed(release, signed)
    booked = [each for each in given["selections"] if "Booked reserve" in each]
    assert lost(given["selections"], rolled) == booked
    assert rolled.warnings
    texts = texts_when_saved(rolled, tmp_path / "next.xlsx")
    assert not texts & {*answers(release, signed), *given["sign-off"]}


def test_the_next_close_opens_at_the_signed_present_value(release, signed):
    rolled = reviews.run(release, signed, reviews.signed_closes(release)[signed])
    as_signed = stored(release, "answers.json")[board(signed)]
    for line, tables in rolled.lines.items():
        opening = tables["Reconciliation"]["Opening"].iloc[0]
        assert opening == pytest.approx(as_signed[line]["Discounted"]), line
        last_time = rolled.board.loc[line, "Best estimate last time"]
        assert last_time == pytest.approx(as_signed[line]["Best estimate"]), line
