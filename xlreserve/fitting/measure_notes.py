"""Notes on what a reserve covers: all unpaid losses, or only IBNR if there is only incurred."""

import numpy as np

from xlreserve.errors import join_truncated
from xlreserve.fitting.adjustments.discount import UNDISCOUNTED
from xlreserve.fitting.base import Fit
from xlreserve.fitting.case_reserves import case_reserves, open_at_last_age
from xlreserve.notes import Note, warning, warning_if

_NOTABLE_SHORTFALL = 0.1
"""The share of the case reserves by which a reserve must fall short of them to be noted."""
_CHAIN_LADDER_NOTE = (
    "The column Chain ladder is the plain chain ladder's reserve, with this model's tail and on "
    "its basis. In RESMETHODS that heading has the ultimate."
)


def measure_notes(fit: Fit, tail: object, developed: str) -> list[str]:
    """Notes on what the reserve covers, if there are two triangles.

    `tail` is the option as it was given. The model has `developed` paid, incurred or both.
    """
    if fit.triangle.incurred is None:
        return [_CHAIN_LADDER_NOTE] if "Chain ladder" in fit.further_columns() else []
    triangle, further = fit.triangle, fit.further_columns()
    case, reserves = case_reserves(triangle), further.get(UNDISCOUNTED, fit.reserves)
    notes = [
        "Latest is paid, and Reserve is all that is unpaid. Case is incurred less paid, and IBNR "
        "is Reserve less Case."
    ]
    if UNDISCOUNTED in further:
        notes.append(
            "Case and IBNR are present values too, each origin's at the average discount on its "
            f"payments. Undiscounted, case reserves are {case.sum():,.2f}."
        )
    if developed == "paid":
        notes.append("The model develops the paid triangle; on=incurred develops the other.")
    if "Chain ladder" in further:
        side = "incurred" if developed == "incurred" else "paid"
        notes.append(
            f"The column Chain ladder is all that is unpaid by the chain ladder on {side}, with "
            "this model's account of what follows the last age. In RESPARAMS it stops at that age, "
            "and RESMETHODS gives its ultimate."
        )
    if fit.tail_factor != 1:
        notes.append(
            "The tail develops incurred, on top of the case reserves at the last age."
            if developed == "incurred" or fit.open_case
            else "The tail develops paid, so it covers the case reserves that are open at the "
            "last age: they are not added again."
        )
    oldest = ~triangle.future.any(axis=1)
    if tail == 1 and (still_open := open_at_last_age(triangle)).any():
        notes.append(
            warning(
                "open-case-excluded",
                f"tail=1 says that nothing is paid after age {triangle.ages[-1]}, so it leaves out "
                f"{still_open.sum():,.2f} of case reserves expected to be open then, "
                f"{case[oldest].sum():,.2f} of them already at that age. Leave tail out to count "
                "them.",
            )
        )
    short = (case > 0) & (reserves < (1 - _NOTABLE_SHORTFALL) * case) & ~(oldest & (tail == 1))
    if short.any():
        note = (
            f"Origin {join_truncated(triangle.origins[i] for i in np.flatnonzero(short))} is "
            f"reserved at {(case - reserves)[short].sum():,.2f} less than its case reserves, so "
            "its IBNR is negative. That is right only if the case reserves are too high."
        )
        serious = (case - reserves)[short].sum() > _NOTABLE_SHORTFALL * np.abs(case).sum()
        notes.append(
            warning_if(
                serious or (short & oldest).any(),
                "negative-ibnr",
                note,
                triangle.origins_where(short),
            )
        )
    return notes


def only_ibnr(discounted: bool) -> Note:
    advice = (
        "The discount is wrong for it, since losses are reported before they are paid"
        if discounted
        else "Do not discount it or set a margin on it"
    )
    return warning(
        "ibnr-only",
        "The triangle is headed as incurred or reported, so Reserve is IBNR alone, without case "
        f"reserves, and Payment is the change in incurred. {advice}. For all that is unpaid, give "
        "paid losses as triangle and these as incurred.",
        "discounted" if discounted else (),
    )
