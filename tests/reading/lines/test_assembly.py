"""A review adds only what is surely a line's losses, and each of them once."""

import numpy as np
import pytest

from tests.reading.lines.books import YEARS, book, joined, long, same, wide, write_book, write_csv
from xlreserve.errors import InputError
from xlreserve.notes import is_warning
from xlreserve.reading.lines.from_python import lines_from
from xlreserve.reading.lines.names import name_and_basis

MOTOR, FIRE, CARGO, HULL = map(book, range(4))


@pytest.fixture
def found(tmp_path):
    def lines(sheets, **options):
        return lines_from(write_book(tmp_path / "book.xlsx", sheets), options)

    return lines


def by_title(given):
    return {line.title: line for line in given.lines}


def warnings(given):
    return " ".join(note for note in given.notes if is_warning(note))


@pytest.mark.parametrize("seed", range(25))
def test_the_true_lines_are_found_among_any_decoys(found, seed):
    rng = np.random.default_rng(seed)
    books = {f"Class {x}": book([seed, k]) for k, x in enumerate("ABCDE"[: rng.integers(2, 6)])}
    first, second, *others = books.values()

    def sheet(each):
        blocks = [
            wide("Paid", each.paid),
            wide("Incurred", each.incurred) if seed % 2 else wide("Outstanding", each.case),
            wide("Number of claims reported", each.reported),
            wide("Average cost", (each.incurred / each.reported).round(2)),
            wide("Paid to incurred", each.paid / each.incurred),
        ]
        return [row for k in rng.permutation(len(blocks)) for row in blocks[k]]

    decoys = {
        "Group": sheet(sum(others, first + second)),
        "Retail": sheet(first + second),
        "Workings": wide("Paid", first.paid),
        "Board": wide("Paid (000s)", (second.paid / 1000).round()),
    }
    sheets = {name: sheet(each) for name, each in books.items()}
    sheets |= {name: rows for name, rows in decoys.items() if rng.random() < 0.7}
    lines = by_title(found({name: sheets[name] for name in rng.permutation(list(sheets)).tolist()}))
    assert set(lines) == set(books)
    for name, each in books.items():
        triangle = lines[name].triangle
        assert same(triangle, each.paid) and same(triangle.incurred, each.incurred)
        assert same(lines[name].reported_claims, each.reported)


@pytest.mark.parametrize("place", [("{0}", "{1} losses"), ("{0} {1}", None), ("{1}", "{0}")])
@pytest.mark.parametrize("other", ["Incurred", "Case reserves"])
def test_blocks_are_paired_by_their_sheets_and_titles(found, place, other):
    sheets = {}
    for measure, books in (("Paid", (MOTOR, FIRE)), (other, (FIRE, MOTOR))):
        for each in books:
            name = "Motor" if each is MOTOR else "Fire"
            tab, title = (text and text.format(name, measure) for text in place)
            amounts = getattr(each, measure.split()[0].lower())
            sheets.setdefault(tab, []).extend(wide(title, amounts))
    lines = by_title(found(sheets))
    assert list(lines) == ["Motor", "Fire"]
    assert same(lines["Motor"].triangle.incurred, MOTOR.incurred)
    assert same(lines["Fire"].triangle.incurred, FIRE.incurred)


PAID = {"Motor": wide("Paid", MOTOR.paid), "Fire": wide("Paid", FIRE.paid)}
RESTATED = MOTOR.paid + np.outer(np.arange(7) > 4, np.full(7, 900))
DOUBTS = {
    "Many of its amounts": {**PAID, "Motor v2": wide("Paid", RESTATED)},
    "a multiple": {**PAID, "Treaty": wide("Paid", (0.6 * MOTOR.paid).round())},
    "named as a total": {**PAID, "Total": wide("Paid", (MOTOR + FIRE + CARGO).paid)},
    "nearly the sum": {**PAID, "Group": wide("Paid", (MOTOR + FIRE).paid + 0.03 * CARGO.paid)},
    "not headed as paid": {**PAID, "Cargo": wide(None, CARGO.paid)},
    "may be the incurred": {"A": wide(None, MOTOR.paid), "B": wide(None, MOTOR.incurred)},
    "claim counts": {"A": wide(None, MOTOR.paid), "B": wide(None, MOTOR.reported)},
    "tells it from another": {"Sheet1": [*PAID["Motor"], *PAID["Fire"]]},
    "recoveries": {**PAID, "Salvage": wide("Paid", (CARGO.paid / 20).round())},
    "without their premium": {
        name: wide("Paid loss ratios", each.paid / each.premium[:, None])
        for name, each in (("Motor", MOTOR), ("Fire", FIRE))
    },
    "two splits": {
        name: wide("Paid", each.paid)
        for name, each in {
            "North": MOTOR + FIRE,
            "South": CARGO + HULL,
            "Personal": MOTOR + CARGO,
            "Commercial": FIRE + HULL,
        }.items()
    },
}


