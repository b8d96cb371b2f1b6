"""Seeded random streams, and how models that use the same random numbers draw them only once."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xlreserve.support.arrays import Floats

T = TypeVar("T")
Draw: TypeAlias = Callable[[np.random.Generator, int], Floats]
"""A function that gives that many trials, along the last axis.

It runs on several threads at once.
"""
_IN_STEP_WITHIN = 16


def stream(seed: int, *path: int) -> np.random.Generator:
    """An independent random stream for each path under a seed."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=path)))


_Drawn: TypeAlias = dict[Hashable, tuple[Any, Any]]
"""The result and the state that it left, for each key and point of the stream."""


class _SharedStream(np.random.Generator):
    """One of several copies of a stream, which note in `drawn` what they have been asked for."""

    drawn: _Drawn | None = None


def drawn_once(rng: np.random.Generator, key: Hashable, draw: Callable[[], T]) -> T:
    """The result of `draw()`, which takes its random numbers from `rng`. It must not be changed.

    Under `together`, whoever asks next for the same key, at the same point of the stream, is
    handed that result, and its stream moves on as if it had drawn.
    """
    if not isinstance(rng, _SharedStream) or rng.drawn is None:
        return draw()
    bits: Any = rng.bit_generator
    state = bits.state
    key = (key, state["state"]["state"].tobytes(), state["has_uint32"], state["uinteger"])
    if key in rng.drawn:
        result, bits.state = rng.drawn[key]
    else:
        result = draw()
        rng.drawn[key] = (result, bits.state)
    return cast(T, result)


def shared_normals(rng: np.random.Generator, rows: int, size: int) -> Floats:
    """Standard normals, rows by trials, that are `drawn_once`."""
    return drawn_once(rng, ("normals", rows, size), lambda: rng.standard_normal((rows, size)))


def last_normals(rng: np.random.Generator, rows: int, size: int, usual: int) -> Floats:
    """Standard normals, after which nothing more may be taken from `rng`.

    Under `together` they are cut from, or added to, the `usual` rows that others ask for.
    """
    if not isinstance(rng, _SharedStream) or rng.drawn is None:
        return rng.standard_normal((rows, size))
    normals = shared_normals(rng, usual, size)
    if rows <= usual:
        return normals[:rows]
    return np.vstack([normals, rng.standard_normal((rows - usual, size))])


def later_normals(rng: np.random.Generator, rows: int, size: int) -> Floats:
    """Standard normals, from a stream that has given one number for each trial already.

    Nearly every normal takes one word of the stream, so these soon fall into step with those
    that others drew from its start. Under `together`, the rest are then taken from theirs.
    """
    count = rows * size
    if not isinstance(rng, _SharedStream) or rng.drawn is None or count < 4 * _IN_STEP_WITHIN:
        return rng.standard_normal((rows, size))
    first, start = rng.standard_normal(_IN_STEP_WITHIN), _copy_of(rng, rng.drawn)
    theirs, same = shared_normals(start, rows, size).ravel(), np.empty(0)
    near = sliding_window_view(theirs[: size + 2 * _IN_STEP_WITHIN], 2)
    for at in np.flatnonzero((near == first[-2:]).all(axis=1))[:1]:
        if at + 2 >= len(first):  # or else theirs would run past the end of these
            same, rng.bit_generator.state = theirs[at + 2 :], start.bit_generator.state
    rest = rng.standard_normal(count - len(first) - len(same))
    return np.concatenate([first, same, rest]).reshape(rows, size)


def together(draws: Sequence[Draw]) -> Draw:
    """A draw that stacks the rows of several. Each gives the trials that it would give alone."""

    def draw_all(rng: np.random.Generator, size: int) -> Floats:
        drawn: _Drawn = {}
        return np.vstack([draw(_copy_of(rng, drawn), size) for draw in draws])

    return draw_all


def could_share(draw: Draw) -> bool:
    """Whether it asks for anything to be `drawn_once`. If not, it is quicker alone."""
    drawn: _Drawn = {}
    draw(_copy_of(stream(0), drawn), 1)
    return bool(drawn)


def _copy_of(rng: np.random.Generator, drawn: _Drawn) -> _SharedStream:
    """A copy of the stream as it was before it was used."""
    seeds: Any = rng.bit_generator.seed_seq
    own = _SharedStream(stream(seeds.entropy, *seeds.spawn_key).bit_generator)
    own.drawn = drawn
    return own
