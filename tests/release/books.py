"""A made-up line of business, laid out as users keep it at a date between year-ends."""

import numpy as np

FIRST_YEAR, YEARS = 2018, 7
LAST_YEAR = FIRST_YEAR + YEARS
"""The accident year that is not over."""


def development(seed, origin_months=12):
    """Paid and incurred losses by origin and by age in quarters, and each origin's premium."""
    rng = np.random.default_rng(seed)
    origins = 12 * (YEARS + 1) // origin_months
    ages = np.arange(4 * (YEARS + 1) + 1) / 4
    since = np.maximum(ages[:, None] - (np.arange(origin_months) + 0.5) / 12, 0)
    paid_by, reported_by = ((1 - np.exp(-((since / s) ** 1.2))).mean(axis=1) for s in (2.4, 0.7))
    premium = 1000 * origin_months * 1.04 ** (np.arange(origins) * origin_months / 12)
    ultimates = (0.7 * premium * rng.lognormal(0, 0.08, origins))[:, None]
    noise = rng.lognormal(0, [[[0.2]], [[0.1]]], (2, origins, len(ages) - 1))
    paid = (ultimates * np.diff(paid_by) * noise[0]).cumsum(axis=1)
    return paid, paid + ultimates * (reported_by - paid_by)[1:] * noise[1], premium


def triangles(months, *, diagonal_months=12, origin_months=12, amounts=None):
    """The paid and incurred ranges, valued that many months into the last year.

    Earlier diagonals are `diagonal_months` apart. The paid range ends with the earned premium.
    `amounts` are as `development` gives them.
    """
    paid, incurred, premium = amounts or development(1, origin_months)
    today = 12 * YEARS + months
    starts = np.arange(0, today, origin_months)
    ages = 3 * np.arange(1, paid.shape[1] + 1)
    dates = starts[:, None] + ages
    seen = (dates == today) | ((dates < today) & (dates % diagonal_months == 0))
    used = np.flatnonzero(seen.any(axis=0))
    earned = premium[: len(starts)] * np.minimum((today - starts) / origin_months, 1)

    def rows(amounts):
        return [["origin", *(float(age) for age in ages[used])]] + [
            [_label(start, origin_months)]
            + [round(float(amounts[i, j]), 1) if seen[i, j] else None for j in used]
            for i, start in enumerate(starts)
        ]

    exposure = ["exposure", *earned.round(1).tolist()]
    return [[*row, e] for row, e in zip(rows(paid), exposure, strict=True)], rows(incurred)


def typed_on_the_next_diagonal(cells):
    """The same range with the ages 12, 24, 36, as if its latest amounts were a year-end's."""
    extra = int(cells[0][-1] == "exposure")
    ages = [12.0 * (j + 1) for j in range(YEARS + 1)]
    table = [["origin", *ages, *cells[0][len(cells[0]) - extra :]]]
    for row in cells[1:]:
        amounts = [cell for cell in row[1 : len(row) - extra] if cell is not None]
        blanks = [None] * (len(ages) - len(amounts))
        table.append([row[0], *amounts, *blanks, *row[len(row) - extra :]])
    return table


def _label(start, origin_months):
    year = FIRST_YEAR + start // 12
    return f"{year}" if origin_months == 12 else f"{year}Q{start % 12 // 3 + 1}"
