"""Times, rates and counts as parts of a sentence."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from datetime import datetime, time
from typing import Any

import numpy as np

from burstkit._base.errors import printable


def figure(value: float) -> str:
    """A number for a sentence: about three digits, with no exponent at everyday sizes."""
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:.3g}"


def distinct(start: Any, end: Any) -> tuple[Any, Any]:
    """Two times, no more precise than it takes to tell them apart."""
    if isinstance(start, np.floating):
        size = max(abs(start), abs(end)) / (end - start) if end > start else 1e6
        digits = min(6 + int(np.log10(max(size, 1))), 16)
        start, end = (
            f"{t:.0f}" if 1e5 <= end - start < 1e15 else f"{t:.{digits}g}" for t in (start, end)
        )
    elif isinstance(start, datetime) and 0 < start.year <= end.year <= 9999:
        if start.time() == end.time() == time.min and not end.nanosecond:
            start, end = start.date(), end.date()
        elif (end - start).total_seconds() >= 60:
            start, end = start.isoformat(" ", "seconds"), end.isoformat(" ", "seconds")
    return start, end


def between(start: Any, end: Any) -> str:
    """A stretch of time, or a moment if it has no length."""
    start, end = distinct(start, end)
    return f"at {start}" if start == end else f"from {start} to {end}"


def counted(count: int, noun: str) -> str:
    """A count and its noun, in the singular or the plural."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(share: float) -> str:
    """A share, never rounded down to nothing."""
    return "under 0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def report(heading: str, rows: Iterable[tuple[str, str]]) -> str:
    """A heading over labelled lines of text, wrapped and safe for a terminal."""
    lines = [
        textwrap.fill(
            printable(text),
            100,
            initial_indent=f"  {label:<12}",
            subsequent_indent=" " * 14,
            break_on_hyphens=False,
        )
        for label, text in rows
    ]
    return "\n".join([printable(heading), *lines])


def ordinal(number: int) -> str:
    """Such as "1st" or "22nd"."""
    endings = {} if 11 <= number <= 13 else {1: "st", 2: "nd", 3: "rd"}
    return f"{number}{endings.get(number % 10, 'th')}"
