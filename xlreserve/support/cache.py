"""One bounded cache, so that many cells on the same input share their work."""

import hashlib
import pickle
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from cachetools import LRUCache

T = TypeVar("T")

BUDGET_BYTES = 400_000_000
_LEAST_BYTES = 500_000
"""Every entry is charged at least this, which also bounds their number."""

_entries: LRUCache[Hashable, tuple[Any, int]] = LRUCache(BUDGET_BYTES, lambda entry: entry[1])
_lock = threading.Lock()
_most_bytes = ContextVar("most_bytes", default=BUDGET_BYTES)


def cached(key: Hashable, make: Callable[[], T], size: Callable[[T], int] = lambda _: 0) -> T:
    """The value for `key`, made on first use. `size` estimates its bytes."""
    with _lock:
        entry = _entries.get(key)
    if entry is not None:
        return entry[0]
    # Made outside the lock, so that a long run does not hold up the cells.
    value = make()
    charge = max(size(value), _LEAST_BYTES)
    if charge <= _most_bytes.get():
        with _lock:
            _entries[key] = (value, charge)
    return value


def holds(key: Hashable) -> bool:
    with _lock:
        return key in _entries


@contextmanager
def caching_only_small_values() -> Iterator[None]:
    """Keep large values out of the cache, during work that is used once.

    They would crowd out what other cells need.
    """
    token = _most_bytes.set(_LEAST_BYTES)
    try:
        yield
    finally:
        _most_bytes.reset(token)


def fingerprint(*values: object) -> bytes:
    """A key for sheet values. Unlike `==`, it tells TRUE from 1."""
    return hashlib.blake2b(pickle.dumps(values), digest_size=20).digest()


def clear() -> None:
    with _lock:
        _entries.clear()
