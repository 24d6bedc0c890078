"""A batch on threads of this process. Each helps itself to the next item, so none waits for work.

Workers take turns in Python, as cpp/numeric/turns.hpp explains.
"""

from __future__ import annotations

import math
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from operator import itemgetter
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
    with ThreadPoolExecutor(threads, "burstkit") as pool:
        try:
            working = {pool.submit(team.work, member) for member in range(threads)}
            while working:
                check_cancelled()
                ended, working = wait(working, POLL_SECONDS, FIRST_COMPLETED)
                for worker in ended:
                    worker.result()
                finished = team.collected()
                if team.has_failed:
                    wait(working, _GRACE_SECONDS)
                    finished = sorted(finished + team.collected(), key=itemgetter(0))
                yield from finished
        finally:
            team.stop.set()
            team.closed.set()


class _Team:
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
        self.has_failed = False
        self.closed = threading.Event()  # no more items are to be started
        self.stop = threading.Event()  # and those under way are abandoned

    def collected(self) -> list[tuple[int, list[Any]]]:
        return [self._finished.popleft() for _ in range(len(self._finished))]

    def work(self, member: int) -> None:
        """While kernels are too brief to share, member 0 works and the later ones mostly rest."""
        groups = math.ceil(_STINT / self._shortcut.size)
        items = groups * self._shortcut.size
        with stop_on(self.stop):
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
