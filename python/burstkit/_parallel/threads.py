"""A batch on threads of this process. Each helps itself to the next item, so none waits for work.

Workers take turns in Python, as cpp/numeric/turns.hpp explains.
"""

from __future__ import annotations

import math
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from operator import itemgetter
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any

from burstkit import _core
from burstkit._base.threads import check_cancelled, stop_on
from burstkit._parallel.items import NO_SHORTCUT, POLL_SECONDS, Chunks, Shortcut, attempt_group

_GRACE_SECONDS = 0.4  # for items before a failure, so that the one named does not depend on a race
_STINT = 32  # items, after which a worker asks whether it helps
_QUICK_SECONDS = 200e-6  # a slower item may let go of the GIL elsewhere than in kernels
_HANDOVER_SECONDS = 10e-6  # what an item loses when Python moves between cores
_REST_SECONDS = 0.05


def on_threads(
    function: Callable[[Any], Any],
    items: Sequence[Any],
    keep: bool,
    threads: int,
    shortcut: Shortcut,
) -> Chunks:
    """Yield outcomes as they finish. Closing stops the workers, and waits for them."""
    team = _Team(function, items, keep, threads, shortcut)
    try:
        team.start()
        while team.working:
            check_cancelled()
            team.wait_for_one(POLL_SECONDS)
            finished = team.collected()
            if team.has_failed:
                deadline = monotonic() + _GRACE_SECONDS
                while team.working and (left := deadline - monotonic()) > 0:
                    team.wait_for_one(left)
                finished = sorted(finished + team.collected(), key=itemgetter(0))
            yield from finished
    finally:
        team.dismiss()


class _Team:
    """Ctrl-C can strike the caller anywhere, so a pool will not do.

    A pool forgets the thread that it was starting, and waiting for a future can leave it locked.
    """

    def __init__(
        self,
        function: Callable[[Any], Any],
        items: Sequence[Any],
        keep: bool,
        threads: int,
        shortcut: Shortcut = NO_SHORTCUT,
    ) -> None:
        self._function, self._items, self._keep, self._threads = function, items, keep, threads
        self._shortcut = shortcut
        self._positions = iter(range(0, len(items), shortcut.size))
        self._fetching = threading.Lock()  # a DataFrame is not safe to read from two threads
        self._finished: deque[tuple[int, list[Any]]] = deque()
        self._turns = _core.Turns()
        self._workers: list[threading.Thread] = []
        self._endings: SimpleQueue[BaseException | None] = SimpleQueue()
        self.working = threads  # whose endings have not been seen
        self.has_failed = False
        self.closed = threading.Event()  # no more items are to be started
        self._stop = threading.Event()  # and those under way are abandoned

    def start(self) -> None:
        with self._fetching:  # a worker already at work would slow the start of the next
            for member in range(self._threads):
                worker = threading.Thread(target=self._serve, args=[member], name="burstkit")
                worker.daemon = True  # Ctrl-C can strand a start, which would keep Python alive
                self._workers.append(worker)
                worker.start()

    def wait_for_one(self, seconds: float) -> None:
        """Wait at most so long for a worker to end, and raise what ended it."""
        with suppress(Empty):
            ending = self._endings.get(timeout=seconds)
            self.working -= 1
            if ending is not None:
                raise ending

    def dismiss(self) -> None:
        """A worker that is not yet alive needs no waiting for: it will find the batch closed."""
        self._stop.set()
        self.closed.set()
        for worker in self._workers:
            if worker.is_alive():
                worker.join()

    def collected(self) -> list[tuple[int, list[Any]]]:
        return [self._finished.popleft() for _ in range(len(self._finished))]

    def work(self, member: int) -> None:
        """While kernels are too brief to share, member 0 works and the later ones mostly rest."""
        groups = math.ceil(_STINT / self._shortcut.size)
        items = groups * self._shortcut.size
        with stop_on(self._stop):
            while not self.closed.is_set():
                began = monotonic()
                _core.take_turns(self._turns)
                try:
                    self._stint(groups)
                finally:
                    in_kernels = _core.take_turns(None)
                seconds = (monotonic() - began) / self._threads
                if member and _is_crowding(seconds / items, in_kernels / items):
                    self.closed.wait(member * _REST_SECONDS)

    def _serve(self, member: int) -> None:
        try:
            self.work(member)
        except BaseException as error:
            self._endings.put(error)
        else:
            self._endings.put(None)

    def _stint(self, groups: int) -> None:
        for _ in range(groups):
            with self._fetching:
                position = next(self._positions, None)
                if position is None or self.closed.is_set():
                    self.closed.set()
                    return
                group = self._shortcut.group(self._items, position)
            for start, outcomes in attempt_group(self._function, self._shortcut, position, group):
                if fails := isinstance(outcomes[-1], Exception) and not self._keep:
                    self.has_failed = True
                    self.closed.set()
                self._finished.append((start, outcomes))
                if fails:
                    return


def _is_crowding(seconds: float, in_kernels: float) -> bool:
    return seconds < _QUICK_SECONDS and in_kernels < _HANDOVER_SECONDS
