"""Reviews store selections under line names, so a change of vocabulary must not rename a line."""

import pytest

from xlreserve.reading.lines.names import segment_name

NAMES_IN_0_3_0 = {
    "Motor, CumPaidLoss": "Motor",
    "Paid losses (Motor!A2:K12)": "Motor",
    "MotorPaid": "Motor",
    "Premises, Paid": "Premises",
    "Premises paid": "",
    "Motor premises paid": "Motor",
    "Property per risk paid": "Property risk",
    "Closed book, Paid": "Closed book",
    "Acme Inc paid": "Acme",
    "Acme Inc, Paid": "Acme Inc",
    "Fire net earned premium": "Fire net",
    "Marine claim counts": "Marine",
}


@pytest.mark.parametrize(("title", "name"), NAMES_IN_0_3_0.items())
def test_a_line_keeps_its_released_name(title, name):
    assert segment_name(title) == name
