"""Turns the options into a definite model: spans as given or as found, and their variances."""

from dataclasses import replace

import numpy as np

from xlreserve.errors import ModelError, join_truncated
from xlreserve.fitting.empty_origins import dormant_origins, empty_origins
from xlreserve.models.loglinear import LogIncrements
from xlreserve.models.zehnwirth.estimation import Specification, Variances
from xlreserve.models.zehnwirth.search import Search
from xlreserve.models.zehnwirth.settings import ZehnwirthSettings
from xlreserve.models.zehnwirth.structure import KEYS, Direction, Span, Spans, axes_of
from xlreserve.support.arrays import Floats, Mask
from xlreserve.triangle import Triangle

FEWEST_TO_SEARCH = 6


def searched_directions(settings: ZehnwirthSettings) -> list[int]:
    return [
        d for d, spans in enumerate(settings.requested) if [*map(str.lower, spans)] == ["search"]
    ]


def idle_origins(triangle: Triangle) -> Mask:
    """Origins that are forecast to pay nothing."""
    return dormant_origins(triangle) | empty_origins(triangle)


def identify(
    data: LogIncrements, cell_weights: Floats, settings: ZehnwirthSettings, notes: list[str]
) -> tuple[Specification, Variances]:
    axes, free = axes_of(data.triangle), searched_directions(settings)
    idle = _idle_places(data, axes, settings.omit_latest)
    given = tuple(
        () if d in free else _within_data(axis, axis.parse(settings.requested[d]), idle[d], notes)
        for d, axis in enumerate(axes)
    )
    specification = Specification(data, axes, given, cell_weights)
    estimated = isinstance(settings.variance_power, str)
    power = 0.0 if estimated else float(settings.variance_power)
    if free:
        found = _search(specification, free, power)
        if estimated and not settings.varying:
            # Noisy late ages hide the trends of the early ones until they are weighted down.
            power = found.estimate(Variances(), power=True, ratios=False).power
            found = _search(specification, free, power)
        specification = found
    ratios = settings.variance_ratios or [1.0] * len(settings.varying)
    start = Variances(power, dict(zip(map(KEYS.index, settings.varying), ratios, strict=True)))
    return specification, specification.estimate(start, estimated, not settings.variance_ratios)


def _search(given: Specification, free: list[int], power: float) -> Specification:
    data = given.data
    if len(data) < FEWEST_TO_SEARCH:
        raise ModelError(
            f"The search for trends needs {FEWEST_TO_SEARCH} increments above zero, and has "
            f"{len(data)}. Give the spans yourself, or use the calibrated model."
        )
    search = Search(given.axes, (data.origin, data.age), free, given.design)
    found = search.best(data.response, given.weights(power))
    return replace(
        given, structure=tuple(a + b for a, b in zip(found, given.structure, strict=True))
    )


def _idle_places(data: LogIncrements, axes: tuple[Direction, ...], omit_latest: int) -> list[Mask]:
    """Places that lack data for a known reason, and so need no parameter of their own."""
    triangle = data.triangle
    periods = np.arange(len(axes[-1].labels))
    idle = [
        idle_origins(triangle),
        data.nil_ages.copy(),
        periods < axes[-1].place[data.used].min(),
    ]
    if omit_latest:
        for axis, places in zip(axes, idle, strict=True):
            places[axis.place[data.used].max() + 1 :] = True
    return idle


def _within_data(axis: Direction, spans: Spans, idle: Mask, notes: list[str]) -> Spans:
    """Join each span that lies only on idle places to the one before it."""
    kept: list[Span] = []
    lost = []
    for a, b in spans:
        own = idle[a:b] if axis.is_level else idle[a + 1 : b + 1]
        too_early = idle[:b].all()
        if not (own.all() or too_early):
            kept.append((0 if axis.is_level and not kept else a, b))
            continue
        if kept and kept[-1][1] == a:
            kept[-1] = (kept[-1][0], b)
        elif not (too_early or idle[b:].all()):
            kept.append((a, b))
            continue
        lost.append(axis.name((a, b)))
    if lost:
        notes.append(
            f"{axis.title} {join_truncated(lost)} has no data, so it takes the value of the span "
            "that it adjoins, or else none."
        )
    return tuple(kept)
