import random

import pytest
from openpyxl.formula.translate import Translator

from xlreserve.sheet.references import Area, areas, copied, on_sheet, rewritten


def down(area):
    rows = area.bottom - area.top < 1_000_000
    return area._replace(top=area.top + 2, bottom=area.bottom + 2) if rows else area


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("A1+$B$2*c$3-$D4", "A3+$B$4*C$5-$D6"),
        ("SUM(A1:$B$2,3:$4,C:$D)", "SUM(A3:$B$4,5:$6,C:$D)"),
        ("Motor!A1&'Bob''s A1'!B2:C3&Özel.1!A1", "Motor!A3&'Bob''s A1'!B4:C5&'Özel.1'!A3"),
        ('"A1 ""B2"" \'"&A1&"\'"', '"A1 ""B2"" \'"&A3&"\'"'),
        ("LOG10(A1)+ATAN2(1E5,1.5E+10)+_xlfn.DAYS360(A1)",
         "LOG10(A3)+ATAN2(1E5,1.5E+10)+_xlfn.DAYS360(A3)"),
        ("[1]Data!A1:B2+'[a b.xlsx]Data'!A1+[1]!ZEFF(A1)",
         "[1]Data!A1:B2+'[a b.xlsx]Data'!A1+[1]!ZEFF(A3)"),
        ("'C:\\a\\[b.xlsx]Data'!A1+[2]Jan:Mar!A1", "'C:\\a\\[b.xlsx]Data'!A1+[2]Jan:Mar!A1"),
        ("T1[[#This Row],[Q1]]+Paid[Q2]+A1", "T1[[#This Row],[Q1]]+Paid[Q2]+A3"),
        ("YEAR1+XYZ1+A1_b+my.A1+Motor!rate+A0", "YEAR1+XYZ1+A1_b+my.A1+Motor!rate+A0"),
        ("#REF!A1+Motor!#REF!+#DIV/0!+A1", "#REF!A1+Motor!#REF!+#DIV/0!+A3"),
        ("SUM(Jan:Mar!B2)+SUM(A1:INDEX(B:B,2))", "SUM(Jan:Mar!B4)+SUM(A3:INDEX(B:B,2))"),
        ("A1:Home!B2 A1#+A1%", "A3:Home!B4 A3#+A3%"),
    ],
)  # fmt: skip
def test_references_move_and_nothing_else_does(formula, expected):
    assert rewritten(formula, "Home", lambda area: area) == formula
    assert rewritten(formula, "Home", down) == expected


def test_areas_count_from_zero_and_put_their_corners_in_order():
    assert areas("B3+'a b'!D5:C2+B:C+2:3", "Home") == [
        Area("Home", 2, 1, 2, 1),
        Area("a b", 1, 2, 4, 3),
        Area("Home", 0, 1, 1_048_575, 2),
        Area("Home", 1, 0, 2, 16_383),
    ]


def test_a_sheet_is_named_where_it_was_or_where_the_cell_has_left_home():
    def swap(area):
        return area._replace(sheet="Q1" if area.sheet == "Home" else "Home")

    assert rewritten("A1+Other!A1", "Home", swap) == "'Q1'!A1+Home!A1"
    assert [on_sheet(name, "A1") for name in ("R", "RC2", "2024", "Rates")] == [
        "'R'!A1", "'RC2'!A1", "'2024'!A1", "Rates!A1",
    ]  # fmt: skip


def test_a_reference_may_change_its_shape():
    assert rewritten("$A1+B:B", "Home", lambda _: Area("Home", 0, 0, 4, 1)) == "$A1:$B5+A1:B5"


def test_one_lost_cell_loses_the_formula():
    assert rewritten("A1+B1", "Home", lambda area: None if area.left else area) is None
    assert rewritten("Jan:Mar!A1", "Home", lambda a: down(a) if a.sheet == "Jan" else a) is None


def test_copying_agrees_with_openpyxl():
    draw = random.Random(1)

    def cell(column, row):
        return f"{draw.choice(['', '$'])}{column}{draw.choice(['', '$'])}{row}"

    for _ in range(200):
        terms = [cell("Z", 9), f"{cell('B', 2)}:{cell('AZ', 70)}", "C:$AA", "$3:44", '"A1"', "2E3"]
        sheets = ["", "Motor!", "'a b'!"]
        chosen = [draw.choice(sheets) + each for each in terms[:4]] + terms[4:]
        formula = f"LOG10(SUM({','.join(draw.sample(chosen, 4))}))"
        i, j = draw.randrange(20), draw.randrange(20)
        peer = Translator(f"={formula}", "A1").translate_formula(row_delta=i, col_delta=j)
        assert f"={copied(formula, i, j)}" == peer
