"""A progress bar, for a terminal that is left waiting."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

_BAR_DELAY_SECONDS = 1.0


@contextmanager
def progress_bar(total: int, description: str, wanted: bool) -> Iterator[Callable[[int], object]]:
    """Yield a function that counts finished items, on a bar if a terminal is left waiting."""
    if not (wanted and _on_terminal()):
        yield lambda _: None
        return
    due = monotonic() + _BAR_DELAY_SECONDS
    done, bar = 0, None

    def advance(count: int) -> None:
        nonlocal done, bar
        done += count
        if bar is not None:
            bar.update(count)
        elif done < total and monotonic() >= due:
            from tqdm import tqdm

            bar = tqdm(total=total, initial=done, desc=description, unit="series", leave=False)

    try:
        yield advance
    finally:
        if bar is not None:
            bar.close()


def _on_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is no standard error, or it is closed
        return False
