"""The one batch runner: a function over many items, inline, on threads, an executor or Dask.

An item may cost microseconds or seconds, so items travel in chunks sized from the times seen so
far, and only a few chunks exist at once. Of an executor it needs `submit` and a way to wait.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Generator, Hashable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from functools import partial
from heapq import heappop, heappush
from numbers import Integral
from time import monotonic, thread_time
from typing import Any, NamedTuple, NoReturn, Protocol, TypeVar

import numpy as np

from burstkit._base.errors import Either, InputError
from burstkit._base.inputs import is_instance
from burstkit._base.threads import check_cancelled, stop_on
from burstkit._parallel.progress import progress_bar

Item = TypeVar("Item")
Result = TypeVar("Result")
_Chunks = Generator[tuple[int, list[Any]], None, None]  # first position, outcomes

_POLL_SECONDS = 0.1
_QUICK_SECONDS = 200e-6  # an item this quick holds the GIL for most of its time
_MAX_CHUNK = 2048
_SPARE_THREADS = 32  # beyond the number of cores; more would only exhaust the system


class AnyExecutor(Protocol):
    """A `concurrent.futures.Executor` or a Dask client, named without importing Dask."""

    @property
    def submit(self) -> Callable[..., Any]: ...


class _Pace(NamedTuple):
    chunk_seconds: float  # long beside the cost of handing a chunk over
    overdue_seconds: float  # a chunk that proves this slow hands back its remaining items


_LOCAL = _Pace(0.03, 0.2)
_REMOTE = _Pace(1.0, 3.0)


def run_batch(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    *,
    labels: Sequence[Hashable],
    n_jobs: int | None = None,
    executor: AnyExecutor | None = None,
    progress: bool = True,
    on_error: str = "raise",
    description: str = "",
) -> list[Result | Exception]:
    """Return `function(item)` for each item, in order.

    `n_jobs` is the number of threads (None or -1: every available core), or with an `executor`,
    the most chunks it is given at once. `on_error="keep"` leaves an item's exception in its place.
    `"raise"` stops the batch and names the item, with an InputError if that is what the item
    raised and otherwise with a RuntimeError.
    """
    check_options(n_jobs, executor, progress, on_error)
    if len(labels) != len(items):
        raise InputError(f"got {len(labels)} labels for {len(items)} items; give one for each")
    keep = on_error == "keep"
    cores = available_cores()
    limit = None if n_jobs in (None, -1) else n_jobs
    results: list[Any] = [None] * len(items)
    with ExitStack() as stack:
        advance = stack.enter_context(progress_bar(len(items), description, progress))
        threads = min(limit or cores, len(items), cores + _SPARE_THREADS)
        if is_instance(executor, "distributed", "Client") and len(items):
            chunks = _on_dask(function, items, keep, executor, limit)
        elif executor is not None:
            slots = limit or 2 * (getattr(executor, "_max_workers", None) or cores)
            chunks = _on_executor(function, items, keep, executor, _Team(slots))
        elif threads > 1:
            pool = stack.enter_context(ThreadPoolExecutor(threads, "burstkit"))
            chunks = _on_executor(function, items, keep, pool, _Threads(2 * threads))
        else:
            chunks = _inline(function, items)
        for start, outcomes in stack.enter_context(closing(chunks)):
            results[start : start + len(outcomes)] = outcomes
            if not keep and isinstance(outcomes[-1], Exception):
                _raise_named(outcomes[-1], labels[start + len(outcomes) - 1])
            advance(len(outcomes))
    return results


def available_cores() -> int:
    """The number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def check_options(n_jobs: object, executor: object, progress: object, on_error: object) -> None:
    """Refuse values that the batch options cannot take."""
    if n_jobs is not None and (
        isinstance(n_jobs, bool)
        or not isinstance(n_jobs, Integral)
        or (n_jobs < 1 and int(n_jobs) != -1)
    ):
        raise InputError(f"n_jobs is {n_jobs!r}; give a whole number from 1, or None for all cores")
    if is_instance(executor, "distributed", "Client"):
        client: Any = executor
        if client.status != "running" or client.asynchronous:
            raise InputError("executor is a closed or asynchronous Dask client; give an open one")
    elif executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor is {executor!r}; give a concurrent.futures.Executor instance, "
            'a Dask client (pip install ".[dask]" in burstkit\'s folder), or None'
        )
    if not isinstance(progress, bool | np.bool_):
        raise InputError(f"progress is {progress!r}; give True or False")
    if not isinstance(on_error, str) or on_error not in ("raise", "keep"):
        raise InputError(f"on_error is {on_error!r}; give 'raise' or 'keep'")


def _raise_named(error: Exception, label: Hashable) -> NoReturn:
    cure = "(on_error='keep' would finish the rest)"
    if isinstance(error, InputError):
        raise InputError(f"series {label!r}: ", error, Either(python=f" {cure}")) from None
    raise RuntimeError(f"series {label!r}: {type(error).__name__}: {error} {cure}") from error


