"""Names that users' workbooks and programs depend on. The pinned file only ever grows."""

import json
import re
from itertools import chain

import click

import xlreserve
from tests.reviewing.stored.stored_names import stored_names
from tests.support import ROOT, random_triangle
from xlreserve import functions
from xlreserve.cli import commands
from xlreserve.functions.examples import evaluate
from xlreserve.hosts.reference import option_groups
from xlreserve.models.catalogue import ALIASES, CATALOGUE
from xlreserve.reviewing.movement import STEPS
from xlreserve.runs import find_run
from xlreserve.runs.request import Request
from xlreserve.selection.choices import SELECTABLE
from xlreserve.selection.weighted.methods import find_method
from xlreserve.sheet.options import declared, words_of
from xlreserve.support.samples import sample_cells

PINNED = ROOT / "tests" / "public_contract.json"
PAID, INCURRED = "book_liability_paid", "book_liability_incurred"
ADJUSTED = "inflation=3%; tail=1.02; discount=2%; booked=70000"
MODELS = ("calibrated", "combined", "munich", "pic", "lossratio", "benktander", "clark", "glm")
WITH_INCURRED = {
    "RESERVE headings with options": f'=RESERVE({PAID}, "mack", , "{ADJUSTED}", {INCURRED})',
    "RESMETHODS headings with incurred": f"=RESMETHODS({PAID}, , , , {INCURRED})",
    "RESMOVEMENT headings with incurred": f'=RESMOVEMENT({PAID}, "mack", , , {INCURRED})',
    "RESPARAMS headings of weights": (
        f'=RESPARAMS({PAID}, {{"Paid B-F", "Incurred B-F"; 0.5, 0.5}}, , , {INCURRED})'
    ),
    **{
        f"{name} headings of {model}": f'={name}({PAID}, "{model}", , , {INCURRED})'
        for name in ("RESERVE", "RESPARAMS")
        for model in MODELS
    },
}
METHOD_NAMES = ("B-F", "Cape Cod", "Paid chain ladder", "Incurred chain ladder", "Reported B-F")


def contract():
    declarations, context = functions.declarations(), click.Context(commands)
    macros = (ROOT / "vba" / "XlrMacros.bas").read_text()
    summary = find_run("simulate").build(Request({"triangle": random_triangle(1)}, "mack")).summary
    pair = {"triangle": sample_cells(PAID), "incurred": sample_cells(INCURRED)}
    total_of_pair = find_run("simulate").build(Request(pair, "mack")).summary["total"]
    review = find_run("review").build(Request(pair, "mack")).summary
    methods = {name: find_method(name) for name in (*chain(*ALIASES.values()), *METHOD_NAMES)}
    groups = [group for groups in option_groups().values() for group in groups]
    return {
        "catalogue": [f"{model.index} {model.name}" for model in CATALOGUE],
        **{name: [a.name for a in d.arguments] for name, d in declarations.items()},
        **{
            f"{name} headings": evaluate(d.example.formula)[0]
            for name, d in declarations.items()
            if d.example.at
        },
        **{subject: evaluate(formula)[0] for subject, formula in WITH_INCURRED.items()},
        "model aliases": [
            f"{name}: {method.model.name}{' on incurred' if method.on_incurred else ''}"
            for name, method in methods.items()
        ],
        "aliases": [d.alias for d in declarations.values() if d.alias],
        "options": sorted({key for group in groups for key in declared(group)}),
        "words": sorted(
            {
                f"{key}={word}"
                for group in groups
                for key, field in declared(group).items()
                for word in words_of(field)
            }
        ),
        **{f"{m.name} options": list(declared(m.fit_class.Settings)) for m in CATALOGUE},
        **{
            f"xlreserve {name}": [
                flag for item in commands.get_command(context, name).params for flag in item.opts
            ]
            for name in commands.list_commands(context)
        },
        "json": [*summary, *(f"total.{key}" for key in summary["total"])],
        "json with incurred": [f"total.{key}" for key in total_of_pair],
        "review json": [*review, *(f"lines.{key}" for key in review["lines"][0])],
        "reconciliation": list(STEPS),
        "review in python": [name for name in vars(xlreserve.Review) if name[0] != "_"],
        **stored_names(),
        "selections": list(SELECTABLE),
        "macros": re.findall(r"Public \w+ (Xlreserve\w+)", macros),
        "python": [*xlreserve.__all__, *(n for n in vars(xlreserve.Result) if n[0] != "_")],
    }


def test_everything_pinned_is_still_there_and_everything_there_is_pinned():
    assert contract() == json.loads(PINNED.read_text("utf-8"))
