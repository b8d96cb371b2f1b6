"""One piece of work on many triangles: on threads, in processes or on a Dask cluster."""

import time
from collections.abc import Callable, Mapping
from concurrent.futures import BrokenExecutor
from typing import TypeVar

from xlreserve.errors import InputError, XlreserveError
from xlreserve.simulation import checkpoint
from xlreserve.triangle import Triangle

T = TypeVar("T")

_WORTH_WORKERS = 2.0
"""The seconds of work that must be left for workers to finish it sooner."""


def run_each(
    work: Callable[[str, Triangle], T],
    triangles: Mapping[str, Triangle | XlreserveError],
    cluster: str | None = None,
) -> dict[str, T | XlreserveError]:
    """What `work` makes of each named triangle, or the error that stopped it, in the order given.

    `work` must be picklable. `cluster` is a Dask scheduler's address, or `local`.
    """
    ready = {name: found for name, found in triangles.items() if isinstance(found, Triangle)}
    results: dict[str, T | XlreserveError] = {}
    total = longest = 0.0
    for name, triangle in ready.items() if cluster is None else ():
        checkpoint("Triangles", len(results), len(ready))
        start = time.perf_counter()
        results[name] = _result_or_error(work, name, triangle)
        seconds = time.perf_counter() - start
        total, longest = total + seconds, max(longest, seconds)
        spent = total - longest  # the longest has loaded the model
        if spent > 0.2 and spent * (len(ready) / len(results) - 1) > _WORTH_WORKERS:
            break
    if rest := {name: found for name, found in ready.items() if name not in results}:
        from xlreserve.analysis.workers import executor  # slow to load

        try:
            with executor(cluster, len(rest)) as pool:
                futures = {
                    name: pool.submit(_result_or_error, work, name, rest[name]) for name in rest
                }
                for name, future in futures.items():
                    checkpoint("Triangles", len(results), len(ready))
                    results[name] = future.result()
        except BrokenExecutor:
            raise InputError("A worker process stopped, perhaps for lack of memory.") from None
    return {
        name: results[name] if isinstance(found, Triangle) else found
        for name, found in triangles.items()
    }


def _result_or_error(
    work: Callable[[str, Triangle], T], name: str, triangle: Triangle
) -> T | XlreserveError:
    try:
        return work(name, triangle)
    except XlreserveError as error:
        # Subclasses may take other arguments, and so not survive the trip between processes.
        return XlreserveError(str(error))
    except Exception as error:  # A fault of ours in one triangle should not lose the others.
        return XlreserveError(f"An unexpected {type(error).__name__} stopped it: {error}")
