"""Recognise triangles of loss ratios or of premium, and convert loss ratios to money."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlreserve.errors import InputError
from xlreserve.notes import Note, has_code, warning
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.roles import measure_of
from xlreserve.triangle import Triangle

_MOST_RATIO, _MOST_PERCENTAGE = 5, 500
MULTIPLIED = "ratios-multiplied"
RATIOS_WITHOUT_PREMIUM = "ratios-without-premium"
"""The code of the warning that a triangle of loss ratios carries until it is given premium."""


def holds_ratios(triangle: Triangle) -> bool:
    return any(has_code(note, RATIOS_WITHOUT_PREMIUM) for note in triangle.notes)


def interpret_ratios(
    triangle: Triangle, titles: Sequence[str], exposure_name: str, stated: bool | None
) -> Triangle:
    """Convert loss ratios to money if possible, and warn if the cells may not be losses."""
    if stated is not None:
        text = (
            "The cells are ratios. For a reserve in money, give each origin's premium as exposure."
        )
        notes = (*triangle.notes, warning(RATIOS_WITHOUT_PREMIUM, text))
        return in_money(replace(triangle, notes=notes)) if stated else triangle
    said = [title for title in titles if title and not vocab.is_caption(title)]
    title = next(filter(vocab.says_loss_ratios, said), "")
    is_premium = triangle.exposure is not None and vocab.is_premium_title(exposure_name)
    if title and np.median(np.abs(triangle.latest)) < _MOST_PERCENTAGE:
        measure = measure_of(re.sub(r"ratios?", "", vocab.words(title)), *titles)
        note = warning(
            RATIOS_WITHOUT_PREMIUM,
            f"The cells are titled '{title}', and ratios do not add up over origins. For a "
            "reserve in money, give each origin's premium as exposure.",
            title,
        )
        notes = (*triangle.notes, note)
        return in_money(replace(triangle, notes=notes, measure=triangle.measure or measure))
    most = _MOST_PERCENTAGE if said and re.search(r"(?<!\d)(?<!\d )%", said[0]) else _MOST_RATIO
    if is_premium and _are_tiny(triangle, most):
        doubt = warning(
            "taken-as-ratios",
            f"The cells are tiny beside '{exposure_name}', and were taken as ratios to it. If they "
            "are amounts, give the premium in the same units.",
            exposure_name,
        )
        return in_money(
            replace(triangle, notes=(*triangle.notes, doubt, warning(RATIOS_WITHOUT_PREMIUM, "")))
        )
    if is_premium and _are_tiny(triangle, _MOST_PERCENTAGE):
        doubt = warning(
            "may-be-ratios",
            f"The cells are tiny beside '{exposure_name}', and were taken as amounts. If they are "
            "percentages of that premium, the figures are wrong: title them Loss ratios.",
            exposure_name,
        )
        return replace(triangle, notes=(*triangle.notes, doubt))
    for title in said[:1]:
        if vocab.is_premium_title(title) and not (vocab.says_losses(title) or measure_of(*said)):
            text = f"The amounts are headed '{title}': they are premium, not losses."
            doubt = warning("premium-as-losses", text, title)
            return replace(triangle, notes=(*triangle.notes, doubt))
    return triangle


def _are_tiny(triangle: Triangle, most: float) -> bool:
    assert triangle.exposure is not None
    values = np.abs(triangle.cumulative[triangle.observed])
    is_small = np.median(triangle.latest) < most and (values % 1).any()
    return bool(is_small and np.median(triangle.exposure) > 50 * values.max())


def in_money(triangle: Triangle) -> Triangle:
    """Loss ratios times their premium, once there is one. Any other triangle is unchanged."""
    if triangle.exposure is None or not holds_ratios(triangle):
        return triangle
    notes = [note for note in triangle.notes if not has_code(note, RATIOS_WITHOUT_PREMIUM)]
    are_percentages = np.median(np.abs(triangle.latest)) > _MOST_RATIO
    premium = triangle.exposure[:, None] / (100 if are_percentages else 1)
    kind = "percentages" if are_percentages else "ratios"
    notes.append(
        Note(MULTIPLIED, f"The cells are {kind}, and were multiplied by each origin's premium.")
    )
    incurred = triangle.incurred
    return replace(
        triangle,
        cumulative=triangle.cumulative * premium,
        notes=tuple(notes),
        incurred=incurred and replace(incurred, cumulative=incurred.cumulative * premium),
    )


def in_same_units(paid: Triangle, other: Triangle) -> tuple[Triangle, Triangle]:
    """Both triangles, with any loss ratios in money if either has the premium."""
    premium = other.exposure if paid.exposure is None else paid.exposure
    if premium is not None and paid.origins == other.origins:
        paid, other = (
            in_money(replace(each, exposure=premium)) if holds_ratios(each) else each
            for each in (paid, other)
        )
    smaller, larger = sorted(np.abs(each.latest).sum() for each in (paid, other))
    if holds_ratios(paid) != holds_ratios(other) and larger > 20 * smaller:
        raise InputError(
            "Of paid and incurred, one holds loss ratios and the other amounts. Put a column "
            "headed Premium beside the ratios."
        )
    return paid, other
