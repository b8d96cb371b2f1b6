"""The ribbon's XML: vba/customUI.xml, with a button for each run and an item for each model."""

from xml.sax.saxutils import quoteattr

from xlreserve.models.catalogue import CATALOGUE, DEFAULT_MODEL, DEFAULT_WITH_INCURRED
from xlreserve.runs import find_run, run_names
from xlreserve.runs.request import Run
from xlreserve.support.resources import resource

_ICONS = {
    "review": "TableInsert",
    "inspect": "ZoomPrintPreviewExcel",
    "simulate": "ChartTypeAreaInsertGallery",
    "compare": "ChartTypeBarInsertGallery",
    "diagnostics": "ChartTypeXYScatterInsertGallery",
    "path": "ChartTypeLineInsertGallery",
    "portfolio": "ChartTypePieInsertGallery",
    "aggregate": "AutoSum",
    "hayne": "ChartTypeColumnInsertGallery",
    "backtest": "ReviewAcceptChange",
}
"""Office's own icons, in the order of the buttons. Any other run follows, with a plain icon."""


def ribbon_runs() -> list[Run]:
    names = run_names()
    return [find_run(name) for name in dict.fromkeys([*_ICONS, *sorted(names)]) if name in names]


def ribbon_xml() -> str:
    default = f"{DEFAULT_MODEL}, or {DEFAULT_WITH_INCURRED} with an incurred triangle"
    models = [
        _element("item", id="xlrModel_", label="Default", screentip=default),
        *(
            _element("item", id=f"xlrModel_{m.index}", label=m.name, screentip=m.description)
            for m in CATALOGUE
        ),
    ]
    template = resource("vba/customUI.xml").read_text("utf-8")
    buttons = "".join(map(_button, ribbon_runs()))
    return template.replace("<!-- runs -->", buttons).replace("<!-- models -->", "".join(models))


def _button(run: Run) -> str:
    return _element(
        "button",
        id=f"xlrRun_{run.name}",
        tag=run.name,
        label=run.label,
        size="large",
        imageMso=_ICONS.get(run.name, "MacroPlay"),
        screentip=run.label,
        supertip=f"{run.tip} First select {run.inputs[0].prompt}, or one cell of it.",
        onAction="XlrOnRun",
    )


def _element(kind: str, **attributes: str) -> str:
    return f"<{kind} {' '.join(f'{key}={quoteattr(text)}' for key, text in attributes.items())}/>"
