"""A review that was written in format 2 opens whole, whatever has been renamed since.

The file is never written again. It has two lines, one of which has left, at their second close.
"""

import re
from dataclasses import fields
from pathlib import Path

import pytest

from tests.reviewing.reviews import review
from tests.reviewing.stored.desk import paid
from tests.reviewing.stored.stored_names import note_codes
from xlreserve.reading.files.snapshots import read_snapshots
from xlreserve.reviewing.stored import codec, format2_warnings
from xlreserve.reviewing.stored.earlier import EarlierReview
from xlreserve.reviewing.stored.keys import HiddenKeys

STORED = Path(__file__).with_name("review_in_format_2.xlsx")


def test_it_holds_every_class_that_is_stored():
    records = str([HiddenKeys(sheet).stored["record"] for sheet in read_snapshots(STORED)])
    names = codec.SCHEMA.keys() - {"CalendarFacts", "CarriedTail"}  # which are new in format 3
    assert [name for name in names if f"{{'{name}': " not in records] == []


def test_its_selections_notes_and_options_are_read():
    earlier = EarlierReview.of(read_snapshots(STORED))
    line = earlier.lines[0]
    assert line.selections == {
        ("ultimate", "2023"): 1400,
        ("reason", "ultimate", "2023"): "007",
        ("weight", "2022", "Paid B-F"): 1,
        ("factor", "Paid", "12-24"): "Simple, all years",
        ("left out", "Paid", "2021", "12-24"): "x",
    }
    assert [remark.value for remark in line.remarks] == ["Agreed with claims"]
    assert earlier.record.options == {"discount": "3%", "trials": "200"}


def test_the_next_close_opens_at_its_figures(tmp_path):
    line = review(paid(tmp_path, 2025), "--selections", STORED)["lines"][0]
    assert line["reconciliation"]["opening"] == pytest.approx(1498.0969)
    assert line["ultimates"]["2023"] == 1400


@pytest.mark.parametrize("name", codec.SCHEMA)
def test_every_field_has_a_stored_name(name):
    attributes = [field.name for field in fields(codec.SCHEMA[name][0])]
    assert sorted(codec.ATTRIBUTES[name].values()) == sorted(attributes)


def test_the_migration_gives_only_codes_that_are_in_use():
    tables = format2_warnings._KEYS + format2_warnings._WORDING
    codes = re.findall(r"^[\w-]+", tables, re.M) + re.findall(r"=(\S+)", format2_warnings._HASHES)
    # A tail is now re-based, so this warning is only ever read from an older review.
    assert set(codes) - set(note_codes()) == {"tail-from-other-age"}