class _Stop(threading.Event):
    """Stops threads of this process. Sent to another process, it arrives as a fresh event."""

    def __reduce__(self) -> tuple[type[_Stop], tuple[()]]:
        return _Stop, ()


def _attempt(function: Callable[[Item], Result], item: Item) -> Result | Exception:
    check_cancelled()
    try:
        return function(item)
    except InputError as error:
        return error.with_traceback(None)  # its frames would keep the item's arrays alive
    except Exception as error:
        return error


def _run_chunk(
    function: Callable[[Item], Result],
    items: list[Item],
    keep: bool,
    stop: _Stop,
    pace: _Pace,
) -> tuple[list[Result | Exception], float]:
    """The outcomes of one or more leading items, and the seconds that they took."""
    outcomes: list[Result | Exception] = []
    began = monotonic()
    with stop_on(stop):
        for item in items:
            outcomes.append(_attempt(function, item))
            failed = not keep and isinstance(outcomes[-1], Exception)
            if failed or monotonic() - began > pace.overdue_seconds:
                break
    return outcomes, monotonic() - began


class _Team:
    """Runs chunks, and says how many to have in flight."""

    def __init__(self, slots: int) -> None:
        self.slots = slots

    def run(self, *chunk: Any) -> tuple[list[Any], float]:
        return _run_chunk(*chunk)


class _Threads(_Team):
    """Takes one chunk at a time while items are so quick that threads would fight over the GIL."""

    def __init__(self, slots: int) -> None:
        super().__init__(slots)
        self._most = slots

    def run(self, *chunk: Any) -> tuple[list[Any], float]:
        began = thread_time()
        outcomes, seconds = _run_chunk(*chunk)
        # The clock on the wall also counts the wait for other threads.
        busy = max(thread_time() - began, seconds / self._most)
        self.slots = 1 if busy < _QUICK_SECONDS * len(outcomes) else self._most
        return outcomes, seconds


def _inline(function: Callable[[Item], Result], items: Sequence[Item]) -> _Chunks:
    for position, item in enumerate(items):
        yield position, [_attempt(function, item)]


def _on_executor(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    keep: bool,
    executor: AnyExecutor,
    team: _Team,
) -> _Chunks:
    stop = _Stop()

    def submit(chunk: list[Item]) -> Any:
        return executor.submit(team.run, function, chunk, keep, stop, _LOCAL)

    try:
        yield from _in_chunks(submit, items, keep, lambda: team.slots, _LOCAL)
    finally:
        stop.set()


def _on_dask(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    keep: bool,
    client: object,
    limit: int | None,
) -> _Chunks:
    from burstkit._parallel.dask import Cluster

    work = partial(_run_chunk, function, keep=keep, stop=_Stop(), pace=_REMOTE)
    with closing(Cluster(client, work, items[0])) as cluster:

        def slots() -> int:
            wanted = cluster.slots()  # which also notices a lost scheduler
            return limit or wanted

        yield from _in_chunks(cluster.submit, items, keep, slots, _REMOTE)


def _in_chunks(
    submit: Callable[[list[Item]], Future[Any]],
    items: Sequence[Item],
    keep: bool,
    count_slots: Callable[[], int],
    pace: _Pace,
) -> _Chunks:
    """Yield chunks as they finish, with a limited number in flight. Closing cancels those."""
    waiting = [(0, len(items))] if len(items) else []  # a heap of spans not yet handed out
    running: dict[Future[tuple[list[Any], float]], tuple[int, int]] = {}
    size, left = 1, len(items)  # of the next chunk, and of all that are waiting
    try:
        while waiting or running:
            slots = count_slots()
            while waiting and len(running) < slots:
                start, limit = heappop(waiting)
                # Chunks shrink towards the end, so that the workers finish together.
                end = min(start + max(1, min(size, left // slots)), limit)
                if end < limit:
                    heappush(waiting, (end, limit))
                left -= end - start
                chunk = [items[i] for i in range(start, end)]
                running[submit(chunk)] = start, end
            check_cancelled()
            wait(running, _POLL_SECONDS, FIRST_COMPLETED)
            finished = {future for future in running if future.done()}  # or cancelled
            failures = [] if keep else [running[f] for f in finished if _failed(f)]
            if failures:
                # Earlier chunks get a moment, so that the item named does not depend on a race.
                earlier = [future for future, span in running.items() if span <= min(failures)]
                finished = wait(earlier, 2 * pace.overdue_seconds).done
            for future in sorted(finished, key=running.__getitem__):
                start, end = running.pop(future)
                outcomes, seconds = future.result()
                if start + len(outcomes) < end:
                    heappush(waiting, (start + len(outcomes), end))
                left += end - start - len(outcomes)
                fitting = int(len(outcomes) * pace.chunk_seconds / max(seconds, 1e-9))
                size = min(fitting, 4 * len(outcomes), _MAX_CHUNK)
                yield start, outcomes
    finally:
        for future in running:
            future.cancel()


def _failed(future: Future[tuple[list[Any], float]]) -> bool:
    return isinstance(future.result()[0][-1], Exception)
