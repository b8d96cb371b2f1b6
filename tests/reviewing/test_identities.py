"""The board's page foots and agrees with what was signed, as lines join, leave and convert."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from tests.claims import Claims
from xlreserve.reading.files.snapshots import read_snapshots
from xlreserve.reading.lines.from_python import lines_from
from xlreserve.reviewing.api import Review
from xlreserve.reviewing.movement import signed_steps
from xlreserve.reviewing.pipeline import run_review
from xlreserve.reviewing.stored.records import ReviewRecord
from xlreserve.reviewing.stored.results import Close
from xlreserve.reviewing.summary import summary

TIMES = (5.0, 5.25, 5.5, 6.0)
BOOKS = {
    name: Claims.draw(seed, years=6, yearly=400)
    for seed, name in enumerate(("Home", "Away", "Other"))
}
RATES = (0.5, 0.55, 0.6, 0.52)
MOVES = ("restated", "paid", "current_origin", "prior_origins", "unwind", "rate_change", "exchange")
NOT_ADDED = [
    "Booked", "Booked last time", "Margin held", "Chance booked is enough", "Risk adjustment",
    "One-year capital", "Cost-of-capital margin",
]  # fmt: skip
"""Nothing is booked in these reviews, and the measures of risk are diversified."""
VIEWS = {"": "present_value", "undiscounted_": "best_estimate"}


@dataclass(frozen=True)
class Plan:
    other: tuple[int, ...]  # the closes that have the line Other
    discount: float = 0
    converts: int | None = None  # the close from which Away is in euros
    is_rescaled: bool = True
    has_net: bool = False

    def away(self, number):
        """Away's currency, its rate, and the factor on its amounts."""
        if self.converts is None or number < self.converts:
            return "USD", RATES[number], 1
        return "EUR", 1, RATES[self.converts] if self.is_rescaled else 1

    def names(self, number):
        return ["Home", "Away", "Other"][: 2 + (number in self.other)]

    def data(self, number):
        parts = []
        for name in self.names(number):
            currency, rate, scale = self.away(number) if name == "Away" else ("EUR", 1, 1)
            table = BOOKS[name].table(sorted({1.0, 2.0, 3.0, 4.0, 5.0, TIMES[number]}), name)
            has_net = self.has_net and name != "Away"
            for basis, share in ((" gross", 1), (" net", 0.6)) if has_net else (("", 1),):
                amounts = (table[["Paid", "Incurred"]] * scale * share).round(2)
                parts.append(
                    table.assign(**amounts, Line=name + basis, Currency=currency, Rate=rate)
                )
        return pd.concat(parts)


PLANS = {
    "leaves in mid-year, converts": Plan((0, 1), 0.04, converts=2),
    "joins, gross and net": Plan((2, 3), has_net=True),
    "misses a close, is relabelled": Plan((0, 2, 3), 0.03, converts=1, is_rescaled=False),
}


@pytest.fixture(scope="module", params=PLANS)
def closes(request, tmp_path_factory):
    """The plan, and each close's JSON and review. The third close is run twice."""
    plan, folder, found = PLANS[request.param], tmp_path_factory.mktemp("identities"), {}
    options, earlier = (
        {"currency": "EUR", "ulae": 0.05, "trials": 200, "discount": plan.discount},
        (),
    )
    for run, number in enumerate((0, 1, 2, 2, 3)):
        done = run_review(ReviewRecord(options), partial(lines_from, plan.data(number)), earlier)
        found[number] = summary(done.calculation, done.sheets), Review(done, None, None)
        if number < 3:
            found[number][1].save(folder / f"{run}.xlsx")
            earlier = read_snapshots(folder / f"{run}.xlsx")
    return plan, list(found.values())


def totals(found):
    """For each basis, its total at every close."""
    return list(zip(*(printed["totals"] for printed, _ in found), strict=True))


def test_every_column_of_the_board_adds_to_its_total(closes):
    for _, review in closes[1][1:]:
        board = review.board.drop(columns=NOT_ADDED)
        for basis in (" gross", " net") if closes[0].has_net else ("",):
            rows = board[board.index.str.endswith(basis)]
            assert rows.iloc[-1].tolist() == pytest.approx(rows.iloc[:-1].sum().tolist())


