import doctest
import inspect
import re

import matplotlib
import numpy as np
import pandas as pd
import pytest

import xlreserve
from tests.support import ROOT
from xlreserve import api
from xlreserve.functions import RESPCTL
from xlreserve.support.samples import sample_cells

PATH = ROOT / "workbook" / "data" / "taylor_ashe.csv"


@pytest.mark.parametrize("read", [xlreserve.read_triangle, lambda p: pd.read_csv(p, index_col=0)])
def test_a_file_or_a_dataframe_gives_dataframes(read):
    result = xlreserve.fit(read(PATH), "mack")
    assert round(result.reserves.loc["Total", "Reserve"]) == 18_680_856
    assert round(result.std_error) == 2_447_095
    assert result.cash_flows["Payment"].iloc[:-1].sum() == pytest.approx(result.best_estimate)
    assert len(result.parameters) == 9 and len(result.checks) > 0


def test_keywords_are_the_options_of_a_cell():
    result = xlreserve.fit(xlreserve.read_triangle(PATH), "kreps", window=5, trials=2000)
    expected = RESPCTL(sample_cells("taylor_ashe"), 0.9, "kreps", None, "window=5; trials=2000")
    assert result.quantile(0.9) == result.percentiles([0.9])["Percentile"].item() == expected
    assert result.trials().sum(axis=1).quantile(0.9) == pytest.approx(expected)
    assert result.cdf(expected) == 0.9
    with pytest.raises(xlreserve.XlreserveError, match="between 0 and 1"):
        result.tvar([0.5, 95])


def public_members():
    members = {name: getattr(xlreserve, name) for name in xlreserve.__all__ if name[0] != "_"}
    members |= {f"Result.{n}": item for n, item in vars(api.Result).items() if n[0] != "_"}
    for name in ("from_array", "to_frame", "plot"):
        members[f"Triangle.{name}"] = getattr(api.Triangle, name)
    return members


@pytest.mark.parametrize("name", public_members())
def test_a_public_docstring_is_whole_and_its_example_runs(name, monkeypatch):
    member = public_members()[name]
    text = inspect.getdoc(member)
    assert text
    if inspect.isroutine(member):
        arguments = [each for each in inspect.signature(member).parameters if each != "self"]
        sections = dict(re.findall(r"(?ms)^(\w+)\n-+\n(.*?)(?=^\w+\n-+$|\Z)", text))
        assert {"Returns", "Examples"} <= set(sections)
        named = " ".join(re.findall(r"(?m)^\S.*", sections.get("Parameters", "")))
        assert re.findall(r"\w+", named) == arguments
    monkeypatch.chdir(ROOT)
    matplotlib.use("agg")
    names = {"np": np, **{each: getattr(xlreserve, each) for each in xlreserve.__all__}}
    examples = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    assert not doctest.DocTestRunner().run(examples).failed
