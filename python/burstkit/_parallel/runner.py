"""The one batch runner: a function over many items, inline, on threads, an executor or Dask."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from numbers import Integral
from typing import Any, NoReturn

import numpy as np

from burstkit._base.errors import Either, InputError
from burstkit._base.inputs import is_instance
from burstkit._parallel.chunks import AnyExecutor, on_dask, on_executor
from burstkit._parallel.items import NO_SHORTCUT, Chunks, Item, Result, Shortcut, attempt_group
from burstkit._parallel.progress import progress_bar
from burstkit._parallel.threads import on_threads

_SPARE_THREADS = 32  # beyond the number of cores; more would only exhaust the system
_CHUNKS_PER_WORKER = 2  # one to work on, and one waiting
_GROUPS_PER_THREAD = 8  # at least, so that the threads finish together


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
    shortcut: Shortcut = NO_SHORTCUT,
) -> list[Result | Exception]:
    """Return `function(item)` for each item, in order.

    `n_jobs` is the number of threads (None or -1: every available core), or with an `executor`,
    the most chunks it is given at once. `on_error="keep"` leaves an item's exception in its place.
    `"raise"` stops the batch and names the item, with an InputError if that is what the item
    raised and otherwise with a RuntimeError. An executor does not take the `shortcut`.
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
            chunks = on_dask(function, items, keep, executor, limit)
        elif executor is not None:
            slots = limit or _CHUNKS_PER_WORKER * (getattr(executor, "_max_workers", 0) or cores)
            chunks = on_executor(function, items, keep, executor, slots)
        elif threads > 1:
            size = min(shortcut.size, math.ceil(len(items) / (_GROUPS_PER_THREAD * threads)))
            chunks = on_threads(function, items, keep, threads, shortcut._replace(size=size))
        else:
            chunks = _inline(function, items, shortcut)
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


def _inline(
    function: Callable[[Item], Result], items: Sequence[Item], shortcut: Shortcut
) -> Chunks:
    for start in range(0, len(items), shortcut.size):
        yield from attempt_group(function, shortcut, start, shortcut.group(items, start))
