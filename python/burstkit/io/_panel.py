"""Read counts by keyword, location and tick."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from typing import Literal

import numpy as np

from burstkit._base.errors import InputError, Option, Part, warn
from burstkit._base.inputs import MAX_VALUES, Integers, choice
from burstkit._data.axis import COUNT_WITH_BIN
from burstkit._data.panel import UNNAMED, Panel
from burstkit.io._cells import fold
from burstkit.io._grid import Mask
from burstkit.io._open import find_counts
from burstkit.io._options import Options
from burstkit.io._roles import Roles, find_roles
from burstkit.io._series import store, timed_values, warn_if_cumulative
from burstkit.io._source import Source, load
from burstkit.io._table import Table, list_columns, read_rows
from burstkit.io._time_column import find_time_columns


def read_panel(
    path: Source,
    *,
    keyword: str | None = None,
    location: str | None = None,
    time: str | None = None,
    value: str | None = None,
    columns: Literal["keywords", "locations"] | None = None,
    dayfirst: bool | None = None,
    unit: Literal["s", "ms", "us", "ns"] | None = None,
    tz: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
    delimiter: str | None = None,
    header: bool | int | None = None,
) -> Panel:
    r"""Read a long table of keyword, location, time and value, or a wide one with a row per time.

    Absent cells are NaN, and rows repeated exactly count once. Labels are text: sorted if they come
    from rows, and in the file's order if from the header.

    Args:
        path: A path, "-" for standard input, or an open file. It may be compressed.
        keyword: The name of the column of keywords.
        location: The name of the column of locations.
        time: The name of the column of times.
        value: The name of the column of counts.
        columns: What the columns of a wide table stand for.
        dayfirst: Whether 03/04/2024 is the 3rd of April.
        unit: The unit of Unix times.
        tz: A time zone such as "Europe/Paris". Times without a zone are taken to be in it, and
            others are converted to it.
        decimal: The decimal mark.
        encoding: The text encoding, such as "cp1250".
        skip_bad_rows: Leave out unreadable rows, with a warning that says how many.
        delimiter: The character between cells. A space stands for any run of spaces and tabs.
        header: Whether the first row holds names, or the number of lines above the row that does.

    Returns:
        A `Panel`, whose `values` are indexed by keyword, location and tick.

    Examples:
        >>> from pathlib import Path
        >>> rows = ["query,geo,year,value", "tea,US,2023,5", "tea,US,2024,6", "tea,FR,2024,2"]
        >>> _ = Path("searches.csv").write_text("\n".join(rows))
        >>> panel = bk.read_panel("searches.csv")
        >>> list(panel.locations), panel.values.tolist()
        (['FR', 'US'], [[[nan, 2.0], [5.0, 6.0]]])
    """
    options = Options(dayfirst, unit, tz, decimal, encoding, skip_bad_rows, delimiter, header)
    if columns is not None:
        choice("columns", columns, ("keywords", "locations"))
        if (keyword if columns == "keywords" else location) is not None:
            raise InputError(
                Option("columns", columns),
                " contradicts ",
                Option(columns[:-1], ...),
                "; leave one out",
            )
    table = find_counts(
        load(path, encoding), options, [value, keyword, location, time], may_be_long=True
    )
    time_columns = find_time_columns(table, time)
    named = {"keyword": keyword, "location": location}
    roles = find_roles(table, time_columns, named, value, columns)
    if roles.labels and not time_columns:
        every = list_columns(table, range(len(table.names)))
        raise InputError(
            f"{table.source} needs ", Option("time", ...), f" to choose one of {every}"
        )
    read = partial(_read, table.lines, time_columns, roles, options)
    panel = read_rows(table, read, skip_bad_rows)
    names = [keyword for keyword in panel.keywords for _ in panel.locations]
    warn_if_cumulative(table.source, names, panel.values.reshape(len(names), -1))
    return panel


def _read(
    all_lines: Integers, time_columns: dict[int, str], roles: Roles, options: Options, table: Table
) -> Panel:
    columns = list(roles.values)
    rows, values, axis, ticks = timed_values(table, all_lines, time_columns, columns, options)
    keywords, keyword_of = _coded(rows, roles, "keyword")
    locations, location_of = _coded(rows, roles, "location")
    shape = len(keywords), len(locations), len(axis)
    if shape[0] * shape[1] * shape[2] > MAX_VALUES:
        raise InputError(
            f"{table.source} implies {shape[0]:,} keywords x {shape[1]:,} locations x "
            f"{shape[2]:,} ticks, over the limit of {MAX_VALUES:,} values; split the file"
        )
    cells = (keyword_of * shape[1] + location_of) * shape[2] + ticks[:, None]
    cells = np.broadcast_to(cells, values.shape)
    placed = np.full(np.prod(shape), np.nan)
    if (differs := store(placed, cells, values)).any():
        raise _conflict(rows, roles, time_columns, (cells == cells[differs][0]).any(axis=1))
    return Panel(placed.reshape(shape), keywords, locations, axis)


def _coded(rows: Table, roles: Roles, role: str) -> tuple[list[Hashable], Integers]:
    """A role's labels, and each value's position among them, as a column or a row."""
    import pandas as pd

    if role not in roles.labels:
        names = [labels.get(role, UNNAMED) for labels in roles.values.values()]
        ranks, distinct = pd.factorize(np.array(names, dtype=object))
        return list(distinct), ranks[None, :].astype(np.int64)
    codes, written = rows.coded(roles.labels[role])
    stripped = np.array([cell.strip() for cell in written], dtype=object)
    if (blank := (stripped == "")[codes]).any():
        raise rows.bad_rows(blank, f"rows without a {role}", "fill them in")
    ranks, distinct = pd.factorize(stripped, sort=True)
    _warn_of_near_matches(rows.source, role, list(distinct))
    return list(distinct), ranks[codes, None].astype(np.int64)


def _warn_of_near_matches(source: str, role: str, labels: list[str]) -> None:
    """Labels that differ only in case or spacing are kept apart, which splits their series."""
    spellings: dict[str, str] = {}
    for label in labels:
        if (other := spellings.setdefault(fold(label), label)) != label:
            warn(
                f"{source} has the {role}s {other!r} and {label!r}; "
                "if they are one, spell them alike"
            )
            return


def _conflict(
    rows: Table, roles: Roles, time_columns: dict[int, str], clashing: Mask
) -> InputError:
    used = {*time_columns, *roles.labels.values(), *roles.values}
    unused = [i for i in range(len(rows.names)) if i not in used]
    differing = [i for i in unused if len(set(rows.coded(i)[0][clashing])) > 1]
    cure: list[Part] = ["keep one of them"]
    if differing:
        cure += [
            f", or name {list_columns(rows, differing)} with ",
            Option("keyword", ...),
            " or ",
            Option("location", ...),
        ]
    elif not roles.labels:
        cure += [
            ", or name the columns of labels with ",
            Option("keyword", ...),
            " and ",
            Option("location", ...),
        ]
    return rows.refusal(
        clashing, "different values for one keyword, location and time", [cure, COUNT_WITH_BIN]
    )
