"""The one trial loop: seeded chunks on threads, with progress and cancel.

Each chunk has its own random stream, fixed by the seed and the chunk's number, so the trials do
not depend on how many threads ran them.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, TypeVar

import numpy as np

from xlreserve.errors import CancelledError, DomainError
from xlreserve.sheet.options import option, whole_number
from xlreserve.support.arrays import Floats
from xlreserve.support.streams import Draw, stream

DEFAULT_SEED = 1
MAX_TRIALS = 50_000_000
MAX_DRAWS = 20_000_000_000
"""The most trials times values worked out in each: about ten minutes of one core."""
MAX_KEPT_VALUES = 200_000_000
_CHUNK_VALUES = 200_000
"""The values in a chunk, whose arrays should stay in the processor's cache."""
_MANY_CHUNKS, _BRIEF_SECONDS = 64, 0.0004
"""The chunks that make it cheap to time two on one thread, and the time of a brief one."""
_HAS_THREADS = sys.platform != "emscripten"
"""Whether threads can be started. Pyodide cannot, and has no pools of numpy's to limit."""

T = TypeVar("T")
Item = TypeVar("Item")


@dataclass(frozen=True)
class TrialOptions:
    trials: int | None = option(whole_number(100, MAX_TRIALS), None, "How many trials to simulate.")
    seed: int | None = option(
        whole_number(0, 10**15 - 1), None, f"The random seed. The default is {DEFAULT_SEED}."
    )
    threads: int | None = option(
        whole_number(1, 256), None, "Threads to simulate on. The answer does not depend on it."
    )


@dataclass
class Monitor:
    """The means for a thread or a progress bar to follow and stop what runs under `watching`."""

    on_progress: Callable[[str, int, int], None] = lambda stage, done, total: None
    cancelled: threading.Event = field(default_factory=threading.Event)


_monitor: ContextVar[Monitor | None] = ContextVar("monitor", default=None)


@contextmanager
def watching(monitor: Monitor) -> Iterator[None]:
    token = _monitor.set(monitor)
    try:
        yield
    finally:
        _monitor.reset(token)


def checkpoint(stage: str, done: int, total: int) -> None:
    """Report progress from any long loop, and stop there if the user has cancelled."""
    monitor = _monitor.get()
    if monitor is not None:
        if monitor.cancelled.is_set():
            raise CancelledError("The run was cancelled.")
        monitor.on_progress(stage, done, total)


@cache
def _keep_freed_memory() -> None:
    """Free one large block, after which glibc keeps a chunk's memory for the next chunk."""
    np.empty(3_000_000)


class _OneBlasThread:
    """A hold of numpy to one thread while trials run, as its own would fight ours for the cores."""

    def __init__(self) -> None:
        self._lock, self._users, self._limit = threading.Lock(), 0, ExitStack()

    @cached_property
    def _thread_pools(self) -> Any:
        from threadpoolctl import ThreadpoolController

        return ThreadpoolController()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit.enter_context(self._thread_pools.limit(limits=1, user_api="blas"))
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.close()


_ONE_BLAS_THREAD = _OneBlasThread()


