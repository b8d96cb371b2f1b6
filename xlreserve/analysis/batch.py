"""One piece of work on many triangles: on threads, in processes or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import TypeVar

from xlreserve.errors import InputError, XlreserveError
from xlreserve.simulation import checkpoint
from xlreserve.triangle import Triangle
from xlreserve.version import __version__

T = TypeVar("T")

_WORTH_WORKERS = 2.0
"""Seconds of work left. Less is done sooner without them."""
_WORTH_PROCESSES = 100
"""Starting processes takes about a second, which only this many triangles repay."""
_CONNECT_SECONDS = 10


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
        results[name] = _attempt(work, name, triangle)
        seconds = time.perf_counter() - start
        total, longest = total + seconds, max(longest, seconds)
        spent = total - longest  # the longest has loaded the model
        if spent > 0.2 and spent * (len(ready) / len(results) - 1) > _WORTH_WORKERS:
            break
    if rest := {name: found for name, found in ready.items() if name not in results}:
        try:
            with _executor(cluster, len(rest)) as pool:
                futures = {name: pool.submit(_attempt, work, name, rest[name]) for name in rest}
                for name, future in futures.items():
                    checkpoint("Triangles", len(results), len(ready))
                    results[name] = future.result()
        except BrokenExecutor:
            raise InputError("A worker process stopped, perhaps for lack of memory.") from None
    return {
        name: results[name] if isinstance(found, Triangle) else found
        for name, found in triangles.items()
    }


def _attempt(
    work: Callable[[str, Triangle], T], name: str, triangle: Triangle
) -> T | XlreserveError:
    try:
        return work(name, triangle)
    except XlreserveError as error:
        # Subclasses may take other arguments, and so not survive the trip between processes.
        return XlreserveError(str(error))
    except Exception as error:  # A fault of ours in one triangle should not lose the others.
        return XlreserveError(f"An unexpected {type(error).__name__} stopped it: {error}")


def _executor(cluster: str | None, jobs: int) -> AbstractContextManager[Executor]:
    workers = max(min(os.cpu_count() or 1, 8, jobs), 1)
    if cluster is not None:
        return _on_dask(cluster, workers)
    return (_in_processes if jobs >= _WORTH_PROCESSES and workers > 1 else _on_threads)(workers)


@contextmanager
def _on_threads(workers: int) -> Iterator[Executor]:
    pool = ThreadPoolExecutor(workers, thread_name_prefix="xlreserve")
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _in_processes(workers: int) -> Iterator[Executor]:
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        yield pool
    except BaseException:
        # A worker that dies may hold the queue's lock, for which the rest would wait for ever.
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        raise
    finally:
        pool.shutdown()


def _follow_parent() -> None:
    """A worker leaves Ctrl+C to its parent, and ends when that does, even if it is killed."""

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


def _version() -> str:
    return __version__


@contextmanager
def _on_dask(cluster: str, workers: int) -> Iterator[Executor]:
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise InputError("--cluster needs Dask: install xlreserve[cluster].") from None
    with ExitStack() as stack:
        target = cluster
        if cluster.lower() == "local":
            target = stack.enter_context(
                LocalCluster(
                    n_workers=workers,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    scheduler_port=0,
                    dashboard_address=None,
                    silence_logs=logging.ERROR,
                )
            )
        try:
            client = stack.enter_context(
                Client(target, timeout=_CONNECT_SECONDS, set_as_default=False)
            )
            client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
            versions = set(client.run(_version).values())
        except (OSError, ValueError, TypeError, ImportError) as error:
            raise InputError(
                f"--cluster: cannot use '{cluster}' ({error}). Give 'local', or the address of a "
                "Dask scheduler whose workers have xlreserve installed."
            ) from None
        if versions != {__version__}:
            raise InputError(f"--cluster: every worker needs xlreserve {__version__}, as here.")
        pool = client.get_executor(pure=False)
        stack.callback(pool.shutdown, wait=False)  # which cancels what is left
        yield pool
