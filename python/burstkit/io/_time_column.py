"""Find the columns that hold a table's times, and read them."""

from __future__ import annotations

import re
from itertools import takewhile

import numpy as np

from burstkit._base.errors import InputError, Option, Part, warn
from burstkit._base.inputs import Floats
from burstkit._core import Cells
from burstkit.io._cells import SMALLEST_UNIX_TIME, fold, is_clock, is_date
from burstkit.io._dates import Dates, parse_dates, typed_dates
from burstkit.io._numbers import holds_numbers, parse_numbers
from burstkit.io._options import MICROSECONDS, Options
from burstkit.io._table import Table, choose_column

_PARTS = {
    "year": "year yr année annee jahr año ano anno jaar год 年",
    "quarter": "quarter qtr trimestre quartal",
    "month": "month mois monat mes mês mese maand месяц 月",
    "week": "week wk epiweek semaine woche kw semana settimana неделя 週",
    "day": "day jour tag día dia giorno dag день 日",
    "hour": "hour hr heure stunde hora ora",
    "minute": "minute",
    "second": "second",
}
_PART_OF = {name: part for part, names in _PARTS.items() for name in names.split()}
# The parts that make a date, each with the text that goes before it.
_RECIPES = (
    {"year": "", "month": "-", "day": "-", "hour": " ", "minute": ":", "second": ":"},
    {"year": "", "month": "-", "day": "-", "hour": " ", "minute": ":"},
    {"year": "", "month": "-", "day": "-", "hour": "T"},
    {"year": "", "month": "-", "day": "-"},
    {"year": "", "week": "-W"},
    {"year": "", "month": "-"},
    {"year": "", "quarter": "-Q"},
)
_TIME_NAME = re.compile(
    r"(t|ts|ds|tick|step|period|index|time|date|date.?time|time.?stamp|epoch|unix.?(time)?"
    r"|datum|fecha|zeit|created.?(at|utc)|(dec|decimal).?(date|year)|(date|year).?(dec|decimal)"
    r"|year.?(month|week)|yyyy.?(mm(.?dd)?|ww)"
    r"|nth (minute|hour|day|week|month|year)|(minute|hour|day|week|month) index)"
    r"([ _]?(\(.*\)|s|ms|utc))?"
)
_COMPACT_DAY = r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
_COMPACT_DATE = r"(1[6-9]|2[01])\d\d(\.?(0[1-9]|1[0-2])|(0[1-9]|1[0-2])[0-3]\d)"
_YEAR_AND_WEEK = r"((?:19|20)\d\d)(?:[-/_ ](?=\d)|(?=\d\d))(\d\d?)"
# From 1900 on, since Unix seconds from 2020 to 2030 would pass for the years 1600 to 1899.
COMPACT_TIME = rf"{_COMPACT_DAY}([01]\d|2[0-3])([0-5]\d){{0,2}}"
_DURATION_NAME = re.compile(
    r"\b(duration|dur|length|elapsed|runtime|avg|average|mean|median|total|watch(ed)?|spent|played"
    r"|dauer|durée|duración|durata)\b|\btime (on|in|per|to)\b"
)


def find_time_columns(table: Table, time: str | None = None) -> dict[int, str]:
    """The columns that make up the time, each with the text that joins it on. May be empty."""
    columns = range(len(table.names))
    dated = [i for i in columns if mostly(table, i, "date")]
    parts = {_part(name): i for i, name in enumerate(table.names)}
    if time is not None:
        dated = [choose_column(table, columns, time, "time")]
    if dated:
        column = choose_column(table, dated, None, "time")
        if any(":" in cell for cell in table.sample(column)):
            return {column: ""}
        clocks = [i for i in clock_columns(table) if i != column]
        if len(clocks) == 1 and not _is_beside_the_day(table, column, clocks[0]):
            return {column: "", clocks[0]: " "}
        if parts.get("hour", column) != column and time is None:
            finer = takewhile(parts.__contains__, ("minute", "second"))
            return {column: "", parts["hour"]: "T"} | {parts[part]: ":" for part in finer}
        return {column: ""}
    if len(columns) == 1:
        return {}
    if joined := time_parts(table):
        return joined
    named = [i for i in columns if is_time_name(table.names[i])]
    if named:
        return {choose_column(table, named, None, "time"): ""}
    if (is_compact(table, 0, _COMPACT_DAY) or is_compact(table, 0, COMPACT_TIME)) and len(
        table
    ) > 2:
        return {0: ""}
    # Labels in the first column may be times in an unknown form: refuse them, not ignore them.
    return {0: ""} if counts_rows(table, 0) or not holds_numbers(table, 0) else {}


