"""The made-up insurer's claims as a claims system would export them, and their true triangles."""

import numpy as np
import pandas as pd

from tests.claims import FIRST_YEAR


def dates(times):
    """Each time as a day of the month that it falls in."""
    months, within = np.divmod(12 * times, 1)
    first = np.datetime64(f"{FIRST_YEAR}-01") + months.astype(int)
    return first.astype("datetime64[D]") + (1 + 26 * within).astype(int)


def transactions(claims, until):
    """A row when a claim is reported, when it pays half-way, and when it closes."""
    part = 0.3 * claims.size
    left = np.maximum(claims.estimate, part) - part
    times = np.column_stack([claims.report, (claims.report + claims.close) / 2, claims.close])
    paid = np.column_stack([0 * part, part, claims.size - part]).round(2)
    case = np.column_stack([claims.estimate, left, 0 * part]).round(2)
    claim, step = np.nonzero(times <= until)
    return pd.DataFrame(
        {
            "Claim number": np.char.add("CL-", claim.astype(str)),
            "Loss date": dates(claims.accident)[claim],
            "Transaction date": dates(times[claim, step]),
            "Branch": np.array(["Hill", "Harbour", "Market"])[claim % 3],
            "Paid": paid[claim, step],
            "Reserve change": np.diff(case, prepend=0).round(2)[claim, step],
        }
    )


def snapshots(claims, times, keep=lambda claims, time: claims.report <= time):
    def at(time):
        date = pd.Period(f"{FIRST_YEAR}-01", "M") + round(12 * time) - 1
        columns = {
            "Claim ID": 1000 + np.arange(len(claims.size)),
            "Accident date": dates(claims.accident),
            "Evaluation date": str(date.end_time.date()),
            "Status": np.where(claims.close <= time, "Closed", "Open"),
            "Paid": claims.paid(time).round(2),
            "Outstanding": (claims.incurred(time) - claims.paid(time)).round(2),
        }
        return pd.DataFrame(columns)[keep(claims, time)]

    return pd.concat(map(at, times), ignore_index=True)


def true_triangle(claims, of_claims, until):
    """`of_claims` gives each claim's amount at a time. It has the year-ends, and `until`."""
    years, step = int(np.ceil(until)), until % 1 or 1
    values = np.full((years, round(until / step)), np.nan)
    for year in range(years):
        own = claims.accident.astype(int) == year
        for time in {*range(year + 1, years), until}:
            values[year, round((time - year) / step) - 1] = of_claims(time)[own].sum()
    return values


def truth(claims, until):
    measures = {
        "paid": claims.paid,
        "incurred": claims.incurred,
        "reported claims": lambda time: claims.report <= time,
        "closed claims": lambda time: claims.close <= time,
    }
    return {name: true_triangle(claims, f, until) for name, f in measures.items()}
