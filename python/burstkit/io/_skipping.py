"""Leave out unreadable rows on request, and say so."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from burstkit._base.errors import InputError, Option, warn
from burstkit.io._table import BadRowsError, Table, list_lines

T = TypeVar("T")


def read_rows(table: Table, read: Callable[[Table], T], skip_bad_rows: bool) -> T:
    """Return `read(table)`, leaving out the rows that it cannot read if `skip_bad_rows`."""
    rest = table.without(table.ragged) if len(table.ragged) else table
    while 2 * len(rest.rows) >= len(table.rows):
        try:
            result = read(rest)
        except BadRowsError as error:
            rest = rest.without(error.lines)
            # With most rows unreadable, the rest is likely to be misread.
            if 2 * len(rest.rows) < len(table.rows):
                raise InputError(error) from None
            if not skip_bad_rows:
                raise InputError(error, ", or pass ", Option("skip_bad_rows", True)) from None
            continue
        if len(rest.rows) < len(table.rows):
            skipped = np.setdiff1d(table.lines, rest.lines)
            warn(
                f"{table.source}: skipped {len(skipped):,} of {len(table.rows):,} rows as "
                f"unreadable ({list_lines(skipped)})"
            )
        return result
    raise InputError(
        f"{table.source}, {list_lines(table.ragged)}: most rows have too few or too many cells; "
        "save it again as CSV"
    )
