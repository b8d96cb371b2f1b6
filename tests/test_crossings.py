"""Identities that must hold where models, options and awkward books meet."""

import numpy as np
import pytest

from tests.models.two_triangles import simulated_claims
from tests.support import cells_of, column
from xlreserve import fit
from xlreserve.errors import XlreserveError
from xlreserve.functions import RESNOTES
from xlreserve.models.catalogue import CATALOGUE
from xlreserve.sheet.options import declared

pytestmark = pytest.mark.filterwarnings("error", "ignore::xlreserve.errors.XlreserveWarning")
GRAINS = {"quarterly": (3, 3, 3), "years by quarters": (12, 3, 5)}
KINDS = ("annual", "thin", "falling", "zero origin", "missing cells", *GRAINS)
CHOICES = {
    "tail": (1, 1.05, "exponential"),
    "discount": (0.04,),
    "inflation": (0.05,),
    "inflation_ahead_se": (0.02,),
    "average": ("simple", "regression"),
    "loss_trend": (0.03,),
    "loss_ratio": (0.8,),
}
OWN_KEYS = {"average", "loss_trend", "loss_ratio"}
WITH_HORIZON = {"calibrated", "combined", "mack", "odp", "bf", "capecod", "benktander", "wacek"}


def book(kind, seed):
    """Paid, incurred, premium and the months in a period."""
    grain, claims = GRAINS.get(kind, (12, 12, 9)), 150 if kind == "thin" else 5000
    pair, _ = simulated_claims(seed, claims, *grain)
    paid, incurred = pair.cumulative.copy(), pair.incurred.cumulative.copy()
    premium = np.full(len(paid), 2.2 * claims / len(paid))
    if kind == "falling":
        incurred = paid + 2.5 * (incurred - paid)
    if kind == "zero origin":
        for amounts in (paid, incurred, premium):
            amounts[3] *= 0
    if kind == "missing cells":
        paid[0, :2] = incurred[0, :2] = np.nan
    return paid, incurred, premium, grain[1]


def fitted(model, data, unit=1.0, **options):
    paid, incurred, premium, months = data
    rows = [cells_of(unit * amounts) for amounts in (paid, incurred)]
    given = {"labels": "no", "period_months": months, "trials": 1000, **options}
    return fit(rows[0], model, unit * premium, incurred=rows[1], **given)


def some_options(model, rng):
    own = declared(model.fit_class.Settings)
    choices = {key: each for key, each in CHOICES.items() if key in own or key not in OWN_KEYS}
    if not model.fit_class.needs_incurred:
        choices["on"] = ("incurred",)
    if model.name in WITH_HORIZON:
        choices["horizon"] = (1, "1y")
    chosen = {k: v[rng.integers(len(v))] for k, v in choices.items() if rng.random() < 0.45}
    return chosen | ({"nonpositive": "omit"} if "nonpositive" in own else {})


def latest(amounts):
    return np.array([row[~np.isnan(row)][-1] for row in amounts])


@pytest.mark.parametrize("model", CATALOGUE, ids=lambda model: model.name)
def test_the_figures_agree_with_each_other_or_the_model_refuses(model):
    rng, answered = np.random.default_rng(model.index), 0
    for kind in ("annual", *rng.choice(KINDS[1:], 2, replace=False)):
        data, options = book(kind, model.index), some_options(model, rng)
        try:
            result = fitted(model.name, data, **options)
        except XlreserveError:
            continue
        answered += 1
        table, payments, total = result.reserves, result.cash_flows["Payment"], result.best_estimate
        origins = table.iloc[:-1]
        assert [origins["Reserve"].sum(), payments.iloc[:-1].sum()] == pytest.approx([total] * 2)
        assert origins["Latest"].tolist() == pytest.approx(latest(data[0]))
        case = origins["Case"] if "discount" in options else latest(data[1]) - latest(data[0])
        unpaid = case + origins["IBNR"]
        assert unpaid.tolist() == pytest.approx(origins["Reserve"].tolist())
        assert kind != "zero origin" or origins["Reserve"].iloc[3] == 0

        next_period = fitted(model.name, data, period=1, **options)
        assert next_period.best_estimate == pytest.approx(payments.iloc[0])
        neutral = fitted(model.name, data, **{"discount": 0, "inflation": 0, **options})
        assert neutral.best_estimate == pytest.approx(total, rel=1e-5)
        scaled = fitted(model.name, data, 1e5, **options)
        assert scaled.best_estimate == pytest.approx(1e5 * total, rel=1e-4)
        booked = fitted(model.name, data, booked=500, recentre="shift", **options | {"discount": 0})
        assert booked.best_estimate == pytest.approx(500)
    assert answered


@pytest.mark.parametrize("model", ["bf", "capecod", "benktander", "lossratio", "mack"])
def test_a_horizon_past_the_end_of_the_tail_is_the_full_run_off(model):
    data, options = book("annual", 1), {"tail": 1.2, "tail_periods": 3}
    whole = fitted(model, data, **options).trials()
    assert fitted(model, data, horizon=50, **options).trials().values == pytest.approx(whole.values)


@pytest.mark.parametrize(("ages", "warns"), [(3, True), (9, False)])
def test_developing_incurred_warns_when_much_of_the_reserve_is_taken_as_certain(ages, warns):
    paid, incurred, *rest = book("annual", 2)
    notes = fitted("mack", (paid[:, :ages], incurred[:, :ages], *rest), on="incurred").notes
    (note,) = (note for note in notes if "cost just what" in note)
    assert note.startswith("Warning") == warns


@pytest.mark.parametrize(
    ("model", "options", "held", "is_poor"),
    [
        ("munich", None, 72, True),
        ("mack", "on=incurred", 66, True),
        ("calibrated", None, 89, False),
    ],
)
def test_a_models_notes_give_its_record_on_real_outcomes(model, options, held, is_poor):
    paid, incurred = map(cells_of, book("annual", 3)[:2])
    notes = column(RESNOTES(paid, model, None, options, incurred), "Note")
    (note,) = (note for note in notes if "In the back-test" in note)
    assert f"held {held}%" in note and ("Do not rely" in note) == is_poor