@pytest.mark.parametrize("why", DOUBTS)
def test_a_doubt_stops_the_review_and_shows_the_table(found, why):
    with pytest.raises(InputError, match=f"(?si){why}.*What was found.*xlreserve inspect"):
        found(DOUBTS[why])


def test_a_bad_block_or_an_empty_class_does_not_stop_the_others(found):
    broken = wide("Paid", CARGO.paid)
    broken[3][2] = "see note"
    short = [*wide("Paid", HULL.paid), *wide("Incurred", HULL.incurred)[:7]]
    given = found({**PAID, "Cargo": broken, "Nil": wide("Paid", 0 * FIRE.paid), "Hull": short})
    assert list(by_title(given)) == ["Motor", "Fire", "Hull"]
    assert "see note" in warnings(given) and "(Nil!A2:H9) is left out" in warnings(given)
    assert "Hull is reviewed without its incurred" in warnings(given)


def test_counts_and_averages_are_known_by_their_numbers(found):
    blocks = MOTOR.reported, (MOTOR.paid / MOTOR.reported).round(2), MOTOR.paid
    rows = [row for title, x in zip("XYZ", blocks, strict=True) for row in wide(title, x)]
    (line,) = found({"Motor": rows}).lines
    assert same(line.triangle, MOTOR.paid)


def test_reported_claims_are_losses_or_counts_as_their_numbers_say():
    (money,) = lines_from(long({"Paid": MOTOR.paid, "Reported claims": MOTOR.incurred}), {}).lines
    assert same(money.triangle.incurred, MOTOR.incurred) and money.reported_claims is None
    columns = {"Paid": MOTOR.paid, "Reported claims": MOTOR.reported, "Closed": MOTOR.closed}
    (counts,) = lines_from(long(columns), {}).lines
    assert counts.triangle.incurred is None
    assert same(counts.reported_claims, MOTOR.reported) and same(counts.closed_claims, MOTOR.closed)


def test_paid_claims_on_a_sheet_of_counts_are_not_money(found):
    counts = [*wide("Paid claims", MOTOR.closed), *wide("Reported claims", MOTOR.reported)]
    (line,) = found({"Motor": PAID["Motor"], "Motor counts": counts}).lines
    assert same(line.triangle, MOTOR.paid) and same(line.reported_claims, MOTOR.reported)


def test_incurred_alone_is_refused(found):
    with pytest.raises(InputError, match="needs payments"):
        found({"Motor": [*wide("Incurred", MOTOR.incurred), *wide("Counts", MOTOR.reported)]})


def test_last_year_s_copy_gives_way_to_this_year_s(found):
    older = np.where(np.add.outer(range(7), range(7)) < 6, MOTOR.paid, np.nan)
    (line,) = found({"2023": wide("Paid", older)[:8], "2024": wide("Paid", MOTOR.paid)}).lines
    assert same(line.triangle, MOTOR.paid)


def test_gross_and_net_are_kept_apart_and_ceded_is_left_out():
    net = (0.7 * MOTOR.paid).round()
    parts = {"Gross": MOTOR.paid, "Net": net, "Ceded": MOTOR.paid - net}
    rows = joined(*(long({"Paid": x}, Line="Motor", Basis=basis) for basis, x in parts.items()))
    given = lines_from(rows, {})
    assert [(x.name, x.basis) for x in given.lines] == [("Motor", "gross"), ("Motor", "net")]


ACROSS = [["Year", "Fire", "Motor"], *zip(YEARS, FIRE.premium, MOTOR.premium, strict=True)]
PREMIUMS = {
    "a column for each line": ACROSS,
    "a row for each line": [["Earned premium"], [], *zip(*ACROSS, strict=True)],
    "a long table": [
        ["Line", "Accident year", "Written premium", "Earned premium"],
        *(
            [name, year, 1.1 * premium, premium]
            for name, each in (("Fire", FIRE), ("Motor", MOTOR))
            for year, premium in zip(YEARS, each.premium, strict=True)
        ),
    ],
}


@pytest.mark.parametrize("layout", PREMIUMS)
def test_premium_comes_from_its_own_sheet(found, layout):
    lines = by_title(found({**PAID, "Premium": PREMIUMS[layout]}))
    assert lines["Motor"].triangle.exposure.tolist() == MOTOR.premium.tolist()
    assert lines["Fire"].triangle.exposure.tolist() == FIRE.premium.tolist()


