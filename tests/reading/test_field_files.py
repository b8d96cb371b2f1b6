"""Made-up files that are laid out as workbooks and exports are. cases.json says what each does."""

import json
from pathlib import Path

import pytest

from xlreserve.cli import main

CASES = [
    {**case, "path": listed.with_name(case["file"])}
    for listed in sorted(Path(__file__).parent.glob("*/cases.json"))
    for case in json.loads(listed.read_text(encoding="utf-8"))
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_file_is_read_rightly_or_the_way_to_settle_it_is_named(case, capsys, tmp_path):
    verb, *flags = (str(tmp_path / "r.xlsx") if w == "OUT" else w for w in case["command"])
    code = main([verb, str(case["path"]), *flags, "--json"])
    out, err = capsys.readouterr()
    if code == 2 and "or_refusal" in case:
        assert case["or_refusal"] in err
        return
    assert code == 0 or not {"reserve", "runs"} & set(case), err
    answer = json.loads(out or "{}")
    assert case.get("says", "") in err + json.dumps(answer, ensure_ascii=False)
    if "reserve" in case:
        reserves = [each["total"]["reserve"] for each in answer.get("triangles", [answer])]
        assert pytest.approx(case["reserve"], abs=0.01) in reserves
        assert len(reserves) == 1 or case.get("among_others")
