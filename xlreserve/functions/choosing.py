"""Worksheet functions that test models on the user's own triangle."""

from typing import Annotated, TypeAlias

from xlreserve.analysis.backtest import Backtest, backtest
from xlreserve.analysis.holdout import HoldoutOptions
from xlreserve.analysis.ranking import RankOptions, rank
from xlreserve.errors import ModelError
from xlreserve.functions.arguments import (
    ExposureArg,
    IncurredArg,
    ModelArg,
    OptionsArg,
    TriangleArg,
)
from xlreserve.functions.declaration import Answer, Example, worksheet_function
from xlreserve.sheet.cells import Cells, is_omitted, word
from xlreserve.sheet.tables import Table

TOPIC = "Choosing a model"

ModelsArg: TypeAlias = Annotated[
    Cells,
    "Names or numbers of models, in a range or separated by commas, or all. The default is "
    "1 to 14, and 15 to 17 too with incurred.",
]
_OUTCOMES = {
    "next": Backtest.next_period,
    "to-date": Backtest.to_date,
    "origins": Backtest.by_origin,
}


@worksheet_function(
    TOPIC, Example('=MODELIDX(taylor_ashe, "mack, odp, kreps")', "2"), [RankOptions]
)
def MODELIDX(
    triangle: TriangleArg,
    models: ModelsArg = None,
    exposure: ExposureArg = None,
    options: OptionsArg = None,
    incurred: IncurredArg = None,
) -> Answer:
    """The catalogue number of the model that forecasts this triangle's latest diagonals best.

    It can be the `model` of any other function. The lead is often within chance: see MODELRANK. No
    paper defines this name: it is our reading, after Zehnwirth's model identification.

    On ten years of months it takes several seconds, during which Excel waits. Name fewer `models`,
    or use the Compare button, which runs in the background and can be cancelled.
    """
    return rank(triangle, models, exposure, options, incurred=incurred).best.index


@worksheet_function(
    TOPIC,
    Example('=MODELRANK(taylor_ashe, "mack, odp, kreps")', "mack", ("2", "Model")),
    [RankOptions],
)
def MODELRANK(
    triangle: TriangleArg,
    models: ModelsArg = None,
    exposure: ExposureArg = None,
    options: OptionsArg = None,
    incurred: IncurredArg = None,
) -> Table:
    """The table behind MODELIDX: each model's score, reserve, error and percentiles, best first.

    Its notes say whether the lead means anything, and why a model has no score. An option goes
    to those models that take it.

    It simulates every model in full, so on ten years of quarters or months it takes several
    seconds, during which Excel waits. Name fewer `models`, or use the Compare button, which runs in
    the background and can be cancelled.
    """
    return rank(triangle, models, exposure, options, incurred=incurred).table()


@worksheet_function(
    TOPIC,
    Example('=RESBACKTEST(taylor_ashe, "mack")', "4,841,124", ("1", "Expected")),
    [HoldoutOptions],
)
def RESBACKTEST(
    triangle: TriangleArg,
    model: ModelArg = None,
    exposure: ExposureArg = None,
    options: OptionsArg = None,
    outcomes: Annotated[
        Cells,
        "next (the default) for the next period's total, origins for it by origin, or to-date for "
        "all that has been paid since.",
    ] = None,
    incurred: IncurredArg = None,
) -> Table:
    """A table of actual against expected payments, from refits at earlier diagonals.

    Outcome level is where the actual amount fell in the forecast distribution. Payments are
    compared as they were made, so booking, discounting and a horizon have no bearing.

    On ten years of months, most models other than the default take several seconds. The Back-test
    button runs in the background and can be cancelled.
    """
    shown = "next" if is_omitted(outcomes) else word("outcomes", outcomes, tuple(_OUTCOMES))
    test = backtest(triangle, model, exposure, options, incurred=incurred)
    if test.failures:
        most = max(test.forecasts)
        raise ModelError(f"{test.failures[-1]} Try holdout={most}, or the Back-test button.")
    return _OUTCOMES[shown](test)