def test_a_line_does_not_take_another_s_premium(found):
    table = [["Year", "Premium"], *zip(YEARS, MOTOR.premium, strict=True)]
    lines = by_title(found({**PAID, "Motor": [*PAID["Motor"], *table]}))
    assert lines["Motor"].triangle.exposure is not None
    assert lines["Fire"].triangle.exposure is None


def test_loss_ratios_are_multiplied_by_their_premium_before_sums_are_sought(found):
    def sheet(each):
        return [
            *wide("Reported loss ratios", (each.incurred / each.premium[:, None]).round(4)),
            *wide("Paid loss ratios", (each.paid / each.premium[:, None]).round(4)),
            ["Year", "Earned premium"],
            *zip(YEARS, each.premium, strict=True),
        ]

    books = {"Group": MOTOR + FIRE, "Motor": MOTOR, "Fire": FIRE}
    lines = by_title(found({name: sheet(each) for name, each in books.items()}))
    assert list(lines) == ["Motor", "Fire"]
    assert np.allclose(lines["Fire"].triangle.incurred.cumulative, FIRE.incurred, 1e-3, 0, True)


def test_a_long_table_gives_its_names_currencies_and_rates(tmp_path):
    rows = joined(
        long({"Paid": MOTOR.paid}, Line="007", Currency="USD", Rate=1),
        long({"Paid": 150 * MOTOR.paid}, Line="Fleet", Currency="JPY", Rate=0.0067),
    )
    lines = lines_from(write_csv(tmp_path / "both.csv", rows), {}).lines
    assert [(x.name, x.currency, x.rate) for x in lines] == [
        ("007", "USD", 1),
        ("Fleet", "JPY", 0.0067),
    ]
    (alone,) = lines_from(write_csv(tmp_path / "export.csv", rows[:29]), {}).lines
    assert (alone.name, alone.currency) == ("007", "USD")


def test_one_line_in_two_currencies_is_two_lines():
    parts = (
        long({"Paid": x.paid}, Line="Motor", Currency=c) for x, c in [(MOTOR, "EUR"), (FIRE, "CHF")]
    )
    assert list(by_title(lines_from(joined(*parts), {}))) == ["Motor EUR", "Motor CHF"]


def test_a_listing_gives_each_line_its_incurred_and_counts():
    rng = np.random.default_rng(1)
    rows = [["Claim number", "Line", "Loss date", "Transaction date", "Paid", "Case change"]]
    for claim in range(400):
        year, line = 2019 + claim % 5, "Motor" if claim % 3 else "Fire"
        size, settled = float(rng.integers(500, 9000)), year + int(rng.integers(0, 4))
        rows.append([f"C{claim}", line, f"{year}-02-01", f"{year}-03-01", 0.0, size])
        if settled < 2024:
            rows.append([f"C{claim}", line, f"{year}-02-01", f"{settled}-12-31", size + 50, -size])
    lines = by_title(lines_from(rows, {}))
    for name in ("Motor", "Fire"):
        own, triangle = [row for row in rows if row[1] == name], lines[name].triangle
        assert triangle.latest.sum() == sum(row[4] for row in own)
        assert triangle.incurred.latest.sum() == sum(row[4] + row[5] for row in own)
        assert lines[name].reported_claims.latest.sum() == len({row[0] for row in own})
        assert lines[name].closed_claims.latest.sum() == sum(row[4] > 0 for row in own)


def test_a_mapping_names_its_lines():
    (motor,) = lines_from(wide("Paid", MOTOR.paid), {}).lines
    given = lines_from({"Motor (net)": motor.triangle, 7: long({"Paid": FIRE.paid})}, {})
    assert [(x.name, x.basis) for x in given.lines] == [("Motor", "net"), ("7", None)]


@pytest.mark.parametrize(
    ("title", "parts"),
    [
        ("Motor (net)", ("Motor", "net")),
        ("UK Gross Motor", ("UK Motor", "gross")),
        ("Motor, net of reinsurance", ("Motor", "net")),
        ("Internet and network", ("Internet and network", None)),
    ],
)
def test_a_basis_in_a_name(title, parts):
    assert name_and_basis(title) == parts


@pytest.mark.parametrize(
    "heading", ["RESERVE_AMT", "Closing reserve", "Estimate", "PSAP", "Reported but not paid"]
)
def test_case_reserves_go_by_many_names(found, heading):
    (line,) = found({"Data": long({"Paid": MOTOR.paid, heading: MOTOR.case})}).lines
    assert same(line.triangle.incurred, MOTOR.incurred)


def test_on_a_line_s_own_sheet_its_incurred_is_known_under_any_title(found):
    given = found({"Auto": [*wide("Costo complessivo", MOTOR.incurred), *wide("Paid", MOTOR.paid)]})
    (line,) = given.lines
    assert same(line.triangle.incurred, MOTOR.incurred)
    assert "is taken for the incurred" in warnings(given)