@dataclass(frozen=True)
class Trials:
    """A plan of trials. Running it twice gives the same random numbers."""

    count: int
    seed: int = DEFAULT_SEED
    width: int = 1
    """Roughly how many values one trial works out, which sets the size of a chunk."""
    threads: int | None = None

    def __post_init__(self) -> None:
        if self.count * self.width > MAX_DRAWS:
            raise DomainError(
                f"trials={self.count} would take too long with {self.width:,} values in each. "
                f"Ask for {MAX_DRAWS // self.width:,} at most."
            )

    @classmethod
    def from_options(cls, options: TrialOptions, default_count: int, width: int) -> "Trials":
        seed = DEFAULT_SEED if options.seed is None else options.seed
        return cls(options.trials or default_count, seed, width, options.threads)

    def chunks(self, work: Callable[[np.random.Generator, int], T]) -> Iterator[T]:
        """What `work` makes of each chunk, in order."""
        size = min(max(_CHUNK_VALUES // max(self.width, 1), 64), 16_384)
        starts = range(0, self.count, size)

        def run(start: int) -> T:
            return work(stream(self.seed, start // size), min(size, self.count - start))

        checkpoint("Simulating", 0, self.count)
        _keep_freed_memory()
        results = _in_order(run, starts, self.threads)
        if self.threads is None and len(starts) >= _MANY_CHUNKS:
            results = _on_threads_if_slow(run, starts)
        for start, result in zip(starts, results, strict=True):
            checkpoint("Simulating", min(start + size, self.count), self.count)
            yield result

    def run(self, draw: Draw) -> Floats:
        """Draw every trial, and join them along the last axis."""
        kept, filled = np.empty(0), 0
        for chunk in self.chunks(draw):
            if not filled:
                kept = self._space_for(chunk.shape[:-1])
            kept[..., filled : filled + chunk.shape[-1]] = chunk
            filled += chunk.shape[-1]
        return kept

    def _space_for(self, shape: tuple[int, ...]) -> Floats:
        each = int(np.prod(shape))
        if each * self.count > MAX_KEPT_VALUES:
            raise DomainError(
                f"trials={self.count} would need too much memory with {each:,} figures kept "
                f"from each. Ask for {MAX_KEPT_VALUES // each:,} at most."
            )
        return np.empty((*shape, self.count))

    def variances(self, draw: Draw) -> Floats:
        """The variance of each row of the trials, without keeping them."""

        def summarise(rng: np.random.Generator, size: int) -> tuple[int, Floats, Floats]:
            chunk = draw(rng, size)
            return size, chunk.mean(axis=-1), chunk.var(axis=-1) * size

        seen, mean, squares = 0, np.zeros(()), np.zeros(())
        for size, chunk_mean, chunk_squares in self.chunks(summarise):
            gap = chunk_mean - mean
            squares = squares + chunk_squares + gap**2 * seen * size / (seen + size)
            seen += size
            mean = mean + gap * size / seen
        return squares / (seen - 1)


def on_threads(
    stage: str, work: Callable[[Item], T], items: Sequence[Item], threads: int | None
) -> list[T]:
    """What `work` makes of each item, with progress by item. A cancel reaches inside `work`."""
    monitor = _monitor.get() or Monitor()

    def run(item: Item) -> T:
        with watching(Monitor(cancelled=monitor.cancelled)):
            checkpoint(stage, 0, 1)
            return work(item)

    results: list[T] = []
    checkpoint(stage, 0, len(items))
    for result in _in_order(run, items, threads, len(items)):
        results.append(result)
        checkpoint(stage, len(results), len(items))
    return results


def _on_threads_if_slow(run: Callable[[int], T], starts: range) -> Iterator[T]:
    """Run the chunks in order, on threads unless they are brief.

    Brief chunks spend their time in Python, where threads would only wait for each other.
    """
    seconds = []
    for start in starts[:2]:  # the first may be setting things up
        began = time.perf_counter()
        (result,) = _in_order(run, [start], 1)
        seconds.append(time.perf_counter() - began)
        yield result
    yield from _in_order(run, starts[2:], 1 if min(seconds) < _BRIEF_SECONDS else None)


def _in_order(
    run: Callable[[Item], T], items: Sequence[Item], wanted: int | None, ahead: int = 0
) -> Iterator[T]:
    threads = min(wanted or min(os.cpu_count() or 1, 8), len(items)) if _HAS_THREADS else 1
    with _ONE_BLAS_THREAD if _HAS_THREADS else nullcontext():
        if threads <= 1:
            yield from map(run, items)
            return
        # By default a short queue bounds memory, and lets a cancel take effect soon.
        ahead = ahead or 2 * threads
        pool = ThreadPoolExecutor(threads, thread_name_prefix="xlreserve")
        try:
            queue = [pool.submit(run, item) for item in items[:ahead]]
            for item in items[ahead:]:
                result = queue.pop(0).result()
                queue.append(pool.submit(run, item))
                yield result
            for future in queue:
                yield future.result()
        finally:
            pool.shutdown(cancel_futures=True)
