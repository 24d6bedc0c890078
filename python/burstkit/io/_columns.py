"""Choose among a table's columns by name."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from burstkit._base.errors import InputError, Option
from burstkit.io._cells import fold
from burstkit.io._table import Table

_SHOWN_CHOICES = 60


def list_columns(table: Table, columns: Sequence[int]) -> str:
    """The columns' names, for a message."""
    shown = ", ".join(repr(table.label(i)) for i in columns[:_SHOWN_CHOICES])
    hidden = len(columns) - _SHOWN_CHOICES
    return f"{shown} and {hidden:,} more" if hidden > 0 else shown


def choose_column(table: Table, choices: Sequence[int], name: str | None, option: str) -> int:
    """The one choice called `name`, or the only choice. `option` is the argument that names it."""
    listed = list_columns(table, choices)
    if name is None:
        if len(choices) == 1:
            return choices[0]
        raise InputError(
            f"{table.source} needs ", Option(option, ...), f" to choose one of {listed}"
        )
    if not isinstance(name, str):
        raise InputError(
            Option(option, ...), f" must be a name, not {name!r}; choose one of {listed}"
        )
    if name.isdecimal() and not any(table.names):
        name = f"column {name}"
    spellings: tuple[Callable[[str], str], ...] = (str, fold, _keyword)
    for spell in spellings:
        found = [i for i in choices if spell(table.label(i)) == spell(name)]
        # A name that gives a region must match it.
        if spell is _keyword and _keyword(name) != fold(name).strip('"'):
            break
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{table.source} has several columns like {name!r}: {list_columns(table, found)}; "
                "give the exact name, or rename them"
            )
    raise InputError(
        f"{table.source} has no {name!r} for ", Option(option, ...), f"; choose one of {listed}"
    )


def _keyword(name: str) -> str:
    """The search term of a Google Trends name such as `"yoga": (France)`."""
    return re.sub(r" ?: ?\(.*\)$", "", fold(name)).strip('"')
