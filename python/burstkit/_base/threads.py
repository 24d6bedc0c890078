"""Locks, and stopping work on threads that Ctrl-C does not reach.

Python delivers signals to the main thread alone. A worker runs under `stop_on(event)`, and long
kernels call `check_cancelled` about every 50 ms.
"""

from __future__ import annotations

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import TypeVar

Item = TypeVar("Item")

WARNING_FILTERS = threading.RLock()  # overlapping uses of catch_warnings leave their filters behind

_thread = threading.local()


class Cancelled(BaseException):
    """Unwinds a worker whose batch was abandoned. It never reaches the caller."""


@contextmanager
def stop_on(event: threading.Event) -> Iterator[None]:
    """Make `check_cancelled` raise on this thread once `event` is set."""
    outer = getattr(_thread, "stop", None)
    _thread.stop = event
    try:
        yield
    finally:
        _thread.stop = outer


def paced(items: Iterable[Item]) -> Iterator[Item]:
    """`items`, with a pause for Ctrl-C now and then: a loop that is all C never sees a signal."""
    rest = iter(items)
    pieces = (chain([first], islice(rest, 50_000)) for first in rest)
    return chain.from_iterable(pieces)


def check_cancelled() -> None:
    """Raise `Cancelled` if this thread has been told to stop."""
    event = getattr(_thread, "stop", None)
    if event is not None and event.is_set():
        raise Cancelled


class Lock:
    """Re-entrant. A pickled or deeply copied one arrives fresh and unlocked."""

    def __init__(self) -> None:
        self.held = threading.RLock()

    def __reduce__(self) -> tuple[type[Lock], tuple[()]]:
        return Lock, ()
