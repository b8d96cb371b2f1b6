"""Answers are stored by a warning's code and subject, so each warning needs its own."""

import numpy as np

from tests.reading.lines.books import book, wide, write_book
from xlreserve.notes import warnings_in
from xlreserve.reading import ReadOptions
from xlreserve.reading.lines.from_python import lines_from
from xlreserve.reading.pairs import pair_from_cells

MOTOR, FIRE = book(0), book(1)


def subjects(notes, code):
    return [note.subject for note in warnings_in(notes) if note.code == code]


def test_paid_and_incurred_warnings_of_one_code_have_different_subjects():
    paid, incurred = (
        wide(title, amounts)
        for title, amounts in [("Paid LR", MOTOR.paid / 1e6), ("Incurred LR", MOTOR.incurred / 1e6)]
    )
    notes = pair_from_cells(paid, ReadOptions(), None, incurred).notes
    assert subjects(notes, "ratios-without-premium") == [("Paid LR",), ("Incurred", "Incurred LR")]


def test_a_warning_names_the_line_and_the_input_that_it_lacks(tmp_path):
    sheets = {}
    for name, each in {"Motor": MOTOR, "Fire": FIRE}.items():
        stale = np.where(np.add.outer(range(7), range(7)) < 6, each.case, np.nan)
        sheets[name] = wide("Paid", each.paid) + wide("Case reserves", stale)
    notes = lines_from(write_book(tmp_path / "book.xlsx", sheets), {}).notes
    assert subjects(notes, "line-input-unusable") == [("Motor", "Case"), ("Fire", "Case")]


def test_each_named_line_has_its_own_warning():
    lines = {
        name: wide("Paid", each.paid) + wide("Incurred", 0 * each.paid) + wide("Paid", each.paid)
        for name, each in {"Motor": MOTOR, "Fire": FIRE}.items()
    }
    found = subjects(lines_from(lines, {}).notes, "line-omitted")
    assert [subject[0] for subject in found] == ["Motor", "Fire"]