def test_each_close_opens_as_the_last_was_signed_and_its_steps_add_up(closes):
    for history in totals(closes[1]):
        for last, now in pairwise(history):
            assert now["last_best_estimate"] == pytest.approx(last["best_estimate"])
            for view, figure in VIEWS.items():
                steps = now[f"{view}reconciliation"]
                assert steps["opening"] == pytest.approx(last[figure])
                assert steps["closing"] == pytest.approx(now[figure])
                assert steps["opening"] + sum(map(steps.get, MOVES)) == pytest.approx(now[figure])
            assert now["prior_year_movement"] == pytest.approx(steps["prior_origins"])


def test_the_year_to_date_is_the_sum_of_its_closes(closes):
    for first, *later in totals(closes[1]):
        for count, now in enumerate(later, 1):
            for view, figure in VIEWS.items():
                year = now[f"{view}year_to_date"]
                assert year["opening"] == pytest.approx(first[figure])
                for step in MOVES:
                    each = [x[f"{view}reconciliation"][step] for x in later[:count]]
                    assert year[step] == pytest.approx(sum(each), abs=1e-6)
            assert now["prior_year_to_date"] == pytest.approx(year["prior_origins"])
    printed = closes[1][-1][0]
    said = f"year to date, prior-year development is {abs(now['prior_year_to_date']):,.0f} "
    assert said in " ".join(printed["findings"])


def test_the_total_pays_what_was_paid_and_restates_only_lines_that_join_or_leave(closes):
    plan, found = closes
    for number, total in list(enumerate(totals(found)[0]))[1:]:
        steps, (_, rate, scale) = total["undiscounted_reconciliation"], plan.away(number)
        paid = sum(
            (rate * scale if name == "Away" else 1)
            * (BOOKS[name].paid(TIMES[number]) - BOOKS[name].paid(TIMES[number - 1])).sum()
            for name in {*plan.names(number)} & {*plan.names(number - 1)}
        )
        assert -steps["paid"] == pytest.approx(paid, abs=10)
        before, after = (
            {x["line"]: x["best_estimate"] for x in each["lines"] if x["basis"] != "net"}
            for each, _ in found[number - 1 : number + 1]
        )
        joined, left = after.keys() - before, before.keys() - after
        change = sum(map(after.get, joined)) - sum(map(before.get, left))
        assert steps["restated"] == pytest.approx(change, abs=1)
        _, last_rate, last_scale = plan.away(number - 1)
        gain = before["Away"] * (rate * scale / last_scale - last_rate)
        assert steps["exchange"] == pytest.approx(gain, abs=1)


def test_the_claims_development_table_is_never_restated(closes):
    seen, compared = {}, 0
    for _, review in closes[1]:
        for title in (x for x in review.totals if x.startswith("Claims development")):
            signed = review.totals[title].drop(index="Total", columns=["Paid", "Unpaid"])
            for key, figure in signed.stack().dropna().items():
                compared += (title, key) in seen
                assert figure == pytest.approx(seen.setdefault((title, key), figure)), key
    assert compared > 20


def test_claims_handling_is_not_ceded(closes):
    for printed, _ in closes[1]:
        by_line = {}
        for line in printed["lines"]:
            assert line["ulae"] == pytest.approx(by_line.setdefault(line["line"], line["ulae"]))
        assert printed["totals"][-1]["ulae"] == pytest.approx(printed["totals"][0]["ulae"])


def test_a_close_stored_in_present_values_gives_only_the_undiscounted_steps_that_it_can():
    steps = dict.fromkeys(MOVES, 0.0) | {"paid": -30.0, "prior_origins": 4.0}
    close = Close("31 Mar 2020", "2020", {}, steps, steps)
    assert signed_steps(close, "Undiscounted", False) == steps
    known = signed_steps(replace(close, steps=steps | {"unwind": 1.0}), "Undiscounted", False)
    assert np.isnan(known["prior_origins"]) and (known["paid"], known["unwind"]) == (-30, 0)
