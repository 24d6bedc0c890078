"""Tell a table of labels from what surrounds it: titles above, and notes and totals below."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable

from burstkit.io._cells import fold, is_date, is_missing, is_number
from burstkit.io._layout import Row, filled

_MOST_TITLES = 20
_TOTAL = re.compile(r"(grand )?total:?")


def is_value(cell: str) -> bool:
    """Whether the cell is a number or a date."""
    return is_number(cell) or is_date(cell)


def has_header(head: list[Row]) -> bool:
    """Whether the first row is words above a column of numbers or dates, few of them damaged."""
    top, *rest = head
    if any(map(is_value, top)):
        return False
    for i in range(len(top)):
        cells = [row[i] for row in rest if i < len(row) and not is_missing(row[i])]
        if cells and 5 * sum(map(is_value, cells)) >= 4 * len(cells):
            return True
    return False


def usual_width(rows: list[Row]) -> int:
    """The commonest number of filled cells, among rows that have several."""
    widths = Counter(n for row in reversed(rows) if (n := len(filled(row))) > 1)
    return widths.most_common(1)[0][0] if widths else 1


def count_titles(rows: list[Row], after_gap: list[bool], is_known: Callable[[Row], bool]) -> int:
    """How many rows stand above the table. `is_known` recognises a header by its names."""
    width = usual_width(rows)
    is_full = [len(filled(row)) == width for row in rows]
    is_words = [not any(map(is_value, row)) for row in rows[: _MOST_TITLES + 1]]
    # No title looks like a row of data.
    last = next((i for i, words in enumerate(is_words) if is_full[i] and not words), _MOST_TITLES)
    starts = range(min(last + 1, len(rows)) if width > 1 else 0)
    for at in starts:
        if is_known(rows[at]) and (not any(is_full[:at]) or after_gap[at] or has_header(rows[at:])):
            return at
    headers = [
        at
        for at in starts
        if len(filled(["index", *rows[at][1:]])) >= width and has_header(rows[at:])
    ]
    if headers:
        return next((at for at in headers if after_gap[at]), headers[0])
    for at in starts:
        if is_full[at]:
            is_apart = after_gap[at] or (is_value(rows[at][0]) and all(is_words[:at]))
            is_title = (row[0][:1].isalpha() and len(filled(row)) != width for row in rows[:at])
            has_names = at > 0 and not after_gap[at] and len(filled(rows[at - 1])) > 1
            return at if is_apart and all(is_title) and not has_names else 0
    return 0


def count_notes(tail: list[Row], head: list[Row], is_spaced: bool) -> int:
    """How many of the last rows, blank ones included, stand below the table."""
    width = usual_width(head)
    has_values = 2 * sum(any(map(is_value, row)) for row in head[1:]) > len(head[1:])
    has_numbered_nodes = all(row and is_value(row[0]) for row in head[1:-1]) and len(head) > 2
    start = len(tail)
    for at in range(len(tail) - 1, 0, -1):
        row, size = tail[at], len(filled(tail[at]))
        if not size or row[0].startswith(("#", "%")):
            continue
        is_words = not any(map(is_value, row))
        is_total = _TOTAL.fullmatch(fold(row[0])) and (size < width or has_numbered_nodes)
        is_unlike = size == 1 and not row[0][:1].isdigit()
        is_unlike |= has_numbered_nodes and ":" in row[0] and row[0][:1].isalpha()
        # Between spaces, a sentence may have as many words as the table has columns.
        is_unlike |= is_words and (len(row) != len(head[0]) or (is_spaced and has_values))
        if not (is_total or is_unlike):
            break
        # Without a gap above it, a short row may be damaged data.
        if is_total or not filled(tail[at - 1]):
            start = at
    return len(tail) - start
