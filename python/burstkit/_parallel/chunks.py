"""A batch on the caller's executor or on Dask.

An item may cost microseconds or seconds, so items travel in chunks sized from the times seen so
far, and only a few chunks exist at once. Of an executor it needs `submit` and a way to wait.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from functools import partial
from heapq import heappop, heappush
from time import monotonic
from typing import Any, NamedTuple, Protocol

from burstkit._base.threads import check_cancelled, stop_on
from burstkit._parallel.items import POLL_SECONDS, Chunks, Item, Result, attempt

_MAX_CHUNK = 2048


class AnyExecutor(Protocol):
    """A `concurrent.futures.Executor` or a Dask client, named without importing Dask."""

    @property
    def submit(self) -> Callable[..., Any]: ...


class _Pace(NamedTuple):
    chunk_seconds: float  # long beside the cost of handing a chunk over
    overdue_seconds: float  # a chunk that proves this slow hands back its remaining items


_LOCAL = _Pace(0.03, 0.2)
_REMOTE = _Pace(1.0, 3.0)


class _Stop(threading.Event):
    """Stops threads of this process. Sent to another process, it arrives as a fresh event."""

    def __reduce__(self) -> tuple[type[_Stop], tuple[()]]:
        return _Stop, ()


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
            outcomes.append(attempt(function, item))
            failed = not keep and isinstance(outcomes[-1], Exception)
            if failed or monotonic() - began > pace.overdue_seconds:
                break
    return outcomes, monotonic() - began


def on_executor(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    keep: bool,
    executor: AnyExecutor,
    slots: int,
) -> Chunks:
    """Yield chunks as they finish, with at most `slots` handed over at once."""
    stop = _Stop()

    def submit(chunk: list[Item]) -> Any:
        return executor.submit(_run_chunk, function, chunk, keep, stop, _LOCAL)

    try:
        yield from _in_chunks(submit, items, keep, lambda: slots, _LOCAL)
    finally:
        stop.set()


def on_dask(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    keep: bool,
    client: object,
    limit: int | None,
) -> Chunks:
    """The same on a cluster, which says how many it can use unless there is a `limit`."""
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
) -> Chunks:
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
            wait(running, POLL_SECONDS, FIRST_COMPLETED)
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