def clock_columns(table: Table) -> list[int]:
    """The columns of times of day. Durations look alike, but are named so or pass 24 hours."""
    return [
        i
        for i, name in enumerate(table.names)
        if mostly(table, i, "clock")
        and not _DURATION_NAME.search(fold(re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", name)))
        and 4 * sum(bool(re.match(r"(2[5-9]|[3-9]\d):", c)) for c in table.sample(i))
        < len(table.sample(i))
    ]


def _is_beside_the_day(table: Table, dates: int, clocks: int) -> bool:
    """Whether clock times say something about each day's one row, and not when its tick starts."""
    return len(table.coded(dates)[1]) == len(table) > 2 and len(table.coded(clocks)[1]) > 2


def time_parts(table: Table) -> dict[int, str]:
    """Columns such as year, month and day that make a date, with their joints. May be empty."""
    parts = {_part(name): i for i, name in enumerate(table.names)}
    for recipe in _RECIPES:
        if recipe.keys() <= parts.keys():
            return {parts[part]: joint for part, joint in recipe.items()}
    return {}


def _part(name: str) -> str | None:
    """The part of a date that a name such as `Week`, `iso_week` or `week no.` stands for."""
    plain = re.sub(r"^(iso|mmwr|epi|calendar)[ _.-]?|[ _.-]?(number|num|no|nr)\.?$", "", fold(name))
    return _PART_OF.get(fold(name)) or _PART_OF.get(plain)


def is_time_name(name: str) -> bool:
    """Whether a column's name is that of a time, or of a part of one."""
    return _part(name) is not None or _TIME_NAME.fullmatch(fold(name)) is not None


def _is_calendar_name(name: str) -> bool:
    is_part = _part(name) in ("month", "week", "day")
    return is_part or fold(name).startswith(("date", "datum", "fecha"))


def mostly(table: Table, column: int, kind: str) -> bool:
    """Whether most of a column's cells are of a kind: "date" or "clock"."""
    cells = table.sample(column)
    is_most = 2 * sum(map(is_date if kind == "date" else is_clock, cells)) >= len(cells) > 0
    return is_most and table.plain_numbers(column) is None


def counts_rows(table: Table, column: int) -> bool:
    """Whether a column runs in even steps, as ticks or row numbers do."""
    values = table.plain_numbers(column)
    if values is None or len(values) < 2 or not np.isfinite(values).all():
        return False
    ordered = np.sort(values.astype(np.float64))
    gaps = np.diff(ordered)
    if ordered[0] >= SMALLEST_UNIX_TIME or not table.names[column]:
        is_sorted = (np.diff(values) > 0).all() or (np.diff(values) < 0).all()
        is_even = gaps.min() > 0 and np.isclose(np.median(gaps), gaps.min())
        return bool((is_even and is_sorted) or (gaps == 1).all())
    return len(values) > 3 and bool((np.abs(np.diff(values)) == 1).all() and (gaps == 1).all())


def read_times(table: Table, columns: dict[int, str], options: Options) -> Dates | Floats:
    """One time for each row, in the file's order: dates, or else plain numbers."""
    column, unit = next(iter(columns)), options.unit
    if len(columns) == 1 and unit is None and holds_weeks(table, column):
        cells = table.cells(column).texts()
        return parse_dates(
            table, Cells([re.sub(rf"^{_YEAR_AND_WEEK}$", r"\1-W\2", c) for c in cells])
        )
    if len(columns) == 1 and is_compact(table, column, COMPACT_TIME):
        if unit is None:
            return parse_dates(table, table.cells(column))
        warn(
            f"{table.source}: {table.sample(column)[0]} looks like a year, month, day and hour; "
            "if it is one, leave out ",
            Option("unit", ...),
        )
    if len(columns) > 1 or mostly(table, column, "date") or not holds_numbers(table, column):
        if unit is not None:
            raise InputError(
                f"{table.label(column)!r} holds no Unix times; leave out ", Option("unit", ...)
            )
        if len(columns) == 1 and (typed := table.typed_dates(column)) is not None:
            return typed_dates(typed)
        return parse_dates(table, joined_cells(table, columns), options.dayfirst)
    values = parse_numbers(table, column, options.decimal)
    if unit is not None:
        return _from_unix(table, values, unit)
    known = values[~np.isnan(values)]
    if not len(known):
        return values
    if is_compact(table, column, _COMPACT_DATE):
        return parse_dates(table, table.cells(column))
    if (usual := np.median(known)) >= SMALLEST_UNIX_TIME:
        # The units lie a thousandfold apart, so one of them gives a year from 1973 to 5138.
        fitting = next((u for u, size in MICROSECONDS.items() if usual * size < 1e17), "ns")
        cure: Part = ["pass ", Option("unit", fitting)]
        raise table.refusal(
            values >= SMALLEST_UNIX_TIME, "numbers that look like Unix times", cure, column
        )
    check_serial_dates(table, column, values)
    falls = np.diff(values, prepend=-np.inf) < 0
    is_cyclic = _part(table.names[column]) not in (None, "year")
    if is_cyclic and len(values) > 2 and falls.sum() == 1 and values[-1] < values[0]:
        raise table.refusal(falls, "times that start again", "add the year, or give whole dates")
    return _from_decimal_years(values) or _from_decimal_days(values) or values


def check_serial_dates(table: Table, column: int, values: Floats) -> None:
    """Refuse dates that a spreadsheet saved as its own count of days."""
    known = values[~np.isnan(values)]
    is_serial = len(known) and 25_569 <= known.min() <= known.max() < 55_000
    if is_serial and _is_calendar_name(table.names[column]):
        raise table.refusal(
            ~np.isnan(values),
            "numbers that look like a spreadsheet's dates of 1970 to 2050",
            "format the column as dates and save it again",
            column,
        )


def holds_weeks(table: Table, column: int) -> bool:
    """Whether a column's name says that its 202403 or 2024-03 is a week, and not a month."""
    name = table.names[column]
    is_named = _part(name) == "week" or re.fullmatch(r"year.?week|yyyy.?ww", fold(name))
    return bool(is_named) and is_compact(table, column, _YEAR_AND_WEEK)


def holds_months(table: Table, column: int) -> bool:
    """Whether a column's name says that its 202403 is a month, and not a plain number."""
    name = table.names[column]
    is_named = _part(name) == "month" or re.fullmatch(r"year.?month|yyyy.?mm", fold(name))
    return bool(is_named) and is_compact(table, column, _COMPACT_DATE)


def is_compact(table: Table, column: int, form: str) -> bool:
    """Whether nearly all of a column's cells are digits of this form."""
    fits = [bool(re.fullmatch(form, cell.strip())) for cell in table.sample(column)]
    return 10 * sum(fits) > 9 * len(fits)


def joined_cells(table: Table, columns: dict[int, str]) -> Cells:
    """The cells of several columns as one text per row."""
    if len(columns) == 1:
        return table.cells(next(iter(columns)))
    joined = np.full(len(table), "", dtype=object)
    empty = np.ones(len(table), dtype=bool)
    for column, joint in columns.items():
        codes, distinct = table.coded(column)
        parts = [re.sub(r"^(\d+)\.0$", r"\1", cell.strip()) for cell in distinct]
        if joint in ("-Q", "-W"):
            parts = [part.lstrip(joint[1] + joint[1].lower()) for part in parts]
        elif not joint:
            parts = [re.sub(r"[ T]0?0:00(:00)?$", "", part) for part in parts]
        elif joint == ":":
            parts = [re.sub(r"^\d(?!\d)", r"0\g<0>", part) for part in parts]
        else:
            parts = [part.zfill(2) if part else part for part in parts]
        cells = np.array(parts, dtype=object)[codes]
        empty &= cells == ""
        joined = joined + joint + cells
    joined[empty] = ""
    return Cells(joined.tolist())


def _from_unix(table: Table, values: Floats, unit: str) -> Dates:
    microseconds = np.round(np.clip(values, -1e30, 1e30) * MICROSECONDS[unit])
    if (bad := np.abs(microseconds) > 9e15).any():
        raise table.bad_rows(
            bad, "times beyond the year 2255", ["try a finer unit than ", Option("unit", unit)]
        )
    clock = np.nan_to_num(microseconds).astype(np.int64).astype("datetime64[us]")
    clock[np.isnan(values)] = np.datetime64("NaT")
    return Dates(clock, np.zeros(len(clock), dtype="timedelta64[m]"))


def _from_decimal_years(values: Floats) -> Dates | None:
    """Months written as 2004.083 or, at mid-month, 2004.125, whose rounding hides the step."""
    if not ((values >= 1600) & (values < 2200)).all() or (values % 1 == 0).all():
        return None
    for shift in (0, 0.5):
        months = (values - 1970) * 12 - shift
        if np.abs(months - np.round(months)).max() < 0.07 and len(np.unique(np.round(months))) == (
            len(np.unique(values))
        ):
            return Dates(np.round(months).astype(np.int64).astype("M8[M]").astype("M8[us]"))
    return None


def _from_decimal_days(values: Floats) -> Dates | None:
    """Days or weeks written as decimal years, whose rounding leaves the steps uneven."""
    if len(values) < 3 or not ((values >= 1600) & (values < 2200)).all():
        return None
    distinct = np.unique(values)
    gaps = np.diff(distinct)
    if len(gaps) < 2 or np.allclose(gaps / gaps.min(), np.round(gaps / gaps.min()), atol=1e-6):
        return None
    years = (np.floor(values) - 1970).astype(np.int64).astype("M8[Y]")
    first, after = (edge.astype("M8[D]").astype(np.int64) for edge in (years, years + 1))
    days = first + values % 1 * (after - first)
    for shift in (0, 0.5):  # the start of a day, or its noon
        whole = np.round(days - shift)
        if np.abs(days - shift - whole).max() < 0.2 and len(np.unique(whole)) == len(distinct):
            return Dates(whole.astype(np.int64).astype("M8[D]").astype("M8[us]"))
    return None
