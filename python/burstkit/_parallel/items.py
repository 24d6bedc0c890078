"""What every way of running a batch shares."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from burstkit._base.errors import InputError
from burstkit._base.threads import check_cancelled

Item = TypeVar("Item")
Result = TypeVar("Result")
Chunks = Generator[tuple[int, list[Any]], None, None]  # first position, outcomes

POLL_SECONDS = 0.1
_SAMPLED_ITEMS = 32  # whose lengths stand for a batch's


def attempt(function: Callable[[Item], Result], item: Item) -> Result | Exception:
    """The result, or the exception in its place."""
    check_cancelled()
    try:
        return function(item)
    except InputError as error:
        return error.with_traceback(None)  # its frames would keep the item's arrays alive
    except Exception as error:
        return error


class Shortcut(NamedTuple):
    """A way to do up to `size` items in one kernel call. It gives None for those it leaves undone.

    Python then runs in longer and rarer turns, so a thread seldom waits for another.
    """

    call: Callable[[list[Any]], Sequence[Any]]
    size: int

    def group(self, items: Sequence[Any], start: int) -> list[Any]:
        """The items that are done together, from `start` on."""
        return [items[i] for i in range(start, min(start + self.size, len(items)))]


NO_SHORTCUT = Shortcut(lambda items: [None], 1)


def group_size(items: Sequence[Any], points: int, most: int) -> int:
    """How many of these items hold about `points` in all, from 1 to `most`."""
    sample = range(0, len(items), math.ceil(len(items) / _SAMPLED_ITEMS))
    try:
        total = sum(len(items[i]) for i in sample)
    except Exception:  # the item is refused when its turn comes, unless it is an iterator
        return 1
    return min(math.ceil(points * len(sample) / max(total, 1)), most)


def attempt_group(
    function: Callable[[Any], Any], shortcut: Shortcut, start: int, items: list[Any]
) -> Chunks:
    """The outcomes of the items from `start` on. One that the shortcut left ends its chunk."""
    done: Sequence[Any] = [None] * len(items)
    # An iterator could not be read again, if the shortcut failed.
    if len(items) > 1 and not any(isinstance(item, Iterator) for item in items):
        check_cancelled()
        with suppress(Exception):  # `function` will meet it again, at the item that causes it
            done = shortcut.call(items)
    outcomes = []
    for end, (item, result) in enumerate(zip(items, done, strict=True), start + 1):
        outcomes.append(attempt(function, item) if result is None else result)
        if result is None or end == start + len(items):
            yield end - len(outcomes), outcomes
            outcomes = []
