"""Find the columns that hold the times of events."""

from __future__ import annotations

import re

import numpy as np

from burstkit._base.errors import InputError, Option
from burstkit.io._cells import fold
from burstkit.io._grid import SAMPLE_ROWS
from burstkit.io._numbers import holds_numbers
from burstkit.io._table import Table, choose_column
from burstkit.io._time_column import (
    clock_columns,
    find_time_columns,
    is_time_name,
    joined_cells,
    mostly,
    time_parts,
)

_IDENTIFIER = re.compile(r"(.*[ _.])?id|index|row.?(names?|number)?|unnamed: 0|#|no\.?|nr\.?")
_TIME_WORD = re.compile(r"(.*[ _.])?(time|time.?stamp|date|seconds|epoch|utc|at)([ _.].*)?")
_FEWEST_COUNTED = 20  # among fewer rows, a first time may equal their number by chance


def find_event_columns(
    table: Table, name: str | None, unit: str | None, option: str = "column"
) -> dict[int, str]:
    """The columns that make up an event's time, each with the text that joins it on."""
    columns = range(len(table.names))
    dated = [i for i in columns if mostly(table, i, "date")]
    clocks = clock_columns(table)
    parts = {} if dated else time_parts(table)
    if name is None:
        choices = (
            _dated_choices(table, dated, clocks) if dated else _number_choices(table, unit, option)
        )
        if parts and set(choices) <= parts.keys():
            return parts
        choices = sorted({*choices, *list(parts)[:1]})
        chosen = choose_column(table, choices, None, option)
    else:
        chosen = choose_column(table, columns, name, option)
    if chosen in clocks:
        days = [i for i in dated if i == chosen - 1] or dated
        if len(days) != 1:
            raise InputError(
                f"{table.label(chosen)!r} holds times of day, with no one column of dates to go "
                "with them; put the dates just before it"
            )
        return {days[0]: "", chosen: " "}
    if chosen in dated and chosen + 1 in clocks and not _has_clock(table, chosen):
        return {chosen: "", chosen + 1: " "}
    if dated == [chosen] and len(clocks) == 1 and not _has_clock(table, chosen):
        return {chosen: "", clocks[0]: " "}
    if dated == [chosen]:
        return find_time_columns(table)
    if chosen in dated:
        return _with_clock(table, chosen, [i for i in clocks if i - 1 not in dated])
    return parts if chosen in list(parts)[:1] else {chosen: ""}


def _has_clock(table: Table, column: int) -> bool:
    """Whether dates have a time of day, other than the midnight that spreadsheets add."""
    return any(
        ":" in cell and not re.search(r"[ T]0?0:00(:00)?$", cell) for cell in table.sample(column)
    )


def _with_clock(table: Table, column: int, clocks: list[int]) -> dict[int, str]:
    if clocks and not _has_clock(table, column):
        raise InputError(
            f"{table.source} does not show which date {table.label(clocks[0])!r} belongs to; "
            "put it just after its date"
        )
    return {column: ""}


def _dated_choices(table: Table, dated: list[int], clocks: list[int]) -> list[int]:
    if len(dated) == 1 and len(clocks) > 1 and not _has_clock(table, dated[0]):
        return clocks
    # A date and a time of day that only repeat another column are no second choice.
    choices = [
        i
        for i in dated
        if i + 1 not in clocks
        or not any(
            joined_cells(table, {i: "", i + 1: " "}).texts() == table.cells(other).texts()
            for other in dated
            if other != i
        )
    ]
    if any(_has_clock(table, i) for i in dated) or clocks:
        return choices
    # Beside bare dates, numbers called a time may be the finer record.
    finer = [
        i
        for i, name in enumerate(table.names)
        if re.fullmatch(r"time|ts|time.?stamp|epoch|unix.*", fold(name)) and _has_numbers(table, i)
    ]
    return sorted({*choices, *finer})


def _has_numbers(table: Table, column: int) -> bool:
    return bool(table.sample(column)) and holds_numbers(table, column)


def _number_choices(table: Table, unit: str | None, option: str) -> list[int]:
    columns = range(len(table.names))
    numeric = [i for i in columns if _has_numbers(table, i)]
    names = [fold(name) for name in table.names]
    named = [
        i
        for i in columns
        if (is_time_name(names[i]) or _TIME_WORD.fullmatch(names[i])) and names[i] != "index"
    ]
    if len(columns) == 1 and _IDENTIFIER.fullmatch(names[0]):
        raise InputError(
            f"{table.source} has only {table.label(0)!r}; add the times, or name it with ",
            Option(option, ...),
        )
    if named or len(columns) == 1:
        return named or [0]
    if _may_be_decimal_commas(table):
        return numeric
    choices = [
        i for i in numeric if not _IDENTIFIER.fullmatch(names[i]) and not _numbers_rows(table, i)
    ]
    # Text that starts with digits may be times in an unknown form.
    unknown = [
        i
        for i in columns
        if i not in numeric and any(re.match(r"\d+[-/:.]\d", cell) for cell in table.sample(i)[:5])
    ]
    unix = [i for i in choices if _is_unix(table, i) and (unit or not names[i])]
    if len(unix) == 1 and (unit or _is_sorted(table, unix[0])):
        return unix
    if count_line(table) == "certain" and not any(_is_sorted(table, i, 1) for i in choices[1:]):
        return [0]
    return sorted(choices + unknown) or list(columns)


def _numbers_rows(table: Table, column: int) -> bool:
    values = table.plain_numbers(column)
    if values is None or len(values) < 2:
        return False
    return bool(values[0] in (0, 1) and (np.diff(values) == 1).all())


def _is_sorted(table: Table, column: int, start: int = 0) -> bool:
    values = table.plain_numbers(column)
    if values is None:
        return False
    gaps = np.diff(values[start:])
    return not ((gaps < 0).any() and (gaps > 0).any())


def _is_unix(table: Table, column: int) -> bool:
    """Whether most cells have the digits of a recent time in seconds, or in a finer unit."""
    cells = table.sample(column)
    unix = r"([3-9]\d{8}|[12]\d{9})(\d{3}){0,3}([.,]\d+)?"
    return 2 * sum(bool(re.fullmatch(unix, cell.strip())) for cell in cells) > len(cells)


def _may_be_decimal_commas(table: Table) -> bool:
    """Whether two unnamed columns may be one column of numbers such as 1,5."""
    is_pair = table.grid.delimiter == "," and table.names == ["", ""]
    rows = map(table.grid.quote, table.rows[:SAMPLE_ROWS])
    return is_pair and all(re.fullmatch(r"-?\d+(,\d+)?", row) for row in rows)


def count_line(table: Table) -> str | None:
    """Whether a file without names opens with its number of events: "certain" or "likely".

    Such a line stands out of order above sorted times. The count may leave out a first event.
    """
    times = None if any(table.names) else table.plain_numbers(0)
    if times is None or len(times) < 4 or times[0] % 1 or not times[0] > times[1]:
        return None
    if not (np.diff(times[1:]) >= 0).all():
        return None
    others = (table.plain_numbers(i) for i in range(1, len(table.names)))
    is_unlike = any(v is not None and v[0] % 1 > 0 and (v[1:] % 1 == 0).all() for v in others)
    if len(times) - times[0] in (1, 2) and (is_unlike or len(times) > _FEWEST_COUNTED):
        return "certain"
    return "likely" if is_unlike else None
