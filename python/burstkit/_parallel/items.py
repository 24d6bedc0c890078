"""What every way of running a batch shares."""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import Any, TypeVar

from burstkit._base.errors import InputError
from burstkit._base.threads import check_cancelled

Item = TypeVar("Item")
Result = TypeVar("Result")
Chunks = Generator[tuple[int, list[Any]], None, None]  # first position, outcomes

POLL_SECONDS = 0.1


def attempt(function: Callable[[Item], Result], item: Item) -> Result | Exception:
    """The result, or the exception in its place."""
    check_cancelled()
    try:
        return function(item)
    except InputError as error:
        return error.with_traceback(None)  # its frames would keep the item's arrays alive
    except Exception as error:
        return error
