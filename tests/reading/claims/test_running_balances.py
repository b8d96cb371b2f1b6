"""Payments beside a running balance of incurred losses or case reserves."""

import datetime as dt

import numpy as np
import pytest

from xlreserve.errors import InputError
from xlreserve.reading import ReadOptions
from xlreserve.reading.pairs import pair_from_cells


def transactions(seed=1):
    """Each one's claim, loss date, date, payment and change in case reserve, in order of date."""
    rng, rows = np.random.default_rng(seed), []
    for claim in range(90):
        loss = day = dt.date(2018 + claim % 6, 1, 1) + dt.timedelta(int(rng.integers(300)))
        count, size, case = int(rng.integers(2, 6)), rng.lognormal(8, 1), 0
        for step in range(count + 1):
            day += dt.timedelta(int(rng.integers(20, 400)) if step else 10)
            paid = int(size / count * rng.uniform(0.5, 1.5)) if step else 0
            left = int(size * (1 - step / count) * rng.uniform(0.8, 1.3))
            rows.append((f"C{claim}", loss, day, paid, left - case))
            case = left
    return sorted((row for row in rows if row[2].year < 2024), key=lambda row: row[2])


def read(heading, of, incremental, numbered=True, origin="Accident year", seed=1):
    """The incurred triangle that is read with balances of each claim or origin, and the truth."""
    cells, balances = [["Claim number", origin, "Transaction date", "Paid", heading]], {}
    truth = np.zeros((6, 6))
    for row, (claim, loss, day, paid, change) in enumerate(transactions(seed)):
        key = {"claim": claim, "origin": loss.year, "row": row}[of]
        balances[key] = balances.get(key, 0) + change + paid * ("Incurred" in heading)
        when = str(loss) if origin == "Loss date" else loss.year
        cells.append([claim, when, str(day), paid, balances[key]])
        truth[loss.year - 2018, day.year - loss.year :] += paid + change
    truth[np.add.outer(range(6), range(6)) > 5] = np.nan
    cells = cells if numbered else [row[1:] for row in cells]
    both = pair_from_cells(cells, ReadOptions(incremental=incremental), None, [[heading]])
    return both.incurred.cumulative, truth


@pytest.mark.parametrize("incremental", [None, True, "paid"])
@pytest.mark.parametrize("heading", ["Incurred", "Incurred to date", "Case reserve"])
def test_each_claims_balance_is_not_accumulated(heading, incremental):
    for seed in range(3):
        np.testing.assert_allclose(*read(heading, "claim", incremental, seed=seed))


@pytest.mark.parametrize("numbered", [True, False])
@pytest.mark.parametrize(
    ("heading", "incremental"),
    [("Incurred", None), ("Incurred", True), ("Incurred", "paid"), ("Case reserve", "paid")],
)
def test_each_origins_balance_is_not_accumulated(heading, incremental, numbered):
    for seed in range(3):
        np.testing.assert_allclose(*read(heading, "origin", incremental, numbered, seed=seed))


@pytest.mark.parametrize("numbered", [True, False])
@pytest.mark.parametrize("heading", ["Incurred", "Incurred change", "Case reserve"])
def test_changes_are_still_added_up(heading, numbered):
    np.testing.assert_allclose(*read(heading, "row", True, numbered))


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (("Incurred", "claim", None, False), "Claim number"),
        (("Case reserve", "claim", "paid", False), "Claim number"),
        (("Case reserve", "origin", None), "incremental=paid"),
        (("Incurred", "origin", "paid", True, "Loss date"), "a column of origins"),
    ],
)
def test_a_balance_that_the_numbers_do_not_settle_is_an_error_that_names_the_cure(arguments, cure):
    with pytest.raises(InputError, match=cure):
        read(*arguments)
