"""Hand the batch runner's chunks to a Dask client. Dask itself is never imported here.

Inputs and outcomes travel as bytes, since Dask would search lists and tuples for keys and tasks.
"""

from __future__ import annotations

import io
import pickle
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from time import monotonic
from typing import Any
from uuid import uuid4

from burstkit._base.errors import InputError
from burstkit._base.inputs import is_instance

_RECOUNT_SECONDS = 2.0
_CURE = "check that the scheduler is running and that its workers have this version of burstkit"


class Cluster:
    """Runs `work(chunk)` on a client's workers, which get `work` and the time axis only once."""

    def __init__(self, client: Any, work: Callable[[list[Any]], Any], first_item: object) -> None:
        self._client, self._index = client, _index_of(first_item)
        # A task and not scattered data, so that Dask can make it again if its holders die.
        self._shared = self._start("shared", pickle.loads, _dumps((work, self._index), None))
        self._threads, self._counted = self._count_threads(), monotonic()
        if not self._threads:
            warnings.warn("the Dask cluster has no workers yet; waiting for one", stacklevel=2)

    def slots(self) -> int:
        """How many chunks keep the cluster busy. It may grow or shrink during a run."""
        if self._client.status != "running":
            raise ConnectionError("the Dask client lost its scheduler; connect and run again")
        if monotonic() - self._counted > _RECOUNT_SECONDS:
            self._threads, self._counted = self._count_threads(), monotonic()
        return 2 * max(self._threads, 1)

    def submit(self, chunk: list[Any]) -> Future[Any]:
        """Start a chunk. Cancelling the future withdraws it from the cluster."""
        local: Future[Any] = Future()
        tasks = [self._start("chunk", _run, self._shared, _dumps(chunk, self._index))]

        def deliver(task: Any) -> None:
            if not local.set_running_or_notify_cancel():
                return
            try:
                local.set_result(_loads(task.result(), self._index))
            except BaseException as error:  # the runner would otherwise wait for ever
                if is_instance(error, "distributed", "KilledWorker"):
                    local.set_result(([RuntimeError(str(error))] * len(chunk), 1e9))
                else:
                    failure = ConnectionError(f"Dask could not run the batch ({error!r}); {_CURE}")
                    failure.__cause__ = error
                    local.set_exception(failure)

        def release(_: object) -> None:
            with suppress(Exception):  # the client may be closed by now
                tasks.pop().release()

        tasks[0].add_done_callback(deliver)
        local.add_done_callback(release)
        return local

    def close(self) -> None:
        """Free the shared inputs on the workers."""
        self._shared.release()

    def _start(self, name: str, function: Callable[..., Any], *arguments: object) -> Any:
        return self._client.submit(function, *arguments, key=f"burstkit-{name}-{uuid4().hex}")

    def _count_threads(self) -> int:
        return int(sum(self._client.nthreads().values()))


def _index_of(item: object) -> Any:
    """The time axis that the other items are likely to share, or None."""
    series: Any = item[0] if isinstance(item, tuple) and item else item
    return series.index if is_instance(series, "pandas", "Series") else None


def _run(shared: tuple[Callable[[list[Any]], Any], Any], chunk: bytes) -> bytes:
    work, index = shared
    return _dumps(work(_loads(chunk, index)), index)


class _PicklerWithout(pickle.Pickler):
    """Writes a mark in place of an index that the other side holds."""

    index: Any

    def persistent_id(self, value: Any) -> tuple[Any, ...] | None:
        if self._is_shared(value):
            return ()
        # Left to itself, a Series would pickle a second copy of its index.
        if type(value).__name__ == "Series" and self._is_shared(getattr(value, "index", None)):
            return type(value), value.array, value.dtype, value.name
        return None

    def _is_shared(self, value: Any) -> bool:
        index = self.index
        return bool(type(value) is type(index) and index.is_(value) and value.names == index.names)


class _UnpicklerWith(pickle.Unpickler):
    index: Any

    def persistent_load(self, mark: tuple[Any, ...]) -> Any:
        if not mark:
            return self.index.view()
        series, values, dtype, name = mark
        return series(values, self.index, dtype, name)


def _dumps(value: object, index: Any) -> bytes:
    try:
        if index is None:
            return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        buffer = io.BytesIO()
        pickler = _PicklerWithout(buffer, pickle.HIGHEST_PROTOCOL)
        pickler.index = index
        pickler.dump(value)
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(
            f"cannot send the batch to Dask ({error}); give arrays, lists or pandas objects"
        ) from error
    return buffer.getvalue()


def _loads(data: bytes, index: Any) -> Any:
    unpickler = _UnpicklerWith(io.BytesIO(data))
    unpickler.index = index
    return unpickler.load()
